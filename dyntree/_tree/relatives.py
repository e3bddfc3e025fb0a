"""The common ancestors of groups of nodes, and the leaves that are nearest to a node."""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from dyntree._base.arrays import FEW, HUGE, NONE, Array, Int64s, Ints, flatten, integer, integers
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parents_of_parens, sum_down
from dyntree._binding.view import View
from dyntree._columns.fitting import fit, kind_for
from dyntree._columns.ordering import sort_keys
from dyntree._errors import ArgumentError
from dyntree._structure.lookup import require_policy
from dyntree._structure.node_sets import SubtreeRange
from dyntree._structure.state import State
from dyntree._tree import totals


def lca_of_extremes(shape: View, firsts: Int64s, lasts: Int64s) -> Int64s:
    """The first and the last of some nodes in preorder decide their common ancestor."""
    firsts = np.where(lasts == NONE, NONE, firsts)
    ends = (shape.query(codes.AT_PREORDER, one) for one in (firsts, lasts))
    return np.asarray(shape.query(codes.LCA, *ends))


def _lca_of_each(shape: View, nodes: Int64s, groups: Int64s, count: int) -> Int64s:
    """It skips NONE."""
    ranks = shape.query(codes.PREORDER, nodes)
    firsts, lasts = np.full(count, HUGE), np.full(count, NONE)
    np.minimum.at(firsts, groups, np.where(ranks == NONE, HUGE, ranks))
    np.maximum.at(lasts, groups, ranks)
    return lca_of_extremes(shape, firsts, lasts)


def _numbered(groups: Any, count: int) -> tuple[Array, Int64s]:
    """Returns the labels in order, and each node's place among them."""
    labels = fit(kind_for(groups), groups, "groups", 1)
    if labels.cells.shape != (count,):
        raise ArgumentError(f"groups must have one label for each of the {count:,} nodes")
    if not labels.present.all():
        raise ArgumentError(f"the label of node {labels.present.argmin()} (from 0) is missing")
    _, firsts, numbers = np.unique(sort_keys(labels), return_index=True, return_inverse=True)
    return labels.take(firsts).to_array(), numbers


def lca_of(shape: View, nodes: Ints, groups: Any, missing: str) -> Any:
    require_policy("missing", missing)
    is_few = groups is None and isinstance(nodes, list | tuple | set) and len(nodes) <= FEW
    if is_few and set(map(type, few := list[Any](nodes))) == {int} and NONE not in few:  # type: ignore[arg-type]
        few.sort(key=lambda node: shape.query(codes.PREORDER, node))
        return shape.query(codes.LCA, few[0], few[-1])
    given = np.asarray(integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes))
    if given.ndim > (2 if groups is None else 1):
        most = "in one or two dimensions" if groups is None else "that have groups in one dimension"
        raise ArgumentError(f"lca_of takes nodes {most}, and not in {given.ndim}")
    ids = flatten(given)
    shape.require_nodes(ids if missing == "raise" else ids[ids != NONE])
    if groups is not None:
        labels, numbers = _numbered(groups, len(ids))
        return labels, _lca_of_each(shape, ids, numbers, len(labels))
    count, size = given.shape if given.ndim == 2 else (1, len(ids))
    ranks = shape.query(codes.PREORDER, ids).reshape(count, size)
    firsts = np.where(ranks == NONE, HUGE, ranks).min(1, initial=HUGE)
    found = lca_of_extremes(shape, firsts, ranks.max(1, initial=NONE))
    return found if given.ndim == 2 else None if found[0] == NONE else int(found[0])


def _nearest_below(
    state: State[View], node: int, steps: int, k: int, weight: str | None
) -> tuple[Int64s, Array]:
    """Returns the nearest leaves below the ancestor so many steps up, and their distances."""
    shape, path = state.shape, state.shape.climb(node, steps + 1)
    clade = SubtreeRange.of(shape, int(path[-1]))
    ids, parents = clade.ids(), parents_of_parens(clade.parens())
    lengths = np.ones(len(ids)) if weight is None else state.store(weight).read(ids).floats()
    is_wanted = np.ones(len(ids) + 1, bool)
    on_path = shape.query(codes.PREORDER, path) - clade.preorder
    is_wanted[parents] = is_wanted[on_path[0]] = False
    with np.errstate(invalid="ignore"):
        lengths[on_path], parents[on_path] = np.append(0, np.cumsum(lengths[on_path[:-1]])), NONE
    sum_down(parents, lengths)
    leaves = np.flatnonzero(is_wanted[:-1])
    if k < len(leaves):
        leaves = leaves[~(lengths[leaves] > np.partition(lengths[leaves], k)[k])]
    leaves = leaves[np.argsort(lengths[leaves], kind="stable")[:k]]
    return ids[leaves], lengths[leaves]


def nearest(state: State[View], v: Any, k: Any, weight: str | None) -> Int64s:
    """It looks in the least clade that has enough leaves, and then in all that might be nearer."""

    def above(steps: int) -> int:
        return int(shape.query(codes.ANCESTOR, node, steps))

    shape, node = state.shape, state.shape.one_node(v)
    if (count := min(integer(k), state.node_count)) < 0:
        raise ArgumentError("k cannot be negative")
    heights = range(shape.query(codes.DEPTH, node) + 1)
    least = None if weight is None else totals.least_weight(state, above(heights[-1]), weight)
    if (least or 0) < 0:  # then a leaf that is further off may be nearer
        return _nearest_below(state, node, heights[-1], count, weight)[0]
    steps = bisect_left(heights, count + 1, key=lambda at: shape.query(codes.LEAF_COUNT, above(at)))
    leaves, lengths = _nearest_below(state, node, steps := min(steps, heights[-1]), count, weight)
    reach = lengths[-1] * (1 + 1e-9) if len(leaves) else -1
    top = bisect_right(
        heights, reach, key=lambda at: totals.distance(state, node, above(at), weight)
    )
    return _nearest_below(state, node, top - 1, count, weight)[0] if top - 1 > steps else leaves
