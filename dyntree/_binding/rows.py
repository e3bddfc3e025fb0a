"""The core's short cuts for one edit with its values. csrc/rows/api.h explains them.

The caller holds the lock. If one gives up, nothing has changed.
"""

import itertools
import struct
from collections.abc import Iterator
from typing import Any

from dyntree._base.arrays import HUGE, NONE
from dyntree._binding.chunks import Chunks
from dyntree._binding.core import checked, contents, ffi, lib, new_buffer
from dyntree._binding.segments import IndexTable
from dyntree._binding.sequence import Sequence
from dyntree._binding.tour import Tour

CoreField = tuple[Chunks, IndexTable | None, int, int]  # as dt_field

NULL = ffi.NULL
_ABSENT: int = lib.DT_ABSENT
_FIELDS = ffi.typeof("dt_field[]")
_ALL_ABSENT = (_ABSENT,) * 3
_TRAILER = struct.Struct("<qqq")
_assign, _edit_row, _edit_tour_rows = lib.dt_assign, lib.dt_edit_row, lib.dt_edit_tour_rows


class _Era:
    """It ends just before any field's store or index is made, replaced or dropped."""

    def __init__(self) -> None:
        self._numbers, self.number = itertools.count(1), 0

    def end(self) -> None:
        self.number = next(self._numbers)


ERA = _Era()


class CoreFields:
    """An array of dt_field. It keeps nothing alive, so it holds only in the era that made it."""

    __slots__ = ("are_texts", "core", "count", "era")

    def __init__(self, fields: list[CoreField]) -> None:
        pointers = [
            (chunks.core, NULL if index is None else index.core, *rest)
            for chunks, index, *rest in fields
        ]
        self.core, self.count, self.era = ffi.new(_FIELDS, pointers), len(fields), ERA.number
        self.are_texts = all(chunks.holds_texts for chunks, *_ in fields)


# Fields, with their values end to end and the size of each.
Row = tuple[CoreFields, Any, Any]
NO_ROW: Row = CoreFields([]), NULL, NULL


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


def assign(shape: Sequence, node: int, row: Row, undo: Any) -> bool:
    """`undo` is None, or has the `core` of some UndoRecords, here and below."""
    if not 0 <= node < HUGE:
        return False
    fields, value, sizes = row
    size = sizes[0] if sizes else len(value)
    if status := _assign(shape._view, node, fields.core, value, size, undo.core if undo else NULL):
        _give_up(status)
    return not status


def add_row(at: int, row: Row, undo: Any) -> bool:
    fields, values, sizes = row
    records = undo.core if undo else NULL
    if status := lib.dt_add_row(at, fields.core, fields.count, values, sizes, records):
        _give_up(status)
    return not status


def edit_row(shape: Sequence, kind: int, first: Any, second: Any, row: Row, undo: Any) -> int:
    """Returns a new node or 0, and less if it gives up."""
    if first is None:
        first = _ABSENT
    elif type(first) is not int or not 0 <= first < HUGE:
        return NONE
    if second is None:
        second = _ABSENT
    elif type(second) is not int or not 0 <= second < HUGE:
        return NONE
    fields, values, sizes = row
    records = undo.core if undo else NULL
    shape.changes += 1  # first, so that no interruption can hide the edit
    result: int = _edit_row(
        shape._sequence, kind, first, second, fields.core, fields.count, values, sizes, records
    )
    if result < 0:
        shape.changes -= 1
        _give_up(result)
    return result


def edit_tour_rows(
    tour: Tour,
    kind: int,
    arguments: tuple[Any, ...],
    faces: CoreFields,
    face_undo: Any,
    row: Row,
    undo: Any,
) -> tuple[int, int] | None:
    """The row is for the vertices. Returns the two results, unless it gives up."""
    for one in arguments:
        if type(one) is not int or not 0 <= one < HUGE:
            return None
    first, second, third = (arguments + _ALL_ABSENT)[:3]
    vertices, values, sizes = row
    ends = tour.results
    tour.count_change(1)
    if status := _edit_tour_rows(
        tour.core,
        kind,
        first,
        second,
        third,
        ends,
        faces.core,
        faces.count,
        face_undo.core if face_undo else NULL,
        vertices.core,
        vertices.count,
        values,
        sizes,
        undo.core if undo else NULL,
    ):
        tour.count_change(-1)
        _give_up(status)
        return None
    return ends[0], ends[1]
