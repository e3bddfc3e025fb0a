"""Finds the nodes of one layer that meet conditions. The caller holds the lock."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from dyntree._base.arrays import HUGE, NONE, Int, Int64s, distinct
from dyntree._binding import codes
from dyntree._binding.chunks import Chunks
from dyntree._binding.plans import CallPlan
from dyntree._binding.segments import TooManyError
from dyntree._binding.summaries import Term
from dyntree._binding.view import View
from dyntree._columns.comparisons import Comparison
from dyntree._columns.cuts import cuts_of, values_among
from dyntree._columns.table import ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import (
    ArgumentTypeError,
)
from dyntree._structure.constraints import child_with, children_with
from dyntree._structure.lookup import keys_of
from dyntree._structure.state import State

# An index entry costs as much as reading this many nodes in turn.
_NODES_PER_ENTRY = 8
_NO_NUMBER = b""
# Conditions, each as a column's name and a value or a comparison.
Pairs = Collection[tuple[str, Any]]


def _bytes_of(column: ColumnFields, value: object, name: str) -> bytes | None:
    key, fits = keys_of(column, value, name, 0)
    if key.cells.shape:
        raise ArgumentTypeError(f"{name}= takes one value, not an array")
    if not fits:
        return _NO_NUMBER
    if not key.present:
        return None
    return key.cells.tobytes() if key.pool is None else key.flatten(()).texts().join().tobytes()


class Conditions:
    """Columns that must each equal a value, or meet a comparison. The caller holds the lock."""

    __slots__ = ("_by_siblings", "_indexed", "_shape", "_stores", "_summaries", "_terms")

    def __init__(self, state: State[View], pairs: Pairs) -> None:
        self._terms: tuple[Term, ...] = ()
        self._stores, self._summaries = [], state.summaries
        self._indexed: list[tuple[ColumnFields, bytes | Values]] = []
        self._shape = state.shape
        self._by_siblings: tuple[ColumnFields, bytes] | None = None
        for name, value in pairs:
            column = state.table.column(name)
            self._stores.append(column.values.store)
            if isinstance(value, Comparison):
                self._terms += ((name, cuts_of(value, column.kind, name), False),)
                if value.name == "one_of" and column.values.keeps_index:
                    self._indexed.append(
                        (column, values_among(column.kind, value.operands[0], name))
                    )
                continue
            if (data := column.kind.plain_bytes(value)) is None:
                data = _bytes_of(column, value, name)
            self._terms += ((name, data, False),)
            if column.values.keeps_index and data is not None:
                self._indexed.append((column, data))
            if column.sibling_keys is not None and data is not None:
                self._by_siblings = column, data

    @property
    def _chunks(self) -> list[Chunks]:
        return [store.chunks for store in self._stores]

    def ask(self, question: int, node: int | None) -> int | None:
        answer: int | None = self._summaries.ask((question, self._terms), self._chunks, "i", node)
        return answer

    def plan(self, question: int) -> CallPlan:
        return self._summaries.plan((question, self._terms), self._chunks, "i")

    def ask_many(self, question: int, nodes: Int64s) -> Int64s:
        asked = question, self._terms
        answers, present = self._summaries.ask_many(asked, self._chunks, "i", nodes)
        return np.where(present, answers, NONE)

    @property
    def has_index(self) -> bool:
        return bool(self._indexed)

    @property
    def singles_out_a_child(self) -> bool:
        """Whether one of its columns is unique among siblings."""
        return self._by_siblings is not None

    def only_child(self, parent: int | None) -> int | None:
        """Returns the child that matches, given that the conditions single one out."""
        assert self._by_siblings is not None
        child = child_with(self._shape, *self._by_siblings, parent)
        if child is None or len(self._terms) == 1 or len(self.verified(parent, np.array([child]))):
            return child
        return None

    def only_children(self, parents: Int64s) -> Int64s:
        """Does what `only_child` does, for an array of one dimension."""
        assert self._by_siblings is not None
        children = children_with(self._shape, *self._by_siblings, parents)
        children[parents == NONE] = NONE
        if len(self._terms) > 1:
            matches = self.verified(None, distinct(children[children != NONE]))
            children[~np.isin(children, matches)] = NONE
        return children

    def candidates(self, rival_cost: int = HUGE) -> Int64s | None:
        """Returns nodes from a stored index, unless that costs more than reading so many nodes."""
        if rival_cost < _NODES_PER_ENTRY:
            return None
        for column, data in self._indexed:
            if isinstance(data, Values):
                with suppress(TooManyError):
                    return column.values.index.ids_with(data, rival_cost // _NODES_PER_ENTRY)
                continue
            index, fits = column.values.index, data != _NO_NUMBER or column.kind.has_pool
            if (only := index.find_one(data) if fits else NONE) is not None:
                return np.array([] if only == NONE else [only], np.int64)
            with suppress(TooManyError):
                return index.ids_with(column.kind.values_of(data), rival_cost // _NODES_PER_ENTRY)
        return None

    def matches(self, within: int | None, candidates: Int64s | None, most: int = HUGE) -> Int64s:
        """Returns the matches at or below a node, in preorder."""
        if within is None and candidates is not None and len(candidates) <= 1 == len(self._terms):
            return candidates[:most]  # which the index has verified
        return self.verified(within, candidates, most)

    def verified(self, within: int | None, candidates: Int64s | None, most: int = HUGE) -> Int64s:
        """Does what `matches` does, for candidates that need not come from an index."""
        question = codes.MATCH_COUNT, self._terms
        return self._summaries.matches(question, self._chunks, within, candidates, most)

    def firsts(self, within: int | None, most: int, *, descending: bool) -> Int64s:
        """Does what dt_list_firsts does. The first condition only names the column to order by."""
        question = codes.DESCENDING if descending else codes.ASCENDING, self._terms
        return self._summaries.firsts(question, self._chunks, within, most)


def find(state: State[View], within: Int | None, pairs: Pairs, most: int | None = None) -> Int64s:
    conditions, shape = Conditions(state, pairs), state.shape
    node = None if within is None else shape.one_id(within)
    if not pairs:
        return shape.list_nodes(codes.SUBTREE, node)[:most]
    cost = (
        HUGE if node is None or not conditions.has_index else shape.query(codes.SUBTREE_SIZE, node)
    )
    return conditions.matches(node, conditions.candidates(cost), HUGE if most is None else most)
