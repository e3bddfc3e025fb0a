"""Borders that nearly coincide, by the rounding of floats or within a tolerance.

They are joined without inventing any point.
"""

import numpy as np

from dyntree._base.arrays import Array, Int64s, distinct, ranges, starts_of
from dyntree._binding.geometry import near_pairs
from dyntree._formats.map.rings import OUTSIDE, Rings, cross, run_starts, successors

# A few units in the last place of a float64.
_ROUNDING = 2.0**-49
# A gap looks like rounding if it is at most this share of the segment beside it.
_SUSPECT_SHARE = 1e-4


def _tolerances(points: Array) -> Array:
    """A coordinate near zero carries the rounding of the typical one it was computed from."""
    magnitudes = np.maximum(abs(points.real), abs(points.imag))
    return np.asarray(_ROUNDING * np.maximum(magnitudes, np.median(magnitudes)))


def _clusters(numbers: Array, tolerances: Array) -> Int64s:
    order = np.argsort(numbers)
    clusters = np.zeros(len(numbers), np.int64)
    ordered = tolerances[order]
    clusters[order[1:]] = np.cumsum(np.diff(numbers[order]) > np.minimum(ordered[1:], ordered[:-1]))
    return clusters


def _welded_by_rounding(rings: Rings) -> Rings:
    """Of corners that all but coincide, the first in the file stands for the others."""
    points, tolerances = rings.corners, _tolerances(rings.corners)
    keys = _clusters(points.real, tolerances) * len(points) + _clusters(points.imag, tolerances)
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    points = points[firsts[groups]]
    return rings._replace(corners=points).keeping(
        points != points[successors(rings.ring_of_corner)]
    )


def _junctions(vertices: Array, lows: Array, highs: Array) -> tuple[Int64s, Array, Array]:
    """Returns each segment that has a vertex inside it, with the vertex and its distance along."""
    tolerances = _tolerances(vertices)
    slack = _ROUNDING * np.maximum(abs(lows), abs(highs)) + tolerances.min()
    segments, near = near_pairs(vertices, lows, highs, slack)
    points, lengths = vertices[near], abs(highs - lows)[segments]
    arrows, directions = points - lows[segments], (highs - lows)[segments] / lengths
    along = (arrows * directions.conj()).real
    is_inside = (abs(cross(directions, arrows)) <= slack[segments]) & (points != highs[segments])
    is_inside &= (along > 0) & (along < lengths)
    return segments[is_inside], points[is_inside], along[is_inside]


def _with_junctions(rings: Rings) -> Rings:
    """A vertex that lies inside a segment becomes a corner of each ring that has the segment."""
    vertices, keys = rings.segments()
    keys, segment_of_corner = np.unique(keys, return_inverse=True)
    lows, highs = (vertices[ends] for ends in np.divmod(keys, len(vertices)))
    return _with_corners_inserted(rings, segment_of_corner, lows, _junctions(vertices, lows, highs))


def _with_corners_inserted(
    rings: Rings, segment_of_corner: Int64s, lows: Array, junctions: tuple[Int64s, Array, Array]
) -> Rings:
    """A junction is a segment, a point, and how far that lies from the segment's low end."""
    segments, points, along = junctions
    by_segment = np.argsort(segments)
    counts = np.bincount(segments, minlength=len(lows))
    starts = starts_of(counts)
    found = by_segment[ranges(starts[segment_of_corner], counts[segment_of_corner])]
    after = np.repeat(np.arange(len(rings.corners)), counts[segment_of_corner])
    is_forward = rings.corners[after] == lows[segments[found]]
    order = np.lexsort((np.where(is_forward, along[found], -along[found]), after))
    return rings.inserting(after[order], points[found[order]])


def snapped(rings: Rings) -> Rings:
    """No corner repeats the one before it. A ring that encloses nothing may lose its corners."""
    if len(rings.corners):
        rings = _welded_by_rounding(rings)
        rings = rings.keeping(rings.sizes()[rings.ring_of_corner] >= 3)
    return _with_junctions(rings) if len(rings.corners) else rings


def _all_near(points: Array, lows: Array, highs: Array, reach: Array) -> list[Array]:
    """Returns each segment with each point in its reach, how far along it lies, and how far off."""
    lengths = abs(highs - lows)
    directions = (highs - lows) / np.where(lengths > 0, lengths, 1)
    segment, point = near_pairs(points, lows, highs, reach)
    along = ((points[point] - lows[segment]) * directions[segment].conj()).real
    along = np.clip(along, 0, lengths[segment])
    gap = abs(points[point] - lows[segment] - along * directions[segment])
    return [one[gap <= reach[segment]] for one in (segment, point, along, gap)]


def _regions_of_corners(rings: Rings) -> Int64s:
    return rings.region_of_polygon[rings.polygon_of_ring[rings.ring_of_corner]]


def _nearest(groups: Int64s, gaps: Array) -> Int64s:
    order = np.lexsort((gaps, groups))
    return order[run_starts(groups[order])]


def _welded_within(rings: Rings, tolerance: float) -> Rings:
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


def with_gaps_closed(rings: Rings, tolerance: float) -> Rings:
    """Each corner also joins the nearest segment of each other region that it is close to."""
    if not len(rings.corners):
        return rings
    rings = _welded_within(rings, tolerance)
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
    return _with_corners_inserted(
        rings, segment_of_corner, lows, (segments[at], points[near[at]], along[at])
    )


def near_misses(points: Array, edges: Int64s, sides: Int64s) -> tuple[Int64s, float]:
    """Returns regions with no common border that nearly meet twice, and the widest gap."""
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
