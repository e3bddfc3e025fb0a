"""Wavefront OBJ: `v` lines of points, and `f` lines that count them from 1, or back from -1."""

import re
from collections.abc import Iterator
from itertools import chain, takewhile
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Bools, Int64s, ranges, starts_of
from dyntree._columns.arrow import ArrowArray, values_array
from dyntree._errors import RefusedFileError
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import choose, joined
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.polygons import (
    NORMAL,
    OBJECT,
    POLYLINES,
    TEXTURE,
    Mesh,
    MeshBuilder,
    Polygons,
    as_fractions,
    colors,
    face_lines,
    latest_names,
    mesh_of,
    name_text,
    names_in_attrs,
    nothing,
    require_names,
    vertex_lines,
    with_bytes_of_names,
)
from dyntree._formats.mesh.words import Words, plain_text
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.mesh_columns import POINT_NUMBER, seams_of
from dyntree._structure.interface import kind_of_column, values_of

# What the second and the third number of a corner refer to, and the vertex columns for that.
_OF_CORNERS = {"vt": (*TEXTURE, "r"), "vn": NORMAL}
# Lines that say something of the faces below them, and the face column for each.
_OF_FACES = {"o": OBJECT, "g": "group", "usemtl": "material", "s": "smoothing"}
_LIBRARIES = "material_libraries"
_CURVES = ["curv", "curv2", "surf"]
# These only say how to show a mesh, or how to build curves.
_IGNORED = (
    "vp p mg usemap maplib bevel c_interp d_interp lod shadow_obj trace_obj cstype deg bmat step "
    "parm trim hole scrv sp end con ctech stech"
)
_KEYWORDS = ["v", "f", "l", "mtllib", *_OF_CORNERS, *_OF_FACES, *_CURVES, *_IGNORED.split()]
_COMMENT = re.compile(rb"#[^\n]*")
_NAMING_LINE = re.compile(rb"(?i)[ \t]*(?:o|g|usemtl|mtllib)[ \t].*")
_AFTER_A_NAME = re.compile(rb"[ \t]#(?:\s.*)?$")


def _without_comments(text: bytes) -> bytes:
    """A name may have the sign of a comment inside it, as in Material #25."""

    def kept(comment: re.Match[bytes]) -> bytes:
        line = text[text.rfind(b"\n", 0, comment.start()) + 1 : comment.start()]
        is_named = _NAMING_LINE.fullmatch(line)
        return _AFTER_A_NAME.sub(b"", line + comment[0])[len(line) :] if is_named else b""

    return _COMMENT.sub(kept, text)


class _ObjLines:
    def __init__(self, builder: MeshBuilder) -> None:
        self._builder, self._text = builder, _without_comments(plain_text(builder.source))
        self.words = Words(builder.source, self._text.lower(), joiner=b"\\")
        self._keywords = self.words.keywords(_KEYWORDS)

    def start_with(self, keyword: str) -> Bools:
        return np.asarray(self._keywords == _KEYWORDS.index(keyword))

    def firsts_and_counts(self, keyword: str) -> tuple[Int64s, Int64s]:
        """Returns the first word of each such line, and its number of words."""
        lines = self.start_with(keyword)
        return self.words.firsts[lines], self.words.counts[lines]

    def references(self, keyword: str) -> tuple[Int64s, Int64s]:
        """Returns how many corners each such line has, and a row for each of their numbers."""
        firsts, counts = self.firsts_and_counts(keyword)
        return counts - 1, self.words.integer_parts(ranges(firsts + 1, counts - 1), 3)

    def places(self, written: Int64s, sizes: Int64s, keyword: str, wanted: str) -> Int64s:
        """Turns numbers in lines of one kind into places among the lines of another."""
        above = np.repeat(np.cumsum(self.start_with(wanted))[self.start_with(keyword)], sizes)
        return np.where(written < 0, written + above, written - 1)

    def take_corner_values(self, keyword: str, places: Int64s) -> None:
        """A corner that names no such line has no values."""
        firsts, counts = self.firsts_and_counts(keyword)
        places = np.where((places >= 0) & (places < len(firsts)), places, len(firsts))
        self._builder.corner_values.append(parts := {})
        for at, name in enumerate(_OF_CORNERS[keyword], 1):
            numbers = np.full(len(firsts) + 1, np.nan)
            try:
                numbers[:-1][counts > at] = self.words.floats(firsts[counts > at] + at)
            except RefusedFileError as error:
                self._builder.leave_out_unreadable(error)
            values = numbers[places]
            if not np.isnan(values).all() and (name != "r" or np.nan_to_num(values).any()):
                parts[name] = values

    def take_names(self) -> None:
        for keyword, name in _OF_FACES.items():
            if (is_naming := self.start_with(keyword)).any():
                column = latest_names(self.words, self._text, is_naming, self.start_with("f"))
                if column.values.present.any():
                    self._builder.face_values[name] = column
        if spans := self.words.spans(np.flatnonzero(self.start_with("mtllib")), skipped=1):
            names = (name_text(self._text[span]) for span in spans)
            self._builder.attrs[_LIBRARIES] = list(dict.fromkeys(names))

    def take_polylines(self, vertex_count: int) -> None:
        sizes, written = self.references("l")
        places = self.places(written[0], sizes, "l", "v")
        if (is_bad := (places < 0) | (places >= vertex_count)).any():
            self._builder.leave_out(f"a polyline names vertex {written[0, is_bad.argmax()]}")
        elif sizes.any():
            lines = np.split(places, starts_of(sizes)[1:])
            self._builder.attrs[POLYLINES] = [one.tolist() for one in lines if len(one)]

    def leave_out_the_rest(self) -> None:
        words, is_curve = self.words, np.any(list(map(self.start_with, _CURVES)), axis=0)
        if len(curves := words.firsts[is_curve]):
            self._builder.leave_out("a mesh cannot hold curves", words.line_of(curves[0]))
        if len(others := words.firsts[self._keywords == NONE]):
            cause = f"{words.word(others[0])!r} is no keyword of OBJ"
            if len(others) > 1:
                cause += f" ({len(others):,} lines start with such words)"
            self._builder.leave_out(cause, words.line_of(others[0]))


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    lines = _ObjLines(builder := MeshBuilder(source, building, repair))
    words, is_vertex = lines.words, lines.start_with("v")
    if not is_vertex.any():
        raise words.error_at_end("it has no vertices, which are lines such as 'v 0 0 0'")
    points, (sizes, written) = words.points(is_vertex, skipped=1), lines.references("f")
    builder.vertex_values = builder.further_numbers(
        words, words.firsts[is_vertex] + 4, words.counts[is_vertex] - 4
    )
    for keyword, numbers in zip(_OF_CORNERS, written[1:], strict=True):
        if numbers.any():
            lines.take_corner_values(keyword, lines.places(numbers, sizes, "f", keyword))
    lines.take_names()
    lines.take_polylines(len(points))
    lines.leave_out_the_rest()
    return builder.build(
        points,
        Polygons(sizes, lines.places(written[0], sizes, "f", "v")),
        lambda cause, face: words.error(cause, lines.firsts_and_counts("f")[0][face]),
        lambda corner: written[0, corner] or "0 (OBJ counts from 1)",
    )


def _distinct_rows(values: Array, sizes: Int64s) -> tuple[Array, ArrowArray]:
    """Returns them with each corner's number among them, which its whole face has or lacks."""
    is_set = ~np.isnan(values).any(axis=1)
    is_set = np.logical_and.reduceat(is_set, starts_of(sizes)).repeat(sizes)
    rows, numbers = np.ascontiguousarray(values[is_set]), np.zeros(len(values), np.int64)
    keys = rows.view(f"V{rows.itemsize * values.shape[1]}")[:, 0]
    _, firsts, numbers[is_set] = np.unique(keys, return_index=True, return_inverse=True)
    return rows[firsts], pa.array(numbers + 1, mask=~is_set).cast(pa.large_string())


def _corners(
    embedding: EmbeddingQueries, target: Target, mesh: Mesh, kept: dict[str, list[str]]
) -> tuple[list[Iterator[Array]], ArrowArray]:
    """Returns the lines that corners refer to, and how each corner is spelt."""
    (sizes, corners), lines = mesh.polygons, []
    if not (len(sizes) and any(kept.values())):
        return [], pa.array(corners + 1)
    parts = [pa.array(corners + 1).cast(pa.large_string())]
    for keyword, names in kept.items():
        parts.append(pa.nulls(len(corners), pa.large_string()))
        if names:
            values = mesh.at_corners(embedding, target, names)
            rows, parts[-1] = _distinct_rows(values, sizes)
            lines.append(vertex_lines(rows, f"{keyword} ", []))
            if len(rows) and parts[-1].null_count > np.isnan(values).all(axis=1).sum():
                mesh.notes.append(f"{names[0]!r} is left out of faces that have a corner without")
    vertex, texture, normal = parts
    whole = joined(vertex, texture.fill_null(""), normal, separator="/")
    return lines, pc.coalesce(whole, joined(vertex, texture, separator="/"), vertex)


def _face_starts(
    embedding: EmbeddingQueries, target: Target, faces: Int64s, named: dict[str, str]
) -> ArrowArray:
    """A face's keyword comes after a line for each name that the face before it lacks."""
    parts = []
    for keyword, column in named.items():
        names = values_array(values_of(embedding.face_columns[column], faces)).fill_null("")
        require_names(target, pc.unique(names).to_pylist(), f"the face column {column!r}")
        before = pa.concat_arrays([pa.array([""], names.type), names]).slice(0, len(names))
        parts.append(choose(pc.equal(names, before), "", joined(f"{keyword} ", names, "\n")))
    return joined(*parts, pa.repeat(pa.scalar("f", pa.large_string()), len(faces)))


def _polylines(embedding: EmbeddingQueries, target: Target, vertices: Int64s) -> list[bytes]:
    """A line goes past a vertex that has been removed."""
    if POLYLINES not in embedding.attrs:
        return []
    try:
        numbers = values_of(embedding.vertex_columns[POINT_NUMBER], vertices)
        at = np.flatnonzero(numbers.present)[::-1]
        places = dict(zip(numbers.cells[at].tolist(), (at + 1).tolist(), strict=True))
        lines = [
            [places[one] for one in own if one in places] for own in embedding.attrs[POLYLINES]
        ]
    except (KeyError, TypeError):
        cause = f"attrs[{POLYLINES!r}] must list values of the vertex column {POINT_NUMBER!r}"
        raise target.refusal(cause) from None
    return [f"l {' '.join(map(str, one))}\n".encode() for one in lines if len(one) > 1]


def write(embedding: EmbeddingQueries, target: Target) -> None:
    real = [name for name, one in embedding.vertex_columns.items() if kind_of_column(one).is_real]
    kept = {key: list(takewhile(real.__contains__, own)) for key, own in _OF_CORNERS.items()}
    if len(kept["vn"]) < len(NORMAL):
        kept["vn"] = []
    texts = [name for name, one in embedding.face_columns.items() if one.dtype in (str, "category")]
    named = {keyword: name for keyword, name in _OF_FACES.items() if name in texts}
    of_corners = list(chain(*kept.values()))
    apart = of_corners, [*named.values(), *map(seams_of, of_corners)], [POLYLINES]
    mesh = mesh_of(embedding, target, colors, nothing, apart)
    if not len(mesh.points):
        raise target.refusal("an OBJ file needs a vertex")
    libraries = [f"mtllib {x}\n".encode() for x in names_in_attrs(embedding, target, _LIBRARIES)]
    vertices = vertex_lines(mesh.points, "v ", list(map(as_fractions, mesh.vertex_values.values())))
    referred, corners = _corners(embedding, target, mesh, kept)
    starts = _face_starts(embedding, target, mesh.faces, named)
    faces = face_lines(mesh.polygons.sizes, corners, starts, [])
    polylines = _polylines(embedding, target, mesh.vertices)
    mesh.warn(target)
    heading, ending = (map(with_bytes_of_names, map(bytes, one)) for one in (libraries, faces))
    target.write(chain(heading, vertices, *referred, ending, polylines))
