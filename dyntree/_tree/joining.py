"""Attaching a table to a tree by key."""

import re
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, distinct, picked, places_of, starts_of
from dyntree._base.wording import counted, option
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.exports import ColumnExport
from dyntree._columns.fitting import fit, recast, shown_value
from dyntree._columns.kinds import INT64, Kind, kind_of, kind_with
from dyntree._columns.meanings import FixedPoint, Json
from dyntree._columns.table import ColumnFields
from dyntree._columns.unset import array_with_default
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, InvalidEditError, NodeNotFoundError
from dyntree._structure.lookup import lookup, require_policy
from dyntree._structure.state import EditableState, State
from dyntree._structure.stored_paths import follow_write
from dyntree._tree.totals import fold_groups

# A leading zero marks a code.
_AMOUNT = re.compile(r"\W{0,2}(?!0[0-9])[0-9][0-9.,' ]*(?:[eE][-+]?[0-9]+)?\W?")


class JoinedRows(NamedTuple):
    """A table that is to be attached to a tree."""

    keys: Values  # as the table spells them, so 007 keeps its zeros
    columns: list[ColumnExport]
    place_of: Callable[[int], str]
    declared_texts: Collection[str]  # the columns that the table itself says are text
    of_parents: dict[str, str | None]  # by header, the column of its keys if that is another
    links: list[str]  # the new columns that an export would number rows by, as `id` and `parent_id`


def _merged(export: ColumnExport, order: Int64s, sizes: Int64s, adds_up: bool) -> ColumnExport:
    """`order` lists the rows node by node, and `sizes` says how many each node has."""
    values = export.values.take(order)
    if adds_up and export.kind.name == "bool":  # true if any is, so that it keeps its type
        cells, present = (
            np.logical_or.reduceat(x, starts_of(sizes)) for x in (values.cells, values.present)
        )
        return export._replace(values=Values(cells, present))
    if not adds_up or not export.kind.has_sum:
        return export._replace(values=values.take(starts_of(sizes)))
    counts, sums = (fold_groups(sizes, values, how) for how in ("count", "sum"))
    kind = export.kind if sums.meaning else kind_of(sums.cells.dtype)
    if isinstance(sums.meaning, FixedPoint):
        kind = kind_with(sums.meaning.widened())
    return export._replace(kind=kind, values=sums.only(counts.cells > 0))


def in_type_of(
    column: ColumnFields, export: ColumnExport, place_of: Callable[[int], str]
) -> ColumnExport:
    """Converts values to the dates or decimals that a column holds, or those to its text."""
    kind, values = column.kind, export.values
    if kind.meaning is None and not (kind.is_text and values.meaning):
        return export
    is_string = isinstance(kind.meaning, Json) and values.is_text
    converted = fit(kind, values, export.name) if is_string else recast(kind, values)
    for at in np.flatnonzero(converted.present != values.present)[:1].tolist():
        raise InvalidEditError(
            f"{place_of(at)}: {shown_value(values.plain().item(at))} does not fit the {kind.name} "
            f"column {export.name!r}"
        )
    return export._replace(kind=kind, values=converted)


def number_in_text(cells: Values) -> str | None:
    """Returns one of some texts, if most of them spell numbers."""
    texts = cells.take(cells.present).labels()[0].strings()
    amounts = list(filter(_AMOUNT.fullmatch, texts))
    return amounts[0] if amounts and 2 * len(amounts) >= len(texts) else None


def _refuse_numbers_as_text(export: ColumnExport, repeated_rows: Int64s) -> None:
    """Numbers that are held as text have no sum, and the first row's would pass for one."""
    if example := number_in_text(export.values.take(repeated_rows)):
        raise InvalidEditError(
            f"the column {export.name!r} holds text, in the tree or in the table, so numbers such "
            f"as {example!r} cannot be added up; make it a column of numbers, or set "
            f"{option('repeats', 'first')}"
        )


def column_to_join(state: State[View], on: str, column: str | None, *, editing: bool) -> str:
    if column is None:
        column = on if on in state.table.schema.columns else state.table.schema.key_column or "name"
    state.table.column(column, editing=editing)
    return column


def nodes_of_rows(state: State[View], rows: JoinedRows, column: str, missing: str) -> Int64s:
    keys = recast(state.table.column(column).kind, rows.keys)
    nodes = np.full(len(keys), NONE)
    nodes[keys.present] = lookup(state, keys.take(keys.present), column, "ignore")
    if missing == "raise" and len(lost := np.flatnonzero(nodes == NONE)):
        others = f" (nor {len(lost) - 1:,} more of the keys)" if len(lost) > 1 else ""
        key = rows.keys.take(lost[:1]).plain().item(0)
        fault = "it has no key" if key is None else f"no node has the {column} {key!r}{others}"
        place = rows.place_of(int(lost[0]))
        raise NodeNotFoundError(f"{place}: {fault}; {option('missing', 'ignore')} allows such rows")
    return nodes


def _without_parents(
    state: State[View], rows: JoinedRows, nodes: Int64s, column: str
) -> JoinedRows:
    """A table that was exported and corrected has columns that link its rows, and are no values."""

    def require_parents(header: str, named: Int64s, is_told: Bools) -> None:
        is_moved = is_told & is_found & (named != state.shape.query(codes.PARENT, nodes))
        for at in np.flatnonzero(is_moved)[:1].tolist():
            raise InvalidEditError(
                f"{rows.place_of(at)}: its {header!r} is not the node's parent, and "
                "join moves no nodes; move it first, or give the column another header"
            )

    kept, is_found = {one.name: one for one in rows.columns}, nodes != NONE
    for header, of_tree in rows.of_parents.items():
        keys = kept.pop(header).values
        named = nodes_of_rows(state, rows._replace(keys=keys), of_tree or column, "ignore")
        require_parents(header, named, keys.present)
    for header in rows.links:
        if (of_parents := f"parent_{header}") in kept:
            own, parents = (recast(INT64, kept[one].values) for one in (header, of_parents))
            if header != "id" or (own.present & (own.cells == nodes))[is_found].all():
                named = picked(nodes, places_of(parents.cells.clip(NONE), own.cells.clip(NONE)))
                require_parents(of_parents, named, parents.present & (named != NONE))
                del kept[header], kept[of_parents]
    return rows._replace(columns=list(kept.values()))


def _write_rows(
    state: EditableState,
    rows: JoinedRows,
    nodes: Int64s,
    repeats: str,
    keys: set[str | None],
    replace: bool,
) -> None:
    """The columns `keys` have no sums."""
    order = np.argsort(nodes, kind="stable")[np.count_nonzero(nodes == NONE) :]
    owners = distinct(nodes[order])
    sizes = np.diff(np.append(nodes[order].searchsorted(owners), len(order)))
    if repeats == "raise" and (sizes > 1).any():
        first, second = np.flatnonzero(nodes == owners[np.argmax(sizes > 1)])[:2].tolist()
        earlier, later = rows.keys.take(np.array([first, second])).plain().to_list()
        raise InvalidEditError(
            f"{rows.place_of(second)}: the key {later!r} leads to the same "
            f"node as the earlier {earlier!r}; "
            f"set {option('repeats', 'sum')} or {option('repeats', 'first')}"
        )
    for export in rows.columns:
        if export.name in state.table.schema.columns:
            export = in_type_of(state.table.column(export.name), export, rows.place_of)
        adds_up = repeats == "sum" and export.name not in keys
        is_meant_as_text = (
            export.name in rows.declared_texts and export.name not in state.table.schema.columns
        )
        if adds_up and export.kind.is_text and not is_meant_as_text:
            _refuse_numbers_as_text(export, order[np.repeat(sizes > 1, sizes)])
        merged = _merged(export, order, sizes, adds_up)
        if export.name not in state.table.schema.columns:
            state.table.add(export.name, merged.kind, False)
        store = state.store(export.name)
        before, after = store.read(owners), fit(store.kind, merged.values, export.name)
        if not replace and len(lost := np.flatnonzero(before.present & before.differs_from(after))):
            at, new = int(lost[0]), after.item(int(lost[0]))
            raise InvalidEditError(
                f"{rows.place_of(int(order[starts_of(sizes)[at]]))}: the table would replace "
                f"{counted(len(lost), 'value')} of {export.name!r}, such as "
                f"{shown_value(before.item(at))} by "
                f"{'a blank' if new is None else shown_value(new)}; "
                f"set {option('replace', True)} for that, or rename the table's column"
            )
        state.table.write(state.table.column(export.name).values, owners, after)
        follow_write(state, export.name, owners)


def read_rows(
    rows: Any,
    on: str,
    missing: str,
    kinds: dict[str, Kind],
    options: dict[str, Any],
    *,
    replace: bool = False,
) -> JoinedRows:
    from dyntree._formats.tree.rows import rows_to_join

    if not isinstance(on, str):
        raise ArgumentTypeError(f"on is the header of a column, not {type(on).__name__}")
    require_policy("missing", missing)
    return rows_to_join(rows, on, kinds, options, replace=replace)


def join(
    state: EditableState,
    rows: Any,
    on: str,
    column: str | None,
    repeats: str,
    missing: str,
    replace: bool,
    options: dict[str, Any],
) -> Array | None:
    """The caller does not hold the lock, since reading the rows may take long."""
    if repeats not in ("raise", "sum", "first"):
        raise ArgumentError(f"repeats must be 'raise', 'sum' or 'first', not {repeats!r}")
    kinds = {name: one.kind for name, one in state.table.schema.columns.items()}
    table = read_rows(rows, on, missing, kinds, options, replace=replace)
    with state.lock, state.mark() as mark:
        kind = state.table.column(column := column_to_join(state, on, column, editing=True)).kind
        nodes = nodes_of_rows(state, table, column, missing)
        table = _without_parents(state, table, nodes, column)
        _write_rows(state, table, nodes, repeats, {column, state.table.schema.key_column}, replace)
        mark.enforce_constraints()
    if missing == "raise":
        return None
    as_stored = recast(kind, lost := table.keys.take(nodes == NONE))
    lost = as_stored if (as_stored.present == lost.present).all() else lost
    return lost.to_array() if lost.present.all() else array_with_default(lost, None)
