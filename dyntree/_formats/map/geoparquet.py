"""GeoParquet: Parquet with a column of geometries, which its metadata names."""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely

from dyntree._base.arrays import Array
from dyntree._base.lists import offsets_of
from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray, to_numpy
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.map.layers import (
    EDGES,
    EPOCH,
    Layer,
    MapBuilder,
    crs_of_projjson,
    map_of,
    parsed_crs,
    shapes_of_wkb,
    unused_name,
    with_wkb,
    written_layer,
)
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_NESTED = {
    "linestring": (shapely.GeometryType.LINESTRING, 1),
    "multilinestring": (shapely.GeometryType.MULTILINESTRING, 2),
    "polygon": (shapely.GeometryType.POLYGON, 2),
    "multipolygon": (shapely.GeometryType.MULTIPOLYGON, 3),
}


def _shapes(source: Source, column: ArrowArray, encoding: str) -> Array:
    if encoding == "WKB":
        return shapes_of_wkb(source, column)
    if encoding not in _NESTED:
        raise source.error(f"it holds {encoding}, and a map is made of polygons or of lines")
    (kind, depth), column, offsets = _NESTED[encoding], getattr(column, "storage", column), []
    for _ in range(depth):
        offsets.append(offsets_of(to_numpy(column.value_lengths(), 0)))
        column = column.flatten()
    points = np.column_stack([to_numpy(axis) for axis in column.flatten()[:3]]).astype(float)
    return np.asarray(shapely.from_ragged_array(kind, points, offsets[::-1]))


def _layer(source: Source) -> tuple[Layer, dict[str, Any]]:
    """Returns it with the attrs that go beside its CRS."""
    file = pq.ParquetFile(pa.BufferReader(source.data), page_checksum_verification=True)
    groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
    source.limit_expansion(sum(group.total_byte_size for group in groups))
    if b"geo" not in (file.metadata.metadata or {}):
        raise source.error("it is Parquet with no geometries; dyntree.read() reads a tree's table")
    geo, table = json.loads(file.metadata.metadata[b"geo"]), file.read()
    table.validate(full=True)
    facts = geo["columns"][name := geo["primary_column"]]
    shapes = _shapes(source, table[name].combine_chunks(), facts["encoding"])
    boxes = {path[0] for path in facts.get("covering", {}).get("bbox", {}).values()}
    kept = [one for one in table.column_names if one != name and one not in boxes]
    edges = facts.get("edges")
    attrs = {EPOCH: facts.get("epoch"), EDGES: None if edges == "planar" else edges}
    return Layer(table.select(kept), shapes, crs_of_projjson(facts.get("crs", "OGC:CRS84"))), attrs


def read(
    source: Source,
    building: dict[str, Any],
    *,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair, kind)
    with source.refusing("it is not readable GeoParquet", *ARROW_REFUSALS, shapely.GEOSException):
        layer, attrs = _layer(source)
    return map_of(builder, layer, attrs)


def write(embedding: EmbeddingQueries, target: Target, *, kind: str | None = None) -> None:
    layer = written_layer(embedding, target, kind, nests=True)
    name, shapes = unused_name(layer, "geometry"), layer.shapes[~shapely.is_missing(layer.shapes)]
    sorts = 2 * shapely.get_type_id(shapes) + shapely.has_z(shapes)
    types = [one.geom_type + " Z" * one.has_z for one in shapes[np.unique(sorts, True)[1]]]
    crs = None if layer.crs is None else parsed_crs(layer.crs, target).to_json_dict()
    facts = {"encoding": "WKB", "geometry_types": types, "crs": crs}
    attrs = embedding.attrs
    facts |= {key: attrs[own] for key, own in [("epoch", EPOCH), ("edges", EDGES)] if own in attrs}
    geo = {"version": "1.0.0", "primary_column": name, "columns": {name: facts}}
    table = with_wkb(layer, name).replace_schema_metadata({"geo": json.dumps(geo)})
    with target.open() as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)
