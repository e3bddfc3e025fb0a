"""The worst single edit at growing sizes, and one tree of more than 2**32 parentheses."""

import gc
import time

import inputs
import numpy as np
from measure import duration, figure, require_agreement, section, timed

import dyntree
from dyntree.succinct import Parens

EDITS = 1_000_000


def edit_times(bits: inputs.Bits) -> np.ndarray:
    """Inserts at few places, so that blocks split and the pool of nodes must grow."""
    tree, times, clock = dyntree.Tree.from_parens(bits), [], time.perf_counter
    gc.disable()
    for parent in (np.random.default_rng(0).integers(50, size=EDITS) * (len(tree) // 50)).tolist():
        start = clock()
        tree.insert_left_child(parent)
        times.append(clock() - start)
    gc.enable()
    return np.array(times)


def worst_edit() -> None:
    """An edit's time is its least in three equal runs, to leave out the machine's pauses."""
    for nodes in 500_000, 5_000_000, 50_000_000, 500_000_000:
        bits = np.tile(inputs.random_tree(500_000), nodes // 500_000)
        times = np.minimum.reduce([edit_times(bits) for _ in range(3)])
        spread = map(duration, np.percentile(times, [50, 99.9, 100]))
        figure(f"One insert among {nodes:,} nodes: median; 99.9%; worst", "; ".join(spread))


def beyond_32_bits() -> None:
    """A forest of copies of one tree, so that a small model knows every answer."""
    size, copies = 1 << 20, 2100
    bits = inputs.random_tree(size)
    model, words = dyntree.Tree.from_parens(bits), np.tile(inputs.packed(bits), copies)
    seconds, parens = timed(lambda: Parens.from_packed(words, 2 * size * copies))
    figure(f"Building {len(parens):,} parentheses", duration(seconds))
    root = 0
    parens.insert_pair(root, len(parens))
    rng = np.random.default_rng(0)
    copy, local = rng.integers(copies, size=1_000_000), rng.integers(1, size, 1_000_000)
    nodes = 1 + copy * size + local
    for subject in parens, parens.freeze():
        opens = subject.select_open(nodes)
        seconds, above = timed(lambda subject=subject, opens=opens: subject.enclose(opens))
        for query, ours, expected in [
            ("parent", subject.rank_open(above), 1 + copy * size + model.parent(local)),
            ("depth", subject.excess(opens) - 2, model.depth(local)),
            (
                "subtree_size",
                (subject.find_close(opens) - opens + 1) // 2,
                model.subtree_size(local),
            ),
        ]:
            require_agreement(query, ours.tolist(), expected.tolist())
        require_agreement("the root's end", subject.find_close(root), len(subject) - 1)
        require_agreement("lca", subject.lca(1, len(subject) - 2), root)
        figure(
            f"  {type(subject).__name__}.enclose, answers checked", duration(seconds / len(nodes))
        )
    far = np.sort(nodes)[::-1][:100_000]
    seconds, new = timed(lambda: parens.insert_left_child(far))
    figure("  Parens.insert_left_child", duration(seconds / len(far)))
    parens.delete(new[::-1])
    parens.delete(root)
    parens.check()
    require_agreement("the edits undone", np.array_equal(parens.to_packed(), words), True)


def run() -> None:
    section("Scale")
    worst_edit()
    beyond_32_bits()
