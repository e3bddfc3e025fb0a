"""Nodes that are to stand out, counted in the parts of a tree that are not shown."""

from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import Int64s, Ints, distinct
from dyntree._structure.interface import state_of
from dyntree._structure.node_sets import node_set
from dyntree._tree.tree import TreeQueries


def in_words(count: int) -> str:
    """Returns what follows the size of a part that is not shown."""
    return f", {count:,} highlighted" * (count > 0)


class Marks(NamedTuple):
    ranks: Int64s  # in preorder, rising

    @classmethod
    def of(cls, tree: TreeQueries, nodes: Ints) -> Self:
        return cls(distinct(tree.preorder(node_set(state_of(tree).shape, nodes))))

    def between(self, starts: Ints, ends: Ints) -> Int64s:
        return np.asarray(self.ranks.searchsorted(ends) - self.ranks.searchsorted(starts))

    def at(self, tree: TreeQueries, nodes: Int64s) -> Int64s:
        return self.between(starts := tree.preorder(nodes), starts + 1)

    def at_or_below(self, tree: TreeQueries, nodes: Int64s) -> Int64s:
        return self.between(starts := tree.preorder(nodes), starts + tree.subtree_size(nodes))
