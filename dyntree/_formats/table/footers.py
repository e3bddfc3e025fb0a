"""Rows that are no nodes: totals, which would double every sum, and notes."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Bools
from dyntree._base.wording import first_few
from dyntree._columns.arrow import ArrowArray, is_text, present_in, to_numpy
from dyntree._formats.common.spelling import holds_numbers
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import as_words, matches, share_containing, trimmed
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.heading import is_note
from dyntree._formats.table.layout import Linked
from dyntree._formats.table.layouts import LAYOUTS, find_layout, guess_layout
from dyntree._formats.table.numbers import Notation, numbers_in
from dyntree._tree.tree import Tree

_MOST_ROWS, _SHOWN = 8, 3
_WORDS = "(?:sub-?)?totals?|sum|summe|(?:gesamt)?ergebnis|gesamt|totaal"
_TOTAL = re.compile(
    r"(?i)(?=.{0,200}\Z)"  # since the rest takes quadratic time
    rf"\W*(?:grand )?(?:(?P<before>.*) )??(?:{_WORDS})(?: for| of)?(?: (?P<after>.*?))?\W*|all"
)
_LETTER = re.compile(r"[^\W\d]")
_NAMED_LAYOUTS = "level_columns", "path_column", "indent_column"
_ALL_ROWS = {"footer_rows": 0}


def _rows_where(column: Spool, is_wanted: Callable[[ArrowArray], ArrowArray]) -> list[int]:
    return list(np.flatnonzero(column.map(as_words).mask(is_wanted)).tolist())


def _cells_of(grid: CellGrid, rows: list[int]) -> dict[int, list[str | None]]:
    columns = (trimmed(column.whole()).to_pylist() for column in grid.only(np.array(rows)).columns)
    return dict(zip(rows, map(list, zip(*columns, strict=True)), strict=True))


def _interruptions(grid: CellGrid) -> list[int]:
    """Returns the comments among the rows of a text file, and the repeats of its header."""

    def is_suspect(cells: ArrowArray) -> ArrowArray:
        return pc.or_(pc.starts_with(cells, "#"), pc.equal(cells, grid.headers[0]))

    if not (rows := _rows_where(grid.columns[0], is_suspect)):
        return []
    return [
        row
        for row, (first, *rest) in _cells_of(grid, rows).items()
        if [first, *rest] == grid.headers
        or re.match("#q2:" if any(rest) else "#q2:|# ", first or "")
    ]


def _suspects(grid: CellGrid) -> dict[int, list[str]]:
    """Returns the last rows that read as totals or as notes, with the cells that they fill."""
    found, rows = dict[int, list[str]](), range(max(len(grid) - _MOST_ROWS, 1), len(grid))
    columns = [trimmed(column.last(len(rows))).to_pylist() for column in grid.columns]
    for row, *whole in reversed(list(zip(rows, *columns, strict=True))):
        cells = list(filter(None, whole))
        words = [cell for cell in cells if _LETTER.search(cell)]
        if len(cells) == 1 == len(words) or (len(cells) == 1 and is_note(cells[0])):
            is_sentence = (
                whole[0] and " " in whole[0] and not share_containing(grid.start_of(0)[:row], " ")
            )
            is_suspect: object = is_sentence or _is_remark(grid, cells)
        elif words:
            is_suspect = len(words) < len(cells) and _TOTAL.fullmatch(words[0])
        else:
            is_suspect = cells and not whole[0] and not found and not grid.is_typed
        if not is_suspect:
            break
        found[row] = cells
    return found


def _is_remark(grid: CellGrid, cells: list[str]) -> bool:
    """A total whose formula has no saved value is no more than a note."""
    is_blank_total = bool(grid.uncomputed and _TOTAL.fullmatch(cells[0]))
    return len(cells) == 1 and (is_note(cells[0]) or is_blank_total)


def _amounts(grid: CellGrid, choices: Choices, ignored: list[int]) -> list[Array]:
    """Returns the columns of numbers that do not link the rows."""
    amounts, notation = [], Notation("," if grid.delimiter == ";" else ".", is_sure=True)
    for at, column in enumerate(grid.columns):
        cells: Spool | str = "" if at in choices.columns else column
        if isinstance(cells, Spool) and is_text(column.sample):
            text = trimmed(column.whole())
            is_used = ~np.isin(np.arange(len(text)), ignored) & to_numpy(
                matches(text, ".*[0-9].*"), False
            )
            cells = numbers_in(Spool.of(pc.if_else(is_used, text, None)), notation)
        if isinstance(cells, Spool) and holds_numbers(cells.sample):
            amounts.append(to_numpy(cells.whole().cast(pa.float64(), safe=False), np.nan))
    return amounts


def _are_close(sums: Array, totals: Any) -> Bools:
    return np.asarray(np.isclose(sums, totals, rtol=1e-9, atol=0.011))


def _is_sum(amounts: list[Array], row: int, is_counted: Bools) -> bool:
    """Says whether one of a row's numbers is the sum of all these rows, or of the last several."""
    for numbers in amounts:
        parts = numbers[np.flatnonzero(is_counted)[::-1]]
        sums = np.cumsum(parts[parts == parts])
        if numbers[row] and _are_close(sums[1:] if len(sums) > 1 else sums, numbers[row]).any():
            return True
    return False


def _places(linked: Linked, count: int) -> tuple[Bools, Bools]:
    """Says for each row whether it has a parent, and whether it has a child."""
    has_parent, has_child = np.zeros((2, count + 1), bool)
    nodes = np.flatnonzero(linked.parents != NONE)
    rows = np.minimum(np.arange(len(linked.parents)) if linked.rows is None else linked.rows, count)
    has_parent[rows[nodes]] = has_child[rows[linked.parents[nodes]]] = True
    if (shared := linked.nodes_of_rows) is not None:
        return has_parent[rows[shared]], has_child[rows[shared]]
    return has_parent[:-1], has_child[:-1]


def _footer(grid: CellGrid, choices: Choices) -> list[int]:
    if not (suspects := _suspects(grid)):
        return []
    body = grid.only(np.arange(len(grid) - len(suspects)))
    full = guess_layout(body, choices) or guess_layout(grid, choices)
    if full is None and not _LETTER.search(suspects[len(body)][0]):
        return []
    full = full or find_layout(body, choices)
    layout, counted = LAYOUTS[full.layout], [np.ones(len(body), bool)]
    if (
        linked := layout.try_linking(grid, replace(full, blanks=full.blanks or "skip"))
    ) is not None:
        last = np.flatnonzero(np.logical_or(*_places(linked, len(grid)))).max(initial=0)
        suspects = {row: cells for row, cells in suspects.items() if row > last}
    if (linked := layout.try_linking(body, full)) is not None:  # whose inner nodes may hold sums
        counted += [~is_linked for is_linked in _places(linked, len(body))]
    if full.layout in _NAMED_LAYOUTS:
        groups = _subtotal_labels(grid, full)
        counted.append(~np.isin(np.arange(len(body)), list(groups)))
        suspects = {row: cells for row, cells in suspects.items() if not groups.get(row)}
    remarks = [row for row, cells in suspects.items() if _is_remark(grid, cells)]
    amounts, ways = _amounts(grid, full, remarks), ({"footer_rows": len(suspects)}, _ALL_ROWS)
    for row, cells in suspects.items():
        if row in remarks or any(_is_sum(amounts, row, some) for some in counted):
            continue
        label = next((cell for cell in cells if _LETTER.search(cell)), "all")
        if label.casefold() == "all" or (full.layout in _NAMED_LAYOUTS and len(cells) == 1):
            return [later for later in suspects if later > row]
        if len(cells) == 1:
            raise grid.error(row, f"{label[:60]!r} looks like a note, and not like a node", *ways)
        raise grid.error(row, "it looks like a total, but is not the sum of other rows", *ways)
    return list(suspects)


def _labels(grid: CellGrid, choices: Any) -> ArrowArray:
    """Returns the last name in each row."""
    if choices.level_columns:
        return pc.coalesce(
            *(trimmed(grid.columns[at].whole()) for at in choices.level_columns[::-1])
        )
    if choices.layout == "indent_column":
        return trimmed(grid.columns[choices.indent_column].whole())
    paths = pc.split_pattern(
        as_words(grid.columns[choices.path_column].whole()), choices.path_separator
    )
    ends = pc.subtract(paths.offsets[1:], 1)
    return trimmed(paths.values.take(pc.if_else(present_in(paths), ends, None)))


def _subtotal_labels(grid: CellGrid, choices: Any) -> dict[int, str]:
    """Returns the rows that have no children and a name such as "Europe Total", with "Europe"."""
    has_word = partial(pc.match_substring_regex, pattern="(?i)totaa?l|ergebnis")
    columns = choices.level_columns or [getattr(choices, choices.layout)]
    rows = sorted({row for at in columns for row in _rows_where(grid.columns[at], has_word)})
    labels = _labels(grid, choices).take(rows).to_pylist() if rows else []
    found = {
        row: named
        for row, label in zip(rows, labels, strict=True)
        if (named := _TOTAL.fullmatch(label or ""))
    }
    if choices.layout == "path_column":  # a file may well be called total
        found = {row: named for row, named in found.items() if named[0] != named[0].lower()}
    linking = replace(choices, blanks=choices.blanks or "skip")
    if not found or (linked := LAYOUTS[choices.layout].try_linking(grid, linking)) is None:
        return {}
    has_child = _places(linked, len(grid))[1]
    names = pc.unique(_labels(grid, choices) if linked.labels is None else linked.labels.whole())
    groups = {row: named["before"] or named["after"] or "" for row, named in found.items()}
    are_known = pc.is_in(pa.array(list(groups.values()), names.type), names).to_pylist()
    pairs = zip(groups.items(), are_known, strict=True)
    return {
        row: group
        for (row, group), is_known in pairs
        if (is_known or not group) and not has_child[row]
    }


def _subtotals(grid: CellGrid, choices: Any) -> list[int]:
    """A subtotal is the sum under its parent, or under the node that it names."""
    if not (groups := _subtotal_labels(grid, choices)):
        return []
    if (linked := LAYOUTS[choices.layout].try_linking(grid, choices)) is None:
        return []
    nodes = np.arange(len(grid)) if linked.nodes_of_rows is None else linked.nodes_of_rows
    names = to_numpy(_labels(grid, choices) if linked.labels is None else linked.labels.whole())
    tree = Tree.from_parents(np.append(NONE, linked.parents + 1))  # with one root above all
    rows = np.array(list(groups))
    tops = tree.parent(nodes[rows] + 1)
    wanted = {
        (top, group): at
        for at, (top, group) in enumerate(zip(tops.tolist(), groups.values(), strict=True))
    }
    for node in np.flatnonzero(np.isin(linked.parents + 1, tops)).tolist():
        if (at := wanted.get((linked.parents[node] + 1, names[node]))) is not None:
            tops[at] = node + 1
    is_sum, has_amount = np.zeros((2, len(rows)), bool)
    is_leaf = ~_places(linked, len(grid))[1]
    column = tree.add_column("amount", float)
    for numbers in _amounts(grid, choices, []):
        has_amount |= ~np.isnan(own := numbers[rows])
        numbers = np.where(np.isin(np.arange(len(grid)), rows), 0, numbers)
        for counted in numbers, numbers * is_leaf:  # since inner nodes may hold sums
            column[np.arange(len(tree))] = np.bincount(nodes + 1, np.nan_to_num(counted), len(tree))
            is_sum |= _are_close(tree.aggregate(tops, "amount"), own) & (own != 0)
    for row in rows[has_amount & ~is_sum][:1].tolist():
        raise grid.error(row, "it looks like a total, but is not the sum of its group", _ALL_ROWS)
    return list(rows[is_sum | bool(grid.uncomputed)].tolist())


def _without(grid: CellGrid, rows: list[int]) -> CellGrid:
    if not rows:
        return grid
    places = first_few(map(grid.place_of, sorted(rows)), _SHOWN)
    grid.source.warn_of_omission(f"totals and notes are left out: {places}")
    return grid.only(np.setdiff1d(np.arange(len(grid)), rows))


def without_footers(grid: CellGrid, choices: Choices) -> CellGrid:
    if choices.footer_rows == 0 or len(grid) < 2 or grid.aliases:
        return grid
    if grid.delimiter and len(grid.columns) > 1:
        grid = _without(grid, _interruptions(grid))
    if grid.source.is_cut:
        return grid
    if choices.footer_rows:
        return grid.only(np.arange(max(len(grid) - choices.footer_rows, 0)))
    return _without(grid, _footer(grid, choices)) if len(grid) > 1 else grid


def without_subtotals(grid: CellGrid, choices: Choices) -> CellGrid:
    """The choices name their columns by position."""
    if choices.footer_rows == 0 or choices.layout not in _NAMED_LAYOUTS or len(grid.columns) < 2:
        return grid
    return _without(grid, _subtotals(grid, choices))
