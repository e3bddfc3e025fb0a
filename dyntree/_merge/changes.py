"""All that differs between two trees, in a form that needs neither of them.

It lists *entries*: the nodes that changed, their ancestors in both trees, and some of their
siblings, by which their places are known. Those of the new tree come first, in its preorder.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dyntree._base.access import Origin
from dyntree._base.arrays import NO_IDS, NONE, Bools, Int64s, are_in, flagged, flags_at, picked
from dyntree._binding import codes
from dyntree._binding.digests import are_among, digests_of_pairs
from dyntree._binding.parent_arrays import fold_up, inherit
from dyntree._columns.equality import differ
from dyntree._columns.kinds import TEXT
from dyntree._columns.merge_base import Ancestry
from dyntree._columns.store import BATCH
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._merge.pairing import Matching, Pairing
from dyntree._merge.sides import ColumnSpec, Side, alias_digests

# A node finds its place in another tree if that still has one of so many siblings before it.
NEIGHBORS = 6
FORGOTTEN = ""  # in the place of an attr's old value, which is otherwise JSON


class EntryCells(NamedTuple):
    """A column's values for each entry. They are unset in a tree that lacks the node or column."""

    old: Values
    new: Values
    is_changed: Bools
    is_forgotten: Bools  # the old value is not known, but the tree to be merged into has another


class EntryAliases(NamedTuple):
    entries: Int64s
    keys: Values

    def take(self, selection: Bools) -> "EntryAliases":
        return EntryAliases(self.entries[selection], self.keys.take(selection))


class AliasChanges(NamedTuple):
    removed: EntryAliases
    added: EntryAliases
    kept: EntryAliases


class Forest(NamedTuple):
    """Some nodes of a list, each after its parent. Its methods take arrays for the whole list."""

    members: Int64s
    parents: Int64s  # as places among the members

    def nearest(self, numbers: Int64s) -> Int64s:
        """Replaces each NONE by the nearest number above it."""
        inherit(self.parents, own := numbers[self.members])
        numbers = numbers.copy()
        numbers[self.members] = own
        return numbers

    def downward(self, seeds: Bools, passes: Bools) -> Bools:
        """Flags the seeds, and what can be reached below them by way of nodes that pass."""
        return np.asarray(self.nearest(np.where(seeds, 1, np.where(passes, NONE, 0))) == 1)

    def upward(self, seeds: Bools, passes: Bools) -> Bools:
        """Flags those that pass, if they are seeds or above one by way of others that pass."""
        links = np.where(flagged(passes[self.members], self.parents), self.parents, NONE)
        reached = self.members[with_ancestors(links, seeds[self.members])]
        return flags_at(reached, len(seeds)) & passes


class Places(NamedTuple):
    """The entries in one of the trees. Those that it lacks have NONE throughout."""

    ids: Int64s
    parents: Int64s  # as entries
    order: Int64s  # numbers that rise in preorder

    def forest(self) -> Forest:
        members = np.flatnonzero(self.ids != NONE)
        members = members[np.argsort(self.order[members], kind="stable")]
        return Forest(members, _entry_numbers(members, len(self.ids))[self.parents[members]])


@dataclass(eq=False)
class Changes:
    matching: Matching
    old: Places
    new: Places
    is_reordered: Bools
    cells: dict[str, EntryCells]
    aliases: dict[str, AliasChanges]
    specs: tuple[dict[str, ColumnSpec], dict[str, ColumnSpec]]
    attrs: tuple[dict[str, str], dict[str, str]]  # only those that differ
    has_lone_roots: bool = False
    lacks_values: bool = False  # that the changed nodes and their ancestors have in both trees
    history: Ancestry | None = None  # of the old tree
    next_id: int = 0  # of the old tree
    origin: Origin | None = None

    def __len__(self) -> int:
        return len(self.is_reordered)

    @cached_property
    def in_old(self) -> Bools:
        return np.asarray(self.old.ids != NONE)

    @cached_property
    def in_new(self) -> Bools:
        return np.asarray(self.new.ids != NONE)

    @cached_property
    def is_moved(self) -> Bools:
        return np.asarray(self.in_old & self.in_new & (self.old.parents != self.new.parents))

    @property
    def shared_columns(self) -> list[str]:
        return [name for name in self.specs[1] if name in self.specs[0]]

    @cached_property
    def is_touched(self) -> Bools:
        touched = (self.in_old != self.in_new) | self.is_moved | self.is_reordered
        for cells in self.cells.values():
            touched |= cells.is_changed
        for removed, added, _ in self.aliases.values():
            touched[removed.entries] = touched[added.entries] = True
        return np.asarray(touched)

    @property
    def altered_columns(self) -> list[str]:
        old, new = self.specs
        return [name for name in self.shared_columns if old[name].differs_from(new[name])]

    def __bool__(self) -> bool:
        has_other_columns = self.specs[0].keys() != self.specs[1].keys() or self.altered_columns
        return bool(has_other_columns or any(self.attrs) or self.is_touched.any())

    @property
    def shown_columns(self) -> tuple[str | None, str]:
        """Those by which a row says which node it is about."""
        return self.matching.key, NAME


def with_ancestors(parents: Int64s, flags: Bools) -> Bools:
    """A parent must precede its children."""
    return np.asarray(fold_up(parents, flags.astype(np.int64), "max") > 0)


def _lineages(parents: Int64s, ranks: Int64s) -> Bools:
    return with_ancestors(parents, flags_at(ranks, len(parents)))


def _siblings(side: Side, ranks: Int64s, kind: int, steps: int) -> Int64s:
    """Returns the nodes within so many steps of some, in one direction."""
    found, is_other = [NO_IDS], np.append(~flags_at(ranks, len(side)), False)
    for _ in range(steps):
        ranks = side.ranks_of(side.shape.query(kind, side.ids[ranks]))
        ranks = ranks[is_other[ranks]]
        found.append(ranks)
    return np.concatenate(found)


def _namesakes(pairing: Pairing, added: Int64s) -> Int64s:
    """Returns the old nodes that have the path of an added node with no key."""
    old, new, (key, label, _, by_id) = pairing.old, pairing.new, pairing.matching
    if not by_id or label not in old.specs or label not in new.specs:
        return NO_IDS
    added = added if key is None else added[~new.read(key, added).present]
    added = added[new.read(label, added).present]
    parents = np.append(np.where(pairing.ranks == NONE, NONE - 1, pairing.ranks), NONE)
    siblings = np.flatnonzero(are_in(old.parents, parents := parents[new.parents[added]]))
    paths = digests_of_pairs(old.parents[siblings], old.digests(label, TEXT, siblings))
    return siblings[are_among(paths, digests_of_pairs(parents, new.digests(label, TEXT, added)))]


def _changed_ranks(pairing: Pairing, column: str, among: Int64s) -> Int64s:
    """Returns those of some new nodes, which the old tree has too, whose values differ."""
    old, new, found = pairing.old, pairing.new, [NO_IDS]
    if column not in old.specs or column not in new.specs:
        side, ranks = (new, among) if column in new.specs else (old, pairing.ranks[among])
        for at in range(0, len(among), BATCH):
            found.append(among[at : at + BATCH][side.read(column, ranks[at : at + BATCH]).present])
        return np.concatenate(found)
    if column == pairing.matching.key and not pairing.matching.by_id:
        among = among if old.fields[column].kind != new.fields[column].kind else among[:0]
    for at in range(0, len(among), BATCH):
        some = among[at : at + BATCH]
        found.append(some[differ(old.read(column, pairing.ranks[some]), new.read(column, some))])
    changed = np.concatenate(found)
    if len((gone := old.forgotten_in(column)).ranks):
        order = np.argsort(ranks := pairing.new_ranks[gone.ranks])[np.count_nonzero(ranks < 0) :]
        differs = new.digests(column, gone.kind, ranks[order]) != gone.digests[order]
        changed = np.append(changed[~are_in(changed, ranks)], ranks[order][differs])
    return changed


def _alias_changes(pairing: Pairing, column: str) -> AliasChanges:
    """Its entries are still ranks: old ones for the removed aliases, and new ones for the rest."""
    old, new = pairing.old, pairing.new
    none = EntryAliases(NO_IDS, TEXT.unset(0))
    before, after = (
        EntryAliases(side.ranks_of((rows := side.aliases(column)).owners), rows.keys)
        if column in side.specs
        else none
        for side in (old, new)
    )
    if column not in old.specs:
        return AliasChanges(none, after, none)
    gone = old.forgotten_in(column)
    had = alias_digests(gone.kind, old.ids[before.entries], before.keys)
    has = alias_digests(gone.kind, pairing.old_ids(after.entries), after.keys)
    is_kept = are_among(has, np.append(had, gone.aliases))
    removed = before.take(~are_among(had, has))
    return AliasChanges(removed, after.take(~is_kept), after.take(is_kept))


class UpdateHints(NamedTuple):
    """What an update knows beyond the two trees. Each member is about the old one's nodes."""

    spared: Int64s = NO_IDS  # which do not count as removed
    wanted: Int64s = NO_IDS  # which must be entries
    may_return: Callable[[Int64s], Bools] | None = None  # says which need their places known


def _entries(
    pairing: Pairing, old_ranks: Int64s, new_ranks: Int64s, hints: UpdateHints
) -> tuple[Int64s, Int64s]:
    """Returns the old and the new ranks of the entries, given those of the nodes that changed."""
    old, new = pairing.old, pairing.new
    placed = np.append(np.flatnonzero(~pairing.stays), pairing.reordered)
    added = placed[pairing.ranks[placed] == NONE]
    old_ranks = np.concatenate([old_ranks, _namesakes(pairing, added), hints.wanted])
    # A node that has moved is among the changed, so each of these holds its ancestors in both.
    in_old = _lineages(
        old.parents, np.append(old_ranks, pairing.ranks[np.append(new_ranks, placed)])
    )
    new_ranks = np.concatenate([new_ranks, placed, pairing.new_ranks[in_old]])
    core = np.flatnonzero(in_new := _lineages(new.parents, new_ranks))
    if hints.may_return is not None:
        placed = np.append(placed, core[hints.may_return(pairing.old_ids(core))])
    in_new[_siblings(new, core, codes.PREV_SIBLING, 1)] = True
    for kind in codes.PREV_SIBLING, codes.NEXT_SIBLING:
        in_new[_siblings(new, placed, kind, NEIGHBORS)] = True
    listed = np.flatnonzero(in_new)
    removed = np.flatnonzero(in_old & (pairing.new_ranks == NONE))
    return np.append(pairing.ranks[listed], removed), np.append(listed, np.full(len(removed), NONE))


def _entry_numbers(ranks: Int64s, count: int) -> Int64s:
    """Returns each rank's entry or NONE, with one more NONE for the rank NONE."""
    numbers = np.full(count + 1, NONE)
    numbers[ranks] = np.arange(len(ranks))
    numbers[-1] = NONE
    return numbers


def changes_of(pairing: Pairing, hints: UpdateHints | None = None) -> Changes:
    old, new, hints = pairing.old, pairing.new, hints or UpdateHints()
    columns, shared = list(new.specs | old.specs), np.flatnonzero(pairing.ranks != NONE)
    changed = {name: _changed_ranks(pairing, name, shared) for name in columns}
    aliases = {name: _alias_changes(pairing, name) for name in columns}
    is_spared = flags_at(hints.spared, len(old))
    for name, one in aliases.items():
        aliases[name] = one._replace(removed=one.removed.take(~is_spared[one.removed.entries]))
    removed = np.flatnonzero((pairing.new_ranks == NONE) & ~is_spared)
    old_ranks, new_ranks = _entries(
        pairing,
        np.concatenate([removed, *(one.removed.entries for one in aliases.values())]),
        np.concatenate([NO_IDS, *changed.values(), *(a.added.entries for a in aliases.values())]),
        hints,
    )
    of_old, of_new = _entry_numbers(old_ranks, len(old)), _entry_numbers(new_ranks, len(new))

    def cells(name: str) -> EntryCells:
        before, after = (
            side.read(name, ranks) if name in side.specs else TEXT.unset(len(ranks))
            for side, ranks in [(old, old_ranks), (new, new_ranks)]
        )
        is_changed = flags_at(of_new[changed[name]], len(after)) | (
            (old_ranks == NONE) & after.present
        )
        gone = old.forgotten_in(name).ranks if name in old.specs else NO_IDS
        is_forgotten = flags_at(of_old[gone], len(after))
        return EntryCells(before.only(~is_forgotten), after, is_changed, is_forgotten)

    def as_entries(found: EntryAliases, numbers: Int64s) -> EntryAliases:
        return EntryAliases(entries := numbers[found.entries], found.keys).take(entries != NONE)

    def places(side: Side, ranks: Int64s, numbers: Int64s) -> Places:
        return Places(picked(side.ids, ranks), numbers[picked(side.parents, ranks)], ranks)

    def own_attrs(side: Side, other: Side) -> dict[str, str]:
        return {key: text for key, text in side.attrs.items() if other.attrs.get(key) != text}

    return Changes(
        pairing.matching,
        places(old, old_ranks, of_old),
        places(new, new_ranks, of_new),
        flags_at(of_new[pairing.reordered], len(new_ranks)),
        {name: cells(name) for name in columns},
        {
            name: AliasChanges(*map(as_entries, one, (of_old, of_new, of_new)))
            for name, one in aliases.items()
        },
        (old.specs, new.specs),
        (own_attrs(old, new), own_attrs(new, old)),
        pairing.has_lone_roots,
        next_id=old.shape.next_id,
    )
