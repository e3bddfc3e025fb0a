"""A map as GIS libraries hold one: a table of values with a shapely geometry for each row.

A coordinate reference system (CRS) is text: "EPSG:32617" where it has a code, and else its WKT.
"""

import json
import math
import numbers
import re
import reprlib
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from shapely import GeometryType
from shapely.errors import GEOSException

from dyntree._base.arrays import Array, Int64s
from dyntree._base.extras import optional
from dyntree._base.progress import report
from dyntree._base.wording import counted, option
from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._formats.common.source import Source
from dyntree._formats.common.suggestions import Options
from dyntree._formats.common.target import Target
from dyntree._formats.map.heights import add_heights, region_with_a_wall, with_heights
from dyntree._formats.map.line_reading import count_lines_and_polygons, network_of, single_parts
from dyntree._formats.map.line_writing import LineFeatures, line_features
from dyntree._formats.map.properties import add_properties, is_json, properties_of
from dyntree._formats.map.rings import LARGEST_COORDINATE, Rings, cut_at_antimeridian, points_of
from dyntree._formats.map.shapes import region_shapes
from dyntree._formats.map.snapping import near_misses
from dyntree._formats.map.subdivision import Subdivision, embed, subdivide
from dyntree._formats.table.grid import unique_headers
from dyntree._planar.embedding import Dual, Embedding, EmbeddingQueries
from dyntree._planar.map_columns import HEIGHT, ID, column_name, is_map, property_name
from dyntree._planar.mesh_columns import POINT_NUMBER
from dyntree._planar.networks import FEATURE_ID, edge_column_name, edge_property_name, is_network
from dyntree._structure.interface import state_of

CRS, DEGREES = "crs", "EPSG:4326"
KINDS = "lines", "faces"
# Among the attrs: the year at which the coordinates hold, and how edges run if not straight.
EPOCH, EDGES = "crs_epoch", "crs_edges"
_CODE = re.compile(r"([A-Za-z_0-9]{1,20}):([A-Za-z_0-9]{1,40})")
_URI = re.compile(r"(?i)(?:urn:[\w:-]*:crs:|https?://www\.opengis\.net/def/crs/)(\w+)[:/].*?(\w+)")
# GDAL would take anything else for a file or an address to load.
_DEFINITION = re.compile(rf"(?s){_CODE.pattern}|[A-Z_]+\s*\[.*|\{{.*|\+proj=[-\w\s+=.,]*")
# Among the attrs: by feature, the parts that are no polygons of a map, or no lines of a network.
OTHER_GEOMETRY = "other_geometry"
_MOST_LISTED = 5
_MOST_LOST_OF_REGION, _MOST_LOST_OF_MAP = 0.1, 0.001


def crs_of(embedding: EmbeddingQueries) -> str | None:
    crs = embedding.attrs.get(CRS)
    if isinstance(crs, int):
        return f"EPSG:{crs}"
    return crs if crs is None or isinstance(crs, str) else json.dumps(crs)


def is_degrees(crs: str | None) -> bool:
    """Returns whether it is the one that GeoJSON means if it names none."""
    return crs is None or crs.upper() in (DEGREES, "OGC:CRS84")


def crs_of_geojson(member: Any) -> str | None:
    """Reads the form of 2008, which GDAL still writes for a projected map."""
    inside = member.get("properties") if isinstance(member, dict) else None
    name = inside.get("name", inside.get("code")) if isinstance(inside, dict) else member
    if isinstance(name, str):
        return f"{code[1].upper()}:{code[2]}" if (code := _URI.fullmatch(name[:200])) else name
    return f"EPSG:{name}" if isinstance(name, int) else None


def crs_as_geojson(crs: str) -> dict[str, Any]:
    name = f"urn:ogc:def:crs:{code[1]}::{code[2]}" if (code := _CODE.fullmatch(crs)) else crs
    return {"type": "name", "properties": {"name": name}}


def crs_of_projjson(described: Any) -> str | None:
    if not isinstance(described, dict):
        return described if isinstance(described, str) else None
    code = described.get("id")
    text = f"{code.get('authority')}:{code.get('code')}" if isinstance(code, dict) else ""
    return text if _CODE.fullmatch(text) else json.dumps(described)


def parsed_crs(crs: str, target: Target) -> Any:
    pyproj = optional("pyproj", "gis")
    try:
        return pyproj.CRS(crs)
    except pyproj.exceptions.CRSError as error:
        raise target.refusal(f"attrs['crs'] is not understood: {error}") from None


def chosen_part(source: Source, noun: str, names: list[str], wanted: str | int | None) -> str:
    """Returns the name of a layer or an object. The noun is also the option that chooses."""
    if not names:
        raise source.error(f"it holds no {noun} of geometries")
    if (wanted is None and len(names) == 1) or (type(wanted) is int and 0 <= wanted < len(names)):
        return names[int(wanted or 0)]
    if wanted is not None and str(wanted) in names:
        return str(wanted)
    listed = ", ".join(map(repr, names))
    cause = f"it has the {noun}s {listed}"
    if wanted is not None:
        cause = f"it has no {noun} {wanted!r} (its {noun}s are: {listed})"
    raise source.error(cause, candidates=[{noun: name} for name in names])


def _listed(regions: Int64s) -> str:
    shown = ", ".join(map(str, regions[:_MOST_LISTED]))
    more = f" and {len(regions) - _MOST_LISTED:,} more" if len(regions) > _MOST_LISTED else ""
    return f"{'features' if len(regions) > 1 else 'feature'} {shown}{more}"


def _check_kind(kind: str | None) -> None:
    if kind is not None and kind not in KINDS:
        raise ArgumentError(f"{option('kind')} is 'lines' or 'faces', not {kind!r}")


@dataclass
class MapBuilder:
    """A reader adds to `notes` what it was told to drop, and they all make one warning."""

    source: Source
    building: dict[str, Any]
    cut_antimeridian: bool | None
    tolerance: float | None
    repair: bool
    kind: str | None
    notes: list[str] = field(default_factory=list)
    other_geometry: dict[str, list[Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check_kind(self.kind)
        if not isinstance(self.cut_antimeridian, bool | None):
            raise ArgumentTypeError(
                f"{option('cut_antimeridian')} is True, False or None, "
                f"not {self.cut_antimeridian!r}"
            )
        if isinstance(self.tolerance, bool) or not isinstance(self.tolerance, numbers.Real | None):
            raise ArgumentTypeError(
                f"{option('tolerance')} is a number, not {type(self.tolerance).__name__}"
            )
        if not 0 <= (self.tolerance or 0) <= LARGEST_COORDINATE:
            raise ArgumentError(f"{option('tolerance')} must be from 0 to {LARGEST_COORDINATE}")

    def takes_lines(self, lines: int, polygons: int) -> bool:
        """Chooses between a network and a map, by how many features have each of those."""
        if self.kind and not (lines if self.kind == "lines" else polygons):
            raise self.source.error(
                f"it holds no {'lines' if self.kind == 'lines' else 'polygons'}"
            )
        if self.kind is None and lines > polygons > 0:
            cause = f"it holds {counted(lines, 'line')} and {counted(polygons, 'polygon')}"
            raise self.source.error(cause, candidates=[{"kind": one} for one in KINDS])
        if self.kind and lines and polygons:
            self.source.left_out.append("its polygons" if self.kind == "lines" else "its lines")
        return self.kind == "lines" or (lines > 0 and not polygons)

    def keep_aside(self, feature: int, geometry: dict[str, Any]) -> None:
        """Keeps a part as GeoJSON spells it, unless it is of the `kind` that was not asked for."""
        if self.kind is None or "Point" in geometry["type"]:
            self.other_geometry.setdefault(str(feature), []).append(geometry)

    def leave_out(self, cause: str) -> None:
        if not self.repair:
            raise self.source.error(cause, candidates=[{"repair": True}])
        self.notes.append(f"{cause}, and the repair left that out")

    def leave_out_measures(self, measures: Array) -> None:
        """Programs fill unused measures with 0, with NaN or with a huge negative number."""
        if ((measures != 0) & (measures > -1e38)).any():
            self.leave_out("its points have a fourth number, or measure, which cannot be kept")

    def _findings(self, subdivision: Subdivision, faceless: Int64s) -> list[str]:
        findings = [
            ("invalid rings were repaired in {}", subdivision.invalid_regions),
            ("overlaps went to the smallest of {}", subdivision.overlapping_regions),
            ("there is no area, and so there are no faces, for {}", faceless),
        ]
        if self.tolerance is None:
            missed, gap = near_misses(*subdivision[:3])
            enough = float(f"1e{math.ceil(math.log10(2 * gap or 1))}")
            advice = f"{option('tolerance', enough)} makes them one"
            findings.append((f"borders of {{}} lie apart by only {gap:.2g}, and {advice}", missed))
        return [text.format(_listed(regions)) for text, regions in findings if len(regions)]

    def _refuse_large_repairs(self, rings: Rings, subdivision: Subdivision) -> None:
        areas, lost = subdivision.areas, subdivision.lost_areas
        if len(shrunk := np.flatnonzero(lost > _MOST_LOST_OF_REGION * areas)):
            most = (lost[shrunk] / areas[shrunk]).max()
            loss = f"{_listed(shrunk)} would lose up to {most:.0%} in area"
        elif lost.sum() > _MOST_LOST_OF_MAP * areas.sum():
            loss = f"the regions would lose {lost.sum() / areas.sum():.2%} of their total area"
        else:
            return
        candidates: list[Options] = [{"repair": True}]
        if not self.cut_antimeridian and len(cut_at_antimeridian(rings, True)[1]):
            candidates.insert(0, {"cut_antimeridian": True})
        cause = f"{_listed(subdivision.overlapping_regions)} overlap, and {loss}"
        raise self.source.error(f"{cause} if the smallest got each overlap", candidates=candidates)

    def build(
        self, rings: Rings, heights: Array, count: int, table: Any, attrs: dict[str, Any]
    ) -> Embedding:
        """The table has a row for each of the `count` regions, unless it has no columns."""
        report("Building")
        if np.isinf(heights).any():
            raise self.source.error("a height is not finite")
        has_heights = np.nan_to_num(heights).any()
        if has_heights and (wall := region_with_a_wall(rings, heights)) is not None:
            self.leave_out(f"feature {wall} has a second height at one point")
        try:
            subdivision = subdivide(rings, self.cut_antimeridian, float(self.tolerance or 0))
        except GEOSException as error:
            if "bad_alloc" in str(error):
                raise MemoryError from None
            raise self.source.error(f"its polygons cannot be fitted together: {error}") from None
        if not self.repair:
            self._refuse_large_repairs(rings, subdivision)
        embedding, faces, regions = embed(subdivision, self.building)
        faceless = np.flatnonzero(np.bincount(regions, minlength=count) == 0)
        add_properties(self.source, embedding, faces, regions, table, faceless)
        if has_heights and len(faces):
            add_heights(embedding, rings, heights)
        return self._finished(embedding, attrs, self._findings(subdivision, faceless))

    def build_network(self, shapes: Array, table: Any, attrs: dict[str, Any]) -> Embedding:
        """The table has a row for each of the shapes, unless it has no columns."""
        for name in "tolerance", "cut_antimeridian":
            if getattr(self, name):
                raise self.source.error(f"it holds lines, and {option(name)} is only for polygons")
        embedding, (parts, features) = network_of(
            self.source, self.building, shapes, table, attrs[CRS]
        )
        _keep_parts(self, parts, features)
        return self._finished(embedding, attrs, [])

    def _finished(self, embedding: Embedding, attrs: dict[str, Any], found: list[str]) -> Embedding:
        attrs = {**attrs, OTHER_GEOMETRY: self.other_geometry or None}
        with self.source.refusing("a part of it is no valid JSON", RecursionError):
            embedding.attrs.update({key: one for key, one in attrs.items() if one is not None})
        self.source.left_out += self.notes
        if notes := [*found, *dict.fromkeys(self.notes)]:
            self.source.warn("; ".join(notes))
        return embedding


class Layer(NamedTuple):
    table: Any  # Arrow's
    shapes: Array
    crs: str | None
    numbers: Int64s | None = None  # of the features in the file that was read


def shapes_of_wkb(source: Source, column: ArrowArray) -> Array:
    try:
        with np.errstate(invalid="ignore"):
            return np.asarray(
                shapely.from_wkb(np.array(column.to_pylist(), object), on_invalid="fix")
            )
    except (GEOSException, NotImplementedError, TypeError) as error:
        raise source.error(f"a geometry cannot be read as straight-sided: {error}") from None


def _keep_parts(builder: MapBuilder, parts: Array, features: Int64s) -> None:
    is_drawn = ~shapely.is_missing(parts) & ~shapely.is_empty(parts)
    for feature, part in zip(features[is_drawn].tolist(), parts[is_drawn], strict=True):
        builder.keep_aside(feature, geojson_of_lines(part))


def geojson_of_lines(shape: Any) -> dict[str, Any]:
    """Takes points too. A point that has no height is spelt without one."""
    if shape.geom_type not in ("Point", "LineString", "MultiLineString") or shape.is_empty:
        return dict(json.loads(shapely.to_geojson(shape)))
    parts = [positions_of(part) for part in getattr(shape, "geoms", [shape])]
    own = {"Point": parts[0][0] if parts[0] else [], "LineString": parts[0]}
    return {"type": shape.geom_type, "coordinates": own.get(shape.geom_type, parts)}


def positions_of(shape: Any) -> list[list[float]]:
    rows = shapely.get_coordinates(shape, include_z=shape.has_z).tolist()
    return [one if one[-1] == one[-1] else one[:2] for one in rows] if shape.has_z else rows


def _rings(builder: MapBuilder, shapes: Array) -> tuple[Rings, Array]:
    """Returns them with the height of each corner."""
    parts, regions = single_parts(shapes)
    is_polygon = (types := shapely.get_type_id(parts)) == GeometryType.POLYGON
    if (types >= 0).any() and not is_polygon.any():
        raise builder.source.error("it holds points, and a map is made of polygons or of lines")
    _keep_parts(builder, parts[~is_polygon], regions[~is_polygon])
    linear_rings, polygon_of_ring = shapely.get_rings(parts[is_polygon], return_index=True)
    xyz, ring_of_corner = shapely.get_coordinates(linear_rings, include_z=True, return_index=True)
    if not (is_sound := (abs(xyz[:, :2]) <= LARGEST_COORDINATE).all(axis=1)).all():
        region = regions[is_polygon][polygon_of_ring[ring_of_corner[is_sound.argmin()]]]
        cause = f"a coordinate is not finite, or is beyond {LARGEST_COORDINATE}"
        raise builder.source.error(f"feature {region}: {cause}")
    return Rings(points_of(xyz[:, :2]), ring_of_corner, polygon_of_ring, regions[is_polygon]), xyz[
        :, 2
    ]


def map_of(builder: MapBuilder, layer: Layer, attrs: dict[str, Any] | None = None) -> Embedding:
    if shapely.geos_version >= (3, 12) and (has_m := shapely.has_m(layer.shapes)).any():
        builder.leave_out_measures(
            shapely.get_coordinates(layer.shapes[has_m], include_m=True)[:, 2]
        )
    has_lines = builder.takes_lines(*count_lines_and_polygons(layer.shapes))
    with builder.source.refusing("its properties are damaged, or their text is not UTF-8"):
        layer.table.validate(full=True)
        naming = edge_column_name if has_lines else column_name
        names = unique_headers(list(map(naming, layer.table.column_names)))
    table, attrs = layer.table.rename_columns(names), {CRS: layer.crs, **(attrs or {})}
    if has_lines:
        return builder.build_network(layer.shapes, table, attrs)
    return builder.build(*_rings(builder, layer.shapes), len(layer.shapes), table, attrs)


def _nested(column: ArrowArray) -> ArrowArray:
    """Returns JSON as Arrow's lists and structures, if one type holds all of it exactly."""
    if is_json(column):
        with suppress(*ARROW_REFUSALS, TypeError, ValueError, OverflowError):
            items = [one and json.loads(one) for one in column.to_pylist()]
            nested = pa.array(items)
            if nested.to_pylist() == items and "struct<>" not in str(nested.type):
                return (
                    nested
                    if pa.types.is_nested(nested.type) or pa.types.is_null(nested.type)
                    else column
                )
    return column


def lines_to_write(embedding: EmbeddingQueries, kind: str | None) -> LineFeatures | None:
    """Returns None if the faces are meant. With no `kind`, what would lose anything is refused."""
    _check_kind(kind)
    if kind is not None:
        return line_features(embedding) if kind == "lines" else None
    if not isinstance(embedding, Dual) and is_network(state_of(embedding)):
        if (lines := line_features(embedding)).notes:
            advice = f"{option('kind', 'lines')} gives the lines all the same"
            raise ArgumentError("; ".join([*lines.notes, advice]))
        return lines
    if names := ", ".join(map(repr, embedding.edge_columns)):
        raise ArgumentError(
            f"the edge values {names} are left out of faces; {option('kind', 'lines')} gives "
            f"them, and {option('kind', 'faces')} the faces without them"
        )
    return None


def regions_to_write(embedding: EmbeddingQueries) -> tuple[Array, Array, list[str]]:
    """Returns their numbers, their shapes, and a note of any values that those do not show."""
    numbers, shapes = region_shapes(embedding)
    lost = [x for x in embedding.vertex_columns if x not in ("x", "y", HEIGHT, POINT_NUMBER)]
    notes = []
    if lost and is_map(embedding):
        notes.append(f"the vertex values {', '.join(map(repr, lost))} are left out")
    return numbers, with_heights(embedding, numbers, shapes), notes


def layer_of(
    embedding: EmbeddingQueries, kind: str | None, *, nests: bool
) -> tuple[Layer, Int64s, list[str]]:
    """Returns it with its rows' numbers, and notes. Only what `nests` gets Arrow's lists."""
    if lines := lines_to_write(embedding, kind):
        shapes, found, notes, features = lines
        numbers, names = np.arange(len(shapes)), list(found)
        if is_network(state_of(embedding)):
            names = list(map(edge_property_name, names))
    else:
        numbers, shapes, notes = regions_to_write(embedding)
        features = numbers
        clashes = column_name(ID) in (found := properties_of(embedding, numbers))
        names = [FEATURE_ID if name == ID and clashes else property_name(name) for name in found]
    columns = [_nested(one) if nests else one for one in found.values()]
    return (
        Layer(pa.table(columns, unique_headers(names)), shapes, crs_of(embedding), features),
        numbers,
        notes,
    )


def written_layer(
    embedding: EmbeddingQueries, target: Target, kind: str | None, *, nests: bool
) -> Layer:
    try:
        layer, _, notes = layer_of(embedding, kind, nests=nests)
    except ArgumentError as error:
        raise target.refusal(str(error)) from None
    if notes := notes + lost_attrs(embedding, OTHER_GEOMETRY):
        target.warn("; ".join(notes))
    if layer.crs is not None and not _DEFINITION.fullmatch(layer.crs):
        raise target.refusal(f"attrs['crs'] is neither a code nor a definition: {layer.crs[:60]!r}")
    return layer


def lost_attrs(embedding: EmbeddingQueries, *keys: str) -> list[str]:
    """Returns a note on each of these attrs that the map has."""
    return [
        f"attrs[{key!r}], which is {reprlib.repr(embedding.attrs[key])}, is left out"
        for key in keys
        if key in embedding.attrs
    ]


def unused_name(layer: Layer, wanted: str) -> str:
    """Returns a name that no column has, in any letter case."""
    taken = {name.lower() for name in layer.table.column_names}
    while wanted in taken:
        wanted += "_"
    return wanted


def with_wkb(layer: Layer, name: str) -> Any:
    wkb = pa.array(shapely.to_wkb(layer.shapes), pa.binary())
    return pa.table([*layer.table.columns, wkb], [*layer.table.column_names, name])
