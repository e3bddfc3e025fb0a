"""The queries of the core, on any sequence."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dyntree._base.arrays import (
    HUGE,
    NONE,
    Int64s,
    clamp,
    common_shape,
    flatten,
    integers,
    shape_of,
)
from dyntree._base.bits import Bits
from dyntree._base.top import node_or_top
from dyntree._binding.core import (
    c_int64s,
    checked,
    contents,
    describe,
    ffi,
    lib,
    new_buffer,
    new_room,
    threads_for_queries,
    to_the_end,
)
from dyntree._binding.direct import CoreObject
from dyntree._errors import (
    ArgumentError,
    ArgumentTypeError,
    FormatError,
    NodeNotFoundError,
    OutOfRangeError,
)

# No step of a climb takes over a microsecond or two, so this many leave Ctrl-C its turn.
_BATCH = 1 << 17

_INT64, _buffer, _from_buffer = np.dtype(np.int64), ffi.buffer, np.frombuffer
_SHORT = 32
_SHORT_LIST = ffi.typeof(f"int64_t[{_SHORT}]")
_ABSENT: int = lib.DT_ABSENT
_dt_query, _dt_list_nodes = lib.dt_query, lib.dt_list_nodes
_TESTS = frozenset({lib.DT_CONTAINS, lib.DT_IS_LEAF, lib.DT_IS_ANCESTOR})
_TAKE_TWO = frozenset(
    [*range(lib.DT_CHILD, lib.DT_IS_ANCESTOR + 1), *range(lib.DT_PAIR_LCA, lib.DT_QUERY_COUNT)]
)


def wants_portable_kernels() -> bool:
    choice = os.environ.get("DYNTREE_KERNELS", "")
    if choice not in ("", "portable"):
        raise ArgumentError(f"DYNTREE_KERNELS must be 'portable' or unset, not {choice!r}")
    return choice == "portable"


def node_argument(node: int | None) -> int:
    """Returns a node as the core takes it, where no id may pass for DT_ABSENT."""
    return _ABSENT if node is None else node if 0 <= node < HUGE else NONE


def place_of_item(index: int, shape: tuple[int, ...]) -> str:
    if not shape:
        return ""
    place = ", ".join(str(part) for part in np.unravel_index(index, shape))
    return f"item [{place}]: "


class View(CoreObject):
    """A `dt_view`. cffi lets go of the GIL, so every call into it is made under `lock`."""

    _view: Any
    has_ids: bool
    noun, plural = "node", "nodes"  # what its ids stand for
    is_nested = True  # False if its ids are on the marks of edges, and not on parentheses

    def __len__(self) -> int:
        with self.lock:
            return checked(lib.dt_length(self._view))

    @property
    def next_id(self) -> int:
        with self.lock:
            return checked(lib.dt_next_id(self._view))

    @property
    def kernels(self) -> str:
        return str(ffi.string(lib.dt_kernel_name(self._view)), "ascii")

    @property
    def nbytes(self) -> int:
        raise NotImplementedError

    @property
    def block_bits(self) -> int:
        raise NotImplementedError

    def find_fault(self) -> str | None:
        """Names the first broken invariant, balance of parentheses apart."""
        raise NotImplementedError

    def query(self, kind: int, first: Any, second: Any = 0) -> Any:
        """Scalars in, a scalar or None out; any array in, an array out."""
        if type(first) is not int or type(second) is not int:
            return self._query_converted(kind, first, second)
        try:
            with self.lock:
                result = _dt_query(self._view, kind, first, second)
        except OverflowError:
            return self.query(kind, clamp(first), clamp(second))
        if result >= 0:
            return result == 1 if kind in _TESTS else result
        if result == NONE:
            return None
        raise self._error(result, "", [first, second] if kind in _TAKE_TWO else [first])

    def _query_converted(self, kind: int, first: object, second: object) -> Any:
        given = [integers(first), integers(second)] if kind in _TAKE_TWO else [integers(first)]
        shape = common_shape(*map(shape_of, given))
        if not shape:
            return self.query(kind, *map(int, given))
        arrays = [flatten(one, shape) for one in given]
        results, threads = np.empty(len(arrays[0]), np.int64), threads_for_queries(len(arrays[0]))

        def query_from(start: int, failed: Any) -> int:
            *given, rest = (c_int64s(one[start:]) for one in (arrays[0], arrays[-1], results))
            count = len(results) - start
            return int(lib.dt_query_many(self._view, kind, *given, count, threads, rest, failed))

        with self.lock:
            status, item = to_the_end(query_from)
        if status != lib.DT_OK:
            at_fault = [int(array[item]) for array in arrays] if len(results) else []
            raise self._error(status, place_of_item(item, shape) if at_fault else "", at_fault)
        return (results == 1 if kind in _TESTS else results).reshape(shape)

    def _error(self, status: int, place: str, arguments: list[int]) -> Exception:
        if status in (lib.DT_NO_MEMORY, lib.DT_TOO_LARGE):
            return MemoryError(describe(status))
        if status in (lib.DT_UNKNOWN_FIRST, lib.DT_UNKNOWN_SECOND):
            node = arguments[status == lib.DT_UNKNOWN_SECOND]
            return self.unknown(node, place)
        error = OutOfRangeError if status == lib.DT_OUT_OF_RANGE else ArgumentError
        return error(
            f"{place}{', '.join(str(clamp(one)) for one in arguments)}: {describe(status)}"
        )

    def unknown(self, node: int, place: str = "") -> NodeNotFoundError:
        shown = f"{node}" if abs(node) < HUGE else "of that size"
        return NodeNotFoundError(f"{place}there is no {self.noun} with id {shown}")

    def one_id(self, node: object) -> int:
        """Returns an id that must be a scalar."""
        given = node if type(node) is int else integers(node)
        if not isinstance(given, int):
            raise ArgumentTypeError(f"expected one {self.noun}, not an array")
        return given

    def one_id_or_top(self, node: object) -> int | None:
        """Does what `one_id` does, but returns None for TOP."""
        if type(node) is int:
            return node
        return None if node_or_top(node) is None else self.one_id(node)

    def one_node(self, node: object) -> int:
        """Returns an id that must be a scalar, and alive."""
        given = self.one_id(node)
        if not self.query(lib.DT_CONTAINS, given):
            raise self.unknown(given)
        return given

    def require_nodes(self, nodes: Int64s) -> None:
        """Refuses unknown ids, -1 among them."""
        alive = self.query(lib.DT_CONTAINS, nodes)
        if not alive.all():
            raise self.unknown(int(nodes.flat[np.argmin(alive)]))

    def root_count(self) -> int:
        with self.lock:
            return checked(_dt_list_nodes(self._view, lib.DT_CHILDREN, _ABSENT, 0, ffi.NULL, 0))

    def list_nodes(self, kind: int, first: int | None, second: int = 0) -> Int64s:
        """Returns a list of a dt_list_kind. A short one takes one call, and a longer one two."""
        node, other, room = node_argument(first), node_argument(second), new_room(_SHORT_LIST)
        with self.lock:
            count = _dt_list_nodes(self._view, kind, node, other, room, _SHORT)
            if 0 <= count <= _SHORT:
                return _from_buffer(_buffer(room), _INT64, count)
            if count < 0:
                raise self._error(count, "", [first or 0, second])
            nodes = np.empty(count, np.int64)
            checked(_dt_list_nodes(self._view, kind, node, other, c_int64s(nodes), count))
        return nodes

    def climb(self, nodes: int | Int64s, steps: int | Int64s) -> Int64s:
        """Returns, for each node in turn, that many nodes: itself, its parent and so on."""
        starts, counts = flatten(nodes), flatten(steps)
        visited, item, done = np.empty(counts.sum(), np.int64), 0, 0
        with self.lock:
            while item < len(starts):
                totals = np.cumsum(counts[item : item + _BATCH])
                count = max(int(totals.searchsorted(_BATCH, "right")), 1)
                parts = map(c_int64s, (starts[item:], counts[item:]))
                checked(lib.dt_climb(self._view, *parts, count, c_int64s(visited[done:])))
                item, done = item + count, done + int(totals[count - 1])
        return visited

    def read_bits(self, start: int, stop: int) -> Bits:
        words = np.empty((stop - start + 63) // 64, np.uint64)
        with self.lock:
            checked(lib.dt_read_bits(self._view, start, stop, ffi.from_buffer("uint64_t[]", words)))
        return Bits(words.view(np.uint8), stop - start)

    def all_bits(self) -> Bits:
        with self.lock:
            return self.read_bits(0, len(self))

    def read_ids(self, preorder: int, count: int) -> Int64s:
        ids = np.empty(count, np.int64)
        with self.lock:
            checked(lib.dt_read_ids(self._view, preorder, count, c_int64s(ids)))
        return ids

    def pieces(self, spans: Iterable[tuple[int, int]]) -> Iterator[bytes]:
        """The bits and ids of each range, encoded."""
        buffer = new_buffer()
        for start, stop in spans:
            buffer.size = 0
            with self.lock:
                checked(lib.dt_write_piece(self._view, start, stop, buffer))
            yield contents(buffer)

    def piece(self, start: int, stop: int) -> bytes:
        [piece] = self.pieces([(start, stop)])
        return piece

    def require_balance(self) -> None:
        with self.lock:
            at, length = checked(lib.dt_find_imbalance(self._view)), len(self)
            if at == length:
                excess = self.query(lib.DT_EXCESS, at - 1)
                opening = self.query(lib.DT_BACKWARD_SEARCH, at, -1)
                raise FormatError(f"position {opening}: a '(' is never closed ({excess} in all)")
        if at != NONE:
            raise FormatError(f"position {at}: a ')' has no '(' to match")
