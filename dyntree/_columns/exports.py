"""Columns on their way into or out of a tree."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, Final, Literal, NamedTuple, Self, TypeAlias, cast

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._columns.edge_marks import EdgeMark
from dyntree._columns.fitting import fit, kind_for
from dyntree._columns.kinds import Kind
from dyntree._columns.values import Values
from dyntree._errors import (
    ArgumentError,
    ArgumentTypeError,
)

SIBLINGS: Final = "siblings"
Uniqueness: TypeAlias = bool | Literal["siblings"]


class ColumnExport(NamedTuple):
    """A column for some nodes, detached from any tree. Alias owners are indexes of the nodes."""

    name: str
    kind: Kind
    indexed: bool
    values: Values
    alias_keys: Values | None = None
    alias_owners: Int64s | None = None
    places: Int64s | None = None  # indexes of the nodes that have the values, if not all do
    on_edge: EdgeMark = False
    unique: Uniqueness = False

    def values_of_all(self, count: int) -> Values:
        """Its places must rise."""
        if self.places is None:
            return self.values
        present = np.zeros(count, bool)
        present[self.places] = True
        return self.values.spread(present)

    @classmethod
    def of(cls, name: str, given: Any, count: int, plural: str) -> Self:
        """From a user's array, which must have a value for each of `count` nodes, say."""
        kind = given.kind if isinstance(given, ColumnExport) else kind_for(given)
        values = given.values if isinstance(given, ColumnExport) else fit(kind, given, name)
        if values.cells.shape != (count,):
            size = values.cells.size
            raise ArgumentError(f"the column {name!r} has {size} values for {count} {plural}")
        return cls(name, kind, isinstance(given, ColumnExport) and given.indexed, values)


def named_arrays(columns: Mapping[str, Any] | None) -> dict[str, Any]:
    """From a user's mapping or data frame."""
    if columns is not None and not hasattr(columns, "items"):
        raise ArgumentTypeError(f"columns map names to arrays; {type(columns).__name__} does not")
    return {} if columns is None else dict(columns.items())


def column_names(given: object) -> list[str]:
    """From a user's name or names."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise ArgumentTypeError(f"expected names of columns, not {reprlib.repr(given)}")
    return cast(list[str], names)
