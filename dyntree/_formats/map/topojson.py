"""TopoJSON: geometries whose rings are lists of shared arcs."""

import reprlib
from itertools import chain
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s, ranges, starts_of
from dyntree._formats.common.json_text import load_document
from dyntree._formats.common.source import Source
from dyntree._formats.map.building import MapBuilder
from dyntree._formats.map.crs import of_geojson
from dyntree._formats.map.features import (
    Features,
    as_object,
    lengths_of,
    read_positions,
)
from dyntree._formats.map.rings import LARGEST_COORDINATE, points_of, xy_of
from dyntree._planar.embedding import Embedding


def _geometries(source: Source, topology: dict[str, Any], name: str | None) -> list[Any]:
    objects = topology.get("objects")
    if not isinstance(objects, dict) or not objects:
        raise source.error("it has no 'objects', which a TopoJSON topology must have")
    listed = ", ".join(map(repr, objects))
    if name is None and len(objects) > 1:
        raise source.error(f"it has the objects {listed}; choose one with object=")
    if name is not None and name not in list(objects):
        raise source.error(f"it has no object {name!r} (its objects are: {listed})")
    chosen = next(iter(objects.values())) if name is None else objects[name]
    if not isinstance(chosen, dict) or chosen.get("type") != "GeometryCollection":
        return [chosen]
    if not isinstance(geometries := chosen.get("geometries"), list):
        raise source.error(f"'geometries' must be a list, not {reprlib.repr(geometries)}")
    return geometries


def _dequantized(source: Source, transform: Any, steps: Array, sizes: Int64s) -> Array:
    """Each position of an arc is relative to the one before it."""
    keys = ("scale", "translate")
    if not isinstance(transform, dict) or not all(key in transform for key in keys):
        raise source.error("'transform' must be an object with 'scale' and 'translate'")
    scale, translate = xy_of(
        read_positions(
            [[transform[key]] for key in keys],
            lambda index, cause: source.error(f"the transform's {keys[index]!r}: {cause}"),
        )
    )
    starts = starts_of(sizes)
    if np.array_equal(steps, steps.round()) and abs(steps).sum() < 2**53:  # so sums are exact
        totals = np.append(0, np.cumsum(steps))
        points = totals[1:] - np.repeat(totals[starts], sizes)
    else:
        points = np.concatenate([np.cumsum(arc) for arc in np.split(steps, starts[1:])])
    xy = xy_of(points) * scale + translate
    if np.any(abs(xy) > LARGEST_COORDINATE):
        raise source.error(f"the transform gives a coordinate beyond {LARGEST_COORDINATE}")
    return points_of(xy)


def _arcs(source: Source, topology: dict[str, Any]) -> tuple[Array, Int64s]:
    """The points of all arcs, end to end, and how many each has."""
    if not isinstance(arcs := topology.get("arcs"), list):
        raise source.error(f"'arcs' must be a list, not {reprlib.repr(arcs)}")
    for index, arc in enumerate(arcs):
        if not isinstance(arc, list):
            raise source.error(f"arc {index} must be a list, not {reprlib.repr(arc)}")
    points = read_positions(arcs, lambda index, cause: source.error(f"arc {index}: {cause}"))
    sizes = lengths_of(arcs)
    if (transform := topology.get("transform")) is not None:
        points = _dequantized(source, transform, points, sizes)
    return points, sizes


def _arc_indexes(features: Features, count: int) -> Int64s:
    for ring, indexes in enumerate(features.rings):
        for index in indexes:
            if type(index) is not int or not -count <= index < count:
                cause = f"{reprlib.repr(index)} is not the index of one of the {count:,} arcs"
                raise features.ring_error(ring, cause)
    return np.fromiter(chain.from_iterable(features.rings), np.int64)


def read(
    source: Source,
    building: dict[str, Any],
    *,
    object: str | None = None,
    tolerance: float | None = None,
    cut_antimeridian: bool | None = None,
    repair: bool = False,
    encoding: str | None = None,
) -> Embedding:
    features = Features(MapBuilder(source, building, cut_antimeridian, tolerance, repair), "arcs")
    topology = as_object(source, load_document(source, source.utf8(encoding)))
    for geometry in _geometries(source, topology, object):
        features.add({} if geometry is None else geometry, geometry)
    points, arc_sizes = _arcs(source, topology)
    features.note_heights(topology["arcs"])
    indexes = _arc_indexes(features, len(arc_sizes))
    # The index ~i means arc i backwards. Those are laid after the forward ones, last arc first.
    points, arc_sizes = np.append(points, points[::-1]), np.append(arc_sizes, arc_sizes[::-1])
    sizes = arc_sizes[indexes]
    source.limit_expansion(int(sizes.sum()) * points.itemsize)
    corners = points[ranges(starts_of(arc_sizes)[indexes], sizes)]
    ring_of_arc = np.repeat(np.arange(len(features.rings)), lengths_of(features.rings))
    return features.build(corners, np.repeat(ring_of_arc, sizes), of_geojson(topology.get("crs")))
