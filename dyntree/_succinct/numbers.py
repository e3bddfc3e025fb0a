"""Partial sums, permutations and range minima."""

import numbers
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import HUGE, Int, Int64s, Ints, as_array, integer, integers
from dyntree._binding import codes
from dyntree._binding.direct import direct
from dyntree._binding.tool_passes import cartesian_tree, list_cycles
from dyntree._binding.tools import Parts, Tool
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._succinct.parts import add_permutation
from dyntree._succinct.tool import Editable, Static, batches, checked_step, naturals

_CYCLE_STEP = 16


class PartialSums(Editable):
    """An editable list of n integers from 0, with their running sums.

    A value v takes about 2 log2(v + 1) + 1 bits, and the sums a third as much again. Building takes
    linear time, and raises FormatError for a negative value or a total of 2**62 or more.

    Examples:
        >>> sizes = dyntree.succinct.PartialSums([5, 0, 7])
        >>> sizes.add(1, 2)
        >>> sizes.sum(2), sizes.search(6)
        (7, 1)
    """

    _kind = codes.TOOL_PARTIAL_SUMS

    def __init__(self, values: ArrayLike = ()) -> None:
        given = naturals(values, "values")
        try:
            self._hold(given)
        except ArgumentError:
            raise FormatError("the values must add up to less than 2**62") from None

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ITEM)
    def __getitem__(self, i: Ints) -> Any:
        """Returns value `i`.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_ITEM, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SUM)
    def sum(self, i: Ints) -> Any:
        """Returns the sum of the values before position `i`, which may be the length.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_SUM, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SEARCH)
    def search(self, x: Ints) -> Any:
        """Returns the greatest `i`, up to the length, for which `sum(i)` is at most `x`.

        Takes O(log n) time. Raises IndexError if `x` is negative.
        """
        return self._core.ask(codes.ASK_SEARCH, x)

    @direct(codes.CALL_TOOL_EDIT, codes.ASK_ADD)
    def add(self, i: Ints, delta: Ints) -> None:
        """Adds `delta`, which may be negative, to value `i`, and returns None.

        Takes O(log n) time. Raises IndexError for a position out of range, and InvalidEditError if
        the value would fall below 0 or the total reach 2**62.
        """
        self._core.edit(codes.ASK_ADD, i, delta)

    @direct(codes.CALL_TOOL_EDIT, codes.ASK_INSERT)
    def insert(self, i: Ints, value: Ints) -> None:
        """Inserts a value before position `i`, which may be the length, and returns None.

        Takes O(log n) time. Raises the errors of `add`.
        """
        self._core.edit(codes.ASK_INSERT, i, value)

    @direct(codes.CALL_TOOL_EDIT, codes.ASK_DELETE)
    def delete(self, i: Ints) -> None:
        """Removes value `i`, and returns None.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        self._core.edit(codes.ASK_DELETE, i)


class Permutation(Static):
    """An order of the numbers from 0 up to n, with its inverse, in (1 + 1 / step) n log2(n) bits.

    The inverse follows a cycle, along which every `step`-th number points back to the one before.
    Building takes linear time, and raises FormatError unless each number occurs once.

    Examples:
        >>> order = dyntree.succinct.Permutation([2, 0, 1])
        >>> order[0], order.inverse(2), order.power(0, 10**30)
        (2, 0, 2)
    """

    _kind = codes.TOOL_PERMUTATION

    def __init__(self, values: ArrayLike, step: Int = 16) -> None:
        given = naturals(values, "values")
        counts = np.bincount(np.minimum(given, len(given)), minlength=len(given))[: len(given)]
        if not counts.all():
            raise FormatError(f"it is no permutation: {counts.argmin()} is missing from the values")
        self._hold(add_permutation(Parts(len(given)), given, checked_step(step, len(given))))

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ITEM)
    def __getitem__(self, i: Ints) -> Any:
        """Returns value `i`.

        Takes constant time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_ITEM, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_INVERSE)
    def inverse(self, i: Ints) -> Any:
        """Returns the position of the value `i`.

        Takes O(step) time. Raises IndexError for a value out of range.
        """
        return self._core.ask(codes.ASK_INVERSE, i)

    @cached_property
    def _cycles(self) -> Tool:

        self.check()  # listing the cycles trusts that it is a permutation
        order, starts = list_cycles(self[np.arange(len(self))])
        parts = add_permutation(Parts(len(self)), order, checked_step(_CYCLE_STEP, len(self)))
        return Tool(codes.TOOL_CYCLES, parts.sparse(starts, len(self) + 1).words())

    def power(self, i: Ints, k: Ints) -> Any:
        """Returns where `i` leads if the permutation is applied `k` times, or its inverse -`k`.

        Takes constant time for any `k`. The first call takes linear time to list the cycles, which
        doubles `nbytes`. Raises IndexError for a position out of range.
        """
        steps: Any = integers(k)
        if np.any(steps >= HUGE) or np.any(steps <= -HUGE):
            lengths = np.array(self._cycles.ask(codes.ASK_CYCLE_LENGTH, i), object)
            steps = np.frompyfunc(integer, 1, 1)(np.array(k, object)) % lengths
        return self._cycles.ask(codes.ASK_POWER, i, steps)

    @property
    def nbytes(self) -> int:
        """All the bytes of memory that it holds. Takes constant time."""
        return self._core.nbytes + (self._cycles.nbytes if "_cycles" in vars(self) else 0)

    def _agrees(self) -> bool:
        return all(np.array_equal(self.inverse(self[some]), some) for some in batches(len(self)))


def _ordering_keys(values: Any) -> Int64s:
    """Integers that compare as some real numbers do."""
    array = as_array(values)
    if array.dtype.kind == "f" and isinstance(values, list | tuple) and (abs(array) > 2**52).any():
        array = np.array(values, object)  # NumPy would round the integers among them
    are_real = array.dtype.kind in "biuf" or (
        array.dtype == object and all(isinstance(one, numbers.Real) for one in array.flat)
    )
    if array.ndim != 1 or not are_real:
        raise ArgumentTypeError("values must be a one-dimensional array of real numbers")
    if (is_nan := array != array).any():
        raise FormatError(f"item {is_nan.argmax()} is NaN, which has no place in an order")
    if array.dtype == object or array.itemsize > 8:
        return np.unique(array, return_inverse=True)[1]
    if array.dtype.kind == "f":
        bits = (array.astype(np.float64) + 0.0).view(np.int64)
        return np.asarray(bits ^ (bits >> 63 & np.iinfo(np.int64).max))
    return array.astype(np.int64) ^ (np.iinfo(np.int64).min if array.dtype.kind == "u" else 0)


class RangeMin(Static):
    """Where the least value lies in any range of n real numbers, in about 2.4 bits for each.

    It keeps the shape of their Cartesian tree, and not the values. Building takes linear time, and
    raises FormatError for NaN.

    Examples:
        >>> dyntree.succinct.RangeMin([3, 0.5, 9, 0.5, -2]).argmin(0, 4)
        1
    """

    _kind = codes.TOOL_RANGE_MIN

    def __init__(self, values: ArrayLike) -> None:
        keys = _ordering_keys(values)
        self._hold(Parts(len(keys)), cartesian_tree(keys))

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ARGMIN)
    def argmin(self, i: Ints, j: Ints) -> Any:
        """Returns the first position from `i` up to `j` that has the least value.

        Takes O(log n) time. Raises IndexError if the range is empty or out of bounds.
        """
        return self._core.ask(codes.ASK_ARGMIN, i, j, passing=2)
