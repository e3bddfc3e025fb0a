"""What to say of a table whose layout is not plain: what it is, or the options that fit it."""

from collections.abc import Iterator
from itertools import islice, pairwise, permutations, product
from typing import Any

from dyntree._errors import FormatError
from dyntree._formats.table import evidence
from dyntree._formats.table.choices import LEVEL_HEADERS, is_id_header, is_path_header, plain
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.orders import link_by_depths
from dyntree._formats.table.paths import PATH_SEPARATORS

_MOST_COLUMNS = 24
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_WIDTH = 3, 8, 30
_ALL_WAYS = (
    "set id_column= and parent_column=, or one of path_column=, path_separator=, level_columns=, "
    "depth_column=, indent_column=, code_column= and left_column="
)


def _fitting(grid: CellGrid) -> Iterator[evidence.Options]:
    columns = range(min(len(grid.columns), _MOST_COLUMNS))
    yield from (evidence.indents(grid, at) for at in columns)
    for parents in columns:
        found = list(filter(None, (evidence.links(grid, ids, parents) for ids in columns)))
        named = [one for one in found if is_id_header(grid.headers[one["id_column"]])]
        yield from named or (found if len(found) == 1 else [])
    yield from (evidence.edges(grid, *pair) for pair in permutations(columns[:4], 2))
    yield from (evidence.paths(grid, *pair) for pair in product(columns, PATH_SEPARATORS))
    yield from (evidence.nested_sets(grid, *pair) for pair in pairwise(columns))
    yield from (evidence.codes(grid, at) for at in columns)
    yield from (evidence.depths(grid, at, is_named_so=False) for at in columns if len(grid) > 9)
    if len(grid.columns) <= _MOST_COLUMNS:
        yield evidence.levels(grid)


def _spelt(grid: CellGrid, options: dict[str, Any]) -> str:
    def shown(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(shown, value))
        return (
            grid.headers[value] if isinstance(value, int) and not grid.is_unnamed(value) else value
        )

    return " with ".join(f"{option}={shown(value)!r}" for option, value in options.items())


def fitting_options(grid: CellGrid) -> list[str]:
    """Each has been tried on all the rows."""
    if grid.delimiter in (";", "|") and all(map(grid.is_unnamed, range(len(grid.columns)))):
        tops = grid.columns[0].sample.to_pylist()
        if 2 * len(set(tops)) <= len(tops):
            return [f"path_separator={grid.delimiter!r}"]
    return [_spelt(grid, options) for options in islice(filter(None, _fitting(grid)), 3)]


def _first_rows(grid: CellGrid) -> str:
    columns = [one.sample[:_SHOWN_ROWS].to_pylist() for one in grid.columns[:_SHOWN_COLUMNS]]
    rows = (
        [("" if cell is None else str(cell))[:_SHOWN_WIDTH] for cell in row]
        for row in zip(*columns, strict=True)
    )
    return ", ".join(map(repr, rows))


def _fault_of_levels(grid: CellGrid) -> str:
    """Why a column with the usual header for depths was not taken for that."""
    if (column := grid.with_header(*LEVEL_HEADERS)) is None:
        return ""
    try:
        link_by_depths(grid, column)
    except FormatError as error:
        fault = str(error).removeprefix(f"{grid.source.name}, ")
        return f"; {grid.headers[column]!r} does not hold depths ({fault})"
    return ""


def refusal(grid: CellGrid) -> str:
    headers = [plain(header) for header in grid.headers]
    if all(any(word in header for header in headers) for word in ("ancestor", "descendant")):
        return (
            "it is a closure table, with a row for each ancestor of each node; import just the "
            "rows whose distance is 1, with the descendant as the id and the ancestor as the parent"
        )
    fitting = fitting_options(grid)
    advice = f"what fits this file is {', or else '.join(fitting)}" if fitting else _ALL_WAYS
    for header in [] if fitting else list(filter(is_path_header, grid.headers))[:1]:
        advice = f"nothing shows what separates the parts of {header!r}, so set path_separator="
    advice += "; a planar graph needs format=edge_list" * (grid.headers[:2] == ["source", "target"])
    rows = f"; the first rows are {_first_rows(grid)}" if len(grid) else ""
    cause = f"it is unclear how the rows link up{_fault_of_levels(grid)}"
    return f"{cause}; {advice} ({grid.listed}{rows})"
