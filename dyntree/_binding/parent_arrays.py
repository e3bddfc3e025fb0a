"""Linear passes over a tree that is held as each node's parent."""

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s
from dyntree._base.bits import Bits, depths_of_parens
from dyntree._binding.core import c_bytes, c_int64s, checked, ffi, lib
from dyntree._errors import SumOverflowError

FOLDS = {"sum": lib.DT_SUM, "min": lib.DT_MIN, "max": lib.DT_MAX, "count": lib.DT_SUM}
_CELLS_PER_CALL = 1 << 23
_NUMBERS = {"int64": lib.DT_INT64, "uint64": lib.DT_UINT64, "float64": lib.DT_FLOAT64}


def parens_of_parents(parents: Int64s) -> tuple[Bits, Int64s]:
    """The parentheses, and the indexes in preorder; short of some if there is a cycle.

    Parents must lie in [-1, len(parents)).
    """
    count = len(parents)
    packed, preorder = np.zeros(count // 4 + 1, np.uint8), np.empty(count, np.int64)
    reached = lib.dt_parents_to_parens(
        c_int64s(parents), count, c_bytes(packed), c_int64s(preorder)
    )
    return Bits(packed, 2 * checked(reached)), preorder[:reached]


def find_cycle(parents: Int64s, reached: Int64s) -> list[int]:
    """The indexes on a cycle, given those that hang from a root."""
    is_reached = np.zeros(len(parents), bool)
    is_reached[reached] = True
    node, seen = int(np.argmin(is_reached)), dict[int, int]()
    while node not in seen:
        seen[node] = len(seen)
        node = int(parents[node])
    return list(seen)[seen[node] :]


def parents_of_parens(parens: Bits) -> Int64s:
    """Each node's parent, both as preorder numbers. The parentheses must be balanced."""
    parents = np.empty(parens.length // 2, np.int64)
    lib.dt_parens_to_parents(c_bytes(parens.packed), parens.length, c_int64s(parents), ffi.NULL)
    return parents


def postorder_of_parens(parens: Bits) -> Int64s:
    parents, postorder = np.full((2, parens.length // 2), NONE, np.int64)
    lib.dt_parens_to_parents(
        c_bytes(parens.packed), parens.length, c_int64s(parents), c_int64s(postorder)
    )
    return postorder


def fold_up(parents: Int64s, numbers: Array, how: str) -> Array:
    """Folds each number into its parent's, in place. A parent precedes its children."""
    buffer, number = ffi.from_buffer(numbers), _NUMBERS[numbers.dtype.name]
    if lib.dt_fold_up(c_int64s(parents), len(parents), FOLDS[how], number, buffer) != lib.DT_OK:
        raise SumOverflowError(f"a sum does not fit in {numbers.dtype}")
    return numbers


def sum_down(parents: Int64s, floats: Array) -> None:
    """Adds to each number those of all its ancestors."""
    lib.dt_sum_down(c_int64s(parents), len(parents), ffi.from_buffer("double[]", floats))


def distances_between(parents: Int64s, weights: Array, chosen: Int64s) -> Array:
    """A square of floats, with NaN across roots. A parent precedes its children."""
    square, step = (
        np.empty((len(chosen),) * 2),
        _CELLS_PER_CALL // (len(parents) + len(chosen) + 1) + 1,
    )
    tree = c_int64s(parents), ffi.from_buffer("double[]", weights), len(parents)
    for start in range(0, len(chosen), step):
        rows, cells = (start, min(start + step, len(chosen))), ffi.from_buffer("double[]", square)
        checked(lib.dt_distance_rows(*tree, c_int64s(chosen), len(chosen), *rows, cells))
    return square


def inherit(parents: Int64s, values: Int64s) -> None:
    """Replaces each NONE by the nearest value above it."""
    lib.dt_inherit(c_int64s(parents), len(parents), c_int64s(values))


def add_by_group(groups: Int64s, values: Int64s, sums: Int64s) -> bool:
    """Says whether all sums stayed within 64 bits. Each group must have a place in `sums`."""
    assert len(groups) == len(values)
    return bool(
        lib.dt_add_by_group(c_int64s(groups), c_int64s(values), len(values), c_int64s(sums))
    )


def in_falling_families(parents: Int64s, places: Int64s) -> Bools:
    """Says which items have a parent among whose items the places do not rise."""
    assert len(parents) == len(places) and parents.min(initial=0) >= NONE
    lasts = np.zeros(parents.max(initial=NONE) + 2, np.int64)
    falls = np.zeros(len(lasts), bool)
    lib.dt_flag_falls(
        c_int64s(parents),
        c_int64s(places),
        len(parents),
        c_int64s(lasts),
        ffi.from_buffer("bool[]", falls),
    )
    return falls[parents + 1] if falls.any() else np.zeros(len(parents), bool)


def parents_of_levels(levels: Int64s) -> Int64s:
    """Each item's parent is the nearest one before it whose level is less."""
    levels, parents = np.ascontiguousarray(levels, np.int64), np.empty(len(levels), np.int64)
    lib.dt_levels_to_parents(c_int64s(levels), len(levels), c_int64s(parents))
    return parents


def unary_degrees(parens: Bits, *, by_level: bool) -> Bools:
    """Returns the number of roots and then each node's degree, as that many ones and a zero."""
    parents = parents_of_parens(parens)
    degrees = np.bincount(parents + 1, minlength=len(parents) + 1)
    if by_level:
        degrees[1:] = degrees[1:][np.argsort(depths_of_parens(parens), kind="stable")]
    bits = np.ones(2 * len(parents) + 1, bool)
    bits[np.cumsum(degrees + 1) - 1] = False
    return bits
