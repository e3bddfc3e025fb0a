"""From Arrow arrays to columns, and from text to the type that all of it has."""

from contextlib import suppress
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._arrays import Array, Bools
from dyntree._columns.kinds import CATEGORY, TEXT, Kind, kind_of
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._formats.table.grid import ArrowArray, Grid

# Leading zeros and plus signs mark codes, which stay text.
_INTEGER = r"-?(0|[1-9][0-9]*)"
_FLOAT = rf"({_INTEGER}(\.[0-9]*)?|-?\.[0-9]+)([eE][-+]?[0-9]+)?|-?(inf|Inf|Infinity)"
_WITH_COMMA = rf"{_INTEGER}(,[0-9]+)?([eE][-+]?[0-9]+)?"
_MAYBE_THOUSANDS = r"-?[0-9]+|-?[1-9][0-9]{0,2}[.,][0-9]{3}"
_MISSING = ["", "NA", "N/A", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N"]
_SAMPLE = 1000
_ROWS_PER_CATEGORY = 16


def to_numpy(array: ArrowArray, fill: object = None) -> Array:
    filled = array if fill is None else array.fill_null(fill)
    return np.asarray(filled.to_numpy(zero_copy_only=False))


def present_in(array: ArrowArray) -> Bools:
    return to_numpy(array.is_valid())


def is_text(array: ArrowArray) -> bool:
    return bool(array.type == pa.large_string())


def trimmed(array: ArrowArray) -> ArrowArray:
    """As text without spaces around it; null if nothing is left."""
    text = pc.utf8_trim_whitespace(array.cast(pa.large_string()))
    return pc.if_else(pc.equal(text, ""), None, text)


def without_blank_rows(columns: list[ArrowArray]) -> list[ArrowArray]:
    def is_blank(column: ArrowArray) -> ArrowArray:
        return pc.utf8_is_space(column).fill_null(True) if is_text(column) else column.is_null()

    if not columns or not pc.any(is_blank(columns[0])).as_py():
        return columns
    is_kept = pc.invert(reduce(pc.and_, map(is_blank, columns)))
    return [column.filter(is_kept) for column in columns]


def _all_match(text: ArrowArray, pattern: str) -> bool:
    return all(
        pc.all(pc.match_substring_regex(part, f"^({pattern})$")).as_py() is not False
        for part in (text.slice(0, _SAMPLE), text)
    )


def as_integers(text: ArrowArray) -> ArrowArray | None:
    """None unless each cell is an int64 spelled in the one usual way."""
    with suppress(pa.ArrowInvalid):
        text.slice(0, _SAMPLE).cast(pa.int64())
        numbers = text.cast(pa.int64())
        if numbers.cast(pa.large_string()).equals(text):
            return numbers
    return None


def _as_floats(grid: Grid, header: str, text: ArrowArray) -> ArrowArray | None:
    has_commas = not _all_match(text, _FLOAT)
    if (has_commas and not _all_match(text, _WITH_COMMA)) or _all_match(text, _INTEGER):
        return None  # integers beyond 64 bits would lose digits
    if has_commas != grid.has_decimal_commas and _all_match(text, _MAYBE_THOUSANDS):
        mark = "," if has_commas else "."
        grid.source.warn(f"the column {header!r} stays text: its {mark!r} may mark thousands")
        return None
    return (pc.replace_substring(text, ",", ".") if has_commas else text).cast(pa.float64())


def _typed(grid: Grid, header: str, column: ArrowArray) -> ArrowArray | None:
    if (integers := as_integers(column)) is not None:
        return integers
    text = trimmed(column)
    text = pc.if_else(pc.is_in(text, pa.array(_MISSING, text.type)), None, text)
    if text.null_count == len(text):
        return None
    if (integers := as_integers(text)) is not None:
        return integers
    if _all_match(text, "(?i)true|false"):
        return pc.equal(pc.utf8_lower(text), "true")
    return _as_floats(grid, header, text)


def infer_type(grid: Grid, header: str, column: ArrowArray) -> ArrowArray:
    """Numbers or booleans if all of a text column is such; else categories if few differ."""
    if not is_text(column) or column.null_count == len(column):
        return column
    might_be_typed = _all_match(
        column.slice(0, _SAMPLE), r"(?s).{0,5}|[-+0-9.,eE\s]*|\s*\S{0,9}\s*"
    )
    if might_be_typed and (typed := _typed(grid, header, column)) is not None:
        return typed
    most = len(column) // _ROWS_PER_CATEGORY
    if len(pc.unique(column.slice(0, 10 * _SAMPLE))) > min(most, 5 * _SAMPLE):
        return column
    encoded = column.dictionary_encode()
    return encoded if len(encoded.dictionary) <= most else column


def _pool_of(array: ArrowArray) -> Pool:
    text = array.cast(pa.large_string()).fill_null("")
    if not len(text):
        return Pool()
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    return Pool.of_sizes(np.frombuffer(data or b"", np.uint8)[ends[0] :], np.diff(ends))


def values_of(array: ArrowArray) -> tuple[Kind, Values]:
    """What is neither a number nor a boolean becomes text."""
    present = present_in(array)
    if pa.types.is_dictionary(array.type):
        cells = to_numpy(array.indices.cast(pa.int64()), -1) + 1
        return CATEGORY, Values(cells, present, _pool_of(array.dictionary))
    if pa.types.is_boolean(array.type):
        return kind_of(bool), Values(to_numpy(array, False), present)
    if pa.types.is_integer(array.type):
        numbers = to_numpy(array, 0)
        return kind_of(numbers.dtype), Values(numbers, present)
    if pa.types.is_floating(array.type):
        numbers = to_numpy(array)
        return kind_of(numbers.dtype), Values.of_numbers(numbers)
    return TEXT, Values.of_pool(_pool_of(array), present)
