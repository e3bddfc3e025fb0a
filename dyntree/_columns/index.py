"""From values to ids.

An index holds a superset of the truth, in sorted segments that merge as they grow, and each
candidate is verified against the store. So a write, or its undoing, only has to add an entry.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from dyntree._base.arrays import HUGE, Array, Int64s, distinct
from dyntree._binding.plans import end_era
from dyntree._binding.segments import IndexTable, Segment
from dyntree._columns.store import Store
from dyntree._columns.values import Values

_MERGE_RATIO = 4
# Integers are their own keys, which keeps neighbours together, unless they are sparser than this.
_SPARSEST = 256
_BITS_FOR_MISSES = 4

Entries = tuple[Array, Int64s]  # keys and ids


def hash_bits_for(size: int) -> int:
    """Enough that an index of twice the size still offers under one false candidate in two."""
    return size.bit_length() + 1


def _sorted(parts: list[Entries]) -> Entries:
    """Returns the entries in order, without repeats."""
    keys, ids = map(np.concatenate, zip(*parts, strict=True))
    least, id_bits = keys.min(), np.uint64(int(ids.max()).bit_length())
    if ids.min() >= 0 and int(keys.max() - least).bit_length() + id_bits < 64:
        keys -= least
        keys <<= id_bits
        keys |= ids.view(np.uint64)
        keys.sort()
        if (is_repeat := keys[1:] == keys[:-1]).any():
            keys = keys[np.append(True, ~is_repeat)]
        return _split(keys, least, id_bits)
    order = np.lexsort((ids, keys))
    keys, ids = keys[order], ids[order]
    is_first = np.append(True, (keys[1:] != keys[:-1]) | (ids[1:] != ids[:-1]))
    return keys[is_first], ids[is_first]


def _split(both: Array, least: Any, id_bits: Any) -> Entries:
    """Splits numbers that hold an id below a key, less `least`. It takes over their array."""
    ids = (both & np.uint64((1 << int(id_bits)) - 1)).view(np.int64)
    both >>= id_bits
    both += least
    return both, ids


class Index:
    """It is built when it is first needed, unless it starts from stored segments."""

    __slots__ = ("_open", "_spare_bits", "_store", "_table", "built_size", "stored_count")

    def __init__(self, store: Store) -> None:
        self._store, self._spare_bits = store, 0
        self.reset()

    def expect_misses(self) -> None:
        """A constraint asks for values that are not there, so later builds take longer keys."""
        self._spare_bits = _BITS_FOR_MISSES

    def reset(
        self,
        key_bits: int = 0,
        segments: Callable[[], list[Segment]] | None = None,
        built_size: int = 0,
    ) -> None:
        if type(key_bits) is not int or not 0 <= key_bits <= 64:
            raise ValueError("an index has keys of no possible size")
        end_era()
        self._table: IndexTable | None = None
        self._open = segments and (key_bits, segments)
        self.built_size, self.stored_count = built_size, 0

    @property
    def _chunk_ids(self) -> int:
        """The sizes here follow it, so that small chunks bring small pages and segments too."""
        return 1 << self._store.chunk_bits

    def _new_table(self, key_bits: int, segments: list[Segment]) -> IndexTable:
        end_era()
        table = self._table = IndexTable(key_bits, segments, 4 * self._chunk_ids)
        return table

    def _segments_of(self, parts: list[Entries]) -> list[Segment]:
        if not any(len(ids) for _, ids in parts):
            return []
        return [Segment.of_entries(*_sorted(parts), 2 * self._chunk_ids)]

    @property
    def kept(self) -> IndexTable | None:
        """What a write must add its entry to, if the index exists."""
        if self._table is None and self._open:
            key_bits, segments = self._open
            self.stored_count = len(self._new_table(key_bits, segments()).segments)
        return self._table

    @property
    def built(self) -> IndexTable:
        return self.kept or self._build()

    @property
    def nbytes(self) -> int:
        return 0 if (table := self._table) is None else table.nbytes

    def _entries(self, key_bits: int) -> Iterator[Entries]:
        store = self._store
        for ids in filter(len, store.id_batches()):
            yield store.chunks.keys_of(key_bits, store.read(ids).in_core()), ids

    def _key_range(self, size: int) -> tuple[int, int, int]:
        """The key bits for so many values, the least key, and how far the greatest is from it."""
        kind = self._store.kind
        if size and not kind.has_pool and kind.cell.kind in "biu":
            least, greatest = 2**64, 0
            for keys, _ in self._entries(0):
                least, greatest = min(least, int(keys.min())), max(greatest, int(keys.max()))
                if greatest - least >= _SPARSEST * size:
                    break
            else:
                return 0, least, greatest - least
        key_bits = hash_bits_for(2 * size + self._chunk_ids) + self._spare_bits
        return key_bits, 0, (1 << key_bits) - 1

    def _build(self) -> IndexTable:
        size, segments = sum(map(len, self._store.id_batches())), []
        key_bits, least, spread = self._key_range(size)
        id_bits = self._store.limit.bit_length()
        if size and spread.bit_length() + id_bits <= 64:  # then one array will do for sorting
            both, done, shift = np.empty(size, np.uint64), 0, np.uint64(id_bits)
            for keys, ids in self._entries(key_bits):
                both[done : done + len(ids)] = (keys - np.uint64(least)) << shift | ids.view("u8")
                done += len(ids)
            both.sort()
            entries = _split(both, np.uint64(least), shift)
            segments = [Segment.of_entries(*entries, 2 * self._chunk_ids)]
        elif size:
            segments = self._segments_of(list(self._entries(key_bits)))
        self.built_size, self.stored_count = size, 0
        return self._new_table(key_bits, segments)

    def gather(self, *, to_store: bool = False) -> IndexTable:
        """Puts the recent entries in a segment. Stale ones go once the index has doubled.

        Stored segments are merged only with what is to be stored, so that a write loads none.
        """
        table = self._merged(to_store) or self._build()
        if to_store:
            self.stored_count = len(table.segments)
        return table

    def _merged(self, to_store: bool) -> IndexTable | None:
        """Returns None if the index must be built anew."""
        if (table := self.kept) is None:
            return None
        recent, segments = table.recent_entries(), table.segments
        size, start = len(recent[1]), len(segments)
        if size + sum(one.size for one in segments) > 2 * self.built_size + self._chunk_ids:
            return None
        while start > (0 if to_store else self.stored_count):
            is_unstored = to_store and start > self.stored_count
            if not is_unstored and segments[start - 1].size >= _MERGE_RATIO * size:
                break
            start, size = start - 1, size + segments[start - 1].size
        if len(recent[1]) or start < len(segments) - 1:
            merged = self._segments_of([recent, *(one.entries() for one in segments[start:])])
            table = self._new_table(table.key_bits, segments[:start] + merged)
        return table

    def find_fault(self) -> str | None:
        """Each value must have its entry, in a segment that is in order."""
        if (table := self.kept) is None:
            return None
        parts = [one.entries() for one in table.segments]
        for segment, (keys, _) in zip(table.segments, parts, strict=True):
            if len(keys) != segment.size or (keys[1:] < keys[:-1]).any():
                return "has an index that is out of order"
        parts.append(table.recent_entries())
        wanted = list(self._entries(table.key_bits))
        sizes = [
            len(_sorted(some)[1]) if any(len(ids) for _, ids in some) else 0
            for some in (parts, parts + wanted)
        ]
        return None if sizes[0] == sizes[1] else "has a value that its index lacks"

    def copy(self, store: Store) -> "Index":
        copy = Index(store)
        if self.kept is not None:
            table = self.gather()
            copy._new_table(table.key_bits, [one.detached() for one in table.segments])
            copy.built_size = self.built_size
        return copy

    def find_one(self, data: bytes) -> int | None:
        """The one id whose value has these bytes, or NONE. None means: not sure."""
        return self.built.find_one(self._store.chunks, data)

    def matches(
        self, keys: Values, most: int = HUGE, but: Int64s | None = None, enough: int = HUGE
    ) -> Iterator[Int64s]:
        """Yields batches of two rows: indexes of keys, and ids that have them. Pairs may repeat.

        `but` has an id to leave out for each key. The id NONE says that a key's entries were cut
        short after `enough`.
        """
        if not keys.present.any():  # which needs no index
            return iter(())
        found = self.built.find(self._store.chunks, keys.in_core(), most, but, enough)
        return (pairs.T for pairs in found)

    def ids_with(self, keys: Values, most: int = HUGE) -> Int64s:
        """The ids that have any of the keys, in order."""
        found = [ids for _, ids in self.matches(keys, most)]
        return distinct(np.concatenate(found)) if found else np.zeros(0, np.int64)
