"""The changes between two versions of a tree, and a page of them in words."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s, picked
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._looking.labels import clipped, short_texts
from dyntree._merge.changes import Changes
from dyntree._merge.diff import ChangeRows, Diff, compare, matching_of, share_history
from dyntree._merge.naming import Naming
from dyntree._merge.pairing import BY_ID
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries, written_between

_WIDEST_TEXT = 120


def diff_of_versions(before: TreeQueries, after: TreeQueries, *, by_id: bool) -> Diff | None:
    """Matches nodes by key, or else by id. Returns None if neither is known to mean one node."""
    old, new, written = state_of(before), state_of(after), written_between(before, after)
    is_clear = by_id or share_history(old, new) or not len(before) or not len(after)
    if not by_id and before.key_column and before.key_column == after.key_column:
        try:
            return compare(old, new, matching_of(old, new, None, False), written)
        except ArgumentError:  # some keys are missing or repeated
            if not is_clear:
                raise
    return compare(old, new, BY_ID, written) if is_clear else None


class ChangeLine(NamedTuple):
    change: str
    node: int  # in the new tree, or NONE
    label: str | None
    column: str | None
    old: str | None  # a value, or else the parent
    new: str | None


def _labels(naming: Naming, entries: Int64s) -> list[str | None]:
    names, keys = (
        short_texts(one, _WIDEST_TEXT) for one in (naming.read(NAME, entries), naming.keys(entries))
    )
    return [name or key for name, key in zip(names, keys, strict=True)]


def _texts(naming: Naming, side: Values | Int64s | None, places: Int64s) -> list[str | None]:
    if side is None:
        return [None] * len(places)
    if isinstance(side, Values):
        return short_texts(side.take(places), _WIDEST_TEXT)
    return _labels(naming, side[places])


def change_lines(
    changes: Changes, blocks: list[ChangeRows], offset: int, limit: int
) -> list[ChangeLine]:
    """`blocks` are the rows of the changes, which a caller may keep from page to page."""
    old, new = (Naming.of(changes, is_old=one) for one in (True, False))
    lines = list[ChangeLine]()
    for change, column, entries, before, after in blocks:
        places = np.arange(offset, min(len(entries), offset + limit - len(lines)))
        offset, chosen = max(offset - len(entries), 0), entries[places]
        if len(places):
            lines += [
                ChangeLine(
                    change, node, now or once, column and clipped(column, _WIDEST_TEXT), *pair
                )
                for node, now, once, *pair in zip(
                    picked(changes.new.ids, chosen).tolist(),
                    _labels(new, chosen),
                    _labels(old, chosen),
                    _texts(old, before, places),
                    _texts(new, after, places),
                    strict=True,
                )
            ]
    return lines
