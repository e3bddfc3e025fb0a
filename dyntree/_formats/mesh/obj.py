"""Wavefront OBJ: `v` lines of points, and `f` lines that count them from 1, or back from -1."""

from itertools import chain
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s, distinct, ranges
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.polygons import (
    MeshBuilder,
    Polygons,
    as_fractions,
    colors,
    face_lines,
    mesh_of,
    nothing,
    read_colors,
    vertex_lines,
)
from dyntree._formats.mesh.words import Words, plain_text, without_comments
from dyntree._planar.embedding import Embedding, EmbeddingQueries

_VERTEX, _FACE = 0, 1
_DROPPED = {
    "texture coordinates": "vt",
    "normals": "vn",
    "groups": "g o",
    "materials": "usemtl mtllib",
    "polylines": "l",
    "curves": "curv curv2 surf",
}
# These only say how to show or to build the things above.
_IGNORED = (
    "vp p s mg usemap maplib bevel c_interp d_interp lod shadow_obj trace_obj cstype deg bmat step "
    "parm trim hole scrv sp end con ctech stech"
)
_KEYWORDS = ["v", "f", *" ".join(_DROPPED.values()).split(), *_IGNORED.split()]


def _note_others(builder: MeshBuilder, words: Words, keywords: Int64s, has_extras: bool) -> None:
    present = {_KEYWORDS[at] for at in distinct(keywords).tolist() if at != NONE}
    dropped = {name: present & set(own.split()) for name, own in _DROPPED.items()}
    builder.note_dropped(dropped | {"further numbers of vertices": has_extras})
    if len(others := words.firsts[keywords == NONE]):
        cause = f"{words.word(others[0])!r} is no keyword of OBJ"
        if len(others) > 1:
            cause += f" ({len(others):,} lines start with such words)"
        builder.leave_out(cause, words.line_of(others[0]))


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    builder = MeshBuilder(source, building, repair)
    words = Words(source, without_comments(plain_text(source).lower()), joiner=b"\\")
    keywords = words.keywords(_KEYWORDS)
    is_vertex, is_face = keywords == _VERTEX, keywords == _FACE
    if not is_vertex.any():
        raise words.error_at_end("it has no vertices, which are lines such as 'v 0 0 0'")
    points = words.points(is_vertex, skipped=1)
    firsts, sizes = words.firsts[is_face], words.counts[is_face] - 1
    words.cut_at(b"/")  # a corner may go on to name a texture point and a normal
    numbers = ranges(firsts + 1, sizes)
    written = words.integers(numbers)
    vertices_above = np.repeat(np.cumsum(is_vertex)[is_face], sizes)
    polygons = Polygons(sizes, np.where(written < 0, written + vertices_above, written - 1))
    extras = words.counts[is_vertex] - 4
    builder.vertex_values = read_colors(words, words.firsts[is_vertex] + 4, extras)
    _note_others(builder, words, keywords, bool(extras.any()) and not builder.vertex_values)
    return builder.build(
        points,
        polygons,
        lambda cause, face: words.error(cause, firsts[face]),
        lambda corner: written[corner] or "0 (OBJ counts from 1)",
    )


def write(embedding: EmbeddingQueries, target: Target) -> None:
    mesh = mesh_of(embedding, target, colors, nothing)
    if not len(mesh.points):
        raise target.refusal("an OBJ file needs a vertex")
    vertices = vertex_lines(mesh.points, "v ", list(map(as_fractions, mesh.vertex_values.values())))
    mesh.warn(target)
    target.write(chain(vertices, face_lines(mesh.polygons, "f", 1, [])))
