"""What commits, checkpoints, catching up and opening cost, at two sizes ten times apart."""

import multiprocessing
import re
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import inputs
import lmdb
import numpy as np
from measure import best_of, compare, duration, figure, scratch, section, timed

import dyntree
from dyntree import TOP

COMMITS = 2000


def bytes_written_by(job: Callable[[], object]) -> int:
    def so_far() -> int:
        return int(re.findall(r"wchar: (\d+)", Path("/proc/self/io").read_text())[0])

    before = so_far()
    job()
    return so_far() - before


def insert(db: dyntree.Database, parents: object, **values: object) -> None:
    with db.write() as txn:
        txn["tree"].insert_right_child(parents, **values)


def small_commits(db: dyntree.Database, nodes: int) -> None:
    """Turn and turn about with bare LMDB, since the disk's speed drifts."""
    parents = iter(np.random.default_rng(0).integers(nodes, size=2 * COMMITS).tolist())
    with lmdb.open(str(scratch("bare.db")), subdir=False, lib_version=1) as bare:

        def bare_commit() -> None:
            with bare.begin(write=True) as txn:
                txn.put(time.time_ns().to_bytes(8), bytes(40))

        for case, values in ("One-edit commit", {}), ("One named insert", {"name": "new"}):
            times: tuple[list[float], list[float]] = [], []
            for _ in range(COMMITS):
                for side, job in enumerate(
                    [lambda v=values: insert(db, next(parents), **v), bare_commit]
                ):
                    start = time.perf_counter()
                    job()
                    times[side].append(time.perf_counter() - start)
            for label, middle in ("median", statistics.median), ("mean", statistics.mean):
                compare(f"{case}, {label}", middle(times[0]), "bare LMDB", middle(times[1]))


def worst_commit(db: dyntree.Database, nodes: int, most: float | None) -> None:
    rng, times = np.random.default_rng(0), []
    for number in range(700):
        renamed = rng.integers(nodes, size=100)
        names = [f"Renamed {number} {node}" for node in renamed]
        start = time.process_time()
        with db.write() as txn:
            txn["tree"].columns["name"][renamed] = names
        times.append(time.process_time() - start)
    case, median = "The worst of 700 commits of 100 renames, in CPU time", statistics.median(times)
    compare(case, max(times), "the median", median, slower=most)
    figure("  their mean", duration(statistics.mean(times)))


def written(db: dyntree.Database, nodes: int) -> None:
    for edits in 1, 100:
        db.checkpoint()
        parents = np.random.default_rng(edits).integers(nodes, size=edits)
        commit = bytes_written_by(lambda p=parents: insert(db, p, name="new"))
        sizes = f"{commit / 1000:.0f} kB; {bytes_written_by(db.checkpoint) / 1000:.0f} kB"
        figure(f"Written for {edits} named inserts: commit; checkpoint", sizes)


def write_elsewhere(db: dyntree.Database, checkpoints: bool) -> None:
    insert(db, 5, name="elsewhere")
    if checkpoints:
        db.checkpoint()


def reading(db: dyntree.Database) -> None:
    def read(times: int = 1) -> None:
        for _ in range(times):
            with db.read() as txn:
                txn["tree"]

    read()
    figure(
        "A read transaction with its tree, nothing changed",
        duration(best_of(lambda: read(1000))[0] / 1000),
    )
    for checkpoints in False, True:
        times = []
        for _ in range(5):
            other = multiprocessing.get_context("fork").Process(
                target=write_elsewhere, args=(db, checkpoints)
            )
            other.start()
            other.join()
            times.append(timed(read)[0])
        figure(
            f"Catching up with another process's edit{' and checkpoint' * checkpoints}",
            duration(min(times)),
        )


def open_and_look_up(path: Path) -> int:
    with dyntree.open(path) as db, db.read() as txn:
        return txn["tree"].lookup("Homo sapiens")


def snapshots(tree: dyntree.Tree) -> None:
    copy = best_of(np.ones(tree.nbytes, np.uint8).copy, 5)[0]
    compare(
        "Taking a snapshot of the shape",
        best_of(lambda: tree.snapshot([]), 5)[0],
        "copying its bytes",
        copy,
    )
    seconds, snapshot = best_of(tree.snapshot)
    figure("Taking one with all columns", duration(seconds))
    snapshot.save(path := scratch("tree.snapshot"))
    figure("Snapshot.open", duration(best_of(lambda: dyntree.Snapshot.open(path), 5)[0]))
    figure(
        "  with its first query",
        duration(best_of(lambda: dyntree.Snapshot.open(path).parent(9))[0]),
    )


def costs(title: str, make: Callable[[], dyntree.Tree]) -> None:
    path = scratch("tree.db")

    def store() -> dyntree.Tree:
        with dyntree.open(path) as db, db.write() as txn:
            txn["tree"] = tree = make()
        return tree

    import_time, tree = timed(store)
    section(f"Storage: {title}, {len(tree):,} nodes")
    figure("File", f"{path.stat().st_size / 1e6:.0f} MB")
    compare(
        "Opening, and a lookup by name",
        best_of(lambda: open_and_look_up(path))[0],
        "making it",
        import_time,
    )
    snapshots(tree)
    with dyntree.open(path) as db:
        written(db, len(tree))
        reading(db)
        small_commits(db, len(tree))
        worst_commit(db, len(tree), 50 if title == "NCBI" else None)


def tenfold(taxonomy: dyntree.Tree) -> dyntree.Tree:
    forest, nodes = taxonomy.copy(), taxonomy.subtree()
    taxonomy.columns["name"][taxonomy.lookup("Homo sapiens")] = "Homo copiens"
    for _ in range(9):
        taxonomy.columns["tax_id"][nodes] += 4_000_000  # since keys are unique
        forest.graft(TOP, taxonomy)
    return forest


def run() -> None:
    table = inputs.ncbi("ncbi.tsv")
    costs("NCBI", lambda: dyntree.read(table))
    costs("NCBI ten times over", lambda: tenfold(dyntree.read(table)))
