"""Texts that are made for many cells at once. Null in any part of a text makes the whole null."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array
from dyntree._columns.arrow import ArrowArray, column_of, meaning_of, pool_of, values_array

PLAIN_NUMBER = r"^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$"
# What XML, and so a workbook, cannot hold; spelled so that both re and Arrow understand it.
NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f" + "\ufffe\uffff]"


def _arrow(part: Any) -> Any:
    return pa.scalar(part, pa.large_string()) if isinstance(part, str | None) else part


def joined(*parts: Any, separator: str = "") -> ArrowArray:
    return pc.binary_join_element_wise(*map(_arrow, parts), _arrow(separator))


def joined_if_set(parts: list[ArrowArray], separator: str, count: int) -> ArrowArray:
    """Joins the parts that are set, and is null only where none is."""
    whole = pa.nulls(count, pa.large_string())
    for part in parts:
        whole = pc.coalesce(joined(whole, part, separator=separator), whole, part)
    return whole


def choose(condition: Any, if_true: Any, if_false: Any) -> ArrowArray:
    return pc.if_else(condition, _arrow(if_true), _arrow(if_false))


def holds_numbers(array: ArrowArray) -> bool:
    tests = pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal
    return any(is_kind(array.type) for is_kind in tests)


def as_text(array: ArrowArray) -> ArrowArray:
    """A float reads back as the same float, and a value with a meaning gets its standard text."""
    if meaning_of(array):
        return values_array(column_of(array)[1].plain())
    if not pa.types.is_floating(array.type):
        return array.cast(pa.large_string())
    text = array.cast(pa.float64()).cast(pa.large_string())
    return choose(pc.match_substring_regex(text, "^-?[0-9]+$"), joined(text, ".0"), text)


def replaced(text: ArrowArray, replacements: dict[str, str]) -> ArrowArray:
    """Makes the replacements one after another."""
    bytes_used = np.bincount(pool_of(text).arrays[0], minlength=128)
    for old, new in replacements.items():
        text = pc.replace_substring(text, old, new) if bytes_used[ord(old)] else text
    return text


def quoted(text: ArrowArray, quote: str, if_matching: str) -> ArrowArray:
    """Quotes the texts that match a pattern, and doubles any quote inside them."""
    is_needed = pc.match_substring_regex(text, if_matching)
    if not pc.any(is_needed).as_py():
        return text
    return choose(is_needed, joined(quote, replaced(text, {quote: 2 * quote}), quote), text)


def end_to_end(text: ArrowArray) -> Array:
    return pool_of(text).arrays[0]
