"""Borders that nearly coincide: closing them within a tolerance, and noticing them without one."""

from collections.abc import Iterator

import numpy as np

from dyntree._base.arrays import Array, Int64s, distinct
from dyntree._formats.map.candidates import points_in_boxes
from dyntree._formats.map.rings import OUTSIDE, Rings, run_starts
from dyntree._formats.map.snapping import boxes_around, with_corners_inserted

# A gap looks like rounding if it is at most this share of the segment beside it.
_SUSPECT_SHARE = 1e-4


def _near(points: Array, lows: Array, highs: Array, reach: Array) -> Iterator[list[Array]]:
    """Each segment with each point in its reach, how far along that lies, and how far off."""
    lengths = abs(highs - lows)
    directions = (highs - lows) / np.where(lengths > 0, lengths, 1)
    for segment, point, _ in points_in_boxes(points, boxes_around(lows, highs, reach)):
        along = ((points[point] - lows[segment]) * directions[segment].conj()).real
        along = np.clip(along, 0, lengths[segment])
        gap = abs(points[point] - lows[segment] - along * directions[segment])
        yield [one[gap <= reach[segment]] for one in (segment, point, along, gap)]


def _all_near(points: Array, lows: Array, highs: Array, reach: Array) -> list[Array]:
    return list(map(np.concatenate, zip(*_near(points, lows, highs, reach), strict=True)))


def _regions_of_corners(rings: Rings) -> Int64s:
    return rings.region_of_polygon[rings.polygon_of_ring[rings.ring_of_corner]]


def _nearest(groups: Int64s, gaps: Array) -> Int64s:
    order = np.lexsort((gaps, groups))
    return order[run_starts(groups[order])]


def _welded(rings: Rings, tolerance: float) -> Rings:
    """A corner moves to the nearest one of an earlier region, unless its own has that too."""
    points, firsts, tails = np.unique(rings.corners, return_index=True, return_inverse=True)
    regions = _regions_of_corners(rings)
    owners, had = regions[firsts], regions * len(points) + tails
    moved, onto, _, gaps = _all_near(points, points, points, np.full(len(points), tolerance))
    may_move = (owners[onto] < owners[moved]) & ~np.isin(owners[moved] * len(points) + onto, had)
    chosen = np.flatnonzero(may_move)[_nearest(moved[may_move], gaps[may_move])]
    targets = np.arange(len(points))
    targets[moved[chosen]] = onto[chosen]
    while not np.array_equal(further := targets[targets], targets):
        targets = further
    return rings._replace(corners=points[targets[tails]])


def closed(rings: Rings, tolerance: float) -> Rings:
    """Each corner also joins the nearest segment of each other region that it is close to."""
    if not len(rings.corners):
        return rings
    rings = _welded(rings, tolerance)
    (points, keys), regions = rings.segments(), _regions_of_corners(rings)
    keys, firsts, segment_of_corner = np.unique(keys, return_index=True, return_inverse=True)
    lows, highs = (points[ends] for ends in np.divmod(keys, len(points)))
    segments, near, along, gaps = _all_near(points, lows, highs, np.full(len(keys), tolerance))
    lasts = np.zeros(len(keys), np.int64)
    lasts[segment_of_corner] = regions
    had = regions * len(points) + np.searchsorted(points, rings.corners)
    pairs = [owners[segments] * len(points) + near for owners in (regions[firsts], lasts)]
    may_join = ~np.isin(pairs[0], had) & ~np.isin(pairs[1], had)
    may_join &= (along > 0) & (along < abs(highs - lows)[segments])
    at = np.flatnonzero(may_join)[_nearest(pairs[0][may_join], gaps[may_join])]
    return with_corners_inserted(
        rings, segment_of_corner, lows, (segments[at], points[near[at]], along[at])
    )


def near_misses(points: Array, edges: Int64s, sides: Int64s) -> tuple[Int64s, float]:
    """Regions with no common border that all but meet at two points, and the widest such gap."""
    is_coast, count = (sides == OUTSIDE).any(axis=1), int(sides.max(initial=0)) + 1
    coasts, owners = edges[is_coast], sides[is_coast].max(axis=1)
    if not len(coasts):
        return np.zeros(0, np.int64), 0
    vertices, regions = np.divmod(distinct((coasts * count + owners[:, None]).ravel()), count)
    lows, highs = points[coasts.T]
    reach = _SUSPECT_SHARE * abs(highs - lows)
    segments, near, _, gaps = _all_near(points[vertices], lows, highs, reach)
    pairs = np.sort([owners[segments], regions[near]], axis=0)
    keys, places = pairs[0] * count + pairs[1], points[vertices[near]]
    gaps[(places == lows[segments]) | (places == highs[segments])] = 0
    bordering = np.sort(sides[~is_coast], axis=1) @ [count, 1]
    is_open = (pairs[0] != pairs[1]) & ~np.isin(keys, bordering)
    keys, groups = np.unique(keys[is_open], return_inverse=True)
    widest, (least, most) = np.zeros(len(keys)), np.full((2, 2, len(keys)), np.inf)
    np.maximum.at(widest, groups, gaps[is_open])
    for axis, numbers in enumerate([places.real[is_open], places.imag[is_open]]):
        np.minimum.at(least[axis], groups, numbers)
        np.minimum.at(most[axis], groups, -numbers)
    is_miss = (widest > 0) & ((-most - least).max(axis=0) > 100 * widest)
    missed = distinct(np.concatenate(np.divmod(keys[is_miss], count)))
    return missed, float(widest[is_miss].max(initial=0))
