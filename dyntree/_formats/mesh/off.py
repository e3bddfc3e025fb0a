"""Geomview's OFF: a keyword, the counts, the vertices and the faces, usually a line for each."""

import re
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Array, Int64s, ranges
from dyntree._columns.values import Values
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.polygons import (
    NORMAL,
    TEXTURE,
    MeshBuilder,
    Polygons,
    colors,
    face_lines,
    mesh_of,
    vertex_lines,
)
from dyntree._formats.mesh.words import Words, plain_text, without_comments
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
    """Returns the points and the first word of each face, if bare numbers fill the file exactly."""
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
    """Returns the points and the first word of each face, where each has a line of its own."""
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
    # After its point, a vertex may have a normal, a colour and a place on a texture, in that order.
    normal = NORMAL if b"n" in prefix and dimensions == 3 else ()
    texture = TEXTURE if b"st" in prefix else ()
    places, counts = (
        words.firsts[start:middle] + dimensions,
        words.counts[start:middle] - dimensions,
    )
    extras = counts - len(normal) - len(texture)
    if (extras < 0).any():
        normal, texture, extras = (), (), counts
    shades = builder.further_numbers(
        words, places + len(normal), extras, may_be_colors=b"c" in prefix
    )
    builder.vertex_values = {
        **{name: words.floats(places + at) for at, name in enumerate(normal)},
        **shades,
        **{name: words.floats(places + counts - 2 + at) for at, name in enumerate(texture)},
    }
    builder.face_values = builder.further_numbers(words, firsts + 1 + sizes, room - sizes)
    if (words.counts[end:] != 2).any():  # a list of edges may follow, which says nothing new
        builder.leave_out(f"{promise}, but more follows", words.line_of(words.firsts[end]))
    return points, firsts


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    builder = MeshBuilder(source, building, repair)
    text = without_comments(plain_text(source).lower())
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


def _of_vertices(columns: dict[str, Values]) -> dict[str, Values]:
    normal, texture = (
        {name: columns[name] for name in names} if set(names) <= columns.keys() else {}
        for names in (NORMAL, TEXTURE)
    )
    return normal | colors(columns) | texture


def write(embedding: EmbeddingQueries, target: Target) -> None:
    mesh = mesh_of(embedding, target, _of_vertices, colors)
    prefixes = {"s": "ST", "red": "C", "nx": "N"}
    keyword = "".join(one for name, one in prefixes.items() if name in mesh.vertex_values) + "OFF"
    header = f"{keyword}\n{len(mesh.points)} {len(mesh.polygons.sizes)} 0\n".encode()
    vertices = vertex_lines(mesh.points, "", list(mesh.vertex_values.values()))
    sizes, corners = mesh.polygons
    faces = face_lines(sizes, pa.array(corners), pa.array(sizes), list(mesh.face_values.values()))
    mesh.warn(target)
    target.write(chain([header], vertices, faces))
