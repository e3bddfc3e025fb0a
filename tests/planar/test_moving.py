"""A network's lengths, crossings, heights and ids stay true through edits that move things."""

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely
from scipy.sparse import csgraph

import dyntree
from dyntree import planar

BRIDGE = "LINESTRING (0 0, 100 0)", "LINESTRING (20 -50, 20 50)", "LINESTRING (60 -50, 70 50)"
SQUARE = "LINESTRING (0 0, 100 0, 100 100)", "LINESTRING (100 100, 0 100, 0 0, 100 100)"


def network(*lines, crs=32631):
    return planar.from_geopandas(gpd.GeoSeries.from_wkt(lines, crs=crs))


def at(graph, x, y):
    return int(graph.find_vertices(x=x, y=y)[0])


def lines_of(graph):
    return planar.to_geopandas(graph).geometry.to_wkt().tolist()


def assert_true_lengths(graph):
    edges, columns = graph.edge_ids(), graph.vertex_columns
    starts, ends = (columns["x"][one] + 1j * columns["y"][one] for one in graph.edge_ends(edges))
    assert graph.edge_columns["length"][edges] == pytest.approx(abs(ends - starts))
    assert not columns["crossing"][graph.vertices()].all()
    graph.check()


@pytest.mark.parametrize(
    "edit",
    [
        lambda g: g.vertex_columns["x"].__setitem__(at(g, 100, 0), 400),
        lambda g: g.vertex_columns["y"].__setitem__(
            g.vertices(), 3 * g.vertex_columns["y"][g.vertices()]
        ),
        lambda g: g.split_edge(at(g, 0, 0), at(g, 100, 0), x=50, y=-200),
        lambda g: g.contract_edge(at(g, 0, 0), at(g, 100, 0)),
        lambda g: g.contract_edge_at(g.darts(at(g, 100, 0), at(g, 0, 0))[0]),
        lambda g: g.split_face(g.face_left(at(g, 0, 0), at(g, 100, 0)), x=70, y=20),
        lambda g: g.split_vertex(at(g, 0, 0), at(g, 100, 0), at(g, 100, 0), x=9, y=-9),
        lambda g: (
            g.vertex_columns["x"].__setitem__(at(g, 100, 0), 300),
            g.flip_edge(at(g, 0, 0), at(g, 100, 100)),
        ),
        lambda g: g.add_edge(at(g, 0, 0), g.add_vertex(x=-3, y=-4)),
    ],
)
def test_lengths_follow_every_edit(edit, tmp_path):
    with dyntree.open(tmp_path / "a.db") as db:
        with db.write() as txn:
            txn["a"] = network(*SQUARE)
        with db.write() as txn:
            edit(txn["a"])
    with dyntree.open(tmp_path / "a.db") as db, db.read() as txn:
        assert_true_lengths(txn["a"])


def test_a_bridge_stays_one_when_its_end_moves():
    graph = network(*BRIDGE)
    graph.vertex_columns["y"][at(graph, 100, 0)] = 30
    assert_true_lengths(graph)
    assert lines_of(graph) == ["LINESTRING (0 0, 100 30)", *BRIDGE[1:]]
    graph.split_edge(*graph.edge_ends(graph.find_edges(line=1)[0]), x=10, y=-20)
    assert_true_lengths(graph)
    again = planar.from_geopandas(planar.to_geopandas(graph))
    assert len(again.find_vertices(crossing=True)) == 2
    assert csgraph.connected_components(again.to_scipy())[0] == 3 + 2


def test_a_move_that_would_undo_a_crossing_changes_nothing():
    graph = network(*BRIDGE)
    with pytest.raises(dyntree.InvalidEditError, match="would no longer cross at one point"):
        graph.vertex_columns["x"][at(graph, 100, 0)] = 40
    assert lines_of(graph) == list(BRIDGE)
    assert_true_lengths(graph)
    graph.vertex_columns["y"][crossing := at(graph, 20, 0)] = 1
    with pytest.raises(ValueError, match=r"bend at [12] crossings?, such as vertex"):
        lines_of(graph)
    assert graph.vertex_columns["y"][crossing] == 1


def test_degrees_beyond_the_pole_are_refused():
    graph = network("LINESTRING (5 50, 6 51)", crs=4326)
    with pytest.raises(dyntree.InvalidEditError, match="has no length in the network's CRS"):
        graph.add_edge(at(graph, 5, 50), graph.add_vertex(x=-681000, y=5613000))


@pytest.mark.parametrize("order", [1, -1])
def test_each_line_keeps_its_heights(order):
    given = [
        "LINESTRING (0 0, 9 0)",
        "LINESTRING Z (9 0 20, 9 9 30)",
        "LINESTRING Z (9 0 5, 20 0 6)",
    ]
    graph = network(*given[::order])
    graph.vertex_columns["y"][junction := at(graph, 9, 0)] = 1
    assert lines_of(graph) == [one.replace("9 0", "9 1") for one in given[::order]]
    graph.vertex_columns["z"][junction] = 7
    graph.add_edge(junction, graph.add_vertex(x=9, y=-9))
    expected = [
        "LINESTRING (0 0, 9 1)",
        "LINESTRING Z (9 1 7, 9 9 30)",
        "LINESTRING Z (9 1 7, 20 0 6)",
    ]
    assert lines_of(graph) == [*expected[::order], "LINESTRING (9 1, 9 -9)"]


@pytest.mark.parametrize("ids", [[1, 2, 3], [10, 20, 35]])
def test_a_geopackage_keeps_its_feature_ids(ids, tmp_path):
    shapes = shapely.from_wkt([f"LINESTRING (0 {y}, 5 {y})" for y in range(3)])
    gpd.GeoDataFrame({"fid": ids}, geometry=shapes, crs=32631).to_file(path := tmp_path / "a.gpkg")
    graph = planar.read(path)
    graph.remove_edge(at(graph, 0, 1), at(graph, 5, 1))
    graph.add_edge(at(graph, 5, 0), at(graph, 5, 1))
    planar.write(graph, path)
    frame = pyogrio.read_dataframe(path, fid_as_index=True)
    assert (frame.index.tolist(), list(frame)) == ([ids[0], ids[2], ids[2] + 1], ["geometry"])


def test_blocks_and_streets_do_not_displace_each_other(tmp_path):
    planar.write(graph := network(*SQUARE), path := tmp_path / "a.gpkg")
    with pytest.raises(ValueError, match="its layer 'a' holds linestrings; set layer"):
        planar.write(graph, path, kind="faces")
    graph.add_face_column("zone", str)
    with pytest.raises(ValueError, match="the face values 'zone' are left out"):
        planar.write(graph, path)


def test_plain_degrees_get_their_usual_code(tmp_path):
    planar.write(network("LINESTRING (5 50, 6 51)", crs="OGC:CRS84"), tmp_path / "a.gpkg")
    assert gpd.read_file(tmp_path / "a.gpkg").crs.to_epsg() == 4326
    assert np.isfinite(planar.read(tmp_path / "a.gpkg").edge_columns["length"][0])


@pytest.mark.parametrize("ids", [[1, 1, 2], [1, None, 2], [0, 1, 2], [3, 2, 1]])
def test_a_property_fid_keeps_its_values_and_the_order(ids, tmp_path):
    shapes = shapely.from_wkt([f"LINESTRING (0 {y}, 5 {y})" for y in range(3)])
    frame = gpd.GeoDataFrame({"fid": ids, "label": list("abc")}, geometry=shapes, crs=32631)
    planar.write(planar.from_geopandas(frame.astype({"fid": "Int64"})), path := tmp_path / "a.gpkg")
    facts, table = pyogrio.read_arrow(path, return_fids=True)
    assert (table["fid"].to_pylist(), table["label"].to_pylist()) == (ids, list("abc"))
    assert ("fid" in facts["fields"]) == (ids != [0, 1, 2])


def test_lengths_follow_a_reprojection():
    graph = network("LINESTRING (500000 5600000, 500200 5600000)")
    columns, vertices = graph.vertex_columns, graph.vertices()

    def project(source, target):
        points = gpd.points_from_xy(columns["x"][vertices], columns["y"][vertices], crs=source)
        columns["x"][vertices], columns["y"][vertices] = (x := points.to_crs(target)).x, x.y

    with pytest.raises(dyntree.InvalidEditError, match="to reproject"):
        graph.attrs["crs"] = "EPSG:4326"
    assert graph.attrs["crs"] == "EPSG:32631"
    project(32631, 4326)
    graph.attrs["crs"] = "EPSG:4326"
    assert graph.edge_columns["length"][0] == pytest.approx(200 / 0.9996)
    graph.attrs["crs"] = "EPSG:32631"
    project(4326, 32631)
    assert graph.edge_columns["length"][0] == pytest.approx(200)


def test_a_crossing_cannot_pass_another():
    graph = network("LINESTRING (0 0, 20 0)", "LINESTRING (5 -5, 5 5)", "LINESTRING (10 -1, 10 1)")
    with pytest.raises(dyntree.InvalidEditError, match="in the same order"):
        graph.vertex_columns["x"][at(graph, 5, 5)] = 19


def test_three_lines_may_go_on_crossing_at_one_point():
    graph = network("LINESTRING (-5 0, 5 0)", "LINESTRING (0 -5, 0 5)", "LINESTRING (-5 -5, 5 5)")
    graph.vertex_columns["x"][at(graph, 5, 0)] = 9
    assert_true_lengths(graph)
    with pytest.raises(dyntree.InvalidEditError, match="would no longer cross"):
        graph.vertex_columns["y"][at(graph, 9, 0)] = 1


def test_a_crossing_that_has_lost_an_arm_moves_along():
    graph = network(*BRIDGE[:2])
    graph.remove_edge(at(graph, 20, 0), at(graph, 100, 0))
    graph.vertex_columns["x"][at(graph, 20, 50)] = 30
    assert graph.vertex_columns["crossing"][at(graph, 25, 0)]
    assert_true_lengths(graph)


def test_a_crossing_keeps_the_height_of_its_line():
    graph = network("LINESTRING Z (0 0 0, 20 0 20)", "LINESTRING Z (5 -5 0, 5 5 0)")
    crossing, columns = at(graph, 5, 0), graph.vertex_columns
    columns["x"][at(graph, 5, 5)] = 25
    assert (columns["x"][crossing], columns["z"][crossing]) == (15, 15)
    columns["z"][at(graph, 20, 0)] = 40
    assert columns["z"][crossing] == 30


def test_a_write_that_moves_nothing_keeps_the_lengths():
    graph = network(*BRIDGE)
    graph.edge_columns["length"][graph.edge_ids()] = 7
    graph.vertex_columns["x"][graph.vertices()] += 0
    assert set(graph.edge_columns["length"][graph.edge_ids()]) == {7}
