"""Which values fit a type of column, and how they become its cells."""

import numbers
import re
import reprlib
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from typing import Any, NamedTuple, cast
from uuid import UUID

import numpy as np

from dyntree._base.arrays import Array, Bools
from dyntree._base.exact import is_spelt_by
from dyntree._columns.kinds import CATEGORY, FLOAT64, INT64, TEXT, Kind, kind_of, kind_with
from dyntree._columns.meanings import (
    Amount,
    FixedPoint,
    Json,
    Meaning,
    MisfitError,
    MismatchError,
    meaning_for,
    meaning_named,
)
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values, values_of_cells
from dyntree._errors import EditTypeError, InvalidEditError

_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,19})(\.0*)?")
_MOST_DIMENSIONS = 32
_TRUTHS = {"true": True, "false": False}
_FLOAT = re.compile(r"-?((0|[1-9][0-9]*+)(\.[0-9]*+)?([eE][-+]?[0-9]{1,4})?|inf)")


class _Typed(NamedTuple):
    kind: Kind
    values: Values


def _nullable_type(values: Any) -> np.dtype[Any] | None:
    """Returns the type of pandas' numbers with gaps, which NumPy would round to floats."""
    dtype = getattr(getattr(values, "dtype", None), "numpy_dtype", None)
    return dtype if isinstance(dtype, np.dtype) and dtype.kind in "biuf" else None


def _by_way_of_arrow(given: Any) -> Any:
    """Returns the column in an array of Arrow's or polars', or in one of pandas' with a meaning.

    Where no type of column holds such an array, it returns the values as objects. NumPy would round
    integers that have gaps, and drop zones. Anything else is returned as it is.
    """
    dtype = str(getattr(given, "dtype", ""))
    if is_pandas := type(given).__module__.startswith("pandas"):
        if not hasattr(given, "__len__") or not meaning_named(dtype):
            return given
    elif not hasattr(given, "__arrow_c_array__") and not hasattr(given, "__arrow_c_stream__"):
        return given
    import pyarrow as pa

    from dyntree._columns.arrow import ARROW_REFUSALS, column_of, meaning_of

    is_stream = hasattr(given, "__arrow_c_stream__") and not is_pandas
    with suppress(*ARROW_REFUSALS):
        array = pa.chunked_array(given) if is_stream else pa.array(given)
        # polars gives the addresses of its objects.
        if dtype != "Object" and not (array.type.num_fields or pa.types.is_time(array.type)):
            try:
                return _Typed(*column_of(array))
            except MisfitError as error:
                if isinstance(meaning_of(array), Json):  # as objects, its texts would be strings
                    raise InvalidEditError(f"no column can hold these values: {error}") from None
    try:
        items = given.to_pylist() if hasattr(given, "to_pylist") else given.to_list()
    except (AttributeError, OverflowError, ValueError) as error:
        raise InvalidEditError(f"no column can hold these values: {error}") from None
    return np.fromiter(items, object, len(items))


def items_of(given: Any, levels: int | None = None) -> Array:
    """Returns an array of objects. Lists below so many levels stay whole, as JSON values do."""
    if hasattr(given, "__array__") and not isinstance(given, np.generic):
        array = np.asarray(given)
        if array.dtype.kind not in "Mmf":  # as Python's, these would lose their units or digits
            return array.astype(object)
        return np.fromiter(array.flat, object, array.size).reshape(array.shape)
    items, shape = [given], list[int]()
    while levels != len(shape) and all(isinstance(one, list | tuple | range) for one in items):
        if len(sizes := set(map(len, items))) != 1 or len(shape) == _MOST_DIMENSIONS:
            break
        items, shape = [item for row in items for item in row], [*shape, sizes.pop()]
    return np.fromiter(items, object, len(items)).reshape(shape)


def kind_for(values: Any) -> Kind:
    """The kind that holds some values."""
    if str(getattr(values, "dtype", "")) == "category":
        labels = kind_for(values.dtype.categories)
        return CATEGORY if labels.is_text or not len(values.dtype.categories) else labels
    if (dtype := _nullable_type(values)) is not None:
        return kind_of(dtype)
    if isinstance(values := _by_way_of_arrow(values), _Typed):
        return values.kind
    array = np.asarray(values) if hasattr(values, "dtype") else items_of(values, 1)
    if array.dtype != object:
        return kind_of(bytes if array.dtype.kind == "S" else array.dtype)
    known = [item for item in array.flat if not is_unset(item)]
    if not known:
        return TEXT if all(item is None for item in array.flat) else FLOAT64
    if meaning := meaning_for(known):
        return kind_with(meaning)
    if not all(isinstance(item, numbers.Complex | np.bool_) for item in known):
        return TEXT
    if all(type(item) is int for item in known):  # which NumPy might make floats
        return INT64 if max(known) < 2**63 else kind_of(np.uint64)
    return kind_of(np.array(known).dtype)


def fit(kind: Kind, given: object, column: str, levels: int | None = None) -> Values:
    """Returns the values as a column of this kind holds them, in the shape given.

    `levels` is the number of dimensions that the nodes have, below which a list is one JSON value.
    """
    if isinstance(given := _by_way_of_arrow(given), _Typed):
        given = given.values
    values, fits = convert(kind, given, column, levels)
    if not fits.all():
        at, reason = int(np.argmin(fits)), ""
        culprit = given.item(at) if isinstance(given, Values) else items_of(given).flat[at]
        try:
            if kind.meaning is not None:
                kind.meaning.cell_of(culprit)
        except (MisfitError, MismatchError) as error:
            reason = f": {error}"
        raise InvalidEditError(
            f"{shown_value(culprit)} does not fit the {kind.name} column {column!r}{reason}"
        )
    return values


def fit_row(
    kinds: dict[str, Kind], given: dict[str, Any], *shapes: tuple[int, ...]
) -> list[Values]:
    """Fits the keywords of an insert. If no argument is an array, a list is one JSON value."""
    are_json = {name for name, kind in kinds.items() if isinstance(kind.meaning, Json)}
    fitted = {name: fit(kinds[name], given[name], name) for name in kinds if name not in are_json}
    levels = max(map(len, [(), *shapes, *(one.cells.shape for one in fitted.values())]))
    fitted |= {name: fit(kinds[name], given[name], name, levels) for name in are_json}
    return [fitted[name] for name in kinds]


def convert(
    kind: Kind, given: object, column: str, levels: int | None = None
) -> tuple[Values, Bools]:
    """Returns the values, and which fit. None and NaN are unset, and a wrong type is an error."""
    if isinstance(given, Values):
        return _from_values(kind, given, column)
    if isinstance(given := _by_way_of_arrow(given), _Typed):
        return _from_values(kind, given.values, column)
    if type(given).__name__ == "MaskedArray":  # by name, as importing numpy.ma is slow
        masked, given = cast(Any, given), items_of(cast(Any, given).data)
        given[np.broadcast_to(masked.mask, masked.shape)] = None
    if kind.meaning is not None:
        return _with_meaning(kind, given, column, levels)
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
        items = items_of(array) if array.dtype.kind in "Mm" else np.asarray(given, object)
        return _from_objects(kind, items, column)
    return _cast(kind, Values.of_numbers(array))


def shown_value(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 128:
        return f"an integer of {value.bit_length()} bits"
    if isinstance(value, date | timedelta | Decimal | UUID | np.number | np.datetime64):
        return str(value)[:60]
    return repr(value) if isinstance(value, str) and len(value) < 200 else reprlib.repr(value)


def _wrong_type(kind: Kind, value: object, column: str, reason: str = "") -> EditTypeError:
    found = f"{shown_value(value)} {reason or f'is of type {type(value).__name__}'}"
    return EditTypeError(f"the column {column!r} holds {kind.name}, but {found}")


def _encode_each(
    kind: Kind, items: Array, column: str, encode: Callable[[Any], Any]
) -> tuple[Values, Bools]:
    assert kind.meaning is not None
    cells, present, fits = [], np.zeros(items.size, bool), np.ones(items.size, bool)
    for at, item in enumerate(items.flat):
        if is_unset(item):
            continue
        try:
            cells.append(encode(item))
            present[at] = True
        except MisfitError:
            fits[at] = False
        except MismatchError as error:
            raise _wrong_type(kind, item, column, str(error)) from None
    values = values_of_cells(kind.meaning, cells).spread(present)
    return values.reshape(items.shape), fits.reshape(items.shape)


def _with_meaning(kind: Kind, given: Any, column: str, levels: int | None) -> tuple[Values, Bools]:
    meaning = cast(Meaning, kind.meaning)
    if _nullable_type(given) is not None:
        return _from_values(kind, convert(kind_for(given), given, column)[0], column)
    if isinstance(meaning, Amount) and hasattr(given, "__array__"):
        flat = (array := np.asarray(given)).ravel()
        if quickly := meaning.encode_array(flat):
            (cells, is_sure), present, fits = (
                quickly,
                np.ones(flat.size, bool),
                np.ones(flat.size, bool),
            )
            rest, fits[~is_sure] = _encode_each(
                kind, items_of(flat[~is_sure]), column, meaning.encode
            )
            cells[~is_sure], present[~is_sure] = rest.cells, rest.present
            return Values(cells, present, None, meaning).reshape(array.shape), fits.reshape(
                array.shape
            )
    items = items_of(
        given, (1 if levels is None else levels) if isinstance(meaning, Json) else None
    )
    return _encode_each(kind, items, column, meaning.cell_of)


def _from_values(kind: Kind, values: Values, column: str) -> tuple[Values, Bools]:
    """Takes another column's values, as a write of its single values would."""
    source, target, everywhere = values.meaning, kind.meaning, np.ones(len(values), bool)
    if source == target and kind.has_pool == (values.pool is not None):
        if isinstance(target, Amount):  # a sum may be out of range
            return values, (target.limits[0] <= values.cells) & (values.cells <= target.limits[1])
        return _cast(kind, values) if kind.is_number else (values, everywhere)
    if not values.present.any():
        return kind.unset(len(values)), everywhere
    if (
        isinstance(source, Amount)
        and isinstance(target, Amount)
        and source.measure == target.measure
    ):
        cells, fits = target.rescaled(values.cells, source.step)
        return Values(cells, values.present, None, target), fits
    if target and source is None and values.pool is None:
        converted, everywhere[values.present] = convert(kind, values.cells[values.present], column)
        return converted.spread(values.present), everywhere
    if source or target:
        return convert(kind, np.fromiter(values.to_list(), object, len(values)), column)
    raise _wrong_type(kind, values.item(int(np.argmax(values.present))), column)


def is_unset(item: object) -> bool:
    if isinstance(item, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(item != item)
    if isinstance(item, Decimal):
        return item.is_nan()
    return item is None or type(item).__name__ in ("NAType", "NaTType")  # pandas' NA and NaT


def _to_texts(kind: Kind, array: Array, column: str) -> Values:
    items, present = array.ravel().tolist(), np.ones(array.size, bool)
    if set(map(type, items)) != {str}:
        for index, item in enumerate(items):
            if is_unset(item):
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
        if is_unset(item):
            continue
        if isinstance(item, Decimal):
            is_whole = item.adjusted() < 20 and item == item.to_integral_value()
            fits.flat[index] = is_whole or kind.cell.kind in "fc"
            item = int(item) if is_whole and item.is_finite() else float(item)
        if not isinstance(item, numbers.Complex | np.bool_) or isinstance(item, np.timedelta64):
            raise _wrong_type(kind, item, column)
        number = np.asarray([item])
        if number.dtype == object:  # a fraction, or an integer of over 64 bits
            is_float = kind.cell.kind in "fc" and abs(item) <= sys.float_info.max  # type: ignore[operator]
            fits.flat[index] &= is_float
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
    """As `convert` between types of numbers, but a number that is rounded does not fit."""
    cast, fits = _cast(kind, values)
    if cast is values:
        return cast, fits
    back, fits_back = _cast(kind_of(values.cells.dtype), cast)
    return cast, fits & fits_back & (back.cells == values.cells)


def _complex_in(text: str) -> complex | None:
    with suppress(ValueError):
        return complex(text)
    return None


def _parse_numbers(kind: Kind, texts: Values) -> tuple[Values, Bools]:
    """A text must spell its number in the usual way, so 007 stays a code."""
    words = [one or "" for one in texts.to_list()]
    if kind.cell.kind == "b":
        return convert(kind, items_of([_TRUTHS.get(one.lower()) for one in words]), "")
    if kind.cell.kind in "iu":
        found = map(_INTEGER.fullmatch, words)
        return convert(kind, items_of([one and int(one[1]) for one in found]), "")
    if kind.cell.kind == "c":
        return convert(kind, items_of([_complex_in(one) for one in words]), "")
    floats = np.array([float(one) if _FLOAT.fullmatch(one) else np.nan for one in words])
    values, fits = _cast(kind, Values.of_numbers(floats))
    fits &= np.fromiter(map(is_spelt_by, values.cells.real.tolist(), words), bool, len(words))
    return values, fits


def _leniently(encode: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def attempt(item: Any) -> Any:
        try:
            return encode(item)
        except MismatchError:
            raise MisfitError from None

    return attempt


def _as_texts(values: Values) -> Values:
    if values.pool is not None or values.meaning is not None:
        return values.plain()
    numbers = values.take(values.present).cells
    spelt = numbers.astype(str).tolist()
    if numbers.dtype.kind == "f":  # as pandas makes integers that have gaps
        for at in np.flatnonzero((numbers == np.rint(numbers)) & (abs(numbers) < np.float64(1e20))):
            spelt[at] = str(int(numbers[at]))
    return Values.of_strings(spelt).spread(values.present)


def recast(kind: Kind, values: Values) -> Values:
    """Returns values as another type holds them, and unset where they would not stay the same.

    Text and other types convert to each other by their standard texts.
    """
    source, target, is_text = values.meaning, kind.meaning, values.is_text
    if kind.is_text:
        return _as_texts(values)
    if kind.is_number and source is None and values.pool is None:
        converted, fits = convert_exactly(kind, values)
    elif kind.is_number and (is_text or isinstance(source, FixedPoint | Json)):
        converted, fits = _parse_numbers(kind, values.plain())
    elif target is None:
        return kind.unset(len(values))
    elif source == target or (
        isinstance(source, Amount)
        and isinstance(target, Amount)
        and source.measure == target.measure
    ):
        converted, fits = _from_values(kind, values, "")
    else:
        is_spelt = is_text or (isinstance(source, FixedPoint) and isinstance(target, Json))
        items = (values.plain() if is_spelt else values).to_list()
        if values.cells.dtype.kind == "f":
            items = list(values.to_array())  # NumPy's own, which know how many digits they have
        encode = _leniently(target.parse if is_spelt else target.encode)
        converted, fits = _encode_each(kind, np.fromiter(items, object, len(items)), "", encode)
    return converted.only(fits)
