"""Following a release of the NCBI taxonomy, and what keeping every version costs."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import inputs
import numpy as np
from measure import amount, compare, duration, figure, require_agreement, scratch, section, timed

import dyntree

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
    seconds, original = timed(lambda: stored(inputs.ncbi("ncbi.tsv"), "original.db"))
    growth("1,000 scattered renames", original, seconds, rename(1000), 200, 500)
    growth("one named insert", original, seconds, insert, 10_000, 2)
    growth("one rename", original, seconds, rename(1), 10_000, 2)
