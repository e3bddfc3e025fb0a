"""Finds which node of one tree is which of another: by key, by path or by id."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, flagged, flags_at, longest_rise, picked
from dyntree._base.wording import counted, option
from dyntree._binding.digests import chain_digests, match_digests
from dyntree._binding.parent_arrays import in_falling_families
from dyntree._columns.kinds import TEXT
from dyntree._columns.table import NAME
from dyntree._errors import ArgumentError
from dyntree._merge.sides import Side


class Matching(NamedTuple):
    """How nodes are matched. One with no key goes by its id if it may, and else by its path."""

    key: str | None = None
    label: str = NAME  # the column of the parts of paths
    by_path: bool = False
    by_id: bool = False

    @classmethod
    def chosen(
        cls, keys: list[str | None], key: str | None, by_path: bool, *, by_id: bool
    ) -> Self | None:
        """`keys` are the key columns of the trees, where the other tree has that column too."""
        if by_path:
            return cls(None, NAME if key is None else key, by_path=True)
        if key is None and len(set(keys) if by_id else set(keys) - {None}) == 1:
            key = keys[0] or keys[1]
        return cls(key, by_id=by_id) if key is not None or by_id else None


BY_ID = Matching(by_id=True)


def unmatchable(cause: str) -> ArgumentError:
    return ArgumentError(
        f"{cause}, so it is unclear which node is which; name a column of keys with "
        f"{option('key')}, or match nodes by their names with {option('by_path', True)}"
    )


def rising_in_families(families: Int64s, places: Int64s) -> Bools:
    """Chooses the most items whose places rise within each family."""
    is_rising = ~in_falling_families(families, places)
    if len(mixed := np.flatnonzero(~is_rising)):
        mixed = mixed[np.argsort(families[mixed], kind="stable")]
        numbers = np.cumsum(np.diff(families[mixed], prepend=NONE) > 0)
        is_rising[mixed[longest_rise(numbers * (places.max() + 1) + places[mixed])]] = True
    return is_rising


class Pairing:
    def __init__(self, old: Side, new: Side, matching: Matching) -> None:
        self.old, self.new, self.matching = old, new, matching
        self.has_lone_roots = matching.by_path and all(
            np.count_nonzero(side.parents == NONE) == 1 for side in (old, new)
        )
        for column in filter(None, [matching.key, matching.label if matching.by_path else None]):
            old.require_column(column)
            new.require_column(column)
        self.ranks = self._match()  # for each new node, the old one's rank or NONE

    def _digests(self, column: str, side: Side) -> Array:
        kind = self.old.forgotten_in(column).kind if column in self.old.specs else TEXT
        return side.digests(column, kind)

    def _match(self) -> Int64s:
        old, new, (key, _, _, by_id) = self.old, self.new, self.matching
        if key is None and by_id:
            return old.ranks_of(new.ids)
        keys = [
            np.zeros(len(side), np.uint64) if key is None else self._digests(key, side)
            for side in (old, new)
        ]
        keyless = self._keyless = [one == 0 for one in keys]
        if not by_id and (key is None or all(one.any() for one in keyless)):
            for side, digests, is_keyless in zip((old, new), keys, keyless, strict=True):
                self._add_paths(side, digests, is_keyless)
        ranks, repeat = match_digests(*keys)
        self._refuse_repeat(old, repeat, keyless[0])
        if _may_repeat(ranks, keys[1], len(old)):
            self._refuse_repeat(new, match_digests(keys[1], keys[1][:0])[1], keyless[1])
        if by_id and any(one.any() for one in keyless):
            same = old.ranks_of(new.ids[left := np.flatnonzero(ranks == NONE)])
            is_free = flagged(~flags_at(ranks, len(old)), same)
            is_free &= flagged(keyless[0], same) | keyless[1][left]
            ranks[left[is_free]] = same[is_free]
        return ranks

    def require_new_identities(self) -> None:
        """Refuses a new node that could not be matched the next time either."""
        new, (key, label, _, by_id) = self.new, self.matching
        if key is not None and not by_id:
            ranks = np.flatnonzero(self._keyless[1])
            ranks = ranks[~new.read(label, ranks).present] if label in new.specs else ranks
            _require_identities(new, self.matching, flags_at(ranks, len(new)))

    def _add_paths(self, side: Side, digests: Array, is_keyless: Bools) -> None:
        """Gives each node with no key the digest of its path from the nearest one that has."""
        if (label := self.matching.label) in side.specs:
            digests[is_keyless] = self._digests(label, side)[is_keyless]
        if self.matching.key is not None:
            _require_identities(side, self.matching, digests == 0)
        if self.has_lone_roots:  # which are one node, as two folders are whatever they are called
            digests[0] = 0
        chain_digests(side.parents, is_keyless, digests)

    def _refuse_repeat(self, side: Side, rank: int | None, is_keyless: Bools) -> None:
        if rank is not None:
            key, label = self.matching[:2]
            who, column = "two siblings", label
            if key is not None and not is_keyless[rank]:
                who, column = "several nodes", key
            value = side.read(column, np.array([rank])).plain().item(0)
            raise ArgumentError(f"{who} in the {side.called} tree have the {column} {value!r}")

    @cached_property
    def new_ranks(self) -> Int64s:
        """For each old node, the new one's rank or NONE."""
        ranks = np.full(len(self.old) + 1, NONE)
        ranks[self.ranks] = np.arange(len(self.new))
        return ranks[:-1]

    @cached_property
    def stays(self) -> Bools:
        """For each new node, whether it had that parent in the old tree."""
        above = np.append(np.where(self.ranks == NONE, NONE - 1, self.ranks), NONE)
        was_above = np.append(self.old.parents, NONE - 2).take(self.ranks)
        return np.asarray(above.take(self.new.parents) == was_above)

    @cached_property
    def reordered(self) -> Int64s:
        """The fewest new nodes that keep their parent but must move, to leave the rest in order."""
        ranks = self.ranks[stayers := np.flatnonzero(self.stays)]
        return stayers[~rising_in_families(self.new.parents[stayers], ranks)]

    def old_ids(self, ranks: Int64s) -> Int64s:
        """Returns the old ids of new nodes."""
        return picked(self.old.ids, picked(self.ranks, ranks))


def _may_repeat(ranks: Int64s, digests: Array, old_count: int) -> bool:
    """Says whether two new nodes have one digest, by looking only at those with no match."""
    unmatched = digests[ranks == NONE]
    if np.count_nonzero(flags_at(ranks, old_count)) + len(unmatched) < len(ranks):
        return True
    return match_digests(unmatched, unmatched[:0])[1] is not None


def _require_identities(side: Side, matching: Matching, has_none: Bools) -> None:
    if count := int(np.count_nonzero(has_none)):
        columns = " and no ".join(dict.fromkeys([str(matching.key), matching.label]))
        raise ArgumentError(
            f"the {side.called} tree has {counted(count, 'node')} with no {columns}, such as "
            f"#{side.ids[has_none.argmax()]}; such a node cannot be matched, so give it one or "
            "delete it"
        )
