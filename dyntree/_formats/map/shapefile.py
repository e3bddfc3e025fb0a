"""Shapefiles: a .shp file with others of its name beside it, or all of them in a zip file."""

import codecs
import os
import re
import struct
import zipfile
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.access import Origin
from dyntree._base.extras import optional
from dyntree._base.lists import offsets_of
from dyntree._base.wording import option
from dyntree._columns.arrow import is_text, to_numpy
from dyntree._errors import ArgumentError
from dyntree._formats.common.signatures import SHAPEFILE_START, zipped_shapefiles
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._formats.common.target import Target
from dyntree._formats.map import gdal
from dyntree._formats.map.layers import (
    EDGES,
    EPOCH,
    Layer,
    MapBuilder,
    chosen_part,
    lost_attrs,
    map_of,
    written_layer,
)
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_PARTS = ".shp", ".shx", ".dbf", ".prj", ".cpg"
_INDEXES = ".qix", ".sbn", ".sbx"
_LONGEST_TEXT = 254  # in bytes
# The start of a .dbf file: its number of records, the sizes of its header and of a record, and the
# mark of its code page. Then each field has 32 bytes, of which the 17th is its width.
_DBF_HEADER = struct.Struct("<4xIHH17xB2x")
_ANSI_MARK = 0x57  # GDAL takes it for ISO-8859-1, which lacks the euro sign and curly quotes
_CODE_PAGE = re.compile(r"(?i)(?:ansi|oem|cp|windows)?[- ]*(?:8859-?(\d+)|(\d+))")


def _parts(source: Source, layer: str | int | None) -> dict[str, Callable[[], Source]]:
    """Returns how to open each file that there is, by its ending."""
    opener: Callable[[str], Source] = Source
    if source.head.startswith(ZIP_MAGIC):
        listed = zipped_shapefiles(source)
        polygonal = [name for name in listed if layer is None and _holds_polygons(source, name)]
        stems = [name[:-4] for name in polygonal or listed]
        short = [os.path.basename(stem) for stem in stems]
        shown = short if len(set(short)) == len(short) else stems
        stem = stems[shown.index(chosen_part(source, "layer", shown, layer))]
        names, opener = source.zip.namelist(), source.zip_member
    elif source.path is not None and source.is_plain_file:
        folder = os.path.dirname(source.path)
        names = [os.path.join(folder, name) for name in os.listdir(folder or ".")]
        stem = os.path.join(folder, os.path.splitext(os.path.basename(source.path))[0])
        chosen_part(source, "layer", [os.path.basename(stem)], layer)
    else:
        raise source.error(
            "a shapefile is several files; give the path of its .shp, or a zip of all"
        )
    return {
        name[-4:].lower(): partial(opener, name)
        for name in names
        if name[:-4] == stem and name[-4:].lower() in _PARTS
    }


def _declared_encoding(folder: Path) -> str | None:
    """Returns the encoding that the .cpg file names. Some only say "System"."""
    with suppress(FileNotFoundError, LookupError, ValueError):
        name = (folder / "map.cpg").read_text("utf-8-sig").strip()
        if page := _CODE_PAGE.fullmatch(name):
            name = f"iso8859-{page[1]}" if page[1] else f"cp{page[2]}"
        b"a".decode(name, "ignore")
        return codecs.lookup(name).name
    return None


def _check_table(source: Source, folder: Path) -> int:
    """Refuses a .dbf file that lacks records, and returns the mark of its code page."""
    size, shapes = (folder / "map.dbf").stat().st_size, (folder / "map.shx").stat().st_size
    with open(folder / "map.dbf", "rb") as file:
        start = file.read(_DBF_HEADER.size).ljust(_DBF_HEADER.size, b"\xff")
    count, header_size, record_size, mark = _DBF_HEADER.unpack(start)
    if size < header_size + count * record_size:
        raise source.error("its .dbf file is cut short")
    if count < (shapes := (shapes - 100) // 8) and header_size > _DBF_HEADER.size + 1:
        raise source.error(f"it has {shapes:,} shapes, but its .dbf file has {count:,} records")
    return int(mark)


def _may_be_rounded(column: Any) -> bool:
    return bool(
        pa.types.is_floating(column.type)
        and (abs(to_numpy(column.combine_chunks(), 0.0)) >= 2**53).any()
    )


def _read_exactly(builder: MapBuilder, path: Path) -> Layer:
    """GDAL takes a field of over 18 digits for floats, unless it is asked to look at the values."""
    layer = gdal.read_layer(builder, path, None)[0]
    if rounded := [at for at, one in enumerate(layer.table.columns) if _may_be_rounded(one)]:
        notes, table = list(builder.notes), layer.table
        exact = gdal.read_layer(builder, path, None, ADJUST_TYPE="YES")[0].table
        builder.notes = notes
        for at in rounded:
            table = table.set_column(at, exact.field(at), exact.column(at))
        layer = layer._replace(table=table)
    return layer


def _wrong_encoding(encoding: str) -> str:
    return f"its text is not valid {encoding}; set {option('encoding')} to the one it was saved in"


def _read_in(encoding: str, builder: MapBuilder, path: Path) -> Layer:
    """Python decodes the text, as GDAL drops what it cannot decode."""

    def decoded(text: str | None) -> str | None:
        return text and text.encode("latin-1").decode(encoding)

    path.with_suffix(".cpg").write_bytes(b"ISO-8859-1")  # in which each byte is a character
    layer = _read_exactly(builder, path)
    with builder.source.refusing(_wrong_encoding(encoding)):
        columns = [
            pa.array(map(decoded, one.to_pylist()), one.type) if one.type == pa.string() else one
            for one in layer.table.columns
        ]
        return layer._replace(table=pa.table(columns, list(map(decoded, layer.table.column_names))))


def _read_by_mark(builder: MapBuilder, path: Path) -> Layer:
    """GDAL turns the text into UTF-8 if it knows the mark of the code page."""
    path.with_suffix(".cpg").unlink(missing_ok=True)
    with gdal.listening(path, [], builder.source.error):
        is_known = optional("pyogrio", "gis").read_info(path)["encoding"] == "UTF-8"
    if not is_known:
        return _read_in("UTF-8", builder, path)
    layer = _read_exactly(builder, path)
    if any("couldn't be converted" in note for note in builder.notes):
        raise builder.source.error(_wrong_encoding("in its code page"))
    return layer


def read(
    source: Source,
    building: dict[str, Any],
    *,
    layer: str | int | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
    encoding: str | None = None,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair, kind)
    try:
        b"a".decode("utf-8" if encoding is None else encoding, "ignore")
    except (LookupError, ValueError):
        raise ArgumentError(f"unknown text encoding {encoding!r}") from None
    parts = _parts(source, layer)
    if missing := [ending for ending in _PARTS[:2] if ending not in parts]:
        raise source.error(f"a shapefile needs its {missing[0]} file beside it")
    if ".dbf" not in parts:
        builder.notes.append("it has no .dbf file, and so no properties")
    with gdal.scratch_folder() as folder:
        for ending, open_part in parts.items():
            with closing(open_part()) as part:
                start = SHAPEFILE_START if ending in _PARTS[:2] else b""
                gdal.copy_in(part, folder / f"map{ending}", start, "a shapefile")
                if start and part.bytes_read < 2 * int.from_bytes(part.head[24:28], "big"):
                    raise source.error(f"its {ending} file is cut short")
        path, mark = folder / "map.shp", _check_table(source, folder) if ".dbf" in parts else 0
        encoding = (
            encoding or _declared_encoding(folder) or ("cp1252" if mark == _ANSI_MARK else None)
        )
        if ".prj" in parts and not (projection := (folder / "map.prj").read_bytes()).isascii():
            text = projection.decode(encoding or "utf-8", "replace").removeprefix("\ufeff")
            (folder / "map.prj").write_bytes(text.encode(errors="replace"))
            if "\ufffd" in text:
                builder.notes.append("a name in its .prj file has letters that cannot be decoded")
        found = _read_in(encoding, builder, path) if encoding else _read_by_mark(builder, path)
    return map_of(builder, found)


def _check_texts(table: Any, target: Target, notes: list[str]) -> None:
    for name, column in zip(table.column_names, table.columns, strict=True):
        if not is_text(column):
            continue
        if (longest := pc.max(pc.binary_length(column)).as_py() or 0) > _LONGEST_TEXT:
            raise target.refusal(
                f"a text of {name!r} has {longest:,} bytes, and a shapefile holds {_LONGEST_TEXT}; "
                "a GeoPackage holds any"
            )
        if pc.any(pc.match_substring_regex(column, "^ | $|^$")).as_py():
            notes.append(
                f"texts of {name!r} lose the spaces at their ends, and empty ones are unset"
            )


def _write_layer(layer: Layer, target: Target, path: Path, notes: list[str]) -> None:
    """GDAL gives every float 15 decimal places, so their digits are put in afterwards."""
    table, floats = gdal.fields_of(layer.table, target, gdal.SHAPEFILE_DRIVER, notes), {}
    _check_texts(table, target, notes)
    for at, column in enumerate(table.columns):
        if pa.types.is_floating(column.type):
            floats[at] = to_numpy(column.combine_chunks()).astype(np.float64)
            table = table.set_column(at, table.column_names[at], pa.nulls(len(table), pa.float64()))
    gdal.write_layer(layer._replace(table=table), target, path, gdal.SHAPEFILE_DRIVER, notes)
    data = np.fromfile(path.with_suffix(".dbf"), np.uint8)
    count, header_size, record_size, _ = _DBF_HEADER.unpack_from(data.data)
    starts = 1 + offsets_of(data[_DBF_HEADER.size + 16 : header_size : 32].astype(np.int64))
    records = data[header_size:][: count * record_size].reshape(count, record_size)
    for at, values in floats.items():
        is_set, width = ~np.isnan(values), int(starts[at + 1] - starts[at])
        digits = "".join(repr(one).rjust(width) for one in values[is_set].tolist()).encode()
        cells = np.frombuffer(digits, np.uint8).reshape(-1, width)
        records[is_set, starts[at] : starts[at + 1]] = cells
    data.tofile(path.with_suffix(".dbf"))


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


def write(embedding: EmbeddingQueries, target: Target, *, kind: str | None = None) -> None:
    if target.is_compressed:
        raise target.refusal("a shapefile is several files, so only a .zip can compress it")
    with gdal.scratch_folder() as folder:
        layer = written_layer(embedding, target, kind, nests=False)
        _write_layer(layer, target, folder / "map.shp", lost_attrs(embedding, EPOCH, EDGES))
        files = sorted(folder.iterdir())
        if target.path is not None and target.extension == ".shp":
            _write_beside(files, target.path, target.origin)
            return
        stem = "map" if target.path is None else os.path.basename(target.path).split(".")[0]
        _refuse_other_members(target, stem)
        with target.open() as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            for part in files:
                archive.write(part, stem + part.suffix)
