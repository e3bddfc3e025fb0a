"""The core's succinct tools, and the parts that they are opened from. See csrc/succinct/api.h."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from dyntree._base.arrays import HUGE, NONE, Array, Int64s, broadcast, clamp
from dyntree._base.bits import Bits
from dyntree._base.forks import watch
from dyntree._base.lists import Lists
from dyntree._binding.core import (
    address_of,
    c_bytes,
    c_int64s,
    checked,
    describe,
    ffi,
    free_cores,
    lib,
    new_buffer,
    take_array,
    threads_for_queries,
    to_the_end,
)
from dyntree._binding.direct import NO_LOCK, CoreObject, Lock
from dyntree._binding.static import StaticSequence
from dyntree._binding.texts import Texts
from dyntree._binding.view import place_of_item, wants_portable_kernels
from dyntree._errors import (
    ArgumentError,
    CorruptionError,
    EditOutOfRangeError,
    InvalidEditError,
    NodeNotFoundError,
    OutOfRangeError,
)

_EXTRACTED_AT_ONCE = 1 << 19  # which leaves Ctrl-C its turn
_EDIT_ERRORS: dict[int, type[Exception]] = {
    lib.DT_OUT_OF_RANGE: EditOutOfRangeError,
    lib.DT_BAD_VALUE: InvalidEditError,
}
_dt_tool_ask = lib.dt_tool_ask


class Parts:
    """Each method adds a part. The arrays must be the caller's own, since C trusts them."""

    def __init__(self, length: int) -> None:
        self._buffer = new_buffer()
        self.numbers(length)

    def numbers(self, *numbers: int) -> Self:
        words = np.array(numbers, np.int64)
        checked(lib.dt_put_words(self._buffer, c_int64s(words), len(words)))
        return self

    def bits(self, bits: Bits) -> Self:
        checked(lib.dt_put_bits(self._buffer, c_bytes(bits.packed), bits.length))
        return self

    def blocks(self, bits: Bits) -> Self:
        checked(lib.dt_put_blocks(self._buffer, c_bytes(bits.packed), bits.length))
        return self

    def items(self, items: Array) -> Self:
        items = np.ascontiguousarray(items, np.int64)
        checked(lib.dt_put_items(self._buffer, c_int64s(items), items.size))
        return self

    def sparse(self, items: Array, limit: int) -> Self:
        items = np.ascontiguousarray(items, np.int64)
        checked(lib.dt_put_sparse(self._buffer, c_int64s(items), len(items), limit))
        return self

    def levels(self, symbols: Array, height: int, codes: Array | None = None) -> Self:
        """The symbols are uint8 or uint32, and are overwritten."""
        self.numbers(height, codes is not None)
        table = ffi.NULL if codes is None else ffi.from_buffer("uint64_t[]", codes)
        given = ffi.from_buffer(symbols), symbols.itemsize, len(symbols)
        checked(lib.dt_put_levels(self._buffer, *given, table, height))
        return self

    def codes(self, items: Int64s, orders: Array) -> Int64s:
        """Adds exponential Golomb codes of these orders, and returns where each ends."""
        ends = np.empty(len(items), np.int64)
        given = c_int64s(items), c_bytes(orders), len(items)
        checked(lib.dt_put_codes(self._buffer, *given, c_int64s(ends)))
        return ends

    def words(self) -> Array:
        """Returns the parts end to end, copied so that they have no spare room."""
        return take_array(self._buffer, np.uint64).copy()


def _error(status: int, place: str, arguments: list[int], noun: str) -> Exception:
    if status in (lib.DT_NO_MEMORY, lib.DT_TOO_LARGE):
        return MemoryError(describe(status))
    if status == lib.DT_BAD_RECORD:
        return CorruptionError("its parts do not agree with each other")
    if status in (lib.DT_UNKNOWN_FIRST, lib.DT_UNKNOWN_SECOND):
        unknown = clamp(arguments[status == lib.DT_UNKNOWN_SECOND])
        return NodeNotFoundError(f"{place}there is no {noun} {unknown}")
    error = OutOfRangeError if status == lib.DT_OUT_OF_RANGE else ArgumentError
    return error(f"{place}{', '.join(str(clamp(one)) for one in arguments)}: {describe(status)}")


class Tool(CoreObject):
    """A `dt_tool` that never changes, and so takes no lock."""

    def __init__(
        self, kind: int, words: Array, shape: StaticSequence | None = None, noun: str = "node"
    ) -> None:
        self.words, self.shape, self._noun = words, shape, noun
        opened, view = ffi.new("dt_tool **"), ffi.NULL if shape is None else shape._view
        given = ffi.from_buffer("uint64_t[]", words), len(words), view
        self._require(lib.dt_tool_open(kind, *given, wants_portable_kernels(), opened))
        self._tool = ffi.gc(opened[0], lib.dt_tool_free)
        self.lock, self.tool_address = NO_LOCK, address_of(self._tool)

    def _require(self, status: int) -> None:
        if status != lib.DT_OK:
            raise _error(status, "", [], self._noun)

    def __len__(self) -> int:
        with self.lock:
            return int(lib.dt_tool_length(self._tool))

    @property
    def nbytes(self) -> int:
        with self.lock:
            own: int = lib.dt_tool_nbytes(self._tool)
        return own + self.words.nbytes + (0 if self.shape is None else self.shape.nbytes)

    def ask(self, question: int, *arguments: Any, passing: int = 1) -> Any:
        """Scalars in, a scalar or None out; any array in, an array out.

        In arrays, -1 in one of the first `passing` arguments gives -1.
        """
        for one in arguments:
            if type(one) is not int:
                return self._ask_many(question, arguments, passing)
        try:
            with self.lock:
                result = _dt_tool_ask(self._tool, question, *(*arguments, 0, 0, 0)[:4])
        except OverflowError:
            return self.ask(question, *map(clamp, arguments))
        if result < NONE:
            raise _error(result, "", list(arguments), self._noun)
        return None if result == NONE else result

    def _for_all(
        self, call: Callable[[Any, int, Any], int], shape: tuple[int, ...], arrays: list[Int64s]
    ) -> None:
        """`call` takes the arguments that are left, the first of them, and room for a fault."""

        def call_from(start: int, failed: Any) -> int:
            rests = [c_int64s(one[start:]) for one in arrays]
            return call((rests * 4)[:4], start, failed)

        with self.lock:
            status, item = to_the_end(call_from)
        if status != lib.DT_OK:
            at_fault = [int(array[item]) for array in arrays]
            raise _error(status, place_of_item(item, shape), at_fault, self._noun)

    def _ask_many(self, question: int, arguments: tuple[Any, ...], passing: int) -> Any:
        shape, arrays = broadcast(*arguments)
        if not shape:
            return self.ask(question, *(array.item() for array in arrays))
        results = np.empty(math.prod(shape), np.int64)
        threads = threads_for_queries(len(results))

        def ask_from(given: Any, start: int, failed: Any) -> int:
            rest = len(results) - start, threads, c_int64s(results[start:]), failed
            return int(lib.dt_tool_ask_many(self._tool, question, given, passing, *rest))

        self._for_all(ask_from, shape, arrays)
        return results.reshape(shape)

    def test(self, question: int, first: Any, second: Any) -> Any:
        """A question whose answer is yes or no."""
        answer = self.ask(question, first, second, passing=2)
        return answer == 1

    def lists(self, question: int, *arguments: Any) -> Any:
        """Returns one array for scalars, and Lists for arrays, with an empty list for -1."""
        (shape, arrays), values = broadcast(*arguments), new_buffer()
        offsets = np.zeros(math.prod(shape) + 1, np.int64)

        def list_from(given: Any, start: int, failed: Any) -> int:
            rest = len(offsets) - 1 - start, values, c_int64s(offsets[start + 1 :]), failed
            return int(lib.dt_tool_lists(self._tool, question, given, bool(shape), *rest))

        self._for_all(list_from, shape, arrays)
        return Lists(offsets, take_array(values)) if shape else take_array(values)

    def search(self, patterns: Texts) -> Int64s:
        results = np.empty(len(patterns.sizes), np.int64)
        threads = free_cores() if len(results) > 1 else 1

        def search_from(start: int, failed: Any) -> int:
            starts, sizes, rest = (
                c_int64s(one[start:]) for one in (patterns.starts, patterns.sizes, results)
            )
            some = [[c_bytes(patterns.data), starts, sizes, len(results) - start]]
            return int(lib.dt_tool_search(self._tool, some, threads, rest, failed))

        self._require(to_the_end(search_from)[0])
        return results

    def locate(self, pattern: bytes) -> Int64s:
        found = new_buffer()
        given = c_bytes(pattern), len(pattern), HUGE, free_cores()
        self._require(lib.dt_tool_locate(self._tool, *given, found))
        positions = take_array(found)
        positions.sort()
        return positions

    def extract(self, start: int, stop: int) -> bytes:
        if not 0 <= start <= stop <= len(self):
            raise _error(lib.DT_OUT_OF_RANGE, "", [start, stop], self._noun)
        text = np.empty(stop - start, np.uint8)
        for at in range(start, stop, _EXTRACTED_AT_ONCE):
            end = min(at + _EXTRACTED_AT_ONCE, stop)
            self._require(lib.dt_tool_extract(self._tool, at, end, c_bytes(text[at - start :])))
        return text.tobytes()


class EditableTool(Tool):
    """cffi lets go of the GIL, so every call into it is made under `lock`."""

    def __init__(self, kind: int, words: Array) -> None:
        super().__init__(kind, words)
        self.words, self.lock = np.empty(0, np.uint64), Lock()
        watch(self)

    def is_sound(self) -> bool:
        with self.lock:
            return bool(lib.dt_tool_is_sound(self._tool))

    def edit(self, edit: int, places: Any, values: Any = 0) -> None:
        """Makes the edits in order, all or nothing."""
        shape, arrays = broadcast(places, values)
        first, second = (array.copy() for array in arrays)
        given, done = (edit, c_int64s(first), c_int64s(second)), ffi.new("int64_t *")
        with self.lock:
            try:
                status = lib.DT_PAUSED
                while status == lib.DT_PAUSED:
                    status = lib.dt_tool_edit(self._tool, *given, len(first), done)
                if status != lib.DT_OK:
                    at_fault = [int(first[done[0]]), int(second[done[0]])]
                    shown = at_fault[: 1 if edit == lib.DT_ASK_DELETE else 2]
                    error = _error(status, place_of_item(done[0], shape), shown, self._noun)
                    raise _EDIT_ERRORS.get(status, type(error))(str(error))
            except BaseException:
                checked(lib.dt_tool_undo(self._tool, *given, done))
                raise
