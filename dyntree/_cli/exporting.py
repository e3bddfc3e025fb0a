"""The `export` command."""

import sys
from typing import Any

import click

import dyntree
from dyntree._cli.nodes import find_node
from dyntree._cli.opening import database_argument, name_option, reading_tree, require_other_file
from dyntree._cli.output import counted, print_lines, printable, showing_progress
from dyntree._formats import FORMATS
from dyntree._progress import report


@click.command()
@database_argument
@click.argument("target")
@name_option
@click.option(
    "--format",
    type=click.Choice([format for format in FORMATS if format != "directory"]),
    help="By default, TARGET's name gives it.",
)
@click.option("--node", help="Only this node's subtree.")
@click.option("--annotations/--no-annotations", default=None, help="Other columns, in Newick.")
@click.option("--delimiter", help="What separates a table's fields.")
@click.option("--escape-formulas/--no-escape-formulas", default=None, help="In CSV and TSV.")
@click.option("--children-key", help="In JSON.")
def export(database: str, target: str, name: str | None, node: str | None, **options: Any) -> None:
    """Write a tree to a file, replacing it atomically.

    TARGET may be - for standard output. The reading commands take a snapshot in place of a
    database.

    \b
    Examples:
      dyntree export life.db primates.nwk.gz --node Primates
      dyntree export life.db life.snapshot
    """
    require_other_file(database, target)
    given = {option: value for option, value in options.items() if value is not None}
    with showing_progress(), reading_tree(database, name) as whole:
        report("Writing")
        tree = whole if node is None else whole.extract(find_node(whole, node))
        dyntree.write(tree, sys.stdout.buffer if target == "-" else target, **given)
        count = len(tree)
    if target != "-":
        print_lines([printable(f"Exported {counted(count, 'node')} to {target}")])
