"""Some nodes of a tree, as a tree of their own."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._binding import codes
from dyntree._binding.view import View


class Skeleton(NamedTuple):
    """Nodes in preorder that include all their common ancestors, with the nearest above each."""

    shape: View
    nodes: Int64s
    parents: Int64s

    @classmethod
    def of(cls, shape: View, nodes: Int64s) -> "Skeleton":
        """The nodes may come in any order, with repeats and -1."""
        ranks = distinct(shape.query(codes.PREORDER, nodes[nodes != NONE]))
        nodes = shape.query(codes.AT_PREORDER, ranks)
        return cls(shape, nodes, shape.query(codes.LCA, np.append(NONE, nodes)[:-1], nodes))

    @classmethod
    def around(cls, shape: View, chosen: Int64s) -> "Skeleton":
        """Adds the common ancestors, which are all among those of neighbours in preorder."""
        bare = cls.of(shape, chosen)
        return cls.of(shape, np.concatenate([bare.nodes, bare.parents]))

    def indexes_of(self, ids: Int64s) -> Int64s:
        ranks, wanted = (self.shape.query(codes.PREORDER, some) for some in (self.nodes, ids))
        return np.where(ids == NONE, NONE, np.searchsorted(ranks, wanted))
