"""What direct calls are told about columns, and the undo records that their writes leave."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

from dyntree._binding.chunks import Chunks
from dyntree._binding.core import address_of, ffi, lib, new_buffer
from dyntree._binding.segments import IndexTable

_FIELDS, _TYPES, _PLAN = map(ffi.typeof, ["dt_field[]", "dt_value_type[]", "dt_plan *"])
_TRAILER = struct.Struct("<qqq")
_eras = itertools.count(1)


def end_era() -> None:
    """Outdates all plans. It must come just before a store or an index is made or given up."""
    lib.dt_era = next(_eras)


class ValueType(NamedTuple):
    """As dt_value_type."""

    letter: bytes
    size: int = 0
    converter: object = None


class CoreField(NamedTuple):
    """As dt_field."""

    chunks: Chunks
    table: IndexTable | None = None
    number: int = 0
    role: int = lib.DT_VALUES


class CallPlan(NamedTuple):
    """A dt_plan. C reads the first two items."""

    address: int
    summaries: list[Any] | None
    memory: object
    owners: object  # of the stores and indexes that it points to

    @classmethod
    def of(
        cls,
        fields: Sequence[CoreField] = (),
        types: Sequence[ValueType] = (),
        guards: Sequence[CoreField] = (),
        summaries: list[Any] | None = None,
        *,
        only_leaves: bool = False,
        allows_missing: bool = False,
        needs_face: bool = False,
    ) -> Self:
        owners = [*fields, *guards]
        pointers = [
            (chunks.core, ffi.NULL if table is None else table.core, *rest)
            for chunks, table, *rest in owners
        ]
        c_types = [(letter, size, ffi.cast("void *", id(one))) for letter, size, one in types]
        arrays = ffi.new(_FIELDS, pointers), ffi.new(_TYPES, c_types)
        counts = len(fields), len(guards), len(types)
        flags = only_leaves, allows_missing, needs_face
        plan = ffi.new(_PLAN, (lib.dt_era, arrays[0], *counts, arrays[1], *flags))
        return cls(address_of(plan), summaries, (plan, arrays, types), owners)


class UndoRecords:
    """The undo records of single writes, as csrc/rows/api.h describes them."""

    __slots__ = ("address", "core")

    def __init__(self) -> None:
        self.core = new_buffer()
        self.address = address_of(self.core)

    def __len__(self) -> int:
        return int(self.core.size)

    def written(
        self, start: int = 0, end: int | None = None
    ) -> Iterator[tuple[int, int, bytes | None]]:
        """Yields the field's number, the id and the old value of each, from the last."""
        records = ffi.buffer(self.core.data, end := len(self) if end is None else end)
        while end > start:
            number, node, size = _TRAILER.unpack_from(records, end := end - _TRAILER.size)
            if size < 0:
                yield number, node, None
            else:
                yield number, node, records[end - size : end]
                end -= size

    def last(self) -> tuple[int, int, bytes | None]:
        return next(self.written())

    def drop_last(self) -> None:
        self.core.size -= _TRAILER.size + len(self.last()[2] or b"")
