"""The view that takes and gives keys, and the stream that other libraries read."""

import gc
from concurrent.futures import ThreadPoolExecutor

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from test_questions import taxonomy

import dyntree
from dyntree import TOP, Tree
from dyntree._tree import keyed

ONE_NODE = """parent first_child last_child next_sibling prev_sibling leftmost_leaf rightmost_leaf
    deepest level_next level_prev"""
ONE_NUMBER = """depth height degree child_rank subtree_size leaf_count is_leaf preorder postorder
    leaf_rank count path_of"""


@pytest.fixture
def life():
    tree = taxonomy(0, 60)[1]
    tree.move(tree.roots[1:], 0)
    return tree


def test_every_query_of_a_snapshot_is_offered_or_is_about_no_nodes():
    others = """attrs by check columns explore key_column nbytes open root roots save thaw
        to_networkx to_parens to_skbio"""
    public = {name for name in dir(dyntree.Snapshot) if name[0] != "_"}
    assert public - set(others.split()) == set(keyed._QUERIES)


def test_a_view_shows_and_draws_by_keys(apes):
    view = apes.by("name", missing="ignore")
    assert view.show("Pan", highlight=["troglodytes", "yeti"]) == "Pan\n└── * troglodytes *"
    assert view.show("Pan", highlight="yeti") == view.show("Pan", highlight=[]) == apes.show(5)
    texts = view.draw("Homo", highlight="erectus").axes[0].texts
    assert [one.get_text() for one in texts if one.get_bbox_patch()] == ["erectus"]
    with pytest.raises(KeyError, match="yeti"):
        apes.by("name").show(highlight=["yeti"])


def test_queries_give_the_keys_of_what_the_tree_gives(life):
    view, nodes, key = life.by(), life.subtree(), life.columns["tax_id"]
    keys = [*key[nodes].tolist(), None]
    for name in (ONE_NODE + " " + ONE_NUMBER).split():
        answers = [getattr(life, name)(v) for v in nodes.tolist()]
        if name in ONE_NODE.split():
            answers = [one if one is None else key[one] for one in answers]
        assert [getattr(view, name)(one) for one in keys[:-1]] == answers
        assert getattr(view, name)(keys).to_pylist() == [*answers, None]
    for name in "children", "ancestors", "subtree", "leaves", "find":
        assert getattr(view, name)(keys[5]).to_pylist() == key[getattr(life, name)(5)].tolist()
    assert view.lca(keys[9], keys[30]) == key[life.lca(9, 30)]
    assert view.distance(keys[9], [keys[30], None]).to_pylist() == [life.distance(9, 30), None]
    assert view.is_ancestor(keys[0], keys[-2:]).to_pylist() == [life.is_ancestor(0, 59), None]
    assert view.children(keys[:2], limit=1).to_pylist() == [
        key[life.children(v)[:1]].tolist() for v in (0, 1)
    ]
    assert (
        view.find(within=keys[3], rank="genus").to_pylist()
        == key[life.find(3, rank="genus")].tolist()
    )
    assert view.aggregate([keys[3], None], "tax_id", "max").to_pylist() == [
        life.aggregate(3, "tax_id", "max"),
        None,
    ]
    assert view.lineage(keys[7:9], ["genus"]) == life.lineage([7, 8], ["genus"])
    labels, tops = view.lca_of(keys[7:10], ["b", "a", "b"])
    assert (labels.to_pylist(), tops.to_pylist()) == (["a", "b"], [keys[8], key[life.lca(7, 9)]])
    assert (view.lookup("taxon 4"), view.row(keys[4]), view.root) == (keys[4], life.row(4), keys[0])
    assert view.columns["name"][keys[4]] == view.columns["name"][keys[4:5]][0].as_py() == "taxon 4"
    assert (list(view), len(view), keys[4] in view, 4 in view) == (keys[:-1], 60, True, False)
    assert view.count(TOP) == len(view.to_arrow())


@pytest.mark.parametrize(
    "array",
    [
        list,
        pa.array,
        pl.Series,
        pd.Series,
        lambda one: pa.chunked_array([one[:1], one[1:]], pa.int64()),
        lambda one: pd.array(one, "Int64"),
        lambda one: np.array(one, float),
    ],
)
def test_keys_come_in_any_array(life, array):
    life.add_alias(7, 5, "tax_id")
    key = life.columns["tax_id"]
    assert life.by().parent(array([key[7], None, 5])).to_pylist() == [
        key[life.parent(7)],
        None,
        key[life.parent(7)],
    ]
    with pytest.raises(dyntree.NodeNotFoundError, match="no node has the tax_id 6"):
        life.by().parent(array([None, 6]))
    assert life.by(missing="ignore").depth(array([6, 5])).to_pylist() == [None, life.depth(7)]


def test_a_single_unknown_key(life):
    with pytest.raises(dyntree.NodeNotFoundError):
        life.by().lca(1, 2)
    with pytest.raises(TypeError, match="None is no key"):
        life.by().subtree(None)
    view = life.by(missing="ignore")
    assert (view.lca(1, 1000), view.subtree(1).to_pylist()) == (None, [])
    assert view.lca(1, [1000]).to_pylist() == [None]
    assert view.summarize({"tax_id": [1], "n": [2]}, "tax_id")["n"].to_pylist() == [2]
    with pytest.raises(dyntree.NodeNotFoundError, match="one of the keys is null"):
        life.by().lca_of([1000, None])
    assert view.count(tax_id=dyntree.where.lt(pa.scalar(1002))) == 2
    with pytest.raises(ValueError, match="no key column"):
        Tree().by()


def test_a_large_array_goes_through_tables(monkeypatch):
    monkeypatch.setattr(keyed, "BATCH", 10)
    tree = Tree.from_parents(np.arange(100) // 2 - 1, {"key": np.arange(100)[::-1]})
    tree.add_alias(50, 700, "key")
    view = tree.by("key", "ignore")
    keys = [*range(-2, 103), 700, None, 2**62]
    assert view.parent(keys).to_pylist() == [
        one if one is None else view.parent(one) for one in keys
    ]
    assert view._ids_by_key is not None
    tree.columns["key"][3] = 5
    with pytest.raises(dyntree.AmbiguousKeyError):
        tree.by("key").parent(np.arange(50))


def test_a_view_shows_the_tree_as_it_was_and_is_kept_until_an_edit(life, db):
    def roll_back(t):
        with pytest.raises(ZeroDivisionError), t.savepoint():
            t.columns["name"][0] = "undone"
            assert t.by().row(t.by().root)["name"] == "undone"
            raise ZeroDivisionError

    with db.write() as txn:
        txn["t"] = life
    for edit in [
        lambda t: t.columns["name"].__setitem__(0, "top"),
        lambda t: t.move(9, 0, 0),
        lambda t: t.add_column("n", int),
        lambda t: t.columns["n"].__setitem__([0, 1], 5),
        roll_back,
    ]:
        with db.write() as txn:
            before, table = (tree := txn["t"]).by(), tree.to_arrow()
            assert tree.by() is before
            edit(tree)
            assert tree.by().to_arrow() == tree.to_arrow()
            expected = tree.to_arrow()
        with db.read() as txn:
            assert txn["t"].by().to_arrow() == expected
        with ThreadPoolExecutor() as pool:
            assert pool.submit(before.to_arrow).result() == table
    for use in tree.by, tree.__arrow_c_stream__:
        with pytest.raises(dyntree.TransactionError):
            use()


def test_other_libraries_read_a_tree_as_a_table(life, db, monkeypatch):
    monkeypatch.setattr("dyntree._formats.tree.interop._STREAMED_ROWS", 7)
    life.add_column("depth", np.float16)
    with db.write() as txn:
        txn["t"] = life
    with db.read() as txn:
        tree = txn["t"]
        reader, nodes = pa.RecordBatchReader.from_stream(tree), tree.subtree()
        for _ in range(2):
            assert duckdb.sql("SELECT sum(subtree_size) FROM tree").fetchall() == [
                (tree.subtree_size(nodes).sum(),)
            ]
        assert pl.DataFrame(tree)["rank"].to_list() == tree.columns["rank"][nodes].tolist()
        with ThreadPoolExecutor() as pool:
            assert len(pool.submit(pa.table, tree).result()) == len(tree)
    del tree
    gc.collect()
    with ThreadPoolExecutor() as pool:
        table = pool.submit(reader.read_all).result()
    assert table.column_names == [
        *life.to_arrow().column_names,
        "preorder",
        "subtree_size",
        "depth_2",
    ]
    assert table.select(range(5)).to_pylist() == life.to_arrow().to_pylist()
    assert table["depth_2"].to_pylist() == life.depth(nodes).tolist()
    assert len(pa.table(Tree())) == 0
