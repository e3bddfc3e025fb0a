"""What a tree remembers of its base: the source that it was read or last updated from.

The base is the tree with the user's edits taken back. So only the way back is kept: the splices
that lead to the base's shape, and a digest of each value that was overwritten.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from dyntree._base.arrays import Array
from dyntree._columns.edge_marks import EdgeMark
from dyntree._columns.kinds import Kind, kind_named

# A slot is 3 times a column's place in the base, plus one of these.
VALUES, ALIAS_KEYS, ALIAS_NODES = range(3)
OVERWRITE = np.dtype([("slot", "<u4"), ("id", "<i8"), ("digest", "<u8")])
pack_overwrite = struct.Struct("<IqQ").pack
NO_EDITS = (0, 0), 0
_SIZES = struct.Struct("<QQ")


class Ancestry(NamedTuple):
    """Trees that have one token are copies of each other, and so can be compared by id.

    A larger id than the common ones may have been handed out by two of the copies.
    """

    token: str
    common_ids: int

    @classmethod
    def described(cls, described: Any) -> Self | None:
        return described and cls(str(described[0]), int(described[1]))


class BaseColumn(NamedTuple):
    name: int  # as a digest
    field: int | None  # the first field of the tree's column, or None if it has none
    kind: Kind  # in which its values are digested
    source_kind: Kind
    on_edge: EdgeMark
    is_key: bool


def encode_step(splices: bytes, overwrites: bytes) -> bytes:
    return _SIZES.pack(len(splices), len(overwrites)) + splices + overwrites


def decode_steps(steps: bytes) -> tuple[bytes, Array]:
    """Returns the splices of the last step first, and the overwrites of the first step first."""
    splices, overwrites, at = [], [], 0
    while at < len(steps):
        first, second = _SIZES.unpack_from(steps, at)
        at += _SIZES.size + first + second
        if at > len(steps):
            raise ValueError("a step is cut short")
        splices.append(steps[at - second - first : at - second])
        overwrites.append(steps[at - second : at])
    return b"".join(reversed(splices)), np.frombuffer(b"".join(overwrites), OVERWRITE)


@dataclass(eq=False)
class Base:
    """Each commit adds a step of the way back. Adding and compacting steps keeps its meaning."""

    columns: list[BaseColumn]
    attrs: dict[int, int]  # the digests of the keys and of the values
    next_id: int  # above the ids of its nodes
    is_whole: bool = False  # its splices build the shape from nothing, so edits add none
    compact_size: int = 0  # of its steps, when they were last compacted
    recent: list[bytes] = field(default_factory=list)  # the steps that no checkpoint has
    load_stored: Callable[[], bytes] = bytes
    stored_size: int = 0
    # The edits that it has no step for start here, in the undo log and in the shape's journal.
    since: tuple[tuple[int, int], int] = NO_EDITS

    def __post_init__(self) -> None:
        self.slots = {
            column.field + role: 3 * at + role
            for at, column in enumerate(self.columns)
            if column.field is not None
            for role in (VALUES, ALIAS_KEYS, ALIAS_NODES)
        }

    @property
    def size(self) -> int:
        return self.stored_size + sum(map(len, self.recent))

    def steps(self) -> bytes:
        return b"".join([self.load_stored(), *self.recent])

    def describe(self) -> dict[str, Any]:
        columns = [
            one._replace(kind=one.kind.name, source_kind=one.source_kind.name)._asdict()  # type: ignore[arg-type]
            for one in self.columns
        ]
        return {
            "columns": columns,
            "attrs": sorted(self.attrs.items()),
            "next_id": self.next_id,
            "is_whole": self.is_whole,
            "compact_size": self.compact_size,
        }

    @classmethod
    def described(cls, described: dict[str, Any]) -> Self:
        columns = [
            BaseColumn(**one | {kind: kind_named(one[kind]) for kind in ("kind", "source_kind")})
            for one in described["columns"]
        ]
        numbers = int(described["next_id"]), described["is_whole"], int(described["compact_size"])
        return cls(columns, dict(described["attrs"]), *numbers)
