"""The queries on the whole shape, and those that give a list of nodes."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dyntree._base.arrays import FEW, Int, Int64s, Ints, flatten, integers
from dyntree._base.bits import depths_of_parens
from dyntree._base.top import TOP, Top
from dyntree._binding import codes
from dyntree._binding.parent_arrays import postorder_of_parens
from dyntree._binding.view import View
from dyntree._errors import ArgumentError, ChangedWhileIteratingError
from dyntree._structure.handle import locked
from dyntree._tree.navigation import Navigation

_ITERATION_BATCH = 4096


def node_set(shape: View, nodes: Ints) -> Int64s:
    """The ids of a set, or of anything that `integers` takes. All must be alive."""
    ids = flatten(integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes))
    shape.require_nodes(ids)
    return ids


class ShapeQueries(Navigation):
    def _list(self, kind: int, first: int | None, second: int = 0) -> Int64s:
        state = self._read()
        if state.may_owe:
            with state.lock:
                state.settle()
        return state.shape.list_nodes(kind, first, second)

    def __iter__(self) -> Iterator[int]:
        """Returns an iterator over the ids, in preorder.

        Takes constant time for each node. Raises RuntimeError if the shape is edited meanwhile.
        """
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
        """The first root, or None if the tree is empty. Takes O(log n) time."""
        return int(self.at_preorder(0)) if len(self) else None

    @property
    def roots(self) -> Int64s:
        """An array of all the roots, in order. Takes O(log n) time for each."""
        return self._read().shape.list_nodes(codes.CHILDREN, None)

    @property
    def nbytes(self) -> int:
        """The bytes of memory held for the shape and the ids, without the columns. Takes
        constant time.
        """
        return self._read().shape.nbytes

    def to_parens(self) -> str:
        """Returns the shape as text, with a pair of parentheses around each subtree.

        Takes linear time. Refuses nothing.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.to_parens()
            '((()())())'
        """
        return self._read().shape.all_bits().to_text(")(")

    @locked
    def check(self) -> None:
        """Verifies the shape, the ids, the columns and the indexes, and returns None.

        Takes linear time. Raises CorruptionError, which names the fault.
        """
        self._state.check()

    def children(self, v: Int | Top) -> Int64s:
        """Returns an array of the children of one node, in order, or of the roots for `TOP`.

        Takes O(log n) time for each child. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.children(0)
            array([1, 4])
        """
        return self._list(codes.CHILDREN, self._state.shape.one_id_or_top(v))

    def ancestors(self, v: Int) -> Int64s:
        """Returns an array of the nodes above one node, from its parent up to its root.

        Takes O(log n) time for each. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.ancestors(3)
            array([1, 0])
        """
        return self._list(codes.ANCESTORS, self._state.shape.one_id(v))

    @locked
    def subtree(self, v: Int | Top = TOP, order: str = "pre") -> Int64s:
        """Returns an array of the nodes at or below one node, or by default of all nodes.

        `order` is "pre" (parents first), "post" (children first) or "level" (by depth). Takes time
        in proportion to the answer. Raises NodeNotFoundError for an unknown id, and ValueError for
        another order.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.subtree(order="level")
            array([0, 1, 4, 2, 3])
        """
        if order not in ("pre", "post", "level"):
            raise ArgumentError(f"order must be 'pre', 'post' or 'level', not {order!r}")
        shape = self._state.shape
        ids = shape.list_nodes(codes.SUBTREE, top := shape.one_id_or_top(v))
        if order == "pre":
            return ids
        start = 0 if top is None else shape.query(codes.POSITION, top)
        parens = shape.read_bits(start, start + 2 * len(ids))
        if order == "post":
            return ids[postorder_of_parens(parens)]
        return ids[depths_of_parens(parens).argsort(kind="stable")]

    @locked
    def leaves(self, v: Int | Top = TOP) -> Int64s:
        """Returns an array of the leaves at or below one node, in order, or by default of all.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.LEAVES, self._state.shape.one_id_or_top(v))

    def path(self, u: Int, v: Int) -> Int64s:
        """Returns an array of the nodes on the way from `u` to `v`, with both ends.

        It is empty if they lie under different roots. Takes O(log n) time for each node on the way.
        Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.PATH, self._state.shape.one_id(u), self._state.shape.one_id(v))

    @locked
    def lca_of(self, nodes: Ints) -> int | None:
        """Returns the deepest node that is at or above all of the nodes.

        It is None if they lie under different roots, or if there are none. Takes O(log n) time for
        each. Raises NodeNotFoundError for an unknown id and for -1, and ValueError for an array
        of several dimensions.
        """
        few: list[Any] = (
            list(nodes) if isinstance(nodes, list | tuple | set) and len(nodes) <= FEW else []
        )
        if set(map(type, few)) == {int}:
            ordered: list[int] = sorted(few, key=self.preorder)
            return self.lca(ordered[0], ordered[-1])
        given = integers(list(nodes) if isinstance(nodes, set | frozenset) else nodes)
        if np.ndim(given) > 1:
            raise ArgumentError(
                f"lca_of gives one answer, and the nodes are in {np.ndim(given)} dimensions; call "
                "it for each row, or give nodes.ravel() for the ancestor of them all"
            )
        ids = node_set(self._state.shape, given)
        if not len(ids):
            return None
        ranks = self.preorder(ids)
        top: int | None = self.lca(ids[np.argmin(ranks)], ids[np.argmax(ranks)])
        return top
