"""Finds the nodes of one layer whose texts contain another. The caller holds the lock."""

from collections.abc import Iterator

import numpy as np

from dyntree._base.arrays import Int, Int64s, distinct
from dyntree._base.top import Top
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.store import BATCH, Store
from dyntree._errors import (
    ArgumentTypeError,
)
from dyntree._structure.node_sets import SubtreeRange
from dyntree._structure.state import State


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
