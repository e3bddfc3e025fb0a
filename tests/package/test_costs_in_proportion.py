"""Ordinary calls whose work or memory once grew with something that they do not need."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import dyntree
from dyntree import Tree, _cli, planar, succinct, where
from dyntree._storage import patches
from dyntree._storage.environment import Environment
from dyntree._structure.state import EditableState
from dyntree._tree import totals


@pytest.fixture
def written(monkeypatch):
    """The keys and values of each commit."""
    batches, commit = [], Environment.commit

    def noting(self, reader, batch, **options):
        batches.append(dict(batch.puts))
        commit(self, reader, batch, **options)

    monkeypatch.setattr(Environment, "commit", noting)
    return batches


def size_of(batch):
    return sum(map(len, batch.values()))


def test_no_checkpoint_stores_a_whole_column_for_scattered_renames(db, written, monkeypatch):
    monkeypatch.setattr(patches, "_MOST_VALUES", 1000)
    rng, size = np.random.default_rng(0), 200_000
    names = np.array([f"Genus{one % 977} species{one}" for one in rng.permutation(size)], object)
    with db.write() as txn:
        txn["t"] = Tree.from_parents(np.arange(size) // 2 - 1, {"name": names.tolist()})
    for turn in range(60):
        nodes = rng.choice(size, 50, replace=False)
        names[nodes] = [f"Renamed {turn} {'x' * 600 * (node % 99 == 0)}" for node in nodes.tolist()]
        with db.write() as txn:
            txn["t"].columns["name"][nodes] = names[nodes].tolist()
        db.checkpoint()
    assert max(map(size_of, written[1:])) < size_of(written[0]) / 4
    with db.read() as txn:
        assert txn["t"].columns["name"][np.arange(size)].tolist() == names.tolist()
    db.check()


def test_a_savepoint_marks_only_the_trees_that_are_edited(db, monkeypatch):
    with db.write() as txn:
        for number in range(50):
            txn[f"t{number}"] = Tree.from_parents([-1])
        first, marks, mark = txn["t0"], [], EditableState.mark
        first.insert_right_child(0)
        monkeypatch.setattr(EditableState, "mark", lambda state: marks.append(1) or mark(state))
        with pytest.raises(KeyError), txn.savepoint():
            with txn.savepoint():
                first.insert_right_child(0)
                txn["t1"] = txn["new"] = Tree.from_parents([-1, 0, 0])
                del txn["t2"]
            raise KeyError
        monkeypatch.undo()
        assert len(marks) == 2
        assert [len(txn[name]) for name in ("t0", "t1", "t2")] == [2, 1, 1]
        assert "new" not in txn


def test_many_columns_can_be_added_and_undone_in_little_memory(db, written):
    with db.write() as txn:
        txn["t"] = Tree.from_parents([-1], {"first": [1]})
    with db.write() as txn:
        tree = txn["t"]
        with pytest.raises(KeyError), tree.savepoint():
            tree.add_column("length", float, on_edge=True)[0] = 2
            raise KeyError
        assert list(tree.columns) == ["first"]
        tracemalloc.start()
        for number in range(2000):
            tree.add_column(f"c{number}", int)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak < 2000 * 4000
    with db.write() as txn:
        txn["t"].attrs["note"] = "new"
    assert size_of(written[-1]) < 500
    db.check()


def test_attrs_that_are_logged_without_the_columns_come_back(path):
    with dyntree.open(path) as db:
        with db.write() as txn:
            txn["t"] = Tree.from_parents([-1])
            txn["t"].add_column("length", float, on_edge=True)[0] = 2
        with db.write() as txn:
            txn["t"].attrs["note"] = "new"
    with dyntree.open(path) as db, db.read() as txn:
        length = txn["t"].columns["length"]
        assert (txn["t"].attrs["note"], length[0], length.on_edge) == ("new", 2, True)


def test_a_commit_does_not_store_the_tags_again(db, written):
    with db.write() as txn:
        txn["t"] = Tree.from_parents([-1])
    tags = [np.random.default_rng(number).bytes(20).hex() for number in range(100)]
    for tag in tags:
        db.tag(tag)
    with db.write() as txn:
        txn["t"].insert_right_child(0)
    assert size_of(written[-1]) < 500
    assert db.versions()[0].tags == tuple(tags)
    for tag in tags:
        db.untag(tag)
    db.check()


@pytest.mark.parametrize("holders", [0, 1, 2, 9, 700])
def test_a_lookup_sees_past_the_entries_of_former_holders(holders):
    tree = Tree.from_parents([-1] * 1000)
    names = tree.add_column("name", str, index=True)
    names[np.arange(1000)] = "common"
    assert tree.lookup("common", ambiguous="ignore") is None
    names[np.arange(1000 - holders)] = "other"
    found = tree.lookup(["common"], ambiguous="ignore", missing="ignore")
    assert found.tolist() == [999 if holders == 1 else -1]
    if holders != 1:
        with pytest.raises(dyntree.AmbiguousKeyError if holders else dyntree.NodeNotFoundError):
            tree.lookup(["common"])


@pytest.mark.parametrize("how", ["sum", "min", "max", "count"])
@pytest.mark.parametrize("dtype", ["int8", "float64", "decimal(9,2)"])
def test_totals_of_a_sparse_column_come_from_its_values_alone(monkeypatch, how, dtype):
    rng, size = np.random.default_rng(0), 40_000
    tree = Tree.from_parents(np.append(-1, rng.random(size - 1) * np.arange(1, size)).astype(int))
    column = tree.add_column("reads", dtype)
    column[rng.choice(size, 300, replace=False)] = rng.integers(-99, 99, 300).tolist()
    nodes = rng.integers(50, size, 6000)
    default = {"default": 0} if how in ("min", "max") else {}
    expected = [tree.aggregate(node, "reads", how, **default) for node in nodes.tolist()]
    monkeypatch.delattr(totals, "_totals_in_one_pass")
    monkeypatch.delattr(type(tree._state.summaries), "ask_many")
    assert tree.aggregate(nodes, "reads", how, **default).tolist() == expected


def test_texts_are_sorted_by_all_their_bytes():
    names = ["", "a", "a\0", "a\0\0", "abcdefgh", "abcdefgh\0", "abcdefghi", "abcdefgi", "é", "😀"]
    shuffled = np.random.default_rng(0).permutation(len(names))
    tree = Tree.from_parents([-1] * len(names), {"name": [names[at] for at in shuffled]})
    assert shuffled[tree.children(dyntree.TOP, order_by="name")].tolist() == list(range(len(names)))


def test_limits_are_checked_before_anything_is_allocated():
    with pytest.raises(dyntree.FormatError, match="7,000,000,000 nodes are more than a tree"):
        Tree.from_parents(np.broadcast_to(np.int8(-1), 7 * 10**9))
    with pytest.raises(dyntree.FormatError, match="more than can be built"):
        planar.Embedding.from_edges([(0, 10**9)])


def test_a_graph_that_is_not_planar_is_named_by_its_own_vertices():
    corners = [5, 70, 900, 901, 40_000]
    with pytest.raises(dyntree.NotPlanarError, match="vertices 5, 70, 900, 901, 40000, with"):
        planar.Embedding.from_edges([(u, v) for u in corners for v in corners if u < v])


def test_the_sweep_names_every_public_call_and_command():
    calls = (Path(__file__).parents[2] / "tools/bench/sweep_calls.py").read_text("utf-8")
    names = {*_cli.dyntree.commands}
    for module in dyntree, planar, succinct, where:
        for name in module.__all__:
            owner = getattr(module, name)
            if not isinstance(owner, type):
                names.add(name)
            elif not issubclass(owner, Exception | tuple):
                classes = [one for one in owner.__mro__ if one.__module__.startswith("dyntree")]
                names.update(one for each in classes for one in vars(each) if one[0] != "_")
    assert names - {"succinct", "TOP"} - set(re.findall(r"\w+", calls)) == set()
