"""The format "table": delimited text, Parquet, a workbook or SQLite."""

from collections.abc import Iterator

from dyntree._base.wording import option
from dyntree._formats.common.signatures import is_parquet, is_sqlite
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._formats.common.target import Target
from dyntree._formats.table.assembling import tree_of_grid
from dyntree._formats.table.choices import Choices, taking_choices
from dyntree._formats.table.delimited import checked_delimiter, read_delimited
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.workbook_writing import write_sheet
from dyntree._formats.table.workbooks import read_sheet
from dyntree._formats.table.writing import arrow_tables, delimited_text
from dyntree._tree.tree import Tree, TreeQueries


def read_grid(
    source: Source,
    choices: Choices,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    table_name: str | None = None,
) -> CellGrid:
    if is_sqlite(source.head):
        from dyntree._formats.table.sqlite import read_sqlite  # some Pythons lack the module

        return read_sqlite(source, choices, table_name)
    if table_name is not None:
        raise source.error(f"{option('table_name')} is for SQLite files, and this is none")
    if is_parquet(source.head):
        from dyntree._formats.table.parquet import read_parquet  # which is slow to import

        return read_parquet(source)
    if source.head.startswith(ZIP_MAGIC):
        return read_sheet(source, choices, sheet)
    return read_delimited(source, choices, delimiter, encoding)


@taking_choices
def read(
    source: Source,
    choices: Choices,
    *,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    table_name: str | None = None,
) -> Iterator[Tree]:
    yield tree_of_grid(read_grid(source, choices, delimiter, encoding, sheet, table_name), choices)


def write(
    tree: TreeQueries, target: Target, *, delimiter: str | None = None, escape_formulas: bool = True
) -> None:
    if target.extension == ".xlsx":
        write_sheet(tree, target)
    elif target.extension == ".parquet":
        from dyntree._formats.table.parquet import write_parquet

        write_parquet(arrow_tables(tree, target), target)
    else:
        delimiter = checked_delimiter(
            delimiter or ("\t" if target.extension in (".tsv", ".tab") else ",")
        )
        target.write(delimited_text(arrow_tables(tree, target), delimiter, escape_formulas))
