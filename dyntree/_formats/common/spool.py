"""A column that waits, compressed, until its type and the order of its cells are known."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import NONE, Array, Bools
from dyntree._base.progress import report
from dyntree._binding.heap import give_back, note_passing
from dyntree._columns.arrow import (
    ArrowArray,
    column_of,
    is_text,
    pool_of,
    to_numpy,
)
from dyntree._columns.exports import ColumnExport
from dyntree._columns.kinds import CATEGORY
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.threads import in_threads

_BATCH = 1 << 16
_WORTH_COMPRESSING = 1 << 14
# A long column is put in order in several passes, each of which unpacks about so many bytes.
_PASS_BYTES, _MOST_PASSES = 1 << 24, 12


class Packed(NamedTuple):
    """A batch of cells. Text has its sizes in place of offsets, which compress badly."""

    length: int
    null_count: int
    nbytes: int
    plain: ArrowArray | None = None
    type: Any = None
    size_type: Any = None
    buffers: tuple[tuple[Any, int] | None, ...] = ()

    @classmethod
    def of(cls, cells: ArrowArray) -> Self:
        facts, size_type = (len(cells), cells.null_count, cells.nbytes), None
        if cells.nbytes < _WORTH_COMPRESSING:
            return cls(*facts, pa.concat_arrays([cells]))  # a slice would keep its whole alive
        buffers = (pa.concat_arrays([cells]) if cells.offset else cells).buffers()
        if is_text(cells):
            data, offsets = pool_of(cells).arrays
            size_type = np.min_scalar_type((sizes := np.diff(offsets[1:])).max())
            buffers[1:] = map(pa.py_buffer, [sizes.astype(size_type), data])
        packed = (
            None if one is None else (pa.compress(one, "lz4", True), one.size) for one in buffers
        )
        return cls(*facts, None, cells.type, size_type, tuple(packed))

    @classmethod
    def as_it_is(cls, cells: ArrowArray) -> Self:
        """Skips the compression, for cells that their owner keeps in memory anyway."""
        return cls(len(cells), cells.null_count, cells.nbytes, cells)

    def unpack(self) -> ArrowArray:
        if self.plain is not None:
            return self.plain
        buffers: list[Any] = [one and pa.decompress(*one, "lz4") for one in self.buffers]
        if self.size_type is not None:
            offsets = np.zeros(self.length + 1, np.int64)
            np.cumsum(np.frombuffer(buffers[1], self.size_type), out=offsets[1:])
            buffers[1] = pa.py_buffer(offsets)
        return pa.Array.from_buffers(self.type, self.length, buffers, self.null_count)


def narrowed(indexes: Array) -> Array:
    return indexes.astype(np.int32) if indexes.max(initial=0) < 1 << 31 else indexes


def batches_of(cells: ArrowArray) -> Iterator[ArrowArray]:
    return (cells.slice(at, _BATCH) for at in range(0, max(len(cells), 1), _BATCH))


class Spool:
    """Cells of one type, in batches. With none, the type is text."""

    def __init__(self, batches: Iterable[ArrowArray] = ()) -> None:
        self._batches = list(map(Packed.of, batches))
        self._conversions: tuple[Callable[[ArrowArray], ArrowArray], ...] = ()
        self.is_category = False

    @classmethod
    def of(cls, cells: ArrowArray) -> Self:
        return cls(batches_of(cells))

    def append(self, batch: Packed) -> None:
        self._batches.append(batch)

    def __len__(self) -> int:
        return sum(batch.length for batch in self._batches)

    @property
    def is_blank(self) -> bool:
        """Says whether every cell was null when it was filled."""
        return all(batch.null_count == batch.length for batch in self._batches)

    def map(self, convert: Callable[[ArrowArray], ArrowArray]) -> Self:
        """Converts the cells as they are read. That must go cell by cell, on any thread."""
        converted = copy(self)
        converted._conversions = (*self._conversions, convert)
        vars(converted).pop("sample", None)
        return converted

    def as_category(self) -> Self:
        marked = copy(self)
        marked.is_category = True
        return marked

    def _converted(self, cells: ArrowArray) -> ArrowArray:
        for convert in self._conversions:
            cells = convert(cells)
        return cells

    def each(self, work: Callable[[ArrowArray], Any]) -> Iterator[Any]:
        """Yields what a function gives for each batch, computed on several threads."""
        batches = (batch for batch in self._batches if batch.length)
        return in_threads(lambda batch: work(self._converted(batch.unpack())), batches)

    def __iter__(self) -> Iterator[ArrowArray]:
        return self.each(lambda cells: cells)

    @cached_property
    def sample(self) -> ArrowArray:
        """The first batch."""
        filled = [batch for batch in self._batches if batch.length] or self._batches
        return self._converted(filled[0].unpack() if filled else pa.array([], pa.large_string()))

    def whole(self) -> ArrowArray:
        return pa.concat_arrays(list(self)) if len(self) > len(self.sample) else self.sample

    def mask(self, test: Callable[[ArrowArray], ArrowArray]) -> Bools:
        """Says for each cell whether it passes a test. A null answer is a no."""
        parts = self.each(lambda cells: to_numpy(test(cells), False))
        return np.concatenate([np.zeros(0, bool), *parts])

    def last(self, count: int) -> ArrowArray:
        parts = list[ArrowArray]()
        for batch in reversed(self._batches):
            if (lacking := count - sum(map(len, parts))) > 0:
                parts.append(self._converted(batch.unpack()[-lacking:]))
        return pa.concat_arrays(parts[::-1] or [self.sample[:0]])

    def item(self, row: int) -> Any:
        for batch in self._batches:
            if row < batch.length:
                return self._converted(batch.unpack())[row].as_py()
            row -= batch.length
        return None

    def _only(self, rows: Array) -> tuple[ArrowArray, Array]:
        """Returns just the cells of these rows, and where each row lies among them."""
        ends = np.cumsum([batch.length for batch in self._batches])
        is_wanted = np.zeros(ends[-1] + 1, bool)
        is_wanted[rows] = True

        def wanted_of(given: tuple[Packed, int]) -> ArrowArray:
            batch, end = given
            mask = is_wanted[end - batch.length : end]
            return self._converted(batch.unpack().filter(pa.array(mask)))

        spans = zip(self._batches, ends.tolist(), strict=True)
        needed = (one for one in spans if is_wanted[one[1] - one[0].length : one[1]].any())
        cells = pa.concat_arrays([self.sample[:0], *in_threads(wanted_of, needed)])
        counts = is_wanted.astype(np.min_scalar_type(-len(is_wanted) - 1))
        return cells, np.cumsum(counts, out=counts)[rows] - 1

    def taken(self, rows: Array) -> Iterator[ArrowArray]:
        """Yields some rows in batches of a fixed size. NONE, or a row past the last, is null."""
        if self.is_category and len(self) > _BATCH:  # as numbers, its cells need only one pass
            encoded = pa.chunked_array(list(self.each(lambda cells: cells.dictionary_encode())))
            encoded = encoded.unify_dictionaries()
            codes = Spool(chunk.indices for chunk in encoded.chunks)
            labels = encoded.chunk(0).dictionary
            del encoded
            yield from map(labels.take, codes.taken(rows))
            return
        size, count = sum(batch.nbytes for batch in self._batches), len(self)
        passes = min(size // _PASS_BYTES + 1, _MOST_PASSES)
        step = (len(rows) // (passes * _BATCH) + 1) * _BATCH
        for start in range(0, len(rows), step):
            some = rows[start : start + step]
            some = np.where(some < count, some, NONE) if some.max() >= count else some
            cells, places = (self.whole(), some) if passes == 1 else self._only(some)
            for at in range(0, len(some), _BATCH):
                batch = slice(at, at + _BATCH)
                yield cells.take(pa.array(places[batch], mask=some[batch] == NONE))
            del cells, places
            release_memory(8 * len(some))


def release_memory(size: int) -> None:
    """Gives about so many freed bytes back to the system, as the allocators would keep them."""
    note_passing(size)
    if give_back():
        pa.default_memory_pool().release_unused()


def export_of(name: str, array: ArrowArray) -> ColumnExport:
    kind, values = column_of(array)
    return ColumnExport(name, kind, False, values)


def add_column(builder: TreeBuilder, name: str, like: Spool, *, on_edge: bool = False) -> None:
    kind = CATEGORY if like.is_category else export_of(name, like.sample[:0]).kind
    builder.add_column(name, kind, on_edge=on_edge)


def write_column(
    builder: TreeBuilder, name: str, batches: Iterable[ArrowArray], count: int
) -> None:
    """Fills a column with the values of all `count` nodes, in preorder."""
    done = 0
    for cells in batches:
        report(f"Packing {name[:20]!a}", done, count)
        builder.write(name, np.arange(done, done + len(cells)), export_of(name, cells).values)
        done += len(cells)
    release_memory(8 * count)
    builder.finish_column(name)


def whole_export(name: str, cells: Spool) -> ColumnExport:
    export = export_of(name, cells.whole())
    return export._replace(kind=CATEGORY) if cells.is_category else export


ROWS_PER_CATEGORY = 16
