"""Puts the nodes that a merge adds or moves in their places among their siblings."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s, are_in, flags_at, picked
from dyntree._base.bits import Bits
from dyntree._binding import codes
from dyntree._binding.sequence import Sequence
from dyntree._merge.changes import NEIGHBORS
from dyntree._merge.conflicts import Conflicts
from dyntree._merge.pairing import rising_in_families
from dyntree._merge.parentage import Parentage
from dyntree._merge.scope import MergeScope

REORDERED_BY_BOTH = "reordered by both"


def detach(shape: Sequence, moving: Int64s, added: Int64s, deleted: Int64s) -> None:
    """Leaves the moving and the added nodes as the last roots. The deleted come in preorder."""
    shape.edit(codes.MOVE, moving, None)
    if len(added):
        shape.raise_next_id(int(added.max()) + 1)
        shape.insert_bits(len(shape), Bits.pack(np.tile([True, False], len(added))), added)
    shape.edit(codes.DELETE, deleted[::-1].copy())


def attach(shape: Sequence, nodes: Int64s, parents: Int64s, indexes: Int64s) -> None:
    """Moves detached nodes to their final indexes, which must rise within each family."""
    is_root = parents == NONE
    shape.edit(codes.MOVE, nodes[is_root], None, indexes[is_root])
    shape.edit(codes.MOVE, nodes[~is_root], parents[~is_root], indexes[~is_root])


def places_in_runs(families: Int64s) -> Int64s:
    """Returns each item's place in its run of equal numbers."""
    places = np.arange(len(families))
    starts = np.where(np.diff(families, prepend=NONE - 1) != 0, places, 0)
    return places - np.maximum.accumulate(starts)


class Placements(NamedTuple):
    """A member goes after its anchor or before it. With no anchor, it goes first or last."""

    members: Int64s
    anchors: Int64s
    is_before: Bools


def _predecessors(members: Int64s, parents: Int64s, order: Int64s) -> Int64s:
    members = members[np.lexsort([order[members], parents[members]])]
    found = np.full(len(parents), NONE)
    found[members] = np.where(places_in_runs(parents[members]) > 0, np.roll(members, 1), NONE)
    return found


def _reordered(scope: MergeScope, conflicts: Conflicts, is_shared: Bools) -> Bools:
    """Says which nodes take their place from them, among those that have one parent for all."""
    parents, is_reordered = scope.new.parents, scope.padded(scope.changes.is_reordered)
    is_reordered &= (is_shared := is_shared & scope.in_old & (scope.old.parents == parents))
    members = np.flatnonzero(is_shared & are_in(parents, parents[is_reordered]))
    members = members[np.argsort(scope.old.order[members])]
    old, mine, new = (
        _predecessors(members, parents, one.order) for one in (scope.old, scope.mine, scope.new)
    )
    at = members[~rising_in_families(parents[members], scope.mine.order[members])]
    at = at[is_reordered[at] & (mine[at] != new[at])]
    sides = (("after ", one[at]) for one in (old, mine, new))
    is_reordered[at] = conflicts.settle(REORDERED_BY_BOTH, at, None, *sides)
    is_pending = are_in(parents, parents[members[mine[members] != new[members]]])
    return np.asarray(is_reordered & is_pending)


def _nearest_anchors(families: Int64s, is_anchor: Bools, is_lost: Bools) -> tuple[Int64s, Int64s]:
    """Returns the place of the last anchor before each sibling, and how many were lost between."""
    places = np.arange(len(families))
    starts = places - places_in_runs(families)
    anchors = np.maximum.accumulate(np.where(is_anchor, places, NONE))
    losses = np.append(0, np.cumsum(is_lost))
    return np.where(anchors < starts, NONE, anchors), losses[places] - losses[
        np.maximum(anchors, starts)
    ]


def decide_placements(scope: MergeScope, conflicts: Conflicts, parentage: Parentage) -> Placements:
    """Their nodes come right after the siblings that they follow, and so before my inserts."""
    is_alive, parents, _ = parentage
    is_as_theirs = is_alive & scope.in_new & (parents == scope.new.parents)
    stays = is_alive & scope.in_mine & (parents == scope.mine.parents)
    is_placed = (is_alive & ~stays) | _reordered(scope, conflicts, is_as_theirs & stays)
    listed = np.flatnonzero(scope.in_new)
    listed = listed[np.argsort(scope.new.parents[listed], kind="stable")]
    families, is_wanted = scope.new.parents[listed], (is_placed & is_as_theirs)[listed]
    steady = np.flatnonzero((is_as_theirs & ~is_placed)[listed])
    steady = steady[rising_in_families(families[steady], scope.mine.order[listed[steady]])]
    is_anchor = flags_at(steady, len(listed))
    before, losses = _nearest_anchors(families, is_anchor, is_lost := ~is_anchor & ~is_wanted)
    after = _nearest_anchors(families[::-1], is_anchor[::-1], is_lost[::-1])[0][::-1]
    is_before = losses >= NEIGHBORS
    anchors = np.where(is_before, picked(listed[::-1], after), picked(listed, before))
    others = np.flatnonzero(is_placed & ~is_as_theirs)
    return Placements(
        np.append(listed[is_wanted], others[np.argsort(scope.mine.order[others])]),
        np.append(anchors[is_wanted], np.full(len(others), NONE)),
        np.append(is_before[is_wanted], np.ones(len(others), bool)),
    )


def _ids_for(shape: Sequence, wished: Int64s) -> Int64s:
    """Hands out new ids to those that wish for none."""
    first = max(shape.next_id, int(wished.max(initial=NONE)) + 1)
    return np.where(wished == NONE, first + np.cumsum(wished == NONE) - 1, wished)


def reshape(
    scope: MergeScope, parentage: Parentage, placements: Placements, wished: Int64s
) -> Int64s:
    """Returns each member's id, or NONE. Those that are new take the ids wished for them."""
    state, (members, anchors, is_before) = scope.state, placements
    shape, ids = state.shape, np.where(parentage.is_alive, scope.nodes, NONE)
    moving = members[scope.in_mine[members]]
    added = np.flatnonzero(parentage.is_alive & ~scope.in_mine)
    ids[added] = _ids_for(shape, wished[added])
    deleted = scope.nodes[scope.my_forest.members[~parentage.is_alive[scope.my_forest.members]]]
    state.table.forget_nodes(deleted)
    detach(shape, ids[moving], ids[added], deleted)
    parents = picked(ids, parentage.parents[members])
    indexes = np.where(
        anchors == NONE, 0, shape.query(codes.CHILD_RANK, picked(ids, anchors)) + ~is_before
    )
    if len(last := np.flatnonzero(is_before & (anchors == NONE))):
        roots = len(shape.list_nodes(codes.CHILDREN, None)) - len(members)
        indexes[last] = np.where(
            parents[last] == NONE, roots, shape.query(codes.DEGREE, parents[last])
        )
    order = np.lexsort([indexes, parents])
    attach(
        shape, ids[members[order]], parents[order], indexes[order] + places_in_runs(parents[order])
    )
    state.table.note_new_parents(ids[moving])
    return ids
