"""Maps in JSON: GeoJSON as in RFC 7946, its form with a feature on each line, and TopoJSON."""

import json
import math
import reprlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from dyntree._base.arrays import Array, Int64s, ranges, starts_of
from dyntree._base.wording import option
from dyntree._columns.arrow import ArrowArray, column_of, is_text
from dyntree._columns.values import json_values
from dyntree._errors import ArgumentError, FormatError
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.gathering import MOST_COLUMNS, array_of
from dyntree._formats.common.json_text import assemble, events_of, load_document
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text
from dyntree._formats.common.spool import ROWS_PER_CATEGORY
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.map.layers import (
    CRS,
    DEGREES,
    EDGES,
    EPOCH,
    KINDS,
    OTHER_GEOMETRY,
    MapBuilder,
    chosen_part,
    crs_as_geojson,
    crs_of,
    crs_of_geojson,
    geojson_of_lines,
    is_degrees,
    lines_to_write,
    lost_attrs,
    positions_of,
    regions_to_write,
)
from dyntree._formats.map.properties import is_json, json_array, properties_of
from dyntree._formats.map.rings import (
    LARGEST_COORDINATE,
    Rings,
    is_on_globe,
    points_of,
    run_starts,
    xy_of,
)
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import FOREIGN_MEMBERS, ID, column_name, property_name
from dyntree._planar.networks import FEATURE_ID, edge_column_name, edge_property_name

_WITHOUT_AREA = (None, "Point", "MultiPoint", "LineString", "MultiLineString")
# The members that the formats define. Any other is *foreign*, and is kept as it is.
_MEMBERS = {"type", "id", "properties", "bbox", "crs", "features", "geometry", "geometries"}
_MEMBERS |= {"coordinates", "arcs", "objects", "transform"}
_RECORD_SEPARATOR = b"\x1e"  # which RFC 8142 puts before each record, of one line or several


def _as_object(source: Source, document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise source.error(f"a map is a JSON object, not {reprlib.repr(document)}")
    return document


def _lengths_of(lists: list[list[Any]]) -> Int64s:
    return np.fromiter(map(len, lists), np.int64, len(lists))


def _valid_points(positions: list[Any]) -> Array | None:
    if set(map(type, positions)) - {list} or min(map(len, positions), default=2) < 2:
        return None
    numbers = list(chain.from_iterable(map(itemgetter(0, 1), positions)))
    if set(map(type, numbers)) - {int, float}:
        return None
    try:
        xy = np.array(numbers, np.float64).reshape(-1, 2)
    except OverflowError:
        return None
    return points_of(xy) if np.all(abs(xy) <= LARGEST_COORDINATE) else None


def _fault_of(position: Any) -> str | None:
    if not isinstance(position, list) or len(position) < 2 or isinstance(position[0], list):
        return "stands where a position [x, y] should"
    if {type(number) for number in position[:2]} - {int, float}:
        return "has a coordinate that is not a number"
    if not all(abs(number) <= LARGEST_COORDINATE for number in position[:2]):
        return f"has a coordinate that is not finite, or is beyond {LARGEST_COORDINATE}"
    return None


def _read_positions(lines: list[list[Any]], error: Callable[[int, str], FormatError]) -> Array:
    """Returns the lines' points, end to end. `error` is given a line's index and a cause."""
    if (points := _valid_points(list(chain.from_iterable(lines)))) is not None:
        return points
    raise next(
        error(index, f"{reprlib.repr(position)} {fault}")
        for index, line in enumerate(lines)
        for position in line
        if (fault := _fault_of(position))
    )


def _property_array(items: list[Any]) -> ArrowArray:
    """Returns booleans, numbers or texts if all the values are such, and else JSON."""
    items = [None if one != one else one for one in items]  # pandas leaves NaN among texts
    types = set(map(type, items)) - {type(None)}
    if not types or types & {dict, list}:
        return json_array(items)
    if not is_text(cells := array_of(items)):
        return cells
    if types != {str}:
        return json_array(items)
    has_few = len(pc.unique(cells.drop_null())) <= len(cells) // ROWS_PER_CATEGORY
    return cells.dictionary_encode() if has_few else cells


def _foreign(members: Any) -> dict[str, Any]:
    items = members.items() if isinstance(members, dict) else ()
    return {key: value for key, value in items if key not in _MEMBERS}


def _properties(source: Source, features: list[dict[str, Any]], *, of_lines: bool) -> Any:
    """Returns a table of their ids and properties."""
    own_id, naming = (FEATURE_ID, edge_column_name) if of_lines else (ID, column_name)
    found = defaultdict[str, dict[int, Any]](dict)
    for region, feature in enumerate(features):
        if feature.get(ID) is not None:
            found[own_id][region] = feature[ID]
        for key, value in (feature.get("properties") or {}).items():
            found[naming(key)][region] = value
        if not feature.keys() <= _MEMBERS:
            found[FOREIGN_MEMBERS][region] = _foreign(feature)
    if len(found) > MOST_COLUMNS:
        raise source.error(f"its features have over {MOST_COLUMNS:,} different keys")
    columns = []
    for name, values in found.items():
        try:
            columns.append(_property_array(list(map(values.get, range(len(features))))))
        except RecursionError:
            raise source.error(f"the property {name!r} is nested too deeply") from None
    names = [name.encode(errors="backslashreplace").decode() for name in found]
    return pa.table(columns, names)


class _Features:
    """A file's features, whose rings are still lists of positions or of arcs."""

    def __init__(self, builder: MapBuilder, member: str) -> None:
        """`member` is the key under which a geometry has its rings."""
        self._builder, self._source, self._member = builder, builder.source, member
        self._features: list[dict[str, Any]] = []
        self._polygon_of_ring: list[int] = []
        self._region_of_polygon: list[int] = []
        self.rings: list[list[Any]] = []
        # Each of these has its feature's number.
        self.points: list[tuple[int, dict[str, Any]]] = []
        self._lines: list[tuple[int, dict[str, Any]]] = []

    def _error(self, cause: str) -> FormatError:
        return self._source.error(f"feature {len(self._features)}: {cause}")

    def ring_error(self, ring: int, cause: str) -> FormatError:
        region = self._region_of_polygon[self._polygon_of_ring[ring]]
        return self._source.error(f"feature {region}: {cause}")

    def _list(self, value: Any, what: str) -> list[Any]:
        if not isinstance(value, list):
            raise self._error(f"{what} must be a list, not {reprlib.repr(value)}")
        return value

    def _polygons(self, geometry: Any) -> Iterator[Any]:
        waiting = [geometry]
        while waiting:
            if (geometry := waiting.pop()) is None:
                continue
            if not isinstance(geometry, dict):
                raise self._error(f"a geometry must be an object, not {reprlib.repr(geometry)}")
            kind = geometry.get("type")
            if kind == "GeometryCollection":
                waiting += reversed(self._list(geometry.get("geometries"), "'geometries'"))
            elif kind in ("Polygon", "MultiPolygon"):
                parts = self._list(geometry.get(self._member), f"a {kind}'s {self._member!r}")
                yield from [parts] if kind == "Polygon" else parts
            elif kind not in _WITHOUT_AREA or (kind is None and geometry.get(self._member)):
                raise self._error(f"{reprlib.repr(kind)} is not a type of geometry")
            elif kind is not None:
                (self.points if "Point" in kind else self._lines).append(
                    (len(self._features), geometry)
                )

    def add(self, feature: Any, geometry: Any) -> None:
        if not isinstance(feature, dict):
            raise self._error(f"it must be an object, not {reprlib.repr(feature)}")
        if not isinstance(properties := feature.get("properties") or {}, dict):
            raise self._error(f"'properties' must be an object, not {reprlib.repr(properties)}")
        for polygon in self._polygons(geometry):
            for ring in self._list(polygon, "a polygon"):
                self.rings.append(self._list(ring, "a ring"))
                self._polygon_of_ring.append(len(self._region_of_polygon))
            self._region_of_polygon.append(len(self._features))
        self._features.append(feature)

    def take_lines(self) -> bool:
        """If the file is to be a network, its lines take the place of the rings."""
        polygons = {self._region_of_polygon[polygon] for polygon in self._polygon_of_ring}
        if not self._builder.takes_lines(len(dict(self._lines).keys() - polygons), len(polygons)):
            if self._lines and self._member == "arcs" and self._builder.kind is None:
                cause = "it holds both lines and polygons"
                raise self._source.error(cause, candidates=[{"kind": one} for one in KINDS])
            for line in self._lines:
                self._builder.keep_aside(*line)
            return False
        self._lines = [one for one in self._lines if one[0] not in polygons]
        self.rings, self._polygon_of_ring, self._region_of_polygon = [], [], []
        for feature, geometry in self._lines:
            given = geometry.get(self._member)
            parts = [given] if geometry["type"] == "LineString" else given
            if not isinstance(parts, list) or not all(isinstance(one, list) for one in parts):
                cause = f"a line's {self._member!r} must be a list, not {reprlib.repr(given)}"
                raise self._source.error(f"feature {feature}: {cause}")
            self.rings += parts
            self._polygon_of_ring += [len(self._region_of_polygon)] * len(parts)
            self._region_of_polygon.append(feature)
        return True

    def _build_network(self, xyz: Array, part_of_point: Int64s, attrs: dict[str, Any]) -> Embedding:
        sizes = np.bincount(part_of_point, minlength=len(self.rings))
        times = 1 + (sizes == 1)[part_of_point]  # since shapely has no line of one point
        xyz, part_of_point = xyz.repeat(times, 0), part_of_point.repeat(times)
        parts = np.full(len(sizes), shapely.LineString(), object)
        shapely.linestrings(xyz, indices=part_of_point, out=parts)
        is_flat = np.bincount(part_of_point, ~np.isnan(xyz[:, 2]), len(sizes)) == 0
        parts[is_flat] = shapely.force_2d(parts[is_flat])
        owners = np.array(self._region_of_polygon, np.int64)[self._polygon_of_ring]
        shapes = np.full(len(self._features), None, object)
        shapely.multilinestrings(parts, indices=owners, out=shapes)
        is_single = np.bincount(owners, minlength=len(shapes)) == 1
        is_single[[at for at, one in self._lines if one["type"] != "LineString"]] = False
        shapes[is_single] = parts[is_single[owners]]
        table = _properties(self._source, self._features, of_lines=True)
        return self._builder.build_network(shapes, table, attrs)

    def heights(self, lines: list[list[Any]]) -> Array:
        """Returns the third number of each of these valid positions, or NaN."""
        positions = list(chain.from_iterable(lines))
        if (most := max(map(len, positions), default=2)) == 2:
            return np.full(len(positions), np.nan)
        with self._source.refusing("a height is not a number", TypeError, OverflowError):
            if most > 3:
                self._builder.leave_out_measures(
                    np.array([x for one in positions for x in one[3:]], float)
                )
            given = [one[2] if len(one) > 2 else None for one in positions]
            return np.array(given, np.float64).reshape(len(given))

    def build(
        self,
        corners: Array,
        heights: Array,
        ring_of_corner: Int64s,
        attrs: dict[str, Any],
        *,
        has_lines: bool,
    ) -> Embedding:
        for point in self.points:
            self._builder.keep_aside(*point)
        if has_lines:
            return self._build_network(
                np.column_stack([xy_of(corners), heights]), ring_of_corner, attrs
            )
        owners = (
            np.array(one, np.int64) for one in (self._polygon_of_ring, self._region_of_polygon)
        )
        rings, features = Rings(corners, ring_of_corner, *owners), self._features
        table = _properties(self._source, features, of_lines=False)
        return self._builder.build(rings, heights, len(features), table, attrs)


def _members(source: Source, document: dict[str, Any]) -> list[Any]:
    kind = document.get("type")
    if kind == "Topology":
        raise source.error("it is TopoJSON, not GeoJSON", candidates=[{"format": "topojson"}])
    if kind == "FeatureCollection" or (kind is None and "features" in document):
        if not isinstance(members := document.get("features"), list):
            raise source.error(f"'features' must be a list, not {reprlib.repr(members)}")
        return members
    if kind == "GeometryCollection" and isinstance(document.get("geometries"), list):
        return list(document["geometries"])
    if kind is None:
        raise source.error("it has no 'type', which GeoJSON must have")
    return [document]


def _geometry_of(member: Any) -> Any:
    """A bare geometry is its own feature."""
    if isinstance(member, dict) and ("geometry" in member or member.get("type") == "Feature"):
        return member.get("geometry")
    return member


def _load(source: Source, encoding: str | None) -> tuple[list[Any], dict[str, Any]]:
    """Returns the features of a document or of lines, and the attrs that it gives."""
    text = source.utf8(encoding)
    if text.startswith(_RECORD_SEPARATOR):
        records = text[1:].split(_RECORD_SEPARATOR)
        text = b"\n".join(b"\t".join(one.strip().splitlines()) for one in records)
    if not text.strip() and split_name(source.name)[0] not in ("", ".json", ".geojson"):
        return [], {}  # no lines
    loaded = assemble(events_of(Window(source, [text])), [])[0]
    documents = loaded if isinstance(loaded, list) and text.lstrip()[:1] == b"{" else [loaded]
    members = [one for each in documents for one in _members(source, _as_object(source, each))]
    around = {
        k: x
        for one in documents
        if one.keys() & {"features", "geometries"}
        for k, x in _foreign(one).items()
    }
    return members, {CRS: crs_of_geojson(documents[0].get("crs")), FOREIGN_MEMBERS: around or None}


def read(
    source: Source,
    building: dict[str, Any],
    *,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
    encoding: str | None = None,
) -> Embedding:
    features = _Features(
        MapBuilder(source, building, cut_antimeridian, tolerance, repair, kind), "coordinates"
    )
    members, attrs = _load(source, encoding)
    for member in members:
        features.add(member, _geometry_of(member))
    has_lines = features.take_lines()
    corners = _read_positions(features.rings, features.ring_error)
    ring_of_corner = np.repeat(np.arange(len(features.rings)), _lengths_of(features.rings))
    attrs[CRS] = attrs.get(CRS) or (DEGREES if is_on_globe(corners) else None)
    heights = features.heights(features.rings)
    return features.build(corners, heights, ring_of_corner, attrs, has_lines=has_lines)


def _raised_polygons(shape: Any) -> dict[str, Any]:
    parts = [list(map(positions_of, shapely.get_rings(one))) for one in shapely.get_parts(shape)]
    return {"type": shape.geom_type, "coordinates": parts[0] if len(parts) == 1 else parts}


def _geometries(shapes: Array) -> Iterator[dict[str, Any]]:
    if not len(shapes) or shapely.has_z(shapes).any():
        yield from map(_raised_polygons, shapes)
        return
    _, xy, offsets = shapely.to_ragged_array(shapes)
    rings, polygons = offsets[0].tolist(), offsets[1].tolist()
    for first, end in pairwise(np.append(0, np.cumsum(shapely.get_num_geometries(shapes)))):
        parts = [
            [xy[rings[ring] : rings[ring + 1]].tolist() for ring in range(*own_rings)]
            for own_rings in pairwise(polygons[first : end + 1])
        ]
        if len(parts) == 1:
            yield {"type": "Polygon", "coordinates": parts[0]}
        else:
            yield {"type": "MultiPolygon", "coordinates": parts}


def _encoded(value: Any) -> bytes:
    """Python escapes a lone surrogate as JSON does."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")


def _features(
    columns: dict[str, ArrowArray], count: int, notes: list[str], *, of_lines: bool
) -> list[Any]:
    """Returns a feature for each row, with no geometry yet."""
    own_id, naming = (FEATURE_ID, edge_property_name) if of_lines else (ID, property_name)
    ids, rows = [dict[str, Any]() for _ in range(count)], [dict[str, Any]() for _ in range(count)]
    for name, cells in columns.items():
        if is_json(cells):
            items = [one and json.loads(one) for one in cells.to_pylist()]
        else:
            items = json_values(column_of(cells)[1])
        if pa.types.is_decimal(cells.type) and str in map(type, items):  # too long for a float
            items = as_text(cells).to_pylist()
        if pa.types.is_floating(cells.type) and pc.any(pc.is_inf(cells)).as_py():
            notes.append(f"JSON has no infinities, so those of {name!r} are written as null")
        is_all_null = is_json(cells) and cells.null_count == count  # or its key would be lost
        for row, item in enumerate(items):
            if item is None and not is_all_null:
                continue
            if isinstance(item, float) and not math.isfinite(item):
                item = None
            if name == FOREIGN_MEMBERS and isinstance(item, dict):
                ids[row] |= _foreign(item)
            elif name != own_id:
                rows[row][naming(name)] = item
            elif item is not None:
                ids[row][ID] = str(item) if isinstance(item, bool) else item
    return [{"type": "Feature", **id, "properties": row} for id, row in zip(ids, rows, strict=True)]


def _feature_texts(
    embedding: EmbeddingQueries, target: Target, kind: str | None
) -> Iterator[bytes]:
    try:
        lines = lines_to_write(embedding, kind)
        if lines is not None:
            shapes, columns, notes, _ = lines
        else:
            regions, shapes, notes = regions_to_write(embedding)
            columns = properties_of(embedding, regions, is_for_json=True)
    except ArgumentError as error:
        raise target.refusal(str(error)) from None
    features = _features(columns, len(shapes), notes, of_lines=(of_lines := lines is not None))
    if notes := lost_attrs(embedding, EPOCH, EDGES, OTHER_GEOMETRY) + notes:
        target.warn("; ".join(notes))
    has_shape = ~shapely.is_missing(shapes)
    drawn = shapes[has_shape]
    geometries = map(geojson_of_lines, drawn) if of_lines else _geometries(drawn)
    return (
        _encoded({**feature, "geometry": next(geometries) if is_drawn else None})
        for feature, is_drawn in zip(features, has_shape.tolist(), strict=True)
    )


def write(embedding: EmbeddingQueries, target: Target, *, kind: str | None = None) -> None:
    crs, features = crs_of(embedding), enumerate(_feature_texts(embedding, target, kind))
    members = {"type": "FeatureCollection", **_foreign(embedding.attrs.get(FOREIGN_MEMBERS))}
    if crs is not None and not is_degrees(crs):
        members["crs"] = crs_as_geojson(crs)
    lines = ((b",\n" if row else b"\n") + text for row, text in features)
    target.write(chain([_encoded(members)[:-1], b',"features":['], lines, [b"\n]}\n"]))


read_lines = read


def write_lines(embedding: EmbeddingQueries, target: Target, *, kind: str | None = None) -> None:
    if not is_degrees(crs := crs_of(embedding)):
        raise target.refusal(
            f"lines of GeoJSON are always read as {DEGREES}, but the map is in {str(crs)[:60]}; "
            f"write it with {option('format', 'geojson')}, which can say so"
        )
    target.write(text + b"\n" for text in _feature_texts(embedding, target, kind))


def _may_have_polygons(geometry: Any) -> bool:
    parts = geometry.get("geometries") if isinstance(geometry, dict) else None
    return any(
        isinstance(one, dict) and one.get("type") not in _WITHOUT_AREA
        for one in (parts if isinstance(parts, list) else [geometry])
    )


def _geometries_in(source: Source, topology: dict[str, Any], name: str | None) -> list[Any]:
    objects = topology.get("objects")
    if not isinstance(objects, dict) or not objects:
        raise source.error("it has no 'objects', which a TopoJSON topology must have")
    polygonal = [key for key, one in objects.items() if name is None and _may_have_polygons(one)]
    chosen = objects[chosen_part(source, "object", polygonal or list(objects), name)]
    if not isinstance(chosen, dict) or chosen.get("type") != "GeometryCollection":
        return [chosen]
    if not isinstance(geometries := chosen.get("geometries"), list):
        raise source.error(f"'geometries' must be a list, not {reprlib.repr(geometries)}")
    return geometries


def _dequantized(source: Source, transform: Any, steps: Array, sizes: Int64s) -> Array:
    """Each position of an arc is relative to the one before it."""
    keys = ("scale", "translate")
    if not isinstance(transform, dict) or not all(key in transform for key in keys):
        raise source.error("'transform' must be an object with 'scale' and 'translate'")
    scale, translate = xy_of(
        _read_positions(
            [[transform[key]] for key in keys],
            lambda index, cause: source.error(f"the transform's {keys[index]!r}: {cause}"),
        )
    )
    starts = starts_of(sizes)
    if np.array_equal(steps, steps.round()) and abs(steps).sum() < 2**53:  # so sums are exact
        totals = np.append(0, np.cumsum(steps))
        points = totals[1:] - np.repeat(totals[starts], sizes)
    else:
        points = np.concatenate([np.cumsum(arc) for arc in np.split(steps, starts[1:])])
    xy = xy_of(points) * scale + translate
    if np.any(abs(xy) > LARGEST_COORDINATE):
        raise source.error(f"the transform gives a coordinate beyond {LARGEST_COORDINATE}")
    return points_of(xy)


def _arcs(source: Source, topology: dict[str, Any]) -> tuple[Array, Int64s]:
    """Returns the points of all arcs, end to end, and how many each has."""
    if not isinstance(arcs := topology.get("arcs"), list):
        raise source.error(f"'arcs' must be a list, not {reprlib.repr(arcs)}")
    for index, arc in enumerate(arcs):
        if not isinstance(arc, list):
            raise source.error(f"arc {index} must be a list, not {reprlib.repr(arc)}")
    points = _read_positions(arcs, lambda index, cause: source.error(f"arc {index}: {cause}"))
    sizes = _lengths_of(arcs)
    if (transform := topology.get("transform")) is not None:
        points = _dequantized(source, transform, points, sizes)
    return points, sizes


def _placed(source: Source, topology: dict[str, Any], points: dict[str, Any]) -> dict[str, Any]:
    """Returns a Point or a MultiPoint as GeoJSON spells it."""
    given, is_single = points.get("coordinates") or [], points["type"] == "Point"
    if topology.get("transform") is not None and given:
        rows = [given] if is_single or not isinstance(given, list) else given
        steps = _read_positions([rows], lambda _, cause: source.error(f"a point: {cause}"))
        placed = _dequantized(source, topology["transform"], steps, np.ones(len(rows), np.int64))
        rows = [xy + row[2:] for xy, row in zip(xy_of(placed).tolist(), rows, strict=True)]
        given = rows[0] if is_single else rows
    return {"type": points["type"], "coordinates": given}


def _arc_indexes(features: _Features, count: int) -> Int64s:
    for ring, indexes in enumerate(features.rings):
        for index in indexes:
            if type(index) is not int or not -count <= index < count:
                cause = f"{reprlib.repr(index)} is not the index of one of the {count:,} arcs"
                raise features.ring_error(ring, cause)
    return np.fromiter(chain.from_iterable(features.rings), np.int64)


def read_topology(
    source: Source,
    building: dict[str, Any],
    *,
    object: str | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
    encoding: str | None = None,
) -> Embedding:
    features = _Features(
        MapBuilder(source, building, cut_antimeridian, tolerance, repair, kind), "arcs"
    )
    topology = _as_object(source, load_document(source, source.utf8(encoding)))
    for geometry in _geometries_in(source, topology, object):
        features.add({} if geometry is None else geometry, geometry)
    points, arc_sizes = _arcs(source, topology)
    has_lines = features.take_lines()
    heights = features.heights(topology["arcs"])
    if np.isnan(heights).any():  # as among the weights that simplifiers put in their place
        heights[:] = np.nan
    features.points = [(at, _placed(source, topology, one)) for at, one in features.points]
    indexes = _arc_indexes(features, len(arc_sizes))
    # The index ~i means arc i backwards. Those are laid after the forward ones, last arc first.
    points, arc_sizes = np.append(points, points[::-1]), np.append(arc_sizes, arc_sizes[::-1])
    sizes = arc_sizes[indexes]
    source.limit_expansion(int(sizes.sum()) * points.itemsize)
    places = ranges(starts_of(arc_sizes)[indexes], sizes)
    ring_of_arc = np.repeat(np.arange(len(features.rings)), _lengths_of(features.rings))
    ring_of_corner = np.repeat(ring_of_arc, sizes)
    if has_lines:  # an arc starts where the last ends
        is_new = run_starts(points[places]) | run_starts(ring_of_corner)
        places, ring_of_corner = places[is_new], ring_of_corner[is_new]
    attrs = {CRS: crs_of_geojson(topology.get("crs")), FOREIGN_MEMBERS: _foreign(topology) or None}
    heights = np.append(heights, heights[::-1])[places]
    return features.build(points[places], heights, ring_of_corner, attrs, has_lines=has_lines)
