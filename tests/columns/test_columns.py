"""Columns: what fits, what unset reads as, and the queries on values."""

import contextlib
import pickle

import numpy as np
import pytest

import dyntree
from dyntree import Tree
from dyntree._columns import index


@pytest.mark.parametrize(
    ("dtype", "values", "unset"),
    [
        (np.int8, [-128, 127], 0),
        (">i8", [-(2**63), 2**63 - 1], 0),
        (np.uint64, [0, 2**64 - 1], 0),
        (np.float32, [0.5, np.inf], np.nan),
        (np.float16, [-0.0, 65504], np.nan),
        (complex, [1j, 2], complex("nan")),
        (bool, [False, True], False),
        (str, ["", "é\0\udcff "], None),
        ("category", ["", "x"], None),
    ],
)
def test_values_survive_exactly(db, dtype, values, unset):
    tree = Tree.from_parens("()()()")
    tree.add_column("x", dtype, index=True)[[0, 1, 2]] = [*values, None]
    with db.write() as txn:
        txn["tree"] = tree
    db.close()
    with dyntree.open(db.path) as reopened, reopened.read() as txn:
        for same in tree, txn["tree"], pickle.loads(pickle.dumps(tree)):
            column = same.columns["x"]
            assert [column[v] for v in range(3)] == [*values, None]
            np.testing.assert_equal(
                column.get([0, 1, 2, -1], unset).tolist(), [*values, unset, unset]
            )
            assert column[[0, 1]].tolist() == values
            assert column.is_set([0, 1, 2, -1]).tolist() == [True, True, False, False]
            assert [same.lookup(value, "x", missing="ignore") for value in values] == [0, 1]
            assert same.lookup(values, "x").tolist() == [0, 1]


@pytest.mark.parametrize(
    ("dtype", "value"),
    [
        (np.int8, 128),
        (np.uint8, -1),
        (np.int64, 2**63),
        (np.int64, 2.0**63),
        (np.uint64, 2**64),
        (np.uint64, np.int64(-1)),
        (int, 1.5),
        (int, np.inf),
        (int, "1"),
        (float, 1j),
        (float, 10**400),
        (np.float32, 1e300),
        (bool, 2),
        (str, 1),
        (str, b"bytes"),
        ("category", ("a",)),
    ],
)
def test_a_value_that_does_not_fit_is_refused(dtype, value):
    column = Tree.from_parens("()()").add_column("x", dtype)
    with pytest.raises(dyntree.InvalidEditError, match="'x'"):
        column[[0, 1]] = [None, value]
    if not isinstance(value, tuple):
        with pytest.raises(dyntree.InvalidEditError, match="'x'"):
            column[0] = value
    assert not column.is_set([0, 1]).any()


def test_a_large_integer_beside_nan_is_not_rounded():
    column = Tree.from_parens("()()").add_column("x", int)
    column[[0, 1]] = [2**53 + 1, float("nan")]
    assert (column[0], column[1]) == (2**53 + 1, None)


@pytest.mark.parametrize("dtype", [object, list, None, "datetime64", "nonsense", np.longdouble])
def test_other_types_are_refused(dtype):
    with pytest.raises(TypeError, match="a column holds"):
        Tree().add_column("x", dtype)


def test_arrays_are_not_shared_with_the_caller(apes):
    nodes, lengths = np.array([1, 2]), np.array([5.0, 6.0])
    with contextlib.suppress(KeyError), apes.savepoint():
        apes.columns["length"][nodes] = lengths
        nodes[:], lengths[:] = 7, 0
        apes.columns["length"][[1, 2]][:] = 0
        assert apes.columns["length"][[1, 2]].tolist() == [5, 6]
        raise KeyError
    assert apes.columns["length"][[1, 2, 7]].tolist() == [1, 2, 64]


def test_a_dropped_column_is_gone_even_if_its_name_returns(apes):
    old = apes.add_column("code", int)
    apes.key_column = "code"
    apes.drop_column("code")
    assert apes.add_column("code", int)[0] is apes.key_column is None
    with pytest.raises(KeyError, match="dropped"):
        old[0]


def test_lookup_errors_say_which_key(apes):
    with pytest.raises(dyntree.NodeNotFoundError, match="no node has the name 'Gorilla'"):
        apes.lookup(["Homo", "Gorilla"])
    with pytest.raises(
        dyntree.AmbiguousKeyError,
        match=r"3 nodes .*: #2 \(genus under Homininae\), #5 .*, #7 ",
    ):
        apes.lookup(["family", "genus"], "rank", missing="ignore")
    with pytest.raises(KeyError, match="no column 'size'"):
        apes.lookup(1, "size")
    with pytest.raises(TypeError, match="holds str"):
        apes.lookup(9606)
    assert apes.lookup([["Pan", None], ["x", "Homo"]], missing="ignore").tolist() == [
        [5, -1],
        [-1, 2],
    ]


def test_a_key_that_cannot_fit_matches_nothing():
    tree = Tree.from_parents([-1, 0], {"x": np.array([44, 1], np.int8)})
    assert tree.lookup([300, 1.5, 2**80, 1], "x", missing="ignore").tolist() == [-1, -1, -1, 1]
    assert tree.find(x=300).size == 0


def test_an_alias_yields_to_a_value_and_goes_with_its_node(apes):
    apes.add_alias([3, 6], ["human", "Pongo"])
    assert apes.lookup(["human", "Pongo"]).tolist() == [3, 7]
    apes.delete([3, 7])
    assert apes.lookup(["human", "Pongo"], missing="ignore").tolist() == [-1, 6]


def test_equal_hashes_are_told_apart(monkeypatch, apes):
    monkeypatch.setattr(index, "hash_bits_for", lambda size: 1)
    apes.delete([0, 1])
    assert apes.lookup(["Pan", "Homo", "x"], missing="ignore").tolist() == [5, 2, -1]
    assert (apes.lookup("Pan"), apes.lookup("x", missing="ignore")) == (5, None)


def test_an_integer_sum_never_wraps():
    tree = Tree.from_parents([-1, 0], {"small": np.array([100, 100], np.int8), "big": [2**62] * 2})
    assert tree.aggregate(tree.subtree(), "small").tolist() == [200, 100]
    with pytest.raises(OverflowError):
        tree.aggregate(0, "big")


def test_a_batch_gives_the_answers_of_single_calls():
    tree = Tree.from_parents(
        [-1, 0, 1, 2, 0], {"length": [0, 1e17, 1, 1, np.inf], "n": [0, 2**62, 0, 0, 2**62]}
    )
    assert (
        tree.distance([1, 1, 1, 1, 4, 4] * 3, [3, 3, 3, 1, 3, 4] * 3, "length").tolist()
        == [2, 2, 2, 0, np.inf, 0] * 3
    )
    assert tree.aggregate([1, 4], "n").tolist() == [2**62, 2**62]


def test_no_digit_is_lost_on_the_way_in_or_in_a_sum():
    columns = {
        "big": [2**63 + 1, 1, 2],
        "gaps": [2**53 + 1, np.nan, 1],
        "length": np.int8([0, 100, 100]),
    }
    tree = Tree.from_parents([-1, 0, 1], columns)
    assert (tree.columns["big"][0], tree.columns["gaps"][0]) == (2**63 + 1, 2**53 + 1)
    assert tree.induced([0, 2]).columns["length"][2] == 200
    tree.columns["big"][[0, 1]] = np.ma.array([7, 8], mask=[True, False])
    assert (tree.columns["big"][0], tree.columns["big"][1]) == (None, 8)


def test_ancestor_where_climbs_in_a_large_tree():
    count = 200_000
    nodes = np.arange(count)
    tree = Tree.from_parents((nodes - 1) // 2, {"marked": nodes % 5 == 3})
    expected = []
    for v in range(count - 50, count):
        while v >= 0 and v % 5 != 3:
            v = (v - 1) // 2
        expected.append(v)
    assert tree.ancestor_where(nodes[-50:], marked=True).tolist() == expected


def test_churn_keeps_indexes_right_and_memory_bounded():
    tree, held = Tree.from_parens("()"), []
    tree.add_column("name", str, index=True)
    for round_ in range(60):
        names = [f"{round_} {i} {'x' * 100}" for i in range(2000)]
        new = tree.insert_right_child(0, name=names)
        assert np.array_equal(tree.lookup(names), new)
        tree.delete(new - 2000 if round_ else [])
        held.append(tree.columns["name"].nbytes)
    tree.check()
    assert tree.search(" 0 X").tolist() == [new[0]]
    assert max(held[40:]) < 1.25 * max(held[:20])


def test_an_optional_argument_may_be_a_keyword_unless_a_column_has_its_name(apes):
    assert apes.find(within=5, rank="species").tolist() == [6]
    assert apes.children(apes.insert_parent(3, last=4)).tolist() == [3, 4]
    with pytest.raises(TypeError, match="both"):
        apes.find(2, within=5)
    apes.add_column("within", int)[7] = 5
    assert apes.find(within=5).tolist() == [7]
    with pytest.raises(KeyError, match="no column 'within'"):
        dyntree.planar.Embedding.from_edges([(0, 1)]).find_vertices(within=0)


def test_single_writes_of_text_keep_zero_bytes_surrogates_and_gaps():
    tree = Tree.from_parents([-1], {"a": ["x"], "b": ["y"]})
    rows = [("", ""), ("p", "q"), ("p\0", "q"), ("", "\0"), ("\udc80", "é"), (None, "z"), ("", "")]
    for a, b in rows * 2:
        new = tree.insert_left_child(0, a=a, b=b)
        tree.columns["a"][0] = a
        assert (tree.columns["a"][new], tree.columns["b"][new], tree.columns["a"][0]) == (a, b, a)


def test_single_edits_follow_an_index_that_is_built_between_them():
    tree = Tree.from_parents([-1], {"name": ["root"]})
    tree.insert_left_child(0, name="before")
    assert tree.lookup("before") == 1
    assert tree.insert_left_child(0, name="after") == tree.lookup("after")
    tree.drop_column("name")
    tree.add_column("name", int)
    with pytest.raises(dyntree.InvalidEditError):
        tree.insert_left_child(0, name="text")
