"""A tree's nodes and values in batches, in the order in which files have them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._base.bits import Bits
from dyntree._base.progress import report
from dyntree._binding import codes
from dyntree._binding.parent_arrays import postorder_of_parens
from dyntree._binding.view import View
from dyntree._columns.arrow import ArrowArray, values_array
from dyntree._formats.common.spelling import end_to_end
from dyntree._structure.interface import state_of
from dyntree._structure.state import State
from dyntree._tree.tree import TreeQueries

_BATCH = 1 << 16


def column_array(tree: TreeQueries, name: str, nodes: Int64s) -> ArrowArray:
    store = state_of(tree).store(name)
    return values_array(store.read(nodes), store.kind)


def rows_of(layer: State[View], names: Any) -> list[dict[str, Any]]:
    nodes, rows = layer.ids(), [dict[str, Any]() for _ in range(layer.node_count)]
    for name in names:
        values = layer.store(name).read(nodes)
        items = values.to_list() if values.meaning else values_array(values).to_pylist()
        for row, value in zip(rows, items, strict=True):
            if value is not None:
                row[name] = value
    return rows


def node_batches(tree: TreeQueries, size: int = 0) -> Iterator[Int64s]:
    """In preorder. An empty tree gives one that is empty."""
    count, size = len(tree), size or _BATCH
    for start in range(0, max(count, 1), size):
        report("Writing", start, count)
        yield state_of(tree).shape.read_ids(start, min(size, count - start))


class NestedBatch:
    """The nodes that open or close in a stretch of the parentheses, in preorder, and how they nest.

    Those that opened earlier come first. Only their closings are used, and so what they follow
    is left untold.
    """

    def __init__(self, tree: TreeQueries, start: int, stop: int) -> None:
        self._tree, shape = tree, state_of(tree).shape
        around = shape.read_bits(max(start - 1, 0), min(stop + 1, len(shape))).unpack().view(bool)
        around = np.concatenate(
            [[True][start > 0 :], around, [False][stop < len(shape) :]],
            dtype=bool,
            casting="unsafe",
        )
        self._opens = opens = around[1:-1]
        depth = shape.query(codes.EXCESS, start - 1) if start else 0
        steps = np.cumsum(2 * opens.view(np.int8) - 1, dtype=np.int32)
        self._earlier = earlier = -int(steps.min(initial=0))
        self._later = earlier + int(steps[-1])
        first = (start + depth) // 2
        self.nodes = nodes = shape.read_ids(first, int(np.count_nonzero(opens)))
        above, last_leaf = np.ones(earlier, bool), start > 0 and around[0] and not opens[0]
        if earlier:
            before = tree.at_preorder(first - 1)
            innermost = shape.query(codes.ANCESTOR, before, tree.depth(before) - depth + 1)
            self.nodes = np.append(shape.climb(innermost, earlier)[::-1], nodes)
            above[-1] = not last_leaf
        self.is_inner: Bools = np.append(above, around[2:].compress(opens))
        self.follows_sibling: Bools = np.append(above, ~around[:-2].compress(opens))
        depths = depth + np.append(np.arange(-earlier, 0), steps.compress(opens) - 1)
        self.is_root: Bools = depths == 0

    def column(self, name: str) -> ArrowArray:
        return column_array(self._tree, name, self.nodes)

    def _order(self) -> Int64s:
        """For each parenthesis, its index among all the openings followed by all the closings."""
        opens, count = self._opens, len(self.nodes)
        whole = np.concatenate([np.ones(self._earlier, bool), opens, np.zeros(self._later, bool)])
        order = np.empty(len(opens), np.int64)
        order[opens.nonzero()] = np.arange(self._earlier, count)
        order[(~opens).nonzero()] = (
            count + postorder_of_parens(Bits.pack(whole))[: count - self._later]
        )
        return order

    def nest(self, openings: ArrowArray, closings: ArrowArray) -> Array:
        return end_to_end(pa.concat_arrays([openings, closings]).take(self._order()))

    def nest_words(self, words: list[str], openings: Array, closings: Array) -> Array:
        """As `nest`, by the indexes of a few words, none of which has a zero byte."""
        padded = np.array([word.encode() for word in words])
        text = padded.take(np.append(openings, closings).take(self._order())).view(np.uint8)
        return text.compress(text > 0)


def nested_batches(tree: TreeQueries) -> Iterator[NestedBatch]:
    for start in range(0, length := 2 * len(tree), _BATCH):
        report("Writing", start, length)
        yield NestedBatch(tree, start, min(start + _BATCH, length))
