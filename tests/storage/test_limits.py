"""Waiting, and databases, trees and names in large numbers."""

import contextlib
import gc
import os
import pty
import resource
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from commands import COMMAND, failure

import dyntree
from dyntree import Tree
from dyntree._storage import cache, records
from dyntree._storage.environment import Reader
from dyntree._storage.stored_tree import StoredTree


@pytest.fixture
def db(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    return db


def on_another_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@pytest.mark.parametrize("timeout", [0, 0.05])
def test_a_writer_gives_up_after_its_timeout(db, timeout):
    with db.write(), pytest.raises(dyntree.BusyError, match="another writer") as caught:
        on_another_thread(lambda: db.write(timeout=timeout))
    assert isinstance(caught.value, TimeoutError)
    assert isinstance(caught.value, dyntree.TransactionError)
    db.write(timeout=0).commit()


def test_a_writer_with_a_timeout_gets_its_turn(db):
    def write():
        with db.write(timeout=600) as txn:
            return txn.version

    with ThreadPoolExecutor(1) as pool:
        with db.write() as txn:
            waiting = pool.submit(write)
            threading.Event().wait(0.05)
            txn["apes"].delete(1)
        assert waiting.result() == 2


@pytest.mark.parametrize("timeout", [-1, float("nan"), "1", True])
def test_a_timeout_is_a_number_of_seconds(db, timeout):
    with pytest.raises((TypeError, ValueError), match="timeout"):
        db.write(timeout=timeout)


def test_commands_time_out_and_say_on_a_terminal_that_they_wait(db):
    with db.write():
        for command in ["edit", db.path, "-"], ["replay", db.path, "-", "--apply"]:
            assert "another writer" in failure(
                *command, "--timeout", 0.1, given="delete Pan", apart=True
            )
        assert "another writer" in failure(
            "import", db.path, "-", "--timeout=0", given="(a,b);", apart=True
        )
        terminal, its_end = pty.openpty()
        waiting = subprocess.Popen([*COMMAND, "edit", db.path, os.devnull], stderr=its_end)
        os.close(its_end)
        assert b"Waiting for another writer" in os.read(terminal, 1000)
    assert waiting.wait() == 0
    os.close(terminal)


@pytest.mark.parametrize("ending", ["next", "close"])
def test_a_block_left_on_another_thread_lets_go_of_the_lock(db, ending):
    def steps():
        with db.write() as txn:
            txn["apes"].delete(1)
            yield txn

    stepped = steps()
    txn = next(stepped)
    if ending == "close":
        on_another_thread(stepped.close)
    else:
        with pytest.raises(dyntree.TransactionError, match="another thread"):
            on_another_thread(lambda: next(stepped))
    with db.write(timeout=0) as again:
        assert len(again["apes"]) == 8
    with pytest.raises(dyntree.TransactionError, match="rolled back"):
        txn["apes"]


KILLED_AT_THE_END_OF_A_COMMIT = """
import ctypes, mmap, os, sys, dyntree
with dyntree.open(sys.argv[1]) as db:
    with open(db.path + "-lock", "r+b") as file:
        locks = mmap.mmap(file.fileno(), 0)
        before = locks[8:16]  # the number of the last commit, which LMDB writes last
        with db.write() as txn:
            txn["apes"].delete(1)
        assert locks[8:16] != before
        locks[8:16] = before
        held = db._file.environment._open().begin(write=True)
        os.kill(os.getpid(), 9)
"""


@pytest.mark.parametrize("begin", ["read", "write"])
def test_a_survivor_sees_the_last_commit_of_a_writer_that_died_ending_it(db, begin):
    with db.read() as before:
        done = subprocess.run([sys.executable, "-c", KILLED_AT_THE_END_OF_A_COMMIT, db.path])
        assert done.returncode == -9
        with getattr(db, begin)() as txn:
            assert (txn.version, len(txn["apes"])) == (2, 7)
        with db.write() as txn:
            txn["apes"].delete(2)
        assert (db.version, len(before["apes"])) == (3, 8)
    db.check()


THOUSAND_DATABASES = """
import os, resource, sys, dyntree
descriptors, is_reading = int(sys.argv[2]), sys.argv[3] == "True"
resource.setrlimit(resource.RLIMIT_NOFILE, (descriptors, descriptors))
os.fsync = lambda descriptor: None
opened = [dyntree.open(f"{sys.argv[1]}/{number}.db", sync=False) for number in range(1000)]
readers = [db.read() for db in opened if is_reading]
for number, db in enumerate(opened):
    with db.write() as txn:
        text = os.urandom(20_000_000).hex() if number in (0, 999) else str(number)
        txn["tree"] = dyntree.Tree.from_parents([-1], {"text": [text]})
for number in 1, 500, 998:
    with opened[number].read() as txn:
        assert txn["tree"].columns["text"][0] == str(number)
"""


@pytest.mark.parametrize(("descriptors", "is_reading"), [(1024, False), (5000, True)])
@pytest.mark.deep
def test_a_thousand_databases_may_be_open(tmp_path, descriptors, is_reading):
    if 0 <= resource.getrlimit(resource.RLIMIT_NOFILE)[1] < descriptors:
        pytest.skip(f"needs {descriptors} descriptors")
    arguments = map(str, [tmp_path, descriptors, is_reading])
    subprocess.run([sys.executable, "-c", THOUSAND_DATABASES, *arguments], check=True)


@pytest.fixture
def loads(monkeypatch):
    numbers, load = [], StoredTree.load
    monkeypatch.setattr(StoredTree, "load", lambda *given: numbers.append(given[1]) or load(*given))
    return numbers


def read_in_turn(db, rounds):
    for _ in range(rounds):
        with db.read() as txn:
            for name in txn:
                txn[name].columns["name"][0]


def test_the_cache_is_bounded_by_bytes_and_not_by_number(db, apes, loads, monkeypatch):
    with db.write() as txn:
        txn.update(dict.fromkeys(map(str, range(200)), apes))
    read_in_turn(db, 2)
    assert loads == []
    monkeypatch.setattr(cache, "most_bytes", lambda: 3_000_000)
    with db.write() as txn:
        txn["large"] = Tree.from_parens("()" * 12_000_000)
        txn["large"].add_column("name", str)[0] = "large"
    read_in_turn(db, 1)
    assert len(loads) == 202


def test_adding_a_tree_reads_no_other_names(db, monkeypatch):
    with db.write() as txn:
        txn.update(dict.fromkeys(map(str, range(300)), Tree()))
    db.close()
    monkeypatch.delattr(Reader, "scan")
    with dyntree.open(db.path) as again, again.write() as txn:
        txn["new"] = txn["7"] = Tree()
        del txn["8"]
        assert (len(txn), "9" in txn, "8" in txn, "x" * 600 in txn) == (301, True, False, False)


def test_a_damaged_name_does_not_pass_for_an_absent_one(db, monkeypatch):
    db.close()
    with open(db.path, "r+b") as file:
        data = file.read().replace(records.catalog_key("apes"), records.catalog_key("apEs"))
        file.seek(0)
        file.write(data)
    with (
        dyntree.open(db.path) as again,
        again.read() as txn,
        pytest.raises(dyntree.CorruptionError),
    ):
        txn.__contains__("apes")


@pytest.mark.parametrize("ending", ["delete", "replace", "close"])
def test_a_tree_that_goes_is_freed_without_the_garbage_collector(db, ending):
    gc.disable()
    try:
        txn = db.write()
        shape = weakref.ref(txn["apes"]._state.shape)
        txn["apes"].delete(1)
        if ending == "close":
            with suppress(dyntree.TransactionError):  # pytest.raises would keep the frames
                db.close()
            del txn
        else:
            txn.__delitem__("apes") if ending == "delete" else txn.update(apes=Tree())
            txn.commit()
        assert shape() is None
    finally:
        gc.enable()


FULL_DISK = """
import os, sys, dyntree
with dyntree.open(sys.argv[1] + "/full.db") as db:
    with db.write() as txn:
        txn["tree"] = dyntree.Tree.from_parents([-1, 0], {"name": ["a", "b"]})
    with open(sys.argv[1] + "/filler", "wb") as filler:
        filler.write(bytes(1_500_000))
    for size in 2_000, 5_000_000:
        try:
            for _ in range(10_000):
                with db.write() as txn:
                    txn["tree"].insert_left_child(0, name=os.urandom(size).hex())
        except dyntree.StorageError as error:
            print(error)
        db.check()
    with db.read() as txn:
        assert len(txn["tree"]) == 1 + txn.version
    readers = [db.read() for _ in range(1000)]  # whose places lie in the lock file
    del readers
    os.remove(sys.argv[1] + "/filler")
    with db.write() as txn:
        txn["tree"].delete(1)
    db.check()
"""


@pytest.mark.deep
def test_a_really_full_disk_leaves_the_old_version(tmp_path):
    script = 'mount -t tmpfs -o size=2m tmpfs "$1" && shift && exec "$@"'
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh", tmp_path]
    if subprocess.run([*mounted, "true"]).returncode:
        pytest.skip("needs to mount a file system")
    shown = subprocess.check_output(
        [*mounted, sys.executable, "-c", FULL_DISK, tmp_path], text=True
    )
    assert shown.count("the disk is full") == 2


def in_another_process(code):
    subprocess.run([sys.executable, "-c", f"import dyntree\n{code}"], check=True)


def test_a_commit_through_a_hard_link_is_not_overwritten(db, tmp_path):
    os.link(db.path, link := str(tmp_path / "link.db"))
    with db.read():
        in_another_process(f"with dyntree.open({link!r}).write() as txn: del txn['apes']")
        with pytest.raises(dyntree.StorageError, match="hard link"):
            db.write()
    with db.write() as txn:
        assert (txn.version, list(txn)) == (2, [])


def test_a_file_cut_within_a_long_value_is_refused(db):
    with db.write() as txn:
        txn["old"] = Tree.from_parents([-1], {"name": [os.urandom(300_000).hex()]})
    with db.write() as txn:
        txn["kept"] = Tree.from_parents([-1], {"name": [os.urandom(300_000).hex()]})
    for name in "old", *"abcdef":  # so that the roots move to pages near the start
        with db.write() as txn:
            txn[name] = Tree()
    db.close()
    for _ in range(40):
        os.truncate(db.path, os.path.getsize(db.path) - 4096)
        with contextlib.suppress(dyntree.CorruptionError), dyntree.open(db.path) as cut:
            cut.check()  # only free pages went
    with pytest.raises(dyntree.CorruptionError):
        dyntree.open(db.path)


@pytest.mark.parametrize("opener", [dyntree.open, dyntree.read, dyntree.Snapshot.open])
def test_a_lock_file_is_never_opened(db, opener):
    with pytest.raises(dyntree.StorageError, match="is the lock file"):
        opener(f"{db.path}-lock")


def test_a_lock_file_takes_its_space_and_the_permissions_of_the_database(db, tmp_path):
    db.backup(copy := tmp_path / "copy.db")
    copy.chmod(0o660)
    with dyntree.open(copy, readonly=True):
        status = os.stat(f"{copy}-lock")
    assert status.st_mode & 0o777 == 0o660
    assert status.st_blocks * 512 >= status.st_size


def test_a_new_file_is_not_taken_for_an_idle_one_that_was_removed(db, tmp_path):
    db._file.environment.close_if_idle()
    inode = os.stat(db.path).st_ino
    os.remove(db.path)
    for number in range(20):
        with dyntree.open(tmp_path / f"{number}.db") as new:
            assert (new.version, os.stat(new.path).st_ino == inode) == (0, False)


def test_writes_keep_their_order_while_any_handle_syncs(db):
    with dyntree.open(db.path, sync=False) as hasty, hasty.write() as txn:
        txn["apes"].delete(1)
    assert db._file.environment._open().flags()["sync"]


def test_closing_ends_a_wait_on_another_thread(db):
    with ThreadPoolExecutor(1) as pool, db.write(), dyntree.open(db.path) as other:
        waiting = pool.submit(other.write, timeout=600)
        while not any(
            one.owner is other._token and one.file_lock
            for one in list(db._file.environment.readers)
        ):
            time.sleep(0.001)
        other.close()
        with pytest.raises(dyntree.TransactionError, match="closed"):
            waiting.result()
