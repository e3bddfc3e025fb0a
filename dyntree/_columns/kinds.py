"""The types of columns, and which values fit them."""

import functools
import numbers
import reprlib
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any, cast

import numpy as np

from dyntree._base.arrays import Array, Bools
from dyntree._binding import codes
from dyntree._binding.texts import ERRORS, decoded
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError, EditTypeError, InvalidEditError

_NUMBER_TYPES = frozenset(
    ["bool", "float16", "float32", "float64", "complex64", "complex128"]
    + [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
)
_IN_CORE = {
    "b": codes.UNSIGNED,
    "u": codes.UNSIGNED,
    "i": codes.SIGNED,
    "f": codes.FLOATS,
    "c": codes.COMPLEX,
}


@dataclass(frozen=True, slots=True)
class Kind:
    name: str
    cell: np.dtype[Any]
    plain_type: type | None = None
    plain_range: range | None = None
    to_bytes: Callable[[Any], bytes] = field(
        default=methodcaller("encode", "utf-8", ERRORS), compare=False
    )
    from_bytes: Callable[[bytes], Any] = field(default=decoded, compare=False)

    def plain_bytes(self, value: Any) -> bytes | None:
        """Returns the bytes of a value that can skip NumPy, which costs a hundred times as much."""
        if type(value) is not self.plain_type:
            return None
        if type(value) is str:
            return value.encode("utf-8", ERRORS)
        fits = value == value if self.plain_range is None else value in self.plain_range
        return self.to_bytes(value) if fits else None

    @property
    def is_text(self) -> bool:
        return self.name in ("str", "category")

    @property
    def is_real(self) -> bool:
        return not self.is_text and self.cell.kind in "iuf"

    @property
    def in_core(self) -> tuple[int, int]:
        """Its dt_value_kind, and the bytes of a number."""
        if self.is_text:
            return codes.TEXTS if self.name == "str" else codes.CATEGORIES, 0
        return _IN_CORE[self.cell.kind], self.cell.itemsize // (1 + (self.cell.kind == "c"))

    @property
    def value_type(self) -> tuple[bytes, int]:
        """Its dt_value_type."""
        return b"s" if self.is_text else self.cell.kind.encode(), self.cell.itemsize

    @property
    def public(self) -> Any:
        """What add_column takes for this kind."""
        return {"str": str, "category": "category"}.get(self.name, self.cell)

    def unset(self, count: int) -> Values:
        pool = Pool() if self.is_text else None
        return Values(np.zeros(count, self.cell), np.zeros(count, bool), pool)


TEXT = Kind("str", np.dtype(np.int64), str)
CATEGORY = Kind("category", np.dtype(np.int64), str)


def kind_of(dtype: Any) -> Kind:
    if isinstance(dtype, str) and dtype == "category":
        return CATEGORY
    try:
        resolved = np.dtype(object if dtype is None else dtype)
    except (TypeError, ValueError, SyntaxError):
        resolved = np.dtype(object)
    if resolved.kind in "UT":
        return TEXT
    if resolved.name not in _NUMBER_TYPES:
        raise ArgumentTypeError(
            f"a column holds a NumPy number type, bool, str or 'category', not {dtype!r}"
        )
    return _number_kind(resolved.name)


@functools.cache
def _number_kind(name: str) -> Kind:
    cell = np.dtype(name)
    if cell.kind == "c":
        return Kind(
            name,
            cell,
            None,
            None,
            lambda value: bytes(cell.type(value).tobytes()),
            lambda data: np.frombuffer(data, cell).item(),
        )
    form = struct.Struct(cell.char)
    as_bytes = form.pack, lambda data: form.unpack(data)[0]
    if cell.kind in "iu":
        return Kind(name, cell, int, range(np.iinfo(cell).min, np.iinfo(cell).max + 1), *as_bytes)
    return Kind(name, cell, {"float64": float, "bool": bool}.get(name), None, *as_bytes)


INT64 = kind_of(np.int64)
FLOAT64 = kind_of(np.float64)


def _nullable_type(values: Any) -> np.dtype[Any] | None:
    """Returns the type of pandas' numbers with gaps, which NumPy would round to floats."""
    dtype = getattr(getattr(values, "dtype", None), "numpy_dtype", None)
    return dtype if isinstance(dtype, np.dtype) and dtype.kind in "biuf" else None


def kind_for(values: Any) -> Kind:
    """The kind that holds some values."""
    if str(getattr(values, "dtype", "")) == "category":
        return CATEGORY
    if (dtype := _nullable_type(values)) is not None:
        return kind_of(dtype)
    array = np.asarray(values, None if hasattr(values, "dtype") else object)
    if array.dtype != object:
        return kind_of(array.dtype)
    known = [item for item in array.flat if not _is_unset(item)]
    if not known:
        return TEXT if all(item is None for item in array.flat) else FLOAT64
    if not all(isinstance(item, numbers.Complex | np.bool_) for item in known):
        return TEXT
    if all(type(item) is int for item in known):  # which NumPy might make floats
        return INT64 if max(known) < 2**63 else kind_of(np.uint64)
    return kind_of(np.array(known).dtype)


def fit(kind: Kind, given: object, column: str) -> Values:
    """The values as a column of this kind holds them, in the shape given."""
    values, fits = convert(kind, given, column)
    if not fits.all():
        shown = given.cells if isinstance(given, Values) else given
        culprit = np.asarray(shown, object).flat[np.argmin(fits)]
        raise InvalidEditError(f"{_show(culprit)} does not fit the {kind.name} column {column!r}")
    return values


def convert(kind: Kind, given: object, column: str) -> tuple[Values, Bools]:
    """Returns the values, and which fit. None and NaN are unset, and a wrong type is an error."""
    if isinstance(given, Values):
        return _from_values(kind, given, column)
    if type(given).__name__ == "MaskedArray":  # by name, as importing numpy.ma is slow
        given = np.array(cast(Any, given).tolist(), object)
    if kind is TEXT and type(given) is list and set(map(type, given)) == {str}:
        everywhere = np.ones(len(given), bool)
        return Values.of_pool(Pool.of_strings(given), everywhere), everywhere.copy()
    if kind.is_text:
        values = _to_texts(kind, np.asarray(given, object), column)
        return values, np.ones(values.cells.shape, bool)
    if (dtype := _nullable_type(series := cast(Any, given))) is not None:
        values = Values.of_numbers(series.to_numpy(dtype, na_value=dtype.type(0)))
        return _cast(kind, Values(values.cells, values.present & ~np.asarray(series.isna())))
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.asarray(given, object)
    # NumPy rounds the large integers of a list that also holds a float.
    may_be_rounded = kind.cell.kind in "iu" and array.dtype.kind == "f" and array is not given
    if array.dtype.kind not in "biufc" or (may_be_rounded and isinstance(given, list | tuple)):
        return _from_objects(kind, np.asarray(given, object), column)
    return _cast(kind, Values.of_numbers(array))


def _show(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 128:
        return f"an integer of {value.bit_length()} bits"
    return reprlib.repr(value)


def _wrong_type(kind: Kind, value: object, column: str) -> EditTypeError:
    found = f"{_show(value)} is of type {type(value).__name__}"
    return EditTypeError(f"the column {column!r} holds {kind.name}, but {found}")


def _from_values(kind: Kind, values: Values, column: str) -> tuple[Values, Bools]:
    if kind.is_text != (values.pool is not None):
        if values.present.any():
            raise _wrong_type(kind, values.item(int(np.argmax(values.present))), column)
        values = kind.unset(len(values))
    return (values, np.ones(len(values), bool)) if kind.is_text else _cast(kind, values)


def _is_unset(item: object) -> bool:
    if isinstance(item, float | np.floating):
        return bool(item != item)
    return item is None or type(item).__name__ == "NAType"  # pandas' NA


def _to_texts(kind: Kind, array: Array, column: str) -> Values:
    items, present = array.ravel().tolist(), np.ones(array.size, bool)
    if set(map(type, items)) != {str}:
        for index, item in enumerate(items):
            if _is_unset(item):
                items[index], present[index] = "", False
            elif not isinstance(item, str):
                raise _wrong_type(kind, item, column)
    if kind == CATEGORY:
        numbered = {label: code for code, label in enumerate(dict.fromkeys(items), 1)}
        cells = np.fromiter(map(numbered.__getitem__, items), np.int64, len(items))
        items = list(numbered)
    else:
        cells = np.arange(1, len(items) + 1)
    shape = array.shape
    return Values((cells * present).reshape(shape), present.reshape(shape), Pool.of_strings(items))


def _from_objects(kind: Kind, array: Array, column: str) -> tuple[Values, Bools]:
    cells = np.zeros(array.shape, kind.cell)
    present, fits = np.zeros(array.shape, bool), np.ones(array.shape, bool)
    for index, item in enumerate(array.flat):
        if _is_unset(item):
            continue
        if not isinstance(item, numbers.Complex | np.bool_):
            raise _wrong_type(kind, item, column)
        number = np.asarray([item])
        if number.dtype == object:  # a fraction, or an integer of over 64 bits
            is_float = kind.cell.kind in "fc" and abs(item) < 1e308  # type: ignore[operator]
            fits.flat[index] = is_float
            number = number.astype(np.float64) if is_float else np.zeros(1)
        value, fitting = _cast(kind, Values.of_numbers(number))
        cells.flat[index], present.flat[index] = value.cells[0], value.present[0]
        fits.flat[index] &= fitting[0]
    return Values(cells, present), fits


def _cast(kind: Kind, values: Values) -> tuple[Values, Bools]:
    """A float column rounds. Any other must hold a value exactly."""
    source, fits = values.cells, np.ones(values.cells.shape, bool)
    if source.dtype == kind.cell:
        return values, fits
    if source.dtype.kind == "c" and kind.cell.kind != "c":
        source, fits = source.real, source.imag == 0
    with np.errstate(all="ignore"):
        cells = source.astype(kind.cell)
        if kind.cell.kind in "fc":
            fits &= np.isfinite(cells) | ~np.isfinite(source)
        else:
            fits &= cells == source
            if source.dtype.kind == "f" and kind.cell.kind != "b":  # the cast may saturate
                fits &= source < np.float64(np.iinfo(kind.cell).max + 1)
    return Values(cells, values.present), np.asarray(fits)


def convert_exactly(kind: Kind, values: Values) -> tuple[Values, Bools]:
    """As `convert` for values of the kind's own sort, but a number that is rounded does not fit."""
    cast, fits = convert(kind, values, "")
    if kind.is_text or cast is values:
        return cast, fits
    back, fits_back = _cast(kind_of(values.cells.dtype), cast)
    return cast, fits & fits_back & (back.cells == values.cells)
