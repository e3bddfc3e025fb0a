"""The queries that add values up: over subtrees, and along paths."""

from contextlib import suppress
from typing import Any

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Array,
    Bools,
    Int64s,
    Ints,
    flatten,
    integers,
    ranges,
    starts_of,
)
from dyntree._base.top import TOP, Top
from dyntree._binding import codes
from dyntree._binding.chunks import Chunks
from dyntree._binding.parent_arrays import (
    FOLDS,
    distances_between,
    fold_up,
    parents_of_parens,
    sum_down,
)
from dyntree._binding.plans import CallPlan
from dyntree._binding.summaries import Question
from dyntree._binding.view import View
from dyntree._columns.meanings import Amount, Duration, Meaning
from dyntree._columns.store import Store
from dyntree._columns.table import Table
from dyntree._columns.unset import NO_DEFAULT, array_with_default, first_hidden_gap
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, SumOverflowError, UnsetValueError
from dyntree._structure.node_sets import Skeleton, node_set
from dyntree._structure.planners import planner
from dyntree._structure.state import State

# A question to a summary costs about as much as this many nodes of a pass over the whole tree.
SUMMARY_COST = 1000
# Sorting a node that has a value costs as much as reading so many. That is tried only if there
# would be at least one for each `_LEAST_COVERED` nodes of the tree, as the whole column is loaded.
_NODES_PER_HOLDER, _LEAST_COVERED = 4, 64
_LEAST_SHARE = 1e-3
_EXTREMES = "min", "max"
_QUESTIONS = {
    "sum": codes.SUBTREE_SUM,
    "min": codes.SUBTREE_MIN,
    "max": codes.SUBTREE_MAX,
    "count": codes.MATCH_COUNT,
}


def is_quicker_in_one_pass(sizes: Int64s, node_count: int) -> bool:
    """Weighs one pass, with its fixed costs, against questions about so many nodes each."""
    return bool(np.minimum(sizes, SUMMARY_COST).sum() > 2 * node_count + SUMMARY_COST)


def _weights(table: Table, column: str) -> Store:
    store = table.column(column).values.store
    if not store.kind.is_quantity and store.kind.name != "bool":
        raise ArgumentTypeError(f"the column {column!r} holds {store.kind.name}, not real numbers")
    return store


def least_weight(state: State[View], node: int, column: str) -> Any:
    _weights(state.table, column)
    return _one_total(state, node, column, "min")


def _store_to_fold(table: Table, column: str, how: str) -> Store:
    if how not in FOLDS:
        raise ArgumentError(f"how must be 'sum', 'min', 'max' or 'count', not {how!r}")
    store = table.column(column).values.store
    if how == "count":
        return store
    if not isinstance(store.kind.meaning, Amount):
        return _weights(table, column)
    if how == "sum" and not store.kind.has_sum:
        raise ArgumentTypeError(f"the column {column!r} holds {store.kind.name}, which has no sum")
    return store


def _require_in_range(least: int, greatest: int, meaning: Meaning | None) -> None:
    """A sum of decimals may have more digits than their column, but one of durations may not."""
    if isinstance(meaning, Duration) and (
        least < meaning.limits[0] or greatest > meaning.limits[1]
    ):
        raise SumOverflowError(f"a sum does not fit in {meaning.name}")


def _with_meaning(totals: Array, present: Bools, meaning: Meaning | None) -> Values:
    if meaning is not None:
        _require_in_range(int(totals.min(initial=0)), int(totals.max(initial=0)), meaning)
    return Values(totals, present, None, meaning)


def fold(parents: Int64s, values: Values, how: str) -> Values:
    """Folds each value with all those below it. A parent precedes its children.

    Sums are 64 bits wide. A minimum or maximum of no values is unset. It may overwrite the cells.
    """
    if how == "count":
        return Values.of_numbers(fold_up(parents, values.present.astype(np.int64), how))
    dtype = values.cells.dtype
    wide = "f8" if dtype.kind == "f" else "u8" if dtype == "u8" else "i8"
    numbers = values.cells.astype(wide, copy=False)
    if how == "sum":
        return _with_meaning(
            fold_up(parents, numbers, how), np.ones(len(parents), bool), values.meaning
        )
    if len(numbers):
        numbers[~values.present] = numbers.max() if how == "min" else numbers.min()
    present = fold(parents, values, "count").cells > 0
    return Values(
        np.where(present, fold_up(parents, numbers, how), 0).astype(dtype),
        present,
        None,
        values.meaning,
    )


def fold_groups(sizes: Int64s, values: Values, how: str) -> Values:
    """Folds consecutive groups, none of them empty."""
    heads = starts_of(sizes)
    parents = np.repeat(heads, sizes)
    parents[heads] = NONE
    return fold(parents, values, how).take(heads)


def _subtree_question(store: Store, column: str, how: str) -> tuple[Question, list[Chunks], str]:
    cell = store.kind.cell
    sort = "i" if how == "count" else "f" if cell.kind == "f" else "u" if cell == "u8" else "i"
    return (_QUESTIONS[how], ((column, None, True),)), [store.chunks], sort


def _path_question(store: Store, weight: str) -> tuple[Question, list[Chunks], str]:
    return (codes.PATH_SUM, ((weight, None, True),)), [store.chunks], "f"


@planner
def for_aggregate(
    state: State[View], column: str, how: str = "sum", *, default: Any = None
) -> CallPlan | None:
    store = _store_to_fold(state.table, column, how)
    asked = _subtree_question(store, column, how)
    is_truth = how in _EXTREMES and store.kind.name == "bool"
    if is_truth or (store.kind.meaning and how != "count"):
        return None
    return state.summaries.plan(*asked, allows_missing=default is None)


@planner
def for_distance(state: State[View], weight: str) -> CallPlan | None:
    store = _weights(state.table, weight)
    return None if store.kind.meaning else state.summaries.plan(*_path_question(store, weight))


def _totals_in_one_pass(state: State[View], store: Store, how: str, nodes: Int64s) -> Values:
    every, parents = state.ids(), parents_of_parens(state.shape.all_bits())
    totals = fold(parents, store.read(every), how)
    if np.array_equal(nodes, every):
        return totals
    return totals.take(state.shape.query(codes.PREORDER, nodes)).only(nodes != NONE)


def _few_holders(store: Store, most: int) -> Int64s | None:
    """Returns the nodes that have a value, unless there are over `most`."""
    batches, count = [np.zeros(0, np.int64)], 0
    for ids in store.id_batches():
        if (count := count + len(ids)) > most:
            return None
        batches.append(ids)
    return np.concatenate(batches)


def _totals_of_holders(
    state: State[View], store: Store, how: str, nodes: Int64s, sizes: Int64s
) -> Values | None:
    """Folds only the nodes that have a value, if they are few beside those of the subtrees."""
    most = int(np.minimum(sizes, SUMMARY_COST).sum()) // _NODES_PER_HOLDER
    if nodes.ndim != 1 or most < SUMMARY_COST + state.node_count // _LEAST_COVERED:
        return None
    if (holders := _few_holders(store, most)) is None:
        return None
    ranks, starts = (state.shape.query(codes.PREORDER, some) for some in (holders, nodes))
    order = np.argsort(ranks)
    firsts, ends = ranks[order].searchsorted([starts, starts + sizes])
    if (counts := np.where(nodes == NONE, 0, ends - firsts)).sum() > most:
        return None
    values = store.read(holders).take(order[ranges(firsts, counts)])
    totals = fold_groups(counts[counts > 0], values, how).spread(counts > 0)
    return totals if how in _EXTREMES else Values(totals.cells, nodes != NONE)


def subtree_totals(state: State[View], nodes: Int64s, column: str, how: str) -> Values:
    store = _store_to_fold(state.table, column, how)
    asked, totals = _subtree_question(store, column, how), None
    is_most = nodes.size > state.node_count // 2 + SUMMARY_COST
    with suppress(SumOverflowError):  # perhaps in a subtree that was not asked for
        if not is_most:
            sizes = state.shape.query(codes.SUBTREE_SIZE, nodes)
            totals = _totals_of_holders(state, store, how, nodes, sizes)
        if is_most or (totals is None and is_quicker_in_one_pass(sizes, state.node_count)):
            totals = _totals_in_one_pass(state, store, how, nodes)
    if totals is None:
        totals = Values(*state.summaries.ask_many(*asked, nodes)).only(nodes != NONE)
    cells = totals.cells.astype(store.kind.cell if how in _EXTREMES else f"{asked[2]}8", copy=False)
    return _with_meaning(cells, totals.present, None if how == "count" else store.kind.meaning)


def _one_total(state: State[View], node: int | None, column: str, how: str) -> Any:
    store = _store_to_fold(state.table, column, how)
    total = state.summaries.ask(*_subtree_question(store, column, how), node)
    if total is None or how == "count":
        return total
    if (meaning := store.kind.meaning) is not None:
        _require_in_range(total, total, meaning)
        return meaning.decode(total)
    return bool(total) if how in _EXTREMES and store.kind.name == "bool" else total


def aggregate(state: State[View], v: Ints | Top, column: str, how: str, default: Any) -> Any:
    nodes = None if v is TOP else integers(v)
    if not isinstance(nodes, np.ndarray):
        total = _one_total(state, nodes, column, how)
        return default if total is None and default is not NO_DEFAULT else total
    totals = subtree_totals(state, nodes, column, how)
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


def _distances_by_heights(
    state: State[View], store: Store, first: Int64s, second: Int64s
) -> tuple[Array, Bools]:
    """Returns the distances and which are sure, since a difference of sums may lose its digits."""
    ask = state.shape.query
    parents = parents_of_parens(state.shape.all_bits())
    heights = store.read(state.ids()).cells.astype(np.float64)
    heights[parents == NONE] = 0
    sum_down(parents, heights)
    above = heights[ask(codes.PREORDER, ask(codes.LCA, first, second))]
    with np.errstate(all="ignore"):
        sums = (heights[ask(codes.PREORDER, first)] - above) + (
            heights[ask(codes.PREORDER, second)] - above
        )
        return sums, np.isfinite(sums) & (abs(sums) >= _LEAST_SHARE * abs(above))


def distance(state: State[View], u: Ints, v: Ints, weight: str | None) -> Any:
    if weight is None:
        return state.shape.query(codes.DISTANCE, u, v)
    store, ends = _weights(state.table, weight), (integers(u), integers(v))
    asked = _path_question(store, weight)
    in_one = meaning.step[1] if isinstance(meaning := store.kind.meaning, Amount) else 1
    if isinstance(ends[0], int) and isinstance(ends[1], int):
        total = state.summaries.ask(*asked, ends[0], ends[1])
        return None if total is None else total / in_one
    steps = state.shape.query(codes.DISTANCE, *ends)
    first, second = (flatten(end, steps.shape) for end in ends)
    sums, is_due = np.full(steps.size, np.nan), steps.ravel() != NONE
    if is_quicker_in_one_pass(steps, state.node_count):
        sums, is_sure = _distances_by_heights(state, store, first, second)
        sums[~is_due], is_due = np.nan, is_due & ~is_sure
    sums[is_due] = state.summaries.ask_many(*asked, first[is_due], second[is_due])[0]
    return sums.reshape(steps.shape) / float(in_one)


def distance_matrix(state: State[View], nodes: Ints | None, weight: str | None) -> Array:
    shape = state.shape
    chosen = shape.list_nodes(codes.LEAVES, None) if nodes is None else node_set(shape, nodes)
    skeleton = Skeleton.around(shape, chosen)
    edges = np.asarray(distance(state, skeleton.nodes, skeleton.parents, weight), np.float64)
    square = distances_between(
        skeleton.indexes_of(skeleton.parents), edges, skeleton.indexes_of(chosen)
    )
    return (
        square
        if weight is not None
        else np.nan_to_num(square, copy=False, nan=NONE).astype(np.int64)
    )
