"""A mesh's own face columns: the mark of holes and outer faces, and each polygon's first corner.

The first corner decides how viewers cut a polygon into triangles. Its column counts from the corner
with the lowest vertex id, since that takes two bits for a face.
"""

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._base.lists import Lists, owners_of
from dyntree._binding import codes
from dyntree._binding.tour import Tour
from dyntree._binding.view import View
from dyntree._columns.table import Table
from dyntree._columns.unset import array_with_default
from dyntree._columns.values import Values
from dyntree._structure.state import State

BOUNDARY = "boundary"
FIRST_CORNER = "first_corner"
# Seams and polylines name a vertex by its place in the file; see `_formats/common/seams.py`.
POINT_NUMBER = "point_number"


def seams_of(vertex_column: str) -> str:
    return f"{vertex_column}_seams"


def unmarked(layer: State[View], faces: Int64s) -> Int64s:
    if BOUNDARY not in layer.table.schema.columns:
        return faces
    marks = array_with_default(layer.store(BOUNDARY).read(faces), False)
    return np.compress(~marks.astype(bool), faces)


def spread_marks(faces: Table, flows: Int64s) -> None:
    """A face that opens into a hole is part of that hole, whichever of their ids stays."""
    column = faces.schema.columns.get(BOUNDARY)
    if column is None or column.kind.name != "bool":
        return
    store, sources = column.values.store, flows[::2]
    marked = set(sources[store.read(sources).cells].tolist())
    if marked:
        for source, target in flows.reshape(-1, 2).tolist():
            if source in marked:
                marked.add(target)
        ids = np.array(sorted(marked))
        faces.write(column.values, ids, Values.of_numbers(np.ones(len(ids), bool)))


def _lowest_places(polygons: Lists) -> Int64s:
    """Returns the place of each polygon's lowest vertex. No polygon may be empty."""
    (offsets, corners), sizes = polygons, np.diff(polygons.offsets)
    if not len(sizes):
        return sizes
    if (sizes == sizes[0]).all():
        return np.asarray(corners.reshape(len(sizes), -1).argmin(axis=1))
    lowest = np.repeat(np.minimum.reduceat(corners, offsets[:-1]), sizes)
    places = np.flatnonzero(corners == lowest)
    return np.asarray(places[np.searchsorted(places, offsets[:-1])] - offsets[:-1])


def first_corners(polygons: Lists) -> Int64s:
    """Returns each polygon's value for the column."""
    return -_lowest_places(polygons) % np.diff(polygons.offsets)


def has_first_corners(layer: State[View]) -> bool:
    columns = layer.table.schema.columns
    return {FIRST_CORNER, BOUNDARY} <= columns.keys() and columns[FIRST_CORNER].kind.name == "int32"


def polygons_of(layer: State[View], faces: Int64s, vertices: Lists) -> tuple[Int64s, Lists]:
    """Returns the faces that have corners, and their vertices from the first corner on."""
    offsets, corners = vertices
    is_kept = np.diff(offsets) > 0
    faces, offsets = faces[is_kept], offsets[np.append(True, is_kept)]
    shifts, owners = _lowest_places(Lists(offsets, corners)), owners_of(offsets)
    if has_first_corners(layer):
        shifts = shifts + layer.store(FIRST_CORNER).read(faces).cells
    places = (np.arange(len(corners)) - (offsets[:-1] - shifts)[owners]) % np.diff(offsets)[owners]
    return faces, Lists(offsets, corners[offsets[owners] + places])


def renumber_first_corners(
    tour: Tour, layer: State[View], copy: Table, old_faces: Int64s, old_vertices: Int64s
) -> None:
    """The old ids are listed in the order of the new."""
    faces = old_faces[layer.store(FIRST_CORNER).read(old_faces).present]
    vertices = tour.lists(codes.FACE_VERTICES, faces)
    faces, (offsets, corners) = polygons_of(layer, faces, vertices)
    new_faces, new_corners = (
        np.argsort(old)[np.searchsorted(np.sort(old), wanted)]
        for old, wanted in [(old_faces, faces), (old_vertices, corners)]
    )
    values = first_corners(Lists(offsets, new_corners)).astype(np.int32)
    copy.write(copy.column(FIRST_CORNER).values, new_faces, Values.of_numbers(values))
