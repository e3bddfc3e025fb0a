"""The one way from Arrow arrays to columns, and back. Importing it imports pyarrow."""

import warnings
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Array, Bools
from dyntree._binding.texts import Texts
from dyntree._columns.kinds import CATEGORY, TEXT, Kind, kind_of, kind_with
from dyntree._columns.meanings import Amount, Json, Meaning, MisfitError, meaning_named
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values, values_of_cells

ArrowArray: TypeAlias = Any
# Arrow's errors about data. Their common base would also catch running out of memory.
ARROW_REFUSALS = (
    pa.ArrowCapacityError,
    pa.ArrowIndexError,
    pa.ArrowInvalid,
    pa.ArrowKeyError,
    pa.ArrowNotImplementedError,
    pa.ArrowSerializationError,
    pa.ArrowTypeError,
)


def to_numpy(array: ArrowArray, fill: object = None) -> Array:
    filled = array if fill is None or not array.null_count else array.fill_null(fill)
    return np.asarray(filled.to_numpy(zero_copy_only=False))


def present_in(array: ArrowArray) -> Bools:
    return to_numpy(array.is_valid()) if array.null_count else np.ones(len(array), bool)


def is_text(array: ArrowArray) -> bool:
    return bool(array.type == pa.large_string())


def meaning_of(array: ArrowArray) -> Meaning | None:
    return None if is_text(array) else meaning_named(str(array.type))


def in_usual_layout(array: ArrowArray) -> ArrowArray:
    """Returns an array that has a meaning in a layout that all of Arrow's functions take."""
    if isinstance(meaning := meaning_of(array), Amount | None) or array.type == meaning.arrow_type:
        return array
    return _with_storage(meaning, getattr(array, "storage", array))


def _with_storage(meaning: Meaning, strings: ArrowArray) -> ArrowArray:
    if (stored_as := getattr(meaning.arrow_type, "storage_type", None)) is None:
        return strings.cast(meaning.arrow_type)
    return pa.ExtensionArray.from_storage(meaning.arrow_type, strings.cast(stored_as))


def pool_of(array: ArrowArray, stored_as: Any = None) -> Pool:
    text = array.cast(stored_as or pa.large_string()).fill_null("")
    if not len(text):
        return Pool()
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    return Pool.of_sizes(np.frombuffer(data or b"", np.uint8)[ends[0] :], np.diff(ends))


def _with_meaning(array: ArrowArray, meaning: Meaning, present: Bools) -> Values:
    if isinstance(meaning, Amount):
        cells, fits = meaning.from_arrow(array)
        if not (fits := fits | ~present).all():
            at = int(np.argmin(fits))
            raise MisfitError(f"{_shown_cell(array, at)} does not fit the type {meaning.name}")
        return Values(np.where(present, cells, 0), present, None, meaning)
    stored: ArrowArray = getattr(array, "storage", array)
    if not isinstance(meaning, Json):
        return Values.of_pool(pool_of(stored, pa.large_binary()), present, meaning)
    texts = stored.drop_null().to_pylist()
    try:
        return values_of_cells(meaning, list(map(meaning.parse, texts))).spread(present)
    except TypeError as error:
        raise MisfitError(f"a value {error}") from None


def _shown_cell(array: ArrowArray, at: int) -> str:
    return str(array.slice(at, 1).to_string(skip_new_lines=True)).strip("[] ")


def column_of(array: ArrowArray) -> tuple[Kind, Values]:
    """What no type of column holds is cast to text. Raises MisfitError for a value out of range."""
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        labels = column_of(array.dictionary)
        places = to_numpy(array.indices.cast(pa.int64()), -1)
        values = labels[1].take(places[places >= 0]).spread(places >= 0)
        return CATEGORY if labels[0] is TEXT else labels[0], values
    present = present_in(array)
    if meaning := meaning_of(array):
        return kind_with(meaning), _with_meaning(array, meaning, present)
    if pa.types.is_boolean(array.type):
        values = Values(to_numpy(array, False), present)
    elif pa.types.is_integer(array.type):
        values = Values(to_numpy(array, 0), present)
    elif pa.types.is_floating(array.type):
        values = Values.of_numbers(to_numpy(array))
    else:
        return TEXT, Values.of_pool(pool_of(array), present)
    return kind_of(values.cells.dtype), values


def _array_of_bytes(texts: Texts, present: Bools, arrow_type: Any) -> ArrowArray:
    bitmap, offsets = np.packbits(present, bitorder="little"), np.append(0, np.cumsum(texts.sizes))
    buffers = [pa.py_buffer(one) for one in (bitmap, offsets, texts.join())]
    return pa.Array.from_buffers(arrow_type, len(present), buffers)


def _array_of_texts(texts: Texts, present: Bools) -> ArrowArray:
    array = _array_of_bytes(texts, present, pa.large_string())
    try:
        array.validate(full=True)
    except pa.ArrowInvalid:
        warnings.warn("some text is not Unicode, and is written with escapes", stacklevel=2)
        escaped = [one.encode(errors="backslashreplace") for one in texts.strings()]
        return pa.array(escaped, pa.large_string(), mask=~present)
    return array


def values_array(values: Values, kind: Kind | None = None) -> ArrowArray:
    """Given the kind, categories become a dictionary."""
    if isinstance(meaning := values.meaning, Amount):
        return meaning.to_arrow(values.cells, values.present)
    if meaning is not None:
        strings = _array_of_bytes(values.texts(), values.present, pa.large_binary())
        return _with_storage(meaning, strings)
    if kind is CATEGORY:
        labels, codes = values.take(values.present).labels()
        indexes = Values.of_numbers(codes.astype(np.int32)).spread(values.present).cells
        dictionary = _array_of_texts(labels, np.ones(len(labels.sizes), bool))
        return pa.DictionaryArray.from_arrays(indexes, dictionary, mask=~values.present)
    if values.pool is not None:
        return _array_of_texts(values.texts(), values.present)
    if values.cells.dtype.kind == "c":  # Arrow has no complex numbers
        return pa.array(values.cells.astype(str).astype(object), pa.large_string(), ~values.present)
    return pa.array(values.cells, mask=None if values.present.all() else ~values.present)
