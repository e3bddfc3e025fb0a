"""The `show` and `find` commands."""

import sys
from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from dyntree._base.top import TOP
from dyntree._cli.nodes import find_node, labels_of, records_of
from dyntree._cli.opening import database_argument, name_option, reading_tree
from dyntree._cli.output import json_option, print_lines, table_line, to_json
from dyntree._columns.table import RANK
from dyntree._columns.values import Values
from dyntree._merge.sides import AliasRows
from dyntree._structure.interface import state_of, values_of
from dyntree._tree.tree import TreeQueries

_MANY = 50_000


def _rows(tree: TreeQueries, nodes: Any, count: int, depth: int) -> list[tuple[str, int | None]]:
    """The text for each of some siblings, with the node if its children are to be shown."""
    sizes, rows = tree.subtree_size(nodes).tolist(), list[tuple[str, int | None]]()
    for node, label, size in zip(nodes.tolist(), labels_of(tree, nodes), sizes, strict=True):
        text = f"{label} ({size - 1:,} below)" if size > 1 and depth == 0 else label
        rows.append((text, node if size > 1 and depth > 0 else None))
    if count > len(nodes):
        rows.append((f"... {count - len(nodes):,} more", None))
    return rows


def _outline(tree: TreeQueries, tops: Any, depth: int, width: int) -> Iterator[str]:
    has_lines = sys.stdout.encoding.lower().startswith("utf")
    tee, corner, bar = ("├── ", "└── ", "│   ") if has_lines else ("|-- ", "`-- ", "|   ")
    levels = [("", _rows(tree, tops[:width], len(tops), depth)[::-1])]
    while levels:
        indent, rows = levels[-1]
        if not rows:
            levels.pop()
            continue
        text, node = rows.pop()
        branch, below = ("", "") if len(levels) == 1 else (tee, bar) if rows else (corner, "    ")
        yield indent + branch + text
        if node is not None:
            count = tree.degree(node)
            children = tree.child(node, np.arange(min(count, width)))
            levels.append((indent + below, _rows(tree, children, count, depth - len(levels))[::-1]))


@click.command()
@database_argument
@click.argument("node", required=False)
@name_option
@click.option("--depth", type=click.IntRange(0), default=3, show_default=True, help="Levels down.")
@click.option(
    "--width", type=click.IntRange(1), default=20, show_default=True, help="Children for each node."
)
def show(database: str, node: str | None, name: str | None, depth: int, width: int) -> None:
    """Print the top of a tree, or of NODE's subtree.

    NODE is #id, a key such as a tax id, or a name.

    \b
    Example:
      dyntree show life.db Hominidae --depth 2
    """
    with reading_tree(database, name) as tree:
        tops = tree.roots if node is None else np.array([find_node(tree, node)])
        print_lines(_outline(tree, tops, depth, width))


def _found_lines(tree: TreeQueries, nodes: Any, column: str, is_long: bool) -> Iterator[str]:
    fields = [[f"#{node}" for node in nodes.tolist()]]
    for name in dict.fromkeys(filter(None, [tree.key_column, column])):
        fields.append(values_of(tree.columns[name], nodes).plain().to_list())
    if is_long:
        has_ranks = RANK in tree.columns
        ranks = (
            values_of(tree.columns[RANK], nodes).plain().to_list()
            if has_ranks
            else [""] * len(nodes)
        )
        fields += [ranks, labels_of(tree, tree.parent(nodes)).tolist()]
    return map(table_line, zip(*fields, strict=True))


def _exact_first(tree: TreeQueries, nodes: Any, text: str, column: str) -> Any:
    """Puts first the nodes that have the text as their value, and then those that as an alias."""

    def are_exact(values: Values) -> Any:
        is_exact = values.present & (
            values.texts().sizes <= 3 * len(folded.encode(errors="replace"))
        )
        is_exact[is_exact] = [one.casefold() == folded for one in values.take(is_exact).to_list()]
        return is_exact

    folded, fields = text.casefold(), state_of(tree).table.column(column)
    _, owners, aliases = AliasRows.of(fields, nodes if len(nodes) < _MANY else None)
    grades = np.where(np.isin(nodes, owners[are_exact(aliases)]), 1, 2)
    for start in range(0, len(nodes), _MANY):
        part = slice(start, start + _MANY)
        grades[part][are_exact(fields.values.store.read(nodes[part]))] = 0
    return nodes[np.argsort(grades, kind="stable")]


@click.command()
@database_argument
@click.argument("text")
@name_option
@click.option("--column", default="name", show_default=True, help="Where to look.")
@click.option("--within", metavar="NODE", help="Look only at or below this node.")
@click.option("--aliases/--no-aliases", default=True, help="Whether a node's other names count.")
@click.option("--limit", type=click.IntRange(0), help="Print no more than this many.")
@click.option("--long", "is_long", is_flag=True, help="Add the rank and the parent.")
@json_option
def find(
    database: str,
    text: str,
    name: str | None,
    column: str,
    within: str | None,
    aliases: bool,
    limit: int | None,
    is_long: bool,
    as_json: bool,
) -> None:
    """Print the #id, key and name of each node whose name contains TEXT, in any letter case.

    A node is also found by its aliases, such as synonyms. Exact matches come first.

    \b
    Example:
      dyntree find life.db neanderthal
    """
    with reading_tree(database, name) as tree:
        top = TOP if within is None else find_node(tree, within)
        found = tree.search(text, column, within=top, aliases=aliases)
        found = _exact_first(tree, found, text, column)[:limit]
        for nodes in np.array_split(found, len(found) // _MANY + 1):
            print_lines(
                map(to_json, records_of(tree, nodes))
                if as_json
                else _found_lines(tree, nodes, column, is_long)
            )
