"""A map as GIS libraries hold one: a table of values with a shapely geometry for each row."""

import json
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely
from shapely import GeometryType
from shapely.errors import GEOSException

from dyntree._base.arrays import Array, Int64s
from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray, column_of, meaning_of, values_array
from dyntree._columns.meanings import MisfitError
from dyntree._formats.common.building import export_of
from dyntree._formats.common.source import Source
from dyntree._formats.map.building import HEIGHTS_DROPPED, PARTS_DROPPED, MapBuilder
from dyntree._formats.map.crs import crs_of
from dyntree._formats.map.outlines import outline
from dyntree._formats.map.properties import (
    Properties,
    unspelt,
    written_columns,
)
from dyntree._formats.map.rings import LARGEST_COORDINATE, Rings, points_of
from dyntree._formats.table.grid import unique_headers
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import ID, column_name, property_name
from dyntree._planar.region_values import RegionRows


class Layer(NamedTuple):
    table: Any  # Arrow's
    shapes: Array
    crs: str | None


def shapes_of_wkb(source: Source, column: ArrowArray) -> Array:
    try:
        with np.errstate(invalid="ignore"):
            return np.asarray(
                shapely.from_wkb(np.array(column.to_pylist(), object), on_invalid="fix")
            )
    except (GEOSException, NotImplementedError, TypeError) as error:
        raise source.error(f"a geometry cannot be read as straight-sided: {error}") from None


def _rings(builder: MapBuilder, parts: Array) -> Rings:
    regions = np.arange(len(parts))
    while (shapely.get_type_id(parts) > GeometryType.POLYGON).any():
        parts, owners = shapely.get_parts(parts, return_index=True)
        regions = regions[owners]
    is_polygon = (types := shapely.get_type_id(parts)) == GeometryType.POLYGON
    if (types >= 0).any() and not is_polygon.any():
        kind = "points" if types.max() == GeometryType.POINT else "lines"
        raise builder.source.error(f"it holds {kind}, and a map is made of polygons")
    builder.notes += [PARTS_DROPPED] * bool(
        np.isin(regions[~is_polygon], regions[is_polygon]).any()
    )
    outlines, polygon_of_ring = shapely.get_rings(parts[is_polygon], return_index=True)
    xyz, ring_of_corner = shapely.get_coordinates(outlines, include_z=True, return_index=True)
    builder.notes += [HEIGHTS_DROPPED] * bool(np.nan_to_num(xyz[:, 2]).any())
    if not (is_sound := (abs(xyz[:, :2]) <= LARGEST_COORDINATE).all(axis=1)).all():
        region = regions[is_polygon][polygon_of_ring[ring_of_corner[is_sound.argmin()]]]
        cause = f"a coordinate is not finite, or is beyond {LARGEST_COORDINATE}"
        raise builder.source.error(f"feature {region}: {cause}")
    return Rings(points_of(xyz[:, :2]), ring_of_corner, polygon_of_ring, regions[is_polygon])


def _storable(cells: ArrowArray) -> tuple[ArrowArray, dict[str, Any]]:
    """Also says how it is spelt, if it had to become text."""
    if pa.types.is_dictionary(cells.type) and not pa.types.is_string(cells.type.value_type):
        cells = cells.dictionary_decode()
    if meaning_of(cells):
        with suppress(MisfitError):
            column_of(cells)
            return cells, {}
    cells = getattr(cells, "storage", cells)
    kind = cells.type
    if pa.types.is_timestamp(kind):
        spelling = {"type": f"timestamp[{kind.unit}]"} | ({"zone": kind.tz} if kind.tz else {})
        return cells.cast(pa.large_string()), spelling
    if pa.types.is_temporal(kind):
        return cells.cast(pa.large_string()), {"type": str(kind).replace("[day]", "")}
    if pa.types.is_nested(kind) or pa.types.is_null(kind):
        encode = json.JSONEncoder(ensure_ascii=False, default=str).encode
        texts = [None if one is None else encode(one) for one in cells.to_pylist()]
        return pa.array(texts, pa.large_string()), {"json": []}
    return cells.cast(pa.large_string()) if pa.types.is_decimal(kind) else cells, {}


def map_of(builder: MapBuilder, layer: Layer) -> Embedding:
    with builder.source.refusing("its properties are damaged, or their text is not UTF-8"):
        layer.table.validate(full=True)
    rings, columns, spellings = _rings(builder, layer.shapes), [], dict[str, Any]()
    names = unique_headers(list(map(column_name, layer.table.column_names)))
    for name, chunks in zip(names, layer.table.columns, strict=True):
        try:
            cells, spelling = _storable(chunks.combine_chunks())
            columns.append(export_of(name, cells))
        except (*ARROW_REFUSALS, ValueError, OverflowError) as error:
            raise builder.source.error(f"the column {name!r} cannot be read: {error}") from None
        spellings |= {name: spelling} if spelling else {}
    return builder.build(rings, Properties(len(layer.shapes), columns, spellings), layer.crs)


def _restored(cells: ArrowArray, regions: Int64s, spelling: dict[str, Any], nests: bool) -> Any:
    """What an edit has made unfit for its type stays text."""
    with suppress(*ARROW_REFUSALS, TypeError, ValueError, OverflowError):
        if spelling.get("type") == "binary":
            texts = cells.to_pylist()
            return pa.array([one if one is None else bytes.fromhex(one) for one in texts], "binary")
        if "type" in spelling:
            kind = pa.type_for_alias(spelling["type"])
            kind = pa.timestamp(kind.unit, spelling["zone"]) if "zone" in spelling else kind
            return (cells.cast(pa.int64()) if pa.types.is_duration(kind) else cells).cast(kind)
        if nests and "json" in spelling:
            values = unspelt(cells.to_pylist(), regions, spelling)
            if (nested := pa.array(values)).to_pylist() == values and "struct<>" not in str(
                nested.type
            ):
                return nested
    return cells


def layer_of(embedding: EmbeddingQueries, *, nests: bool) -> tuple[Layer, Int64s]:
    """Also gives the region of each row. Only a target that `nests` gets lists and objects."""
    regions, shapes = outline(embedding)
    spellings, columns, rows = written_columns(embedding), [], RegionRows(embedding, regions)
    for name, spelling in spellings.items():
        cells = values_array(rows.values(name))
        columns.append(_restored(cells, regions, spelling, nests))
    clashes = column_name(ID) in spellings
    names = ["feature_id" if name == ID and clashes else property_name(name) for name in spellings]
    return Layer(pa.table(columns, unique_headers(names)), shapes, crs_of(embedding)), regions


def unused_name(layer: Layer, wanted: str) -> str:
    """In any letter case."""
    taken = {name.lower() for name in layer.table.column_names}
    while wanted in taken:
        wanted += "_"
    return wanted


def with_wkb(layer: Layer, name: str) -> Any:
    wkb = pa.array(shapely.to_wkb(layer.shapes), pa.binary())
    return pa.table([*layer.table.columns, wkb], [*layer.table.column_names, name])
