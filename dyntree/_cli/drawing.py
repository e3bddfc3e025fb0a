"""The `draw` command. Subtrees unfold, largest first, until the picture is full."""

import heapq
from dataclasses import dataclass, field
from itertools import accumulate, count
from typing import Any

import click
import numpy as np
from rich.cells import cell_len, set_cell_size

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.wording import counted
from dyntree._cli import planar_drawing, plots
from dyntree._cli.nodes import find_node, labels_of
from dyntree._cli.opening import EMBEDDING, TREE, database_argument, name_option, reading_one
from dyntree._cli.output import print_lines, printable
from dyntree._structure.interface import state_of
from dyntree._structure.state import origin_of
from dyntree._tree.edge_columns import length_column
from dyntree._tree.lengths import Heights, read_lengths
from dyntree._tree.tree import TreeQueries

# Widths are in characters.
_WIDEST_LEVELS, _WIDEST_INNER_LABEL, _WIDEST_LABEL = 130, 20, 48
_FEWEST_CHILDREN_SHOWN, _LONGEST_CHAIN = 4, 3
_SCALED_WIDTH = 90
_INCHES_PER_CHARACTER, _INCHES_PER_ROW, _FONT_SIZE = 0.072, 0.19, 8
_TEXT = {"fontsize": _FONT_SIZE, "parse_math": False, "usetex": False}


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


def _clipped(label: str, width: int) -> str:
    return label if cell_len(label) <= width else set_cell_size(label, width - 1) + "…"


def _branch(tree: TreeQueries, node: int, level: int) -> _Branch:
    fork = tree.lca(tree.leftmost_leaf(node), tree.rightmost_leaf(node))
    assert fork is not None
    chain = tree.depth(fork) - tree.depth(node)
    node, skipped = (fork, chain) if chain > _LONGEST_CHAIN and level > 1 else (node, 0)
    label = labels_of(tree, np.array([node]))[0]
    is_nameless = label == f"#{node}" and not tree.is_leaf(node)
    branch = _Branch(node, "" if is_nameless else label, tree.subtree_size(node), level, skipped)
    supports = [
        tree.columns[name][node] for name in ("support_2", "support") if name in tree.columns
    ]
    shown = (one if isinstance(one, str) else f"{one:.4g}" for one in supports if one is not None)
    branch.support = "" if tree.is_leaf(node) else _clipped("/".join(shown), _WIDEST_INNER_LABEL)
    return branch


def _children(tree: TreeQueries, nodes: Int64s, level: int, most: int) -> list[_Branch]:
    """The largest, in their order, and one branch for the rest."""
    sizes = tree.subtree_size(nodes)
    shown = np.sort(np.argsort(-sizes, kind="stable")[: most - (len(nodes) > most)])
    branches = [_branch(tree, node, level) for node in nodes[shown].tolist()]
    if len(hidden := np.delete(nodes, shown)):
        size = int(sizes.sum() - sizes[shown].sum())
        branches.append(_Branch(None, f"{len(hidden):,} more", size, level, hidden=hidden))
    return branches


def _unfold(tree: TreeQueries, tops: Int64s, rows: int, widest: float) -> tuple[_Branch, list[int]]:
    """The top level, and the width of each level."""
    top, widths, order = _Branch(None, "", len(tree), 0), [0], count()
    everything_fits, free = tree.leaf_count(tops).sum() <= rows, rows - 1
    total, waiting = tree.subtree_size(tops).sum(), [(0.0, next(order), top)]
    while waiting:
        branch = heapq.heappop(waiting)[-1]
        nodes = tops if branch.node is None else tree.children(branch.node)
        share = max(_FEWEST_CHILDREN_SHOWN, free * branch.size // total // 2)
        if everything_fits or (not waiting and tree.height(nodes).max(initial=0) == 0):
            share = rows
        most = min(share, free + 1)
        text_width = max(cell_len(branch.label), cell_len(branch.support))
        width = 2 + min(text_width, _WIDEST_INNER_LABEL) + 3 * bool(branch.skipped)
        widths += [0] * (branch.level + 1 - len(widths))
        if most < min(len(nodes), 2) or sum(widths) + max(width - widths[branch.level], 0) > widest:
            continue
        branch.children = _children(tree, nodes, branch.level + 1, most)
        widths[branch.level] = max(widths[branch.level], width)
        free -= len(branch.children) - 1
        for child in branch.children:
            if child.node is not None and child.size > 1:
                heapq.heappush(waiting, (-child.size / (1 + child.level) ** 2, next(order), child))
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
    """If they can be drawn."""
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


def _draw_branch(axes: Any, branch: _Branch) -> None:
    row, end, line = branch.row, branch.end, {"color": "0.35", "linewidth": 0.9}
    axes.plot([branch.start, end], [row, row], ":" if branch.skipped else "-", **line)
    if branch.support:
        small = _TEXT | {"fontsize": _FONT_SIZE - 2, "color": "#a6341b"}
        axes.text(end - 0.3, row + 0.08, branch.support, ha="right", va="top", **small)
    if branch.children:
        axes.plot([end, end], [branch.children[0].row, branch.children[-1].row], **line)
        label = _clipped(branch.label, _WIDEST_INNER_LABEL)
        axes.text(end - 0.5, row - 0.08, label, ha="right", va="bottom", color="#1f4e79", **_TEXT)
        return
    label = _clipped(branch.label, _WIDEST_LABEL)
    if branch.size > 1:
        tip, end = end, branch.reach
        color = "0.75" if branch.node is None else "#7aa6cf"
        axes.fill([tip, end, end], [row, row - 0.38, row + 0.38], color=color, linewidth=0)
        label = f"{label} ({counted(branch.size, 'node')})".strip()
    axes.text(end + 0.6, row, label, va="center", **_TEXT)


def draw_tree(tree: TreeQueries, node: int | None, rows: int, path: str) -> None:
    tops, heights = tree.roots if node is None else np.array([node]), _heights(tree, node)
    top, widths = _unfold(tree, tops, rows, np.inf if heights else _WIDEST_LEVELS)
    branches = _in_rows(top)
    height = 1 + max((branch.row for branch in branches), default=0) + bool(heights)
    width = (_SCALED_WIDTH if heights else sum(widths)) + 12
    figure = plots.new_figure(width * _INCHES_PER_CHARACTER, (height + 1) * _INCHES_PER_ROW)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1, width), ylim=(height, -1))
    axes.set_axis_off()
    if heights:
        _draw_scale_bar(axes, _place_to_scale(tree, top, branches, heights), height - 0.7)
    else:
        _place_by_level(branches, widths)
    for branch in branches:
        _draw_branch(axes, branch)
    plots.save_figure(figure, path, origin_of(state_of(tree)), bbox_inches="tight")


@click.command()
@database_argument
@click.argument("picture")
@click.argument("node", required=False)
@name_option
@click.option(
    "--rows",
    type=click.IntRange(2, 2000),
    default=60,
    show_default=True,
    help="At most, for a tree.",
)
def draw(database: str, picture: str, node: str | None, name: str | None, rows: int) -> None:
    """Draw a tree or an embedding as SVG or PNG, or only the part at NODE.

    A tree's lengths are drawn to scale, with supports in red. What does not fit is folded into
    triangles, and a dotted line skips nodes with one child. In an embedding, NODE is a region or a
    vertex, and is drawn with its surroundings.

    \b
    Examples:
      dyntree draw life.db primates.svg Primates
      dyntree draw maps.db virginia.png
    """
    plots.picture_format(picture)
    with reading_one(database, name, [TREE, EMBEDDING]) as held:
        if isinstance(held, TreeQueries):
            draw_tree(held, None if node is None else find_node(held, node), rows, picture)
        else:
            planar_drawing.draw_embedding(held, node, picture)
    print_lines([printable(f"Drew {picture}")])
