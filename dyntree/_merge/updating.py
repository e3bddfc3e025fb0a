"""Takes what a source changed between two releases into a tree, and keeps the user's edits."""

import warnings
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dyntree._base.arrays import NO_IDS, NONE, Bools, Int64s, are_in, flags_at, picked, places_of
from dyntree._base.wording import first_few, option
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.edge_marks import ADDITIVE, EdgeMark
from dyntree._columns.merge_base import Base
from dyntree._columns.table import READ_ERROR
from dyntree._errors import ArgumentError
from dyntree._merge.cells import COLUMN_ADDED, RETYPED
from dyntree._merge.changes import Changes, Forest, UpdateHints, changes_of
from dyntree._merge.conflicts import RAISE, THEIRS, Conflicts, Settlement
from dyntree._merge.deletions import DELETED_BY_THEM, MERGED
from dyntree._merge.diff import Diff, changes_between, diff_over, share_history
from dyntree._merge.locating import Locator
from dyntree._merge.merging import EntryLocations, Merge
from dyntree._merge.naming import Naming
from dyntree._merge.pairing import Matching, Pairing, unmatchable
from dyntree._merge.rebasing import NewBase, base_of, my_names, remembered
from dyntree._merge.sides import ColumnSpec, Side
from dyntree._structure.base_tracking import present_base, set_base
from dyntree._structure.node_sets import at_or_below
from dyntree._structure.state import EditableState, State, holding

_SHOWN = 3
_NO_KEY = "the two trees share no key column"


def _under_names(source: Side, names: dict[str, str | None]) -> Side:
    def renamed(by_name: Any) -> Any:
        return {own: by_name[name] for name, own in names.items() if own is not None}

    return replace(source, fields=renamed(source.fields), specs=renamed(source.specs))


def _given_base(state: EditableState, old: Side, new: Side) -> tuple[Side, dict[str, str | None]]:
    """Returns the base under my names for its columns, and my names for those of the source."""
    known, columns = state.table.schema.base, state.table.schema.columns
    old_names, names = (
        my_names(state, known, side) if known else {name: name for name in side.specs}
        for side in (old, new)
    )
    old_names = {name: own if own in columns else None for name, own in old_names.items()}
    return _under_names(old, old_names), {
        name: old_names.get(name, own) for name, own in names.items()
    }


def _spared(pairing: Pairing, new: Side) -> Int64s:
    """Returns the old nodes that are missing only since their folder could not be read."""
    old = pairing.old
    if READ_ERROR not in new.specs:
        return NO_IDS
    unread = pairing.ranks[new.ranks_of(new.fields[READ_ERROR].values.store.set_ids())]
    is_gone, forest = pairing.new_ranks == NONE, Forest(np.arange(len(old)), old.parents)
    return np.flatnonzero(forest.downward(flags_at(unread, len(old)), is_gone) & is_gone)


def _as_my_specs(state: EditableState, changes: Changes) -> None:
    """A source can strengthen a column's marks. It takes none away, and sets no constraint."""
    schema, (old, new) = state.table.schema, map(dict, changes.specs)
    for name, spec in new.items():
        is_key = (
            spec.is_key and schema.key_column is None and not (name in old and old[name].is_key)
        )
        if name in old and name in schema.columns:
            mine = ColumnSpec.of(schema, name)
            marks = mine.on_edge, spec.on_edge != old[name].on_edge and spec.on_edge
            mark: EdgeMark = ADDITIVE if ADDITIVE in marks else any(marks)
            old[name] = mine._replace(kind=old[name].kind)
            new[name] = mine._replace(kind=spec.kind, on_edge=mark, is_key=mine.is_key or is_key)
        else:
            new[name] = spec._replace(is_key=is_key or name == schema.key_column)
    changes.specs = old, new


class _Update:
    """Compares a base with the source, and relates both to my tree."""

    def __init__(
        self,
        state: EditableState,
        source: State[View],
        base: State[View] | Base,
        key: str | None,
        by_path: bool,
    ) -> None:
        self._state, self._base, self.source = state, base, Side.of(source, "new")
        columns, self.is_remembered = state.table.schema.columns, isinstance(base, Base)
        if isinstance(base, Base):
            self.names = my_names(state, base, self.source)
            old = remembered(state, base, self.source)
        elif base is state:
            old, self.names = Side.of(base, "old"), {name: name for name in self.source.specs}
            old.specs = {
                name: one for name, one in old.specs.items() if name in (*self.names, READ_ERROR)
            }
            old.attrs = {name: one for name, one in old.attrs.items() if name in self.source.attrs}
        else:
            old, self.names = _given_base(state, Side.of(base, "base"), self.source)
        key = key if key in columns else self.names.get(key or "") or key
        new = _under_names(self.source, self.names)
        keys = state.table.schema.key_column, new.key_column
        shared = [one if one in old.specs and one in new.specs else None for one in keys]
        if (matching := Matching.chosen(shared, key, by_path, by_id=False)) is None:
            raise unmatchable(_NO_KEY)
        if not isinstance(base, Base) and matching.key is not None:
            matching = matching._replace(by_id=share_history(base, source))
        self.pairing = Pairing(old, new, matching)
        self.pairing.require_new_identities()
        self.spared = _spared(self.pairing, self.source)

    @cached_property
    def _with_mine(self) -> Pairing | None:
        """Pairs the base with my tree, unless it has my ids."""
        if isinstance(self._base, Base) or self._base is self._state:
            return None
        matching = self.pairing.matching._replace(by_id=False)
        if matching.key is not None:
            matching = matching._replace(by_id=share_history(self._base, self._state))
        return Pairing(self.pairing.old, Side.of(self._state, "old"), matching)

    def _my_ids(self, ranks: Int64s) -> Int64s:
        if pairing := self._with_mine:
            return picked(pairing.new.ids, picked(pairing.new_ranks, ranks))
        ids = picked(self.pairing.old.ids, ranks)
        return np.where(self._state.shape.query(codes.CONTAINS, ids), ids, NONE)

    def _base_ranks(self, nodes: Int64s) -> Int64s:
        if pairing := self._with_mine:
            return picked(pairing.ranks, pairing.new.ranks_of(nodes))
        return self.pairing.old.ranks_of(nodes)

    def _is_inserted(self, nodes: Int64s) -> Bools:
        return np.asarray(self._base_ranks(nodes) == NONE)

    @cached_property
    def changes(self) -> Changes:
        """Its entries include the nodes that I moved to below those that are removed."""

        def may_return(ids: Int64s) -> Bools:
            is_deleted = self._my_ids(self.pairing.old.ranks_of(ids)) == NONE
            return np.asarray(is_deleted & (ids != NONE))

        shape, is_removed = self._state.shape, self.pairing.new_ranks == NONE
        is_removed[self.spared] = False
        below = at_or_below(shape, removed := self._my_ids(np.flatnonzero(is_removed)))
        parents = shape.query(codes.PARENT, below)
        wanted = self._base_ranks(below[are_in(parents, removed) | self._is_inserted(parents)])
        changes = changes_of(
            self.pairing, UpdateHints(self.spared, wanted[wanted != NONE], may_return)
        )
        _as_my_specs(self._state, changes)
        return changes

    def locations(self) -> EntryLocations:
        def is_free(nodes: Int64s) -> Bools:
            return self._is_inserted(nodes) | (not changes.matching.by_id)

        changes, shape = self.changes, self._state.shape
        locator = Locator(self._state, changes, self._my_ids(changes.old.order))
        locator.adopt(Naming.of(changes, is_old=False), is_free)
        is_unused = ~shape.query(codes.CONTAINS, changes.old.ids) & (self._with_mine is None)
        wished = np.where(is_unused, changes.old.ids, NONE)
        return EntryLocations(locator.nodes, wished, self._is_inserted)

    def ids_before_merging(self) -> Int64s:
        """Returns my ids for the source's nodes and the spared ones, even if I deleted them."""
        ranks = np.append(self.pairing.ranks, self.spared)
        return self._my_ids(ranks) if self._with_mine else picked(self.pairing.old.ids, ranks)


def _warn_of_losses(conflicts: Conflicts) -> None:
    lost = [one for one in conflicts.found if one.kind in (DELETED_BY_THEM, MERGED) and one.column]
    if nodes := {row[0]: row[-1] for one in lost for row in conflicts.rows(one)}:
        named = ", ".join(dict.fromkeys(repr(one.column) for one in lost))
        listed = first_few(
            (f"{key} ({fate})" if fate else f"{key}" for key, fate in nodes.items()), _SHOWN
        )
        message = f"values of {named} are lost with {len(nodes):,} of the removed nodes: {listed}"
        warnings.warn(message, stacklevel=4)


def _as_diff(update: _Update, changes: Changes, ids: Int64s) -> Diff:
    """Takes what was done to my tree, and my ids for the source's nodes."""
    changes.matching = update.pairing.matching._replace(by_id=True)
    changes.has_lone_roots = update.pairing.has_lone_roots
    ranks = np.where(changes.in_new, places_of(changes.new.ids, ids), NONE)
    return diff_over(changes, picked(update.source.ids, ranks))


def _remember(state: EditableState, update: _Update, merge: Merge, ids: Int64s) -> None:
    """Makes the source the base. Those of its nodes that I never had use up ids of mine."""
    unknown = np.flatnonzero(ids == NONE)
    ids[unknown] = state.shape.next_id + np.arange(len(unknown))
    state.shape.raise_next_id(state.shape.next_id + len(unknown))
    contested = (one.column or "" for one in merge.conflicts.found if one.kind == COLUMN_ADDED)
    refused = {name for name in contested if not merge.plans[name].is_fresh}
    names = {name: None if own in refused else own for name, own in update.names.items()}
    is_local = merge.is_local and update.is_remembered and not len(merge.adopted)
    is_local &= not any(one.kind == RETYPED for one in merge.conflicts.found)
    suspects = update.changes.new.order[merge.entries_to_compare_again()] if is_local else None
    made = NewBase(update.pairing, update.spared, ids, suspects)
    set_base(state, base_of(state, update.source, names, made))


def _is_the_base(state: EditableState, source: State[View], key: str | None, by_path: bool) -> bool:
    """Says whether my tree already remembers the source as its base."""
    try:
        base = present_base(state)
        return base is not None and not _Update(state, source, base, key, by_path).changes
    except (ValueError, KeyError):
        return False


def _start_for(state: EditableState, source: State[View], key: str | None, by_path: bool) -> Base:
    if (base := present_base(state)) is not None:
        return base
    if (
        key is None
        and not by_path
        and not any(one.table.schema.key_column for one in (state, source))
    ):
        raise unmatchable(_NO_KEY)
    raise ArgumentError(
        "this tree does not know which of its content is yours, as it was edited in memory, stored "
        "by an earlier release, or copied without its history; give the source that it came from "
        f"with {option('base')}, or if nothing in it is yours, give the tree itself there (base=t "
        "in Python, or --base with the database's path in a shell)"
    )


def update_from(
    state: EditableState,
    source: State[View],
    base: State[View] | None,
    key: str | None,
    by_path: bool,
    conflicts: Any,
) -> Diff:
    settlement = Settlement.of(conflicts)
    if is_all_theirs := base is state and settlement.side == RAISE and not settlement.is_table:
        settlement = Settlement(THEIRS)
    with holding(state, source, base or state):
        start = base or _start_for(state, source, key, by_path)
        update = _Update(state, source, start, key, by_path)
        if base is None and not update.changes:
            return _as_diff(update, changes_between(state, state, (NO_IDS, NO_IDS)), NO_IDS)
        merge = Merge(state, update.changes, update.locations(), settlement, is_update=True)
        if is_all_theirs:
            _warn_of_losses(merge.conflicts)
        ids, listed = update.ids_before_merging(), np.flatnonzero(update.changes.in_new)
        with state.mark():
            members, done = merge.make_and_compare()
            listed = listed[members[listed] != NONE]
            ids[are_in(ids, merge.adopted)] = NONE
            ids[update.changes.new.order[listed]] = members[listed]
            found = _as_diff(update, done, ids[: len(update.source)])
            if base is None or found or not _is_the_base(state, source, key, by_path):
                _remember(state, update, merge, ids)
        return found
