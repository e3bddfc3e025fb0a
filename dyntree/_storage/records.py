"""The keys of a database, and the envelope around each value."""

import enum
import json
import struct
import threading
import zlib
from typing import Any

import zstandard

from dyntree._errors import CorruptionError, decoding

FORMAT_VERSION = 3

MARKER_KEY = b"\0dyntree"
CATALOG_PREFIX = b"c"
TAGS_KEY = b"g"
VERSION_PREFIX = b"v"
# The log, its tip, the versions and the head sort together, so a small commit changes few pages.
HEAD_KEY = b"z"
MANIFEST_PART = 0
LONGEST_NAME = 500

_NUMBERED_KEY = struct.Struct(">cQQ")
_NUMBERS = [struct.Struct(f"<{count}Q") for count in range(8)]
_TIP_RECORD = 2**64 - 1
_PLAIN, _ZSTD = b"\0", b"\1"
_WORTH_COMPRESSING = 512


class Effort(enum.Enum):
    """How hard a value is compressed, as a level of Zstandard."""

    NONE, QUICK, USUAL = None, -1, 1


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.compressors = {one: zstandard.ZstdCompressor(one.value) for one in Effort if one.value}


_own = _PerThread()


def part_key(tree: int, part: int) -> bytes:
    return _NUMBERED_KEY.pack(b"p", tree, part)


def log_key(tree: int, record: int) -> bytes:
    return _NUMBERED_KEY.pack(b"t", tree, record)


def tip_key(tree: int) -> bytes:
    return log_key(tree, _TIP_RECORD)


def kept_manifest_key(tree: int, position: int) -> bytes:
    return _NUMBERED_KEY.pack(b"m", tree, position)


def version_key(version: int) -> bytes:
    return VERSION_PREFIX + version.to_bytes(8, "big")


def prefixes_of(tree: int) -> list[bytes]:
    return [key(tree, 0)[:-8] for key in (kept_manifest_key, part_key, log_key)]


def catalog_key(name: str) -> bytes:
    return CATALOG_PREFIX + name.encode("utf-8", "surrogatepass")


def name_of(key: bytes) -> str:
    return key[len(CATALOG_PREFIX) :].decode("utf-8", "surrogatepass")


def pack(*numbers: int) -> bytes:
    return _NUMBERS[len(numbers)].pack(*numbers)


def unpack(data: bytes, count: int) -> tuple[int, ...]:
    if len(data) != 8 * count:
        raise CorruptionError(f"a record of {len(data)} bytes should have {8 * count}")
    return _NUMBERS[count].unpack(data)


def _checksum(key: bytes, body: bytes | memoryview) -> bytes:
    return zlib.crc32(body, zlib.crc32(key)).to_bytes(4, "little")


def seal(key: bytes, payload: bytes, effort: Effort = Effort.USUAL) -> bytes:
    body = _PLAIN + payload
    if effort.value and len(payload) >= _WORTH_COMPRESSING:
        body = min(body, _ZSTD + _own.compressors[effort].compress(payload), key=len)
    return _checksum(key, body) + body


def verify(key: bytes, value: bytes) -> None:
    if len(value) < 5 or value[:4] != _checksum(key, memoryview(value)[4:]):
        raise CorruptionError(f"the value at key {key.hex()} fails its checksum")


def unseal(key: bytes, value: bytes) -> bytes:
    verify(key, value)
    if value[4:5] == _PLAIN:
        return value[5:]
    with decoding(f"the value at key {key.hex()}", zstandard.ZstdError):
        return zstandard.decompress(memoryview(value)[5:])


class Batch:
    """All that a commit will write, gathered before LMDB's write transaction begins."""

    def __init__(self) -> None:
        self.puts: dict[bytes, bytes] = {}
        self.deletes: list[bytes] = []
        self.cleared_prefixes: list[bytes] = []

    def put(self, key: bytes, payload: bytes, effort: Effort = Effort.USUAL) -> None:
        self.puts[key] = seal(key, payload, effort)


_ENCODER = json.JSONEncoder(separators=(",", ":"), ensure_ascii=False)


def to_json(described: Any) -> bytes:
    """Escapes would be read back with two lone surrogates joined into one character."""
    return _ENCODER.encode(described).encode("utf-8", "surrogatepass")
