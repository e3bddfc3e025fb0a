"""The formats that GDAL reads and writes, through pyogrio.

GDAL only ever sees copies with names of our own, in a temporary folder, and only after their first
bytes have shown their format. So no name or content can make it open an address.
"""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from dyntree._base.extras import optional
from dyntree._columns.arrow import ARROW_REFUSALS, column_of, is_text, meaning_of
from dyntree._columns.meanings import FixedPoint, Timestamp
from dyntree._columns.values import json_values
from dyntree._errors import ArgumentError, DyntreeError, naming_os_errors
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text
from dyntree._formats.common.target import Target
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.crs import is_definition
from dyntree._formats.map.layers import Layer, layer_of, shapes_of_wkb, unused_name, with_wkb
from dyntree._formats.map.times import parsed_times, with_spelt_times
from dyntree._planar.embedding import EmbeddingQueries

_MOST_NOTES = 6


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


def copy_out(path: Path, target: Target) -> None:
    with open(path, "rb") as written, target.open() as file:
        shutil.copyfileobj(written, file)


@contextmanager
def _listening(path: Path, notes: list[str], error: Callable[[str], Exception]) -> Iterator[None]:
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


def chosen_layer(source: Source, names: list[str], wanted: str | int | None) -> str:
    listed = ", ".join(map(repr, names))
    if not names:
        raise source.error("it holds no layer of geometries")
    if wanted is None and len(names) > 1:
        raise source.error(f"it has the layers {listed}; choose one with layer=")
    if wanted is None or (type(wanted) is int and 0 <= wanted < len(names)):
        return names[int(wanted or 0)]
    if str(wanted) not in names:
        raise source.error(f"it has no layer {wanted!r} (its layers are: {listed})")
    return str(wanted)


def read_layer(builder: MapBuilder, path: Path, wanted: str | int | None, **options: Any) -> Layer:
    pyogrio, source = optional("pyogrio", "gis"), builder.source
    with _listening(path, builder.notes, source.error):
        layers = {name: kind for name, kind in pyogrio.list_layers(path) if kind}
        polygonal = [
            name for name, kind in layers.items() if "Polygon" in kind or "Unknown" in kind
        ]
        name = chosen_layer(source, (wanted is None and polygonal) or list(layers), wanted)
        promised = pyogrio.read_info(path, name)["features"]
        facts, table = pyogrio.read_arrow(path, name, datetime_as_string=True, **options)
        geometries = table.column(table.num_columns - 1)  # by place, as a field may have its name
        if path.suffix == ".fgb":  # whose null geometries give GDAL's Arrow array false offsets
            geometries = pa.array(pyogrio.raw.read(path, name, columns=[])[2], pa.binary())
    if len(table) < promised:
        raise source.error(f"it is cut short: it holds {len(table):,} of {promised:,} features")
    for name, kind in zip(facts["fields"], facts["dtypes"], strict=True):
        if (
            str(kind).startswith("datetime64[ms")
            and (at := table.schema.get_field_index(name)) >= 0
        ):
            table = table.set_column(at, name, parsed_times(table.column(at)))
    shapes = shapes_of_wkb(source, geometries)
    return Layer(table.remove_column(table.num_columns - 1), shapes, facts["crs"])


def written_layer(embedding: EmbeddingQueries, target: Target, *, nests: bool) -> Layer:
    try:
        layer = layer_of(embedding, nests=nests)[0]
    except ArgumentError as error:
        raise target.refusal(str(error)) from None
    if layer.crs is not None and not is_definition(layer.crs):
        raise target.refusal(f"attrs['crs'] is neither a code nor a definition: {layer.crs[:60]!r}")
    return layer


def _held_exactly(column: Any, driver: str) -> Any:
    """Returns standard texts for values that GDAL would refuse or round."""
    if (meaning := meaning_of(column)) is None:
        return column
    values, is_shapefile = column_of(column)[1], driver == "ESRI Shapefile"
    if isinstance(meaning, FixedPoint):
        numbers = json_values(values)
        return as_text(column) if str in map(type, numbers) else pa.array(numbers, pa.float64())
    if isinstance(meaning, Timestamp):
        is_whole = Timestamp("ms").rescaled(values.cells, meaning.step)[1].all()
        is_held = meaning.unit == "D" or (is_whole and not is_shapefile)
    else:
        is_held = meaning.name == "bytes" and not is_shapefile
    return column if is_held else as_text(column)


def _fields(table: Any, driver: str, notes: list[str]) -> Any:
    """GDAL would merge names that differ only in case, empty OGC_FID and round unsigned numbers."""
    names, taken = dict[str, str](), {name.lower() for name in table.column_names}
    for name in table.column_names:
        own = name.lower() if name == "OGC_FID" and driver != "GPKG" else name
        if own.lower() in names:
            own = next(f"{own}_{at}" for at in count(1) if f"{own.lower()}_{at}" not in taken)
        taken.add(own.lower())
        names[own.lower()] = own
        notes += [f"the column {name!r} is written as {own!r}"] * (own != name)
    columns = table.columns
    for at, name in enumerate(table.column_names):
        columns[at] = pa.chunked_array(_held_exactly(columns[at], driver))
        if columns[at].type == pa.uint64():
            try:
                columns[at] = columns[at].cast(pa.int64())
            except pa.ArrowInvalid:
                columns[at] = columns[at].cast(pa.large_string())
                notes.append(f"{name!r} has numbers too large for the format, so it becomes text")
        elif is_text(columns[at]) and pc.any(pc.match_substring(columns[at], "\0")).as_py():
            notes.append(f"texts of {name!r} are cut off at a zero byte")
    return pa.table(columns, list(names.values()))


def write_layer(
    layer: Layer, target: Target, path: Path, driver: str, notes: list[str], /, **options: Any
) -> None:
    """A layer has one type of geometry, so one multipolygon makes all the others such."""
    is_single = shapely.get_type_id(layer.shapes) == shapely.GeometryType.POLYGON
    are_all_single = (is_single | shapely.is_missing(layer.shapes)).all()
    if not are_all_single:
        shapes = layer.shapes.copy()
        shapes[is_single] = shapely.multipolygons(shapes[is_single][:, np.newaxis])
        layer = layer._replace(shapes=shapes)
    layer = layer._replace(table=_fields(layer.table, driver, notes))
    name = unused_name(layer, "geom")
    with _listening(path, notes, target.refusal):
        optional("pyogrio", "gis").write_arrow(
            with_spelt_times(with_wkb(layer, name), in_utc=driver == "GPKG"),
            os.fspath(path),
            driver=driver,
            geometry_name=name,
            geometry_type="Polygon" if are_all_single else "MultiPolygon",
            crs=layer.crs,
            **options,
        )
    if notes := [note for note in notes if "'crs' was not provided" not in note]:
        target.warn("; ".join(notes))
