"""Which format a file of an embedding has."""

import re
from contextlib import suppress

from dyntree._base.wording import option
from dyntree._formats.catalog import PLANAR_FORMATS, TREE_FORMATS, format_of_name, format_of_start
from dyntree._formats.common.json_text import paths_in
from dyntree._formats.common.signatures import (
    FLATGEOBUF_START,
    SHAPEFILE_START,
    is_binary_stl,
    is_geopackage,
    is_parquet,
    start_of,
    zipped_shapefiles,
)
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._planar.state import EMBEDDING
from dyntree._structure import snapshot_file

# Paths that only a map has. They matter where `type` comes too late in the file to be seen.
_JSON_PATHS = {
    "topojson": re.compile(r"arcs(\.item){3}|objects\.[^.]+\.(geometries\.item\.)?arcs"),
    "geojson": re.compile(
        r"((features\.item\.)?geometry\.|geometries\.item\.)?coordinates(\.item){2}"
    ),
}
_LONGEST_PATH = 2000  # spelling out deeper ones takes quadratic time
_JSON_TYPES = {"Topology": "topojson", "FeatureCollection": "geojson"}


def _format_of_json(start: str) -> str | None:
    for path, text in paths_in(start.encode()):
        if path == "children" or len(path) > _LONGEST_PATH:
            return None
        if path == "type" and text in _JSON_TYPES:
            return _JSON_TYPES[text]
        for format, pattern in _JSON_PATHS.items():
            if pattern.fullmatch(path):
                return format
    return None


def _format_of_content(source: Source) -> str | None:
    if source.head.startswith(b">>planar_code"):  # whose zeros could pass for UTF-16
        return "planar_code"
    start = start_of(source).lstrip("\x1e")
    if start.lstrip().startswith("{"):
        return _format_of_json(start)
    return format_of_start(PLANAR_FORMATS, start)


def _is_geoparquet(source: Source) -> bool:
    """Rows that name their parents are a tree's, whatever else they have."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from dyntree._formats.table.choices import is_parent_header

    with suppress(pa.ArrowException, OSError, UnicodeError):
        file = source.path if source.is_plain_file else pa.BufferReader(source.data)
        facts = pq.read_metadata(file)
        return b"geo" in (facts.metadata or {}) and not any(
            map(is_parent_header, facts.schema.names)
        )
    return False


def _format_of_gis(source: Source) -> str | None:
    if source.head.startswith(ZIP_MAGIC):
        return "shapefile" if zipped_shapefiles(source) else None
    if source.head.startswith(SHAPEFILE_START + bytes(20)):
        return "shapefile"
    if source.head.startswith(FLATGEOBUF_START):
        return "flatgeobuf"
    if is_parquet(source.head):
        return "geoparquet" if _is_geoparquet(source) else None
    return "geopackage" if is_geopackage(source.head) else None


def recognise(source: Source) -> str | None:
    """The format of a file that is clearly of an embedding; None if it might be of a tree."""
    if source.is_folder:
        return None
    source = source.unzipped()
    if source.head.startswith(snapshot_file.MAGIC):
        if source.path is None or not snapshot_file.is_snapshot(source.path):
            return None
        return "snapshot" if snapshot_file.type_of_snapshot(source.path) == EMBEDDING.name else None
    if format := _format_of_gis(source):
        return format
    named = format_of_name(PLANAR_FORMATS, source.name, shared=False)
    if named in (None, "geojson", "topojson"):  # the two kinds of map are often misnamed
        if format_of_name(TREE_FORMATS, source.name) not in (None, "json"):
            return None
        return _format_of_content(source) or named
    return named


def detect_format(source: Source) -> str:
    if source.is_folder or (source.head.startswith(ZIP_MAGIC) and not zipped_shapefiles(source)):
        raise source.error("it holds several files; an embedding is read from one")
    if source.head.startswith(snapshot_file.MAGIC):
        return "snapshot"
    if format := recognise(source):
        return format
    if is_parquet(source.head):
        return "geoparquet"
    if is_binary_stl(source):
        return "stl"
    if re.match(r'\s*\{\s*"', start_of(source)):
        return "topojson" if b'"Topology"' in source.data else "geojson"
    if format := format_of_name(PLANAR_FORMATS, source.name):
        return format
    if format := format_of_name(TREE_FORMATS, source.name):
        raise source.error(
            f"its name is that of a tree in {format}; use dyntree.read(), or set {option('format')}"
        )
    return "edge_list"
