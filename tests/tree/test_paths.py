"""The column of paths that a table was linked by is true after every edit, and wherever it goes."""

import io
import json
import pickle

import numpy as np
import pyarrow as pa
import pytest
from commands import cli

import dyntree
from dyntree import TOP

TABLE = "path,cost\nA,1\nA > B,2\nA > B > C,3\nA > B > D,4\nA > E,5\nA > E > F,6\nG,7\n"


def read():
    return dyntree.read(io.BytesIO(TABLE.encode()), path_column="path")


def assert_true_paths(tree):
    names, paths, nodes = tree.columns["name"], tree.columns["path"], tree.subtree()
    for node in nodes[paths.is_set(nodes)].tolist():
        parts = names[[*tree.ancestors(node)[::-1], node]]
        assert paths[node] == " > ".join(part or "" for part in parts)
        assert node in tree.find(path=paths[node])


@pytest.mark.parametrize("seed", range(10))
def test_paths_follow_random_edits(seed):
    rng, tree = np.random.default_rng(seed), read()
    edits = [
        lambda v, w: tree.columns["name"].__setitem__(v, f"n{rng.integers(99)}"),
        lambda v, w: tree.columns["name"].__setitem__([v, w], f"n{rng.integers(99)}"),
        lambda v, w: tree.move(v, TOP if tree.is_ancestor(v, w) else w),
        lambda v, w: tree.insert_parent(v, name="new"),
        lambda v, w: tree.delete(v),
        lambda v, w: tree.delete(list({v, w})),
        lambda v, w: tree.reroot(v),
        lambda v, w: tree.graft(v, read()),
        lambda v, w: tree.prune(tree.leftmost_leaf(v), merge="all"),
    ]
    for _ in range(40):
        if len(tree) < 5:
            tree.graft(TOP, read())
        v, w = rng.choice(tree.subtree(), 2).tolist()
        edits[rng.integers(len(edits))](v, w)
        assert_true_paths(tree)
        for part in [tree.extract(v), tree.induced(v)] if v in tree else []:
            assert_true_paths(part)


def test_commands_and_snapshots_show_the_new_path(path, tmp_path):
    cli("import", path, "-", "--path-column", "path", given=TABLE)
    cli("edit", path, "-", given="set B name=Z\nmove E G\n")
    cli("export", path, snapshot := tmp_path / "a.snapshot")
    for source in path, snapshot:
        rows = map(json.loads, cli("list", source, "--json").splitlines())
        paths = {row["name"]: row["path"] for row in rows}
        assert (paths["C"], paths["F"]) == ("A > Z > C", "G > E > F")


def test_a_false_path_is_refused_until_the_column_is_freed():
    tree = read()
    for edit in (
        lambda: tree.columns["path"].__setitem__(1, "elsewhere"),
        lambda: tree.insert_left_child(0, name="H", path="G > H"),
    ):
        with pytest.raises(dyntree.InvalidEditError, match=r"del tree.attrs\['paths'\]"):
            edit()
    assert tree.columns["path"][tree.insert_left_child(0, name="H", path="A > H")] == "A > H"
    del tree.attrs["paths"]
    tree.columns["path"][1] = "elsewhere"


def test_paths_that_an_earlier_release_left_behind_are_mended_on_opening(db, tmp_path):
    tree = read()
    spelling = tree.attrs.pop("paths")
    tree.columns["name"][1] = "Z"
    del spelling["follows_edits"]
    tree.attrs["paths"] = spelling
    assert tree.columns["path"][2] == "A > B > C"
    tree.snapshot().save(tmp_path / "a.snapshot")
    with db.write() as txn:
        txn["tree"] = tree
    db.close()
    with dyntree.open(db.path) as again:
        with again.write() as txn:
            assert_true_paths(txn["tree"])
            txn["tree"].move(4, TOP)
        again.checkpoint()
        again.check()
    with dyntree.open(db.path) as again, again.read() as txn:
        stored = txn["tree"].copy()
    for held in (
        stored,
        pickle.loads(pickle.dumps(tree)),
        dyntree.Snapshot.open(tmp_path / "a.snapshot"),
    ):
        assert held.columns["path"][2] == "A > Z > C"
        assert_true_paths(held)


@pytest.mark.parametrize(
    ("separator", "path", "renamed", "moved"),
    [
        ("/", "https://e.org/a/b", "https://e.org/Z/b", "https://e.org/b"),
        ("\\", r"\\srv\a\b", r"\\srv\Z\b", r"\\srv\b"),
        (";", "d__B;p__a;c__;o__b;f__", "d__B;p__Z;c__;o__b;f__", "d__B;o__b"),
    ],
)
def test_a_path_keeps_its_spelling(separator, path, renamed, moved):
    table = pa.table({"path": [path], "n": [1]})
    tree = dyntree.Tree.from_arrow(table, path_column="path", path_separator=separator)
    leaf, names = tree.leaves()[0], tree.columns["name"]
    names[tree.parent(leaf)] = names[tree.parent(leaf)].replace("a", "Z")
    assert tree.columns["path"][leaf] == renamed
    tree.delete(tree.parent(leaf))
    assert tree.columns["path"][leaf] == moved
