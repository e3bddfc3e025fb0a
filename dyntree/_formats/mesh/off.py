"""Geomview's OFF: a keyword, the counts, the vertices and the faces, usually a line for each."""

import re
from itertools import chain
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s, ranges
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.colors import read_colors
from dyntree._formats.mesh.polygons import MeshBuilder, Polygons
from dyntree._formats.mesh.words import Words, plain_text, without_comments
from dyntree._formats.mesh.writing import colors, face_lines, mesh_of, vertex_lines
from dyntree._planar.embedding import Embedding, EmbeddingQueries

# The keyword is optional, and some files have no space after it. The number of edges is not used.
_HEADER = re.compile(
    rb"\s*+(?:(?P<extras>(?:st)?[cn]{0,2})(?P<four>4)?(?:noff\s*+(?P<dimensions>[23])(?=\s*\n)|n?off))?\s*+"
    rb"(?:(?P<binary>binary)|(?P<vertices>\d{1,18})\s++(?P<faces>\d{1,18})(?:[ \t]++\d++)?\s*?$)",
    re.MULTILINE,
)


def _in_free_form(
    words: Words, start: int, num_vertices: int, num_faces: int, dimensions: int
) -> tuple[Array, Int64s] | None:
    """The points and the first word of each face, if bare numbers fill the file just so."""
    total = int(words.counts.sum())
    first = int(words.counts[:start].sum())
    middle = first + num_vertices * dimensions
    if middle + num_faces > total or not words.are_whole(np.arange(middle, total)):
        return None
    numbers, firsts, at = words.integers(np.arange(middle, total)).tolist(), [], 0
    while at < len(numbers) and numbers[at] >= 3:
        firsts.append(middle + at)
        at += 1 + numbers[at]
    if (len(firsts), at) != (num_faces, len(numbers)):
        return None
    return words.floats(np.arange(first, middle)).reshape(-1, dimensions), np.array(firsts, int)


def _in_lines(
    builder: MeshBuilder,
    words: Words,
    start: int,
    num_vertices: int,
    num_faces: int,
    dimensions: int,
    prefix: bytes,
) -> tuple[Array, Int64s]:
    """As `_in_free_form`, where each has its line, which may go on with a colour."""
    middle, end = start + num_vertices, start + num_vertices + num_faces
    promise = f"the header promises {num_vertices} vertices and {num_faces} faces"
    if len(words.firsts) < end:
        found = len(words.firsts) - start
        raise words.error_at_end(f"it is cut short: {promise}, but {found} lines follow")
    points = words.points(np.arange(start, middle), 0, dimensions)
    firsts, room = words.firsts[middle:end], words.counts[middle:end] - 1
    sizes = words.integers(firsts)
    if len(short := np.flatnonzero((sizes > room) | (sizes < 0))):
        face = short[0]
        raise words.error(f"expected {sizes[face]} vertices, found {room[face]}", firsts[face])
    has_normals, has_texture = b"n" in prefix and dimensions == 3, b"st" in prefix
    before = dimensions + 3 * has_normals
    extras = words.counts[start:middle] - before - 2 * has_texture
    if b"c" in prefix:
        places = words.firsts[start:middle] + before
        builder.vertex_values = read_colors(words, places, extras)
    builder.face_values = read_colors(words, firsts + 1 + sizes, room - sizes)
    builder.note_dropped(
        {
            "normals": has_normals and (extras >= 0).all(),
            "texture coordinates": has_texture and (extras >= 0).all(),
            "further numbers of vertices": (extras > 0).any() and not builder.vertex_values,
            "colours of faces": (room > sizes).any() and not builder.face_values,
        }
    )
    if len(words.firsts) > end:
        line = words.line_of(words.firsts[end])
        builder.notes.append(f"{promise}, so all from line {line} is left out")
    return points, firsts


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    builder = MeshBuilder(source, building, repair)
    text = without_comments(plain_text(source))
    if (header := _HEADER.match(text)) is None:
        line = 1 + text.count(b"\n", 0, len(text) - len(text.lstrip()))
        raise source.error("expected 'OFF' and the numbers of vertices, faces and edges", line)
    if header["binary"] or header["four"]:
        kind = "binary" if header["binary"] else "four-dimensional"
        raise source.error(f"{kind} OFF cannot be read; convert it to plain OFF")
    words = Words(source, text)
    start = sum(bool(line.strip()) for line in header[0].split(b"\n"))
    num_vertices, num_faces = int(header["vertices"]), int(header["faces"])
    counts = num_vertices, num_faces, int(header["dimensions"] or 3)
    has_a_line_each = (
        len(words.firsts) == start + num_vertices + num_faces
        and (words.counts[start:][:num_vertices] == counts[2]).all()
    )
    points, firsts = (not has_a_line_each and _in_free_form(words, start, *counts)) or _in_lines(
        builder, words, start, *counts, header["extras"] or b""
    )
    sizes = words.integers(firsts)
    polygons = Polygons(sizes, words.integers(ranges(firsts + 1, sizes)))
    return builder.build(points, polygons, lambda cause, face: words.error(cause, firsts[face]))


def write(embedding: EmbeddingQueries, target: Target) -> None:
    mesh = mesh_of(embedding, target, colors, colors)
    keyword = "COFF" if mesh.vertex_values else "OFF"
    header = f"{keyword}\n{len(mesh.points)} {len(mesh.polygons.sizes)} 0\n".encode()
    vertices = vertex_lines(mesh.points, "", list(mesh.vertex_values.values()))
    faces = face_lines(mesh.polygons, None, 0, list(mesh.face_values.values()))
    target.write(chain([header], vertices, faces))
    mesh.warn(target)
