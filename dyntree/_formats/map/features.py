"""What reading GeoJSON and TopoJSON have in common: features, their rings, and positions."""

import reprlib
from collections.abc import Callable, Iterator
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._errors import FormatError
from dyntree._formats.common.source import Source
from dyntree._formats.map.building import HEIGHTS_DROPPED, PARTS_DROPPED, MapBuilder
from dyntree._formats.map.properties import gather_properties
from dyntree._formats.map.rings import LARGEST_COORDINATE, Rings, points_of
from dyntree._planar.embedding import Embedding

_WITHOUT_AREA = (None, "Point", "MultiPoint", "LineString", "MultiLineString")


def as_object(source: Source, document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise source.error(f"a map is a JSON object, not {reprlib.repr(document)}")
    return document


def lengths_of(lists: list[list[Any]]) -> Int64s:
    return np.fromiter(map(len, lists), np.int64, len(lists))


def _points_if_sound(positions: list[Any]) -> Array | None:
    if set(map(type, positions)) - {list} or min(map(len, positions), default=2) < 2:
        return None
    numbers = list(chain.from_iterable(map(itemgetter(0, 1), positions)))
    if set(map(type, numbers)) - {int, float}:
        return None
    try:
        xy = np.array(numbers, np.float64).reshape(-1, 2)
    except OverflowError:
        return None
    return points_of(xy) if np.all(abs(xy) <= LARGEST_COORDINATE) else None


def _fault_of(position: Any) -> str | None:
    if not isinstance(position, list) or len(position) < 2 or isinstance(position[0], list):
        return "stands where a position [x, y] should"
    if {type(number) for number in position[:2]} - {int, float}:
        return "has a coordinate that is not a number"
    if not all(abs(number) <= LARGEST_COORDINATE for number in position[:2]):
        return f"has a coordinate that is not finite, or is beyond {LARGEST_COORDINATE}"
    return None


def read_positions(lines: list[list[Any]], error: Callable[[int, str], FormatError]) -> Array:
    """The points of all the lines, end to end. `error` is given the line's index and a cause."""
    if (points := _points_if_sound(list(chain.from_iterable(lines)))) is not None:
        return points
    raise next(
        error(index, f"{reprlib.repr(position)} {fault}")
        for index, line in enumerate(lines)
        for position in line
        if (fault := _fault_of(position))
    )


class Features:
    """A file's features, whose rings are still lists of positions or of arcs."""

    def __init__(self, builder: MapBuilder, member: str) -> None:
        """`member` is the key under which a geometry has its rings."""
        self._builder, self._source, self._member = builder, builder.source, member
        self._features: list[dict[str, Any]] = []
        self._polygon_of_ring: list[int] = []
        self._region_of_polygon: list[int] = []
        self.rings: list[list[Any]] = []

    def _error(self, cause: str) -> FormatError:
        return self._source.error(f"feature {len(self._features)}: {cause}")

    def ring_error(self, ring: int, cause: str) -> FormatError:
        region = self._region_of_polygon[self._polygon_of_ring[ring]]
        return self._source.error(f"feature {region}: {cause}")

    def _list(self, value: Any, what: str) -> list[Any]:
        if not isinstance(value, list):
            raise self._error(f"{what} must be a list, not {reprlib.repr(value)}")
        return value

    def _polygons(self, geometry: Any) -> Iterator[Any]:
        waiting, kinds = [geometry], set[bool]()
        while waiting:
            if (geometry := waiting.pop()) is None:
                continue
            if not isinstance(geometry, dict):
                raise self._error(f"a geometry must be an object, not {reprlib.repr(geometry)}")
            kind = geometry.get("type")
            if kind == "GeometryCollection":
                waiting += reversed(self._list(geometry.get("geometries"), "'geometries'"))
            elif kind in ("Polygon", "MultiPolygon"):
                parts = self._list(geometry.get(self._member), f"a {kind}'s {self._member!r}")
                yield from [parts] if kind == "Polygon" else parts
                kinds.add(True)
            elif kind not in _WITHOUT_AREA or (kind is None and geometry.get(self._member)):
                raise self._error(f"{reprlib.repr(kind)} is not a type of geometry")
            else:
                kinds.add(False)
        self._builder.notes += [PARTS_DROPPED] * (len(kinds) > 1)

    def add(self, feature: Any, geometry: Any) -> None:
        if not isinstance(feature, dict):
            raise self._error(f"it must be an object, not {reprlib.repr(feature)}")
        if not isinstance(properties := feature.get("properties") or {}, dict):
            raise self._error(f"'properties' must be an object, not {reprlib.repr(properties)}")
        for polygon in self._polygons(geometry):
            for ring in self._list(polygon, "a polygon"):
                self.rings.append(self._list(ring, "a ring"))
                self._polygon_of_ring.append(len(self._region_of_polygon))
            self._region_of_polygon.append(len(self._features))
        self._features.append(feature)

    def note_heights(self, lines: list[list[Any]]) -> None:
        """Of positions that have been read."""
        if max(map(len, chain.from_iterable(lines)), default=2) > 2:
            is_raised = any(any(position[2:]) for position in chain.from_iterable(lines))
            self._builder.notes += [HEIGHTS_DROPPED] * is_raised

    def build(self, corners: Array, ring_of_corner: Int64s, crs: str | None) -> Embedding:
        owners = (
            np.array(one, np.int64) for one in (self._polygon_of_ring, self._region_of_polygon)
        )
        properties = gather_properties(self._source, self._features)
        return self._builder.build(Rings(corners, ring_of_corner, *owners), properties, crs)
