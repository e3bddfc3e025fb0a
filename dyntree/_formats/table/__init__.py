"""Tables with a row for each node: delimited text into a grid, the grid's columns into roles, and
the roles into a tree."""

from collections.abc import Iterator

from dyntree._formats.source import Source
from dyntree._formats.table.delimited import read_delimited
from dyntree._formats.table.grid import Choices, ColumnChoice
from dyntree._formats.table.linking import tree_of_grid
from dyntree._tree.tree import Tree


def read(
    source: Source,
    *,
    id_column: ColumnChoice = None,
    parent_column: ColumnChoice = None,
    path_column: ColumnChoice = None,
    path_separator: str | None = None,
    name_column: ColumnChoice = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Iterator[Tree]:
    choices = Choices(id_column, parent_column, path_column, path_separator, name_column, header)
    yield tree_of_grid(read_delimited(source, choices, delimiter, encoding), choices)
