"""The layouts in which no row names its parent: depths, indents and nested sets."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._binding.parent_arrays import parents_of_levels
from dyntree._columns.arrow import ArrowArray, is_text, present_in, to_numpy
from dyntree._formats.common.suggestions import Options
from dyntree._formats.table.cells import (
    NUMBER_OR_DATE,
    SAMPLE,
    all_match,
    any_contains,
    as_words,
    matches,
    trimmed,
)
from dyntree._formats.table.choices import LEVEL_HEADERS, Choices
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.keys import keys_in, keys_of, rows_with
from dyntree._formats.table.layout import Linked, TableLayout, first_columns

KRAKEN_HEADERS = [
    "percent",
    "clade_reads",
    "reads",
    "minimizers",
    "distinct_minimizers",
    "rank_code",
    "tax_id",
    "name",
]
_TAB = " " * 8


def _integers(grid: CellGrid, column: int) -> Int64s:
    """Bills of materials put dots before a level."""
    cells = grid.columns[column]
    if is_text(cells.sample):
        cells = cells.map(lambda text: pc.replace_substring_regex(text, r"^\s*\.*0*(\d)", r"\1"))
    numbers = keys_of(cells, False)
    is_good = present_in(numbers)
    if not pa.types.is_integer(numbers.type) and len(numbers):
        is_good = to_numpy(matches(numbers, r"-?[0-9]{1,18}(\.0)?"), False)
        is_good[0] &= not is_good.all()
    if not is_good.all():
        raise grid.error(
            int(np.argmin(is_good)), f"its {grid.headers[column]!r} is no whole number"
        )
    return to_numpy(numbers).astype(np.int64)


class Depths(TableLayout):
    option = "depth_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        depths = _integers(grid, choices.depth_column)
        is_wrong = (depths[1:] - depths[:-1] > 1) | (depths[1:] < depths[:1])
        if is_wrong.any():
            row = int(np.argmax(is_wrong)) + 1
            raise grid.error(
                row,
                f"level {depths[row]} follows {depths[row - 1]}, and the first row has {depths[0]}"
                "; each row must come after its parent, one level below it",
            )
        return Linked(parents_of_levels(depths))

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        column = grid.with_header(*LEVEL_HEADERS)
        is_fitting = column is not None and self._parents(grid, column) is not None
        return {"depth_column": column} if is_fitting else None

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        """A count of rows or a flag steps as depths do too, but gives a chain or a flat forest."""
        for at in first_columns(grid):
            if len(grid) > 9 and (parents := self._parents(grid, at)) is not None:
                has_grandchild = (parents[parents[parents != NONE]] != NONE).any()
                is_branched = 3 * np.count_nonzero(np.diff(parents) <= 0) >= len(parents)
                has_few_roots = np.count_nonzero(parents == NONE) <= 1 + len(parents) // 10
                yield (
                    {"depth_column": at}
                    if has_grandchild and is_branched and has_few_roots
                    else None
                )

    def _parents(self, grid: CellGrid, column: int) -> Int64s | None:
        """Rows that are sorted by level do not say who is under whom."""
        if not all_match(start := grid.start_of(column), r"\.*[0-9]+(\.0)?"):
            return None
        if not len(start) or not all_match(start[:1].fill_null(""), r"\.1|0?[01]|[01]\.0"):
            return None
        if (parents := self.parents_with(grid, {"depth_column": column})) is None:
            return None
        is_first_child = parents == np.arange(len(parents)) - 1
        is_sorted = (np.diff(parents) >= 0).all()
        return None if is_sorted and not is_first_child[: int(parents[-1]) + 1].all() else parents


def widths_of(leads: ArrowArray) -> Int64s:
    """Returns the widths of the texts before some names, with wide tabs and with narrow ones."""
    texts = pc.replace_substring(leads, "\t", _TAB), leads
    return np.array([to_numpy(pc.utf8_length(one), 0) for one in texts], np.int64)


def parents_of_indents(grid: CellGrid, widths: Int64s) -> Int64s:
    indents, narrow = widths
    parents = parents_of_levels(indents)
    if (indents != narrow).any() and (is_odd := parents_of_levels(narrow) != parents).any():
        cause = "its parent depends on the width of a tab; indent with either tabs or spaces"
        raise grid.error(int(np.argmax(is_odd)), cause)
    of_first_child = np.zeros(len(indents) + 1, np.int64)
    of_first_child[parents[::-1]] = indents[::-1]
    above = np.append(indents, -1)[parents]  # which is negative for none, and for a heading
    if (is_odd := (above >= 0) & (2 * indents < above + of_first_child[parents])).any():
        cause = (
            "it is indented a little more than a line above, so it may be its child or its sibling"
        )
        raise grid.error(int(np.argmax(is_odd)), cause)
    return parents


class Indents(TableLayout):
    option = "indent_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        def indents_of(cells: ArrowArray) -> Int64s:
            return widths_of(cells) - widths_of(pc.utf8_ltrim_whitespace(cells))

        texts = grid.columns[at := choices.indent_column].map(as_words)
        grid.columns[at] = names = texts.map(trimmed)
        if not (is_named := names.mask(pc.is_valid)).all():
            raise grid.error(int(np.argmin(is_named)), f"its {grid.headers[at]!r} is empty")
        widths = np.hstack([np.zeros((2, 0), np.int64), *texts.each(indents_of)])
        return Linked(parents_of_indents(grid, widths))

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        """Kraken's reports have no header, so this gives them one."""
        width = len(grid.columns)
        if width not in (6, 8) or grid.is_typed or not len(grid) or not grid.is_unnamed(width - 1):
            return None
        patterns = [r"[0-9]+\.[0-9]+", *["[0-9]+"] * (width - 4), "[-A-Z][0-9]*", "[0-9]+"]
        if not all(all_match(grid.start_of(at), one) for at, one in enumerate(patterns)):
            return None
        grid.headers = KRAKEN_HEADERS[: width - 3] + KRAKEN_HEADERS[-3:]
        return {"indent_column": width - 1, "id_column": width - 2}

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        for at in first_columns(grid):
            cells = grid.for_linking.get(at, grid.columns[at]).sample[:SAMPLE]
            if not is_text(cells) or all_match(trimmed(cells), NUMBER_OR_DATE):
                continue
            if any_contains(cells, r"^([\s\pZ]{2}|\t)") and not any_contains(
                cells[:1], r"^[\s\pZ]"
            ):
                yield self.if_fitting(grid, indent_column=at)


class NestedSets(TableLayout):
    option = "left_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        """Each tree may count from 1 again, if a column says which tree a row is in."""
        sides = np.array(
            [_integers(grid, at) for at in (choices.left_column, choices.right_column)]
        )
        if (is_empty := sides[0] >= sides[1]).any():
            cause = "its left number is not less than its right one"
            raise grid.error(int(np.argmax(is_empty)), cause)
        count, trees = sides.shape[1], np.zeros(sides.shape[1], np.int64)
        # The other headers may mean anything, so they count only if the numbers need them.
        others = ("rootid", "scope") if len(distinct(sides.ravel())) < sides.size else ()
        if (column := grid.with_header("treeid", *others)) is not None:
            trees = rows_with(keys := keys_in(grid, column), keys)
        events = np.lexsort((sides.ravel(), np.tile(trees, 2)))
        is_opening, owners = events < count, events % max(count, 1)
        depths = np.cumsum(np.where(is_opening, 1, -1)) - is_opening
        # Among the numbers of one depth, each left must be followed by its own right.
        pairs = owners[np.argsort(depths, kind="stable")].reshape(-1, 2)
        is_tied = (np.diff(sides.ravel()[events]) == 0) & (np.diff(trees[owners]) == 0)
        touching = np.column_stack([owners[:-1], owners[1:]])[is_tied]
        if len(wrong := np.vstack([pairs[pairs[:, 0] != pairs[:, 1]], touching])):
            first, second = sorted(wrong[0].tolist())
            raise grid.error(second, f"its range crosses or touches that of {grid.place_of(first)}")
        return Linked(parents_of_levels(depths[is_opening]), owners[is_opening])

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        left, right = grid.with_header("lft", "left"), grid.with_header("rgt", "rght", "right")
        if left is None or right is None:
            return None
        if grid.with_header("lft") is not None:  # which can mean nothing else
            return {"left_column": left, "right_column": right}
        return self._fitting(grid, left, right)

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        return (self._fitting(grid, *pair) for pair in pairwise(first_columns(grid)))

    def _fitting(self, grid: CellGrid, left: int, right: int) -> Options | None:
        if not all(all_match(grid.start_of(at), "[0-9]+") for at in (left, right)):
            return None
        return self.if_fitting(grid, left_column=left, right_column=right)
