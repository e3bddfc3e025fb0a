"""First uses on several threads, forks, and Ctrl-C while memory is freed."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dyntree
from dyntree import planar
from dyntree.succinct import Permutation

COUNT = 20_000
FIRST_USES = {
    "lookup": lambda t: t.lookup("n777"),
    "indexed lookup": lambda t: t.lookup([777], "key")[0],
    "read": lambda t: t.columns["key"][np.arange(COUNT)][777],
    "search": lambda t: t.search("n777")[0],
    "find": lambda t: t.find(name="n777")[0],
    "aggregate": lambda t: t.aggregate(777, "key"),
    "thaw": lambda t: t.thaw().lookup(777, "key"),
}


@pytest.fixture
def switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


@pytest.mark.parametrize("use", FIRST_USES)
def test_four_threads_make_the_first_use_of_a_snapshot(tmp_path, switching, use):
    tree = dyntree.Tree.from_parents([-1] * COUNT, {"name": [f"n{v}" for v in range(COUNT)]})
    tree.add_column("key", int, index=True)[range(COUNT)] = np.arange(COUNT)
    tree.snapshot().save(path := tmp_path / "a.snapshot")
    barrier = threading.Barrier(4)

    def ask(snapshot):
        barrier.wait()
        return FIRST_USES[use](snapshot)

    with ThreadPoolExecutor(4) as pool:
        for _ in range(150 if use == "lookup" else 30):
            assert list(pool.map(ask, [dyntree.Snapshot.open(path)] * 4)) == [777] * 4


def test_freeing_runs_no_python_in_which_ctrl_c_would_be_swallowed(db):
    tree = dyntree.Tree.from_parents([-1] * COUNT, {"name": [f"n{v}" for v in range(COUNT)]})
    with db.read() as transaction:
        pass
    held = [
        tree,
        transaction,
        tree.snapshot(),
        tree._state.table.column("name").values.store.read(tree.subtree()),
    ]
    held += [tree.find(name=None), planar.Embedding.from_faces([[0, 1, 2]]), Permutation([1, 0])]
    del tree, transaction
    calls = []
    sys.setprofile(lambda frame, event, _: event == "call" and calls.append(frame.f_code))
    held.clear()
    sys.setprofile(None)
    assert calls == []


FORKED = """
import os, signal, threading
import numpy as np
from dyntree.succinct import FMIndex

text = np.random.default_rng(0).integers(97, 101, 300_000, np.uint8).tobytes()
most, is_done = len(os.listdir("/proc/self/task")), threading.Event()

def watch():
    global most
    while not is_done.is_set():
        most = max(most, len(os.listdir("/proc/self/task")))

least, watcher = most, threading.Thread(target=watch)
watcher.start()
expected = FMIndex(text).count(b"abc")
is_done.set()
watcher.join()
if (child := os.fork()) == 0:
    signal.alarm(60)
    os._exit(FMIndex(text).count(b"abc") != expected)
print(os.waitpid(child, 0)[1], most - least - 1)
"""


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="needs /proc to count threads")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_text_is_indexed_in_a_forked_child_and_on_few_threads(threads):
    variables = os.environ | {"DYNTREE_THREADS": str(threads), "OMP_NUM_THREADS": "8"}
    status, started = subprocess.check_output([sys.executable, "-c", FORKED], env=variables).split()
    assert int(status) == 0 and int(started) <= 2 * threads - 1
