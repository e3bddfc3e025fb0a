"""The core's short cuts for one edit with its values. csrc/rows/api.h explains them.

The caller holds the lock. If one gives up, nothing has changed.
"""

import struct
from collections.abc import Iterator
from typing import Any

from dyntree._base.arrays import HUGE, NONE
from dyntree._binding.core import checked, contents, ffi, lib, new_buffer
from dyntree._binding.sequence import Sequence
from dyntree._binding.tour import Tour

CoreField = tuple[Any, Any, int, int, int]  # as dt_field

NULL = ffi.NULL
_ABSENT: int = lib.DT_ABSENT
_NUMBERS = ffi.typeof("int64_t[5]")
_TRAILER = struct.Struct("<qqq")
_assign, _edit_row, _edit_tour_rows = lib.dt_assign, lib.dt_edit_row, lib.dt_edit_tour_rows


class UndoRecords:
    """Of single writes."""

    __slots__ = ("core",)

    def __init__(self) -> None:
        self.core = new_buffer()

    def __len__(self) -> int:
        return int(self.core.size)

    def written(self) -> Iterator[tuple[int, int]]:
        """The field's number and the id of each, from the last."""
        end = len(records := contents(self.core))
        while end:
            number, node, size = _TRAILER.unpack_from(records, end - _TRAILER.size)
            end -= _TRAILER.size + max(size, 0)
            yield number, node

    def last(self) -> tuple[int, int, bytes | None]:
        """With the old value."""
        records, end = ffi.buffer(self.core.data, len(self)), len(self) - _TRAILER.size
        number, node, size = _TRAILER.unpack_from(records, end)
        return number, node, None if size < 0 else records[end - size : end]

    def drop_last(self) -> None:
        self.core.size -= _TRAILER.size + len(self.last()[2] or b"")


def _give_up(status: int) -> None:
    """Without memory, the long way is not worth trying."""
    if status == lib.DT_NO_MEMORY:
        checked(status)


def assign(shape: Sequence, node: int, field: CoreField, value: bytes, undo: Any) -> bool:
    """`undo` is the core of some UndoRecords or NULL, here and below."""
    if not 0 <= node < HUGE:
        return False
    if status := _assign(shape._view, node, [field], value, undo):
        _give_up(status)
    return not status


def edit_row(
    shape: Sequence,
    kind: int,
    first: Any,
    second: Any,
    fields: list[CoreField],
    values: bytes,
    undo: Any,
) -> int:
    """Returns a new node or 0, and less if it gives up."""
    if first is None:
        first = _ABSENT
    elif type(first) is not int or not 0 <= first < HUGE:
        return NONE
    if second is None:
        second = _ABSENT
    elif type(second) is not int or not 0 <= second < HUGE:
        return NONE
    shape.changes += 1  # first, so that no interruption can hide the edit
    result: int = _edit_row(shape._sequence, kind, first, second, fields, len(fields), values, undo)
    if result < 0:
        shape.changes -= 1
        _give_up(result)
    return result


def edit_tour_rows(
    tour: Tour,
    kind: int,
    arguments: list[Any],
    fields: list[CoreField],
    face_count: int,
    values: bytes,
    undos: list[Any],
) -> tuple[int, int] | None:
    """Returns the two results, unless it gives up."""
    for one in arguments:
        if type(one) is not int or not 0 <= one < HUGE:
            return None
    numbers = ffi.new(_NUMBERS, [*arguments, _ABSENT])
    tour.count_change(1)
    if status := _edit_tour_rows(
        tour.core, kind, numbers, fields, face_count, len(fields), values, *undos
    ):
        tour.count_change(-1)
        _give_up(status)
        return None
    return numbers[3], numbers[4]
