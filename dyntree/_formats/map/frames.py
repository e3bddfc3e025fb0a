"""Maps to and from GeoPandas. What needs Arrow or shapely is imported on first use."""

import io
import json
import warnings
from typing import Any

import numpy as np

from dyntree._base.extras import optional
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._formats.common.source import Source
from dyntree._formats.common.suggestions import Options, Trial, suggesting
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import is_map
from dyntree._structure.interface import state_of


def _table_of(frame: Any) -> Any:
    import pyarrow as pa

    from dyntree._formats.common.gathering import array_of_series

    named = [(name, frame.index.get_level_values(name)) for name in frame.index.names if name]
    if not named and not np.array_equal(frame.index, np.arange(len(frame))):
        named = [("index", frame.index.to_flat_index())]
    pairs = [*named, *(one for one in frame.items() if one[0] != frame.geometry.name)]
    columns = []
    for _, values in pairs:
        values = values.to_wkb() if values.dtype == "geometry" else values
        columns.append(array_of_series(values, takes_json=True))
    return pa.table(columns, [str(name) for name, _ in pairs])


def from_geopandas(
    frame: Any,
    *,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    kind: str | None = None,
    **options: Any,
) -> Embedding:
    """Returns the map or the network in a GeoDataFrame or a GeoSeries.

    Each row in turn is a region, or a line if there are no polygons. An index that does more than
    number the rows becomes a column. The options are those for reading a map's file.

    Takes O(m log m) time for m edges. Raises TypeError for anything else, and FormatError if it
    holds only points.
    """
    from dyntree._formats.map.layers import Layer, MapBuilder, map_of

    geopandas = optional("geopandas", "gis")
    if isinstance(frame, geopandas.GeoSeries):
        frame = geopandas.GeoDataFrame(geometry=frame)
    if not isinstance(frame, geopandas.GeoDataFrame) or frame.active_geometry_name not in frame:
        raise ArgumentTypeError(
            f"expected a GeoDataFrame with a geometry, not {type(frame).__name__}"
        )
    code = frame.crs and frame.crs.to_authority(min_confidence=100)
    crs = ":".join(code) if code else frame.crs and frame.crs.to_wkt()
    layer = Layer(_table_of(frame), np.asarray(frame.geometry.array), crs)

    def attempt(given: Options, trial: Trial | None) -> Embedding:
        source, building = Source(io.BytesIO(), "the frame", trial=trial), dict(given)
        own = [building.pop(name) for name in ("cut_antimeridian", "tolerance", "repair", "kind")]
        return map_of(MapBuilder(source, building, *own), layer)

    options |= {"tolerance": tolerance, "cut_antimeridian": cut_antimeridian, "repair": repair}
    options["kind"] = kind
    with suggesting(attempt, options):
        return attempt(options, None)


def _frame_of(table: Any) -> Any:
    """Integers with gaps become floats, as GeoPandas reads them, unless that would round them."""
    from dyntree._formats.common.gathering import frame_of
    from dyntree._formats.map.properties import is_json

    frame = frame_of(table)
    for name, column in zip(table.column_names, table.columns, strict=True):
        if is_json(column):  # as text, a name would be compared with its quotes
            items = (one and json.loads(one) for one in column.to_pylist())
            frame[name] = np.fromiter(items, object, len(column))
        elif (
            "int64" in str(column.type)[:6]
            and column.null_count
            and frame[name].abs().max() >= 2**53
        ):
            frame[name] = optional("pandas", "gis").array(column.to_pylist())
    return frame


def to_geopandas(embedding: EmbeddingQueries, kind: str | None = None) -> Any:
    """Returns a GeoDataFrame of a network's lines, or else of the regions or the faces.

    With kind="faces", each region of a map is a row that is indexed by its number, and has no
    geometry if it has no area. Otherwise each bounded face is one, such as a block among streets.
    With kind="lines", each line of a network is a row, and otherwise each edge is one.

    Takes O(m log m) time for m edges. Raises ValueError unless the vertex columns x and y draw the
    borders in the plane, or if values or crossings would be lost and no `kind` is given. Raises
    ImportError, which names the extra to install, without GeoPandas.
    """
    from dyntree._formats.map.layers import layer_of, unused_name

    geopandas, pyproj = optional("geopandas", "gis"), optional("pyproj", "gis")
    is_map(embedding)  # which refuses what is no embedding
    with state_of(embedding).lock:
        layer, regions, notes = layer_of(embedding, kind, nests=True)
    if notes:
        warnings.warn("; ".join(notes), stacklevel=2)
    frame = _frame_of(layer.table).set_axis(regions) if layer.table.num_columns else None
    try:
        shapes = geopandas.GeoSeries(layer.shapes, regions, layer.crs)
    except pyproj.exceptions.CRSError as error:
        raise ArgumentError(f"attrs['crs'] is not understood: {error}") from None
    if frame is None:
        return geopandas.GeoDataFrame(geometry=shapes)
    name = unused_name(layer, "geometry")
    return geopandas.GeoDataFrame(frame.assign(**{name: shapes}), geometry=name)
