"""What belongs to a whole tree or to an edge goes wherever the tree goes."""

import contextlib
import io
import pickle

import pytest

import dyntree
from dyntree.planar import Embedding

ATTRS = {"crs": "EPSG:4326", "rooted": True, "bounds": [0, 1.5, None], "é": {"big": 2**80}}


@pytest.fixture(params=["tree", "embedding"])
def held(request, apes):
    held = apes if request.param == "tree" else Embedding.from_faces([[0, 1, 2]])
    held.attrs.update(ATTRS)
    return held


def test_attrs_are_copied_pickled_and_saved(held, tmp_path):
    held.snapshot().save(tmp_path / "snapshot")
    opened = type(held.snapshot()).open(tmp_path / "snapshot")
    copies = [
        held.copy(),
        held.copy(renumber=True),
        pickle.loads(pickle.dumps(held)),
        opened,
        opened.thaw(),
    ]
    copies += [held.extract(2)] if isinstance(held, dyntree.Tree) else [held.dual().copy()]
    del held.attrs["crs"]
    assert [dict(copy.attrs) for copy in copies] == [ATTRS] * 6
    with pytest.raises(dyntree.ReadOnlyError):
        opened.attrs["crs"] = None


@pytest.mark.parametrize("checkpoints", [False, True])
def test_attrs_are_stored_and_rolled_back(held, db, checkpoints):
    with db.write() as txn:
        txn["held"] = held
    with db.write() as txn:
        txn["held"].attrs["name"] = "kept"
        with contextlib.suppress(KeyError), txn.savepoint():
            txn["held"].attrs.clear()
            raise KeyError
    if checkpoints:
        db.checkpoint()
    db.close()
    with dyntree.open(db.path) as again, again.read() as txn:
        assert txn["held"].attrs == {**ATTRS, "name": "kept"}


def test_an_attribute_is_a_json_value_of_its_own(apes):
    (cycle := []).append(cycle)
    for value in float("nan"), {1: 2}, object(), b"", cycle, 10**5000:
        with pytest.raises(dyntree.InvalidEditError, match="attribute"):
            apes.attrs["x"] = value
    apes.attrs["x"] = given = [1]
    given.append(2)
    apes.attrs["x"].append(3)
    assert apes.attrs == {"x": [1]}


def test_a_column_on_edges_follows_them(apes):
    rate = apes.add_column("rate", int, on_edge=True)
    rate[[1, 2]] = [10, 20]
    chosen = apes.copy()
    apes.reroot(2)
    assert [rate[v] for v in (0, 1, 2)] == [10, 20, None]
    chosen.reroot(2, edge_columns=["length"])
    assert [chosen.columns["rate"][v] for v in (0, 1, 2)] == [None, 10, 20]


def test_on_edge_is_set_by_readers_and_kept(db):
    tree = dyntree.read(io.BytesIO(b"((a:1,b:2)90:3,c:4);"), internal_labels="support")
    with db.write() as txn:
        txn["tree"] = pickle.loads(pickle.dumps(tree.induced([2, 3, 4]).snapshot().thaw()))
    with db.write() as txn:
        txn["tree"].columns["name"].on_edge = True
        with contextlib.suppress(KeyError), txn.savepoint():
            txn["tree"].columns["length"].on_edge = False
            raise KeyError
    db.close()
    assert [column.on_edge for column in tree.columns.values()] == [False, "additive", True]
    with dyntree.open(db.path) as again, again.read() as txn:
        assert [column.on_edge for column in txn["tree"].columns.values()] == [
            True,
            "additive",
            True,
        ]
