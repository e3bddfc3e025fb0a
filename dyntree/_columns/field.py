"""A store with its index."""

from dataclasses import dataclass
from typing import Self

from dyntree._base.arrays import Int64s
from dyntree._binding import codes
from dyntree._binding.plans import CoreField
from dyntree._columns.index import Index
from dyntree._columns.kinds import Kind
from dyntree._columns.store import Store
from dyntree._columns.values import Values


@dataclass(eq=False, slots=True)
class Field:
    """Its number is never given to another field of the tree."""

    number: int
    store: Store
    index: Index
    keeps_index: bool
    _due: int = 0

    @classmethod
    def empty(cls, number: int, kind: Kind, keeps_index: bool, chunk_bits: int) -> Self:
        store = Store(kind, chunk_bits)
        return cls(number, store, Index(store), keeps_index)

    @property
    def nbytes(self) -> int:
        return self.store.nbytes + self.index.nbytes

    def start_afresh(self) -> None:
        """Forgets the index, before the store takes other content from a file."""
        self.index.reset()
        self._due = 0

    def compact(self) -> None:
        """Does the upkeep that writes have made due. It may load the whole column."""
        if self._due & codes.REVIEW_IS_DUE:
            self.store.review()
        if self._due & codes.SEGMENT_IS_DUE:
            self.index.gather()
        self._due = 0

    def write(self, ids: Int64s, values: Values, *, compacts: bool) -> None:
        """Undoing and replaying do not compact, so they load nothing."""
        self._due = self.store.write(self.index.kept, ids, values, may_review=compacts)
        if compacts:
            self.compact()

    def restore(self, node: int, data: bytes | None) -> None:
        self._due = self.store.chunks.write_one(self.index.kept, node, data)

    def in_core(self, role: int = codes.VALUES) -> CoreField:
        if is_constrained := role >= codes.UNIQUE_VALUES:
            self.index.expect_misses()
        index = self.index.built if is_constrained else self.index.kept
        return CoreField(self.store.chunks, index, self.number, role)

    def find_fault(self) -> str | None:
        return self.store.find_fault() or self.index.find_fault()

    def copy(self) -> "Field":
        self.compact()
        store = self.store.copy()
        return Field(self.number, store, self.index.copy(store), self.keeps_index)

    def rebuilt(self) -> "Field":
        """Returns a packed copy that is made from the present values alone.

        A vocabulary and an index remember values that are gone, so what leaves the process is this.
        """
        kind, chunk_bits = self.store.kind, self.store.chunk_bits
        fresh = Field.empty(self.number, kind, self.keeps_index, chunk_bits)
        for ids in self.store.id_batches():
            fresh.write(ids, self.store.read(ids), compacts=False)
        fresh.compact()
        fresh.store.chunks.pack(everything=True)
        return fresh
