"""The nodes of several subtrees, which may lie within each other."""

import numpy as np

from dyntree._base.arrays import Int64s, ranges
from dyntree._binding import codes
from dyntree._binding.view import View


def outermost(shape: View, nodes: Int64s) -> Int64s:
    """Returns those of the nodes that lie below no other, once each, in preorder."""
    nodes = nodes[np.argsort(shape.query(codes.PREORDER, nodes))]
    starts, sizes = shape.query(codes.PREORDER, nodes), shape.query(codes.SUBTREE_SIZE, nodes)
    return nodes.compress(starts >= np.append(0, np.maximum.accumulate(starts + sizes))[:-1])


def at_or_below(shape: View, nodes: Int64s) -> Int64s:
    """Returns all the nodes of their subtrees, in preorder. Unknown nodes are skipped."""
    nodes = nodes[shape.query(codes.CONTAINS, nodes)]
    if len(nodes) == 1:
        return shape.list_nodes(codes.SUBTREE, int(nodes[0]))
    nodes = outermost(shape, nodes)
    spans = shape.query(codes.PREORDER, nodes), shape.query(codes.SUBTREE_SIZE, nodes)
    return np.asarray(shape.query(codes.AT_PREORDER, ranges(*spans)))
