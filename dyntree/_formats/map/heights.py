"""The heights of a map's corners, which lie in the vertex column `z` and in its seams."""

import numpy as np
import shapely

from dyntree._base.arrays import NONE, Array, Int64s, distinct, places_of
from dyntree._base.lists import Lists, offsets_of, owners_of
from dyntree._columns.arrow import column_of
from dyntree._errors import ArgumentError
from dyntree._formats.common.seams import corner_values, point_numbers, split_corners
from dyntree._formats.map.rings import Rings, points_of, successors, xy_of
from dyntree._formats.map.shapes import vertex_points
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import HEIGHT, HEIGHT_SEAMS, faces_in_regions, is_map
from dyntree._planar.mesh_columns import POINT_NUMBER


def _regions_of_corners(rings: Rings) -> Int64s:
    return np.asarray(rings.region_of_polygon[rings.polygon_of_ring[rings.ring_of_corner]])


def region_with_a_wall(rings: Rings, heights: Array) -> int | None:
    """Returns one that has two heights at one point."""
    known = np.flatnonzero(~np.isnan(heights))
    regions, points = _regions_of_corners(rings)[known], rings.corners[known]
    order = np.lexsort([points, regions])
    is_same = (np.diff(regions[order]) == 0) & (np.diff(points[order]) == 0)
    walls = regions[order][1:][is_same & (np.diff(heights[known][order]) != 0)]
    return int(walls[0]) if len(walls) else None


def _on_nearest(segments: Array, heights: Array, points: Array) -> Array:
    """Returns the heights on some segments nearest to the points. `heights` has a row for each."""
    tree = shapely.STRtree(shapely.linestrings(xy_of(segments)))
    starts, ends = segments.T
    at = tree.nearest(shapely.points(xy_of(points)))
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(((points - starts[at]) / (ends[at] - starts[at])).real).clip(0, 1)
    return np.asarray(heights[at, 0] + shares * (heights[at, 1] - heights[at, 0]))


def _heights_at(rings: Rings, heights: Array, regions: Int64s, points: Array) -> Array:
    """A point that a region has gained from a neighbour or a repair is put on its own border."""
    owners, known = _regions_of_corners(rings), np.argsort(np.isnan(heights), kind="stable")
    every, numbers = np.unique(np.append(rings.corners, points), return_inverse=True)
    given, wanted = np.split(np.append(owners, regions) * len(every) + numbers, [len(owners)])
    keys, firsts = np.unique(given[known], return_index=True)
    found = places_of(wanted, keys)
    values, following = heights[known[firsts]][found], successors(rings.ring_of_corner)
    gained = np.flatnonzero(found == NONE)
    for region in distinct(regions[gained]).tolist():
        own = np.arange(*owners.searchsorted([region, region + 1]))
        at = gained[slice(*regions[gained].searchsorted([region, region + 1]))]
        ends = np.column_stack([own, following[own]])
        values[at] = _on_nearest(rings.corners[ends], heights[ends], points[at])
    return np.asarray(values)


def add_heights(embedding: Embedding, rings: Rings, heights: Array) -> None:
    """Takes a new map, and a height or NaN for each corner of the rings that it was made from."""
    faces, regions = faces_in_regions(embedding)
    faces, regions = faces[order := np.argsort(regions, kind="stable")], regions[order]
    (offsets, corners), count = embedding.face_vertices(faces), embedding.num_vertices
    owners = regions[owners_of(offsets)]
    values = _heights_at(rings, heights, owners, vertex_points(embedding, corners))
    of_regions = Lists(offsets_of(np.bincount(owners)), corners)
    [of_vertices], seams, named = split_corners(of_regions, count, values[None])
    embedding.add_vertex_column(HEIGHT, float)[np.arange(count)] = of_vertices
    for texts in seams:  # as categories, since each face of a region has all its seams
        numbers = point_numbers(np.bincount(named, minlength=count) > 0).values
        embedding.add_vertex_column(POINT_NUMBER, int)[np.arange(count)] = numbers
        listed = column_of(texts.dictionary_encode())[1].take(regions)
        embedding.add_face_column(HEIGHT_SEAMS, "category")[faces] = listed


def with_heights(embedding: EmbeddingQueries, regions: Array, shapes: Array) -> Array:
    """Returns the shapes of a map's regions, in three dimensions where they have heights."""
    if not is_map(embedding) or HEIGHT not in embedding.vertex_columns:
        return shapes
    faces, owners = faces_in_regions(embedding)
    vertices = distinct(embedding.face_vertices(faces).values)
    order = np.argsort(points := vertex_points(embedding, vertices))
    drawn = np.flatnonzero(~shapely.is_missing(shapes))
    xy, rows = shapely.get_coordinates(shapes[drawn], return_index=True)
    corners = vertices[order[points[order].searchsorted(points_of(xy))]]
    polygons = Lists(offsets_of(np.bincount(rows, minlength=len(drawn))), corners)
    listed, firsts = np.unique(owners, return_index=True)
    own_faces = faces[firsts[listed.searchsorted(regions[drawn])]]
    values, has_ended = corner_values(embedding, [HEIGHT], own_faces, polygons)
    if np.isnan(heights := values[:, 0]).all():
        return shapes
    for vertex in corners[has_ended][:1].tolist():
        raise ArgumentError(
            f"regions had different heights at vertex {vertex}, and its {HEIGHT!r} has changed; "
            f"set it back, or unset their {HEIGHT_SEAMS!r} to give them the heights of the vertices"
        )
    raised = shapely.set_coordinates(
        shapely.force_3d(shapes[drawn]), np.column_stack([xy, heights])
    )
    shapes, has_any = shapes.copy(), np.bincount(rows, ~np.isnan(heights), len(drawn)) > 0
    for at in np.flatnonzero(np.isnan(heights) & has_any[rows])[:1].tolist():
        raise ArgumentError(
            f"region {regions[drawn[rows[at]]]} has heights, but none at vertex {corners[at]}; "
            f"set its {HEIGHT!r}, or drop that column"
        )
    shapes[drawn[has_any]] = raised[has_any]
    return shapes
