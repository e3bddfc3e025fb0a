"""Makes borders coincide that differ only by the rounding of floats. It invents no point."""

import numpy as np
import shapely

from dyntree._base.arrays import Array, Int64s, ranges, starts_of
from dyntree._formats.map.candidates import points_in_boxes
from dyntree._formats.map.rings import Rings, cross, successors

# A few units in the last place of a float64.
_ROUNDING = 2.0**-49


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


def _welded(rings: Rings) -> Rings:
    """Of corners that all but coincide, the first in the file stands for the others."""
    points, tolerances = rings.corners, _tolerances(rings.corners)
    keys = _clusters(points.real, tolerances) * len(points) + _clusters(points.imag, tolerances)
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    points = points[firsts[groups]]
    return rings._replace(corners=points).keeping(
        points != points[successors(rings.ring_of_corner)]
    )


def boxes_around(lows: Array, highs: Array, slack: Array) -> Array:
    """Of segments that lead east."""
    south, north = np.minimum(lows.imag, highs.imag), np.maximum(lows.imag, highs.imag)
    return np.asarray(
        shapely.box(lows.real - slack, south - slack, highs.real + slack, north + slack)
    )


def _junctions(vertices: Array, lows: Array, highs: Array) -> tuple[Int64s, Array, Array]:
    """Each segment that has a vertex inside it, with the vertex and its distance along."""
    tolerances = _tolerances(vertices)
    slack = _ROUNDING * np.maximum(abs(lows), abs(highs)) + tolerances.min()
    boxes = boxes_around(lows, highs, slack)
    lengths = abs(highs - lows)
    directions, found = (highs - lows) / lengths, []
    for segments, near, _ in points_in_boxes(vertices, boxes):
        is_in_line = (
            abs(cross(directions[segments], vertices[near] - lows[segments])) <= slack[segments]
        )
        segments, points = segments[is_in_line], vertices[near[is_in_line]]
        along = ((points - lows[segments]) * directions[segments].conj()).real
        is_inside = (points != highs[segments]) & (along > 0) & (along < lengths[segments])
        found.append((segments[is_inside], points[is_inside], along[is_inside]))
    segments, points, along = map(np.concatenate, zip(*found, strict=True))
    return segments, points, along


def _with_junctions(rings: Rings) -> Rings:
    """A vertex that lies inside a segment becomes a corner of each ring that has the segment."""
    vertices, keys = rings.segments()
    keys, segment_of_corner = np.unique(keys, return_inverse=True)
    lows, highs = (vertices[ends] for ends in np.divmod(keys, len(vertices)))
    return with_corners_inserted(rings, segment_of_corner, lows, _junctions(vertices, lows, highs))


def with_corners_inserted(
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
        rings = _welded(rings)
        rings = rings.keeping(rings.sizes()[rings.ring_of_corner] >= 3)
    return _with_junctions(rings) if len(rings.corners) else rings
