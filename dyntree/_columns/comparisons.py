"""The comparisons of `dyntree.where`, and the ranges of a column's values that meet them."""

import math
import numbers
import reprlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, distinct
from dyntree._binding.summaries import Cuts
from dyntree._columns.fitting import convert, is_unset, shown_value
from dyntree._columns.kinds import Kind
from dyntree._columns.meanings import BEYOND_ANY, Amount, Json, MisfitError, MismatchError
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, EditTypeError

_KEYS = 1 << 64


@dataclass(frozen=True, eq=False)
class Comparison:
    name: str
    operands: tuple[Any, ...]

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(reprlib.repr, self.operands))})"

    def __bool__(self) -> bool:
        raise ArgumentTypeError(
            "comparisons cannot be joined with `and` or `or`; use between or one_of, or give one "
            "in the mapping and another as a keyword"
        )


def _plain(value: Any) -> Any:
    """Unwraps an item of an Arrow array."""
    return value.as_py() if hasattr(value, "as_py") else value


def _ordering(name: str, *given: Any) -> Comparison:
    for bound in (bounds := tuple(map(_plain, given))):
        if is_unset(bound):
            raise ArgumentError(f"{name} needs a value to compare with, not {bound}")
    return Comparison(name, bounds)


def lt(value: Any) -> Comparison:
    """Returns the condition of being less than a value.

    Takes constant time. Raises ValueError for None or NaN.

    Examples:
        >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"price": [None, 12, 7]})
        >>> t.find(price=dyntree.where.lt(10))
        array([2])
    """
    return _ordering("lt", value)


def le(value: Any) -> Comparison:
    """Returns the condition of being at most a value.

    Takes constant time. Raises ValueError for None or NaN.
    """
    return _ordering("le", value)


def gt(value: Any) -> Comparison:
    """Returns the condition of being greater than a value.

    Takes constant time. Raises ValueError for None or NaN.
    """
    return _ordering("gt", value)


def ge(value: Any) -> Comparison:
    """Returns the condition of being at least a value.

    Takes constant time. Raises ValueError for None or NaN.
    """
    return _ordering("ge", value)


def between(low: Any, high: Any) -> Comparison:
    """Returns the condition of being at least `low` and at most `high`.

    Takes constant time. Raises ValueError for None or NaN.
    """
    return _ordering("between", low, high)


def ne(value: Any) -> Comparison:
    """Returns the condition of having another value, or for None of having any.

    Takes constant time. Refuses nothing.
    """
    return Comparison("ne", (_plain(value),))


def one_of(values: Iterable[Any]) -> Comparison:
    """Returns the condition of having one of some values, given in an array or any other iterable.

    Takes time with their number. Raises TypeError for a single value.
    """
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise ArgumentTypeError(f"one_of takes several values, not {shown_value(values)}")
    return Comparison("one_of", (values if hasattr(values, "__array__") else list(values),))


def starts_with(text: str | bytes) -> Comparison:
    """Returns the condition of starting with a text, in the same letter case, or with some bytes.

    Takes constant time. Raises TypeError for anything else.
    """
    if not isinstance(text, str | bytes):
        raise ArgumentTypeError(f"starts_with takes a str or bytes, not {type(text).__name__}")
    return Comparison("starts_with", (text,))


def order_keys(cells: Array) -> Array:
    """Returns unsigned numbers that rise as the cells do. csrc/columns/order.c has the same."""
    width = cells.dtype.itemsize
    bits = (cells + 0 if cells.dtype.kind == "f" else cells).view(f"u{width}")
    sign = bits.dtype.type(1 << (8 * width - 1))
    if cells.dtype.kind == "f":
        bits = np.where(bits & sign, ~bits, bits | sign)
    return np.asarray(bits ^ sign if cells.dtype.kind == "i" else bits, np.uint64)


def has_order(kind: Kind) -> bool:
    return kind.cell.kind != "c" and not isinstance(kind.meaning, Json)


def values_among(kind: Kind, given: Any, column: str) -> Values:
    """Returns those of some values that a column could hold."""
    try:
        values, fits = convert(kind, given, column, 1)
    except EditTypeError as error:
        raise ArgumentTypeError(str(error)) from None
    values = values.only(fits).flatten(values.cells.shape)
    return values.take(values.present)


def _bytes_among(kind: Kind, given: Any, column: str) -> list[bytes]:
    if (values := values_among(kind, given, column)).pool is None:
        return [one.tobytes() for one in values.cells + 0]
    return values.stored_list()


def _one(value: Any) -> Array:
    return np.fromiter([value], object, 1)


def _float_key(kind: Kind, bound: Any) -> Fraction:
    """A bound is rounded to the column's type, as a value that is written is."""
    is_finite = bound not in (math.inf, -math.inf)
    with np.errstate(over="ignore"):
        cell = np.array([float(bound) if abs(bound) <= sys.float_info.max else math.inf], kind.cell)
    cell = np.copysign(cell, -1 if bound < 0 else 1).astype(kind.cell)
    short_of_infinity = Fraction(1 if bound > 0 else -1, 2) * bool(is_finite and np.isinf(cell[0]))
    return int(order_keys(cell)[0]) - short_of_infinity


def _exact_key(kind: Kind, bound: Any, column: str) -> Fraction:
    """Returns where a bound lies among the keys, which is between two if no value equals it."""
    offset = (kind.cell.kind == "i") << (8 * kind.cell.itemsize - 1)
    if isinstance(meaning := kind.meaning, Amount):
        try:
            return Fraction(meaning.cell_of(bound) + offset)
        except MisfitError as error:
            if error.steps is None:
                raise ArgumentError(f"{shown_value(bound)} cannot be compared: {error}") from None
            return error.steps + offset
        except MismatchError:
            pass
    elif isinstance(bound, numbers.Real | Decimal | np.bool_) and not isinstance(
        bound, np.timedelta64
    ):
        bound = bound.item() if isinstance(bound, np.generic) else bound
        if kind.cell.kind == "f":
            return _float_key(kind, bound)
        bound = max(-BEYOND_ANY, min(bound, BEYOND_ANY))
        is_tiny = isinstance(bound, Decimal) and 0 < abs(bound) < 1  # whose ratio may be vast
        return (Fraction(1 if bound > 0 else -1, 2) if is_tiny else Fraction(bound)) + offset
    values_among(kind, _one(bound), column)
    raise ArgumentTypeError(f"{shown_value(bound)} cannot be compared with the column {column!r}")


def _ends(kind: Kind, bound: Any, column: str) -> tuple[Any, Any]:
    """Returns the first key that is not less than a bound, and the first that is greater."""
    if not kind.has_pool:
        return math.ceil(key := _exact_key(kind, bound, column)), math.floor(key) + 1
    for data in _bytes_among(kind, _one(bound), column):
        return data, data + b"\0"
    raise ArgumentError(f"{shown_value(bound)} cannot be compared with the column {column!r}")


def _cuts_of_keys(keys: list[int]) -> Cuts:
    return _cuts_of_array(np.array([max(key, 0) for key in keys if key < _KEYS], np.uint64))


def _cuts_of_array(keys: Array) -> Cuts:
    return Cuts(keys.tobytes(), np.full(len(keys), 8).tobytes())


def _cuts_of_bytes(cuts: list[bytes]) -> Cuts:
    return Cuts(b"".join(cuts), np.fromiter(map(len, cuts), np.int64, len(cuts)).tobytes())


def _around_each(kind: Kind, given: Any, column: str, *, is_outside: bool) -> Cuts:
    if kind.has_pool or kind.cell.kind == "c":
        found = sorted(set(_bytes_among(kind, given, column)))
        return _cuts_of_bytes([b""] * is_outside + [c for one in found for c in (one, one + b"\0")])
    keys = distinct(order_keys(values_among(kind, given, column).cells))
    cuts = np.column_stack([keys, keys + np.uint64(1)]).ravel()
    cuts = cuts[:-1] if len(keys) and keys[-1] == _KEYS - 1 else cuts
    return _cuts_of_array(np.append(np.zeros(int(is_outside), np.uint64), cuts))


def _around_prefix(kind: Kind, prefix: str | bytes, column: str) -> Cuts:
    if not (kind.is_text or kind.name == "bytes"):
        raise ArgumentTypeError(f"the column {column!r} holds {kind.name}, not text")
    [data] = _bytes_among(kind, _one(prefix), column)
    stem = data.rstrip(b"\xff")
    return _cuts_of_bytes([data, stem[:-1] + bytes([stem[-1] + 1])] if stem else [data])


def cuts_of(comparison: Comparison, kind: Kind, column: str) -> Cuts:
    name, operands = comparison.name, comparison.operands
    if name in ("ne", "one_of"):
        given = _one(operands[0]) if name == "ne" else operands[0]
        return _around_each(kind, given, column, is_outside=name == "ne")
    if name == "starts_with":
        return _around_prefix(kind, operands[0], column)
    if not has_order(kind):
        raise ArgumentTypeError(f"the column {column!r} holds {kind.name}, which has no order")
    (at, after), least = _ends(kind, operands[0], column), b"" if kind.has_pool else 0
    if name == "between":
        cuts = [at, max(at, _ends(kind, operands[1], column)[1])]
    else:
        cuts = {"lt": [least, at], "le": [least, after], "ge": [at], "gt": [after]}[name]
    return _cuts_of_bytes(cuts) if kind.has_pool else _cuts_of_keys(cuts)
