"""Between Arrow arrays and columns."""

import warnings
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._binding.texts import Texts
from dyntree._binding.view import View
from dyntree._columns.exports import ColumnExport
from dyntree._columns.kinds import CATEGORY, TEXT, kind_of
from dyntree._columns.store import Store
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._structure.interface import state_of
from dyntree._structure.state import State
from dyntree._tree.tree import TreeQueries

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
    filled = array if fill is None else array.fill_null(fill)
    return np.asarray(filled.to_numpy(zero_copy_only=False))


def present_in(array: ArrowArray) -> Bools:
    return to_numpy(array.is_valid())


def is_text(array: ArrowArray) -> bool:
    return bool(array.type == pa.large_string())


def pool_of(array: ArrowArray) -> Pool:
    text = array.cast(pa.large_string()).fill_null("")
    if not len(text):
        return Pool()
    _, offsets, data = text.buffers()
    ends = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    return Pool.of_sizes(np.frombuffer(data or b"", np.uint8)[ends[0] :], np.diff(ends))


def export_of(name: str, array: ArrowArray) -> ColumnExport:
    """What is neither a number nor a boolean becomes text."""
    present = present_in(array)
    if pa.types.is_dictionary(array.type):
        cells = to_numpy(array.indices.cast(pa.int64()), -1) + 1
        return ColumnExport(
            name, CATEGORY, False, Values(cells, present, pool_of(array.dictionary))
        )
    if pa.types.is_boolean(array.type):
        values = Values(to_numpy(array, False), present)
    elif pa.types.is_integer(array.type):
        values = Values(to_numpy(array, 0), present)
    elif pa.types.is_floating(array.type):
        values = Values.of_numbers(to_numpy(array))
    else:
        return ColumnExport(name, TEXT, False, Values.of_pool(pool_of(array), present))
    return ColumnExport(name, kind_of(values.cells.dtype), False, values)


def _array_of_texts(texts: Texts, present: Bools) -> ArrowArray:
    bitmap, offsets = np.packbits(present, bitorder="little"), np.append(0, np.cumsum(texts.sizes))
    buffers = [pa.py_buffer(one) for one in (bitmap, offsets, texts.join())]
    array = pa.Array.from_buffers(pa.large_string(), len(present), buffers)
    try:
        array.validate(full=True)
    except pa.ArrowInvalid:
        warnings.warn("some text is not Unicode, and is written with escapes", stacklevel=2)
        escaped = [one.encode(errors="backslashreplace") for one in texts.strings()]
        return pa.array(escaped, pa.large_string(), mask=~present)
    return array


def column_array(tree: TreeQueries, name: str, nodes: Int64s) -> ArrowArray:
    return _stored_array(state_of(tree).store(name), nodes)


def _stored_array(store: Store, nodes: Int64s) -> ArrowArray:
    values = store.read(nodes)
    if store.kind is CATEGORY:
        labels, codes = values.take(values.present).labels()
        indexes = Values.of_numbers(codes.astype(np.int32)).spread(values.present).cells
        dictionary = _array_of_texts(labels, np.ones(len(labels.sizes), bool))
        return pa.DictionaryArray.from_arrays(indexes, dictionary, mask=~values.present)
    return values_array(values)


def values_array(values: Values) -> ArrowArray:
    if values.pool is not None:
        return _array_of_texts(values.texts(), values.present)
    if values.cells.dtype.kind == "c":  # Arrow has no complex numbers
        return pa.array(values.cells.astype(str).astype(object), pa.large_string(), ~values.present)
    return pa.array(values.cells, mask=~values.present)


def rows_of(layer: State[View], names: Any) -> list[dict[str, Any]]:
    nodes, rows = layer.ids(), [dict[str, Any]() for _ in range(layer.node_count)]
    for name in names:
        for row, value in zip(
            rows, _stored_array(layer.store(name), nodes).to_pylist(), strict=True
        ):
            if value is not None:
                row[name] = value
    return rows


def as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
