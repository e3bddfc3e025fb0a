"""GeoJSON, as in RFC 7946."""

import json
import reprlib
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import Any

import numpy as np
import shapely

from dyntree._base.arrays import Array
from dyntree._errors import ArgumentError
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.json_text import assemble, events_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.map.antimeridian import is_on_globe
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.crs import DEGREES, as_geojson, crs_of, is_degrees, of_geojson
from dyntree._formats.map.features import Features, as_object, lengths_of, read_positions
from dyntree._formats.map.outlines import outline
from dyntree._formats.map.properties import features_of
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_RECORD_SEPARATOR = b"\x1e"  # which RFC 8142 puts before each record, of one line or several


def _members(source: Source, document: dict[str, Any]) -> list[Any]:
    kind = document.get("type")
    if kind == "Topology":
        raise source.error("it is TopoJSON, not GeoJSON; set format='topojson'")
    if kind == "FeatureCollection" or (kind is None and "features" in document):
        if not isinstance(members := document.get("features"), list):
            raise source.error(f"'features' must be a list, not {reprlib.repr(members)}")
        return members
    if kind == "GeometryCollection" and isinstance(document.get("geometries"), list):
        return list(document["geometries"])
    if kind is None:
        raise source.error("it has no 'type', which GeoJSON must have")
    return [document]


def _geometry_of(member: Any) -> Any:
    """A bare geometry is its own feature."""
    if isinstance(member, dict) and ("geometry" in member or member.get("type") == "Feature"):
        return member.get("geometry")
    return member


def _load(source: Source, encoding: str | None) -> tuple[list[Any], str | None]:
    """The features of a document or of lines, and the CRS that it names."""
    text = source.utf8(encoding)
    if text.startswith(_RECORD_SEPARATOR):
        records = text[1:].split(_RECORD_SEPARATOR)
        text = b"\n".join(b"\t".join(one.strip().splitlines()) for one in records)
    if not text.strip() and split_name(source.name)[0] not in ("", ".json", ".geojson"):
        return [], None  # no lines
    loaded = assemble(events_of(Window(source, [text])), [])[0]
    documents = loaded if isinstance(loaded, list) and text.lstrip()[:1] == b"{" else [loaded]
    members = [one for each in documents for one in _members(source, as_object(source, each))]
    return members, of_geojson(documents[0].get("crs"))


def read(
    source: Source,
    building: dict[str, Any],
    *,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    encoding: str | None = None,
) -> Embedding:
    features = Features(
        MapBuilder(source, building, cut_antimeridian, tolerance, repair), "coordinates"
    )
    members, crs = _load(source, encoding)
    for member in members:
        features.add(member, _geometry_of(member))
    corners = read_positions(features.rings, features.ring_error)
    ring_of_corner = np.repeat(np.arange(len(features.rings)), lengths_of(features.rings))
    features.note_heights(features.rings)
    return features.build(
        corners, ring_of_corner, crs or (DEGREES if is_on_globe(corners) else None)
    )


def _geometries(shapes: Array) -> Iterator[dict[str, Any]]:
    if not len(shapes):
        return
    _, xy, offsets = shapely.to_ragged_array(shapes)
    rings, polygons = offsets[0].tolist(), offsets[1].tolist()
    for first, end in pairwise(np.append(0, np.cumsum(shapely.get_num_geometries(shapes)))):
        parts = [
            [xy[rings[ring] : rings[ring + 1]].tolist() for ring in range(*own_rings)]
            for own_rings in pairwise(polygons[first : end + 1])
        ]
        if len(parts) == 1:
            yield {"type": "Polygon", "coordinates": parts[0]}
        else:
            yield {"type": "MultiPolygon", "coordinates": parts}


def _encoded(value: Any) -> bytes:
    """Python escapes a lone surrogate as JSON does."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.encode(errors="backslashreplace")


def feature_texts(embedding: EmbeddingQueries, target: Target) -> Iterator[bytes]:
    try:
        regions, shapes = outline(embedding)
        features = features_of(embedding, regions)
    except ArgumentError as error:
        raise target.refusal(str(error)) from None
    has_area = ~shapely.is_missing(shapes)
    geometries = _geometries(shapes[has_area])
    return (
        _encoded({**feature, "geometry": next(geometries) if is_drawn else None})
        for feature, is_drawn in zip(features, has_area.tolist(), strict=True)
    )


def write(embedding: EmbeddingQueries, target: Target) -> None:
    crs, features = crs_of(embedding), enumerate(feature_texts(embedding, target))
    named = b"" if crs is None or is_degrees(crs) else b'"crs":%s,' % _encoded(as_geojson(crs))
    lines = ((b",\n" if row else b"\n") + text for row, text in features)
    target.write(chain([b'{"type":"FeatureCollection",%s"features":[' % named], lines, [b"\n]}\n"]))
