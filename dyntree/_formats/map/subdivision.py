"""From the rings of a map to an embedding.

Rings are not trusted to be valid or to fit together. All their segments are cut where they meet,
each cell between them is given to one region, and the edges between different regions are kept.
So the result is a subdivision of the plane, whatever the input.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import shapely

from dyntree._base.arrays import NONE, Array, Int64s, distinct, places_of
from dyntree._formats.map.cells import Cells, Drawing, areas_between
from dyntree._formats.map.rings import (
    OUTSIDE,
    Rings,
    cut_at_antimeridian,
    points_in_boxes,
    points_of,
    run_starts,
    successors,
    undirected,
    xy_of,
)
from dyntree._formats.map.snapping import snapped, with_gaps_closed
from dyntree._planar.embedding import Embedding
from dyntree._planar.mesh_columns import BOUNDARY


class Subdivision(NamedTuple):
    """`sides` has the regions left and right of each edge. The vertices are in order."""

    vertices: Array
    edges: Int64s
    sides: Int64s
    invalid_regions: Int64s
    overlapping_regions: Int64s
    areas: Array  # of each region, before its overlaps were settled
    lost_areas: Array


def _linear_rings(rings: Rings) -> tuple[Int64s, Array]:
    """Returns the rings that have corners, and their geometries."""
    is_start = run_starts(rings.ring_of_corner)
    loops = shapely.linearrings(xy_of(rings.corners), indices=np.cumsum(is_start) - 1)
    return rings.ring_of_corner[is_start], loops


def _invalid_polygons(rings: Rings, numbers: Int64s, loops: Array) -> Int64s:
    owners = rings.polygon_of_ring[numbers]
    is_shell = run_starts(owners)
    is_valid = shapely.is_valid(shapely.polygons(loops, indices=np.cumsum(is_shell) - 1))
    return np.asarray(owners[is_shell][~is_valid])


def _plain_claims(
    rings: Rings, numbers: Int64s, loops: Array, faulty: Int64s, cells: Cells
) -> tuple[Int64s, Int64s]:
    """Returns pairs of a cell and a region, for the regions that need no test of points.

    A valid polygon has just the cells along its rings, if it borders each of those all the way
    round. That is so wherever a map's polygons fit together.
    """
    is_reversed = np.zeros(len(rings.polygon_of_ring), bool)
    is_reversed[numbers] = shapely.is_ccw(loops) != run_starts(rings.polygon_of_ring[numbers])
    sides = np.stack([rings.corners, rings.corners[successors(rings.ring_of_corner)]])
    sides = np.where(is_reversed[rings.ring_of_corner], sides[::-1], sides)
    points, ends = np.unique(np.hstack([sides, [cells.tails, cells.heads]]), return_inverse=True)
    wanted, known = np.split([len(points), 1] @ ends.reshape(2, -1), [len(rings.corners)])
    darts, count = places_of(wanted, known), len(cells.polygons)
    polygon = rings.polygon_of_ring[rings.ring_of_corner]
    pairs, shared = np.unique(polygon * count + cells.cell_of_dart[darts], return_counts=True)
    owner, cell = np.divmod(pairs, count)
    is_partial = shared != np.bincount(cells.cell_of_dart)[cell]
    unclear = rings.region_of_polygon[np.r_[faulty, polygon[darts == NONE], owner[is_partial]]]
    region = rings.region_of_polygon[owner]
    region, cell = np.divmod(distinct((region * count + cell)[~np.isin(region, unclear)]), count)
    return cell, region


def _claims(
    rings: Rings, numbers: Int64s, loops: Array, cells: Cells
) -> Iterator[tuple[Int64s, Int64s]]:
    """Yields pairs of a cell and a region, one of whose polygons has it by the even-odd rule.

    Each batch has all the pairs of its regions.
    """
    if not len(loops):
        return
    with np.errstate(over="ignore"):  # the slope of an edge that is all but upright
        inner = shapely.get_coordinates(shapely.point_on_surface(cells.polygons))
    areas, polygon_of_area = shapely.polygons(loops), rings.polygon_of_ring[numbers]
    shapely.prepare(areas)
    region_of_area = np.append(rings.region_of_polygon[polygon_of_area], OUTSIDE)
    count, waiting = len(cells.polygons), np.zeros(0, np.int64)
    for area, cell, end in points_in_boxes(points_of(inner), areas):
        is_inside = shapely.contains_xy(areas[area], inner[cell])
        keys = np.append(waiting, (polygon_of_area[area] * count + cell)[is_inside])
        keys, times = np.unique(keys, return_counts=True)
        keys = keys[times % 2 == 1]
        region = rings.region_of_polygon[keys // count]
        is_done = region != region_of_area[end]
        waiting = keys[~is_done]
        region, cell = np.divmod(distinct((region * count + keys % count)[is_done]), count)
        yield cell, region


def _owners(
    cells: Cells, claims: Iterable[tuple[Int64s, Int64s]], count: int
) -> tuple[Int64s, Int64s, Array, Array]:
    """Gives each cell to its smallest claimant, so an enclave survives a neighbour with no hole.

    Also returns those of the `count` regions that overlap another, the area that each claimed, and
    how much of that it lost.
    """
    areas, owners = shapely.area(cells.polygons), np.full(len(cells.polygons), OUTSIDE)
    sizes, overlaps = np.zeros(count), np.zeros(count, bool)
    for cell, region in claims:
        np.add.at(sizes, region, areas[cell])
        held = distinct(cell[owners[cell] != OUTSIDE])
        cell, region = np.append(cell, held), np.append(region, owners[held])
        order = np.lexsort((region, sizes[region], cell))
        cell, region = cell[order], region[order]
        is_winner = run_starts(cell)
        owners[cell[is_winner]] = region[is_winner]
        overlaps[region[~(is_winner & np.roll(is_winner, -1))]] = True
    kept = np.bincount(owners[owners != OUTSIDE], areas[owners != OUTSIDE], count)
    return owners, np.flatnonzero(overlaps), sizes, np.where(overlaps, sizes - kept, 0)


def _borders(cells: Cells, owners: Int64s) -> tuple[Array, Int64s, Int64s]:
    vertices, tails = np.unique(cells.tails, return_inverse=True)
    heads = np.searchsorted(vertices, cells.heads)
    keys, edge_of_dart = np.unique(undirected(tails, heads, len(vertices)), return_inverse=True)
    sides = np.full((len(keys), 2), OUTSIDE)
    sides[edge_of_dart, (tails > heads).astype(np.int64)] = owners[cells.cell_of_dart]
    is_border = sides[:, 0] != sides[:, 1]
    ends = np.stack(np.divmod(keys[is_border], max(len(vertices), 1)), axis=1)
    used = distinct(ends.ravel())
    return vertices[used], np.searchsorted(used, ends), sides[is_border]


def subdivide(given: Rings, cut_antimeridian: bool | None, tolerance: float) -> Subdivision:
    rings, cut = cut_at_antimeridian(given, cut_antimeridian)
    rings = snapped(with_gaps_closed(rings, tolerance) if tolerance else rings)
    vertices, keys = rings.segments()
    if (drawing := Drawing(vertices, distinct(keys))).clash is None:
        cells = drawing.cells()
    else:
        cut_lines = shapely.get_parts(shapely.union_all(shapely.multilinestrings(drawing.lines())))
        cells = Cells.of(areas_between(cut_lines))
    invalid = rings.polygon_of_ring[(rings.sizes() == 0) & (given.sizes() > 0)]
    owners = overlapping = np.zeros(0, np.int64)
    areas = lost = np.zeros(0)
    if len(cells.polygons):
        numbers, loops = _linear_rings(rings)
        faulty = _invalid_polygons(rings, numbers, loops)
        plain = _plain_claims(rings, numbers, loops, faulty, cells)
        is_left = ~np.isin(rings.region_of_polygon[rings.polygon_of_ring[numbers]], plain[1])
        claims = chain([plain], _claims(rings, numbers[is_left], loops[is_left], cells))
        owners, overlapping, areas, lost = _owners(cells, claims, rings.region_of_polygon[-1] + 1)
        # The detours of a ring that was cut overlap by design.
        invalid = np.append(invalid, np.setdiff1d(faulty, rings.polygon_of_ring[cut]))
    return Subdivision(
        *_borders(cells, owners),
        distinct(rings.region_of_polygon[invalid]),
        overlapping,
        areas,
        lost,
    )


def embed(subdivision: Subdivision, building: dict[str, Any]) -> tuple[Embedding, Int64s, Int64s]:
    """Returns the embedding, the faces that are in a region, and the region of each."""
    vertices, edges, sides = subdivision[:3]
    building = {"renumber": True, **building}  # a map's corners have no numbers to keep
    embedding = Embedding.from_coordinates(edges, xy_of(vertices), **building)
    embedding.drop_face_column(BOUNDARY)
    # The builder may have renumbered the vertices, but their coordinates went with them.
    ids, columns = embedding.vertices(), embedding.vertex_columns
    ids = ids[np.argsort(points_of(np.stack([columns["x"][ids], columns["y"][ids]], axis=1)))]
    is_inside, ends = sides != OUTSIDE, ids[edges]
    faces = embedding.face_left(ends[is_inside], ends[:, ::-1][is_inside])
    faces, firsts = np.unique(faces, return_index=True)
    return embedding, faces, sides[is_inside][firsts]
