"""From features that are lines to a network. `_planar/networks.py` explains its columns."""

from collections import defaultdict
from typing import Any, NamedTuple, cast

import numpy as np
import shapely
from shapely import GeometryType

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._base.progress import report
from dyntree._columns.exports import ColumnExport
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import kind_named
from dyntree._columns.values import Values
from dyntree._formats.common.source import Source
from dyntree._formats.map.noding import Pieces, cut_where_they_meet
from dyntree._formats.map.properties import is_spelt, property_column
from dyntree._formats.map.rings import LARGEST_COORDINATE, points_of, run_starts, undirected, xy_of
from dyntree._planar.building import Builder, Options
from dyntree._planar.edge_values import LENGTH
from dyntree._planar.embedding import Embedding
from dyntree._planar.networks import (
    CROSSING,
    LINE_NOTES,
    LINES,
    ellipsoid_of,
    lengths_between,
)
from dyntree._planar.region_values import rows_for_attrs
from dyntree._planar.state import LINE, LINE_STEP
from dyntree._structure.interface import handle_over

Note = dict[str, Any]
_LINE_TYPES = GeometryType.LINESTRING, GeometryType.LINEARRING
# Closing a street often cuts blocks, and short ones are cheap to cut. The columns dwarf their room.
_BLOCK_BITS = 512


def single_parts(shapes: Array) -> tuple[Array, Int64s]:
    """Returns the points, lines and polygons of some geometries, and whose each is."""
    parts, features = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) > GeometryType.POLYGON).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        features = features[owners]
    return parts, features


def count_lines_and_polygons(shapes: Array) -> tuple[int, int]:
    """Counts features. One that has both is a polygon, and an empty polygon is none."""
    parts, features = single_parts(shapes)
    types = shapely.get_type_id(parts)
    polygons = np.unique(features[(types == GeometryType.POLYGON) & ~shapely.is_empty(parts)])
    return len(np.setdiff1d(features[np.isin(types, _LINE_TYPES)], polygons)), len(polygons)


class _Stops(NamedTuple):
    """The points of all lines in turn. One that is repeated stands once."""

    points: Array
    heights: Array  # of all the points, with NaN for none
    firsts: Int64s  # where each stop starts among those, and then their number
    lines: Int64s
    steps: Int64s
    goes_on: Bools  # whether a segment leads to the next


def _stops(source: Source, shapes: Array) -> tuple[_Stops, tuple[Array, Int64s]]:
    """Also returns the parts of no length in features that have longer ones, and whose each is."""
    parts, features = single_parts(shapes)
    xyz, owners = shapely.get_coordinates(parts, include_z=True, return_index=True)
    if not (
        is_sound := (abs(xyz[:, :2]) <= LARGEST_COORDINATE).all(1) & ~np.isinf(xyz[:, 2])
    ).all():
        cause = f"a coordinate is not finite, or is beyond {LARGEST_COORDINATE}"
        raise source.error(f"feature {features[owners[is_sound.argmin()]]}: {cause}")
    points = points_of(xyz[:, :2] + 0.0)
    is_new = run_starts(points) | run_starts(owners)
    is_long = np.bincount(owners[is_new], minlength=len(parts)) > 1
    is_beside = ~is_long & np.isin(features, features[is_long])
    heights, is_new = xyz[is_long[owners], 2], is_new[is_long[owners]]
    points, owners = (one[is_long[owners]][is_new] for one in (points, owners))
    firsts, lines = np.append(np.flatnonzero(is_new), len(is_new)), features[owners]
    steps = np.arange(len(lines)) - lines.searchsorted(lines)
    stops = _Stops(points, heights, firsts, lines, steps, np.append(owners[1:], -1) == owners)
    return stops, (parts[is_beside], features[is_beside])


def _ellipsoid(source: Source, crs: str | None, points: Array) -> list[float] | None:
    ellipsoid = ellipsoid_of(crs, lambda cause: source.error(f"its CRS {cause}"))
    if ellipsoid and (latitude := abs(points.imag).max() * ellipsoid[2]) > 90:
        raise source.error(f"its CRS is in degrees, but it has a latitude of {latitude:g}")
    return ellipsoid


class _Network:
    def __init__(self, source: Source, stops: _Stops) -> None:
        self._stops, self._starts = stops, np.flatnonzero(stops.goes_on)
        points, self._vertices = np.unique(stops.points, return_inverse=True)
        tails, heads = self._vertices[self._starts], self._vertices[self._starts + 1]
        self._pieces: Pieces = cut_where_they_meet(source, points, tails, heads)
        self.points, self.is_crossing = self._pieces.points, np.ones(len(self._pieces.points), bool)
        self.is_crossing[: len(points)] = False
        keys = undirected(self._pieces.tails, self._pieces.heads, len(self.points))
        _, self._shown, self._edges = np.unique(keys, return_index=True, return_inverse=True)
        self._from = self._starts[self._pieces.segments]  # the stop before each piece
        self.ends = np.column_stack([self._pieces.tails, self._pieces.heads])[self._shown]
        self.lines, self.steps = (
            one[self._from[self._shown]] for one in (stops.lines, stops.steps)
        )

    def _shares(self, vertices: Int64s, stops: Int64s) -> Array:
        """Returns how far along the segments from these stops some vertices lie."""
        start, end = self._stops.points[stops], self._stops.points[stops + 1]
        return np.asarray(abs(self.points[vertices] - start) / abs(end - start))

    def lengths(self, ellipsoid: list[float] | None) -> Array:
        """The pieces of a segment add up to its length, on an ellipsoid too."""
        stops = self._from[self._shown]
        start, end = (xy_of(self._stops.points[at]) for at in (stops, stops + 1))
        shares = self._shares(self.ends[:, 1], stops) - self._shares(self.ends[:, 0], stops)
        return np.asarray(abs(shares) * lengths_between(start, end, ellipsoid))

    def heights(self) -> Array:
        """A vertex takes the first height that a line gives it, or else that of one passing it."""
        heights, own = np.empty(len(self.points)), self._stops.heights[self._stops.firsts[:-1]]
        tails, stops = self._pieces.tails[::-1], self._from[::-1]
        heights[tails] = own[stops] + self._shares(tails, stops) * (own[stops + 1] - own[stops])
        heights[self._vertices] = np.nan
        known = np.flatnonzero(~np.isnan(own))[::-1]
        heights[self._vertices[known]] = own[known]
        return heights

    def _edges_at(self, stops: Int64s) -> list[int]:
        """Returns for each stop an edge of its line that ends there."""
        after = self._from.searchsorted(stops)
        edges: list[int] = self._edges[after - ~self._stops.goes_on[stops]].tolist()
        return edges

    def notes(self, columns: dict[str, Values], lone_multis: Int64s) -> dict[int, list[Note]]:
        stops, notes = self._stops, defaultdict[int, list[Note]](list)

        def add(edges: list[int], at: Int64s, details: list[Note]) -> None:
            rows = zip(
                edges, stops.lines[at].tolist(), stops.steps[at].tolist(), details, strict=True
            )
            for edge, line, step, detail in rows:
                notes[edge].append({"line": line, "step": step, **detail})

        others = np.delete(np.arange(len(self._edges)), self._shown)
        edges, lines = self._edges[others], stops.lines[self._from[others]]
        is_reversed = self._pieces.tails[others] != self.ends[edges, 0]
        details: list[Note] = [{"reversed": one, "values": {}} for one in is_reversed.tolist()]
        for name, values in columns.items():
            at = np.flatnonzero(values.take(lines).differs_from(values.take(self.lines[edges])))
            for row, cell in rows_for_attrs({name: values.take(lines[at])}, at.tolist()).items():
                details[int(row)]["values"][name] = cell.get(name)
        add(edges.tolist(), self._from[others], details)

        own, shown = stops.heights[stops.firsts[:-1]], self.heights()[self._vertices]
        differs = (own != shown) & ~(np.isnan(own) & np.isnan(shown))
        at = np.flatnonzero(differs | (np.diff(stops.firsts) > 1))
        spans = (stops.heights[stops.firsts[one] : stops.firsts[one + 1]].tolist() for one in at)
        details = [
            {"at": xy, "z": [z if z == z else None for z in heights]}
            for xy, heights in zip(xy_of(stops.points[at]).tolist(), spans, strict=True)
        ]
        add(self._edges_at(at), at, details)

        at = np.flatnonzero(run_starts(stops.lines) & np.isin(stops.lines, lone_multis))
        add(self._edges_at(at), at, [{"multi": True}] * len(at))
        return notes


def _bare_features(shapes: Array, columns: dict[str, Values], lines: Int64s) -> dict[str, Note]:
    bare = np.delete(np.arange(len(shapes)), lines)
    rows = rows_for_attrs(
        {name: values.take(bare) for name, values in columns.items()}, bare.tolist()
    )
    spelt = shapely.to_wkb(shapes[bare], hex=True).tolist()
    return {
        key: {"values": row, "wkb": wkb}
        for (key, row), wkb in zip(rows.items(), spelt, strict=True)
    }


def network_of(
    source: Source, building: dict[str, Any], shapes: Array, table: Any, crs: str | None
) -> tuple[Embedding, tuple[Array, Int64s]]:
    """Returns it with the parts that `_stops` sets aside. The table has the edge columns' names."""
    report("Building")
    shapes = np.where(shapely.get_dimensions(shapes) == 2, np.array(None), shapes)
    stops, aside = _stops(source, shapes)
    if not len(stops.points):
        raise source.error("none of its lines has any length")
    network, ellipsoid = _Network(source, stops), _ellipsoid(source, crs, stops.points)
    columns: dict[str, Any] = {LINE: network.lines, LENGTH: network.lengths(ellipsoid)}
    own, types = dict[str, Values](), dict[str, str]()
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        kind, own[name] = property_column(source, name, chunks.combine_chunks())
        columns[name] = ColumnExport(name, kind, False, own[name].take(network.lines))
        if is_spelt(chunks, kind):
            types[name] = str(chunks.type)
    columns[LINE_STEP] = network.steps
    is_multi = shapely.get_type_id(shapes) == GeometryType.MULTILINESTRING
    are_multis = bool(is_multi[stops.lines].all())
    lone_multis = np.flatnonzero(
        is_multi & (shapely.get_num_geometries(shapes) == 1) & (not are_multis)
    )
    if notes := network.notes(own, lone_multis):
        items = np.fromiter(map(notes.get, range(len(network.ends))), object, len(network.ends))
        columns[LINE_NOTES] = ColumnExport(
            LINE_NOTES, kind := kind_named("json"), False, fit(kind, items, LINE_NOTES, 1)
        )
    of_vertices = {"z": network.heights()} if not np.isnan(stops.heights).all() else {}
    of_vertices[CROSSING] = network.is_crossing
    options = {
        "renumber": True,
        "block_bits": _BLOCK_BITS,
        **building,
        "vertex_columns": of_vertices,
        "edge_columns": columns,
    }
    builder = Builder(cast(Options, options))
    state = builder.from_coordinates(network.ends, xy_of(network.points), marks_outside=False)
    embedding, bare = handle_over(Embedding, state), _bare_features(shapes, own, stops.lines)
    facts = {"ellipsoid": ellipsoid, "multi": are_multis, "bare": bare, "types": types}
    facts["crossings"] = bool(network.is_crossing.any())
    embedding.attrs[LINES] = {key: one for key, one in facts.items() if one}
    return embedding, aside
