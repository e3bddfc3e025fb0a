"""Makes their changes in my tree. All is decided first, and only then is anything edited."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NO_IDS, NONE, Bools, Int64s, distinct, flags_at, picked
from dyntree._base.wording import option
from dyntree._binding import codes
from dyntree._columns.path_spelling import PATHS
from dyntree._errors import InvalidEditError
from dyntree._merge.cells import ColumnMerger, ColumnPlan, apply_column_plan
from dyntree._merge.changes import FORGOTTEN, Changes, changes_of
from dyntree._merge.conflicts import DUPLICATE, MINE, Conflicts, Settlement
from dyntree._merge.deletions import decide_deletions
from dyntree._merge.locating import Locator
from dyntree._merge.naming import Naming
from dyntree._merge.narrowing import in_preorder
from dyntree._merge.pairing import BY_ID, Pairing
from dyntree._merge.parentage import decide_parentage
from dyntree._merge.placing import decide_placements, reshape
from dyntree._merge.scope import MergeScope
from dyntree._merge.sides import Side
from dyntree._structure.altering import choose_key_column
from dyntree._structure.node_sets import children_of
from dyntree._structure.state import EditableState
from dyntree._structure.stored_paths import mend_paths

ATTR, KEY_COLUMN = "attr changed by both", "key column chosen by both"


class EntryLocations(NamedTuple):
    """How the entries relate to my tree."""

    nodes: Int64s
    wished_ids: Int64s  # for those that come into it
    is_inserted: Callable[[Int64s], Bools]


def _merged_attrs(scope: MergeScope, conflicts: Conflicts) -> dict[str, str]:
    (old, new), attrs = scope.changes.attrs, dict(scope.schema.attrs)
    for key in old | new:
        base, mine, theirs = old.get(key), attrs.get(key), new.get(key)
        known = None if base == FORGOTTEN else base
        if mine in (base, theirs) or conflicts.settle_whole(ATTR, key, known, mine, theirs):
            if theirs is None:
                attrs.pop(key, None)
            else:
                attrs[key] = theirs
    return attrs


def _key_column(
    scope: MergeScope, conflicts: Conflicts, plans: dict[str, ColumnPlan]
) -> str | None:
    mine = scope.schema.key_column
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
        found: EntryLocations,
        settlement: Settlement,
        *,
        is_update: bool = False,
    ) -> None:
        self.scope = scope = MergeScope(state, changes, found.nodes, found.is_inserted)
        self.conflicts = conflicts = Conflicts(scope, settlement)
        deletions, self._found = decide_deletions(scope, conflicts), found
        self._parentage = decide_parentage(scope, conflicts, deletions)
        self._placements = decide_placements(scope, conflicts, self._parentage)
        merger = ColumnMerger(scope, conflicts, self._parentage, is_update=is_update)
        self.plans = {
            name: plan
            for name in {**scope.schema.columns, **changes.specs[1]}
            if (plan := merger.plan(name, deletions.followers.get(name, NO_IDS)))
        }
        self._attrs = _merged_attrs(scope, conflicts)
        self._key_column = _key_column(scope, conflicts, self.plans)
        conflicts.require_settled()
        returns = any(one.is_fresh and x in changes.specs[0] for x, one in self.plans.items())
        if changes.lacks_values and (returns or deletions.is_revived.any()):
            raise InvalidEditError(
                "nothing was changed, as the patch lacks the values that deleted nodes or "
                f"columns need to come back; keep {MINE!r} for those, or have it saved with "
                f"{option('complete', True)}"
            )
        # These nodes of mine may stand for other entries than those that they were in the base.
        nodes = scope.nodes[scope.in_new & scope.in_mine & (scope.nodes != scope.old.ids)]
        self.adopted = nodes[~found.is_inserted(nodes)]

    def make(self) -> Int64s:
        """Returns each member's id, or NONE if it is gone."""
        state = self.scope.state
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
        schema = self.scope.schema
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
        scope, shape, placed = self.scope, self.scope.state.shape, self._placements.members
        parents = self._parentage.parents
        is_last = self._placements.is_before & (self._placements.anchors == NONE)
        is_reordered = (scope.in_mine & (scope.mine.parents == parents))[placed]
        families = parents[placed[is_last | is_reordered]]
        roots = shape.list_nodes(codes.CHILDREN, None) if NONE in families else NO_IDS
        families = distinct(picked(scope.nodes, families))
        before = self._placements.anchors[self._placements.is_before]
        leaving = np.concatenate([placed, before, np.flatnonzero(~self._parentage.is_alive)])
        previous = shape.query(codes.PREV_SIBLING, picked(scope.nodes, leaving))
        children = children_of(shape, families[families != NONE])
        return distinct(np.concatenate([scope.nodes, previous, children, roots]))

    def make_and_compare(self) -> tuple[Int64s, Changes]:
        """Returns also what it has done to my tree."""
        state, part = self.scope.state, None
        if self.is_local:
            part = in_preorder(state.shape, self._surroundings())
        (before := Side.of(state, "old", part)).detach()
        ids = self.make()
        if part is not None:
            part = in_preorder(state.shape, distinct(np.append(part, ids)))
        done = changes_of(Pairing(before, Side.of(state, "new", part), BY_ID))
        done.history, done.origin = state.history, state.table.origin
        return ids, done

    def entries_to_compare_again(self) -> Int64s:
        """Returns those whose values may differ from theirs, though I have not edited them."""
        scope = self.scope
        is_other = scope.in_mine & (scope.nodes != scope.old.ids)
        is_other |= ~self._parentage.is_alive | flags_at(self._parentage.targets, len(scope))
        contested = (one.members for one in self.conflicts.found)
        is_other |= flags_at(np.concatenate([NO_IDS, *contested]), len(scope))
        return np.flatnonzero(is_other & scope.in_new)

    def _edit(self) -> Int64s:
        scope, table = self.scope, self.scope.state.table
        old, new = scope.changes.specs
        if self._key_column != scope.schema.key_column:
            table.set_key_column(None)
        ids = reshape(scope, self._parentage, self._placements, self._found.wished_ids)
        table.set_attrs(self._attrs)
        for name, plan in self.plans.items():
            apply_column_plan(scope, name, plan, ids)
        if list(scope.schema.columns) == list(old) and table.schema.columns.keys() == new.keys():
            table.arrange(list(new))
        if table.schema.paths:
            written = (
                one.members for name in table.schema.path_sources for one in self.plans[name].writes
            )
            tops = ids[np.concatenate([self._placements.members, *written])]
            mend_paths(scope.state, tops if table.schema.paths == scope.schema.paths else None)
        return ids


def _locations(state: EditableState, changes: Changes) -> EntryLocations:
    def is_free(nodes: Int64s) -> Bools:
        return np.asarray(nodes >= common_ids)

    def is_any(nodes: Int64s) -> Bools:
        return np.ones(len(nodes), bool)

    own, other = state.table.history, changes.history
    shares_history = own is not None and other is not None and own.token == other.token
    common_ids = other.common_ids if shares_history and other else 0
    locator, (old, new) = (
        Locator(state, changes),
        (Naming.of(changes, is_old=one) for one in (True, False)),
    )
    locator.by_key(old, is_any)
    if shares_history:
        locator.by_id(common_ids)
    locator.lone_root()
    locator.by_path(old, is_free)
    if not shares_history:
        locator.require_clarity(old)
    locator.by_key(new, is_any)
    locator.by_path(new, is_free)
    ids, shape = changes.new.ids, state.shape
    is_unused = (ids >= shape.next_id) | ((ids < common_ids) & ~shape.query(codes.CONTAINS, ids))
    wished = np.where(is_unused & (shares_history and changes.matching.by_id), ids, NONE)
    is_found = changes.in_old & (locator.nodes != NONE)
    ids_agree = shares_history or bool((locator.nodes == changes.old.ids)[is_found].all())
    return EntryLocations(
        locator.nodes, wished, lambda nodes: (nodes >= changes.next_id) & ids_agree
    )


def apply(state: EditableState, changes: Changes, conflicts: Any) -> None:
    settlement = Settlement.of(conflicts)
    Merge(state, changes, _locations(state, changes), settlement).make()
