"""The ids and the columns of edges. The state machines follow them through every edit."""

import pickle
import shutil
from decimal import Decimal

import networkx as nx
import numpy as np
import pytest
from places import EXAMPLES, FIXTURES

import dyntree
from dyntree import planar
from dyntree.planar import Embedding

SQUARE = [(0, 1), (2, 1), (2, 3), (3, 0), (2, 0)]
XY = [(0, 0), (4, 0), (4, 3), (0, 3)]


def rows_of(graph, column="w"):
    ids = graph.find_edges()
    ends = (one.tolist() for one in graph.edge_ends(ids))
    return list(zip(ids.tolist(), *ends, graph.edge_columns[column][ids].tolist(), strict=True))


@pytest.fixture
def square():
    return Embedding.from_coordinates(SQUARE, XY, edge_columns={"w": list("abcde")})


@pytest.mark.parametrize(
    ("build", "ends"),
    [
        (lambda **given: Embedding.from_edges(SQUARE, **given), SQUARE),
        (lambda **given: Embedding.from_coordinates(SQUARE, XY, **given), SQUARE),
        (
            lambda **given: Embedding.from_faces([[1, 0, 2], [0, 2, 3]], **given),
            [(1, 0), (0, 2), (2, 1), (2, 3), (3, 0)],
        ),
        (
            lambda **given: Embedding.from_rotation(
                [[1, 2, 3], [2, 0], [3, 0, 1], [0, 2]], **given
            ),
            [(0, 1), (0, 2), (0, 3), (1, 2), (2, 3)],
        ),
    ],
)
def test_builders_number_the_edges_as_the_input_names_them(build, ends):
    columns = {"edge_columns": {"w": list("abcde")}, "vertex_columns": {"old": range(4)}}
    assert rows_of(build(**columns)) == [(at, *ends[at], w) for at, w in enumerate("abcde")]
    for graph in build(**columns, renumber=True), build(**columns).copy(renumber=True):
        old = graph.vertex_columns["old"]
        found = {w: (old[u], old[v]) for _, u, v, w in rows_of(graph)}
        assert found == dict(zip("abcde", ends, strict=True))
    with pytest.raises(ValueError, match="2 values for 5 edges"):
        build(edge_columns={"w": [1, 2]})


def test_an_embedding_that_never_asks_has_no_ids_to_keep():
    graph = Embedding.from_faces(np.arange(30_000)[None], renumber=True)
    graph.split_edge(0, 1)
    before, dart = graph.nbytes, graph.first_dart(0)
    graph.to_scipy()
    assert graph.nbytes == before
    assert graph.edge_dart(graph.dart_edge(dart)) in (dart, graph.mate(dart))
    assert 2 * 30_000 < 8 * (graph.nbytes - before) < 3 * 30_000


def test_naming_edges(square):
    assert square.edge_id([1, 1, -1], [2, 3, 0]).tolist() == [1, -1, -1]
    assert (square.edge_id(1, 3), square.find_edges(w="c").tolist()) == (None, [2])
    square.add_edge_at(dart := square.first_dart(1), dart, w="loop")
    assert square.edge_columns["w"][square.edge_id(1, 1)] == "loop"
    square.add_edge(2, 3, square.face_left(3, 2))
    with pytest.raises(dyntree.AmbiguousKeyError):
        square.edge_id(2, 3)
    square.remove_edge(0, 1)
    for ask in square.edge_ends, square.edge_dart, square.edge_columns["w"].__getitem__:
        with pytest.raises(dyntree.NodeNotFoundError, match="no edge with id 0"):
            ask(0)
    with pytest.raises(KeyError):
        square.add_edge(0, 1, speed=3)
    square.drop_edge_column("w")
    assert (square.has_edge(0, 1), list(square.edge_columns)) == (False, [])


def test_ids_are_kept_from_the_start():
    graph = Embedding()
    graph.add_edge_column("w", int)
    graph.add_edge(*[graph.add_vertex() for _ in "uv"], w=7)
    graph.remove_vertex([0, 1])
    graph.add_edge(*[graph.add_vertex() for _ in "uv"], w=8)
    assert rows_of(graph) == [(1, 2, 3, 8)]


def test_a_split_divides_what_is_additive(square):
    square.add_edge_column("length", float)[0] = 8
    square.add_edge_column("toll", "decimal(4, 2)", additive=True)[0] = Decimal("0.10")
    square.add_edge_column("speed", int)[0] = 50
    made = square.split_edge([1, 4], [0, 1], x=[1, 2.5], y=0)
    halves = square.edge_id([0, *made], [*made, 1])
    assert {name: one[halves].tolist() for name, one in square.edge_columns.items()} == {
        "w": ["a"] * 3,
        "length": [2, 3, 3],
        "toll": [Decimal("0.03"), Decimal("0.04"), Decimal("0.03")],
        "speed": [50] * 3,
    }


def test_they_are_kept_by_copies_and_files(square, tmp_path):
    square.remove_edge(0, 1)
    square.snapshot().save(tmp_path / "s")
    for copy in pickle.loads(pickle.dumps(square)), planar.EmbeddingSnapshot.open(tmp_path / "s"):
        assert rows_of(copy) == rows_of(square)
    assert rows_of(square.dual().copy()) == rows_of(square.dual())


@pytest.mark.parametrize("has_loop", [False, True])
def test_they_go_through_networkx(square, has_loop):
    if has_loop:
        square.add_edge_at(dart := square.first_dart(1), dart, w="loop")
    assert rows_of(Embedding.from_networkx(square.to_networkx())) == rows_of(square)
    square.remove_edge(0, 1)
    found = rows_of(Embedding.from_networkx(square.to_networkx()), "edge_id")
    assert sorted((edge, u, v) for _, u, v, edge in found) == [row[:3] for row in rows_of(square)]
    weighted = Embedding.from_networkx(nx.Graph([(0, 1, {"w": 2.5}), (1, 2)]))
    assert weighted.edge_columns["w"][weighted.edge_id(0, 1)] == 2.5


def test_they_outlast_a_dissolve():
    states = planar.read(EXAMPLES / "four_corners.geojson")
    ids = states.edge_ids()
    states.add_edge_column("w", int)[ids] = ids
    before, faces = set(rows_of(states)), states.faces()
    faces = faces[states.face_columns["region"].is_set(faces)]
    states.add_face_column("pair", int)[faces] = states.face_columns["region"][faces] // 2
    planar.dissolve(states, "pair")
    states.check()
    assert set(rows_of(states)) < before


@pytest.mark.parametrize("version", [1, 2])
def test_older_files_get_ids_when_they_first_ask(version, tmp_path):
    snapshot = planar.EmbeddingSnapshot.open(FIXTURES / f"format_{version}_planar.snapshot")
    ids, thawed = snapshot.edge_ids(), snapshot.thaw()
    thawed.remove_edge_at(thawed.edge_dart(ids[0]))
    assert np.array_equal(snapshot.edge_ends(ids[1:]), thawed.edge_ends(ids[1:]))

    shutil.copy(FIXTURES / ["format_1_planar.db", "format_2.db"][version - 1], tmp_path / "old.db")
    with dyntree.open(tmp_path / "old.db") as db:
        with db.read() as txn:
            name = next(name for name in txn if isinstance(txn[name], Embedding))
            with pytest.raises(dyntree.ReadOnlyError, match="once in a write transaction"):
                txn[name].edge_ids()
            expected = (snapshot := txn[name].snapshot()).edge_ends(ids := snapshot.edge_ids())
        with db.write() as txn:
            assert np.array_equal(txn[name].edge_ends(ids), expected)
    with dyntree.open(tmp_path / "old.db") as db, db.read() as txn:
        db.check()
        assert np.array_equal(txn[name].edge_ends(ids), expected)


def test_history_restores_edges_and_never_reuses_an_id(square, db, tmp_path):
    db.keep = None
    with db.write() as txn:
        txn["g"] = square
    with db.write() as txn:
        txn["g"].split_edge([0, 1, 2], [1, 2, 3])
        txn["g"].remove_edge(0, 2)
    with db.write() as txn:
        txn["g"].vertex_columns["x"][0] = 1
    db.restore(1)
    db.backup(tmp_path / "copy.db")
    with dyntree.open(tmp_path / "copy.db") as copy, copy.write() as txn:
        assert rows_of(txn["g"]) == rows_of(square)
        txn["g"].split_edge(0, 1)
        assert txn["g"].find_edges()[-1] >= 8


def test_a_matrix_has_the_lightest_of_parallel_edges():
    graph = Embedding.from_edges([(0, 1), (1, 0), (1, 2)], edge_columns={"w": [5, 3, 0]})
    assert graph.to_scipy("w").toarray().tolist() == [[0, 3, 0], [3, 0, 0], [0, 0, 0]]
    assert (graph.to_scipy("w").nnz, graph.to_scipy().sum(), graph.dual().to_scipy().nnz) == (
        4,
        4,
        3,
    )
    graph.edge_columns["w"][2] = None
    with pytest.raises(dyntree.UnsetValueError, match="edge 2 has no 'w'"):
        graph.to_scipy("w")
