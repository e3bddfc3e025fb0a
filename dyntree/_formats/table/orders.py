"""The layouts in which no row names its parent: depths, indents, nested sets and codes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._binding.parent_arrays import parents_of_levels
from dyntree._columns.arrow import ArrowArray, is_text, present_in, to_numpy
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import any_contains, as_words, matches, trimmed
from dyntree._formats.table.grid import CellGrid, Linked
from dyntree._formats.table.keys import first_repeat, keys_of, repeat_error, rows_with

_TAB = " " * 8
_SEPARATOR = r"[^\pL\pN]"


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


def link_by_depths(grid: CellGrid, column: int) -> Linked:
    depths = _integers(grid, column)
    is_wrong = (depths[1:] - depths[:-1] > 1) | (depths[1:] < depths[:1])
    if is_wrong.any():
        row = int(np.argmax(is_wrong)) + 1
        cause = f"level {depths[row]} follows {depths[row - 1]}, and the first row has {depths[0]}"
        raise grid.error(row, f"{cause}; each row must come after its parent, one level below it")
    return Linked(parents_of_levels(depths))


def widths_of(leads: ArrowArray) -> Int64s:
    """Of the text before some names: a row with wide tabs, and a row with narrow ones."""
    texts = pc.replace_substring(leads, "\t", _TAB), leads
    return np.array([to_numpy(pc.utf8_length(one), 0) for one in texts], np.int64)


def parents_of_indents(grid: CellGrid, widths: Int64s) -> Int64s:
    indents, narrow = widths
    parents = parents_of_levels(indents)
    of_first_child = np.zeros(len(indents) + 1, np.int64)
    of_first_child[parents[::-1]] = indents[::-1]
    if (
        is_odd := (of_first_child[parents] != indents)
        & (indents > 0)
        & (of_first_child[parents] > 0)
    ).any():
        grid.warn(
            f"{grid.place_of(int(np.argmax(is_odd)))} is indented less than its earlier siblings"
        )
    elif (indents != narrow).any() and (is_odd := parents_of_levels(narrow) != parents).any():
        grid.warn(
            f"tabs and spaces are mixed, so the parent of {grid.place_of(int(np.argmax(is_odd)))} "
            f"depends on the width of a tab, which is taken as {len(_TAB)} spaces"
        )
    return parents


def link_by_indents(grid: CellGrid, column: int) -> Linked:
    def indents_of(cells: ArrowArray) -> Int64s:
        return widths_of(cells) - widths_of(pc.utf8_ltrim_whitespace(cells))

    texts = grid.columns[column].map(as_words)
    grid.columns[column] = names = texts.map(trimmed)
    is_named = np.concatenate([[True], *names.each(present_in)])
    if not is_named.all():
        raise grid.error(int(np.argmin(is_named)) - 1, f"its {grid.headers[column]!r} is empty")
    return Linked(
        parents_of_indents(grid, np.hstack([np.zeros((2, 0), np.int64), *texts.each(indents_of)]))
    )


def link_by_nested_sets(grid: CellGrid, left_column: int, right_column: int) -> Linked:
    """Each tree may count from 1 again, if a column says which tree a row is in."""
    sides = np.array([_integers(grid, left_column), _integers(grid, right_column)])
    if (is_empty := sides[0] >= sides[1]).any():
        raise grid.error(int(np.argmax(is_empty)), "its left number is not less than its right one")
    count, trees = sides.shape[1], np.zeros(sides.shape[1], np.int64)
    # The other headers may mean anything, so they count only if the numbers need them.
    others = ("rootid", "scope") if len(distinct(sides.ravel())) < sides.size else ()
    if (column := grid.with_header("treeid", *others)) is not None:
        trees = rows_with(keys := keys_of(grid.columns[column], grid.is_typed), keys)
    events = np.lexsort((sides.ravel(), np.tile(trees, 2)))
    is_opening, owners = events < count, events % max(count, 1)
    depths = np.cumsum(np.where(is_opening, 1, -1)) - is_opening
    # Among the numbers of one depth, each left must be followed by its own right.
    pairs = owners[np.argsort(depths, kind="stable")].reshape(-1, 2)
    is_tied = (np.diff(sides.ravel()[events]) == 0) & (np.diff(trees[owners]) == 0)
    for wrong in (
        pairs[pairs[:, 0] != pairs[:, 1]],
        np.column_stack([owners[:-1], owners[1:]])[is_tied],
    ):
        for first, second in np.sort(wrong[:1]).tolist():
            raise grid.error(second, f"its range crosses or touches that of {grid.place_of(first)}")
    return Linked(parents_of_levels(depths[is_opening]), owners[is_opening])


def _splits_a_part(heads: ArrowArray, nexts: ArrowArray, is_outline: bool) -> ArrowArray:
    """Whether a code's start ends inside a number or a word that separators mark off."""
    inside = [
        pc.and_(pc.match_substring_regex(heads, f"{sort}$"), pc.match_substring_regex(nexts, sort))
        for sort in (r"\pN", r"\pL")
    ]
    return pc.and_(pc.or_(*inside), is_outline or pc.match_substring_regex(heads, _SEPARATOR))


def link_by_codes(grid: CellGrid, column: int) -> Linked:
    """Where there are codes such as 1.2, the first number counts too: 10 is not under 1."""
    codes = trimmed(grid.columns[column].whole())
    if repeat := first_repeat(grid, codes):
        raise repeat_error(grid, codes, *repeat)
    is_outline = any_contains(codes, rf"^[0-9]{_SEPARATOR}[0-9]|^\pL{{2,}}\.\pL")
    lengths, parents = to_numpy(pc.utf8_length(codes)), np.full(len(codes), NONE)
    passed_over = np.zeros(len(codes), bool)
    for length in distinct(lengths)[::-1].tolist():
        rows, fitting = (
            np.flatnonzero((lengths > length) & (parents == NONE)),
            np.flatnonzero(lengths == length),
        )
        heads, nexts = (
            pc.utf8_slice_codeunits(codes.take(rows), *span)
            for span in [(0, length), (length, length + 1)]
        )
        found = np.append(fitting, NONE)[rows_with(codes.take(fitting), heads)]
        is_split = to_numpy(_splits_a_part(heads, nexts, is_outline))
        parents[rows] = np.where(is_split, NONE, found)
        passed_over[rows] |= is_split & (found != NONE)
    doubtful = codes.filter(pa.array(passed_over))
    for code in doubtful.filter(matches(doubtful, r"(0[0-9]|\pL+[0-9]).*"))[:1].to_pylist():
        grid.warn(
            f"codes such as {code!r} are split only at their separators, as 1.10 is not under 1.1"
        )
    grid.columns[column] = Spool.of(
        keys_of(Spool.of(codes), grid.is_typed and is_text(grid.columns[column].sample))
    )
    return Linked(parents)
