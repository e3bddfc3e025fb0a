"""What types with a meaning and constraints cost, beside plain columns."""

import time
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any
from uuid import UUID

import numpy as np
from measure import (
    amount,
    best_in_turns,
    compare,
    duration,
    figure,
    medians_in_turns,
    section,
    timed,
)

import dyntree

NODES, INSERTS, CALLS = 1_000_000, 100_000, 3000
CONSTRAINTS = {"unique": {"unique": True}, "siblings": {"unique": "siblings"}}
PEERS = {"an index": {"index": True}, "no index": {}}


def bushy(count: int) -> dyntree.Tree:
    parents = (np.random.default_rng(0).random(count) * np.arange(count)).astype(int)
    parents[0] = -1
    return dyntree.Tree.from_parents(parents).copy(renumber=True)


def reading(column: dyntree.Column, nodes: Any) -> dict[str, float]:
    return {"read": timed(lambda: column[nodes])[0]}


def types() -> None:
    section(f"Types, on {NODES:,} nodes")
    rng, tree = np.random.default_rng(0), bushy(NODES)
    nodes, numbers = tree.subtree(), rng.integers(0, 20_000, NODES)
    (plain := tree.add_column("plain", int))[nodes] = numbers
    (days := tree.add_column("day", date))[nodes] = numbers.view("M8[D]")
    (prices := tree.add_column("price", "decimal(12, 2)"))[nodes] = numbers / 100
    (uids := tree.add_column("uid", UUID))[nodes] = [rng.bytes(16) for _ in nodes]
    for column in days, prices:
        amount(f"{column.name}, size", column.nbytes / plain.nbytes, "times that of integers", 1.05)
    amount("Random UUIDs", uids.nbytes / NODES, "bytes each", 17)
    ours, theirs = medians_in_turns(partial(reading, days, nodes), partial(reading, plain, nodes))
    compare("Reading all dates", ours["read"], "integers", theirs["read"], slower=1.1)
    values = {"plain": 7, "day": date(2021, 3, 4), "price": Decimal("1.10"), "uid": UUID(int=7)}
    for name, value in values.items():
        column, some = tree.columns[name], rng.choice(nodes, CALLS).tolist()
        reads = timed(lambda: [column[v] for v in some])[0]  # noqa: B023
        writes = timed(lambda: [column.__setitem__(v, value) for v in some])[0]  # noqa: B023
        figure(
            f"{name}, one read and one write",
            f"{duration(reads / CALLS)}, {duration(writes / CALLS)}",
        )


def inserting(tree: dyntree.Tree) -> dict[str, float]:
    """The names are all new, and their upkeep is timed with them."""
    rng, copy = np.random.default_rng(1), tree.copy()
    parents, insert = rng.integers(len(tree), size=(2, INSERTS)), copy.insert_right_child
    names = [
        [f"part {number}" for number in row] for row in rng.integers(2**62, size=parents.shape)
    ]
    pairs, start = list(zip(parents[0].tolist(), names[0], strict=True)), time.perf_counter()
    for parent, name in pairs:
        insert(parent, name=name)
    singly = time.perf_counter() - start
    in_array = timed(lambda: insert(parents[1], name=names[1]))[0]
    return {"one at a time": singly / INSERTS, "in an array": in_array / INSERTS}


def constraints() -> None:
    section(f"{INSERTS:,} named inserts into {NODES:,} nodes")
    names, trees = [f"item {number}" for number in range(NODES)], {}
    for case, options in (CONSTRAINTS | PEERS).items():
        trees[case] = tree = bushy(NODES)
        tree.add_column("name", str, **options)[tree.subtree()] = names
        tree.check()
        if options.get("index") or options.get("unique") is True:
            tree.lookup(names[0])
        amount(f"The column, with {case}", tree.columns["name"].nbytes / NODES, "bytes a node")
    sides = (partial(inserting, tree) for tree in trees.values())
    times = dict(zip(trees, medians_in_turns(*sides), strict=True))
    for case in CONSTRAINTS:
        for way, ours in times[case].items():
            for peer in PEERS:
                compare(f"{case}, {way}", ours, peer, times[peer][way], slower=1.5)


def on_star(tree: dyntree.Tree) -> dict[str, float]:
    rng = np.random.default_rng()
    names = [f"file {number}" for number in rng.integers(1, len(tree), size=CALLS)]
    calls = {
        "child_where": lambda: [tree.child_where(0, name=name) for name in names],
        "lookup_path": lambda: [tree.lookup_path(["file 0", name]) for name in names],
        "alter_column(name=)": lambda: [
            tree.alter_column(old, name=new) for old, new in [("name", "x"), ("x", "name")] * 1500
        ],
    }
    return {name: timed(call)[0] / CALLS for name, call in calls.items()}


def stars() -> None:
    section("A parent of a million children, beside one of a hundred")
    trees = [dyntree.Tree.from_parents([-1] + [0] * count) for count in (100, NODES)]
    for tree in trees:
        names = [f"file {number}" for number in range(len(tree))]
        tree.add_column("name", str, unique="siblings")[tree.subtree()] = names
    small, large = best_in_turns(*(partial(on_star, tree) for tree in trees))
    for name, seconds in large.items():
        compare(name, seconds, "a hundred", small[name], slower=3)


def run() -> None:
    types()
    constraints()
    stars()
