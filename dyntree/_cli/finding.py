"""The `find` command."""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from dyntree._base.top import TOP
from dyntree._cli.nodes import find_node, records_of
from dyntree._cli.opening import database_argument, name_option, reading_tree
from dyntree._cli.output import json_option, print_lines, table_line, to_json
from dyntree._columns.table import RANK
from dyntree._columns.values import Values
from dyntree._looking.labels import labels_of
from dyntree._merge.sides import AliasRows
from dyntree._structure.interface import state_of, values_of
from dyntree._tree.tree import TreeQueries

_MANY = 50_000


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
    """Puts first the nodes that have the text as their value, and then those with that alias."""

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
