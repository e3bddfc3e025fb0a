"""Adds an edge to a network where its coordinates put it."""

from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s, broadcast, starts_of
from dyntree._base.lists import owners_of
from dyntree._binding import codes
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._binding.view import place_of_item
from dyntree._columns.fitting import fit_row
from dyntree._errors import InvalidEditError
from dyntree._planar import edits
from dyntree._planar.edge_values import LENGTH, points_of
from dyntree._planar.moving import measure
from dyntree._planar.networks import ROUNDING, is_straight
from dyntree._planar.state import PlanarState
from dyntree._structure.state import marked


class _Corner(NamedTuple):
    after: int | None  # a dart, unless the vertex has none
    outline: Int64s  # the vertices around its face


def _corner_toward(state: PlanarState, vertex: int, direction: Array) -> _Corner:
    tour = state.tour(VERTICES)
    if not len(around := tour.lists(codes.NEIGHBORS, vertex)):
        return _Corner(None, around)
    points = points_of(state, np.append(vertex, around))
    (x, y), (dx, dy) = (points[1:] - points[0]).T, direction
    if np.isnan(angles := np.arctan2(dx * y - dy * x, dx * x + dy * y)).any():
        raise InvalidEditError(
            f"vertex {around[np.isnan(angles).argmax()]} has no x and y; set them, or give a face"
        )
    clockwise = np.where(angles < 0, angles, -np.inf) if angles.min() < 0 else angles
    dart = tour.query(codes.FIRST_DART, vertex)
    for _ in range(int(clockwise.argmax())):
        dart = tour.query(codes.NEXT_DART, dart)
    return _Corner(dart, tour.lists(codes.FACE_VERTICES, tour.query(codes.DART_FACE, dart)))


def _are_near(lows: Array, highs: Array, line: Array) -> Bools:
    """Says of some boxes whether they meet that of a line."""
    slack = 4 * ROUNDING * abs(line).max()
    return np.asarray(((highs >= line.min(0) - slack) & (lows <= line.max(0) + slack)).all(1))


def _segments_elsewhere(state: PlanarState, roots: set[int], line: Array) -> Int64s:
    """Returns the edges of other components near a line. An isolated vertex is one of no length."""
    shape, ask = state.vertices, state.vertices.query
    spans = sorted((ask(codes.PREORDER, root), ask(codes.SUBTREE_SIZE, root)) for root in roots)
    starts = [0, *(first + size for first, size in spans)]
    ends = [*(first for first, _ in spans), len(shape) // 2]
    vertices = np.concatenate([shape.read_ids(a, b - a) for a, b in zip(starts, ends, strict=True)])
    if len(vertices):
        others = shape.list_nodes(codes.CHILDREN, None)
        sizes = ask(codes.SUBTREE_SIZE, others[~np.isin(others, list(roots))])
        points, firsts = points_of(state, vertices), starts_of(sizes)
        lows, highs = np.fmin.reduceat(points, firsts), np.fmax.reduceat(points, firsts)
        vertices = vertices[_are_near(lows, highs, line).repeat(sizes)]
    offsets, heads = state.tours[VERTICES].lists(codes.NEIGHBORS, vertices)
    tails, lone = vertices[owners_of(offsets)], vertices[np.diff(offsets) == 0]
    return np.column_stack([np.append(tails, lone), np.append(heads, lone)])


def _require_free_way(state: PlanarState, ends: list[int], line: Array, segments: Int64s) -> None:
    import shapely

    points = points_of(state, segments)
    is_near = _are_near(points.min(1), points.max(1), line)
    segments, points, new = segments[is_near], points[is_near], shapely.linestrings(line)
    is_point = (points[:, 0] == points[:, 1]).all(1)
    others = np.where(is_point, shapely.points(points[:, 0]), shapely.linestrings(points))
    only_meets = np.isin(segments, ends).any(1) & shapely.touches(new, others)
    is_in_way = shapely.intersects(new, others) & ~only_meets
    for at in 0, 1:  # as for the reader, a point that misses a segment by rounding lies on it
        is_in_way |= is_straight(line[:1], points[:, at], line[1:])
        is_in_way |= is_straight(points[:, 0], line[at][None], points[:, 1])
    for u, v in segments[is_in_way].tolist():
        obstacle = f"vertex {u}" if u == v else f"the edge between {u} and {v}"
        raise InvalidEditError(
            f"a straight edge from {ends[0]} to {ends[1]} would cross or touch {obstacle}"
        )


def _right_to_stay(state: PlanarState, corner: _Corner) -> tuple[bool, int]:
    """Where components join, a block outlasts an outer face, and a long outline a short one."""
    points = points_of(state, corner.outline)
    (x, y), (next_x, next_y) = (points - points[:1]).T, np.roll(points - points[:1], -1, 0).T
    terms = x * next_y - y * next_x
    return bool(terms.sum() > 1e-9 * abs(terms).sum()), len(points)


def _add_one(state: PlanarState, ends: list[int], values: dict[str, Any]) -> None:
    roots = {state.tours[VERTICES].query(codes.COMPONENT, end) for end in ends}
    if np.isnan(line := points_of(state, np.array(ends))).any():
        edits.apply(state, codes.ADD_EDGE, tuple(ends), values)
        return
    if (line[0] == line[1]).all():
        raise InvalidEditError(f"{ends[0]} and {ends[1]} lie at one point, so give a face")
    corners = [_corner_toward(state, ends[at], line[1 - at] - line[at]) for at in (0, 1)]
    outlines = [np.column_stack([one.outline, np.roll(one.outline, -1)]) for one in corners]
    elsewhere = _segments_elsewhere(state, roots, line)
    _require_free_way(state, ends, line, np.vstack([*outlines, elsewhere]))
    flags = codes.FIRST_IS_ISOLATED * (corners[0].after is None)
    flags |= codes.SECOND_IS_ISOLATED * (corners[1].after is None)
    if len(roots) > 1 and _right_to_stay(state, corners[1]) > _right_to_stay(state, corners[0]):
        flags |= codes.SECOND_FACE_STAYS
    named = (
        end if one.after is None else one.after for end, one in zip(ends, corners, strict=True)
    )
    edits.apply(state, codes.ADD_EDGE_AT, (*named, flags), values)
    if LENGTH not in values:
        measure(state, np.array([state.edges.next_id - 1]))


def add_straight_edges(state: PlanarState, u: Any, v: Any, values: dict[str, Any]) -> None:
    table, (shape, _) = state.layers[EDGES].table, broadcast(u, v)
    kinds = {name: table.column(name, editing=True).kind for name in values}
    row = fit_row(kinds, values, shape)
    shape, (tails, heads, *_) = broadcast(u, v, *(np.zeros(one.cells.shape, int) for one in row))
    columns = {name: one.flatten(shape) for name, one in zip(values, row, strict=True)}
    with marked(state):
        for at, ends in enumerate(zip(tails.tolist(), heads.tolist(), strict=True)):
            try:
                _add_one(state, list(ends), {name: one.item(at) for name, one in columns.items()})
            except InvalidEditError as error:
                raise InvalidEditError(f"{place_of_item(at, shape)}{error}") from None
