"""FlatGeobuf."""

from typing import Any

from dyntree._formats.common.signatures import FLATGEOBUF_START
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.map import gdal
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.layers import map_of
from dyntree._planar.embedding import Embedding, EmbeddingQueries


def read(
    source: Source,
    building: dict[str, Any],
    *,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair)
    with gdal.scratch_folder() as folder:
        gdal.copy_in(source, path := folder / "map.fgb", FLATGEOBUF_START, "FlatGeobuf")
        return map_of(builder, gdal.read_layer(builder, path, None))


def write(embedding: EmbeddingQueries, target: Target) -> None:
    """With no spatial index, which would put the regions in another order."""
    with gdal.scratch_folder() as folder:
        path, layer = folder / "map.fgb", gdal.written_layer(embedding, target, nests=False)
        gdal.write_layer(
            layer, target, path, "FlatGeobuf", [], layer_options={"SPATIAL_INDEX": "NO"}
        )
        gdal.copy_out(path, target)
