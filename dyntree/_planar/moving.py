"""Keeps a network's lengths, crossings and heights true when its vertices move."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from dyntree._base.arrays import Array, Int64s, are_in, distinct
from dyntree._binding import codes
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._columns.fitting import fit
from dyntree._errors import InvalidEditError
from dyntree._planar.edge_values import LENGTH, ends_of, points_of
from dyntree._planar.networks import (
    CROSSING,
    are_crossings,
    facts_of_lines,
    lengths_between,
    notes_of,
    write_notes,
)
from dyntree._planar.state import LINE, PlanarState
from dyntree._structure.state import marked


def _darts_from(state: PlanarState, vertices: Int64s) -> Int64s:
    ask = state.tour(VERTICES).query
    firsts = ask(codes.FIRST_DART, vertices[ask(codes.VERTEX_DEGREE, vertices) > 0])
    found, darts = [firsts], firsts
    while len(darts):
        darts = ask(codes.NEXT_DART, darts)
        darts, firsts = darts[darts != firsts], firsts[darts != firsts]
        found.append(darts)
    return np.concatenate(found)


def edges_at(state: PlanarState, vertices: Int64s) -> Int64s:
    return distinct(state.tour(VERTICES).query(codes.DART_EDGE, _darts_from(state, vertices)))


def measure(state: PlanarState, edges: Int64s) -> None:
    """Gives edges the lengths of their straight lines, or none if an end has no coordinates."""
    table = state.layers[EDGES].table
    if (column := table.schema.columns.get(LENGTH)) is None or column.kind.cell.kind != "f":
        return
    starts, ends = (points_of(state, one) for one in ends_of(state, VERTICES, edges))
    with np.errstate(all="ignore"):
        lengths = lengths_between(starts, ends, facts_of_lines(state).get("ellipsoid"))
    if (is_astray := ~np.isfinite(lengths) & ~np.isnan(starts + ends).any(axis=1)).any():
        start, end = (tuple(one[is_astray][0].tolist()) for one in (starts, ends))
        raise InvalidEditError(f"an edge from {start} to {end} has no length in the network's CRS")
    table.write(column.values, edges, fit(column.kind, lengths, LENGTH))


def _opposite(state: PlanarState, dart: int) -> int | None:
    """Returns the dart by which a way leaves a crossing on its other side, if that is clear."""
    ask = state.tour(VERTICES).query
    degree, other = (
        ask(codes.VERTEX_DEGREE, ask(codes.DART_VERTEX, dart)),
        ask(codes.NEXT_DART, dart),
    )
    if degree == 4:
        return int(ask(codes.NEXT_DART, other))
    lines = state.layers[EDGES].store(LINE).read(ask(codes.DART_EDGE, np.array([dart, other])))
    return int(other) if degree == 2 and len(set(lines.to_list())) == 1 else None


def _way_from(state: PlanarState, dart: int) -> list[int]:
    """Returns the crossings that a dart leads straight through, and the vertex after them."""
    ask, passed = state.tour(VERTICES).query, dict[int, None]()
    while (vertex := ask(codes.DART_VERTEX, back := ask(codes.MATE, dart))) not in passed:
        passed[vertex] = None
        if not are_crossings(state, np.array([vertex]))[0]:
            break
        if (onward := _opposite(state, back)) is None:
            break
        dart = onward
    return list(passed)


def _place_of_crossing(state: PlanarState, vertex: int) -> Array | None:
    """Returns where the straight lines through it meet, if they still do."""
    darts = _darts_from(state, np.array([vertex])).tolist()
    if _opposite(state, darts[0]) is None:
        return None
    ends = np.array([*(_way_from(state, dart)[-1] for dart in darts), vertex])
    *points, own = points_of(state, ends) @ [1, 1j]
    start, along = points[0], points[len(points) // 2] - points[0]
    with np.errstate(all="ignore"):
        if len(points) == 2:
            shares = [((own - start) / along).real]
        else:
            gap, across = points[1] - start, points[3] - points[1]
            shares = [
                (gap / one).imag / (two / one).imag
                for one, two in [(across, along), (along, -across)]
            ]
    place = start + shares[0] * along
    return np.array([place.real, place.imag]) if all(0 < one < 1 for one in shares) else None


def follow_move(state: PlanarState, moved: Int64s) -> None:
    """Moves the other crossings on the vertices' segments along, and measures what has changed."""
    ask, table = state.tour(VERTICES).query, state.layers[VERTICES].table
    darts = _darts_from(state, moved)
    heads = ask(codes.DART_VERTEX, ask(codes.MATE, darts))
    darts = darts[are_crossings(state, heads) & ~are_in(heads, moved)]
    passed = distinct(np.array([v for one in darts.tolist() for v in _way_from(state, one)], int))
    crossings = passed[are_crossings(state, passed) & ~are_in(passed, moved)]
    places = [_place_of_crossing(state, vertex) for vertex in crossings.tolist()]
    for vertex, place in zip(crossings.tolist(), places, strict=True):
        if place is None:
            raise InvalidEditError(
                f"the lines that cross at vertex {vertex} would no longer cross at one point; "
                f"move that vertex in the same write, or set its {CROSSING!r} to False"
            )
        for name, value in zip("xy", place.tolist(), strict=True):
            column = table.column(name)
            table.write(column.values, np.array([vertex]), fit(column.kind, [value], name))
    measure(state, edges_at(state, np.append(moved, crossings)))


def _follow_in_notes(state: PlanarState, vertices: Int64s, before: Array, column: str) -> None:
    """A line that has a height of its own at a vertex keeps it, unless the height was written."""
    notes = notes_of(state, edges_at(state, vertices))
    rows = {tuple(point): at for at, point in enumerate(before.tolist())} if notes else {}
    points, written = (
        points_of(state, vertices),
        state.layers[VERTICES].store(column).read(vertices),
    )
    changed = {}
    for edge, own in notes.items():
        for note in own if isinstance(own, list) else ():
            if not isinstance(note, dict) or not all(
                isinstance(note.get(x), list) for x in ("at", "z")
            ):
                continue
            if (at := rows.get(tuple(note["at"]))) is not None and np.isfinite(points[at]).all():
                note["at"], changed[edge] = points[at].tolist(), own
                if column == "z":
                    note["z"] = [None if one is None else written.item(at) for one in note["z"]]
    if changed:
        write_notes(state, changed)


@contextmanager
def moving(state: PlanarState, column: str, vertices: Int64s) -> Iterator[None]:
    """The block writes one coordinate of some vertices of a network."""
    vertices, store = distinct(vertices), state.layers[VERTICES].store(column)
    values, before = store.read(vertices), points_of(state, vertices)
    with marked(state):
        yield
        is_changed = store.read(vertices).differs_from(values)
        _follow_in_notes(state, vertices[is_changed], before[is_changed], column)
        if column != "z":
            follow_move(state, vertices[is_changed | are_crossings(state, vertices)])
