"""Every format, a line each. A format's module is imported only when it is used.

A tree's module has `read(source, *, options)`, which yields the file's trees. An embedding's has
`read(source, building, *, options)`, where `building` is for the builder. One that is also written
has `write(held, target, *, options)`.
"""

import importlib
import inspect
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from dyntree._base.wording import option
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._formats.common.compression import split_name


class Format(NamedTuple):
    module: str  # "module:x" stands for its functions read_x and write_x
    extensions: str = ""
    start: str | None = None  # a pattern, for a file whose name says nothing; tried in order
    is_written: bool = True
    writer: str = ""  # the module that writes it, if that is another
    shared_extensions: str = ""  # those that files of trees have too


Formats = dict[str, Format]

_NEWICK_START = r"(?:\d+\s+\d+[^\S\n]*+\n)?(?:\s|\[[^\]]*\])*+(?:\(|[^\s,;]*;\s*\Z)"
_COMMENTS = r"(?:\s|#[^\r\n]*+)*+"
_OFF_START = rf"{_COMMENTS}(?:ST)?C?N?4?n?OFF{_COMMENTS}(?:BINARY|\d+\s{_COMMENTS}\d)"
_STL_START = r"(?i)\s*solid(?:[^\r\n]*\s|[^\r\n]*+\s++)(?:facet\s+normal|endsolid)\b"
_OBJ_START = (
    rf"(?:{_COMMENTS}(?:mtllib|usemtl|[gos])\b[^\r\n]*+)*+{_COMMENTS}v(?:[ \t]+[-+]?\.?\d\S*){{3}}"
)

TREE_FORMATS = {
    "xml": Format("tree.xml", ".xml", r"<[?!A-Za-z_]", writer="tree.xml_writing"),
    "json": Format(
        "tree.json", ".json .jsonl .ndjson", r'\{|\[\s*(?:[{"]|\]\s*\Z)', writer="tree.json_writing"
    ),
    "parens": Format("tree.bit_text:parens", ".parens .bp", r"[()\s]+\Z"),
    "newick": Format(
        "tree.newick", ".nwk .newick .nw .nhx .dnd .tre .tree .treefile", _NEWICK_START
    ),
    "nexus": Format("tree.nexus", ".nex .nexus .nxs"),
    "phyloxml": Format("tree.phyloxml", ".phyloxml", is_written=False),
    "nexml": Format("tree.nexml", ".nexml", is_written=False),
    "jplace": Format("tree.jplace", ".jplace", is_written=False),
    "table": Format("table.files", ".csv .tsv .tab .parquet .xlsx"),
    "outline": Format("tree.outline", ".outline .md .markdown .txtree"),
    "taxdump": Format("tree.taxdump", ".tar .dmp", writer="tree.taxdump_writing"),
    "directory": Format("tree.directory", is_written=False),
    "louds": Format("tree.bit_text:louds", ".louds"),
    "dfuds": Format("tree.bit_text:dfuds", ".dfuds"),
    "snapshot": Format("tree.snapshot", ".snapshot .snap"),
}

PLANAR_FORMATS = {
    "ply": Format("mesh.ply", ".ply", r"ply\s+(?:format|comment)\s"),
    "off": Format("mesh.off", ".off .coff .noff", _OFF_START),
    "stl": Format("mesh.stl", ".stl", _STL_START),
    "obj": Format("mesh.obj", ".obj", _OBJ_START),
    "topojson": Format("map.geojson:topology", ".topojson", is_written=False),
    "geojson": Format("map.geojson", ".geojson", shared_extensions=".json"),
    "geojsonl": Format(
        "map.geojson:lines", ".geojsonl .geojsons .geojsonseq", shared_extensions=".jsonl .ndjson"
    ),
    "shapefile": Format("map.shapefile", ".shp .shz", shared_extensions=".zip"),
    "geopackage": Format("map.gdal:geopackage", ".gpkg"),
    "flatgeobuf": Format("map.gdal:flatgeobuf", ".fgb"),
    "geoparquet": Format("map.geoparquet", ".geoparquet", shared_extensions=".parquet"),
    "edge_list": Format(
        "graph.edge_list", ".edges .edgelist .el", shared_extensions=".csv .tsv .tab .txt"
    ),
    "planar_code": Format(
        "graph.planar_code", ".pc .plc .planar_code .planarcode", is_written=False
    ),
    "snapshot": Format("graph.snapshot", shared_extensions=".snapshot .snap"),
}


def format_of_name(formats: Formats, name: str, *, shared: bool = True) -> str | None:
    extension = split_name(name)[0]
    for format, one in formats.items():
        if extension in f"{one.extensions} {one.shared_extensions * shared}".split():
            return format
    return None


def format_of_start(formats: Formats, start: str) -> str | None:
    matching = (name for name, one in formats.items() if one.start and re.match(one.start, start))
    return next(matching, None)


def format_function(
    formats: Formats, format: str, verb: str, name: str, options: dict[str, Any]
) -> Callable[..., Any]:
    """The reader or writer of a format, if it takes these options."""
    if format not in formats:
        raise ArgumentError(f"unknown format {format!r} (the formats are: {', '.join(formats)})")
    if verb == "write" and not formats[format].is_written:
        raise ArgumentError(f"dyntree cannot {verb} the format {format!r}")
    own = verb == "write" and formats[format].writer
    path, _, variant = (own or formats[format].module).partition(":")
    module = importlib.import_module(f"dyntree._formats.{path}")
    function: Callable[..., Any] = getattr(module, f"{verb}_{variant}" if variant else verb)
    parameters = inspect.signature(function).parameters.values()
    known = [one.name for one in parameters if one.kind is one.KEYWORD_ONLY]
    if unknown := sorted(options.keys() - set(known)):
        raise ArgumentTypeError(
            f"{name} is taken as {format}, which has no option {unknown[0]!r} "
            f"(its options are: {', '.join(known) or 'none'})"
        )
    for one in parameters:
        given = options.get(one.name, "")
        if one.annotation in (str, str | None) and not isinstance(given, one.annotation):
            raise ArgumentTypeError(f"{one.name}= must be text, not {type(given).__name__}")
    return function


def writer_for(
    formats: Formats, what: str, name: str, format: str | None, options: dict[str, Any]
) -> tuple[str, Callable[..., Any]]:
    """The format, which by default the target's name gives, and its writer."""
    if not (format := format or format_of_name(formats, name)):
        cause = f"the name of {name} does not tell the format of {what}"
        raise ArgumentError(f"{cause}; set {option('format')}")
    return format, format_function(formats, format, "write", name, options)
