"""The rules of merging, one case at a time, for updates and for patches alike."""

import io
import os
import pickle

import pyarrow as pa
import pytest
from places import FIXTURES
from sketches import shown

import dyntree
from dyntree import TOP, ConflictError, Tree

BASE = "id,parent,name,size\nr,,r,\na,r,a,1\nb,a,b,2\nc,a,c,3\nd,r,d,4\ne,d,e,5\n"


def read(text=BASE):
    return dyntree.read(io.BytesIO(text.encode()))


class ByKey:
    """Edits a tree by its keys."""

    def __init__(self, tree):
        self.tree = tree

    def __call__(self, key):
        return self.tree.lookup(key, "id")

    def set(self, key, **values):
        for name, value in values.items():
            if name not in self.tree.columns:
                self.tree.add_column(name, type(value))
            self.tree.columns[name][self(key)] = value

    def add(self, key, parent, index=None, **values):
        self.tree.insert_child(self(parent), index, id=key, **{"name": key} | values)

    def move(self, key, parent, index=None):
        self.tree.move(self(key), self(parent), index)

    def prune(self, key):
        self.tree.delete_subtree(self(key))

    def merge(self, key, into):
        self.prune(key)
        self.tree.add_alias(self(into), key, "id")

    def get(self, column, *keys):
        return [self.tree.columns[column][self(key)] for key in keys]


@pytest.fixture(params=["remembered", "given", "patch"])
def merge(request, db, tmp_path):
    """Takes the edits of each side, and gives my tree after the merge."""

    def merge(my_edits, their_edits, conflicts="raise"):
        their_edits(ByKey(theirs := read()))
        with db.write() as txn:
            txn["t"] = read()
            my_edits(ByKey(txn["t"]))
        with db.write() as txn:
            if request.param == "patch":
                dyntree.diff(read(), theirs).save(tmp_path / "patch", complete=True)
                txn["t"].apply(dyntree.Diff.open(tmp_path / "patch"), conflicts)
            else:
                base = read() if request.param == "given" else None
                txn["t"].update_from(theirs, base=base, conflicts=conflicts)
            txn["t"].check()
            return ByKey(txn["t"].copy())

    merge.way = request.param
    return merge


def conflicts_of(merge, *edits):
    with pytest.raises(ConflictError, match="nothing was changed") as caught:
        merge(*edits)
    table = caught.value.conflicts
    assert table.column_names == ["key", "name", "kind", "column", "base", "mine", "theirs"]
    assert pickle.loads(pickle.dumps(caught.value)).conflicts == table
    return [tuple(row.values()) for row in table.to_pylist()]


def test_a_move_and_an_edit_of_values_are_both_kept(merge):
    found = merge(lambda t: (t.move("b", "d"), t.set("c", size=9)), lambda t: t.set("b", name="B"))
    assert (shown(found.tree), found.get("size", "c")) == ("r(a(c) d(e B))", [9])


def test_one_cell_with_two_values(merge):
    edits = lambda t: t.set("b", name="mine"), lambda t: t.set("b", name="theirs", size=7)
    base = None if merge.way == "remembered" else "b"
    assert conflicts_of(merge, *edits) == [
        ("b", "mine", "changed by both", "name", base, "mine", "theirs")
    ]
    for side in "mine", "theirs":
        found = merge(*edits, side)
        assert found.get("name", "b") + found.get("size", "b") == [side, 7]


def test_one_key_added_twice(merge):
    assert shown(merge(*[lambda t: t.add("x", "b")] * 2).tree) == "r(a(b(x) c) d(e))"
    edits = lambda t: t.add("x", "b", size=1), lambda t: t.add("x", "c", size=2)
    assert [row[2:] for row in conflicts_of(merge, *edits)] == [
        ("added by both", None, None, "b", "c"),
        ("added by both", "size", None, "1", "2"),
    ]
    assert shown(merge(*edits, "theirs").tree) == "r(a(b c(x)) d(e))"


def test_moves_that_form_a_cycle(merge):
    edits = lambda t: t.move("a", "e"), lambda t: t.move("d", "b")
    assert conflicts_of(merge, *edits) == [("d", "d", "moved into a cycle", None, "r", "r", "b")]
    assert shown(merge(*edits, "mine").tree) == "r(d(e(a(b c))))"
    assert shown(merge(*edits, "theirs").tree) == "r(a(b(d(e)) c))"


@pytest.mark.parametrize(
    ("edit", "mine", "kept"),
    [
        (lambda t: t.set("b", size=8), "8", "r(a(b) d(e))"),
        (lambda t: t.set("b", reads=8), "8", "r(a(b) d(e))"),
        (lambda t: t.add("x", "b"), "the child x", "r(a(b(x)) d(e))"),
        (lambda t: t.move("e", "b"), "the child e", "r(a(b(e)) d)"),
        (lambda t: t.tree.add_alias(t("b"), "bee"), "the alias bee", "r(a(b) d(e))"),
    ],
)
def test_their_delete_against_my_edit(merge, edit, mine, kept):
    [row] = conflicts_of(merge, edit, prune := lambda t: t.prune("a"))
    assert (row[0], row[2], row[5:]) == ("b", "deleted by them", (mine, None))
    assert shown(merge(edit, prune, "mine").tree) == kept
    # A patch does not say where e belongs, so it only rises above the deleted nodes.
    is_lifted = merge.way == "patch" and mine == "the child e"
    assert shown(merge(edit, prune, "theirs").tree) == ("r(d e)" if is_lifted else "r(d(e))")


def test_my_delete_against_their_edit(merge):
    edits = lambda t: t.prune("a"), lambda t: (t.add("x", "c"), t.set("d", size=0))
    assert conflicts_of(merge, *edits) == [
        ("c", "c", "deleted by me", None, None, None, "the child x")
    ]
    assert shown((found := merge(*edits, "mine")).tree) == "r(d(e))"
    assert found.get("size", "d") == [0]
    assert shown((found := merge(*edits, "theirs")).tree) == "r(a(c(x)) d(e))"
    assert found.get("size", "a", "c") == [1, 3]


def test_my_children_and_values_follow_a_node_that_they_merged(merge):
    def mine(t):
        t.add("x", "b")
        t.set("b", reads=5)
        t.tree.add_alias(t("b"), "bee")

    found = merge(mine, theirs := lambda t: t.merge("b", "e"))
    assert (shown(found.tree), found.get("reads", "b", "e")) == ("r(a(c) d(e(x)))", [5, 5])
    assert found.tree.lookup("bee") == found("e")
    edits = lambda t: (mine(t), t.set("e", reads=5)), theirs
    assert conflicts_of(merge, *edits) == [
        ("b", "b", "merged by them", "reads", None, "5", "merged into e, which has 5")
    ]
    assert shown(merge(*edits, "mine").tree) == "r(a(b(x) c) d(e))"
    assert shown(merge(*edits, "theirs").tree) == "r(a(c) d(e(x)))"


def test_my_name_for_a_merged_node_does_not_rename_another(merge):
    edits = lambda t: t.set("b", name="mine"), lambda t: t.merge("b", "e")
    assert conflicts_of(merge, *edits)[0][5:] == ("mine", "merged into e, which has e")


def test_a_conflict_counts_all_that_would_go_with_a_node(merge):
    def mine(t):
        for key, parent in "xb", "yb", "zy":
            t.add(key, parent)

    assert conflicts_of(merge, mine, lambda t: t.prune("b"))[0][5] == "the child x and 2 more below"


@pytest.mark.parametrize("rows", ["A\n x\n z\n  deep\n", "A\n x\n y\n  deep\n z\n"])
def test_a_node_that_i_gave_their_new_path_is_that_node(db, rows):
    def outline(text):
        return dyntree.read(io.BytesIO(text.encode()), "outline")

    with db.write() as txn:
        txn["t"] = outline("A\n x\n y\n  deep\n")
        tree = txn["t"]
        tree.columns["name"][node := tree.lookup("y")] = "z"
        tree.update_from(outline(rows), by_path=True)
        assert (shown(tree), tree.lookup("z")) == ("A(x z(deep))", node)
        assert repr(tree.update_from(outline(rows + " w\n"), by_path=True)) == "<Diff: 1 added>"
        assert shown(tree) == "A(x z(deep) w)"


def test_a_tree_from_a_snapshot_needs_a_base(tmp_path):
    read().snapshot().save(tmp_path / "snapshot")
    with pytest.raises(ValueError, match="copied without its history"):
        dyntree.read(tmp_path / "snapshot").update_from(read())


def test_a_source_that_lacks_the_names_is_a_conflict():
    with pytest.raises(ConflictError, match="'name' column dropped by them"):
        read().update_from(read("id,parent\nr,\n"))


def test_a_given_base_knows_the_columns_that_i_renamed(db):
    with db.write() as txn:
        txn["t"] = read()
        txn["t"].alter_column("size", name="weight")
        txn["t"].alter_column("id", name="code")
        txn["t"].update_from(read(BASE + "x,e,x,6\n"), base=read())
        assert txn["t"].columns["weight"][txn["t"].lookup("x")] == 6


def test_a_zero_is_a_zero_whatever_its_sign(db):
    first, second = (Tree.from_parents([-1], {"key": [zero], "x": [zero]}) for zero in (-0.0, 0.0))
    with db.write() as txn:
        txn["t"] = first
        txn["t"].columns["x"][0] = 1.0
        assert not txn["t"].update_from(second, "key")


def test_a_column_that_both_have_added(merge):
    edits = lambda t: t.set("a", note="mine"), lambda t: t.set("b", note="theirs")
    assert [row[2:4] for row in conflicts_of(merge, *edits)] == [("column added by both", "note")]
    assert merge(*edits, "mine").get("note", "a", "b") == ["mine", None]
    assert merge(*edits, "theirs").get("note", "a", "b") == [None, "theirs"]


def test_a_column_that_they_drop_goes_unless_it_has_values_of_mine(merge):
    def drop(t):
        t.tree.drop_column("size")

    assert list(merge(lambda t: t.add("x", "a"), drop).tree.columns) == ["id", "name"]
    for edit in lambda t: t.add("x", "a", size=1), lambda t: t.set("a", size=0):
        assert conflicts_of(merge, edit, drop)[0][2] == "column dropped by them"
        assert merge(edit, drop, "mine").get("size", "e") == [5]


def test_inserts_at_one_place_come_theirs_first(merge):
    found = merge(
        lambda t: (t.add("m", "a", 1), t.add("n", "d")),
        lambda t: (t.add("x", "a", 1), t.add("y", "d")),
    )
    assert shown(found.tree) == "r(a(b x m c) d(e y n))"


def test_attrs_merge_one_by_one(merge):
    edits = (
        lambda t: t.tree.attrs.update(own=1, both=2),
        lambda t: t.tree.attrs.update(other=3, both=4),
    )
    assert conflicts_of(merge, *edits) == [
        (None, None, "attr changed by both", "both", None, "2", "4")
    ]
    assert dict(merge(*edits, "theirs").tree.attrs) == {"own": 1, "both": 4, "other": 3}


def test_a_type_widens_only_if_my_values_survive(merge):
    def theirs(t):
        t.tree.alter_column("size", dtype=float)
        t.set("a", size=0.5)

    assert merge(lambda t: t.set("b", size=7), theirs).get("size", "a", "b") == [0.5, 7]
    edits = lambda t: t.set("b", size=2**60 + 1), theirs
    assert conflicts_of(merge, *edits)[0][2:] == (
        "column altered by both",
        "size",
        *["int64"] * 2,
        "float64",
    )
    assert merge(*edits, "mine").get("size", "a", "b") == [1, 2**60 + 1]


def test_a_merge_keeps_the_constraints(merge):
    def mine(t):
        t.tree.alter_column("name", unique="siblings")
        t.add("m", "a", name="twin")

    [row] = conflicts_of(merge, mine, lambda t: t.add("x", "a", name="twin"))
    assert row[2] == "duplicate" and "unique among siblings" in row[-1]


def test_the_table_settles_each_conflict_while_its_values_hold(merge):
    edits = (
        lambda t: [t.set(key, size=8) for key in "bc"],
        lambda t: [t.set(key, size=9) for key in "bc"],
    )
    with pytest.raises(ConflictError) as caught:
        merge(*edits)
    table = caught.value.conflicts.append_column("keep", pa.array(["theirs", " Mine"]))
    for given in table, table.to_pandas(), table.to_pydict():
        assert merge(*edits, given).get("size", "b", "c") == [9, 8]
    with pytest.raises(ConflictError, match="1 conflict: 'size' of c") as caught:
        merge(edits[0], lambda t: (t.set("b", size=9), t.set("c", size=10)), table)
    assert caught.value.conflicts["keep"].to_pylist() == ["theirs", None]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("both", "'mine', 'theirs' or a table, not 'both'"),
        (None, "or a table, not NoneType"),
        ({"key": ["b"], "kind": ["x"], "column": ["y"]}, "no column 'keep'"),
        ({"key": ["b"], "kind": ["x"], "column": ["y"], "keep": ["ours"]}, "row 1 .* 'ours'"),
    ],
)
def test_what_settles_nothing(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        read().update_from(read(), conflicts=given)


def test_my_nodes_need_no_keys(merge):
    def mine(t):
        t.tree.insert_left_child(t.tree.insert_left_child(t("b"), name="strain"))

    assert shown(merge(mine, lambda t: t.move("b", "e")).tree) == "r(a(c) d(e(b(strain(None)))))"


def test_a_patch_names_nodes_with_no_key_by_what_is_above_them(tmp_path):
    def with_strains():
        tree = read()
        for key in "bc":
            tree.insert_left_child(tree.lookup(key, "id"), name="strain")
        return tree

    old, mine = with_strains(), with_strains()
    (new := old.copy()).columns["size"][new.first_child(new.lookup("c"))] = 6
    dyntree.diff(old, new).save(path := tmp_path / "patch")
    assert "changed\tc/strain #" in path.read_text()
    ByKey(mine).move("c", "e")
    (twins := mine.copy()).insert_left_child(mine.lookup("c"), name="strain")
    mine.apply(dyntree.Diff.open(path))
    assert [mine.columns["size"][v] for v in mine.find(name="strain")] == [None, 6]
    with pytest.raises(ValueError, match="unclear which node is meant by 'c/strain'"):
        twins.apply(dyntree.Diff.open(path))


def test_nodes_are_never_matched_by_position():
    first, second = (dyntree.read(io.BytesIO(text)) for text in (b"(a,b)r;", b"(b,a)r;"))
    with pytest.raises(ValueError, match=r"neither a key column nor a history.*key=.*by_path=True"):
        dyntree.diff(first, second)
    with pytest.raises(ValueError, match=r"no key column.*key=.*by_path=True"):
        first.update_from(first.copy())
    for akin in first.copy(), first.snapshot(), pickle.loads(pickle.dumps(first)):
        assert not dyntree.diff(first, akin)


def test_a_tree_that_was_edited_in_memory_needs_a_base():
    mine, theirs = read(), read(BASE + "x,e,x,\n")
    ByKey(mine).add("m", "b")
    with pytest.raises(ValueError, match="base=t"):
        mine.update_from(theirs)
    (other := mine.copy()).update_from(theirs, base=other)
    mine.update_from(theirs, base=read())
    assert (shown(mine), shown(other)) == ("r(a(b(m) c) d(e(x)))", shown(theirs))
    assert repr(mine.update_from(read())) == "<Diff: 1 removed>"
    assert shown(mine) == "r(a(b(m) c) d(e))"


def test_a_tree_from_an_older_file_needs_a_base(tmp_path):
    (path := tmp_path / "old.db").write_bytes((FIXTURES / "format_2.db").read_bytes())
    with dyntree.open(path) as db, db.write() as txn:
        tree = next(one for one in txn.values() if isinstance(one, Tree) and one.columns)
        with pytest.raises(ValueError, match=r"earlier release.*base=.*nothing in it is yours"):
            tree.update_from(tree.copy(), by_path=True)


def test_the_base_survives_renaming_restoring_and_backups(db, tmp_path):
    db.keep = 0
    with db.write() as txn:
        txn["first"] = read()
    with db.write() as txn:
        edits = ByKey(txn["first"])
        edits.set("b", name="mine", id="my key")
        edits.prune("e")
        txn["first"].alter_column("name", name="title", dtype="category")
        txn["first"].drop_column("size")
    with db.write() as txn:
        txn["t"] = txn.pop("first")
    db.tag("edited")
    with db.write() as txn:
        txn["t"].delete_subtree(txn["t"].root)
    db.restore("edited")
    db.backup(tmp_path / "copy.db")
    theirs = read(BASE.replace("b,a,b,2", "b,d,b,0").replace(",c,", ",C,"))
    with dyntree.open(tmp_path / "copy.db") as copy, copy.write() as txn:
        txn["t"].update_from(theirs)
        assert shown(txn["t"], "title") == "r(a(C) d(mine))"
        assert list(txn["t"].columns) == ["id", "title"]


def test_a_conflict_that_was_settled_as_mine_does_not_come_back(db):
    with db.write() as txn:
        txn["t"] = read()
        ByKey(txn["t"]).set("b", name="mine", note="mine")
    second = BASE.replace("b,a,b,", "b,a,theirs,").replace("\n", ",note\n")
    with db.write() as txn:
        txn["t"].update_from(read(second), conflicts="mine")
    with db.write() as txn:
        assert repr(txn["t"].update_from(read(second + "x,r,x,,\n"))) == "<Diff: 1 added>"
        assert ByKey(txn["t"]).get("note", "a", "b") == [None, "mine"]
        with pytest.raises(ConflictError, match="mine: 'mine', theirs: 'again'"):
            txn["t"].update_from(read(second.replace("theirs", "again")))


def test_a_folder_that_cannot_be_read_keeps_what_was_under_it(db, tmp_path, monkeypatch):
    def scan(*, locked=False):
        def listing(path):
            if locked and path.endswith("locked"):
                raise PermissionError(13, "Permission denied")
            return listdir(path)

        with monkeypatch.context() as patched:
            patched.setattr(os, "listdir", listing)
            return dyntree.read(tmp_path / "top")

    listdir = os.listdir
    for path in "locked/deep/a", "locked/b", "open/c":
        (tmp_path / "top" / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / path).touch()
    with db.write() as txn:
        txn["t"] = scan()
        txn["t"].insert_left_child(txn["t"].lookup("deep"), name="mine")
    for path in "locked/b", "open/c":
        (tmp_path / "top" / path).unlink()
    for _ in range(2):
        with db.write() as txn, pytest.warns(UserWarning, match="could not look inside"):
            txn["t"].update_from(scan(locked=True), by_path=True)
            assert shown(txn["t"]) == "top(locked(b deep(mine a)) open)"
            assert txn["t"].columns["read_error"][txn["t"].lookup("locked")] == "Permission denied"
    with db.write() as txn, pytest.warns(UserWarning, match="could not look inside"):
        txn["t"].drop_column("read_error")
        assert not txn["t"].update_from(scan(locked=True), by_path=True)
    with db.write() as txn:
        txn["t"].update_from(scan(), by_path=True)
        assert shown(txn["t"]) == "top(locked(deep(mine a)) open)"
        assert "read_error" not in txn["t"].columns


def test_paths_follow_a_merge(db):
    options = {"path_column": "path"}
    old, new = (
        dyntree.read(io.BytesIO(text), **options)
        for text in (b"sku,path\n1,a\n2,a/b\n", b"sku,path\n1,a\n2,a/b\n3,a/b/c\n")
    )
    with db.write() as txn:
        txn["t"] = old
        txn["t"].columns["name"][txn["t"].lookup("b")] = "mine"
        txn["t"].update_from(new, by_path=True)
        assert txn["t"].to_arrow()["path"].to_pylist() == ["a", "a/mine", "a/mine/c"]


def test_a_deep_path_is_compared_without_spelling_its_paths():
    count = 200_000
    old = Tree.from_parents(range(-1, count - 1), {"name": ["n"] * count})
    (new := old.copy(renumber=True)).delete_subtree(count // 2)
    new.insert_left_child(TOP, name="other")
    assert len(dyntree.diff(old, new, by_path=True).removed) == count // 2
