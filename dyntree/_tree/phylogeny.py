"""The edits of a phylogeny. A length or a support belongs to the edge above its node."""

import json
import numbers
from decimal import Decimal

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int, Int64s, Ints, distinct
from dyntree._binding import codes
from dyntree._columns.table import NAME, Table
from dyntree._errors import ArgumentError, ArgumentTypeError, InvalidEditError
from dyntree._structure.node_sets import node_set, outermost
from dyntree._structure.state import EditableState
from dyntree._structure.stored_paths import mend_paths
from dyntree._tree.edge_columns import (
    additive_columns,
    divide,
    edge_columns,
    is_support,
    length_column,
    write_numbers,
)
from dyntree._tree.edits import delete_nodes, delete_subtree, turn_edges
from dyntree._tree.inner_labels import require_clear_labels, settle_labels_to_root
from dyntree._tree.lengths import Heights, checked_distance, read_lengths


def has_name_or_key(table: Table, nodes: Int64s) -> Bools:
    found = np.zeros(len(nodes), bool)
    for name, column in table.schema.columns.items():
        if name in (NAME, table.schema.key_column):
            found |= column.values.store.read(nodes).present
    return found


def _shared_columns(table: Table) -> list[str]:
    """Returns the columns whose value holds for the whole of an edge, and so for each part."""
    additive = additive_columns(table.schema)
    return [name for name in edge_columns(table.schema) if name not in additive]


def split_edge(state: EditableState, node: int, below: float | None) -> int:
    """Returns a new node that lies so far above another. None stands for halfway."""
    table, measure = state.table, length_column(state.table.schema)
    length = read_lengths(table, np.array([node])).item(0)
    share = below / length if below is not None and length else 0.5
    halves = np.array([node, state.shape.edit(codes.INSERT_PARENT, node)])
    table.note_new_parents(halves[:1])
    for name in _shared_columns(table):
        field = table.column(name).values
        table.write(field, halves[1:], field.store.read(halves[:1]), new=True)
    for name in additive_columns(table.schema):
        divide(state, name, halves, share, below if name == measure else None)
    return int(halves[1])


def _join_halves(state: EditableState, upper: int, lower: int) -> bool:
    """Gives the lower of a root's two edges the values of both, unless they disagree."""
    table, halves = state.table, np.array([upper, lower])
    is_leaf = state.shape.query(codes.IS_LEAF, lower)
    names = [name for name in _shared_columns(table) if not (is_leaf and is_support(name))]
    pairs = [
        (table.column(name).values, table.column(name).values.store.read(halves)) for name in names
    ]
    if any(both.present.all() and len(set(both.stored_list())) > 1 for _, both in pairs):
        return False
    for field, both in pairs:
        if both.present[0]:
            table.write(field, halves[1:], both.take(slice(1)))
    for name in additive_columns(table.schema):  # programs may give one half all of the length
        store = table.column(name).values.store
        if not store.kind.is_text and store.read(halves).present.tolist() == [True, False]:
            write_numbers(state, name, halves[1:], np.zeros(1, store.kind.cell))
    return True


def _move_root_labels(state: EditableState, new_root: int, leaving: Int64s) -> None:
    """An old root's name and key stand for the whole tree, so they go to the new one."""
    table = state.table
    labelled = leaving[has_name_or_key(table, leaving)]
    if len(labelled) > 1:
        raise InvalidEditError(
            f"rooting would remove both #{labelled[0]} and #{labelled[1]}, which have names or "
            f"keys, and the new root can take only one; first collapse #{labelled[0]}"
        )
    source, target, on_edges = labelled, np.array([new_root]), edge_columns(table.schema)
    if not len(source):
        return
    for name, column in table.schema.columns.items():
        if name not in on_edges:
            table.write(column.values, target, column.values.store.read(source))
        rows = column.alias_rows(source)
        table.add_aliases(column, target.repeat(len(rows)), column.alias_keys.store.read(rows))


def make_root(state: EditableState, new_root: int) -> None:
    """A stem above the first fork goes, or it would hang down as a leaf.

    That fork goes too if it is left with one child, unless its two edges have different values.
    """
    shape, schema = state.shape, state.table.schema
    above = shape.list_nodes(codes.ANCESTORS, new_root)[::-1]
    stem = above[: np.argmax(np.append(shape.query(codes.DEGREE, above) > 1, True))]
    fork = above[len(stem) : len(stem) + 1]
    if len(fork) and shape.query(codes.DEGREE, int(fork[0])) == 2:
        children = shape.list_nodes(codes.CHILDREN, int(fork[0]))
        is_near = shape.query(codes.IS_ANCESTOR, children, new_root)
        if not _join_halves(state, int(children[is_near][0]), int(children[~is_near][0])):
            fork = fork[:0]
    else:
        fork = fork[:0]
    _move_root_labels(state, new_root, np.append(stem, fork))
    if len(stem):
        delete_nodes(state, stem, additive_columns(schema))
    turn_edges(
        state,
        np.append(new_root, shape.list_nodes(codes.ANCESTORS, new_root)),
        edge_columns(schema),
    )
    if len(fork):
        delete_nodes(state, fork, additive_columns(schema))


def root_at_edge(
    state: EditableState, v: Int, distance: float | Decimal | None, internal_labels: str | None
) -> int:
    ask = state.shape.query
    node = np.array([state.shape.one_node(v)])
    distance = float(distance) if isinstance(distance, Decimal) else distance
    if isinstance(distance, bool) or not isinstance(distance, numbers.Real | None):
        raise ArgumentTypeError(f"a distance is a number, not {type(distance).__name__}")
    if ask(codes.PARENT, node[0]) is None:
        raise InvalidEditError(
            f"node {node[0]} is a root, so it has no edge above it; if it is the common "
            "ancestor of an outgroup, first root the tree at a leaf outside that group"
        )
    length = read_lengths(state.table, node).item(0)
    below = checked_distance(distance, length)
    with state.mark() as mark:
        settle_labels_to_root(state, internal_labels)
        above = state.shape.list_nodes(codes.ANCESTORS, int(node[0]))
        inner = above if ask(codes.IS_LEAF, node[0]) else np.append(node, above)
        require_clear_labels(state, inner, looks_around=True)
        make_root(state, new := split_edge(state, int(node[0]), below))
        mend_paths(state)
        state.table.set_attrs({**state.table.schema.attrs, "rooted": json.dumps(True)})
        mark.enforce_constraints()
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
    with state.mark() as mark:
        delete_nodes(state, inner, additive_columns(state.table.schema))
        mark.enforce_constraints()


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
