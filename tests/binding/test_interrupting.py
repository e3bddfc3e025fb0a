"""Ctrl-C stops a long call, and leaves nothing changed."""

import pickle
import signal

import numpy as np
import pytest

import dyntree
from dyntree import Tree
from dyntree.planar import Embedding
from dyntree.succinct import Parens


def path_of(count):
    return Tree.from_parens("(" * count + ")" * count)


def wheel(spokes=100_000):
    rim = np.arange(1, spokes + 1)
    return Embedding.from_faces(np.column_stack([0 * rim, rim, rim % spokes + 1]))


def many(value, count=1_000_000):
    return np.full(count, value)


# Each would take from seconds to hours.
CALLS = {
    "queries": (lambda: path_of(10**6), lambda t: t.child_rank(many(500_000, 30_000_000))),
    "inserts": (lambda: path_of(1000), lambda t: t.insert_left_child(many(5, 20_000_000))),
    "bare inserts": (lambda: Parens("(())"), lambda p: p.insert_left_child(many(1, 20_000_000))),
    "one reroot": (lambda: path_of(3_000_000), lambda t: t.reroot(2_999_999)),
    "degrees": (wheel, lambda e: e.degree(many(0))),
    "neighbors": (lambda: wheel(20_000), lambda e: e.neighbors(many(0, 20_000))),
    "traversals": (wheel, lambda e: e.bfs(many(0, 10_000))),
    "splits": (wheel, lambda e: e.split_face(many(0, 3_000_000))),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.deep
def test_a_long_call_is_stopped_with_nothing_changed(name):
    build, call = CALLS[name]
    held = build()
    before, ticks = pickle.dumps(held), []

    def tick(*_):
        """Signals that come during one call into C are handled as one."""
        ticks.append(None)
        if len(ticks) == 12:
            raise KeyboardInterrupt

    handler = signal.signal(signal.SIGALRM, tick)
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1, 0.02)
        with pytest.raises(KeyboardInterrupt):
            call(held)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
    assert pickle.dumps(held) == before


@pytest.mark.usefixtures("pausing")
def test_an_error_after_a_pause_names_its_item_and_undoes_the_items_before():
    tree, mesh = path_of(5), wheel(40)
    before = pickle.dumps([tree, mesh])
    for call in tree.insert_left_child, mesh.split_face, mesh.degree, mesh.neighbors, mesh.dfs:
        with pytest.raises(dyntree.NodeNotFoundError, match=r"item \[37\]: .* 999"):
            call([1] * 37 + [999, 1])
    with pytest.raises(dyntree.NodeNotFoundError, match=r"item \[200000\]: .* 999"):
        tree.depth([1] * 200_000 + [999])
    assert pickle.dumps([tree, mesh]) == before


def test_a_transaction_with_many_edits_is_dropped_whole(db):
    with db.write() as txn:
        txn["tree"] = path_of(3)
    with pytest.raises(KeyboardInterrupt), db.write() as txn:
        txn["tree"].insert_left_child(many(0, 200_000))
        raise KeyboardInterrupt
    with db.write() as txn:
        assert txn["tree"].insert_left_child(0) == 3
