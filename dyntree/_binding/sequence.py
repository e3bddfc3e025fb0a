"""The editable sequence of the core, with its journal."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Int64s,
    clamp,
    common_shape,
    flatten,
    integer,
    integers,
    shape_of,
)
from dyntree._base.bits import Bits
from dyntree._base.forks import watch
from dyntree._binding.core import (
    address_of,
    c_bytes,
    c_int64s,
    checked,
    contents,
    describe,
    ffi,
    lib,
    new_buffer,
    owned,
    take_array,
    to_the_end,
)
from dyntree._binding.direct import Lock
from dyntree._binding.view import View, place_of_item, wants_portable_kernels
from dyntree._errors import ArgumentError, EditOutOfRangeError, FormatError, InvalidEditError

BLOCK_BITS: int = lib.DT_MAX_BLOCK_BITS
_ABSENT: int = lib.DT_ABSENT
_MARK, _SCOPE = ffi.typeof("dt_mark *"), ffi.typeof("dt_scope *")
_INSERT_AT_START = b"\1\0"
_REROOT: int = lib.DT_REROOT  # the one edit that may pause within an item


def _scalar_argument(value: int | None) -> int:
    return _ABSENT if value is None else max(clamp(value), NONE)


def require_room(nodes: int, block_bits: int) -> None:
    """A new shape's blocks are three quarters full, and a node takes two bits."""
    most = lib.DT_MOST_BLOCKS * (max(integer(block_bits), lib.DT_MIN_BLOCK_BITS) * 3 // 2) // 2
    if nodes > most:
        raise FormatError(f"{nodes:,} nodes are more than a tree can hold ({most:,})")


class Sequence(View):
    _last_nbytes = 0

    def __init__(self, block_bits: int, *, has_ids: bool) -> None:
        self._block_bits = integer(block_bits)
        if not lib.DT_MIN_BLOCK_BITS <= self._block_bits <= lib.DT_MAX_BLOCK_BITS:
            limits = f"{lib.DT_MIN_BLOCK_BITS} to {lib.DT_MAX_BLOCK_BITS}"
            raise ArgumentError(f"block_bits must be from {limits}, not {block_bits}")
        sequence = lib.dt_new(self._block_bits, has_ids, wants_portable_kernels())
        self._sequence = owned(sequence, lib.dt_free)
        self._view, self.has_ids, self.lock = lib.dt_view_of(sequence), has_ids, Lock()
        self.view_address, self.sequence_address = map(address_of, (self._view, sequence))
        watch(self)

    @classmethod
    def copy_of(cls, view: View) -> Self:
        sequence = cls(view.block_bits, has_ids=view.has_ids)
        with view.lock:
            sequence.raise_next_id(view.next_id)
            sequence.insert_pieces(0, view.piece(0, len(view)))
        return sequence

    @property
    def block_bits(self) -> int:
        return self._block_bits

    @property
    def nbytes(self) -> int:
        with self.lock:
            return int(lib.dt_nbytes(self._sequence))

    @property
    def last_nbytes(self) -> int:
        """The same as `nbytes`, or what that last was if another thread holds the lock."""
        if self.lock.acquire_within(0):
            try:
                self._last_nbytes = self.nbytes
            finally:
                self.lock.release()
        return self._last_nbytes

    def find_fault(self, *, recount: bool = True) -> str | None:
        fault = ffi.new("const char **")
        self._call(lib.dt_check, recount, fault)
        return str(ffi.string(fault[0]), "ascii") if fault[0] else None

    def _call(self, function: Any, *arguments: Any) -> int:
        with self.lock:
            return checked(function(self._sequence, *arguments))

    def _change(self, function: Any, *arguments: Any) -> None:
        self.changes += 1
        self._call(function, *arguments)

    def edit(
        self,
        kind: int,
        first: object,
        second: object = None,
        third: object = None,
        *,
        shape: tuple[int, ...] = (),
    ) -> Any:
        """Makes one edit, or one for each item of the arguments and `shape` broadcast together.

        None is an argument left out.
        """
        given = [None if one is None else integers(one) for one in (first, second, third)]
        shape = common_shape(shape, *map(shape_of, given))
        if shape or kind == _REROOT:
            arrays = [None if one is None else flatten(one, shape) for one in given]
            return self._edit_many(kind, arrays, shape)
        numbers = [None if one is None else int(one) for one in given]
        with self.lock:
            result = lib.dt_edit(self._sequence, kind, *map(_scalar_argument, numbers))
            if result >= 0:
                self.changes += 1
                return result
        raise self._edit_error(result, "", numbers)

    def _edit_many(self, kind: int, arrays: list[Int64s | None], shape: tuple[int, ...]) -> Int64s:
        results = np.empty(math.prod(shape), np.int64)

        def edit_from(start: int, failed: Any) -> int:
            *given, rest = (
                c_int64s(one if one is None else one[start:]) for one in [*arrays, results]
            )
            return int(
                lib.dt_edit_many(self._sequence, kind, *given, len(results) - start, rest, failed)
            )

        with self.lock, self.all_or_nothing():
            status, item = to_the_end(edit_from)
            if status != lib.DT_OK:
                at_fault = [None if one is None or not len(one) else one[item] for one in arrays]
                place = place_of_item(item, shape) if results.size else ""
                raise self._edit_error(status, place, at_fault)
            self.changes += results.size > 0
        return results.reshape(shape)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """Takes back the block's edits if it raises. The caller holds the lock."""
        scope, outcome = ffi.new(_SCOPE), lib.DT_BAD_RECORD
        checked(lib.dt_begin_scope(self._sequence, scope))
        try:
            yield
            outcome = lib.DT_OK
        finally:
            lib.dt_end_scope(self._sequence, scope, outcome)

    def _edit_error(self, status: int, place: str, arguments: list[Any]) -> Exception:
        if status >= lib.DT_UNKNOWN_SECOND:
            return self._error(status, place, arguments)
        error = EditOutOfRangeError if status == lib.DT_OUT_OF_RANGE else InvalidEditError
        shown = ", ".join(str(clamp(one)) for one in arguments if one is not None)
        subject = "the index or position is " if status == lib.DT_OUT_OF_RANGE else ""
        return error(f"{place}{subject}{describe(status)} (given {shown})")

    def child_position(self, parent: int | None, index: int | None) -> int:
        with self.lock:
            at = lib.dt_child_position(self._view, *map(_scalar_argument, (parent, index)))
        if at < 0:
            raise self._edit_error(at, "", [parent, index])
        return int(at)

    def raise_next_id(self, next_id: int) -> None:
        if not 0 <= next_id <= 1 << lib.DT_ID_BITS:
            raise ArgumentError(f"ids must be below 2**{lib.DT_ID_BITS}")
        self._call(lib.dt_raise_next_id, next_id)

    def insert_bits(self, at: int, bits: Bits, ids: Int64s | None = None) -> None:
        """The ones take `ids`, which must be unused and below `next_id`, or else new ids."""
        self._change(lib.dt_insert_bits, at, c_bytes(bits.packed), bits.length, c_int64s(ids))

    def insert_pieces(self, at: int, pieces: bytes) -> None:
        self._change(lib.dt_insert_pieces, at, c_bytes(pieces), len(pieces))

    def remove_bits(self, start: int, stop: int) -> None:
        self._change(lib.dt_remove_bits, start, stop)

    def replay(self, records: bytes) -> None:
        self._change(lib.dt_replay, c_bytes(records), len(records))

    def keep_journal(self, *, undo: bool, redo: bool) -> None:
        with self.lock:
            lib.dt_keep_journal(self._sequence, undo, redo)

    def mark(self) -> Any:
        mark = ffi.new(_MARK)
        with self.lock:
            checked(lib.dt_set_mark(self._sequence, mark))
        return mark

    def roll_back(self, mark: Any) -> None:
        with self.lock:
            lib.dt_roll_back(self._sequence, mark)

    @property
    def undo_size(self) -> int:
        with self.lock:
            return int(lib.dt_undo_size(self._sequence))

    def inverse_splices(self, undo_size: int) -> bytes:
        """Returns records for `replay` that take back the edits since `undo_size` was that."""
        self._call(lib.dt_inverse_records, undo_size, records := new_buffer())
        return contents(records)

    def as_splice(self) -> bytes:
        """Returns a record for `replay` that makes an empty sequence into this one."""
        return _INSERT_AT_START + self.piece(0, len(self))

    def redo_records(self) -> bytes:
        with self.lock:
            return contents(lib.dt_redo_records(self._sequence))

    def set_origins(self) -> None:
        self._call(lib.dt_set_origins)

    def untouched_stretches(self) -> Int64s:
        """Returns rows of position, origin and length."""
        self._call(lib.dt_untouched_stretches, buffer := new_buffer())
        return take_array(buffer).reshape(-1, 3)
