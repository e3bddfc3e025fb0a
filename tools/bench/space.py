"""Bits a node, bytes an edit, and whether `nbytes` tells the truth."""

import multiprocessing
import resource
from pathlib import Path

import inputs
import numpy as np
from measure import figure, section

import dyntree


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def real_memory(bits: inputs.Bits) -> None:
    """Runs in a fresh process, whose allocator holds no freed memory."""
    rng, before = np.random.default_rng(0), resident_bytes()

    def report(moment: str) -> None:
        grown = (resident_bytes() - before) / 1e6
        figure(f"{moment}: nbytes; resident", f"{tree.nbytes / 1e6:.1f} MB; {grown:.1f} MB")

    tree = dyntree.Tree.from_parens(bits)
    report(f"{len(tree):,} random nodes")
    for _ in range(200):
        tree.insert_left_child(rng.integers(len(bits) // 2, size=5000))
    report("After 1,000,000 scattered inserts")
    tree.move(tree.at_preorder(len(tree) - 1000), None)
    tree.delete_subtree(0)
    report("After deleting nearly all")


def bytes_per_edit(title: str, original: dyntree.Tree, count: int) -> None:
    """What a tree gains in `nbytes`."""
    rng = np.random.default_rng(0)
    nodes = 1 + rng.choice(len(original) - 1, count, replace=False)
    leaves = rng.permutation(original.leaves())
    targets = leaves[count : 2 * count]
    costs = []
    for edit in "insert_left_child", "insert_parent", "delete", "move":
        tree = dyntree.Tree.from_parens(original.to_parens())
        before = tree.nbytes
        getattr(tree, edit)(*([leaves[:count], targets] if edit == "move" else [nodes]))
        costs.append(f"{edit} {(tree.nbytes - before) / count:.1f}")
    figure(f"{title}, bytes for each of {count:,} edits", ", ".join(costs))


def run() -> None:
    section("Space")
    taxonomy = dyntree.read(inputs.ncbi("ncbi.nwk"))
    for subject in taxonomy, taxonomy.snapshot([]):
        figure(
            f"NCBI as a {type(subject).__name__}, bits a node",
            f"{8 * subject.nbytes / len(subject):.3f}",
        )
    for count in 1000, 100_000:
        bytes_per_edit("NCBI", taxonomy, count)
    bits = inputs.random_tree(50_000_000)
    bytes_per_edit("50M random nodes", dyntree.Tree.from_parens(bits), 1_000_000)
    names = np.random.default_rng(0).permutation(len(taxonomy))
    parents = np.empty(len(names), np.int64)
    parents[names] = np.append(names, -1)[taxonomy.parent(np.arange(len(names)))]
    scrambled = dyntree.Tree.from_parents(parents)
    figure("NCBI with its ids shuffled, bytes a node", f"{scrambled.nbytes / len(names):.2f}")
    scrambled.delete(names[::2])
    figure("  after deleting every other node", f"{scrambled.nbytes / len(scrambled):.2f}")
    process = multiprocessing.get_context("spawn").Process(target=real_memory, args=(bits,))
    process.start()
    process.join()
    if process.exitcode:
        raise SystemExit("the memory benchmark failed")
