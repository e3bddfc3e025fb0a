"""Attaching tables by key."""

import io
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from places import FIXTURES

import dyntree
from dyntree import Tree

CASES = FIXTURES / "hierarchies"


@pytest.fixture
def taxa():
    return dyntree.read(CASES / "release_1")


@pytest.mark.parametrize(
    "form", [None, lambda frame: frame, pa.table, lambda frame: frame.to_dict("list")]
)
def test_repeated_and_merged_ids_add_up(taxa, form):
    rows = form(pd.read_csv(CASES / "counts.tsv", sep="\t")) if form else CASES / "counts.tsv"
    assert taxa.join(rows, "tax_id", repeats="sum") is None
    assert (taxa.aggregate(0, "reads"), taxa.columns["reads"][taxa.lookup(15, "tax_id")]) == (
        28,
        12,
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("repeats", ["sum", "first"])
def test_against_a_dictionary(seed, repeats):
    rng = np.random.default_rng(seed)
    tree = Tree.from_parents(np.arange(30) - 1, {"key": np.arange(30) * 2, "n": np.full(30, -1.0)})
    keys, numbers = rng.integers(70, size=50).tolist(), rng.choice([1.5, 2, np.nan], 50).tolist()
    lost = tree.join(
        {"key": keys, "n": numbers, "t": list(map(str, range(50)))},
        "key",
        replace=True,
        repeats=repeats,
        missing="ignore",
    )
    assert lost.tolist() == [key for key in keys if key % 2 or key >= 60]
    for node in tree:
        rows = [at for at, key in enumerate(keys) if key == 2 * node]
        known = [
            numbers[at]
            for at in rows[: 1 if repeats == "first" else None]
            if numbers[at] == numbers[at]
        ]
        expected = (sum(known) if known else None, str(rows[0])) if rows else (-1, None)
        assert (tree.columns["n"][node], tree.columns["t"][node]) == expected


@pytest.mark.parametrize(
    ("rows", "on", "error", "message"),
    [
        (
            CASES / "counts.tsv",
            "tax_id",
            dyntree.InvalidEditError,
            "line 7: the key '14' leads to the same node",
        ),
        (
            {"id": [14, 7], "n": [1, 2]},
            "id",
            dyntree.NodeNotFoundError,
            "row 1 .* tax_id 7; missing='ignore'",
        ),
        ({"name": ["Piscis"], "n": [1]}, "name", dyntree.AmbiguousKeyError, "2 nodes have"),
        (
            {"id": [14], "n": [1], "rank": [5]},
            "id",
            dyntree.InvalidEditError,
            "'rank' holds category",
        ),
        ({"id": [14]}, "key", dyntree.FormatError, "on='key' does not name one column"),
        (5, "id", TypeError, "expected a table"),
    ],
)
def test_a_refusal_changes_nothing(taxa, rows, on, error, message):
    before = pickle.dumps(taxa)
    with pytest.raises(error, match=message):
        taxa.join(rows, on)
    assert pickle.loads(before).to_arrow() == taxa.to_arrow()


def test_keys_match_whether_they_are_text_or_numbers(tmp_path):
    tree = Tree.from_parents([-1, 0, 0], {"code": ["007", "7", "x"]})
    (path := tmp_path / "t.csv").write_text("code,a\n007,1\n")
    tree.join(path, "code")
    tree.join({"other": [7.0], "a": [2]}, "other", "code")
    assert [tree.columns["a"][v] for v in tree] == [1, 2, None]


def test_cells_that_look_like_numbers_join_a_column_of_text(tmp_path):
    tree = Tree.from_parents([-1, 0, 0], {"name": list("abc"), "code": ["x1", "12", "y"]})
    (path := tmp_path / "codes.csv").write_text("name,code\na,1.30\nb,\n")
    tree.join(path, "name", replace=True)
    assert tree.columns["code"][[0, 1, 2]].tolist() == ["1.30", None, "y"]


def test_a_sum_that_is_no_number_is_unset_and_the_tree_opens_again(path):
    with dyntree.open(path) as db:
        with db.write() as txn:
            txn["t"] = Tree.from_parents([-1, 0], {"id": [1, 2]})
        with db.write() as txn:
            txn["t"].join({"id": [2, 2, 1], "x": [np.inf, -np.inf, 3]}, "id", repeats="sum")
    with dyntree.open(path) as db, db.read() as txn:
        db.check()
        assert [txn["t"].columns["x"][v] for v in (0, 1)] == [3, None]


def test_keys_are_not_added_up(taxa):
    name, key = taxa.columns["name"][3], taxa.columns["tax_id"][3]
    taxa.join({"name": [name] * 2, "tax_id": [key] * 2, "n": [1, 2]}, "name", repeats="sum")
    assert (taxa.columns["tax_id"][3], taxa.columns["n"][3]) == (key, 3)


@pytest.mark.parametrize("rows", [b"id,n\n2,3\n2,4\n", {"id": [2, 2], "n": ["3", "4"]}])
def test_numbers_that_a_column_of_text_cannot_add_up_are_refused(rows):
    tree = dyntree.read(io.BytesIO(b"id,parent,n\n1,,\n2,1,\n"))
    with pytest.raises(dyntree.InvalidEditError, match=r"'n' holds text.*repeats='first'"):
        tree.join(io.BytesIO(rows) if isinstance(rows, bytes) else rows, "id", repeats="sum")
    assert tree.columns["n"][1] is None


@pytest.mark.parametrize("name", ["Human", None])
def test_a_value_is_replaced_or_erased_only_on_request(name):
    tree = Tree.from_parents([-1, 0, 0], {"id": [1, 2, 3], "name": ["r", "Homo", None]})
    rows = {"id": [1, 2, 3], "reads": [5, 6, 7], "name": ["r", name, "Pan"]}
    with pytest.raises(dyntree.InvalidEditError, match=r"row 1 .*'Homo' by .*replace=True"):
        tree.join(rows, "id")
    assert list(tree.columns) == ["id", "name"]
    tree.join({"id": [1, 3], "name": ["r", "Pan"]}, "id")
    assert tree.columns["name"][[0, 1, 2]].tolist() == ["r", "Homo", "Pan"]
    tree.join(rows, "id", replace=True)
    assert tree.columns["name"][1] == name


@pytest.mark.filterwarnings("ignore:.*stays text")
def test_numbers_that_were_read_as_text_are_not_taken_for_their_sum():
    tree = Tree.from_parents([-1, 0], {"id": [1, 2]})
    with pytest.raises(dyntree.InvalidEditError, match="cannot be added up"):
        tree.join(io.BytesIO(b"id,n\n2,3\n2,4\n1,ND\n1,5\n"), "id", repeats="sum")


def test_a_blank_key_is_not_returned_as_zero():
    tree = Tree.from_parents([-1], {"id": [1]})
    assert tree.join({"id": [None, 9], "n": [1, 2]}, "id", missing="ignore").tolist() == [None, 9]


@pytest.mark.parametrize("has_key", [True, False])
def test_a_joined_column_of_old_parents_does_not_pass_for_the_links(has_key, tmp_path):
    tree = dyntree.read(io.BytesIO(b"id,parent,name\n1,,r\n2,1,a\n3,1,b\n"))
    tree.join(tree.to_arrow(), "id")
    tree.move(2, 1)
    tree.key_column = "id" if has_key else None
    dyntree.write(tree, tmp_path / "t.csv")
    for again in Tree.from_arrow(tree.to_arrow()), dyntree.read(tmp_path / "t.csv"):
        assert (again.to_parens(), again.columns["parent_id"][2]) == ("((()))", 1)
