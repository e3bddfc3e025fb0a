"""Lists of numbers, end to end."""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s, as_array, integers
from dyntree._errors import ArgumentTypeError, FormatError


class Lists(NamedTuple):
    """Lists of integers, end to end: list i is `values[offsets[i] : offsets[i + 1]]`.

    A query that gives a list gives this named tuple of two arrays when it is asked about an array.

    Examples:
        >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
        >>> offsets, values = square.neighbors([1, 3])
        >>> sorted(values[offsets[1] : offsets[2]].tolist())
        [0, 2]
    """

    offsets: Int64s
    values: Int64s


def vector(given: object, name: str) -> Int64s:
    array = integers(given)
    if isinstance(array, int) or array.ndim != 1:
        raise ArgumentTypeError(f"{name} must be a one-dimensional array")
    return array


def offsets_of(sizes: Int64s) -> Int64s:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes)])


def owners_of(offsets: Any) -> Int64s:
    """Which list each value is in."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def successors_in(offsets: Int64s) -> Int64s:
    """For each value, the index of the next one round its list."""
    following, is_filled = np.arange(1, offsets[-1] + 1), np.diff(offsets) > 0
    following[offsets[1:][is_filled] - 1] = offsets[:-1][is_filled]
    return following


def rising_offsets(given: object, total: int) -> Int64s:
    """A copy, since C trusts what is checked here."""
    offsets = vector(given, "offsets").copy()
    if not len(offsets) or offsets[0] != 0 or offsets[-1] != total:
        raise FormatError(f"the offsets must run from 0 to {total}")
    if (falls := offsets[1:] < offsets[:-1]).any():
        raise FormatError(f"offset {np.argmax(falls) + 1} is below the one before it")
    return offsets


def as_lists(given: Any, name: str) -> Lists:
    """From Lists, a two-dimensional array, or a list of lists."""
    if isinstance(given, Lists):
        values = vector(given.values, "values")
        return Lists(rising_offsets(given.offsets, len(values)), values)
    if getattr(given, "ndim", 0) == 2:
        count, size = given.shape
        return Lists(np.arange(count + 1) * size, vector(as_array(given).ravel(), name))
    try:
        rows = list(given)
        sizes, items = np.fromiter(map(len, rows), np.int64), list(chain.from_iterable(rows))
    except TypeError:
        raise ArgumentTypeError(f"{name} must be a list of lists of integers") from None
    return Lists(offsets_of(sizes), vector(items, f"each of the {name}"))
