"""The geometry under maps, beside shapely and beside exact arithmetic."""

import warnings
from fractions import Fraction

import geopandas
import numpy as np
import pytest
import shapely

from dyntree import planar
from dyntree._binding.geometry import near_pairs, sweep
from dyntree._formats.map import cells, subdivision
from dyntree._formats.map.cells import Drawing
from dyntree._formats.map.rings import lines_of, undirected


def drawing_parts(ends):
    points, numbers = np.unique(ends, return_inverse=True)
    tails, heads = numbers.reshape(-1, 2).T
    return points, np.unique(undirected(tails, heads, len(points))[tails != heads])


@pytest.mark.parametrize("scale", [1, 0.1, 1e90])
def test_segments_clash_where_shapely_says_so(scale):
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(600):
        corners = rng.integers(-3, 4, (rng.integers(1, 7), 2, 2)) @ [1, 1j]
        points, keys = drawing_parts(corners * scale)
        lines, clash = lines_of(points, keys), Drawing(points, keys).clash
        assert (clash is None) == (not len(keys) or shapely.multilinestrings(lines).is_simple)
        verdicts.add(clash is None)
        if clash is not None:
            distances = shapely.distance(lines, shapely.Point(clash.real, clash.imag))
            assert (distances < 1e-9 * scale).sum() >= 2
    assert verdicts == {True, False}


def test_a_point_that_misses_a_segment_by_the_last_bit_is_on_its_true_side():
    rng, sides = np.random.default_rng(1), set()
    for _ in range(500):
        start, end = complex(*rng.random(2)), complex(*rng.random(2)) + 3
        middle = start + (end - start) * rng.uniform(0.1, 0.9)
        (ax, ay), (bx, by), (cx, cy) = (
            map(Fraction, (p.real, p.imag)) for p in (start, end, middle)
        )
        is_above = (bx - ax) * (cy - ay) > (by - ay) * (cx - ax)
        below = sweep(np.array([start, middle, end]), np.array([[0, 2]]))
        assert below[1] == (0 if is_above else -1)
        sides.add(is_above)
    assert sides == {True, False}


@pytest.mark.parametrize("count", [0, 1, 5, 300])
def test_the_pairs_include_every_point_in_reach_and_none_far_beyond(count):
    rng = np.random.default_rng(count)
    points, starts, ends = (rng.integers(40, size=(n, 2)) @ [1, 1j] for n in (count, 200, 200))
    ends[:20], reaches = starts[:20], rng.choice([0, 1, 2.5], 200)
    lines = shapely.linestrings(np.stack([starts, ends], 1)[..., None].view(float))
    gaps = shapely.distance(lines[:, None], shapely.points(points.real, points.imag))
    is_found = np.zeros(gaps.shape, bool)
    is_found[near_pairs(points, starts, ends, reaches)] = True
    assert is_found[gaps <= reaches[:, None]].all()
    assert not is_found[gaps > 3 * reaches[:, None] + 1e-9].any()


def nested_boxes(rng):
    """Each lies inside an earlier one. Some touch a sibling at a corner."""
    boxes = [(0.0, 0.0, 2.0**30)]
    for x, y, size in boxes:
        for step in rng.permutation([1, 3, 5])[: rng.integers(1, 3) * (len(boxes) < 150)]:
            boxes.append((x + step * size / 8, y + rng.choice([1, 3, 5]) * size / 8, size / 4))
    boxes = [one for one in boxes if one[2] >= 1]
    return [shapely.box(x, y, x + size, y + size) for x, y, size in boxes]


@pytest.mark.parametrize("levels", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_cells_are_the_same_when_they_are_found_some_levels_at_a_time(monkeypatch, levels, seed):
    monkeypatch.setattr(cells, "_LEVELS_AT_ONCE", levels)
    boxes = nested_boxes(np.random.default_rng(seed))
    lines = shapely.get_parts(shapely.union_all(shapely.get_exterior_ring(boxes)))
    xy, owners = shapely.get_coordinates(lines, return_index=True)
    ends = np.stack([xy[:-1], xy[1:]], 1)[owners[:-1] == owners[1:]] @ [1, 1j]
    drawing = Drawing(*drawing_parts(ends))
    assert drawing._levels().max() > levels
    found, expected = drawing.cells().polygons, cells.areas_between(drawing.lines())
    assert sorted(shapely.to_wkb(shapely.normalize(found))) == sorted(
        shapely.to_wkb(shapely.normalize(expected))
    )


@pytest.mark.parametrize("seed", range(30))
def test_regions_get_the_same_cells_by_their_borders_as_by_tests_of_points(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    shapes = [shapely.box(x, y, x + 2, y + 2) for x in range(0, 8, 2) for y in range(0, 8, 2)]
    for x, y, size in rng.integers(1, 7, (seed % 4, 3)) / [1, 1, 2]:
        hole = [shapely.box(x + 0.1, y + 0.1, x + 0.3, y + 0.3).exterior] * (seed % 2)
        shapes.append(shapely.Polygon(shapely.box(x, y, x + size, y + size).exterior, hole))
    shapes = [one.reverse() if rng.random() < 0.5 else one for one in [*shapes, shapes[seed % 16]]]
    frame = geopandas.GeoDataFrame(geometry=shapes, crs=3857)

    def outcome():
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            written = planar.to_geopandas(planar.from_geopandas(frame, repair=True))
        return written.geometry.normalize().to_wkt().tolist(), [str(one.message) for one in said]

    by_borders = outcome()
    monkeypatch.setattr(subdivision, "_plain_claims", lambda *_: (np.zeros(0, np.int64),) * 2)
    assert outcome() == by_borders
