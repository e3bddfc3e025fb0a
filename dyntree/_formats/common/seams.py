"""Values that a file gives to each corner of a polygon, such as normals or heights.

A vertex column holds the value of the vertex's first corner. A *seam* is a corner that has another
value. The face column `NAME_seams` lists three numbers for each seam of a face: the vertex's
`point_number`, the vertex's value and the corner's. So a seam outlasts edits and renumbering, and
ends when its vertex gets another value.
"""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Bools, Int64s, places_of
from dyntree._base.lists import Lists, offsets_of, owners_of
from dyntree._columns.arrow import ArrowArray, column_of, to_numpy, values_array
from dyntree._columns.exports import ColumnExport
from dyntree._columns.kinds import INT64
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.mesh_columns import POINT_NUMBER, seams_of
from dyntree._structure.interface import kind_of_column, values_of


def spelt_lists(sizes: Int64s, numbers: Array) -> ArrowArray:
    """Returns each list as its numbers with spaces between them, or null if it is empty."""
    words = pa.array(numbers).cast(pa.large_string())
    lists = pa.LargeListArray.from_arrays(offsets_of(sizes), words, mask=pa.array(sizes == 0))
    return pc.binary_join(lists, pa.scalar(" ", pa.large_string()))


def text_column(texts: ArrowArray) -> ColumnExport:
    kind, values = column_of(texts)
    return ColumnExport("", kind, False, values)


def point_numbers(is_named: Bools) -> ColumnExport:
    return ColumnExport("", INT64, False, Values(np.arange(len(is_named)) * is_named, is_named))


def split_corners(
    polygons: Lists, vertex_count: int, values: Array
) -> tuple[Array, ArrowArray | None, Int64s]:
    """Returns a value for each vertex, any seams of each polygon, and the vertices at those."""
    (offsets, corners), known = polygons, np.flatnonzero(~np.isnan(values))[::-1]
    of_vertices = np.full(vertex_count, np.nan)
    of_vertices[corners[known]] = values[known]
    at = np.flatnonzero((values != of_vertices[corners]) & ~np.isnan(of_vertices[corners]))
    if not len(at):
        return of_vertices, None, at
    seams = np.column_stack([corners[at], of_vertices[corners[at]], values[at]])
    texts = spelt_lists(3 * np.diff(at.searchsorted(offsets)), seams.ravel())
    return of_vertices, texts, corners[at]


def _parsed(texts: Values, name: str) -> tuple[Int64s, Array]:
    """Returns for each seam the row that lists it, and its three numbers."""
    if texts.is_text:
        with suppress(pa.ArrowInvalid):
            lists = pc.split_pattern(values_array(texts), " ")
            sizes = to_numpy(lists.value_lengths(), 0).astype(np.int64)
            seams = to_numpy(lists.flatten().cast(pa.float64()))
            if not (sizes % 3).any() and ((seams[::3] >= 0) & (seams[::3] < 1 << 31)).all():
                return np.repeat(np.arange(len(sizes)), sizes // 3), seams.reshape(-1, 3)
    raise ArgumentError(f"the face column {name!r} no longer lists seams; drop it, or rename it")


def corner_values(
    embedding: EmbeddingQueries, name: str, faces: Int64s, polygons: Lists
) -> Array | None:
    """Returns a value or NaN for each corner of some faces, or None if no vertex has one."""
    columns = embedding.vertex_columns
    if name not in columns or not kind_of_column(columns[name]).is_real:
        return None
    if not (own := values_of(columns[name], polygons.values)).present.any():
        return None
    values = np.where(own.present, own.floats(), np.nan)
    if POINT_NUMBER in columns and (listed := seams_of(name)) in embedding.face_columns:
        rows, seams = _parsed(values_of(embedding.face_columns[listed], faces), listed)
        numbers = values_of(columns[POINT_NUMBER], polygons.values)
        at = np.flatnonzero(numbers.present & (numbers.cells >= 0) & (numbers.cells < 1 << 31))
        wanted = owners_of(polygons.offsets)[at] << 31 | numbers.cells[at].astype(np.int64)
        found = places_of(wanted, rows << 31 | seams[:, 0].astype(np.int64))
        at, seams = at[found != NONE], seams[found[found != NONE]]
        values[at] = np.where(values[at] == seams[:, 1], seams[:, 2], values[at])
    return values
