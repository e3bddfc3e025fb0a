"""Files that are damaged, foreign or from another release."""

import os
import pickle
import random
import shutil
from pathlib import Path

import lmdb
import pytest
from fixtures.make_format_1 import expected_bits, expected_trees
from places import FIXTURES
from stored_items import items_of, raw

import dyntree
from dyntree import TOP
from dyntree._storage import records


@pytest.fixture
def stored(path):
    return Path(shutil.copy(FIXTURES / "format_1.db", path))


def overwrite(path, key, value):
    with raw(path) as environment, environment.begin(write=True) as txn:
        txn.delete(key) if value is None else txn.put(key, value)


def content(tree):
    nodes = tree.subtree()
    columns = {
        name: (column.dtype, column.indexed, [column[v] for v in nodes.tolist()])
        for name, column in tree.columns.items()
    }
    keys = tree.lookup(["node 7", "seventh", "late"], missing="ignore").tolist() if columns else []
    return tree.to_parens(), nodes.tolist(), columns, keys, tree.key_column


def read_everything(path):
    with dyntree.open(path, readonly=True) as db, db.read() as txn:
        return {name: content(tree) for name, tree in txn.items()}


def check(path):
    with dyntree.open(path, readonly=True) as db:
        db.check()


EXPECTED = {name: content(tree) for name, tree in expected_trees().items()}


def test_a_database_of_format_1_opens_whole_and_takes_edits(stored):
    assert read_everything(stored) == EXPECTED
    assert EXPECTED["tree"][3] == [7, 7, 5000]
    with dyntree.open(stored) as db:
        with db.write() as txn:
            assert txn["tree"].insert_left_child(TOP, name="newer") == 5002
        db.checkpoint()
        db.check()


def test_a_snapshot_of_format_1_opens_whole():
    snapshot = dyntree.Snapshot.open(FIXTURES / "format_1.snapshot")
    snapshot.check()
    assert content(snapshot) == content(snapshot.thaw()) == EXPECTED["tree"]


def test_a_pickle_of_format_1_loads():
    assert content(pickle.loads((FIXTURES / "format_1.pickle").read_bytes())) == EXPECTED["tree"]


def test_pickles_of_the_bare_structures_load():
    loaded = pickle.loads((FIXTURES / "format_1_bits.pickle").read_bytes())
    for bits, expected in zip(loaded, expected_bits(), strict=True):
        assert (type(bits), len(bits)) == (type(expected), len(expected))
        assert bits.to_packed().tolist() == expected.to_packed().tolist()


def test_any_flipped_or_missing_value_is_noticed(stored):
    rng = random.Random(0)
    for key, value in items_of(stored).items():
        flipped = bytearray(value)
        flipped[rng.randrange(len(value))] ^= 1 << rng.randrange(8)
        for damaged in bytes(flipped), None:
            overwrite(stored, key, damaged)
            with pytest.raises(dyntree.CorruptionError):
                check(stored)
            try:
                assert read_everything(stored) == EXPECTED  # it may not need that value
            except dyntree.CorruptionError as error:
                assert "checksum" in str(error) or damaged is None
        overwrite(stored, key, value)
    check(stored)


@pytest.mark.slow
def test_nonsense_with_a_good_checksum_never_reaches_the_core(stored):
    rng, refusals = random.Random(0), 0
    items = items_of(stored)
    for key in rng.choices([key for key in items if key[:1] in b"pt"], k=200):
        payload = bytearray(records.unseal(key, items[key]))
        payload[rng.randrange(min(len(payload), rng.choice([8, 64, 10**6])))] ^= 1 << rng.randrange(
            8
        )
        overwrite(stored, key, records.seal(key, bytes(payload)))
        try:
            check(stored)
            read_everything(stored)
        except dyntree.StorageError:
            refusals += 1
        overwrite(stored, key, items[key])
    assert refusals > 50


def test_a_truncated_file_is_refused(stored):
    whole = stored.read_bytes()
    for size in [0, 100, *range(4096, len(whole), 4096), len(whole) - 1]:
        stored.write_bytes(whole[:size])
        with pytest.raises(dyntree.CorruptionError):
            dyntree.open(stored)
        assert stored.read_bytes() == whole[:size]


def test_a_backup_does_not_copy_damage(stored, tmp_path):
    key = max(key for key in items_of(stored) if key.startswith(b"p"))
    overwrite(stored, key, b"nonsense")
    with dyntree.open(stored) as db, pytest.raises(dyntree.CorruptionError):
        db.backup(tmp_path / "backup.db")
    assert sorted(os.listdir(tmp_path)) == ["trees.db", "trees.db-lock"]


def foreign_lmdb(version):
    def make(path):
        options = {"subdir": False, "lock": False, "lib_version": version}
        with lmdb.open(path, **options) as environment, environment.begin(write=True) as txn:
            txn.put(b"z", b"theirs")

    return make


def newer_format(path):
    shutil.copy(FIXTURES / "format_1.db", path)
    overwrite(path, records.MARKER_KEY, records.seal(records.MARKER_KEY, records.pack(99)))
    os.remove(f"{path}-lock")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: Path(path).write_text("id,parent\n" * 9000), "not a dyntree database"),
        (foreign_lmdb(0), "not a dyntree database"),
        (foreign_lmdb(1), "not a dyntree database"),
        (newer_format, "has format 99"),
    ],
)
def test_someone_elses_file_is_left_untouched(path, make, message):
    make(path)
    before = Path(path).read_bytes()
    with pytest.raises(dyntree.StorageError, match=message) as caught:
        dyntree.open(path)
    assert not isinstance(caught.value, dyntree.CorruptionError)
    assert (Path(path).read_bytes(), os.listdir(Path(path).parent)) == (before, ["trees.db"])


def test_what_is_not_a_file_is_refused(tmp_path):
    for path, options, message in [
        (tmp_path, {}, "not a regular file"),
        (tmp_path / "no" / "trees.db", {}, "folder does not exist"),
        (tmp_path / "trees.db", {"readonly": True}, "no such database"),
    ]:
        with pytest.raises(dyntree.StorageError, match=message):
            dyntree.open(path, **options)
    assert os.listdir(tmp_path) == []
