"""Databases of earlier formats: reading changes nothing, and the first write upgrades them."""

import hashlib
import json
import lzma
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
from fixtures.make_large_format_1 import NAMES
from places import FIXTURES
from stored_items import items_of
from test_damage import EXPECTED, content, read_everything

import dyntree
from dyntree import TOP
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
    "edit": lambda txn: txn["empty"].insert_left_child(TOP),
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
    assert (format_of(old), read_everything(old)["tree"]) == (3, EXPECTED["tree"])
    manifests = [
        item for item in items_of(old).items() if item[0][:1] == b"p" and not any(item[0][-8:])
    ]
    assert [json.loads(records.unseal(*item))["format"] for item in manifests] == [3, 3]


def test_a_checkpoint_upgrades_an_embedding_with_no_new_version(path):
    shutil.copy(FIXTURES / "format_1_planar.db", path)
    with dyntree.open(path) as db:
        version = db.version
        db.checkpoint()
        db.check()
    assert format_of(path) == 3
    with dyntree.open(path) as db, db.read() as txn:
        assert (txn.version, txn["grid"].__getstate__()) == (
            version,
            expected_embedding().__getstate__(),
        )


@pytest.mark.parametrize("format", [1, 2])
def test_a_process_that_has_it_loaded_follows_an_upgrade_that_is_killed(tmp_path, format):
    rng, outcomes = random.Random(0), set()
    for number in range(200):
        path = shutil.copy(FIXTURES / f"format_{format}.db", tmp_path / f"{number}.db")
        with dyntree.open(path) as db:
            with db.read() as txn:
                version, size, tree = txn.version, len(txn["empty"]), txn["tree"].__getstate__()
            if (writer := os.fork()) == 0:
                with db.write() as txn:
                    txn["empty"].insert_left_child(TOP)
                os._exit(0)
            time.sleep(rng.uniform(0, 0.002 * 1.2**number))
            os.kill(writer, signal.SIGKILL)
            os.waitpid(writer, 0)
            with db.read() as txn:
                assert txn["tree"].__getstate__() == tree
                assert format != 1 or content(txn["tree"]) == EXPECTED["tree"]
                done = txn.version - version
                assert done == len(txn["empty"]) - size
            db.check()
        assert format_of(path) == (3 if done else format)
        outcomes.add(done)
        if done and number > 20:
            break
    assert outcomes == {0, 1}


def test_format_2_keeps_its_history_when_it_takes_a_new_type(path):
    shutil.copy(FIXTURES / "format_2.db", path)
    with dyntree.open(path) as db, db.read() as txn:
        kept, before = [one.number for one in db.versions()], txn["tree"].__getstate__()
    assert format_of(path) == 2
    with dyntree.open(path) as db, db.write() as txn:
        txn["tree"].add_column("day", "M8[D]", unique="siblings")[txn["tree"].root] = "2021-03-04"
    assert format_of(path) == 3
    with dyntree.open(path) as db, db.read(kept[-1]) as txn:
        db.check()
        assert {one.number for one in db.versions()} == {kept[0], *kept[-3:], kept[-1] + 1}
        assert txn["tree"].__getstate__() == before


def test_a_later_upgrade_is_noticed_by_a_process_that_has_it_open(old):
    with dyntree.open(old) as db:
        db.checkpoint()
        head = records.seal(records.HEAD_KEY, records.pack(9, 9, 2, 2, 4) + b"more")
        code = f"from test_damage import *; overwrite({old!r}, records.HEAD_KEY, {head!r})"
        subprocess.run(
            [sys.executable, "-c", code], check=True, env={"PYTHONPATH": os.pathsep.join(sys.path)}
        )
        with pytest.raises(dyntree.StorageError, match="has format 4"):
            db.write()


def unpacked(name, path):
    Path(path).write_bytes(lzma.decompress((FIXTURES / f"{name}.xz").read_bytes()))
    return path


def test_a_large_database_upgrades_to_a_head_that_format_1_refuses(path):
    """A program of format 1 that has the file open accepts only a head of 32 bytes."""

    def head_size():
        return len(records.unseal(records.HEAD_KEY, items_of(path)[records.HEAD_KEY]))

    unpacked("large_format_1.db", path)
    assert (format_of(path), head_size()) == (1, 32)
    with dyntree.open(path) as db, db.write() as txn:
        txn["tree"].columns["name"][5] = "new"
    assert format_of(path) == 3 and head_size() > 32
    with dyntree.open(path) as db, db.read() as txn:
        db.check()
        assert txn["tree"].lookup([*NAMES[:5], "new", *NAMES[6:]]).tolist() == list(range(9000))


def test_a_large_snapshot_opens_whole(path):
    snapshot = dyntree.Snapshot.open(unpacked("large_format_1.snapshot", path))
    snapshot.check()
    assert Path(path).read_bytes()[16] == 1
    nodes = snapshot.subtree()
    digest = hashlib.sha256(snapshot.to_parens().encode() + nodes.tobytes()).hexdigest()
    assert digest == "44201980f46c582e2628280acae01914240e8d6316fa8936d55c975d997eabe7"
    assert snapshot.preorder(nodes).tolist() == list(range(400_000))
    assert snapshot.thaw().insert_left_child(TOP) == 409_000
