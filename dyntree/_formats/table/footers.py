"""Rows that are no nodes: totals, which would double every sum, and notes under a table."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Bools
from dyntree._base.wording import first_few
from dyntree._columns.arrow import is_text, present_in, to_numpy
from dyntree._formats.common.spelling import holds_numbers
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import as_words, matches, share_containing, trimmed
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.heading import is_note
from dyntree._formats.table.layouts import LAYOUTS, find_layout, guess_layout
from dyntree._formats.table.numbers import Notation, numbers_in

_MOST_ROWS, _SHOWN = 8, 3
_TOTAL = re.compile(
    r"(?i)\W*(.* (sub)?totals?|(sub-?)?totals?( .*)?|sum|summe|gesamt\w*|totaal)\W*"
)
_SUBTOTAL = r"(?i)^(?:(?P<before>.*) )?(?:sub-?)?total(?: (?P<after>.*))?$"
_ALL_ROWS = {"footer_rows": 0}


def _last_rows(grid: CellGrid) -> dict[int, list[str]]:
    """Returns the cells that are filled, for each of the last rows but the first."""
    rows = np.arange(max(len(grid) - _MOST_ROWS, 1), len(grid))
    columns = (trimmed(column.last(len(rows))).to_pylist() for column in grid.columns)
    cells = (list(filter(None, row)) for row in zip(*columns, strict=True))
    return dict(zip(rows.tolist(), cells, strict=True))


def _is_lone_sentence(grid: CellGrid, row: int, cells: list[str]) -> bool:
    """Says whether a row has only some words, in a first column whose cells have no spaces."""
    if len(cells) != 1 or " " not in cells[0] or grid.columns[0].item(row) is None:
        return False
    return share_containing(grid.start_of(0)[:row], " ") == 0


def _suspects(grid: CellGrid) -> dict[int, list[str]]:
    """Returns the last rows that read as totals or as notes."""
    found = {}
    for row, cells in reversed(_last_rows(grid).items()):
        words = [cell for cell in cells if re.search(r"[^\W\d]", cell)]
        is_total = 0 < len(words) < min(len(cells), 3) and _TOTAL.fullmatch(words[0])
        is_remark = len(cells) == 1 and (is_note(cells[0]) or _is_lone_sentence(grid, row, cells))
        if not (is_total or is_remark):
            break
        found[row] = cells
    return found


def _amounts(grid: CellGrid, choices: Choices, is_used: Bools) -> list[Array]:
    """Returns the columns of numbers that do not link the rows."""
    amounts, mark = [], "," if grid.delimiter == ";" else "."
    for at, column in enumerate(grid.columns):
        cells: Spool | str = column
        if is_text(column.sample) and at not in choices.columns:
            text = trimmed(column.whole())
            is_kept = pc.and_(pa.array(is_used), matches(text, r".*[0-9].*"))
            cells = numbers_in(Spool.of(pc.if_else(is_kept, text, None)), Notation(mark, True))
        if at not in choices.columns and isinstance(cells, Spool) and holds_numbers(cells.sample):
            amounts.append(to_numpy(cells.whole().cast(pa.float64(), safe=False), np.nan))
    return amounts


def _adds_up(amounts: list[Array], row: int, counted: list[Bools]) -> bool:
    """Says whether one of a row's numbers is the sum of some counted rows that end above it."""
    for numbers in amounts:
        for is_counted in counted:
            sums = np.nancumsum(numbers[:row][is_counted[:row]][::-1])
            if numbers[row] and np.isclose(sums, numbers[row], rtol=1e-9, atol=0.011).any():
                return True
    return False


def _footer(grid: CellGrid, choices: Choices) -> list[int]:
    if not (suspects := _suspects(grid)):
        return []
    body = grid.only(np.arange(len(grid) - len(suspects)))
    full = guess_layout(body, choices) or guess_layout(grid, choices) or find_layout(body, choices)
    layout, is_counted = LAYOUTS[full.layout], np.ones(len(grid), bool)
    if (linked := layout.try_linking(grid, full)) is not None:
        rows = np.arange(len(linked.parents)) if linked.rows is None else linked.rows
        nodes = np.flatnonzero(linked.parents != NONE)
        placed = rows[np.append(nodes, linked.parents[nodes])]
        last = placed[placed < len(grid)].max(initial=0)
        suspects = {row: cells for row, cells in suspects.items() if row > last}
    is_counted[list(suspects)] = False
    is_total = np.zeros(len(grid), bool)
    is_total[[row for row, cells in suspects.items() if len(cells) > 1]] = True
    counted = [is_counted, *_tops_and_leaves(layout.try_linking(body, full), len(grid))]
    amounts = _amounts(grid, full, is_counted | is_total) if is_total.any() else []
    ways = {"footer_rows": len(suspects)}, _ALL_ROWS
    for row, cells in suspects.items():
        if is_total[row] and not _adds_up(amounts, row, counted):
            raise grid.error(
                row, "it looks like a total, but is not the sum of the rows above", *ways
            )
        if not is_total[row] and not is_note(cells[0]):
            if full.layout in ("level_columns", "path_column", "indent_column"):
                return [later for later in suspects if later > row]
            raise grid.error(
                row, f"{cells[0][:60]!r} looks like a note, and not like a node", *ways
            )
    return list(suspects)


def _tops_and_leaves(linked: Any, count: int) -> list[Bools]:
    """Returns the rows of the roots and those of the leaves, since inner nodes may hold sums."""
    if linked is None:
        return []
    nodes, masks = np.arange(len(linked.parents)), []
    rows = nodes if linked.rows is None else linked.rows
    for is_chosen in linked.parents == NONE, ~np.isin(nodes, linked.parents):
        masks.append(np.isin(np.arange(count), rows[is_chosen]))
    return masks


def _subtotals(grid: CellGrid, choices: Any) -> list[int]:
    """Returns a pivot table's rows such as "Europe Total", each of which follows its group."""
    suspects, columns = dict[int, tuple[int, str]](), choices.level_columns
    for depth, at in enumerate(columns):
        cells = as_words(grid.columns[at].whole())
        is_filled = present_in(cells)
        suspects = {row: found for row, found in suspects.items() if not is_filled[row]}
        rows = np.flatnonzero(to_numpy(pc.match_substring(cells, "total", ignore_case=True), False))
        found = pc.extract_regex(trimmed(cells.take(rows)), _SUBTOTAL).to_pylist()
        for row, parts in zip(rows.tolist(), found, strict=True):
            if parts:
                suspects[row] = depth, parts["before"] or parts["after"]
    if not suspects:
        return []
    is_counted, totals = ~np.isin(np.arange(len(grid)), list(suspects)), []
    amounts = _amounts(grid, choices, np.ones(len(grid), bool))
    levels = [to_numpy(trimmed(grid.columns[at].whole())) for at in columns]
    for row, (depth, group) in suspects.items():
        is_named = bool(group) and any(group in level[:row] for level in levels[: depth + 1])
        if (is_named or not group) and _adds_up(amounts, row, [is_counted]):
            totals.append(row)
        elif is_named and amounts:
            raise grid.error(
                row, f"it looks like the total of {group!r}, but is not their sum", _ALL_ROWS
            )
    return totals


def _without(grid: CellGrid, rows: list[int]) -> CellGrid:
    if not rows:
        return grid
    places = first_few(map(grid.place_of, sorted(rows)), _SHOWN)
    grid.source.warn(f"totals and notes are left out: {places}")
    return grid.only(np.setdiff1d(np.arange(len(grid)), rows))


def without_footers(grid: CellGrid, choices: Choices) -> CellGrid:
    if grid.source.trial is not None and grid.source.trial.is_cut:
        return grid
    if choices.footer_rows:
        return grid.only(np.arange(max(len(grid) - choices.footer_rows, 0)))
    if choices.footer_rows == 0 or min(len(grid.columns), len(grid)) < 2 or grid.aliases:
        return grid
    return _without(grid, _footer(grid, choices))


def without_subtotals(grid: CellGrid, choices: Choices) -> CellGrid:
    """The choices name their columns by position."""
    if choices.footer_rows == 0 or not choices.level_columns:
        return grid
    return _without(grid, _subtotals(grid, choices))
