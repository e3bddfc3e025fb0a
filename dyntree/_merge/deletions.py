"""Decides about the nodes that one side has deleted, and the other has edited."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NO_IDS, NONE, Bools, Int64s, flagged, flags_at
from dyntree._binding import codes
from dyntree._binding.digests import match_digests
from dyntree._columns.equality import differ, digests_as
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._merge.conflicts import Conflicts, ConflictSide
from dyntree._merge.naming import either, texts_of
from dyntree._merge.scope import MergeScope

DELETED_BY_THEM, DELETED_BY_ME, MERGED = "deleted by them", "deleted by me", "merged by them"


class Deletions(NamedTuple):
    is_kept: Bools  # though they have removed it
    is_revived: Bools  # though I have deleted it
    targets: Int64s  # for each member, the one that they merged it into, or NONE
    followers: dict[str, Int64s]  # by column, the merged members whose values go with them


def _firsts(members: Int64s) -> Int64s:
    """Returns the place where each member first occurs."""
    return np.sort(np.unique(members, return_index=True)[1])


def stranded(scope: MergeScope, is_revived: Bools) -> Bools:
    """Says which of their nodes stay out of my tree: those that I deleted, and new ones below."""
    is_deleted = scope.is_absent & scope.in_old & ~is_revived
    return scope.their_forest.downward(is_deleted, scope.is_absent & ~scope.in_old)


def _targets(scope: MergeScope) -> Int64s:
    """A node was merged if its key has become an alias of another."""
    changes, targets = scope.changes, np.full(len(scope), NONE)
    if (key := changes.matching.key) is not None:
        added, kind = changes.aliases[key].added, scope.schema.columns[key].kind
        added = added.take(~stranded(scope, np.zeros(len(scope), bool))[added.entries])
        removed = np.flatnonzero(scope.is_removed)
        removed = removed[~scope.have_my_values(key, removed)]
        keys = (digests_as(kind, one) for one in (added.keys, scope.read(key, removed)))
        targets[removed] = np.append(added.entries, NONE)[match_digests(*keys)[0]]
    return targets


def _old_values(scope: MergeScope, column: str, entries: Int64s) -> Values | None:
    cells = scope.changes.cells.get(column)
    return cells and cells.old.take(entries)


def _follow(
    scope: MergeScope, conflicts: Conflicts, column: str, merged: Int64s, targets: Int64s
) -> tuple[Int64s, Int64s]:
    """Returns the merged nodes whose values go to their targets, and those that are to stay."""
    merged = merged[scope.read(column, merged).present]
    mine, into = scope.read(column, merged), targets[merged]
    _, first, group = np.unique(into, return_index=True, return_inverse=True)
    is_taken = scope.read(column, into).present
    rivals = scope.read(column, np.where(is_taken, into, merged[first[group]]))
    if cells := scope.changes.cells.get(column):
        is_theirs = cells.is_changed[into] & ~(scope.have_my_values(column, into) & is_taken)
        rivals, is_taken = either(is_theirs, cells.new.take(into), rivals), is_taken | is_theirs
    is_taken |= first[group] != np.arange(len(merged))
    # Two equal amounts are still two, and one would be lost.
    at = np.flatnonzero(
        is_taken & (differ(mine, rivals) | scope.schema.columns[column].kind.has_sum)
    )
    theirs = "merged into ", into[at], ", which has ", rivals.take(at)
    base = _old_values(scope, column, merged[at])
    yields = conflicts.settle(MERGED, merged[at], column, base, mine.take(at), theirs)
    return merged[~is_taken], merged[at][~yields]


def _their_deletions(
    scope: MergeScope, conflicts: Conflicts, targets: Int64s
) -> tuple[Bools, dict[str, Int64s]]:
    def contest(
        members: Int64s, column: str | None, base: ConflictSide, mine: ConflictSide
    ) -> None:
        kept.append(members[~conflicts.settle(DELETED_BY_THEM, members, column, base, mine, None)])

    removed, kept, followers = np.flatnonzero(scope.is_removed), [NO_IDS], {}
    is_lost, parents = scope.is_removed & (targets == NONE), scope.mine.parents
    for column in scope.schema.columns:
        if column != scope.derived_column:
            edited = removed[scope.have_my_values(column, removed)]
            lost, merged = edited[is_lost[edited]], edited[~is_lost[edited]]
            contest(lost, column, _old_values(scope, column, lost), scope.read(column, lost))
            followers[column], staying = _follow(scope, conflicts, column, merged, targets)
            kept.append(staying)
        owners, keys = scope.own_aliases(column, np.flatnonzero(is_lost))
        contest(owners, column, None, ("the alias ", keys))
    is_placed_by_me = scope.in_mine & (~scope.in_old | (parents != scope.old.parents))
    for kind, is_of_kind in (DELETED_BY_THEM, is_lost), (MERGED, targets != NONE):
        moved = np.flatnonzero(is_placed_by_me & is_of_kind)
        theirs = ("merged into ", targets[moved]) if kind == MERGED else None
        sides = scope.old.parents[moved], ("moved below ", parents[moved]), theirs
        kept.append(moved[~conflicts.settle(kind, moved, None, *sides)])
    children = np.flatnonzero(is_placed_by_me & flagged(is_lost, parents))
    sizes = scope.state.shape.query(codes.SUBTREE_SIZE, scope.nodes[children])
    below = np.bincount(parents[children], sizes).astype(np.int64)
    children = children[_firsts(parents[children])]
    names, called = (
        texts_of(scope.naming.read(NAME, children)),
        texts_of(scope.naming.keys(children)),
    )
    names = [None if name == key else name for name, key in zip(names, called, strict=True)]
    more = [
        (f" ({name})" if name else "") + (f" and {count - 1:,} more below" if count > 1 else "")
        for name, count in zip(names, below[parents[children]].tolist(), strict=True)
    ]
    contest(parents[children], None, None, ("the child ", children, Values.of_strings(more)))
    return flags_at(np.concatenate(kept), len(scope)), followers


def _my_deletions(scope: MergeScope, conflicts: Conflicts) -> Bools:
    def contest(
        members: Int64s, column: str | None, base: ConflictSide, theirs: ConflictSide
    ) -> None:
        revived.append(
            members[conflicts.settle(DELETED_BY_ME, members, column, base, None, theirs)]
        )

    changes, revived = scope.changes, [NO_IDS]
    is_deleted, parents = (scope.is_absent & scope.in_old)[: len(changes)], changes.new.parents
    for column in changes.specs[1]:
        if column != scope.derived_column:
            old, new, is_changed, _ = changes.cells[column]
            edited = np.flatnonzero(is_changed & is_deleted)
            contest(edited, column, old.take(edited), new.take(edited))
        added = changes.aliases[column].added
        owners, keys = added.take(is_deleted[added.entries])
        contest(owners, column, None, ("the alias ", keys))
    moved = np.flatnonzero(changes.is_moved & is_deleted)
    contest(moved, None, changes.old.parents[moved], ("moved below ", parents[moved]))
    children = np.flatnonzero((changes.is_moved | ~changes.in_old) & flagged(is_deleted, parents))
    children = children[_firsts(parents[children])]
    contest(parents[children], None, None, ("the child ", children))
    return flags_at(np.concatenate(revived), len(scope))


def decide_deletions(scope: MergeScope, conflicts: Conflicts) -> Deletions:
    """A node lives on if any of its conflicts is settled for the side that has it."""
    is_kept, followers = _their_deletions(scope, conflicts, targets := _targets(scope))
    return Deletions(is_kept, _my_deletions(scope, conflicts), targets, followers)
