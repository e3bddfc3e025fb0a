"""Edits that cannot last are refused aloud, and a dead writer holds nobody up."""

import os
import subprocess
import sys

import lmdb
import pytest
from commands import cli, failure

import dyntree
from dyntree import TOP, Tree


@pytest.fixture
def db(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    return db


def size_in(path):
    with dyntree.open(path) as db, db.read() as txn:
        return len(txn["apes"])


EDITS = {
    "shape": lambda txn: txn["apes"].delete(1),
    "value": lambda txn: txn["apes"].columns["name"].__setitem__(1, "x"),
    "new name": lambda txn: txn.update(other=Tree()),
    "dropped name": lambda txn: txn.__delitem__("apes"),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize("is_held", [True, False])
def test_closing_on_edits_rolls_them_back_and_raises(db, edit, is_held):
    EDITS[edit](txn := db.write())
    if not is_held:
        del txn
    with pytest.raises(dyntree.TransactionError, match="never committed"):
        db.close()
    db.close()
    assert size_in(db.path) == 8


def test_closing_is_quiet_if_nothing_is_lost_or_an_error_is_under_way(db):
    with dyntree.open(db.path) as other:
        len(other.write()["apes"])
    with dyntree.open(db.path) as other:
        (txn := other.write())["apes"].delete(1)
        txn.rollback()
    with pytest.raises(ZeroDivisionError), dyntree.open(db.path) as other:
        other.write()["apes"].delete(1)
        raise ZeroDivisionError
    try:
        raise KeyError
    except KeyError:
        with pytest.raises(dyntree.TransactionError), dyntree.open(db.path) as other:
            other.write()["apes"].delete(1)


@pytest.mark.parametrize("mishap", ["replaced", "removed"])
def test_a_commit_to_a_file_that_is_no_longer_there_is_refused(db, tmp_path, mishap):
    db.backup(copy := tmp_path / "copy.db")
    os.replace(copy, db.path) if mishap == "replaced" else os.remove(db.path)
    with (
        pytest.raises(dyntree.StorageError, match=f"{mishap} while it was open"),
        db.write() as txn,
    ):
        txn["apes"].delete(1)
    with pytest.raises(dyntree.StorageError, match="close that first"):
        dyntree.open(db.path)
    db.close()
    assert size_in(db.path) == 8 if mishap == "replaced" else not os.path.exists(db.path)


def test_another_process_does_not_trust_the_lock_file_of_a_replaced_file(db, tmp_path):
    db.backup(copy := tmp_path / "copy.db")
    for _ in range(3):
        with db.write() as txn:
            txn["apes"].insert_left_child(TOP)
    os.replace(copy, db.path)
    assert "replaced while open" in failure("info", db.path, apart=True)
    db.close()
    assert size_in(db.path) == 8


def test_a_lasting_commit_is_not_made_in_haste(db):
    db.close()
    with dyntree.open(db.path, sync=False) as hasty:
        with hasty.write() as txn:
            txn["apes"].delete(1)
        with hasty.read() as reader, dyntree.open(db.path) as careful:
            with (
                pytest.raises(dyntree.TransactionError, match="sync=False"),
                careful.write() as txn,
            ):
                txn["apes"].delete(2)
            reader.commit()
            with careful.write() as txn:
                txn["apes"].delete(2)


def test_an_id_is_not_given_again_after_names_were_swapped(db):
    with db.write() as txn:
        txn["small"] = Tree.from_parens("()")
    db.tag("before")
    with db.write() as txn:
        txn["apes"], txn["small"] = txn["small"].copy(), txn["apes"].copy()
        given = txn["small"].insert_left_child(TOP)
    db.restore("before")
    with db.write() as txn:
        assert txn["apes"].insert_left_child(TOP) > given


def test_importing_again_drops_attached_columns_only_on_request(path):
    cli("import", path, "-", given="(a,b)r;")
    cli("edit", path, "-", given="add_column empty int\nadd_column reads int\nset a reads=3")
    refusal = failure("import", path, "-", "--replace", given="(a,c)r;")
    assert "lacks: 'reads'; --drop-columns" in refusal and "\tb\t" in cli("list", path)
    cli("import", path, "-", "--replace", "--drop-columns", given="(a,c)r;")
    assert cli("list", path, "--no-header") == "#0\tr\n#1\ta\n#2\tc\n"


KILLED_WRITER = """
import os, signal, sys, dyntree
from dyntree._storage import environment

with dyntree.open(sys.argv[1]) as db:
    if (child := os.fork()) == 0:
        environment._apply = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
        with db.write() as txn:
            del txn["apes"]
    assert os.waitpid(child, 0)[1] == signal.SIGKILL
    with db.write(timeout=5) as txn:
        txn["apes"].delete(1)
    assert db._file.environment._semaphore
"""


@pytest.mark.deep
def test_a_writer_goes_on_after_one_was_killed_holding_a_semaphore(db, tmp_path):
    """LMDB is built as it is for macOS."""
    db.close()
    install = ["-m", "pip", "install", "--no-deps", "--no-cache-dir", "--no-binary", "lmdb"]
    subprocess.run(
        [sys.executable, *install, "--target", tmp_path / "lib", f"lmdb=={lmdb.__version__}"],
        env=os.environ | {"CFLAGS": "-O0 -DMDB_USE_POSIX_SEM=1"},
        check=True,
    )
    with_semaphores = os.environ | {"PYTHONPATH": os.fspath(tmp_path / "lib")}
    command = [sys.executable, "-c", KILLED_WRITER, db.path]
    subprocess.run(command, env=with_semaphores, check=True, timeout=120)
    assert size_in(db.path) == 7
