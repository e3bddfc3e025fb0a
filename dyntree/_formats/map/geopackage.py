"""GeoPackage: an SQLite file of layers."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from dyntree._base.sqlite_files import SQLITE_START, connect_to_read
from dyntree._columns.arrow import to_numpy
from dyntree._formats.common.signatures import is_geopackage, is_sqlite
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.map import gdal
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.layers import Layer, map_of, unused_name
from dyntree._planar.embedding import Embedding, EmbeddingQueries


def _copy_in(source: Source, path: Path) -> None:
    if not (source.is_plain_file and is_sqlite(source.head)):
        gdal.copy_in(source, path, SQLITE_START, "a GeoPackage")
        return
    with (
        source.refusing("SQLite cannot read it", sqlite3.Error),
        closing(connect_to_read(source.name)) as original,
        closing(sqlite3.connect(path)) as copy,
    ):
        original.execute("BEGIN")
        original.execute(
            "PRAGMA schema_version"
        )  # takes the lock, for which a backup has no timeout
        original.backup(copy)


def read(
    source: Source,
    building: dict[str, Any],
    *,
    layer: str | int | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair)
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


def _copy_old_file(target: Target, path: Path) -> bool:
    """Says whether the target is a GeoPackage, which it then copies."""
    with closing(Source(target.path)) as old:
        if is_geopackage(old.head):
            _copy_in(old, path)
        elif is_sqlite(old.head):
            raise target.refusal(
                "it is an SQLite file but no GeoPackage, and its tables would be lost; write to "
                "another file, or remove this one first"
            )
        return path.exists()


def _require_default_layer(target: Target, path: Path, name: str) -> None:
    """Under another name, the map may be meant to replace a layer or to join them."""
    with closing(sqlite3.connect(path)) as connection:
        try:
            layers = [row[0] for row in connection.execute("SELECT table_name FROM gpkg_contents")]
        except sqlite3.Error as error:
            raise target.refusal(f"it is a damaged GeoPackage ({error})") from None
    if layers and name not in layers:
        raise target.refusal(
            f"it has the layers {', '.join(map(repr, layers))}; set layer= to the one to "
            "replace, or to a new name"
        )


def write(embedding: EmbeddingQueries, target: Target, *, layer: str | None = None) -> None:
    """The other layers and tables of a file that exists stay."""
    if target.path is not None and os.path.exists(f"{target.path}-wal"):
        raise target.refusal("another program has it open, as its -wal file shows")
    with gdal.scratch_folder() as folder:
        path, written = folder / "map.gpkg", gdal.written_layer(embedding, target, nests=False)
        keeps_others = os.path.isfile(target.path or "") and _copy_old_file(target, path)
        name = layer or os.path.basename(target.path or "").split(".")[0] or "map"
        if keeps_others and layer is None:
            _require_default_layer(target, path, name)
        own = {"FID": _id_column(written), "GEOMETRY_NAME": unused_name(written, "geom")}
        gdal.write_layer(written, target, path, "GPKG", [], layer=name, layer_options=own)
        if keeps_others:  # or its free pages would hold the layer that was replaced
            with closing(sqlite3.connect(path)) as connection:
                connection.execute("VACUUM")
        gdal.copy_out(path, target)
