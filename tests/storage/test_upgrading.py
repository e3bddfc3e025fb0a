"""Databases of format 1: reading leaves them as they are, and the first write upgrades them."""

import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from fixtures.make_format_1 import expected_embedding
from places import FIXTURES
from test_damage import EXPECTED, content, items_of, read_everything

import dyntree
from dyntree._storage import records

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


@pytest.fixture
def old(path):
    return shutil.copy(FIXTURES / "format_1.db", path)


def format_of(path):
    return records.unpack(
        records.unseal(records.MARKER_KEY, items_of(path)[records.MARKER_KEY]), 1
    )[0]


def test_reading_changes_nothing(old):
    with dyntree.open(old) as db:
        with db.write() as txn:
            assert content(txn["tree"]) == EXPECTED["tree"]
        txn = db.write()
        txn["tree"].delete(7)
        txn.rollback()
        db.check()
    assert Path(old).read_bytes() == (FIXTURES / "format_1.db").read_bytes()


WRITES = {
    "edit": lambda txn: txn["empty"].insert_left_child(None),
    "add": lambda txn: txn.update(empty=dyntree.Tree.from_parens("()")),
}


@pytest.mark.parametrize("write", WRITES)
def test_the_first_write_upgrades_all_of_it_under_its_readers(old, write):
    with dyntree.open(old) as db, db.read() as before:
        version = before.version
        with db.write() as txn:
            WRITES[write](txn)
        assert (content(before["tree"]), len(before["empty"])) == (EXPECTED["tree"], 0)
        assert db.version == version + 1
        db.check()
    assert (format_of(old), read_everything(old)["tree"]) == (2, EXPECTED["tree"])
    manifests = [
        item for item in items_of(old).items() if item[0][:1] == b"p" and not any(item[0][-8:])
    ]
    assert [json.loads(records.unseal(*item))["format"] for item in manifests] == [2, 2]


def test_a_checkpoint_upgrades_an_embedding_with_no_new_version(path):
    shutil.copy(FIXTURES / "format_1_planar.db", path)
    with dyntree.open(path) as db:
        version = db.version
        db.checkpoint()
        db.check()
    assert format_of(path) == 2
    with dyntree.open(path) as db, db.read() as txn:
        assert (txn.version, txn["grid"].__getstate__()) == (
            version,
            expected_embedding().__getstate__(),
        )


def test_a_process_that_has_it_loaded_follows_an_upgrade_that_is_killed(tmp_path):
    rng, outcomes = random.Random(0), set()
    for number in range(200):
        path = shutil.copy(FIXTURES / "format_1.db", tmp_path / f"{number}.db")
        with dyntree.open(path) as db:
            with db.read() as txn:
                version = txn.version
                assert txn["tree"].lookup("node 7") == 7
            if (writer := os.fork()) == 0:
                with db.write() as txn:
                    txn["empty"].insert_left_child(None)
                os._exit(0)
            time.sleep(rng.uniform(0, 0.002 * 1.2**number))
            os.kill(writer, signal.SIGKILL)
            os.waitpid(writer, 0)
            with db.read() as txn:
                assert content(txn["tree"]) == EXPECTED["tree"]
                done = txn.version - version
                assert done == len(txn["empty"])
            db.check()
        assert format_of(path) == 1 + done
        outcomes.add(done)
        if done and number > 20:
            break
    assert outcomes == {0, 1}


def test_a_later_upgrade_is_noticed_by_a_process_that_has_it_open(old):
    with dyntree.open(old) as db:
        db.checkpoint()
        head = records.seal(records.HEAD_KEY, records.pack(9, 9, 2, 2, 3) + b"more")
        code = f"from test_damage import *; overwrite({old!r}, records.HEAD_KEY, {head!r})"
        subprocess.run(
            [sys.executable, "-c", code], check=True, env={"PYTHONPATH": os.pathsep.join(sys.path)}
        )
        with pytest.raises(dyntree.StorageError, match="has format 3"):
            db.write()


OLD_PROCESS = """
import sys, dyntree
db = dyntree.open(sys.argv[1])
with db.write() as txn:
    txn["tree"] = dyntree.Tree.from_parents([-1] * 9000, {"name": [f"n{v}" for v in range(9000)]})
before = db.read()
print(flush=True)
input()
assert before["tree"].lookup("n8000") == 8000
before.commit()
for call in db.write, db.read, db.checkpoint, lambda: db.close() or dyntree.open(sys.argv[1]):
    try:
        call()
    except dyntree.StorageError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def first_release(released_files):
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=released_files, check=True)
    return released_files


@pytest.mark.deep
def test_the_release_of_format_1_refuses_an_upgraded_file_that_it_has_open(path, first_release):
    command = [sys.executable, "-c", OLD_PROCESS, path]
    with subprocess.Popen(command, cwd=first_release, stdin=-1, stdout=-1, text=True) as process:
        process.stdout.readline()
        with dyntree.open(path) as db, db.write() as txn:
            txn["tree"].columns["name"][5] = "new"
        upgraded = Path(path).read_bytes()
        *refusals, last = process.communicate("\n")[0].splitlines()
    assert (process.returncode, len(refusals), "has format 2" in last) == (0, 3, True)
    assert Path(path).read_bytes() == upgraded
    with dyntree.open(path) as db, db.read() as txn:
        db.check()
        assert txn["tree"].lookup(["new", "n8000"]).tolist() == [5, 8000]


EDITED_TREE = """
import numpy as np, dyntree
rng = np.random.default_rng(0)
tree = dyntree.Tree.from_parents([-1, *(rng.random(199_999) * np.arange(1, 200_000)).astype(int)])
tree.graft(7, tree.copy(renumber=True))
tree.insert_parent(rng.choice(400_000, 9000, replace=False))
tree.delete(rng.choice(400_000, 9000, replace=False))
"""


@pytest.mark.deep
def test_a_large_snapshot_by_the_release_of_format_1_opens_whole(path, first_release):
    command = [sys.executable, "-c", f"{EDITED_TREE}tree.snapshot().save({path!r})"]
    subprocess.run(command, cwd=first_release, check=True)
    exec(EDITED_TREE, made := {})
    snapshot, tree = dyntree.Snapshot.open(path), made["tree"]
    snapshot.check()
    assert Path(path).read_bytes()[16] == 1
    assert snapshot.to_parens() == tree.to_parens()
    assert snapshot.preorder(tree.subtree()).tolist() == list(range(len(tree)))
    assert snapshot.thaw().insert_left_child(None) == 409_000
