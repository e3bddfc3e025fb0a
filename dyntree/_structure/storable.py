"""What databases and commands ask of anything that can be stored under a name."""

from collections.abc import Mapping, MutableMapping
from typing import Any, ClassVar, NamedTuple

from dyntree._binding.view import View
from dyntree._structure.attrs import Attrs
from dyntree._structure.column import Column
from dyntree._structure.handle import Handle
from dyntree._structure.layout import Held, Layout
from dyntree._structure.state import State


class ColumnGroup(NamedTuple):
    heading: str
    columns: Mapping[str, Column]


class Facts(NamedTuple):
    """What `dyntree info` shows. The keys are those of its JSON."""

    counts: dict[str, int | None]
    unit: str  # what the space is counted by, such as "node"; its plural is among the counts
    nbytes: int
    columns: dict[str, ColumnGroup]
    others: Mapping[str, Any] = {}


class Storable(Handle[Held]):
    _layout: ClassVar[Layout[Any]]

    @property
    def attrs(self) -> MutableMapping[str, Any]:
        """A small mapping from text to JSON values, for what belongs to the whole.

        It is stored, rolled back, copied and pickled with the rest. Takes constant time. Assigning
        an item raises InvalidEditError unless the value is JSON.
        """
        return Attrs._over(self._read().layers[-1], self._lease)

    def _layers(self) -> tuple[State[View], ...]:
        return self._read().layers

    def _editable_copy(self) -> Held:
        copy: Held = self._layout.copy(self._read())
        return copy

    def _size(self) -> str:
        """Returns its size in words, such as "12 nodes"."""
        raise NotImplementedError

    def _facts(self) -> Facts:
        raise NotImplementedError
