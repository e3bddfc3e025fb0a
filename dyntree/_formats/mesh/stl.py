"""STL, as text or binary: triangles that each spell out their three points."""

from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import NONE, Array, Int64s, distinct, ranges, starts_of
from dyntree._columns.arrow import to_numpy
from dyntree._columns.exports import ColumnExport
from dyntree._columns.values import Values
from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.signatures import STL_HEADER_SIZE, is_binary_stl, start_of, stl_count
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.polygons import (
    OBJECT,
    MeshBuilder,
    Polygons,
    latest_names,
    mesh_of,
    nothing,
)
from dyntree._formats.mesh.words import Words, plain_text
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_ATTRIBUTE = "attribute"  # in which some programs keep a colour
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("points", "<f4", (3, 3)), (_ATTRIBUTE, "<u2")])
_KEYWORDS = ["solid", "endsolid", "facet", "outer", "vertex", "endloop", "endfacet"]
_SOLID, _END_SOLID, _FACET, _OUTER, _VERTEX, _END_LOOP, _END_FACET = range(len(_KEYWORDS))
_FACET_LINES = [_FACET, _OUTER, _VERTEX, _VERTEX, _VERTEX, _END_LOOP, _END_FACET]


def _is_text(source: Source) -> bool:
    """A binary file may start with "solid" too, but its count has a zero byte or fits its size."""
    if start_of(source).lstrip()[:5].lower() != "solid" or is_binary_stl(source):
        return False
    return marked_encoding(source.head) is not None or 0 not in source.head[:STL_HEADER_SIZE]


def _text_points(builder: MeshBuilder) -> Array:
    words = Words(builder.source, (text := plain_text(builder.source)).lower())
    keywords = words.keywords(_KEYWORDS)
    lines = np.flatnonzero((keywords > _END_SOLID) | (keywords == NONE))
    expected = np.array(_FACET_LINES)[np.arange(len(lines)) % len(_FACET_LINES)]
    if len(wrong := np.flatnonzero(keywords[lines] != expected)):
        word, wanted = words.firsts[lines[wrong[0]]], _KEYWORDS[expected[wrong[0]]]
        raise words.error(f"expected {wanted!r}, found {words.word(word)!r}", word)
    if len(lines) % len(_FACET_LINES) or keywords[-1] != _END_SOLID:
        raise words.error_at_end("it is cut short: it does not end with 'endfacet' and 'endsolid'")
    if np.count_nonzero(keywords == _SOLID) > 1:
        builder.face_values[OBJECT] = latest_names(
            words, text, keywords == _SOLID, keywords == _FACET
        )
    return words.points(keywords == _VERTEX, skipped=1)


def _binary_points(builder: MeshBuilder) -> Array:
    source = builder.source
    data, count = source.data, stl_count(source)
    if len(data) < STL_HEADER_SIZE:
        raise source.error(f"it is cut short: binary STL has a header of {STL_HEADER_SIZE} bytes")
    held = (len(data) - STL_HEADER_SIZE) // _TRIANGLE.itemsize
    if held != count:
        cause = "it is cut short" if held < count else "it is too long"
        raise source.error(f"{cause}: the header promises {count} triangles, but it holds {held}")
    triangles = np.frombuffer(data, _TRIANGLE, count, STL_HEADER_SIZE)
    if len(distinct(triangles[_ATTRIBUTE])) > 1:  # one value for all is only padding
        builder.face_values[_ATTRIBUTE] = triangles[_ATTRIBUTE]
    return triangles["points"].reshape(-1, 3)


def _merged(points: Array) -> tuple[Array, Int64s]:
    """Returns the distinct points in order of first use, and each triangle's three among them."""
    points = np.ascontiguousarray(points + 0.0)  # which makes -0 into 0
    keys = pa.Array.from_buffers(
        pa.binary(3 * points.itemsize), len(points), [None, pa.py_buffer(points.ravel())]
    ).dictionary_encode()
    corners = to_numpy(keys.indices).astype(np.int64)
    distinct = np.empty((len(keys.dictionary), 3), points.dtype)
    distinct[corners] = points
    return distinct, corners.reshape(-1, 3)


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    builder = MeshBuilder(source, building, repair)
    spelled = _text_points(builder) if _is_text(source) else _binary_points(builder)
    if not (is_finite := np.isfinite(spelled)).all():
        raise source.error(f"triangle {is_finite.argmin() // 9} has a point that is not finite")
    points, triangles = _merged(spelled)
    is_degenerate = (triangles == np.roll(triangles, 1, axis=1)).any(axis=1)
    if is_degenerate.any():
        builder.notes.append(
            f"triangles with two equal points are left out: {is_degenerate.sum()} in all, from "
            f"triangle {is_degenerate.argmax()}"
        )
        points, triangles = _merged(spelled[np.repeat(~is_degenerate, 3)])
        for name, given in builder.face_values.items():
            column = ColumnExport.of(name, given, len(is_degenerate), "")
            builder.face_values[name] = column._replace(values=column.values.take(~is_degenerate))
    polygons = Polygons(np.full(len(triangles), 3), triangles.ravel())
    return builder.build(points, polygons, lambda cause, _: source.error(cause))


def _attribute(columns: dict[str, Values]) -> dict[str, Values]:
    found = columns.get(_ATTRIBUTE)
    return {_ATTRIBUTE: found} if found is not None and found.cells.dtype == np.uint16 else {}


def write(embedding: EmbeddingQueries, target: Target) -> None:
    mesh = mesh_of(embedding, target, nothing, _attribute)
    sizes, corners = mesh.polygons
    seconds = ranges(starts_of(sizes) + 1, sizes - 2)
    fans = corners[np.column_stack([np.repeat(starts_of(sizes), sizes - 2), seconds, seconds + 1])]
    triangles, exact = np.zeros(len(fans), _TRIANGLE), mesh.points[fans]
    for name, values in mesh.face_values.items():
        triangles[name] = values.repeat(sizes - 2)
    with np.errstate(all="ignore"):
        triangles["points"] = exact
        normals = np.cross(exact[:, 1] - exact[:, 0], exact[:, 2] - exact[:, 0])
        triangles["normal"] = np.nan_to_num(normals / np.linalg.norm(normals, axis=1)[:, None])
    if not np.isfinite(triangles["points"]).all():
        raise target.refusal("a coordinate is too large for the 32-bit floats of STL")
    used = len(distinct(corners))
    losses = {
        "polygons are cut into triangles from their first corners": len(fans) > len(sizes),
        "coordinates are rounded to 32 bits": (triangles["points"] != exact).any(),
        "vertices with no face are left out": used < len(mesh.points),
        "vertices at one point become one": len(_merged(triangles["points"].reshape(-1, 3))[0])
        < used,
    }
    mesh.notes.extend(loss for loss, happens in losses.items() if happens)
    mesh.warn(target)
    with target.open() as file:
        file.write(
            b"Binary STL".ljust(STL_HEADER_SIZE - 4, b"\0") + len(fans).to_bytes(4, "little")
        )
        file.write(triangles.tobytes())
