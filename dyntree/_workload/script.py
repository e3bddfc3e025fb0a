"""The lines of an edit script or a workload: a method's name and its arguments, as in a shell."""

import difflib
import shlex
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dyntree._core import lib
from dyntree._errors import ArgumentError, DyntreeError, FormatError
from dyntree._tree.tree import Tree


class Method(NamedTuple):
    """NODE and LAST are nodes, PARENT may also be None, and INDEX and K are integers."""

    usage: str
    kind: int | None = None  # the same operation on bare parentheses
    is_edit: bool = True

    @property
    def parameters(self) -> list[str]:
        return [word.strip("[]") for word in self.usage.split() if "=" not in word]


_VALUES = "[COLUMN=VALUE...]"
_QUERIES = {
    "NODE": "parent first_child last_child next_sibling prev_sibling "
    "depth degree subtree_size is_leaf",
    "NODE NODE": "lca is_ancestor distance",
    "NODE K": "child ancestor",
}
METHODS = {
    "insert_left_child": Method(f"PARENT {_VALUES}", lib.DT_INSERT_LEFT_CHILD),
    "insert_right_child": Method(f"PARENT {_VALUES}", lib.DT_INSERT_RIGHT_CHILD),
    "insert_child": Method(f"PARENT INDEX {_VALUES}", lib.DT_INSERT_CHILD),
    "insert_parent": Method(f"NODE [LAST] {_VALUES}", lib.DT_INSERT_PARENT),
    "delete": Method("NODE", lib.DT_DELETE),
    "delete_subtree": Method("NODE", lib.DT_DELETE_SUBTREE),
    "move": Method("NODE PARENT [INDEX]", lib.DT_MOVE),
    "reroot": Method("NODE", lib.DT_REROOT),
    "set": Method(f"NODE {_VALUES}"),
    "add_alias": Method("NODE KEY [COLUMN]"),
    "add_column": Method("COLUMN DTYPE"),
    "drop_column": Method("COLUMN"),
    **{
        name: Method(usage, getattr(lib, f"DT_{name.upper()}"), is_edit=False)
        for usage, names in _QUERIES.items()
        for name in names.split()
    },
}
PARAMETERS = {name: method.parameters for name, method in METHODS.items()}
NODE_PARAMETERS = frozenset({"NODE", "LAST", "PARENT"})
GIVE_NODES = frozenset(
    name
    for name in METHODS
    if name.startswith("insert")
    or name.endswith(("child", "sibling"))
    or name in ("parent", "lca", "ancestor")
)
_REQUIRED = {
    name: sum(word[0] != "[" for word in one.usage.split()) for name, one in METHODS.items()
}


class Call(NamedTuple):
    name: str
    arguments: list[Any]
    values: dict[str, Any]

    def bind(self, tree: Tree) -> Callable[..., Any]:
        if self.name != "set":
            method: Callable[..., Any] = getattr(tree, self.name)
            return method

        def assign(node: int, /, **values: Any) -> None:
            for column, value in values.items():
                tree.columns[column][node] = value

        return assign


def _integer(word: str) -> int:
    try:
        return int(word)
    except ValueError:
        raise ArgumentError(f"{word!r} is not an integer") from None


def _value(tree: Tree, column: str, word: str) -> Any:
    dtype = tree.columns[column].dtype
    if not word or not isinstance(dtype, np.dtype):
        return word or None
    if dtype.kind == "b" and word.lower() in ("true", "false"):
        return word.lower() == "true"
    for number in int, float, complex:
        with suppress(ValueError):
            return number(word)
    return word  # for the column to refuse


def _words(line: str) -> list[str]:
    if "'" not in line and '"' not in line and "\\" not in line:
        return line.split()
    try:
        return shlex.split(line)
    except ValueError:
        raise ArgumentError("a quote is never closed") from None


def parse(line: str, tree: Tree, find_node: Callable[[Tree, str], int]) -> Call:
    name, *words = _words(line)
    if name not in METHODS:
        close = difflib.get_close_matches(name, METHODS, 1)
        raise ArgumentError(
            f"no method {name!r}" + (f"; did you mean {close[0]}?" if close else "")
        )
    arguments: list[Any] = []
    for at, (parameter, word) in enumerate(zip(PARAMETERS[name], words, strict=False)):
        word = word.removeprefix(f"{parameter.lower()}=") if at >= _REQUIRED[name] else word
        if at >= _REQUIRED[name] and "=" in word:
            break
        if parameter in NODE_PARAMETERS:
            arguments.append(
                None if (parameter, word) == ("PARENT", "None") else find_node(tree, word)
            )
        else:
            arguments.append(_integer(word) if parameter in ("INDEX", "K") else word)
    pairs = [word.partition("=") for word in words[len(arguments) :]]
    takes_values = _VALUES in METHODS[name].usage
    if len(arguments) < _REQUIRED[name] or not all(takes_values and sign for _, sign, _ in pairs):
        raise ArgumentError(f"expected: {name} {METHODS[name].usage}")
    if name == "add_alias":
        arguments[1] = _value(tree, [*arguments, "name"][2], arguments[1])
    return Call(name, arguments, {column: _value(tree, column, word) for column, _, word in pairs})


def numbered_lines(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Without blank lines and comments, which start with #."""
    for number, line in enumerate(lines, 1):
        if (line := line.strip()) and line[0] != "#":
            yield number, line


def at_line(source: str, number: int, error: DyntreeError) -> FormatError:
    return FormatError(f"{source}, line {number}: {error}")
