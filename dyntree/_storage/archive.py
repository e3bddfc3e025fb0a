"""The past states of one tree, and the checkpoints and log records that are kept for them.

A state is named by its position: how many commits have edited the tree. A span is a checkpoint
that is no longer the live one, with the records that follow it. Scattered writes touch every
chunk, so a checkpoint costs far more than its records: it is kept only when the span before it
has become slow to replay.
"""

import json
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import HUGE, NONE, Int64s
from dyntree._errors import CorruptionError, decoding
from dyntree._storage import log, records
from dyntree._storage.environment import Reader
from dyntree._storage.fields import groups_of_field
from dyntree._storage.head import Tip
from dyntree._storage.parts import NO_LISTING, PartSource
from dyntree._storage.records import Batch
from dyntree._storage.stored_tree import StoredTree, read_manifest, tip_in

# Replaying a record takes as long as this many of its bytes do.
_BYTES_PER_RECORD = 1000
LEAST_BUDGET = 1 << 19
_GONE = Tip()


class Span(NamedTuple):
    start: int
    end: int  # the position that its records lead to
    cost: int  # of replaying them, in bytes


def _budget(stored: StoredTree) -> int:
    """For a span: about half of what the tree takes."""
    layers = stored.state.layers
    return max(
        LEAST_BUDGET,
        sum(len(one.shape) * (1 + 4 * len(one.table.schema.columns)) for one in layers) // 4,
    )


def replay_cost(tip: Tip) -> int:
    return tip.log_bytes + _BYTES_PER_RECORD * tip.log_records


def add_position(needed: list[int], position: int) -> None:
    """Extends pairs of a start and a stop by a later position."""
    if needed[-1:] == [position]:
        needed[-1] += 1
    else:
        needed += [position, position + 1]


def encode_archive(tip: Tip, needed: list[int], spans: list[Span]) -> bytes:
    numbers = [*tip, len(needed) // 2, *needed]
    for span in spans:
        numbers += span
    return array("Q", numbers).tobytes()


class Archive:
    """It collects the changes of one commit, and `write` adds them to the batch."""

    def __init__(self, reader: Reader, tree: int, *, is_new: bool = False) -> None:
        self._reader, self.tree = reader, tree
        data = bytes(32) if is_new else reader.get(records.tip_key(tree))
        self.tip = tip_in(data)  # _GONE once the tree has been replaced or deleted
        with decoding("a tree's archive"):
            count, *numbers = array("Q", data[32:] or bytes(8))
            # The past positions that versions need, as pairs of a start and a stop.
            self._needed, rest = numbers[: 2 * count], numbers[2 * count :]
            self._spans = [Span(*rest[at : at + 3]) for at in range(0, len(rest), 3)]
        self._retired: tuple[int, Int64s | None] | None = None  # the checkpoint that was live
        self._earlier: tuple[int, Int64s | None] | None = None  # the same of the commit before
        self._is_retired_kept = False
        self._live_parts: Int64s | None = None

    def reopened(self, reader: Reader) -> "Archive":
        """Returns this archive, made ready for the commit after the one that wrote it."""
        is_kept = self._retired is not None and self._retired[0] in (
            span.start for span in self._spans
        )
        self._reader, self._earlier, self._retired = (
            reader,
            self._retired if is_kept else None,
            None,
        )
        return self

    def needed(self) -> Iterator[int]:
        for start, stop in zip(self._needed[::2], self._needed[1::2], strict=True):
            yield from range(start, stop)

    def need_the_tip(self) -> None:
        add_position(self._needed, self.tip.position)

    def release(self, position: int) -> None:
        if (at := bisect_right(self._needed, position) - 1) % 2:
            raise CorruptionError(
                f"tree {self.tree} has no state {position}, which a version names"
            )
        start, stop = self._needed[at : at + 2]
        before, after = [start, position], [position + 1, stop]
        self._needed[at : at + 2] = before * (start < position) + after * (position + 1 < stop)

    def _last_needed(self, start: int, stop: int) -> int | None:
        at = bisect_left(self._needed, stop)
        last = stop - 1 if at % 2 else self._needed[at - 1] - 1 if at else NONE
        return last if last >= start else None

    def _retire(self, tip: Tip, parts: Int64s | None, budget: int) -> None:
        cost, last = replay_cost(tip), self._spans[-1:]
        self._retired = tip.start, parts
        self._is_retired_kept = not (
            last and last[0].end == tip.start and last[0].cost + cost <= budget
        )
        if self._is_retired_kept:
            self._spans.append(Span(tip.start, tip.position, cost))
        else:
            self._spans[-1] = Span(last[0].start, tip.position, last[0].cost + cost)

    def checkpoint(self, batch: Batch, stored: StoredTree, position: int) -> None:
        if stored.tip != _GONE:
            self._retire(stored.tip, stored.parts(), _budget(stored))
        stored.write_checkpoint(batch, position)
        self.tip, self._live_parts = stored.tip, stored.parts()

    def edit(
        self, batch: Batch, stored: StoredTree, changes: log.Edits, *, keeps_many: bool
    ) -> None:
        """If many versions are kept, a checkpoint has its record too, so that a span can go on."""
        position = stored.tip.position + 1
        if stored.write_record(batch, changes, _budget(stored) if keeps_many else -1):
            self.tip = stored.tip
        else:
            self.checkpoint(batch, stored, position)

    def remove(self, batch: Batch) -> None:
        self._retire(self.tip, None, 0)
        batch.deletes.append(records.part_key(self.tree, records.MANIFEST_PART))
        self.tip = _GONE

    def _manifest_at(self, position: int) -> dict[str, Any]:
        """Of a checkpoint, as the file has it before this commit."""
        was_live = (
            self._retired[0] == position
            if self._retired
            else self.tip != _GONE and self.tip.start == position
        )
        with decoding("a tree's manifest"):
            if was_live:
                return read_manifest(self._reader, self.tree)
            return dict(
                json.loads(self._reader.get(records.kept_manifest_key(self.tree, position)))
            )

    def _parts_at(self, position: int) -> Int64s:
        for known in self._retired, self._earlier:
            if known and known[0] == position and known[1] is not None:
                return known[1]
        source, groups = PartSource(self.tree), []
        source.readers = [self._reader]
        with decoding("a tree's manifest"):
            for layer in self._manifest_at(position)["layers"]:
                groups += [
                    layer["pages"],
                    (layer.get("base") or {}).get("steps", []),
                    *(one for field in layer["fields"] for one in groups_of_field(field)),
                ]
            return np.concatenate([NO_LISTING.reread(source, one).all_parts() for one in groups])

    def _delete_checkpoint(self, batch: Batch, position: int) -> None:
        """A part lives in an unbroken run of checkpoints, so only the neighbours can share it."""
        parts, starts = self._parts_at(position), [span.start for span in self._spans]
        if earlier := [start for start in starts if start < position]:
            parts = parts[parts >= self._manifest_at(earlier[-1])["next_part"]]
        if later := [start for start in starts if start > position]:
            parts = parts[~np.isin(parts, self._parts_at(later[0]))]
        elif self.tip != _GONE:
            live = self._parts_at(self.tip.start) if self._live_parts is None else self._live_parts
            parts = parts[~np.isin(parts, live)]
        batch.deletes += [records.part_key(self.tree, part) for part in parts.tolist()]
        batch.deletes.append(records.kept_manifest_key(self.tree, position))

    def _trim(self, batch: Batch) -> list[int]:
        """Drops the records that no version needs. Returns the checkpoints that go too."""
        live = HUGE if self.tip == _GONE else self.tip.start
        spans, self._spans, dropped = self._spans, [], []
        for span, stop in zip(spans, [*(span.start for span in spans[1:]), live], strict=False):
            last = self._last_needed(span.start, stop)
            end = span.start if last is None else span.end if last + 1 == span.end == live else last
            for record in range(end, span.end):
                batch.deletes.append(key := records.log_key(self.tree, record))
                batch.puts.pop(key, None)
            if last is None:
                dropped.append(span.start)
            else:
                self._spans.append(span._replace(end=end))
        return dropped

    def write(self, batch: Batch) -> None:
        if self.tip == _GONE and not self._needed:
            batch.cleared_prefixes += records.prefixes_of(self.tree)
            return
        dropped = self._trim(batch) if self._spans else []
        if self._retired and not self._is_retired_kept:
            dropped.append(self._retired[0])
        elif self._retired and (position := self._retired[0]) not in dropped:
            batch.put(
                records.kept_manifest_key(self.tree, position),
                records.to_json(self._manifest_at(position)),
            )
        for position in dropped:
            self._delete_checkpoint(batch, position)
        batch.put(records.tip_key(self.tree), encode_archive(self.tip, self._needed, self._spans))

    def next_id(self) -> int:
        """The greatest of the live tree's layers, without loading it."""
        with decoding("a tree's manifest"):
            if self.tip.log_records:
                return max(
                    log.next_ids(
                        self._reader.get(records.log_key(self.tree, self.tip.position - 1))
                    )
                )
            return int(
                max(layer["next_id"] for layer in self._manifest_at(self.tip.start)["layers"])
            )

    def checkpoints(self) -> list[int]:
        """Returns their positions."""
        return [span.start for span in self._spans] + [self.tip.start] * (self.tip != _GONE)

    def _start_for(self, position: int) -> int:
        if (
            start := max((one for one in self.checkpoints() if one <= position), default=None)
        ) is None:
            raise CorruptionError(f"tree {self.tree} has no checkpoint before its state {position}")
        return start

    def type_name(self, position: int) -> str:
        with decoding("a tree's manifest"):
            return str(self._manifest_at(self._start_for(position))["type"])

    def history_token(self, position: int) -> str | None:
        with decoding("a tree's manifest"):
            history = self._manifest_at(self._start_for(position))["layers"][-1].get("history")
            return str(history[0]) if history else None

    def load(self, position: int) -> StoredTree:
        start = self._start_for(position)
        return StoredTree.load(
            self._reader, self.tree, Tip(1, position - start, 0, start), self._manifest_at(start)
        )

    def _has_records(self, start: int, stop: int) -> bool:
        spans = self._spans + [Span(self.tip.start, self.tip.position, 0)] * (self.tip != _GONE)
        for span in spans:
            start = max(start, span.end) if span.start <= start else start
        return start >= stop

    def records_between(self, start: int, stop: int) -> list[bytes] | None:
        """Returns those that lead from one state to a later one, or None unless all are kept."""
        if not self._has_records(start, stop):
            return None
        return [self._reader.get(records.log_key(self.tree, at)) for at in range(start, stop)]

    def states(self, positions: list[int]) -> Iterator[tuple[int, StoredTree]]:
        """Yields the tree at rising positions. One is valid only until the next is asked for."""
        stored = None
        for position in positions:
            if stored is None or not self._has_records(stored.tip.position, position):
                stored = self.load(position)
            else:
                tip = stored.tip._replace(log_records=position - stored.tip.start)
                stored.catch_up(self._reader, tip)
            yield position, stored

    def check(self) -> Iterator[bytes]:
        """Replays every record that is kept, and gives all the keys that the file should have."""
        yield records.tip_key(self.tree)
        spans = self._spans + [Span(self.tip.start, self.tip.position, 0)] * (self.tip != _GONE)
        for position in self.needed():
            if not any(span.start <= position <= span.end for span in spans):
                raise CorruptionError(f"nothing leads to its state {position}")
        for span in spans:
            tip = Tip(1, span.end - span.start, 0, span.start)
            stored = StoredTree.load(self._reader, self.tree, tip, self._manifest_at(span.start))
            stored.state.check()
            is_live = span is spans[-1] and self.tip != _GONE
            yield (
                records.part_key(self.tree, records.MANIFEST_PART)
                if is_live
                else records.kept_manifest_key(self.tree, span.start)
            )
            yield from (records.part_key(self.tree, part) for part in stored.parts().tolist())
            yield from (
                records.log_key(self.tree, record) for record in range(span.start, span.end)
            )
