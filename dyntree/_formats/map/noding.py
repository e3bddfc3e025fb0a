"""Cuts segments where they meet, so that they touch only at their ends."""

from typing import NamedTuple

import numpy as np
import shapely

from dyntree._base.arrays import Array, Int64s, distinct, ranges
from dyntree._base.lists import offsets_of
from dyntree._formats.common.source import Source
from dyntree._formats.map.rings import lines_of, points_of, undirected, xy_of

# In parts of the largest coordinate. A point that a GIS has put on a segment lies so near to it.
_FIRST_SLACK = 256 * np.finfo(float).eps
_MOST_ROUNDS = 6
_BYTES_PER_CROSSING = 200


class Pieces(NamedTuple):
    """The parts of each segment in turn, from its start to its end."""

    points: Array  # the given ones, and then the crossings
    segments: Int64s
    tails: Int64s
    heads: Int64s


def _cut(
    points: Array, tails: Int64s, heads: Int64s, index: shapely.STRtree, slack: float
) -> Pieces:
    """Cuts each segment at the points that lie on it."""
    found, owners = index.query(shapely.points(xy_of(points)), "dwithin", distance=slack)
    starts, arrows = points[tails[owners]], (points[heads] - points[tails])[owners]
    shares = ((points[found] - starts) / arrows).real
    is_inner = (found != tails[owners]) & (found != heads[owners]) & (shares > 0) & (shares < 1)
    every = np.arange(len(tails))
    owners = np.concatenate([every, owners[is_inner], every])
    shares = np.concatenate([np.zeros(len(tails)), shares[is_inner], np.ones(len(tails))])
    order = np.lexsort([shares, owners])
    owners, stops = owners[order], np.concatenate([tails, found[is_inner], heads])[order]
    goes_on = owners[1:] == owners[:-1]
    return Pieces(points, owners[1:][goes_on], stops[:-1][goes_on], stops[1:][goes_on])


def _crossings(source: Source, pieces: Pieces, slack: float) -> Array:
    """Returns where pieces cross, with one point for those that only rounding tells apart."""
    keys = distinct(undirected(pieces.tails, pieces.heads, count := len(pieces.points)))
    lines, ends = lines_of(pieces.points, keys), np.column_stack(np.divmod(keys, count))
    one, other = shapely.STRtree(lines).query(lines, "intersects")
    is_crossing = (one < other) & (ends[one, :, None] != ends[other, None]).all(axis=(1, 2))
    source.limit_expansion(_BYTES_PER_CROSSING * int(is_crossing.sum()))
    met = shapely.intersection(lines[one[is_crossing]], lines[other[is_crossing]])
    points = np.unique(points_of(shapely.get_coordinates(met)))
    shapes = shapely.points(xy_of(points))
    earlier, later = shapely.STRtree(shapes).query(shapes, "dwithin", distance=slack / 2)
    return np.delete(points, later[earlier < later])


def _of_distinct(source: Source, points: Array, keys: Int64s) -> Pieces:
    tails, heads = np.divmod(keys, len(points))
    index, slack = shapely.STRtree(lines_of(points, keys)), _FIRST_SLACK * abs(xy_of(points)).max()
    for _ in range(_MOST_ROUNDS):
        pieces = _cut(points, tails, heads, index, slack)
        if not len(crossings := _crossings(source, pieces, slack)):
            return pieces
        points, slack = np.append(points, np.setdiff1d(crossings, points)), 1.5 * slack
    x, y = crossings[0].real, crossings[0].imag
    raise source.error(f"its lines lie too close to be told apart near ({x:.17g}, {y:.17g})")


def cut_where_they_meet(source: Source, points: Array, tails: Int64s, heads: Int64s) -> Pieces:
    """Takes distinct points, and at least one segment between two of them."""
    keys, same = np.unique(undirected(tails, heads, len(points)), return_inverse=True)
    cut = _of_distinct(source, points, keys)
    offsets = offsets_of(np.bincount(cut.segments))
    starts, sizes = offsets[same], np.diff(offsets)[same]
    segments, places = np.arange(len(tails)).repeat(sizes), ranges(starts, sizes)
    is_reversed = (tails > heads)[segments]
    places = np.where(is_reversed, (2 * starts + sizes - 1)[segments] - places, places)
    ends = np.where(
        is_reversed, (cut.heads[places], cut.tails[places]), (cut.tails[places], cut.heads[places])
    )
    return Pieces(cut.points, segments, *ends)
