"""A long array of edits is made block by block, and gives what single edits give."""

import numpy as np
import pytest

import dyntree
from dyntree import Tree

EDITS = ["insert_left_child", "insert_right_child", "insert_parent", "delete"]


def contents(tree):
    return tree.to_parens(), tree.subtree().tolist()


def random_tree(rng, size, block_bits):
    parents = (rng.random(size) ** rng.choice([0.01, 1, 9]) * np.arange(size)).astype(int)
    return Tree.from_parents(np.append([-1, -1], parents[2:]), block_bits=block_bits)


def some_nodes(rng, tree, edit):
    nodes = tree.subtree()
    nodes = nodes[: max(len(nodes) // rng.choice([1, 1, 20]), 1)]
    if edit == "delete":
        return rng.permutation(nodes)[: int(len(nodes) * rng.choice([0.2, 0.9]))]
    return rng.choice(nodes, rng.integers(200, 2500))


@pytest.mark.parametrize("block_bits", [16, 128, 1024, 8192])
@pytest.mark.parametrize("seed", range(3))
def test_it_equals_one_edit_after_another_and_can_be_undone(block_bits, seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 1500, block_bits)
    single = tree.copy()
    for edit in rng.choice(EDITS, 8):
        nodes, before = some_nodes(rng, tree, edit), contents(tree)
        with pytest.raises(KeyboardInterrupt), tree.savepoint():
            getattr(tree, edit)(nodes)
            raise KeyboardInterrupt
        assert contents(tree) == before
        made, expected = (
            getattr(tree, edit)(nodes),
            list(map(getattr(single, edit), nodes.tolist())),
        )
        assert edit == "delete" or made.tolist() == expected
        assert contents(tree) == contents(single)
        assert tree.preorder(tree.subtree()).tolist() == list(range(len(tree)))
        tree.check()


def test_a_node_may_be_one_that_the_array_has_just_made():
    tree = Tree.from_parents([-1, *[0] * 99])
    made = tree.insert_right_child(np.arange(300))
    assert tree.parent(made).tolist() == list(range(300))


@pytest.mark.parametrize("edit", EDITS)
def test_an_unknown_node_is_named_by_its_place_and_nothing_changes(edit):
    tree = Tree.from_parents((np.arange(500) - 1) // 2)
    tree.delete(300)
    before = contents(tree)
    with pytest.raises(dyntree.NodeNotFoundError, match=r"290.*300"):
        getattr(tree, edit)(np.arange(10, 400))
    assert contents(tree) == before


def test_a_node_cannot_be_deleted_twice():
    tree = Tree.from_parents([-1, *[0] * 199])
    with pytest.raises(dyntree.NodeNotFoundError, match=r"100.*7"):
        tree.delete([*range(1, 101), 7])
    assert len(tree) == 200


def test_a_subtree_too_large_for_an_extent():
    size = (1 << 24) + 5
    tree = Tree.from_parens(np.repeat([True, False], size))
    nodes = np.arange(20_000) * 7
    assert np.array_equal(tree.parent(tree.insert_right_child(nodes)), nodes)
    assert tree.subtree_size(0) == size + len(nodes)


@pytest.mark.parametrize("edit", EDITS)
def test_sums_and_the_stored_log_follow_it(path, edit):
    rng = np.random.default_rng(0)
    tree = random_tree(rng, 20_000, 8192)
    tree.add_column("size", int)[np.arange(20_000)] = 1
    with dyntree.open(path, sync=False) as db:
        with db.write() as txn:
            txn["t"] = tree
        with db.write() as txn:
            assert txn["t"].aggregate(dyntree.TOP, "size") == 20_000
            for one in tree, txn["t"]:
                getattr(one, edit)(np.arange(100, 160))
            tops = tree.subtree()[:50].tolist()
            sums = [int(np.count_nonzero(tree.subtree(top) < 20_000)) for top in tops]
            assert [txn["t"].aggregate(top, "size") for top in tops] == sums
    with dyntree.open(path) as db, db.read() as txn:
        assert contents(txn["t"]) == contents(tree)
