"""The edits of a tree. Each is all or nothing, for shape, values and aliases together."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Int,
    Int64s,
    Ints,
    checked_flag,
    common_shape,
    distinct,
    flatten,
    integer,
    integers,
    shape_of,
)
from dyntree._base.top import Top, node_or_top
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parens_of_parents, parents_of_parens
from dyntree._binding.plans import CallPlan, CoreField
from dyntree._binding.view import View
from dyntree._columns.exports import column_names
from dyntree._columns.fitting import fit, fit_row, shown_value
from dyntree._columns.ordering import sorted_places
from dyntree._columns.path_spelling import PATHS
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError, InvalidEditError
from dyntree._structure.node_sets import SubtreeRange, at_or_below, children_of
from dyntree._structure.planners import plan_for_row, planner, sibling_fields, used_fields
from dyntree._structure.state import EditableState, State
from dyntree._structure.stored_paths import follow_write, mend_paths
from dyntree._tree.edge_columns import (
    LENGTH,
    additive_columns,
    hand_down,
    is_support,
)
from dyntree._tree.edge_columns import edge_columns as usual_edge_columns
from dyntree._tree.inner_labels import require_clear_labels, settle_labels_to_root
from dyntree._tree.xml_text import has_text_between, keep_tails


@planner
def for_regrouping(state: EditableState, /, **values: Any) -> CallPlan | None:
    """An edit that gives nodes another parent changes their paths and their siblings."""
    if state.table.schema.paths:
        return None
    return plan_for_row(state.table, values, sibling_fields(state.table, but=values))


@planner
def for_deleting(state: EditableState) -> CallPlan | None:
    """A node that has children and an additive value must hand that down."""
    if has_text_between(state):
        return None
    schema = state.table.schema
    stores = map(state.store, additive_columns(schema, only_marked=True))
    guards = [CoreField(store.chunks) for store in stores]
    return CallPlan.of(
        list(used_fields(state.table)),
        guards=guards,
        only_leaves=bool(schema.paths),
    )


@planner
def for_deleting_subtree(state: EditableState) -> CallPlan | None:
    return None if has_text_between(state) else CallPlan.of(list(used_fields(state.table)))


@planner
def for_aliasing(state: EditableState, column: str = "name") -> CallPlan:
    fields = state.table.column(column).alias_keys, state.table.column(column).alias_nodes
    return CallPlan.of(
        [one.in_core() for one in fields], [one.store.kind.value_type for one in fields]
    )


def note_new_parents_below(state: EditableState, parents: Int64s) -> None:
    """Says that the children of these nodes have got another parent, or are about to."""
    if state.table.schema.sibling_keys:
        parents = distinct(parents[state.shape.query(codes.CONTAINS, parents)])
        state.table.note_new_parents(children_of(state.shape, parents))


def delete_nodes(state: EditableState, nodes: int | Int64s, additive: list[str]) -> None:
    """Hands the nodes' values in the columns `additive` down to their children."""
    ids, shape = flatten(nodes), state.shape
    with state.mark():
        if additive:  # the edit itself reports unknown nodes
            hand_down(state, ids[shape.query(codes.CONTAINS, ids)], additive)
        if has_text_between(state):
            keep_tails(state, ids, with_subtrees=False)
        below = at_or_below(shape, ids) if state.table.schema.paths else None
        note_new_parents_below(state, ids)
        shape.edit(codes.DELETE, nodes)
        state.table.forget_nodes(ids)
        mend_paths(state, below)


def turn_edges(state: EditableState, path: Int64s, columns: list[str]) -> None:
    """Reverses a path from a node up to its root. The columns' values follow their edges."""
    state.shape.edit(codes.REROOT, int(path[0]))
    if len(path) == 1:
        return
    state.table.note_new_parents(path)
    for name in columns:
        field = state.table.column(name).values
        state.table.write(field, np.roll(path, -1), field.store.read(path))


def insert(state: EditableState, kind: int, first: Any, second: Any, given: dict[str, Any]) -> Any:
    table = state.table
    regroups = kind == codes.INSERT_PARENT
    if not (given or table.schema.paths or (regroups and table.schema.sibling_keys)):
        return state.shape.edit(kind, first, second)
    kinds = {name: table.column(name, editing=True).kind for name in given}
    shapes = [shape_of(integers(one)) for one in (first, second) if one is not None]
    with state.mark() as mark:
        values = fit_row(kinds, given, *shapes)
        shape = common_shape((), *(one.cells.shape for one in values))
        new = state.shape.edit(kind, first, second, shape=shape)
        for name, one in zip(given, values, strict=True):
            table.write(
                table.column(name).values, flatten(new), one.flatten(shape_of(new)), new=True
            )
        if (paths := table.schema.paths) and paths.column in given:
            follow_write(state, paths.column, flatten(new))
        if regroups:
            note_new_parents_below(state, flatten(new))
            mend_paths(state, flatten(new))
        mark.enforce_constraints()
    return new


def delete(state: EditableState, nodes: int | Int64s) -> None:
    if not state.table.schema.columns:
        state.shape.edit(codes.DELETE, nodes)
        return
    with state.mark() as mark:
        delete_nodes(state, nodes, additive_columns(state.table.schema, only_marked=True))
        mark.enforce_constraints()


def delete_subtree(state: EditableState, nodes: int | Int64s) -> None:
    if not state.table.schema.columns:
        state.shape.edit(codes.DELETE_SUBTREE, nodes)
        return
    with state.mark() as mark:
        if has_text_between(state):
            keep_tails(state, flatten(nodes), with_subtrees=True)
        state.table.forget_nodes(at_or_below(state.shape, flatten(nodes)))
        state.shape.edit(codes.DELETE_SUBTREE, nodes)
        mark.enforce_constraints()


def move(state: EditableState, v: Ints, parent: Ints | Top, index: Ints | None) -> None:
    nodes, above = integers(v), node_or_top(parent)
    if not (state.table.schema.paths or state.table.schema.sibling_keys):
        state.shape.edit(codes.MOVE, nodes, above, index)
        return
    with state.mark() as mark:
        state.shape.edit(codes.MOVE, nodes, above, index)
        state.table.note_new_parents(flatten(nodes))
        mend_paths(state, flatten(nodes))
        mark.enforce_constraints()


def graft(
    state: EditableState, parent: Int | Top, source: State[View], index: Int | None
) -> Int64s:
    """The caller holds neither lock."""
    with source.lock:  # never both locks at once
        source.finish_rollback()
        parens, columns = source.shape.all_bits(), source.table.export(source.ids())
        schema = source.table.schema
    place = [None if one is None else integer(one) for one in (node_or_top(parent), index)]
    with state.lock, state.mark() as mark:
        ids = state.shape.next_id + np.arange(parens.length // 2)
        at = state.shape.child_position(*place)
        if len(ids):
            state.shape.insert_bits(at, parens)
        own = state.table.schema
        if schema.paths and not own.paths and schema.paths.column not in own.columns:
            state.table.set_attrs({**own.attrs, PATHS: schema.attrs[PATHS]})
        state.take_columns(ids, columns)
        mend_paths(state, ids)
        mark.enforce_constraints()
    return ids


def reroot(
    state: EditableState, v: Ints, edge_columns: Iterable[str] | None, internal_labels: str | None
) -> None:
    nodes = integers(v)
    given = None if edge_columns is None else set(column_names(edge_columns))
    for name in given or ():
        if name != LENGTH and not is_support(name):  # which a caller may list for any tree
            state.table.column(name)
    if not state.table.schema.columns and internal_labels is None:
        state.shape.edit(codes.REROOT, nodes)
        return
    with state.mark() as mark:
        settle_labels_to_root(state, internal_labels)
        schema = state.table.schema
        names = usual_edge_columns(schema) if given is None else sorted(given & {*schema.columns})
        for node in flatten(nodes).tolist():
            path = np.append(node, state.shape.list_nodes(codes.ANCESTORS, node))
            if NAME not in names:
                require_clear_labels(
                    state, path[state.shape.query(codes.IS_LEAF, node) : -1], looks_around=False
                )
            turn_edges(state, path, names)
        mend_paths(state)
        mark.enforce_constraints()


def add_alias(state: EditableState, v: Ints, key: Any, column: str) -> None:
    nodes = integers(v)
    fields = state.table.column(column, editing=True)
    keys = fit(fields.kind, key, column, len(shape_of(nodes)))
    if not keys.present.all():
        raise InvalidEditError("an alias cannot be None or NaN")
    shape = common_shape(shape_of(nodes), keys.cells.shape)
    ids = flatten(nodes, shape).copy()
    state.shape.require_nodes(ids)
    with state.mark():
        state.table.add_aliases(fields, ids, keys.flatten(shape))


def remove_alias(state: EditableState, v: Int, key: Any, column: str) -> None:
    node, fields = state.shape.one_node(v), state.table.column(column, editing=True)
    rows, wanted = fields.alias_rows(np.array([node])), fit(fields.kind, key, column, 0)
    if wanted.cells.shape:
        raise ArgumentTypeError("remove_alias takes one node and one key")
    rows = rows[~fields.alias_keys.store.read(rows).differs_from(wanted.flatten(rows.shape))]
    if not len(rows):
        raise InvalidEditError(f"#{node} has no alias {shown_value(key)} in the column {column!r}")
    with state.mark():
        for field in fields.alias_keys, fields.alias_nodes:
            state.table.write(field, rows, field.store.kind.unset(len(rows)))


def sort_children(state: EditableState, by: str | None, reverse: bool, within: Any) -> None:
    checked_flag("reverse", reverse)
    clade = SubtreeRange.of(state.shape, node_or_top(within))
    nodes = clade.ids()
    if by is None:
        keys = Values.of_numbers(state.shape.query(codes.LEAF_COUNT, nodes))
    else:
        keys = state.table.column(by, editing=True).values.store.read(nodes)
    order = sorted_places(keys, reverse)
    numbers = np.full(len(order) + 1, NONE)
    numbers[order] = np.arange(len(order))
    parens, preorder = parens_of_parents(numbers[parents_of_parens(clade.parens())[order]])
    if not np.array_equal(ids := nodes[order[preorder]], nodes):
        with state.mark():
            state.shape.remove_bits(clade.position, clade.position + parens.length)
            state.shape.insert_bits(clade.position, parens, ids)
