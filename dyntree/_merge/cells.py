"""Merges one column: its values, its aliases, its type and its constraint."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NO_IDS, NONE, Bools, Int64s, are_in, distinct
from dyntree._base.wording import option
from dyntree._binding.digests import are_among
from dyntree._columns.edge_marks import ADDITIVE, can_accumulate
from dyntree._columns.equality import differ, digests_as
from dyntree._columns.fitting import recast, shown_value
from dyntree._columns.kinds import Kind
from dyntree._columns.meanings import Amount, Json
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._merge.changes import EntryAliases
from dyntree._merge.conflicts import Conflicts
from dyntree._merge.parentage import ADDED_BY_BOTH, Parentage
from dyntree._merge.scope import MergeScope
from dyntree._merge.sides import AliasRows, ColumnSpec
from dyntree._structure.altering import constrain, rebuild_column

CHANGED_BY_BOTH, RETYPED = "changed by both", "column altered by both"
COLUMN_ADDED, DROPPED_BY_ME = "column added by both", "column dropped by me"
DROPPED_BY_THEM = "column dropped by them"


class Writes(NamedTuple):
    members: Int64s
    values: Values


@dataclass
class ColumnPlan:
    spec: ColumnSpec | None  # None if the column goes
    is_fresh: bool  # it starts empty, even if I have one of that name
    writes: list[Writes]
    added_aliases: list[EntryAliases]
    removed_alias_rows: Int64s


def _holds(kind: Kind, values: Values) -> bool:
    return bool((recast(kind, values).present == values.present).all())


def _suits(kind: Kind, values: Values, name: str) -> bool:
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


class ColumnMerger:
    """Plans what becomes of each column. It changes nothing."""

    def __init__(
        self, scope: MergeScope, conflicts: Conflicts, parentage: Parentage, *, is_update: bool
    ) -> None:
        """In an update, their types are what a reader inferred, so mine stay while they serve."""
        self._scope, self._conflicts, self._is_update = scope, conflicts, is_update
        self._changes, self._targets = scope.changes, parentage.targets
        self._is_alive, self._in_mine = (
            one[: len(scope.changes)] for one in (parentage.is_alive, scope.in_mine)
        )
        self._deleted = scope.nodes[scope.in_mine & ~parentage.is_alive]

    def plan(self, name: str, followers: Int64s) -> ColumnPlan | None:
        """Returns None if I have no such column, and am to have none."""
        schema, (old, new) = self._scope.schema, (one.get(name) for one in self._changes.specs)
        mine = ColumnSpec.of(schema, name) if name in schema.columns else None
        if mine is None:
            return self._fresh(name, new) if new and self._is_wanted(name, old) else None
        plan = ColumnPlan(mine, False, [], [], NO_IDS)
        followers = followers[self._targets[followers] != NONE]
        plan.writes.append(Writes(self._targets[followers], self._scope.read(name, followers)))
        owners, keys = self._scope.own_aliases(name, np.flatnonzero(self._targets != NONE))
        plan.added_aliases.append(EntryAliases(self._targets[owners], keys))
        if old and new:
            self._merge_values(name, plan)
            self._merge_aliases(name, plan)
            plan.spec = self._merged_spec(name, plan, old, mine, new)
        elif old:
            # A source that lacks the names has most likely been read with other options.
            is_needed = self._is_update and name == NAME
            reason = "the names" if is_needed else "with values of mine"
            sides: tuple[str | None, ...] = old.described(), reason, None
            is_needed = is_needed or self._has_my_values(name)
            if not is_needed or self._settle(DROPPED_BY_THEM, name, *sides):
                plan.spec = None
        elif new and not self._is_as_theirs(name, mine, new):
            sides = None, mine.described(), new.described()
            return self._fresh(name, new) if self._settle(COLUMN_ADDED, name, *sides) else plan
        return plan

    def _settle(self, kind: str, name: str, *sides: str | None) -> bool:
        return self._conflicts.settle_whole(kind, name, *sides)

    def _is_wanted(self, name: str, old: ColumnSpec | None) -> bool:
        if old is None:
            return True
        cells, added = self._changes.cells[name], self._changes.aliases[name].added
        is_edited = (cells.is_changed & cells.new.present).any() or len(added.entries)
        sides = old.described(), None, "with new values"
        return bool(is_edited) and self._settle(DROPPED_BY_ME, name, *sides)

    def _fresh(self, name: str, spec: ColumnSpec) -> ColumnPlan:
        cells, (_, added, kept) = self._changes.cells[name], self._changes.aliases[name]
        members = np.flatnonzero(cells.new.present & self._is_alive)
        aliases = [one.take(self._is_alive[one.entries]) for one in (added, kept)]
        return ColumnPlan(spec, True, [Writes(members, cells.new.take(members))], aliases, NO_IDS)

    def _holds_just(self, name: str, values: Values, aliases: EntryAliases) -> bool:
        """Says whether my column has these values and aliases of the entries, and no others."""
        scope, entries = self._scope, np.flatnonzero(self._in_mine)
        column, mine = scope.schema.columns[name], scope.read(name, entries)
        own = EntryAliases(*scope.my_aliases(name, entries)[1:])
        return bool(
            not differ(values.take(entries), mine).any()
            and len(column.values.store.set_ids()) == np.count_nonzero(mine.present)
            and len(column.alias_nodes.store.set_ids()) == len(own.entries)
            and scope.are_among(name, own, aliases).all()
        )

    def _has_my_values(self, name: str) -> bool:
        cells, removed = self._changes.cells[name], self._changes.aliases[name].removed
        return name != self._scope.derived_column and not self._holds_just(name, cells.old, removed)

    def _is_as_theirs(self, name: str, mine: ColumnSpec, new: ColumnSpec) -> bool:
        """Says whether I have already made the same change."""
        cells, added = self._changes.cells[name], self._changes.aliases[name].added
        own = EntryAliases(*self._scope.my_aliases(name, added.entries)[1:])
        return bool(
            not mine.differs_from(new)
            and not (cells.new.present & self._is_alive & ~self._in_mine).any()
            and self._holds_just(name, cells.new, added)
            and self._scope.are_among(name, added, own).all()
        )

    def _merge_values(self, name: str, plan: ColumnPlan) -> None:
        scope, (old, new, is_changed, _) = self._scope, self._changes.cells[name]
        is_taken = self._is_alive & ~self._in_mine & new.present
        at = np.flatnonzero(is_changed & self._is_alive & self._in_mine)
        at = at[differ(scope.read(name, at), new.take(at))]
        is_taken[at] = True
        if name != scope.derived_column:
            at = at[scope.have_my_values(name, at)]
            in_old = scope.in_old[at]
            for kind, both in (CHANGED_BY_BOTH, at[in_old]), (ADDED_BY_BOTH, at[~in_old]):
                sides = old.take(both), scope.read(name, both), new.take(both)
                is_taken[both] = self._conflicts.settle(kind, both, name, *sides)
        plan.writes.insert(0, Writes(members := np.flatnonzero(is_taken), new.take(members)))

    def _merge_aliases(self, name: str, plan: ColumnPlan) -> None:
        scope, (removed, added, kept) = self._scope, self._changes.aliases[name]
        added, kind = added.take(self._is_alive[added.entries]), scope.schema.columns[name].kind
        # A node that stays against their will keeps the aliases that they gave to no other.
        is_given = are_among(digests_as(kind, removed.keys), digests_as(kind, added.keys))
        removed = removed.take(is_given | scope.in_new[removed.entries])
        owners = distinct(np.append(removed.entries, added.entries))
        rows, owners, keys = scope.my_aliases(name, owners[self._is_alive[owners]])
        mine = EntryAliases(owners, keys)
        plan.removed_alias_rows = rows[scope.are_among(name, mine, removed)]
        plan.added_aliases += [
            added.take(~scope.are_among(name, added, mine)),
            kept.take((self._is_alive & ~self._in_mine)[kept.entries]),
        ]

    def _keeps_all(self, name: str, plan: ColumnPlan, kind: Kind, mine: Kind) -> bool:
        coming = [one.values for one in plan.writes] + [one.keys for one in plan.added_aliases]
        if kind != mine:
            column, scope = self._scope.schema.columns[name], self._scope
            written = [scope.nodes[one.members] for one in plan.writes]
            ids = np.setdiff1d(
                column.values.store.set_ids(), np.concatenate([self._deleted, *written])
            )
            rows, owners, keys = AliasRows.of(column)
            is_gone = are_in(rows, plan.removed_alias_rows) | are_in(owners, self._deleted)
            coming += [column.values.store.read(ids), keys.take(~is_gone)]
        return all(_holds(kind, values) for values in coming)

    def _merged_kind(self, name: str, plan: ColumnPlan, old: Kind, mine: Kind, new: Kind) -> Kind:
        if mine == new:
            return mine
        if not self._is_update:
            choices = [new] if mine == old else [mine] if new == old else []
        else:
            theirs = plan.writes[0].values, plan.added_aliases[1].keys
            suits = all(_suits(mine, values, name) for values in theirs)
            choices = [mine] if mine != old else [mine, new] if suits else [new, mine]
        for kind in choices:
            if self._keeps_all(name, plan, kind, mine):
                return kind
        return new if self._settle(RETYPED, name, old.name, mine.name, new.name) else mine

    def _merged_spec(
        self, name: str, plan: ColumnPlan, old: ColumnSpec, mine: ColumnSpec, new: ColumnSpec
    ) -> ColumnSpec:
        marks = list(zip(old, mine, new, strict=True))[1:]
        takes_theirs = not any(len(set(three)) == 3 for three in marks) or self._settle(
            RETYPED, name, old.described(), mine.described(), new.described()
        )
        merged: list[Any] = [
            theirs if own == base or (theirs != base and takes_theirs) else own
            for base, own, theirs in marks
        ]
        return ColumnSpec(self._merged_kind(name, plan, old.kind, mine.kind, new.kind), *merged)


def _clear_misfits(scope: MergeScope, name: str, kind: Kind) -> None:
    """Such values are left only if the user has chosen their type."""

    def are_misfits(values: Values) -> Bools:
        return np.asarray(~recast(kind, values).present)

    table, column = scope.state.table, scope.state.table.column(name)
    ids, aliases = column.values.store.set_ids(), AliasRows.of(column)
    ids = ids[are_misfits(column.values.store.read(ids))]
    table.write(column.values, ids, column.kind.unset(len(ids)))
    table.remove_aliases(column, aliases.rows[are_misfits(aliases.keys)])


def apply_column_plan(scope: MergeScope, name: str, plan: ColumnPlan, ids: Int64s) -> None:
    """`ids` are those of the members. The caller sees to the key column."""
    state, table, spec = scope.state, scope.state.table, plan.spec
    if name in table.schema.columns and (spec is None or plan.is_fresh):
        table.drop(name)
    if spec is None:
        return
    if plan.is_fresh:
        table.add(name, spec.kind, spec.indexed)
    column = table.column(name)
    table.remove_aliases(column, plan.removed_alias_rows)
    if column.unique != spec.unique:
        table.set_unique(name, False)
    if (column.kind, column.values.keeps_index) != (spec.kind, spec.indexed):
        for members, _ in plan.writes:
            table.write(column.values, ids[members], column.kind.unset(len(members)))
        _clear_misfits(scope, name, spec.kind)
        table.set_on_edge(name, False)
        rebuild_column(state, name, spec.kind, spec.indexed)
    is_marked = spec.on_edge != ADDITIVE or can_accumulate(spec.kind)
    table.set_on_edge(name, spec.on_edge if is_marked else True)
    column = table.column(name)
    for members, values in plan.writes:
        fits = (fitted := recast(spec.kind, values)).present == values.present
        table.write(column.values, ids[members[fits]], fitted.take(fits), new=plan.is_fresh)
    for members, keys in plan.added_aliases:
        keys = recast(spec.kind, keys)
        table.add_aliases(column, ids[members[keys.present]], keys.take(keys.present))
    constrain(state, name, spec.unique)
