"""Edits that turn long paths round, and the falling runs of ids that those leave."""

import pickle

import numpy as np
import pytest

import dyntree
from dyntree.planar import Embedding


def rings(graph):
    vertices = graph.vertices()
    offsets, heads = graph.neighbors(vertices)
    return [sorted(one.tolist()) for one in np.split(heads, offsets[1:-1])]


@pytest.mark.parametrize("block_bits", [8, 64, 8192])
@pytest.mark.parametrize("order", ["rising", "shuffled", "with twigs"])
def test_a_cycle_is_cut_and_closed_anywhere(order, block_bits, db):
    rng, count = np.random.default_rng(block_bits), 3000
    ring = rng.permutation(count) if order == "shuffled" else np.arange(count)
    edges = np.column_stack([ring, np.roll(ring, -1)])
    twigs = np.column_stack([rng.choice(count, 30, replace=False), count + np.arange(30)])
    edges = np.vstack([edges, twigs[: 30 * (order == "with twigs")]])
    graph = Embedding.from_edges(edges, block_bits=block_bits, edge_columns={})
    expected, ends = rings(graph), dict(enumerate(map(tuple, edges.tolist())))
    with db.write() as txn:
        txn["cycle"] = graph
    for _ in range(6):
        with db.write() as txn:
            graph, before = txn["cycle"], pickle.dumps(txn["cycle"])
            chosen = [
                e for e in rng.choice(list(ends), 9, False) if graph.degree(ends[e]).min() > 1
            ]
            with pytest.raises(KeyError), txn.savepoint():
                graph.remove_edge(*graph.edge_ends(chosen))
                raise KeyError
            assert pickle.dumps(graph) == before
            for edge in chosen:
                graph.remove_edge(*(pair := ends.pop(edge)))
                graph.add_edge_at(*map(graph.first_dart, pair))
                ends[graph.edge_id(*pair)] = pair
        with dyntree.open(db.path) as again, again.read() as txn:
            for same in txn["cycle"], txn["cycle"].snapshot():
                same.check()
                assert rings(same) == expected
                assert np.array_equal(np.transpose(same.edge_ends(list(ends))), list(ends.values()))
    db.check()


def test_turning_a_chain_round_keeps_it_small():
    cycle, rng = Embedding.from_faces(np.arange(200_000)[None]), np.random.default_rng(0)
    before = cycle.nbytes
    for u in rng.integers(199_999, size=200).tolist():
        cycle.remove_edge(u, u + 1)
        cycle.add_edge(u, u + 1)
    cycle.check()
    assert cycle.nbytes < 1.3 * before


def test_falling_ids_take_no_more_room_than_rising_ones():
    count = 100_000
    tree = dyntree.Tree.from_parents(np.append(np.arange(1, count), -1), {"n": np.arange(count)})
    tree.delete([5, 70_000])
    assert tree.nbytes < 1.3 * dyntree.Tree.from_parents(np.arange(count) - 1).nbytes
    expected = np.delete(np.arange(count), [5, 70_000])[::-1]
    for same in tree, tree.snapshot(), pickle.loads(pickle.dumps(tree)):
        same.check()
        assert np.array_equal(same.subtree(), expected)
        assert np.array_equal(same.parent(expected[1:]), expected[:-1])
        assert (5 in same, same.find(n=dyntree.where.lt(3)).tolist()) == (False, [2, 1, 0])
        assert 2**42 - 7 not in same
