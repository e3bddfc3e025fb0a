"""What the state machines leave out: conventions, refusals, snapshots, and stored embeddings."""

import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from fixtures.make_format_1 import expected_embedding
from places import FIXTURES
from planar_model import assert_coherent, cycle_of, outlines_of, rings_of

import dyntree
from dyntree import TOP, InvalidEditError, NodeNotFoundError, ReadOnlyError
from dyntree.planar import Embedding, EmbeddingSnapshot


@pytest.fixture
def house():
    """4 is the top of the roof, over the wall 0 1 2 3. The faces are wall, roof and outside."""
    return Embedding.from_faces(
        [[0, 1, 2, 3], [3, 2, 4]],
        vertex_columns={"name": list("abcde")},
        face_columns={"name": ["wall", "roof"]},
    )


def content(graph):
    ids = graph.vertices(), graph.faces()
    values = [
        {name: [column[one] for one in own.tolist()] for name, column in columns.items()}
        for own, columns in zip(ids, (graph.vertex_columns, graph.face_columns), strict=True)
    ]
    return {v: cycle_of(ring) for v, ring in rings_of(graph).items()}, outlines_of(graph), values


@pytest.mark.parametrize("is_dual", [False, True])
def test_a_renumbered_copy_is_the_same_graph_with_ids_from_zero(house, is_dual):
    house.split_face(0)
    house.remove_vertex(1)
    house.add_vertex(name="alone")
    house.add_vertex_column("old", int)[house.vertices()] = house.vertices()
    house.add_face_column("old", int)[house.faces()] = house.faces()
    graph = house.dual() if is_dual else house
    copy = graph.copy(renumber=True)
    copy.check()
    assert copy.vertices().tolist() == list(range(graph.num_vertices))
    assert copy.faces().tolist() == list(range(graph.num_faces))
    old_vertex, old_face = copy.vertex_columns["old"], copy.face_columns["old"]
    for v in copy.vertices().tolist():
        old = old_vertex[v]
        ring = zip(old_vertex[copy.neighbors(v)], old_face[copy.faces_around(v)], strict=True)
        expected = zip(graph.neighbors(old), graph.faces_around(old), strict=True)
        assert cycle_of(list(ring)) == cycle_of(list(expected))
        assert copy.vertex_columns["name"][v] == graph.vertex_columns["name"][old]


def test_scalars_and_arrays(house):
    for graph in house, house.snapshot():
        assert type(graph.degree(np.int8(2))) is int and graph.has_edge(0, 2) is False
        assert graph.degree(np.array([[2], [-1]], ">i2")).tolist() == [[3], [-1]]
        assert graph.has_edge([[0], [2]], [1, 4, -1]).tolist() == [[1, 0, 0], [1, 1, 0]]
        assert (graph.face_left(3, 2), graph.face_left(0, 2)) == (1, None)
        assert graph.face_left([2, 0], [3, 2]).tolist() == [0, -1]
        offsets, values = graph.neighbors([4, -1, 0])
        assert (offsets.tolist(), sorted(values)) == ([0, 2, 2, 4], [1, 2, 3, 3])
        assert graph.neighbors([]).offsets.tolist() == [0]
        assert cycle_of(graph.face_vertices(graph.lookup_face("roof")).tolist()) == [2, 4, 3]
        assert graph.find_vertices(name="c").tolist() == [graph.lookup_vertex("c")] == [2]


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda g: g.degree(5), NodeNotFoundError, "no vertex with id 5"),
        (lambda g: g.degree(-1), NodeNotFoundError, "no vertex with id -1"),
        (lambda g: g.neighbors(-1), NodeNotFoundError, "no vertex with id -1"),
        (lambda g: g.neighbors(10**30), NodeNotFoundError, "of that size"),
        (lambda g: g.degree(-(10**30)), NodeNotFoundError, "of that size"),
        (lambda g: g.face_vertices([0, 3]), NodeNotFoundError, r"item \[1\].*no face with id 3"),
        (lambda g: g.has_edge(0, 7), NodeNotFoundError, "no vertex with id 7"),
        (lambda g: g.dual().degree(3), NodeNotFoundError, "no face with id 3"),
        (lambda g: g.degree(1.0), TypeError, "float"),
        (lambda g: g.neighbors(True), TypeError, "bool"),
        (lambda g: g.mate(3), ValueError, "dart"),
    ],
)
def test_a_bad_query_names_its_cause(house, ask, error, message):
    for graph in house, house.snapshot():
        with pytest.raises(error, match=message):
            ask(graph)


@pytest.mark.parametrize(
    ("edit", "error", "message"),
    [
        (lambda g: g.add_edge(0, 4, 0), InvalidEditError, "cross"),
        (lambda g: g.add_edge(0, 2), InvalidEditError, "several faces.*face="),
        (lambda g: g.add_edge(0, 2, 9), NodeNotFoundError, "no face with id 9"),
        (lambda g: g.add_edge(0, 2, -2), NodeNotFoundError, "no face with id -2"),
        (lambda g: g.remove_edge([0, 0], [1, 2]), InvalidEditError, r"item \[1\].*no edge"),
        (lambda g: g.remove_vertex([4, -1]), NodeNotFoundError, "no vertex with id -1"),
        (lambda g: g.remove_vertex(10**30), NodeNotFoundError, "of that size"),
        (lambda g: g.flip_edge(2, 3), InvalidEditError, "two triangles"),
        (lambda g: g.split_vertex(0, 1, 2), InvalidEditError, "no edge"),
        (lambda g: g.split_face(0, colour="red"), KeyError, "colour"),
        (lambda g: g.split_edge(0, 1, name=5), (TypeError, ValueError), "name"),
        (lambda g: g.remove_edge_at(g.copy().first_dart(0)), InvalidEditError, "dart"),
        (lambda g: g.rebuild("best"), ValueError, "strategy"),
        (lambda g: g.dual().remove_edge(0, 1), ReadOnlyError, "dual"),
        (lambda g: g.dual().vertex_columns["name"].__setitem__(0, "x"), ReadOnlyError, "dual"),
        (lambda g: g.snapshot().add_vertex(), ReadOnlyError, "thaw"),
    ],
)
def test_a_refused_edit_changes_nothing(house, edit, error, message):
    before, dart = pickle.dumps(house), house.first_dart(0)
    with pytest.raises(error, match=message):
        edit(house)
    assert content(house) == content(pickle.loads(before))
    house.check()
    if error is not InvalidEditError and error is not NodeNotFoundError:
        assert house.dart_vertex(dart) == 0
    assert house.add_vertex() == 5


def test_a_dart_kept_past_an_edit_is_refused(house):
    dart = house.first_dart(0)
    with pytest.raises(KeyError), house.savepoint():
        house.add_vertex()
        inner = house.first_dart(0)
        raise KeyError
    for stale in dart, inner:
        with pytest.raises(ValueError, match="dart"):
            house.mate(stale)
        with pytest.raises(InvalidEditError, match="dart"):
            house.add_edge_at(stale, house.first_dart(2))


def test_values_broadcast_with_the_vertices_made(house):
    assert house.add_vertex(name=["x", "y"]).tolist() == [5, 6]
    assert house.split_face([0, 1], name="hub").tolist() == [7, 8]
    assert house.vertex_columns["name"][range(5, 9)].tolist() == ["x", "y", "hub", "hub"]
    assert len(house.find_faces(name="wall")) == 4 and len(house.find_faces(name="roof")) == 3


@pytest.mark.parametrize("strategy", ["bfs", "dfs"])
@pytest.mark.parametrize("cut", [0, 1, 2500, 7000, 19_998])
def test_a_long_cycle_opens_anywhere(kernels, strategy, cut):
    cycle = Embedding.from_faces(np.arange(20_000)[None], strategy=strategy, block_bits=512)
    cycle.remove_edge(cut, cut + 1)
    assert cycle.faces().tolist() == [1]
    assert np.array_equal(cycle.dfs(cut + 1), np.roll(np.arange(20_000), -cut - 1))
    cycle.add_edge(cut, cut + 1)
    cycle.check()
    assert cycle.face_vertices(2).tolist()[1] == (cycle.face_vertices(2)[0] + 1) % 20_000
    assert cycle.face_size([1, 2]).tolist() == [20_000, 20_000]


def test_a_snapshot_saves_maps_and_pickles(house, tmp_path):
    snapshot, expected = house.snapshot(), content(house)
    house.remove_vertex(4)
    snapshot.save(tmp_path / "house.snapshot")
    opened = EmbeddingSnapshot.open(tmp_path / "house.snapshot")
    opened.check()
    assert b"house.snapshot" in pickle.dumps(opened) and b"wall" not in pickle.dumps(opened)
    for one in snapshot, opened:
        assert content(one) == content(one.thaw()) == expected
        assert content(pickle.loads(pickle.dumps(one))) == expected
        assert content(pickle.loads(pickle.dumps(one.dual())).dual()) == expected
    assert opened.dart_vertex(snapshot.first_dart(3)) == 3
    assert not house.snapshot(vertex_columns=[]).vertex_columns
    with pytest.raises(dyntree.StorageError, match="of type 'embedding'"):
        dyntree.Snapshot.open(tmp_path / "house.snapshot")


def test_damage_to_a_snapshot_is_noticed(tmp_path):
    whole, expected = (FIXTURES / "format_1_planar.snapshot").read_bytes(), expected_embedding()
    for at in range(0, len(whole), 97):
        damaged = bytearray(whole)
        damaged[at] ^= 4
        (path := tmp_path / f"{at}.snapshot").write_bytes(damaged)
        with pytest.raises(dyntree.StorageError):
            opened = EmbeddingSnapshot.open(path)
            assert opened.degree(13) == expected.degree(13)
            opened.check()


def test_threads_share_an_embedding_and_its_snapshot():
    graph = expected_embedding()
    snapshot, vertices = graph.snapshot(), graph.vertices()
    degrees = snapshot.degree(vertices).tolist()

    def read(_):
        return len(graph.bfs(5)) >= len(vertices) - 1

    with ThreadPoolExecutor(4) as pool:
        reads = pool.map(read, range(200))
        hubs = list(pool.map(lambda _: graph.add_vertex(name="new"), range(200)))
        assert all(pool.map(lambda _: snapshot.degree(vertices).tolist() == degrees, range(50)))
        assert all(reads)
    assert len(set(hubs)) == len(graph.find_vertices(name="new")) == 200
    graph.check()


def test_the_files_of_format_1_open_whole(path):
    expected = content(expected_embedding())
    assert content(pickle.loads((FIXTURES / "format_1_planar.pickle").read_bytes())) == expected
    snapshot = EmbeddingSnapshot.open(FIXTURES / "format_1_planar.snapshot")
    snapshot.check()
    assert content(snapshot) == expected
    with dyntree.open(shutil.copy(FIXTURES / "format_1_planar.db", path)) as db:
        with db.write() as txn:
            assert content(txn["grid"]) == expected
            assert txn["grid"].split_face(7, name="newer") == 146
        db.checkpoint()
        db.check()


READER = """
import sys, dyntree
with dyntree.open(sys.argv[1]) as db:
    for _ in sys.stdin:
        with db.read() as txn:
            txn["house"].check()
            print(txn["house"].num_edges, len(txn["log"]), flush=True)
"""


def test_another_process_follows_commits_and_checkpoints(db, house):
    with db.write() as txn:
        txn.update(house=house, log=dyntree.Tree())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen([sys.executable, "-c", READER, db.path], **pipes) as reader:
        for step in range(1, 7):
            with db.write() as txn:
                txn["house"].split_face(1, name=f"hub {step}")
                txn["log"].insert_right_child(TOP)
            if step % 3 == 0:
                db.checkpoint()
            print(file=reader.stdin)
            assert reader.stdout.readline() == f"{6 + 3 * step} {step}\n"


def test_a_stored_embedding_lasts_as_long_as_its_transaction(db, house):
    with db.write() as txn:
        txn.update(house=house.snapshot(), dual=house.dual())
    with db.read() as txn:
        stored, dual, kept = txn["house"], txn["house"].dual(), txn["house"].copy()
        assert content(txn["dual"]) == content(dual)
        with pytest.raises(ReadOnlyError):
            stored.add_vertex()
    for one in stored, dual:
        with pytest.raises(dyntree.TransactionError):
            one.degree(0)
    assert content(kept) == content(house)
    assert_coherent(kept)


def grid_of_squares(side):
    corners = np.arange(side**2).reshape(side, side)[:-1, :-1].reshape(-1, 1)
    return Embedding.from_faces(corners + np.array([0, 1, side + 1, side]))


@pytest.mark.parametrize(
    ("edit", "own_faces"),
    [
        (lambda grid: grid.remove_edge(0, 1), 8),
        (lambda grid: grid.remove_edge(1, 0), 8),
        (lambda grid: grid.remove_edge(5, 6), 8),
        (lambda grid: grid.remove_edge([1, 5, 9], [0, 4, 8]), 6),
        (lambda grid: grid.remove_edge([5, 0], [4, 1]), 7),
        (lambda grid: grid.remove_vertex(1), 7),
        (lambda grid: grid.remove_vertex([1, 2, 5, 6]), 3),
        (lambda grid: grid.add_edge(grid.add_vertex(), 0, 9), 9),
        (lambda grid: grid.add_edge(0, grid.add_vertex(), 9), 9),
    ],
)
def test_a_face_that_opens_into_the_outside_is_boundary(edit, own_faces):
    edit(grid := grid_of_squares(4))
    grid.check()
    (outside,) = grid.find_faces(boundary=True)
    assert (grid.num_faces, outside) == (own_faces + 1, grid.face_left(14, 15))


def test_a_snapshot_refuses_the_darts_of_one_that_differs_only_near_its_end():
    grid = grid_of_squares(400)
    dart, edges = grid.snapshot().first_dart(0), grid.edges()
    for u, v in edges[len(edges) // 2 :: 15_000].tolist():
        grid.remove_edge(u, v)
        grid.add_edge(v, u, int(np.intersect1d(*map(grid.faces_around, (u, v)))[0]))
        with pytest.raises(ValueError, match="dart"):
            grid.snapshot().mate(dart)
        dart = grid.snapshot().first_dart(0)


def test_opening_a_snapshot_reads_no_shape(tmp_path):
    expected_embedding().snapshot().save(path := tmp_path / "grid.snapshot")
    data = bytearray(path.read_bytes())
    data[100] ^= 1
    path.write_bytes(data)
    opened = EmbeddingSnapshot.open(path)
    with pytest.raises(dyntree.CorruptionError):
        opened.degree(0)
