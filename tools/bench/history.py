"""Following a release of the NCBI taxonomy, looking back, and what keeping versions costs."""

import shlex
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import inputs
import numpy as np
import pyarrow as pa
from measure import (
    WORK,
    amount,
    best_in_turns,
    best_of,
    compare,
    duration,
    figure,
    require_agreement,
    scratch,
    section,
    timed,
)
from versus_sqlite import import_into_sqlite

import dyntree
from dyntree._structure.interface import state_of

Edit = Callable[[dyntree.Tree, np.random.Generator], object]


def stored(table: Path, name: str) -> Path:
    with dyntree.open(path := scratch(name)) as db, db.write() as txn:
        txn["ncbi"] = dyntree.read(table)
    return path


def script_of(found: dyntree.Diff, new: dyntree.Tree) -> str:
    """The update as single edits. A node that moves waits among the roots for its new parent."""
    table, ranks = found.to_arrow().to_pylist(), new.columns["rank"]
    rows = {
        change: [row for row in table if row["change"] == change]
        for change in ("removed", "added", "moved", "changed")
    }
    lines = [["move", row["key"], "None"] for row in rows["moved"]]
    lines += (["delete", row["key"]] for row in rows["removed"])
    for row, node in zip(rows["added"], found.added.tolist(), strict=True):
        values = {"tax_id": row["key"], "name": row["name"], "rank": ranks[node]}
        lines.append(["insert_right_child", row["new"], *(f"{k}={v}" for k, v in values.items())])
    lines += (["move", row["key"], row["new"]] for row in rows["moved"])
    lines += (["set", row["key"], f"{row['column']}={row['new']}"] for row in rows["changed"])
    return "".join(shlex.join(map(str, line)) + "\n" for line in lines)


def release() -> None:
    path = stored(inputs.ncbi("ncbi-2023.tsv"), "2023.db")
    shutil.copy(path, unchanged := scratch("unchanged.db"))
    reading, new = timed(lambda: dyntree.read(inputs.ncbi("ncbi.tsv")))
    with dyntree.open(path) as db, db.write() as txn:
        seconds, found = timed(lambda: txn["ncbi"].update_from(new))
        counts = [
            len(one)
            for one in (
                found.added,
                found.removed,
                found.moved,
                found.changed["name"],
                found.changed["rank"],
            )
        ]
        require_agreement("the changes", counts, [78_556, 4301, 10_835, 6496, 1351])
        require_agreement(
            "the result",
            txn["ncbi"].to_pandas().astype(str).equals(new.to_pandas().astype(str)),
            True,
        )
        figure("Its commit", duration(timed(txn.commit)[0]))
    compare(
        "update_from, November 2023 to September 2024",
        seconds,
        "reading the file",
        reading,
        slower=1.5,
    )
    (script := scratch("update.txt")).write_text(script_of(found, new), "utf-8")
    print("The same edits one at a time, by `dyntree replay`:", flush=True)
    subprocess.run([sys.executable, "-m", "dyntree", "replay", unchanged, script], check=True)


def edit_as_a_user(tree: dyntree.Tree) -> None:
    """Makes 10,000 edits: strains, names, moves of leaves, deletions of leaves and aliases."""
    rng, nodes = np.random.default_rng(0), tree.subtree()
    leaves = rng.choice(nodes[tree.is_leaf(nodes)], 10_000, replace=False)
    strains, renamed, moved, deleted, aliased = np.split(leaves, [4000, 7000, 8500, 9500])
    keys = 90_000_000 + np.arange(len(strains))
    tree.insert_right_child(strains, tax_id=keys, name=[f"strain {key}" for key in keys.tolist()])
    tree.columns["name"][renamed] = [f"{name} (ours)" for name in tree.columns["name"][renamed]]
    tree.move(moved, tree.parent(rng.permutation(moved)))
    tree.delete(deleted)
    tree.add_alias(aliased, [f"also {node}" for node in aliased.tolist()])


def remembered_share(db: dyntree.Database, case: str) -> None:
    db.checkpoint()
    with db.read() as txn:
        tree = txn["ncbi"]
        size = state_of(tree).table.schema.base.size
    db.backup(bare := scratch("bare.db"), history=False)
    amount(
        f"What is remembered {case}, in thousandths of the tree",
        1e3 * size / bare.stat().st_size,
        "",
        50,
    )


def merge() -> None:
    path = stored(inputs.ncbi("ncbi-2023.tsv"), "mine.db")
    with dyntree.open(path) as db:
        with db.write() as txn:
            edit_as_a_user(txn["ncbi"])
        remembered_share(db, "of 10,000 edits")

    def read_and_update() -> dict[str, float]:
        shutil.copy(path, copy := scratch("merged.db"))
        reading, new = timed(lambda: dyntree.read(inputs.ncbi("ncbi.tsv")))
        with dyntree.open(copy) as db, db.write() as txn:
            seconds = timed(lambda: (txn["ncbi"].update_from(new, conflicts="mine"), txn.commit()))[
                0
            ]
        return {"reading": reading, "update": seconds}

    [times] = best_in_turns(read_and_update)
    compare(
        "The update with those edits, and its commit",
        times["update"],
        "reading the file",
        times["reading"],
        slower=1.5,
    )
    with dyntree.open(WORK / "merged.db") as db:
        with db.read() as txn:
            require_agreement("my strains", len(txn["ncbi"].search("strain 900")) >= 4000, True)
            require_agreement("my names", len(txn["ncbi"].search(" (ours)")), 3000)
        remembered_share(db, "after it")


def commits(original: Path) -> None:
    """A backup without history forgets the base."""
    with dyntree.open(original) as db:
        db.backup(remembering := scratch("remembering.db"))
        db.backup(bare := scratch("bare.db"), history=False)
    for case, edit in (
        ("one rename", rename(1)),
        ("one insert", insert),
        ("100 renames", rename(100)),
    ):
        with (
            dyntree.open(remembering, sync=False) as first,
            dyntree.open(bare, sync=False) as second,
        ):
            seconds: tuple[list[float], ...] = [], []
            rngs = [np.random.default_rng(0) for _ in seconds]
            for _ in range(1000):
                for db, rng, spent in zip((first, second), rngs, seconds, strict=True):
                    start = time.perf_counter()
                    with db.write() as txn:
                        edit(txn["ncbi"], rng)
                    spent.append(time.perf_counter() - start)
        ours, theirs = map(statistics.median, seconds)
        compare(
            f"A commit of {case} that remembers", ours, "one that does not", theirs, slower=1.15
        )


def looking_back(original: Path, reading: float) -> None:
    shutil.copy(original, path := scratch("past.db"))
    rng = np.random.default_rng(0)
    with dyntree.open(path, sync=False) as db:
        db.keep = None
        for number in range(1000):
            with db.write() as txn:
                (insert if number % 2 else rename(1))(txn["ncbi"], rng)
                if number % 100 == 0:
                    txn["ncbi"].columns["name"][7] = f"name {number}"

    def last_diff() -> str:
        with dyntree.open(path) as db, db.read(-1) as old, db.read() as new:
            return repr(dyntree.diff(old["ncbi"], new["ncbi"]))

    def history() -> int:
        with dyntree.open(path) as db:
            return db.history("ncbi", 7)["change"].to_pylist().count("changed")

    with dyntree.open(path) as db, db.read(-1) as old, db.read() as new:
        alone = best_of(lambda: repr(dyntree.diff(old["ncbi"], new["ncbi"])))
    for case, (seconds, found), expected, most in [
        ("The diff of two versions one edit apart", alone, "<Diff: 1 added>", 0.02),
        ("  with opening the file and loading both", best_of(last_diff), "<Diff: 1 added>", 0.02),
        ("The history of a node over 1,000 commits", best_of(history), 10, 0.5),
    ]:
        require_agreement(case, found, expected)
        compare(case, seconds, "reading the file", reading, slower=most)


def adding(original: Path) -> None:
    """A third of the rows lie below other rows, and all come in any order."""
    sql, rng = import_into_sqlite(inputs.ncbi("ncbi.tsv")), np.random.default_rng(0)
    known = np.array(sql.execute("SELECT tax_id FROM taxa").fetchall()).ravel()
    keys = 90_000_000 + np.arange(100_000)
    parents = np.append(rng.choice(known, 67_000), rng.choice(keys[:67_000], 33_000))
    order = rng.permutation(len(keys))
    columns = {
        "tax_id": keys[order].tolist(),
        "parent_id": parents[order].tolist(),
        "rank": ["strain"] * len(keys),
        "name": [
            f"{name} strain {at}"
            for at, (name,) in enumerate(
                sql.execute("SELECT name FROM taxa ORDER BY random() LIMIT 100000")
            )
        ],
    }
    rows, table = list(zip(*columns.values(), strict=True)), pa.table(columns)

    def ours() -> dict[str, float]:
        with dyntree.open(original) as db, db.write() as txn:
            txn["ncbi"].lookup(known[::50], "tax_id")
            seconds = timed(lambda: txn["ncbi"].add_rows(table))[0]
            txn.rollback()
        return {"time": seconds}

    def theirs() -> dict[str, float]:
        seconds = timed(lambda: sql.executemany("INSERT INTO taxa VALUES (?, ?, ?, ?)", rows))[0]
        sql.rollback()
        return {"time": seconds}

    own, other = best_in_turns(ours, theirs)
    compare(
        "add_rows of 100,000 rows", own["time"], "SQLite's executemany", other["time"], faster=3
    )


def rename(count: int) -> Edit:
    def edit(tree: dyntree.Tree, rng: np.random.Generator) -> None:
        names, nodes = tree.columns["name"], rng.integers(len(tree), size=count)
        names[nodes] = [f"{name} var. {at}" for at, name in enumerate(names[nodes])]

    return edit


def insert(tree: dyntree.Tree, rng: np.random.Generator) -> None:
    tree.insert_right_child(parent := int(rng.integers(len(tree))), name=f"New {parent}")


def growth(
    case: str, original: Path, import_seconds: float, edit: Edit, commits: int, most_kb: int
) -> None:
    shutil.copy(original, path := scratch("history.db"))
    rng, names = np.random.default_rng(0), {}
    with dyntree.open(path, sync=False) as db:
        db.keep = None
        for _ in range(commits):
            with db.write() as txn:
                edit(txn["ncbi"], rng)
                last = txn["ncbi"].columns["name"][len(txn["ncbi"]) - 1]
            names[txn.version] = last

    def open_and_look(version: int) -> None:
        with dyntree.open(path) as db, db.read(version) as txn:
            txn["ncbi"].lookup(9606, "tax_id")
            txn["ncbi"].lookup("Homo sapiens", missing="ignore")
            require_agreement(
                case, txn["ncbi"].columns["name"][len(txn["ncbi"]) - 1], names[version]
            )

    grown = (path.stat().st_size - original.stat().st_size) / commits / 1e3
    amount(f"{commits:,} commits of {case}: growth for each", grown, "kB", most_kb)
    slowest = max(
        timed(lambda at=at: open_and_look(at))[0] for at in range(commits, 1, -commits // 12)
    )
    compare(
        "  the slowest of 12 old versions, opened with a lookup",
        slowest,
        "import",
        import_seconds,
        faster=3,
    )


def run() -> None:
    section("History")
    release()
    merge()
    seconds, original = timed(lambda: stored(inputs.ncbi("ncbi.tsv"), "original.db"))
    commits(original)
    looking_back(original, best_of(lambda: dyntree.read(inputs.ncbi("ncbi.tsv")))[0])
    adding(original)
    growth("1,000 scattered renames", original, seconds, rename(1000), 200, 500)
    growth("one named insert", original, seconds, insert, 10_000, 2)
    growth("one rename", original, seconds, rename(1), 10_000, 2)
