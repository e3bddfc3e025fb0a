"""Editing a tree into a later release of itself."""

import warnings
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s, longest_rise
from dyntree._base.bits import Bits
from dyntree._base.wording import first_few, option
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.edge_marks import ADDITIVE, can_accumulate
from dyntree._columns.fitting import recast, shown_value
from dyntree._columns.kinds import Kind
from dyntree._columns.meanings import Amount, Json
from dyntree._columns.table import ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._structure.altering import choose_key_column
from dyntree._structure.matching import owners_of_keys
from dyntree._structure.state import EditableState, State
from dyntree._structure.stored_paths import mend_paths
from dyntree._tree.comparing import Diff, Pairing, diff_of, holding

_SHOWN = 3


def _out_of_order(pairing: Pairing, stays: Any) -> Int64s:
    """Returns the fewest nodes that keep their parent but must move, to leave the rest in order."""
    nodes = np.flatnonzero(stays)
    nodes = nodes[np.argsort(pairing.new.parents[nodes], kind="stable")]
    parents, ranks = pairing.new.parents[nodes], pairing.ranks[nodes]
    is_mixed = np.zeros(len(stays) + 1, bool)
    is_mixed[parents[1:][(np.diff(ranks) < 0) & (np.diff(parents) == 0)]] = True
    nodes, parents, ranks = (one[is_mixed[parents]] for one in (nodes, parents, ranks))
    families = np.cumsum(np.diff(parents, prepend=parents[:1]) > 0)
    return np.delete(nodes, longest_rise(families * len(pairing.old.ids) + ranks))


def _add_roots(state: EditableState, pairing: Pairing, added: Int64s) -> Int64s:
    """Where nodes are matched by id, they keep their own unless this tree has handed it out."""
    ids, shape = state.shape.next_id + np.arange(len(added)), state.shape
    if pairing.key is None:
        own = pairing.new.ids[added]
        is_taken = own < shape.next_id
        ids = np.where(
            is_taken, max(shape.next_id, int(own.max(initial=0)) + 1) + np.cumsum(is_taken) - 1, own
        )
    if len(ids):
        shape.raise_next_id(int(ids.max()) + 1)
        shape.insert_bits(len(shape), Bits.pack(np.tile([True, False], len(ids))), ids)
    return ids


def _reshape(state: EditableState, pairing: Pairing) -> Int64s:
    """Returns the id of each new node.

    All that must move first waits among the roots. What stays is then in order, and each node can
    go straight to its place, parents before their children.
    """
    old, new, ranks = pairing[:3]
    ids, stays, shape = np.append(old.ids, NONE)[ranks], ranks != NONE, state.shape
    stays[pairing.moved] = False
    stays[_out_of_order(pairing, stays)] = False
    shape.edit(codes.MOVE, ids[~stays & (ranks != NONE)], None)
    ids[ranks == NONE] = _add_roots(state, pairing, np.flatnonzero(ranks == NONE))
    state.table.forget_nodes(removed := old.ids[pairing.removed])
    shape.edit(codes.DELETE, removed[::-1].copy())
    placed = np.flatnonzero(~stays)
    parents, indexes = new.parents[placed], new.state.shape.query(codes.CHILD_RANK, new.ids[placed])
    is_root = parents == NONE
    shape.edit(codes.MOVE, ids[placed[is_root]], None, indexes[is_root])
    shape.edit(codes.MOVE, ids[placed[~is_root]], ids[parents[~is_root]], indexes[~is_root])
    state.table.note_new_parents(ids[pairing.moved])
    return ids


def _aliases(column: ColumnFields) -> tuple[Int64s, Int64s, Values]:
    rows = column.alias_nodes.store.set_ids()
    return rows, column.alias_nodes.store.read(rows).cells, column.alias_keys.store.read(rows)


def _update_aliases(state: EditableState, pairing: Pairing, name: str, ids: Int64s) -> None:
    column, source = state.table.column(name), pairing.new.state
    (rows, owners, keys), (_, wanted_owners, wanted) = (
        _aliases(column),
        _aliases(source.table.column(name)),
    )
    wanted_owners, wanted = (
        ids[source.shape.query(codes.PREORDER, wanted_owners)],
        recast(column.kind, wanted),
    )
    pairs = [
        list(zip(nodes.tolist(), some.stored_list(), strict=True))
        for nodes, some in [(owners, keys), (wanted_owners, wanted)]
    ]
    is_kept, is_there = (
        np.fromiter(map(set(other).__contains__, own), bool, len(own))
        for own, other in (pairs, pairs[::-1])
    )
    state.table.remove_aliases(column, rows[~is_kept])
    is_new = ~is_there & wanted.present
    state.table.add_aliases(column, wanted_owners[is_new], wanted.take(is_new))


def _can_hold(kind: Kind, values: Values, name: str) -> bool:
    """A column of dates, say, takes the texts that a file has for them. One of numbers does not.

    A column with a meaning gives way only to a wider type of its own sort.
    """
    own, other = kind.meaning, values.meaning
    if own is None and (other is not None or kind.is_text != values.is_text):
        return False
    is_lost = values.present & ~recast(kind, values).present
    if isinstance(own, Json) and values.is_text:  # which may be strings, or JSON
        is_lost = values.present
    is_alike = (
        isinstance(own, Amount) and isinstance(other, Amount) and own.measure == other.measure
    )
    if own is not None and not is_alike and is_lost.any():
        value = values.take(np.argmax(is_lost, keepdims=True)).plain().item(0)
        raise InvalidEditError(
            f"the new tree's {shown_value(value)} does not fit the {kind.name} column {name!r}; "
            "give both columns one type, with alter_column or by reading with "
            f"{option('column_types')}"
        )
    return not is_lost.any()


def _update_column(
    state: EditableState, pairing: Pairing, name: str, changed: Int64s | None, ids: Int64s
) -> None:
    """A column that cannot hold the new values and aliases is made again, in the other's type."""
    table, new = state.table, pairing.new
    source = new.state.table.column(name)
    marks = [one.schema.on_edge.get(name, False) for one in (new.state.table, table)]
    if changed is None:
        table.add(name, source.kind, source.values.keeps_index, unique=source.unique)
        places = np.arange(len(ids))
    else:
        added = np.flatnonzero(pairing.ranks == NONE)
        places = np.append(new.state.shape.query(codes.PREORDER, changed), added)
    kind, values = table.column(name).kind, source.values.store.read(new.ids[places])
    if not (_can_hold(kind, values, name) and _can_hold(kind, _aliases(source)[2], name)):
        is_indexed = source.values.keeps_index or table.column(name).values.keeps_index
        table.renew(name, kind := source.kind, is_indexed)
        places, values = np.arange(len(ids)), source.values.store.read(new.ids)
    if is_empty := not table.column(name).values.store.limit:
        places, values = places[values.present], values.take(values.present)
    table.set_on_edge(name, ADDITIVE if ADDITIVE in marks and can_accumulate(kind) else any(marks))
    table.write(table.column(name).values, ids[places], recast(kind, values), new=is_empty)


def _describe_losses(pairing: Pairing, removed: Int64s) -> str | None:
    """Describes what removed nodes hold in the columns that the new tree lacks."""
    old, new, key = pairing.old, pairing.new, None if pairing.by_path else pairing.key
    own = [
        name
        for name in old.state.table.schema.columns
        if name not in new.state.table.schema.columns
    ]
    held = {name: old.store(name).read(removed).present for name in own}
    if not (columns := [name for name in own if held[name].any()]):
        return None
    nodes = removed[np.logical_or.reduce([held[name] for name in columns])]
    shown = [f"#{node}" for node in nodes[: _SHOWN + 1].tolist()]
    if key is not None:
        fields, keys = new.state.table.column(key), old.store(key).read(nodes)
        targets = owners_of_keys(fields, recast(fields.kind, keys), None, by_alias=True)
        first = np.argsort(targets < 0, kind="stable")[: _SHOWN + 1]
        pairs = zip(
            keys.take(first).plain().to_list(),
            new.store(key).read(targets[first]).plain().to_list(),
            strict=True,
        )
        shown = [
            f"{one!r}" + ("" if into is None else f" (merged into {into!r})") for one, into in pairs
        ]
    listed = first_few(shown, _SHOWN)
    named = ", ".join(map(repr, columns))
    return f"values of {named} are lost with {len(nodes):,} of the removed nodes: {listed}"


def update_from(state: EditableState, source: State[View], key: str | None, by_path: bool) -> Diff:
    with holding(state, source), state.mark() as mark:
        pairing = Pairing.of(state, source, key, by_path)
        found = diff_of(pairing)
        if losses := _describe_losses(pairing, found.removed):
            warnings.warn(losses, stacklevel=3)
        ids = _reshape(state, pairing)
        for name in source.table.schema.columns:
            _update_column(state, pairing, name, found.changed.get(name), ids)
            _update_aliases(state, pairing, name, ids)
        state.table.set_attrs(state.table.schema.attrs | source.table.schema.attrs)
        mend_paths(state)
        mark.enforce_constraints()
        choose_key_column(state, state.table.schema.key_column or source.table.schema.key_column)
    return found
