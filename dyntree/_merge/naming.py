"""Says which node is meant, in the words that a person knows it by."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s, flagged, picked
from dyntree._binding.texts import Texts
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT
from dyntree._columns.texts import Pool, joined_paths
from dyntree._columns.values import Values
from dyntree._merge.changes import Changes, Places
from dyntree._merge.pairing import Matching


def texts_of(values: Values) -> list[str | None]:
    return recast(TEXT, values).to_list()


def either(is_first: Bools, first: Values, second: Values) -> Values:
    """Returns texts, each from one of two batches."""
    first, second = recast(TEXT, first.only(is_first)), recast(TEXT, second.only(~is_first))
    one, other = first.texts(), second.texts()
    starts = np.where(is_first, one.starts, len(one.data) + other.starts)
    chosen = Texts(np.append(one.data, other.data), starts, one.sizes + other.sizes)
    return Values.of_pool(
        Pool.of_sizes(chosen.join(), chosen.sizes), first.present | second.present
    )


class Naming(NamedTuple):
    """The nodes of one tree. Each is known by its key, or else by its id or its path."""

    matching: Matching
    places: Places
    read: Callable[[str, Int64s], Values]  # a column's values, which are unset for NONE
    marks_ids: bool = True  # with #, even where no node has a key

    @classmethod
    def of(cls, changes: Changes, *, is_old: bool) -> Self:
        def read(column: str, entries: Int64s) -> Values:
            if column not in changes.cells or not len(changes):
                return TEXT.unset(len(entries))
            cells = changes.cells[column]
            return (cells.old if is_old else cells.new).take(entries).only(entries != NONE)

        return cls(changes.matching, changes.old if is_old else changes.new, read)

    def keys(self, wanted: Int64s) -> Values:
        """They keep their type if all the nodes have one."""
        (key, _, by_path, by_id), ids = self.matching, picked(self.places.ids, wanted)
        if key is None and not by_path and not self.marks_ids:
            return Values(np.maximum(ids, 0), ids != NONE)
        keys = TEXT.unset(len(wanted)) if key is None else self.read(key, wanted)
        if not (is_keyless := (ids != NONE) & ~keys.present).any():
            return keys
        if by_id and not by_path:
            others = Values.of_strings([f"#{node}" for node in ids[is_keyless].tolist()])
        else:
            others = self.paths(wanted[is_keyless])
        return either(is_keyless, others.spread(is_keyless), keys)

    def paths(self, wanted: Int64s) -> Values:
        """Each starts with the key of the nearest ancestor that has one."""
        key, label = self.matching[:2]
        members, parents = self.places.forest()
        parts = recast(TEXT, self.read(label, members))
        if key is not None:
            keys = self.read(key, members)
            parts, parents = (
                either(keys.present, keys, parts),
                np.where(keys.present, NONE, parents),
            )
        numbers = np.empty(len(self.places.ids), np.int64)
        numbers[members] = np.arange(len(members))
        paths = joined_paths(parts.texts(), parents, numbers[wanted], "/")
        return Values.of_pool(paths, np.ones(len(wanted), bool))

    def has(self, wanted: Int64s) -> Bools:
        return flagged(self.places.ids != NONE, wanted)
