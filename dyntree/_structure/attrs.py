"""The mapping for what belongs to a whole tree or embedding."""

import json
from collections.abc import Iterator, MutableMapping
from typing import Any

from dyntree._binding.direct import locked
from dyntree._binding.view import View
from dyntree._errors import ArgumentTypeError, InvalidEditError, UnknownNameError
from dyntree._structure.handle import Handle
from dyntree._structure.state import State

_DEEPEST = 50


def _as_json(value: Any) -> str:
    """JSON would turn other keys into text without a word."""
    waiting = [(value, 0)]
    while waiting:
        item, depth = waiting.pop()
        if depth > _DEEPEST:
            raise InvalidEditError(f"an attribute nests at most {_DEEPEST} levels deep")
        if isinstance(item, dict) and not all(isinstance(key, str) for key in item):
            raise InvalidEditError("the keys within an attribute must be text")
        if isinstance(item, dict | list | tuple):
            waiting += [
                (one, depth + 1) for one in (item.values() if isinstance(item, dict) else item)
            ]
    try:
        return json.dumps(value, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InvalidEditError(f"an attribute must be a JSON value: {error}") from None


class Attrs(Handle[State[View]], MutableMapping[str, Any]):
    """It gives a new copy of a value each time, so changing that copy changes nothing here."""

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
        self._edit().table.set_attrs({**self._texts, key: _as_json(value)})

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
