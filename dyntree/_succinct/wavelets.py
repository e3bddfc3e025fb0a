"""Sequences of symbols with rank and select, and the grids and relations that are made of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import HUGE, Int, Int64s, Ints, checked_flag, integer
from dyntree._binding import codes
from dyntree._binding.direct import direct
from dyntree._binding.tools import Parts
from dyntree._errors import ArgumentError
from dyntree._succinct.parts import add_coded_matrix, add_matrix
from dyntree._succinct.tool import Editable, Static, Wrapper, naturals

_SYMBOLS = 1 << 32
_IS_CODED_AT = 2


class _Symbols(Wrapper):
    _noun = "symbols"

    def _require_order(self) -> None:
        pass

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ITEM)
    def __getitem__(self, i: Ints) -> Any:
        """Returns the symbol at position `i`.

        Takes O(log s) time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_ITEM, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_RANK)
    def rank(self, c: Ints, i: Ints) -> Any:
        """Returns how often the symbol `c` occurs before position `i`, which may be the length.

        Takes O(log s) time. Raises IndexError for a position out of range or a negative symbol.
        """
        return self._core.ask(codes.ASK_RANK, c, i, passing=2)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SELECT)
    def select(self, c: Ints, k: Ints) -> Any:
        """Returns the position of the symbol `c` that has `k` others before it.

        Takes O(log s) time. Raises IndexError if there is none.
        """
        return self._core.ask(codes.ASK_SELECT, c, k, passing=2)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_COUNT)
    def count(self, i: Ints, j: Ints, low: Ints, high: Ints) -> Any:
        """Returns how many symbols from position `i` up to `j` are from `low` up to `high`.

        Takes O(log s) time. Raises IndexError for positions out of range or out of order.
        """
        self._require_order()
        return self._core.ask(codes.ASK_COUNT, i, j, low, high, passing=2)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_QUANTILE)
    def quantile(self, i: Ints, j: Ints, k: Ints) -> Any:
        """Returns item `k` of the symbols from position `i` up to `j`, if those were sorted.

        Takes O(log s) time. Raises IndexError unless the range has such an item.
        """
        self._require_order()
        return self._core.ask(codes.ASK_QUANTILE, i, j, k, passing=3)


class StaticWaveletTree(Static, _Symbols):
    """A `WaveletTree` that cannot be edited, in 1.14 n log2(s) bits, and with quicker queries.

    With `huffman`, frequent symbols get shorter codes. It then takes 1.14 times their entropy and
    about 20 bytes for each different one, and `count` and `quantile` raise ValueError.
    """

    _kind = codes.TOOL_WAVELET

    def __init__(self, symbols: ArrayLike = (), huffman: bool = False) -> None:
        checked_flag("huffman", huffman)
        given = naturals(symbols, "symbols", _SYMBOLS)
        if not huffman:
            self._hold(add_matrix(Parts(len(given)), given))
            return
        if (most := int(given.max(initial=0))) <= len(given):
            alphabet = np.arange(most + 1)
        else:
            alphabet, given = np.unique(given, return_inverse=True)
        counts = np.bincount(given, minlength=len(alphabet))
        self._hold(add_coded_matrix(Parts(len(given)), given.astype(np.uint32), alphabet, counts))

    def _require_order(self) -> None:
        if self._core.words[_IS_CODED_AT]:
            raise ArgumentError("with huffman=True the symbols have no order to count or rank by")


class WaveletTree(Editable, _Symbols):
    """An editable sequence of n symbols, which are integers below some s of up to 2**32.

    It takes about 1.3 n log2(s) bits, with log2(s) rounded up to a multiple of 4. Its costs have a
    further factor of log n, to a base of about 50. Building takes linear time, and raises
    FormatError for a symbol out of range.

    Examples:
        >>> word = dyntree.succinct.WaveletTree(b"banana")
        >>> word.insert(0, ord("a"))
        >>> word.rank(ord("a"), 5), chr(word.quantile(0, 7, 6))
        (3, 'n')
    """

    _kind = codes.TOOL_EDITABLE_WAVELET

    def __init__(self, symbols: ArrayLike = ()) -> None:
        self._hold(naturals(symbols, "symbols", _SYMBOLS))

    @direct(codes.CALL_TOOL_EDIT, codes.ASK_INSERT)
    def insert(self, i: Ints, c: Ints) -> None:
        """Inserts a symbol before position `i`, which may be the length, and returns None.

        Takes O(log s) time, or linear time if the symbol needs more bits than there is room for.
        Raises IndexError for a position out of range, and InvalidEditError for a symbol outside 0
        to 2**32 - 1.
        """
        self._core.edit(codes.ASK_INSERT, i, c)

    @direct(codes.CALL_TOOL_EDIT, codes.ASK_DELETE)
    def delete(self, i: Ints) -> None:
        """Removes the symbol at position `i`, and returns None.

        Takes O(log s) time. Raises IndexError for a position out of range.
        """
        self._core.edit(codes.ASK_DELETE, i)

    def freeze(self) -> StaticWaveletTree:
        """Returns a `StaticWaveletTree` with the same symbols.

        Takes O(n log s) time. Refuses nothing.
        """
        return StaticWaveletTree(self._values())


class _Points(Static):
    _kind = codes.TOOL_GRID

    def _hold_points(self, given: dict[str, ArrayLike], *, keeps_repeats: bool) -> None:
        x, y = (naturals(one, name) for name, one in given.items())
        if len(x) != len(y):
            raise ArgumentError(f"{' and '.join(given)} have {len(x):,} and {len(y):,} items")
        order = np.lexsort((y, x))
        if not keeps_repeats and len(order):
            order = order[np.append(True, np.diff(x[order]) | np.diff(y[order])) != 0]
        x, (heights, ranks) = x[order], np.unique(y[order], return_inverse=True)
        parts = Parts(len(x))
        for rising in x, heights:
            parts.sparse(rising, int(rising.max(initial=0)) + 1)
        self._hold(add_matrix(parts, ranks))


class Grid(_Points):
    """A static set of n points, in little more than the bits of their `y`.

    Coordinates are integers from 0 and below 2**62, and a point may be repeated. Building takes
    O(n log n) time, and raises FormatError for any other coordinate.

    Examples:
        >>> grid = dyntree.succinct.Grid([1, 4, 4, 9], [7, 2, 5, 3])
        >>> grid.points(0, 5, 3, 8).tolist()
        [[1, 7], [4, 5]]
    """

    _noun = "points"

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        self._hold_points({"x": x, "y": y}, keeps_repeats=True)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_COUNT)
    def count(self, x0: Ints, x1: Ints, y0: Ints, y1: Ints) -> Any:
        """Returns how many points have an x from `x0` up to `x1`, and a y from `y0` up to `y1`.

        The bounds may be any integers. Takes O(log n) time. Refuses nothing.
        """
        return self._core.ask(codes.ASK_COUNT, x0, x1, y0, y1, passing=0)

    def points(self, x0: Int, x1: Int, y0: Int, y1: Int) -> Int64s:
        """Returns the points that `count` counts in one rectangle, as sorted rows of x and y.

        Takes O(log n) time for each. Raises TypeError for arrays.
        """
        bounds = (min(integer(one), HUGE) for one in (x0, x1, y0, y1))
        points: Int64s = self._core.lists(codes.ASK_POINTS, *bounds).reshape(-1, 2)
        return points[np.argsort(points[:, 0], kind="stable")]


class Relation(_Points):
    """A static set of n pairs of a row and a column, which can be listed from either side.

    It is built from the row and the column of each pair, as a `Grid` is, and a repeated pair counts
    once. A row or a column that no pair has is empty, and a negative one raises IndexError.

    Examples:
        >>> cites = dyntree.succinct.Relation([0, 0, 2], [1, 3, 1])
        >>> cites.row(0).tolist(), cites.column(1).tolist(), cites.has(2, 3)
        ([1, 3], [0, 2], False)
    """

    _noun = "pairs"

    def __init__(self, rows: ArrayLike, columns: ArrayLike) -> None:
        self._hold_points({"rows": rows, "columns": columns}, keeps_repeats=False)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_HAS)
    def has(self, i: Ints, j: Ints) -> Any:
        """Returns whether row `i` has column `j`.

        Takes O(log n) time. Raises IndexError if either is negative.
        """
        return self._core.test(codes.ASK_HAS, i, j)

    def row(self, i: Ints) -> Any:
        """Returns an array of the columns of row `i` in rising order, or `Lists` for many rows.

        Takes O(log n) time for each. Raises IndexError if `i` is negative.
        """
        return self._core.lists(codes.ASK_ROW, i)

    def column(self, j: Ints) -> Any:
        """Returns an array of the rows of column `j` in rising order, or `Lists` for many columns.

        Takes O(log n) time for each. Raises IndexError if `j` is negative.
        """
        return self._core.lists(codes.ASK_COLUMN, j)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ROW_SIZE)
    def row_size(self, i: Ints) -> Any:
        """Returns the number of pairs in row `i`.

        Takes O(log n) time. Raises IndexError if `i` is negative.
        """
        return self._core.ask(codes.ASK_ROW_SIZE, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_COLUMN_SIZE)
    def column_size(self, j: Ints) -> Any:
        """Returns the number of pairs in column `j`.

        Takes O(log n) time. Raises IndexError if `j` is negative.
        """
        return self._core.ask(codes.ASK_COLUMN_SIZE, j)
