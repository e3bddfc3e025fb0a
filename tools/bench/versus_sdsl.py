"""Queries, edits and building, beside SDSL's static bp_support_sada."""

import json
import subprocess
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import inputs
import numpy as np
from measure import (
    WORK,
    best_of,
    compare,
    compare_threads,
    figure,
    medians_in_turns,
    require_agreement,
    section,
    threads,
    timed,
)

import dyntree
from dyntree.succinct import Parens

QUERIES = 500_000
QUERY_NAMES = ["parent", "depth", "subtree_size", "lca"]
EDITS = ["insert_left_child", "insert_right_child", "insert_parent", "delete"]

# The targets, in times faster than SDSL, and for an edit in SDSL's parent queries.
AS_FAST = {f"Tree.{name}": 1.0 for name in QUERY_NAMES[:3]}
AFTER_EDITS = dict.fromkeys(AS_FAST, 1.2)
FRESH = {
    **dict.fromkeys(AS_FAST, 2),
    **{f"Snapshot.{name}": 3 for name in QUERY_NAMES[:3]},
    "Tree.lca": 6,
    "Snapshot.lca": 9,
}
ON_NCBI = dict.fromkeys(AS_FAST, 2.0)
SHORT_ARRAY, IN_SHORT_ARRAYS = 1000, {"parent": 2, "depth": 1, "subtree_size": 1}
EDIT_COSTS = {"Parens": 2, "Tree": 1.5}


def ask_sdsl(words: Any, length: int, first: Any, second: Any) -> dict[str, Any]:
    program = inputs.compiled("sdsl_parens")
    for name, array in {"words": words, "first": first, "second": second}.items():
        array.tofile(WORK / name)
    command = [program, "words", str(length), "first", "second"]
    return json.loads(subprocess.check_output(command, cwd=WORK))


def query_jobs(tree: Any, first: Any, second: Any) -> dict[str, Callable[[], Any]]:
    jobs = {name: partial(getattr(tree, name), first) for name in QUERY_NAMES}
    return {**jobs, "lca": partial(tree.lca, first, second)}


def time_queries(tree: Any, first: Any, second: Any) -> dict[str, float]:
    jobs = query_jobs(tree, first, second)
    return {name: best_of(job)[0] / len(first) for name, job in jobs.items()}


def time_short_arrays(tree: dyntree.Tree, nodes: Any) -> dict[str, float]:
    arrays = list(nodes.reshape(-1, SHORT_ARRAY))
    return {
        name: best_of(lambda name=name: deque(map(getattr(tree, name), arrays), 0))[0] / len(nodes)
        for name in IN_SHORT_ARRAYS
    }


def time_edits(bits: inputs.Bits) -> dict[str, float]:
    """Each kind of edit starts from a fresh build."""
    nodes = len(bits) // 2 - QUERIES
    places = 1 + np.random.default_rng(2).choice(nodes - 1, QUERIES, replace=False)
    builders = {
        "Parens": partial(Parens.from_packed, inputs.packed(bits), len(bits)),
        "Tree": partial(dyntree.Tree.from_parens, bits),
    }
    times = {
        f"{kind}.{edit}": timed(partial(getattr(build(), edit), places))[0] / QUERIES
        for kind, build in builders.items()
        for edit in EDITS
    }
    return {"build": best_of(builders["Parens"])[0], **times}


def versus(
    title: str, tree: dyntree.Tree, least: dict[str, float] = AS_FAST, *, with_edits: bool = False
) -> None:
    """SDSL's nodes are preorder numbers, and its tree is always freshly built."""
    section(f"{title}, {len(tree):,} nodes")
    bits = np.frombuffer(tree.to_parens().encode(), np.uint8) == ord("(")
    ranks = np.random.default_rng(1).integers(1, len(tree), (2, QUERIES))
    words, nodes, sdsl = inputs.packed(bits), tree.at_preorder(ranks), dict[str, Any]()
    subjects = {"Tree": tree, "Snapshot": tree.snapshot([])}
    sizes = {kind: 8 * subject.nbytes / len(subject) for kind, subject in subjects.items()}

    def time_sdsl() -> dict[str, float]:
        sdsl.update(ask_sdsl(words, len(bits), *ranks))
        return {"build": sdsl["build_s"], **{name: sdsl[name]["ns"] * 1e-9 for name in QUERY_NAMES}}

    sides = [partial(time_queries, subject, *nodes) for subject in subjects.values()]
    edit_side = partial(time_edits, bits) if with_edits else dict
    short_side = partial(time_short_arrays, tree, nodes[0])
    theirs, *ours, edits, short = medians_in_turns(time_sdsl, *sides, edit_side, short_side)
    for name, seconds in short.items():
        faster = IN_SHORT_ARRAYS[name] if least is ON_NCBI else None
        case = f"In arrays of {SHORT_ARRAY:,}, {name}"
        compare(case, seconds, "SDSL", theirs[name], faster=faster)
    for (kind, subject), times in zip(subjects.items(), ours, strict=True):
        for name, job in query_jobs(subject, *nodes).items():
            answers = tree.preorder(job()) if name in ("parent", "lca") else job()
            require_agreement(f"{kind}.{name}", int(answers.sum()), sdsl[name]["sum"])
            case = f"{kind}.{name}"
            compare(case, times[name], "SDSL", theirs[name], faster=least.get(case))
        space = f"{sizes[kind]:.2f} (SDSL {sdsl['bits_per_node']:.2f})"
        figure(f"{kind}, bits a node", space)
    if with_edits:
        compare("Parens.from_packed", edits.pop("build"), "SDSL", theirs["build"])
        for name, seconds in edits.items():
            most = EDIT_COSTS[name.split(".")[0]]
            compare(name, seconds, "SDSL's parent", theirs["parent"], slower=most)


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
    times = medians_in_turns(*(partial(time_positions, one, asked) for one in (parens, fresh)))
    for name, seconds in times[0].items():
        compare(f"  {name}", seconds, "fresh", times[1][name])


def on_two_threads(tree: dyntree.Tree) -> None:
    nodes = np.random.default_rng(5).integers(len(tree), size=(2, 4 * QUERIES))
    for subject in tree, tree.snapshot():
        compare_threads(type(subject).__name__, partial(time_queries, subject, *nodes))


def run() -> None:
    build = dyntree.Tree.from_parens
    with threads(1):
        bits = inputs.random_tree(50_000_000)
        tree = build(bits)
        versus("A random tree", tree, FRESH, with_edits=True)
        aged_parens(bits)
        on_two_threads(tree)
        tree.insert_left_child(np.random.default_rng(4).integers(len(tree), size=1_000_000))
        versus("After a million inserts", tree, AFTER_EDITS)
        versus("A random tree", build(inputs.random_tree(5_000_000)))
        taxonomy = dyntree.read(inputs.ncbi("ncbi.nwk")).to_parens()
        versus("The NCBI taxonomy", build(taxonomy), ON_NCBI)
        versus("A suffix tree", build(inputs.suffix_tree()))
        versus("A path", build(inputs.path(10_000_000)))
        versus("A star", build(inputs.star(10_000_000)))
