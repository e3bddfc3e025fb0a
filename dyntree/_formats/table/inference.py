"""The type of a table's column: the one that is asked for, or the one that all its cells have."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.wording import option
from dyntree._columns.arrow import (
    ARROW_REFUSALS,
    ArrowArray,
    column_of,
    is_text,
    present_in,
    values_array,
)
from dyntree._columns.fitting import convert, recast
from dyntree._columns.kinds import CATEGORY, Kind, kind_of
from dyntree._columns.meanings import FixedPoint, MisfitError, Timestamp
from dyntree._errors import FormatError
from dyntree._formats.common.spool import ROWS_PER_CATEGORY, Spool
from dyntree._formats.table.cells import (
    MISSING,
    SAMPLE,
    all_match,
    as_integers,
    as_words,
    trimmed,
    without,
)
from dyntree._formats.table.choices import Choices, is_code_header
from dyntree._formats.table.dates import dates_in, dates_in_format
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.numbers import (
    Notation,
    are_numbers,
    decimal_marks_of,
    doubt_about_points,
    numbers_in,
    plain_numbers,
)

_FAILED_FORMULAS = ["#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!"]
_MOST_COLUMNS = 100  # that are asked for the table's decimal mark


def _filled(cells: ArrowArray) -> ArrowArray:
    return without(trimmed(cells), [*MISSING, *_FAILED_FORMULAS, "-", "\u2013"])


def _has_failure(cells: ArrowArray) -> bool:
    return bool(pc.any(pc.is_in(cells, pa.array(_FAILED_FORMULAS, cells.type))).as_py())


def as_categories(column: Spool) -> Spool:
    """Marks text as categories if few of its cells differ."""
    most, start = len(column) // ROWS_PER_CATEGORY, column.sample[: 10 * SAMPLE]
    if not is_text(start) or len(pc.unique(start)) > min(most, 5 * SAMPLE):
        return column
    labels = start[:0]
    for more in column.each(pc.unique):
        if len(labels := pc.unique(pa.concat_arrays([labels, more.drop_null()]))) > most:
            return column
    return column.as_category()


def _inferred(column: Spool, notation: Notation, *, has_dates: bool) -> Spool | str:
    """Returns the typed column, or the reason why it must stay text, if it needs one."""
    if not notation.is_money and all(one is not None for one in column.each(as_integers)):
        return column.map(lambda cells: cells.cast(pa.int64()))
    text = column.map(_filled)
    if all(text.each(lambda cells: cells.null_count == len(cells))):
        return ""
    if all(text.each(partial(all_match, pattern="(?i)true|false"))):
        return text.map(lambda cells: pc.equal(pc.utf8_lower(cells), "true"))
    if (typed := numbers_in(text, notation)) == "" and has_dates:
        return dates_in(text)
    return typed


def infer_type(warn: Callable[[str], None], header: str, column: Spool) -> Spool:
    """Returns text from outside a table as numbers or booleans, if all of it is such."""
    if not is_text(column.sample) or column.is_blank:
        return column
    if isinstance(typed := _inferred(column, Notation(), has_dates=False), Spool):
        return typed
    if typed:
        warn(f"the column {header!r} stays text: {typed}")
    return as_categories(column)


def _recast(kind: Kind, cells: ArrowArray) -> ArrowArray:
    """Returns null where a value does not fit. Only a column of floats rounds."""
    is_float = kind.is_number and kind.cell.kind == "f"
    with suppress(MisfitError, *ARROW_REFUSALS):
        if is_float:
            values, fits = convert(kind, column_of(cells.cast(pa.float64(), safe=False))[1], "")
            return values_array(values.only(fits))
        if is_text(cells) and isinstance(kind.meaning, FixedPoint):
            return values_array(column_of(cells.cast(kind.meaning.arrow_type))[1])
    if is_text(cells) and kind.is_number and (integers := as_integers(cells)) is not None:
        cells = integers
    return values_array(recast(kind, column_of(cells)[1]))


class ColumnTyper:
    """Gives the columns of a grid their types, one at a time."""

    def __init__(self, grid: CellGrid) -> None:
        self._grid = grid
        # These are copies, since the columns are freed as the tree takes them.
        self._starts = [
            pa.concat_arrays([column.sample[:99]])
            for header, column in zip(grid.headers[:_MOST_COLUMNS], grid.columns, strict=False)
            if is_text(column.sample) and not is_code_header(header)
        ]

    @cached_property
    def _shown_marks(self) -> set[str]:
        """A workbook's own numbers have a point whatever its author typed."""
        return decimal_marks_of(map(_filled, self._starts)) if self._grid.delimiter else set()

    def _notation(self, at: int) -> Notation:
        """A comma that is shown counts only where one is expected, since 1,2 may be a list."""
        said, header = self._grid.notations.get(at), self._grid.headers[at]
        mark = "." if self._shown_marks == {"."} or said != "comma" else ","
        may_be_codes = said == "text" or is_code_header(header)
        is_sure, has_points = self._shown_marks == {mark}, "." in self._shown_marks
        return Notation(mark, is_sure, said == "money", may_be_codes, has_points)

    def _as_kind(self, at: int, wanted: Kind | str, *, may_assume: bool) -> Spool:
        """`wanted` may be the format of a date. Raises FormatError for a cell that does not fit."""
        grid, given = self._grid, self._grid.columns[at]
        if isinstance(wanted, Kind) and wanted.is_text:
            return (
                given.map(as_words).as_category()
                if wanted is CATEGORY
                else Spool(given.map(as_words))
            )
        cells = given = (
            given.map(_filled) if is_text(given.sample) or isinstance(wanted, str) else given
        )
        if isinstance(wanted, str):
            typed, name = cells.map(partial(dates_in_format, wanted)), f"the format {wanted!r}"
        else:
            if is_text(cells.sample) and isinstance(wanted.meaning, Timestamp):
                cells = dates if isinstance(dates := dates_in(cells), Spool) else cells
            elif is_text(cells.sample) and (
                wanted.is_number or isinstance(wanted.meaning, FixedPoint)
            ):
                cells = plain_numbers(cells, self._notation(at), may_assume=may_assume)
            typed, name = cells.map(partial(_recast, wanted)), f"the type {wanted.name}"
        batches, done, faults = [typed.sample[:0]], 0, list[tuple[bool, int, str]]()
        for before, after in zip(given, typed, strict=True):
            is_set = present_in(before) if is_text(before) else column_of(before)[1].present
            if len(rows := np.flatnonzero(is_set & ~present_in(after))):
                # One cell that is no number keeps the others from being read as numbers.
                are = are_numbers(before.take(rows)) if is_text(before) else np.zeros(1, bool)
                row = int(rows[are.argmin()])
                faults.append((bool(are.all()), done + row, str(before[row].as_py())[:60]))
            batches.append(after)
            done += len(after)
        for _, row, cell in sorted(faults)[:1]:
            raise grid.error(row, f"{cell!r} in {grid.headers[at]!r} does not fit {name}")
        return Spool(batches)

    def apply(self, choices: Choices) -> None:
        """Converts the columns whose types the user gave."""
        grid = self._grid
        for column, given in (choices.column_types or {}).items():
            at = grid.find(column, "column_types")
            wanted: Any = given if isinstance(given, str) and "%" in given else kind_of(given)
            grid.columns[at] = self._as_kind(at, wanted, may_assume=True)
            kind = wanted if isinstance(wanted, Kind) else column_of(grid.columns[at].sample)[0]
            grid.types[grid.headers[at]] = kind.name
            grid.declared_texts += [grid.headers[at]] if kind.is_text else []
            grid.for_linking.pop(at, None)

    def _as_known(self, at: int, known: Kind, *, must_fit: bool) -> Spool | None:
        grid, column = self._grid, self._grid.columns[at]
        if known.is_quantity and (
            doubt := doubt_about_points(column.map(_filled), self._notation(at))
        ):
            cause = f"in the column {grid.headers[at]!r}, {doubt}"
            raise grid.source.error(
                f"{cause}; {option('column_types')} with its type takes thousands"
            )
        if must_fit and not known.is_text and any(column.each(_has_failure)):
            is_error = pc.is_in(cells := column.whole(), pa.array(_FAILED_FORMULAS, cells.type))
            row = pc.index(is_error, True).as_py()
            raise grid.error(row, f"{grid.headers[at]!r} has the error {cells[row].as_py()}")
        try:
            return self._as_kind(at, known, may_assume=False)
        except FormatError:
            if must_fit:
                raise
            return None

    def typed(self, at: int, name: str, *, must_fit: bool = False) -> Spool:
        """Returns the cells that are to go into the tree's column of this name.

        Unless they `must_fit`, they may have another type than that has.
        """
        grid, column = self._grid, self._grid.columns[at]
        if at in grid.uncomputed:
            grid.source.warn_of_omission(
                f"formulas with no saved value are unset, as in {grid.uncomputed[at]}"
            )
        if grid.has_type(at) or not is_text(column.sample) or column.is_blank:
            return column
        known = grid.source.known_types.get(name)
        if known and (fitted := self._as_known(at, known, must_fit=must_fit)) is not None:
            return fitted
        has_dates = not is_code_header(grid.headers[at])
        typed = _inferred(column, self._notation(at), has_dates=has_dates)
        if isinstance(typed, Spool):
            if any(column.each(_has_failure)):
                grid.source.warn_of_omission(
                    f"the column {name!r} has errors such as #DIV/0!, which are unset"
                )
            return typed
        if typed:
            advice = f"{option('column_types')} can give its type, or the format of its dates"
            grid.source.warn(f"the column {name!r} stays text: {typed}; {advice}")
        return as_categories(column)
