"""Bits a node, bytes an edit, and whether `nbytes` tells the truth."""

import resource
from pathlib import Path

import inputs
import numpy as np
from measure import amount, figure, in_fresh_process, section

import dyntree
from dyntree import TOP


def resident_bytes() -> int:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


def real_memory(bits: inputs.Bits) -> None:
    rng, before = np.random.default_rng(0), resident_bytes()

    def report(moment: str) -> float:
        grown = (resident_bytes() - before) / 1e6
        figure(f"{moment}: nbytes; resident", f"{tree.nbytes / 1e6:.1f} MB; {grown:.1f} MB")
        return grown / (tree.nbytes / 1e6)

    tree = dyntree.Tree.from_parens(bits)
    report(f"{len(tree):,} random nodes")
    for _ in range(200):
        tree.insert_left_child(rng.integers(len(bits) // 2, size=5000))
    share = report("After 1,000,000 scattered inserts")
    amount("  the growth of the process", share, "times nbytes", 1.2)
    tree.move(tree.at_preorder(len(tree) - 1000), TOP)
    tree.delete_subtree(0)
    report("After deleting nearly all")


def bytes_per_edit(title: str, original: dyntree.Tree, count: int, **most: float) -> None:
    """What a tree gains in `nbytes`."""
    rng = np.random.default_rng(0)
    nodes = 1 + rng.choice(len(original) - 1, count, replace=False)
    leaves = rng.permutation(original.leaves())
    targets = leaves[count : 2 * count]
    for edit in "insert_left_child", "insert_parent", "delete", "move":
        tree = dyntree.Tree.from_parens(original.to_parens())
        before = tree.nbytes
        getattr(tree, edit)(*([leaves[:count], targets] if edit == "move" else [nodes]))
        cost = (tree.nbytes - before) / count
        amount(f"{title}, {count:,} times {edit}", cost, "bytes each", most.get(edit))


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
    most = {"insert_left_child": 11, "insert_parent": 11, "delete": 6}
    bytes_per_edit("50M random nodes", dyntree.Tree.from_parens(bits), 1_000_000, **most)
    names = np.random.default_rng(0).permutation(len(taxonomy))
    parents = np.empty(len(names), np.int64)
    parents[names] = np.append(names, -1)[taxonomy.parent(np.arange(len(names)))]
    scrambled = dyntree.Tree.from_parents(parents)
    amount("NCBI with its ids shuffled", scrambled.nbytes / len(names), "bytes a node", 6)
    scrambled.delete(names[::2])
    figure("  after deleting every other node", f"{scrambled.nbytes / len(scrambled):.2f}")
    in_fresh_process(real_memory, bits)
