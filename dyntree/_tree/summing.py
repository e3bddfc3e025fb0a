"""Adds up a table's rows by the nodes above them, without writing to the tree."""

from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.wording import option
from dyntree._binding import codes
from dyntree._binding.parent_arrays import add_by_group
from dyntree._binding.view import View
from dyntree._columns.meanings import FixedPoint
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._structure.conditions import Pairs
from dyntree._structure.state import State
from dyntree._tree.joining import JoinedRows, column_to_join, nodes_of_rows, number_in_text
from dyntree._tree.totals import fold_groups
from dyntree._tree.where_queries import ancestor_where

TABLE_OPTIONS = {"column_types", "delimiter", "encoding", "sheet", "table_name"}


def _sums(values: Values, groups: Int64s, sizes: Int64s, zeros: Int64s) -> Values:
    """It may use the zeros for its answer."""
    cells = values.cells
    if cells.dtype.kind == "f":
        return Values(np.bincount(groups, cells, len(sizes)), np.ones(len(sizes), bool))
    is_plain = values.meaning is None and np.can_cast(cells.dtype, np.int64)
    if is_plain and add_by_group(groups, np.ascontiguousarray(cells, np.int64), zeros):
        return Values.of_numbers(zeros)
    found = fold_groups(sizes, values.take(np.argsort(groups, kind="stable")), "sum")
    meaning = found.meaning.widened() if isinstance(found.meaning, FixedPoint) else found.meaning
    return Values(found.cells, found.present, None, meaning)


def summarize(
    state: State[View], rows: JoinedRows, on: str, column: str | None, missing: str, pairs: Pairs
) -> Any:
    import pyarrow as pa

    from dyntree._columns.arrow import values_array

    column = column_to_join(state, on, column, editing=False)
    schema, ask = state.table.schema, state.shape.query
    tops = nodes_of_rows(state, rows, column, missing)
    tops = ancestor_where(state, tops, pairs) if pairs else tops
    ranks = np.where(tops == NONE, state.node_count, ask(codes.PREORDER, tops))
    found, groups = np.unique(ranks, return_inverse=True)
    nodes = ask(codes.AT_PREORDER, np.where(found == state.node_count, NONE, found))
    key, sizes = schema.key_column or column, np.bincount(groups, minlength=len(nodes))
    shown = dict.fromkeys(name for name in (key, NAME) if name in schema.columns)
    table = {name: values_array(state.store(name).read(nodes)) for name in shown}
    room = np.zeros((len(rows.columns), len(nodes)), np.int64)  # one block takes fewer page faults
    for (name, kind, _, values, *_), zeros in zip(rows.columns, room, strict=True):
        header = f"sum_{name}" if name in shown else name
        if name in (key, column) or (name in shown and kind.is_text):
            continue
        if kind.has_sum or kind.name == "bool":
            table[header] = values_array(_sums(values, groups, sizes, zeros))
        elif kind.is_text and not values.present.any():
            table[header] = pa.array(zeros)
        elif kind.is_text and (example := number_in_text(values)):
            raise ArgumentError(
                f"the column {name!r} cannot be added up, since it is text, though it has numbers "
                f"such as {example!r}; mend its cells, set {option('column_types')}, or drop it"
            )
    if len(table) == len(shown):
        table["rows"] = pa.array(sizes)
    return pa.table(table)
