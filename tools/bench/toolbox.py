"""The structures of dyntree.succinct beside SDSL's, on one thread. texts.py has those for text."""

import json
import os
import subprocess
from collections.abc import Callable
from functools import partial
from typing import Any

import inputs
import libpysal
import numpy as np
from measure import (
    WORK,
    amount,
    best_of,
    compare,
    duration,
    figure,
    require_agreement,
    section,
    threads,
    timed,
)

import dyntree
from dyntree import planar, succinct

ITEMS, QUERIES = 30_000_000, 500_000

NO_TARGET = {"faster": None, "most_share": None}

Jobs = dict[str, Callable[[], Any]]


def ask_sdsl(kind: str, data: Any, first: Any, second: Any) -> dict[str, Any]:
    program = inputs.compiled("sdsl_toolbox", "-ldivsufsort", "-ldivsufsort64")
    for name, given in {"data": data, "first": first, "second": second}.items():
        (WORK / name).write_bytes(
            given if isinstance(given, bytes) else given.astype(np.int64).data
        )
    command = [program, kind, "data", "first", "second"]
    return json.loads(subprocess.check_output(command, cwd=WORK))


def beside(
    held: Any,
    jobs: Jobs,
    sdsl: dict[str, Any],
    title: str = "",
    *,
    faster: float | None = 1.5,
    most_share: float | None = 1.05,
) -> dict[str, float]:
    """Each job gives an array of answers. Returns the time of one."""
    title, times = title or type(held).__name__, {}
    for name, job in jobs.items():
        seconds, answers = best_of(job)
        require_agreement(f"{title} {name}", int(answers.sum()), sdsl[name]["sum"])
        times[name] = seconds / len(answers)
        compare(f"{title} {name}", times[name], "SDSL", sdsl[name]["ns"] * 1e-9, faster=faster)
    amount(f"{title}, its size", held.nbytes / sdsl["bytes"], "of SDSL's", most_share)
    figure(f"{title}, bits an item", f"{8 * held.nbytes / len(held):.3f}")
    return times


def alone(title: str, job: Callable[[], Any], count: int = QUERIES) -> None:
    figure(title, duration(best_of(job)[0] / count))


def bit_vectors(rng: np.random.Generator) -> None:
    bits = rng.random(ITEMS) < 0.05
    places, ranks = rng.integers(ITEMS, size=QUERIES), rng.integers(bits.sum(), size=QUERIES)
    for kind, held in [
        ("sparse", succinct.SparseBitVector(np.flatnonzero(bits), ITEMS)),
        ("rrr", succinct.CompressedBitVector(bits)),
    ]:
        jobs = {"rank1": partial(held.rank1, places), "select1": partial(held.select1, ranks)}
        beside(held, jobs, ask_sdsl(kind, bits, places, ranks), faster=2)


def wavelets(rng: np.random.Generator) -> None:
    """The frequencies follow Zipf's law."""
    weights = 1 / rng.permutation(np.arange(1, 4097))
    symbols = rng.choice(4096, ITEMS, p=weights / weights.sum())
    places, others = rng.integers(ITEMS - QUERIES, size=(2, QUERIES))
    asked = symbols[others]

    def jobs_of(held: Any) -> Jobs:
        return {
            "access": partial(held.__getitem__, places),
            "rank": partial(held.rank, asked, places),
        }

    coded = succinct.StaticWaveletTree(symbols, huffman=True)
    beside(coded, jobs_of(coded), ask_sdsl("huffman", symbols, places, others), "With huffman")
    static, sdsl = succinct.StaticWaveletTree(symbols), ask_sdsl("wavelet", symbols, places, others)
    quick = beside(static, jobs_of(static), sdsl)
    slow = beside(editable := succinct.WaveletTree(symbols), jobs_of(editable), sdsl, **NO_TARGET)
    for name, seconds in slow.items():
        compare(f"WaveletTree {name}", seconds, "static", quick[name], slower=4)
    ranks, ends = static.rank(asked, others)[:50_000], np.sort([places, others], axis=0)[:, :50_000]
    for name, arguments in [
        ("select", (asked[:50_000], ranks)),
        ("count", (*ends, 1000, 3000)),
        ("quantile", (ends[0], ends[1] + 1, (ends[1] - ends[0]) // 2)),
    ]:
        own, other = (
            best_of(partial(getattr(one, name), *arguments)) for one in (editable, static)
        )
        require_agreement(name, own[1].tolist(), other[1].tolist())
        compare(f"WaveletTree {name}", own[0] / 50_000, "static", other[0] / 50_000, slower=4)
    edits = {"insert": (places, asked), "delete": (others,)}
    for name, arguments in edits.items():
        seconds = timed(partial(getattr(editable, name), *arguments))[0] / QUERIES
        compare(f"WaveletTree {name}", seconds, "its rank", slow["rank"], slower=3)


def numbers(rng: np.random.Generator) -> None:
    values = rng.integers(2**40, size=ITEMS)
    first, last = np.sort(rng.integers(ITEMS, size=(2, QUERIES)), axis=0)
    minima, sdsl = succinct.RangeMin(values), ask_sdsl("range_min", values, first, last)
    beside(minima, {"argmin": partial(minima.argmin, first, last + 1)}, sdsl)
    sums = succinct.PartialSums(values := rng.geometric(0.05, ITEMS) - 1)
    gamma = (2 * np.frexp(values + 1)[1] - 1).sum()
    amount("PartialSums", 8 * sums.nbytes / gamma, "times its gamma codes", 2)
    alone("PartialSums sum", partial(sums.sum, first))
    alone("PartialSums add", partial(sums.add, first, 1))
    order = succinct.Permutation(rng.permutation(ITEMS))
    amount("Permutation", 8 * order.nbytes / ITEMS / np.log2(ITEMS), "times n log n", 1.15)
    alone("Permutation inverse", partial(order.inverse, first))


def trees(rng: np.random.Generator) -> None:
    bits = inputs.random_tree(ITEMS // 2)
    opens, closes = (rng.choice(np.flatnonzero(bits == bit)[1:], QUERIES) for bit in (1, 0))
    parens, given = succinct.PioneerParens(bits), {"find_open": closes}
    jobs = {
        name: partial(getattr(parens, name), given.get(name, opens))
        for name in ("find_close", "find_open", "enclose")
    }
    beside(parens, jobs, ask_sdsl("parens", bits, opens, closes), faster=1, most_share=None)
    tree, nodes = dyntree.Tree.from_parens(bits), rng.integers(ITEMS // 2, size=QUERIES)
    every = tree.subtree()
    binary = succinct.BinaryTree(tree.first_child(every), tree.next_sibling(every))
    for code in succinct.Louds(tree), succinct.Dfuds(tree), binary:
        amount(type(code).__name__, 8 * code.nbytes / len(code), "bits a node", 3)
        alone(f"{type(code).__name__} parent", partial(code.parent, nodes))


def books() -> None:
    """The vertices lie in the order in which a depth-first search meets them."""
    for title, embedding in [
        ("100,000 points", planar.Embedding.from_faces(inputs.delaunay(100_000))),
        ("Virginia", planar.read(libpysal.examples.get_path("virginia.shp"))),
    ]:
        embedding.rebuild("dfs")
        spine = embedding._state.layers[1].ids()
        book = succinct.BookEmbedding(np.argsort(spine)[embedding.edges()])
        bits = 8 * book.nbytes / embedding.num_edges
        figure(f"BookEmbedding of {title}", f"{book.num_pages} pages, {bits:.1f} bits an edge")


def web_graph(path: str) -> None:
    """The file has `degrees`, and `steps` whose running sums are the targets."""
    with np.load(path) as arrays:
        degrees, targets = arrays["degrees"], arrays["steps"].cumsum()
    edges = np.column_stack([np.repeat(np.arange(len(degrees)), degrees), targets])
    seconds, graph = timed(partial(succinct.CompressedGraph, edges, len(degrees)))
    require_agreement(
        "lists", graph.neighbors(np.arange(len(graph))).values.tolist(), targets.tolist()
    )
    figure("CompressedGraph, building", duration(seconds))
    amount("CompressedGraph", 8 * graph.nbytes / len(edges), "bits a link", 7)
    pages = np.random.default_rng(0).integers(len(graph), size=QUERIES)
    seconds = best_of(partial(graph.neighbors, pages))[0]
    amount("CompressedGraph neighbors", seconds / degrees[pages].sum() * 1e9, "ns a link", 100)


def run() -> None:
    section(f"The toolbox, on {ITEMS:,} items")
    with threads(1):
        for part in bit_vectors, wavelets, numbers, trees:
            part(np.random.default_rng(0))
        books()
        if path := os.environ.get("DYNTREE_BENCH_GRAPH"):
            web_graph(path)
