"""The file that `import` or `update` reads, and the flags that say how."""

import csv
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import Any, TypeVar

import click

import dyntree
from dyntree import planar
from dyntree._columns.kinds import Kind
from dyntree._errors import naming_os_errors
from dyntree._formats.catalog import PLANAR_FORMATS
from dyntree._formats.common.source import Source, source_of
from dyntree._formats.planar_detection import recognise

Command = TypeVar("Command", bound=Callable[..., None])

_PLANAR_OPTIONS = {
    *("object", "layer", "tolerance", "cut_antimeridian", "repair", "kind", "labels"),
    *("source_column", "target_column", "strategy", "threads", "renumber"),
}


def _column(context: object, parameter: object, value: str | None) -> str | int | None:
    return int(value) if value is not None and value.isascii() and value.isdigit() else value


def _columns(context: object, parameter: object, value: str | None) -> list[Any] | None:
    listed = None if value is None else next(csv.reader([value], skipinitialspace=True), [""])
    return listed and [_column(context, parameter, one) for one in listed]


def _column_types(context: object, parameter: object, given: tuple[str, ...]) -> Any:
    pairs = [re.fullmatch(r"(?s)(.*?)=([^=]*(?:tz=.*)?)", one) for one in given]
    if not all(pairs):
        raise click.BadParameter("it takes a column and its type, as in price='decimal(12, 2)'")
    return {_column(context, parameter, pair[1]): pair[2] for pair in pairs if pair} or None


def _column_option(flag: str, meaning: str) -> Callable[[Command], Command]:
    return click.option(flag, metavar="COLUMN", callback=_column, help=meaning)


def end_options(command: Command) -> Command:
    first = _column_option("--source-column", "In an edge list, the first ends of the edges.")
    return first(_column_option("--target-column", "Their second ends.")(command))


def read_source(
    source: str, options: dict[str, Any], known_types: dict[str, Kind] | None = None
) -> dyntree.Tree | planar.Embedding:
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
        opened.known_types = known_types or {}
        if (format := options.get("format")) in (None, "snapshot"):
            is_table = any(
                re.search("_columns?$|^(table_name|column_types)$", option) for option in options
            )
            is_planar = bool(
                options.keys() & _PLANAR_OPTIONS or (not is_table and recognise(opened))
            )
        else:
            is_planar = format in PLANAR_FORMATS
        return planar.read(opened, **options) if is_planar else dyntree.read(opened, **options)


def format_option(formats: Iterable[str]) -> Callable[[Command], Command]:
    choice = click.Choice(list(formats))
    return click.option("--format", type=choice, help="By default, it is recognised.")


_TABLE_FILE_OPTIONS = [
    click.option(
        "--column-types",
        metavar="COLUMN=TYPE",
        multiple=True,
        callback=_column_types,
        help="A column's type, or the format of its dates. Give it once for each column.",
    ),
    click.option("--delimiter", help="What separates a table's fields."),
    click.option("--sheet", callback=_column, help="A workbook's sheet, by name or position."),
    click.option("--table-name", help="Which table of an SQLite file."),
    click.option("--encoding", help="The text's encoding, such as cp1251."),
]
_LINK_OPTIONS = [
    _column_option("--id-column", "A table's ids, by header or by position from 0."),
    _column_option("--parent-column", "A table's parents."),
    _column_option("--name-column", "A table's names."),
]
_TREE_OPTIONS = [
    click.option("--index", type=int, help="Which of a file's trees or graphs, from 0."),
    click.option("--internal-labels", type=click.Choice(["name", "support"]), help="In Newick."),
    *_LINK_OPTIONS,
    _column_option("--children-column", "A table's lists of the ids of each row's children."),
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
        type=click.Choice(["raise", "sum", "leaves", "first"]),
        help="For rows that share a path.",
    ),
    click.option("--blanks", type=click.Choice(["above", "skip"]), help="What blank levels mean."),
    _column_option("--depth-column", "Level numbers, where each row follows its parent."),
    _column_option("--indent-column", "Indented names, where each row follows its parent."),
    _column_option("--code-column", "Codes that start with their parent's, such as 111 under 11."),
    _column_option("--left-column", "The left numbers of nested sets."),
    _column_option("--right-column", "The right numbers of nested sets."),
    click.option("--header/--no-header", default=None, help="Whether a table has a header."),
    click.option("--footer-rows", type=click.IntRange(0), help="How many last rows are no nodes."),
    *_TABLE_FILE_OPTIONS,
    click.option(
        "--nesting",
        type=click.Choice(["children", "keys", "objects", "links"]),
        help="What the nodes of JSON are.",
    ),
    click.option("--children-key", help="In JSON; by default, children."),
    click.option("--root-key", help="In JSON, the key that the tree is under."),
    click.option("--details/--no-details", default=None, help="All the fields of a taxdump."),
    click.option(
        "--allow-incomplete",
        is_flag=True,
        default=None,
        help="A taxdump whose files differ in their taxa.",
    ),
]


def _with_options(options: list[Any], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def tree_options(command: Command) -> Command:
    return _with_options(_TREE_OPTIONS, command)


def link_options(command: Command) -> Command:
    return _with_options(_LINK_OPTIONS, command)


def table_file_options(command: Command) -> Command:
    return _with_options(_TABLE_FILE_OPTIONS, command)
