"""A tree from an array of parents."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.lists import vector
from dyntree._binding.parent_arrays import find_cycle, parens_of_parents
from dyntree._columns.exports import ColumnExport, named_arrays
from dyntree._errors import FormatError
from dyntree._structure.state import EditableState


def describe_cycle(names: list[str]) -> str:
    shown = names if len(names) <= 6 else [*names[:5], f"... ({len(names):,} in all)"]
    return " -> ".join([*shown, names[0]])


def _parent_indexes(parents: ArrayLike) -> Int64s:
    indexes = vector(parents, "parents").copy()  # C trusts what is checked here
    if (is_wrong := (indexes < NONE) | (indexes >= len(indexes))).any():
        node = int(np.argmax(is_wrong))
        raise FormatError(f"node {node}: its parent {indexes[node]} does not exist")
    return indexes


def from_parents(
    parents: ArrayLike, columns: Mapping[str, Any] | None, block_bits: int
) -> EditableState:
    indexes = _parent_indexes(parents)
    count = len(indexes)
    parens, preorder = parens_of_parents(indexes)
    if len(preorder) < count:
        cycle = [str(node) for node in find_cycle(indexes, preorder)]
        raise FormatError(f"node {cycle[0]} is its own ancestor: {describe_cycle(cycle)}")
    state = EditableState.build(parens, preorder, count, block_bits)
    for name, given in named_arrays(columns).items():
        state.take_columns(np.arange(count), [ColumnExport.of(name, given, count, "nodes")])
    return state
