"""From edges to features that are lines. `_planar/networks.py` explains a network's columns."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from dyntree._base.arrays import NONE, Array, Bools, Int64s
from dyntree._base.wording import counted
from dyntree._binding.graph import decode
from dyntree._binding.tour import EDGES, FACES, VERTICES
from dyntree._columns.arrow import ArrowArray, column_of, values_array
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._formats.map.properties import restored
from dyntree._formats.map.rings import run_starts, xy_of
from dyntree._formats.map.shapes import vertex_points
from dyntree._planar import networks
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.networks import CROSSING, OWN_COLUMNS
from dyntree._planar.region_values import values_of_rows
from dyntree._planar.state import LINE, LINE_STEP
from dyntree._structure.interface import layers_of, state_of
from dyntree._structure.state import State

Note = dict[str, Any]


class LineFeatures(NamedTuple):
    shapes: Array
    columns: dict[str, ArrowArray]  # by the names of the edge columns
    notes: list[str]  # of what they do not show
    numbers: Int64s  # in the file that was read; the stretches of a line share its number


class _Runs(NamedTuple):
    """Each time that a line runs along an edge. An edge of no line has NONE for its step."""

    lines: Int64s
    steps: Int64s
    tails: Int64s
    heads: Int64s
    rows: Int64s  # of the values

    def take(self, order: Int64s) -> "_Runs":
        return _Runs(*(one[order] for one in self))


class _SortedNotes(NamedTuple):
    others: list[tuple[int, Note]]  # each with its edge
    points: dict[tuple[int, int], Note]  # by line and step
    multis: set[int]
    bare: dict[int, Note]  # by line

    @classmethod
    def of(cls, by_edge: dict[int, list[Note]], facts: Note) -> "_SortedNotes":
        notes = [(edge, note) for edge, own in by_edge.items() for note in own]
        return cls(
            [(edge, note) for edge, note in notes if "values" in note],
            {(note["line"], note["step"]): note for _, note in notes if "at" in note},
            {note["line"] for _, note in notes if "multi" in note},
            {int(line): note for line, note in facts.get("bare", {}).items()},
        )


def _column(layer: State[Any], name: str, edges: Int64s, notes: _SortedNotes) -> Values:
    """Returns a row for each edge, then for each other line on an edge, and for each bare one."""
    store, rows = layer.store(name), [note for _, note in notes.others] + list(notes.bare.values())
    shared = [edge for edge, _ in notes.others] + [NONE] * len(notes.bare)
    values = store.read(np.append(edges, np.array(shared, np.int64)))
    given = {
        len(edges) + at: row["values"][name] for at, row in enumerate(rows) if name in row["values"]
    }
    if not given:
        return values
    order = np.arange(len(values))
    order[list(given)] = len(values) + np.arange(len(given))
    both = values, values_of_rows(store.kind, list(given.values()), name)
    return column_of(pa.concat_arrays(list(map(values_array, both))))[1].take(order)


def _runs(
    layer: State[Any], edges: Int64s, ends: Int64s, notes: _SortedNotes, is_network: bool
) -> _Runs:
    lines, steps = np.full((2, len(edges)), NONE)
    if is_network:
        line, step = layer.store(LINE).read(edges), layer.store(LINE_STEP).read(edges)
        is_known = line.present & step.present & (step.cells >= 0)
        lines, steps = np.where(is_known, (line.cells, step.cells), NONE)
    facts = [(edge, one["line"], one["step"], one["reversed"]) for edge, one in notes.others]
    shared, other_lines, other_steps, is_reversed = np.array(facts, np.int64).reshape(-1, 4).T
    other_ends = ends[edges.searchsorted(shared)]
    ends = np.vstack([ends, np.where(is_reversed[:, None], other_ends[:, ::-1], other_ends)])
    lines, steps = np.append(lines, other_lines), np.append(steps, other_steps)
    first_free = max(lines.max(initial=NONE), *notes.bare, NONE) + 1
    lines[steps == NONE] = first_free + np.arange(np.count_nonzero(steps == NONE))
    return _Runs(lines, steps, ends[:, 0], ends[:, 1], np.arange(len(lines)))


def _in_order(runs: _Runs, points: Array) -> _Runs:
    """The pieces of one segment are ordered along their common direction."""
    runs = runs.take(np.lexsort([runs.steps, runs.lines]))
    is_first = run_starts(runs.lines) | run_starts(runs.steps)
    segments, starts = np.cumsum(is_first) - 1, points[runs.tails]
    arrows = np.add.reduceat(points[runs.heads] - starts, np.flatnonzero(is_first))[segments]
    along = ((starts - starts[is_first][segments]) * arrows.conj()).real
    return runs.take(np.lexsort([along, segments]))


def _were_put_in(runs: _Runs, goes_on: Bools, points: Array, is_crossing: Bools) -> Bools:
    """Says of each piece whether it starts where the reader cut its segment."""
    is_inner = goes_on & ~run_starts(runs.steps)
    is_own, is_of_line = is_crossing.copy(), runs.steps != NONE
    is_own[runs.tails[is_of_line & ~is_inner]] = True
    is_own[runs.heads[is_of_line & ~np.roll(is_inner, -1)]] = True
    around = (xy_of(points[one]) for one in (np.roll(runs.tails, 1), runs.tails, runs.heads))
    return np.asarray(is_inner & is_own[runs.tails] & networks.is_straight(*around))


def _parts(runs: _Runs, goes_on: Bools, is_kept: Bools, xyz: Array, notes: _SortedNotes) -> Array:
    """Returns a line for each piece that does not go on from the one before it."""
    is_listed = np.column_stack([is_kept, ~np.roll(goes_on, -1)])
    pieces, is_head = np.nonzero(is_listed)
    xyz, counts = (
        xyz[np.column_stack([runs.tails, runs.heads])[is_listed]],
        np.ones(len(pieces), int),
    )
    lines, steps, heights = runs.lines[pieces], runs.steps[pieces] + is_head, {}
    for at in np.flatnonzero(np.isin(lines, [line for line, _ in notes.points])).tolist():
        if (note := notes.points.get((lines[at], steps[at]))) and note["at"] == xyz[
            at, :2
        ].tolist():
            counts[at], heights[at] = len(note["z"]), np.array(note["z"], float)
    xyz, parts, ends = (
        xyz.repeat(counts, 0),
        (np.cumsum(~goes_on) - 1)[pieces].repeat(counts),
        np.cumsum(counts),
    )
    for at, own in heights.items():
        xyz[ends[at] - len(own) : ends[at], 2] = own
    shapes = shapely.linestrings(xyz[:, :2], indices=parts)
    # An added edge may have just the height of the line that it joins.
    lacks_z, is_added = np.isnan(xyz[:, 2]), runs.steps[~goes_on] == NONE
    has_z = np.where(is_added, np.bincount(parts, lacks_z) == 0, np.bincount(parts, ~lacks_z) > 0)
    if has_z.any():
        shapes[has_z] = shapely.linestrings(xyz, indices=parts)[has_z]
    return np.asarray(shapes)


def _heights(embedding: EmbeddingQueries, vertices: Int64s) -> Array:
    layer = layers_of(embedding)[VERTICES]
    if "z" not in layer.table.schema.columns or not layer.store("z").kind.is_real:
        return np.full(len(vertices), np.nan)
    return np.where((z := layer.store("z").read(vertices)).present, z.floats(), np.nan)


def _line_features(embedding: EmbeddingQueries) -> LineFeatures:
    state, layers = state_of(embedding), layers_of(embedding)
    side = VERTICES if layers[VERTICES] is state.layers[VERTICES] else FACES
    is_network = side == VERTICES and networks.is_network(state)
    facts = networks.facts_of_lines(state) if is_network else {}
    notes = _SortedNotes.of(networks.notes_of(state) if is_network else {}, facts)
    graph, (_, vertices) = decode(state.shapes, side)
    edges = np.arange(len(graph.mate) // 2) if graph.marks is None else graph.edge_ids()
    used, ends = np.unique(graph.edges()[np.argsort(edges)], return_inverse=True)
    edges, vertices = np.sort(edges), vertices[used]
    points = vertex_points(embedding, vertices)
    names = [name for name in embedding.edge_columns if not (is_network and name in OWN_COLUMNS)]
    columns = {name: _column(layers[EDGES], name, edges, notes) for name in names}
    runs = _in_order(_runs(layers[EDGES], edges, ends.reshape(-1, 2), notes, is_network), points)

    starts_feature = run_starts(runs.lines)
    for values in columns.values():
        starts_feature |= values.take(runs.rows).differs_from(values.take(np.roll(runs.rows, 1)))
    goes_on = ~starts_feature & (runs.tails == np.roll(runs.heads, 1))
    goes_on &= runs.steps - np.roll(runs.steps, 1) <= 1
    is_crossing = networks.are_crossings(state, vertices) & is_network
    is_kept = ~_were_put_in(runs, goes_on, points, is_crossing)
    xyz = np.column_stack([xy_of(points), _heights(embedding, vertices)])
    parts, features = (
        _parts(runs, goes_on, is_kept, xyz, notes),
        (np.cumsum(starts_feature) - 1)[~goes_on],
    )
    lines, rows = runs.lines[starts_feature], runs.rows[starts_feature]
    is_multi = (np.bincount(features) > 1) | np.isin(lines, list(notes.multis)) | ("multi" in facts)
    shapes = parts[run_starts(features)]
    if is_multi.any():
        shapes[is_multi] = shapely.multilinestrings(parts, indices=features)[is_multi]

    order = np.argsort(np.append(lines, list(notes.bare)), kind="stable")
    bare = shapely.from_wkb(np.array([one["wkb"] for one in notes.bare.values()], object))
    rows = np.append(rows, len(runs.rows) + np.arange(len(bare)))[order]
    arrays = {name: values_array(values.take(rows)) for name, values in columns.items()}
    for name in arrays.keys() & facts.get("types", {}).keys():
        arrays[name] = restored(arrays[name], rows, {"type": facts["types"][name]})
    listed = np.unique(np.append(runs.tails[is_kept], runs.heads[~np.roll(goes_on, -1)]))
    remarks = []
    if len(met := vertices[listed[is_crossing[listed]]]):
        remarks.append(
            f"lines now end or bend at {counted(len(met), 'crossing')}, such as vertex {met[0]}, "
            "which may be read back as junctions"
        )
    if lost := [one for one in embedding.vertex_columns if one not in ("x", "y", "z", CROSSING)]:
        remarks.append(f"the vertex values {', '.join(map(repr, lost))} are left out")
    if is_network and (lost := list(embedding.face_columns)):
        remarks.append(f"the face values {', '.join(map(repr, lost))} are left out")
    numbers = np.append(lines, np.array(list(notes.bare), np.int64))[order]
    return LineFeatures(np.append(shapes, bare)[order], arrays, remarks, numbers)


def line_features(embedding: EmbeddingQueries) -> LineFeatures:
    """Returns the lines of a network, and otherwise a line for each edge."""
    try:
        return _line_features(embedding)
    except (KeyError, TypeError, AttributeError, shapely.GEOSException) as error:
        raise ArgumentError(
            f"the edge column {networks.LINE_NOTES!r} or attrs[{networks.LINES!r}] has been "
            f"changed beyond use ({error!r})"
        ) from None
