"""Fails the core's Nth allocation, for each N in turn."""

import contextlib
import io
import itertools
import pickle

import numpy as np
import pytest
from model import parents_of_shape

import dyntree
from dyntree._core import lib

COUNT = 120


def undone(tree):
    with contextlib.suppress(KeyError), tree.savepoint():
        tree.delete(range(5, 40))
        tree.move(2, None)
        tree.delete_subtree(2)
        raise KeyError


CALLS = {
    "insert": lambda tree: tree.insert_right_child([3] * 12, name="new"),
    "insert_parent": lambda tree: tree.insert_parent(range(0, 40, 5)),
    "delete": lambda tree: tree.delete(range(3, 30)),
    "delete_subtree": lambda tree: tree.delete_subtree(tree.children(0)),
    "move": lambda tree: tree.move([2, COUNT - 1], None, 0),
    "reroot": lambda tree: tree.reroot(tree.deepest(0)),
    "graft": lambda tree: tree.graft(5, tree),
    "rollback": undone,
    "copy": lambda tree: tree.copy(),
    "snapshot": lambda tree: tree.snapshot().thaw(),
    "pickle": lambda tree: pickle.loads(pickle.dumps(tree)),
    "induced": lambda tree: tree.induced(range(0, COUNT, 3)),
    "read": lambda tree: dyntree.read(io.BytesIO(b"((a:1,b)c,'d');")),
}


def fresh_tree():
    columns = {"name": np.arange(COUNT).astype(str)}
    return dyntree.Tree.from_parents(parents_of_shape("bushy", COUNT, 3), columns, block_bits=8)


@pytest.mark.parametrize("failures", [1, 10**9], ids=["once", "from then on"])
@pytest.mark.parametrize("call", CALLS)
def test_a_failed_allocation_leaves_the_tree_intact(call, failures):
    tree = fresh_tree()
    before = pickle.dumps(tree)
    CALLS[call](tree)
    after, errors = pickle.dumps(tree), 0
    for nth in itertools.count():
        tree, expected = fresh_tree(), after
        lib.dt_fail_allocations(nth, failures)
        try:
            CALLS[call](tree)
        except MemoryError:
            errors, expected = errors + 1, before
        finally:
            unused = lib.dt_fail_allocations(0, 0)
        tree.check()
        assert pickle.dumps(tree) == expected, nth
        if unused == failures:
            break
    assert errors > 0
