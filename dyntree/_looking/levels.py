"""Counts and pages of what is below a node, or below the top level, which is None here."""

from bisect import bisect_left

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries


def _root_at(tree: TreeQueries, preorder: int) -> int:
    node = tree.at_preorder(preorder)
    root = tree.ancestor(node, tree.depth(node))
    assert root is not None
    return root


def child_count(tree: TreeQueries, top: int | None) -> int:
    return state_of(tree).shape.root_count() if top is None else tree.degree(top)


def children_page(tree: TreeQueries, top: int | None, offset: int, limit: int) -> Int64s:
    """Takes O(log n) time for each, even in a forest of many roots."""
    places = range(offset, min(offset + limit, child_count(tree, top)))
    if not places:
        return np.zeros(0, np.int64)
    if top is not None:
        return tree.child(top, np.asarray(places))
    start = bisect_left(
        range(len(tree)), offset, key=lambda at: tree.child_rank(_root_at(tree, at))
    )
    roots = []
    for _ in places:
        roots.append(root := tree.at_preorder(start))
        start += tree.subtree_size(root)
    return np.array(roots)


def node_span(tree: TreeQueries, top: int | None) -> range:
    """Returns the ranks of its nodes in preorder."""
    if top is None:
        return range(len(tree))
    return range(start := tree.preorder(top), start + tree.subtree_size(top))


def leaf_span(tree: TreeQueries, top: int | None) -> range:
    """Returns the ranks of its leaves."""
    if top is None:
        return range(tree.leaf_rank(tree.at_preorder(len(tree) - 1)) + 1 if len(tree) else 0)
    return range(start := tree.leaf_rank(top), start + tree.leaf_count(top))
