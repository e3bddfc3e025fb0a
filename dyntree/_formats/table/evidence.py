"""Whether a table's cells bear out a layout so well that it can be no accident.

Each function gives the options for it, or None. A column of None is one that the table lacks.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._columns.arrow import ArrowArray, is_text, to_numpy
from dyntree._formats.table.cells import SAMPLE, all_match, any_contains, as_integers, trimmed
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.keys import keys_of
from dyntree._formats.table.layouts import try_linking
from dyntree._formats.table.links import is_root_mark
from dyntree._formats.table.paths import split_paths

Options = dict[str, Any] | None

_FEW_ROWS, _SMALL_NUMBERS = 8, 1000
_NUMBER_OR_DATE = r"[-+0-9.,:/eET ]*"


def _start(grid: CellGrid, column: int) -> ArrowArray:
    return trimmed(grid.columns[column].sample[:SAMPLE])


def _parents(grid: CellGrid, options: dict[str, Any]) -> Int64s | None:
    """If the options give a forest in which at least half of the nodes have a parent."""
    linked = try_linking(grid, Choices(**options))
    if linked is None or 2 * np.count_nonzero(linked.parents != NONE) < max(len(linked.parents), 1):
        return None
    return (
        linked.parents if len(parens_of_parents(linked.parents)[1]) == len(linked.parents) else None
    )


def links(grid: CellGrid, ids: int, parents: int) -> Options:
    """Counts and flags are among small ids by accident, so numbers must look like parents too."""
    own = _start(grid, ids)
    if ids == parents or own.null_count or len(pc.unique(own)) < len(own):
        return None
    options, cells = (
        {"id_column": ids, "parent_column": parents},
        grid.columns[parents].map(trimmed),
    )
    marked = sum(
        cells.each(lambda some: some.null_count + (pc.sum(is_root_mark(some)).as_py() or 0))
    )
    if not marked or (found := _parents(grid, options)) is None:
        return None
    count, inner = len(found), distinct(found[found != NONE])
    if count - len(found[found != NONE]) != marked or 3 * marked > count + 1:
        return None
    if as_integers(own) is None or count < _FEW_ROWS:
        return options
    ranks = to_numpy(pc.rank(keys_of(grid.columns[ids], False)))
    is_spread = 4 * int(ranks[inner].max()) >= count or int(ranks[inner].max()) > _SMALL_NUMBERS
    return options if is_spread and 5 * len(inner) <= 4 * count else None


def edges(grid: CellGrid, ids: int, parents: int) -> Options:
    """Names, of which the one root has no row."""
    own = _start(grid, ids)
    if ids == parents or all_match(own, _NUMBER_OR_DATE) or len(pc.unique(own)) < len(own):
        return None
    found = _parents(
        grid, options := {"id_column": ids, "parent_column": parents, "missing_parents": "add"}
    )
    if (
        found is None
        or len(found) != len(grid) + 1
        or not ((found >= 0) & (found < len(grid))).any()
    ):
        return None
    return options


def paths(grid: CellGrid, column: int, separator: str) -> Options:
    """Rows must share the starts of their paths. Dates and addresses of web pages are no paths."""
    cells = _start(grid, column).drop_null()
    if all_match(cells, _NUMBER_OR_DATE) or any_contains(cells, "://"):
        return None
    if 2 * (pc.sum(pc.match_substring(cells, separator)).as_py() or 0) < len(cells):
        return None
    tops = pc.list_element(split_paths(pc.utf8_ltrim(cells, separator), separator), 0)
    options = {"path_column": column, "path_separator": separator}
    return (
        options
        if 2 * len(pc.unique(tops)) <= len(cells) and _parents(grid, options) is not None
        else None
    )


def _decides(lower: ArrowArray, upper: ArrowArray) -> bool:
    """Whether nine in ten of a column's values go with just one of another's, which has fewer."""
    pairs = (
        pa.table([lower, upper], ["lower", "upper"])
        .drop_null()
        .group_by(["lower", "upper"], use_threads=False)
        .aggregate([])
    )
    count = len(pc.unique(pairs["lower"]))
    return 0 < len(pc.unique(pairs["upper"])) <= count and 10 * pairs.num_rows <= 11 * count


def levels(grid: CellGrid) -> Options:
    """The longest run of neighbouring columns of names, each within the one before."""
    runs: list[list[int]] = []
    for at in range(len(grid.columns)):
        cells = _start(grid, at)
        if not is_text(grid.columns[at].sample) or all_match(cells, _NUMBER_OR_DATE):
            continue
        if runs and runs[-1][-1] == at - 1 and _decides(cells, _start(grid, at - 1)):
            runs[-1].append(at)
        elif 3 * len(pc.unique(cells)) <= 2 * len(cells):
            runs.append([at])
    options = {"level_columns": max(runs, key=len, default=[])}
    return (
        options
        if len(options["level_columns"]) > 1 and _parents(grid, options) is not None
        else None
    )


def depths(grid: CellGrid, column: int | None, *, is_named_so: bool = True) -> Options:
    """Rows that are sorted by level step as depths do too, but do not say who is under whom."""
    if column is None or not all_match(start := _start(grid, column), r"\.*[0-9]+(\.0)?"):
        return None
    if start[:1].to_pylist() not in (["0"], ["1"], [".1"], ["00"], ["01"], ["0.0"], ["1.0"]):
        return None
    if (parents := _parents(grid, options := {"depth_column": column})) is None:
        return None
    is_first_child = parents == np.arange(len(parents)) - 1
    is_sorted = (np.diff(parents) >= 0).all()
    is_doubtful = is_sorted and not is_first_child[: int(parents[-1]) + 1].all()
    if not is_named_so:  # then it might be a count of rows, or a flag
        has_grandchild = (parents[parents[parents != NONE]] != NONE).any()
        is_doubtful |= not has_grandchild or 3 * np.count_nonzero(np.diff(parents) <= 0) < len(
            parents
        )
        is_doubtful |= np.count_nonzero(parents == NONE) > 1 + len(parents) // 10
    return None if is_doubtful else options


def indents(grid: CellGrid, column: int) -> Options:
    cells = grid.columns[column].sample[:SAMPLE]
    if (
        not is_text(cells)
        or all_match(trimmed(cells), _NUMBER_OR_DATE)
        or any_contains(cells[:1], r"^[\s\pZ]")
    ):
        return None
    options = {"indent_column": column}
    return (
        options
        if any_contains(cells, r"^([\s\pZ]{2}|\t)") and _parents(grid, options) is not None
        else None
    )


def nested_sets(grid: CellGrid, left: int | None, right: int | None) -> Options:
    if left is None or right is None or left == right:
        return None
    if not all(all_match(_start(grid, at), "[0-9]+") for at in (left, right)):
        return None
    options = {"left_column": left, "right_column": right}
    return options if _parents(grid, options) is not None else None


def codes(grid: CellGrid, column: int) -> Options:
    """Each code must come after its parent. Numbers that only count, as n1 to n99, are none."""
    start = _start(grid, column)
    if start.null_count or not any_contains(start, "[0-9]"):
        return None
    numbers = as_integers(pc.replace_substring_regex(start, "^[^0-9]*", ""))
    if numbers is not None and np.ptp(to_numpy(numbers).astype(float)) < 20 * len(start):
        return None
    parents = _parents(grid, options := {"code_column": column})
    return options if parents is not None and (parents < np.arange(len(parents))).all() else None
