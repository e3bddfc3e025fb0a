"""Adds a table of new nodes, whose parents are given by their keys."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._binding import codes
from dyntree._binding.digests import are_repeated, match_digests
from dyntree._binding.parent_arrays import find_cycle, parens_of_parents
from dyntree._columns.equality import digests_as
from dyntree._columns.exports import ColumnExport
from dyntree._columns.fitting import fit, recast, shown_value
from dyntree._columns.table import NAME, ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError, NodeNotFoundError
from dyntree._structure.lookup import lookup, owners_of_keys
from dyntree._structure.state import EditableState
from dyntree._structure.stored_paths import follow_write
from dyntree._tree.building import describe_cycle
from dyntree._tree.joining import in_type_of


class NewRows(NamedTuple):
    column: str  # of the tree, in which the keys are
    keys: Values
    parents: Values
    may_be_root: Callable[[Int64s], Bools]  # says which rows' parents are marks such as 0 or NULL
    columns: list[ColumnExport]
    place_of: Callable[[int], str]


def _spelt(values: Values, row: int) -> str:
    return shown_value(values.take(np.array([row])).plain().item(0))


def _keys_in(column: ColumnFields, rows: NewRows) -> Values:
    keys = recast(column.kind, rows.keys)
    for row in np.flatnonzero(rows.keys.present & ~keys.present)[:1].tolist():
        raise InvalidEditError(
            f"{rows.place_of(row)}: {_spelt(rows.keys, row)} does not fit the {column.kind.name} "
            f"column {rows.column!r}"
        )
    return keys


def _parents(state: EditableState, rows: NewRows, keys: Values) -> tuple[Int64s, Int64s]:
    """Returns each row's parent as a row, or else as a node of the tree. A root has neither."""
    column = state.table.column(rows.column)
    wanted, digests = recast(column.kind, rows.parents), digests_as(column.kind, keys)
    above, repeat = match_digests(digests, digests_as(column.kind, wanted))
    if repeat is not None and state.table.schema.is_unique(rows.column):
        raise InvalidEditError(
            f"{rows.place_of(repeat)}: an earlier row has the key {_spelt(keys, repeat)}"
        )
    nodes, left = np.full(len(keys), NONE), np.flatnonzero((above == NONE) & wanted.present)
    nodes[left] = lookup(state, wanted.take(left), rows.column, "ignore")
    if not state.table.schema.is_unique(rows.column):
        named = np.flatnonzero(above != NONE)
        is_unclear = owners_of_keys(column, wanted.take(named), by_alias=False) != NONE
        is_unclear |= are_repeated(digests)[above[named]]
        for row in named[is_unclear][:1].tolist():
            raise InvalidEditError(
                f"{rows.place_of(row)}: several nodes have its parent's {rows.column}, "
                f"{_spelt(wanted, row)}"
            )
    lost = np.flatnonzero((above == NONE) & (nodes == NONE) & rows.parents.present)
    lost, names = lost[~rows.may_be_root(lost)], state.table.schema.columns.get(NAME)
    if len(lost) and rows.parents.is_text and names is not None and names.kind.is_text:
        nodes[lost] = lookup(state, rows.parents.take(lost), NAME, "ignore")
    if len(lost := lost[nodes[lost] == NONE]):
        others = f" (nor {len(lost) - 1:,} more of the parents)" * (len(lost) > 1)
        raise NodeNotFoundError(
            f"{rows.place_of(int(lost[0]))}: neither the tree nor the table has the {rows.column} "
            f"{_spelt(rows.parents, int(lost[0]))}{others}"
        )
    return np.where(above == np.arange(len(above)), NONE, above), nodes


def _insert(state: EditableState, rows: NewRows, above: Int64s, nodes: Int64s) -> Int64s:
    """Returns the rows' ids. Each row follows its parent's other children."""
    # Inserts are quicker in the order of the tree, which that of the ids mostly is.
    by_parent = np.argsort(nodes, kind="stable")
    places = np.full(len(above) + 1, NONE)
    places[by_parent] = np.arange(len(above))
    order = by_parent[parens_of_parents(places[above[by_parent]])[1]]
    if len(order) < len(above):
        cycle = find_cycle(above, order)
        listed = describe_cycle([_spelt(rows.keys, row) for row in cycle])
        raise InvalidEditError(f"{rows.place_of(cycle[0])}: the parents form a cycle: {listed}")
    is_root = ((above == NONE) & (nodes == NONE))[order]
    roots, others, ids = order[is_root], order[~is_root], np.empty(len(order), np.int64)
    ids[np.append(roots, others)] = state.shape.next_id + np.arange(len(order))
    state.shape.edit(codes.INSERT_CHILD, None, shape=(len(roots),))
    state.shape.edit(codes.INSERT_CHILD, np.where(above == NONE, nodes, ids[above])[others])
    return ids


def add_rows(state: EditableState, given: Any, options: dict[str, Any]) -> Int64s:
    """The caller does not hold the lock, since reading the rows may take long."""
    from dyntree._formats.tree.rows import rows_to_add

    rows, table = rows_to_add(given, state.table.schema, options), state.table
    with state.lock:
        column = table.column(rows.column, editing=True)
        keys = _keys_in(column, rows)
        try:
            with state.mark() as mark:
                ids = _insert(state, rows, *_parents(state, rows, keys))
                by_id = np.empty_like(ids)
                by_id[ids - ids.min(initial=state.shape.next_id)] = np.arange(len(ids))
                own = ColumnExport(rows.column, column.kind, False, keys)
                for export in own, *rows.columns:
                    if export.name not in table.schema.columns:
                        table.add(export.name, export.kind, False)
                    target = table.column(export.name)
                    values = in_type_of(target, export, rows.place_of).values
                    values = fit(target.kind, values, export.name)
                    filled = by_id[values.present[by_id]]
                    table.write(target.values, ids[filled], values.take(filled), new=True)
                if table.schema.paths:
                    follow_write(state, table.schema.paths.column, ids)
                mark.enforce_constraints()
        except InvalidEditError:  # only then is it worth looking for a key that is taken
            if table.schema.is_unique(rows.column):
                taken = owners_of_keys(table.column(rows.column), keys, by_alias=False) != NONE
                for row in np.flatnonzero(taken)[:1].tolist():
                    raise InvalidEditError(
                        f"{rows.place_of(row)}: the tree already has the {rows.column} "
                        f"{_spelt(keys, row)}"
                    ) from None
            raise
    return ids
