"""The `import` command."""

import csv
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from typing import Any, TypeVar

import click

import dyntree
from dyntree import planar
from dyntree._base.progress import report
from dyntree._binding.graph import STRATEGIES
from dyntree._cli.opening import database_argument, timeout_option, writing
from dyntree._cli.output import print_lines, printable, showing_progress
from dyntree._errors import naming_os_errors
from dyntree._formats.catalog import PLANAR_FORMATS, TREE_FORMATS
from dyntree._formats.common.source import Source, source_of
from dyntree._formats.planar_detection import recognise
from dyntree._structure.whole import Whole

Command = TypeVar("Command", bound=Callable[..., None])

_PLANAR_OPTIONS = {
    *("object", "layer", "tolerance", "cut_antimeridian", "repair", "labels"),
    *("strategy", "threads", "renumber"),
}


def _column(context: object, parameter: object, value: str | None) -> str | int | None:
    return int(value) if value is not None and value.isascii() and value.isdigit() else value


def _columns(context: object, parameter: object, value: str | None) -> list[Any] | None:
    listed = None if value is None else next(csv.reader([value], skipinitialspace=True), [""])
    return listed and [_column(context, parameter, one) for one in listed]


def _column_option(flag: str, meaning: str) -> Callable[[Command], Command]:
    return click.option(flag, metavar="COLUMN", callback=_column, help=meaning)


def _default_name(source: str) -> str:
    name = os.path.basename(os.path.abspath(source))
    if source == "-":
        return "tree"
    return (name if os.path.isdir(source) else name.split(".")[0]) or "tree"


def read_source(source: str, options: dict[str, Any]) -> dyntree.Tree | planar.Embedding:
    with ExitStack() as stack:
        given: Any = source
        if source == "-":
            given = Source(sys.stdin.buffer, "the input")
        elif not (
            os.path.isfile(source) or os.path.isdir(source)
        ):  # a pipe can be opened only once
            with naming_os_errors(source):
                given = stack.enter_context(open(source, "rb"))
        opened: Any = stack.enter_context(closing(source_of(given)))
        if (format := options.get("format")) in (None, "snapshot"):
            is_table = any(re.search("_columns?$|^table_name$", option) for option in options)
            is_planar = bool(
                options.keys() & _PLANAR_OPTIONS or (not is_table and recognise(opened))
            )
        else:
            is_planar = format in PLANAR_FORMATS
        return planar.read(opened, **options) if is_planar else dyntree.read(opened, **options)


def _warn_of_dropped_columns(old: Whole[Any], new: Whole[Any]) -> None:
    before, after = (
        dict.fromkeys(name for layer in one._read().layers for name in layer.table.schema.columns)
        for one in (old, new)
    )
    if dropped := [repr(name) for name in before if name not in after]:
        warnings.warn(
            f"what it replaces had columns that are now gone: {', '.join(dropped)}", stacklevel=1
        )


def _require_free(transaction: dyntree.Transaction, name: str) -> None:
    if name in transaction:
        raise click.ClickException(f"the name {name!r} is taken; use --replace or --name")


def format_option(formats: Iterable[str]) -> Callable[[Command], Command]:
    choice = click.Choice(list(formats))
    return click.option("--format", type=choice, help="By default, it is recognised.")


_TREE_OPTIONS = [
    click.option("--index", type=int, help="Which of a file's trees or graphs, from 0."),
    click.option("--internal-labels", type=click.Choice(["name", "support"]), help="In Newick."),
    _column_option("--id-column", "A table's ids, by header or by position from 0."),
    _column_option("--parent-column", "A table's parents."),
    _column_option("--path-column", "A table's paths, such as A > B > C."),
    click.option(
        "--missing-parents", type=click.Choice(["raise", "add"]), help="Add them as roots?"
    ),
    click.option("--path-separator", help="What separates the parts of a path."),
    click.option(
        "--level-columns",
        metavar="A,B,C",
        callback=_columns,
        help="A column for each level, from the top.",
    ),
    click.option(
        "--repeats",
        type=click.Choice(["first", "sum", "leaves"]),
        help="For rows that share a path.",
    ),
    _column_option("--depth-column", "Level numbers, where each row follows its parent."),
    _column_option("--indent-column", "Indented names, where each row follows its parent."),
    _column_option("--code-column", "Codes that start with their parent's, such as 111 under 11."),
    _column_option("--left-column", "The left numbers of nested sets."),
    _column_option("--right-column", "The right numbers of nested sets."),
    _column_option("--name-column", "A table's names."),
    click.option("--header/--no-header", default=None, help="Whether a table has a header."),
    click.option("--delimiter", help="What separates a table's fields."),
    click.option("--sheet", callback=_column, help="A workbook's sheet, by name or position."),
    click.option("--table-name", help="Which table of an SQLite file."),
    click.option(
        "--nesting", type=click.Choice(["children", "keys"]), help="What the nodes of JSON are."
    ),
    click.option("--children-key", help="In JSON; by default, children."),
    click.option("--root-key", help="In JSON, the key that the tree is under."),
    click.option("--encoding", help="The text's encoding, such as cp1251."),
]


def tree_options(command: Command) -> Command:
    for option in reversed(_TREE_OPTIONS):
        command = option(command)
    return command


@click.command("import")
@database_argument
@click.argument("source")
@click.option("--name", help="What to call it; by default, after the file.")
@click.option("--replace", is_flag=True, help="Replace what has that name.")
@format_option(TREE_FORMATS | PLANAR_FORMATS)
@tree_options
@click.option("--object", help="Which of a TopoJSON file's objects.")
@click.option("--layer", help="Which layer of a GeoPackage, or of a zip of shapefiles.")
@click.option("--tolerance", type=float, help="In a map, borders this close are one.")
@click.option("--repair", is_flag=True, default=None, help="Cut a mesh apart where it is pinched.")
@click.option("--cut-antimeridian/--no-cut-antimeridian", default=None, help="In a map.")
@click.option("--labels/--no-labels", default=None, help="Whether an edge list's ends are names.")
@click.option("--strategy", type=click.Choice(STRATEGIES), help="An embedding's spanning tree.")
@click.option("--threads", type=click.IntRange(1), help="For building an embedding.")
@click.option("--renumber", is_flag=True, default=None, help="Number an embedding afresh: smaller.")
@timeout_option
def import_(
    database: str,
    source: str,
    name: str | None,
    replace: bool,
    timeout: float | None,
    **options: Any,
) -> None:
    """Read a tree, a mesh, a map or a planar graph into a database.

    The database is created if need be. SOURCE may be - for standard input. If anything fails, the
    database stays as it was.

    \b
    Examples:
      dyntree import life.db ncbi.tsv --name ncbi
      dyntree import maps.db world.json --object countries
    """
    name = _default_name(source) if name is None else name
    if os.path.exists(database):  # to fail before a long read
        with dyntree.open(database, readonly=True) as db, db.read() as transaction:
            if not replace:
                _require_free(transaction, name)
    given = {option: value for option, value in options.items() if value is not None}
    with showing_progress():
        made = read_source(source, given)
        report("Storing")
        with dyntree.open(database) as db, writing(db, timeout) as transaction:
            if not replace:
                _require_free(transaction, name)
            elif name in transaction:
                with suppress(dyntree.CorruptionError):  # replacing it is how that is mended
                    _warn_of_dropped_columns(transaction[name], made)
            transaction[name] = made
    print_lines([printable(f"Imported {made._size()} as {name!r}")])
