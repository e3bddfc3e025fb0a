"""Versions, tags and restoring."""

import os
import random
import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from places import EXAMPLES, FIXTURES

import dyntree
from dyntree import Tree, VersionNotFoundError, planar
from dyntree._storage import archive, stored_tree


def numbers(db):
    return [one.number for one in db.versions()]


def content(trees):
    return {
        name: (one.to_parens(), (ids := one.subtree()).tolist(), list(one.columns["name"][ids]))
        for name, one in trees.items()
    }


def key_count(db):
    with db._reader(exclusive=False) as reader:
        return sum(1 for _ in reader.verified_items())


@pytest.mark.parametrize("budget", [1, 20_000, 1 << 19])
@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.deep) for n in (1, 2))])
def test_several_trees_against_a_dictionary_of_versions(path, monkeypatch, seed, budget):
    monkeypatch.setattr(stored_tree, "MOST_LOG_RECORDS", 3)
    monkeypatch.setattr(archive, "LEAST_BUDGET", budget)
    rng, past, tags, keep, floor, handed_out = random.Random(seed), {0: {}}, {}, 1, 0, {}
    with dyntree.open(path, sync=False) as db:
        for step in range(300):
            action, name = rng.random(), rng.choice("abc")
            if action < 0.05:
                db.keep = keep = rng.choice([0, 1, 2, 9, None, None])
            elif action < 0.15 and name in tags:
                db.untag(name)
                del tags[name]
            elif action < 0.15:
                db.tag(name, tags.setdefault(name, rng.choice(list(past))))
            elif action < 0.2:
                db.checkpoint()
            elif action < 0.26:
                old, expected = past[version := rng.choice(list(past))], past[db.version]
                only = name if name in old and rng.random() < 0.5 else None
                db.restore(version, only)
                past[db.version] = old if only is None else expected | {only: old[only]}
                with db.read() as txn:
                    for one in txn if only is None else [only]:
                        assert txn[one]._state.shape.next_id > handed_out.get(
                            (one, past[db.version][one][2][0]), -1
                        )
            else:
                with db.write() as txn:
                    for one in {name, rng.choice("abc")}:
                        if one not in txn or rng.random() < 0.05:
                            txn[one] = Tree.from_parents(
                                [-1] + [0] * 50, {"name": [f"{step}"] * 51}, block_bits=16
                            )
                        elif rng.random() < 0.05:
                            del txn[one]
                        else:
                            new = txn[one].insert_left_child(rng.randrange(51), name=f"{step}")
                            handed_out[one, txn[one].columns["name"][0]] = new
                    made = content(txn)
                past[db.version] = made
            floor = max(floor, 0 if keep is None else db.version - keep)
            past = {at: one for at, one in past.items() if at >= floor or at in tags.values()}
            assert numbers(db) == list(past)
            with db.read(version := rng.choice(list(past))) as txn:
                assert (content(txn), len(txn), txn.version) == (
                    past[version],
                    len(past[version]),
                    version,
                )
            if step % 10 == 0:
                db.check()
        for name in tags:
            db.untag(name)
        db.keep = 0
        with db.write() as txn:
            txn.clear()
        assert key_count(db) == 3


def test_what_a_version_tells(db, apes):
    assert [tuple(one) for one in db.versions()] == [(0, None, None, ())]
    with db.write(message="first é") as txn:
        txn["apes"] = apes
    db.tag("one")
    db.tag("uno", "one")
    _, first = db.versions()
    assert (first.number, first.message, first.tags, db.version, db.keep) == (
        1,
        "first é",
        ("one", "uno"),
        1,
        1,
    )
    assert abs(datetime.now(UTC) - first.time) < timedelta(hours=1)
    with db.read(-1) as txn:
        assert list(txn) == []


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda db: db.read(2), VersionNotFoundError),
        (lambda db: db.read(-2), VersionNotFoundError),
        (lambda db: db.read(10**5000), VersionNotFoundError),
        (lambda db: db.read("absent"), VersionNotFoundError),
        (lambda db: db.read(1.0), TypeError),
        (lambda db: db.untag("absent"), VersionNotFoundError),
        (lambda db: db.tag("one", 0), ValueError),
        (lambda db: db.tag("12"), ValueError),
        (lambda db: db.tag(None), TypeError),
        (lambda db: db.restore(0, "apes"), KeyError),
        (lambda db: db.write(message=1), TypeError),
        (lambda db: setattr(db, "keep", -1), ValueError),
        (lambda db: db.read(0).__setitem__("x", Tree()), dyntree.ReadOnlyError),
    ],
)
def test_refusals(db, apes, call, error):
    with db.write() as txn:
        txn["apes"] = apes
    db.tag("one")
    before = db.versions()
    with pytest.raises(error):
        call(db)
    assert db.versions() == before


def test_an_embedding_is_restored_and_its_ids_are_not_given_again(db):
    with db.write() as txn:
        txn["mesh"] = planar.read(EXAMPLES / "octahedron.off")
    db.tag("whole")
    with db.write() as txn:
        hub = txn["mesh"].split_face(0)
    with db.write() as txn:
        del txn["mesh"]
    with db.write() as txn:
        txn["other"] = Tree()
    db.restore("whole")
    with db.write() as txn:
        assert (list(txn), txn["mesh"].num_edges) == (["mesh"], 12)
        assert txn["mesh"].add_vertex() > hub
    db.check()


def test_a_reader_keeps_a_version_that_is_forgotten_and_a_backup_has_the_rest(db, apes, tmp_path):
    db.keep = None
    for name in "abc":
        with db.write() as txn:
            txn.setdefault("apes", apes).columns["name"][0] = name
    db.backup(tmp_path / "copy.db")
    with db.read(1) as old:
        db.keep = 0
        db.checkpoint()
        assert (old["apes"].columns["name"][0], numbers(db)) == ("a", [3])
    with dyntree.open(tmp_path / "copy.db") as copy, copy.read(2) as txn:
        assert (txn["apes"].columns["name"][0], copy.keep) == ("b", None)
        copy.check()


@pytest.mark.parametrize("keep", [1, 20])
def test_the_file_stays_bounded(path, monkeypatch, keep):
    monkeypatch.setattr(stored_tree, "MOST_LOG_RECORDS", 4)
    rng, sizes = np.random.default_rng(0), []
    tree = Tree.from_parents(np.arange(20_000) // 2 - 1, {"n": rng.random(20_000)})
    with dyntree.open(path, sync=False) as db:
        db.keep = keep
        for step in range(900):
            with db.write() as txn:
                if step % 150 == 0:
                    txn["t"] = tree
                txn["t"].columns["n"][rng.integers(20_000, size=20)] = rng.random(20)
            sizes.append(os.path.getsize(path))
        assert sizes[-1] < 1.3 * sizes[299]
        db.check()


@pytest.mark.parametrize("first", ["edit", "tag"])
def test_history_starts_at_the_upgrade(path, first):
    shutil.copy(next(FIXTURES.glob("*1*/*.db"), None) or next(FIXTURES.glob("*.db")), path)
    with dyntree.open(path) as db:
        version = db.version
        assert numbers(db) == [version]
        if first == "tag":
            db.tag("old")
        with db.write() as txn:
            count = len(txn)
            txn.clear()
        assert numbers(db) == [version] * (first == "tag") + [version + 1]
        if first == "tag":
            db.restore("old")
            with db.read() as txn:
                assert len(txn) == count
        db.check()


def test_a_name_with_lone_surrogates_keeps_its_history(db):
    name = "\ud83d" + "\ude00"
    with db.write(message=name) as txn:
        txn[name] = dyntree.Tree.from_parens("()")
    db.tag(name)
    with db.write() as txn:
        txn[name].insert_left_child(0)
    with db.read(name) as txn:
        assert {key: len(tree) for key, tree in txn.items()} == {name: 1}
    assert db.versions()[0][2:] == (name, (name,))
    db.check()
