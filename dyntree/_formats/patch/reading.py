"""Reads a patch file, which a person may have edited."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Bools, flagged, flags_at, picked
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT
from dyntree._columns.merge_base import Ancestry
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import FormatError
from dyntree._formats.common.source import Source, source_of
from dyntree._formats.patch.spelling import (
    ALIAS_CHANGES,
    COLUMN_CHANGES,
    CONTEXT_VALUE,
    END,
    FORMAT,
    HEADERS,
    NUMBERED,
    PLACE_CHANGES,
    VALUE_CHANGES,
    unescaped,
)
from dyntree._merge import diff
from dyntree._merge.changes import AliasChanges, Changes, EntryAliases, EntryCells, Places
from dyntree._merge.pairing import Matching
from dyntree._merge.sides import ColumnSpec
from dyntree._structure.storable import as_json


class _PatchReader:
    """A row is its line's number, and then its cells as the file spells them."""

    def __init__(self, source: Source) -> None:
        self._source, self._rows = source, dict[str, list[Any]]()
        lines = source.utf8().decode(errors="surrogatepass").split("\n")
        rows = [(at, line.rstrip()) for at, line in enumerate(lines, 1) if line.strip()]
        if not rows or rows[0][1].split("\t") != [*HEADERS, "place"]:
            raise source.error("it is no patch, such as Diff.save or `dyntree diff --patch` writes")
        known = {*PLACE_CHANGES, *VALUE_CHANGES, *ALIAS_CHANGES, *COLUMN_CHANGES}
        for number, line in rows[1:]:
            change, *cells = line.split("\t")
            if change not in known | {diff.CHANGED_ATTR, END} or len(cells) > len(HEADERS):
                raise source.error("this is no row of a patch", number)
            self._rows.setdefault(change, []).append((number, *cells, *[""] * (6 - len(cells))))
        if len(self._rows.get(END, ())) != 1 or not rows[-1][1].startswith(END):
            raise source.error(f"a patch ends with its one row {END!r}, so this is cut short")

    def _of(self, *changes: str) -> Iterator[tuple[Any, ...]]:
        return ((change, *row) for change in changes for row in self._rows.get(change, ()))

    def _entry(self, cell: str, line: int) -> int:
        if (entry := self._entries.get(_reference_in(cell))) is None:
            raise self._source.error(f"no row gives the place of the node {cell!r}", line)
        return entry

    def _read_places(self) -> tuple[Places, Places, Bools]:
        """The entries of the new tree are numbered first, in its preorder."""
        rows = self._nodes = list(self._of(*PLACE_CHANGES))
        self._entries = {_reference_in(row[2]): at for at, row in enumerate(rows)}
        numbers = np.full((len(rows), 6), NONE)
        for at, (change, line, key, _, _, old, new, place) in enumerate(rows):
            has = [change != diff.ADDED, change != diff.REMOVED] * 2
            pattern = " ".join("[0-9]{1,12}" if one else r"\." for one in has)
            if (
                not key
                or self._entries[_reference_in(key)] != at
                or not re.fullmatch(pattern, place)
            ):
                raise self._source.error("the row needs a key of its own, and its place", line)
            parents = [self._entry(cell, line) if cell else NONE for cell in (old, new)]
            numbers[at] = [*map(int, place.replace(".", "-1").split()), *parents]
        old, new = (self._in_preorder(Places(*numbers.T[[at, at + 4, at + 2]])) for at in (0, 1))
        order = np.lexsort([old.order, new.order, new.ids == NONE])
        renumbered = np.append(np.argsort(order), NONE)
        self._nodes = [rows[at] for at in order.tolist()]
        self._entries = {_reference_in(row[2]): at for at, row in enumerate(self._nodes)}
        old, new = (Places(a[order], renumbered[b[order]], c[order]) for a, b, c in (old, new))
        return old, new, np.array([row[0] == diff.REORDERED for row in self._nodes], bool)

    def _in_preorder(self, places: Places) -> Places:
        members, parents = places.forest()
        reached, ids = parens_of_parents(parents)[1], places.ids[members]
        is_loose = (places.parents != NONE) & ~(
            flagged(places.ids != NONE, places.parents) & (places.ids != NONE)
        )
        is_loose[members] |= ~flags_at(reached, len(members)) | (ids >> codes.ID_BITS > 0)
        if is_loose.any() or len(np.unique(ids)) < len(ids):
            line = self._nodes[is_loose.argmax()][1] if is_loose.any() else None
            raise self._source.error("the parents and ids of its nodes do not make a tree", line)
        order = np.full(len(places.ids), NONE)
        order[members[reached]] = np.arange(len(members))
        return places._replace(order=order)

    def _read_specs(self, orders: Any) -> tuple[dict[str, ColumnSpec], dict[str, ColumnSpec]]:
        specs = dict[str, ColumnSpec](), dict[str, ColumnSpec]()
        for _, line, _, _, column, old, new, _ in self._of(*COLUMN_CHANGES):
            try:
                for side, cell in zip(specs, (old, new), strict=True):
                    if cell:
                        side[unescaped(column) or ""] = ColumnSpec.parsed(cell)
            except (ValueError, TypeError) as error:
                raise self._source.error(str(error), line) from None
        old, new = (
            {name: side[name] for name in order if name in side} | side
            for side, order in zip(specs, orders, strict=True)
        )
        return old, new

    def _typed(self, column: str, spec: ColumnSpec | None, texts: list[str | None]) -> Values:
        if spec is None:
            return TEXT.unset(len(texts))
        values = recast(spec.kind, given := Values.of_strings(texts))
        for at in np.flatnonzero(given.present & ~values.present)[:1].tolist():
            raise self._source.error(
                f"{texts[at]!r} does not fit the {spec.kind.name} column {column!r}"
            )
        return values

    def _by_column(self, names: Iterable[str], *changes: str) -> dict[str, list[tuple[Any, ...]]]:
        """Returns rows of the change, the entry, and the old and the new text."""
        found = {name: list[tuple[Any, ...]]() for name in names}
        for change, line, key, _, column, old, new, _ in self._of(*changes):
            if (name := unescaped(column) or "") not in found:
                raise self._source.error(f"no row gives the type of the column {name!r}", line)
            found[name].append((change, self._entry(key, line), unescaped(old), unescaped(new)))
        return found

    def _cells(self, changes: Changes, name: str, rows: list[tuple[Any, ...]]) -> EntryCells:
        texts: list[str | None] = [None] * len(changes)
        if name == changes.matching.key:
            texts = [None if NUMBERED.search(row[2]) else unescaped(row[2]) for row in self._nodes]
        elif name == NAME:
            texts = [unescaped(row[3]) for row in self._nodes]
        before, after, is_changed = list(texts), texts, np.zeros(len(changes), bool)
        for change, entry, before[entry], after[entry] in rows:
            is_changed[entry] = change != CONTEXT_VALUE
        old, new = (
            self._typed(
                name,
                specs.get(name),
                [one if has else None for one, has in zip(some, flags.tolist(), strict=True)],
            )
            for specs, some, flags in zip(
                changes.specs, (before, after), (changes.in_old, changes.in_new), strict=True
            )
        )
        is_changed = np.where(changes.in_old, is_changed & changes.in_new, new.present)
        return EntryCells(old, new, is_changed, np.zeros(len(changes), bool))

    def _aliases(self, changes: Changes, name: str, rows: list[tuple[Any, ...]]) -> AliasChanges:
        def of(change: str, side: int) -> EntryAliases:
            own = [row for row in rows if row[0] == change]
            keys = self._typed(name, changes.specs[side].get(name), [row[2 + side] for row in own])
            entries = np.array([row[1] for row in own], np.int64)
            ids = (changes.new if side else changes.old).ids
            return EntryAliases(entries, keys).take(keys.present & (picked(ids, entries) != NONE))

        return AliasChanges(*map(of, ALIAS_CHANGES, (0, 1, 1)))

    def _read_attrs(self) -> tuple[dict[str, str], dict[str, str]]:
        attrs = dict[str, str](), dict[str, str]()
        for _, line, _, _, key, old, new, _ in self._of(diff.CHANGED_ATTR):
            for side, text in zip(attrs, map(unescaped, (old, new)), strict=True):
                if text is not None:
                    try:
                        side[unescaped(key) or ""] = as_json(json.loads(text))
                    except (ValueError, TypeError, RecursionError):
                        raise self._source.error("the value of an attr is JSON", line) from None
        return attrs

    def changes(self) -> Changes:
        [(_, line, *_, described, _)] = self._of(END)
        try:
            facts = json.loads(unescaped(described) or "")
            if facts["format"] != FORMAT:
                raise self._source.error("it is a patch from a later release of dyntree")
            matching, specs = Matching(**facts["matching"]), self._read_specs(facts["columns"])
            history, next_id = Ancestry.described(facts["history"]), int(facts["next_id"])
            if not (matching.key is None or matching.key in specs[0].keys() & specs[1].keys()):
                raise self._source.error(f"no row gives the type of the column {matching.key!r}")
            matching = Matching(matching.key, str(matching.label), *map(bool, matching[2:]))
            has_lone_roots, lacks_values = (
                bool(facts["has_lone_roots"]),
                bool(facts["lacks_values"]),
            )
        except FormatError:
            raise
        except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
            raise self._source.error("the last row is damaged or cut short", line) from None
        changes = Changes(matching, *self._read_places(), {}, {}, specs, self._read_attrs())
        changes.has_lone_roots, changes.origin = has_lone_roots, self._source.origin
        changes.history, changes.next_id, changes.lacks_values = history, next_id, lacks_values
        for name, rows in self._by_column(specs[1] | specs[0], *VALUE_CHANGES).items():
            changes.cells[name] = self._cells(changes, name, rows)
        for name, rows in self._by_column(changes.cells, *ALIAS_CHANGES).items():
            changes.aliases[name] = self._aliases(changes, name, rows)
        return changes


def _reference_in(cell: str) -> str:
    return found[1] if "#" in cell and (found := NUMBERED.search(cell)) else cell


def read_patch(given: Any) -> Changes:
    with closing(source_of(given)) as source:
        return _PatchReader(source).changes()
