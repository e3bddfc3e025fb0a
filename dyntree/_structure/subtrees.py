"""The nodes of one subtree, or of several that may lie within each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s, Ints, flatten, integers, ranges
from dyntree._base.bits import Bits
from dyntree._binding import codes
from dyntree._binding.view import View


class SubtreeRange(NamedTuple):
    """A subtree, or the whole forest."""

    shape: View
    position: int
    preorder: int
    size: int

    @classmethod
    def of(cls, shape: View, node: object) -> "SubtreeRange":
        if node is None:
            return cls(shape, 0, 0, len(shape) // 2)
        node, ask = shape.one_id(node), shape.query
        size = ask(codes.SUBTREE_SIZE, node)
        return cls(shape, ask(codes.POSITION, node), ask(codes.PREORDER, node), size)

    def parens(self) -> Bits:
        return self.shape.read_bits(self.position, self.position + 2 * self.size)

    def ids(self) -> Int64s:
        return self.shape.read_ids(self.preorder, self.size)

    def id_batches(self, most: int) -> Iterator[Int64s]:
        for done in range(0, self.size, most):
            yield self.shape.read_ids(self.preorder + done, min(most, self.size - done))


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


def node_set(shape: View, nodes: Ints) -> Int64s:
    """Returns the ids in a set, or in anything that `integers` takes. All must be alive."""
    ids = flatten(integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes))
    shape.require_nodes(ids)
    return ids
