"""Snapshots in memory, in files, and in other processes."""

import multiprocessing
import os
import pickle
import random
import re
import zlib

import numpy as np
import pytest
from places import ROOT
from tree_model import parents_of_shape

import dyntree
from dyntree import Snapshot, Tree
from dyntree._binding.static import StaticSequence


@pytest.fixture
def saved(apes, tmp_path):
    apes.snapshot().save(tmp_path / "apes.snapshot")
    return tmp_path / "apes.snapshot"


def test_a_snapshot_outlives_its_transaction_and_takes_the_columns_listed(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
        snapshot = txn["apes"].snapshot(["name"])
        txn["apes"].delete_subtree(2)
    db.close()
    for same in snapshot, pickle.loads(pickle.dumps(snapshot)):
        assert list(same.columns) == ["name"]
        assert same.columns["name"][same.children(same.lookup("Homo"))].tolist() == [
            "sapiens",
            "erectus",
        ]


def test_edits_are_refused(saved, apes):
    for snapshot in apes.snapshot(), Snapshot.open(saved):
        for edit in [
            lambda s: s.insert_left_child(0),
            lambda s: s.delete(1),
            lambda s: s.move(7, 2),
            lambda s: s.graft(0, apes),
            lambda s: s.add_column("x", int),
            lambda s: s.add_alias(0, "x"),
            lambda s: s.columns["name"].__setitem__(0, "x"),
            lambda s: s.savepoint().__enter__(),
            lambda s: s.root_at_edge(1),
            lambda s: s.root_at_midpoint(),
            lambda s: s.prune(1),
            lambda s: s.collapse(1),
            lambda s: s.sort_children(),
            lambda s: s.join({"name": ["Pan"], "reads": [1]}, "name"),
            lambda s: s.update_from(apes),
        ]:
            with pytest.raises(dyntree.ReadOnlyError):
                edit(snapshot)


@pytest.mark.parametrize("view", ["tree", "embedding", "dual"])
def test_a_read_only_class_inherits_no_edit_and_refuses_each(view):
    mesh = dyntree.planar.Embedding.from_faces([[0, 1, 2]])
    editable = Tree() if view == "tree" else mesh
    held = mesh.dual() if view == "dual" else editable.snapshot()
    lacking = set(dir(editable)) - set(dir(held)) - {"copy", "snapshot"}
    edits = [name for name in lacking if not name.startswith(("_", "from_"))]
    assert "savepoint" in edits and len(edits) > 15
    for name in edits:
        assert not hasattr(held, name)
        with pytest.raises(dyntree.ReadOnlyError, match="dual" if view == "dual" else "thaw"):
            getattr(held, name)(0)
    with pytest.raises(AttributeError, match="has no attribute 'parnet'") as caught:
        held.parnet(0)
    assert not isinstance(caught.value, dyntree.ReadOnlyError)


def test_a_thawed_file_takes_edits(saved):
    tree = Snapshot.open(saved).thaw()
    new = tree.insert_right_child([0, 0], name=["Gorilla", "x"], rank=["genus", "tribe"])
    tree.check()
    assert tree.find(rank="genus").tolist() == [2, 5, 7, new[0]]


def test_the_empty_tree_saves(tmp_path):
    Tree().snapshot().save(tmp_path / "empty")
    snapshot = Snapshot.open(tmp_path / "empty")
    snapshot.check()
    assert (len(snapshot), snapshot.roots.tolist(), 0 in snapshot) == (0, [], False)


def test_deleted_values_are_not_saved(apes, saved):
    apes.delete(apes.lookup("troglodytes"))
    apes.snapshot().save(saved)
    assert b"sapiens" in saved.read_bytes()
    assert b"troglodytes" not in saved.read_bytes()


def test_an_unedited_tree_takes_under_2_45_bits_a_node():
    tree = Tree.from_parens(Tree.from_parents(parents_of_shape("deep", 500_000)).to_parens())
    assert 2 * len(tree) < 8 * tree.snapshot().nbytes <= 2.45 * len(tree)


def test_saving_replaces_the_file_under_no_reader(saved, apes):
    old = Snapshot.open(saved)
    pickled = pickle.dumps(old)
    assert len(pickled) < 200 + len(str(saved))
    assert pickle.loads(pickled).lookup("Pan") == 5
    apes.columns["name"][5] = "Pam"
    apes.snapshot().save(saved)
    assert (old.lookup("Pan"), os.listdir(saved.parent)) == (5, [saved.name])
    with pytest.raises(dyntree.StorageError, match="no longer"):
        pickle.loads(pickled)


def test_a_truncated_foreign_or_newer_file_is_refused(saved):
    whole = saved.read_bytes()
    for data, message in [
        (b"", "not a dyntree snapshot"),
        (b"id,parent\n" * 20, "not a dyntree snapshot"),
        (whole[:20], "cut short"),
        (whole[:-1], "should have"),
        (whole[:16] + b"\4" + whole[17:], "format 4"),
    ]:
        saved.write_bytes(data)
        with pytest.raises(dyntree.StorageError, match=message):
            Snapshot.open(saved)


def test_any_flipped_bit_is_noticed_and_none_reaches_the_core(saved):
    whole, rng = saved.read_bytes(), random.Random(0)
    shape = range(64, 64 + Snapshot.open(saved).nbytes)
    for offset in [*range(shape.stop + 64), *rng.sample(range(len(whole)), 100), len(whole) - 1]:
        damaged = bytearray(whole)
        damaged[offset] ^= 1 << rng.randrange(8)
        saved.unlink()
        saved.write_bytes(damaged)
        with pytest.raises(dyntree.StorageError):
            snapshot = Snapshot.open(saved)
            snapshot.parent(3) if offset in shape else snapshot.check()


def test_damage_is_not_copied_out(saved, apes, tmp_path):
    saved.write_bytes(saved.read_bytes().replace(b"Pongo", b"Bongo"))
    for copy in [
        Snapshot.thaw,
        Snapshot.to_arrow,
        lambda snapshot: snapshot.extract(0),
        lambda snapshot: snapshot.induced([3, 7]),
        lambda snapshot: apes.graft(0, snapshot),
        lambda snapshot: dyntree.write(snapshot, tmp_path / "copy.nwk"),
    ]:
        with pytest.raises(dyntree.CorruptionError):
            copy(Snapshot.open(saved))


def test_check_finds_a_forged_structure():
    tree = Tree.from_parents(parents_of_shape("bushy", 300), block_bits=32)
    snapshot, rng = tree.snapshot(), random.Random(0)
    flat, accepted = snapshot._state.shape.flat, 0
    for offset in range(32, len(flat), 3):
        forged = flat.copy()
        forged[offset] ^= 1 << rng.randrange(8)
        accepted += StaticSequence(forged, has_ids=True).find_fault() is None
    assert accepted == 0
    assert zlib.crc32(flat) == zlib.crc32(tree.copy().snapshot()._state.shape.flat)


@pytest.fixture
def taxonomy(tmp_path):
    tree = Tree.from_parents(parents_of_shape("bushy", 5000))
    tree.add_column("tax_id", int, index=True)[range(5000)] = 7 * np.arange(5000)
    tree.snapshot().save(tmp_path / "life.snapshot")
    left, right = np.random.default_rng(0).integers(5000, size=(2, 2000))
    return tmp_path / "life.snapshot", left, right, tree.lca(left, right)


def test_processes_share_a_file(taxonomy):
    path, left, right, expected = taxonomy
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        halves = zip(np.split(left, 2), np.split(right, 2), strict=True)
        assert np.array_equal(np.ravel(pool.starmap(Snapshot.open(path).lca, halves)), expected)


@pytest.mark.filterwarnings("ignore")  # Dask's own
@pytest.mark.deep
def test_the_dask_recipe_of_the_manual_on_a_real_cluster(taxonomy):
    import dask.dataframe
    import distributed

    path, left, right, expected = taxonomy
    manual = (ROOT / "docs" / "snapshots.md").read_text(encoding="utf-8")
    (recipe,) = [code for code in re.findall("(?s)```python\n(.*?)```", manual) if "meta" in code]
    pairs = dask.dataframe.from_dict({"left": 7 * left, "right": 7 * right}, npartitions=4)
    names = {"dyntree": dyntree, "path": path, "pairs": pairs}
    options = {"host": "127.0.0.1", "n_workers": 2, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster):
        exec(recipe, names)
    assert np.array_equal(names["answers"]["ancestor"], 7 * expected)
