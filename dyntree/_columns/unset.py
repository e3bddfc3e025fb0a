"""Arrays for users, in which an unset value never passes for a number."""

import numbers
from contextlib import suppress
from typing import Any, Final

import numpy as np

from dyntree._base.arrays import Array
from dyntree._columns.fitting import convert, convert_exactly, is_unset, kind_for
from dyntree._columns.kinds import kind_of
from dyntree._columns.meanings import Meaning, MisfitError, MismatchError
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError


class _NoDefault:
    def __repr__(self) -> str:
        return "..."


NO_DEFAULT: Final[Any] = _NoDefault()


def first_hidden_gap(values: Values) -> int | None:
    """Returns the flat index of an unset value that an array of this type would show as 0."""
    if (
        values.meaning is None
        and values.pool is None
        and values.cells.dtype.kind in "biu"
        and not values.present.all()
    ):
        return int(np.argmin(values.present))
    return None


def _type_holding(dtype: np.dtype[Any], default: Any) -> np.dtype[Any]:
    """Returns the values' own type if the default fits it, and otherwise a wider one."""
    given, fits = convert(kind_of(dtype), default, "")
    is_bool = isinstance(default, bool | np.bool_)
    if fits and (given.present or dtype.kind in "fc") and (is_bool or dtype.kind != "b"):
        return dtype
    own = kind_for([default])
    if not convert(own, default, "")[1]:
        raise ArgumentError(f"the default {default!r} fits no type of array")
    return own.cell if dtype.kind in "biu" else np.result_type(dtype, own.cell)


def _with_meaning(values: Values, meaning: Meaning, default: Any) -> Array:
    if meaning.array_type.kind != "O" and default is not None:
        with suppress(MisfitError, MismatchError):
            array = values.to_array()
            if not is_unset(default):
                array.view(np.int64)[~values.present] = meaning.cell_of(default)
            return array
    array = np.fromiter(values.to_list(), object, values.cells.size).reshape(values.cells.shape)
    array[~values.present] = np.fromiter([default], object, 1)
    return array


def array_with_default(values: Values, default: Any) -> Array:
    """Its type depends on the default, and not on whether any value is unset."""
    if values.meaning is not None:
        return _with_meaning(values, values.meaning, default)
    if not isinstance(default, str | numbers.Complex | np.bool_ | None):
        raise ArgumentTypeError(f"a default is one value, not {type(default).__name__}")
    if values.pool is not None or default is None or isinstance(default, str):
        array = values.to_array().astype(object, copy=False)
    else:
        kind = kind_of(_type_holding(values.cells.dtype, default))
        cast, fits = convert_exactly(kind, values)
        if not fits.all():
            raise ArgumentError(
                f"the default {default!r} needs an array of {kind.name}, which cannot hold "
                f"{values.cells.flat[np.argmin(fits)]}; give another default, or None"
            )
        array = cast.cells
    array[~values.present] = default
    return array
