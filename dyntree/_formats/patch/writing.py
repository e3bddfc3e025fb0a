"""Writes a patch file."""

import json
from collections.abc import Iterable, Iterator

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.paths import PathLike, path_text
from dyntree._binding.parent_arrays import sum_down
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._formats.common.target import Target
from dyntree._formats.patch.spelling import (
    CONTEXT_ALIAS,
    CONTEXT_COLUMN,
    CONTEXT_NODE,
    CONTEXT_VALUE,
    END,
    FORMAT,
    HEADERS,
    PLACE_CHANGES,
    escaped,
)
from dyntree._merge.changes import Changes
from dyntree._merge.diff import ChangeRows, place_rows, rows_of, value_rows, whole_row
from dyntree._merge.naming import Naming, either, texts_of

_DEEPEST_PATH = 50  # that is shown beside a node's number


def _present_side(changes: Changes, column: str | None) -> list[str | None]:
    """Returns the new values as text, or the old ones for nodes that are removed."""
    if (cells := changes.cells.get(column or "")) is None or column is None:
        return [None] * len(changes)
    return either(changes.in_new, cells.new, cells.old).to_list()


def _references(changes: Changes) -> list[str]:
    """Returns what each entry is called: its key, or else its path and a number."""
    keys = _present_side(changes, changes.matching.key)
    called = ["" if key is None else escaped(key).replace("#", "\\#") for key in keys]
    is_keyless = np.array([key is None for key in keys], bool)
    for is_old in True, False:
        naming, depths = Naming.of(changes, is_old=is_old), np.zeros(len(changes))
        members, parents = naming.places.forest()
        sum_down(parents, below := is_keyless[members].astype(float))
        depths[members] = below
        wanted = np.flatnonzero(is_keyless & (changes.in_new != is_old))
        is_shown = depths[wanted] <= _DEEPEST_PATH
        paths = naming.paths(wanted[is_shown]).spread(is_shown).to_list()
        for entry, path in zip(wanted.tolist(), paths, strict=True):
            called[entry] = f"{escaped(path or None)} #{entry}".lstrip()
    return called


def _context(changes: Changes, complete: bool) -> Iterator[ChangeRows]:
    """A node needs all its values if it is to go, or if it is to come back into a tree."""
    in_both = changes.in_old & changes.in_new
    yield place_rows(changes, CONTEXT_NODE, in_both & ~changes.is_moved & ~changes.is_reordered)
    may_return = changes.new.forest().upward(changes.is_touched, changes.in_new) & in_both
    is_needed, lacks_values = ~in_both | (may_return & complete), False
    for name, (old, new, is_changed, _) in changes.cells.items():
        flags = is_set = (old.present | new.present) & ~is_changed
        if name in changes.shown_columns:
            flags = in_both & recast(TEXT, old).differs_from(recast(TEXT, new)) & ~is_changed
        elif name != changes.matching.label:
            flags = is_set & is_needed
            lacks_values |= bool((is_set & may_return & ~is_needed).any())
        yield value_rows(changes, CONTEXT_VALUE, name, flags)
        owners, keys = (kept := changes.aliases[name].kept).take(is_needed[kept.entries])
        lacks_values |= bool((may_return & ~is_needed)[kept.entries].any())
        yield ChangeRows(CONTEXT_ALIAS, name, owners, None, keys)
    for name in changes.shared_columns:
        if name not in changes.altered_columns:
            yield whole_row(CONTEXT_COLUMN, name, *(one[name].described() for one in changes.specs))
    facts = {
        "format": FORMAT,
        "matching": changes.matching._asdict(),
        "has_lone_roots": changes.has_lone_roots,
        "lacks_values": lacks_values or changes.lacks_values,
        "history": changes.history,
        "next_id": changes.next_id,
        "columns": list(map(list, changes.specs)),
    }
    yield whole_row(END, None, None, json.dumps(facts))


def patch_lines(changes: Changes, complete: bool) -> Iterator[str]:
    def cells(given: Values | Int64s | None, count: int) -> Iterable[str]:
        if isinstance(given, Values):
            return map(escaped, texts_of(given))
        return [""] * count if given is None else called[given]

    called = np.array([*_references(changes), ""], object)
    names = np.array([*map(escaped, _present_side(changes, NAME)), ""], object)
    numbers = np.column_stack(
        [changes.old.ids, changes.new.ids, changes.old.order, changes.new.order]
    )
    yield "\t".join([*HEADERS, "place"]) + "\n"
    for change, column, entries, old, new in [*rows_of(changes), *_context(changes, complete)]:
        count, header = len(entries), escaped(column)
        places = numbers[entries].tolist() if change in PLACE_CHANGES else [[]] * count
        rows = called[entries], names[entries], cells(old, count), cells(new, count), places
        for key, name, before, after, place in zip(*rows, strict=True):
            spelt = " ".join("." if one == NONE else str(one) for one in place)
            yield f"{change}\t{key}\t{name}\t{header}\t{before}\t{after}\t{spelt}\n"


def write_patch(changes: Changes, path: PathLike, complete: bool) -> None:
    Target(path_text(path), changes.origin).write(map(str.encode, patch_lines(changes, complete)))
