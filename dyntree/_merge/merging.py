"""Makes their changes in my tree. All is decided first, and only then is anything edited."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s, distinct
from dyntree._base.wording import option
from dyntree._binding import codes
from dyntree._columns.path_spelling import PATHS
from dyntree._errors import InvalidEditError
from dyntree._merge.cells import ColumnMerger, ColumnPlan, carry_out
from dyntree._merge.changes import FORGOTTEN, Changes, changes_of
from dyntree._merge.conflicts import DUPLICATE, MINE, Conflicts, Settlement
from dyntree._merge.deletions import decide_deletions
from dyntree._merge.locating import Locator
from dyntree._merge.meeting import Meeting
from dyntree._merge.naming import Naming
from dyntree._merge.narrowing import in_preorder
from dyntree._merge.pairing import BY_ID, Pairing
from dyntree._merge.parentage import decide_parentage
from dyntree._merge.placing import decide_placements, reshape
from dyntree._merge.sides import NO_IDS, Side, flags_at, picked
from dyntree._structure.altering import choose_key_column
from dyntree._structure.node_sets import children_of
from dyntree._structure.state import EditableState
from dyntree._structure.stored_paths import mend_paths

ATTR, KEY_COLUMN = "attr changed by both", "key column chosen by both"


class Whereabouts(NamedTuple):
    """How the entries relate to my tree."""

    nodes: Int64s
    wished_ids: Int64s  # for those that come into it
    is_inserted: Callable[[Int64s], Bools]


def _merged_attrs(meeting: Meeting, conflicts: Conflicts) -> dict[str, str]:
    (old, new), attrs = meeting.changes.attrs, dict(meeting.schema.attrs)
    for key in old | new:
        base, mine, theirs = old.get(key), attrs.get(key), new.get(key)
        known = None if base == FORGOTTEN else base
        if mine in (base, theirs) or conflicts.settle_whole(ATTR, key, known, mine, theirs):
            if theirs is None:
                attrs.pop(key, None)
            else:
                attrs[key] = theirs
    return attrs


def _key_column(meeting: Meeting, conflicts: Conflicts, plans: dict[str, ColumnPlan]) -> str | None:
    mine = meeting.schema.key_column
    names = [name for name, plan in plans.items() if plan.spec and plan.spec.is_key]
    if len(names) > 1:
        theirs = next(name for name in names if name != mine)
        return theirs if conflicts.settle_whole(KEY_COLUMN, theirs, None, mine, theirs) else mine
    return next(iter(names), None)


class Merge:
    """Making one decides it, and raises ConflictError if any conflict is unsettled."""

    def __init__(
        self,
        state: EditableState,
        changes: Changes,
        found: Whereabouts,
        settlement: Settlement,
        *,
        is_update: bool = False,
    ) -> None:
        self.meeting = meeting = Meeting(state, changes, found.nodes, found.is_inserted)
        self.conflicts = conflicts = Conflicts(meeting, settlement)
        deletions, self._found = decide_deletions(meeting, conflicts), found
        self._parentage = decide_parentage(meeting, conflicts, deletions)
        self._placements = decide_placements(meeting, conflicts, self._parentage)
        merger = ColumnMerger(meeting, conflicts, self._parentage, is_update=is_update)
        self.plans = {
            name: plan
            for name in {**meeting.schema.columns, **changes.specs[1]}
            if (plan := merger.plan(name, deletions.followers.get(name, NO_IDS)))
        }
        self._attrs = _merged_attrs(meeting, conflicts)
        self._key_column = _key_column(meeting, conflicts, self.plans)
        conflicts.require_settled()
        if changes.lacks_values and deletions.is_revived.any():
            raise InvalidEditError(
                "nothing was changed, as the patch lacks the values that deleted nodes need to "
                f"come back; keep {MINE!r} for those, or have it saved with "
                f"{option('complete', True)}"
            )
        # These nodes of mine may stand for other entries than those that they were in the base.
        nodes = meeting.nodes[meeting.in_new & meeting.in_mine & (meeting.nodes != meeting.old.ids)]
        self.adopted = nodes[~found.is_inserted(nodes)]

    def make(self) -> Int64s:
        """Returns each member's id, or NONE if it is gone."""
        state = self.meeting.state
        try:
            with state.mark() as mark:
                ids = self._edit()
                mark.enforce_constraints()
                choose_key_column(state, self._key_column)
        except InvalidEditError as error:  # all else has been decided, so a constraint refuses it
            row = None, None, DUPLICATE, None, None, None, str(error)
            message = f"nothing was changed, as the result would break a constraint: {error}"
            raise self.conflicts.error(f"{message}; change my value first", [row], [None]) from None
        return ids

    @cached_property
    def is_local(self) -> bool:
        """Says whether it changes only members, and no column as a whole."""
        schema = self.meeting.schema
        return (
            not schema.paths
            and PATHS not in self._attrs
            and all(
                plan.spec and not plan.is_fresh and plan.spec.kind == schema.columns[name].kind
                for name, plan in self.plans.items()
            )
        )

    def _surroundings(self) -> Int64s:
        """Returns the members, and the siblings by which their new places can be told."""
        meeting, shape, placed = self.meeting, self.meeting.state.shape, self._placements.members
        parents = self._parentage.parents
        is_last = self._placements.is_before & (self._placements.anchors == NONE)
        is_reordered = (meeting.in_mine & (meeting.mine.parents == parents))[placed]
        families = parents[placed[is_last | is_reordered]]
        roots = shape.list_nodes(codes.CHILDREN, None) if NONE in families else NO_IDS
        families = distinct(picked(meeting.nodes, families))
        before = self._placements.anchors[self._placements.is_before]
        leaving = np.concatenate([placed, before, np.flatnonzero(~self._parentage.is_alive)])
        previous = shape.query(codes.PREV_SIBLING, picked(meeting.nodes, leaving))
        children = children_of(shape, families[families != NONE])
        return distinct(np.concatenate([meeting.nodes, previous, children, roots]))

    def make_and_compare(self) -> tuple[Int64s, Changes]:
        """Returns also what it has done to my tree."""
        state, part = self.meeting.state, None
        if self.is_local:
            part = in_preorder(state.shape, self._surroundings())
        (before := Side.of(state, "old", part)).detach()
        ids = self.make()
        if part is not None:
            part = in_preorder(state.shape, distinct(np.append(part, ids)))
        done = changes_of(Pairing(before, Side.of(state, "new", part), BY_ID))
        done.history, done.origin = state.history, state.table.origin
        return ids, done

    def unusual_entries(self) -> Int64s:
        """Returns those whose values may differ from theirs, though I have not edited them."""
        meeting = self.meeting
        is_other = meeting.in_mine & (meeting.nodes != meeting.old.ids)
        is_other |= ~self._parentage.is_alive | flags_at(self._parentage.targets, len(meeting))
        contested = (one.members for one in self.conflicts.found)
        is_other |= flags_at(np.concatenate([NO_IDS, *contested]), len(meeting))
        return np.flatnonzero(is_other & meeting.in_new)

    def _edit(self) -> Int64s:
        meeting, table = self.meeting, self.meeting.state.table
        old, new = meeting.changes.specs
        if self._key_column != meeting.schema.key_column:
            table.set_key_column(None)
        ids = reshape(meeting, self._parentage, self._placements, self._found.wished_ids)
        table.set_attrs(self._attrs)
        for name, plan in self.plans.items():
            carry_out(meeting, name, plan, ids)
        if list(meeting.schema.columns) == list(old) and table.schema.columns.keys() == new.keys():
            table.arrange(list(new))
        if table.schema.paths:
            written = (
                one.members for name in table.schema.path_sources for one in self.plans[name].writes
            )
            tops = ids[np.concatenate([self._placements.members, *written])]
            mend_paths(meeting.state, tops if table.schema.paths == meeting.schema.paths else None)
        return ids


def _whereabouts(state: EditableState, changes: Changes) -> Whereabouts:
    def is_free(nodes: Int64s) -> Bools:
        return np.asarray(nodes >= common_ids)

    def is_any(nodes: Int64s) -> Bools:
        return np.ones(len(nodes), bool)

    own, other = state.table.history, changes.history
    is_akin = own is not None and other is not None and own.token == other.token
    common_ids = other.common_ids if is_akin and other else 0
    locator, (old, new) = (
        Locator(state, changes),
        (Naming.of(changes, is_old=one) for one in (True, False)),
    )
    locator.by_key(old, is_any)
    if is_akin:
        locator.by_id(common_ids)
    locator.lone_root()
    locator.by_path(old, is_free)
    if not is_akin:
        locator.require_clarity(old)
    locator.by_key(new, is_any)
    locator.by_path(new, is_free)
    ids, shape = changes.new.ids, state.shape
    is_unused = (ids >= shape.next_id) | ((ids < common_ids) & ~shape.query(codes.CONTAINS, ids))
    wished = np.where(is_unused & (is_akin and changes.matching.by_id), ids, NONE)
    is_found = changes.in_old & (locator.nodes != NONE)
    ids_agree = is_akin or bool((locator.nodes == changes.old.ids)[is_found].all())
    return Whereabouts(locator.nodes, wished, lambda nodes: (nodes >= changes.next_id) & ids_agree)


def apply(state: EditableState, changes: Changes, conflicts: Any) -> None:
    settlement = Settlement.of(conflicts)
    Merge(state, changes, _whereabouts(state, changes), settlement).make()
