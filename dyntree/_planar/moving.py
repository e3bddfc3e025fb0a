"""Keeps a network's lengths, crossings and heights true when its vertices move."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from dyntree._base.arrays import NO_IDS, Array, Int64s, are_in, distinct
from dyntree._binding import codes
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._columns.fitting import fit
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._planar.edge_values import LENGTH, ends_of, points_of
from dyntree._planar.networks import (
    CROSSING,
    LINES,
    are_crossings,
    ellipsoid_of,
    facts_of_lines,
    is_straight,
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
        raise InvalidEditError(
            f"an edge from {start} to {end} has no length in the network's CRS; to reproject, set "
            "attrs['crs'] before the coordinates when leaving degrees, and after them otherwise"
        )
    table.write(column.values, edges, fit(column.kind, lengths, LENGTH))


class _Ways:
    """Follows lines straight through their crossings, and remembers where they end."""

    def __init__(self, state: PlanarState) -> None:
        self._state, self._ask = state, state.tour(VERTICES).query
        self._ends: dict[int, int] = {}
        self.passed: set[int] = set()

    def _around(self, dart: int) -> list[int]:
        darts = [dart]
        while (other := self._ask(codes.NEXT_DART, darts[-1])) != dart:
            darts.append(other)
        return darts

    def _lines(self, darts: list[int]) -> list[Any]:
        edges = self._ask(codes.DART_EDGE, np.array(darts))
        return self._state.layers[EDGES].store(LINE).read(edges).to_list()

    def _opposite(self, dart: int) -> int | None:
        """Returns the dart by which a line leaves a crossing on its other side, if it does."""
        if len(darts := self._around(dart)) == 4:
            return darts[2]
        own, *lines = self._lines(darts)
        return darts[1 + lines.index(own)] if lines.count(own) == 1 else None

    def _head(self, dart: int) -> int:
        return int(self._ask(codes.DART_VERTEX, self._ask(codes.MATE, dart)))

    def end(self, dart: int) -> int:
        walked = dict[int, None]()
        while dart not in self._ends and dart not in walked:
            walked[dart], head = None, self._head(dart)
            if not are_crossings(self._state, np.array([head]))[0]:
                break
            self.passed.add(head)
            if (onward := self._opposite(self._ask(codes.MATE, dart))) is None:
                break
            dart = onward
        end = self._ends.get(dart, self._head(dart))
        self._ends |= dict.fromkeys(walked, end)
        return end

    def through(self, crossing: int) -> Int64s:
        """Returns a row for each of its lines: the two ends, and its two neighbours there.

        The lines that end at the crossing come last, and have the crossing as their second end.
        """
        darts, rows = self._around(self._ask(codes.FIRST_DART, crossing)), []
        for dart, line in zip(darts, self._lines(darts), strict=True):
            if (other := self._opposite(dart)) is None:
                rows.append((1, 0, self.end(dart), crossing, self._head(dart), crossing))
            elif dart < other:
                ends = self.end(dart), self.end(other), self._head(dart), self._head(other)
                rows.append((0, line or 0, *ends))
        return np.array(sorted(rows))[:, 2:]


def _share_of_first(state: PlanarState, crossing: int, lines: Int64s) -> float:
    """Returns how far along the first line the second crosses it."""
    ends = points_of(state, lines[:2, :2]) @ [1, 1j]
    start, along = ends[0, 0], ends[0, 1] - ends[0, 0]
    with np.errstate(all="ignore"):
        if len(lines) == 1:
            return float(((points_of(state, np.array(crossing)) @ [1, 1j] - start) / along).real)
        across = ends[1, 1] - ends[1, 0]
        return float(((ends[1, 0] - start) / across).imag / (along / across).imag)


def _is_on_all(state: PlanarState, crossing: int, lines: Int64s) -> bool:
    """Says whether it lies on each line, and between the same neighbours as before."""
    lines = lines[lines[:, 1] != crossing]
    own = points_of(state, np.full(len(lines), crossing))
    start, end, before, after = points_of(state, lines.T)
    is_between = ((before - own) * (after - own)).sum(axis=1) < 0
    return bool(is_between.all() and is_straight(start[2:], own[2:], end[2:]).all())


def _carry_crossings(state: PlanarState, moved: Int64s, held: Int64s, axes: str) -> Int64s:
    """Returns the crossings on the moved vertices' segments, which it puts on their lines again."""
    ask, table, ways = state.tour(VERTICES).query, state.layers[VERTICES].table, _Ways(state)
    darts = _darts_from(state, moved)
    heads = ask(codes.DART_VERTEX, ask(codes.MATE, darts))
    for dart in darts[are_crossings(state, heads) & ~are_in(heads, held)].tolist():
        ways.end(dart)
    passed = np.array(sorted(ways.passed), np.int64)
    lines = {one: ways.through(one) for one in passed[~are_in(passed, held)].tolist()}
    lines = {one: own for one, own in lines.items() if own[0, 1] != one}
    crossings = np.array(list(lines), np.int64)
    shares = np.array([_share_of_first(state, *one) for one in lines.items()])
    ends = np.array([own[0, :2] for own in lines.values()], np.int64).reshape(-1, 2)
    for name in axes:
        if len(lines) and name in table.schema.columns and table.column(name).kind.is_real:
            column = table.column(name)
            start, end = (column.values.store.read(one.copy()) for one in ends.T)
            at = start.present & end.present & np.isfinite(shares)
            places = start.floats()[at] + shares[at] * (end.floats() - start.floats())[at]
            table.write(column.values, crossings[at], fit(column.kind, places, name))
    for (crossing, own), share in zip(lines.items(), shares.tolist(), strict=True):
        if "x" in axes and not (0 < share < 1 and _is_on_all(state, crossing, own)):
            raise InvalidEditError(
                f"the lines that cross at vertex {crossing} would no longer cross at one point, or "
                "in the same order; move that vertex in the same write, or set its "
                f"{CROSSING!r} to False"
            )
    return crossings


def follow_move(state: PlanarState, moved: Int64s, held: Int64s = NO_IDS) -> None:
    """Moves the crossings along, unless they are held, and measures what has changed."""
    crossings = _carry_crossings(state, moved, np.append(moved, held), "xyz")
    measure(state, edges_at(state, np.append(moved, crossings)))


@contextmanager
def changing_crs(state: PlanarState, crs: object) -> Iterator[None]:
    """The block sets the CRS of a network, by which its edges are then measured."""
    ellipsoid = ellipsoid_of(crs, lambda cause: InvalidEditError(f"the CRS {cause}"))
    with marked(state):
        yield
        if (facts := facts_of_lines(state)).pop("ellipsoid", None) != ellipsoid:
            facts |= {"ellipsoid": ellipsoid} if ellipsoid else {}
            table = state.main.table
            table.set_attrs({**table.schema.attrs, LINES: json.dumps(facts)})
            if LENGTH in state.layers[EDGES].table.schema.columns:
                measure(state, state.layers[EDGES].store(LENGTH).set_ids())


def _follow_in_notes(
    state: PlanarState, vertices: Int64s, before: Array, heights: Values | None
) -> None:
    """A line that has a height of its own at a vertex keeps it, unless `heights` were written."""
    if not (notes := notes_of(state, edges_at(state, vertices))):
        return
    rows = {tuple(point): at for at, point in enumerate(before.tolist())}
    points = points_of(state, vertices)
    changed = {}
    for edge, own in notes.items():
        for note in own if isinstance(own, list) else ():
            if not isinstance(note, dict) or not all(
                isinstance(note.get(x), list) for x in ("at", "z")
            ):
                continue
            if (at := rows.get(tuple(note["at"]))) is not None and np.isfinite(points[at]).all():
                note["at"], changed[edge] = points[at].tolist(), own
                if heights is not None:
                    note["z"] = [None if one is None else heights.item(at) for one in note["z"]]
    if changed:
        write_notes(state, changed)


@contextmanager
def moving(state: PlanarState, column: str, vertices: Int64s) -> Iterator[None]:
    """The block writes one coordinate of some vertices of a network."""
    vertices, store = distinct(vertices), state.layers[VERTICES].store(column)
    values, before = store.read(vertices), points_of(state, vertices)
    with marked(state):
        yield
        is_changed = (written := store.read(vertices)).differs_from(values)
        heights = written.take(is_changed) if column == "z" else None
        _follow_in_notes(state, vertices[is_changed], before[is_changed], heights)
        if column == "z":
            _carry_crossings(state, vertices[is_changed], vertices, "z")
        else:
            follow_move(state, vertices[is_changed], vertices)
