"""The NCBI taxonomy as Newick, beside pointer trees for Python, one call at a time."""

import gc
from collections.abc import Callable
from functools import partial
from typing import Any

import CompactTree
import ete4
import inputs
import numpy as np
import skbio
import tskit
from measure import best_of, compare, medians_in_turns, require_agreement, section, timed

import dyntree

CALLS, TSKIT_CALLS = 20_000, 200_000

# The targets, in times faster than the peer.
LEAST = {"parent": 0.8, "depth": 2, "lca": 1.5}
LEAST_OF_INSERT = {"ete4": 0.8}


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
    compare("Insert a leaf", ours / CALLS, peer, theirs / CALLS, faster=LEAST_OF_INSERT.get(peer))


def versus_tskit(tree: dyntree.Tree) -> None:
    """Its trees are arrays of pointers, and cannot be edited."""
    nodes = np.arange(len(tree))
    tables, parents, depths = tskit.TableCollection(1), tree.parent(nodes), tree.depth(nodes)
    is_sample = tree.is_leaf(nodes).astype(np.uint32)
    tables.nodes.set_columns(flags=is_sample, time=depths.max() - depths.astype(float))
    below = nodes[parents >= 0].astype(np.int32)
    ends = {"left": np.zeros(len(below)), "right": np.ones(len(below))}
    tables.edges.set_columns(**ends, parent=parents[below].astype(np.int32), child=below)
    tables.sort()
    peer = tables.tree_sequence().first()
    first, second = np.random.default_rng(0).integers(1, len(tree), (2, TSKIT_CALLS)).tolist()
    sides: dict[str, tuple[Callable[[Any], list[int]], Callable[[Any], list[int]]]] = {
        "parent": (lambda t: [t.parent(u) for u in first],) * 2,
        "depth": (lambda t: [t.depth(u) for u in first],) * 2,
        "lca": (
            lambda t: [t.lca(u, v) for u, v in zip(first, second, strict=True)],
            lambda t: [t.mrca(u, v) for u, v in zip(first, second, strict=True)],
        ),
    }
    for name, (own, other) in sides.items():
        require_agreement(name, own(tree), other(peer))
        ours, theirs = medians_in_turns(
            *(
                lambda job=job: {"": timed(job)[0] / TSKIT_CALLS}
                for job in (partial(own, tree), partial(other, peer))
            )
        )
        compare(name, ours[""], "tskit", theirs[""], faster=LEAST[name])


def run() -> None:
    section("The NCBI taxonomy as Newick")
    path = str(inputs.ncbi("ncbi.nwk"))
    ours, tree = best_of(lambda: dyntree.read(path))
    versus_tskit(tree)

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
