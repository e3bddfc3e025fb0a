"""The history of a node, reading at a moment, and the diff of two versions."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from merge_model import EDITS, RARE_EDITS, as_read, edit, facts, random_tree

import dyntree
from dyntree._merge import diff, narrowing
from dyntree._storage import stored_tree

TABLE = b"id,parent,name\n1,,r\n2,1,a\n3,1,b\n"


def changes(table):
    return [(one["version"], *list(one.values())[3:]) for one in table.to_pylist()]


def test_the_history_of_a_node(db):
    db.keep = None
    with db.write(message="first") as txn:
        txn["t"] = dyntree.read(io.BytesIO(TABLE))
        node = txn["t"].lookup("b")
    for step in [
        lambda t: t.columns["name"].__setitem__(node, "B"),
        lambda t: t.columns["name"].__setitem__(0, "elsewhere"),
        lambda t: (t.move(node, 1), t.add_alias(node, 30, "id")),
        lambda t: t.add_column("n", int).__setitem__(node, 5),
        lambda t: t.delete(node),
    ]:
        with db.write() as txn:
            step(txn["t"])
    db.restore(2)
    table = db.history("t", node)
    assert table.column_names == ["version", "time", "message", "change", "column", "old", "new"]
    assert table.to_pylist()[0]["time"] == db.versions()[1].time
    assert table["message"][0].as_py() == "first"
    assert changes(table) == [
        (1, "added", None, None, "1"),
        (1, "set", "id", None, "3"),
        (1, "set", "name", None, "b"),
        (2, "changed", "name", "b", "B"),
        (4, "moved", None, "1", "2"),
        (4, "added alias", "id", None, "30"),
        (5, "set", "n", None, "5"),
        (6, "removed", None, "2", None),
        (7, "added", None, None, "1"),
        (7, "set", "id", None, "3"),
        (7, "set", "name", None, "B"),
    ]
    with pytest.raises(dyntree.NodeNotFoundError, match="no kept version"):
        db.history("t", 99)
    with pytest.raises(KeyError, match="no kept version has a tree 'u'"):
        db.history("u", 0)


def test_a_tree_that_is_imported_again_is_followed_by_key(db):
    for table in TABLE, b"id,parent,name\n1,,r\n3,1,B\n2,1,a\n":
        with db.write() as txn:
            txn["t"] = dyntree.read(io.BytesIO(table))
            node = txn["t"].lookup(3, "id")
    assert changes(db.history("t", node))[3:] == [(2, "changed", "name", "b", "B")]


@pytest.mark.parametrize("seed", range(12))
def test_looking_back_agrees_with_whole_versions(db, monkeypatch, seed):
    monkeypatch.setattr(stored_tree, "MOST_LOG_RECORDS", [256, 3][seed % 2])
    monkeypatch.setattr(narrowing, "_FIRST_STEP", 2)
    rng, db.keep = np.random.default_rng(seed), [None, None, 2][seed % 3]
    with db.write() as txn:
        txn["t"] = as_read(random_tree(rng, 80))
    for number in range(20):
        with db.write() as txn:
            edit(txn["t"], rng, 2, EDITS + RARE_EDITS * (number % 5 == 0))
        if number % 6 == 0:
            db.tag(f"v{number}")
    kept = [one.number for one in db.versions() if one.number]
    copies = {}
    for number in kept:
        with db.read(number) as txn:
            copies[number] = txn["t"].copy()
    for first, second in rng.choice(kept, (15, 2)).tolist():
        with db.read(first) as old, db.read(second) as new:
            found, whole = (
                dyntree.diff(old["t"], new["t"]),
                dyntree.diff(copies[first], copies[second]),
            )
        assert repr(found) == repr(whole)
        (patched := copies[first].copy()).apply(found)
        assert facts(patched) == facts(copies[second])
    for node in copies[kept[0]].subtree()[:5].tolist():
        names = [copies[at].columns["name"][node] if node in copies[at] else ... for at in kept]
        expected = [
            (at, "changed", "name", old, new)
            for at, old, new in zip(kept[1:], names, names[1:], strict=False)
            if old != new and ... not in (old, new)
        ]
        assert [
            one for one in changes(db.history("t", node)) if one[1:3] == ("changed", "name")
        ] == expected


def test_a_diff_of_versions_looks_only_at_what_was_edited(db, monkeypatch):
    with db.write() as txn:
        txn["t"] = dyntree.Tree.from_parents(np.arange(50_000) // 9 - 1, {"x": np.arange(50_000)})
    with db.write() as txn:
        txn["t"].columns["x"][40_000] = -1
        txn["t"].move(30_000, 20_000)
    sizes, pair = [], diff.Pairing
    monkeypatch.setattr(
        diff, "Pairing", lambda old, *rest: sizes.append(len(old)) or pair(old, *rest)
    )
    with db.read(-1) as old, db.read() as new:
        assert repr(dyntree.diff(old["t"], new["t"])) == "<Diff: 1 moved, 1 changed x>"
    assert sizes[0] < 500


def test_reading_at_a_moment(db):
    db.keep = None
    for number in range(4):
        with db.write() as txn:
            txn[f"t{number}"] = dyntree.Tree()
    times, tick = [one.time for one in db.versions()], timedelta(microseconds=1)

    def version_at(moment):
        with db.read(moment) as txn:
            return txn.version

    assert [version_at(times[2] + step * tick) for step in (-1, 0, 1)] == [1, 2, 2]
    assert version_at(datetime.now()) == version_at(datetime(9000, 1, 1, tzinfo=UTC)) == 4
    db.tag("first", 1)
    db.keep = 1
    assert version_at(times[1]) == 1
    for moment in times[1] - tick, times[2], datetime.min:
        with pytest.raises(dyntree.VersionNotFoundError, match="known"):
            db.read(moment)
