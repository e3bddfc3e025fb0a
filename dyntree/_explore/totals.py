"""The largest parts of a subtree's total, a few levels deep."""

from functools import cache, partial
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s, distinct
from dyntree._base.top import TOP
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._looking.colors import coloring
from dyntree._looking.labels import short_labels
from dyntree._looking.levels import child_count, leaf_span, node_span
from dyntree._structure.column import Column
from dyntree._structure.interface import kind_of_column, state_of
from dyntree._tree.totals import subtree_totals
from dyntree._tree.tree import TreeQueries

_LEVELS, _LEAST_SHARE, _MOST_IN_A_LEVEL, _WIDEST_LABEL = 6, 1 / 400, 200, 48
# Where a level has too many nodes to ask each, it is met through a sample and the greatest values.
_MOST_ASKED, _SAMPLED, _GREATEST = 3000, 1200, 400


def _finite(values: Values) -> Array:
    return np.asarray(np.nan_to_num(values.floats()).clip(-1e300, 1e300))


def _totals(tree: TreeQueries, nodes: Int64s, column: str | None) -> Array:
    if column is None:
        return tree.leaf_count(nodes).astype(float)
    return _finite(subtree_totals(state_of(tree), nodes, column, "sum"))


def _whole(tree: TreeQueries, top: int | None, column: str | None) -> float:
    if top is not None:
        return float(_totals(tree, np.array([top]), column)[0])
    if column is None:
        return float(len(leaf_span(tree, None)))
    return float(np.clip(np.nan_to_num(float(tree.aggregate(TOP, column))), -1e300, 1e300))


def _witnesses(tree: TreeQueries, top: int | None, column: str | None) -> Int64s:
    span, within = node_span(tree, top), TOP if top is None else top
    sample = np.linspace(span.start, span.stop - 1, min(len(span), _SAMPLED)).astype(np.int64)
    found = [tree.at_preorder(sample)]
    if column is not None:
        found.append(tree.find(within, {}, order_by=column, descending=True, limit=_GREATEST))
    return np.concatenate(found)


def totals(
    tree: TreeQueries, top: int | None, column: str | None, color: Column | None
) -> dict[str, Any]:
    """Sums a column, or counts leaves. The first part is the whole, and the rest go by level."""
    if column is not None and not kind_of_column(tree.columns[column]).is_quantity:
        raise ArgumentError(f"the column {column!r} holds no numbers to add up")
    if top is None and child_count(tree, None) == 1:
        top = tree.root
    whole, depth = _whole(tree, top, column), -1 if top is None else tree.depth(top)
    levels, sums = [np.array([NONE if top is None else top])], [np.array([whole])]
    witnesses = cache(partial(_witnesses, tree, top, column))
    while len(levels) <= _LEVELS and len(above := levels[-1]):
        degrees = np.where(above == NONE, child_count(tree, None), tree.degree(above))
        if above[0] == NONE and degrees[0] <= _MOST_ASKED:
            nodes = tree.roots
        elif degrees.sum() <= _MOST_ASKED:
            nodes = tree.children(above).values
        else:
            steps = tree.depth(witnesses()) - (depth + len(levels))
            nodes = distinct(tree.ancestor(witnesses()[steps >= 0], steps[steps >= 0]))
            nodes = nodes[np.isin(tree.parent(nodes), above)]
        sizes = abs(own := _totals(tree, nodes, column))
        kept = np.argsort(-sizes, kind="stable")[:_MOST_IN_A_LEVEL]
        kept = kept[sizes[kept] > _LEAST_SHARE * abs(whole)]
        levels.append(nodes[kept])
        sums.append(own[kept])
    nodes = np.concatenate(levels)
    places = {node: at for at, node in enumerate(nodes.tolist())}
    legend, colors = ([], None) if color is None else coloring(color, nodes)
    return {
        "id": nodes.tolist(),
        "parent": [NONE, *map(places.get, tree.parent(nodes[1:]).tolist())],
        "total": np.concatenate(sums).tolist(),
        "is_leaf": (tree.degree(nodes) == 0).tolist(),
        "labels": short_labels(tree, nodes, _WIDEST_LABEL),
        "legend": legend,
        "color": None if colors is None else colors.tolist(),
    }
