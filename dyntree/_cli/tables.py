"""The `list`, `join` and `add` commands, which give and take tables."""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import click

from dyntree._base.arrays import Int64s
from dyntree._base.top import TOP
from dyntree._base.wording import counted, first_few
from dyntree._cli.nodes import find_node, suggest_values
from dyntree._cli.opening import (
    TREE,
    database_argument,
    name_option,
    only_name,
    open_to_edit,
    reading_tree,
    timeout_option,
    writing,
)
from dyntree._cli.output import for_json, json_option, print_lines, printable, table_line, to_json
from dyntree._cli.sources import link_options, table_file_options
from dyntree._columns.values import Values, json_values
from dyntree._formats.common.source import Source
from dyntree._structure.interface import state_of
from dyntree._tree.totals import subtree_totals
from dyntree._tree.tree import TreeQueries
from dyntree._workload.script import value_of_word

_BATCH = 1 << 15


def _condition(tree: TreeQueries, given: str) -> tuple[str, Any]:
    """Nothing after the = stands for no value."""
    column, is_pair, text = given.partition("=")
    if not is_pair:
        raise click.BadParameter(f"{given!r} is not COLUMN=VALUE", param_hint="--where")
    value, kind = value_of_word(tree.columns[column], text), state_of(tree).store(column).kind
    if kind.is_number and isinstance(value, str):
        raise click.ClickException(
            f"the column {column!r} holds {kind.name}, and {text!r} is no such value"
        )
    return column, value


def _rows(
    tree: TreeQueries, nodes: Int64s, columns: list[str], totals: dict[str, Values], as_json: bool
) -> Iterator[Iterator[tuple[Any, ...]]]:
    """In batches."""
    listed = json_values if as_json else lambda values: values.plain().to_list()
    stores = {name: one.values.store for name, one in state_of(tree).table.schema.columns.items()}
    for start in range(0, len(nodes), _BATCH):
        some = nodes[batch := slice(start, start + _BATCH)]
        fields = [
            [f"#{v}" for v in some.tolist()] if name == "#id" else listed(stores[name].read(some))
            for name in columns
        ]
        yield zip(*fields, *(listed(sums.take(batch)) for sums in totals.values()), strict=True)


@click.command("list")
@database_argument
@click.argument("node", required=False)
@name_option
@click.option(
    "--where", multiple=True, metavar="COLUMN=VALUE", help="Only such nodes; may be repeated."
)
@click.option(
    "--columns", metavar="A,B", help="What to print; by default, all. #id is the node's id."
)
@click.option(
    "--total", multiple=True, metavar="COLUMN", help="Add its sum over each node's subtree."
)
@click.option(
    "--header/--no-header", default=True, help="Whether the first line names the columns."
)
@json_option
def list_(
    database: str,
    node: str | None,
    name: str | None,
    where: tuple[str, ...],
    columns: str | None,
    total: tuple[str, ...],
    header: bool,
    as_json: bool,
) -> None:
    """Print the nodes at or below NODE, or all nodes, as a table with tabs between its fields.

    NODE is #id, a key such as a tax id, or a name.

    \b
    Examples:
      dyntree list life.db Hominidae --where rank=species --columns tax_id,name
      dyntree list life.db --where rank=genus --columns name --total reads
    """
    from dyntree._formats.table.grid import unique_headers  # which brings in pyarrow

    with reading_tree(database, name) as tree:
        shown = (
            [one.strip() for one in columns.split(",")]
            if columns
            else [*["#id"] * (tree.key_column is None), *tree.columns]
        )
        for column in shown:
            if column != "#id":
                state_of(tree).table.column(column)
        equals = dict(_condition(tree, one) for one in where)
        if len(equals) < len(set(where)):
            raise click.BadParameter("a column can have only one condition", param_hint="--where")
        nodes = tree.find(TOP if node is None else find_node(tree, node), **equals)
        for column, value in equals.items() if not len(nodes) else ():
            suggest_values(tree, column, value)
        totals = {
            f"total_{column}": subtree_totals(state_of(tree), nodes, column, "sum")
            for column in total
        }
        headers = [*shown, *unique_headers([*shown, *totals])[len(shown) :]]
        print_lines([table_line(headers)] * (header and not as_json))
        for rows in _rows(tree, nodes, shown, totals, as_json):
            print_lines(
                (to_json(dict(zip(headers, map(for_json, row), strict=True))) for row in rows)
                if as_json
                else map(table_line, rows)
            )


@click.command()
@database_argument
@click.argument("table")
@name_option
@click.option("--on", required=True, metavar="HEADER", help="The table's column of keys.")
@click.option(
    "--column",
    help="The tree's column that has those keys. By default it is the one with the same header, "
    "or else the key column, or else name.",
)
@click.option(
    "--repeats",
    type=click.Choice(["raise", "sum", "first"]),
    default="raise",
    help="For rows that reach one node.",
)
@click.option(
    "--missing",
    type=click.Choice(["raise", "ignore"]),
    default="raise",
    help="For keys that no node has.",
)
@click.option("--replace", is_flag=True, help="Replace values that are there, even with blanks.")
@table_file_options
@timeout_option
def join(
    database: str, table: str, name: str | None, on: str, timeout: float | None, **options: Any
) -> None:
    """Attach the columns of a table to the nodes that its keys name.

    If the tree has a column already, the table's cells fill the places that are unset. TABLE may be
    - for standard input. If anything fails, the database stays as it was.

    \b
    Example:
      dyntree join life.db counts.tsv --on tax_id --repeats sum
    """
    rows = Source(sys.stdin.buffer, "the input") if table == "-" else table
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        name = only_name(transaction, name, [TREE])
        lost = transaction[name].join(rows, on, **options)
    if lost is not None and len(lost):
        listed = first_few(
            (
                repr(one if isinstance(one, str | int | float | None) else str(one))
                for one in lost.tolist()
            ),
            5,
        )
        warnings.warn(f"{counted(len(lost), 'row')} found no node: {listed}", stacklevel=1)
    print_lines([printable(f"Joined {table} to {name!r}")])


@click.command()
@database_argument
@click.argument("table")
@name_option
@link_options
@table_file_options
@timeout_option
def add(database: str, table: str, name: str | None, timeout: float | None, **options: Any) -> None:
    """Add a node for each row of a table, below the parents that it names.

    A parent is a key in the tree or in the table, or a name if the tree has no key column. TABLE
    may be - for standard input. If anything fails, the database stays as it was.

    \b
    Example:
      dyntree add life.db strains.csv
    """
    rows = Source(sys.stdin.buffer, "the input") if table == "-" else table
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        name = only_name(transaction, name, [TREE])
        ids = transaction[name].add_rows(rows, **options)
    print_lines([printable(f"Added {counted(len(ids), 'node')} to {name!r}")])
