"""The layout in which each row has a code that starts with its parent's."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Bools, Int64s, distinct
from dyntree._columns.arrow import ArrowArray, is_text, to_numpy
from dyntree._formats.common.spelling import joined
from dyntree._formats.common.spool import Spool
from dyntree._formats.common.suggestions import Options
from dyntree._formats.table.cells import all_match, any_contains, as_integers, matches, trimmed
from dyntree._formats.table.choices import Choices, plain
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.keys import first_repeat, keys_of, repeat_error, rows_with
from dyntree._formats.table.layout import Linked, TableLayout, first_columns

_SEPARATOR = r"[^\pL\pN]"
_RANGE = r"^(?P<low>[A-Z]?[0-9][0-9A-Z]+) ?[-\x{2013}] ?(?P<high>[A-Z]?[0-9][0-9A-Z]+)$"
_OTHER_CODES = re.compile("zip|post(al)?code|phone|dial|barcode")
_LONGEST_PADDED = 20


def _starts(codes: ArrowArray, length: int) -> ArrowArray:
    return pc.utf8_slice_codeunits(codes, 0, length)


def _lengths(codes: ArrowArray) -> Int64s:
    return to_numpy(pc.utf8_length(codes), 0).astype(np.int64)


def _are_among(wanted: ArrowArray, codes: ArrowArray) -> Bools:
    return to_numpy(pc.is_in(wanted, codes))


def _unpadded(codes: ArrowArray) -> ArrowArray | None:
    """Returns codes of one length, such as 03110000, without the zeros that fill them up."""
    if all_match(codes, r"[0-9]{6,}-[0-9]"):  # a check digit
        codes = pc.utf8_slice_codeunits(codes, 0, -2)
    if len(distinct(_lengths(codes))) != 1:
        return None
    codes = pc.replace_substring_regex(codes, _SEPARATOR, "")
    if len(sizes := distinct(_lengths(codes))) != 1 or (size := int(sizes[0])) > _LONGEST_PADDED:
        return None
    groups = ((top, pc.utf8_rpad(_starts(codes, top), size, "0")) for top in range(1, size))
    top = next((top for top, heads in groups if _are_among(heads, codes).mean() >= 0.9), None)
    if top is None or len(pc.unique(codes)) < len(codes):
        return None
    lengths = _lengths(stems := pc.utf8_rpad(pc.utf8_rtrim(codes, "0"), top, "0"))
    if size % 2 == 0 and _has_pairs(stems, top):
        return pc.if_else(lengths % 2 == 1, joined(stems, "0"), stems)
    return stems


def _has_pairs(stems: ArrowArray, top: int) -> bool:
    """Says whether each level has two digits. The first is then often 0, or no code by itself."""
    lengths, doubts = _lengths(stems), [0.0]
    for odd in range(top + 1 - top % 2, int(lengths.max()), 2):
        halves = _starts(stems.filter(lengths > odd), odd)
        is_zero = to_numpy(pc.ends_with(halves, "0"))
        is_absent = ~_are_among(halves, stems) & ~is_zero
        doubts += [is_absent.mean() / 2 if odd > 3 or top % 2 == 0 else 0]
        doubts += [is_zero.mean()] if top % 2 == 0 else []
    return max(doubts) > 0.25


def _without_zero_parts(codes: ArrowArray) -> ArrowArray:
    """Returns 1 for 1.0, and 1.1 for 1.1.00, in an outline whose every top is written so."""
    if not all_match(codes, rf"[0-9]{{1,2}}({_SEPARATOR}[0-9]{{1,2}})+"):
        return codes
    stems = pc.replace_substring_regex(codes, f"({_SEPARATOR}0+)+$", "")
    has_tops = _are_among(pc.replace_substring_regex(codes, f"{_SEPARATOR}.*", ""), stems).all()
    return stems if has_tops and len(pc.unique(stems)) == len(stems) else codes


def _under_sections(codes: ArrowArray, parents: Int64s) -> Int64s:
    """Puts numbers under the letter above them, as 01 is under A in lists of industries."""
    is_section = to_numpy(matches(codes, "[A-Z]|[IVX]+"))
    if not is_section[:1].all() or not (is_section | to_numpy(matches(codes, "[0-9].*"))).all():
        return parents
    above = np.maximum.accumulate(np.where(is_section, np.arange(len(codes)), 0))
    return np.where(is_section, NONE, np.where(parents == NONE, above, parents))


def _last_numbers_count(codes: ArrowArray) -> tuple[int, int]:
    """Returns how many codes show that last numbers count on past 9, and how many deny it.

    1.10 shows it beside 1.5 to 1.9, or just after 1.2. 01.11 denies it, where there is 01.1 but
    no 01.10.
    """
    parts = pc.extract_regex(
        codes, r"^(?P<head>(?:.*[^0-9])?)(?P<number>[1-9][0-9]{1,8})$"
    ).drop_null()
    heads, numbers = parts.field("head"), parts.field("number")
    tens = heads.filter(pc.equal(numbers, "10"))
    counts_on = np.all([_are_among(joined(tens, digit), codes) for digit in "56789"], axis=0)
    rows = rows_with(codes, joined(tens, "10"))
    above = codes.take(np.maximum(rows - 1, 0))
    counts_on |= to_numpy(pc.and_(pc.equal(_starts(above, -1), tens), matches(above, ".*[2-9]")))
    before = joined(heads, pc.subtract(numbers.cast(pa.int64()), 1).cast(codes.type))
    has_start = _are_among(joined(heads, _starts(numbers, -1)), codes)
    has_start &= to_numpy(pc.not_equal(numbers, "10"))
    return int(counts_on.sum()), int((has_start & ~_are_among(before, codes)).sum())


def _whole_parts(codes: ArrowArray) -> str:
    """Returns a pattern for the starts of codes whose last two characters are of one level."""
    counting, denying = _last_numbers_count(codes)
    # With codes such as 1.2, the first number counts too: 10 is not under 1.
    is_outline = any_contains(codes, rf"^([0-9]|[IVX]{{2,}}){_SEPARATOR}[0-9]|^\pL{{2,}}\.\pL")
    if counting > denying or is_outline:
        return r"(\pN\pN|\pL\pL)$"
    tops = pc.replace_substring_regex(codes, f"{_SEPARATOR}.*", "")
    is_marked = _lengths(tops) < _lengths(codes)
    has_level_per_digit = len(distinct(_lengths(tops)[is_marked])) == 1 and all_match(
        tops.filter(is_marked), ".*[0-9][A-Z]?"
    )
    return (
        rf"{_SEPARATOR}.*(\pL\pL)$" if has_level_per_digit else rf"{_SEPARATOR}.*(\pN\pN|\pL\pL)$"
    )


def _parents_by_starts(codes: ArrowArray, whole_parts: str | None, can_be_parent: Bools) -> Int64s:
    lengths, parents = _lengths(codes), np.full(len(codes), NONE)
    for length in distinct(lengths)[::-1].tolist():
        rows = np.flatnonzero((lengths > length) & (parents == NONE))
        fitting = np.flatnonzero((lengths == length) & can_be_parent)
        longer = codes.take(rows)
        parents[rows] = np.append(fitting, NONE)[
            rows_with(codes.take(fitting), _starts(longer, length))
        ]
        if whole_parts:
            is_split = pc.match_substring_regex(_starts(longer, length + 1), whole_parts)
            parents[rows[to_numpy(is_split)]] = NONE
    return parents


def _ranges(codes: ArrowArray) -> list[tuple[str, str, int]]:
    """Returns codes such as 31-33 with their rows, the widest first. A range precedes its start."""
    ends = pc.extract_regex(codes, _RANGE)
    rows = np.flatnonzero(to_numpy(ends.is_valid()))
    lows, highs = (ends.drop_null().field(name) for name in ("low", "high"))
    firsts = rows_with(codes, lows)
    are_ranges = (_lengths(lows) == _lengths(highs)) & to_numpy(pc.less_equal(lows, highs))
    has_letters = to_numpy(matches(joined(lows, highs), "[A-Z].*[A-Z].*"))
    if not (are_ranges & (has_letters | (firsts == NONE) | (firsts > rows))).all():
        return []
    found = zip(lows.to_pylist(), highs.to_pylist(), rows.tolist(), strict=True)
    by_high = sorted(found, key=lambda one: one[1], reverse=True)
    return sorted(by_high, key=lambda one: (len(one[0]), one[0]))


def _parents_of_codes(codes: ArrowArray) -> Int64s:
    is_single = np.ones(len(codes), bool)
    if not (ranges := _ranges(codes)):
        codes = _without_zero_parts(codes)
        if (stems := _unpadded(codes)) is not None:
            return _parents_by_starts(stems, None, is_single)
        return _parents_by_starts(codes, _whole_parts(codes), is_single)
    is_single[[row for *_, row in ranges]] = False
    lows = pc.replace_substring_regex(codes, _RANGE, r"\1")
    parents = _parents_by_starts(lows, _whole_parts(lows.filter(is_single)), is_single)
    reach, is_waiting = np.append(_lengths(lows), 0)[parents], np.ones(len(codes), bool)
    order = to_numpy(pc.sort_indices(lows)).astype(np.int64)
    ordered = to_numpy(lows.take(order))
    for low, high, row in ranges:
        is_waiting[row] = False
        inside = order[ordered.searchsorted(low) : ordered.searchsorted(high + "\uffff")]
        parents[inside[is_waiting[inside] & (reach[inside] < len(low))]] = row
    return parents


class Codes(TableLayout):
    option = "code_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        column = grid.columns[at := choices.code_column]
        if repeat := first_repeat(grid, codes := trimmed(column.whole())):
            raise repeat_error(grid, codes, *repeat)
        is_declared = grid.has_type(at) and is_text(column.sample)
        grid.columns[at] = Spool.of(keys_of(Spool.of(codes), is_declared))
        return Linked(_under_sections(codes, _parents_of_codes(codes)))

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        headers = map(plain, grid.headers)
        coded = [
            at
            for at, header in enumerate(headers)
            if re.search("code$|^wbs", header) and not _OTHER_CODES.search(header)
        ]
        return self._fitting(grid, coded[0], must_be_sorted=True) if len(coded) == 1 else None

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        for at in first_columns(grid):
            if _OTHER_CODES.search(plain(grid.headers[at])):
                continue
            is_dotted = any_contains(grid.start_of(at), r"^[^.]+\.[^.]+\.|\pL.*\.")
            yield self._fitting(grid, at, must_be_sorted=not is_dotted)

    def _fitting(self, grid: CellGrid, column: int, *, must_be_sorted: bool) -> Options | None:
        """Numbers that only count, as n1 to n99, are no codes."""
        start = grid.start_of(column)
        if start.null_count or not any_contains(start, r"[0-9]|^\S+\.\S+$"):
            return None
        numbers = as_integers(pc.replace_substring_regex(start, "^[^0-9]*", ""))
        if numbers is not None and np.ptp(to_numpy(numbers).astype(float)) < 20 * len(start):
            return None
        if (parents := self.parents_with(grid, options := {"code_column": column})) is None:
            return None
        return None if must_be_sorted and (parents >= np.arange(len(parents))).any() else options
