"""Queries, edits and building, beside SDSL's static bp_support_sada."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import inputs
import numpy as np
from measure import WORK, best_of, compare, figure, require_agreement, section, timed

import dyntree
from dyntree.succinct import Parens

QUERIES = 1_000_000
EDITS = ["insert_left_child", "insert_right_child", "insert_parent", "delete"]


def ask_sdsl(words: Any, length: int, first: Any, second: Any) -> dict[str, Any]:
    program = inputs.compiled("sdsl_parens")
    for name, array in {"words": words, "first": first, "second": second}.items():
        array.tofile(WORK / name)
    command = [program, "words", str(length), "first", "second"]
    return json.loads(subprocess.check_output(command, cwd=WORK))


def time_queries(tree: Any, first: Any, second: Any) -> dict[str, tuple[float, int]]:
    """For each query, its time and the sum of its answers."""
    jobs = {
        name: partial(getattr(tree, name), first) for name in ("parent", "depth", "subtree_size")
    }
    runs = {
        name: best_of(job)
        for name, job in {**jobs, "lca": partial(tree.lca, first, second)}.items()
    }
    return {name: (time / len(first), int(answers.sum())) for name, (time, answers) in runs.items()}


def queries(title: str, bits: inputs.Bits) -> dict[str, Any]:
    section(f"{title}, {len(bits) // 2:,} nodes")
    first, second = np.random.default_rng(1).integers(1, len(bits) // 2, (2, QUERIES))
    sdsl = ask_sdsl(inputs.packed(bits), len(bits), first, second)
    tree = dyntree.Tree.from_parens(bits)
    for subject in tree, tree.snapshot():
        kind = type(subject).__name__
        for name, (seconds, total) in time_queries(subject, first, second).items():
            require_agreement(f"{kind}.{name}", total, sdsl[name]["sum"])
            compare(f"{kind}.{name}", seconds, "SDSL", sdsl[name]["ns"] * 1e-9)
        space = f"{8 * subject.nbytes / len(subject):.2f} (SDSL {sdsl['bits_per_node']:.2f})"
        figure(f"{kind}, bits a node", space)
    return sdsl


def edits_and_building(bits: inputs.Bits, sdsl: dict[str, Any]) -> None:
    words, nodes = inputs.packed(bits), len(bits) // 2
    build = partial(Parens.from_packed, words, len(bits))
    compare("Parens.from_packed", best_of(build, 5)[0], "SDSL", sdsl["build_s"])
    places = np.random.default_rng(2).integers(1, nodes - QUERIES, QUERIES)
    for edit in EDITS:
        seconds = min(timed(partial(getattr(build(), edit), places))[0] for _ in range(3))
        compare(f"Parens.{edit}", seconds / QUERIES, "SDSL's parent", sdsl["parent"]["ns"] * 1e-9)


def time_positions(parens: Parens, nodes: Any) -> dict[str, float]:
    opens = parens.select_open(nodes)
    jobs = {"select_open": nodes, "find_close": opens, "enclose": opens}
    return {
        name: best_of(partial(getattr(parens, name), given), 5)[0] / len(nodes)
        for name, given in jobs.items()
    }


def aged_parens(bits: inputs.Bits) -> None:
    """Beside a fresh build of the same content, so that only the layout differs."""
    rng, nodes = np.random.default_rng(3), len(bits) // 2
    parens, batch = Parens(bits), nodes // 100
    for round_ in range(50):
        parens.delete(rng.integers(1, nodes - batch, batch))
        getattr(parens, EDITS[round_ % 3])(rng.integers(1, nodes - batch, batch))
    figure("Parens with half its nodes replaced, bits a node", f"{8 * parens.nbytes / nodes:.2f}")
    fresh, asked = (
        Parens.from_packed(parens.to_packed(), len(parens)),
        rng.integers(1, nodes, QUERIES),
    )
    fresh_times = time_positions(fresh, asked)
    for name, seconds in time_positions(parens, asked).items():
        compare(f"  {name}", seconds, "fresh", fresh_times[name])


def aged_tree(bits: inputs.Bits) -> None:
    rng, nodes = np.random.default_rng(4), len(bits) // 2
    tree, chosen = dyntree.Tree.from_parens(bits), 1 + rng.choice(nodes - 1, QUERIES, replace=False)
    for edit, places in zip(EDITS, np.split(chosen, 4), strict=True):
        figure(
            f"Tree.{edit}",
            f"{timed(partial(getattr(tree, edit), places))[0] / len(places) * 1e9:.0f} ns",
        )
    figure("Tree after those 1,000,000 edits, bits a node", f"{8 * tree.nbytes / len(tree):.2f}")
    ranks = rng.integers(1, len(tree), (2, QUERIES))
    fresh_times = time_queries(dyntree.Tree.from_parens(tree.to_parens()), *ranks)
    for name, (seconds, _) in time_queries(tree, *tree.at_preorder(ranks)).items():
        compare(f"  {name}", seconds, "fresh", fresh_times[name][0])


def two_threads(bits: inputs.Bits) -> None:
    snapshot = dyntree.Tree.from_parens(bits).snapshot()
    first, second = np.random.default_rng(5).integers(len(snapshot), size=(2, 8, QUERIES // 2))
    times = []
    for threads in 1, 2:
        with ThreadPoolExecutor(threads) as pool:
            times.append(
                best_of(lambda: list(pool.map(snapshot.lca, first, second)))[0] / first.size
            )
    compare("Snapshot.lca on two threads", times[1], "one", times[0])


def run() -> None:
    bits = inputs.random_tree(50_000_000)
    edits_and_building(bits, queries("A random tree", bits))
    for benchmark in aged_parens, aged_tree, two_threads:
        benchmark(bits)
    queries("A random tree", inputs.random_tree(5_000_000))
    taxonomy = dyntree.read(inputs.ncbi("ncbi.nwk")).to_parens()
    queries("The NCBI taxonomy", np.frombuffer(taxonomy.encode(), np.uint8) == ord("("))
    queries("A suffix tree", inputs.suffix_tree())
    queries("A path", inputs.path(10_000_000))
    queries("A star", inputs.star(10_000_000))
