"""The paths from the roots down to many nodes, with what they share found only once."""

from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Int64s, ranges
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parents_of_levels
from dyntree._binding.view import View


class Lineages(NamedTuple):
    """Some nodes with all their ancestors, in preorder. The other two hold indexes of these."""

    nodes: Int64s
    parents: Int64s
    lasts: Int64s  # of the nodes that were asked for

    @classmethod
    def of(cls, shape: View, wanted: Int64s) -> Self:
        """The nodes may come in any order, with repeats and -1."""
        order = np.argsort(shape.query(codes.PREORDER, wanted))
        order = order[np.count_nonzero(wanted == NONE) :]
        ordered, lasts = wanted[order], np.full(len(wanted), NONE)
        shared = (
            shape.query(codes.DEPTH, shape.query(codes.LCA, np.append(NONE, ordered)[:-1], ordered))
            + 1
        )
        steps = shape.query(codes.DEPTH, ordered) + 1 - shared
        lasts[order] = np.cumsum(steps) - 1
        nodes = shape.climb(ordered[::-1], steps[::-1])[::-1]
        return cls(nodes, parents_of_levels(ranges(shared, steps)), lasts)
