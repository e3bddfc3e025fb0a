"""The comparisons of `dyntree.where`, and the ranges of a column's values that meet them."""

import reprlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from dyntree._columns.fitting import is_unset, shown_value
from dyntree._errors import ArgumentError, ArgumentTypeError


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
