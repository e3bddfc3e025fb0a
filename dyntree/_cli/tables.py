"""The `summarize`, `join` and `add` commands, which take tables."""

import warnings
from collections.abc import Callable
from typing import Any

import click

from dyntree._base.wording import counted, first_few, printable
from dyntree._cli.conditions import conditions_of, where_option
from dyntree._cli.lines import source_at
from dyntree._cli.nodes import suggest_values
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
from dyntree._cli.output import json_option, print_lines, print_table
from dyntree._cli.sources import link_options, table_file_options
from dyntree._structure.interface import state_of
from dyntree._tree import joining, summing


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
    return source_at(path) if path == "-" else path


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

    A parent is a key in the tree or in the table, or a name in the tree. TABLE may be - for
    standard input. If anything fails, the database stays as it was.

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
