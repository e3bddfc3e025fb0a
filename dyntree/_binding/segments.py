"""The core's index from values to ids. csrc/columns/api.h explains it."""

from collections.abc import Iterable, Iterator
from typing import Self

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s, distinct, flatten
from dyntree._binding.chunks import (
    NOT_LOADED,
    Chunks,
    CoreValues,
    Loader,
    check_status,
    nothing_stored,
)
from dyntree._binding.core import (
    c_bytes,
    c_int64s,
    checked,
    contents,
    ffi,
    free_cores,
    lib,
    new_buffer,
    owned,
    take_array,
)

_KEYS = ffi.typeof("uint64_t[]")
_find_one = lib.dt_find_one


class TooManyError(Exception):
    pass


class Segment:
    """Sorted entries of a key and an id, in pages that load on demand. It never changes."""

    __slots__ = ("_borrows", "_loader", "core", "fences", "size")

    def __init__(self, fences: Array, size: int, loader: Loader = nothing_stored) -> None:
        self.fences, self.size = np.array(fences, np.uint64), size
        self._loader, self._borrows = loader, False
        made = lib.dt_segment_new(ffi.from_buffer(_KEYS, self.fences), len(fences))
        self.core = owned(made, lib.dt_segment_free)

    @classmethod
    def of_entries(cls, keys: Array, ids: Int64s, page_size: int) -> Self:
        """The entries must be sorted."""
        segment = cls(keys[::page_size], len(keys))
        arrays = ffi.from_buffer(_KEYS, keys), c_int64s(ids)
        checked(lib.dt_pack_pages(segment.core, *arrays, len(keys), page_size, free_cores()))
        return segment

    @property
    def nbytes(self) -> int:
        return int(lib.dt_segment_nbytes(self.core))

    def load(self, pages: Iterable[int]) -> None:
        for page in pages:
            if not lib.dt_page_bytes(self.core, page).size:
                data = self._loader(page)
                self._borrows = borrows = not isinstance(data, bytes)
                check_status(lib.dt_load_page(self.core, page, c_bytes(data), len(data), borrows))

    def load_all(self) -> None:
        self.load(range(len(self.fences)))

    def page_bytes(self, page: int) -> bytes:
        self.load([page])
        return contents(lib.dt_page_bytes(self.core, page))

    def entries(self) -> tuple[Array, Int64s]:
        self.load_all()
        checked(lib.dt_segment_entries(self.core, keys := new_buffer(), ids := new_buffer()))
        return take_array(keys, np.uint64), take_array(ids)

    def detached(self) -> "Segment":
        """The same entries, with no tie to a file."""
        self.load_all()
        if self._borrows:
            return Segment(self.fences, self.size, self.page_bytes).detached()
        self._loader = nothing_stored
        return self


class IndexTable:
    """Segments, and the entries that were written after them."""

    __slots__ = ("core", "key_bits", "segments")

    def __init__(self, key_bits: int, segments: list[Segment], most_recent: int) -> None:
        self.key_bits, self.segments = key_bits, segments
        made = lib.dt_index_new(
            key_bits, [one.core for one in segments], len(segments), most_recent
        )
        self.core = owned(made, lib.dt_index_free)

    @property
    def nbytes(self) -> int:
        return int(lib.dt_recent_nbytes(self.core)) + sum(one.nbytes for one in self.segments)

    def recent_entries(self) -> tuple[Array, Int64s]:
        checked(lib.dt_recent_entries(self.core, keys := new_buffer(), ids := new_buffer()))
        return take_array(keys, np.uint64), take_array(ids)

    def find_one(self, chunks: Chunks, value: bytes) -> int | None:
        """Returns the one id that has a value, or NONE if none has. None leaves it to `find`."""
        found: int = _find_one(chunks.core, self.core, value, len(value))
        return found if found >= NONE else None

    def find(
        self, chunks: Chunks, values: CoreValues, most: int, but: Int64s | None, enough: int
    ) -> Iterator[Int64s]:
        """Yields batches of rows: a value's place, and an id that has it. A row may come twice.

        Raises TooManyError instead of verifying over `most` entries.
        """
        assert but is None or len(but) == len(values.present)
        start, given = 0, (values.in_c(), c_int64s(but if but is None else flatten(but)))
        while start < len(values.present):
            pairs, missing = new_buffer(), new_buffer()
            stop = lib.dt_find(chunks.core, self.core, *given, start, most, enough, pairs, missing)
            if stop == lib.DT_SEVERAL:
                raise TooManyError
            if stop != NOT_LOADED:
                start = check_status(stop)
                yield take_array(pairs).reshape(-1, 2)
                continue
            owners, parts = take_array(missing).reshape(-1, 2).T
            for owner in distinct(owners).tolist():
                holder = chunks if owner == NONE else self.segments[owner]
                holder.load(distinct(parts[owners == owner]).tolist())
