"""Attaching tables by key."""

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
    tree.join(path, "name")
    assert tree.columns["code"][[0, 1, 2]].tolist() == ["1.30", None, "y"]
