"""The corner at which a file starts each polygon, which decides how viewers cut it into triangles.

The column counts from the corner with the lowest vertex id, since that takes two bits for a face.
"""

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._base.lists import Lists, owners_of
from dyntree._binding import codes
from dyntree._binding.tour import FACES, VERTICES
from dyntree._binding.view import View
from dyntree._columns.table import Table
from dyntree._columns.values import Values
from dyntree._planar.boundary import BOUNDARY
from dyntree._planar.state import PlanarState
from dyntree._structure.state import State

FIRST_CORNER = "first_corner"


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
    original: PlanarState, copy: Table, old_faces: Int64s, old_vertices: Int64s
) -> None:
    """The old ids are listed in the order of the new."""
    layer = original.layers[FACES]
    faces = old_faces[layer.store(FIRST_CORNER).read(old_faces).present]
    vertices = original.tours[VERTICES].lists(codes.FACE_VERTICES, faces)
    faces, (offsets, corners) = polygons_of(layer, faces, vertices)
    new_faces, new_corners = (
        np.argsort(old)[np.searchsorted(np.sort(old), wanted)]
        for old, wanted in [(old_faces, faces), (old_vertices, corners)]
    )
    values = first_corners(Lists(offsets, new_corners)).astype(np.int32)
    copy.write(copy.column(FIRST_CORNER).values, new_faces, Values.of_numbers(values))
