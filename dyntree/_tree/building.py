"""New trees, made from an array of parents or from part of another tree."""

from collections.abc import Mapping
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import NONE, Int64s, starts_of
from dyntree._base.bits import Bits
from dyntree._base.lists import vector
from dyntree._binding import codes
from dyntree._binding.parent_arrays import find_cycle, parens_of_parents
from dyntree._binding.sequence import require_room
from dyntree._binding.view import View
from dyntree._columns.exports import ColumnExport, named_arrays
from dyntree._columns.fitting import convert, fit
from dyntree._columns.kinds import kind_of
from dyntree._columns.values import Values
from dyntree._errors import FormatError
from dyntree._structure.base_tracking import is_as_read, take_as_base
from dyntree._structure.node_sets import Skeleton, SubtreeRange
from dyntree._structure.state import EditableState, State
from dyntree._structure.stored_paths import mend_paths
from dyntree._tree.edge_columns import additive_columns, joined_downwards
from dyntree._tree.totals import fold_groups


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
    require_room(length_hint(parents), block_bits)
    indexes = _parent_indexes(parents)
    count = len(indexes)
    parens, preorder = parens_of_parents(indexes)
    if len(preorder) < count:
        cycle = [str(node) for node in find_cycle(indexes, preorder)]
        raise FormatError(f"node {cycle[0]} is its own ancestor: {describe_cycle(cycle)}")
    state = EditableState.build(parens, preorder, count, block_bits)
    for name, given in named_arrays(columns).items():
        state.take_columns(np.arange(count), [ColumnExport.of(name, given, count, "nodes")])
    take_as_base(state)
    return state


def _part_of(
    source: State[View], parens: Bits, ids: Int64s, columns: list[ColumnExport]
) -> EditableState:
    part = EditableState.build(parens, ids, source.shape.next_id, source.shape.block_bits)
    part.take_columns(ids, columns)
    part.take_over(source)
    mend_paths(part)
    part.table.history = source.history
    if is_as_read(source):
        take_as_base(part)
    return part


def extract(source: State[View], node: int) -> EditableState:
    subtree = SubtreeRange.of(source.shape, node)
    return _part_of(source, subtree.parens(), ids := subtree.ids(), source.table.export(ids))


def renumbered(source: State[View]) -> EditableState:
    shape = source.shape
    copy = EditableState.build(shape.all_bits(), block_bits=shape.block_bits)
    copy.take_renumbered(source, source.ids())
    if is_as_read(source):
        take_as_base(copy)
    return copy


def _edge_lengths(shape: View, nodes: Int64s, parents: Int64s) -> Int64s:
    """The edges from each node up to its parent; 1 for a root."""
    return np.asarray(np.maximum(shape.query(codes.DISTANCE, nodes, parents), 1))


def _merged(
    source: State[View], export: ColumnExport, nodes: Int64s, steps: Int64s
) -> ColumnExport:
    """Returns an additive column in which each node has the total of so many edges above it."""
    store = source.store(export.name)
    upwards, starts = store.read(source.shape.climb(nodes, steps)), starts_of(steps)
    if store.kind.is_text:
        count, parents = len(upwards), np.arange(len(upwards)) - 1
        parents[count - starts - steps] = NONE
        joined = joined_downwards(upwards.take(slice(None, None, -1)), parents, count - 1 - starts)
        return export._replace(values=joined, places=None)
    is_known = upwards.present[starts]
    if store.kind.meaning is not None:
        exact = fit(store.kind, fold_groups(steps, upwards, "sum").only(is_known), export.name)
        return export._replace(values=exact, places=None)
    totals = Values.of_numbers(fold_groups(steps, upwards, "sum").cells)  # inf - inf is unset
    is_known &= totals.present
    sums = np.where(is_known, totals.cells, 0)
    fits = convert(export.kind, sums, export.name)[1].all()
    return export._replace(
        kind=export.kind if fits else kind_of(sums.dtype),
        values=Values(sums, is_known),
        places=None,
    )


def induced(source: State[View], chosen: Int64s, collapse: bool) -> EditableState:
    shape = source.shape
    skeleton = Skeleton.around(shape, chosen)
    steps = _edge_lengths(shape, skeleton.nodes, skeleton.parents)
    if not collapse:
        skeleton = Skeleton.of(shape, shape.climb(skeleton.nodes, steps))
    nodes = skeleton.nodes
    columns = source.table.export(nodes)
    if collapse:
        additive = additive_columns(source.table.schema)
        columns = [
            _merged(source, one, nodes, steps) if one.name in additive else one for one in columns
        ]
    return _part_of(
        source, parens_of_parents(skeleton.indexes_of(skeleton.parents))[0], nodes, columns
    )
