"""The files of each released format stay as they were written, and those of format 2 open whole."""

import hashlib
import pickle
import shutil

import numpy as np
import pytest
from fixtures import make_format_2 as made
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
}


@pytest.fixture(scope="module")
def versions():
    return list(made.expected_versions())


@pytest.fixture(scope="module")
def tools():
    return made.expected_tools()


def values_of(columns, ids):
    return {
        name: (column.dtype, column.indexed, column.on_edge, column._values(ids).to_list())
        for name, column in columns.items()
    }


def content(held):
    held.check()
    if not hasattr(held, "to_parens"):
        return (
            {v: cycle_of(ring) for v, ring in rings_of(held).items()},
            outlines_of(held),
            values_of(held.vertex_columns, held.vertices()),
            values_of(held.face_columns, held.faces()),
            dict(held.attrs),
        )
    nodes, found = held.subtree(), []
    aliases = {"name": ["seventh", "eighth", "fourth"], "key": [-1000]}
    for name, column in held.columns.items():
        if column.indexed:
            keys = [
                *dict.fromkeys(column[nodes[column.is_set(nodes)]].tolist()),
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
