"""The areas that straight segments enclose."""

from typing import NamedTuple, Self

import numpy as np
import shapely

from dyntree._base.arrays import NONE, Array, Bools, Int64s
from dyntree._binding.geometry import sweep
from dyntree._binding.graph import assign_signs
from dyntree._binding.parent_arrays import sum_down
from dyntree._formats.map.rings import points_of, run_starts, xy_of
from dyntree._planar.rotations import graph_of_drawing

# GEOS tests each hole against all the rings around it, so it gets only so many levels at once.
_LEVELS_AT_ONCE = 32


class Cells(NamedTuple):
    """The bounded areas that some lines enclose, with the darts that have each on their left."""

    polygons: Array
    tails: Array
    heads: Array
    cell_of_dart: Int64s
    is_on_shell: Bools

    @classmethod
    def of(cls, areas: Array) -> Self:
        polygons = shapely.orient_polygons(areas)
        rings, cell_of_ring = shapely.get_rings(polygons, return_index=True)
        xy, ring_of_point = shapely.get_coordinates(rings, return_index=True)
        points, at = points_of(xy), np.flatnonzero(ring_of_point[:-1] == ring_of_point[1:])
        ring = ring_of_point[at]
        is_on_shell = run_starts(cell_of_ring)[ring]
        return cls(polygons, points[at], points[at + 1], cell_of_ring[ring], is_on_shell)


def areas_between(lines: Array) -> Array:
    """The lines must meet only at their ends."""
    return np.asarray(shapely.get_parts(shapely.polygonize(lines)))


class Drawing:
    """Distinct segments between distinct points, both in order."""

    def __init__(self, points: Array, keys: Int64s) -> None:
        used, ends = np.unique(np.divmod(keys, max(len(points), 1)), return_inverse=True)
        self._points, self._ends = points[used], ends.reshape(2, -1).T.copy()
        self._swept = sweep(self._points, self._ends)

    @property
    def clash(self) -> complex | None:
        """A point where two segments meet, other than at an end of both."""
        return self._swept if isinstance(self._swept, complex) else None

    def lines(self) -> Array:
        return np.asarray(shapely.linestrings(xy_of(self._points[self._ends])))

    def _levels(self) -> Int64s:
        """Returns for each point how many other components lie around its own, or all zeros."""
        below = self._swept
        assert isinstance(below, np.ndarray)
        links = np.column_stack([self._ends, np.zeros(len(self._ends), np.int64)])
        groups = np.asarray(assign_signs(links, len(below))) // 2
        firsts = np.sort(np.unique(groups, return_index=True)[1])  # each is its westernmost point
        if len(firsts) <= _LEVELS_AT_ONCE:
            return np.zeros(len(below), np.int64)
        numbers = np.empty(len(below), np.int64)
        numbers[groups[firsts]] = np.arange(len(firsts))
        graph = graph_of_drawing(self._ends, xy_of(self._points)).with_faces()[0]
        assert graph.left is not None and graph.marks is not None
        eastward = np.argsort(graph.marks)[len(self._ends) :]
        # A component is as deep as the one below its first point, or one deeper if inside that.
        under = below[firsts]
        parents = np.where(under == NONE, NONE, numbers[groups[self._ends[under, 0]]])
        outer_faces = graph.left[graph.offsets[firsts + 1] - 1]
        levels = ((under != NONE) & (graph.left[eastward[under]] != outer_faces[parents])) * 1.0
        sum_down(parents, levels)
        return np.asarray(levels[numbers[groups]], np.int64)

    def cells(self) -> Cells:
        """There must be no clash."""
        lines, levels = self.lines(), self._levels()
        if levels.max(initial=0) < _LEVELS_AT_ONCE:
            return Cells.of(areas_between(lines))
        order, found = np.argsort(of_lines := levels[self._ends[:, 0]], kind="stable"), []
        of_lines = of_lines[order]
        for end in range(_LEVELS_AT_ONCE, of_lines[-1] + _LEVELS_AT_ONCE + 1, _LEVELS_AT_ONCE):
            # The next level comes too, since it makes the holes of the last.
            start, stop = of_lines.searchsorted([end - _LEVELS_AT_ONCE, end + 1])
            areas = areas_between(lines[order[start:stop]])
            corners = shapely.get_point(shapely.get_exterior_ring(areas), 0)
            places = self._points.searchsorted(points_of(shapely.get_coordinates(corners)))
            found.append(areas[levels[places] < end])
        return Cells.of(np.concatenate(found))
