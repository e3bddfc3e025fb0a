"""Branch lengths, for the edits that keep the distances between leaves."""

import math
from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._binding.parent_arrays import fold_up, parents_of_parens, sum_down
from dyntree._binding.view import View
from dyntree._columns.kinds import FLOAT64
from dyntree._columns.table import Table
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._structure.node_sets import SubtreeRange
from dyntree._structure.state import State
from dyntree._tree.edge_columns import length_column


def read_lengths(table: Table, nodes: Int64s) -> Values:
    """Returns floats, which are all unset in a tree with no column of lengths."""
    if (name := length_column(table.schema)) is None:
        return FLOAT64.unset(len(nodes))
    lengths = table.column(name).values.store.read(nodes)
    return Values(lengths.floats(), lengths.present)


class Heights(NamedTuple):
    """How far the nodes of a subtree lie below its top, in preorder."""

    nodes: Int64s
    parents: Int64s  # as indexes
    own: Array
    farthest: Array  # that of the farthest leaf below each

    @classmethod
    def of(cls, state: State[View], top: int | None) -> "Heights":
        """If no edge has a length, each counts as 1."""
        subtree = SubtreeRange.of(state.shape, top)
        nodes, parents = subtree.ids(), parents_of_parens(subtree.parens())
        lengths, is_below = read_lengths(state.table, nodes), parents != NONE
        own = np.where(is_below, lengths.cells if lengths.present[is_below].any() else 1.0, 0.0)
        sum_down(parents, own)
        farthest = own.copy()
        farthest[parents[is_below]] = -np.inf
        return cls(nodes, parents, own, fold_up(parents, farthest, "max"))

    def _farthest_leaf(self, top: int) -> int:
        is_leaf = np.append(self.parents[top + 1 :] != np.arange(top, len(self.own) - 1), True)
        return top + int(np.argmax(is_leaf & (self.own[top:] == self.farthest[top])))

    def longest_path(self) -> tuple[int, int, float]:
        """Returns the indexes of its lower end and of its highest node, and its length."""
        if not np.isfinite(self.own).all():
            raise InvalidEditError("a tree with an infinite length has no midpoint")
        parents, children = self.parents[1:], np.arange(1, len(self.nodes))
        leads = self.farthest[children] == self.farthest[parents]
        leader = np.full(len(self.nodes), NONE)
        leader[parents[leads][::-1]] = children[leads][::-1]
        others = children[leader[parents] != children]
        if not len(others):
            raise InvalidEditError("a tree needs two leaves to have a midpoint")
        forks = self.parents[others]
        spans = self.farthest[others] + self.farthest[forks] - 2 * self.own[forks]
        fork = int(forks[np.argmax(spans)])
        return self._farthest_leaf(leader[fork]), fork, float(spans.max())


def checked_distance(distance: float | None, length: float | None) -> float | None:
    """How far up an edge of this length a root goes. Some methods give negative lengths."""
    if length is not None and not math.isfinite(length):
        raise InvalidEditError("an edge of infinite length cannot be divided")
    if distance is None:
        return None if length is None else length / 2
    if not min(length or 0, 0) <= distance <= max(length or 0, 0):
        limit = "has no length" if length is None else f"has the length {length!r}"
        raise InvalidEditError(f"the distance lies outside the edge, which {limit}")
    return None if length is None else float(distance)
