"""A frame: what can be seen of a range of leaves in so many rows, at a cost set by the rows.

A leaf's place is its rank among the leaves, so nothing is laid out beforehand. One leaf is sampled
in each row, and the frame is the skeleton of the small clades that those lie in.
"""

from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, distinct, ranges
from dyntree._errors import ArgumentError
from dyntree._explore.changes import VersionChanges
from dyntree._looking.colors import coloring
from dyntree._looking.labels import short_labels
from dyntree._looking.levels import leaf_span, node_span
from dyntree._structure.column import Column
from dyntree._structure.interface import state_of
from dyntree._structure.node_sets import Skeleton, outermost
from dyntree._tree.tree import TreeQueries

FEWEST_ROWS, MOST_ROWS = 10, 400
PARTS = 10_000
_REACH, _THINNEST_GAP = 3, 0.25  # in rows
# Nodes on the way from one fork to the next are added until the frame has so many.
_ENOUGH_NODES, _MOST_ON_ONE_WAY = 700, 12
_WIDEST_LABEL, _WIDEST_EXAMPLE, _DEEPEST_WEDGE, _LEAVES_MEASURED = 48, 24, 2, 4


class LeafWindow(NamedTuple):
    """Leaves of the subtree of `top`, counted from its first."""

    top: int | None
    start: int
    end: int
    rows: int


def _samples(start: int, end: int, rows: int, count: int) -> Int64s:
    """Returns the rank of a leaf for each row, and for some rows on both sides or else NONE.

    They lie on a grid that starts at the first leaf, so that moving the view changes no clade.
    """
    size = end - start
    first, last = start * rows // size, -(-(end - 1) * rows // size)
    ranks = np.arange(first - _REACH, last + _REACH + 1) * size // rows
    ranks[-_REACH - 1] = min(ranks[-_REACH - 1], count - 1)
    return np.where((ranks >= 0) & (ranks < count), ranks, NONE)


def _forks(tree: TreeQueries, samples: Int64s, row: float) -> Skeleton:
    """A sample's clade is the largest that holds neither of those `_REACH` rows away.

    `row` is the leaves in one. A clade thinner than that is left to a gap below its parent.
    """
    shape, leaves = state_of(tree).shape, samples[_REACH:-_REACH]
    shared = tree.depth(tree.lca(samples[:-_REACH], samples[_REACH:]))
    steps = tree.depth(leaves) - np.maximum(shared[:-_REACH], shared[_REACH:]) - 1
    clades = outermost(shape, tree.ancestor(leaves, np.maximum(steps, 0)))
    sizes = tree.leaf_count(clades)
    tips = np.where(sizes == 1, tree.leftmost_leaf(clades), clades)
    return Skeleton.around(shape, np.where(sizes < row, tree.parent(clades), tips))


def _with_ways(tree: TreeQueries, forks: Skeleton, least_depth: int) -> Skeleton:
    """Adds nodes at even steps between the forks, and above them up to that depth."""
    between = tree.depth(forks.nodes) - np.maximum(tree.depth(forks.parents) + 1, least_depth)
    spare, caps = max(_ENOUGH_NODES - len(forks.nodes), 0), np.arange(_MOST_ON_ONE_WAY + 1)
    cap = caps[np.minimum(between, caps[:, None]).sum(axis=1) <= spare][-1]
    counts = np.minimum(between, np.maximum(cap, forks.parents == NONE))
    steps = ranges(np.ones_like(counts), counts) * between.repeat(counts) // counts.repeat(counts)
    added = tree.ancestor(forks.nodes.repeat(counts), steps)
    return Skeleton.of(forks.shape, np.append(forks.nodes, added))


def _gaps(parents: Int64s, starts: Int64s, ends: Int64s, whole: range, own: int) -> Int64s:
    """Returns rows of the parent, the start and the end of the room around each drawn child.

    The nodes are in preorder, and each takes `own` of its room itself. The roots share `whole`.
    """
    if not len(parents):
        return np.array([[NONE], [whole.start], [whole.stop]])
    owners = parents[order := np.argsort(parents, kind="stable")]
    is_first = np.append(True, owners[1:] != owners[:-1])
    is_last = np.append(is_first[1:], True)
    firsts, lasts = (
        np.append(starts + own, whole.start)[owners],
        np.append(ends, whole.stop)[owners],
    )
    befores = [owners, np.where(is_first, firsts, np.roll(ends[order], 1)), starts[order]]
    return np.hstack([np.array(befores), np.array([owners, ends[order], lasts])[:, is_last]])


def _distances(tree: TreeQueries, nodes: Int64s, wedges: Int64s, weight: str | None) -> Array:
    """Returns how far each node lies from its root, and then how far each wedge reaches.

    With lengths, a wedge reaches to the farthest of a few of its leaves.
    """
    if weight is None:
        reaches = tree.depth(wedges) + np.minimum(tree.height(wedges), _DEEPEST_WEDGE)
        return np.append(tree.depth(nodes), reaches)
    shares = np.linspace(0, tree.leaf_count(wedges) - 1, _LEAVES_MEASURED - 1, axis=1)
    spread = tree.at_leaf(tree.leaf_rank(wedges)[:, None] + shares.astype(np.int64))
    every = np.append(nodes, leaves := np.column_stack([spread, tree.deepest(wedges)]))
    far = tree.distance(every, tree.ancestor(every, tree.depth(every)), weight)
    far = np.nan_to_num(far, posinf=0, neginf=0).clip(-1e300, 1e300)
    return np.append(far[: len(nodes)], far[len(nodes) :].reshape(leaves.shape).max(axis=1))


def _across(
    tree: TreeQueries, nodes: Int64s, is_wedge: Bools, weight: str | None
) -> tuple[Int64s, Int64s, float]:
    """Returns the places and the reaches in parts of the whole width, and what that stands for."""
    far = _distances(tree, nodes, nodes[is_wedge], weight)
    least, width = (far.min(), float(np.ptp(far))) if len(far) else (0, 0.0)
    parts = np.rint((far - least) / (width or 1) * PARTS).astype(np.int64)
    reaches = np.full(len(nodes), NONE)
    reaches[is_wedge] = parts[len(nodes) :]
    return parts[: len(nodes)], reaches, width


def _examples(
    tree: TreeQueries, nodes: Int64s, labels: list[str], is_wedge: Bools
) -> dict[int, str]:
    """Returns by its place the name of the first leaf of each wedge that has no name itself."""
    places = [at for at in np.flatnonzero(is_wedge).tolist() if labels[at] == f"#{nodes[at]}"]
    leaves = tree.leftmost_leaf(nodes[places])
    named = zip(places, leaves.tolist(), short_labels(tree, leaves, _WIDEST_EXAMPLE), strict=True)
    return {at: label for at, leaf, label in named if label != f"#{leaf}"}


def frame(
    tree: TreeQueries,
    window: LeafWindow,
    weight: str | None,
    color: Column | None,
    comparison: VersionChanges | None,
) -> dict[str, Any]:
    """Returns lists with an item for each node in preorder, each gap and each sampled leaf.

    A gap stands for leaves below a node that are in no clade of the frame.
    """
    if not (span := leaf_span(tree, top := window.top)):
        raise ArgumentError("the tree has no nodes")
    start = min(window.start, len(span) - 1)
    end = min(max(window.end, start + 1), len(span))
    row, grid = (end - start) / window.rows, _samples(start, end, window.rows, len(span))
    samples = np.where(grid == NONE, NONE, tree.at_leaf(span.start + np.maximum(grid, 0)))
    forks = _forks(tree, samples, row)
    highest = forks.nodes[forks.parents == NONE]
    if end - start < len(span) and len(highest) == 1:
        skeleton = _with_ways(tree, forks, tree.depth(int(highest[0])))
    else:
        skeleton = _with_ways(tree, forks, 0 if top is None else tree.depth(top))

    nodes, parents = skeleton.nodes, skeleton.indexes_of(skeleton.parents)
    firsts, sizes = tree.leaf_rank(nodes) - span.start, tree.leaf_count(nodes)
    ranks, counts = tree.preorder(nodes), tree.subtree_size(nodes)
    is_wedge = (counts > 1) & (np.append(parents, NONE)[1:] != np.arange(len(nodes)))
    places, reaches, width = _across(tree, nodes, is_wedge, weight)
    of_nodes = {
        "id": nodes,
        "parent": parents,
        "first": firsts,
        "leaves": sizes,
        "place": places,
        "reach": reaches,
        "skipped": np.where(
            parents == NONE, 0, tree.depth(nodes) - tree.depth(skeleton.parents) - 1
        ),
    }
    owners, befores, afters = _gaps(parents, firsts, firsts + sizes, range(len(span)), 0)
    of_gaps = {"parent": owners, "first": befores, "leaves": afters - befores}
    is_kept = afters - befores >= max(_THINNEST_GAP * row, 1)
    of_samples, legend = {}, list[tuple[str, str]]()
    if comparison is not None:
        inside = _gaps(parents, ranks, ranks + counts, node_span(tree, top), 1)[1:]
        of_gaps["inside"] = comparison.all_marks.between(*inside)
        of_nodes["inside"] = comparison.all_marks.between(ranks + 1, ranks + counts) * is_wedge
        is_kept |= of_gaps["inside"] > 0
    is_kept &= (owners != NONE) | ((afters > start) & (befores < end))
    if color is not None:
        sampled = distinct(grid[grid != NONE])
        legend, colors = coloring(color, np.append(nodes, tree.at_leaf(span.start + sampled)))
        of_nodes["color"] = colors[: len(nodes)]
        of_samples = {"first": sampled, "color": colors[len(nodes) :]}
    return {
        "leaves": len(span),
        "width": width,
        "weight": weight,
        "legend": legend,
        "labels": (labels := short_labels(tree, nodes, _WIDEST_LABEL)),
        "examples": _examples(tree, nodes, labels, is_wedge),
        "changes": comparison and comparison.changes_at(ranks),
        "nodes": {name: one.tolist() for name, one in of_nodes.items()},
        "gaps": {name: one[is_kept].tolist() for name, one in of_gaps.items()},
        "samples": {name: one.tolist() for name, one in of_samples.items()},
    }
