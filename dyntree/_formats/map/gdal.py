"""GeoPackage and FlatGeobuf, and what shapefiles share with them: GDAL, through pyogrio.

GDAL only ever sees copies with names of our own, in a temporary folder, and only after their first
bytes have shown their format. So no name or content can make it open an address. Times pass to and
from it as text, since it would otherwise add or drop their zones.
"""

import os
import shutil
import sqlite3
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from shapely import GeometryType

from dyntree._base.arrays import Array
from dyntree._base.extras import optional
from dyntree._base.sqlite_files import SQLITE_START, connect_to_read
from dyntree._base.wording import option
from dyntree._columns.arrow import (
    ARROW_REFUSALS,
    ArrowArray,
    column_of,
    is_text,
    meaning_of,
    to_numpy,
)
from dyntree._columns.meanings import FixedPoint, Timestamp
from dyntree._columns.values import json_values
from dyntree._errors import DyntreeError, naming_os_errors
from dyntree._formats.common.signatures import FLATGEOBUF_START, is_geopackage, is_sqlite
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text
from dyntree._formats.common.target import Target
from dyntree._formats.map.layers import (
    DEGREES,
    EDGES,
    EPOCH,
    Layer,
    MapBuilder,
    chosen_part,
    is_degrees,
    lost_attrs,
    map_of,
    parsed_crs,
    shapes_of_wkb,
    unused_name,
    with_wkb,
    written_layer,
)
from dyntree._formats.map.properties import bare_texts, is_json
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import is_map
from dyntree._planar.networks import LINES

_ZONE = r"(?P<zone>Z|[-+]\d\d:\d\d)$"
SHAPEFILE_DRIVER = "ESRI Shapefile"
_MOST_NOTES = 6
# SQLite's message may quote a damaged name, which Python then fails to decode.
_SQLITE_FAILURES = sqlite3.Error, UnicodeDecodeError


def _can_be_spelt(zone: str) -> bool:
    """Older releases of pyarrow cannot spell a time whose zone is an offset, such as +01:00."""
    try:
        pc.strftime(pa.array([0], pa.timestamp("ms", zone)))
    except pa.ArrowInvalid:
        return False
    return True


def _parsed_times(texts: ArrowArray) -> ArrowArray:
    """Several zones become UTC. Texts of which only some have a zone stay as they are."""
    if not pa.types.is_string(texts.type):
        return texts
    found = pc.extract_regex(texts.combine_chunks(), _ZONE).drop_null()
    zones = pc.unique(found.field("zone")).to_pylist()
    is_one = len(zones) == 1 and zones != ["Z"] and _can_be_spelt(zones[0])
    zone = None if not zones else zones[0] if is_one else "UTC"
    for unit in "ms", "us", "ns":
        with suppress(pa.ArrowInvalid):
            return texts.cast(pa.timestamp(unit, zone))
    return texts


def _with_spelt_times(table: Any, *, in_utc: bool) -> Any:
    """A GeoPackage allows no other zone than UTC."""
    for at, field in enumerate(table.schema):
        if pa.types.is_timestamp(field.type):
            times, zone = table.column(at), "%Ez" if field.type.tz else ""
            if zone and (in_utc or not _can_be_spelt(field.type.tz)):
                times, zone = times.cast(pa.timestamp(field.type.unit, "UTC")), "Z"
            texts = pc.strftime(times, "%Y-%m-%dT%H:%M:%S" + zone)
            marked = pa.field(field.name, texts.type, metadata={"GDAL:OGR:type": "DateTime"})
            table = table.set_column(at, marked, texts)
    return table


@contextmanager
def scratch_folder() -> Iterator[Path]:
    optional("pyogrio", "gis")
    with tempfile.TemporaryDirectory(prefix="dyntree-") as folder:
        yield Path(folder)


def copy_in(source: Source, path: Path, start: bytes = b"", what: str = "") -> None:
    if not source.head.startswith(start):
        raise source.error(f"it does not start as {what} does")
    with naming_os_errors(os.fspath(path)), open(path, "wb") as file:
        file.writelines(source.steps())


def _copy_out(path: Path, target: Target) -> None:
    with open(path, "rb") as written, target.open() as file:
        shutil.copyfileobj(written, file)


@contextmanager
def listening(path: Path, notes: list[str], error: Callable[[str], Exception]) -> Iterator[None]:
    def plain(message: object) -> str:
        return str(message).replace(f"{path.parent}{os.sep}", "").rstrip(".")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield
        except DyntreeError:
            raise
        except UnboundLocalError:  # a slip of pyogrio's, which hides this cause
            raise error("its coordinate reference system is not valid UTF-8") from None
        except (RuntimeError, ValueError, OSError, LookupError, *ARROW_REFUSALS) as failure:
            raise error(plain(failure)) from None
    said = (plain(one.message) for one in caught if one.category in (RuntimeWarning, UserWarning))
    notes += list(dict.fromkeys(said))[:_MOST_NOTES]


def read_layer(
    builder: MapBuilder, path: Path, wanted: str | int | None, **options: Any
) -> tuple[Layer, str]:
    """Returns the layer and its name."""
    pyogrio, source = optional("pyogrio", "gis"), builder.source
    with listening(path, builder.notes, source.error):
        layers = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
        polygonal = [n for n, kind in layers.items() if "Polygon" in kind or "Unknown" in kind]
        linear = [name for name, kind in layers.items() if "LineString" in kind]
        drawn = (linear or polygonal) if builder.kind == "lines" else (polygonal or linear)
        name = chosen_part(source, "layer", (wanted is None and drawn) or list(layers), wanted)
        facts, table = pyogrio.read_arrow(path, name, datetime_as_string=True, **options)
        geometries = table.column(table.num_columns - 1)  # by place, as a field may have its name
        # A shapefile's count includes the records that are marked as deleted.
        promised = 0 if path.suffix == ".shp" else pyogrio.read_info(path, name)["features"]
        if len(table) < promised:
            raise source.error(f"it is cut short: it holds {len(table):,} of {promised:,} features")
        if path.suffix == ".fgb":  # whose null geometries give GDAL's Arrow array false offsets
            geometries = pa.array(pyogrio.raw.read(path, name, columns=[])[2], pa.binary())
    for field, kind in zip(facts["fields"], facts["dtypes"], strict=True):
        at = table.schema.get_field_index(field)
        if at >= 0 and str(kind).startswith("datetime64[ms"):
            table = table.set_column(at, field, _parsed_times(table.column(at)))
    shapes = shapes_of_wkb(source, geometries)
    return Layer(table.remove_column(table.num_columns - 1), shapes, facts["crs"]), name


def _held_exactly(column: Any, driver: str) -> Any:
    """Returns the column in a type that GDAL neither refuses nor rounds, which may be text."""
    if column.type == pa.uint64():
        with suppress(pa.ArrowInvalid):
            return column.cast(pa.int64())
        return as_text(column)
    if is_json(column):
        if driver == "GPKG":
            return column.storage.cast(pa.string()).cast(pa.json_())
        return bare_texts(column)[0]
    if pa.types.is_time(column.type):
        return as_text(column)
    if (meaning := meaning_of(column)) is None:
        return column
    values, is_shapefile = column_of(column)[1], driver == SHAPEFILE_DRIVER
    if isinstance(meaning, FixedPoint):
        numbers = json_values(values)
        return as_text(column) if str in map(type, numbers) else pa.array(numbers, pa.float64())
    if isinstance(meaning, Timestamp):
        is_whole = Timestamp("ms").rescaled(values.cells, meaning.step)[1].all()
        is_held = meaning.unit == "D" or (is_whole and not is_shapefile)
    else:
        is_held = meaning.name == "bytes" and not is_shapefile
    return column if is_held else as_text(column)


def fields_of(table: Any, target: Target, driver: str, notes: list[str]) -> Any:
    """Returns the table with names and types that the driver keeps.

    GDAL would merge names that differ only in case, and empty a column OGC_FID.
    """
    names, columns, texts = dict[str, str](), [], []
    taken = {name.lower() for name in table.column_names}
    for name, column in zip(table.column_names, table.columns, strict=True):
        own = name.lower() if name == "OGC_FID" and driver != "GPKG" else name
        if own.lower() in names:
            own = next(f"{own}_{at}" for at in count(1) if f"{own.lower()}_{at}" not in taken)
        taken.add(own.lower())
        names[own.lower()] = own
        if own != name:
            notes.append(f"the column {name!r} is written as {own!r}")
        columns.append(held := _held_exactly(column.combine_chunks(), driver))
        if is_text(held) and not is_text(column) and held.null_count < len(held):
            texts.append(repr(name))
        if is_text(held) and pc.any(pc.match_substring(held, "\0")).as_py():
            raise target.refusal(
                f"a text of {name!r} has a zero byte, at which it would be cut off"
            )
    if texts:
        notes.append(f"the format has no type for {', '.join(texts)}, which is written as text")
    return pa.table(columns, list(names.values()))


def _of_one_type(shapes: Array, notes: list[str]) -> tuple[Array, str]:
    """A layer has one type of geometry, so one shape of several parts makes all the others such."""
    types, shapes = shapely.get_type_id(shapes), shapes.copy()
    has_lines = np.isin(types, [GeometryType.LINESTRING, GeometryType.MULTILINESTRING]).any()
    single, name, gather = (
        (GeometryType.LINESTRING, "LineString", shapely.multilinestrings)
        if has_lines
        else (GeometryType.POLYGON, "Polygon", shapely.multipolygons)
    )
    is_multi = types == GeometryType[f"MULTI{single.name}"]
    if (is_other := (types != single) & ~is_multi & (types >= 0)).any():
        notes.append(f"a layer of {name}s holds no points, so those features have no geometry")
        shapes[is_other] = None
    if is_multi.any():
        shapes[types == single] = gather(shapes[types == single][:, np.newaxis])
    return shapes, "Multi" * bool(is_multi.any()) + name + " Z" * bool(shapely.has_z(shapes).any())


def write_layer(
    layer: Layer, target: Target, path: Path, driver: str, notes: list[str], /, **options: Any
) -> None:
    """Writes a layer whose table comes from `fields_of`, and warns of the notes."""
    shapes, geometry_type = _of_one_type(layer.shapes, notes)
    is_flat = ~shapely.has_z(shapes) & ~shapely.is_missing(shapes)
    if driver != "GPKG" and geometry_type.endswith(" Z") and is_flat.any():
        raise target.refusal(
            "only some features have heights, and in this format all do or none; set the vertex "
            "column 'z' everywhere, or write a GeoPackage"
        )
    layer = layer._replace(shapes=shapes)
    name = unused_name(layer, "geom")
    with listening(path, notes, target.refusal):
        optional("pyogrio", "gis").write_arrow(
            _with_spelt_times(with_wkb(layer, name), in_utc=driver == "GPKG"),
            os.fspath(path),
            driver=driver,
            geometry_name=name,
            geometry_type=geometry_type,
            crs=layer.crs and (DEGREES if is_degrees(layer.crs) else layer.crs),
            **options,
        )
    if notes := [note for note in notes if "'crs' was not provided" not in note]:
        target.warn("; ".join(notes))


def _copy_geopackage(source: Source, path: Path) -> None:
    if not (source.is_plain_file and is_sqlite(source.head)):
        copy_in(source, path, SQLITE_START, "a GeoPackage")
        return
    with (
        source.refusing("SQLite cannot read it", *_SQLITE_FAILURES),
        closing(connect_to_read(source.name)) as original,
        closing(sqlite3.connect(path)) as copy,
    ):
        original.execute("BEGIN")
        original.execute("PRAGMA schema_version")  # takes the lock, as a backup has no timeout
        original.backup(copy)


def _forget_counts(path: Path) -> None:
    """GDAL trusts its own table of counts, which other programs do not keep up to date."""
    with suppress(*_SQLITE_FAILURES), closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE gpkg_ogr_contents SET feature_count = NULL")


def _epoch_of(path: Path, layer: str) -> float | None:
    query = (
        "SELECT epoch FROM gpkg_spatial_ref_sys JOIN gpkg_geometry_columns USING (srs_id) "
        "WHERE table_name = ? AND typeof(epoch) = 'real'"
    )
    with suppress(*_SQLITE_FAILURES), closing(sqlite3.connect(path)) as connection:
        return next((epoch for (epoch,) in connection.execute(query, [layer])), None)
    return None


def read_geopackage(
    source: Source,
    building: dict[str, Any],
    *,
    layer: str | int | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair, kind)
    with scratch_folder() as folder:
        _copy_geopackage(source, path := folder / "map.gpkg")
        _forget_counts(path)
        found, name = read_layer(builder, path, layer, return_fids=True)
        epoch = _epoch_of(path, name)
    if np.array_equal(
        to_numpy(found.table.column(0).combine_chunks()), np.arange(len(found.shapes)) + 1
    ):
        found = found._replace(table=found.table.remove_column(0))
    return map_of(builder, found, {EPOCH: epoch})


def _are_ids(own: Any, numbers: Array | None) -> bool:
    """Ids rise, but for the pieces of one feature, and only the last features may lack one."""
    known = own[: len(own) - own.null_count]
    if own.type != pa.int64() or known.null_count:
        return False
    steps = np.diff(to_numpy(known), prepend=-1)
    is_piece = False if numbers is None else np.diff(numbers[: len(steps)], prepend=-1) == 0
    return bool(((steps > 0) | ((steps == 0) & is_piece)).all())


def _with_ids(layer: Layer, is_from_file: bool) -> tuple[Layer, str]:
    """Returns it with a column that gives the features' own ids, and that column's name.

    They are those in `fid`, or else count as in the file that was read. A feature that has none
    of its own gets a new one. A `fid` that cannot serve is an ordinary field.
    """
    table, name = layer.table, unused_name(layer, "fid")
    own = table["fid"] if "fid" in table.column_names else pa.nulls(0)
    if _are_ids(own, layer.numbers):
        table, name, ids = table.drop_columns("fid"), "fid", to_numpy(own, -1)
    elif is_from_file and layer.numbers is not None:
        ids = layer.numbers.astype(np.int64) + 1
    else:
        return layer, name
    is_new = np.ones(len(ids), bool)
    is_new[np.unique(ids, return_index=True)[1]] = False
    is_new |= ids < 0
    ids = np.where(is_new, ids.max(initial=0) + np.cumsum(is_new), ids)
    return layer._replace(table=pa.table([ids, *table.columns], [name, *table.column_names])), name


def _copy_old_file(target: Target, path: Path) -> bool:
    """Says whether the target is a GeoPackage, which it then copies."""
    with closing(Source(target.path)) as old:
        if is_geopackage(old.head):
            _copy_geopackage(old, path)
        elif is_sqlite(old.head):
            raise target.refusal(
                "it is an SQLite file but no GeoPackage, and its tables would be lost; write to "
                "another file, or remove this one first"
            )
        return path.exists()


def _require_default_layer(target: Target, path: Path, name: str, shapes: Array) -> None:
    """Under another name, the map may be meant to replace a layer or to join them."""
    with closing(sqlite3.connect(path)) as connection:
        try:
            layers = [row[0] for row in connection.execute("SELECT table_name FROM gpkg_contents")]
            query = "SELECT geometry_type_name FROM gpkg_geometry_columns WHERE table_name = ?"
            types = (
                [str(row[0]).upper() for row in connection.execute(query, [name])]
                if name in layers
                else []
            )
        except _SQLITE_FAILURES as error:
            raise target.refusal(f"it is a damaged GeoPackage ({error})") from None
    if layers and name not in layers:
        raise target.refusal(
            f"it has the layers {', '.join(map(repr, layers))}; set {option('layer')} to the one "
            "to replace, or to a new name"
        )
    other = {1: "POLYGON", 2: "LINESTRING"}.get(shapely.get_dimensions(shapes).max(initial=0))
    if other and any(other in one for one in types):
        raise target.refusal(
            f"its layer {name!r} holds {other.lower()}s; set {option('layer')} to a new name, or "
            "to that one to replace it"
        )


def write_geopackage(
    embedding: EmbeddingQueries,
    target: Target,
    *,
    layer: str | None = None,
    kind: str | None = None,
) -> None:
    """The other layers and tables of a file that exists stay."""
    if target.path is not None and os.path.exists(f"{target.path}-wal"):
        raise target.refusal("another program has it open, as its -wal file shows")
    with scratch_folder() as folder:
        path, written = folder / "map.gpkg", written_layer(embedding, target, kind, nests=False)
        keeps_others = os.path.isfile(target.path or "") and _copy_old_file(target, path)
        name = layer or os.path.basename(target.path or "").split(".")[0] or "map"
        if keeps_others and layer is None:
            _require_default_layer(target, path, name, written.shapes)
        written, ids = _with_ids(written, is_map(embedding) or LINES in embedding.attrs)
        own = {"FID": ids, "GEOMETRY_NAME": unused_name(written, "geom")}
        notes, epoch = lost_attrs(embedding, EDGES), embedding.attrs.get(EPOCH)
        if written.crs and isinstance(epoch, int | float):
            wkt = parsed_crs(written.crs, target).to_wkt()
            written = written._replace(crs=f"COORDINATEMETADATA[{wkt},EPOCH[{epoch}]]")
        else:
            notes += lost_attrs(embedding, EPOCH)
        written = written._replace(table=fields_of(written.table, target, "GPKG", notes))
        write_layer(written, target, path, "GPKG", notes, layer=name, layer_options=own)
        if keeps_others:  # or its free pages would hold the layer that was replaced
            with closing(sqlite3.connect(path)) as connection:
                connection.execute("VACUUM")
        _copy_out(path, target)


def read_flatgeobuf(
    source: Source,
    building: dict[str, Any],
    *,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
) -> Embedding:
    builder = MapBuilder(source, building, cut_antimeridian, tolerance, repair, kind)
    with scratch_folder() as folder:
        copy_in(source, path := folder / "map.fgb", FLATGEOBUF_START, "FlatGeobuf")
        return map_of(builder, read_layer(builder, path, None)[0])


def write_flatgeobuf(
    embedding: EmbeddingQueries, target: Target, *, kind: str | None = None
) -> None:
    """Writes no spatial index, which would put the regions in another order."""
    with scratch_folder() as folder:
        path, layer = folder / "map.fgb", written_layer(embedding, target, kind, nests=False)
        notes = lost_attrs(embedding, EPOCH, EDGES)
        layer = layer._replace(table=fields_of(layer.table, target, "FlatGeobuf", notes))
        write_layer(layer, target, path, "FlatGeobuf", notes, layer_options={"SPATIAL_INDEX": "NO"})
        _copy_out(path, target)
