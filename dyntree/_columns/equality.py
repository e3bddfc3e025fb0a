"""Compares values of any two types, directly or by their digests."""

import numpy as np

from dyntree._base.arrays import Array, Bools
from dyntree._binding.digests import digests_of
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT, Kind, kind_of, kind_with
from dyntree._columns.values import Values

_MISFIT = np.uint64(2)


def kind_of_values(values: Values) -> Kind:
    if values.meaning is not None:
        return kind_with(values.meaning)
    return TEXT if values.is_text else kind_of(values.cells.dtype)


def _differ_in_first_kind(first: Values, second: Values) -> Bools:
    alike = recast(kind_of_values(first), second)
    return np.asarray((alike.present != second.present) | first.differs_from(alike))


def differ(first: Values, second: Values) -> Bools:
    """Text that spells a value equals it, since one odd cell turns a whole column into text."""
    if kind_of_values(first) == kind_of_values(second):
        return first.differs_from(second)
    if first.is_text:
        first, second = second, first
    differs = _differ_in_first_kind(first, second)
    if first.meaning is not None and second.is_text:  # a date has several spellings
        return differs
    return differs | _differ_in_first_kind(second, first)


def digests_as(kind: Kind, values: Values) -> Array:
    """Returns the digests of the values as a type holds them, or else of their texts, marked."""
    is_alike = kind_of_values(values) == (TEXT if kind.is_text else kind)
    alike = values if is_alike else recast(kind, values)
    if kind.cell.kind in "fc":  # a zero loses its sign
        alike = Values(alike.cells + 0, alike.present)
    if is_alike:
        return digests_of(alike.in_core())
    digests = digests_of(alike.in_core())
    if len(lost := np.flatnonzero(values.present & ~alike.present)):
        digests[lost] = digests_of(recast(TEXT, values.take(lost)).in_core()) ^ _MISFIT
    return digests
