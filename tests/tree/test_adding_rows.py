"""Adding a table of new nodes."""

import io
from datetime import date

import numpy as np
import pandas as pd
import pytest
from sketches import shown

import dyntree
from dyntree import InvalidEditError, NodeNotFoundError, Tree


@pytest.fixture
def taxa():
    tree = dyntree.read(io.BytesIO(b"tax_id,parent_id,name\n1,1,r\n2,1,a\n3,1,b\n"))
    tree.add_alias(tree.lookup("b"), 30, "tax_id")
    return tree


def table(text):
    return io.BytesIO(text.encode())


@pytest.mark.parametrize("seed", range(20))
def test_rows_in_any_order_give_the_tree_that_the_whole_table_does(seed):
    rng = np.random.default_rng(seed)
    parents = [
        None,
        *(int(rng.integers(at)) if rng.random() < 0.9 else None for at in range(1, 60)),
    ]
    order = np.append(np.arange(20), 20 + (rng.permutation(40) if seed % 2 else np.arange(40)))
    frame = pd.DataFrame({"id": order, "parent": [parents[at] for at in order], "x": order / 2})
    tree = Tree.from_pandas(frame[:20])
    ids = tree.add_rows(frame[20:])
    assert tree.columns["id"][ids].tolist() == order[20:].tolist()
    assert not dyntree.diff(tree, Tree.from_pandas(frame))
    tree.check()


def test_a_file_as_people_type_it(taxa):
    rows = " 11;10;y;2021-03-04", "10;30;x;", ";2;z;", "12;0;top;"
    text = "\r\n".join(["\ufeffTax ID; Parent Tax ID ;Name;Found", *rows])
    ids = taxa.add_rows(table(text))
    assert shown(taxa) == "r(a(z) b(x(y))) top"
    assert list(taxa.columns) == ["tax_id", "name", "Found"]
    assert taxa.columns["tax_id"].get(ids, None).tolist() == [11, 10, None, 12]
    assert taxa.columns["Found"][ids[0]] == date(2021, 3, 4)


def test_rows_need_no_keys_and_headers_can_be_named(taxa):
    taxa.add_rows({"name": ["x", "y"], "parent": [2, 2]})
    taxa.add_rows(
        table("no,under,title\n7,3,z\n"), id_column="no", parent_column=1, name_column="title"
    )
    assert (shown(taxa), taxa.lookup(7, "tax_id")) == ("r(a(x y) b(z))", taxa.lookup("z"))
    assert taxa.add_rows({"tax_id": [], "parent": []}).tolist() == []


def test_keys_that_are_text_keep_their_zeros():
    tree = dyntree.read(table("id,parent\ntop,\n7,top\n"))
    tree.add_rows(table("id,parent\n007,7\n07,007\n"))
    assert shown(tree, "id") == "top(7(007(07)))"


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        ("tax_id,parent\n8,2\n9,77\n", NodeNotFoundError, "line 3: neither .* has the tax_id 77"),
        (
            "tax_id,parent\n8,2\n3,2\n",
            InvalidEditError,
            "line 3: the tree already has the tax_id 3",
        ),
        ("tax_id,parent\n8,2\n8,3\n", InvalidEditError, "an earlier row has the key 8"),
        ("tax_id,parent\n8,9\n9,8\n", InvalidEditError, "line 2: the parents form a cycle: 8 -> 9"),
        ("tax_id,parent\nx8,2\n", InvalidEditError, "'x8' does not fit the int64 column"),
        (
            "tax_id,above\n8,2\n",
            dyntree.FormatError,
            "which column has the parents.*parent_column=",
        ),
        ("tax_id,parent,n\n8,2,many\n", InvalidEditError, "line 2: 'many' in 'n' does not fit"),
    ],
)
def test_a_faulty_table_changes_nothing(taxa, rows, error, message):
    taxa.add_column("n", int)
    before = taxa.copy()
    with pytest.raises(error, match=message):
        taxa.add_rows(table(rows))
    assert not dyntree.diff(before, taxa)


def test_a_parent_must_be_one_node(apes):
    with pytest.raises(InvalidEditError, match="several nodes have its parent's name, 'Pan'"):
        apes.add_rows({"name": ["Pan", "x"], "parent": ["Pongo", "Pan"]})
    apes.add_rows({"name": ["Pan"], "parent": ["Pongo"]})
    with pytest.raises(dyntree.AmbiguousKeyError):
        apes.add_rows({"name": ["x"], "parent": ["Pan"]})


def test_a_tree_of_paths_gives_no_false_path():
    tree = dyntree.read(table("path\na\na/b\n"))
    with pytest.raises(InvalidEditError, match="follows the tree"):
        tree.add_rows({"name": ["c"], "parent": ["b"], "path": ["a/c"]})
