"""The scalar-or-array rule, and small helpers on arrays."""

import operator
from bisect import bisect_left
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dyntree._errors import ArgumentError, ArgumentTypeError

Array: TypeAlias = NDArray[Any]
Int64s: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]
Int: TypeAlias = int | np.integer[Any]
Ints: TypeAlias = ArrayLike
# What one cell of a column takes.
Value: TypeAlias = (
    str | bytes | complex | Decimal | date | timedelta | UUID | dict[str, Any] | np.generic | None
)

NONE = -1
# Beyond any id or position, with room to add to it.
HUGE = 1 << 62
# For up to so many items, a loop in Python is quicker than several calls to NumPy.
FEW = 32
NO_IDS: Int64s = np.zeros(0, np.int64)


def clamp(number: int) -> int:
    return max(-HUGE, min(number, HUGE))


def integer(value: object) -> int:
    if not isinstance(value, bool | np.bool_):
        try:
            return operator.index(value)  # type: ignore[arg-type]
        except TypeError:
            pass
    hint = ""
    if isinstance(value, str):
        hint = "; a lookup gives the id for a name"
    elif value is None:
        hint = "; None means no such node, and where the top level is allowed, it is dyntree.TOP"
    raise ArgumentTypeError(f"expected an integer, not {type(value).__name__}{hint}")


def checked_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ArgumentTypeError(f"{name} is True or False, not {type(value).__name__}")
    return bool(value)


def as_array(value: object) -> Array:
    try:
        return np.asarray(value)
    except ValueError:
        raise ArgumentTypeError("expected an array, not lists of unequal length") from None


def integers(value: object) -> int | Int64s:
    """An int for a scalar, else an array of the same shape."""
    if type(value) is int:
        return value
    if isinstance(value, np.integer) and not isinstance(value, np.timedelta64):
        return int(value)
    array = as_array(value)
    if array.ndim == 0:
        return integer(value)
    if array.dtype == object:
        items = [clamp(integer(item)) for item in array.flat]
        return np.array(items, np.int64).reshape(array.shape)
    if isinstance(value, list | tuple) and not {bool, np.bool_}.isdisjoint(map(type, value)):
        raise ArgumentTypeError("expected integers, not bool")
    if array.size and array.dtype.kind not in "iu":
        raise ArgumentTypeError(f"expected integers, not an array of {array.dtype}")
    if array.dtype.kind == "u" and array.dtype.itemsize == 8:
        array = np.minimum(array, np.uint64(HUGE))
    return array.astype(np.int64, copy=False)


def common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(shapes)) == 1:
        return shapes[0]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = " and ".join(map(str, shapes))
        raise ArgumentError(f"arrays of shapes {listed} do not go together") from None


def shape_of(value: int | Array | None) -> tuple[int, ...]:
    return value.shape if isinstance(value, np.ndarray) else ()


def flatten(value: int | Int64s, shape: tuple[int, ...] | None = None) -> Int64s:
    """One dimension, contiguous and aligned as C needs it, after broadcasting to `shape`."""
    array = np.array(clamp(value), np.int64) if isinstance(value, int) else value
    if shape is not None and array.shape != shape:
        array = np.broadcast_to(array, shape)
    array = array.ravel()
    return array if array.flags.aligned else array.copy()


def starts_of(sizes: Int64s) -> Int64s:
    """Where each of some stretches starts when they are laid end to end."""
    return np.cumsum(sizes) - sizes


def ranges(starts: Int64s, sizes: Int64s) -> Int64s:
    """The numbers of several ranges, end to end."""
    return np.repeat(starts - starts_of(sizes), sizes) + np.arange(sizes.sum())


def distinct(numbers: Array) -> Array:
    """As np.unique, which is many times slower on integers since it hashes them."""
    ordered = np.sort(numbers)
    is_first = np.ones(len(ordered), bool)
    is_first[1:] = ordered[1:] != ordered[:-1]
    return ordered[is_first]


def places_of(wanted: Int64s, known: Int64s) -> Int64s:
    """Returns some place of each wanted number among the known, or NONE. None is below -2."""
    if (limit := int(known.max(initial=0)) + 1) < 1 << 12 or limit < 4 * (len(known) + len(wanted)):
        table = np.full(limit + 3, NONE, np.min_scalar_type(-len(known) - 1))
        table[known] = np.arange(len(known), dtype=table.dtype)
        return table[np.minimum(wanted, limit)].astype(np.int64)
    order = np.argsort(known)
    near = order.take(known[order].searchsorted(wanted), mode="clip")
    return np.where(known[near] == wanted, near, NONE)


def are_in(wanted: Int64s, known: Int64s) -> Bools:
    """As np.isin, which is several times slower."""
    return np.asarray(places_of(wanted, known) != NONE)


def longest_rise(numbers: Int64s) -> Int64s:
    """The indexes of a longest increasing subsequence."""
    if (np.diff(numbers) > 0).all():
        return np.arange(len(numbers))
    tails, tail_indexes, previous = list[int](), [NONE], []
    for index, number in enumerate(numbers.tolist()):
        length = bisect_left(tails, number)
        previous.append(tail_indexes[length])
        tails[length : length + 1], tail_indexes[length + 1 : length + 2] = [number], [index]
    rise = [tail_indexes[-1]]
    while previous[rise[-1]] != NONE:
        rise.append(previous[rise[-1]])
    return np.array(rise[::-1])


def positions_among(ids: Int64s, wanted: Int64s) -> Int64s:
    """Closes the gaps that edits leave in sorted ids."""
    return wanted if not len(ids) or ids[-1] < len(ids) else np.searchsorted(ids, wanted)


def broadcast(*arguments: object) -> tuple[tuple[int, ...], list[Int64s]]:
    """The common shape of some integers or arrays of them, and each in that shape, flattened."""
    given = list(map(integers, arguments))
    shape = common_shape(*map(shape_of, given))
    return shape, [flatten(one, shape) for one in given]


def picked(numbers: Int64s, places: Int64s) -> Int64s:
    """Returns the numbers at some places, and NONE for the place NONE."""
    if not len(numbers):
        return np.full(len(places), NONE)
    found = numbers.take(places)
    found[places == NONE] = NONE
    return found


def flagged(flags: Bools, places: Int64s) -> Bools:
    """Returns the flags at some places, and False for the place NONE."""
    return np.append(flags, False).take(places)


def flags_at(places: Int64s, count: int) -> Bools:
    """Returns so many flags, which are true at the places. NONE is no place."""
    flags = np.zeros(count + 1, bool)
    flags[places] = True
    return flags[:-1]
