"""The edits of a phylogeny. A length or a support belongs to the edge above its node."""

import json
import numbers

import numpy as np

from dyntree._base.arrays import NONE, Int, Int64s, Ints, distinct
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parens_of_parents, parents_of_parens
from dyntree._columns.store import Store
from dyntree._errors import ArgumentError, ArgumentTypeError, InvalidEditError
from dyntree._structure.state import EditableState
from dyntree._structure.stored_paths import mend_paths
from dyntree._structure.subtrees import node_set, outermost
from dyntree._tree.edge_columns import additive_columns
from dyntree._tree.edits import delete_nodes, delete_subtree
from dyntree._tree.inner_labels import require_clear_labels, settle_labels_to_root
from dyntree._tree.lengths import Heights, checked_distance, read_lengths
from dyntree._tree.rooting import has_name_or_key, make_root, split_edge


def _sort_keys(store: Store, nodes: Int64s, reverse: bool) -> Int64s:
    """Ranks, with unset values last."""
    values = store.read(nodes)
    if values.pool is None:
        ranks = np.unique(values.cells, return_inverse=True)[1]
    else:
        texts, indexes = values.labels()
        strings = texts.strings()
        rank_of = {text: rank for rank, text in enumerate(sorted(set(strings)))}
        ranks = np.fromiter(map(rank_of.__getitem__, strings), np.int64, len(strings))[indexes]
    return np.where(values.present, -ranks if reverse else ranks, len(nodes) + 1)


def root_at_edge(
    state: EditableState, v: Int, distance: float | None, internal_labels: str | None
) -> int:
    ask = state.shape.query
    node = np.array([state.shape.one_node(v)])
    if isinstance(distance, bool) or not isinstance(distance, numbers.Real | None):
        raise ArgumentTypeError(f"a distance is a number, not {type(distance).__name__}")
    if ask(codes.PARENT, node[0]) is None:
        raise InvalidEditError(
            f"node {node[0]} is a root, so it has no edge above it; if it is the common "
            "ancestor of an outgroup, first root the tree at a leaf outside that group"
        )
    length = read_lengths(state.table, node).item(0)
    below = checked_distance(distance, length)
    with state.mark():
        settle_labels_to_root(state, internal_labels)
        above = state.shape.list_nodes(codes.ANCESTORS, int(node[0]))
        inner = above if ask(codes.IS_LEAF, node[0]) else np.append(node, above)
        require_clear_labels(state, inner, looks_around=True)
        make_root(state, new := split_edge(state, int(node[0]), below))
        mend_paths(state)
        state.table.set_attrs({**state.table.schema.attrs, "rooted": json.dumps(True)})
    return new


def root_at_midpoint(state: EditableState, internal_labels: str | None) -> int:
    if (roots := state.shape.root_count()) != 1:
        raise InvalidEditError(f"a midpoint needs a tree with one root, and this has {roots}")
    heights = Heights.of(state, None)
    leaf, fork, span = heights.longest_path()
    path = state.shape.list_nodes(codes.PATH, *heights.nodes[[leaf, fork]].tolist())
    way = state.shape.query(codes.PREORDER, path)
    middle = heights.own[leaf] - span / 2
    at = way[np.argmax(np.append(heights.own[way[1:-1]] <= middle, True))]
    length = read_lengths(state.table, heights.nodes[at : at + 1]).cells[0]
    distance = np.clip(heights.own[at] - middle, min(length, 0), max(length, 0))
    return root_at_edge(state, heights.nodes[at], distance, internal_labels)


def collapse(state: EditableState, nodes: Ints) -> None:
    ask = state.shape.query
    ranks = distinct(ask(codes.PREORDER, node_set(state.shape, nodes)))
    inner = np.asarray(ask(codes.AT_PREORDER, ranks))
    if len(leaves := inner[ask(codes.IS_LEAF, inner)]):
        raise InvalidEditError(f"node {leaves[0]} is a leaf, which only prune removes")
    delete_nodes(state, inner, additive_columns(state.table.schema))


def _highest_with_no_other_leaf(state: EditableState, subtrees: Int64s) -> Int64s:
    """Widens disjoint subtrees in order. A node that stays has a leaf next to their run."""
    ask = state.shape.query
    if not len(subtrees):
        return subtrees
    starts = ask(codes.LEAF_RANK, ask(codes.LEFTMOST_LEAF, subtrees))
    ends = starts + ask(codes.LEAF_COUNT, subtrees)
    is_first = np.append(True, starts[1:] != ends[:-1])
    runs = np.cumsum(is_first) - 1
    before, after = starts[is_first] - 1, ends[np.roll(is_first, -1)]
    last = ask(codes.LEAF_RANK, ask(codes.AT_PREORDER, state.node_count - 1))
    neighbors = ask(codes.AT_LEAF, [before, np.where(after > last, NONE, after)])[:, runs]
    staying = ask(codes.DEPTH, ask(codes.LCA, subtrees, neighbors)).max(axis=0)
    return distinct(ask(codes.ANCESTOR, subtrees, ask(codes.DEPTH, subtrees) - staying - 1))


def prune(state: EditableState, nodes: Ints, merge: str) -> None:
    ask = state.shape.query
    if not isinstance(merge, str) or merge not in ("unnamed", "all"):
        raise ArgumentError(f"merge must be 'unnamed' or 'all', not {merge!r}")
    tops = _highest_with_no_other_leaf(state, outermost(state.shape, node_set(state.shape, nodes)))
    parents = distinct(ask(codes.PARENT, tops))
    if merge == "unnamed":
        parents = parents[~has_name_or_key(state.table, parents)]
    with state.mark():
        delete_subtree(state, tops)
        collapse(state, parents[(parents != NONE) & (ask(codes.DEGREE, parents) == 1)])


def sort_children(state: EditableState, by: str | None, reverse: bool) -> None:
    nodes = state.ids()
    if not isinstance(reverse, bool | np.bool_):
        raise ArgumentTypeError(f"reverse is True or False, not {type(reverse).__name__}")
    if by is None:
        keys = state.shape.query(codes.LEAF_COUNT, nodes) * (-1 if reverse else 1)
    else:
        keys = _sort_keys(state.table.column(by, editing=True).values.store, nodes, reverse)
    order = np.argsort(keys, kind="stable")
    numbers = np.full(len(order) + 1, NONE)
    numbers[order] = np.arange(len(order))
    parens, preorder = parens_of_parents(numbers[parents_of_parens(state.shape.all_bits())[order]])
    if not np.array_equal(ids := nodes[order[preorder]], nodes):
        with state.mark():
            state.shape.remove_bits(0, len(state.shape))
            state.shape.insert_bits(0, parens, ids)
