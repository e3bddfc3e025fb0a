"""A tree's columns as Arrow arrays, and Arrow arrays as columns for a builder."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.view import View
from dyntree._columns.arrow import ArrowArray, column_of, values_array
from dyntree._columns.exports import ColumnExport
from dyntree._structure.interface import state_of
from dyntree._structure.state import State
from dyntree._tree.tree import TreeQueries


def export_of(name: str, array: ArrowArray) -> ColumnExport:
    kind, values = column_of(array)
    return ColumnExport(name, kind, False, values)


def column_array(tree: TreeQueries, name: str, nodes: Int64s) -> ArrowArray:
    store = state_of(tree).store(name)
    return values_array(store.read(nodes), store.kind)


def rows_of(layer: State[View], names: Any) -> list[dict[str, Any]]:
    nodes, rows = layer.ids(), [dict[str, Any]() for _ in range(layer.node_count)]
    for name in names:
        values = layer.store(name).read(nodes)
        items = values.to_list() if values.meaning else values_array(values).to_pylist()
        for row, value in zip(rows, items, strict=True):
            if value is not None:
                row[name] = value
    return rows


def as_python(value: Any) -> Any:
    """NumPy's times stay, since it gives a time in nanoseconds as an integer."""
    return value.item() if isinstance(value, np.generic) and value.dtype.kind not in "Mm" else value
