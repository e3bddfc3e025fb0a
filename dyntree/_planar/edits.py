"""The edits of an embedding. Each is all or nothing, for shape and values together."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s, common_shape, distinct, flatten, integers, shape_of
from dyntree._binding import codes
from dyntree._binding.plans import CallPlan
from dyntree._binding.tour import EDGES, FACES, VERTICES, Edited
from dyntree._columns.field import Field
from dyntree._columns.fitting import fit_row
from dyntree._columns.table import Table
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError
from dyntree._planar.edge_values import ends_of, points_of, share_values, shares_of
from dyntree._planar.encoding import encode_again, refill
from dyntree._planar.mesh_columns import BOUNDARY, spread_marks
from dyntree._planar.moving import edges_at, follow_move, measure
from dyntree._planar.networks import CROSSING, is_network, is_straight, place_between
from dyntree._planar.state import PlanarState, holds_lines
from dyntree._structure.planners import for_new_row, plan_for_row, planner, used_fields
from dyntree._structure.state import EditableState, marked

FLIPS = codes.FLIP_EDGE, codes.FLIP_EDGE_AT
ADD_EDGES = codes.ADD_EDGE, codes.ADD_EDGE_AT
SPLIT_EDGES = codes.SPLIT_EDGE, codes.SPLIT_EDGE_AT
_CONTRACTIONS = codes.CONTRACT_EDGE, codes.CONTRACT_EDGE_AT
_REMOVALS = codes.REMOVE_EDGE, codes.REMOVE_EDGE_AT, codes.REMOVE_VERTEX


@planner
def for_changed_faces(faces: EditableState, /, **of_another_layer: Any) -> CallPlan:
    return CallPlan.of(list(used_fields(faces.table, BOUNDARY)))


@planner
def _for_removal(edges: EditableState) -> CallPlan:
    return CallPlan.of(list(used_fields(edges.table)))


@planner
def _for_reshaping(edges: EditableState, /, **of_new_vertex: Any) -> CallPlan | None:
    return None if holds_lines(edges.table) else CallPlan.of(list(used_fields(edges.table)))


@planner
def _for_splitting(edges: EditableState, /, **of_new_vertex: Any) -> CallPlan | None:
    return None if edges.table.schema.columns else CallPlan.of()


@planner
def _for_adding(edges: EditableState, /, **values: Any) -> CallPlan:
    """Among lines, the coordinates choose the face if the user does not."""
    return plan_for_row(edges.table, values, needs_face=holds_lines(edges.table))


def planner_of_edges(kind: int) -> Callable[..., None]:
    if kind in ADD_EDGES:
        return _for_adding if kind == codes.ADD_EDGE else for_new_row
    if kind in SPLIT_EDGES:
        return _for_splitting
    return _for_removal if kind in _REMOVALS else _for_reshaping


def _inherit(table: Table, first_new: int, sources: Int64s) -> None:
    """New faces start with the values of those they came from."""
    faces = first_new + np.flatnonzero(sources != NONE)
    for column in table.schema.columns.values():
        values = column.values.store.read(sources[sources != NONE])
        table.write(column.values, faces[values.present], values.take(values.present), new=True)


def _follow(state: PlanarState, edited: Edited) -> None:
    faces = state.layers[FACES]
    if len(edited.sources):
        _inherit(faces.table, faces.shape.next_id - len(edited.sources), edited.sources)
    if len(edited.lost[FACES]):
        spread_marks(faces.table, edited.flows)
    for layer, lost in zip(state.layers, edited.lost, strict=True):
        if len(lost):
            layer.table.forget_nodes(lost)


def _follow_in_network(
    state: PlanarState, kind: int, new: Int64s, results: Int64s, given: Collection[Field]
) -> None:
    """`new` are the vertices that an edit has made, and `given` the fields written for them."""
    columns = state.layers[VERTICES].table.schema.columns
    if (marks := columns.get(CROSSING)) and marks.kind.name == "bool" and marks.values not in given:
        junctions = Values.of_numbers(np.zeros(len(new), bool))
        state.layers[VERTICES].table.write(marks.values, new, junctions, new=True)
    if kind in FLIPS:
        measure(state, edges_at(state, results.ravel()))
    elif kind not in SPLIT_EDGES:
        follow_move(state, new)


def _edit_and_write(
    state: PlanarState,
    kind: int,
    given: list[int | Int64s],
    shape: tuple[int, ...],
    writes: list[tuple[Field, Values]],
) -> Int64s:
    valued, is_of_lines = state.layers[EDGES if kind in ADD_EDGES else VERTICES], is_network(state)
    first_new, staying = valued.shape.next_id, given[:1]
    if is_of_lines and kind == codes.CONTRACT_EDGE_AT:
        staying = [state.tour(VERTICES).query(codes.DART_VERTEX, given[0])]
    edited = state.tour(VERTICES).edit(kind, given, shape)
    _follow(state, edited)
    new = np.arange(first_new, valued.shape.next_id)
    for field, values in writes:
        valued.table.write(field, new, values, new=True)
    if is_of_lines and kind not in (*ADD_EDGES, *_REMOVALS):
        _follow_in_network(state, kind, new, edited.results, [field for field, _ in writes])
    if is_of_lines and kind in _CONTRACTIONS:
        vertices = distinct(flatten(staying[0]))
        follow_move(state, vertices[state.vertices.query(codes.CONTAINS, vertices)])
    if len(edited.halves) and state.layers[EDGES].table.schema.columns:
        shares = shares_of(state, halves := edited.halves.reshape(-1, 2))
        share_values(state, halves, shares)
        if is_of_lines:
            place_between(state, halves, shares)
            _follow_bends(state, halves)
    return edited.results


def _follow_bends(state: PlanarState, halves: Int64s) -> None:
    starts, ends = ends_of(state, VERTICES, halves)
    around = [points_of(state, one) for one in (starts[:, 0], ends[:, 0], ends[:, 1])]
    is_bent = ~is_straight(*around) & ~np.isnan(around).any(axis=(0, 2))
    if is_bent.any():
        follow_move(state, ends[is_bent, 0])


def _edited(
    state: PlanarState, kind: int, given: list[int | Int64s], values: dict[str, Any]
) -> Int64s:
    valued, shapes = EDGES if kind in ADD_EDGES else VERTICES, list(map(shape_of, given))
    table, edges = state.layers[valued].table, state.layers[EDGES]
    kinds = {name: table.column(name, editing=True).kind for name in values}
    fields = [table.column(name).values for name in values]
    writes = list(zip(fields, fit_row(kinds, values, *shapes), strict=True))
    shape = common_shape((), *shapes, *(value.cells.shape for _, value in writes))
    if kind >= codes.ADD_EDGE_AT and shape:
        raise ArgumentTypeError("an edit at a dart takes one value for each column")
    has_no_values = not any(layer.table.schema.columns for layer in state.layers)
    if has_no_values or (kind in FLIPS and not is_network(state)):
        return state.tour(VERTICES).edit(kind, given, shape).results
    writes = [(field, value.flatten(shape)) for field, value in writes]
    with marked(state):
        if valued == EDGES and writes and not state.has_edge_ids:
            state.give_edge_ids()
        if kind != codes.SPLIT_EDGE or not shape or not edges.table.schema.columns:
            return _edit_and_write(state, kind, given, shape, writes)
        ends = np.column_stack([flatten(one, shape) for one in given])
        if ends.max(initial=0) < state.vertices.next_id:
            return _edit_and_write(state, kind, given, shape, writes)
        results = np.empty_like(ends)  # a half is split again, so it needs its values first
        for at, pair in enumerate(ends.tolist()):
            row = [(field, value.take(np.array([at]))) for field, value in writes]
            results[at] = _edit_and_write(state, kind, pair, (), row)
        return results.reshape(*shape, 2)


def apply(
    state: PlanarState, kind: int, arguments: tuple[Any, ...], values: dict[str, Any] | None = None
) -> tuple[Any, Any]:
    """Returns two results, or two arrays of them. `values` are for the new vertices or edges."""
    results = _edited(state, kind, list(map(integers, arguments)), values or {})
    first, second = np.moveaxis(results, -1, 0)
    return (first.copy(), second.copy()) if first.shape else (int(first), int(second))


def rebuild(state: PlanarState, strategy: str, threads: int | None) -> None:
    encoded, ids = encode_again(state, VERTICES, strategy, threads)
    with marked(state):
        refill(state, encoded, ids, [0] * len(ids))
