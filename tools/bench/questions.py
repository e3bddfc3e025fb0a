"""Comparisons, order, keys, lineages, sums of tables and the Arrow stream."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import inputs
import numpy as np
import pandas as pd
import pyarrow as pa
from columns import memory
from measure import (
    amount,
    best_of,
    compare,
    duration,
    figure,
    in_fresh_process,
    medians_in_turns,
    require_agreement,
    scratch,
    section,
    threads,
    timed,
)
from versus_sqlite import import_into_sqlite

import dyntree
from dyntree.where import lt

RANKS = ["superkingdom", "phylum", "class", "order", "family", "genus", "species"]
METAZOA, MAMMALIA = 33208, 40674
TOP_TEN = """
WITH RECURSIVE below(id) AS (
    SELECT ? UNION ALL SELECT tax_id FROM taxa JOIN below ON parent_id = id)
SELECT reads FROM taxa JOIN below ON tax_id = id ORDER BY reads DESC LIMIT 10
"""


def seconds_of(job: Callable[[], object]) -> Callable[[], dict[str, float]]:
    return lambda: {"time": timed(job)[0]}


def top_ten_after_edits(tree: dyntree.Tree, top: int, rounds: int) -> float:
    """The edits are a write, an insert and a move in turn, all inside the subtree."""
    rng, reads, spent = np.random.default_rng(1), tree.columns["reads"], []
    below = tree.leaves(top)
    for at, (node, other) in enumerate(rng.choice(below, (rounds, 2)).tolist()):
        value, start = int(rng.integers(10**9)), time.perf_counter()
        if at % 3 == 0:
            reads[node] = value
        elif at % 3 == 1:
            tree.insert_right_child(tree.parent(node), reads=value)
        else:
            tree.move(node, tree.parent(other))
        found = tree.find(top, order_by="reads", descending=True, limit=10)
        spent.append(time.perf_counter() - start)
    expected = np.sort(reads[tree.subtree(top)])[:-11:-1]
    require_agreement("the top ten", reads[found].tolist(), expected.tolist())
    return statistics.mean(spent[1:])


def with_reads(tree: dyntree.Tree) -> dyntree.Tree:
    reads = np.random.default_rng(0).integers(10**9, size=len(tree))
    tree.add_column("reads", int)[tree.subtree()] = reads
    return tree


def growth_of_top_ten() -> None:
    trees = [with_reads(dyntree.Tree.from_parens(inputs.random_tree(n))) for n in (10**5, 10**7)]
    small, large = medians_in_turns(
        *(lambda tree=tree: {"time": top_ten_after_edits(tree, 0, 600)} for tree in trees)
    )
    case = "An edit and the top ten of 10 million nodes"
    compare(case, large["time"], "of 100,000", small["time"], slower=4)


def top_ten_beside_sqlite(ncbi: dyntree.Tree) -> None:
    sql, nodes = import_into_sqlite(inputs.ncbi("ncbi.tsv")), ncbi.subtree()
    rows = zip(*(ncbi.columns[name][nodes].tolist() for name in ("reads", "tax_id")), strict=True)
    with sql:
        sql.execute("ALTER TABLE taxa ADD reads INTEGER")
        sql.executemany("UPDATE taxa SET reads = ? WHERE tax_id = ?", rows)
    for name, key in ("Metazoa", METAZOA), ("Mammalia", MAMMALIA):
        tree, top = ncbi.copy(), ncbi.lookup(key, "tax_id")
        theirs, expected = best_of(lambda key=key: [row[0] for row in sql.execute(TOP_TEN, [key])])
        first, found = timed(
            lambda tree=tree, top=top: tree.find(top, order_by="reads", descending=True, limit=10)
        )
        require_agreement(name, tree.columns["reads"][found].tolist(), expected)
        compare(f"The top ten of {name}, for the first time", first, "SQLite", theirs)
        ours = top_ten_after_edits(tree, top, 600)
        compare(f"An edit and the top ten of {name}", ours, "SQLite", theirs, faster=100)


def first_comparison(ncbi: dyntree.Tree) -> None:
    top, bounds = ncbi.lookup(METAZOA, "tax_id"), iter(range(10**7, 10**8))

    def by_numpy() -> int:
        return int((ncbi.columns["reads"][ncbi.subtree(top)] < 10**7).sum())

    require_agreement("a comparison", ncbi.count(top, reads=lt(10**7)), by_numpy())
    counting, finding, theirs = medians_in_turns(
        seconds_of(lambda: ncbi.count(top, reads=lt(next(bounds) + 1))),
        seconds_of(lambda: ncbi.find(top, reads=lt(next(bounds) + 1))),
        seconds_of(by_numpy),
    )
    for case, ours in ("count", counting), ("find", finding):
        case = f"A first {case} by a comparison in Metazoa"
        compare(case, ours["time"], "NumPy", theirs["time"], faster=2)


def by_keys(ncbi: dyntree.Tree) -> None:
    tax_ids = ncbi.columns["tax_id"]
    left, right = tax_ids[np.random.default_rng(0).integers(len(ncbi), size=(2, 10**6))]
    pairs = list(zip(left[:20_000].tolist(), right[:20_000].tolist(), strict=True))

    def by_hand(u: object, v: object) -> object:
        return tax_ids[ncbi.lca(ncbi.lookup(u, "tax_id"), ncbi.lookup(v, "tax_id"))]

    def after_an_edit() -> object:
        ncbi.columns["reads"][0] += 1
        return ncbi.by("tax_id").lca(left, right)

    view = ncbi.by("tax_id")
    require_agreement("by keys", view.lca(left, right).to_pylist(), by_hand(left, right).tolist())
    for case, count, ours, theirs, most in [
        ("a million pairs", 1, lambda: view.lca(left, right), lambda: by_hand(left, right), 1),
        ("the same, in a new view", 1, after_an_edit, lambda: by_hand(left, right), 1),
        (
            "one pair",
            len(pairs),
            lambda: [ncbi.by("tax_id").lca(u, v) for u, v in pairs],
            lambda: [by_hand(u, v) for u, v in pairs],
            2,
        ),
    ]:
        own, other = medians_in_turns(seconds_of(ours), seconds_of(theirs))
        own_time, other_time = own["time"] / count, other["time"] / count
        compare(f"lca by keys: {case}", own_time, "with lookups", other_time, slower=most)


def lineages(ncbi: dyntree.Tree) -> None:
    nodes = np.random.default_rng(0).integers(len(ncbi), size=10**6)
    seconds, table = best_of(lambda: ncbi.lineage(nodes, RANKS))
    expected = ncbi.columns["name"].get(ncbi.ancestor_where(nodes, rank="family"), None)
    require_agreement("families", table["family"].to_pylist(), expected.tolist())
    figure("The lineages of a million nodes at seven ranks", duration(seconds))


def sums(ncbi: dyntree.Tree) -> None:
    rng, tax_ids = np.random.default_rng(0), ncbi.columns["tax_id"]
    nodes = rng.choice(len(ncbi), 100_000, replace=False)
    samples = {f"sample {at}": rng.poisson(3, len(nodes)) for at in range(200)}
    frame = pd.DataFrame({"tax_id": tax_ids[nodes], **samples})
    genera = tax_ids.get(ncbi.ancestor_where(nodes, rank="genus"), -1)

    def ours() -> pa.Table:
        return ncbi.summarize(frame, "tax_id", rank="genus")

    def theirs() -> pd.DataFrame:
        return frame.groupby(genera).sum()

    found = ours().to_pandas().fillna({"tax_id": -1}).set_index("tax_id").sort_index()
    require_agreement("sums", found["sample 7"].tolist(), theirs()["sample 7"].tolist())
    own, other = medians_in_turns(seconds_of(ours), seconds_of(theirs))
    compare("summarize of 100,000 rows of 200", own["time"], "pandas", other["time"], slower=2)


def stream(path: Path) -> None:
    import duckdb

    with dyntree.open(path) as db, db.read() as txn:
        tree, tiny = txn["ncbi"], dyntree.Tree.from_parens("()")  # noqa: F841
        duckdb.sql("SELECT count(*) FROM tiny").fetchall()
        Path("/proc/self/clear_refs").write_text("5")
        before, start = memory("VmHWM"), time.perf_counter()
        [(total,)] = duckdb.sql("SELECT sum(reads) FROM tree").fetchall()
        seconds, grown = time.perf_counter() - start, (memory("VmHWM") - before) * 1e6
        require_agreement("DuckDB's sum", total, tree.aggregate(dyntree.TOP, "reads"))
    figure(
        "DuckDB's sum of a column", f"{duration(seconds)}, {grown / 1e6:.0f} MB more at the peak"
    )
    amount("Its growth, in times the tree's file", grown / path.stat().st_size, "", 3)


def run() -> None:
    section("Questions")
    ncbi = with_reads(dyntree.read(inputs.ncbi("ncbi.tsv")))
    with dyntree.open(path := scratch("questions.db")) as db, db.write() as txn:
        txn["ncbi"] = ncbi
    with threads(1):
        growth_of_top_ten()
        top_ten_beside_sqlite(ncbi)
        first_comparison(ncbi)
        by_keys(ncbi)
        lineages(ncbi)
        sums(ncbi)
    in_fresh_process(stream, path)
