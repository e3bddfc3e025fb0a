"""Fails the core's Nth allocation, for each N in turn."""

import contextlib
import io
import itertools
import pickle

import numpy as np
import pytest
from tree_model import parents_of_shape

import dyntree
from dyntree import TOP
from dyntree._binding.core import lib
from dyntree._columns.merge_base import Ancestry
from dyntree.planar import Embedding

pytestmark = pytest.mark.deep

COUNT = 120


def undone(tree):
    with contextlib.suppress(KeyError), tree.savepoint():
        tree.delete(range(5, 40))
        tree.move(2, TOP)
        tree.delete_subtree(2)
        raise KeyError


def ask_after_edits(tree):
    """Whatever fails, the summaries must be right afterwards."""
    deepest = tree.deepest(0)
    try:
        with tree.savepoint():
            tree.count(name="7")
            tree.move([2, 5], TOP)
            tree.graft(7, tree)
            tree.count(name=None), tree.find(name="7"), tree.ancestor_where(deepest, name="0")
            tree.distance_matrix([3, 4, 5])
            raise KeyError
    except KeyError:
        pass
    except MemoryError:
        with contextlib.suppress(MemoryError):
            assert (tree.count(name="7"), tree.ancestor_where(deepest, name="0")) == (1, 0)
        raise


CALLS = {
    "insert": lambda tree: tree.insert_right_child([3] * 12, name="new"),
    "insert_parent": lambda tree: tree.insert_parent(range(0, 40, 5)),
    "delete": lambda tree: tree.delete(range(3, 30)),
    "many inserts": lambda tree: tree.insert_parent(range(COUNT)),
    "many deletes": lambda tree: tree.delete(range(1, COUNT - 9)),
    "delete_subtree": lambda tree: tree.delete_subtree(tree.children(0)),
    "move": lambda tree: tree.move([2, COUNT - 1], TOP, 0),
    "reroot": lambda tree: tree.reroot(tree.deepest(0), edge_columns=["name"]),
    "graft": lambda tree: tree.graft(5, tree),
    "rollback": undone,
    "assign": lambda tree: tree.columns["name"].__setitem__(
        range(3, 9), [f"a long name {v}" * 9 for v in range(6)]
    ),
    "assign one": lambda tree: tree.columns["name"].__setitem__(3, "new"),
    "lookup": lambda tree: (tree.lookup("7"), tree.lookup(["8", "9"]), tree.search("11")),
    "summaries": ask_after_edits,
    "copy": lambda tree: tree.copy(),
    "snapshot": lambda tree: tree.snapshot().thaw(),
    "pickle": lambda tree: pickle.loads(pickle.dumps(tree)),
    "induced": lambda tree: tree.induced(range(0, COUNT, 3)),
    "read": lambda tree: dyntree.read(io.BytesIO(b"((a:1,b)c,'d');")),
}


def fresh_tree():
    columns = {"name": np.arange(COUNT).astype(str)}
    tree = dyntree.Tree.from_parents(parents_of_shape("bushy", COUNT, 3), columns, block_bits=8)
    tree._state.table.history = Ancestry("the same for all", COUNT)  # and not a random one
    return tree


def undone_in_the_plane(grid):
    with contextlib.suppress(KeyError), grid.savepoint():
        grid.remove_vertex([7, 14])
        raise KeyError


PLANAR_CALLS = {
    "add_vertex": lambda grid: grid.add_vertex(name=["new"] * 6),
    "remove_edge": lambda grid: grid.remove_edge([0, 0, 7], [1, 6, 8]),
    "add_edge": lambda grid: grid.add_edge([0, 36], [7, 35]),
    "contract_edge": lambda grid: grid.contract_edge([7, 20], [13, 21]),
    "split_edge": lambda grid: grid.split_edge([0, 7], [1, 8]),
    "split_face": lambda grid: grid.split_face(25, name="new"),
    "remove_vertex": lambda grid: grid.remove_vertex([1, 6, 14]),
    "rollback": undone_in_the_plane,
    "rebuild": lambda grid: grid.rebuild("dfs", threads=1),
    "queries": lambda grid: (grid.dfs(3), grid.neighbors(range(36)), grid.edges()),
    "snapshot": lambda grid: grid.snapshot().dual().copy(),
    "build": lambda grid: fresh_grid(),
}


def fresh_grid(block_bits=8):
    corners = np.arange(36).reshape(6, 6)[:-1, :-1].reshape(-1, 1)
    columns = {"vertex_columns": {"name": np.arange(37).astype(str)}}
    columns["edge_columns"] = {"length": np.arange(60.0)}
    return Embedding.from_faces(corners + np.array([0, 1, 7, 6]), block_bits=block_bits, **columns)


def fail_each_allocation(fresh, call, failures):
    held = fresh()
    before = pickle.dumps(held)
    call(held)
    after, errors = pickle.dumps(held), 0
    for nth in itertools.count():
        held, expected = fresh(), after
        lib.dt_fail_allocations(nth, failures)
        try:
            call(held)
        except MemoryError:
            errors, expected = errors + 1, before
        finally:
            unused = lib.dt_fail_allocations(0, 0)
        held.check()
        assert pickle.dumps(held) == expected, nth
        if unused == failures:
            break
    assert errors > 0


each_way = pytest.mark.parametrize("failures", [1, 10**9], ids=["once", "from then on"])


@each_way
@pytest.mark.parametrize("call", CALLS)
def test_a_failed_allocation_leaves_the_tree_intact(call, failures):
    fail_each_allocation(fresh_tree, CALLS[call], failures)


@each_way
@pytest.mark.parametrize("call", PLANAR_CALLS)
@pytest.mark.parametrize("block_bits", [8, 256])  # short splices are made in place in the larger
def test_a_failed_allocation_leaves_the_embedding_intact(call, failures, block_bits):
    fail_each_allocation(lambda: fresh_grid(block_bits), PLANAR_CALLS[call], failures)
