"""The files of each released format stay as they were, and from format 2 on they open whole."""

import hashlib
import pickle
import shutil

import numpy as np
import pytest
from fixtures import make_format_2 as made
from fixtures import make_format_3 as made_3
from places import FIXTURES
from planar_model import cycle_of, outlines_of, rings_of
from samples import answers_of

import dyntree
from dyntree import TOP
from dyntree.planar import EmbeddingSnapshot

DIGESTS = {
    "large_format_1": "62133ab35487bffd02a71efecf22df6399ab6291cf634d9a4ede45ea488b746a",
    "repeated_keys_format_2": "7b0287d01bf9aa1d443d0099915a77fff448d1a730ed67fd1c77bb4336774834",
    "format_1": "ffc33013f37c0fd55435c85750a8ea0ceb8aa297508655e467341d5d429faeee",
    "format_2": "71cbe94df233773b87b794db9431c6f82c5c63e8c8531a72dc2c9190ce5a721a",
    "format_3": "bb9d1271a4bc5c96514b297ff6ff905ac6a3823251f36d72f5d2e992869ed281",
}


@pytest.fixture(scope="module")
def versions():
    return list(made.expected_versions())


@pytest.fixture(scope="module")
def tools():
    return made.expected_tools()


def values_of(columns, ids):
    return {
        name: (
            column.dtype,
            column.indexed,
            column.unique,
            column.on_edge,
            column._values(ids).to_list(),
        )
        for name, column in columns.items()
    }


def edges_of(held):
    edges = held.find_edges()
    ends = [one.tolist() for one in (edges, *held.edge_ends(edges))]
    return ends, values_of(held.edge_columns, edges)


def content(held):
    held.check()
    if not hasattr(held, "to_parens"):
        return (
            {v: cycle_of(ring) for v, ring in rings_of(held).items()},
            outlines_of(held),
            values_of(held.vertex_columns, held.vertices()),
            values_of(held.face_columns, held.faces()),
            edges_of(held) if held.edge_columns else None,
            dict(held.attrs),
        )
    nodes, found = held.subtree(), []
    aliases = {"name": ["seventh", "eighth", "fourth", "synonym", "late alias"]}
    aliases |= {"key": [-1000], "sku": [-7]}
    for name, column in held.columns.items():
        if column.indexed and column.dtype != "json":
            keys = [
                *dict.fromkeys(column._values(nodes[column.is_set(nodes)]).to_list()),
                *aliases.get(name, []),
            ]
            found.append(held.lookup(keys, name, missing="ignore", ambiguous="ignore").tolist())
    values = values_of(held.columns, nodes)
    return held.to_parens(), nodes.tolist(), values, found, held.key_column, dict(held.attrs)


def contents(held):
    return {name: content(one) for name, one in held.items()}


@pytest.mark.parametrize("format", DIGESTS)
def test_the_files_of_a_released_format_are_never_written_again(format):
    paths = [*FIXTURES.glob(f"{format}*.*"), *FIXTURES.glob(f"{format}*/*")]
    whole = b"".join(path.read_bytes() for path in sorted(paths))
    assert hashlib.sha256(whole).hexdigest() == DIGESTS[format]


def test_a_database_opens_with_its_history_and_takes_edits(path, versions):
    with dyntree.open(shutil.copy(FIXTURES / "format_2.db", path)) as db:
        db.check()
        kept = [(one.number, one.message, one.time.year) for one in db.versions()]
        assert kept == [(at, message, 2026) for at, message in enumerate(made.MESSAGES, 1)]
        assert (db.keep, db.versions()[0].tags) == (3, (made.TAG,))
        for number, expected in enumerate(versions, 1):
            with db.read(number) as txn:
                assert contents(txn) == contents(expected)
        db.restore(made.TAG)
        with db.write() as txn:
            assert contents(txn) == contents(versions[0])
            assert txn["tree"].insert_left_child(TOP) > versions[-1]["tree"].subtree().max()
        db.checkpoint()
        db.check()


@pytest.mark.parametrize("name", made.SNAPSHOTS)
def test_a_snapshot_opens_whole(name, versions):
    cls = EmbeddingSnapshot if name == "grid" else dyntree.Snapshot
    snapshot = cls.open(FIXTURES / made.SNAPSHOTS[name])
    assert content(snapshot) == content(snapshot.thaw()) == content(versions[-1][name])


def test_the_pickles_load():
    loaded, expected = (
        pickle.loads((FIXTURES / "format_2.pickle").read_bytes()),
        made.expected_pickles(),
    )
    assert list(map(type, loaded.values())) == list(map(type, expected.values()))
    assert contents(loaded) == contents(expected)


def test_the_structures_of_the_toolbox_load_and_open(tools):
    loaded = list(pickle.loads((FIXTURES / "format_2_toolbox.pickle").read_bytes()).items())
    files = sorted((FIXTURES / "format_2_toolbox").iterdir())
    assert (len(loaded), len(files)) == (24, 20)
    for name, held in loaded + [(one.name, type(tools[one.name]).open(one)) for one in files]:
        held.check()
        assert (type(held), answers_of(held)) == (type(tools[name]), answers_of(tools[name]))
        if hasattr(held, "__getitem__"):
            places = np.arange(min(len(held), 3000))
            assert held[places].tolist() == tools[name][places].tolist()


@pytest.fixture
def fresh(tmp_path):
    """A database that holds what those of format 3 should."""
    with dyntree.open(tmp_path / "fresh.db", sync=False) as db:
        made_3.fill(db)
        yield db


def assert_same_versions(db, fresh):
    db.check()
    kept, expected = ([(v.number, v.message, v.tags) for v in x.versions()] for x in (db, fresh))
    assert (kept, db.keep) == (expected, fresh.keep)
    for number, _, _ in kept:
        with db.read(number) as found, fresh.read(number) as wanted:
            assert contents(found) == contents(wanted)


@pytest.mark.parametrize("name", ["format_3.db", "format_3_backup.db"])
def test_format_3_opens_with_its_history_and_remembers_its_base(name, path, fresh):
    with dyntree.open(shutil.copy(FIXTURES / name, path)) as db:
        assert_same_versions(db, fresh)
        with db.read(made_3.TAG) as txn:
            found = [txn["typed"].columns[one][at] for at, one in enumerate(made_3.TYPES)]
            assert found == list(made_3.TYPES.values())
        for one in db, fresh:
            with one.write() as txn:
                with pytest.raises(dyntree.ConflictError, match=r"1 conflict: 'name' of 60 "):
                    txn["life"].update_from(made_3.release(2))
                txn["life"].update_from(made_3.release(2), conflicts="mine")
                with pytest.raises(dyntree.InvalidEditError, match="unique among siblings"):
                    txn["typed"].move(4, 2)
                names = txn["life"].by().columns["name"]
                assert names[[20, 101, -1]].to_pylist() == ["my name", "renamed in 2", "mine"]
            one.checkpoint()
        assert_same_versions(db, fresh)


def test_format_2_with_records_of_format_3_opens_whole(path, tmp_path):
    with (
        dyntree.open(shutil.copy(FIXTURES / "format_3_from_2.db", path)) as db,
        dyntree.open(shutil.copy(FIXTURES / "format_2.db", tmp_path / "fresh.db")) as fresh,
    ):
        made_3.upgrade(fresh)
        assert_same_versions(db, fresh)
        with db.read() as txn:
            assert str(txn["grid"].edge_columns["opened"][0]) == "2021-03-04"


def test_the_other_files_of_format_3_open_whole(fresh):
    loaded, tools = pickle.loads((FIXTURES / "format_3.pickle").read_bytes()), made_3.tools()
    for name, tool in tools.items():
        opened = type(tool).open(FIXTURES / "format_3_toolbox" / name)
        assert answers_of(opened) == answers_of(loaded.pop(name)) == answers_of(tool)
    with fresh.read() as txn, fresh.read(made_3.TAG) as first:
        expected = made_3.pickled(txn)
        assert list(map(type, loaded.values())) == list(map(type, expected.values()))
        assert contents(loaded) == contents(expected)
        for name, file in made_3.SNAPSHOTS.items():
            snapshot = type(txn[name].snapshot()).open(FIXTURES / file)
            assert content(snapshot) == content(snapshot.thaw()) == content(txn[name])
        (patched := first["typed"].copy()).apply(dyntree.Diff.open(FIXTURES / "format_3.patch"))
        assert not dyntree.diff(patched, txn["typed"])
