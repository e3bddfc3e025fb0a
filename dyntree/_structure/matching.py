"""Comparing the values of nodes with keys and conditions."""

import re
import reprlib
from contextlib import suppress
from operator import attrgetter
from typing import Any

import numpy as np

from dyntree._base.arrays import HUGE, NONE, Bools, Int64s, distinct
from dyntree._base.wording import first_few
from dyntree._binding import codes
from dyntree._binding.chunks import Chunks
from dyntree._binding.plans import CallPlan
from dyntree._binding.segments import TooManyError
from dyntree._binding.summaries import Term
from dyntree._binding.view import View
from dyntree._columns.kinds import Kind, convert
from dyntree._columns.table import ColumnFields, keep
from dyntree._columns.values import Values
from dyntree._errors import AmbiguousKeyError, ArgumentTypeError, EditTypeError
from dyntree._structure.state import State

SEVERAL = -2
# An index entry costs as much as reading this many nodes in turn.
_NODES_PER_ENTRY = 8
_NO_NUMBER = b""
_INTEGER = re.compile(r"(0|-?[1-9][0-9]{0,19})(\.0*)?")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*+)(\.[0-9]*+)?([eE][-+]?[0-9]++)?")
_CHUNKS_OF = attrgetter("chunks")


def shown(key: object) -> str:
    return repr(key) if isinstance(key, str) else reprlib.repr(key)


def keys_of(column: ColumnFields, given: object, name: str) -> tuple[Values, Bools]:
    try:
        return convert(column.kind, given, name)
    except EditTypeError as error:
        raise ArgumentTypeError(str(error)) from None


def keys_as(keys: Values, kind: Kind, column: str) -> Values:
    """A file has only text, and a tree may hold its numbers as text. What cannot match is unset."""
    if kind.is_text == (keys.pool is not None):
        values, fits = convert(kind, keys, column)
        return Values(values.cells, values.present & fits, values.pool)
    given = keys.to_list()
    if kind.is_text:
        whole = (int(one) if isinstance(one, float) and one.is_integer() else one for one in given)
        return convert(kind, [None if one is None else str(one) for one in whole], column)[0]
    is_float = kind.cell.kind == "f"
    found = ((_DECIMAL if is_float else _INTEGER).fullmatch(one or "") for one in given)
    numbers = [one and (float(one[0]) if is_float else int(one[1])) for one in found]
    values, fits = convert(kind, np.array(numbers, object), column)
    return Values(values.cells, values.present & fits)


def owners_of_keys(
    column: ColumnFields, keys: Values, holders: str | None, *, by_alias: bool
) -> Int64s:
    """Returns the one node for each key, or NONE.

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
            listed = first_few((f"#{node}" for node in rivals), 5)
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

    __slots__ = ("_indexed", "_stores", "_summaries", "_terms")

    def __init__(self, state: State[View], equals: dict[str, Any]) -> None:
        self._terms: tuple[Term, ...] = ()
        self._stores, self._indexed, self._summaries = [], [], state.summaries
        for name, value in equals.items():
            column = state.table.column(name)
            if (data := column.kind.plain_bytes(value)) is None:
                data = _bytes_of(column, value, name)
            self._terms += ((name, data, False),)
            self._stores.append(column.values.store)
            if column.values.keeps_index and data is not None:
                self._indexed.append((column, name, value, data))

    @staticmethod
    def of(state: State[View], equals: dict[str, Any]) -> "Conditions":
        """Texts are what is asked about again and again, so conditions on those are kept."""
        kept, key = state.table.schema.conditions, tuple(equals.items())
        for _, value in key:
            if type(value) is not str:
                return Conditions(state, equals)
        known: Conditions | None = kept.get(key)
        return known or keep(kept, key, Conditions(state, equals))

    @property
    def _chunks(self) -> list[Chunks]:
        return list(map(_CHUNKS_OF, self._stores))

    def ask(self, question: int, node: int | None) -> int | None:
        answer: int | None = self._summaries.ask((question, self._terms), self._chunks, "i", node)
        return answer

    def plan(self, question: int) -> CallPlan | None:
        return self._summaries.plan((question, self._terms), self._chunks, "i")

    def ask_many(self, question: int, nodes: Int64s) -> Int64s:
        asked = question, self._terms
        answers, present = self._summaries.ask_many(asked, self._chunks, "i", nodes)
        return np.where(present, answers, NONE)

    @property
    def has_index(self) -> bool:
        return bool(self._indexed)

    def candidates(self, rival_cost: int = HUGE) -> Int64s | None:
        """Returns nodes from a stored index, unless that costs more than reading so many nodes."""
        if rival_cost < _NODES_PER_ENTRY:
            return None
        for column, name, value, data in self._indexed:
            index, fits = column.values.index, data != _NO_NUMBER or column.kind.is_text
            if (only := index.find_one(data) if fits else NONE) is not None:
                return np.array([] if only == NONE else [only], np.int64)
            with suppress(TooManyError):
                key = keys_of(column, value, name)[0].flatten(())
                return index.ids_with(key, rival_cost // _NODES_PER_ENTRY)
        return None

    def matches(self, within: int | None, candidates: Int64s | None) -> Int64s:
        """Returns the matches at or below a node, in preorder."""
        if within is None and candidates is not None and len(candidates) <= 1 == len(self._terms):
            return candidates  # which the index has verified
        return self.verified(within, candidates)

    def verified(self, within: int | None, candidates: Int64s | None) -> Int64s:
        """Does what `matches` does, for candidates that need not come from an index."""
        question = codes.MATCH_COUNT, self._terms
        return self._summaries.matches(question, self._chunks, within, candidates)
