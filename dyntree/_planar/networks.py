"""A network is an embedding that was read from lines. These are its own columns and attrs.

An edge's `line_step` is the number of the point of its line at which its segment starts. Points
count across the line's parts, and one that is repeated counts once. `line_notes` lists what the
other columns cannot show. Each note has a `line` and a `step`, and then one of these:

    "values", "reversed"  Another line runs along this edge, and differs from it in those values.
    "at", "z"             The line has the point at these x and y once for each of these heights.
    "multi"               The line is a multi-line of one part.

`attrs["lines"]` may have these:

    "ellipsoid"  Its two half axes in metres, and the degrees in a unit of the coordinates.
    "crossings"  True if some vertices were marked as such.
    "multi"      True if every feature is a multi-line.
    "bare"       By number, the "values" and the "wkb" of each feature that has no edge.
    "types"      The Arrow type that each of some columns of text spells.
"""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._base.extras import optional
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._columns.fitting import fit
from dyntree._columns.meanings import Json
from dyntree._columns.values import Values
from dyntree._planar.edge_values import LENGTH, ends_of
from dyntree._planar.map_columns import FOREIGN_MEMBERS
from dyntree._planar.state import LINE, LINE_STEP, PlanarState, holds_lines

LINE_NOTES, FEATURE_ID = "line_notes", "feature_id"
OWN_COLUMNS = LINE, LENGTH, LINE_STEP, LINE_NOTES
CROSSING, LINES = "crossing", "lines"
# Rounding moves a point off its segment by far less than this part of its coordinates.
ROUNDING = 1e-12
# A property with such a name gains an underscore as a column, so no two names ever clash.
_RESERVED = re.compile(f"(?:{'|'.join([*OWN_COLUMNS, FEATURE_ID, FOREIGN_MEMBERS])})_*")


def edge_column_name(key: str) -> str:
    return key + "_" if _RESERVED.fullmatch(key) else key


def edge_property_name(column: str) -> str:
    return column.removesuffix("_") if _RESERVED.fullmatch(column) else column


def is_network(state: PlanarState) -> bool:
    return holds_lines(state.layers[EDGES].table)


def facts_of_lines(state: PlanarState) -> dict[str, Any]:
    facts = json.loads(state.main.table.schema.attrs.get(LINES, "null"))
    return facts if isinstance(facts, dict) else {}


def are_crossings(state: PlanarState, vertices: Int64s) -> Bools:
    column = state.layers[VERTICES].table.schema.columns.get(CROSSING)
    is_of_lines = is_network(state) or LINES in state.main.table.schema.attrs
    if column is None or column.kind.name != "bool" or not is_of_lines:
        return np.zeros(len(vertices), bool)
    return column.values.store.read(vertices).cells


def ellipsoid_of(crs: object, error: Callable[[str], Exception]) -> list[float] | None:
    """Returns None unless the coordinates are longitudes and latitudes."""
    if crs is None:
        return None
    pyproj = optional("pyproj", "gis")
    try:
        parsed = pyproj.CRS(crs)
    except pyproj.exceptions.CRSError as failure:
        raise error(f"is not understood ({failure})") from None
    if not parsed.is_geographic:
        return None
    degrees = float(np.degrees(parsed.axis_info[0].unit_conversion_factor).round(12))
    return [parsed.ellipsoid.semi_major_metre, parsed.ellipsoid.semi_minor_metre, degrees]


def lengths_between(starts: Array, ends: Array, ellipsoid: list[float] | None) -> Array:
    """Takes rows of x and y."""
    if ellipsoid is None:
        return np.asarray(np.hypot(*(ends - starts).T))
    major, minor, degrees = ellipsoid
    geod = optional("pyproj", "gis").Geod(a=major, b=minor)
    return np.asarray(geod.inv(*(degrees * np.hstack([starts, ends]).T).tolist())[2])


def is_straight(before: Array, middle: Array, after: Array) -> Bools:
    """Says for rows of x and y whether the middle one lies between the two, but for rounding."""
    (ax, ay), (bx, by) = (before - middle).T, (after - middle).T
    slack = ROUNDING * abs(middle).max(axis=1, initial=0) + ROUNDING * np.hypot(ax - bx, ay - by)
    is_on_line = abs(ax * by - ay * bx) <= slack * np.hypot(ax - bx, ay - by)
    return np.asarray(is_on_line & (ax * bx + ay * by < 0))


def place_between(state: PlanarState, halves: Int64s, shares: Array) -> None:
    """Gives the vertices between halves the coordinates that they lack."""
    table, (starts, ends) = state.layers[VERTICES].table, ends_of(state, VERTICES, halves)
    for name, column in table.schema.columns.items():
        if name in ("x", "y", "z") and column.kind.cell.kind == "f":
            start, own, end = (
                column.values.store.read(one.copy()) for one in (starts[:, 0], *ends.T)
            )
            lacks = start.present & end.present & ~own.present
            between = (start.cells + shares * (end.cells - start.cells))[lacks]
            table.write(column.values, ends[lacks, 0], fit(column.kind, between, name))


def notes_of(state: PlanarState, among: Int64s | None = None) -> dict[int, list[dict[str, Any]]]:
    """Returns those of some edges, or of all, by edge."""
    column = state.layers[EDGES].table.schema.columns.get(LINE_NOTES)
    if column is None or not isinstance(column.kind.meaning, Json):
        return {}
    store = column.values.store
    edges = store.set_ids() if among is None else among[store.read(among).present]
    return dict(zip(edges.tolist(), store.read(edges).to_list(), strict=True))


def write_notes(state: PlanarState, notes: dict[int, list[dict[str, Any]]]) -> None:
    table = state.layers[EDGES].table
    column, items = table.column(LINE_NOTES), np.fromiter(notes.values(), object, len(notes))
    values: Values = fit(column.kind, items, LINE_NOTES, 1)
    table.write(column.values, np.fromiter(notes, np.int64, len(notes)), values)


def forget_values(state: PlanarState, column: str) -> None:
    """Removes what the notes and the attrs hold of a column that has been dropped."""

    def holders(rows: Any) -> list[dict[str, Any]]:
        found = (one.get("values") for one in rows if isinstance(one, dict))
        return [one for one in found if isinstance(one, dict) and column in one]

    notes = {e: one for e, one in notes_of(state).items() if isinstance(one, list) and holders(one)}
    facts = facts_of_lines(state)
    bare = holders(facts["bare"].values()) if isinstance(facts.get("bare"), dict) else []
    for values in (*bare, *(one for own in notes.values() for one in holders(own))):
        del values[column]
    if notes:
        write_notes(state, notes)
    if bare:
        state.main.table.set_attrs({**state.main.table.schema.attrs, LINES: json.dumps(facts)})
