"""A snapshot on disk: a header, arrays that are used where they lie, and a directory of them."""

import functools
import hashlib
import json
import mmap
import os
import stat
import struct
from collections.abc import Callable
from typing import Any, BinaryIO

from dyntree import _format_1
from dyntree._base.access import Origin
from dyntree._base.atomic import drafting
from dyntree._base.database_signature import is_sqlite_file
from dyntree._binding.static import StaticSequence
from dyntree._binding.view import View
from dyntree._columns.schema import describe_schema, revised_schema
from dyntree._columns.store import chunk_bits_for
from dyntree._columns.table import Schema, Table
from dyntree._errors import CorruptionError, StorageError, decoding, naming_os_errors
from dyntree._structure.layout import Layout
from dyntree._structure.mapped_arrays import MappedArrays, write_array
from dyntree._structure.snapshot_fields import open_field, write_field
from dyntree._structure.state import State, Structure, origin_of
from dyntree._structure.stored_paths import mend_outdated_paths

MAGIC = b"\x89dyntree snap\r\n\x1a"
FORMAT_VERSION = 2

_HEADER = struct.Struct("<16sQQQ16s")  # magic, version, directory offset and size, digest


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
            pairs = zip(self.described["layers"], layout.has_ids, strict=True)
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
