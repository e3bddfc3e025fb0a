"""The queries that add values up: over subtrees, and along paths."""

from contextlib import suppress
from typing import Any, overload

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Array,
    Bools,
    Int,
    Int64s,
    Ints,
    flatten,
    integers,
    starts_of,
)
from dyntree._base.top import TOP, Top
from dyntree._binding import codes
from dyntree._binding.parent_arrays import (
    FOLDS,
    distances_between,
    fold_up,
    parents_of_parens,
    sum_down,
)
from dyntree._columns.store import Store
from dyntree._columns.table import Table
from dyntree._columns.unset import NO_DEFAULT, array_with_default, first_hidden_gap
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, SumOverflowError, UnsetValueError
from dyntree._structure.handle import locked
from dyntree._tree.shape_queries import ShapeQueries, node_set
from dyntree._tree.skeleton import Skeleton

# A question to a summary costs about as much as this many nodes of a pass over the whole tree.
SUMMARY_COST = 1000
_LEAST_SHARE = 1e-3
_EXTREMES = "min", "max"
_QUESTIONS = {
    "sum": codes.SUBTREE_SUM,
    "min": codes.SUBTREE_MIN,
    "max": codes.SUBTREE_MAX,
    "count": codes.MATCH_COUNT,
}


def is_quicker_in_one_pass(sizes: Int64s, node_count: int) -> bool:
    """For questions about so many nodes each. A pass also has fixed costs."""
    return bool(np.minimum(sizes, SUMMARY_COST).sum() > 2 * node_count + SUMMARY_COST)


def _real_numbers(table: Table, column: str) -> Store:
    store = table.column(column).values.store
    if store.kind.is_text or store.kind.cell.kind == "c":
        raise ArgumentTypeError(f"the column {column!r} holds {store.kind.name}, not real numbers")
    return store


def _store_to_fold(table: Table, column: str, how: str) -> Store:
    if how not in FOLDS:
        raise ArgumentError(f"how must be 'sum', 'min', 'max' or 'count', not {how!r}")
    return table.column(column).values.store if how == "count" else _real_numbers(table, column)


def fold(parents: Int64s, values: Values, how: str) -> Values:
    """Each value with all those below it. A parent precedes its children.

    Sums are 64 bits wide. A minimum or maximum of no values is unset. It may overwrite the cells.
    """
    if how == "count":
        return Values.of_numbers(fold_up(parents, values.present.astype(np.int64), how))
    dtype = values.cells.dtype
    wide = "f8" if dtype.kind == "f" else "u8" if dtype == "u8" else "i8"
    numbers = values.cells.astype(wide, copy=False)
    if how == "sum":
        return Values(fold_up(parents, numbers, how), np.ones(len(parents), bool))
    if len(numbers):
        numbers[~values.present] = numbers.max() if how == "min" else numbers.min()
    present = fold(parents, values, "count").cells > 0
    return Values(np.where(present, fold_up(parents, numbers, how), 0).astype(dtype), present)


def fold_groups(sizes: Int64s, values: Values, how: str) -> Values:
    """Folds consecutive groups, none of them empty."""
    heads = starts_of(sizes)
    parents = np.repeat(heads, sizes)
    parents[heads] = NONE
    return fold(parents, values, how).take(heads)


def _only_where(is_kept: Bools, totals: Values) -> Values:
    present = totals.present & is_kept
    return Values(np.where(present, totals.cells, totals.cells.dtype.type(0)), present)


class TotalQueries(ShapeQueries):
    def _totals_in_one_pass(self, store: Store, how: str, nodes: Int64s) -> Values:
        shape = self._state.shape
        every, parents = shape.read_ids(0, len(self)), parents_of_parens(shape.all_bits())
        totals = fold(parents, store.read(every), how)
        if np.array_equal(nodes, every):
            return totals
        return _only_where(nodes != NONE, totals.take(self.preorder(nodes)))

    @overload
    def aggregate(
        self, v: Int | Top, column: str, how: str = "sum", *, default: Any = ...
    ) -> Any: ...
    @overload
    def aggregate(self, v: Ints, column: str, how: str = "sum", *, default: Any = ...) -> Array: ...
    @locked
    def aggregate(
        self, v: Ints | Top, column: str, how: str = "sum", *, default: Any = NO_DEFAULT
    ) -> Any:
        """Returns the "sum", "min", "max" or "count" of the values set at or below `v`.

        For `TOP` it covers the whole tree. A minimum or a maximum of no values, and the answer for
        -1, read as unset values of a column do, or else as `default`. Takes O(log n) time, once the
        column has been asked about in this way; the first time, it reads the subtree.

        Raises NodeNotFoundError for an unknown id, TypeError unless the column holds real numbers
        or is only counted, and OverflowError if a sum of integers passes 64 bits. Raises
        UnsetValueError if an array of integers or booleans needs a `default` and has none.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"reads": [1, 2, 4, 8]})
            >>> t.aggregate(1, "reads"), t.aggregate(dyntree.TOP, "reads", "max")
            (6, 8)
            >>> t.aggregate(t.subtree(), "reads")
            array([15,  6,  4,  8])
        """
        store = _store_to_fold(self._state.table, column, how)
        nodes = v if type(v) is int else None if v is TOP else integers(v)
        question, cell = (_QUESTIONS[how], ((column, None, True),)), store.kind.cell
        sort = "i" if how == "count" else "f" if cell.kind == "f" else "u" if cell == "u8" else "i"
        asked = question, [store.chunks], sort
        if not isinstance(nodes, np.ndarray):
            if (total := self._state.summaries.ask(*asked, nodes)) is None:
                return None if default is NO_DEFAULT else default
            return bool(total) if how in _EXTREMES and cell.kind == "b" else total
        totals = None
        is_most = nodes.size > len(self) // 2 + SUMMARY_COST
        if is_most or is_quicker_in_one_pass(self.subtree_size(nodes), len(self)):
            with suppress(SumOverflowError):  # perhaps in a subtree that was not asked for
                totals = self._totals_in_one_pass(store, how, nodes)
        if totals is None:
            totals = _only_where(
                nodes != NONE, Values(*self._state.summaries.ask_many(*asked, nodes))
            )
        dtype = cell if how in _EXTREMES else f"{sort}8"
        totals = Values(totals.cells.astype(dtype, copy=False), totals.present)
        if default is not NO_DEFAULT:
            return array_with_default(totals, default)
        if (at := first_hidden_gap(totals)) is not None:
            node = nodes.flat[at]
            cause = "-1 is no node" if node == NONE else f"nothing at or below #{node} is set"
            raise UnsetValueError(
                f"{cause}, so there is no {how} of {column!r}, which an array of "
                f"{totals.cells.dtype} cannot show; default= fills such places, as column.get does"
            )
        return totals.to_array()

    @overload
    def distance(self, u: Int, v: Int, weight: None = None) -> int | None: ...
    @overload
    def distance(self, u: Int, v: Int, weight: str) -> float | None: ...
    @overload
    def distance(self, u: Ints, v: Ints, weight: str | None = None) -> Array: ...
    def distance(self, u: Ints, v: Ints, weight: str | None = None) -> Any:
        """Returns the number of edges between two nodes, or None under different roots.

        With `weight`, it is the sum of that column along the way, as a float. A node holds the
        value of the edge above it, and an unset value counts as 0.

        Takes O(log n) time, though the first long way by a `weight` reads all of its edges. Raises
        NodeNotFoundError for an unknown id, and TypeError unless the column holds real numbers.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"length": [None, 0.5, 2.0]})
            >>> t.distance(1, 2), t.distance(1, 2, weight="length")
            (2, 2.5)
        """
        if weight is None:
            return self._ask(codes.DISTANCE, u, v)
        return self._weighted_distance(u, v, weight)

    @locked
    def _weighted_distance(self, u: Ints, v: Ints, weight: str) -> Any:
        store, ends = _real_numbers(self._state.table, weight), (integers(u), integers(v))
        asked = (codes.PATH_SUM, ((weight, None, True),)), [store.chunks], "f"
        if isinstance(ends[0], int) and isinstance(ends[1], int):
            return self._state.summaries.ask(*asked, ends[0], ends[1])
        steps = self._state.shape.query(codes.DISTANCE, *ends)
        first, second = (flatten(end, steps.shape) for end in ends)
        sums, is_due = np.full(steps.size, np.nan), steps.ravel() != NONE
        if is_quicker_in_one_pass(steps, len(self)):
            sums, is_sure = self._distances_by_heights(store, first, second)
            sums[~is_due], is_due = np.nan, is_due & ~is_sure
        sums[is_due] = self._state.summaries.ask_many(*asked, first[is_due], second[is_due])[0]
        return sums.reshape(steps.shape)

    def _distances_by_heights(
        self, store: Store, first: Int64s, second: Int64s
    ) -> tuple[Array, Bools]:
        """Also says which are sure. A difference of two sums from the root may lose its digits."""
        parents = parents_of_parens(self._state.shape.all_bits())
        heights = store.read(self.subtree()).cells.astype(np.float64)
        heights[parents == NONE] = 0
        sum_down(parents, heights)
        above = heights[self.preorder(self.lca(first, second))]
        with np.errstate(all="ignore"):
            sums = (heights[self.preorder(first)] - above) + (
                heights[self.preorder(second)] - above
            )
            return sums, np.isfinite(sums) & (abs(sums) >= _LEAST_SHARE * abs(above))

    @locked
    def distance_matrix(self, nodes: Ints | None = None, weight: str | None = None) -> Array:
        """Returns a square array with the `distance` of each pair of nodes, or of leaves.

        Rows and columns are in the order of `nodes`, or else of `leaves()`. Under different roots,
        the distance is -1, or NaN with `weight`. Takes time in proportion to the answer. Raises
        the errors of `distance`, and NodeNotFoundError for -1.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"length": [None, 0.5, 2.0]})
            >>> t.distance_matrix(weight="length")
            array([[0. , 2.5],
                   [2.5, 0. ]])
        """
        shape = self._state.shape
        chosen = self.leaves() if nodes is None else node_set(shape, nodes)
        skeleton = Skeleton.around(shape, chosen)
        edges = np.asarray(self.distance(skeleton.nodes, skeleton.parents, weight), np.float64)
        square = distances_between(
            skeleton.indexes_of(skeleton.parents), edges, skeleton.indexes_of(chosen)
        )
        return (
            square
            if weight is not None
            else np.nan_to_num(square, copy=False, nan=NONE).astype(np.int64)
        )
