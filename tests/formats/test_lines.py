"""Networks of lines, beside shapely, SciPy and the files themselves."""

import json
from datetime import date
from itertools import pairwise

import geopandas as gpd
import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from commands import cli
from places import EXAMPLES, PUBLIC_FILES
from scipy.sparse import csgraph, dok_array

import dyntree
from dyntree import planar

ROADS = PUBLIC_FILES / "roads"
AWKWARD = {
    "plain": "LINESTRING (0 0, 4 0, 4 4)",
    "the same, backwards": "LINESTRING (4 4, 4 0, 0 0)",
    "overlapping": "LINESTRING (6 0, 2 0)",
    "bridge": "LINESTRING (1 -1, 1.1 1)",
    "over two": "LINESTRING (0 2, 7 2.3)",
    "ends on the middle": "LINESTRING (3 -2, 3 0)",
    "loop": "LINESTRING (10 0, 11 0, 11 1, 10 0)",
    "crosses itself": "LINESTRING (10 3, 12 5, 12 3, 10 5)",
    "there and back": "LINESTRING (20 0, 21 0, 20 0)",
    "repeated points": "LINESTRING (20 2, 20 2, 21 2, 21 2, 21 2, 22 2, 22 2)",
    "multi": "MULTILINESTRING ((30 0, 31 0), (31 0, 32 0), (30 5, 31 5))",
    "multi of one": "MULTILINESTRING ((30 7, 31 7))",
    "no length": "LINESTRING (40 0, 40 0)",
    "nothing": None,
    "high": "LINESTRING Z (50 0 5, 52 0 7)",
    "higher there": "LINESTRING Z (52 0 9, 52 2 9, 51 -1 1)",
}


def network(*lines, crs=None, **columns):
    return planar.from_geopandas(
        gpd.GeoDataFrame(columns, geometry=shapely.from_wkt(lines), crs=crs)
    )


def vertices_at(graph, *points):
    return [int(graph.find_vertices(x=x, y=y)[0]) for x, y in points]


def distance(graph, start, end):
    u, v = vertices_at(graph, start, end)
    return csgraph.dijkstra(graph.to_scipy("length"), indices=u)[v]


def blocks_of(graph):
    return sorted(shapely.to_wkb(shapely.normalize(planar.to_geopandas(graph, "faces").geometry)))


def assert_same_frame(found, frame):
    assert (
        shapely.to_wkt(found.geometry, -1).tolist() == shapely.to_wkt(frame.geometry, -1).tolist()
    )
    assert found.crs == frame.crs
    names = sorted({*found.columns, *frame.columns} - {"geometry"})
    assert json.loads(found[names].to_json()) == json.loads(frame[names].to_json())


def assert_same_paths(graph, shapes, rng):
    """The reference joins lines only at the points that they share."""
    parts = [shapely.get_coordinates(one) @ [1, 1j] for one in shapely.get_parts(shapes)]
    points = np.unique(np.concatenate(parts))
    matrix = dok_array((len(points),) * 2)
    for part in parts:
        for u, v in pairwise(points.searchsorted(part)):
            matrix[u, v] = abs(points[u] - points[v])
    vertices = graph.find_vertices(crossing=False)
    own = graph.vertex_columns["x"][vertices] + 1j * graph.vertex_columns["y"][vertices]
    assert np.array_equal(np.sort(own), points)
    vertices, starts = vertices[np.argsort(own)], rng.choice(len(points), 10)
    found = csgraph.dijkstra(graph.to_scipy("length"), indices=vertices[starts])[:, vertices]
    np.testing.assert_allclose(found, csgraph.dijkstra(matrix.tocsr(), False, starts), 1e-9)


def close_and_reopen(graph, count, rng):
    blocks, matrix = blocks_of(graph), graph.to_scipy("length")
    u, v = graph.edge_ends(rng.choice(graph.edge_ids(), count, replace=False))
    graph.remove_edge(u, v)
    assert blocks_of(graph) != blocks
    for at in rng.permutation(count).tolist():
        graph.add_edge(*(u[at], v[at])[:: 1 - at % 2 * 2])
    graph.check()
    assert blocks_of(graph) == blocks
    assert graph.num_faces - graph.num_components == len(blocks)
    assert abs(graph.to_scipy("length") - matrix).max() < 1e-6


@pytest.fixture
def awkward():
    count = len(AWKWARD)
    columns = {
        "name": list(AWKWARD),
        "length": [None, *np.arange(1.0, count)],
        "line": np.arange(count) % 2,
        "id": np.arange(count) + 100,
    }
    return gpd.GeoDataFrame(columns, geometry=shapely.from_wkt(list(AWKWARD.values())), crs=32631)


def test_awkward_lines_come_back_as_they_were(awkward, db):
    awkward["opened"] = [date(2000, 1, 1 + at) for at in range(len(awkward))]
    awkward["tags"] = [{"lanes": at} for at in range(len(awkward))]
    with db.write() as txn:
        txn["streets"] = planar.from_geopandas(awkward)
    with db.read() as txn:
        graph = txn["streets"]
        for same in graph, graph.snapshot(), graph.copy(renumber=True):
            found = planar.to_geopandas(same)
            assert_same_frame(found.drop(columns="opened"), awkward.drop(columns="opened"))
            assert found["opened"].tolist() == awkward["opened"].tolist()
        again = planar.Embedding.from_networkx(graph.to_networkx())
        assert planar.to_geopandas(again).geometry.equals(found.geometry)
        shared = graph.edge_id(*vertices_at(graph, (2, 0), (3, 0)))
        row = {name: column[shared] for name, column in graph.edge_columns.items()}
    assert (row["line"], row["name"], row["length"], row["length_"]) == (0, "plain", 1, None)
    assert [note["values"]["name"] for note in row["line_notes"]] == list(AWKWARD)[1:3]


@pytest.mark.parametrize("name", ["a.geojson", "a.parquet", "a.gpkg", "a.fgb", "a.shp", "a.zip"])
def test_files_of_lines(awkward, name, tmp_path):
    if not name.endswith(("json", "parquet")):  # their layers have one type of geometry
        awkward = awkward[(awkward.geom_type == "LineString") & ~awkward.has_z].reset_index(
            drop=True
        )
    planar.write(planar.from_geopandas(awkward), path := tmp_path / name)
    assert_same_frame(planar.to_geopandas(planar.read(path)), awkward)
    theirs = gpd.read_parquet(path) if name.endswith("parquet") else gpd.read_file(path)
    assert theirs.length.fillna(0).tolist() == awkward.length.fillna(0).tolist()
    assert theirs.crs == awkward.crs


def test_json_lines_keep_their_ids_and_topologies_have_lines(tmp_path):
    line = {"type": "LineString", "coordinates": [[0.5, 0.5, 3.0], [1.5, 0.5]]}
    feature = {"type": "Feature", "id": "way/1", "properties": {"id": 7}, "geometry": line}
    (path := tmp_path / "a.geojsonl").write_text(json.dumps(feature))
    planar.write(planar.read(path), path)
    assert json.loads(path.read_text()) == feature
    streets = [{"type": "LineString", "arcs": [0, -2]}, {"type": "MultiLineString", "arcs": [[1]]}]
    objects = {"streets": {"type": "GeometryCollection", "geometries": streets}}
    arcs = [[[0, 0], [1, 0]], [[1, 1], [1, 0]]]
    path.write_text(json.dumps({"type": "Topology", "objects": objects, "arcs": arcs}))
    assert planar.to_geopandas(planar.read(path, "topojson")).to_wkt()["geometry"].tolist() == [
        "LINESTRING (0 0, 1 0, 1 1)",
        "MULTILINESTRING ((1 1, 1 0))",
    ]


@pytest.mark.parametrize(
    ("coordinates", "cause"),
    [
        (7, "must be a list"),
        ([[0, 0], [1]], "stands where a position"),
        ([[0, 0, "high"], [1, 1, 2]], "a height is not a number"),
        ([[0, 0]], "none of its lines has any length"),
    ],
)
def test_bad_lines_are_refused(coordinates, cause, tmp_path):
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "LineString", "coordinates": coordinates}))
    with pytest.raises(dyntree.FormatError, match=cause):
        planar.read(path)


def test_a_bridge_is_no_junction_but_an_end_on_a_line_is():
    third = shapely.from_wkt("LINESTRING (0 0, 0.7 0.3)").interpolate(1 / 3, normalized=True)
    side = f"LINESTRING (0 1, {third.x!r} {third.y!r})"
    graph = network("LINESTRING (0 0, 0.7 0.3)", side, "LINESTRING (0.5 -1, 0.5 1)")
    assert (graph.num_edges, graph.num_components, len(graph.find_vertices(crossing=True))) == (
        6,
        1,
        1,
    )
    assert distance(graph, (0, 1), (0.7, 0.3)) < distance(graph, (0, 1), (0.5, 1)) == np.inf
    [crossing] = graph.find_vertices(crossing=True)
    graph.remove_edge([crossing] * 2, vertices_at(graph, (0.7, 0.3), (0.5, -1)))
    assert distance(graph, (0, 1), (0.5, 1)) == np.inf
    with pytest.raises(ValueError, match=r"lines now end or bend at 1 crossing.*kind='lines'"):
        planar.to_geopandas(graph)
    with pytest.warns(match="lines now end or bend at 1 crossing"):
        planar.to_geopandas(graph, "lines")
    with pytest.raises(ValueError, match="bridges would be junctions"):
        graph.snapshot(vertex_columns=["x", "y"]).to_scipy()
    graph.vertex_columns["crossing"][crossing] = False
    assert distance(graph, (0, 1), (0.5, 1)) == pytest.approx(2.0056, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_random_lines(seed):
    rng = np.random.default_rng(seed)
    points = rng.random((25, 2)) * 100 + [0, 5e6][seed % 2]
    turns = np.exp(1j * rng.random(4)[:, None]) * [-30, 41] + (points.mean(0) @ [1, 1j])
    shapes = [shapely.LineString(points[rng.integers(25, size=4)]) for _ in range(12)]
    shapes += list(shapely.linestrings(np.stack([turns.real, turns.imag], -1)))
    frame = gpd.GeoDataFrame({"n": range(len(shapes))}, geometry=shapes)
    graph = planar.from_geopandas(frame, block_bits=64)
    assert_same_frame(planar.to_geopandas(graph), frame)
    assert_same_paths(graph, shapes, rng)
    close_and_reopen(graph, graph.num_edges * (1 + seed) // 6, rng)


def test_lengths_of_degrees_are_in_metres():
    graph = network("LINESTRING (5 50, 6 51)", "LINESTRING (5 51, 6 50.2)", crs=4326)
    measure = pyproj.Geod(ellps="WGS84").line_length
    assert distance(graph, (5, 50), (6, 51)) == pytest.approx(measure([5, 6], [50, 51]), 1e-12)
    graph.add_edge(*vertices_at(graph, (5, 50), (5, 51)))
    assert distance(graph, (5, 50), (5, 51)) == pytest.approx(measure([5, 5], [50, 51]), 1e-12)
    with pytest.raises(dyntree.FormatError, match="a latitude of 5000"):
        network("LINESTRING (0 0, 1 5000)", crs=4326)


def test_a_straight_edge_crosses_nothing():
    ring, island = "LINESTRING (0 0, 9 0, 9 9, 0 9, 0 0)", "LINESTRING (4 3, 4 6, 5 6)"
    graph = network(ring, island, "LINESTRING (20 3, 21 3)")
    for ends in [(0, 0), (9, 9)], [(4, 3), (20, 3)], [(0, 0), (9, 0)], [(9, 0), (9, 0)]:
        with pytest.raises(dyntree.InvalidEditError, match=r"would cross or touch|at one point"):
            graph.add_edge(*vertices_at(graph, *ends))
    lone = graph.add_vertex(x=[2, 1], y=[2, 1])
    with pytest.raises(dyntree.InvalidEditError, match=rf"item \[1\].*touch vertex {lone[1]}"):
        graph.add_edge(lone[0], vertices_at(graph, (0, 9), (0, 0)))
    [block] = planar.to_geopandas(graph, "faces").index
    graph.add_face_column("people", int)[block] = 40
    graph.add_edge(lone[0], corner := vertices_at(graph, (0, 9))[0], length=8)
    assert planar.to_geopandas(graph, "faces")["people"].to_dict() == {block: 40}
    assert graph.edge_ends(new := graph.edge_id(lone[0], corner)) == (lone[0], corner)
    assert graph.edge_columns["length"][new] == 8


def test_a_straight_edge_that_misses_a_vertex_by_rounding_touches_it():
    graph = network("LINESTRING (0 0, 0 1, 0.9 0.3)", "LINESTRING (0.3 0.1, 0.3 -1)")
    graph.vertex_columns["y"][vertices_at(graph, (0.3, 0.1))] = 0.1 - 1e-16
    with pytest.raises(dyntree.InvalidEditError, match="would cross or touch"):
        graph.add_edge(*vertices_at(graph, (0, 0), (0.9, 0.3)))


def test_edits_show_in_the_lines():
    graph = network("LINESTRING (0 0, 1 0, 2 0, 3 0, 4 0)", "LINESTRING (1 0, 0 0)", speed=[30, 50])
    a, b, c, d, e = vertices_at(graph, *((x, 0) for x in range(5)))
    graph.split_edge(a, b)
    graph.remove_edge(b, c)
    graph.edge_columns["speed"][graph.edge_id(d, e)] = 10
    graph.add_edge(e, graph.add_vertex(x=5, y=5), speed=20)
    assert planar.to_geopandas(graph).to_wkt().values.tolist() == [
        [30, "MULTILINESTRING ((0 0, 0.5 0, 1 0), (2 0, 3 0))"],
        [10, "LINESTRING (3 0, 4 0)"],
        [50, "LINESTRING (1 0, 0.5 0, 0 0)"],
        [20, "LINESTRING (4 0, 5 5)"],
    ]


def test_a_dropped_column_leaves_nothing_in_the_notes(awkward):
    graph = planar.from_geopandas(awkward)
    snapshot = graph.snapshot(edge_columns=["line", "line_step", "line_notes"])
    assert "nothing" in repr(graph.attrs)
    graph.drop_edge_column("name")
    for one in graph, snapshot:
        text = repr([one.attrs, one.edge_columns["line_notes"][one.edge_ids()].tolist()])
        assert "backwards" not in text and "nothing" not in text


def test_a_street_from_osmnx_keeps_its_values():
    values = {"name": ["Main", ["A", "B"]], "osmid": [1, [2, 3]], "u": [7, 8], "v": [8, 9]}
    graph = network("LINESTRING (0 0, 1 0)", "LINESTRING (1 0, 2 0)", **values)
    ends = graph.edge_ends(edge := graph.find_edges(u=7)[0])
    old = {name: column[edge] for name, column in graph.edge_columns.items()}
    graph.remove_edge(*ends)
    graph.add_edge(*ends, **old)
    assert planar.to_geopandas(graph).drop(columns="geometry").to_dict("list") == values


def test_opposite_streets_are_one_edge_only_if_they_are_equal():
    streets = [(0, 1, 1.0), (1, 0, 9.0), (1, 2, 4.0), (2, 1, 4.0)]
    for kind in nx.DiGraph, nx.MultiDiGraph:
        graph = planar.Embedding.from_networkx(kind([(u, v, {"w": w}) for u, v, w in streets]))
        assert sorted(graph.edge_columns["w"][graph.edge_ids()]) == [1, 4, 9]


@pytest.mark.parametrize("name", ["mixed.geojson", "mixed.parquet"])
def test_lines_beside_polygons(name, tmp_path):
    def saved(*shapes):
        frame = gpd.GeoDataFrame(geometry=shapely.from_wkt(shapes), crs=32631)
        (frame.to_file if "json" in name else frame.to_parquet)(tmp_path / name)
        return tmp_path / name

    lines, park = (
        ["LINESTRING (0 0, 5 0)", "LINESTRING (5 0, 5 5)"],
        "POLYGON ((1 1, 2 1, 2 2, 1 1))",
    )
    assert planar.read(saved(*lines, "POLYGON EMPTY")).num_edges == 2
    with pytest.raises(dyntree.FormatError, match=r"2 lines and 1 polygon.*kind='lines'.*'faces'"):
        planar.read(path := saved(park, *lines))
    streets = planar.read(path, kind="lines")
    with pytest.raises(ValueError, match=r"not all of it was kept \(its polygons\)"):
        planar.write(streets, path)
    assert planar.to_geopandas(streets).geometry.to_wkt().dropna().tolist() == lines
    with pytest.warns(match="no faces, for features 1, 2"):
        assert planar.read(path, kind="faces").num_edges == 3
    with pytest.warns(match="no faces, for feature 1"):
        line = {"type": "LineString", "coordinates": [[0, 0], [5, 0]]}
        assert planar.read(saved(park, lines[0])).attrs["other_geometry"] == {"1": [line]}
    with pytest.raises(dyntree.FormatError, match="it holds no lines"):
        planar.read(saved(park), kind="lines")


def test_one_coordinate_places_a_split():
    graph = network("LINESTRING (0 0, 8 6)")
    middle = graph.split_edge(*vertices_at(graph, (0, 0), (8, 6)), x=2)
    assert graph.vertex_columns["y"][middle] == 1.5
    assert distance(graph, (0, 0), (2, 1.5)) == 2.5


def test_writers_tell_what_they_cannot_hold(tmp_path):
    graph = network("LINESTRING (0 0, 2 2)", "LINESTRING Z (0 2 5, 2 0 5)", crs=32631)
    with pytest.raises(ValueError, match="no crossings, so they would become junctions"):
        planar.write(graph, tmp_path / "streets.csv")
    assert not (tmp_path / "streets.csv").exists()
    for name in "streets.fgb", "streets.shp":
        with pytest.raises(ValueError, match="only some features have heights"):
            planar.write(graph, tmp_path / name)
    graph.add_vertex_column("signal", bool)
    for name in "streets.gpkg", "streets.geojson":
        with pytest.raises(ValueError, match=r"'signal' are left out; kind='lines'"):
            planar.write(graph, tmp_path / name)
        with pytest.warns(match="the vertex values 'signal' are left out"):
            planar.write(graph, tmp_path / name, kind="lines")
    graph.vertex_columns["crossing"][graph.vertices()] = False
    planar.write(graph, tmp_path / "streets.csv")
    assert planar.read(tmp_path / "streets.csv").num_edges == 4


def test_a_script_gives_edges_values(tmp_path):
    with dyntree.open(path := tmp_path / "t.db") as db, db.write() as txn:
        txn["streets"] = graph = network("LINESTRING (0 0, 3 0, 3 4)")
        a, b, c = vertices_at(graph, (0, 0), (3, 0), (3, 4))
    script = f"add_edge_column speed int64\nadd_edge {a} {c} speed=30\nset_edge {b} {a} speed=50"
    (tmp_path / "script").write_text(script)
    cli("edit", str(path), str(tmp_path / "script"))
    with dyntree.open(path) as db, db.read() as txn:
        edges, columns = txn["streets"].edge_id(a, [b, c]), txn["streets"].edge_columns
        assert (*columns["speed"][edges], *columns["length"][edges]) == (50, 30, 3, 5)


def test_commands_take_a_network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "edges" in cli("import", "t.db", str(EXAMPLES / "town.geojson"))
    described = json.loads(cli("info", "t.db", "--json"))
    assert '"crossings": 1' in json.dumps(described) and "edge_columns" in json.dumps(described)
    cli("draw", "t.db", "town.svg")
    cli("export", "t.db", "streets.gpkg")
    cli("export", "t.db", "blocks.geojson", "--kind", "faces")
    assert set(gpd.read_file("streets.gpkg").geom_type) == {"LineString"}
    assert set(gpd.read_file("blocks.geojson").geom_type) == {"Polygon"}


@pytest.mark.deep
@pytest.mark.skipif(not ROADS.exists(), reason="needs the public files")
@pytest.mark.parametrize("name", ["liege", "apalachicola"])
def test_real_streets(name, tmp_path):
    [facts] = (
        one for one in json.loads((ROADS / "expected.json").read_text()) if name in one["file"]
    )
    graph, frame = planar.read(path := ROADS / f"{name}.parquet"), gpd.read_parquet(path)
    counts = graph.num_vertices, graph.num_edges, graph.num_components, len(blocks_of(graph))
    assert counts == tuple(map(facts.get, ["vertices", "edges", "components", "blocks"]))
    assert len(graph.find_vertices(crossing=True)) == facts["crossings"]
    planar.write(graph, tmp_path / "again.parquet")
    found, frame = (
        gpd.read_parquet(tmp_path / "again.parquet"),
        frame.reset_index(drop=name == "liege"),
    )
    assert_same_frame(found, frame)
    assert_same_paths(graph, frame.geometry.values, rng := np.random.default_rng(0))
    close_and_reopen(graph, min(2000, graph.num_edges), rng)
