"""From an embedding with coordinates to the polygons of its regions."""

from typing import NamedTuple

import numpy as np
import shapely

from dyntree._base.arrays import Array, Bools, Int64s, distinct
from dyntree._base.lists import owners_of
from dyntree._binding.tour import FACES
from dyntree._errors import ArgumentError
from dyntree._formats.map.cells import Drawing
from dyntree._formats.map.rings import (
    LARGEST_COORDINATE,
    OUTSIDE,
    cross,
    points_of,
    run_starts,
    successors,
    undirected,
)
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._planar.map_columns import faces_in_regions, is_map
from dyntree._planar.mesh_columns import BOUNDARY, unmarked
from dyntree._planar.region_values import faceless_regions
from dyntree._structure.interface import kind_of_column, layers_of


class RegionShapes(NamedTuple):
    """All regions in order, with the shape of each, or None if it has no area."""

    regions: Array
    shapes: Array


def _faces_and_regions(embedding: EmbeddingQueries) -> tuple[Int64s, Array]:
    """Where there are no regions, each face stands for one."""
    if is_map(embedding):
        return faces_in_regions(embedding)
    faces = unmarked(layers_of(embedding)[FACES], embedding.faces())
    return faces, faces


def vertex_points(embedding: EmbeddingQueries, vertices: Int64s) -> Array:
    columns = embedding.vertex_columns
    for axis in "xy":
        if axis not in columns or not kind_of_column(columns[axis]).is_real:
            raise ArgumentError("shapes need coordinates, in the vertex columns x and y")
        values = columns[axis].get(vertices, 0).astype(float)
        is_known = columns[axis].is_set(vertices) & (abs(values) <= LARGEST_COORDINATE)
        if not is_known.all():
            vertex = vertices[np.argmin(is_known)]
            raise ArgumentError(f"vertex {vertex} has no finite {axis} within {LARGEST_COORDINATE}")
    return points_of(np.stack([columns[axis][vertices] for axis in "xy"], axis=1))


def _is_border(tails: Int64s, heads: Int64s, owners: Int64s, count: int) -> Bools:
    """A dart is none if its region has the same segment the other way, or if it has no length."""
    keys = undirected(tails, heads, count)
    order = np.lexsort((owners, keys))
    groups = np.cumsum(run_starts(keys[order]) | run_starts(owners[order])) - 1
    directions = np.sign(heads - tails)[order]
    is_border = np.empty(len(order), bool)
    is_border[order] = np.bincount(groups, directions)[groups] * directions > 0
    return is_border


def _not_a_drawing(near: complex) -> ArgumentError:
    return ArgumentError(
        f"x and y do not draw it in the plane: edges cross or faces overlap near "
        f"({near.real:.10g}, {near.imag:.10g})"
    )


def _without_crossing(points: Array, keys: Int64s) -> Drawing:
    if (clash := (drawing := Drawing(points, distinct(keys))).clash) is not None:
        raise _not_a_drawing(clash)
    return drawing


def _require_no_crossing_between_holes(embedding: EmbeddingQueries, solid: Int64s) -> None:
    """Where a drawing crosses itself, a face can pass for an outer one, and would be left out."""
    holes = np.setdiff1d(embedding.faces(), solid)
    (offsets, corners), across = embedding.face_vertices(holes), embedding.face_neighbors(holes)
    owners = owners_of(offsets)
    is_loose = np.isin(across.values, holes) & (across.values != holes[owners])
    ends = np.append(corners[is_loose], corners[successors(owners)][is_loose])
    points, at = np.unique(vertex_points(embedding, ends), return_inverse=True)
    tails, heads = at.reshape(2, -1)
    keys = undirected(tails, heads, len(points))[tails != heads]
    _without_crossing(points, keys)


def region_shapes(embedding: EmbeddingQueries) -> RegionShapes:
    faces, regions = _faces_and_regions(embedding)
    if not is_map(embedding):
        _require_no_crossing_between_holes(embedding, faces)
    regions, owner_of_face = np.unique(regions, return_inverse=True)
    offsets, corners = embedding.face_vertices(faces)
    face_of_dart = np.repeat(np.arange(len(faces)), np.diff(offsets))
    points, tails = np.unique(vertex_points(embedding, corners), return_inverse=True)
    heads, owners, count = tails[successors(face_of_dart)], owner_of_face[face_of_dart], len(points)
    if not is_map(embedding) and BOUNDARY in embedding.face_columns:
        centred = points - points[:1]
        if cross(centred[tails], centred[heads]).sum() < 0:  # a mesh seen from behind
            tails, heads = heads, tails
    is_border = _is_border(tails, heads, owners, count)
    tails, heads, owners = tails[is_border], heads[is_border], owners[is_border]
    drawing = _without_crossing(points, undirected(tails, heads, count))

    # A cell belongs to the region that is left of all the darts round its shell.
    cells, keys = drawing.cells(), tails * count + heads
    order = np.argsort(keys)
    shell_tails, cell = cells.tails[cells.is_on_shell], cells.cell_of_dart[cells.is_on_shell]
    wanted = np.searchsorted(points, shell_tails) * count
    wanted += np.searchsorted(points, cells.heads[cells.is_on_shell])
    darts = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    left = np.where(keys[darts] == wanted, owners[darts], OUTSIDE)
    owner_of_cell = left[run_starts(cell)]
    if (is_astray := left != owner_of_cell[cell]).any():
        raise _not_a_drawing(shell_tails[np.argmax(is_astray)])

    owned = np.flatnonzero(owner_of_cell != OUTSIDE)
    owned = owned[np.argsort(owner_of_cell[owned], kind="stable")]
    shown, groups = np.unique(owner_of_cell[owned], return_inverse=True)
    shapes = cells.polygons[owned]
    if len(shapes) > len(shown):
        wholes = shapely.multipolygons(shapes, indices=groups)
        shapes = np.where(np.bincount(groups) == 1, shapes[run_starts(groups)], wholes)
    if not is_map(embedding):
        return RegionShapes(regions[shown], shapes)
    faceless = np.array(
        [int(key) for key in faceless_regions(embedding) if len(key) < 19], np.int64
    )
    every = np.union1d(regions.astype(np.int64), faceless)
    every_shape = np.full(len(every), None, object)
    every_shape[np.searchsorted(every, regions[shown])] = shapes
    return RegionShapes(every, every_shape)


def region_polygons(embedding: EmbeddingQueries) -> tuple[Array, Array]:
    """Returns the regions that have an area, in order, and a valid shapely geometry of each.

    Without the integer face column `region`, each bounded face that is not `boundary` is a region,
    known by its id. Raises ArgumentError unless the vertex columns x and y draw the borders in the
    plane.
    """
    regions, shapes = region_shapes(embedding)
    has_area = ~shapely.is_missing(shapes)
    return regions[has_area], shapes[has_area]
