"""Searches among points and straight segments. A point is the complex number x + iy."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._binding.core import c_int64s, checked, ffi, lib, new_buffer, take_array


def _c_floats(numbers: Array, dtype: Any = np.complex128) -> Any:
    return ffi.from_buffer("double[]", np.ascontiguousarray(numbers, dtype))


def sweep(points: Array, ends: Int64s) -> Int64s | complex:
    """As dt_sweep: the segment below each point, or else where two segments clash."""
    below, clash = np.empty(len(points), np.int64), ffi.new("double[2]")
    segments = c_int64s(np.ascontiguousarray(ends)), len(ends)
    status = lib.dt_sweep(_c_floats(points), len(points), *segments, c_int64s(below), clash)
    if status == lib.DT_NOT_PLANAR:
        return complex(*clash)
    checked(status)
    return below


def near_pairs(points: Array, starts: Array, ends: Array, reaches: Array) -> tuple[Int64s, Int64s]:
    """Returns each segment with each point in its reach, and with some that are a little beyond."""
    # Points that lie close must stand close, so they go by y within slabs of x.
    by_x, slab = np.argsort(points.real, kind="stable"), 2 << len(points).bit_length() // 2
    order = by_x[np.lexsort([points.imag[by_x], np.arange(len(points)) // slab])]
    given = _c_floats(points[order]), len(points), _c_floats(starts), _c_floats(ends)
    rest = (
        _c_floats(reaches, np.float64),
        len(starts),
        (pairs := new_buffer()),
        ffi.new("int64_t *"),
    )
    while (status := lib.dt_near_points(*given, *rest)) == lib.DT_PAUSED:
        pass
    checked(status)
    segments, found = take_array(pairs).reshape(-1, 2).T
    return segments, order[found]
