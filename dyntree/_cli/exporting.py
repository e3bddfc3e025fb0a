"""The `export` command."""

import click

from dyntree._cli.opening import database_argument, name_option, reading_tree, require_other_file
from dyntree._cli.output import counted, print_lines, printable, showing_progress
from dyntree._progress import report
from dyntree._tree.snapshot import Snapshot


@click.command()
@database_argument
@click.argument("target")
@name_option
@click.option("--format", type=click.Choice(["snapshot"]), default="snapshot", show_default=True)
def export(database: str, target: str, name: str | None, format: str) -> None:
    """Write a tree to a file, replacing it atomically.

    The reading commands take a snapshot in place of a database.

    \b
    Example:
      dyntree export life.db life.snapshot
    """
    require_other_file(database, target)
    with showing_progress(), reading_tree(database, name) as tree:
        report("Writing")
        (tree if isinstance(tree, Snapshot) else tree.snapshot()).save(target)
        count = len(tree)
    print_lines([printable(f"Exported {counted(count, 'node')} to {target}")])
