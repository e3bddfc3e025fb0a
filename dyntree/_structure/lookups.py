"""Finds the nodes of one layer by their values. The caller holds the lock."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int, Int64s, distinct
from dyntree._base.top import Top
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.store import BATCH, Store
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, NodeNotFoundError
from dyntree._structure.matching import Conditions, keys_of, owners_of_keys, shown
from dyntree._structure.state import State
from dyntree._structure.subtrees import SubtreeRange

POLICIES = "raise", "ignore"


def owners(state: State[View], key: Any, column: str, missing: str, ambiguous: str) -> Int64s:
    """Returns a node for each key, in the keys' shape, with SEVERAL for an ambiguous one."""
    fields = state.table.column(column)
    keys, fits = keys_of(fields, key, column)
    shape = keys.cells.shape
    keys = Values(keys.cells, keys.present & fits, keys.pool).flatten(shape)
    holders = f"{state.shape.plural} have the {column}" if ambiguous == "raise" else None
    nodes = owners_of_keys(fields, keys, holders, by_alias=False)
    if fields.has_aliases and (unmatched := nodes == NONE).any():
        nodes[unmatched] = owners_of_keys(fields, keys.take(unmatched), holders, by_alias=True)
    if missing == "raise" and (count := np.count_nonzero(nodes == NONE)):
        first = np.asarray(key, object).flat[np.argmax(nodes == NONE)]
        others = f" (nor {count - 1:,} more of the keys)" if count > 1 else ""
        raise NodeNotFoundError(f"no {state.shape.noun} has the {column} {shown(first)}{others}")
    return nodes.reshape(shape)


def lookup(
    state: State[View], key: Any, column: str, missing: str, ambiguous: str = "raise"
) -> Any:
    for name, given in ("missing", missing), ("ambiguous", ambiguous):
        if given not in POLICIES:
            raise ArgumentError(f"{name} must be 'raise' or 'ignore', not {given!r}")
    if isinstance(key, Iterable) and not (isinstance(key, Sequence) or hasattr(key, "__array__")):
        key = list(key)
    nodes = np.maximum(owners(state, key, column, missing, ambiguous), NONE)
    return nodes if nodes.shape else None if nodes == NONE else int(nodes)


def find(state: State[View], within: Int | None, equals: dict[str, Any]) -> Int64s:
    conditions, shape = Conditions.of(state, equals), state.shape
    node = None if within is None else shape.one_id(within)
    if not equals:
        return shape.list_nodes(codes.SUBTREE, node)
    if node is None or not conditions.has_index:
        return conditions.matches(node, conditions.candidates())
    return conditions.matches(node, conditions.candidates(shape.query(codes.SUBTREE_SIZE, node)))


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
