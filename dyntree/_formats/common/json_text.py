"""Parsing JSON a window at a time, however deeply it nests.

The json module parses all that lies between the brackets that a window leaves unmatched. Each such
fragment is completed with brackets of its own, and with a stand-in where a value lies outside it.
A container that is too tall for that module is parsed apart, and has a stand-in too.
"""

import json
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from dyntree._binding.scanners import json_brackets
from dyntree._formats.common.source import Source
from dyntree._formats.common.window import Window

_STAND_IN = "\0\ufdd0\0"
_SPELT = json.dumps(_STAND_IN).encode()
_CLOSERS = {b"{": b"}", b"[": b"]", b"": b""}
_AFTER_MEMBER = {b"{": b"{" + _SPELT + b':""', b"[": b"[" + _SPELT, b"": _SPELT}
_FIRST_LINE = re.compile(rb"\s*+(\{[^\r\n]*+)[\r\n]\s*+\{")
_DOCUMENT_START = re.compile(rb"\s*+(?:\[|\{[^\r\n]*[,:{\[][ \t]*+[\r\n]|\{[ \t]*+[\r\n])")
_TOKEN = re.compile(rb'(?s)("(?:[^"\\]|\\.)*+"?)(\s*+:)?|[][{}]|[^][{}\s,:"]+')
_APART = b"{" + _SPELT + b":0}"
# A window grows while it leaves many brackets unmatched, with few bytes for each.
_FEW_BRACKETS, _BYTES_PER_BRACKET = 64, 256


class Event(NamedTuple):
    """Some whole members of the open container, and what happens after them."""

    members: Any  # a dict or a list
    opens: type | None = None  # the type of a container that comes next
    key: str | None = None  # its key, in an object
    closes: bool = False
    size: int = 0  # of the text


class _RepeatedKeyError(Exception):
    """Its argument is the key."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Lets a key repeat only with the same plain value, which loses nothing."""
    if len(members := dict(pairs)) < len(pairs):
        seen: dict[str, Any] = {}
        for key, value in pairs:
            _note_key(seen, key, value)
    return members


def _note_key(seen: dict[str, Any], key: str, value: Any) -> bool:
    """Returns whether the key is new to an object."""
    is_plain = not isinstance(value, dict | list) and value != _STAND_IN
    if key not in seen:
        seen[key] = value if is_plain else _STAND_IN
        return True
    if not is_plain or seen[key] != value or type(seen[key]) is not type(value):
        raise _RepeatedKeyError(key)
    return False


_decode = json.JSONDecoder(object_pairs_hook=_object).decode


def _repeated_key(window: Window, start: int, end: int, key: str, is_seen: bool) -> Exception:
    """`is_seen` says that the object which is open at `start` has the key already."""
    has_key, at = [is_seen], start
    for token in _TOKEN.finditer(window.text, start, end):
        if token[0] == b"{":
            has_key.append(False)
        elif token[0] == b"}":
            has_key.pop()
        elif token[2] and json.loads(token[1], strict=False) == key:
            if has_key[-1]:
                at = token.start()
                break
            has_key[-1] = True
    return window.error(f"an object repeats the key {key[:40]!r}, so a value would be lost", at)


def _fault(error: json.JSONDecodeError) -> tuple[str, int]:
    """From Python 3.13 on, json blames the comma before a closer, which may be one of ours."""
    if "trailing comma" not in error.msg:
        return error.msg, error.pos
    return "Expecting value", len(error.doc) - len(error.doc[error.pos + 1 :].lstrip())


def _loads(
    window: Window,
    spans: list[tuple[int, int]],
    before: bytes = b"",
    after: bytes = b"",
    decode: Callable[[str], Any] = _decode,
) -> Any:
    """Parses some spans of the window, with a stand-in for what lies between each two."""
    text = (before + _APART.join(window.text[start:end] for start, end in spans) + after).decode()
    try:
        return decode(text)
    except _RepeatedKeyError as error:
        raise _repeated_key(window, spans[0][0], spans[-1][1], error.args[0], False) from None
    except json.JSONDecodeError as error:
        cause, place = _fault(error)
        offset = len(text[:place].encode()) - len(before)
        for start, end in spans:
            at = min(start + max(offset, 0), end)
            if (offset := offset - (end - start) - len(_APART)) < 0:
                break
        raise window.error_in_column(f"it is not valid JSON: {cause}", at) from None
    except ValueError as error:  # an integer of thousands of digits
        raise window.source.error(str(error)) from None
    except RecursionError:
        raise window.error("a value is nested too deeply", spans[0][0]) from None


class _Parser:
    def __init__(self, window: Window) -> None:
        self._window, self._openers, self._follows_member = window, [b""], False
        self._seen_keys: list[dict[str, Any]] = []  # of each open container
        self._tall = deque[list[int]]()
        self._parsed_apart: list[tuple[int, int, Any]] = []  # each with its start and end

    def _with_tall_ones(self, start: int, end: int, before: bytes = b"", after: bytes = b"") -> Any:
        """Parses a span, and puts in it the containers that have been parsed apart."""
        spans, values = [], []
        while self._parsed_apart and self._parsed_apart[-1][0] >= start:
            inner_start, inner_end, value = self._parsed_apart.pop()
            spans.append((inner_end, end))
            values.append(value)
            end = inner_start

        def object_or_tall_one(pairs: list[tuple[str, Any]]) -> Any:
            return values.pop() if values and pairs == [(_STAND_IN, 0)] else _object(pairs)

        decode = (
            json.JSONDecoder(object_pairs_hook=object_or_tall_one).decode if values else _decode
        )
        return _loads(self._window, [(start, end), *reversed(spans)], before, after, decode)

    def _members(self, end: int, after: bytes) -> Any:
        """Returns those from `at` to `end`, in a container like the open one."""
        window, opener = self._window, self._openers[-1]
        while self._tall and self._tall[0][1] < end:
            first, last = self._tall.popleft()
            self._parsed_apart.append((first, last + 1, self._with_tall_ones(first, last + 1)))
        before = _AFTER_MEMBER[opener] if self._follows_member else opener
        parsed = self._with_tall_ones(window.at, end, before, after)
        members: Any = parsed if opener else [parsed]
        if self._follows_member:
            del members[_STAND_IN if opener == b"{" else 0]
        if opener != b"{":
            return members
        try:
            seen = self._seen_keys[-1]
            return {key: one for key, one in members.items() if _note_key(seen, key, one)}
        except _RepeatedKeyError as error:
            raise _repeated_key(window, window.at, end, error.args[0], True) from None

    def _event(self, end: int, bracket: bytes) -> Event:
        """Parses the text up to a bracket, or else to the end of what can be parsed."""
        opener, size = self._openers[-1], end - self._window.at + 1
        if bracket in (b"{", b"["):
            members, key = self._members(end, b" " + _SPELT + _CLOSERS[opener]), None
            if opener == b"{":
                key, _ = members.popitem()
            else:
                members.pop()
            self._openers.append(bracket)
            self._seen_keys.append({})
            self._follows_member = False
            return Event(members, dict if bracket == b"{" else list, key, size=size)
        members = self._members(end, bracket or (b"" if self._window.is_last else _CLOSERS[opener]))
        self._follows_member = True
        if bracket:
            del self._openers[-1], self._seen_keys[-1]
        return Event(members, closes=bool(bracket), size=size)

    def events(self) -> Iterator[Event]:
        window = self._window
        while True:
            brackets, tall, end = json_brackets(window.text, window.at, window.is_last)
            most = max(_FEW_BRACKETS, (end - window.at) // _BYTES_PER_BRACKET)
            if window.is_last or len(brackets) <= most:
                self._tall.extend(tall)
                for at in brackets:
                    yield self._event(at, window.text[at : at + 1])
                    window.at = at + 1
                if window.is_last or window.text[window.at : end].strip():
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
                values.append(_loads(window, [(window.at, window.at + len(line.rstrip()))]))
            window.at += len(line)
        yield Event(values, closes=window.is_last, size=end)
        if window.is_last:
            return
        window.more()


def _has_lines(window: Window) -> bool:
    """Says whether a whole object fills the first line, and another follows."""
    first = window.match(_FIRST_LINE, may_fail=True)
    return first is not None and not json_brackets(first[1], 0, True)[0]


def events_of(window: Window, *, as_lines: bool = False) -> Iterator[Event]:
    """Returns the events of a list that holds just the document. Lines of JSON count as a list.

    `as_lines` lets one line pass for lines, unless it is a list or its object goes on below.
    """
    as_lines = as_lines and not window.match(_DOCUMENT_START, may_fail=True)
    return _events_of_lines(window) if as_lines or _has_lines(window) else _Parser(window).events()


def assemble(events: Iterable[Event], whole: Any) -> Any:
    """Fills an open container, as far as the events go."""
    open_ones = [whole]
    for event in events:
        container = open_ones[-1]
        if type(container) is dict:
            container.update(event.members)
        else:
            container.extend(event.members)
        if event.opens:
            open_ones.append(inner := event.opens())
            if event.key is None:
                container.append(inner)
            else:
                container[event.key] = inner
        elif event.closes and open_ones.pop() is whole:
            break
    return whole


class Unread:
    """A container that is still to be parsed. It must be used up before what follows it."""

    def __init__(self, events: Iterator[Event], type_: type) -> None:
        self._events, self.type = events, type_

    def __iter__(self) -> Iterator[Any]:
        """Yields the items of a list, or the keys of an object with their values."""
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
    """Iterates over the items of a list, or the keys of an object with their values."""
    return iter(container.items() if type(container) is dict else container)


def whole(value: Any) -> Any:
    return assemble(value._events, value.type()) if type(value) is Unread else value


def load_document(source: Source, text: bytes) -> Any:
    return assemble(_Parser(Window(source, [text])).events(), [])[0]


def paths_in(start: bytes) -> Iterator[tuple[str, str]]:
    """Yields the path of each value in the start of a document, and its text if it is a string.

    A path is keys joined with dots, with "item" for an item of a list. The text is not validated.
    """
    keys: list[str] = []
    for token in _TOKEN.finditer(start):
        text = (token[1] or b"").strip(b'"').decode()
        if token[0] in (b"}", b"]"):
            del keys[-1:]
        elif token[2]:
            keys[-1:] = [text]
        else:
            yield ".".join(keys), text
            if token[0] in (b"{", b"["):
                keys.append("item")
