"""Turns a comparison into cuts: the places in a column's order where matching starts or stops."""

import math
import numbers
import sys
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, distinct
from dyntree._binding.summaries import Cuts
from dyntree._columns.comparisons import Comparison
from dyntree._columns.fitting import convert, shown_value
from dyntree._columns.kinds import Kind
from dyntree._columns.meanings import BEYOND_ANY, Amount, Json, MisfitError, MismatchError
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, EditTypeError

_KEYS = 1 << 64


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
