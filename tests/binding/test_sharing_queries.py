"""Large arrays of queries on several threads."""

import multiprocessing
import os

import numpy as np
import pytest
from tree_model import parents_of_shape

import dyntree
from dyntree._binding.core import threads_for_queries
from dyntree.planar import Embedding

COUNT, SIDE = 60_001, 40


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.delenv("DYNTREE_THREADS", raising=False)


@pytest.fixture(params=["editable", "frozen"])
def as_kind(request):
    return lambda held: held.snapshot() if request.param == "frozen" else held


def edited_tree():
    tree = dyntree.Tree.from_parents(parents_of_shape("bushy", 20_000), block_bits=256)
    tree.insert_parent(np.arange(0, 20_000, 7))
    return tree


def edited_grid():
    corners = np.arange(SIDE**2).reshape(SIDE, SIDE)[:-1, :-1].reshape(-1, 1)
    grid = Embedding.from_faces(corners + np.array([0, 1, SIDE + 1, SIDE]), block_bits=256)
    grid.split_face(np.arange(0, 900, 7))
    return grid


def some(limit, seed=0):
    return np.random.default_rng(seed).integers(-1, limit, COUNT)


def tree_answers(tree):
    first, second = some(20_000), some(20_000, 1)
    return [
        *(getattr(tree, name)(first) for name in ["parent", "depth", "subtree_size", "postorder"]),
        *(getattr(tree, name)(first, second) for name in ["lca", "distance", "is_ancestor"]),
        tree.at_preorder(first),
    ]


def grid_answers(grid):
    vertices = some(SIDE**2)[:6500]
    faces = np.random.default_rng(1).choice(grid.faces(), len(vertices))
    return [
        grid.degree(vertices),
        grid.has_edge(vertices, np.maximum(vertices - 1, 0)),
        *grid.neighbors(vertices),
        *grid.face_vertices(faces),
    ]


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize(
    ("build", "ask"), [(edited_tree, tree_answers), (edited_grid, grid_answers)]
)
def test_the_answers_are_those_of_one_thread(build, ask, as_kind, monkeypatch):
    held = as_kind(build())
    shared = ask(held)
    monkeypatch.setenv("DYNTREE_THREADS", "1")
    for ours, alone in zip(shared, ask(held), strict=True):
        assert np.array_equal(ours, alone)
    held.check()


@pytest.mark.parametrize("first", [0, 1023, 4095, 4096, 40_000, COUNT - 1])
def test_the_error_is_that_of_the_first_bad_item(first, as_kind):
    tree, grid, items = as_kind(edited_tree()), as_kind(edited_grid()), some(SIDE**2)
    items[first:] = 10**6 + np.arange(first, COUNT)
    for query in tree.depth, lambda nodes: tree.lca(0, nodes), grid.degree, grid.neighbors:
        with pytest.raises(KeyError, match=rf"item \[{first}\]: .* {10**6 + first}\b"):
            query(items)


@pytest.mark.parametrize("cap", ["1", "3"])
def test_a_tree_beyond_the_cache_is_asked_in_groups_with_the_same_outcome(
    cap, as_kind, monkeypatch
):
    monkeypatch.setenv("DYNTREE_THREADS", cap)
    tree = as_kind(
        dyntree.Tree.from_parens(np.tile([True, True, False, True, False, False], 12_000_000))
    )
    nodes = np.random.default_rng(0).integers(len(tree), size=300_001)
    nodes[::1000], is_root = -1, nodes % 3 == 0
    for query, of_root, of_leaf in (
        (tree.parent, -1, nodes - nodes % 3),
        (tree.depth, 0, 1),
        (tree.subtree_size, 3, 1),
    ):
        assert np.array_equal(
            query(nodes), np.where(nodes == -1, -1, np.where(is_root, of_root, of_leaf))
        )
    nodes[[200_003, 200_007]] = 2**40 - 1, len(tree)
    with pytest.raises(KeyError, match=r"item \[200003\]"):
        tree.depth(nodes)


def test_the_cap_limits_the_threads(monkeypatch):
    assert (threads_for_queries(10), threads_for_queries(COUNT)) == (1, 4)
    for cap, expected in ("1", 1), ("3", 3), ("99", 4), ("", 4):
        monkeypatch.setenv("DYNTREE_THREADS", cap)
        assert threads_for_queries(COUNT) == expected


@pytest.mark.parametrize("cap", ["0", "-1", "two", "1.5"])
def test_a_cap_that_is_no_count_is_refused(apes, cap, monkeypatch):
    monkeypatch.setenv("DYNTREE_THREADS", cap)
    with pytest.raises(ValueError, match=f"DYNTREE_THREADS must be .*, not '{cap}'"):
        apes.depth(some(8))


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
def test_a_forked_child_shares_its_queries_too(as_kind):
    tree = as_kind(edited_tree())
    expected = tree_answers(tree)

    def ask_again():
        assert all(map(np.array_equal, tree_answers(tree), expected))

    child = multiprocessing.get_context("fork").Process(target=ask_again)
    child.start()
    child.join(60)
    assert child.exitcode == 0
