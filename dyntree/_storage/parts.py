"""A checkpoint is made of parts: numbered values that never change, and are shared with the next
checkpoint unless their content does."""

import threading
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.heap import note_passing
from dyntree._errors import TransactionError
from dyntree._storage import records
from dyntree._storage.environment import ENDED, Reader


class PartSource:
    """Reads a tree's parts through whichever of its readers belongs to the calling thread."""

    def __init__(self, tree: int) -> None:
        self.tree = tree
        self.readers: list[Reader] = []  # replaced, never changed, so any thread may read it

    def open_readers(self) -> list[Reader]:
        return [reader for reader in self.readers if not reader.ending]

    def read(self, part: int) -> bytes:
        for reader in self.open_readers():
            if reader.thread == threading.get_ident():
                payload = reader.get(records.part_key(self.tree, part))
                note_passing(len(payload))
                return payload
        raise TransactionError(ENDED)


class PartSink:
    def __init__(self, batch: records.Batch, tree: int, next_part: int) -> None:
        self._batch, self._tree, self.next_part = batch, tree, next_part

    def write(self, payload: bytes, effort: records.Effort = records.Effort.USUAL) -> int:
        self._batch.put(records.part_key(self._tree, self.next_part), payload, effort)
        self.next_part += 1
        return self.next_part - 1


@dataclass(frozen=True, slots=True)
class Listing:
    """Rows of (label, part), themselves stored in parts of about 128 rows."""

    rows: Int64s = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    groups: dict[int, bytes] = field(default_factory=dict)

    @property
    def labels(self) -> Int64s:
        return self.rows[:, 0]

    @property
    def parts(self) -> Int64s:
        return self.rows[:, 1]

    def all_parts(self) -> Int64s:
        return np.concatenate([self.parts, np.array(list(self.groups), np.int64)])

    def reread(self, source: PartSource, groups: list[int]) -> "Listing":
        """Another listing, without reading the groups that it shares with this one."""
        if groups == list(self.groups):
            return self
        contents = {part: self.groups.get(part) or source.read(part) for part in groups}
        rows = np.frombuffer(b"".join(contents.values()), "<i8").reshape(-1, 2)
        if rows[:, 1].min(initial=0) < 0:
            raise ValueError("a part has a negative number")
        return Listing(rows, contents)

    def rewrite(self, sink: PartSink, rows: Int64s) -> "Listing":
        """Groups end at rows picked by their content, so a change rewrites only those near it."""
        rows = np.ascontiguousarray(rows, np.int64).reshape(-1, 2)
        mixed = rows[:-1, 1].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        ends = np.flatnonzero(mixed >> np.uint64(57) == 0) + 1
        known, groups = {content: part for part, content in self.groups.items()}, {}
        for start, end in pairwise([0, *ends.tolist(), len(rows)] if len(rows) else []):
            content = rows[start:end].tobytes()
            groups[known.get(content) or sink.write(content)] = content
        return Listing(rows, groups)


NO_LISTING = Listing()
