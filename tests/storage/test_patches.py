"""Scattered edits, which a checkpoint stores beside their chunks."""

import os
import random
import subprocess
import sys

import numpy as np
import pytest

import dyntree
from dyntree import Tree
from dyntree._storage import patches, stored_tree

SIZE = 30_000
EDITS = """
import dyntree, sys
with dyntree.open(sys.argv[1], sync=False) as db:
    for line in sys.stdin:
        with db.write() as txn:
            for column, node, value in eval(line):
                txn["t"].columns[column][node] = value
        db.checkpoint()
        print(txn.version, flush=True)
"""


def fresh_values(rng):
    return {
        "name": f"{rng.getrandbits(80):x}",
        "rank": f"rank {rng.randrange(9)}",
        "count": rng.randrange(1000),
    }


def stored(db, rng):
    rows = [fresh_values(rng) for _ in range(SIZE)]
    model = {column: [row[column] for row in rows] for column in rows[0]}
    tree = Tree.from_parents(np.arange(SIZE) // 2 - 1 + (np.arange(SIZE) == 1))
    for column, kind in [("name", str), ("rank", "category"), ("count", "int64")]:
        tree.add_column(column, kind, index=column == "name")[range(SIZE)] = model[column]
    with db.write() as txn:
        txn["t"] = tree
    return model


def assert_holds(tree, model, edits):
    assert tree.to_arrow().sort_by("id").select(list(model)).to_pydict() == model
    assert tree.aggregate(0, "count") == sum(filter(None, model["count"]))
    for _, node, _ in edits:
        assert model["name"][node] is None or tree.lookup(model["name"][node]) == node


@pytest.mark.deep
def test_two_processes_take_turns_and_every_version_is_right(path, monkeypatch):
    monkeypatch.setattr(patches, "_MOST_VALUES", 60)
    rng, past = random.Random(0), {}
    piped = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        dyntree.open(path, sync=False) as db,
        subprocess.Popen([sys.executable, "-c", EDITS, path], **piped) as other,
    ):
        db.keep = None
        model = stored(db, rng)
        for _ in range(40):
            reach = rng.choice([SIZE, SIZE, 40, 4096])
            edits = [
                (column, rng.randrange(reach), None if rng.random() < 0.2 else value)
                for _ in range(rng.choice([1, 8, 8, 90]))
                for column, value in fresh_values(rng).items()
                if rng.random() < 0.7
            ] or [("count", 0, 1)]
            if rng.random() < 0.5:
                print(edits, file=other.stdin, flush=True)
                version = int(other.stdout.readline())
            else:
                with db.write() as txn:
                    for column, node, value in edits:
                        txn["t"].columns[column][node] = value
                db.checkpoint()
                version = txn.version
            for column, node, value in edits:
                model[column][node] = value
            past[version] = {column: list(values) for column, values in model.items()}, edits
            with db.read() as txn:
                assert_holds(txn["t"], model, edits)
    with dyntree.open(path) as db:
        for version in past:
            with db.read(version) as txn:
                assert_holds(txn["t"], *past[version])
        db.check()


def test_scattered_renames_do_not_store_the_column_again(path, monkeypatch):
    monkeypatch.setattr(stored_tree, "MOST_LOG_RECORDS", 20)
    rng = random.Random(0)
    with dyntree.open(path, sync=False) as db:
        db.keep = None
        stored(db, rng)
        before = os.path.getsize(path)
        for _ in range(100):
            with db.write() as txn:
                txn["t"].columns["name"][rng.randrange(SIZE)] = fresh_values(rng)["name"]
        assert os.path.getsize(path) - before < SIZE * 10 / 2  # a name has 10 random bytes


@pytest.mark.parametrize("node", [-1, SIZE])
def test_a_patch_for_an_id_that_was_never_written_is_refused(db, node):
    stored(db, random.Random(0))
    with db.write() as txn:
        txn["t"].columns["count"][[0, 5000, 10_000]] = 7
        store = txn["t"]._state.table.schema.columns["count"].values.store
        content = bytearray(patches.gather(store, np.arange(3)).content)
        content[8:32:3] = node.to_bytes(8, "little", signed=True)
        with pytest.raises(ValueError, match="out of range"):
            patches.apply(store, bytes(content))


def test_the_checkpoint_after_an_import_keeps_the_stored_index(db):
    with db.write() as txn:
        txn["tree"] = dyntree.Tree.from_parents([-1] * 50_000)
    with db.write() as txn:
        txn["tree"].add_column("name", str, index=True)[range(50_000)] = list(
            map(str, range(50_000))
        )
    db.checkpoint()
    with db.write() as txn:
        txn["tree"].columns["name"][5] = "new"
    db.checkpoint()
    with db.read() as txn:
        segments = txn["tree"]._state.table.column("name").values.index.kept.segments
        assert [one.size for one in segments] == [50_000, 1]
