"""GeoPackage: an SQLite file of layers."""

import os
import shutil
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from dyntree._formats.common.arrow import to_numpy
from dyntree._formats.common.signatures import SQLITE_START
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.map import gdal
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.layers import Layer, map_of, unused_name
from dyntree._planar.embedding import Embedding
from dyntree._planar.queries import EmbeddingQueries


def _copy_in(source: Source, path: Path) -> None:
    """A program that has it open keeps its latest changes in a second file."""
    gdal.copy_in(source, path, SQLITE_START, "a GeoPackage")
    if source.is_plain_file:
        with suppress(FileNotFoundError):
            shutil.copyfile(f"{source.path}-wal", f"{path}-wal")


def read(
    source: Source,
    building: dict[str, Any],
    *,
    layer: str | int | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance)
    with gdal.scratch_folder() as folder:
        _copy_in(source, path := folder / "map.gpkg")
        found = gdal.read_layer(builder, path, layer, return_fids=True)
    if np.array_equal(
        to_numpy(found.table.column(0).combine_chunks()), np.arange(len(found.shapes)) + 1
    ):
        found = found._replace(table=found.table.remove_column(0))
    return map_of(builder, found)


def _id_column(layer: Layer) -> str:
    """A column `fid` gives the features' own ids, if that keeps their order."""
    if "fid" in layer.table.column_names:
        ids = to_numpy(layer.table["fid"].combine_chunks())
        if ids.dtype == np.int64 and (np.diff(ids, prepend=-1) > 0).all():
            return "fid"
    return unused_name(layer, "fid")


def write(embedding: EmbeddingQueries, target: Target, *, layer: str | None = None) -> None:
    """Given a layer's name, it keeps the other layers of a file that exists."""
    if target.path is not None and os.path.exists(f"{target.path}-wal"):
        raise target.refusal("another program has it open, as its -wal file shows")
    with gdal.scratch_folder() as folder:
        path, written = folder / "map.gpkg", gdal.written_layer(embedding, target, nests=False)
        if layer is not None and os.path.isfile(target.path or ""):
            with closing(Source(target.path)) as old:
                _copy_in(old, path)
        name = layer or os.path.basename(target.path or "").split(".")[0] or "map"
        own = {"FID": _id_column(written), "GEOMETRY_NAME": unused_name(written, "geom")}
        gdal.write_layer(written, target, path, "GPKG", [], layer=name, layer_options=own)
        gdal.copy_out(path, target)
