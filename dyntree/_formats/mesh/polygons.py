"""What the formats of meshes share: building from polygons, and listing them to be written.

Colours are the columns red, green, blue and alpha, as bytes or as floats from 0 to 1.
"""

import re
import reprlib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array, Bools, Int64s, positions_among, ranges
from dyntree._base.lists import Lists, offsets_of, successors_in
from dyntree._base.progress import report
from dyntree._binding.tour import FACES
from dyntree._columns.arrow import ArrowArray
from dyntree._columns.exports import ColumnExport
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, FormatError, NotPlanarError, RefusedFileError
from dyntree._formats.common.seams import (
    corner_values,
    point_numbers,
    spelt_lists,
    split_corners,
    text_column,
)
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text, end_to_end, joined
from dyntree._formats.common.suggestions import Options
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.words import Words
from dyntree._planar.building import Builder
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.mesh_columns import (
    BOUNDARY,
    FIRST_CORNER,
    POINT_NUMBER,
    polygons_of,
    seams_of,
    unmarked,
)
from dyntree._planar.meshes import NotManifoldError
from dyntree._structure.column import Column
from dyntree._structure.interface import handle_over, layers_of, values_of

REPAIR: list[Options] = [{"repair": True}]
CHANNELS = "red", "green", "blue", "alpha"
AXES, NORMAL, TEXTURE = ("x", "y", "z"), ("nx", "ny", "nz"), ("s", "t")
# Among the attrs: lists of point numbers, and the records of PLY that are no vertices or faces.
POLYLINES, PLY_ELEMENTS = "polylines", "ply_elements"
OBJECT = "object"
_BATCH = 1 << 18
_SPELT_BYTE = re.compile(rb"\\x(5c|[89a-f][0-9a-f])")
_UNFIT_FOR_A_LINE = re.compile(
    r"[\0-\x08\n-\x1f\x7f\x85\u2028\u2029]|(\\|\\x5c)$|(^|[ \t])#([ \t]|$)"
)
# Given the columns of real numbers, it returns those that a format can hold, as it is to hold them.
Choice = Callable[[dict[str, Values]], dict[str, Values]]


def _colors_in(words: Words, firsts: Int64s, counts: Int64s) -> dict[str, Array]:
    """Returns the colours in so many words at each place, if every place has one."""
    if not len(counts) or counts[0] not in (3, 4) or (counts != counts[0]).any():
        return {}
    places = (firsts[:, None] + np.arange(counts[0])).ravel()
    try:
        numbers = words.floats(places)
    except FormatError:
        return {}
    if words.are_whole(places) and numbers.min() >= 0 and 1 < numbers.max() < 256:
        numbers = numbers.astype(np.uint8)
    return dict(zip(CHANNELS, numbers.reshape(len(counts), -1).T, strict=False))


def name_text(name: bytes) -> str:
    r"""A byte that is no UTF-8 is spelt as in \xe9, so that it can be written again."""
    name = re.sub(rb"[ \t]*\\\n[ \t]*", b" ", name)
    return _SPELT_BYTE.sub(rb"\\x5cx\1", name).decode(errors="backslashreplace")


def with_bytes_of_names(lines: bytes) -> bytes:
    return _SPELT_BYTE.sub(lambda spelt: bytes.fromhex(spelt[1].decode()), lines)


def latest_names(words: Words, text: bytes, is_naming: Bools, is_face: Bools) -> ColumnExport:
    """Returns for each face what the last of some lines above it says after its keyword."""
    spans = words.spans(np.flatnonzero(is_naming), skipped=1)
    names = [name_text(text[span]) or None for span in spans]
    labels = pa.array([None, *names], pa.large_string()).dictionary_encode()
    return text_column(labels.take(np.cumsum(is_naming)[is_face]))


def as_fractions(channel: Array) -> Array:
    return channel if channel.dtype.kind == "f" else channel / 255


class _RefusedMeshError(RefusedFileError, NotPlanarError):
    """A file's mesh is not a manifold, which a repair may mend."""


class Polygons(NamedTuple):
    sizes: Int64s
    corners: Int64s  # the vertices of each in turn, counted from 0


def _first_fault(
    polygons: Polygons, num_vertices: int, spell: Callable[[int], object], *, repair: bool = False
) -> tuple[int, str] | None:
    """Returns a face that no mesh can have, and why. `spell` gives a corner as the file has it."""
    sizes, corners = polygons
    if not repair and len(small := np.flatnonzero(sizes < 3)):
        return int(small[0]), f"a face needs 3 vertices or more, but has {sizes[small[0]]}"
    offsets = offsets_of(sizes)
    faults = [
        ((corners < 0) | (corners >= num_vertices), f", but there are {num_vertices} vertices")
    ]
    if not repair:
        faults.append((corners == corners[successors_in(offsets)], " twice in a row"))
    for is_bad, cause in faults:
        if is_bad.any():
            corner = int(is_bad.argmax())
            face = int(np.searchsorted(offsets, corner, "right")) - 1
            return face, f"a face names vertex {spell(corner)}{cause}"
    return None


@dataclass
class MeshBuilder:
    """A reader adds the values that it finds, and notes its repairs, which make one warning."""

    source: Source
    building: Any
    repair: bool
    vertex_values: dict[str, Any] = field(default_factory=dict)
    face_values: dict[str, Any] = field(default_factory=dict)
    corner_values: list[dict[str, Array]] = field(default_factory=list)  # each by its parts
    attrs: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def further_numbers(
        self, words: Words, firsts: Int64s, counts: Int64s, *, may_be_colors: bool = True
    ) -> dict[str, Any]:
        """Returns columns for so many words at each place: colours, or else those numbers."""
        if not counts.any():
            return {}
        if may_be_colors and (shades := _colors_in(words, firsts, counts)):
            return shades
        try:
            return {"extra": text_column(spelt_lists(counts, words.floats(ranges(firsts, counts))))}
        except RefusedFileError as error:
            self.leave_out_unreadable(error)
            return {}

    def leave_out_unreadable(self, error: RefusedFileError) -> None:
        if not self.repair:
            raise RefusedFileError(error.cause, REPAIR) from None
        self.notes.append("the repair left out values that are no numbers")

    def leave_out(self, cause: str, line: int | None = None) -> None:
        """Refuses what may be part of the surface but cannot be read, unless in a repair."""
        if not self.repair:
            raise self.source.error(cause, line, REPAIR)
        place = f"from line {line}, " if line else ""
        self.notes.append(f"{place}{cause}, and the repair left that out")

    def _take_corners(self, faces: Lists, vertex_count: int) -> None:
        is_named = np.zeros(vertex_count, bool)
        is_named[[one for line in self.attrs.get(POLYLINES, ()) for one in line]] = True
        for parts in filter(None, self.corner_values):
            own, seams, named = split_corners(faces, vertex_count, np.stack([*parts.values()]))
            self.vertex_values |= zip(parts, own, strict=True)
            self.face_values |= zip(map(seams_of, parts), map(text_column, seams), strict=False)
            is_named[named] = True
        if is_named.any():
            self.vertex_values[POINT_NUMBER] = point_numbers(is_named)

    def build(
        self,
        points: Array,
        polygons: Polygons,
        error: Callable[[str, int], RefusedFileError],
        spell: Callable[[int], object] | None = None,
    ) -> Embedding:
        """`error` takes a cause and a face, and adds the face's place in the file."""
        spell = spell or polygons.corners.item
        if fault := _first_fault(polygons, len(points), spell, repair=bool(self.repair)):
            raise RefusedFileError(error(fault[1], fault[0]).cause, REPAIR)
        report("Building")
        faces = Lists(offsets_of(polygons.sizes), polygons.corners)
        self._take_corners(faces, len(points))
        columns = dict(zip(AXES, np.ascontiguousarray(points.T, np.float64), strict=False))
        builder = Builder(self.building | {"vertex_columns": columns | self.vertex_values})
        try:
            state = builder.from_faces(faces, self.face_values, self.repair, is_file=True)
        except NotManifoldError as pinch:
            raise _RefusedMeshError(self.source.error(pinch.cause).cause, REPAIR) from None
        self.source.left_out += self.notes
        if notes := [*self.notes, *builder.notes]:
            self.source.warn("; ".join(notes))
        (embedding := handle_over(Embedding, state)).attrs.update(self.attrs)
        return embedding


class Mesh(NamedTuple):
    points: Array
    polygons: Polygons
    vertex_values: dict[str, Array]
    face_values: dict[str, Array]
    notes: list[str]  # of what the format cannot hold
    vertices: Int64s  # the id of each point
    faces: Int64s  # the id of each polygon

    def at_corners(
        self, embedding: EmbeddingQueries, target: Target, names: Collection[str]
    ) -> Array:
        """Returns a row for each corner, with its value or NaN in each of some vertex columns."""
        polygons = Lists(offsets_of(self.polygons.sizes), self.vertices[self.polygons.corners])
        try:
            return corner_values(embedding, names, self.faces, polygons)[0]
        except ArgumentError as error:
            raise target.refusal(str(error)) from None

    def warn(self, target: Target) -> None:
        if self.notes:
            target.warn("; ".join(self.notes))


def colors(columns: dict[str, Values]) -> dict[str, Values]:
    if not set(CHANNELS[:3]) <= columns.keys():
        return {}
    return {name: columns[name] for name in CHANNELS if name in columns}


def nothing(columns: dict[str, Values]) -> dict[str, Values]:
    return {}


def _is_real(column: Column) -> bool:
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"


def _coordinates(embedding: EmbeddingQueries, target: Target, vertices: Int64s, axis: str) -> Array:
    """A mesh in which no vertex has a z is flat."""
    values = np.full(len(vertices), np.nan)
    if axis in embedding.vertex_columns:
        column = embedding.vertex_columns[axis]
        if not _is_real(column) or column.dtype == bool:
            raise target.refusal(f"the vertex column {axis!r} does not hold real numbers")
        values = np.where(column.is_set(vertices), column.get(vertices, 0), values)
    is_unset = np.isnan(values)
    if is_unset.any() and not (axis == "z" and is_unset.all()):
        raise target.refusal(
            f"a mesh needs coordinates, but vertex {vertices[is_unset.argmax()]} has no {axis!r}; "
            "an edge list or a snapshot needs none"
        )
    return np.where(is_unset, 0.0, values)


def _with_nan(values: Values) -> Values:
    """Returns them as floats if any is unset, unless that would round one."""
    cells = values.cells if values.cells.dtype.kind == "f" else values.floats()
    if values.present.all() or (values.cells.dtype.kind != "f" and (abs(cells) >= 2**53).any()):
        return values
    return Values(np.where(values.present, cells, np.nan), np.ones(len(cells), bool))


def _values(
    columns: Mapping[str, Column],
    ids: Int64s,
    noun: str,
    choose: Choice,
    apart: Collection[str],
    notes: list[str],
) -> dict[str, Array]:
    own = AXES if noun == "vertex" else (BOUNDARY, FIRST_CORNER)
    names = [name for name in columns if name not in (*own, *apart)]
    real = {name: values_of(columns[name], ids) for name in names if _is_real(columns[name])}
    if not all(one.present.all() for one in colors(real).values()):
        real |= {name: Values(as_fractions(x.cells), x.present) for name, x in colors(real).items()}
    real = {name: _with_nan(values) for name, values in real.items()}
    found = choose({name: values for name, values in real.items() if values.present.all()})
    if lost := [repr(name) for name in names if name not in found]:
        notes.append(f"the {noun} values {', '.join(lost)} are left out")
    return {name: values.cells for name, values in found.items()}


def mesh_of(
    embedding: EmbeddingQueries,
    target: Target,
    of_vertices: Choice,
    of_faces: Choice,
    apart: tuple[Collection[str], Collection[str], Collection[str]] = ((), (), ()),
) -> Mesh:
    """Returns points and polygons in order of id, without holes and isolated vertices' faces.

    `apart` names the vertex columns, the face columns and the attrs that the writer sees to itself.
    """
    vertices = embedding.vertices()
    points = np.column_stack([_coordinates(embedding, target, vertices, axis) for axis in AXES])
    layer = layers_of(embedding)[FACES]
    faces = unmarked(layer, embedding.faces())
    faces, (offsets, corners) = polygons_of(layer, faces, embedding.face_vertices(faces))
    polygons = Polygons(np.diff(offsets), positions_among(vertices, corners))
    if fault := _first_fault(polygons, len(vertices), corners.item):
        raise target.refusal(f"{fault[1]} (face {faces[fault[0]]}); a snapshot holds any face")
    lost = embedding.num_edges - _edge_count(target, vertices, polygons)
    notes = [f"{lost} edges lie only on boundary faces, and are left out"] if lost else []
    vertex_values = _values(
        embedding.vertex_columns, vertices, "vertex", of_vertices, [*apart[0], POINT_NUMBER], notes
    )
    face_values = _values(embedding.face_columns, faces, "face", of_faces, apart[1], notes)
    if embedding.edge_columns:
        notes.append(f"the edge values {', '.join(map(repr, embedding.edge_columns))} are left out")
    for key in POLYLINES, PLY_ELEMENTS:
        if key in embedding.attrs and key not in apart[2]:
            notes.append(f"attrs[{key!r}] is left out")
    return Mesh(points, polygons, vertex_values, face_values, notes, vertices, faces)


def require_names(target: Target, names: list[Any], place: str) -> None:
    """A name takes the rest of its line, so it must not end that, continue it or add a comment."""
    for name in names:
        if not isinstance(name, str) or _UNFIT_FOR_A_LINE.search(name):
            raise target.refusal(f"{place} has {reprlib.repr(name)}, which cannot stand in a line")


def names_in_attrs(embedding: EmbeddingQueries, target: Target, key: str) -> list[str]:
    names = own if isinstance(own := embedding.attrs.get(key, []), list) else [own]
    require_names(target, names, f"attrs[{key!r}]")
    return names


def _edge_count(target: Target, vertices: Int64s, polygons: Polygons) -> int:
    """A mesh knows an edge only by its ends, and only as the side of a polygon."""
    (sizes, corners), count = polygons, len(vertices)
    following = corners[successors_in(offsets_of(sizes))]
    # Twice the pair of ends, plus the direction.
    pairs = np.minimum(corners, following) * count + np.maximum(corners, following)
    sides = np.sort(2 * pairs + (corners < following))
    if len(repeated := sides[1:][sides[1:] == sides[:-1]]):
        u, v = vertices[list(divmod(repeated[0] // 2, count))]
        raise target.refusal(f"a mesh cannot hold the parallel edges between {u} and {v}")
    return int(np.count_nonzero(np.diff(sides // 2, prepend=-1)))


def _spelt(columns: list[Array], start: int) -> list[ArrowArray]:
    """Floats keep their point, by which a reader tells a colour from a byte."""
    batches = (one[start:][:_BATCH] for one in columns)
    return [as_text(pa.array(one if one.dtype.kind == "f" else one.astype(int))) for one in batches]


def vertex_lines(points: Array, prefix: str, values: list[Array]) -> Iterator[Array]:
    for start in range(0, len(points), _BATCH):
        report("Writing vertices", start, len(points))
        axes = (pa.array(axis).cast(pa.large_string()) for axis in points[start:][:_BATCH].T)
        yield end_to_end(joined(prefix, joined(*axes, *_spelt(values, start), separator=" "), "\n"))


def face_lines(
    sizes: Int64s, corners: ArrowArray, starts: ArrowArray, values: list[Array]
) -> Iterator[Array]:
    """Each line has its start, a word or a number for each of its corners, and its values."""
    faces = pa.LargeListArray.from_arrays(offsets_of(sizes), corners)
    for start in range(0, len(sizes), _BATCH):
        report("Writing faces", start, len(sizes))
        batch = pa.concat_arrays([faces.slice(start, _BATCH)])  # a slice would cast all values
        words = batch.cast(pa.large_list(pa.large_string()))
        listed = pc.binary_join(words, pa.scalar(" ", pa.large_string()))
        first = starts.slice(start, _BATCH).cast(pa.large_string())
        yield end_to_end(joined(joined(first, listed, *_spelt(values, start), separator=" "), "\n"))
