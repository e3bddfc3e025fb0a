"""Real processes: sharing a database, being killed, and meeting the system's limits."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import textwrap
import threading

import numpy as np
import pytest
from places import TOOLS

import dyntree
from dyntree import Tree

# Python warns of forking with threads about, which libraries imported by other tests may have.
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")


@pytest.fixture
def db(db):
    tree = Tree.from_parens("(" + "(()())" * 3000 + ")", block_bits=64)
    tree.add_column("name", str, index=True)[tree.subtree()] = [f"n{v}" for v in tree]
    with db.write() as txn:
        txn["tree"] = tree
    db.close()
    with dyntree.open(db.path) as reopened:
        yield reopened


def command(path, code):
    return [sys.executable, "-c", f"import dyntree, os\npath = {path!r}\n{textwrap.dedent(code)}"]


def run(path, code):
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(command(path, code), capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def rename_and_insert(db, worker):
    ids = []
    for step in range(15):
        with db.write() as txn:
            ids.append(txn["tree"].insert_left_child(0, name=f"{worker} {step}"))
            txn["tree"].columns["name"][5000] = f"renamed {worker} {step}"
        db.checkpoint()
    return ids


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_children_write_in_turn_and_the_parent_keeps_its_version(db, method):
    with db.read() as before:
        with multiprocessing.get_context(method).Pool(3) as pool:
            ids = pool.starmap(rename_and_insert, [(db, worker) for worker in range(3)])
        assert sorted(np.ravel(ids)) == list(range(9001, 9046))
        assert before["tree"].lookup("n5000") == 5000
        assert len(before["tree"]) == 9001
    with db.read() as txn:
        assert txn["tree"].lookup([f"2 {step}" for step in range(15)]).tolist() == ids[2]
    db.check()


def test_a_forked_child_neither_uses_nor_ends_the_parents_transaction(db):
    def child(txn, has_tried):
        with pytest.raises(dyntree.TransactionError, match="forked"):
            txn.commit()
        has_tried.set()
        with db.write() as own:
            assert own["tree"].lookup("parent's") == 9001
            own["tree"].delete(1)
        db.close()

    context = multiprocessing.get_context("fork")
    with db.write() as txn:
        txn["tree"].insert_left_child(0, name="parent's")
        has_tried = context.Event()
        process = context.Process(target=child, args=(txn, has_tried))
        process.start()
        assert has_tried.wait(60)
    process.join()
    assert (process.exitcode, db.version) == (0, 3)


def test_a_fork_beside_threads_that_use_trees():
    busy, held = Tree.from_parens("()" * 100_000), Tree.from_parens("()")
    is_holding, is_done = threading.Event(), threading.Event()

    def use_both():
        with held.savepoint():
            is_holding.set()
            while not is_done.wait(0.001):
                busy.depth(np.arange(100_000))

    def child():
        assert busy.depth(1) == 0
        with pytest.raises(dyntree.TransactionError, match="forked"):
            held.depth(0)

    (thread := threading.Thread(target=use_both)).start()
    is_holding.wait()
    (process := multiprocessing.get_context("fork").Process(target=child, daemon=True)).start()
    is_done.set()
    thread.join()
    process.join(60)
    assert process.exitcode == 0


def edit_at_random(tree, seed):
    rng = np.random.default_rng(seed)
    nodes = rng.choice(tree.subtree()[1:], 40, replace=False)
    tree.insert_right_child(np.repeat(nodes[:3], 30), name=f"s{seed}")
    tree.delete(nodes[3:20])
    tree.columns["name"][nodes[20:30]] = [f"s{seed} {v}" for v in nodes[20:30]]
    first = tree.first_child(0)
    tree.move(tree.insert_parent(first, tree.child(0, tree.degree(0) // 3)), 0)


def take_turn(db, seed):
    txn = db.write()
    edit_at_random(txn["tree"], seed + 1000)
    txn.rollback()
    with db.write() as txn:
        edit_at_random(txn["tree"], seed)
        txn["tree"].check()
        content = content_of(txn["tree"])
    if seed % 3:
        db.checkpoint()
    return content


def content_of(tree):
    return tree.to_parens(), tree.subtree().tolist(), tree.columns["name"][tree.subtree()].tolist()


def test_two_processes_roll_back_and_checkpoint_in_turn(db):
    def other(pipe):
        for seed in iter(pipe.recv, None):
            pipe.send(take_turn(db, seed))

    with db.read() as txn:
        expected = txn["tree"].copy()
    context = multiprocessing.get_context("fork")
    pipe, far_end = context.Pipe()
    process = context.Process(target=other, args=(far_end,), daemon=True)
    process.start()
    far_end.close()
    for seed in range(16):
        edit_at_random(expected, seed)
        if seed % 2:
            pipe.send(seed)
        assert (pipe.recv() if seed % 2 else take_turn(db, seed)) == content_of(expected)
    pipe.send(None)
    process.join()
    db.check()


def test_killed_writers_lose_nothing(tmp_path):
    done = subprocess.run(
        [sys.executable, TOOLS / "kill_test.py", "--kills", "25", "--folder", tmp_path],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_killed_reader_does_not_make_the_file_grow(db):
    code = "txn = dyntree.open(path).read(); print(flush=True); input()"
    with subprocess.Popen(command(db.path, code), stdin=-1, stdout=-1) as reader:
        reader.stdout.readline()
        reader.kill()
    size = os.path.getsize(db.path)
    for step in range(200):
        with db.write() as txn:
            txn["tree"].columns["name"][0] = str(step)
    assert os.path.getsize(db.path) < size + 200_000


LIMIT_ADDRESS_SPACE = """
import resource
with open("/proc/self/statm") as status:
    limit = int(status.read().split()[0]) * resource.getpagesize() + 400_000_000
resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
"""
BULK = "dyntree.Tree.from_parents([-1], {'bulk': [os.urandom(10_000_000).hex()]})"


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.deep
def test_it_grows_and_follows_growth_under_an_address_space_limit(db):
    code = f"""{LIMIT_ADDRESS_SPACE}
db = dyntree.open(path)
for name in "abcd":
    with db.write() as txn:
        txn[name] = {BULK}
print(db.version, flush=True)
input()
with db.read() as txn:
    print(len(txn), len(txn["tree"]))
"""
    with subprocess.Popen(command(db.path, code), stdin=-1, stdout=-1, text=True) as limited:
        assert limited.stdout.readline() == "5\n"
        run(
            db.path,
            f"with dyntree.open(path).write() as txn: txn.update(dict.fromkeys('efghij', {BULK}))",
        )
        assert limited.communicate("\n")[0] == "11 9001\n"


def test_a_full_disk_leaves_the_old_version(db):
    code = f"""
        import resource
        db, unlimited = dyntree.open(path), resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(path) + 50_000, unlimited[1]))
        try:
            with db.write() as txn:
                txn["tree"].delete_subtree(1)
                txn["bulk"] = {BULK}
        except dyntree.StorageError as error:
            print(error)
        resource.setrlimit(resource.RLIMIT_FSIZE, unlimited)
        with db.write() as txn:
            print(list(txn), txn["tree"].lookup("n2"), txn["tree"].insert_left_child(0))
    """
    error, after = run(db.path, code).splitlines()
    assert "size limit" in error
    assert after == "['tree'] 2 9001"
    db.check()


@pytest.mark.parametrize("has_lock_file", [True, False])
def test_it_reads_where_it_may_not_write(db, tmp_path, has_lock_file):
    folder = tmp_path / "shelf"
    folder.mkdir()
    for suffix in ["", "-lock"][: 1 + has_lock_file]:
        os.chmod(shutil.copy(db.path + suffix, folder / f"copy.db{suffix}"), 0o444)
    folder.chmod(0o555)
    code = """
        import ctypes
        if os.getuid() == 0:  # gives up the capabilities that let root write anywhere
            header = (ctypes.c_uint32 * 2)(0x20080522, 0)
            assert ctypes.CDLL(None).capset(header, (ctypes.c_uint32 * 6)()) == 0
        with dyntree.open(path) as db, db.read() as txn:
            db.check()
            try:
                db.write()
            except dyntree.ReadOnlyError:
                print(txn["tree"].lookup("n77"))
    """
    try:
        assert run(str(folder / "copy.db"), code) == "77"
        assert len(os.listdir(folder)) == 1 + has_lock_file
    finally:
        folder.chmod(0o755)
