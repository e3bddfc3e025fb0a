"""The record of how to undo changes to a table."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from dyntree._base.arrays import Int64s
from dyntree._binding.plans import UndoRecords
from dyntree._columns.field import Field
from dyntree._columns.values import Values

Other = TypeVar("Other")
Position = tuple[int, int]


class Overwrite(NamedTuple):
    field: Field
    ids: Int64s
    old: Values


class UndoLog(Generic[Other]):
    """Single writes are many, so they lie in one string of bytes, apart from the other entries."""

    __slots__ = ("address", "entries", "singles")

    def __init__(self) -> None:
        self.singles = UndoRecords()
        self.address = self.singles.address
        self.entries: list[tuple[int, Overwrite | Other]] = []  # with the singles' size before each

    @property
    def position(self) -> Position:
        return len(self.entries), len(self.singles)

    def add(self, entry: Overwrite | Other) -> None:
        self.entries.append((len(self.singles), entry))

    def roll_back(
        self, position: Position, field_of: Callable[[int], Field], restore: Callable[[Other], None]
    ) -> None:
        """An entry goes only once it is undone, so this can be run again after a failure."""
        entries, singles = self.entries, self.singles
        while self.position > position:
            if entries and entries[-1][0] == len(singles):
                if isinstance(last := entries[-1][1], Overwrite):
                    last.field.write(last.ids, last.old, compacts=False)
                else:
                    restore(last)
                entries.pop()
            else:
                number, node, old = singles.last()
                field_of(number).restore(node, old)
                singles.drop_last()
