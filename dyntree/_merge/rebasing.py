"""Turns what a tree remembers into a side to compare, and a source into what it remembers."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s, distinct, flags_at, picked
from dyntree._binding.digests import are_among, digest_of_text, digests_of_ids, digests_of_pairs
from dyntree._binding.parent_arrays import parents_of_parens
from dyntree._binding.sequence import Sequence
from dyntree._columns.equality import digests_as
from dyntree._columns.kinds import INT64
from dyntree._columns.merge_base import ALIAS_KEYS, ALIAS_NODES, OVERWRITE, VALUES, Base, BaseColumn
from dyntree._columns.store import BATCH
from dyntree._columns.table import ColumnFields
from dyntree._errors import InvalidEditError
from dyntree._merge.changes import FORGOTTEN
from dyntree._merge.pairing import BY_ID, Pairing
from dyntree._merge.placing import attach, detach, places_in_runs
from dyntree._merge.sides import (
    NO_DIGESTS,
    AliasRows,
    ColumnSpec,
    OverwrittenValues,
    Side,
    alias_digests,
)
from dyntree._structure.base_tracking import (
    RebuiltBase,
    digests_of_attrs,
    overwrites_of,
    rebuild_base,
    with_single_step,
)
from dyntree._structure.state import EditableState


def my_names(state: EditableState, base: Base, source: Side) -> dict[str, str | None]:
    """Returns what I call each of the source's columns, or None for one that I have dropped."""
    own = {one.values.number: name for name, one in state.table.schema.columns.items()}
    known = {one.name: own.get(NONE if one.field is None else one.field) for one in base.columns}
    names = {name: known.get(digest_of_text(name), name) for name in source.specs}
    for name in names:
        if digest_of_text(name) not in known and name in known.values():
            raise InvalidEditError(
                f"the new tree adds a column {name!r}, which is what I have renamed another of its "
                "columns to; give that one another name first"
            )
    return names


def _forgotten(
    side: Side, found: RebuiltBase, at: int, one: BaseColumn, column: ColumnFields
) -> OverwrittenValues:
    ids, digests = found.in_slot(3 * at + VALUES)
    slots = [found.in_slot(3 * at + role) for role in (ALIAS_NODES, ALIAS_KEYS)]
    rows, halves = distinct(np.append(slots[0][0], slots[1][0])), []
    fields = (column.alias_nodes, INT64), (column.alias_keys, one.kind)
    for (field, kind), (some, earlier) in zip(fields, slots, strict=True):
        halves.append(half := digests_as(kind, field.store.read(rows)))
        half[rows.searchsorted(some)] = earlier
    aliases = digests_of_pairs(*halves)[halves[0] != 0]
    return OverwrittenValues(one.kind, side.ranks_of(ids), digests, aliases, rows)


def _old_attrs(base: Base, mine: dict[str, str], theirs: dict[str, str]) -> dict[str, str]:
    """Returns the base's, under the keys that either side still has."""
    texts = {digest_of_text(text): text for text in [*mine.values(), *theirs.values()]}
    digests = {key: base.attrs.get(digest_of_text(key)) for key in mine | theirs}
    return {key: texts.get(one, FORGOTTEN) for key, one in digests.items() if one is not None}


def remembered(state: EditableState, base: Base, source: Side) -> Side:
    """Its ids and the names of its columns are mine. It lacks the columns that I have dropped."""
    found, schema = rebuild_base(state, base), state.table.schema
    shape, attrs = found.shape, _old_attrs(base, schema.attrs, source.attrs)
    ids, parents = shape.read_ids(0, len(shape) // 2), parents_of_parens(shape.all_bits())
    side = Side("base", shape, ids, parents, schema.columns, {}, attrs)
    theirs = set(map(digest_of_text, source.specs))
    for name, column in schema.columns.items():
        if (slot := base.slots.get(column.values.number)) is not None:
            one = base.columns[at := slot // 3]
            # A column that I have renamed is mine, once they no longer have it.
            if one.name in theirs or one.name == digest_of_text(name):
                side.specs[name] = ColumnSpec(one.source_kind, one.on_edge, is_key=one.is_key)
                side.forgotten[name] = _forgotten(side, found, at, one, column)
    return side


class NewBase(NamedTuple):
    """The source of an update, followed by the old base's nodes that it could not see."""

    pairing: Pairing  # of the old base and the source
    spared: Int64s  # as the old base's ranks
    ids: Int64s  # mine, or for a node that I lack, one that no node of mine will get
    suspects: Int64s | None  # the source's ranks where my values may differ, or None for all

    def parents(self) -> Int64s:
        old, new = self.pairing.old, self.pairing.new
        if not len(self.spared):
            return new.parents
        ranks = self.pairing.new_ranks.copy()
        ranks[self.spared] = len(new) + np.arange(len(self.spared))
        return np.append(new.parents, ranks[old.parents[self.spared]])


def _way_back(state: EditableState, ids: Int64s, parents: Int64s) -> Sequence:
    """Returns the base's shape, with a journal of the edits that made it from mine."""
    mine = Side.of(state, "my")
    pairing = Pairing(mine, replace(mine, ids=ids, parents=parents), BY_ID)
    is_placed = ~pairing.stays
    is_placed[pairing.reordered] = True
    shape, is_known = Sequence.copy_of(state.shape), pairing.ranks != NONE
    shape.keep_journal(undo=False, redo=True)
    detach(shape, ids[is_placed & is_known], ids[~is_known], mine.ids[pairing.new_ranks == NONE])
    kin = np.flatnonzero(flags_at(parents[is_placed] + 1, len(ids) + 1)[parents + 1])
    kin = kin[np.argsort(parents[kin], kind="stable")]
    placed = kin[at := is_placed[kin]]
    attach(shape, ids[placed], picked(ids, parents[placed]), places_in_runs(parents[kin])[at])
    return shape


def _differing_cells(column: ColumnFields, name: str, made: NewBase) -> tuple[Int64s, Array]:
    old, new, kind = made.pairing.old, made.pairing.new, column.kind
    ranks = np.arange(len(new))
    if made.suspects is not None and name in old.specs:
        ranks = distinct(
            np.append(made.suspects, made.pairing.new_ranks[old.forgotten_in(name).ranks])
        )
        ranks = ranks[ranks != NONE]
    ids, digests = made.ids[ranks], new.digests(name, kind, ranks)
    if len(made.spared):
        has_values = name in old.specs
        more = (
            old.digests(name, kind, made.spared)
            if has_values
            else np.zeros(len(made.spared), np.uint64)
        )
        ids, digests = np.append(ids, made.ids[len(new) :]), np.append(digests, more)
    read = column.values.store.read
    mine = (digests_as(kind, read(ids[at : at + BATCH])) for at in range(0, len(ids), BATCH))
    differs = digests != np.concatenate([NO_DIGESTS, *mine])
    return ids[differs], digests[differs]


def _overwrites(at: int, column: ColumnFields, name: str, made: NewBase) -> Iterator[Array]:
    """An alias that I lack is put in a row that I have yet to use."""
    yield overwrites_of(3 * at + VALUES, *_differing_cells(column, name, made))
    new, kind, mine = made.pairing.new, column.kind, AliasRows.of(column)
    theirs = new.aliases(name)
    theirs = theirs._replace(owners=made.ids[new.ranks_of(theirs.owners)])
    own, other = (alias_digests(kind, one.owners, one.keys) for one in (mine, theirs))
    later, lacking = mine.rows[~are_among(own, other)], theirs.take(~are_among(other, own))
    rows = np.append(later, column.alias_nodes.store.limit + np.arange(len(lacking.rows)))
    owners = digests_of_ids(lacking.owners)
    for role, digests in (ALIAS_KEYS, digests_as(kind, lacking.keys)), (ALIAS_NODES, owners):
        yield overwrites_of(
            3 * at + role, rows, np.append(np.zeros(len(later), np.uint64), digests)
        )


def base_of(
    state: EditableState, source: Side, names: dict[str, str | None], made: NewBase
) -> Base:
    """`names` say which of my columns follows each of the source's."""
    columns, rows = list[BaseColumn](), [np.zeros(0, OVERWRITE)]
    for at, (name, spec) in enumerate(source.specs.items()):
        field, kind = None, spec.kind
        if (own := names[name]) is not None:
            column = state.table.column(own)
            field, kind = column.values.number, column.kind
            rows += _overwrites(at, column, own, made)
        marks = spec.on_edge, spec.is_key
        columns.append(BaseColumn(digest_of_text(name), field, kind, spec.kind, *marks))
    shape = _way_back(state, made.ids, made.parents())
    base = Base(columns, digests_of_attrs(source.attrs), state.shape.next_id)
    overwrites = np.sort(np.concatenate(rows), order=["slot", "id"])
    return with_single_step(base, RebuiltBase(shape, shape.redo_records(), overwrites))
