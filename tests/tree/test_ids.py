"""Ids in blocks of the usual size, where one block holds thousands of them."""

import contextlib
import pickle

import numpy as np
import pytest
from tree_model import Model, parents_of_shape

from dyntree import Tree

COUNT = 14_000


def parents_numbered(numbering, count):
    tree = Tree.from_parens(Tree.from_parents(parents_of_shape("bushy", count)).to_parens())
    rng, names = np.random.default_rng(0), np.arange(count)
    if numbering == "shuffled":
        rng.shuffle(names)
    elif numbering == "in stretches":
        stretches = np.split(names, np.sort(rng.choice(count, count // 7, replace=False)))
        names = np.concatenate([stretches[at] for at in rng.permutation(len(stretches))])
    parents = np.empty(count, int)
    parents[names] = np.append(names, -1)[tree.parent(np.arange(count))]
    return parents


def assert_same_ids(tree, model):
    nodes = model.subtree()
    gone = sorted(set(range(COUNT)).union(range(model.next_id - 9000, model.next_id)) - set(nodes))
    for subject in tree, tree.snapshot(), pickle.loads(pickle.dumps(tree)):
        subject.check()
        assert subject.to_parens() == model.to_parens()
        assert (
            subject.subtree().tolist() == subject.at_preorder(range(len(nodes))).tolist() == nodes
        )
        assert subject.preorder(nodes).tolist() == list(range(len(nodes)))
        assert [subject.preorder(v) for v in nodes[::13]] == list(range(0, len(nodes), 13))
        assert not any(v in subject for v in gone)


def edit_at_random(tree, model, rng, edit, count):
    chosen = rng.permutation(model.subtree()[1:]).tolist()
    for v, target in zip(chosen[:count], chosen[count:], strict=False):
        if v in model.up and not (edit == "move" and model.is_ancestor(v, target)):
            arguments = (v, target) if edit == "move" else (v,)
            assert getattr(tree, edit)(*arguments) == getattr(model, edit)(*arguments)


@pytest.mark.parametrize(
    ("numbering", "next_id"),
    [("preorder", COUNT), ("in stretches", COUNT), ("shuffled", COUNT), ("preorder", 2**32 - 900)],
)
@pytest.mark.slow
def test_ids_follow_their_nodes_through_thousands_of_edits(numbering, next_id):
    parents, rng = parents_numbered(numbering, COUNT), np.random.default_rng(1)
    tree, model = Tree.from_parents(parents), Model(parents)
    tree._state.layers[0].shape.raise_next_id(next_id)
    model.next_id = next_id
    for edit, count in [
        ("insert_left_child", 3000),
        ("delete", 2500),
        ("move", 1500),
        ("insert_parent", 3000),
        ("delete_subtree", 800),
        ("insert_right_child", 1000),
    ]:
        edit_at_random(tree, model, rng, edit, count)
        with contextlib.suppress(KeyError), tree.savepoint():
            tree.delete(rng.choice(model.subtree(), 700, replace=False))
            raise KeyError
        assert_same_ids(tree, model)
    while len(tree) > 100:
        edit_at_random(tree, model, rng, "delete", len(tree) * 3 // 4)
    assert_same_ids(tree, model)


def test_scattered_edits_cost_a_few_bytes_each():
    count, edits = 1_000_000, 20_000
    parens = Tree.from_parents(parents_of_shape("bushy", count)).to_parens()
    places = 1 + np.random.default_rng(0).choice(count - 1, edits, replace=False)
    for edit, most in ("delete", 4), ("insert_left_child", 10):
        tree = Tree.from_parens(parens)
        built = tree.nbytes
        assert 2 * count < 8 * built <= 2.6 * count
        getattr(tree, edit)(places)
        assert tree.nbytes - built <= most * edits
    tree.delete_subtree(tree.children(0))
    assert tree.nbytes < built / 20


def test_shuffled_ids_take_under_five_bytes_each():
    tree = Tree.from_parents(parents_numbered("shuffled", 1_000_000))
    assert max(tree.nbytes, tree.snapshot().nbytes) < 5 * len(tree)


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("shape", ["bushy", "deep", "path", "star", "forest", "caterpillar"])
def test_many_common_ancestors_at_once_are_those_of_the_model(shape):
    """A large array is answered from a table over the blocks, which a small one does without."""
    parents, rng = parents_of_shape(shape, 400), np.random.default_rng(2)
    tree, model = Tree.from_parents(parents, block_bits=16), Model(parents)
    edit_at_random(tree, model, rng, "move", 10)
    first, second = rng.integers(400, size=(2, 3000))
    expected = [-1 if top is None else top for top in map(model.lca, first, second)]
    for subject in tree, tree.snapshot():
        assert subject.lca(first, second).tolist() == expected
