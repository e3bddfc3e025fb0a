"""The largest parts of a subtree's total, a few levels deep."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s, distinct
from dyntree._base.top import TOP
from dyntree._errors import ArgumentError
from dyntree._looking.colors import coloring
from dyntree._looking.labels import short_labels
from dyntree._looking.levels import child_count, leaf_span, node_span
from dyntree._structure.column import Column
from dyntree._structure.interface import kind_of_column, state_of
from dyntree._tree.totals import subtree_totals
from dyntree._tree.tree import TreeQueries

_HUGE = 1e300
_LEVELS, _LEAST_SHARE, _MOST_IN_A_LEVEL, _WIDEST_LABEL = 6, 1 / 400, 200, 48
# Where a level has too many nodes to ask each, it is met through a sample and the greatest values.
_MOST_ASKED, _SAMPLED, _GREATEST = 3000, 1200, 400


@dataclass
class _Measure:
    """Totals of a column, or else of leaves, at or below `top`."""

    tree: TreeQueries
    top: int | None
    column: str | None

    @cached_property
    def _has_negatives(self) -> bool:
        return self.column is not None and self._of_whole("min") < 0

    def _of_whole(self, how: str) -> float:
        if self.column is None:
            return len(leaf_span(self.tree, self.top))
        within = TOP if self.top is None else self.top
        return float(self.tree.aggregate(within, self.column, how) or 0)

    def _of_each(self, nodes: Int64s, how: str) -> Array:
        if self.column is None:
            return self.tree.leaf_count(nodes).astype(float)
        return subtree_totals(state_of(self.tree), nodes, self.column, how).floats()

    def totals_and_sizes(self, nodes: Int64s | None) -> tuple[Array, Array]:
        """None is the whole. A size is at least that of any value, so signs cannot hide a part."""
        found = [
            np.array([self._of_whole(how)], float) if nodes is None else self._of_each(nodes, how)
            for how in ["sum", *["min", "max"] * self._has_negatives]
        ]
        return found[0], np.nan_to_num(np.abs(found), nan=np.inf).max(axis=0).clip(max=_HUGE)

    @cached_property
    def witnesses(self) -> Int64s:
        span, within = node_span(self.tree, self.top), TOP if self.top is None else self.top
        sample = np.linspace(span.start, span.stop - 1, min(len(span), _SAMPLED)).astype(np.int64)
        extremes = [
            self.tree.find(within, {}, order_by=self.column, descending=one, limit=_GREATEST)
            for one in [True] * (self.column is not None) + [False] * self._has_negatives
        ]
        return np.concatenate([self.tree.at_preorder(sample), *extremes])


def totals(
    tree: TreeQueries, top: int | None, column: str | None, color: Column | None
) -> dict[str, Any]:
    """Sums a column, or counts leaves. The first part is the whole, and the rest go by level."""
    if column is not None and not kind_of_column(tree.columns[column]).is_quantity:
        raise ArgumentError(f"the column {column!r} holds no numbers to add up")
    if top is None and child_count(tree, None) == 1:
        top = tree.root
    measure, depth = _Measure(tree, top, column), -1 if top is None else tree.depth(top)
    levels, parts = [np.array([NONE if top is None else top])], [measure.totals_and_sizes(None)]
    [least] = _LEAST_SHARE * parts[0][1]
    while len(levels) <= _LEVELS and len(above := levels[-1]):
        degrees = np.where(above == NONE, child_count(tree, None), tree.degree(above))
        if above[0] == NONE and degrees[0] <= _MOST_ASKED:
            nodes = tree.roots
        elif degrees.sum() <= _MOST_ASKED:
            nodes = tree.children(above).values
        else:
            steps = tree.depth(measure.witnesses) - (depth + len(levels))
            nodes = distinct(tree.ancestor(measure.witnesses[steps >= 0], steps[steps >= 0]))
            nodes = nodes[np.isin(tree.parent(nodes), above)]
        sums, sizes = measure.totals_and_sizes(nodes)
        kept = np.argsort(-sizes, kind="stable")[:_MOST_IN_A_LEVEL]
        kept = kept[sizes[kept] > least]
        levels.append(nodes[kept])
        parts.append((sums[kept], sizes[kept]))
    nodes, (sums, sizes) = np.concatenate(levels), np.hstack(parts)
    places = {node: at for at, node in enumerate(nodes.tolist())}
    legend, colors = ([], None) if color is None else coloring(color, nodes)
    return {
        "id": nodes.tolist(),
        "parent": [NONE, *map(places.get, tree.parent(nodes[1:]).tolist())],
        "total": [one if math.isfinite(one) else None for one in sums.tolist()],
        "size": sizes.tolist(),
        "is_leaf": (tree.degree(nodes) == 0).tolist(),
        "labels": short_labels(tree, nodes, _WIDEST_LABEL),
        "legend": legend,
        "color": None if colors is None else colors.tolist(),
    }
