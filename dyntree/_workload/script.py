"""The lines of an edit script or a workload: a method's name and its arguments, as in a shell."""

import difflib
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Any, NamedTuple

from dyntree._base.top import TOP, Top
from dyntree._columns.exports import SIBLINGS
from dyntree._columns.meanings import Meaning, MismatchError
from dyntree._errors import AmbiguousKeyError, ArgumentError, DyntreeError, FormatError
from dyntree._planar.regions import dissolve, merge_regions
from dyntree._structure.column import Column
from dyntree._structure.interface import kind_of_column
from dyntree._workload.methods import (
    ID_PARAMETERS,
    PLANAR_METHODS,
    TREE_METHODS,
    VALUES,
    Method,
    methods_of,
)

# From a tree or an embedding, a parameter and a word, to an id.
IdResolver = Callable[[Any, str, str], int | Top]

_FUNCTIONS: dict[str, Callable[..., None]] = {"merge_regions": merge_regions, "dissolve": dissolve}
_TRUTHS: dict[str, Any] = {"true": True, "false": False}
_READERS: dict[str, tuple[Callable[[str], Any], str]] = {
    **dict.fromkeys(["INDEX", "K"], (int, "an integer")),
    "DISTANCE": (float, "a number"),
    **dict.fromkeys(["REVERSE", "index"], (lambda word: _TRUTHS[word.lower()], "true or false")),
    "unique": (
        lambda word: (_TRUTHS | {SIBLINGS: SIBLINGS})[word.lower()],
        "true, false or siblings",
    ),
}


class Call(NamedTuple):
    name: str
    arguments: list[Any]
    values: dict[str, Any]
    method: Method

    @property
    def plain_arguments(self) -> list[Any]:
        """The arguments with None for the top level."""
        return [None if one is TOP else one for one in self.arguments]

    def bind(self, subject: Any) -> Callable[..., Any]:
        if self.name in _FUNCTIONS:
            return partial(_FUNCTIONS[self.name], subject)
        if not self.name.startswith("set"):
            method: Callable[..., Any] = getattr(subject, self.name)
            return method

        def assign(node: int, head: int | None = None, /, **values: Any) -> None:
            if head is not None:
                if not subject.has_edge(node, head):
                    raise ArgumentError(f"no edge joins {node} and {head}")
                node = subject.edge_id(node, head)
            for column, value in values.items():
                getattr(subject, self.method.columns)[column][node] = value

        return assign


def _with_meaning(column: str, meaning: Meaning, word: str) -> Any:
    """A column takes the standard text of its values itself, unless a str would mean another."""
    try:
        return word if meaning.takes_text else meaning.decode(meaning.parse(word))
    except MismatchError as error:
        raise ArgumentError(
            f"the column {column!r} holds {meaning.name}, but {word!r} {error}"
        ) from None


def value_of_word(column: Column, word: str) -> Any:
    kind = kind_of_column(column)
    if not word or kind.is_text:
        return word or None
    if kind.meaning is not None:
        return _with_meaning(column.name, kind.meaning, word)
    if kind.name == "bool" and word.lower() in ("true", "false"):
        return word.lower() == "true"
    fraction = Decimal if kind.cell.kind in "iu" else float
    for number in (int, fraction, complex) if "_" not in word else ():
        with suppress(ValueError, InvalidOperation):
            return number(word)
    return word  # for the column to refuse


def _words(line: str) -> list[str]:
    if "'" not in line and '"' not in line and "\\" not in line:
        return line.split()
    try:
        return shlex.split(line)
    except ValueError:
        raise ArgumentError("a quote is never closed") from None


def _argument(subject: Any, parameter: str, word: str, find: IdResolver) -> Any:
    if word == "None" and parameter == "BY":
        return None
    if parameter in ID_PARAMETERS:
        return find(subject, parameter, word)
    if parameter not in _READERS:
        return word
    reader, expected = _READERS[parameter]
    try:
        return reader(word)
    except (KeyError, ValueError):
        raise ArgumentError(f"{word!r} is not {expected}") from None


def parse(line: str, subject: Any, find: IdResolver) -> Call:
    (name, *words), methods = _words(line), methods_of(subject)
    if name not in methods and name in TREE_METHODS | PLANAR_METHODS:
        raise ArgumentError(
            f"{name} is only for {'trees' if name in TREE_METHODS else 'embeddings'}"
        )
    if name not in methods:
        close = ["set NODE name=..."] if name == "rename" and "set" in methods else []
        close = close or difflib.get_close_matches(name, methods, 1)
        raise ArgumentError(
            f"no method {name!r}" + (f"; did you mean {close[0]}?" if close else "")
        )
    method, options = methods[name], {}
    for word in list(words) if method.options else ():
        key, is_pair, value = word.partition("=")
        if is_pair and key in method.options:
            options[key] = _argument(subject, key, value, find)
            words.remove(word)
        elif is_pair and key == "sums" and "SUM" in method.parameters:
            words.remove(word)
            words += value.split(",")
    if method.takes_list and len(words) >= method.required:
        *single, last = method.parameters
        listed = [_argument(subject, last, word, find) for word in words[len(single) :]]
        first = (_argument(subject, *pair, find) for pair in zip(single, words, strict=False))
        return Call(name, [*first, listed], options, method)
    arguments = list[Any]()
    for at, parameter in enumerate(method.parameters):
        if at >= method.required and words and "=" in words[0]:
            key, _, word = words[0].partition("=")
            if key != parameter.lower():
                if key.upper() not in method.parameters[at:]:
                    break
                arguments.append(None)
                continue
            words[0] = word
        if words:
            arguments.append(_argument(subject, parameter, words.pop(0), find))
    pairs = [word.partition("=") for word in words]
    takes_values = VALUES in method.usage
    if len(arguments) < method.required or not all(takes_values and sign for _, sign, _ in pairs):
        raise ArgumentError(f"expected: {name} {method.usage}")
    if name in ("add_alias", "remove_alias"):
        arguments[1] = value_of_word(subject.columns[[*arguments, "name"][2]], arguments[1])
    values = {
        key: value_of_word(getattr(subject, method.columns)[key], word) for key, _, word in pairs
    }
    return Call(name, arguments, values | options, method)


def numbered_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Without blank lines and comments, which start with #."""
    for number, line in enumerate(lines, 1):
        if (line := line.strip()) and line[0] != "#":
            yield number, line


def at_line(source: str, number: int, error: DyntreeError) -> FormatError:
    advice = "; give one of those ids" if isinstance(error, AmbiguousKeyError) else ""
    return FormatError(f"{source}, line {number}: {error}{advice}")
