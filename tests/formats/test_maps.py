"""GeoJSON, TopoJSON and regions."""

import contextlib
import io
import itertools
import json
import random
import warnings

import numpy as np
import pytest
import shapely
from places import PUBLIC_FILES
from shapely.geometry import shape

import dyntree
from dyntree import planar
from dyntree._formats.map.shapes import region_polygons
from dyntree.planar import Embedding


def closed(*corners):
    return [list(corner) for corner in (*corners, corners[0])]


def box(west, south, east, north):
    return closed((west, south), (east, south), (east, north), (west, north))


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def multipolygon(*shells):
    return {"type": "MultiPolygon", "coordinates": [[shell] for shell in shells]}


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def read(document, format="geojson", **options):
    text = document if isinstance(document, str) else json.dumps(document)
    embedding = planar.read(io.BytesIO(text.encode()), format, **options)
    embedding.check()
    return embedding


def map_of(*geometries, **options):
    return read(collection(*(feature(one, n=n) for n, one in enumerate(geometries))), **options)


def written(embedding):
    file = io.BytesIO()
    planar.write(embedding, file, "geojson")
    return file.getvalue().decode()


def exported(embedding):
    """The features with an area, and their shapes, which must be valid and wound by RFC 7946."""
    features = json.loads(written(embedding), parse_constant=pytest.fail)["features"]
    features = [one for one in features if one["geometry"] is not None]
    shapes = np.array([shape(one["geometry"]) for one in features], object)
    assert shapely.is_valid(shapes).all()
    assert shapely.equals_exact(shapes, shapely.orient_polygons(shapes)).all()
    return features, shapes


def areas(embedding):
    return shapely.area(exported(embedding)[1]).tolist()


def pairs(embedding):
    return planar.region_adjacency(embedding).tolist()


def counts(embedding):
    return embedding.num_vertices, embedding.num_edges, embedding.num_faces


RING = polygon(box(0, 0, 3, 3), box(1, 1, 2, 2))
CORE = polygon(box(1, 1, 2, 2))
# Geometries, the pairs that are adjacent, and how many faces each region has.
CLEAN_MAPS = {
    "neighbours": ([polygon(box(0, 0, 1, 1)), polygon(box(1, 0, 2, 1))], [[0, 1]], [1, 1]),
    "islands": ([multipolygon(box(0, 0, 1, 1), box(2, 0, 3, 1))], [], [2]),
    "enclave": ([RING, CORE], [[0, 1]], [2, 1]),
    "lake": ([RING], [], [2]),
    "island in a lake": ([RING, polygon(box(1.25, 1.25, 1.75, 1.75))], [], [2, 1]),
    "counter-enclave": (
        [
            {
                "type": "MultiPolygon",
                "coordinates": [[box(0, 0, 5, 5), box(1, 1, 4, 4)], [box(2, 2, 3, 3)]],
            },
            polygon(box(1, 1, 4, 4), box(2, 2, 3, 3)),
        ],
        [[0, 1]],
        [3, 2],
    ),
    "touch at a point": ([polygon(box(0, 0, 1, 1)), CORE], [], [1, 1]),
    "hole touching its shell": (
        [polygon(box(0, 0, 4, 4), closed((2, 0), (3, 2), (1, 2)))],
        [],
        [1],
    ),
    "parts round a gap": (
        [multipolygon(box(1, 0, 2, 1), box(0, 1, 1, 2), box(2, 1, 3, 2), box(1, 2, 2, 3))],
        [],
        [4],
    ),
    "T-junction": (
        [polygon(box(0, 0, 1, 2)), polygon(box(1, 0, 2, 1)), polygon(box(1, 1, 2, 3))],
        [[0, 1], [0, 2], [1, 2]],
        [1, 1, 1],
    ),
    "band round the world": ([polygon(box(-180, -60, 180, 60))], [], [1]),
    "wide box": ([polygon(box(-175, 0, 175, 10))], [], [1]),
    "cap closed at the pole": (
        [polygon(closed((-180, -90), (180, -90), (180, -80), (0, -70), (-180, -80)))],
        [],
        [1],
    ),
}


@pytest.mark.parametrize("building", [{}, {"renumber": True, "strategy": "bfs"}])
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("name", CLEAN_MAPS)
def test_clean_maps_come_back_unchanged(name, mirrored, building):
    geometries, adjacent, face_counts = CLEAN_MAPS[name]
    given = [shape(one).reverse() if mirrored else shape(one) for one in geometries]
    embedding = map_of(*(one.__geo_interface__ for one in given), **building)
    assert pairs(embedding) == adjacent
    assert list(embedding.face_columns) == ["region", "n"]
    for region, count in enumerate(face_counts):
        faces = embedding.find_faces(region=region)
        assert embedding.face_columns["n"][faces].tolist() == [region] * count
    assert shapely.equals(exported(embedding)[1], given).all()
    assert shapely.equals(exported(read(written(embedding)))[1], given).all()
    regions, shapes = region_polygons(embedding.snapshot())
    assert regions.tolist() == list(range(len(given)))
    assert shapely.equals(shapes, given).all()


@pytest.mark.parametrize("share", [0.1, 1 / 3, 0.7, 0.9])
def test_a_junction_that_rounding_put_off_its_line(share):
    start, end = np.array([0.1, 0.2]), np.array([7.3, 3.1])
    junction = start + share * (end - start)
    embedding = map_of(
        polygon(closed(start, end, (0, 5))), polygon(closed(start, (7, 0), end, junction))
    )
    assert (counts(embedding), pairs(embedding)) == ((5, 6, 3), [[0, 1]])


def test_corners_that_differ_by_rounding_are_one():
    starts = [step * 0.1 for step in range(-6, 6)]
    embedding = map_of(*(polygon(box(x, y, x + 0.1, y + 0.1)) for x in starts for y in starts))
    assert (embedding.num_vertices, len(pairs(embedding))) == (13 * 13, 2 * 12 * 11)


def test_a_real_gap_stays_open():
    with pytest.warns(UserWarning, match="apart by only 1e-12"):
        assert pairs(map_of(polygon(box(0, 0, 1, 1)), polygon(box(1 + 1e-12, 0, 2, 1)))) == []


@pytest.mark.parametrize(
    ("geometries", "warning", "expected"),
    [
        ([polygon(closed((0, 0), (2, 0), (5, 0), (2, 0), (2, 2), (0, 2)))], "invalid", [4]),
        ([polygon(closed((0, 0), (2, 2), (2, 0), (0, 2)))], "invalid rings .* feature 0", [2]),
        ([polygon(box(1, 1, 2, 2), box(0, 0, 3, 3))], "invalid", [8]),
        ([polygon(box(0, 0, 1, 1), closed((0, 0), (1, 1)))], "invalid", [1]),
        ([polygon(box(0, 0, 3, 3)), CORE], "overlaps .* features 0, 1", [8, 1]),
        ([polygon(box(0, 0, 2, 1)), polygon(box(1, 0, 4, 1))], "overlaps", [2, 2]),
        ([RING, CORE, CORE], "overlaps .* 1, 2; .*no faces, for feature 2", [8, 1]),
        ([polygon(closed((0, 0), (1, 1), (2, 2)))], "no faces, for feature 0", []),
        ([polygon(), polygon([]), polygon([[0, 0]])], "no faces, for features 0, 1, 2", []),
    ],
)
def test_faults_are_repaired_with_one_warning(geometries, warning, expected):
    with pytest.warns(UserWarning, match=warning) as caught:
        embedding = map_of(*geometries, repair="overlaps" in warning)
    assert (len(caught), areas(embedding)) == (1, expected)


@pytest.mark.parametrize("seed", range(20))
def test_scribbles_become_a_subdivision(seed):
    rng = np.random.default_rng(seed)
    rings = rng.integers(0, 7, (4, 6, 2)) * [1, 0.1][seed % 2]
    with pytest.warns(UserWarning, match="invalid|overlaps"):
        embedding = map_of(*(polygon(ring.tolist()) for ring in rings), repair=True)
    shapes, probes = exported(embedding)[1], rng.uniform(0, rings.max(), (300, 2))
    is_covered = np.any([shapely.contains_xy(shapely.Polygon(one), probes) for one in rings], 0)
    assert np.array_equal(sum(shapely.contains_xy(one, probes) for one in shapes), is_covered)


def test_features_without_area_keep_their_indexes():
    point = {"type": "Point", "coordinates": [9, 9]}
    mixed = {"type": "GeometryCollection", "geometries": [point, CORE]}
    with pytest.warns(UserWarning, match="no faces, for features 0, 2"):
        embedding = map_of(None, RING, point, mixed)
    assert pairs(embedding) == [[1, 3]]
    assert embedding.attrs.pop("other_geometry") == {"2": [point], "3": [point]}
    assert [one["properties"] for one in exported(embedding)[0]] == [{"n": 1}, {"n": 3}]
    every = json.loads(written(embedding))["features"]
    assert [(one["properties"]["n"], one["geometry"] is None) for one in every] == [
        (0, True),
        (1, False),
        (2, True),
        (3, False),
    ]


def test_bare_unclosed_raised_and_empty():
    raised = polygon([[0, 0, 5], [2, 0, 6], [2, 0, None], [0, 1, 8]])
    assert areas(read(raised)) == areas(read(feature(raised))) == [1]
    empty = read(collection())
    assert (areas(empty), planar.region_adjacency(empty).shape) == ([], (0, 2))


ASTRIDE = closed((170, 0), (178, 1), (-178, 3), (-170, 0), (-170, 9), (-178, 7), (178, 5), (170, 9))


def test_rings_are_cut_at_the_antimeridian():
    above = closed((178, 5), (-178, 7), (-178, 20.1), (178, 20.1))
    embedding = map_of(polygon(ASTRIDE), polygon(above))
    assert pairs(embedding) == [[0, 1]]
    shapes = exported(embedding)[1]
    assert shapely.area(shapes).tolist() == pytest.approx([120, 4 * 14.1])
    added = {(x, y) for x in (-180, 180) for y in (2, 6, 20.1)}
    assert set(map(tuple, shapely.get_coordinates(shapes))) == {
        *map(tuple, ASTRIDE + above),
        *added,
    }


@pytest.mark.parametrize("north", [1, -1])
def test_a_ring_round_a_pole_becomes_a_cap(north):
    coast = [(-175, 80), (-90, 70), (0, 85), (90, 70), (175, 80)]
    (cap,) = exported(map_of(polygon([(x, y * north) for x, y in coast])))[1]
    assert cap.contains(shapely.Point(179, 89 * north))
    assert not cap.contains(shapely.Point(0, 84 * north))


def test_the_cut_can_be_forced_or_forbidden():
    assert areas(map_of(polygon(box(-170, 0, 170, 1)), cut_antimeridian=True)) == [20]
    with pytest.warns(UserWarning, match="invalid"):
        assert areas(map_of(polygon(ASTRIDE), cut_antimeridian=False))[0] > 1000
    with pytest.warns(UserWarning, match="invalid"):  # these are not degrees
        assert areas(map_of(polygon(ASTRIDE), polygon(box(0, 100, 1, 101))))[0] > 1000


def test_properties_survive_a_round_trip():
    first = {"region": "North", "region_": 1, "id": 7, "boundary": "yes", "name": "Åland \ud800"}
    second = {"count": 2**62, "share": 0.1, "coastal": False, "name": ""}
    embedding = read(collection(feature(RING, **first) | {"id": "a"}, feature(CORE, **second)))
    assert embedding.face_columns["region"][embedding.find_faces(region_="North")].tolist() == [
        0,
        0,
    ]
    assert embedding.face_columns["count"].dtype == np.int64
    assert embedding.face_columns["region"].indexed
    for one in (embedding, read(written(embedding))):
        features = exported(one)[0]
        assert [own.get("id") for own in features] == ["a", None]
        assert features[0]["properties"] == first | {"name": "Åland \\ud800"}
        assert features[1]["properties"] == second


def test_nested_mixed_and_non_finite_properties():
    embedding = read(
        collection(
            feature(RING, tags={"a": [1]}, code=1, size=float("nan"), nothing=None),
            feature(CORE, code="B", size=float("inf")),
        )
    )
    core = embedding.find_faces(code="B")[0]
    assert embedding.face_columns["code"].dtype == "json" and "properties" not in embedding.attrs
    assert embedding.face_columns["region"][core] == 1
    with pytest.warns(UserWarning, match="those of 'size' are written as null"):
        features = exported(embedding)[0]
    assert [one["properties"] for one in features] == [
        {"tags": {"a": [1]}, "code": 1, "nothing": None},
        {"code": "B", "size": None, "nothing": None},
    ]


@pytest.mark.filterwarnings("ignore:.*no faces")
@pytest.mark.parametrize("seed", range(10))
def test_random_properties_survive_a_round_trip(seed):
    rng = np.random.default_rng(seed)
    values = [1, 2**53 + 1, 2**70, 0.5, True, "", "1", "null", [], [1, None], {"b": {"a": "é"}}]
    rows = [{}, {}, {}]
    for key in "id", "name", "region", "a", "A":
        own = rng.choice(len(values), rng.integers(1, 4))
        for row in rows:
            row[key] = values[rng.choice(own)]
    shapes = RING, None, CORE
    embedding = read(
        collection(*(feature(one, **row) for one, row in zip(shapes, rows, strict=True)))
    )
    assert [one["properties"] for one in json.loads(written(embedding))["features"]] == rows


def test_names_of_mixed_types_are_found_as_texts():
    embedding = read(collection(feature(RING, name="Utah"), feature(CORE, name=1984)))
    assert embedding.face_columns["name"].dtype is str and len(embedding.find_faces(name="1984"))
    assert [one["properties"]["name"] for one in exported(embedding)[0]] == ["Utah", 1984]


def test_a_nan_among_texts_is_unset():
    embedding = read(collection(feature(RING, name="a"), feature(CORE, name=float("nan"))))
    assert embedding.face_columns["name"].dtype is str
    assert [one["properties"] for one in exported(embedding)[0]] == [{"name": "a"}, {}]


def test_an_overlap_is_refused_with_what_settles_it():
    jumping, middle = polygon(box(-179, 0, 179, 1)), polygon(box(-80, 0, 80, 1))
    with pytest.raises(dyntree.FormatError, match="overlap") as caught:
        map_of(jumping, middle)
    assert [one.get("cut_antimeridian") for one in caught.value.suggestions] == [True, None]
    assert caught.value.suggestions[1]["repair"]
    assert areas(map_of(jumping, middle, cut_antimeridian=True)) == [2, 160]


def topology(arcs, *geometries, **members):
    objects = {"land": {"type": "GeometryCollection", "geometries": list(geometries)}}
    return {"type": "Topology", "arcs": arcs, "objects": objects, **members}


ARCS = [[[1, 0], [1, 1]], [[1, 1], [0, 1], [0, 0], [1, 0]], [[1, 0], [3, 0], [3, 1], [1, 1]]]
WEST = {"type": "Polygon", "arcs": [[0, 1]], "id": 5, "properties": {"name": "West"}}
EAST = {"type": "MultiPolygon", "arcs": [[[2, -1]]]}


@pytest.mark.parametrize("step", [None, 1, 0.25])
def test_topojson(step):
    document = topology(ARCS, WEST, EAST)
    if step:
        arcs = [(np.diff(arc, axis=0, prepend=[[2, 4]]) * [2, 1] * step).tolist() for arc in ARCS]
        transform = {"scale": [0.5 / step, 1 / step], "translate": [2, 4]}
        document = topology(arcs, WEST, EAST, transform=transform)
    embedding = read(document, "topojson")
    features, shapes = exported(embedding)
    assert pairs(embedding) == [[0, 1]]
    assert shapely.equals(shapes, [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 3, 1)]).all()
    assert (features[0]["id"], features[0]["properties"]) == (5, {"name": "West"})


def test_topojson_objects():
    document = topology(ARCS, WEST)
    document["objects"]["border"] = {"type": "LineString", "arcs": [0]}
    assert areas(read(document, "topojson")) == [1]
    del document["objects"]["border"]
    document["objects"]["east"] = EAST
    assert areas(read(document, "topojson", object="east")) == [2]
    for options in ({}, {"object": "sea"}):
        with pytest.raises(dyntree.FormatError, match="'land', 'east'"):
            read(document, "topojson", **options)


def second_is(geometry):
    return collection(feature(CORE), feature(geometry))


DEEP = "[" * 200_000 + "]" * 200_000  # beyond the json module of any Python


@pytest.mark.parametrize(
    ("format", "document", "cause"),
    [
        ("geojson", json.dumps(second_is(CORE))[:-9], "line 1: .*not valid JSON"),
        ("geojson", [], "a JSON object"),
        ("geojson", {}, "no 'type'"),
        ("geojson", {"type": "FeatureCollection"}, "'features' must be a list"),
        ("geojson", collection(7), "feature 0: it must be an object"),
        ("geojson", feature(CORE) | {"properties": [1]}, "feature 0: 'properties' must be"),
        ("geojson", topology(ARCS, WEST), "it is TopoJSON"),
        ("geojson", second_is("POINT (1 2)"), "feature 1: a geometry must be an object"),
        ("geojson", second_is({"type": "Circle"}), "feature 1: 'Circle' is not a type"),
        ("geojson", second_is({"type": "Polygon"}), "feature 1: .*'coordinates' must be a list"),
        ("geojson", second_is(polygon([[0, "1"]])), "feature 1: .*not a number"),
        ("geojson", second_is(polygon([[0, True]])), "feature 1: .*not a number"),
        ("geojson", second_is(polygon([[0, float("nan")]])), "feature 1: .*not finite"),
        ("geojson", second_is(polygon([[0, 10**400]])), "feature 1: .*not finite"),
        ("geojson", second_is(polygon([[0]])), "feature 1: .*where a position"),
        ("geojson", second_is(polygon(*box(0, 0, 1, 1))), "feature 1: .*where a position"),
        ("geojson", second_is(polygon([box(0, 0, 1, 1)])), "feature 1: .*where a position"),
        ("geojson", json.dumps(polygon("?")).replace('"?"', DEEP), "feature 0: .*a position"),
        (
            "geojson",
            json.dumps(feature(CORE, a="?")).replace('"?"', DEEP),
            "'a' is nested too deeply",
        ),
        ("topojson", second_is(CORE), "no 'objects'"),
        ("topojson", topology(None, WEST), "'arcs' must be a list"),
        ("topojson", topology([*ARCS, 3], WEST), "arc 3 must be a list"),
        ("topojson", topology([*ARCS, [[0, None]]], WEST), "arc 3: .*not a number"),
        ("topojson", topology(ARCS[:2], WEST, EAST), "feature 1: 2 is not the index"),
        ("topojson", topology(ARCS, WEST | {"arcs": [[-4]]}), "feature 0: -4 is not the index"),
        ("topojson", topology(ARCS, WEST | {"arcs": [[[0]]]}), "feature 0: .* is not the index"),
        ("topojson", topology(ARCS, WEST | {"arcs": [0]}), "feature 0: a ring must be a list"),
        ("topojson", topology(ARCS, WEST, transform={"scale": [1, 1]}), "'translate'"),
        ("topojson", topology(ARCS, WEST, transform={"scale": 1, "translate": 0}), "'scale': 1"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_bad_input(format, document, cause):
    with pytest.raises(dyntree.FormatError, match=f"^the input.*{cause}"):
        read(document, format)


def test_merging_an_enclave_leaves_no_trace():
    for a, b in ((0, 1), (1, 0)):
        embedding = map_of(RING, CORE)
        planar.merge_regions(embedding, a, b, others="first")
        embedding.check()
        assert (counts(embedding), areas(embedding)) == ((4, 4, 2), [9])
        assert exported(embedding)[0][0]["properties"] == {"n": a}


def test_merging_a_border_in_two_pieces_makes_an_enclave():
    cup = closed((0, 0), (3, 0), (3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2))
    embedding = map_of(polygon(cup), polygon(box(0, 2, 3, 3)), CORE)
    planar.merge_regions(embedding, 0, 1, others="first")
    assert (embedding.num_components, pairs(embedding), areas(embedding)) == (2, [[0, 2]], [8, 1])


def test_merging_regions_that_are_apart_unsets_what_a_lacks():
    embedding = read(collection(feature(CORE, a=1), feature(polygon(box(5, 5, 6, 6)), b="x")))
    planar.merge_regions(embedding, 0, 1, others="first")
    assert (counts(embedding), areas(embedding)) == ((8, 8, 4), [2])
    assert len(embedding.find_faces(a=1)) == 2
    assert not embedding.face_columns["b"].is_set(embedding.faces()).any()


def test_merging_across_parallel_edges():
    embedding = Embedding.from_darts([0, 5, 10], [9, 8, 7, 6, 5, 4, 3, 2, 1, 0])
    darts = [embedding.first_dart(0)]
    for _ in range(4):
        darts.append(embedding.next_dart(darts[-1]))
    embedding.add_face_column("region", np.int64)[embedding.dart_face(darts)] = [0, 1, 0, 0, 2]
    planar.merge_regions(embedding, 0, 1, others="first")
    embedding.check()
    assert (counts(embedding), pairs(embedding)) == ((2, 3, 3), [[0, 2]])


def test_merging_across_a_loop():
    embedding = Embedding.from_darts([0, 2], [1, 0])
    embedding.add_face_column("region", np.int64)[embedding.faces()] = [0, 1]
    planar.merge_regions(embedding, 1, 0)
    assert counts(embedding) == (0, 0, 0)


def test_a_merge_is_all_or_nothing(monkeypatch):
    embedding = map_of(RING, CORE)
    before = written(embedding)
    for a, b, cause in ((0, 2, "no region 2"), (2**70, 0, "no region"), (1, 1, "with itself")):
        with pytest.raises(dyntree.InvalidEditError, match=cause):
            planar.merge_regions(embedding, a, b, others="first")
    with pytest.raises(dyntree.ReadOnlyError):
        planar.merge_regions(embedding.snapshot(), 0, 1)
    monkeypatch.setattr(Embedding, "remove_vertex", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        planar.merge_regions(embedding, 0, 1, others="first")
    assert written(embedding) == before


def test_only_a_map_has_regions():
    with pytest.raises(ValueError, match="not a map"):
        planar.region_adjacency(Embedding())
    with pytest.raises(dyntree.InvalidEditError, match="not a map"):
        planar.merge_regions(Embedding(), 0, 1)


def assert_is_grid(embedding, grid):
    sides = [
        (own, grid.get(cell))
        for (x, y), own in grid.items()
        for cell in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
    ]
    adjacent = {(a, b) for a, b in sides if b is not None and a < b}
    assert pairs(embedding) == sorted(map(list, adjacent))
    assert embedding.num_edges == sum(b is None or a < b for a, b in sides)
    assert embedding.degree(embedding.vertices()).min() >= 2
    features, shapes = exported(embedding)
    regions = sorted(set(grid.values()))
    assert [one["properties"]["n"] for one in features] == regions
    assert shapely.equals(shapes, [shapely.union_all(squares(grid, one)) for one in regions]).all()


def squares(grid, region):
    return [shapely.box(x, y, x + 1, y + 1) for (x, y), own in grid.items() if own == region]


@pytest.mark.parametrize("seed", range(25))
def test_random_grids_against_a_model(seed):
    rng, count = random.Random(seed), 2 + seed % 5
    cells = [cell for cell in itertools.product(range(8), repeat=2) if rng.random() < 0.9]
    rng.shuffle(cells)
    grid = {cell: rng.choice([0, rng.randrange(count)]) for cell in cells}
    grid.update(zip(cells, range(count), strict=False))
    join = shapely.union_all if seed % 2 else shapely.MultiPolygon
    geometries = [join(squares(grid, region)).__geo_interface__ for region in range(count)]
    embedding = map_of(*geometries, renumber=seed % 3 == 0)
    assert_is_grid(embedding, grid)
    for _ in range(count - 1):
        a, b = rng.sample(sorted(set(grid.values())), 2)
        planar.merge_regions(embedding, a, b, others="first")
        grid = {cell: a if own == b else own for cell, own in grid.items()}
        embedding.check()
        assert_is_grid(embedding, grid)


SQUARE = {"x": [0.1, 1.1, 1.1, 0.1], "y": [0.0, 0.0, 1 / 3, 1 / 3]}


@pytest.mark.parametrize("faces", [[[0, 1, 2], [0, 2, 3]], [[2, 1, 0], [3, 2, 0]]])
def test_a_mesh_is_written_face_by_face(faces):
    mesh = Embedding.from_faces(faces, vertex_columns=SQUARE, face_columns={"region": ["a", "b"]})
    features, shapes = exported(mesh)
    assert [one["properties"] for one in features] == [{"region": "a"}, {"region": "b"}]
    xy = np.transpose([SQUARE["x"], SQUARE["y"]])
    assert shapely.equals(shapes, shapely.polygons(xy[faces])).all()


def test_what_is_not_drawn_in_the_plane_is_refused():
    with pytest.raises(ValueError, match=r"cannot write .*need coordinates"):
        written(Embedding.from_faces([[0, 1, 2]]))
    with pytest.raises(ValueError, match=r"edges cross .* near \(0.6, 0.1666"):
        written(Embedding.from_faces([[0, 2, 1, 3]], vertex_columns=SQUARE))
    with pytest.raises(ValueError, match="faces overlap"):
        folded = {"x": [0, 4, 2, 2], "y": [0, 0, 4, 1]}
        written(Embedding.from_faces([[0, 1, 2], [1, 0, 3]], vertex_columns=folded))
    embedding = map_of(CORE)
    vertex = embedding.split_edge(*embedding.edges()[0])
    with pytest.raises(ValueError, match=f"vertex {vertex} has no finite x"):
        written(embedding)


@pytest.mark.skipif(not PUBLIC_FILES.is_dir(), reason="the folder of public files is not here")
@pytest.mark.parametrize("name", ["virginia.geojson", "world-110m.json", "us-10m.json"])
@pytest.mark.slow
def test_public_maps(name):
    entries = json.loads((PUBLIC_FILES / "expected.json").read_text(encoding="utf-8"))
    (expected,) = (one for one in entries if one["file"] == f"maps/{name}")
    with warnings.catch_warnings(action="error" if "virginia" in name else "ignore"):
        embedding = planar.read(PUBLIC_FILES / expected["file"], **expected.get("options", {}))
    adjacent, (regions, shapes) = pairs(embedding), region_polygons(embedding)
    assert abs(len(adjacent) - expected["adjacent_pairs"]) <= 15 * expected.get("disputed", 0)
    assert regions[-1] == expected["regions"] - 1
    has_faceless = len(regions) < expected["regions"]
    with pytest.warns(match="there is no area") if has_faceless else contextlib.nullcontext():
        again = read(written(embedding))
    assert counts(again) == counts(embedding)
    assert pairs(again) == adjacent

    model = dict(zip(regions.tolist(), shapes, strict=True))
    for a, b in random.Random(0).sample(adjacent, 30):
        if a in model and b in model:
            planar.merge_regions(embedding, a, b, others="first")
            model[a] = shapely.union(model[a], model.pop(b))
    embedding.check()
    assert areas(embedding) == pytest.approx([one.area for one in model.values()], rel=1e-9)


def test_a_drawing_whose_crossing_hides_a_face_is_not_written():
    bow = Embedding.from_coordinates(
        [(0, 1), (1, 2), (2, 3), (3, 0)], [(0, 0), (1, 1), (0, 1), (1, 0)]
    )
    with pytest.raises(ValueError, match=r"edges cross .* near \(0.5, 0.5\)"):
        planar.write(bow, io.BytesIO(), "geojson")
