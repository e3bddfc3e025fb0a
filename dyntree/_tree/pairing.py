"""Which node of one tree is which of another: by id, by key or by path."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.bits import depths_of_parens
from dyntree._base.wording import counted
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parents_of_parens
from dyntree._binding.view import View
from dyntree._columns.store import BATCH, Store
from dyntree._errors import ArgumentError
from dyntree._structure.matching import keys_as, owners_of_keys
from dyntree._structure.state import State


class Side(NamedTuple):
    """A tree in preorder. Its parents are preorder numbers too."""

    state: State[View]
    ids: Int64s
    parents: Int64s
    called: str

    @classmethod
    def of(cls, state: State[View], called: str) -> "Side":
        return cls(state, state.ids(), parents_of_parens(state.shape.all_bits()), called)

    def store(self, column: str) -> Store:
        return self.state.store(column)

    def require_keys(self, column: str) -> None:
        store = self.store(column)
        if lacking := len(self.ids) - sum(map(len, store.id_batches())):
            first = self.ids[store.read(self.ids).present.argmin()]
            raise ArgumentError(
                f"the {self.called} tree has {counted(lacking, 'node')} with no {column}, such as "
                f"#{first}; such a node cannot be matched, so give it one or delete it"
            )
        if (value := store.repeated()) is not None:
            raise ArgumentError(
                f"several nodes in the {self.called} tree have the {column} {value!r}"
            )


def _by_id(old: Side, new: Side) -> Int64s:
    return np.where(old.state.shape.query(codes.CONTAINS, new.ids), new.ids, NONE)


def _by_key(old: Side, new: Side, column: str) -> Int64s:
    old.require_keys(column)
    new.require_keys(column)
    fields, ids = old.state.table.column(column), np.empty(len(new.ids), np.int64)
    for start in range(0, len(ids), BATCH):
        keys = keys_as(new.store(column).read(new.ids[start : start + BATCH]), fields.kind, column)
        ids[start : start + BATCH] = owners_of_keys(fields, keys, None, by_alias=False)
    if np.bincount(old.state.shape.query(codes.PREORDER, ids[ids != NONE])).max(initial=0) > 1:
        raise ArgumentError(f"two of the new tree's values of {column!r} spell the same number")
    return ids


def _by_path(old: Side, new: Side, column: str) -> Int64s:
    """Two lone roots are one node, as two folders are whatever they are called."""
    names = [side.store(column).read(side.ids).to_list() for side in (old, new)]
    if all(np.count_nonzero(side.parents == NONE) == 1 for side in (old, new)):
        names[1][0] = names[0][0]
    numbers = {name: at for at, name in enumerate(dict.fromkeys(names[0] + names[1]))}
    own, other = (
        np.fromiter(map(numbers.__getitem__, some), np.int64, len(some)) for some in names
    )
    for side, labels, spelt in zip((old, new), (own, other), names, strict=True):
        order = np.argsort(places := side.parents * len(numbers) + labels)
        for at in order[1:][np.diff(places[order]) == 0][:1]:
            raise ArgumentError(
                f"two siblings in the {side.called} tree have the {column} {spelt[at]!r}"
            )
    order = np.argsort(places := old.parents * len(numbers) + own)
    places, order = np.append(places[order], np.iinfo(np.int64).max), np.append(order, NONE)
    ranks, depths = np.full(len(new.ids) + 1, NONE), depths_of_parens(new.state.shape.all_bits())
    for level in np.split(np.argsort(depths, kind="stable"), np.cumsum(np.bincount(depths))[:-1]):
        above = ranks[new.parents[level]]
        at = places.searchsorted(wanted := above * len(numbers) + other[level])
        is_found = (places[at] == wanted) & ((above != NONE) | (new.parents[level] == NONE))
        ranks[level] = np.where(is_found, order[at], NONE)
    return np.append(old.ids, NONE).take(ranks[:-1])


class Pairing(NamedTuple):
    old: Side
    new: Side
    ranks: Int64s  # for each new node, the old one's preorder number or NONE
    key: str | None  # None for ids
    by_path: bool

    @classmethod
    def of(
        cls, old_state: State[View], new_state: State[View], key: str | None, by_path: bool
    ) -> "Pairing":
        old, new = Side.of(old_state, "old"), Side.of(new_state, "new")
        if by_path:
            ids = _by_path(old, new, key := "name" if key is None else key)
        else:
            if (
                key is None
                and old_state.table.schema.key_column == new_state.table.schema.key_column
            ):
                key = old_state.table.schema.key_column
            ids = _by_id(old, new) if key is None else _by_key(old, new, key)
        return cls(old, new, old_state.shape.query(codes.PREORDER, ids), key, by_path)

    @classmethod
    def by_id(cls, old_state: State[View], new_state: State[View]) -> "Pairing":
        """Pairs the nodes by id, whatever key columns the trees have."""
        old, new = Side.of(old_state, "old"), Side.of(new_state, "new")
        return cls(old, new, old_state.shape.query(codes.PREORDER, _by_id(old, new)), None, False)

    @property
    def is_only_reordered(self) -> bool:
        """Says whether the same nodes have the same parents, but siblings have traded places."""
        has_same_nodes = len(self.ranks) == len(self.old.ids) and NONE not in self.ranks
        return has_same_nodes and bool((np.diff(self.ranks) < 0).any()) and not len(self.moved)

    @property
    def removed(self) -> Int64s:
        """The old tree's preorder numbers of the nodes that the new tree lacks."""
        is_gone = np.ones(len(self.old.ids) + 1, bool)
        is_gone[self.ranks] = False
        return np.flatnonzero(is_gone[:-1])

    @property
    def moved(self) -> Int64s:
        new_parents = np.append(np.where(self.ranks == NONE, NONE - 1, self.ranks), NONE)[
            self.new.parents
        ]
        old_parents = np.append(self.old.parents, NONE)[self.ranks]
        return np.flatnonzero((self.ranks != NONE) & (old_parents != new_parents))
