"""The core's queries and edits on an embedding's sequences. csrc/planar/tour.h explains them."""

import itertools
import random
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Int64s, broadcast, clamp, flatten
from dyntree._base.lists import Lists
from dyntree._base.wording import option
from dyntree._binding.core import (
    address_of,
    c_int64s,
    checked,
    describe,
    ffi,
    lib,
    new_buffer,
    new_room,
    take_array,
    threads_for_queries,
    to_the_end,
)
from dyntree._binding.view import View, place_of_item
from dyntree._errors import AmbiguousKeyError, ArgumentError, InvalidEditError

FACES: int = lib.DT_FACES
VERTICES: int = lib.DT_VERTICES
STEPS: int = lib.DT_STEPS
EDGES: int = lib.DT_EDGES

# A dart stays below 2**62, and no small integer is one.
STAMPS: int = (1 << 62 - lib.DT_DART_BITS) - 1
_stamps = itertools.count(random.SystemRandom().randrange(STAMPS))

_ONE_LIST, _CHANGES, _SCOPE = map(
    ffi.typeof, ["dt_one_list *", "dt_tour_changes *", "dt_tour_scope *"]
)
_INT64, _buffer, _from_buffer = np.dtype(np.int64), ffi.buffer, np.frombuffer
_SHORT = len(ffi.new(_ONE_LIST).items)
_dt_tour_list = lib.dt_tour_list

_UNKNOWN = {lib.DT_UNKNOWN_FIRST: 0, lib.DT_UNKNOWN_SECOND: 1, lib.DT_UNKNOWN_THIRD: 2}
_TESTS = lib.DT_HAS_EDGE, lib.DT_IS_BRIDGE
_ADVICE = {
    lib.DT_SEVERAL_EDGES: "; darts(u, v) lists them, for the methods that take a dart",
    lib.DT_SEVERAL_CORNERS: "; name the corners with add_edge_at",
}
# Which argument of an edit is a face.
_FACE_ARGUMENT = {lib.DT_SPLIT_FACE: 0, lib.DT_ADD_EDGE: 2}


def new_stamp() -> int:
    return next(_stamps) % STAMPS + 1


class Edited(NamedTuple):
    results: Int64s  # two for each item
    lost: list[Int64s]  # by layer
    halves: Int64s
    sources: Int64s  # of the new faces
    flows: Int64s


class Tour:
    """The caller holds the sequences' lock."""

    def __init__(self, shapes: list[View], side: int) -> None:
        self._shapes, self._side = shapes, side
        views = [shape._view for shape in shapes]
        self.core = ffi.new("dt_tour *", [views[STEPS], views[:STEPS], views[EDGES], side, 0])
        self.address = address_of(self.core)

    def _layer_asked(self, kind: int) -> int:
        return EDGES if kind == lib.DT_EDGE_DART else self._side ^ (kind == lib.DT_FACE_SIZE)

    def _error(self, status: int, place: str, given: list[int], layer: int) -> Exception:
        if status in _UNKNOWN:
            return self._shapes[layer].unknown(given[_UNKNOWN[status]], place)
        if status >= lib.DT_TOO_LARGE:
            return MemoryError(describe(status))
        error = AmbiguousKeyError if status == lib.DT_SEVERAL_EDGES else ArgumentError
        return error(_explain(status, place, given[: 1 + (error is AmbiguousKeyError)]))

    def query(self, kind: int, first: Any, second: Any = 0) -> Any:
        """Scalars in, a scalar or None out; any array in, an array out."""
        if type(first) is not int or type(second) is not int:
            return self._query_many(kind, first, second)
        try:
            result = lib.dt_tour_query(self.core, kind, first, second)
        except OverflowError:
            return self.query(kind, clamp(first), clamp(second))
        if result < NONE:
            raise self._error(result, "", [first, second], self._layer_asked(kind))
        return result == 1 if kind in _TESTS else None if result == NONE else result

    def _query_many(self, kind: int, first: Any, second: Any) -> Any:
        shape, arrays = broadcast(first, second)
        if not shape:
            return self.query(kind, *(clamp(array.item()) for array in arrays))
        results, threads = np.empty(len(arrays[0]), np.int64), threads_for_queries(len(arrays[0]))

        def query_from(start: int, failed: Any) -> int:
            *given, rest = (c_int64s(one[start:]) for one in [*arrays, results])
            count = len(results) - start
            return int(
                lib.dt_tour_query_many(self.core, kind, *given, count, threads, rest, failed)
            )

        status, item = to_the_end(query_from)
        if status != lib.DT_OK:
            raise self._error(status, *_at_fault(item, shape, arrays), self._layer_asked(kind))
        results = results.reshape(shape)
        return results == 1 if kind in _TESTS else results

    def lists(self, kind: int, first: Any, second: Any = 0) -> Any:
        """Returns one array for scalars, and for arrays a list for each item in flat order."""
        if type(first) is not int or type(second) is not int:
            return self._list_many(kind, first, second)
        try:
            count = _dt_tour_list(self.core, kind, first, second, room := new_room(_ONE_LIST))
        except OverflowError:
            return self.lists(kind, clamp(first), clamp(second))
        if 0 <= count <= _SHORT:
            return _from_buffer(_buffer(room), _INT64, count)
        if count < 0:
            raise self._error(
                count, "", [first, second], self._side ^ (kind >= lib.DT_FACE_VERTICES)
            )
        try:
            return take_array(room.all)
        finally:
            lib.dt_buffer_free(ffi.addressof(room.all))

    def _list_many(self, kind: int, first: Any, second: Any) -> Any:
        shape, arrays = broadcast(first, second)
        if not shape:
            return self.lists(kind, *(clamp(array.item()) for array in arrays))
        offsets = np.empty(len(arrays[0]) + 1, np.int64)
        threads = threads_for_queries(len(arrays[0]))

        def list_from(start: int, failed: Any) -> int:
            *given, rest = (c_int64s(one[start:]) for one in [*arrays, offsets])
            count = len(arrays[0]) - start
            return int(
                lib.dt_tour_lists(self.core, kind, *given, count, threads, rest, values, failed)
            )

        values = new_buffer()
        status, item = to_the_end(list_from)
        if status != lib.DT_OK:
            of_face = kind >= lib.DT_FACE_VERTICES
            raise self._error(status, *_at_fault(item, shape, arrays), self._side ^ of_face)
        return Lists(offsets, take_array(values))

    def _count_change(self, step: int) -> None:
        """An edit is counted before it is made, so that no interruption can keep a dart alive."""
        for shape in self._shapes:
            shape.changes += step

    def edit(self, kind: int, given: list[int | Int64s], shape: tuple[int, ...]) -> Edited:
        scope, outcome = ffi.new(_SCOPE), lib.DT_BAD_RECORD  # an array may be done in several calls
        checked(lib.dt_begin_tour_scope(self.core, scope))
        try:
            edited = self._edit(kind, given, shape)
            outcome = lib.DT_OK
        finally:
            lib.dt_end_tour_scope(self.core, scope, outcome)
        return edited

    def _edit(self, kind: int, given: list[int | Int64s], shape: tuple[int, ...]) -> Edited:
        results, changes = np.empty((*shape, 2), np.int64), ffi.new(_CHANGES)
        arguments, made, count = _edit_arguments(given, shape), c_int64s(results), results.size // 2

        def edit_from(at: int, failed: Any) -> int:
            rest = arguments + 3 * at, count - at, made + 2 * at
            return int(lib.dt_tour_edit(self.core, kind, *rest, changes, failed))

        self._count_change(1)
        try:
            status, item = to_the_end(edit_from)
            if status != lib.DT_OK or not count:
                self._count_change(-1)
            if status == lib.DT_OK:
                others = map(take_array, (changes.halves, changes.sources, changes.flows))
                return Edited(results, list(map(take_array, changes.lost)), *others)
        finally:
            lib.dt_tour_changes_free(changes)
        place, numbers = _at_fault(item, shape, [flatten(one, shape) for one in given])
        if status in _UNKNOWN or status >= lib.DT_TOO_LARGE:
            of_face = _FACE_ARGUMENT.get(kind) == _UNKNOWN.get(status)
            raise self._error(status, place, numbers, self._side ^ of_face)
        raise InvalidEditError(_explain(status, place, numbers))

    def find_fault(self) -> str | None:
        fault = ffi.new("const char **")
        checked(lib.dt_tour_check(self.core, fault))
        return str(ffi.string(fault[0]), "ascii") if fault[0] else None


def _edit_arguments(given: list[int | Int64s], shape: tuple[int, ...]) -> Any:
    """Three for each item. No value may pass for DT_ABSENT."""
    arguments = np.full((*shape, 3), lib.DT_ABSENT, np.int64)
    for at, one in enumerate(given):
        arguments[..., at] = np.maximum(clamp(one) if isinstance(one, int) else one, NONE)
    return c_int64s(arguments)


def _at_fault(item: int, shape: tuple[int, ...], arrays: list[Int64s]) -> tuple[str, list[int]]:
    if 0 in shape:
        return "", []
    return place_of_item(item, shape), [int(array[item]) for array in arrays]


def _explain(status: int, place: str, given: list[int]) -> str:
    shown = ", ".join(str(clamp(one)) for one in given)
    advice = _ADVICE | {lib.DT_SEVERAL_FACES: f"; choose one with {option('face')}"}
    return f"{place}{describe(status)} (given {shown}){advice.get(status, '')}"
