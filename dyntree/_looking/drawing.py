"""The picture of a tree. Subtrees unfold, largest first, until it is full."""

import heapq
from dataclasses import dataclass, field
from itertools import accumulate, count
from numbers import Number
from typing import Any

import numpy as np
from rich.cells import cell_len

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.extras import optional
from dyntree._base.wording import counted
from dyntree._looking import figures
from dyntree._looking.colors import coloring
from dyntree._looking.labels import clipped, labels_of
from dyntree._looking.marks import Marks, in_words
from dyntree._structure.column import Column
from dyntree._structure.interface import state_of
from dyntree._tree.edge_columns import length_column
from dyntree._tree.lengths import Heights, read_lengths
from dyntree._tree.tree import TreeQueries

# Widths are in characters.
_WIDEST_LEVELS, _WIDEST_INNER_LABEL, _WIDEST_LABEL = 130, 20, 48
_FEWEST_CHILDREN_SHOWN, _LONGEST_CHAIN, _UNFOLDED_PER_ROW = 4, 3, 10
_SCALED_WIDTH = 90
_INCHES_PER_CHARACTER, _INCHES_PER_ROW, _FONT_SIZE = 0.072, 0.19, 8
_TEXT = {"fontsize": _FONT_SIZE}
_HIGHLIGHT = {"facecolor": "#ffe36e", "linewidth": 0, "pad": 0.8}
_TO_HIGHLIGHT = {"color": "#c98a00", "linewidth": 1.8}


@dataclass
class _Branch:
    node: int | None  # None for the top level, and for siblings that did not fit
    label: str
    size: int
    level: int
    skipped: int = 0  # nodes with one child each, on the way to this one
    children: list["_Branch"] = field(default_factory=list)
    # Its place in the picture: its line, and the end of its triangle if it is folded.
    row: float = 0
    start: float = 0
    end: float = 0
    reach: float = 0
    support: str = ""
    hidden: Int64s | None = None  # the siblings that it stands for
    color: str | None = None
    marked: int = 0  # the highlighted nodes at or below it
    is_marked: bool = False


def _branch(tree: TreeQueries, node: int, level: int, marks: Marks) -> _Branch:
    fork = tree.lca(tree.leftmost_leaf(node), tree.rightmost_leaf(node))
    assert fork is not None
    chain = tree.depth(fork) - tree.depth(node)
    marked, from_fork = marks.at_or_below(tree, np.array([node, fork])).tolist()
    is_skipped = chain > _LONGEST_CHAIN and level > 1 and marked == from_fork
    node, skipped = (fork, chain) if is_skipped else (node, 0)
    label = labels_of(tree, np.array([node]))[0]
    is_nameless = label == f"#{node}" and not tree.is_leaf(node)
    branch = _Branch(node, "" if is_nameless else label, tree.subtree_size(node), level, skipped)
    branch.marked, branch.is_marked = marked, bool(marks.at(tree, np.array([node]))[0])
    supports = [
        tree.columns[name][node] for name in ("support_2", "support") if name in tree.columns
    ]
    shown = (
        f"{one:.4g}" if isinstance(one, Number) else str(one) for one in supports if one is not None
    )
    branch.support = "" if tree.is_leaf(node) else clipped("/".join(shown), _WIDEST_INNER_LABEL)
    return branch


def _children(
    tree: TreeQueries, nodes: Int64s, level: int, most: int, marks: Marks
) -> list[_Branch]:
    """The highlighted and the largest, in their order, and one branch for the rest."""
    sizes, marked = tree.subtree_size(nodes), marks.at_or_below(tree, nodes)
    shown = np.sort(np.lexsort([-sizes, marked == 0])[: most - (len(nodes) > most)])
    branches = [_branch(tree, node, level, marks) for node in nodes[shown].tolist()]
    if len(hidden := np.delete(nodes, shown)):
        size, left = (int(one.sum() - one[shown].sum()) for one in (sizes, marked))
        label = f"{len(hidden):,} more"
        branches.append(_Branch(None, label, size, level, hidden=hidden, marked=left))
    return branches


def _unfold(
    tree: TreeQueries, tops: Int64s, rows: int, widest: float, marks: Marks
) -> tuple[_Branch, list[int]]:
    """The top level, and the width of each level."""
    top, widths, order = _Branch(None, "", len(tree), 0), [0], count()
    everything_fits, free = tree.leaf_count(tops).sum() <= rows, rows - 1
    total, waiting = tree.subtree_size(tops).sum(), [(False, 0.0, next(order), top)]
    # A node with one child takes no row, so the rows alone would not end a highlighted chain.
    for _ in range(_UNFOLDED_PER_ROW * rows):
        if not waiting:
            break
        branch = heapq.heappop(waiting)[-1]
        nodes = tops if branch.node is None else tree.children(branch.node)
        share = max(_FEWEST_CHILDREN_SHOWN, free * branch.size // total // 2)
        if branch.marked > branch.is_marked:  # which saves rows for the rest of the way
            ways = np.count_nonzero(marks.at_or_below(tree, nodes))
            share = max(min(share, free // 6), min(ways + 1, free // 2), 2)
        if everything_fits or (not waiting and tree.height(nodes).max(initial=0) == 0):
            share = rows
        most = min(share, free + 1)
        text_width = max(cell_len(branch.label), cell_len(branch.support))
        width = 2 + min(text_width, _WIDEST_INNER_LABEL) + 3 * bool(branch.skipped)
        widths += [0] * (branch.level + 1 - len(widths))
        if most < min(len(nodes), 2) or sum(widths) + max(width - widths[branch.level], 0) > widest:
            continue
        branch.children = _children(tree, nodes, branch.level + 1, most, marks)
        widths[branch.level] = max(widths[branch.level], width)
        free -= len(branch.children) - 1
        for child in branch.children:
            if child.node is not None and child.size > 1:
                can_wait, weight = child.marked == child.is_marked, (1 + child.level) ** -2
                heapq.heappush(waiting, (can_wait, -child.size * weight, next(order), child))
    return top, widths


def _in_rows(top: _Branch) -> list[_Branch]:
    branches, waiting, rows = [], top.children[::-1], count()
    while waiting:
        branches.append(branch := waiting.pop())
        waiting += branch.children[::-1]
        branch.row = 0 if branch.children else next(rows)
    for branch in reversed(branches):
        if branch.children:
            branch.row = (branch.children[0].row + branch.children[-1].row) / 2
    return branches


def _place_by_level(branches: list[_Branch], widths: list[int]) -> None:
    edges = list(accumulate(widths))
    for branch in branches:
        branch.start = edges[branch.level - 1]
        stub = 2 + 3 * bool(branch.skipped) + cell_len(branch.support)
        branch.end = edges[branch.level] if branch.children else branch.start + stub
        branch.reach = branch.end + 1 + np.log10(branch.size)


def _place_to_scale(tree: TreeQueries, top: _Branch, branches: list[_Branch], of: Heights) -> float:
    """Returns the characters for a unit of length. A triangle reaches to its farthest leaf."""
    first, least = tree.preorder(of.nodes[0]), of.own.min()
    scale = float(_SCALED_WIDTH / (of.own.max() - least))
    top.end = -least * scale
    for parent in top, *branches:
        for branch in parent.children:
            at = (
                tree.preorder(np.array([branch.node]) if branch.hidden is None else branch.hidden)
                - first
            )
            branch.start, branch.reach = parent.end, (of.farthest[at].max() - least) * scale
            branch.end = parent.end if branch.node is None else (of.own[at[0]] - least) * scale
    return scale


def _heights(tree: TreeQueries, top: int | None) -> Heights | None:
    """Returns the heights, or None if the lengths cannot be drawn to scale."""
    table = state_of(tree).table
    if length_column(table.schema) is None or not len(tree):
        return None
    heights = Heights.of(state_of(tree), top)
    is_measured = read_lengths(table, heights.nodes[heights.parents != NONE]).present.any()
    with np.errstate(all="ignore"):
        return heights if is_measured and 1e-300 < np.ptp(heights.own) < 1e300 else None


def _draw_scale_bar(axes: Any, scale: float, row: float) -> None:
    fifth = _SCALED_WIDTH / 5 / scale
    power = 10 ** np.floor(np.log10(fifth))
    length = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= fifth)
    axes.plot([0, length * scale], [row, row], "|-", color="0.2", linewidth=0.9, markersize=4)
    axes.text(length * scale + 0.8, row, f"{length:g}", va="center", **_TEXT)


def _draw_branch(axes: Any, branch: _Branch, plain: str) -> None:
    """`plain` is the colour of a triangle whose node has none."""
    row, end, line = branch.row, branch.end, {"color": "0.35", "linewidth": 0.9}
    stroke, box = _TO_HIGHLIGHT if branch.marked else line, _HIGHLIGHT if branch.is_marked else None
    axes.plot([branch.start, end], [row, row], ":" if branch.skipped else "-", **stroke)
    if branch.color or branch.is_marked:
        axes.plot(end, row, "o", color=branch.color or stroke["color"], markersize=4.5, zorder=3)
    if branch.support:
        small = _TEXT | {"fontsize": _FONT_SIZE - 2, "color": "#a6341b"}
        axes.text(end - 0.3, row + 0.08, branch.support, ha="right", va="top", **small)
    if branch.children:
        axes.plot([end, end], [branch.children[0].row, branch.children[-1].row], **line)
        label = clipped(branch.label, _WIDEST_INNER_LABEL)
        style = _TEXT | {"color": "#1f4e79", "bbox": box}
        axes.text(end - 0.5, row - 0.08, label, ha="right", va="bottom", **style)
        return
    label = clipped(branch.label, _WIDEST_LABEL)
    if branch.size > 1:
        tip, end = end, branch.reach
        color = "0.75" if branch.node is None else branch.color or plain
        axes.fill([tip, end, end], [row, row - 0.38, row + 0.38], color=color, linewidth=0)
        inside = in_words(branch.marked - branch.is_marked)
        label = f"{label} ({counted(branch.size, 'node')}{inside})".strip()
    axes.text(end + 0.8, row, label, va="center", bbox=box, **_TEXT)


def _color(axes: Any, branches: list[_Branch], column: Column) -> None:
    nodes = np.array([NONE if one.node is None else one.node for one in branches], np.int64)
    colored, patch = coloring(column, nodes), optional("matplotlib.patches", "plot").Patch
    for branch, color in zip(branches, colored.colors(), strict=True):
        branch.color = color
    axes.legend(
        [patch(color=color) for _, color in colored.legend],
        [label for label, _ in colored.legend],
        title=clipped(column.name, _WIDEST_LABEL),
        title_fontsize=_FONT_SIZE,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=3,
        **_TEXT,
    )


def draw_tree(
    tree: TreeQueries, node: int | None, rows: int, color: Column | None, marks: Marks
) -> Any:
    tops, heights = tree.roots if node is None else np.array([node]), _heights(tree, node)
    top, widths = _unfold(tree, tops, rows, np.inf if heights else _WIDEST_LEVELS, marks)
    branches = _in_rows(top)
    height = 1 + max((branch.row for branch in branches), default=0) + bool(heights)
    width = (_SCALED_WIDTH if heights else sum(widths)) + 12
    figure = figures.new_figure(width * _INCHES_PER_CHARACTER, (height + 1) * _INCHES_PER_ROW)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, width), ylim=(height, -1))
    axes.set_axis_off()
    if heights:
        _draw_scale_bar(axes, _place_to_scale(tree, top, branches, heights), height - 0.7)
    else:
        _place_by_level(branches, widths)
    if color is not None:
        _color(axes, branches, color)
    for branch in branches:
        _draw_branch(axes, branch, "#7aa6cf" if color is None else "0.85")
    return figures.finished(figure)
