"""The NCBI taxonomy as Newick, beside pointer trees for Python, one call at a time."""

import gc
from collections.abc import Callable
from typing import Any

import CompactTree
import ete4
import inputs
import numpy as np
import skbio
from measure import best_of, compare, require_agreement, section, timed

import dyntree

CALLS = 20_000


def compare_calls(
    tree: dyntree.Tree, peer: str, nodes: list[Any], name_of: Callable[[Any], str], **calls: Any
) -> None:
    """`nodes` are the peer's, in preorder."""
    pairs = np.random.default_rng(0).integers(1, len(tree), (CALLS, 2)).tolist()
    their_pairs, names = [(nodes[u], nodes[v]) for u, v in pairs], tree.columns["name"]
    own = {"parent": lambda u, v: tree.parent(u), "lca": lambda u, v: tree.lca(u, v)}
    for query in [query for query in own if query in calls]:
        ours, answers = best_of(lambda call=own[query]: [call(u, v) for u, v in pairs])
        theirs, expected = best_of(lambda call=calls[query]: [call(u, v) for u, v in their_pairs])
        require_agreement(query, names[answers].tolist(), list(map(name_of, expected)))
        compare(query, ours / CALLS, peer, theirs / CALLS)

    top = int(np.argmin(abs(tree.subtree_size(tree.subtree()) - 10_000)))
    ours, sizes = best_of(lambda: [tree.subtree_size(top) for _ in range(CALLS)])
    theirs, size = best_of(lambda: calls["size"](nodes[top]))
    require_agreement("subtree_size", sizes[0], size)
    compare("Size of a subtree of 10,000", ours / CALLS, peer, theirs)

    edited = tree.copy()
    ours = timed(lambda: [edited.insert_right_child(u) for u, _ in pairs])[0]
    theirs = timed(lambda: [calls["insert"](u) for u, _ in their_pairs])[0]
    compare("Insert a leaf", ours / CALLS, peer, theirs / CALLS)


def run() -> None:
    section("The NCBI taxonomy as Newick")
    path = str(inputs.ncbi("ncbi.nwk"))
    ours, tree = best_of(lambda: dyntree.read(path))

    theirs, compact = best_of(lambda: CompactTree.compact_tree(path))
    compare("Reading", ours, "CompactTree", theirs)
    require_agreement("nodes", len(tree), compact.get_num_nodes())
    compare_calls(
        tree,
        "CompactTree",
        list(range(len(tree))),
        compact.get_label,
        parent=lambda u, v: compact.get_parent(u),
        size=lambda u: compact.extract_subtree(u).get_num_nodes(),
        insert=compact.add_child,
    )

    gc.disable()  # which speeds up the making of millions of objects
    with open(path) as file:
        theirs, ete = timed(lambda: ete4.Tree(file, parser=1))
    compare("Reading", ours, "ete4", theirs)
    compare_calls(
        tree,
        "ete4",
        list(ete.traverse("preorder")),
        lambda node: node.name,
        parent=lambda u, v: u.up,
        lca=lambda u, v: ete.common_ancestor([u, v]),
        size=lambda u: sum(1 for _ in u.traverse()),
        insert=lambda u: u.add_child(),
    )

    theirs, bio = timed(lambda: skbio.TreeNode.read(path, format="newick"))
    compare("Reading", ours, "scikit-bio", theirs)
    compare_calls(
        tree,
        "scikit-bio",
        list(bio.preorder()),
        lambda node: node.name,
        parent=lambda u, v: u.parent,
        lca=lambda u, v: bio.lca([u, v]),
        size=lambda u: u.count(),
        insert=lambda u: u.append(skbio.TreeNode(), uncache=False),
    )
    gc.enable()
