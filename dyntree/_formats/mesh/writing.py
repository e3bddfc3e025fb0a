"""What the writers of meshes share: which vertices and faces go out, and their lines of text."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array, Int64s, positions_among
from dyntree._base.lists import offsets_of, successors_in
from dyntree._base.progress import report
from dyntree._binding.tour import FACES
from dyntree._columns.arrow import ArrowArray
from dyntree._formats.common.spelling import as_text, end_to_end, joined
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.colors import CHANNELS
from dyntree._formats.mesh.polygons import AXES, Polygons, first_fault
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.mesh_columns import BOUNDARY, FIRST_CORNER, polygons_of, unmarked
from dyntree._structure.column import Column
from dyntree._structure.interface import layers_of, values_of

_BATCH = 1 << 18

# Given the names of the columns of real numbers, those that a format can hold.
Choice = Callable[[list[str]], list[str]]


class Mesh(NamedTuple):
    points: Array
    polygons: Polygons
    vertex_values: dict[str, Array]
    face_values: dict[str, Array]
    notes: list[str]  # of what is lost

    def warn(self, target: Target) -> None:
        if self.notes:
            target.warn("; ".join(self.notes))


def colors(names: list[str]) -> list[str]:
    return [one for one in CHANNELS if one in names] if set(CHANNELS[:3]) <= set(names) else []


def nothing(names: list[str]) -> list[str]:
    return []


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


def _values(
    columns: Mapping[str, Column], ids: Int64s, noun: str, choose: Choice, notes: list[str]
) -> dict[str, Array]:
    own = AXES if noun == "vertex" else (BOUNDARY, FIRST_CORNER)
    names = [name for name in columns if name not in own]
    found = {
        name: values_of(columns[name], ids)
        for name in choose([*filter(lambda name: _is_real(columns[name]), names)])
    }
    if lost := [repr(name) for name in names if name not in found]:
        notes.append(f"the {noun} values {', '.join(lost)} are left out")
    if partial := [repr(name) for name, values in found.items() if not values.present.all()]:
        notes.append(f"unset {noun} values of {', '.join(partial)} are written as 0")
    return {name: values.cells for name, values in found.items()}


def mesh_of(
    embedding: EmbeddingQueries, target: Target, of_vertices: Choice, of_faces: Choice
) -> Mesh:
    """Points and polygons in order of id, without holes and the faces of isolated vertices."""
    vertices = embedding.vertices()
    points = np.column_stack([_coordinates(embedding, target, vertices, axis) for axis in AXES])
    layer = layers_of(embedding)[FACES]
    faces = unmarked(layer, embedding.faces())
    faces, (offsets, corners) = polygons_of(layer, faces, embedding.face_vertices(faces))
    polygons = Polygons(np.diff(offsets), positions_among(vertices, corners))
    if fault := first_fault(polygons, len(vertices), corners.item):
        raise target.refusal(f"{fault[1]} (face {faces[fault[0]]}); a snapshot holds any face")
    lost = embedding.num_edges - _edge_count(target, vertices, polygons)
    notes = [f"{lost} edges lie only on boundary faces, and are left out"] if lost else []
    vertex_values = _values(embedding.vertex_columns, vertices, "vertex", of_vertices, notes)
    face_values = _values(embedding.face_columns, faces, "face", of_faces, notes)
    return Mesh(points, polygons, vertex_values, face_values, notes)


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
    polygons: Polygons, keyword: str | None, first_number: int, values: list[Array]
) -> Iterator[Array]:
    """A line starts with the keyword, or else with the size of its face."""
    sizes, corners = polygons
    faces = pa.LargeListArray.from_arrays(offsets_of(sizes), corners + first_number)
    for start in range(0, len(sizes), _BATCH):
        report("Writing faces", start, len(sizes))
        batch = pa.concat_arrays([faces.slice(start, _BATCH)])  # a slice would cast all values
        words = batch.cast(pa.large_list(pa.large_string()))
        listed = pc.binary_join(words, pa.scalar(" ", pa.large_string()))
        first = keyword or pa.array(sizes[start:][:_BATCH]).cast(pa.large_string())
        yield end_to_end(joined(joined(first, listed, *_spelt(values, start), separator=" "), "\n"))
