"""A database's present: its version, its tags, what it keeps, and each tree's tip."""

import hashlib
import json
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from dyntree._errors import decoding
from dyntree._storage.records import FORMAT_VERSION, pack, to_json, unpack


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


class Retention(NamedTuple):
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
    def decode(cls, numbers: bytes, tags: Tags) -> "Retention":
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
    keeping: Retention = Retention()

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
