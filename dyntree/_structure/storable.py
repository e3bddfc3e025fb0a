"""What anything that can be stored under a name has: its attributes, checks, copies and facts."""

import json
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any, ClassVar, NamedTuple

from dyntree._base.exact import json_text
from dyntree._binding.direct import locked
from dyntree._binding.view import View
from dyntree._errors import ArgumentTypeError, InvalidEditError, UnknownNameError
from dyntree._structure.base_tracking import editable_copy
from dyntree._structure.column import Column
from dyntree._structure.handle import Handle
from dyntree._structure.state import Held, Layout, State


def as_json(value: Any) -> str:
    try:
        return json_text(value)
    except (TypeError, ValueError) as error:
        raise InvalidEditError(f"an attribute must be a JSON value: {error}") from None


class Attrs(Handle[State[View]], MutableMapping[str, Any]):
    """It gives a new copy of a value each time, so changing that copy changes nothing here."""

    _owner: "Storable[Any]"

    @property
    def _texts(self) -> dict[str, str]:
        return self._read().table.schema.attrs

    def __getitem__(self, key: str) -> Any:
        if (text := self._texts.get(key)) is None:
            raise UnknownNameError(f"there is no attribute {key!r}")
        return json.loads(text)

    @locked
    def __setitem__(self, key: str, value: Any) -> None:
        if not isinstance(key, str):
            raise ArgumentTypeError(f"an attribute's key is a str, not {type(key).__name__}")
        table, text = self._edit().table, as_json(value)
        with self._owner._following_attr(key, value):
            table.set_attrs({**self._texts, key: text})

    @locked
    def __delitem__(self, key: str) -> None:
        table, _ = self._edit().table, self[key]
        table.set_attrs({other: text for other, text in self._texts.items() if other != key})

    def __iter__(self) -> Iterator[str]:
        return iter(self._texts)

    def __len__(self) -> int:
        return len(self._texts)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)

    def __repr__(self) -> str:
        return repr(dict(self))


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
        attrs = Attrs._over(self._read().main, self._lease)
        attrs._owner = self
        return attrs

    def _following_attr(self, key: str, value: Any) -> AbstractContextManager[None]:
        """Returns a context for setting an attribute, on which values may depend."""
        return nullcontext()

    @locked
    def check(self) -> None:
        """Verifies the shape, the ids, the columns and the indexes, and returns None.

        Takes linear time. Raises CorruptionError, which names the fault.
        """
        self._state.check()

    @locked
    def __getstate__(self) -> dict[str, Any]:
        return self._dump()

    def __setstate__(self, dumped: dict[str, Any]) -> None:
        self._hold(self._load(dumped))

    def _dump(self) -> dict[str, Any]:
        raise NotImplementedError

    def _load(self, dumped: dict[str, Any]) -> Held:
        raise NotImplementedError

    def _layers(self) -> tuple[State[View], ...]:
        return self._read().layers

    def _editable_copy(self) -> Held:
        copy: Held = editable_copy(self._layout, self._read())
        return copy

    def _size(self) -> str:
        """Returns its size in words, such as "12 nodes"."""
        raise NotImplementedError

    def _facts(self) -> Facts:
        raise NotImplementedError
