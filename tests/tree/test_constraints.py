"""Unique columns and the key column, through every edit. The state machines try them at random."""

import io
import pickle
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from places import FIXTURES

import dyntree
from dyntree import TOP, InvalidEditError, Tree


def folders():
    """Returns / with a and b, which each hold an x. The x in a holds another a."""
    tree = Tree.from_parents([-1, 0, 1, 2, 0, 4], {"name": list("/axabx"), "sku": range(6)})
    tree.alter_column("name", unique="siblings")
    tree.alter_column("sku", unique=True)
    return tree


@contextmanager
def refused(tree, message):
    before = tree.__getstate__()
    with pytest.raises(InvalidEditError, match=message):
        yield
    assert tree.__getstate__() == before
    tree.check()


def with_root_named(name):
    return Tree.from_parents([-1], {"name": [name]})


def rearranged(tree):
    other = tree.copy()
    other.alter_column("name", unique=False)
    other.move(5, 1)
    return other


CLASHES = {
    "an insert": lambda t: t.insert_left_child(0, name="b"),
    "a root": lambda t: t.insert_right_child(TOP, name="/"),
    "inserts that clash with each other": lambda t: t.insert_child(5, 0, name=["n", "n"]),
    "a new parent": lambda t: t.insert_parent(1, name="b"),
    "a write": lambda t: t.columns["name"].__setitem__(1, "b"),
    "writes": lambda t: t.columns["name"].__setitem__([1, 4], "c"),
    "a move": lambda t: t.move(5, 1),
    "moves": lambda t: t.move([2, 5], TOP),
    "deletes that promote": lambda t: t.delete([1, 4]),
    "a collapse": lambda t: t.collapse([1, 4]),
    "a graft": lambda t: t.graft(0, with_root_named("a")),
    "rerooting": lambda t: t.reroot(2),
    "a join": lambda t: t.join({"sku": [4], "name": ["a"]}, "sku", replace=True),
    "an update": lambda t: t.update_from(rearranged(t), "sku", base=t),
    "an induced tree": lambda t: t.induced([2, 5]),
}


@pytest.mark.parametrize("edit", CLASHES)
def test_siblings_stay_apart(edit):
    tree = folders()
    with refused(tree, "'name' is unique among siblings"), tree.savepoint():
        CLASHES[edit](tree)


def test_pruning_and_rooting_may_bring_namesakes_together():
    tree = dyntree.read(io.BytesIO(b"((a,b),a,(c,d));"))
    tree.alter_column("name", unique="siblings")
    with refused(tree, "among siblings"):
        tree.prune(tree.lookup("b"))
    tree.prune(tree.lookup("d"))
    tree.root_at_midpoint()
    tree.check()
    tree = dyntree.read(io.BytesIO(b"((a,b),a);"))
    tree.alter_column("name", unique="siblings")
    with refused(tree, "among siblings"):
        tree.root_at_edge(tree.lookup("b"))


@pytest.mark.parametrize("as_key", [False, True])
@pytest.mark.parametrize(
    "edit",
    [
        lambda t: t.insert_right_child(5, sku=1),
        lambda t: t.insert_parent(5, sku=1),
        lambda t: t.insert_right_child(5, sku=[9, 1]),
        lambda t: t.columns["sku"].__setitem__(5, 1),
        lambda t: t.columns["sku"].__setitem__([5, 4], [1, 9]),
        lambda t: t.graft(5, Tree.from_parents([-1], {"sku": [1]})),
        lambda t: t.join({"name": ["b"], "sku": [1]}, "name", replace=True),
    ],
)
def test_the_refusal_names_the_value_and_its_holder(edit, as_key):
    tree = folders()
    if as_key:
        tree.alter_column("sku", unique=False, index=False)
        tree.key_column = "sku"
    assert (tree.columns["sku"].unique, tree.columns["sku"].indexed) == (True, True)
    with refused(tree, r"column 'sku' is unique, so #\d cannot have 1, which #1 \('a'\) has"):
        edit(tree)


def test_an_array_edit_is_judged_by_its_result():
    tree = folders()
    tree.columns["sku"][[0, 1]] = [1, 0]
    tree.columns["name"][[1, 4]] = ["b", "a"]
    tree.move([2, 5], [4, 1])
    tree.join({"name": ["/", "b"], "sku": [0, 1]}, "name", replace=True)
    tree.insert_right_child(0, name=[None, None])
    assert (tree.lookup_path(["/", "a", "x", "a"]), tree.lookup(0, "sku")) == (3, 0)
    tree.check()


def test_a_value_is_free_again_once_its_holder_has_let_go():
    tree = folders()
    tree.delete_subtree(4)
    tree.move(2, 0)
    with pytest.raises(KeyError), tree.savepoint():
        tree.insert_left_child(1, name="x", sku=4)
        raise KeyError
    tree.insert_left_child(1, name="x", sku=4)
    tree.insert_left_child(0, name="b", sku=5)
    tree.move(2, 0, 0)
    tree.columns["sku"][0] = 0
    tree.check()


def test_rooting_hands_on_the_key_of_the_old_root():
    tree = Tree.from_parents([-1, 0, 0, 2, 2], {"id": list("rabcd")})
    tree.key_column = "id"
    assert tree.root_at_edge(3) == tree.lookup("r", "id")


def test_copies_and_files_keep_the_constraints(path, tmp_path):
    tree, grafted = folders(), Tree()
    grafted.graft(TOP, tree)
    tree.snapshot().save(tmp_path / "t.snapshot")
    opened = dyntree.Snapshot.open(tmp_path / "t.snapshot")
    assert opened.lookup_path(["/", "b", "x"]) == 5
    with dyntree.open(path) as db, db.write() as txn:
        txn["t"] = tree
    with dyntree.open(path) as db:
        with db.write() as txn:
            txn["t"].alter_column("name", unique=False)
            txn["t"].move(5, 1)
        db.restore(db.version - 1)
        with db.write() as txn:
            copies = [tree.copy(), tree.copy(renumber=True), tree.extract(0), opened.thaw()]
            for one in *copies, grafted, pickle.loads(pickle.dumps(tree)), txn["t"]:
                with refused(one, "among siblings"):
                    one.move(5, 1)
                with refused(one, "is unique"):
                    one.columns["sku"][0] = 1
    assert tree.extract(4).lookup_path(["b", "x"]) == 5


def test_children_are_found_by_their_unique_values():
    tree = folders()
    assert tree.child_where([0, 1, 4, -1], name="x").tolist() == [-1, 2, 5, -1]
    assert tree.child_where([[1, 4]], name="x", sku=5).tolist() == [[-1, 5]]
    assert tree.child_where([-1], name="/").tolist() == [-1]
    asked = [tree.child_where(v, name=name) for v, name in [(TOP, "/"), (0, "/"), (4, "x")]]
    assert asked == [0, None, 5]
    assert [tree.child_where(4, name="x", sku=sku) for sku in (5, 2, 0.5)] == [5, None, None]
    for unknown in 9, [9]:
        with pytest.raises(dyntree.NodeNotFoundError):
            tree.child_where(unknown, name="x")


def test_one_value_for_many_nodes_is_refused_without_comparing_each_pair():
    tree = Tree.from_parents(np.full(300_000, -1))
    for name, unique in ("a", True), ("b", "siblings"):
        with pytest.raises(InvalidEditError, match="unique"):
            tree.add_column(name, int, unique=unique)[tree.roots] = 7


def test_a_constraint_is_set_only_where_it_holds():
    tree = folders()
    with refused(tree, "cannot be unique, as #[12] and #[35] both have '[ax]'"):
        tree.alter_column("name", unique=True)
    with refused(tree, "cannot be unique"):
        tree.key_column = "name"
    tree.key_column = "sku"
    with refused(tree, "is the key column"):
        tree.alter_column("sku", unique=False)
    with pytest.raises(ValueError, match="True, False or 'siblings'"):
        tree.add_column("x", int, unique="children")


def assert_keeps_only_its_old_duplicates(tree):
    keys = tree.columns["code"]
    tree.check()
    assert keys[tree.subtree()].tolist() == [7, 1, 1, 7]
    keys[1] = 1
    keys[[0, 1, 2]] = [7, 1, 1]
    tree.move(1, 2)
    tree.insert_left_child(0, code=2)
    for edit in lambda: keys.__setitem__(0, 1), lambda: tree.insert_left_child(0, code=7):
        with refused(tree, "the key column 'code' is unique"):
            edit()
    tree.alter_column("code", name="sku", dtype=str)
    tree.root_at_edge(1)
    assert sorted(filter(None, keys[tree.subtree()])) == ["1", "1", "2", "7", "7"]
    tree.check()


def test_a_key_column_that_was_stored_with_duplicates_opens_and_takes_edits(path):
    with dyntree.open(shutil.copy(FIXTURES / "repeated_keys_format_2.db", path)) as db:
        with db.write() as txn:
            copies = [txn["tree"].copy(renumber=True), pickle.loads(pickle.dumps(txn["tree"]))]
            for tree in *copies, txn["tree"].snapshot().thaw(), txn["tree"]:
                assert_keeps_only_its_old_duplicates(tree)
        db.check()
