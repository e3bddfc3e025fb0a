"""Finds the entries of some changes among the nodes of the tree that is to take them."""

from collections.abc import Callable

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, are_in, flags_at
from dyntree._binding import codes
from dyntree._binding.digests import are_repeated, chain_digests, digests_of_pairs, match_digests
from dyntree._binding.view import View
from dyntree._columns.equality import differ, digests_as
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._merge.changes import Changes
from dyntree._merge.naming import Naming, texts_of
from dyntree._structure.lookup import owners_of_keys, require_one_owner
from dyntree._structure.node_sets import at_or_below
from dyntree._structure.state import State

_FOUND, _OWN_STRANGER, _OTHER_STRANGER = range(3)


def _tokens(sort: int, numbers: Int64s) -> Array:
    """Returns digests that stand for nodes, and that no path has."""
    return digests_of_pairs(np.full(len(numbers), sort), numbers)


class Locator:
    """`nodes` has each entry's node, or NONE. No node is given to two entries."""

    def __init__(self, state: State[View], changes: Changes, known: Int64s | None = None) -> None:
        self._state, self._changes = state, changes
        self.nodes = np.full(len(changes), NONE) if known is None else known
        self.is_unclear, self._is_sought = np.zeros(len(changes), bool), np.ones(len(changes), bool)

    def _read(self, column: str | None, nodes: Int64s) -> Values:
        if column is None or column not in self._state.table.schema.columns:
            return TEXT.unset(len(nodes))
        return self._state.store(column).read(nodes)

    def _take(self, entries: Int64s, nodes: Int64s, is_free: Callable[[Int64s], Bools]) -> None:
        entries, nodes = entries[nodes != NONE], nodes[nodes != NONE]
        is_taken = are_in(nodes, self.nodes) | ~is_free(nodes)
        self.nodes[entries[~is_taken]] = nodes[~is_taken]

    def _left(self, naming: Naming) -> Int64s:
        return np.flatnonzero((self.nodes == NONE) & (naming.places.ids != NONE) & self._is_sought)

    def by_key(self, naming: Naming, is_free: Callable[[Int64s], Bools]) -> None:
        if (key := naming.matching.key) is not None:
            column, left = self._state.table.column(key), self._left(naming)
            keys = recast(column.kind, naming.read(key, left))
            found = owners_of_keys(column, keys, by_alias=False)
            require_one_owner(self._state, key, keys, found)
            self._take(left, found, is_free)

    def by_id(self, common_ids: int) -> None:
        """Two copies may have given a later id to different nodes, so then the names must agree."""
        changes, label = self._changes, self._changes.matching.label
        old, new = (Naming.of(changes, is_old=is_old) for is_old in (True, False))
        left = self._left(old)
        left = left[self._state.shape.query(codes.CONTAINS, changes.old.ids[left])]
        names = self._read(label, ids := changes.old.ids[left])
        agrees = ~differ(old.read(label, left), names)
        agrees |= ~differ(new.read(label, left), names) & names.present
        if (key := changes.matching.key) is not None:
            agrees &= ~(old.read(key, left).present & self._read(key, ids).present)
        self._take(left, ids, lambda _: (ids < common_ids) | agrees)

    def lone_root(self) -> None:
        roots = self._state.shape.list_nodes(codes.CHILDREN, None)
        if self._changes.has_lone_roots and len(self._changes) and self.nodes[0] == NONE:
            self._take(np.arange(1), roots[:1], lambda _: np.array([len(roots) == 1]))

    def _own_paths(self, tops: Int64s) -> tuple[Int64s, Array]:
        """Returns the nodes at and below some, and the digests of their paths."""
        state, (key, label, _, _) = self._state, self._changes.matching
        nodes = state.ids() if NONE in tops else at_or_below(state.shape, tops)
        ranks = state.shape.query(codes.PREORDER, nodes)
        above = state.shape.query(codes.PARENT, nodes)
        parents = np.where(above == NONE, NONE, ranks.searchsorted(self._preorders(above)))
        is_found = are_in(nodes, self.nodes)
        is_chained = ~is_found & ~self._read(key, nodes).present
        digests = np.where(
            is_chained,
            digests_as(TEXT, self._read(label, nodes)),
            np.where(is_found, _tokens(_FOUND, nodes), _tokens(_OWN_STRANGER, nodes)),
        )
        chain_digests(parents, is_chained, digests)
        return nodes[is_chained], digests[is_chained]

    def _preorders(self, nodes: Int64s) -> Int64s:
        return np.asarray(self._state.shape.query(codes.PREORDER, nodes))

    def by_path(self, naming: Naming, is_free: Callable[[Int64s], Bools]) -> None:
        """Looks for those with no key by the names below the nearest one that has been found."""
        (key, label, by_path, _), (members, parents) = naming.matching, naming.places.forest()
        labels, nodes = naming.read(label, members), self.nodes[members]
        is_left = (nodes == NONE) & self._is_sought[members]
        if key is not None:
            is_left &= ~naming.read(key, members).present
        is_chained = is_left & (labels.present | by_path)
        self.is_unclear[members[is_left & ~is_chained]] = True
        above = parents[is_chained]
        tops = np.append(nodes, NONE)[above[(above == NONE) | (nodes[above] != NONE)]]
        if len(tops):
            fixed = np.where(
                nodes == NONE, _tokens(_OTHER_STRANGER, members), _tokens(_FOUND, nodes)
            )
            digests = np.where(is_chained, digests_as(TEXT, labels), fixed)
            chain_digests(parents, is_chained, digests)
            entries, digests = members[is_chained], digests[is_chained]
            own, own_digests = self._own_paths(tops)
            places = match_digests(own_digests, digests)[0]
            is_unclear = np.append(are_repeated(own_digests), False)[places]
            is_unclear |= are_repeated(digests) & (places != NONE)
            self.is_unclear[entries[is_unclear]] = True
            self._take(entries, np.where(is_unclear, NONE, np.append(own, NONE)[places]), is_free)

    def adopt(self, naming: Naming, is_free: Callable[[Int64s], Bools]) -> None:
        """Looks for the rest by key and by path, even among the nodes of other entries.

        A node to which I gave that key or path becomes that entry, and its own counts as deleted.
        """
        earlier, in_new = self.nodes, self._changes.in_new
        self._is_sought = (earlier == NONE) & in_new
        is_above = naming.places.forest().upward(self._is_sought, in_new)
        self.nodes = np.where(is_above, earlier, NONE)
        self.by_key(naming, is_free)
        self.by_path(naming, is_free)
        is_taken = are_in(earlier, self.nodes[self._is_sought])
        self.nodes = np.where(is_above, self.nodes, np.where(is_taken, NONE, earlier))

    def require_clarity(self, naming: Naming) -> None:
        """Refuses changes at or below a node that no name tells from its siblings."""
        changes = self._changes
        parents = changes.new.parents[changes.is_touched]
        seeds = changes.is_touched | flags_at(parents, len(changes))
        is_needed = naming.places.forest().upward(seeds, changes.in_old)
        for entry in np.flatnonzero(self.is_unclear & is_needed)[:1]:
            raise ArgumentError(
                f"it is unclear which node is meant by {texts_of(naming.paths(entry[None]))[0]!r}, "
                f"as it has no key, and no {changes.matching.label} that its siblings lack; give "
                "such nodes keys, or apply the diff to a copy of the tree that it was made from"
            )
