"""The ids of rows."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s
from dyntree._columns.arrow import (
    ARROW_REFUSALS,
    ArrowArray,
    is_text,
    meaning_of,
    present_in,
    to_numpy,
)
from dyntree._formats.common.spelling import as_text
from dyntree._formats.common.spool import Spool, batches_of
from dyntree._formats.table.cells import any_contains, as_integers, trimmed
from dyntree._formats.table.grid import CellGrid

# Integers that are no sparser than this index a plain table, which is smaller than a hash table.
_SPARSEST = 8


def _whole_keys(column: ArrowArray, is_typed: bool) -> ArrowArray:
    """Returns integers or text, never floats: 1.1 and 1.10 are different codes."""
    if pa.types.is_integer(column.type):
        return column
    column = as_text(column) if meaning_of(column) else column
    if pa.types.is_floating(column.type):  # as pandas makes integers that have gaps
        column = pc.if_else(pc.is_nan(column), None, column)
        with suppress(*ARROW_REFUSALS):
            return column.cast(pa.int64())
    elif is_typed and column.null_count < len(column):
        text = column.cast(pa.large_string())
        return pc.if_else(pc.equal(text, ""), None, text)
    integers = as_integers(column) if is_text(column) else None
    if integers is None:
        column = trimmed(column)
        is_whole = pc.all(pc.ends_with(column, ".0")).as_py()  # as written by way of floats
        integers = as_integers(pc.utf8_slice_codeunits(column, 0, -2) if is_whole else column)
    return column if integers is None else integers


def keys_of(column: Spool, is_typed: bool) -> ArrowArray:
    """Plain integers, which most ids are, never lie in memory as text all at once."""
    if len(column) > len(column.sample) and is_text(column.sample) and not is_typed:
        parts = []
        for integers in column.each(as_integers):
            if integers is None:
                break
            parts.append(integers)
        else:
            return pa.concat_arrays(parts)
    return _whole_keys(column.whole(), is_typed)


def keys_in(grid: CellGrid, column: int) -> ArrowArray:
    """Refuses large ids that went by way of floats, since they may have become other ids."""
    cells = grid.columns[column]
    keys, start = keys_of(cells, grid.has_type(column)), cells.sample.drop_null()[:1]
    if is_text(start):
        was_float = pa.types.is_integer(keys.type) and any_contains(start, r"\.0")
    else:
        was_float = pa.types.is_floating(start.type)
    if was_float:
        bits = 64 if is_text(start) else start.type.bit_width
        exact = 2.0 ** (np.finfo(f"float{bits}").nmant + 1)
        is_large = abs(to_numpy(keys.cast(pa.float64(), safe=False), 0)) >= exact
        if is_large.any():
            cause = (
                f"its {grid.headers[column]!r} is a float too large to tell one id from the next"
            )
            raise grid.error(int(np.argmax(is_large)), f"{cause}; save ids as integers or as text")
    return keys


def rows_with(ids: ArrowArray, wanted: ArrowArray) -> Int64s:
    """Returns the first row that has each of some ids, or NONE. Both are of one type."""
    if ids.type != pa.int64() or ids.null_count or not len(ids):
        return to_numpy(pc.index_in(wanted, ids, skip_nulls=True), NONE).astype(np.int64)
    own, rows, done = to_numpy(ids), np.empty(len(wanted), np.int64), 0
    least, greatest = int(own.min()), int(own.max())
    if is_dense := greatest - least < _SPARSEST * len(own):
        table = np.full(greatest - least + 1, NONE, np.min_scalar_type(-len(own)))
        for end in range(len(own), 0, -(step := 1 << 16)):  # backwards, so that the first stays
            places = np.arange(end - 1, max(end - step, 0) - 1, -1)
            table[own[places] - least] = places
    else:
        table = np.argsort(own, kind="stable")
        own = own[table]
    for batch in batches_of(wanted):
        numbers = to_numpy(batch, least)
        near = numbers.clip(least, greatest)
        if is_dense:
            found = table[near - least]
        else:
            near = own[at := own.searchsorted(near)]
            found = table[at]
        rows[done : done + len(batch)] = np.where(
            (near == numbers) & present_in(batch), found, NONE
        )
        done += len(batch)
    return rows


def first_repeat(grid: CellGrid, ids: ArrowArray) -> tuple[int, int] | None:
    """Returns a row whose id an earlier row has, and that row. Each must have an id."""
    if ids.null_count:
        raise grid.error(int(np.argmin(present_in(ids))), "the row has no id")
    if pa.types.is_integer(ids.type):
        ordered = to_numpy(ids)
        if (ordered[1:] > ordered[:-1]).all():
            return None
        ordered = np.sort(ordered)
        if (ordered[1:] != ordered[:-1]).all():
            return None
    firsts = rows_with(ids, ids)
    repeats = np.flatnonzero(firsts != np.arange(len(ids)))
    return (int(repeats[0]), int(firsts[repeats[0]])) if len(repeats) else None


def repeat_error(
    grid: CellGrid, ids: ArrowArray, row: int, earlier: int, more: str = ""
) -> Exception:
    return grid.error(
        row, f"the id {ids[row].as_py()!r} was already used on {grid.place_of(earlier)}{more}"
    )


def settle_ids(grid: CellGrid, column: int) -> None:
    """Makes a column keys, which must all differ."""
    if repeat := first_repeat(grid, ids := keys_in(grid, column)):
        raise repeat_error(grid, ids, *repeat)
    grid.columns[column] = Spool.of(ids)
