"""The `import` command."""

import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

import dyntree
from dyntree._cli.opening import database_argument
from dyntree._cli.output import counted, print_lines, printable, showing_progress
from dyntree._formats import FORMATS
from dyntree._progress import report

Command = TypeVar("Command", bound=Callable[..., None])


def _column(context: object, parameter: object, value: str | None) -> str | int | None:
    return int(value) if value is not None and value.isascii() and value.isdigit() else value


def _column_option(flag: str, meaning: str) -> Callable[[Command], Command]:
    return click.option(flag, metavar="COLUMN", callback=_column, help=meaning)


def _default_name(source: str) -> str:
    name = os.path.basename(os.path.abspath(source))
    if source == "-":
        return "tree"
    return (name if os.path.isdir(source) else name.split(".")[0]) or "tree"


def _require_free(transaction: dyntree.Transaction, name: str) -> None:
    if name in transaction:
        raise click.ClickException(f"there is already a tree {name!r}; use --replace or --name")


@click.command("import")
@database_argument
@click.argument("source")
@click.option("--name", help="What to call the tree; by default, after the file.")
@click.option("--replace", is_flag=True, help="Replace a tree of that name.")
@click.option("--format", type=click.Choice(FORMATS), help="By default, it is recognised.")
@click.option("--index", type=int, help="Which of a file's trees, from 0.")
@click.option("--internal-labels", type=click.Choice(["name", "support"]), help="In Newick.")
@_column_option("--id-column", "A table's ids, by header or by position from 0.")
@_column_option("--parent-column", "A table's parents.")
@_column_option("--path-column", "A table's paths, such as A > B > C.")
@click.option("--missing-parents", type=click.Choice(["raise", "add"]), help="Add them as roots?")
@click.option("--path-separator", help="What separates the parts of a path.")
@_column_option("--name-column", "A table's names.")
@click.option("--header/--no-header", default=None, help="Whether a table has a header.")
@click.option("--delimiter", help="What separates a table's fields.")
@click.option("--sheet", callback=_column, help="A workbook's sheet, by name or position.")
@click.option("--children-key", help="In JSON; by default, children.")
@click.option("--root-key", help="In JSON, the key that the tree is under.")
@click.option("--encoding", help="The text's encoding, such as cp1251.")
def import_(database: str, source: str, name: str | None, replace: bool, **options: Any) -> None:
    """Read a tree from a file or folder into a database.

    The database is created if need be. SOURCE may be - for standard input. If anything fails, the
    database stays as it was.

    \b
    Example:
      dyntree import life.db ncbi.tsv --name ncbi
    """
    name = _default_name(source) if name is None else name
    if os.path.exists(database):  # to fail before a long read
        with dyntree.open(database, readonly=True) as db, db.read() as transaction:
            if not replace:
                _require_free(transaction, name)
    given = {option: value for option, value in options.items() if value is not None}
    with showing_progress():
        tree = dyntree.read(sys.stdin.buffer if source == "-" else source, **given)
        report("Storing")
        with dyntree.open(database) as db, db.write() as transaction:
            if not replace:
                _require_free(transaction, name)
            transaction[name] = tree
    print_lines([printable(f"Imported {counted(len(tree), 'node')} as {name!r}")])
