"""Comparing the values of nodes with keys and conditions."""

import reprlib
from contextlib import suppress
from typing import Any

import numpy as np

from dyntree._base.arrays import HUGE, NONE, Bools, Int64s, distinct
from dyntree._binding import codes
from dyntree._binding.segments import TooManyError
from dyntree._binding.summaries import Term
from dyntree._binding.view import View
from dyntree._columns.kinds import convert
from dyntree._columns.table import ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import AmbiguousKeyError, ArgumentTypeError, EditTypeError
from dyntree._structure.state import State

SEVERAL = -2
# An index entry costs as much as reading this many nodes in turn.
_NODES_PER_ENTRY = 8
_NO_NUMBER = b""


def shown(key: object) -> str:
    return repr(key) if isinstance(key, str) else reprlib.repr(key)


def keys_of(column: ColumnFields, given: object, name: str) -> tuple[Values, Bools]:
    try:
        return convert(column.kind, given, name)
    except EditTypeError as error:
        raise ArgumentTypeError(str(error)) from None


def owners_of_keys(
    column: ColumnFields, keys: Values, holders: str | None, *, by_alias: bool
) -> Int64s:
    """The one node for each key, or NONE.

    `holders`, such as "nodes have the name", is for the error if there are more. Without it, those
    keys get SEVERAL.
    """
    owners = np.full(len(keys), NONE, np.int64)
    index = (column.alias_keys if by_alias else column.values).index

    def nodes_of(ids: Int64s) -> Int64s:
        return column.alias_nodes.store.read(ids).cells if by_alias else ids

    for asked, ids in index.matches(keys):
        nodes, earlier = nodes_of(ids), owners[asked]
        owners[asked] = nodes
        clashes = (owners[asked] != nodes) | ((earlier != NONE) & (earlier != nodes))
        if holders is None:
            owners[asked[clashes]] = SEVERAL
        elif clashes.any():
            key = keys.take(asked[clashes].min(keepdims=True))
            rivals = distinct(nodes_of(index.ids_with(key)))
            listed = ", ".join(f"#{node}" for node in rivals[:5]) + ", ..." * (len(rivals) > 5)
            raise AmbiguousKeyError(f"{len(rivals):,} {holders} {key.item(0)!r}: {listed}")
    return owners


def _bytes_of(column: ColumnFields, value: object, name: str) -> bytes | None:
    key, fits = keys_of(column, value, name)
    if key.cells.shape:
        raise ArgumentTypeError(f"{name}= takes one value, not an array")
    if not fits:
        return _NO_NUMBER
    item = key.flatten(()).item(0)
    return None if item is None else column.kind.to_bytes(item)


class Conditions:
    """Columns that must each equal a value. The caller holds the lock."""

    __slots__ = ("_chunks", "_equals", "_state", "_terms")

    def __init__(self, state: State[View], equals: dict[str, Any]) -> None:
        terms: tuple[Term, ...] = ()
        chunks = []
        for name, value in equals.items():
            column = state.table.column(name)
            store = column.values.store
            if (data := store.kind.plain_bytes(value)) is None:
                data = _bytes_of(column, value, name)
            terms += ((name, data, False),)
            chunks.append(store.chunks)
        self._state, self._equals, self._terms, self._chunks = state, equals, terms, chunks

    def ask(self, question: int, node: int | None) -> int | None:
        answer: int | None = self._state.summaries.ask(
            (question, self._terms), self._chunks, "i", node
        )
        return answer

    def ask_many(self, question: int, nodes: Int64s) -> Int64s:
        asked = question, self._terms
        answers, present = self._state.summaries.ask_many(asked, self._chunks, "i", nodes)
        return np.where(present, answers, NONE)

    def candidates(self, rival_cost: int = HUGE) -> Int64s | None:
        """From a stored index, unless that costs more than reading so many nodes."""
        for name, data, _ in self._terms if rival_cost >= _NODES_PER_ENTRY else ():
            column = self._state.table.column(name)
            if not column.values.keeps_index or data is None:
                continue
            index, fits = column.values.index, data != _NO_NUMBER or column.kind.is_text
            if (only := index.find_one(data) if fits else NONE) is not None:
                return np.array([only] * (only != NONE), np.int64)
            with suppress(TooManyError):
                key = keys_of(column, self._equals[name], name)[0].flatten(())
                return index.ids_with(key, rival_cost // _NODES_PER_ENTRY)
        return None

    def matches(self, within: int | None, candidates: Int64s | None) -> Int64s:
        """At or below a node, in preorder."""
        question = codes.MATCH_COUNT, self._terms
        return self._state.summaries.matches(question, self._chunks, within, candidates)
