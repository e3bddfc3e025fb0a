"""Nothing that is gone can be recovered from a snapshot, a pickle, an export or a backup.

A history is run twice, with other secrets each time. Whatever is written once the secrets are gone
must then be the same to the byte, so no decoder could tell what they were.
"""

import io
import itertools
import pickle
import secrets
import struct

import numpy as np
import pytest
from merge_model import as_read
from stored_items import items_of

import dyntree
from dyntree import TOP
from dyntree._storage import records, stored_tree
from dyntree._structure.base_tracking import present_base

COLUMNS = {"name": str, "note": str, "kind": "category", "pin": np.int64, "pay": float}
EXPORTS = "csv", "parquet", "json", "nex", "snapshot"


def as_release(tree):
    """Returns a copy that has keys, and is its own base."""
    tree = tree.copy()
    tree.add_column("key", int)[tree.subtree()] = tree.subtree()
    return as_read(tree)


class History:
    """Its choices follow from `seed`, and the secrets from `secret` alone."""

    def __init__(self, path, seed, secret):
        self.rng, self.secret = np.random.default_rng(seed), secret
        self.db = dyntree.open(path, sync=False)
        self.holders = {name: set() for name in COLUMNS}
        count, block_bits = [(1500, 8192), (150, 16)][seed % 2]
        tree = dyntree.Tree.from_parents(np.arange(count) // 3 - 1, block_bits=block_bits)
        for name, dtype in COLUMNS.items():
            tree.add_column(name, dtype, index=name in ("name", "pin"))
            self.write(tree, name, tree.subtree(), is_secret=False)
        self.db.keep = None
        with self.db.write() as txn:
            txn["tree"] = self.release = as_release(tree)

    def values(self, name, nodes, is_secret):
        word, number = self.secret if is_secret else ("public", 1000)
        if COLUMNS[name] == "category":
            return [f"{word}{node % 3}" for node in nodes]
        if COLUMNS[name] is str:
            return [f"the {name} of {node} is {word}" for node in nodes]
        return [number + node for node in nodes]

    def write(self, tree, name, nodes, is_secret):
        tree.columns[name][nodes] = self.values(name, nodes.tolist(), is_secret)
        holders = self.holders[name]
        (holders.update if is_secret else holders.difference_update)(nodes.tolist())

    def edit(self, txn):
        rng, tree = self.rng, txn["tree"]
        name, size = str(rng.choice(list(COLUMNS))), int(rng.choice([1, 5, len(tree) // 2]))
        nodes, step = rng.choice(tree.subtree(), size, replace=False), rng.integers(8)
        if step < 3:
            self.write(tree, name, nodes, is_secret=step > 0)
        elif step == 3:
            self.write(tree, name, new := tree.insert_right_child(nodes), is_secret=True)
            tree.add_alias(new[0], self.secret[0])
            self.holders.setdefault("aliases", set()).add(int(new[0]))
        elif step == 4:
            tree.delete(nodes[:20])
        elif step == 5:
            tree.move(nodes[0], TOP)
            tree.attrs["secret"] = self.secret[0]
        elif step == 6:
            txn[self.secret[0]] = tree.extract(nodes[0])
        elif "extra" not in tree.columns:
            tree.add_column("extra", str)[nodes] = self.secret[0]

    def keep_secrets(self):
        for _ in range(8):
            with self.db.write() as txn:
                for _ in range(3):
                    self.edit(txn)
            if self.rng.random() < 0.3:
                self.db.checkpoint()

    def follow_a_release(self):
        """It changes values over which I may have written secrets."""
        release = self.release.copy()
        nodes = release.subtree()[:: int(self.rng.integers(3, 9))]
        release.columns["pin"][nodes] = self.rng.integers(1000, size=len(nodes))
        with self.db.write() as txn:
            txn["tree"].update_from(release, "key", conflicts="mine")
        self.release = release

    def erase_secrets(self):
        with self.db.write() as txn:
            tree = txn["tree"]
            tree.delete([node for node in sorted(self.holders.pop("aliases", ())) if node in tree])
            for name in COLUMNS:
                nodes = np.array([node for node in sorted(self.holders[name]) if node in tree], int)
                self.write(tree, name, nodes[::3], is_secret=False)
                tree.columns[name][nodes[1::3]] = None
                tree.delete(nodes[2::3])
                self.holders[name].clear()
            tree.attrs.pop("secret", None)
            txn.pop(self.secret[0], None)
            if "extra" in tree.columns:
                tree.drop_column("extra")

    def backup(self, path, **options):
        self.db.backup(path, **options)
        items = items_of(path)
        for key, value in items.items():
            if key.startswith(records.VERSION_PREFIX):  # which starts with its time
                items[key] = records.unseal(key, value).partition(b",")[2]
        assert self.secret[0].encode() not in path.read_bytes()
        with dyntree.open(path) as copy:
            copy.check()
        return items


def outputs(folder, seed, secret):
    folder.mkdir()
    history, found = History(folder / "live.db", seed, secret), {}
    with history.db as db:
        db.tag("first")
        for tag in "middle", "last":
            history.keep_secrets()
            history.follow_a_release()
            history.keep_secrets()
            history.erase_secrets()
            db.tag(tag)
        with db.write() as txn:
            txn["tree"].insert_left_child(TOP, name="later")
        found["backup without history"] = history.backup(folder / "now.db", history=False)
        db.keep = 1
        found["backup"] = history.backup(folder / "kept.db")
        with db.read() as txn:
            tree = txn["tree"]
            found["pickles"] = pickle.dumps(tree), pickle.dumps(tree.snapshot())
            found["dictionary"] = tree.to_arrow()["kind"].chunk(0).dictionary.to_pylist()
            for ending in EXPORTS:
                dyntree.write(tree, path := folder / f"out.{ending}")
                found[ending] = path.read_bytes()
    return found


@pytest.mark.parametrize("seed", range(8))
def test_what_is_written_does_not_depend_on_what_is_gone(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(stored_tree, "MOST_LOG_RECORDS", [256, 256, 3, 3][seed % 4])
    monkeypatch.setattr(secrets, "token_hex", lambda size: "0" * 2 * size)
    first = outputs(tmp_path / "a", seed, ("swordfish", 7_000_000))
    second = outputs(tmp_path / "b", seed, ("xyzzyplug", 9_000_000))
    assert [name for name in first if first[name] != second[name]] == []


def test_a_base_holds_none_of_the_values_that_were_deleted_or_overwritten(db, tmp_path):
    rows = "".join(f"{at},{at // 3},swordfish {at}\n" for at in range(1, 300))
    with db.write() as txn:
        txn["tree"] = dyntree.read(io.BytesIO(f"id,parent,name\n0,,top\n{rows}".encode()))
    with db.write() as txn:
        tree = txn["tree"]
        tree.delete(tree.subtree()[1::2])
        tree.columns["name"][tree.subtree()] = "haddock"
    db.keep = 0
    db.backup(tmp_path / "b.db")
    with dyntree.open(tmp_path / "b.db") as copy, copy.read() as txn:
        steps = present_base(txn["tree"]._state).steps()
        vocabulary = txn["tree"]._state.store("name").chunks.vocabulary
    assert steps and not any(b"sword" in one for one in (steps, vocabulary))
    assert b"sword" not in (tmp_path / "b.db").read_bytes()


def tokens_of(vocabulary):
    """As the page on the file format describes them."""
    file = io.BytesIO(vocabulary)
    count = sum(struct.unpack("<20H", file.read(40))) if vocabulary else 0
    return [file.read(file.read(2)[0]) for _ in range(count)]


def residue_of(tree):
    """Returns the tokens of the notes' vocabulary, and the keys of the pins' index."""
    notes, pins = (tree._state.table.column(name).values for name in ("note", "pin"))
    table = pins.index.kept
    entries = [table.recent_entries(), *(segment.entries() for segment in table.segments)]
    keys = set(itertools.chain.from_iterable(keys.tolist() for keys, _ in entries))
    return b" ".join(tokens_of(notes.store.chunks.vocabulary)), keys


def test_vocabularies_and_indexes_forget(db, tmp_path):
    notes = [f"note number {node} {'swordfish' if node % 3 else 'haddock'}" for node in range(3000)]
    tree = dyntree.Tree.from_parents([-1] * 3000, {"note": notes})
    tree.add_column("pin", int, index=True)[range(3000)] = np.arange(3000)
    with db.write() as txn:
        txn["tree"] = tree
    with db.write() as txn:
        txn["tree"].delete(np.flatnonzero(np.arange(3000) % 3))
        txn["tree"].snapshot().save(tmp_path / "a.snapshot")
        tokens, keys = residue_of(txn["tree"])
    assert b"swordfish" in tokens and len(keys) == 3000
    db.backup(tmp_path / "b.db", history=False)
    with dyntree.open(tmp_path / "b.db") as copy, copy.read() as txn:
        for held in txn["tree"], dyntree.Snapshot.open(tmp_path / "a.snapshot"):
            tokens, kept_keys = residue_of(held)
            assert b"haddock" in tokens and b"sword" not in tokens
            assert len(kept_keys) == 1000 and kept_keys < keys
