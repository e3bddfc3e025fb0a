"""Rings and segments in the plane, as arrays and as shapely's geometries.

A point is the complex number x + iy, which NumPy sorts and compares as one value.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from dyntree._base.arrays import Array, Bools, Int64s, distinct, starts_of

OUTSIDE = -1
# The geometry multiplies three coordinates, which must not overflow.
LARGEST_COORDINATE = 1e100
_BATCH = 1 << 18
# Degrees by which quantized coordinates may overshoot the globe.
_OVERSHOOT = 0.01
# A jump that is recognised unasked spans at most this many degrees, taken the short way.
_LONGEST_JUMP = 20


def points_of(xy: Array) -> Array:
    return np.ascontiguousarray(xy, np.float64).view(np.complex128)[..., 0]


def xy_of(points: Array) -> Array:
    return np.stack([points.real, points.imag], axis=-1)


def cross(first: Array, second: Array) -> Array:
    return np.asarray(first.real * second.imag - first.imag * second.real)


def run_starts(groups: Array) -> Bools:
    """Returns whether each value differs from the one before it."""
    is_start = np.ones(len(groups), bool)
    is_start[1:] = groups[1:] != groups[:-1]
    return is_start


def successors(rings: Int64s) -> Int64s:
    """Returns the index of the next corner round each ring. A ring's corners stand together."""
    following, is_start = np.arange(1, len(rings) + 1), run_starts(rings)
    following[np.roll(is_start, -1)] = np.flatnonzero(is_start)
    return following


def undirected(tails: Int64s, heads: Int64s, count: int) -> Int64s:
    """Returns a key for each segment among `count` vertices, the same in both directions."""
    return np.asarray(np.minimum(tails, heads) * count + np.maximum(tails, heads))


def lines_of(vertices: Array, keys: Int64s) -> Array:
    ends = np.stack(np.divmod(keys, max(len(vertices), 1)), axis=-1)
    return np.asarray(shapely.linestrings(xy_of(vertices[ends])))


class Rings(NamedTuple):
    """The last corner of a ring is joined to its first. All three index arrays ascend."""

    corners: Array
    ring_of_corner: Int64s
    polygon_of_ring: Int64s
    region_of_polygon: Int64s

    def keeping(self, is_kept: Bools) -> "Rings":
        return self._replace(
            corners=self.corners[is_kept], ring_of_corner=self.ring_of_corner[is_kept]
        )

    def inserting(self, after: Int64s, points: Array) -> "Rings":
        """Points that follow the same corner keep their order."""
        return self._replace(
            corners=np.insert(self.corners, after + 1, points),
            ring_of_corner=np.insert(self.ring_of_corner, after + 1, self.ring_of_corner[after]),
        )

    def sizes(self) -> Int64s:
        return np.bincount(self.ring_of_corner, minlength=len(self.polygon_of_ring))

    def corners_of(self, rings: Int64s) -> list[slice]:
        sizes = self.sizes()
        starts = starts_of(sizes)
        return [slice(starts[ring], starts[ring] + sizes[ring]) for ring in rings]

    def segments(self) -> tuple[Array, Int64s]:
        """Returns the distinct points in order, and the key of the segment from each corner."""
        vertices, tails = np.unique(self.corners, return_inverse=True)
        return vertices, undirected(tails, tails[successors(self.ring_of_corner)], len(vertices))


def _count_between(numbers: Array, lows: Array, highs: Array) -> Int64s:
    ordered = np.sort(numbers)
    return np.asarray(np.searchsorted(ordered, highs, "right") - np.searchsorted(ordered, lows))


def points_in_boxes(points: Array, shapes: Array) -> Iterator[tuple[Int64s, Int64s, int]]:
    """Yields pairs of a shape and a point in its bounding box, and how many shapes are done.

    Long slanted shapes have boxes that hold most of a map's points, so the pairs come in batches.
    """
    tree = shapely.STRtree(shapely.points(points.real, points.imag))
    west, south, east, north = shapely.bounds(shapes).T
    most = np.minimum(
        _count_between(points.real, west, east), _count_between(points.imag, south, north)
    )
    starts = np.flatnonzero(run_starts(np.cumsum(most) // _BATCH))
    for start, end in pairwise([*starts.tolist(), len(shapes)]):
        shape, point = tree.query(shapes[start:end])
        yield start + shape, point, end


def is_on_globe(points: Array) -> bool:
    return bool(
        np.all((abs(points.real) <= 180 + _OVERSHOOT) & (abs(points.imag) <= 90 + _OVERSHOOT))
    )


def _crosses_at_a_jump(corners: Array, is_jump: Bools) -> bool:
    """Returns whether a jump, drawn straight, runs through its own ring."""
    xy = xy_of(corners)
    # One pass settles most rings, where each jump would take its own.
    if len(xy) > 3 and shapely.is_simple(shapely.linearrings(xy)):
        return False
    for jump in np.flatnonzero(is_jump):
        rest = np.roll(xy, -jump - 1, axis=0)
        line = shapely.linestrings(rest[[-1, 0]])
        if shapely.relate_pattern(line, shapely.linestrings(rest), "T********"):
            return True
    return False


def cut_at_antimeridian(rings: Rings, is_wanted: bool | None) -> tuple[Rings, Int64s]:
    """Returns the rings without jumps from one side of the world to the other, and those it cut.

    None cuts only a map that makes no sense as it is. A jump becomes a detour along the edge of the
    map, by way of the nearer pole. By the even-odd rule two detours cancel, and a single one closes
    a polar cap.
    """
    if is_wanted is False or not is_on_globe(rings.corners):
        return rings, np.zeros(0, np.int64)
    tails, ring_of_corner = rings.corners, rings.ring_of_corner
    heads = tails[successors(ring_of_corner)]
    is_jump = abs(heads.real - tails.real) > (180 if is_wanted else 360 - _LONGEST_JUMP)
    is_jump &= np.minimum(abs(heads.imag), abs(tails.imag)) < 90 - _OVERSHOOT
    # A ring with corners only on the map's edge is a band round the world.
    is_jump &= np.isin(ring_of_corner, ring_of_corner[abs(tails.real) < 180 - _OVERSHOOT])
    cut = distinct(ring_of_corner[is_jump])
    if is_wanted is None:
        is_wanted = any(_crosses_at_a_jump(tails[at], is_jump[at]) for at in rings.corners_of(cut))
    if not is_wanted:
        return rings, cut[:0]

    jumps = np.flatnonzero(is_jump)
    tails, heads = tails[jumps], heads[jumps]
    # Measured from the east, so that both regions on a border get the same latitude.
    leaves_east = tails.real > heads.real
    east, west = np.where(leaves_east, tails, heads), np.where(leaves_east, heads, tails)
    before, beyond = np.maximum(180 - east.real, 0), np.maximum(180 + west.real, 0)
    share = before / np.where(before > 0, before + beyond, 1)
    latitude = np.where(share == 1, west.imag, east.imag + share * (west.imag - east.imag))
    leaning = np.bincount(ring_of_corner, rings.corners.imag)[ring_of_corner[jumps]]
    side, pole = np.where(leaves_east, 180, -180), np.where(leaning > 0, 90j, -90j)
    detours = np.stack([side + 1j * latitude, side + pole, pole - side, 1j * latitude - side], 1)
    return rings.inserting(np.repeat(jumps, 4), detours.ravel()), cut
