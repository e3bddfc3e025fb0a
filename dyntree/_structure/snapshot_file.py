"""A snapshot on disk: a header, arrays that are used where they lie, and a directory of them."""

import functools
import hashlib
import json
import mmap
import os
import stat
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import numpy as np

from dyntree import _format_1
from dyntree._base.access import Origin
from dyntree._base.arrays import Array, Int64s
from dyntree._base.atomic import drafting
from dyntree._base.database_signature import is_sqlite_file
from dyntree._binding import codes
from dyntree._binding.chunks import StoreFacts
from dyntree._binding.segments import Segment
from dyntree._binding.static import StaticSequence
from dyntree._binding.view import View
from dyntree._columns.field import Field
from dyntree._columns.merge_base import Ancestry
from dyntree._columns.schema_json import describe_schema, revised_schema
from dyntree._columns.store import Store, chunk_bits_for
from dyntree._columns.table import Schema, Table
from dyntree._errors import CorruptionError, StorageError, decoding, naming_os_errors
from dyntree._structure.mapped_arrays import MappedArrays, write_array
from dyntree._structure.state import Layout, State, Structure, origin_of
from dyntree._structure.stored_paths import mend_outdated_paths

MAGIC = b"\x89dyntree snap\r\n\x1a"
FORMAT_VERSION = 3

_HEADER = struct.Struct("<16sQQQ16s")  # magic, version, directory offset and size, digest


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


def _digest(directory: bytes) -> bytes:
    return hashlib.blake2b(directory, digest_size=16).digest()


def is_snapshot(path: str) -> bool:
    if is_sqlite_file(path) or not os.path.isfile(path):
        return False
    with naming_os_errors(path), open(path, "rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _write_layer(file: BinaryIO, layer: State[View]) -> dict[str, Any]:
    assert isinstance(layer.shape, StaticSequence)
    return {
        "shape": write_array(file, [layer.shape.verified_flat.data]),
        "schema": describe_schema(layer.table.schema),
        "history": layer.history,
        "fields": [write_field(file, field.rebuilt()) for field in layer.table.schema.fields()],
    }


def write_file(path: str, layout: Layout[Any], state: Structure) -> None:
    def write(file: BinaryIO) -> dict[str, Any]:
        return {"layers": [_write_layer(file, layer) for layer in state.layers]}

    write_container(path, layout.name, write, origin_of(state))


def write_container(
    path: str, type_name: str, write: Callable[[BinaryIO], dict[str, Any]], origin: Origin | None
) -> None:
    """`write` writes the arrays, and returns what the directory is to say of them."""
    with (
        naming_os_errors(path),
        drafting(path, replace=True, origin=origin) as draft,
        open(draft, "wb") as file,
    ):
        file.write(bytes(_HEADER.size))
        described = {"type": type_name, **write(file)}
        offset, directory = file.tell(), json.dumps(described).encode()
        file.write(directory)
        file.seek(0)
        file.write(_HEADER.pack(MAGIC, FORMAT_VERSION, offset, len(directory), _digest(directory)))


class MappedFile:
    def __init__(self, path: str, data: mmap.mmap) -> None:
        self.path, self.arrays = path, MappedArrays(path, data)
        _, version, offset, size, self.digest = _HEADER.unpack_from(data)
        self._version, self.origin = version, Origin.of(path)
        if version > FORMAT_VERSION:
            raise StorageError(f"{path} has snapshot format {version}; a newer dyntree is needed")
        if offset + size != len(data):
            raise CorruptionError(
                f"{path} has {len(data):,} bytes, and should have {offset + size:,}"
            )
        if version == 0 or _digest(directory := data[offset:]) != self.digest:
            raise CorruptionError(f"{path}: its directory fails its checksum")
        with decoding(path):
            self.described: dict[str, Any] = json.loads(directory)
            self.type_name = str(self.described["type"])
        self._layers: list[State[View]] = []

    def require_type(self, name: str) -> None:
        if self.type_name != name:
            raise StorageError(
                f"{self.path} is a snapshot of type {self.type_name!r}, not {name!r}"
            )

    def layers(self, layout: Layout[Any]) -> list[State[View]]:
        """The same for every caller, so that each is verified once."""
        if not self._layers:
            pairs = zip(self.described["layers"], layout.has_ids, strict=False)
            self._layers = [self._open_layer(described, has_ids) for described, has_ids in pairs]
        return self._layers

    def _open_layer(self, described: dict[str, Any], has_ids: bool) -> State[View]:
        arrays, place = self.arrays, described["shape"]
        load = arrays.later(place)
        if self._version == 1:
            load = functools.partial(_format_1.convert_shape, load, has_ids)
        shape = StaticSequence(arrays.unverified(place), has_ids, load)
        schema = revised_schema(Schema(chunk_bits_for(shape.block_bits)), described["schema"])
        for field, about in zip(schema.fields(), described["fields"], strict=True):
            if self._version == 1:
                _format_1.open_snapshot_field(field, about, arrays.later)
            else:
                open_field(field, about, arrays)
        layer = State[View](shape, Table(schema))
        layer.table.origin = self.origin
        layer.table.history = Ancestry.described(described.get("history"))
        if self._version < FORMAT_VERSION and self.type_name == "tree":
            layer.table.history = Ancestry(self.digest.hex(), shape.next_id)
        mend_outdated_paths(layer)
        return layer

    def verify_arrays(self) -> None:
        self.arrays.verify_all(_HEADER.size)

    def check(self, state: Structure) -> None:
        self.verify_arrays()
        with decoding(self.path):
            state.check()


def map_file(path: str) -> MappedFile:
    if is_sqlite_file(path):
        raise StorageError(f"{path} is not a dyntree snapshot, but an SQLite file")
    with naming_os_errors(path):
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise StorageError(f"{path} is not a dyntree snapshot: it is not a regular file")
        with open(path, "rb") as file:
            start = file.read(_HEADER.size)
            if not start or not MAGIC.startswith(start[: len(MAGIC)]):
                raise StorageError(f"{path} is not a dyntree snapshot")
            if len(start) < _HEADER.size:
                raise CorruptionError(f"{path} is cut short within its header")
            return MappedFile(path, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def type_of_snapshot(path: str) -> str:
    return map_file(path).type_name


@functools.lru_cache(maxsize=4)
def _map_version(path: str, *identity: int) -> MappedFile:
    return map_file(path)


def map_file_again(path: str) -> MappedFile:
    """For a worker that unpickles one snapshot for task after task, and should verify it once."""
    with naming_os_errors(path):
        status = os.stat(path)
    return _map_version(path, status.st_dev, status.st_ino, status.st_size, status.st_ctime_ns)
