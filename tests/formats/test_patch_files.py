"""Patch files: what they keep, and how they may be spelt."""

import io
import os
import pickle
import stat

import numpy as np
import pytest
from typed_values import TYPES, typed_tree

import dyntree
from dyntree import Diff, FormatError, Tree

AWKWARD = [
    "",
    " x ",
    "a\tb\nc\r",
    "=1+1",
    "'",
    '"=x"',
    "#1",
    "a #2",
    "\\e",
    "-5",
    "\udcff",
    "\u2028é",
]


def reopened(diff, path):
    diff.save(path)
    return Diff.open(path)


@pytest.fixture
def pair():
    old = dyntree.read(io.BytesIO(b"id,parent,name,size\n1,,a,1\n2,1,b,2\n3,1,c,3\n"))
    new = old.copy()
    new.insert_left_child(new.lookup("b"), id=4, name="d", size=4)
    new.columns["size"][new.lookup("c")] = 30
    return old, new


def test_texts_of_every_sort_survive_and_stay_text(tmp_path):
    old = Tree.from_parents([-1], {"key": ["top"], "name": ["top"]})
    old.key_column = "key"
    new = old.copy()
    for text in AWKWARD:
        new.add_column(column := text.encode(errors="replace").decode(), str)
        new.insert_left_child(
            new.insert_left_child(0, key=text, name=text), name=text, **{column: text}
        )
        new.add_alias(0, text)
        new.attrs[text] = text
    old.apply(reopened(dyntree.diff(old, new), path := tmp_path / "any.name"))
    assert not dyntree.diff(old, new)
    cells = [line.split("\t") for line in path.read_text("utf-8").splitlines()]
    assert {len(row) for row in cells} == {7}
    assert not [cell for row in cells for cell in row if cell.startswith(("=", '"', " "))]


@pytest.mark.parametrize("name", TYPES)
def test_every_type_survives(name, tmp_path):
    new = typed_tree([name])
    (old := new.copy()).drop_column(name)
    old.apply(reopened(dyntree.diff(old, new), tmp_path / "patch"))
    assert old.to_arrow() == new.to_arrow()


@pytest.mark.parametrize(
    "values",
    [
        [0.1, 1e-320, 1e19, 2.0**70, -np.inf],
        np.array([0.1, 3e38, 16777216, 1e19, 1e-45], np.float32),
        np.array([0.1, 65504, 1, 2050, 6e-8], np.float16),
        np.array([0, 1, 2, 3, 2**64 - 1], np.uint64),
        [True, False, True, False, True],
        np.array([1 + 2j, 0.1, -1j, 0, 1e30j], np.complex64),
    ],
)
def test_every_number_survives(values, tmp_path):
    new = Tree.from_parents([-1] * 5, {"x": values})
    (old := new.copy()).columns["x"][range(5)] = None
    old.apply(reopened(dyntree.diff(old, new), tmp_path / "patch"))
    assert old.columns["x"][range(5)].tolist() == new.columns["x"][range(5)].tolist()


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: "\n\n".join(map(str.rstrip, text.splitlines())).encode(),
    ],
)
def test_a_patch_as_mail_and_editors_leave_it(pair, respell, tmp_path):
    dyntree.diff(*pair).save(path := tmp_path / "patch")
    path.write_bytes(respell(path.read_text("utf-8")))
    pair[0].apply(Diff.open(path))
    assert not dyntree.diff(*pair)


def test_a_person_can_read_and_edit_a_patch(pair, tmp_path):
    dyntree.diff(*pair).save(path := tmp_path / "patch")
    assert [line.split("\t")[:6] for line in path.read_text().splitlines()[:4]] == [
        ["change", "key", "name", "column", "old", "new"],
        ["added", "4", "d", "", "", "2"],
        ["changed", "3", "c", "size", "3", "30"],
        ["set", "4", "d", "size", "", "4"],
    ]
    path.write_text(path.read_text().replace("\t30\t", "\t31\t").replace("\t\t\t2\t", "\t\t\t3\t"))
    (tree := pair[0]).apply(Diff.open(path))
    assert tree.columns["size"][tree.parent(tree.lookup("d"))] == 31


def test_a_patch_that_is_cut_short_is_refused(pair, tmp_path):
    dyntree.diff(*pair).save(path := tmp_path / "patch")
    whole = path.read_text().rstrip()
    for size in range(0, len(whole), 7):
        path.write_text(whole[:size])
        with pytest.raises(FormatError, match=r"cut short|no patch|no row"):
            Diff.open(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\t30\t", "\tthirty\t", "'thirty' does not fit the int64 column 'size'"),
        ("\t\t\t2\t", "\t\t\t9\t", "line 2: no row gives the place of the node '9'"),
        ("\t\t\t2\t", "\t\t\t4\t", "line 2: the parents and ids of its nodes do not make a tree"),
        ("changed\t", "chnaged\t", "line 3: this is no row of a patch"),
        ('"format": 1', '"format": 2', "later release"),
        ("\tint64\t", "\tint65\t", "not 'int65'"),
    ],
)
def test_a_faulty_patch_names_its_cause(pair, tmp_path, old, new, message):
    dyntree.diff(*pair).save(path := tmp_path / "patch")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(FormatError, match=message):
        Diff.open(path)


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_patch_is_refused_or_leaves_a_sound_tree(pair, tmp_path, seed):
    pair[1].delete(pair[1].lookup("b"))
    pair[1].add_alias(0, 7, "id")
    dyntree.diff(*pair).save(path := tmp_path / "patch")
    rng, rows = (
        np.random.default_rng(seed),
        [one.split("\t") for one in path.read_text().splitlines()],
    )
    for _ in range(60):
        damaged = [list(row) for row in rows]
        for at, other in rng.integers(1, len(rows), (2, 2)):
            column = rng.integers(7)
            damaged[at][column] = rows[other][column]
        path.write_text("\n".join(map("\t".join, damaged)))
        try:
            (tree := pair[0].copy()).apply(Diff.open(path), "theirs")
        except dyntree.DyntreeError:
            continue
        tree.check()


def test_a_patch_is_no_more_readable_than_its_database(pair, db, tmp_path):
    os.chmod(db.path, 0o600)
    with db.write() as txn:
        txn["t"] = pair[1]
    with db.read() as txn:
        dyntree.diff(pair[0], txn["t"]).save(path := tmp_path / "patch")
        with pytest.raises(dyntree.StorageError, match="is a database"):
            dyntree.diff(*pair).save(db.path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_diff_passes_between_processes(pair):
    pair[0].apply(pickle.loads(pickle.dumps(dyntree.diff(*pair))))
    assert not dyntree.diff(*pair)
