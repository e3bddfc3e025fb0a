"""The NCBI taxonomy, beside SQLite with parent ids and recursive queries."""

import csv
import sqlite3
from pathlib import Path
from typing import Any

import inputs
import numpy as np
from measure import best_of, compare, figure, require_agreement, scratch, section, threads, timed

import dyntree

PAIRS = 20_000
INSERTS = 10_000
LEAST = {"random names, arrays": 5, "lookup by name, arrays": 6, "arrays": 6}  # times faster

LCA = """
WITH RECURSIVE
    left_line(id, steps) AS (
        SELECT ?, 0 UNION ALL
        SELECT parent_id, steps + 1 FROM taxa JOIN left_line ON tax_id = id WHERE id != 1),
    right_line(id) AS (
        SELECT ? UNION ALL
        SELECT parent_id FROM taxa JOIN right_line ON tax_id = id WHERE id != 1)
SELECT id FROM left_line WHERE id IN right_line ORDER BY steps LIMIT 1
"""


def import_into_sqlite(table: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(scratch("ncbi.sqlite"))
    connection.executescript(
        """PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -500000;
        CREATE TABLE taxa(tax_id INTEGER PRIMARY KEY, parent_id INTEGER, rank TEXT, name TEXT)"""
    )
    with connection, open(table, encoding="utf-8", newline="") as file:
        rows = csv.reader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        next(rows)
        connection.executemany("INSERT INTO taxa VALUES (?, ?, ?, ?)", rows)
        connection.execute("CREATE INDEX by_parent ON taxa(parent_id)")
        connection.execute("CREATE INDEX by_name ON taxa(name)")
    return connection


def import_into_dyntree(table: Path) -> dyntree.Database:
    db = dyntree.open(scratch("ncbi.db"))
    with db.write() as txn:
        txn["ncbi"] = dyntree.read(table)
    return db


def queries(tree: dyntree.Tree, sql: sqlite3.Connection) -> None:
    """Both sides are inside one transaction, but the targets are for SQLite's single statements."""

    def ask_sqlite(query: str, rows: list[Any]) -> tuple[float, float, list[Any]]:
        def job() -> list[Any]:
            return [sql.execute(query, row).fetchone()[0] for row in rows]

        alone, expected = best_of(job)
        sql.execute("BEGIN")
        with sql:
            return best_of(job)[0] / len(rows), alone / len(rows), expected

    def report(case: str, ours: float, together: float, alone: float) -> None:
        compare(case, ours, "SQLite", together)
        if case in LEAST:
            compare(case, ours, "SQLite's single statements", alone, faster=LEAST[case])

    tax_ids = tree.columns["tax_id"]
    rows = np.array(sql.execute("SELECT tax_id, parent_id FROM taxa WHERE tax_id != 1").fetchall())
    parents = tax_ids[tree.parent(tree.lookup(rows[:, 0], "tax_id"))]
    require_agreement("parents", parents.tolist(), rows[:, 1].tolist())

    nodes = np.random.default_rng(0).integers(len(tree), size=(PAIRS, 2))
    pairs, taxa = nodes.tolist(), tax_ids[nodes].tolist()
    together, alone, expected = ask_sqlite(LCA, taxa)
    for case, job in {
        "lca, arrays": lambda: tree.lca(nodes[:, 0], nodes[:, 1]),
        "lca, one call at a time": lambda: [tree.lca(u, v) for u, v in pairs],
    }.items():
        ours, answers = best_of(job, 5)
        require_agreement(case, tax_ids[answers].tolist(), expected)
        report(case, ours / PAIRS, together, alone)

    by_id, single = "SELECT name FROM taxa WHERE tax_id = ?", nodes[:, 0].tolist()
    together, alone, expected = ask_sqlite(by_id, [pair[:1] for pair in taxa])
    column = tree.columns["name"]
    for case, job in {
        "random names, arrays": lambda: column[nodes[:, 0]],
        "random names, one call at a time": lambda: [column[node] for node in single],
    }.items():
        ours, answers = best_of(job)
        require_agreement(case, list(answers), expected)
        report(case, ours / PAIRS, together, alone)

    names = tree.columns["name"][tree.find(rank="species")[::100]].tolist()
    names = [name for name in names if len(tree.find(name=name)) == 1]
    by_name = "SELECT tax_id FROM taxa WHERE name = ?"
    together, alone, expected = ask_sqlite(by_name, [[name] for name in names])
    for case, job in {
        "lookup by name, arrays": lambda: tree.lookup(names),
        "lookup by name, one call at a time": lambda: [tree.lookup(name) for name in names],
    }.items():
        ours, answers = best_of(job)
        require_agreement(case, tax_ids[answers].tolist(), expected)
        report(case, ours / len(names), together, alone)


def inserts(db: dyntree.Database, sql: sqlite3.Connection) -> None:
    """Each side gets its rows in its own best form, made beforehand."""
    times: dict[str, list[float]] = {"arrays": [], "one call at a time": [], "SQLite": []}
    for round_ in range(14):
        with db.read() as txn:
            parents = np.random.default_rng(round_).integers(2_600_000, size=INSERTS)
            parent_taxa = txn["ncbi"].columns["tax_id"][parents].tolist()
        taxa = list(range(10**7 + round_ * INSERTS, 10**7 + (round_ + 1) * INSERTS))
        names = [f"Genus{parent} species{round_}" for parent in parent_taxa]
        rows = list(zip(taxa, parent_taxa, names, strict=True))
        singly = list(zip(parents.tolist(), taxa, names, strict=True))
        form = list(times)[round_ % 2]

        def into_dyntree(form=form, singly=singly, batch=((parents, taxa, names),)) -> None:
            with db.write() as txn:
                tree = txn["ncbi"]
                for parent, taxon, name in batch if form == "arrays" else singly:
                    tree.insert_right_child(parent, tax_id=taxon, name=name, rank="species")

        def into_sqlite(rows=rows) -> None:
            with sql:
                sql.executemany("INSERT INTO taxa VALUES (?, ?, 'species', ?)", rows)

        times[form].append(timed(into_dyntree)[0])
        times["SQLite"].append(timed(into_sqlite)[0])
    with db.read() as txn:
        count = sql.execute("SELECT count(*) FROM taxa").fetchone()[0]
        require_agreement("inserts", len(txn["ncbi"]), count)
    theirs = float(np.median(times.pop("SQLite")))
    for form, ours in times.items():
        case = f"Commit of 10,000 named inserts, {form}"
        compare(case, float(np.median(ours)), "SQLite", theirs, faster=LEAST.get(form))


def run() -> None:
    section("The NCBI taxonomy in a database")
    table = inputs.ncbi("ncbi.tsv")
    ours = min(timed(lambda: import_into_dyntree(table).close())[0] for _ in range(2))
    theirs = min(timed(lambda: import_into_sqlite(table).close())[0] for _ in range(2))
    compare("Import, with indexes", ours, "SQLite", theirs, faster=2.5)
    sizes = [(inputs.WORK / name).stat().st_size / 1e6 for name in ("ncbi.db", "ncbi.sqlite")]
    figure("File", "{:.0f} MB (SQLite {:.0f} MB)".format(*sizes))
    sql = sqlite3.connect(inputs.WORK / "ncbi.sqlite")
    sql.executescript("PRAGMA synchronous = FULL; PRAGMA cache_size = -500000")
    with dyntree.open(inputs.WORK / "ncbi.db") as db:
        with db.read() as txn, threads(1):
            queries(txn["ncbi"], sql)
        inserts(db, sql)
    sql.close()
