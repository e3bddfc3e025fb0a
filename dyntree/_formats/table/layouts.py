"""Which layout a table has. It is guessed only where the table leaves no doubt."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import pyarrow.compute as pc

from dyntree._base.arrays import NONE
from dyntree._base.wording import option
from dyntree._columns.arrow import to_numpy
from dyntree._errors import FormatError, RefusedFileError
from dyntree._formats.common.suggestions import TRIAL_ROWS, Options
from dyntree._formats.table.choices import LEVEL_HEADERS, Choices, is_path_header, plain
from dyntree._formats.table.codes import Codes
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.keys import first_repeat, keys_in
from dyntree._formats.table.layout import TableLayout
from dyntree._formats.table.links import ChildLists, ParentIds
from dyntree._formats.table.orders import Depths, Indents, NestedSets
from dyntree._formats.table.paths import Levels, Paths, split_off_ids

# In the order in which they are asked whether they are certain.
_ALL = ParentIds(), ChildLists(), Paths(), Indents(), NestedSets(), Depths(), Levels(), Codes()
LAYOUTS: dict[str | None, TableLayout] = {layout.option: layout for layout in _ALL}
# Levels come last, since any columns that narrow down resemble them.
_BY_LIKELIHOOD = """indent_column parent_column children_column path_column left_column code_column
    depth_column level_columns"""
_LOOSE_OPTIONS = {"level_columns", "missing_parents"}  # with which many a faulty table links up
_MOST_CANDIDATES = 4
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_WIDTH = 3, 8, 30


def _has_rival(grid: CellGrid, guess: Options) -> bool:
    """Says whether levels fit as well as codes do, or level numbers gainsay the paths."""
    if "code_column" in guess:
        runs = (one["level_columns"] for one in Levels().likely(grid) if one)
        return any(max(run) < guess["code_column"] for run in runs)
    if "path_column" not in guess or not (rival := Depths().certain(grid, Choices())):
        return False
    paths = pc.utf8_trim(grid.start_of(guess["path_column"]), guess["path_separator"])
    lengths = to_numpy(pc.count_substring(paths, guess["path_separator"]), 0)
    parents = Depths().link(grid, Choices(**rival)).parents[: len(lengths)]
    return bool(((lengths != lengths[parents] + 1) & (parents != NONE)).any())


def guess_layout(grid: CellGrid, choices: Choices) -> Choices | None:
    """Returns the choices in full, with each column as a position."""
    choices = split_off_ids(grid, choices)
    found: Options = {name: grid.find(one, name) for name, one in choices.single_columns.items()}
    if choices.level_columns:
        found["level_columns"] = [grid.find(one, "level_columns") for one in choices.level_columns]
    choices = replace(choices, **found)
    if choices.layout not in (None, "parent_column", "children_column", "path_column"):
        return choices
    layouts = [LAYOUTS[choices.layout]] if choices.layout else _ALL
    guess = next(filter(None, (layout.certain(grid, choices) for layout in layouts)), None)
    if guess is None or (choices.layout is None and _has_rival(grid, guess)):
        return None
    return replace(choices, **(guess | found))


def _by_header(grid: CellGrid, value: Any) -> Any:
    if isinstance(value, list):
        return [_by_header(grid, one) for one in value]
    is_named = type(value) is int and not grid.is_unnamed(value)
    return grid.headers[value] if is_named and not grid.headers[value].isdigit() else value


def fitting_options(grid: CellGrid) -> Iterator[Options]:
    """Yields the options with which all the rows link up, the likeliest first."""
    if grid.delimiter in (";", "|") and all(map(grid.is_unnamed, range(len(grid.columns)))):
        tops = grid.columns[0].sample.to_pylist()
        if 2 * len(set(tops)) <= len(tops):
            yield {"path_separator": grid.delimiter}
            return
    names = _BY_LIKELIHOOD.split()
    if (codes := Codes().certain(grid, Choices())) and _has_rival(grid, codes):
        names.insert(0, names.pop())
    likely = chain.from_iterable(LAYOUTS[name].likely(grid) for name in names)
    used, seen = set[object](), list[Options]()
    for options in filter(None, chain([Depths().certain(grid, Choices())], likely)):
        is_used = used.intersection(options.get("level_columns", [options.get("code_column")]))
        if is_used or options in seen:
            continue
        seen.append(options)
        used.update(Choices(**options).columns)
        yield {name: _by_header(grid, value) for name, value in options.items()}


def _first_rows(grid: CellGrid) -> str:
    columns = [one.sample[:_SHOWN_ROWS].to_pylist() for one in grid.columns[:_SHOWN_COLUMNS]]
    rows = (
        [("" if cell is None else str(cell))[:_SHOWN_WIDTH] for cell in row]
        for row in zip(*columns, strict=True)
    )
    return ", ".join(map(repr, rows))


def _fault_of_depths(grid: CellGrid) -> str:
    """Returns why a column with the usual header for depths was not taken for that."""
    if (column := grid.with_header(*LEVEL_HEADERS)) is not None:
        try:
            Depths().link(grid, Choices(depth_column=column))
        except FormatError as error:
            fault = str(error).removeprefix(f"{grid.source.name}, ")
            return f"; {grid.headers[column]!r} does not hold depths ({fault})"
    return ""


def _refusal(grid: CellGrid, choices: Choices) -> FormatError:
    headers = [plain(header) for header in grid.headers]
    if all(any(word in header for header in headers) for word in ("ancestor", "descendant")):
        return grid.source.error(
            "it is a closure table, with a row for each ancestor of each node; import just the "
            "rows whose distance is 1, with the descendant as the id and the ancestor as the parent"
        )
    fitting = (one for one in fitting_options(grid) if choices.layout in (None, *one))
    candidates = list(islice(fitting, _MOST_CANDIDATES))
    rows = f"; the first rows are {_first_rows(grid)}" if len(grid) else ""
    cause = f"it is unclear how the rows link up{_fault_of_depths(grid)} ({grid.listed}{rows})"
    if headers[:2] == ["source", "target"]:
        cause += f"; a planar graph needs {option('format', 'edge_list')}"
    if not candidates and (choices.wants_paths or any(map(is_path_header, grid.headers))):
        cause += f"; set {option('path_column')} and {option('path_separator')}"
    elif not candidates:
        others = ", ".join(option(layout.option) for layout in _ALL[1:])
        cause += f"; set {option('id_column')} and {option('parent_column')}, or one of {others}"
    return grid.source.error(cause, None, candidates)


@contextmanager
def offering_others(grid: CellGrid, choices: Choices) -> Iterator[None]:
    """Where a layout that was guessed does not link a small table, it proposes those that do."""
    is_open = choices.layout is None and len(grid) <= TRIAL_ROWS
    intact = replace(grid, columns=list(grid.columns)) if is_open else None
    try:
        yield
    except RefusedFileError as error:
        if intact is not None and not error.candidates:
            others = (one for one in fitting_options(intact) if not one.keys() & _LOOSE_OPTIONS)
            error.candidates = list(islice(others, _MOST_CANDIDATES))
        raise


def _likely_ids(grid: CellGrid) -> int | None:
    if (at := grid.with_header("id", "taxid")) is None:
        return None
    ids = keys_in(grid, at)
    return None if ids.null_count or first_repeat(grid, ids) else at


def find_layout(grid: CellGrid, choices: Choices) -> Choices:
    if (full := guess_layout(grid, choices)) is None:
        raise _refusal(grid, choices)
    if full.id_column is None and full.layout in ("depth_column", "indent_column", "left_column"):
        return replace(full, id_column=_likely_ids(grid))
    return full
