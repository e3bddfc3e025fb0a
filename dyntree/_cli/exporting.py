"""The `export` command."""

import sys
from collections.abc import Callable
from typing import Any

import click

import dyntree
from dyntree import planar
from dyntree._base.arrays import NONE, Int64s
from dyntree._base.progress import report
from dyntree._base.wording import printable
from dyntree._cli.lines import reading_lines
from dyntree._cli.nodes import find_node, not_found
from dyntree._cli.opening import (
    EMBEDDING,
    TREE,
    database_argument,
    name_option,
    reading_one,
    require_other_file,
)
from dyntree._cli.output import print_lines, showing_progress
from dyntree._cli.piping import NodeFinder
from dyntree._formats.catalog import PLANAR_FORMATS, TREE_FORMATS
from dyntree._structure.interface import layout_of, size_in_words

_FORMATS = [name for name, one in (TREE_FORMATS | PLANAR_FORMATS).items() if one.is_written]
_WRITERS: dict[str, Callable[..., None]] = {TREE: dyntree.write, EMBEDDING: planar.write}


def _listed_nodes(tree: dyntree.Tree, path: str) -> Int64s:
    with reading_lines(path) as lines:
        listed = {line.strip(): number for number, line in enumerate(lines, 1) if line.strip()}
    if not listed:
        raise click.ClickException(f"{path}: it lists no leaves")
    nodes = NodeFinder(tree, skip_unknown=False, by=None).known(words := list(listed))
    if (nodes == NONE).any():
        word = words[nodes.argmin()]
        raise not_found(tree, word, f"{path}, line {listed[word]}: ")
    return nodes


@click.command()
@database_argument
@click.argument("target")
@name_option
@click.option("--format", type=click.Choice(_FORMATS), help="By default, TARGET's name gives it.")
@click.option("--node", help="Only this node's subtree.")
@click.option("--leaves", metavar="FILE", help="Only these leaves, one on each line of the file.")
@click.option(
    "--annotations/--no-annotations", default=None, help="Other columns, in Newick or NEXUS."
)
@click.option("--delimiter", help="What separates a table's fields.")
@click.option("--escape-formulas/--no-escape-formulas", default=None, help="In CSV and TSV.")
@click.option("--children-key", help="In JSON.")
@click.option("--nesting", type=click.Choice(["children"]), help="In JSON, whatever was read.")
@click.option("--layer", help="Which layer of a GeoPackage; by default, after the file.")
@click.option(
    "--kind", type=click.Choice(["lines", "faces"]), help="In a GIS file: streets or blocks, say."
)
@click.option("--labels/--no-labels", default=None, help="Names in place of ids, in an edge list.")
def export(
    database: str,
    target: str,
    name: str | None,
    node: str | None,
    leaves: str | None,
    **options: Any,
) -> None:
    """Write a tree or an embedding to a file, replacing it atomically.

    TARGET may be - for standard output. The reading commands take a snapshot in place of a
    database.

    \b
    Examples:
      dyntree export life.db primates.nwk.gz --node Primates
      dyntree export life.db sample.nwk --leaves names.txt
      dyntree export life.db life.snapshot
    """
    require_other_file(database, target)
    given = {option: value for option, value in options.items() if value is not None}
    file = sys.stdout.buffer if target == "-" else target
    with (
        showing_progress(),
        reading_one(
            database, name, _WRITERS if node is None and leaves is None else [TREE]
        ) as held,
    ):
        report("Writing")
        part = held if node is None else held.extract(find_node(held, node))
        part = part if leaves is None else part.induced(_listed_nodes(part, leaves))
        _WRITERS[layout_of(part).name](part, file, **given)
        size = size_in_words(part)
    if target != "-":
        print_lines([printable(f"Exported {size} to {target}")])
