"""The queries that need only the shape."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dyntree._arrays import Int64s, Ints, flatten, integers
from dyntree._bits import Bits, depths_of_parens, inner_of_parens, postorder_of_parens
from dyntree._core import lib
from dyntree._errors import ArgumentError, ChangedWhileIteratingError
from dyntree._tree.handle import Handle, locked
from dyntree._view import View

_ITERATION_BATCH = 4096


class Stretch(NamedTuple):
    """A subtree, or the whole forest."""

    shape: View
    position: int
    preorder: int
    size: int

    @classmethod
    def of(cls, shape: View, node: object) -> "Stretch":
        if node is None:
            return cls(shape, 0, 0, len(shape) // 2)
        node = shape.one_node(node)
        kinds = lib.DT_POSITION, lib.DT_PREORDER, lib.DT_SUBTREE_SIZE
        return cls(shape, *(shape.query(kind, node) for kind in kinds))

    def parens(self) -> Bits:
        return self.shape.read_bits(self.position, self.position + 2 * self.size)

    def ids(self) -> Int64s:
        return self.shape.read_ids(self.preorder, self.size)


def node_set(shape: View, nodes: Ints) -> Int64s:
    """The ids of a set, or of anything that `integers` takes. All must be alive."""
    ids = flatten(integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes))
    shape.require_nodes(ids)
    return ids


class ShapeQueries(Handle):
    def _ask(self, kind: int, first: Ints, second: Ints = 0) -> Any:
        if self._lease is not None:
            self._lease.allow_reading()
        return self._state.shape.query(kind, first, second)

    def __len__(self) -> int:
        return len(self._read().shape) // 2

    def __contains__(self, v: object) -> bool:
        shape = self._read().shape
        is_id = isinstance(v, int | np.integer) and not isinstance(v, bool)
        return is_id and bool(shape.query(lib.DT_CONTAINS, v))

    def __iter__(self) -> Iterator[int]:
        """In preorder. An edit of the shape meanwhile is a RuntimeError."""
        return self._iterate(self._read().shape.changes)

    def _iterate(self, changes: int) -> Iterator[int]:
        done, batch = 0, list[int]()
        while True:
            shape = self._read().shape
            with shape.lock:
                if shape.changes != changes:
                    raise ChangedWhileIteratingError(
                        "the tree was edited during iteration; loop over tree.subtree() instead"
                    )
                if not batch:
                    count = min(_ITERATION_BATCH, len(shape) // 2 - done)
                    batch = shape.read_ids(done, count)[::-1].tolist()
                    done += count
            if not batch:
                return
            yield batch.pop()

    @property
    @locked
    def root(self) -> int | None:
        """The first root, or None if the tree is empty."""
        return int(self.at_preorder(0)) if len(self) else None

    @property
    def roots(self) -> Int64s:
        """All the roots, in order."""
        return self._read().shape.children(None)

    @property
    def nbytes(self) -> int:
        """All the memory held for shape and ids. Columns are not counted."""
        return self._read().shape.nbytes

    def to_parens(self) -> str:
        """The shape as balanced parentheses."""
        return self._read().shape.all_bits().to_text(")(")

    @locked
    def check(self) -> None:
        """Verifies shape, ids, columns and indexes in linear time, or raises CorruptionError."""
        self._state.check()

    def parent(self, v: Ints) -> Any:
        """None for a root."""
        return self._ask(lib.DT_PARENT, v)

    def first_child(self, v: Ints) -> Any:
        """None for a leaf."""
        return self._ask(lib.DT_FIRST_CHILD, v)

    def last_child(self, v: Ints) -> Any:
        """None for a leaf."""
        return self._ask(lib.DT_LAST_CHILD, v)

    def next_sibling(self, v: Ints) -> Any:
        """Roots are each other's siblings."""
        return self._ask(lib.DT_NEXT_SIBLING, v)

    def prev_sibling(self, v: Ints) -> Any:
        """Roots are each other's siblings."""
        return self._ask(lib.DT_PREV_SIBLING, v)

    def child(self, v: Ints, i: Ints) -> Any:
        """The child with i siblings before it."""
        return self._ask(lib.DT_CHILD, v, i)

    def ancestor(self, v: Ints, k: Ints) -> Any:
        """The node k levels up."""
        return self._ask(lib.DT_ANCESTOR, v, k)

    def lca(self, u: Ints, v: Ints) -> Any:
        """The lowest common ancestor; none across roots."""
        return self._ask(lib.DT_LCA, u, v)

    def leftmost_leaf(self, v: Ints) -> Any:
        """The first leaf at or below v."""
        return self._ask(lib.DT_LEFTMOST_LEAF, v)

    def rightmost_leaf(self, v: Ints) -> Any:
        """The last leaf at or below v."""
        return self._ask(lib.DT_RIGHTMOST_LEAF, v)

    def deepest(self, v: Ints) -> Any:
        """The first of the deepest nodes at or below v."""
        return self._ask(lib.DT_DEEPEST, v)

    def level_next(self, v: Ints) -> Any:
        """The next node in preorder at the same depth."""
        return self._ask(lib.DT_LEVEL_NEXT, v)

    def level_prev(self, v: Ints) -> Any:
        """The previous node in preorder at the same depth."""
        return self._ask(lib.DT_LEVEL_PREV, v)

    def depth(self, v: Ints) -> Any:
        """0 for a root."""
        return self._ask(lib.DT_DEPTH, v)

    def height(self, v: Ints) -> Any:
        """The edges on the longest way down."""
        return self._ask(lib.DT_HEIGHT, v)

    def degree(self, v: Ints) -> Any:
        """The number of children."""
        return self._ask(lib.DT_DEGREE, v)

    def child_rank(self, v: Ints) -> Any:
        """The siblings before v."""
        return self._ask(lib.DT_CHILD_RANK, v)

    def subtree_size(self, v: Ints) -> Any:
        """The nodes at or below v."""
        return self._ask(lib.DT_SUBTREE_SIZE, v)

    def leaf_count(self, v: Ints) -> Any:
        """The leaves at or below v."""
        return self._ask(lib.DT_LEAF_COUNT, v)

    def is_leaf(self, v: Ints) -> Any:
        """Whether v has no children."""
        return self._ask(lib.DT_IS_LEAF, v)

    def is_ancestor(self, a: Ints, v: Ints) -> Any:
        """Whether a is v or above it."""
        return self._ask(lib.DT_IS_ANCESTOR, a, v)

    def preorder(self, v: Ints) -> Any:
        """The nodes before v in preorder."""
        return self._ask(lib.DT_PREORDER, v)

    def postorder(self, v: Ints) -> Any:
        """The nodes before v in postorder."""
        return self._ask(lib.DT_POSTORDER, v)

    def leaf_rank(self, v: Ints) -> Any:
        """The leaves before v in preorder."""
        return self._ask(lib.DT_LEAF_RANK, v)

    def at_preorder(self, k: Ints) -> Any:
        """The inverse of `preorder`; IndexError out of range."""
        return self._ask(lib.DT_AT_PREORDER, k)

    def at_postorder(self, k: Ints) -> Any:
        """The inverse of `postorder`; IndexError out of range."""
        return self._ask(lib.DT_AT_POSTORDER, k)

    def at_leaf(self, k: Ints) -> Any:
        """The leaf with k leaves before it; IndexError out of range."""
        return self._ask(lib.DT_AT_LEAF, k)

    @locked
    def children(self, v: int | None) -> Int64s:
        """In order; the roots for None."""
        shape = self._state.shape
        return shape.children(None if v is None else shape.one_node(v))

    @locked
    def ancestors(self, v: int) -> Int64s:
        """From the parent up to the root."""
        node = self._state.shape.one_node(v)
        return self._state.shape.climb(node, self.depth(node) + 1)[1:]

    @locked
    def subtree(self, v: int | None = None, order: str = "pre") -> Int64s:
        """The nodes at or below v, or all of them, in "pre", "post" or "level" order."""
        if order not in ("pre", "post", "level"):
            raise ArgumentError(f"order must be 'pre', 'post' or 'level', not {order!r}")
        stretch = Stretch.of(self._state.shape, v)
        if order == "pre":
            return stretch.ids()
        if order == "post":
            return stretch.ids()[postorder_of_parens(stretch.parens())]
        return stretch.ids()[np.argsort(depths_of_parens(stretch.parens()), kind="stable")]

    @locked
    def leaves(self, v: int | None = None) -> Int64s:
        """The leaves at or below v, or all of them, in order."""
        stretch = Stretch.of(self._state.shape, v)
        return stretch.ids().compress(~inner_of_parens(stretch.parens()))

    @locked
    def path(self, u: int, v: int) -> Int64s:
        """From u to v, both included; empty across roots."""
        shape = self._state.shape
        u, v = shape.one_node(u), shape.one_node(v)
        top = self.lca(u, v)
        if top is None:
            return np.zeros(0, np.int64)
        up = shape.climb(u, self.depth(u) - self.depth(top) + 1)
        return np.concatenate([up, shape.climb(v, self.depth(v) - self.depth(top))[::-1]])

    @locked
    def lca_of(self, nodes: Ints) -> int | None:
        """The lowest ancestor common to all the nodes; None across roots, or for no nodes."""
        ids = node_set(self._state.shape, nodes)
        if not len(ids):
            return None
        ranks = self.preorder(ids)
        top: int | None = self.lca(ids[np.argmin(ranks)], ids[np.argmax(ranks)])
        return top
