"""The `list`, `summarize`, `join` and `add` commands, which give and take tables."""

import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import click

from dyntree._base.arrays import Int64s
from dyntree._base.wording import counted, first_few, printable
from dyntree._cli.conditions import conditions_of, where_option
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
from dyntree._cli.output import for_json, json_option, print_lines, print_table, table_line, to_json
from dyntree._cli.sources import link_options, table_file_options
from dyntree._columns.ordering import sorted_places
from dyntree._columns.values import Values, json_values
from dyntree._formats.common.source import Source
from dyntree._structure.interface import state_of
from dyntree._tree import joining, summing
from dyntree._tree.lineages import paths_of
from dyntree._tree.listing import Page, find_page
from dyntree._tree.totals import subtree_totals
from dyntree._tree.tree import TreeQueries

_BATCH = 1 << 15
_ID, _PATH = "#id", "#path"


def _key_options(command: Callable[..., None]) -> Callable[..., None]:
    on = click.option("--on", required=True, metavar="HEADER", help="The table's column of keys.")
    column = click.option(
        "--column",
        help="The tree's column that has those keys. By default it is the one with the same "
        "header, or else the key column, or else name.",
    )
    missing = click.option(
        "--missing",
        type=click.Choice(["raise", "ignore"]),
        default="raise",
        help="For keys that no node has.",
    )
    return on(column(missing(command)))


def _table_at(path: str) -> Any:
    return Source(sys.stdin.buffer, "the input") if path == "-" else path


def _rows(
    tree: TreeQueries, nodes: Int64s, columns: list[str], totals: dict[str, Values], as_json: bool
) -> Iterator[Iterator[tuple[Any, ...]]]:
    """In batches."""
    listed = json_values if as_json else lambda values: values.plain().to_list()
    state = state_of(tree)
    for start in range(0, len(nodes), _BATCH):
        some = nodes[batch := slice(start, start + _BATCH)]
        fields = [
            [f"#{v}" for v in some.tolist()]
            if name == _ID
            else listed(
                paths_of(state, some, "/") if name == _PATH else state.store(name).read(some)
            )
            for name in columns
        ]
        yield zip(*fields, *(listed(sums.take(batch)) for sums in totals.values()), strict=True)


@click.command("list")
@database_argument
@click.argument("node", required=False)
@name_option
@where_option
@click.option("--sort", metavar="COLUMN", help="Order the nodes by this, and not as in the tree.")
@click.option("--descending", is_flag=True, help="Put the greatest first.")
@click.option("--limit", type=click.IntRange(0), metavar="N", help="Print no more than this many.")
@click.option("--paths", is_flag=True, help="Start each line with the names down to its node.")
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
    sort: str | None,
    descending: bool,
    limit: int | None,
    paths: bool,
    columns: str | None,
    total: tuple[str, ...],
    header: bool,
    as_json: bool,
) -> None:
    """Print the nodes at or below NODE, or all nodes, as a table with tabs between its fields.

    NODE is #id, a key such as a tax id, a name, or a path of names with / between them.

    \b
    Examples:
      dyntree list life.db Hominidae --where rank=species --columns tax_id,name
      dyntree list life.db --where rank=genus --total reads --sort total_reads --descending
      dyntree list files.db home/docs --where 'mtime<2025-01-01' --sort size --descending --limit 10
    """
    from dyntree._formats.table.grid import unique_headers  # which brings in pyarrow

    if descending and sort is None:
        raise click.UsageError("--descending needs --sort")
    with reading_tree(database, name) as tree:
        shown = (
            [one.strip() for one in columns.split(",")]
            if columns
            else [*[_ID] * (tree.key_column is None), *tree.columns]
        )
        for column in set(shown) - {_ID}:
            state_of(tree).table.column(column)
        shown, top = [_PATH] * paths + shown, None if node is None else find_node(tree, node)
        pairs = conditions_of(tree, where)
        summed = {f"total_{column}": column for column in total}
        if sort in summed and sort not in tree.columns:
            nodes = find_page(state_of(tree), top, pairs, Page.of())
            sums = subtree_totals(state_of(tree), nodes, summed[sort], "sum")
            nodes = nodes[sorted_places(sums, descending, limit)]
        else:
            nodes = find_page(state_of(tree), top, pairs, Page.of(sort, descending, limit))
        for column, value in pairs if not len(nodes) else ():
            suggest_values(tree, column, value)
        totals = {
            header: subtree_totals(state_of(tree), nodes, column, "sum")
            for header, column in summed.items()
        }
        headers = [*shown, *unique_headers([*shown, *totals])[len(shown) :]]
        if paths:
            headers[0] = unique_headers([*headers[1:], "path"])[-1]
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
@_key_options
@click.option(
    "--repeats",
    type=click.Choice(["raise", "sum", "first"]),
    default="raise",
    help="For rows that reach one node.",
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
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        name = only_name(transaction, name, [TREE])
        lost = transaction[name].join(_table_at(table), on, **options)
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
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        name = only_name(transaction, name, [TREE])
        ids = transaction[name].add_rows(_table_at(table), **options)
    print_lines([printable(f"Added {counted(len(ids), 'node')} to {name!r}")])


@click.command()
@database_argument
@click.argument("table")
@name_option
@_key_options
@where_option
@table_file_options
@json_option
def summarize(
    database: str,
    table: str,
    name: str | None,
    on: str,
    column: str | None,
    missing: str,
    where: tuple[str, ...],
    as_json: bool,
    **options: Any,
) -> None:
    """Add up a table's numbers by the nearest node at or above each row that meets --where.

    Rows under no such node are added up in a last line, whose key is empty. With --missing ignore,
    so are those whose key no node has. TABLE may be - for standard input.

    \b
    Example:
      dyntree summarize life.db counts.tsv --on tax_id --where rank=genus
    """
    with reading_tree(database, name) as tree:
        for own, value in (pairs := conditions_of(tree, where)):
            suggest_values(tree, own, value)
        rows = joining.read_rows(_table_at(table), on, missing, {}, options)
        print_table(summing.summarize(state_of(tree), rows, on, column, missing, pairs), as_json)
