"""The one door to the C core."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dyntree._base.arrays import Array
from dyntree._errors import ArgumentError

try:
    from dyntree._binding._native import ffi, lib
except ModuleNotFoundError as missing:
    if missing.name == "dyntree._binding._native":
        missing.msg = (
            f"{Path(__file__).parents[1]} is dyntree's source, with no compiled core. Run Python "
            "from another folder to use an installed copy, or install this with `pip install -e .`"
        )
    raise

__all__ = ["ffi", "lib"]

# Python handles Ctrl-C only between calls, so none is to last much longer than this.
TIME_SLICE = 50_000_000
lib.dt_set_time_slice(TIME_SLICE)

_WORTH_TAKING = 1 << 16
_WORTH_SHARING = 1 << 12
_ADDRESS = ffi.typeof("uintptr_t")
_BUFFER = ffi.typeof("dt_buffer *")
_INT64S = ffi.typeof("int64_t[]")
_BYTES = ffi.typeof("uint8_t[]")
# As ffi.new, but it leaves the memory as it finds it, which is quicker.
new_room = ffi.new_allocator(should_clear_after_alloc=False)


def c_int64s(array: Array | None) -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(_INT64S, array)


def c_bytes(data: Array | bytes | bytearray | memoryview) -> Any:
    return ffi.from_buffer(_BYTES, data)


def address_of(pointer: Any) -> int:
    return int(ffi.cast(_ADDRESS, pointer))


def contents(buffer: Any) -> bytes:
    return bytes(ffi.buffer(buffer.data, buffer.size)) if buffer.size else b""


def describe(status: int) -> str:
    return str(ffi.string(lib.dt_status_message(status)), "ascii")


def checked(result: int) -> int:
    """Raises for a failure of a call whose arguments need no explaining."""
    if result >= lib.DT_NONE:
        return result
    if result in (lib.DT_NO_MEMORY, lib.DT_TOO_LARGE):
        raise MemoryError(describe(result))
    raise ArgumentError(describe(result))


def to_the_end(call: Callable[[int, Any], int]) -> tuple[int, int]:
    """Repeats `call(first_item, failed)` while it pauses. Gives the status and the bad item."""
    start, failed = 0, ffi.new("int64_t *")
    while (status := call(start, failed)) == lib.DT_PAUSED:
        start += failed[0]
    return status, start + failed[0]


def take_array(buffer: Any, dtype: Any = np.int64) -> Array:
    """The buffer's content. A large one hands its memory over, and is left empty."""
    if not (size := buffer.size):
        return np.empty(0, dtype)
    if size < _WORTH_TAKING:
        return np.frombuffer(bytearray(ffi.buffer(buffer.data, size)), dtype)
    data, buffer.data, buffer.size, buffer.capacity = buffer.data, ffi.NULL, 0, 0
    memory = ffi.gc(data, lib.dt_data_free)  # a destructor in Python would swallow Ctrl-C
    return np.frombuffer(ffi.buffer(memory, size), dtype)


def new_buffer() -> Any:
    """Returns a dt_buffer that is freed with its last reference."""
    return ffi.gc(ffi.new(_BUFFER), lib.dt_buffer_free)


def owned(pointer: Any, free: Any) -> Any:
    if not pointer:
        raise MemoryError(describe(lib.DT_NO_MEMORY))
    return ffi.gc(pointer, free)


def free_cores() -> int:
    """The most threads that one call may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cap = os.environ.get("DYNTREE_THREADS") or str(lib.DT_MOST_THREADS)
    if not cap.isdecimal() or int(cap) < 1:
        raise ArgumentError(f"DYNTREE_THREADS must be a whole number from 1 up, not {cap!r}")
    return int(min(cores or 1, int(cap), lib.DT_MOST_THREADS))


def threads_for_queries(count: int) -> int:
    return free_cores() if count >= _WORTH_SHARING else 1
