"""Arrays of cells, as files spell them."""

from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray, meaning_of
from dyntree._formats.common.spelling import PLAIN_NUMBER, as_text, choose, joined

# What a spreadsheet would run. In the files that we write, an apostrophe goes before it.
_FORMULA_START = "'*[-=+@\\t\\r]"
MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "\\N"]
SAMPLE = 1000
NUMBER_OR_DATE = r"[-+0-9.,:/eET ]*"


def as_words(array: ArrowArray) -> ArrowArray:
    """Returns cells as text for names and paths, which some programs store as plain bytes."""
    if pa.types.is_large_binary(array.type):
        with suppress(pa.ArrowInvalid):
            return array.cast(pa.large_string())
    return as_text(array) if meaning_of(array) else array.cast(pa.large_string())


def trimmed(array: ArrowArray) -> ArrowArray:
    """Returns cells as text without spaces around it, and null where nothing is left."""
    text = pc.utf8_trim_whitespace(as_words(array))
    return pc.if_else(pc.equal(text, ""), None, text)


def has_blank_row(columns: list[ArrowArray]) -> bool:
    is_blank = pa.scalar(True)
    for column in columns:
        is_blank = pc.and_(is_blank, pc.utf8_is_space(column).fill_null(True))
        if not pc.any(is_blank).as_py():
            return False
    return True


def matches(text: ArrowArray, pattern: str) -> ArrowArray:
    return pc.match_substring_regex(text, f"^({pattern})$")


def all_match(text: ArrowArray, pattern: str) -> bool:
    return all(
        pc.all(matches(part, pattern)).as_py() is not False
        for part in (text.slice(0, SAMPLE), text)
    )


def share_containing(text: ArrowArray, pattern: str) -> float:
    return float(pc.mean(pc.match_substring_regex(text, pattern)).as_py() or 0)


def any_contains(text: ArrowArray, pattern: str) -> bool:
    return bool(pc.any(pc.match_substring_regex(text, pattern)).as_py())


def without(text: ArrowArray, words: list[str]) -> ArrowArray:
    return pc.if_else(pc.is_in(text, pa.array(words, text.type)), None, text)


def as_integers(text: ArrowArray) -> ArrowArray | None:
    """Returns None unless each cell is an int64 spelled in the one usual way."""
    with suppress(pa.ArrowInvalid):
        text.slice(0, SAMPLE).cast(pa.int64())
        numbers = text.cast(pa.int64())
        if numbers.cast(pa.large_string()).equals(text):
            return numbers
    return None


def with_formula_escapes(text: ArrowArray) -> ArrowArray:
    is_formula = pc.match_substring_regex(text, f"^{_FORMULA_START}")
    is_formula = pc.and_not(is_formula, pc.match_substring_regex(text, PLAIN_NUMBER))
    return choose(is_formula, joined("'", text), text)


def without_formula_escapes(column: ArrowArray) -> ArrowArray:
    if not pc.any(pc.starts_with(column, "'")).as_py():
        return column
    return pc.replace_substring_regex(column, f"^'({_FORMULA_START})", r"\1")
