"""Ordinary calls that must give the right answer, or refuse and say how to ask."""

import copy
import pickle

import numpy as np
import pytest

import dyntree
from dyntree import TOP, Tree, UnsetValueError
from dyntree.succinct import Parens

TAKING_TOP = {
    "aggregate": lambda t, v: t.aggregate(v, "length"),
    "count": lambda t, v: t.count(v, rank="genus"),
    "count by keyword": lambda t, v: t.count(within=v),
    "find": lambda t, v: t.find(v, rank="genus").tolist(),
    "find by keyword": lambda t, v: t.find(within=v).tolist(),
    "leaves": lambda t, v: t.leaves(v).tolist(),
    "subtree": lambda t, v: t.subtree(v).tolist(),
    "children": lambda t, v: t.children(v).tolist(),
    "child_where": lambda t, v: t.child_where(v, rank="family"),
    "search": lambda t, v: t.search("pan", within=v).tolist(),
    "insert_left_child": lambda t, v: t.depth(t.insert_left_child(v, name="x")),
    "insert_right_child": lambda t, v: t.depth(t.insert_right_child(v)),
    "insert_child": lambda t, v: t.depth(t.insert_child(v, 1)),
    "move": lambda t, v: t.move(2, v) or t.roots.tolist(),
    "graft": lambda t, v: t.depth(t.graft(v, Tree.from_parens("()"))).tolist(),
    "Parens": lambda t, v: (Parens("()").insert_left_child(v), Parens("()").insert_right_child(v)),
}
AT_TOP = [127, 3, 8, [2, 5, 7], list(range(8)), [3, 4, 6, 7], list(range(8)), [0], 0, [5]]
AT_TOP += [0, 0, 0, [0, 2], [0], (0, 1)]


@pytest.mark.parametrize(("name", "expected"), list(zip(TAKING_TOP, AT_TOP, strict=True)))
def test_no_such_node_is_not_the_whole_tree(apes, name, expected):
    nothing, before = apes.ancestor_where(3, rank="order"), apes.to_parens()
    for held in [apes, apes.snapshot()][: 1 + (list(TAKING_TOP).index(name) < 10)]:
        with pytest.raises(TypeError, match=r"dyntree\.TOP"):
            TAKING_TOP[name](held, nothing)
    assert apes.to_parens() == before
    assert TAKING_TOP[name](apes, TOP) == expected


def test_top_stays_itself():
    assert pickle.loads(pickle.dumps(TOP)) is copy.deepcopy(TOP) is TOP
    assert b"_base" not in pickle.dumps(TOP)


@pytest.mark.parametrize("dtype", [np.int8, np.int64, np.uint64, bool])
@pytest.mark.parametrize("nodes", [[0, 1], [0, -1], [[0], [2]]])
def test_an_unset_value_is_never_zero(apes, dtype, nodes):
    apes.add_column("price", dtype)[0] = 1
    for held in apes, apes.snapshot():
        column = held.columns["price"]
        with pytest.raises(UnsetValueError, match=r"'price'.*\.get\(") as refusal:
            column[nodes]
        assert isinstance(refusal.value, ValueError)
        assert (column[1], column[[0]].tolist(), column.get(1, 7)) == (None, [1], 7)
        assert column.get(nodes, 0).ravel().tolist() == [1, 0]
        assert (column.get(nodes, np.nan) < 10).ravel().tolist() == [True, False]


@pytest.mark.parametrize(
    ("dtype", "default", "expected"),
    [
        (np.int8, -1, np.int8),
        (np.uint8, -1, np.int64),
        (np.int8, 1000, np.int64),
        (np.int8, 0.5, np.float64),
        (np.int64, np.nan, np.float64),
        (np.int64, None, object),
        (np.int64, "?", object),
        (bool, False, bool),
        (bool, 0, np.int64),
        (bool, -1, np.int64),
        (np.float32, 0, np.float32),
        (np.float32, np.nan, np.float32),
    ],
)
def test_the_type_follows_from_the_default_alone(apes, dtype, default, expected):
    (column := apes.add_column("x", dtype))[0] = 1
    assert column.get([0], default).dtype == column.get([0, 1], default).dtype == expected
    np.testing.assert_equal(column.get([0, 1], default).tolist(), [1, default])


def test_a_default_changes_no_value(apes):
    (column := apes.add_column("x", np.uint64))[0] = 2**63 + 1
    for default in np.nan, -1:
        with pytest.raises(ValueError, match="cannot hold 9223372036854775809"):
            column.get([0, 1], default)
    with pytest.raises(TypeError, match="one value"):
        column.get([0, 1], [0, 0])
    assert apes.columns["name"].get([2, -1], "?").tolist() == ["Homo", "?"]


@pytest.mark.parametrize("size", [8, 5000])
def test_the_least_of_nothing(size):
    tree = Tree.from_parents([-1] + [0] * (size - 1))
    tree.add_column("x", int)[1] = 5
    with pytest.raises(UnsetValueError, match=r"#2 .*default="):
        tree.aggregate(tree.subtree(), "x", "min")
    with pytest.raises(UnsetValueError, match="-1 is no node"):
        tree.aggregate(tree.parent(tree.subtree()), "x")
    assert tree.aggregate(tree.subtree(), "x", "max", default=-1)[:3].tolist() == [5, 5, -1]
    assert tree.aggregate(tree.parent(tree.subtree()), "x", default=0)[:2].tolist() == [0, 5]
    assert (tree.aggregate(2, "x", "min"), tree.aggregate(2, "x", "min", default=9)) == (None, 9)


def test_totals_of_every_node_follow_the_nodes_after_an_edit():
    tree = Tree.from_parents([-1] + [0] * 4999, {"x": np.arange(5000)})
    new = tree.insert_left_child(0, x=7)
    assert not hasattr(tree, "rollup")
    assert tree.aggregate(tree.subtree(), "x")[1:3].tolist() == [7, 1]
    assert tree.aggregate(np.arange(5001), "x")[[1, new]].tolist() == [1, 7]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("others", [0, 100])
def test_a_path_through_equal_siblings(index, others):
    tree = Tree.from_parents([-1, 0, 0, 2] + [0] * others)
    tree.add_column("name", str, index)[range(4)] = ["r", "Sales", "Sales", "x"]
    assert tree.lookup_path(["r", "Sales", "x"]) == 3
    with pytest.raises(dyntree.AmbiguousKeyError, match=r"#1 \(under r\), #2 \(under r\)"):
        tree.lookup_path(["r", "Sales"])
    with pytest.raises(dyntree.NodeNotFoundError, match="no child of #1, #2 has the name 'y'"):
        tree.lookup_path(["r", "Sales", "y"])
    with pytest.raises(dyntree.NodeNotFoundError, match="no child of #3"):
        tree.lookup_path(["r", "Sales", "x", "x"])


@pytest.mark.parametrize("item", ["Pan", 3.0, True, [3], b"Pan"])
def test_only_an_id_is_in_a_tree(apes, item):
    with pytest.raises(TypeError):
        item in apes  # noqa: B015
    assert (np.int32(3) in apes, 99 in apes, 10**30 in apes, None in apes) == (True, *[False] * 3)


def test_rows_of_nodes_do_not_get_one_ancestor(apes):
    assert apes.lca_of([[3, 4], [5, 6]]).tolist() == [apes.lca(3, 4), apes.lca(5, 6)]
    with pytest.raises(ValueError, match="in one or two dimensions"):
        apes.lca_of([[[3, 4], [5, 6]]])
