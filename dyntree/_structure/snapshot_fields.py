"""A field in a snapshot's file. Its chunks and pages are read where they lie, and each is verified
when it is first used."""

import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._binding import codes
from dyntree._binding.chunks import StoreFacts
from dyntree._binding.segments import Segment
from dyntree._columns.field import Field
from dyntree._columns.store import Store
from dyntree._errors import decoding
from dyntree._structure.mapped_arrays import MappedArrays, write_array


def _write_parts(file: BinaryIO, labels: Array, parts: Iterator[bytes]) -> dict[str, Any]:
    places = []

    def noted() -> Iterator[bytes]:
        for part in parts:
            places.append((file.tell(), len(part), zlib.crc32(part)))
            yield part

    whole = write_array(file, noted())
    rows = np.column_stack([labels.view(np.int64), np.array(places, np.int64).reshape(-1, 3)])
    return {"parts": whole, "table": write_array(file, [rows.tobytes()])}


def write_field(file: BinaryIO, field: Field) -> dict[str, Any] | None:
    """It must have been rebuilt, and so be all packed. Returns None if it has no value."""
    if not field.store.limit:
        return None
    chunks, index = field.store.chunks, None
    chunks.load_all()
    filled = chunks.listed(codes.FILLED)
    described = {
        "facts": chunks.facts,
        "vocabulary": write_array(file, [chunks.vocabulary]),
        "chunks": _write_parts(file, filled, map(chunks.chunk_bytes, filled.tolist())),
    }
    if field.keeps_index:
        table, segments = field.index.gather(), []
        for one in table.segments:
            pages = map(one.page_bytes, range(len(one.fences)))
            segments.append({"size": one.size, **_write_parts(file, one.fences, pages)})
        index = {
            "key_bits": table.key_bits,
            "built_size": field.index.built_size,
            "segments": segments,
        }
    return {**described, "index": index}


def _table_later(arrays: MappedArrays, described: dict[str, Any]) -> Callable[[], Int64s]:
    """Its rows are a label and a place."""
    arrays.unverified(described["parts"])
    table = arrays.later(described["table"])
    return lambda: table().view(np.int64).reshape(-1, 4)


def _open_index(field: Field, described: dict[str, Any], arrays: MappedArrays) -> None:
    tables = [(int(one["size"]), _table_later(arrays, one)) for one in described["segments"]]

    def segment(size: int, rows: Int64s) -> Segment:
        return Segment(
            rows[:, 0].view(np.uint64), size, lambda page: arrays.verified(rows[page, 1:].tolist())
        )

    @decoding(arrays.path)
    def segments() -> list[Segment]:
        return [segment(size, table()) for size, table in tables]

    field.index.reset(described["key_bits"], segments, int(described["built_size"]))


def open_field(field: Field, described: dict[str, Any] | None, arrays: MappedArrays) -> None:
    if described is None:
        return
    facts, vocabulary = StoreFacts(*described["facts"]), arrays.later(described["vocabulary"])
    table = _table_later(arrays, described["chunks"])

    @decoding(arrays.path)
    def fill(store: Store) -> None:
        rows = table()
        if (np.diff(labels := rows[:, 0].copy()) <= 0).any():
            raise ValueError("a column's chunks are out of order")
        store.chunks.restore(facts)
        store.chunks.vocabulary = vocabulary()
        store.chunks.forget(labels, are_waiting=True)
        store.chunks.loader = lambda chunk: arrays.verified(
            rows[labels.searchsorted(chunk), 1:].tolist()
        )

    field.store.fill_later(fill)
    if described["index"] is not None:
        _open_index(field, described["index"], arrays)
