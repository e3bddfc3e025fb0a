"""Decides which nodes a merge leaves, and under which parents."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s, distinct, flagged, flags_at, picked
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._errors import InvalidEditError
from dyntree._merge.conflicts import Conflicts
from dyntree._merge.deletions import Deletions, stranded
from dyntree._merge.scope import MergeScope

MOVED_BY_BOTH, ADDED_BY_BOTH, CYCLE = "moved by both", "added by both", "moved into a cycle"


class Parentage(NamedTuple):
    is_alive: Bools
    parents: Int64s
    targets: Int64s  # of the members that do go into another


class _Wishes(NamedTuple):
    """Each is flags for the members. They change as cycles are broken."""

    takes_theirs: Bools  # as its parent
    insists_on_mine: Bools
    insists_on_theirs: Bools
    is_kept: Bools


def _wishes(scope: MergeScope, conflicts: Conflicts, deletions: Deletions) -> _Wishes:
    old, mine, new = scope.old.parents, scope.mine.parents, scope.new.parents
    they_moved = scope.padded(scope.changes.is_moved) & scope.in_mine
    takes, insists = (they_moved & (mine == old)) | scope.is_absent, np.zeros(len(scope), bool)
    is_apart = scope.in_mine & scope.in_new & (mine != new)
    is_apart &= (new == NONE) | (picked(deletions.targets, mine) != new)
    for kind, both in (MOVED_BY_BOTH, they_moved & (mine != old)), (ADDED_BY_BOTH, ~scope.in_old):
        at = np.flatnonzero(is_apart & both)
        takes[at] = conflicts.settle(kind, at, None, old[at], mine[at], new[at])
        insists[at] = ~takes[at]
    return _Wishes(takes, insists, np.zeros(len(scope), bool), deletions.is_kept.copy())


def _granted(scope: MergeScope, deletions: Deletions, wishes: _Wishes) -> Parentage:
    """Its parents may go in cycles."""
    mine, new, forest = scope.mine.parents, scope.new.parents, scope.my_forest
    needs_theirs = deletions.is_revived | wishes.insists_on_theirs
    is_out = stranded(scope, scope.their_forest.upward(needs_theirs, scope.is_absent))
    is_blocked = wishes.takes_theirs & flagged(is_out, new)
    targets = np.where(wishes.is_kept, NONE, deletions.targets)
    is_removed = scope.is_removed & (targets == NONE)
    needs_mine = wishes.is_kept | wishes.insists_on_mine | is_blocked
    is_needed = forest.upward(needs_mine, forest.downward(is_removed, scope.is_inserted))
    is_gone = forest.downward(is_removed & ~is_needed, scope.is_inserted & ~is_needed)
    is_alive = (scope.in_mine | scope.in_new) & ~is_out & ~is_gone & (targets == NONE)
    homes = forest.nearest(np.where(is_alive, np.arange(len(scope)), targets))
    # A node that I moved below one that is now gone returns to its place in their tree.
    is_orphan = scope.in_new & flagged(is_gone, mine) & ~flagged(is_out, new)
    takes_theirs = (wishes.takes_theirs & ~is_blocked) | is_orphan
    parents = np.where(is_alive, np.where(takes_theirs, new, picked(homes, mine)), NONE)
    return Parentage(is_alive, parents, targets)


def _cycles(parents: Int64s) -> list[Int64s]:
    unreached = np.flatnonzero(~flags_at(parens_of_parents(parents)[1], len(parents)))
    jumps = unreached.searchsorted(parents[unreached])
    for _ in range(len(unreached).bit_length()):
        jumps = jumps[jumps]
    on_cycles = unreached[distinct(jumps)]
    following, cycles = dict(zip(on_cycles.tolist(), parents[on_cycles].tolist(), strict=True)), []
    for member in on_cycles.tolist():
        cycle = []
        while member in following:
            cycle.append(member := following.pop(member))
        cycles += [np.sort(cycle)] if cycle else []
    return cycles


def decide_parentage(scope: MergeScope, conflicts: Conflicts, deletions: Deletions) -> Parentage:
    """A cycle is broken by taking back one side's moves on it, which may close another."""
    old, mine, new = scope.old.parents, scope.mine.parents, scope.new.parents
    wishes, is_pinned = _wishes(scope, conflicts, deletions), np.zeros(len(scope), bool)
    while cycles := _cycles((found := _granted(scope, deletions, wishes)).parents):
        is_theirs = scope.in_mine & (found.parents != mine)
        is_mine = scope.in_new & (found.parents != new)
        at = np.array([cycle[is_theirs[cycle].argmax()] for cycle in cycles])
        sides = conflicts.settle(CYCLE, at, None, old[at], mine[at], found.parents[at])
        for cycle, takes_theirs in zip(cycles, sides.tolist(), strict=True):
            undone = cycle[(is_mine if takes_theirs else is_theirs)[cycle] & ~is_pinned[cycle]]
            if not len(undone):
                conflicts.require_settled()
                raise InvalidEditError(
                    "the chosen moves form a cycle; keep one side for all of them"
                )
            wishes.takes_theirs[undone] = wishes.insists_on_theirs[undone] = takes_theirs
            wishes.insists_on_mine[undone], is_pinned[undone] = not takes_theirs, True
            if not takes_theirs:
                wishes.is_kept[mine[undone][flagged(scope.is_removed, mine[undone])]] = True
    return found
