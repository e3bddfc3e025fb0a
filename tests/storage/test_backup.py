"""A backup has every kept version, and goes on as a database of its own."""

import shutil

import pytest
from commands import cli
from places import FIXTURES
from test_released_formats import contents

import dyntree


def everything(db):
    found = {}
    for version in db.versions():
        with db.read(version.number) as txn:
            found[version] = contents(txn)
    return db.keep, found


@pytest.mark.parametrize("fixture", ["format_1_planar.db", "format_2.db"])
def test_the_files_of_each_release(path, tmp_path, fixture):
    with dyntree.open(shutil.copy(FIXTURES / fixture, path)) as db:
        db.backup(tmp_path / "copy.db")
        expected = everything(db)
    with dyntree.open(tmp_path / "copy.db") as copy:
        copy.check()
        assert everything(copy) == expected
        copy.keep = 0
        for tag in (tag for version in copy.versions() for tag in version.tags):
            copy.untag(tag)
            copy.check()


def test_only_the_present(path, tmp_path):
    with dyntree.open(shutil.copy(FIXTURES / "format_2.db", path)) as db:
        keep, versions = everything(db)
        present = db.versions()[-1]
    cli("backup", path, tmp_path / "copy.db", "--no-history")
    with dyntree.open(tmp_path / "copy.db") as copy:
        assert everything(copy) == (keep, {present: versions[present]})
        with copy.write() as txn:
            txn["tree"].insert_left_child(dyntree.TOP)
        copy.restore(-1)
        copy.check()


def test_the_sign_of_a_zero_is_a_difference(db, tmp_path):
    for tag, zero in ("plus", 0.0), ("", 1.0), ("minus", -0.0):
        with db.write() as txn:
            txn.setdefault("t", dyntree.Tree.from_parents([-1], {"x": [5.0]})).columns["x"][0] = (
                zero
            )
        if tag:
            db.tag(tag)
    db.keep = 0
    db.backup(tmp_path / "copy.db")
    with dyntree.open(tmp_path / "copy.db") as copy, copy.read() as txn:
        assert str(txn["t"].columns["x"][0]) == "-0.0"
