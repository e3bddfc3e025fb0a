"""One column's values by id. They are packed in chunks, which load as they are needed."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s, distinct, flatten
from dyntree._binding import codes
from dyntree._binding.chunks import Chunks
from dyntree._binding.plans import end_era
from dyntree._binding.segments import IndexTable
from dyntree._binding.texts import decoded
from dyntree._columns.kinds import Kind
from dyntree._columns.meanings import Amount
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import CorruptionError

# Work on a whole column takes this many ids at a time, which bounds its memory.
BATCH = 1 << 16


def chunk_bits_for(block_bits: int) -> int:
    """Tiny blocks, which are for tests, bring small chunks."""
    return codes.CHUNK_BITS if block_bits >= 256 else max(block_bits.bit_length() - 2, 2)


class Store:
    """Its chunks are made when they are first used, so a column that is not used costs nothing."""

    __slots__ = ("_openings", "chunk_bits", "fill", "kind", "opened")

    def __init__(self, kind: Kind, chunk_bits: int) -> None:
        self.kind, self.chunk_bits = kind, chunk_bits
        self.opened: Chunks | None = None
        self._openings: dict[None, Chunks] = {}
        self.fill: Callable[[Store], None] | None = None

    def fill_later(self, fill: Callable[["Store"], None] | None) -> None:
        """Drops all that it holds. `fill` gets an empty store, whose content this one takes."""
        end_era()
        self.fill, self.opened, self._openings = fill, None, {}

    @property
    def chunks(self) -> Chunks:
        """If two threads that read a snapshot both open it, both use the first one's chunks."""
        if (chunks := self.opened) is None:
            if self.fill is None:
                chunks = Chunks(*self.kind.in_core, self.chunk_bits)
            else:
                self.fill(filled := Store(self.kind, self.chunk_bits))
                chunks = filled.chunks
            end_era()
            chunks = self.opened = self._openings.setdefault(None, chunks)
        return chunks

    @property
    def is_used(self) -> bool:
        return bool(self.opened or self.fill)

    @property
    def limit(self) -> int:
        """Above every id ever written."""
        return self.chunks.limit if self.is_used else 0

    @property
    def nbytes(self) -> int:
        return chunks.nbytes if (chunks := self.opened) else 0

    def read(self, ids: Int64s) -> Values:
        """Any id may be asked for; unknown ones are unset."""
        cells, present, data, ends = self.chunks.read(ids, self.kind.cell)
        pool = Pool.of_ends(data, ends) if self.kind.has_pool else None
        return Values(cells, present, pool, self.kind.meaning)

    def read_one(self, node: int) -> Any:
        """Returns None if the value is unset."""
        if self.kind.meaning is not None:
            return self.read(flatten(node)).item(0)
        data = (self.opened or self.chunks).read_one(node)
        return None if data is None else self.kind.from_bytes(data)

    def is_set(self, node: int) -> bool:
        return self.is_used and self.chunks.read_one(node) is not None

    def containing(self, ids: Int64s, text: str) -> Int64s:
        """Returns the ids whose texts contain this one, in any letter case."""
        verdicts = self.chunks.search(ids, folded := text.casefold())
        if codes.UNDECIDED in verdicts:
            numbers = np.frombuffer(verdicts, np.uint8)
            left = np.flatnonzero(numbers == codes.UNDECIDED)
            numbers[left] = self.read(ids[left]).contain(folded)
        return ids.compress(np.frombuffer(verdicts, bool))

    def write(
        self, index: IndexTable | None, ids: Int64s, values: Values, *, may_review: bool
    ) -> int:
        """The values must be of this kind. Returns what is due."""
        due = 0
        for start in range(0, len(ids), BATCH):
            some = values.take(batch := slice(start, start + BATCH))
            if self.kind.cell.kind in "fc":  # a stored NaN would count as damage
                some = Values(some.cells, some.present & ~np.isnan(some.cells))
            due = self.chunks.write(index, ids[batch], some.in_core())
        if may_review and due & codes.REVIEW_IS_DUE:
            self.review()
        elif len(ids) >= (1 << self.chunk_bits) // 4:
            self.chunks.pack(everything=False)
        return due & ~(codes.REVIEW_IS_DUE * may_review)

    def review(self) -> None:
        """If the vocabulary changes, every chunk is packed again."""
        self.chunks.review()
        self.chunks.pack(everything=False)

    def id_batches(self) -> Iterator[Int64s]:
        """The ids that have a value, in order."""
        if self.limit:
            self.chunks.load_all()
            filled, step = self.chunks.listed(codes.FILLED), BATCH >> self.chunk_bits
            for start in range(0, len(filled), step):
                yield self.chunks.set_ids(filled[start : start + step])

    def set_ids(self) -> Int64s:
        return np.concatenate([np.zeros(0, np.int64), *self.id_batches()])

    def _hashes(self) -> Iterator[tuple[Int64s, Array]]:
        for ids in self.id_batches():
            yield ids, self.chunks.keys_of(64, self.read(ids).in_core())

    def repeats(self) -> Iterator[Int64s]:
        """Yields the ids of each value that several have. Only clashing hashes are compared."""
        hashes, done = np.empty(sum(map(len, self.id_batches())), np.uint64), 0
        for ids, some in self._hashes():
            hashes[done : done + len(ids)], done = some, done + len(ids)
        hashes.sort()
        if len(clashes := distinct(hashes[1:][hashes[1:] == hashes[:-1]])):
            # With its other method, NumPy 2.0 overflows on such large numbers.
            found = (ids[np.isin(some, clashes, kind="sort")] for ids, some in self._hashes())
            suspects = np.concatenate(list(found))
            groups = self.read(suspects).groups()
            order, ends = np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))
            for start, end in pairwise([0, *ends.tolist()]):
                if end - start > 1:
                    yield suspects[order[start:end]]

    def repeated(self) -> Any:
        """Returns some value that two ids have, or None."""
        return next((self.read(ids).plain().item(0) for ids in self.repeats()), None)

    def identifies(self, count: int) -> bool:
        """Says whether so many ids each have a value of their own."""
        return sum(map(len, self.id_batches())) == count and self.repeated() is None

    def find_fault(self) -> str | None:
        """Its chunks may come from a file."""
        for values in map(self.read, self.id_batches()):
            if not values.present.all():
                return "has a value beyond its last id"
            try:
                if not self._are_of_its_type(values):
                    return "has a value that its type does not have"
            except CorruptionError:
                return f"holds bytes that are not {'text' if values.is_text else self.kind.name}"
        return None

    def _are_of_its_type(self, values: Values) -> bool:
        if isinstance(meaning := values.meaning, Amount):
            return bool(meaning.rescaled(values.cells, meaning.step)[1].all())
        if meaning is not None:
            values.to_list()
        elif values.is_text:
            decoded(values.texts().join(terminated=True).data)
        elif self.kind.name == "bool":
            return bool(values.cells.view(np.uint8).max(initial=0) <= 1)
        return not np.isnan(values.cells).any()

    def copy(self) -> "Store":
        copy = Store(self.kind, self.chunk_bits)
        if self.limit:
            copy.opened = self.chunks.copy()
        return copy
