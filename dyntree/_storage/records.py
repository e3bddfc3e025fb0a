"""The keys of a database, and the envelope around each value."""

import enum
import hashlib
import json
import struct
import threading
import zlib
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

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


@dataclass(frozen=True)
class Tags:
    """Names for versions. They are stored apart from the head, which has only their digest."""

    versions: dict[str, int] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> list[int]:
        """The versions that have a tag, in order."""
        return sorted({*self.versions.values()})

    def has(self, version: int) -> bool:
        return bisect_left(self.numbers, version) < bisect_right(self.numbers, version)

    @cached_property
    def encoded(self) -> bytes:
        return to_json(list(self.versions.items()))

    @cached_property
    def digest(self) -> bytes:
        return hashlib.blake2b(self.encoded, digest_size=16).digest() if self.versions else b""

    @classmethod
    def decode(cls, data: bytes) -> "Tags":
        with decoding("the list of tags"):
            return cls({str(name): int(at) for name, at in json.loads(data or b"[]")})


class Keeping(NamedTuple):
    """Which versions are kept: all from `floor` on, and those that have a tag."""

    keep: int | None = 1
    floor: int | None = None  # None until some version has a record
    tags: Tags = Tags()

    def encode(self) -> bytes:
        keep, floor, tags = self
        return (
            pack(0 if keep is None else keep + 1, 0 if floor is None else floor + 1) + tags.digest
        )

    @classmethod
    def decode(cls, numbers: bytes, tags: Tags) -> "Keeping":
        keep, floor = (one - 1 if one else None for one in unpack(numbers or bytes(16), 2))
        return cls(keep, floor, tags) if numbers else cls()


class Head(NamedTuple):
    version: int = 0
    catalog_version: int = 0  # the version that last added or removed a name
    name_count: int = 0
    next_tree: int = 0
    # Format 1 had no such member, and its release refuses a head that has one. So it cannot write
    # to a file that was upgraded while it had it open.
    format: int = FORMAT_VERSION
    keeping: Keeping = Keeping()

    def encode(self) -> bytes:
        return pack(*self[:5]) + self.keeping.encode()


class Tip(NamedTuple):
    """Names a state of one tree: a checkpoint, and the log after it."""

    generation: int = 0
    log_records: int = 0
    log_bytes: int = 0
    start: int = 0  # the checkpoint's position

    @property
    def position(self) -> int:
        """How many commits have edited the tree. The next one's record gets this number."""
        return self.start + self.log_records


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
