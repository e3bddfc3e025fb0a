"""Reads the columns of format 1, and the shapes of its snapshots. Nothing writes that format.

A field is read whole when it is first used, and packed as if it had just been written. Its stored
index is of no use now, and is built again when it is needed. A shape is laid out anew, in memory.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Bytes, Int64s
from dyntree._base.bits import Bits
from dyntree._binding.chunks import StoreFacts
from dyntree._binding.sequence import Sequence
from dyntree._binding.static import StaticSequence
from dyntree._columns.codec import decode_values
from dyntree._columns.field import Field
from dyntree._columns.kinds import CATEGORY, Kind
from dyntree._columns.store import Store
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import decoding

_CHUNK_IDS, _SET = 4096, 1
_SHAPE_HEADER_WORDS, _BLOCK_HEADER_BYTES = 4, 224

Chunk = tuple[int, Values]


def _fill_later(field: Field, limit: int, chunks: Callable[[], Iterable[Chunk]]) -> None:
    def fill(store: Store) -> None:
        with decoding("a column"):
            store.chunks.restore(StoreFacts(limit))
            for number, values in chunks():
                ids = number * _CHUNK_IDS + np.flatnonzero(values.present)
                if len(ids) and not 0 <= ids[0] <= ids[-1] < limit:
                    raise ValueError("it has a value beyond its last id")
                values = values.take(values.present)
                if store.kind.cell.kind in "fc" and np.isnan(values.cells).any():
                    raise ValueError("it has a value that its type does not have")
                store.write(None, ids, values, may_review=False)
            if store.chunks.facts.written:
                store.chunks.review()
            store.chunks.pack(everything=True)

    field.store.fill_later(fill)


def listings_of_field(described: dict[str, Any]) -> list[list[int]]:
    """In a database: that of its chunks, and then those of its index."""
    return [described["chunks"], *(segment["pages"] for segment in described["segments"])]


def open_database_field(
    field: Field, described: dict[str, Any], rows: Int64s, read: Callable[[int], bytes]
) -> None:
    """`rows` lists each chunk with its part."""
    kind = field.store.kind

    def chunks() -> Iterator[Chunk]:
        for number, part in rows.tolist():
            yield number, decode_values(kind, read(part), _CHUNK_IDS)

    _fill_later(field, described["limit"], chunks)


def _snapshot_chunks(kind: Kind, arrays: dict[str, Array]) -> Iterator[Chunk]:
    cells = arrays["cells"].view(np.int32 if kind is CATEGORY else kind.cell)
    pool = Pool(arrays["texts"], arrays["offsets"].view(np.int64)) if kind.is_text else None
    for number, start in enumerate(arrays["rows"].view(np.int64).tolist()):
        if start > len(cells) - _CHUNK_IDS:
            raise ValueError("a chunk lies outside its cells")
        if start >= 0:
            row = slice(start, start + _CHUNK_IDS)
            if pool is not None and not 0 <= cells[row].min() <= cells[row].max() < len(pool):
                raise ValueError("a text lies outside its column")
            yield number, Values(cells[row], arrays["states"][row] == _SET, pool)


def open_snapshot_field(
    field: Field, described: dict[str, Any], take: Callable[[list[int]], Callable[[], Array]]
) -> None:
    """`take` is told of each array, and gives a function that verifies and returns it."""
    kind, arrays = (
        field.store.kind,
        {name: take(place) for name, place in described["arrays"].items()},
    )

    def chunks() -> Iterator[Chunk]:
        return _snapshot_chunks(
            kind, {name: get() for name, get in arrays.items() if name != "index"}
        )

    _fill_later(field, described["limit"], chunks)


def _ids_of_block(runs: Bytes, count: int, ones: int) -> Int64s:
    lows, ranks, highs = np.split(runs[: 7 * count], [4 * count, 6 * count])
    starts = ranks.view(np.uint16).astype(np.int64)
    firsts = highs.astype(np.int64) << 32 | lows.view(np.uint32)
    ids: Int64s = np.repeat(firsts - starts, np.diff(starts, append=ones))
    return ids + np.arange(ones)


def _append_block(shape: Sequence, block: Bytes) -> None:
    length, words, run_count = block[:6].view(np.uint16).tolist()
    packed, runs = np.split(block[_BLOCK_HEADER_BYTES:], [8 * words])
    if length > 8 * len(packed):
        raise ValueError("a block is cut short")
    ones = int(np.count_nonzero(np.unpackbits(packed, count=length, bitorder="little")))
    ids = _ids_of_block(runs, run_count, ones) if shape.has_ids else None
    if ids is not None and len(ids) != ones:
        raise ValueError("a block's ids do not match its ones")
    shape.insert_bits(len(shape), Bits(packed, length), ids)


def convert_shape(load: Callable[[], Bytes], has_ids: bool) -> Bytes:
    flat = load()
    with decoding("a shape"):
        words = flat[: len(flat) // 8 * 8].view(np.int64)
        length, next_id, block_bits = words[:3].tolist()
        shape = Sequence(block_bits, has_ids=has_ids)
        shape.raise_next_id(next_id)
        for offset in words[_SHAPE_HEADER_WORDS + 1 :][: -(-length // (2 * block_bits))].tolist():
            _append_block(shape, flat[offset:])
        if len(shape) != length:
            raise ValueError("its blocks do not add up to its length")
        if fault := shape.find_fault(recount=False):
            raise ValueError(fault)
    return StaticSequence.of(shape).flat
