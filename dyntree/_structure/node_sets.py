"""Sets of nodes within one shape: subtrees, lineages and their common ancestors."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Int, Int64s, Ints, distinct, flatten, integers, ranges
from dyntree._base.bits import Bits, depths_of_parens
from dyntree._base.top import Top
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parents_of_levels, postorder_of_parens
from dyntree._binding.view import View
from dyntree._errors import ArgumentError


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


def children_of(shape: View, parents: Int64s) -> Int64s:
    """Returns the children of each node in turn."""
    degrees = shape.query(codes.DEGREE, parents)
    if 64 * len(parents) < degrees.sum():
        return np.concatenate([shape.list_nodes(codes.CHILDREN, one) for one in parents.tolist()])
    places = ranges(np.zeros_like(degrees), degrees)
    return np.asarray(shape.query(codes.CHILD, parents.repeat(degrees), places))


def node_set(shape: View, nodes: Ints) -> Int64s:
    """Returns the ids in a set, or in anything that `integers` takes. All must be alive."""
    ids = flatten(integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes))
    shape.require_nodes(ids)
    return ids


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


def subtree(shape: View, v: Int | Top, order: str) -> Int64s:
    if order not in ("pre", "post", "level"):
        raise ArgumentError(f"order must be 'pre', 'post' or 'level', not {order!r}")
    ids = shape.list_nodes(codes.SUBTREE, top := shape.one_id_or_top(v))
    if order == "pre":
        return ids
    start = 0 if top is None else shape.query(codes.POSITION, top)
    parens = shape.read_bits(start, start + 2 * len(ids))
    if order == "post":
        return ids[postorder_of_parens(parens)]
    return ids[depths_of_parens(parens).argsort(kind="stable")]
