"""Parsing JSON a window at a time, however deeply it nests.

The json module parses all that lies between the brackets that a window leaves unmatched, or that
nest too deeply for it. Each such stretch is completed with brackets of its own, and with a
stand-in where a value lies outside it.
"""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from dyntree._binding.scanners import json_brackets
from dyntree._formats.common.source import Source
from dyntree._formats.common.window import Window

_STAND_IN = "\0\ufdd0\0"
_SPELT = json.dumps(_STAND_IN).encode()
_CLOSERS = {b"{": b"}", b"[": b"]", b"": b""}
_FIRST_LINE = re.compile(rb"\s*+(\{[^\r\n]*+)[\r\n]\s*+\{")
_DOCUMENT_START = re.compile(rb"\s*+(?:\[|\{[^\r\n]*[,:{\[][ \t]*+[\r\n]|\{[ \t]*+[\r\n])")

# Looking for repeated keys slows parsing, and it is in typed files that they occur.
_TYPED_BYTES = 1 << 20


class Event(NamedTuple):
    """Some whole members of the open container, and what happens after them."""

    members: Any  # a dict or a list
    opens: type | None = None  # the type of a container that comes next
    key: str | None = None  # its key, in an object
    closes: bool = False
    size: int = 0  # of the text


def _fault(error: json.JSONDecodeError) -> tuple[str, int]:
    """From Python 3.13 on, json blames the comma before a closer, which may be one of ours."""
    if "trailing comma" not in error.msg:
        return error.msg, error.pos
    return "Expecting value", len(error.doc) - len(error.doc[error.pos + 1 :].lstrip())


def _loads(
    window: Window,
    start: int,
    end: int,
    before: bytes = b"",
    after: bytes = b"",
    decode: Callable[[str], Any] = json.loads,
) -> Any:
    text = (before + window.text[start:end] + after).decode()
    try:
        return decode(text)
    except json.JSONDecodeError as error:
        cause, place = _fault(error)
        at = min(max(start + len(text[:place].encode()) - len(before), start), end)
        raise window.error_in_column(f"it is not valid JSON: {cause}", at) from None
    except ValueError as error:  # an integer of thousands of digits
        raise window.source.error(str(error)) from None
    except RecursionError:
        raise window.error("a value is nested too deeply", start) from None


class _Parser:
    def __init__(self, window: Window) -> None:
        self._window, self._openers = window, [b""]
        self._follows_member = self._has_warned = False
        self._decode: Callable[[str], Any] = json.loads
        if window.is_last and len(window.text) <= _TYPED_BYTES:
            self._decode = json.JSONDecoder(object_pairs_hook=self._object).decode

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs) and not self._has_warned:
            self._has_warned = True
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            self._window.source.warn(
                f"an object repeats the key {key[:40]!r}, and only its last value is read"
            )
        return members

    def _members(self, end: int, after: bytes) -> Any:
        """Those from `at` to `end`, in a container like the open one."""
        window, opener = self._window, self._openers[-1]
        stand_in = _SPELT + b":0" * (opener == b"{") if self._follows_member else b""
        if not opener and not (
            after or stand_in or window.is_last or window.text[window.at : end].strip()
        ):
            return []
        parsed = _loads(window, window.at, end, opener + stand_in, after, self._decode)
        members: Any = parsed if opener else [parsed]
        if stand_in:
            del members[_STAND_IN if opener == b"{" else 0]
        return members

    def _event(self, end: int, bracket: bytes) -> Event:
        """For the text up to a bracket, or else to the end of what can be parsed."""
        closer, size = _CLOSERS[self._openers[-1]], end - self._window.at + 1
        if bracket in (b"{", b"["):
            members = self._members(end, b" " + _SPELT + closer)
            key: Any = None
            if self._openers[-1] == b"{":
                key = next(key for key in reversed(members) if members[key] == _STAND_IN)
            del members[-1 if key is None else key]
            self._openers.append(bracket)
            self._follows_member = False
            return Event(members, dict if bracket == b"{" else list, key, size=size)
        members = self._members(end, bracket or (b"" if self._window.is_last else closer))
        self._follows_member |= bool(bracket or members)
        del self._openers[len(self._openers) - len(bracket) :]
        return Event(members, closes=bool(bracket), size=size)

    def events(self) -> Iterator[Event]:
        window = self._window
        while True:
            brackets, end = json_brackets(window.text, window.at, window.is_last)
            for at in brackets:
                yield self._event(at, window.text[at : at + 1])
                window.at = at + 1
            yield self._event(end, b"")
            if window.is_last:
                return
            window.at = end
            window.more()


def _events_of_lines(window: Window) -> Iterator[Event]:
    yield Event([], list)
    while True:
        text, values = window.text, []
        end = len(text) if window.is_last else max(text.rfind(b"\n"), text.rfind(b"\r")) + 1
        for line in text[window.at : end].splitlines(keepends=True):
            if not line.isspace():
                values.append(_loads(window, window.at, window.at + len(line.rstrip())))
            window.at += len(line)
        yield Event(values, closes=window.is_last, size=end)
        if window.is_last:
            return
        window.more()


def _has_lines(window: Window) -> bool:
    """Whether a whole object fills the first line, and another follows."""
    first = window.match(_FIRST_LINE, may_fail=True)
    return first is not None and not json_brackets(first[1], 0, True)[0]


def events_of(window: Window, *, as_lines: bool = False) -> Iterator[Event]:
    """Of a list that holds just the document. Lines of JSON are taken as a list.

    `as_lines` lets one line pass for lines, unless it is a list or its object goes on below.
    """
    as_lines = as_lines and not window.match(_DOCUMENT_START, may_fail=True)
    return _events_of_lines(window) if as_lines or _has_lines(window) else _Parser(window).events()


def assemble(events: Iterable[Event], whole: Any) -> Any:
    """Fills an open container, as far as the events go."""
    open_ones = [whole]
    for event in events:
        container = open_ones[-1]
        container.update(event.members) if type(container) is dict else container.extend(
            event.members
        )
        if event.opens:
            open_ones.append(inner := event.opens())
            container.append(inner) if event.key is None else container.update({event.key: inner})
        elif event.closes and open_ones.pop() is whole:
            break
    return whole


class Unread:
    """A container that is still to be parsed. It must be used up before what follows it."""

    def __init__(self, events: Iterator[Event], type_: type) -> None:
        self._events, self.type = events, type_

    def __iter__(self) -> Iterator[Any]:
        """The items of a list, or the keys of an object with their values."""
        for event in self._events:
            yield from event.members.items() if self.type is dict else event.members
            if event.opens:
                inner = Unread(self._events, event.opens)
                yield inner if event.key is None else (event.key, inner)
            elif event.closes:
                return


def type_of(value: Any) -> type:
    return value.type if type(value) is Unread else type(value)


def members_of(container: Any) -> Iterator[Any]:
    """As iterating over an Unread."""
    return iter(container.items() if type(container) is dict else container)


def whole(value: Any) -> Any:
    return assemble(value._events, value.type()) if type(value) is Unread else value


def load_document(source: Source, text: bytes) -> Any:
    return assemble(_Parser(Window(source, [text])).events(), [])[0]
