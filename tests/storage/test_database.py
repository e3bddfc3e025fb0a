"""Transactions in one process, and what they cost the file."""

import contextlib
import gc
import inspect
import os
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import chain, count

import numpy as np
import pytest
from tree_model import parents_of_shape

import dyntree
from dyntree import TOP, Tree
from dyntree._storage.environment import Environment, Reader


@pytest.fixture
def db(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    return db


def test_a_transaction_is_a_mapping_of_copies(db, apes):
    with db.write() as txn:
        txn["zoo/é"] = txn["b"] = apes
        apes.delete_subtree(0)
        txn["b"].delete(0)
        del txn["apes"]
        assert (list(txn), len(txn), "apes" in txn, 5 in txn) == (["b", "zoo/é"], 2, False, False)
        with pytest.raises(KeyError, match="no tree or embedding 'apes'"):
            txn["apes"]
    with db.read() as txn:
        assert {name: len(tree) for name, tree in txn.items()} == {"b": 7, "zoo/é": 8}
    db.check()


@pytest.mark.parametrize(
    ("name", "value"), [("", Tree()), ("é" * 251, Tree()), (1, Tree()), ("x", 1)]
)
def test_bad_names_and_values_are_refused(db, name, value):
    with db.write() as txn, pytest.raises(dyntree.DyntreeError):
        txn[name] = value


def test_setdefault_gives_the_stored_tree(db):
    with db.write() as txn:
        txn.setdefault("new", Tree()).insert_right_child(TOP)
    with db.write() as txn:
        assert len(txn.setdefault("new", Tree())) == 1


def test_a_path_that_is_not_unicode(tmp_path):
    with dyntree.open(tmp_path / os.fsdecode(b"\xff.db")) as db:
        db.check()


def test_a_chunk_emptied_by_the_log_and_never_loaded(path):
    with dyntree.open(path) as db:
        with db.write() as txn:
            txn["tree"] = Tree.from_parents([-1] + [0] * 12287, {"w": np.arange(12288)})
        with db.write() as txn:
            txn["tree"].delete(np.arange(4096, 8192))
    with dyntree.open(path) as db:
        db.checkpoint()
        with db.read() as txn:
            txn["tree"].check()
            assert txn["tree"].lookup([5, 5000, 9000], "w", missing="ignore").tolist() == [
                5,
                -1,
                9000,
            ]


def test_the_version_rises_only_with_a_change(db):
    with db.write() as txn:
        txn["apes"] = txn["apes"]
        txn["brief"] = Tree()
        del txn["brief"]
        with contextlib.suppress(KeyError), txn.savepoint():
            txn["apes"].insert_left_child(0, name="x")
            raise KeyError
    assert db.version == 1
    with db.write() as txn:
        txn["apes"].columns["name"][0] = "apes"
    db.checkpoint()
    assert db.version == txn.version == 2


def test_savepoints_nest_over_several_trees(db, apes):
    with db.write() as txn:
        txn["new"] = apes
        with contextlib.suppress(KeyError), txn.savepoint():
            txn["new"].delete(0)
            with txn.savepoint():
                txn["apes"].delete(1)  # first loaded inside both
                del txn["new"]
                txn["newer"] = apes
            raise KeyError
        txn["apes"].delete(7)
    with db.read() as txn:
        assert {name: len(tree) for name, tree in txn.items()} == {"apes": 7, "new": 8}
        assert 1 in txn["apes"]


@pytest.mark.parametrize("ending", ["commit", "rollback", "close"])
def test_nothing_is_usable_after_the_end(db, ending):
    txn = db.write()
    tree = txn["apes"]
    names, nodes, copy = tree.columns["name"], iter(tree), tree.copy()
    getattr(db if ending == "close" else txn, ending)()
    for use in [
        lambda: tree.parent(1),
        lambda: len(tree),
        lambda: tree.delete(1),
        lambda: tree.lookup("Homo"),
        lambda: names[0],
        lambda: next(nodes),
        lambda: copy.graft(0, tree),
        lambda: txn["apes"],
        txn.commit,
    ]:
        with pytest.raises(dyntree.TransactionError):
            use()
    assert "out of reach" in repr(tree)
    assert copy.lookup("Homo") == 2


def test_edits_that_could_not_be_stored_are_refused(db):
    with db.write() as txn:
        old = txn["apes"]
        txn["apes"] = Tree()
        with pytest.raises(dyntree.TransactionError, match="replaced or deleted"):
            old.delete(0)
    with pytest.raises(dyntree.TransactionError, match="closed"), db.write() as txn:
        txn["apes"].insert_left_child(TOP)
        db.close()


def test_readers_cannot_edit(db):
    with db.read() as txn:
        tree = txn["apes"]
        for edit in [
            lambda: tree.delete(1),
            lambda: tree.columns["name"].__setitem__(0, "x"),
            lambda: tree.add_column("x", int),
            lambda: txn.__delitem__("apes"),
        ]:
            with pytest.raises(dyntree.ReadOnlyError):
                edit()
    with dyntree.open(db.path, readonly=True) as again, pytest.raises(dyntree.ReadOnlyError):
        again.write()


def test_a_transaction_keeps_to_its_thread(db):
    with db.write() as txn, ThreadPoolExecutor(1) as pool:
        tree = txn["apes"]
        for call in txn.commit, txn.rollback, lambda: tree.depth(1):
            with pytest.raises(dyntree.TransactionError, match="another thread"):
                pool.submit(call).result()
        with (
            dyntree.open(db.path) as again,
            pytest.raises(dyntree.TransactionError, match="already"),
        ):
            again.write()


def test_a_forgotten_transaction_lets_go(db):
    db.write()["apes"].delete(0)
    for _ in range(3000):  # more than there are reader slots
        db.read()
    finished = [db.read().__enter__() for _ in range(600)]
    for txn in finished:
        txn.commit()
    finished += [db.read() for _ in range(600)]
    with db.write() as txn:
        assert len(txn["apes"]) == 8


def test_opening_twice_shares_the_file(db, tmp_path):
    (tmp_path / "link").symlink_to(db.path)
    with db.read() as before, dyntree.open(tmp_path / "link", sync=False) as again:
        with again.write() as txn:
            txn["apes"].columns["name"][2] = "Man"
        again.close()
        assert before["apes"].columns["name"][2] == "Homo"
    with pickle.loads(pickle.dumps(db)) as third, third.read() as txn:
        assert txn["apes"].lookup("Man") == 2


def test_threads_read_whole_versions_while_others_write(db):
    done = threading.Event()

    def write():
        ids = []
        for step in range(60):
            with db.write() as txn:
                tree = txn["apes"]
                ids.append(tree.insert_left_child(0, name=f"v{txn.version + 1}"))
                tree.columns["length"][0] = len(tree)
            if step % 25 == 0:
                db.checkpoint()
        return ids

    def read():
        while not done.is_set():
            with db.read() as txn:
                tree = txn["apes"]
                assert len(tree) == 7 + txn.version
                if txn.version > 1:
                    assert tree.columns["length"][0] == len(tree)
                    assert tree.lookup(f"v{txn.version}") == tree.first_child(0)

    with ThreadPoolExecutor(5) as pool:
        readers = [pool.submit(read) for _ in range(2)]
        try:
            ids = [v for job in [pool.submit(write) for _ in range(3)] for v in job.result()]
        finally:
            done.set()
        for reader in readers:
            reader.result()
    assert sorted(ids) == list(range(8, 188))


def test_a_reader_does_not_wait_for_a_writer(db):
    def read():
        with db.read() as txn:
            return len(txn["apes"])

    with ThreadPoolExecutor(1) as pool, db.write() as txn, txn["apes"].savepoint():
        txn["apes"].delete(0)
        assert pool.submit(read).result(timeout=60) == 8


def test_backups_are_whole_while_a_writer_runs(db, tmp_path):
    def write():
        for _ in range(100):
            with db.write() as txn:
                txn["apes"].insert_left_child(0, name="x")

    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(write)
        for number in range(10):
            db.backup(tmp_path / f"{number}.db")
            with dyntree.open(tmp_path / f"{number}.db") as copy, copy.read() as txn:
                copy.check()
                assert len(txn["apes"]) == 7 + txn.version
        job.result()
    with pytest.raises(dyntree.StorageError, match="replaces nothing"):
        db.backup(db.path)


@pytest.mark.deep
def test_steady_churn_does_not_grow_the_file(path):
    rng, sizes = np.random.default_rng(0), []
    with dyntree.open(path, sync=False) as db:
        with db.write() as txn:
            txn["tree"] = Tree.from_parens("(" + "()" * 5000 + ")")
            txn["tree"].add_column("name", str, index=True)
        for step in range(900):
            with db.write() as txn:
                tree = txn["tree"]
                names = [f"{step} {i}" for i in range(200)]
                new = tree.insert_left_child(rng.integers(5000, size=200), name=names)
                tree.add_alias(new, [f"alias {name}" for name in names])
                if step:
                    tree.delete(new - 200)
            sizes.append(os.path.getsize(path))
        db.check()
    assert sizes[-1] <= 1.25 * sizes[300]


@pytest.fixture
def traffic(monkeypatch):
    """Bytes that pass to and from LMDB."""
    totals, commit, get = {"written": 0, "read": 0}, Environment.commit, Reader.get

    def counting_commit(self, reader, batch, **options):
        totals["written"] += sum(map(len, batch.puts.values()))
        commit(self, reader, batch, **options)

    def counting_get(self, key):
        totals["read"] += len(payload := get(self, key))
        return payload

    monkeypatch.setattr(Environment, "commit", counting_commit)
    monkeypatch.setattr(Reader, "get", counting_get)

    def since_last(kind):
        amount = totals[kind]
        totals.update(written=0, read=0)
        return amount

    return since_last


def test_traffic_follows_the_edits_and_not_the_tree(path, traffic):
    size = 1_000_000
    tree = Tree.from_parens(Tree.from_parents(parents_of_shape("bushy", size)).to_parens())
    tree.add_column("key", int, index=True)[range(size)] = np.random.default_rng(0).permutation(
        size
    )
    with dyntree.open(path) as db, db.write() as txn:
        txn["tree"] = tree
    assert traffic("written") > 5 * size  # 20 bits for each key, and for each id in the index
    with dyntree.open(path) as db:
        with db.read() as txn:
            assert txn["tree"].lookup(77, "key") == tree.lookup(77, "key")
        assert traffic("read") < size // 4 + 100_000

        holder = db.read()
        holder["tree"]  # so the writer works on a second copy, and this one falls behind
        with db.write() as txn:
            txn["tree"].insert_left_child(size // 2, key=-5)
        assert traffic("written") < 200 + 100  # the edit, and what records its version
        db.checkpoint()
        assert traffic("written") < 20_000
        holder.commit()
        with db.write() as txn:
            txn["tree"].delete(size)  # takes the newer copy
            traffic("read")
            with db.read() as reader:
                assert reader["tree"].parent(size) == size // 2
            assert traffic("read") < 25_000


def test_ctrl_c_at_any_call_leaves_one_whole_version(db):
    package = os.path.dirname(dyntree.__file__)

    def interrupting(calls):
        def trace(frame, event, argument):
            code = frame.f_code
            may_be_finalizer = code.co_name == "__del__" or code.co_flags & inspect.CO_GENERATOR
            if may_be_finalizer or not code.co_filename.startswith(package):
                return None  # Python drops an exception raised in a finalizer
            if event in ("call", "return") and next(calls) == 0:
                raise KeyboardInterrupt
            return trace

        return trace

    def work():
        with db.write() as txn:
            tree = txn["apes"]
            tree.insert_left_child(0, name=f"v{txn.version + 1}")
            with contextlib.suppress(KeyError), txn.savepoint():
                tree.delete(2)
                raise KeyError
        db.checkpoint()

    for nth in chain(range(400), count(400, 37)):  # all of the commit, and some of the checkpoint
        tracer, is_finished = sys.gettrace(), False
        try:
            sys.settrace(interrupting(count(-nth)))
            work()
            is_finished = True
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(tracer)
        gc.collect(0)
        with db.write() as txn:
            tree = txn["apes"]
            tree.check()
            assert (len(tree), tree.lookup("Homo")) == (7 + txn.version, 2)
            assert tree.lookup(f"v{txn.version + 1}", missing="ignore") is None
        if is_finished:
            break
    assert nth > 400
    db.check()
