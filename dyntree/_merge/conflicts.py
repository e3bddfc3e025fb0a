"""Collects the conflicts of a merge, and settles them as the user has chosen."""

import re
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._base.wording import counted, first_few
from dyntree._columns.fitting import recast, shown_value
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, ConflictError
from dyntree._merge.naming import Naming, either, texts_of
from dyntree._merge.scope import MergeScope

RAISE, MINE, THEIRS = "raise", "mine", "theirs"
HEADERS = "key", "name", "kind", "column", "base", "mine", "theirs"
KEEP, DUPLICATE = "keep", "duplicate"
# What a side has: values, members to be shown by their keys, one text, or such parts in a row.
Part: TypeAlias = Values | Int64s | str | None
ConflictSide: TypeAlias = Part | tuple[Part, ...]
Row: TypeAlias = tuple[str | None, ...]
_SHOWN = 3
_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.[0-9]*)?([eE][-+]?[0-9]+)?")
_IDENTIFYING, _CONFIRMING = ("key", "kind", "column"), ("mine", "theirs")


def _as_compared(text: str | None) -> str:
    return (text or "").strip()


def _as_resaved(text: str) -> str:
    """Returns one spelling for all those that a spreadsheet may give a number or a truth value."""
    if _NUMBER.fullmatch(text):
        return repr(float(text))
    return text.lower() if text.lower() in ("true", "false") else text


class Settlement:
    """A side for all conflicts, or a table that chooses one for each."""

    @classmethod
    def of(cls, given: Any) -> "Settlement":
        return given if isinstance(given, Settlement) else cls(given)

    def __init__(self, given: Any, otherwise: str = RAISE) -> None:
        self.side, self._places, self._chosen = otherwise, list[int](), dict[tuple[str, ...], str]()
        self._resaved = dict[tuple[str, ...], set[str]]()
        self.is_table = not isinstance(given, str)
        if self.is_table:
            self._read(given)
        elif given in (RAISE, MINE, THEIRS):
            self.side = given
        else:
            raise ArgumentError(
                f"conflicts is {RAISE!r}, {MINE!r}, {THEIRS!r} or a table, not {shown_value(given)}"
            )

    def _read(self, given: Any) -> None:
        import pyarrow as pa

        from dyntree._columns.arrow import column_of

        try:
            table = pa.table(given)
        except (TypeError, ValueError):
            raise ArgumentTypeError(
                f"conflicts is {RAISE!r}, {MINE!r}, {THEIRS!r} or a table, not "
                f"{type(given).__name__}"
            ) from None
        for header in (*_IDENTIFYING, KEEP):
            if header not in table.column_names:
                raise ArgumentError(f"the table of conflicts has no column {header!r}")
        headers = [one for one in (*_IDENTIFYING, *_CONFIRMING) if one in table.column_names]
        self._places = list(map(HEADERS.index, headers))
        columns = (texts_of(column_of(table[one])[1]) for one in (KEEP, *headers))
        for number, cells in enumerate(zip(*columns, strict=True), 1):
            keep, *row = map(_as_compared, cells)
            if (side := keep.lower()) not in ("", MINE, THEIRS):
                raise ArgumentError(
                    f"row {number} of the conflicts keeps {keep!r}, and not {MINE!r} or {THEIRS!r}"
                )
            if side and self._chosen.setdefault(tuple(row), side) != side:
                raise ArgumentError(f"row {number} of the conflicts contradicts an earlier one")
            self._resaved.setdefault(tuple(map(_as_resaved, row)), set()).add(side)

    def side_for(self, row: Row) -> str | None:
        """A choice holds only while both sides have what they had when it was made."""
        return self.choice_for(row) or (None if self.side == RAISE else self.side)

    def choice_for(self, row: Row) -> str | None:
        """Returns empty text for a row that is left blank, and None if the table lacks it."""
        cells = tuple(_as_compared(row[at]) for at in self._places)
        if (sides := self._resaved.get(tuple(map(_as_resaved, cells)))) is None:
            return None
        return self._chosen.get(cells) or (min(sides) if len(sides) == 1 else "")


class ConflictBatch(NamedTuple):
    kind: str
    members: Int64s
    column: str | None
    sides: tuple[ConflictSide, ConflictSide, ConflictSide]


class Conflicts:
    """Those that are unsettled count as mine, so that the merge can go on to find the rest."""

    def __init__(self, scope: MergeScope, settlement: Settlement) -> None:
        self._scope, self._settlement = scope, settlement
        self.found: list[ConflictBatch] = []

    def settle(
        self,
        kind: str,
        members: Int64s,
        column: str | None,
        base: ConflictSide,
        mine: ConflictSide,
        theirs: ConflictSide,
    ) -> Bools:
        """Returns which of them are settled as theirs."""
        if len(members):
            self.found.append(found := ConflictBatch(kind, members, column, (base, mine, theirs)))
            if self._settlement.is_table:
                sides = map(self._settlement.side_for, self.rows(found))
                return np.array([side == THEIRS for side in sides], bool)
        return np.full(len(members), self._settlement.side == THEIRS)

    def settle_whole(self, kind: str, column: str, *sides: str | None) -> bool:
        """Settles one that is about no node."""
        return bool(self.settle(kind, np.array([NONE]), column, *sides)[0])

    def _known_by(self, members: Int64s, column: str | None = None) -> Values:
        """Returns the keys or else the values in a column, of my tree where that has the node."""
        scope = self._scope
        is_mine = scope.naming.has(members)
        theirs = Naming.of(scope.changes, is_old=False)
        mine, other = (
            naming.keys(some) if column is None else naming.read(column, some)
            for naming, some in [
                (scope.naming, members),
                (theirs, np.where(is_mine, NONE, members)),
            ]
        )
        return either(is_mine, mine, other)

    def _texts(self, shown: ConflictSide, count: int) -> list[str | None]:
        if isinstance(shown, tuple):
            parts = zip(*(self._texts(part, count) for part in shown), strict=True)
            return ["".join("nothing" if part is None else part for part in row) for row in parts]
        if shown is None or isinstance(shown, str):
            return [shown] * count
        return texts_of(shown if isinstance(shown, Values) else self._known_by(shown))

    def rows(self, found: ConflictBatch) -> list[Row]:
        kind, members, column, sides = found
        shown = members, self._known_by(members, NAME), kind, column, *sides
        return list(zip(*(self._texts(one, len(members)) for one in shown), strict=True))

    def require_settled(self) -> None:
        if self._settlement.side == RAISE:
            rows = list(dict.fromkeys(row for found in self.found for row in self.rows(found)))
            sides = list(map(self._settlement.side_for, rows))
            if left := [row for row, side in zip(rows, sides, strict=True) if side is None]:
                listed = first_few(map(_described, left), _SHOWN)
                message = f"nothing was changed, because of {counted(len(left), 'conflict')}"
                raise self.error(f"{message}: {listed}", rows, sides)

    def error(self, message: str, rows: list[Row], sides: list[str | None]) -> ConflictError:
        import pyarrow as pa

        from dyntree._columns.arrow import values_array

        columns = dict(
            zip(HEADERS, map(Values.of_strings, map(list, zip(*rows, strict=True))), strict=True)
        )
        if self._settlement.is_table:
            columns[KEEP] = Values.of_strings(sides)
        if key := self._scope.schema.columns.get(self._scope.changes.matching.key or ""):
            typed = recast(key.kind, columns["key"])
            if texts_of(typed) == texts_of(columns["key"]):
                columns["key"] = typed
        return ConflictError(message, pa.table({n: values_array(v) for n, v in columns.items()}))


def _described(row: Row) -> str:
    key, name, kind, column, _, mine, theirs = row
    node = " ".join(filter(None, [key, None if name in (None, key) else f"({shown_value(name)})"]))
    subject = " of ".join(filter(None, [column and repr(column), node]))
    sides = [("mine", mine), ("theirs", theirs)]
    values = ", ".join(f"{side}: {shown_value(one)}" for side, one in sides if one is not None)
    return f"{subject} {kind}" + (f" [{values}]" if values else "")
