"""The queries of a tree's shape that take or give many nodes."""

from typing import Any

import numpy as np

from dyntree._base.arrays import FEW, Int, Int64s, Ints, integers
from dyntree._base.bits import depths_of_parens
from dyntree._base.top import Top
from dyntree._binding import codes
from dyntree._binding.parent_arrays import postorder_of_parens
from dyntree._binding.view import View
from dyntree._errors import ArgumentError
from dyntree._structure.subtrees import node_set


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


def lca_of(shape: View, nodes: Ints) -> Any:
    """The first and the last in preorder decide it."""
    is_few = isinstance(nodes, list | tuple | set) and len(nodes) <= FEW
    if is_few and set(map(type, few := list[Any](nodes))) == {int}:  # type: ignore[arg-type]
        few.sort(key=lambda node: shape.query(codes.PREORDER, node))
        return shape.query(codes.LCA, few[0], few[-1])
    given = integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes)
    if np.ndim(given) > 1:
        raise ArgumentError(
            f"lca_of gives one answer, and the nodes are in {np.ndim(given)} dimensions; call "
            "it for each row, or give nodes.ravel() for the ancestor of them all"
        )
    if not len(ids := node_set(shape, given)):
        return None
    ranks = shape.query(codes.PREORDER, ids)
    return shape.query(codes.LCA, ids[np.argmin(ranks)], ids[np.argmax(ranks)])
