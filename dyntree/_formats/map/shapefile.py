"""Shapefiles: a .shp file with others of its name beside it, or all of them in a zip file."""

import os
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.access import Origin
from dyntree._columns.arrow import to_numpy
from dyntree._errors import ArgumentError
from dyntree._formats.common.signatures import SHAPEFILE_START, zipped_shapefiles
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._formats.common.target import Target
from dyntree._formats.map import gdal
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.layers import Layer, map_of
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_INDEXES = ".qix", ".sbn", ".sbx"


def _parts(source: Source, layer: str | int | None) -> dict[str, Callable[[], Source]]:
    """How to open each file that there is, by its ending."""
    opener: Callable[[str], Source] = Source
    if source.head.startswith(ZIP_MAGIC):
        listed = zipped_shapefiles(source)
        polygonal = [name for name in listed if layer is None and _holds_polygons(source, name)]
        stems = [name[:-4] for name in polygonal or listed]
        short = [os.path.basename(stem) for stem in stems]
        shown = short if len(set(short)) == len(short) else stems
        stem = stems[shown.index(gdal.chosen_layer(source, shown, layer))]
        names, opener = source.zip.namelist(), source.zip_member
    elif source.path is not None and source.is_plain_file:
        folder = os.path.dirname(source.path)
        names = [os.path.join(folder, name) for name in os.listdir(folder or ".")]
        stem = os.path.join(folder, os.path.splitext(os.path.basename(source.path))[0])
        gdal.chosen_layer(source, [os.path.basename(stem)], layer)
    else:
        raise source.error(
            "a shapefile is several files; give the path of its .shp, or a zip of all"
        )
    return {
        name[-4:].lower(): partial(opener, name)
        for name in names
        if name[:-4] == stem and name[-4:].lower() in _PARTS
    }


def _make_utf8(path: Path) -> None:
    """Only the names in a projection can be other than ASCII."""
    try:
        (text := path.read_bytes()).decode()
    except UnicodeError:
        path.write_bytes(text.decode("cp1252", "replace").encode())


def _may_be_rounded(column: Any) -> bool:
    return bool(
        pa.types.is_floating(column.type)
        and (abs(to_numpy(column.combine_chunks(), 0.0)) >= 2**53).any()
    )


def _read_exactly(builder: MapBuilder, path: Path) -> Layer:
    """GDAL takes a field of over 18 digits for floats, unless it is asked to look at the values."""
    layer = gdal.read_layer(builder, path, None)
    if rounded := [at for at, one in enumerate(layer.table.columns) if _may_be_rounded(one)]:
        notes, table = list(builder.notes), layer.table
        exact = gdal.read_layer(builder, path, None, ADJUST_TYPE="YES").table
        builder.notes = notes
        for at in rounded:
            table = table.set_column(at, exact.field(at), exact.column(at))
        layer = layer._replace(table=table)
    return layer


def _read_in(encoding: str, builder: MapBuilder, path: Path) -> Layer:
    """Python decodes the text, as GDAL passes the bytes on if it does not know an encoding."""
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, TypeError, ValueError):
        raise ArgumentError(f"encoding={encoding!r} is no known encoding of text") from None

    def decoded(text: str | None) -> str | None:
        return text and text.encode("latin-1").decode(encoding)

    path.with_suffix(".cpg").write_bytes(b"ISO-8859-1")  # in which each byte is a character
    layer = _read_exactly(builder, path)
    with builder.source.refusing(f"its text is not {encoding}; set another encoding="):
        columns = [
            pa.array(map(decoded, one.to_pylist()), one.type)
            if pa.types.is_string(one.type)
            else one
            for one in layer.table.columns
        ]
        return layer._replace(table=pa.table(columns, list(map(decoded, layer.table.column_names))))


def _read_with_guessed_encoding(builder: MapBuilder, path: Path) -> Layer:
    layer = _read_exactly(builder, path)
    with suppress(pa.ArrowInvalid, UnicodeError):
        layer.table.validate(full=True)
        return layer
    builder.notes.append("its text is not UTF-8, and is read as cp1252; encoding= overrides that")
    return _read_in("cp1252", builder, path)


def read(
    source: Source,
    building: dict[str, Any],
    *,
    layer: str | int | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    encoding: str | None = None,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair)
    parts = _parts(source, layer)
    if missing := [ending for ending in _PARTS[:2] if ending not in parts]:
        raise source.error(f"a shapefile needs its {missing[0]} file beside it")
    builder.notes += ["it has no .dbf file, and so no properties"] * (".dbf" not in parts)
    with gdal.scratch_folder() as folder:
        for ending, open_part in parts.items():
            with closing(open_part()) as part:
                start, path = SHAPEFILE_START * (ending in _PARTS[:2]), folder / f"map{ending}"
                gdal.copy_in(part, path, start, "a shapefile")
                if start and part.bytes_read < 2 * int.from_bytes(part.head[24:28], "big"):
                    raise source.error(f"its {ending} file is cut short")
        if ".prj" in parts:
            _make_utf8(folder / "map.prj")
        if encoding is None:
            found = _read_with_guessed_encoding(builder, folder / "map.shp")
        else:
            found = _read_in(encoding, builder, folder / "map.shp")
    return map_of(builder, found)


def _rounded_columns(layer: Layer) -> list[str]:
    """Its numbers have 15 decimal places, whatever their size."""
    notes = []
    for name, column in zip(layer.table.column_names, layer.table.columns, strict=True):
        if pa.types.is_floating(column.type):
            values = abs(to_numpy(column.combine_chunks()).astype(np.float64))
            small = values[values < 1]
            if (abs(small.round(15) - small) > 1e-9 * small).any():
                notes.append(f"small values of {name!r} lose digits")
    return notes


def _holds_polygons(source: Source, name: str) -> bool:
    return source.zip_member(name).head[32:33] in (b"\5", b"\x0f", b"\x19")


def _write_beside(files: list[Path], path: str, origin: Origin | None) -> None:
    """All are drafted before any is put in place. What described an older file goes."""
    stem, written = path[:-4], {file.suffix for file in files}
    spell = str.upper if path[-3:].isupper() else str.lower
    with ExitStack() as stack:
        for file in files:
            stack.enter_context(Target(stem + spell(file.suffix), origin).open()).write(
                file.read_bytes()
            )
    for ending in {*_PARTS, *_INDEXES} - written:
        with suppress(FileNotFoundError):
            os.unlink(stem + spell(ending))


def _refuse_other_members(target: Target, stem: str) -> None:
    if not os.path.isfile(target.path or ""):
        return
    with closing(Source(target.path)) as old:
        members = old.zip.namelist() if old.head.startswith(ZIP_MAGIC) else []
    own = {f"{stem}{ending}".lower() for ending in (*_PARTS, *_INDEXES)}
    if others := [name for name in members if name.lower() not in own]:
        raise target.refusal(
            f"it also holds {others[0]!r}, which would be lost; write to another file, or remove "
            "this one first"
        )


def write(embedding: EmbeddingQueries, target: Target) -> None:
    if target.is_compressed:
        raise target.refusal("a shapefile is several files, so only a .zip can compress it")
    with gdal.scratch_folder() as folder:
        layer = gdal.written_layer(embedding, target, nests=False)
        gdal.write_layer(
            layer, target, folder / "map.shp", "ESRI Shapefile", _rounded_columns(layer)
        )
        files = sorted(folder.iterdir())
        if target.path is not None and target.extension == ".shp":
            _write_beside(files, target.path, target.origin)
            return
        stem = "map" if target.path is None else os.path.basename(target.path).split(".")[0]
        _refuse_other_members(target, stem)
        with target.open() as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in files:
                archive.write(part, stem + part.suffix)
