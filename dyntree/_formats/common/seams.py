"""Values that a file gives to each corner of a polygon, such as normals or heights.

A vertex column holds the value of the vertex's first corner. A *seam* is a corner that has another
value. The face column `NAME_seams` lists three numbers for each seam of a face: the vertex's
`point_number`, the vertex's value and the corner's. So a seam outlasts edits and renumbering. The
parts of one value, such as `nx`, `ny` and `nz`, have their seams at the same corners.
"""

from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NO_IDS, NONE, Array, Bools, Int64s, places_of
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
) -> tuple[Array, list[ArrowArray], Int64s]:
    """Takes a row for each part of the corners' values.

    Returns such rows for the vertices, the polygons' seams in each part, and the vertices at those.
    """
    (offsets, corners), of_vertices = polygons, np.full((len(values), vertex_count), np.nan)
    for own, given in zip(of_vertices, values, strict=True):
        known = np.flatnonzero(~np.isnan(given))[::-1]
        own[corners[known]] = given[known]
    usual = of_vertices[:, corners]
    at = np.flatnonzero(((values != usual) & ~np.isnan(usual)).any(axis=0))
    sizes, parts = 3 * np.diff(at.searchsorted(offsets)), zip(usual, values, strict=True)
    seams = (np.column_stack([corners[at], own[at], given[at]]).ravel() for own, given in parts)
    return of_vertices, [spelt_lists(sizes, one) for one in seams if len(at)], corners[at]


def _parsed(texts: Values, name: str) -> tuple[Int64s, Array]:
    """Returns for each seam the row that lists it, and its three numbers."""
    if texts.is_text:
        with suppress(pa.ArrowInvalid):
            lists = pc.split_pattern(values_array(texts).cast(pa.large_string()), " ")
            sizes = to_numpy(lists.value_lengths(), 0).astype(np.int64)
            seams = to_numpy(lists.flatten().cast(pa.float64()))
            if not (sizes % 3).any() and ((seams[::3] >= 0) & (seams[::3] < 1 << 31)).all():
                return np.repeat(np.arange(len(sizes)), sizes // 3), seams.reshape(-1, 3)
    raise ArgumentError(f"the face column {name!r} no longer lists seams; drop it, or rename it")


def _seams_at(
    embedding: EmbeddingQueries, name: str, faces: Int64s, polygons: Lists
) -> tuple[Int64s, Array]:
    """Returns the corners that are seams, and a row of the vertex's value and its own for each."""
    if POINT_NUMBER not in embedding.vertex_columns or seams_of(name) not in embedding.face_columns:
        return NO_IDS, np.zeros((0, 2))
    rows, seams = _parsed(values_of(embedding.face_columns[seams_of(name)], faces), seams_of(name))
    numbers = values_of(embedding.vertex_columns[POINT_NUMBER], polygons.values)
    at = np.flatnonzero(numbers.present & (numbers.cells >= 0) & (numbers.cells < 1 << 31))
    wanted = owners_of(polygons.offsets)[at] << 31 | numbers.cells[at].astype(np.int64)
    found = places_of(wanted, rows << 31 | seams[:, 0].astype(np.int64))
    return at[found != NONE], seams[found[found != NONE], 1:]


def corner_values(
    embedding: EmbeddingQueries, names: Collection[str], faces: Int64s, polygons: Lists
) -> tuple[Array, Bools]:
    """Returns a row for each corner of some faces, with a number or NaN for each part of a value.

    It says too which corners were seams until their vertex got another value, which they now have.
    """
    columns, values = embedding.vertex_columns, np.full((len(polygons.values), len(names)), np.nan)
    of_corners, has_ended = values.copy(), np.zeros(len(values), bool)
    for part, name in enumerate(names):
        if name in columns and kind_of_column(columns[name]).is_real:
            own = values_of(columns[name], polygons.values)
            values[:, part] = of_corners[:, part] = np.where(own.present, own.floats(), np.nan)
            at, seams = _seams_at(embedding, name, faces, polygons)
            has_ended[at] |= ~np.isclose(values[at, part], seams[:, 0], 0, 0, equal_nan=True)
            of_corners[at, part] = seams[:, 1]
    return np.where(has_ended[:, None], values, of_corners), has_ended
