"""What must not have become slower than in the first release, which is built from git."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import inputs
from measure import WORK, compare, require_agreement, scratch, section

RELEASE = "897dde3"
ROOT = inputs.HERE.parents[1]
MOST = {"random integers": 3, "a commit of one edit": 1.15}  # times as long; else 1

# It runs on both sides, and prints each case's time and answer.
SCRIPT = """
import json, statistics, sys, time
import numpy as np, dyntree

def measure(case, job, runs=1, choose=min):
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        answer = job()
        times.append(time.perf_counter() - start)
    found[case] = choose(times), int(answer)

def store(path):
    with db.write() as txn:
        txn["tree"] = dyntree.read(path)
        return len(txn["tree"])

def commit():
    with db.write() as txn:
        return txn["tree"].insert_right_child(int(rng.integers(2_000_000)))

found, rng = {}, np.random.default_rng(0)
db = dyntree.open(sys.argv[1])
measure("import of Newick", lambda: store(sys.argv[2]))
measure("import of a table", lambda: store(sys.argv[3]))
with db.read() as txn:
    tree, nodes = txn["tree"], rng.integers(2_000_000, size=1_000_000)
    measure("random integers", lambda: tree.columns["tax_id"][nodes].sum(), 5)
    measure("search", lambda: tree.search("sapiens").sum(), 3)
measure("a commit of one edit", commit, 1000, statistics.median)
print(json.dumps(found))
"""


def built_release() -> Path:
    if not list((folder := WORK / RELEASE).rglob("*.so")):
        folder.mkdir(exist_ok=True)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
        subprocess.run(build, cwd=folder, check=True)
    return folder


def measured(folder: Path) -> dict[str, tuple[float, int]]:
    """Python imports the dyntree of the folder that it runs in."""
    files = scratch("release.db"), inputs.ncbi("ncbi.nwk"), inputs.ncbi("ncbi.tsv")
    command = [sys.executable, "-c", SCRIPT, *map(os.path.abspath, files)]
    return json.loads(subprocess.check_output(command, cwd=folder))


def run() -> None:
    section(f"Beside the release {RELEASE}, on the NCBI taxonomy")
    sides = [partial(measured, folder) for folder in (ROOT, built_release())]
    turns = [[side() for side in sides] for _ in range(3)]
    for case in turns[0][0]:
        ours, theirs = (min(turn[side][case] for turn in turns) for side in (0, 1))
        require_agreement(case, ours[1], theirs[1])
        compare(case, ours[0], "the release", theirs[0], slower=MOST.get(case, 1))
