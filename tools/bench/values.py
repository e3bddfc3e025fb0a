"""Queries on values: whether their time depends on size and depth, while the tree is edited."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import inputs
import numpy as np
from measure import (
    amount,
    best_of,
    compare,
    duration,
    figure,
    medians_in_turns,
    require_agreement,
    section,
    timed,
)

import dyntree

CALLS = 300
MATRIX_LEAVES = 1500


def labelled_path(count: int) -> dyntree.Tree:
    tree = dyntree.Tree.from_parens(inputs.path(count))
    tree.add_column("length", float)[np.arange(count)] = np.random.default_rng(0).random(count)
    tree.add_column("rank", "category")[np.arange(count)] = ["family"] + ["clade"] * (count - 1)
    return tree


QUERIES: dict[str, Callable[[dyntree.Tree, int, int], Any]] = {
    "aggregate": lambda tree, u, _: tree.aggregate(u, "length"),
    "count": lambda tree, u, _: tree.count(u, rank="clade"),
    "ancestor_where": lambda tree, u, _: tree.ancestor_where(u, rank="family"),
    "distance": lambda tree, u, v: tree.distance(u, v, "length"),
}


def time_on_path(name: str, tree: dyntree.Tree, count: int) -> dict[str, float]:
    """Each query follows an insert and a write, which are timed with it."""
    lengths, ranks = tree.columns["length"], tree.columns["rank"]
    pairs = np.random.default_rng(len(tree)).integers(1, count, size=(CALLS, 2)).tolist()
    start = time.perf_counter()
    for u, v in pairs:
        tree.insert_parent(u)
        lengths[v], ranks[v] = 0.5, "tribe"
        QUERIES[name](tree, u, v)
    return {name: (time.perf_counter() - start) / CALLS}


def on_paths() -> None:
    section("A path, with an edit and a write before each query")
    for name in QUERIES:
        sides = (partial(time_on_path, name, labelled_path(n), n) for n in (20_000, 2_000_000))
        small, large = medians_in_turns(*sides)
        compare(f"{name}, 2M nodes", large[name], "20,000", small[name], slower=4)


def median_time(query: Callable[[], Any], prepare: Callable[[int], Any]) -> float:
    times = []
    for turn in range(CALLS):
        prepare(turn)
        start = time.perf_counter()
        query()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def over_metazoa(tree: dyntree.Tree) -> None:
    section("Metazoa in the NCBI taxonomy")
    rng, top, ranks = np.random.default_rng(0), tree.lookup("Metazoa"), tree.columns["rank"]
    reads = tree.add_column("reads", int)
    reads[tree.subtree()] = rng.integers(1000, size=len(tree))
    inside = tree.subtree(top)
    targets = rng.choice(tree.leaves(top), CALLS).tolist()
    moved = rng.choice(inside[np.isin(tree.subtree_size(inside), range(200, 5000))], CALLS).tolist()

    def move(turn: int) -> None:
        while tree.is_ancestor(moved[turn], target := targets[rng.integers(CALLS)]):
            pass
        tree.move(moved[turn], target)

    def write(turn: int) -> None:
        reads[targets[turn]], ranks[targets[turn]] = turn, "genus"

    sides = {
        "aggregate": (lambda: tree.aggregate(top, "reads"), lambda: reads[tree.subtree(top)].sum()),
        "count": (
            lambda: tree.count(top, rank="species"),
            lambda: np.count_nonzero(ranks[tree.subtree(top)] == "species"),
        ),
    }
    for name, (query, scan) in sides.items():
        figure(f"{name}, the first time", duration(first := timed(query)[0]))
        theirs = min(first, best_of(scan)[0])
        for case, prepare in {"again": int, "after a write": write, "after a move": move}.items():
            ours, least = median_time(query, prepare), 500 if case == "again" else 100
            compare(f"{name}, {case}", ours, "a scan", theirs, faster=least)
            require_agreement(name, query(), scan())
    bits = 8 * tree._state.summaries.nbytes / len(sides) / len(tree)
    amount("Each summary", bits, "bits a node", 2)


def matrix_of_leaves(taxonomy: dyntree.Tree) -> None:
    section(f"The distances of {MATRIX_LEAVES:,} leaves")
    rng = np.random.default_rng(0)
    tree = taxonomy.induced(rng.choice(taxonomy.leaves(), MATRIX_LEAVES, replace=False))
    tree.add_column("length", float)[tree.subtree()] = rng.random(len(tree))
    tree.columns["name"][tree.leaves()] = tree.leaves().astype(str)
    peer = tree.to_skbio()
    ours, square = best_of(lambda: tree.distance_matrix(weight="length"), 5)
    theirs, expected = best_of(peer.cophenet, 5)
    require_agreement("distances", np.allclose(square, expected.data), True)
    compare("distance_matrix", ours, "scikit-bio", theirs, faster=1)


def run() -> None:
    on_paths()
    taxonomy = dyntree.read(inputs.ncbi("ncbi.tsv"))
    over_metazoa(taxonomy)
    matrix_of_leaves(taxonomy)
