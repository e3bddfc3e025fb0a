"""Finds the nodes of one layer by their values. The caller holds the lock."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from dyntree._base.arrays import HUGE, NONE, Bools, Int, Int64s, distinct
from dyntree._base.top import Top
from dyntree._base.wording import first_few
from dyntree._binding import codes
from dyntree._binding.chunks import Chunks
from dyntree._binding.plans import CallPlan
from dyntree._binding.segments import TooManyError
from dyntree._binding.summaries import Term
from dyntree._binding.view import View
from dyntree._columns.comparisons import Comparison, cuts_of, values_among
from dyntree._columns.fitting import convert, items_of, shown_value
from dyntree._columns.meanings import Json
from dyntree._columns.store import BATCH, Store
from dyntree._columns.table import NAME, RANK, ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import (
    AmbiguousKeyError,
    ArgumentError,
    ArgumentTypeError,
    EditTypeError,
    NodeNotFoundError,
)
from dyntree._structure.constraints import child_with, children_with
from dyntree._structure.node_sets import SubtreeRange
from dyntree._structure.state import State

SEVERAL = -2
# An index entry costs as much as reading this many nodes in turn.
_NODES_PER_ENTRY = 8
_NO_NUMBER = b""
POLICIES = "raise", "ignore"
_MOST_CANDIDATES = 10
# So many index entries of a key are read at first, since two owners already make it ambiguous.
_FIRST_ENTRIES = 8
# Conditions, each as a column's name and a value or a comparison.
Pairs = Collection[tuple[str, Any]]


def require_policy(name: str, given: object) -> None:
    if not isinstance(given, str) or given not in POLICIES:
        raise ArgumentError(f"{name} must be 'raise' or 'ignore', not {given!r}")


def described(state: State[View], nodes: Iterable[int]) -> str:
    """Lists a few nodes, each with the rank and the parent that may tell it from its namesakes."""

    def value(column: str | None, node: int) -> Any:
        has_it = column is not None and column in schema.columns
        return state.store(column or "").read(np.array([node])).plain().item(0) if has_it else None

    def one(node: int) -> str:
        facts = [value(RANK, node)]
        if is_tree and (parent := state.shape.query(codes.PARENT, int(node))) is not None:
            called = (value(column, parent) for column in (NAME, schema.key_column))
            facts.append(f"under {next((one for one in called if one is not None), f'#{parent}')}")
        known = " ".join(str(fact) for fact in facts if fact is not None)
        return f"#{node} ({known})" if known else f"#{node}"

    schema, is_tree = state.table.schema, state.shape.noun == View.noun
    return first_few(map(one, nodes), _MOST_CANDIDATES)


def shown(key: object) -> str:
    return repr(key) if isinstance(key, str) else shown_value(key)


def keys_of(
    column: ColumnFields, given: object, name: str, levels: int | None = None
) -> tuple[Values, Bools]:
    try:
        return convert(column.kind, given, name, levels)
    except EditTypeError as error:
        raise ArgumentTypeError(str(error)) from None


def owners_of_keys(
    column: ColumnFields, keys: Values, *, by_alias: bool, enough: int = _FIRST_ENTRIES
) -> Int64s:
    """Returns the one node for each key, or NONE, or SEVERAL."""
    owners, cut_short = np.full(len(keys), NONE, np.int64), []
    index = (column.alias_keys if by_alias else column.values).index
    for asked, ids in index.matches(keys, enough=enough):
        if (is_cut := ids == NONE).any():
            cut_short.append(asked[is_cut])
            asked, ids = asked[~is_cut], ids[~is_cut]
        nodes, earlier = (
            column.alias_nodes.store.read(ids).cells if by_alias else ids,
            owners[asked],
        )
        owners[asked] = nodes
        owners[asked[(owners[asked] != nodes) | ((earlier != NONE) & (earlier != nodes))]] = SEVERAL
    for asked in cut_short:
        if len(asked := asked[owners[asked] != SEVERAL]):
            more = enough * _FIRST_ENTRIES
            owners[asked] = owners_of_keys(column, keys.take(asked), by_alias=by_alias, enough=more)
    return owners


def require_one_owner(state: State[View], name: str, keys: Values, nodes: Int64s) -> None:
    """Raises AmbiguousKeyError for the first key whose node is SEVERAL."""
    if nodes.min(initial=0) == SEVERAL:
        column, key = state.table.column(name), keys.take(np.argmin(nodes, keepdims=True))
        if not len(rivals := column.values.index.ids_with(key)):
            rivals = distinct(
                column.alias_nodes.store.read(column.alias_keys.index.ids_with(key)).cells
            )
        raise AmbiguousKeyError(
            f"{len(rivals):,} {state.shape.plural} have the {name} {key.plain().item(0)!r}: "
            + described(state, rivals.tolist())
        )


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


def owners(state: State[View], key: Any, column: str, missing: str, ambiguous: str) -> Int64s:
    """Returns a node for each key, in the keys' shape, with SEVERAL for an ambiguous one."""
    fields = state.table.column(column)
    keys, fits = keys_of(fields, key, column)
    shape = keys.cells.shape
    keys = keys.only(fits).flatten(shape)
    nodes = owners_of_keys(fields, keys, by_alias=False)
    if fields.has_aliases and (unmatched := nodes == NONE).any():
        nodes[unmatched] = owners_of_keys(fields, keys.take(unmatched), by_alias=True)
    if ambiguous == "raise":
        require_one_owner(state, column, keys, nodes)
    if missing == "raise" and (count := np.count_nonzero(nodes == NONE)):
        first = items_of(key, len(shape)).flat[np.argmax(nodes == NONE)]
        others = f" (nor {count - 1:,} more of the keys)" if count > 1 else ""
        raise NodeNotFoundError(f"no {state.shape.noun} has the {column} {shown(first)}{others}")
    return nodes.reshape(shape)


def lookup(
    state: State[View], key: Any, column: str, missing: str, ambiguous: str = "raise"
) -> Any:
    require_policy("missing", missing)
    require_policy("ambiguous", ambiguous)
    is_one = isinstance(key, dict) and isinstance(state.table.column(column).kind.meaning, Json)
    if isinstance(key, Iterable) and not (is_one or isinstance(key, Sequence)):
        key = key if hasattr(key, "__array__") else list(key)
    nodes = np.maximum(owners(state, key, column, missing, ambiguous), NONE)
    return nodes if nodes.shape else None if nodes == NONE else int(nodes)


def find(state: State[View], within: Int | None, pairs: Pairs, most: int | None = None) -> Int64s:
    conditions, shape = Conditions(state, pairs), state.shape
    node = None if within is None else shape.one_id(within)
    if not pairs:
        return shape.list_nodes(codes.SUBTREE, node)[:most]
    cost = (
        HUGE if node is None or not conditions.has_index else shape.query(codes.SUBTREE_SIZE, node)
    )
    return conditions.matches(node, conditions.candidates(cost), HUGE if most is None else most)


def _containing(text: str, store: Store, batches: Iterator[Int64s]) -> Int64s:
    found = [store.containing(ids, text) for ids in batches]
    return np.concatenate([np.zeros(0, np.int64), *found])


def search(state: State[View], text: str, column: str, within: Int | Top, aliases: bool) -> Int64s:
    fields = state.table.column(column)
    if not isinstance(text, str):
        raise ArgumentTypeError(f"search takes a str, not {type(text).__name__}")
    if not fields.kind.is_text:
        raise ArgumentTypeError(f"the column {column!r} holds {fields.kind.name}, not text")
    shape, store = state.shape, fields.values.store
    top = shape.one_id_or_top(within)
    if top is not None and not aliases and shape.query(codes.SUBTREE_SIZE, top) <= BATCH:
        return store.containing(shape.list_nodes(codes.SUBTREE, top), text)
    subtree = SubtreeRange.of(shape, top)
    nodes = _containing(
        text, store, store.id_batches() if top is None else subtree.id_batches(BATCH)
    )
    if aliases:
        keys = fields.alias_keys.store
        rows = _containing(text, keys, keys.id_batches())
        nodes = np.concatenate([nodes, fields.alias_nodes.store.read(rows).cells])
    ranks = distinct(shape.query(codes.PREORDER, nodes))
    is_inside = (ranks >= subtree.preorder) & (ranks < subtree.preorder + subtree.size)
    return np.asarray(shape.query(codes.AT_PREORDER, ranks[is_inside]))
