"""Queries on values: their summaries at full size, their digits, and their arguments."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tree_model import SHAPES, Model, assert_same_summaries, parents_of_shape

import dyntree
from dyntree import Tree


def labelled(shape, count, **options):
    parents, rng = parents_of_shape(shape, count), np.random.default_rng(0)
    columns = {
        "length": rng.integers(-8, 9, count) / 8,
        "count": rng.integers(-99, 99, count),
        "rank": np.where(rng.random(count) < 0.002, "genus", "species"),
    }
    model = Model(parents)
    for name, values in columns.items():
        model.add_column(name)
        model.columns[name] = dict(enumerate(values.tolist()))
    return Tree.from_parents(parents, columns, **options), model


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("block_bits", [64, 8192])
@pytest.mark.parametrize("shape", SHAPES)
def test_summaries_follow_edits_and_writes(shape, block_bits):
    count = 3000 if block_bits == 8192 else 700
    (tree, model), rng = labelled(shape, count, block_bits=block_bits), np.random.default_rng(1)
    for edit in ["move", "insert_parent", "delete", "move", "insert_left_child", "reroot"] * 2:
        assert_same_summaries(tree, model)
        v, w, written = rng.choice(model.subtree(), 3, replace=False).tolist()
        arguments = (v,) if edit != "move" else (w, v) if model.is_ancestor(v, w) else (v, w)
        for name, value in ("count", 1000), ("length", 2.5), ("rank", "genus"):
            tree.columns[name][written] = value
            model.set(name, written, value)
        assert getattr(tree, edit)(*arguments) == getattr(model, edit)(*arguments)
    assert_same_summaries(tree.snapshot(), model)


def test_a_summary_that_fell_far_behind_starts_again():
    tree = Tree.from_parents(parents_of_shape("bushy", 9000), {"x": np.ones(9000, int)})
    assert tree.aggregate(0, "x") == 9000
    tree.columns["x"][np.arange(0, 9000, 2)] = 3
    assert tree.aggregate(0, "x") == 18_000
    tree.delete(np.arange(1, 9000, 2))
    assert tree.aggregate(0, "x") == 13_500
    tree.drop_column("x")
    tree.add_column("x", float)[5000] = 0.5
    assert tree.aggregate(0, "x") == 0.5


def test_summaries_are_small_and_their_number_is_bounded():
    count = 200_000
    tree = Tree.from_parens("(" + "()" * (count - 1) + ")")
    tree.add_column("x", int)[np.arange(count)] = np.arange(count) % 100
    summaries, rng = tree._state.summaries, np.random.default_rng(0)
    assert (tree.aggregate(5, "x"), tree.ancestor_where(5, x=0), summaries.nbytes) == (5, 0, 0)
    for _ in range(2000):
        assert tree.count(x=7) == count // 100
        tree.move(int(rng.integers(1, count)), 0, int(rng.integers(count - 1)))
    assert 0 < 8 * (one := summaries.nbytes) < 1.7 * count
    assert [tree.count(x=value) for value in range(100)] == [count // 100] * 100
    assert summaries.nbytes <= 32 * one


@pytest.mark.parametrize("dtype", ["?", "i1", "u1", "i2", "u4", "i8", "u8", "f2", "f4", "f8"])
def test_every_type_of_number_is_folded_as_numpy_does(dtype):
    values = (np.random.default_rng(0).integers(0, 120, 5000) - 60 * (dtype[0] in "if")).astype(
        dtype
    )
    values[:3] = [6e-8, 0.1, -np.pi] if dtype[0] == "f" else 1
    tree = Tree.from_parents(np.arange(5000) - 1, {"x": values})
    total = math.fsum(values.tolist()) if dtype[0] == "f" else sum(values.tolist())
    for how, expected in ("sum", total), ("min", values.min().item()), ("max", values.max().item()):
        answer, whole = tree.aggregate(0, "x", how), tree.aggregate(tree.subtree(), "x", how)
        assert (answer, type(answer)) == (expected, type(expected))
        assert tree.aggregate([0], "x", how).dtype == whole.dtype
    assert tree.aggregate(0, "x", "sum") - values[0].item() == pytest.approx(
        tree.distance(0, 4999, "x")
    )
    assert tree.aggregate(1, "x", "max") == values[1:].max()


def test_only_a_sum_that_is_asked_for_may_overflow():
    values = np.tile([2**62, 2**62, -(2**62), -(2**62)], 2500)
    tree = Tree.from_parents(np.arange(10_000) - 1, {"x": values})
    assert not tree.aggregate(np.arange(0, 10_000, 4), "x").any()
    assert tree.aggregate(2, "x") == -(2**63)
    tree.columns["x"][9999] = -(2**62) - 1
    assert tree.aggregate(np.arange(0, 10_000, 4), "x").tolist() == [-1] * 2500
    for nodes in 2, [0, 2]:
        with pytest.raises(OverflowError, match="int64"):
            tree.aggregate(nodes, "x")


@pytest.mark.parametrize("first", [1e18, np.inf])
def test_a_short_branch_far_from_the_root_keeps_its_digits(first):
    lengths = np.full(20_000, 2.0**-30)
    lengths[1] = first
    tree = Tree.from_parents(np.arange(20_000) - 1, {"length": lengths})
    u, v = np.random.default_rng(0).integers(1, 20_000, (2, 3000))
    assert np.array_equal(tree.distance(u, v, "length"), abs(u - v) * 2.0**-30)
    assert (tree.distance(1, 19_999, "length"), tree.distance(0, 9000, "length")) == (
        19_998 * 2.0**-30,
        first,
    )
    assert tree.distance_matrix([5, 9000], "length")[0, 1] == 8995 * 2.0**-30


def test_zero_has_no_sign_and_a_value_that_does_not_fit_matches_nothing():
    tree = Tree.from_parents([-1, 0, 0], {"x": [0.0, -0.0, None], "n": np.int8([1, 2, 3])})
    assert (tree.count(x=0), tree.count(x=-0.0), tree.count(x=np.nan)) == (2, 2, 1)
    assert (tree.count(n=257), tree.count(n=1.5), tree.count(n=2.0)) == (0, 0, 1)


def test_threads_share_a_snapshot():
    tree, _ = labelled("deep", 30_000)
    snapshot, nodes = tree.snapshot(), range(0, 30_000, 50)
    with ThreadPoolExecutor(4) as pool:
        totals = list(pool.map(lambda v: snapshot.aggregate(v, "count"), nodes))
    assert totals == tree.aggregate(tree.subtree(), "count")[tree.preorder(nodes)].tolist()


def test_a_distance_matrix_is_of_the_leaves_and_exactly_symmetric():
    lengths = np.random.default_rng(0).random(300)
    tree = Tree.from_parents(parents_of_shape("bushy", 300), {"length": lengths})
    square, leaves = tree.distance_matrix(weight="length"), tree.leaves()
    assert np.array_equal(square, square.T)
    np.testing.assert_allclose(square, tree.distance(leaves[:, None], leaves, "length"), 1e-12)
    assert Tree().distance_matrix().shape == tree.distance_matrix([], "length").shape == (0, 0)


def test_a_path_of_values_leads_to_its_node(apes):
    assert apes.lookup_path(iter(["Hominidae", "Homininae", "Pan"])) == 5
    assert apes.lookup_path(["family", "genus"], "rank") == 7
    with pytest.raises(
        dyntree.NodeNotFoundError, match=r"part 1 .* child of #0 has the name 'Pan'"
    ):
        apes.lookup_path(["Hominidae", "Pan"])
    with pytest.raises(TypeError, match="a list of values"):
        apes.lookup_path("Hominidae")
    with pytest.raises(ValueError, match="at least one part"):
        apes.lookup_path([])


def test_many_children_are_searched_through_the_index():
    tree = Tree.from_parens("((())" + "()" * 5000 + ")")
    names = tree.add_column("name", str, index=True)
    names[[2, 4000, 4500, 4700]] = ["twin", "twin", "twin", "only"]
    assert [tree.child_where(0, name=name) for name in ("twin", "only", "no")] == [4000, 4700, None]
    assert tree.child_where([0, 1, 2, -1], name="twin").tolist() == [4000, 2, -1, -1]


def test_lookup_takes_any_iterable_and_may_pass_over_ambiguous_keys(apes):
    apes.add_alias(0, "genus", "rank")
    assert (
        sorted(apes.lookup({"Pan", "Homo"})) == list(apes.lookup(iter(["Homo", "Pan"]))) == [2, 5]
    )
    assert apes.lookup(["genus", "family"], "rank", ambiguous="ignore").tolist() == [-1, 0]
    assert apes.lookup("genus", "rank", ambiguous="ignore") is None
    with pytest.raises(dyntree.NodeNotFoundError, match=r"'tribe'$"):
        apes.lookup(["genus", "tribe"], "rank", ambiguous="ignore")
    with pytest.raises(ValueError, match="ambiguous must be"):
        apes.lookup("Pan", ambiguous="first")
