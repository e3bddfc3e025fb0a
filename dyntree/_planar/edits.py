"""The edits of an embedding. Each is all or nothing, for shape and values together."""

from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s, common_shape, integers, shape_of
from dyntree._binding import codes
from dyntree._binding.plans import CallPlan
from dyntree._binding.tour import FACES, VERTICES, Edited
from dyntree._columns.fitting import fit_row
from dyntree._columns.table import Table
from dyntree._errors import ArgumentTypeError, InvalidEditError
from dyntree._planar.encoding import encode_again, refill
from dyntree._planar.mesh_columns import BOUNDARY, spread_marks, unmarked
from dyntree._planar.state import PlanarState
from dyntree._structure.planners import planner, used_fields
from dyntree._structure.state import EditableState, marked

KEEP_IDS = codes.FLIP_EDGE, codes.FLIP_EDGE_AT


@planner
def for_changed_faces(faces: EditableState, /, **of_new_vertex: Any) -> CallPlan:
    return CallPlan.of(list(used_fields(faces.table, BOUNDARY)))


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
    for layer, lost in zip(state.layers, edited.lost, strict=False):
        if len(lost):
            layer.table.forget_nodes(lost)


def _edited(
    state: PlanarState, kind: int, given: list[int | Int64s], values: dict[str, Any]
) -> Int64s:
    table, shapes = state.layers[VERTICES].table, list(map(shape_of, given))
    kinds = {name: table.column(name, editing=True).kind for name in values}
    fields = [table.column(name).values for name in values]
    writes = list(zip(fields, fit_row(kinds, values, *shapes), strict=True))
    shape = common_shape((), *shapes, *(value.cells.shape for _, value in writes))
    if kind >= codes.ADD_EDGE_AT and shape:
        raise ArgumentTypeError("an edit at a dart takes one value for each column")
    if kind in KEEP_IDS or not (table.schema.columns or state.layers[FACES].table.schema.columns):
        return state.tour(VERTICES).edit(kind, given, shape).results
    with marked(state):
        edited = state.tour(VERTICES).edit(kind, given, shape)
        _follow(state, edited)
        for field, value in writes:
            table.write(field, edited.results[..., 0].ravel(), value.flatten(shape), new=True)
    return edited.results


def apply(
    state: PlanarState, kind: int, arguments: tuple[Any, ...], values: dict[str, Any] | None = None
) -> tuple[Any, Any]:
    """Returns two results, or two arrays of them. `values` are for the vertices that it makes."""
    results = _edited(state, kind, list(map(integers, arguments)), values or {})
    first, second = np.moveaxis(results, -1, 0)
    return (first.copy(), second.copy()) if first.shape else (int(first), int(second))


def rebuild(state: PlanarState, strategy: str, threads: int | None) -> None:
    encoded, ids = encode_again(state, VERTICES, strategy, threads)
    with marked(state):
        refill(state, encoded, ids, [0, 0])


def _apexes(state: PlanarState, u: int, v: int) -> list[int | None] | str:
    """Returns the apexes, or the reason why the edge cannot collapse."""
    tour = state.tours[VERTICES]
    rings = [tour.lists(codes.NEIGHBORS, end).tolist() for end in (u, v)]
    if not tour.query(codes.HAS_EDGE, u, v):
        return "there is no such edge"
    if any(len(set(ring) - {end}) < len(ring) for end, ring in zip((u, v), rings, strict=True)):
        return "one of its ends has a loop or parallel edges"
    around = [tour.lists(codes.FACES_AROUND, end) for end in (u, v)]
    solid = [set(unmarked(state.layers[FACES], faces).tolist()) for faces in around]
    at, apexes = rings[0].index(v), list[int | None]()
    for face, apex in (around[0][at], (at + 1) % len(rings[0])), (around[0][at - 1], at - 1):
        if face in solid[0] and tour.query(codes.FACE_SIZE, int(face)) != 3:
            return "a face beside it is not a triangle"
        apexes.append(rings[0][apex] if face in solid[0] else None)
    sides = [apex for apex in apexes if apex is not None]
    if others := set(rings[0]) & set(rings[1]) - set(sides):
        return f"both ends are also joined to vertex {min(others)}, so two edges would be parallel"
    are_on_rim = all(len(own) < len(ring) for own, ring in zip(solid, rings, strict=True))
    if len(sides) == 2 and are_on_rim:
        return "both ends lie on a boundary, so the mesh would be pinched there"
    if not sides or any(tour.query(codes.VERTEX_DEGREE, apex) == 2 for apex in sides):
        return "it would leave an edge with no face"
    if len(sides) == 2 and len(rings[0]) == len(rings[1]) == 3 == min(map(len, solid)):
        return "two faces would be the same triangle"
    return apexes


def apexes_of_collapse(state: PlanarState, u: int, v: int) -> list[int | None]:
    """Returns the apexes left and right of u -> v, with None for a hole."""
    if isinstance(apexes := _apexes(state, u, v), str):
        raise InvalidEditError(f"the edge between {u} and {v} cannot collapse: {apexes}")
    return apexes
