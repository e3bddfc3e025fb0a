"""Comparing trees, and editing one into another when nothing in it is the user's."""

import io
import os

import numpy as np
import pytest
from places import FIXTURES

import dyntree
from dyntree import Tree


def keyed(rng, keys, like=None):
    """With `like`, most nodes keep their parent and their name."""
    keys = rng.permutation(keys).tolist() if like is None or rng.random() < 0.3 else list(keys)
    old, places, parents, names = facts(like) if like else {}, {}, [], []
    for at, key in enumerate(keys):
        parent, name = (
            old.get(key, (None, None)) if rng.random() < 0.8 else (None, f"n{rng.integers(3)}")
        )
        parents.append(places.get(parent, int(rng.integers(-1, at)) if at else -1))
        names.append(name)
        places[key] = at
    tree = Tree.from_parents(np.array(parents, int), {"key": np.array(keys, int)}, block_bits=8)
    tree.add_column("name", str)[np.arange(len(keys))] = np.array(names, object)
    tree.key_column = "key"
    return tree


def facts(tree):
    keys, names = tree.columns["key"], tree.columns["name"]
    return {
        keys[v]: (None if tree.parent(v) is None else keys[tree.parent(v)], names[v]) for v in tree
    }


def read(text):
    return dyntree.read(io.BytesIO(text.encode()))


@pytest.mark.filterwarnings("ignore:values of 'note'")
@pytest.mark.parametrize("seed", range(60))
def test_random_pairs(seed):
    rng = np.random.default_rng(seed)
    a = keyed(rng, range(rng.integers(30)))
    b = keyed(rng, [key for key in [*facts(a), *range(30, 36)] if rng.random() < 0.8], a)
    for tree in a, b:
        for v in tree.subtree()[::4].tolist():
            tree.add_alias(v, f"alias {tree.columns['key'][v]} {rng.integers(2)}")
    before, after, ids = facts(a), facts(b), {a.columns["key"][v]: v for v in a}
    a.add_column("note", int)[a.subtree()] = a.subtree()
    found, keys = a.update_from(b, base=a), b.columns["key"]
    assert found.removed.tolist() == [ids[key] for key in before if key not in after]
    assert keys[found.added].tolist() == [key for key in after if key not in before]
    for nodes, at in (found.moved, 0), (found.changed["name"], 1):
        assert keys[nodes].tolist() == [
            key for key in after if key in before and before[key][at] != after[key][at]
        ]
    assert list(facts(a).items()) == list(after.items())
    assert repr(dyntree.diff(a, b)) == "<Diff: 1 dropped column note>"
    assert all(a.columns["note"][v] == ids.get(a.columns["key"][v]) in (v, None) for v in a)
    aliases = [f"alias {key} {digit}" for key in range(36) for digit in range(2)]
    own, other = (
        one.columns["key"].get(one.lookup(aliases, missing="ignore"), None).tolist()
        for one in (a, b)
    )
    assert own == other
    a.check()


@pytest.mark.parametrize("seed", range(10))
def test_matching_by_id(seed):
    rng = np.random.default_rng(seed)
    a = keyed(rng, range(20))
    a.key_column = None
    b = a.copy()
    b.reroot(int(rng.integers(20)))
    b.delete(int(rng.integers(20)))
    b.delete(b.insert_left_child(b.root))
    b.insert_parent(b.subtree()[:3], name="new")
    a.apply(dyntree.diff(a, b.snapshot()))
    assert (a.to_parens(), a.subtree().tolist()) == (b.to_parens(), b.subtree().tolist())
    assert not dyntree.diff(a, b)


def test_only_what_differs_is_edited(db):
    rows = [f"{at},{at // 50}\n" for at in range(1, 5000)]
    with db.write() as txn:
        txn["t"] = read("id,parent\n" + "".join(rows))
    rows.insert(140, rows.pop(101))
    other = read("id,parent\n" + "".join(rows))
    with db.write() as txn:
        assert repr(txn["t"].update_from(other)) == "<Diff: 1 reordered>"
        assert txn["t"].to_arrow() == other.to_arrow()
        assert len(txn["t"]._state.shape.redo_records()) < 100
    with db.write() as txn:
        txn["t"].update_from(other)
    assert db.version == 2


def test_a_release_of_a_taxonomy():
    old, new = (dyntree.read(FIXTURES / "hierarchies" / f"release_{at}") for at in (1, 2))
    old.join(FIXTURES / "hierarchies" / "counts.tsv", "tax_id", repeats="sum")
    with pytest.warns(
        UserWarning, match=r"'reads' are lost with 1 of the removed nodes: 16 \(merged into 15"
    ):
        found = old.update_from(new, base=old)
    assert [tuple(row.values()) for row in found.to_arrow().to_pylist()] == [
        ("removed", 16, "Piscis borealis minor", None, "15", None),
        ("removed", 22, "Piscis australis", None, "21", None),
        ("added", 30, "Novus", None, None, "10"),
        ("moved", 24, "Piscis pusilla", None, "23", "21"),
        ("changed", 24, "Piscis pusilla", "name", "Flora pusilla", "Piscis pusilla"),
        ("set", 30, "Novus", "rank", None, "genus"),
        ("added alias", 15, "Piscis borealis", "tax_id", None, "16"),
    ]
    assert old.columns["reads"][old.lookup([16, 24], "tax_id")].tolist() == [12, 1]


def test_folders_are_matched_by_their_paths(tmp_path):
    for path in "old/a/x", "old/a/y", "old/b/x", "new/a/x", "new/b/x", "new/b/y":
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text("1" * (path == "new/b/x"))
    for path in tmp_path.rglob("*"):
        os.utime(path, (0, 0))
    old, new = dyntree.read(tmp_path / "old"), dyntree.read(tmp_path / "new")
    kept = old.lookup_path(["old", "b", "x"])
    table = old.update_from(new, by_path=True).to_arrow()
    assert table["key"].to_pylist() == [
        "old/a/y",
        "new/b/y",
        "new",
        "new/b/x",
        *["new/b/y"] * 3,
    ]
    assert old.lookup_path(["new", "b", "x"]) == kept
    assert not dyntree.diff(old, new, by_path=True)


@pytest.mark.parametrize(
    ("before", "after"), [("1", "1.5"), ("1", "x"), ("x", "2"), ("0.5", str(2**53 + 1))]
)
def test_a_column_whose_type_changes(before, after):
    old, new = (read(f"id,parent,n\n1,,{cell}\n2,1,{cell}\n") for cell in (before, after))
    assert old.update_from(new).changed["n"].tolist() == [0, 1]
    assert old.to_arrow() == new.to_arrow()


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["a", None, "c"], {"key": "name"}, "the new tree has 1 node with no name"),
        (["a", "b", "b"], {"key": "name"}, "several nodes in the new tree have the name 'b'"),
        (["a", "b", "b"], {"by_path": True}, "two siblings in the new tree have the name 'b'"),
    ],
)
def test_keys_that_identify_nothing(names, options, message):
    old, new = (Tree.from_parents([-1, 0, 0], {"name": some}) for some in (list("abc"), names))
    with pytest.raises(ValueError, match=message):
        old.update_from(new, **options)
    with pytest.raises(TypeError, match="only trees"):
        dyntree.diff(old, "new")


def test_a_column_that_changes_its_type_stays_indexed_and_on_its_edges():
    tree = Tree.from_parents([-1, 0, 1], {"key": list("abc")})
    tree.add_column("boot", int, index=True, on_edge=True)[[1, 2]] = [70, 90]
    tree.update_from(
        Tree.from_parents([-1, 0, 1], {"key": list("abc"), "boot": [0, 70.5, 90]}), "key", base=tree
    )
    column = tree.columns["boot"]
    assert (column[1], column.indexed, column.on_edge) == (70.5, True, True)


@pytest.mark.parametrize("keys", [np.array([5, 12345678901234567890], np.uint64), [1.5, 2e-7]])
def test_numbers_of_any_size_match_their_texts(keys):
    tree = Tree.from_parents([-1, 0], {"key": keys})
    tree.join({"key": [str(one) for one in keys], "reads": [3, 4]}, "key")
    assert tree.columns["reads"][[0, 1]].tolist() == [3, 4]


def test_a_column_widens_for_an_alias_and_takes_the_mark_of_edges():
    old = Tree.from_parents([-1, 0], {"id": np.array([1, 2], np.int8), "rate": [0.5, 1.5]})
    new = Tree.from_parents([-1, 0], {"id": [1, 2], "rate": [0.5, 1.5]})
    new.add_alias(1, 1000, "id")
    new.columns["rate"].on_edge = True
    old.update_from(new, "id")
    assert (old.lookup(1000, "id"), old.columns["rate"].on_edge) == (1, True)


def test_one_odd_cell_does_not_change_every_value():
    old = Tree.from_parents([-1, 0, 0, 0], {"key": range(4), "n": [1, 2, 3, None]})
    new = Tree.from_parents([-1, 0, 0, 0], {"key": range(4), "n": ["1", "x", "4", "y"]})
    for pair in (old, new), (new, old):
        assert dyntree.diff(*pair, "key").changed["n"].tolist() == [1, 2, 3]


def test_a_failed_edit_just_before_a_commit_leaves_the_base_true(tmp_path, pausing):
    (source := tmp_path / "a.nwk").write_text("((a,b)x,(c,d)y)r;")
    with dyntree.open(tmp_path / "t.db") as db:
        with db.write() as txn:
            txn["t"] = dyntree.read(source)
        with db.write() as txn:
            txn["t"].insert_right_child(0)
            with pytest.raises(dyntree.NodeNotFoundError):
                txn["t"].delete(np.array([2, 3, 99]))
        with db.write() as txn:
            txn["t"].update_from(dyntree.read(source), "name")
            assert len(txn["t"]) == 8
