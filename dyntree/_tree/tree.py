"""The public classes of trees. A method holds its signature and docstring, and little else.

`@direct` lets C answer a call with plain scalars. The body does the rest, and explains all errors.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import Array, Bools, Int, Int64s, Ints, Value, clamp, integer, integers
from dyntree._base.bits import parse_bits
from dyntree._base.lists import Lists
from dyntree._base.top import TOP, Top, node_or_top
from dyntree._base.wording import counted
from dyntree._binding import codes
from dyntree._binding.direct import direct, locked
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._binding.view import View
from dyntree._columns.edge_marks import EdgeMark
from dyntree._columns.exports import Uniqueness
from dyntree._columns.ordering import counts_of_values
from dyntree._columns.store import BATCH
from dyntree._columns.unset import NO_DEFAULT
from dyntree._errors import ArgumentError, ArgumentTypeError, ChangedWhileIteratingError
from dyntree._merge import merging, updating
from dyntree._merge.diff import Diff, changes_in, compare, matching_of
from dyntree._merge.sides import AliasRows
from dyntree._structure import altering, node_sets, pickling
from dyntree._structure.column import Column, Columns, add_column
from dyntree._structure.conditions import find
from dyntree._structure.frozen import Frozen, Likeness, frozen_layer
from dyntree._structure.handle import SNAPSHOT_REFUSAL, refusing_edits
from dyntree._structure.lookup import lookup, require_policy
from dyntree._structure.planners import for_new_row, lookup_plan, planner
from dyntree._structure.state import EditableState, Layout, State, holding
from dyntree._structure.storable import ColumnGroup, Facts, Storable
from dyntree._structure.stored_paths import mend_outdated_paths
from dyntree._structure.text_search import search
from dyntree._tree import (
    adding,
    building,
    edits,
    joining,
    lineages,
    listing,
    phylogeny,
    relatives,
    summing,
    totals,
    where_queries,
)
from dyntree._tree.edits import sort_children
from dyntree._tree.keyed import KeyedView
from dyntree._tree.listing import NO_VALUE, NOT_SO, ZERO, Page, condition_pairs

TREE: Layout[State[View]] = Layout("tree", (True,), itemgetter(0), mend_outdated_paths)

Mapped = Mapping[str, Any] | None

_ITERATION_BATCH = 4096
_SHOWN_PARENS = 40
MOST_ROWS_DRAWN = 2000
_ONLY_TREES = "only trees, such as dyntree.read gives, can be compared"


class TreeQueries(Storable[State[View]]):
    _layout = TREE
    _core: View

    @direct(codes.CALL_LENGTH, 2)
    def __len__(self) -> int:
        """Returns the number of nodes. Takes constant time. Refuses nothing."""
        return self._state.node_count

    @direct(codes.CALL_QUERY, codes.CONTAINS)
    def __contains__(self, v: object) -> bool:
        """Returns whether `v` is the id of a node. It is false for None.

        Takes O(log n) time. Raises TypeError for anything else than one integer, such as a name.
        """
        return v is not None and bool(self._core.query(codes.CONTAINS, self._core.one_id(v)))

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
        return self.children(TOP)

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

    @overload
    def parent(self, v: Int) -> int | None: ...
    @overload
    def parent(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.PARENT)
    def parent(self, v: Ints) -> Any:
        """Returns the node directly above `v`, or None for a root.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.parent(3)
            1
            >>> t.parent([0, 3, 4])
            array([-1,  1,  0])
        """
        return self._core.query(codes.PARENT, v)

    @overload
    def first_child(self, v: Int) -> int | None: ...
    @overload
    def first_child(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.FIRST_CHILD)
    def first_child(self, v: Ints) -> Any:
        """Returns the first child of `v`, or None for a leaf.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.FIRST_CHILD, v)

    @overload
    def last_child(self, v: Int) -> int | None: ...
    @overload
    def last_child(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LAST_CHILD)
    def last_child(self, v: Ints) -> Any:
        """Returns the last child of `v`, or None for a leaf.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.LAST_CHILD, v)

    @overload
    def next_sibling(self, v: Int) -> int | None: ...
    @overload
    def next_sibling(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.NEXT_SIBLING)
    def next_sibling(self, v: Ints) -> Any:
        """Returns the next child of the parent of `v`, or None if `v` is the last.

        Roots are each other's siblings. Takes O(log n) time. Raises NodeNotFoundError for an
        unknown id.
        """
        return self._core.query(codes.NEXT_SIBLING, v)

    @overload
    def prev_sibling(self, v: Int) -> int | None: ...
    @overload
    def prev_sibling(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.PREV_SIBLING)
    def prev_sibling(self, v: Ints) -> Any:
        """Returns the previous child of the parent of `v`, or None if `v` is the first.

        Roots are each other's siblings. Takes O(log n) time. Raises NodeNotFoundError for an
        unknown id.
        """
        return self._core.query(codes.PREV_SIBLING, v)

    @overload
    def child(self, v: Int, i: Int) -> int | None: ...
    @overload
    def child(self, v: Ints, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.CHILD)
    def child(self, v: Ints, i: Ints) -> Any:
        """Returns the child of `v` that has `i` siblings before it, or None if there is none.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.CHILD, v, i)

    @overload
    def ancestor(self, v: Int, k: Int) -> int | None: ...
    @overload
    def ancestor(self, v: Ints, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.ANCESTOR)
    def ancestor(self, v: Ints, k: Ints) -> Any:
        """Returns the node `k` levels above `v`, or None if there is none.

        Zero levels up is `v` itself. Takes O(log n) time. Raises NodeNotFoundError for an unknown
        id.
        """
        return self._core.query(codes.ANCESTOR, v, k)

    @overload
    def lca(self, u: Int, v: Int) -> int | None: ...
    @overload
    def lca(self, u: Ints, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LCA)
    def lca(self, u: Ints, v: Ints) -> Any:
        """Returns the lowest common ancestor: the deepest node that is at or above both.

        It is None if they lie under different roots. Takes O(log n) time. Raises NodeNotFoundError
        for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.lca(2, 3)
            1
            >>> t.lca(2, [1, 4])
            array([1, 0])
        """
        return self._core.query(codes.LCA, u, v)

    @overload
    def leftmost_leaf(self, v: Int) -> int: ...
    @overload
    def leftmost_leaf(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LEFTMOST_LEAF)
    def leftmost_leaf(self, v: Ints) -> Any:
        """Returns the first leaf at or below `v`.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.LEFTMOST_LEAF, v)

    @overload
    def rightmost_leaf(self, v: Int) -> int: ...
    @overload
    def rightmost_leaf(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.RIGHTMOST_LEAF)
    def rightmost_leaf(self, v: Ints) -> Any:
        """Returns the last leaf at or below `v`.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.RIGHTMOST_LEAF, v)

    @overload
    def deepest(self, v: Int) -> int: ...
    @overload
    def deepest(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.DEEPEST)
    def deepest(self, v: Ints) -> Any:
        """Returns the node at or below `v` that is furthest from it.

        Among several, it is the first in preorder. Takes O(log n) time. Raises NodeNotFoundError
        for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.deepest(0)
            2
        """
        return self._core.query(codes.DEEPEST, v)

    @overload
    def level_next(self, v: Int) -> int | None: ...
    @overload
    def level_next(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LEVEL_NEXT)
    def level_next(self, v: Ints) -> Any:
        """Returns the next node in preorder that has the same depth, or None.

        Unlike `next_sibling`, it may have another parent. Takes O(log n) time. Raises
        NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0, 3])
            >>> t.level_next(2), t.next_sibling(2)
            (4, None)
        """
        return self._core.query(codes.LEVEL_NEXT, v)

    @overload
    def level_prev(self, v: Int) -> int | None: ...
    @overload
    def level_prev(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LEVEL_PREV)
    def level_prev(self, v: Ints) -> Any:
        """Returns the previous node in preorder that has the same depth, or None.

        Unlike `prev_sibling`, it may have another parent. Takes O(log n) time. Raises
        NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.LEVEL_PREV, v)

    @overload
    def depth(self, v: Int) -> int: ...
    @overload
    def depth(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.DEPTH)
    def depth(self, v: Ints) -> Any:
        """Returns the number of edges from `v` up to its root, which has depth 0.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.depth([0, 1, 2])
            array([0, 1, 2])
        """
        return self._core.query(codes.DEPTH, v)

    @overload
    def height(self, v: Int) -> int: ...
    @overload
    def height(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.HEIGHT)
    def height(self, v: Ints) -> Any:
        """Returns the number of edges on the longest way down from `v`; 0 for a leaf.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.HEIGHT, v)

    @overload
    def degree(self, v: Int) -> int: ...
    @overload
    def degree(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.DEGREE)
    def degree(self, v: Ints) -> Any:
        """Returns the number of children of `v`.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.DEGREE, v)

    @overload
    def child_rank(self, v: Int) -> int: ...
    @overload
    def child_rank(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.CHILD_RANK)
    def child_rank(self, v: Ints) -> Any:
        """Returns the number of siblings before `v`.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.CHILD_RANK, v)

    @overload
    def subtree_size(self, v: Int) -> int: ...
    @overload
    def subtree_size(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.SUBTREE_SIZE)
    def subtree_size(self, v: Ints) -> Any:
        """Returns the number of nodes at or below `v`.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.subtree_size(1)
            3
        """
        return self._core.query(codes.SUBTREE_SIZE, v)

    @overload
    def leaf_count(self, v: Int) -> int: ...
    @overload
    def leaf_count(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LEAF_COUNT)
    def leaf_count(self, v: Ints) -> Any:
        """Returns the number of leaves at or below `v`.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.LEAF_COUNT, v)

    @overload
    def is_leaf(self, v: Int) -> bool: ...
    @overload
    def is_leaf(self, v: Ints) -> Bools: ...
    @direct(codes.CALL_QUERY, codes.IS_LEAF)
    def is_leaf(self, v: Ints) -> Any:
        """Returns whether `v` has no children.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.IS_LEAF, v)

    @overload
    def is_ancestor(self, a: Int, v: Int) -> bool: ...
    @overload
    def is_ancestor(self, a: Ints, v: Ints) -> Bools: ...
    @direct(codes.CALL_QUERY, codes.IS_ANCESTOR)
    def is_ancestor(self, a: Ints, v: Ints) -> Any:
        """Returns whether `a` is `v` or lies above it.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.IS_ANCESTOR, a, v)

    @overload
    def preorder(self, v: Int) -> int: ...
    @overload
    def preorder(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.PREORDER)
    def preorder(self, v: Ints) -> Any:
        """Returns the number of nodes before `v` in preorder, where parents come first.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.PREORDER, v)

    @overload
    def postorder(self, v: Int) -> int: ...
    @overload
    def postorder(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.POSTORDER)
    def postorder(self, v: Ints) -> Any:
        """Returns the number of nodes before `v` in postorder, where children come first.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.POSTORDER, v)

    @overload
    def leaf_rank(self, v: Int) -> int: ...
    @overload
    def leaf_rank(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.LEAF_RANK)
    def leaf_rank(self, v: Ints) -> Any:
        """Returns the number of leaves before `v` in preorder.

        Takes O(log n) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.query(codes.LEAF_RANK, v)

    @overload
    def at_preorder(self, k: Int) -> int: ...
    @overload
    def at_preorder(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.AT_PREORDER)
    def at_preorder(self, k: Ints) -> Any:
        """Returns the node that has `k` nodes before it in preorder.

        Takes O(log n) time. Raises IndexError if `k` is out of range.
        """
        return self._core.query(codes.AT_PREORDER, k)

    @overload
    def at_postorder(self, k: Int) -> int: ...
    @overload
    def at_postorder(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.AT_POSTORDER)
    def at_postorder(self, k: Ints) -> Any:
        """Returns the node that has `k` nodes before it in postorder.

        Takes O(log n) time. Raises IndexError if `k` is out of range.
        """
        return self._core.query(codes.AT_POSTORDER, k)

    @overload
    def at_leaf(self, k: Int) -> int: ...
    @overload
    def at_leaf(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.AT_LEAF)
    def at_leaf(self, k: Ints) -> Any:
        """Returns the leaf that has `k` leaves before it.

        Takes O(log n) time. Raises IndexError if `k` is out of range.
        """
        return self._core.query(codes.AT_LEAF, k)

    @overload
    def children(
        self,
        v: Int | Top,
        *,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        offset: int = 0,
    ) -> Int64s: ...
    @overload
    def children(
        self,
        v: Ints,
        *,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        offset: int = 0,
    ) -> Lists: ...
    @direct(codes.CALL_LIST, codes.CHILDREN, "t")
    def children(
        self,
        v: Ints | Top,
        *,
        order_by: str | None = None,
        descending: bool = False,
        limit: int | None = None,
        offset: int = 0,
    ) -> Any:
        """Returns an array of the children of a node, in order, or of the roots for `TOP`.

        The options order and page them as in `find`. For an array of nodes it returns `Lists`, in
        which -1 has no children. Takes O(log n) time for each child that it returns, or with
        `order_by` for each that there is. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0, 0], {"name": ["top", "c", "a", "b"]})
            >>> t.children(0, order_by="name", limit=2)
            array([2, 3])
        """
        return listing.children(self._state, v, Page.of(order_by, descending, limit, offset))

    @direct(codes.CALL_LIST, codes.ANCESTORS, "n")
    def ancestors(self, v: Int) -> Int64s:
        """Returns an array of the nodes above one node, from its parent up to its root.

        Takes O(log n) time for each. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.ancestors(3)
            array([1, 0])
        """
        return self._core.list_nodes(codes.ANCESTORS, self._core.one_id(v))

    @direct(codes.CALL_LIST, codes.SUBTREE, "T")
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
        return node_sets.subtree(self._core, v, order)

    @locked
    def leaves(self, v: Int | Top = TOP) -> Int64s:
        """Returns an array of the leaves at or below one node, in order, or by default of all.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id.
        """
        return self._core.list_nodes(codes.LEAVES, self._core.one_id_or_top(v))

    @direct(codes.CALL_LIST, codes.PATH, "nn")
    def path(self, u: Int, v: Int) -> Int64s:
        """Returns an array of the nodes on the way from `u` to `v`, with both ends.

        It is empty if they lie under different roots. Takes O(log n) time for each node on the way.
        Raises NodeNotFoundError for an unknown id.
        """
        return self._core.list_nodes(codes.PATH, self._core.one_id(u), self._core.one_id(v))

    @locked
    def lca_of(self, nodes: Ints, groups: Any = None, *, missing: str = "raise") -> Any:
        """Returns the deepest node that is at or above all of the nodes.

        It is None if they lie under different roots, or if there are none. An array of two
        dimensions gives an array with an answer for each row. `groups` has a label for each node,
        and gives two arrays: the labels in order, and the answer for each.

        Takes O(log n) time for each node. Raises NodeNotFoundError for an unknown id, and for -1
        unless missing="ignore", which leaves it out.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.lca_of([2, 3, 3, 4], groups=["x", "x", "y", "y"])
            (array(['x', 'y'], dtype=object), array([1, 0]))
        """
        return relatives.lca_of(self._core, nodes, groups, missing)

    @locked
    def nearest(self, v: Int, k: Int, weight: str | None = None) -> Int64s:
        """Returns an array of the `k` other leaves that are nearest to a node, nearest first.

        They are measured as by `distance`, and ties are in preorder. There are fewer if its root
        has no more. Takes time in proportion to the least subtree that has all within that reach.
        Raises the errors of `distance`.

        Examples:
            >>> t = dyntree.read("examples/primates.nwk")
            >>> t.columns["name"][t.nearest(t.lookup("Bonobo"), 2, "length")].tolist()
            ['Chimp', 'Human']
        """
        return relatives.nearest(self._state, v, k, weight)

    @locked
    def row(self, v: Int) -> dict[str, Any]:
        """Returns a dictionary of the values that are set for one node.

        Takes O(log n) time for each column. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> dyntree.Tree.from_parents([-1], {"name": ["top"], "size": [None]}).row(0)
            {'name': 'top'}
        """
        node, columns = self._core.one_node(v), self._state.table.schema.columns
        stores = ((name, one.values.store) for name, one in columns.items())
        return {name: one.read_one(node) for name, one in stores if one.is_set(node)}

    @locked
    def aliases(self, v: Int, column: str = "name") -> list[Any]:
        """Returns a list of one node's aliases in a column, in the order they were added.

        Takes O(log n) time for each. Raises NodeNotFoundError for an unknown id, and KeyError for
        an unknown column.
        """
        fields, node = self._state.table.column(column), self._core.one_node(v)
        return AliasRows.of(fields, np.array([node])).keys.to_list()

    @locked
    def path_of(self, nodes: Ints, separator: str = "/", *, column: str = "name") -> Any:
        """Returns the names from the root down to a node, joined, or an array of such texts.

        `column` may give other parts than the names, such as slugs. A node with no value there
        gives an empty part, and -1 gives None. Takes time in proportion to the answer. Raises
        NodeNotFoundError for an unknown id, and KeyError for an unknown column.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.path_of(t.lookup("Pongo abelii"))
            'Hominidae/Pongo/Pongo abelii'
        """
        return lineages.path_of(self._state, nodes, separator, column)

    @locked
    def lineage(self, nodes: Ints, ranks: Iterable[Value], column: str = "name") -> Any:
        """Returns a pyarrow Table with a row for each node, and a column for each rank.

        A cell has the value in `column` of the nearest node at or above that one whose `rank` is
        that rank. It is null where there is none, and for -1.

        Takes time in proportion to the nodes and their ancestors. Raises NodeNotFoundError for an
        unknown id, and KeyError if there is no such column, or none called `rank`.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0], {"name": ["Homo", "Homo sapiens"]})
            >>> t.add_column("rank", "category")[[0, 1]] = ["genus", "species"]
            >>> t.lineage([1, 0], ["genus", "species"]).to_pydict()
            {'genus': ['Homo', 'Homo'], 'species': ['Homo sapiens', None]}
        """
        return lineages.lineage(self._state, nodes, ranks, column)

    def summarize(
        self,
        rows: Any,
        on: str,
        column: str | None = None,
        *,
        missing: str = "raise",
        **conditions: Any,
    ) -> Any:
        """Returns a pyarrow Table of a table's sums, by the nearest match at or above each row.

        `rows`, `on`, `column` and the options of files are as in `Tree.join`, but the tree is not
        changed. The answer has a row for each match that has rows, in preorder: its key and name,
        and the sum of each column of numbers or booleans. If there is no such column, the `rows`
        are counted. Rows under no match are added up in a last row, whose key is null. With
        missing="ignore", so are those whose key no node has.

        Takes time in proportion to the table. Raises NodeNotFoundError for an unknown key,
        OverflowError if an exact sum passes 64 bits, and ValueError for numbers held as text.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> counts = {"name": ["Pan paniscus", "Homo", "Pan", "Pongo"], "reads": [1, 2, 4, 8]}
            >>> t.summarize(counts, "name", name=dyntree.where.one_of(["Homo", "Pan"])).to_pydict()
            {'name': ['Homo', 'Pan', None], 'reads': [2, 5, 8]}
        """
        state = self._read()
        of_file = conditions.keys() & summing.TABLE_OPTIONS - state.table.schema.columns.keys()
        options = {name: conditions.pop(name) for name in of_file}
        table = joining.read_rows(rows, on, missing, {}, options)
        with holding(state):
            return summing.summarize(state, table, on, column, missing, conditions.items())

    def _frozen(self) -> "Snapshot":
        """Returns a snapshot of this moment, which is kept until the next edit."""
        raise NotImplementedError

    def by(self, column: str | None = None, missing: str = "raise") -> KeyedView:
        """Returns a view with the tree's queries, in which nodes are given and returned as keys.

        The keys are the values and aliases in `column`, which by default is the key column. They
        may come in lists, or in the arrays of NumPy, pandas, polars or Arrow. Arrays come back as
        Arrow's, with null for no answer, for a node that has no key, and for a key that is null.
        With missing="ignore", an unknown key counts as null. The view's `columns` are read by keys
        too.

        It shows the tree as it is now, outlives its transaction, and may be used from any thread.

        Takes the time of a snapshot, but constant time until the next edit. Raises KeyError for an
        unknown column, and ValueError if none is given and the tree has no key column.

        Examples:
            >>> apes = dyntree.read("examples/apes.nwk").by("name")
            >>> apes.lca("Homo sapiens", "Pan")
            'Hominini'
            >>> apes.parent(["Pan", "Hominidae"]).to_pylist()
            ['Hominini', None]
        """
        self._read()
        return self._frozen()._view_by(column, missing)

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        """Returns a stream of the table of `to_arrow`, for libraries such as DuckDB and polars.

        Three columns follow: `preorder`, `subtree_size` and `depth`. It shows the tree as it is
        now, is made as it is read, and may be read from any thread. Takes the time of `by`.
        Refuses nothing.
        """
        from dyntree._formats.tree import interop

        return interop.arrow_stream(self._frozen(), requested_schema)

    @property
    def columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, in the order they were added. Takes constant
        time.
        """
        return Columns(self, "columns", self._read())

    @property
    def key_column(self) -> str | None:
        """The name of the column that identifies nodes outside the tree, or None.

        It is unique, and tables and the command line name a node by it. Takes constant time.
        Assigning it checks and indexes the column in linear time. Raises KeyError for an unknown
        column, and InvalidEditError for one that repeats a value.
        """
        return self._read().table.schema.key_column

    @key_column.setter
    def key_column(self, name: str | None) -> None:
        state = self._edit()
        with state.lock:
            altering.choose_key_column(state, name)

    @overload
    def lookup(
        self,
        key: Value,
        column: str = "name",
        *,
        missing: Literal["raise"] = "raise",
        ambiguous: Literal["raise"] = "raise",
    ) -> int: ...
    @overload
    def lookup(
        self, key: Value, column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
    ) -> int | None: ...
    @overload
    def lookup(
        self, key: Any, column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
    ) -> Int64s: ...
    @direct(codes.CALL_LOOKUP, 0, "v+", planner(lookup_plan))
    def lookup(
        self, key: Any, column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
    ) -> Any:
        """Returns the one node that has the key as its value, or else as an alias.

        Several keys, in an array or any other iterable, give an array of nodes. Takes O(log n) time
        for each key. If the column has no stored index, the first call builds one in linear time.

        Raises AmbiguousKeyError if several nodes have the key, and NodeNotFoundError if none has.
        With ambiguous="ignore" or missing="ignore", such a key gives None, or -1 in an array.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.lookup("Homo")
            3
            >>> t.lookup(["Pan", "Canis"], missing="ignore")
            array([ 6, -1])
        """
        return lookup(self._state, key, column, missing, ambiguous)

    def _argument(self, name: str, given: Any, default: Any, keywords: dict[str, Any]) -> Any:
        """Takes a keyword for the optional argument of that name, unless a column has the name."""
        if name not in keywords or name in self._state.table.schema.columns:
            return given
        if given is not default:
            raise ArgumentTypeError(f"{name} was given both by position and as a keyword")
        return keywords.pop(name)

    @locked
    def find(
        self,
        within: Int | Top = TOP,
        mapping: Mapped = None,
        /,
        *,
        order_by: str | None = NO_VALUE,
        descending: bool = NOT_SO,
        limit: int | None = NO_VALUE,
        offset: int = ZERO,
        **where: Any,
    ) -> Int64s:
        """Returns an array of the nodes that meet all conditions, in preorder.

        It looks at or below the node `within`, or everywhere. A condition names a column, and gives
        a value, a comparison from `dyntree.where`, or None for no value. Conditions may also be in
        `mapping`, which is for columns whose names are no keywords, or are those of options.

        With `order_by`, the nodes are sorted by that column. Unset values come last, and ties are
        in preorder. `offset` skips so many nodes, and `limit` keeps so many of the rest.

        Takes time in proportion to the matches, or with a limit to `offset + limit`. Without a
        stored index, the first call with these conditions and this order reads the subtree.

        Raises NodeNotFoundError for an unknown id, KeyError for an unknown column, and ValueError
        for an option that is also a column, unless a mapping is given, even an empty one.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.find(kind="c")
            array([2, 3])
            >>> t.find(1, kind="c")
            array([2])
            >>> t.find(kind=dyntree.where.ne("a"), order_by="kind", descending=True, limit=2)
            array([2, 3])
        """
        if isinstance(within, Mapping):
            raise ArgumentTypeError("a node comes before the conditions, as in find(TOP, {...})")
        top = self._core.one_id_or_top(self._argument("within", within, TOP, where))
        pairs = condition_pairs(mapping, where)
        if order_by is NO_VALUE and limit is NO_VALUE and descending is NOT_SO and offset is ZERO:
            return find(self._state, top, pairs)
        options = listing.given_options(
            self._state,
            mapping,
            order_by=order_by,
            descending=descending,
            limit=limit,
            offset=offset,
        )
        return listing.find_page(self._state, top, pairs, Page.of(**options))

    @locked
    def value_counts(self, within: Int | Top, column: str) -> dict[Any, int]:
        """Returns a dictionary of how many nodes at or below one have each value, commonest first.

        Unset values are left out, and JSON values are given as text. Takes time in proportion to
        the subtree. Raises NodeNotFoundError for an unknown id, and KeyError for an unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.value_counts(dyntree.TOP, "kind")
            {'c': 2, 'a': 1, 'b': 1}
        """
        store = self._state.store(column)
        clade = node_sets.SubtreeRange.of(self._core, node_or_top(within))
        return counts_of_values(store.kind, map(store.read, clade.id_batches(BATCH)))

    @locked
    def search(
        self, text: str, column: str = "name", *, within: Int | Top = TOP, aliases: bool = False
    ) -> Int64s:
        """Returns an array of the nodes whose value contains the text, in preorder.

        Letter case does not matter. It looks at or below the node `within`, or everywhere. With
        `aliases`, a node is also found by any of those.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and TypeError for one that does not hold text.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.columns["name"][t.search("PONGO ")].tolist()
            ['Pongo pygmaeus', 'Pongo abelii']
        """
        return search(self._state, text, column, within, aliases)

    @overload
    def count(
        self, within: Int | Top = TOP, mapping: Mapped = None, /, **conditions: Any
    ) -> int: ...
    @overload
    def count(self, within: Ints, mapping: Mapped = None, /, **conditions: Any) -> Int64s: ...
    @direct(codes.CALL_SUMMARY, 0, "T+", where_queries.planner_of(codes.MATCH_COUNT))
    def count(self, within: Ints | Top = TOP, mapping: Mapped = None, /, **conditions: Any) -> Any:
        """Returns how many nodes `find` would give. `within` may be an array.

        Takes O(log n) time, once the same conditions have been asked about; the first time, it
        reads the subtree. Raises NodeNotFoundError for an unknown id, and KeyError for an unknown
        column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.count(kind="c"), t.count([0, 1], kind="c")
            (2, array([2, 1]))
        """
        top = node_or_top(self._argument("within", within, TOP, conditions))
        return where_queries.count(self._state, top, condition_pairs(mapping, conditions))

    @overload
    def ancestor_where(
        self, v: Int, mapping: Mapped = None, /, **conditions: Any
    ) -> int | None: ...
    @overload
    def ancestor_where(self, v: Ints, mapping: Mapped = None, /, **conditions: Any) -> Int64s: ...
    @direct(codes.CALL_SUMMARY, 0, "n+", where_queries.planner_of(codes.MATCHING_ANCESTOR))
    def ancestor_where(self, v: Ints, mapping: Mapped = None, /, **conditions: Any) -> Any:
        """Returns the nearest node at or above `v` that meets conditions as in `find`, or None.

        Takes O(log n) time, once the same conditions have been asked about; the first time, it
        may read all the ancestors. Raises NodeNotFoundError for an unknown id, and KeyError for an
        unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1], {"rank": ["family", "genus", "species"]})
            >>> t.ancestor_where(2, rank="family")
            0
        """
        return where_queries.ancestor_where(self._state, v, condition_pairs(mapping, conditions))

    @overload
    def child_where(
        self, v: Int | Top, mapping: Mapped = None, /, **conditions: Any
    ) -> int | None: ...
    @overload
    def child_where(
        self, v: Ints | Top, mapping: Mapped = None, /, **conditions: Any
    ) -> Int64s: ...
    @direct(codes.CALL_SUMMARY, 0, "t+", where_queries.planner_of(codes.MATCHING_CHILD))
    def child_where(self, v: Ints | Top, mapping: Mapped = None, /, **conditions: Any) -> Any:
        """Returns the first child of `v` that meets conditions as in `find`, or None.

        For `TOP` it tries the roots. Takes time in proportion to the children, or with a stored
        index to the matches if those are fewer. With a column that is unique among siblings, that
        is O(log n). Raises NodeNotFoundError for an unknown id, and KeyError for an unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.child_where(0, kind="c")
            3
        """
        return where_queries.child_where(self._state, v, condition_pairs(mapping, conditions))

    @locked
    def lookup_path(self, parts: Iterable[Value], column: str = "name") -> int:
        """Returns the node that these values lead to: a root, one of its children, and so on.

        Where several siblings have a value, it looks below each of them. Takes the time of
        `child_where` for each part.

        Raises NodeNotFoundError, which names the part that fails, AmbiguousKeyError if the whole
        path leads to several nodes, and ValueError if there are no parts.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"name": ["usr", "lib", "x", "bin"]})
            >>> t.lookup_path("usr/lib/x".split("/"))
            2
        """
        return where_queries.lookup_path(self._state, parts, column)

    @overload
    def aggregate(
        self, v: Int | Top, column: str, how: str = "sum", *, default: Any = ...
    ) -> Any: ...
    @overload
    def aggregate(self, v: Ints, column: str, how: str = "sum", *, default: Any = ...) -> Array: ...
    @direct(codes.CALL_SUMMARY, 0, "t+", totals.for_aggregate)
    def aggregate(
        self, v: Ints | Top, column: str, how: str = "sum", *, default: Any = NO_DEFAULT
    ) -> Any:
        """Returns the "sum", "min", "max" or "count" of the values set at or below `v`.

        For `TOP` it covers the whole tree. A minimum or a maximum of no values, and the answer for
        -1, read as unset values of a column do, or else as `default`. Takes O(log n) time, once the
        column has been asked about in this way; the first time, it reads the subtree.

        Real numbers, decimals and durations have all four, times have no sum, and other types can
        only be counted. Sums of all but floats are exact.

        Raises NodeNotFoundError for an unknown id, TypeError for what the type does not have, and
        OverflowError if an exact sum passes 64 bits. Raises UnsetValueError if an array of integers
        or booleans needs a `default` and has none.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"reads": [1, 2, 4, 8]})
            >>> t.aggregate(1, "reads"), t.aggregate(dyntree.TOP, "reads", "max")
            (6, 8)
            >>> t.aggregate(t.subtree(), "reads")
            array([15,  6,  4,  8])
        """
        return totals.aggregate(self._state, v, column, how, default)

    @overload
    def distance(self, u: Int, v: Int, weight: None = None) -> int | None: ...
    @overload
    def distance(self, u: Int, v: Int, weight: str) -> float | None: ...
    @overload
    def distance(self, u: Ints, v: Ints, weight: str | None = None) -> Array: ...
    @direct(codes.CALL_QUERY, codes.DISTANCE, "iix")
    @direct(codes.CALL_SUMMARY, 0, "nn+", totals.for_distance)
    def distance(self, u: Ints, v: Ints, weight: str | None = None) -> Any:
        """Returns the number of edges between two nodes, or None under different roots.

        With `weight`, it is the sum of that column along the way, as a float. A node holds the
        value of the edge above it, and an unset value counts as 0.

        Takes O(log n) time, though the first long way by a `weight` reads all of its edges. Raises
        NodeNotFoundError for an unknown id, and TypeError unless the column holds real numbers.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"length": [None, 0.5, 2.0]})
            >>> t.distance(1, 2), t.distance(1, 2, weight="length")
            (2, 2.5)
        """
        return totals.distance(self._state, u, v, weight)

    @locked
    def distance_matrix(self, nodes: Ints | None = None, weight: str | None = None) -> Array:
        """Returns a square array with the `distance` of each pair of nodes, or of leaves.

        Rows and columns are in the order of `nodes`, or else of `leaves()`. Under different roots,
        the distance is -1, or NaN with `weight`. Takes time in proportion to the answer. Raises
        the errors of `distance`, and NodeNotFoundError for -1.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"length": [None, 0.5, 2.0]})
            >>> t.distance_matrix(weight="length")
            array([[0. , 2.5],
                   [2.5, 0. ]])
        """
        return totals.distance_matrix(self._state, nodes, weight)

    @locked
    def extract(self, v: Int) -> "Tree":
        """Returns the subtree of one node as a new tree, with the same ids and columns.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id.
        """
        return Tree._over(building.extract(self._state, self._core.one_node(v)))

    @locked
    def induced(self, nodes: Ints, collapse: bool = True) -> "Tree":
        """Returns a new tree of the nodes and their common ancestors.

        It has the same ids and columns, and the edges of the nodes left out merge as in `prune`.
        Without `collapse`, all the nodes on the ways between them stay.

        Takes O(log n) time for each node that is kept or summed. Raises NodeNotFoundError for an
        unknown id, and InvalidEditError if nodes become siblings that may not share their value.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.induced([2, 4]).subtree()
            array([0, 2, 4])
        """
        return Tree._over(
            building.induced(self._state, node_sets.node_set(self._core, nodes), collapse)
        )

    @locked
    def to_arrow(self, nodes: Ints | None = None, columns: Iterable[str] | None = None) -> Any:
        """Returns a pyarrow Table with a row for each node in preorder, and its parent.

        With `nodes` or `columns`, it has just those rows or columns, in that order. The row for -1
        is null. Takes time in proportion to the answer. Raises NodeNotFoundError for an unknown id,
        and KeyError for an unknown column.
        """
        from dyntree._formats.tree import interop

        return interop.to_arrow(self, nodes, columns)

    @locked
    def to_pandas(self, nodes: Ints | None = None, columns: Iterable[str] | None = None) -> Any:
        """Returns the table of `to_arrow` as a DataFrame.

        Takes linear time. Raises ImportError, which names the extra to install, if the library is
        missing.
        """
        from dyntree._formats.tree import interop

        return interop.to_pandas(self, nodes, columns)

    @locked
    def to_networkx(self) -> Any:
        """Returns a DiGraph on the ids, from parents to children, with values on its nodes.

        Takes linear time. Raises ImportError, which names the extra to install, if the library is
        missing.
        """
        from dyntree._formats.tree import interop

        return interop.to_networkx(self)

    @locked
    def to_skbio(self) -> Any:
        """Returns a scikit-bio TreeNode, with names, lengths and support.

        Takes linear time. Raises ValueError unless there is exactly one root, and ImportError if
        scikit-bio is missing.
        """
        from dyntree._formats.tree import interop

        return interop.to_skbio(self)

    @locked
    def show(
        self,
        v: Int | Top = TOP,
        *,
        depth: int = 3,
        width: int = 20,
        color: str | None = None,
        highlight: Ints = (),
    ) -> str:
        """Returns the top of the tree, or of the subtree of `v`, as lines of text.

        It goes `depth` levels down, and has the first `width` children of each node. A node's value
        in the column `color` follows it in brackets. The nodes in `highlight` stand between stars,
        or are counted on the line that stands for them.

        Takes time in proportion to the lines. Raises NodeNotFoundError for an unknown id, and
        KeyError for an unknown column.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> print(t.show(t.lookup("Pan"), highlight=t.lookup("Pan paniscus")))
            Pan
            ├── Pan troglodytes
            └── * Pan paniscus *
        """
        from dyntree._looking.marks import Marks
        from dyntree._looking.outline import Outline

        if (levels := integer(depth)) < 0 or (children := clamp(integer(width))) < 1:
            raise ArgumentError("depth must be at least 0, and width at least 1")
        column = None if color is None else self.columns[color]
        outline = Outline(self, children, column, Marks.of(self, highlight))
        return "\n".join(outline.lines(self._core.one_id_or_top(v), levels))

    @locked
    def draw(
        self, v: Int | Top = TOP, *, rows: int = 60, color: str | None = None, highlight: Ints = ()
    ) -> Any:
        """Returns a matplotlib Figure of the tree, or of the subtree of `v`.

        Lengths are drawn to scale, with supports in red. What does not fit in `rows` rows is folded
        into triangles. The column `color` gives each node a colour, with a legend. The nodes in
        `highlight` are unfolded first, and the ways to them are marked.

        Takes time with the children of the nodes that it shows, or with the subtree if that has
        lengths. Raises NodeNotFoundError for an unknown id, KeyError for an unknown column, and
        ImportError without the extra `plot`.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.draw(highlight=t.lookup("Pan")).savefig("apes.pdf")
        """
        from dyntree._looking.drawing import draw_tree
        from dyntree._looking.marks import Marks

        if not 2 <= (most := integer(rows)) <= MOST_ROWS_DRAWN:
            raise ArgumentError(f"rows must be from 2 to {MOST_ROWS_DRAWN:,}")
        top, column = self._core.one_id_or_top(v), None if color is None else self.columns[color]
        return draw_tree(self, top, most, column, Marks.of(self, highlight))

    def explore(self, *, port: int = 0, browser: bool = True) -> Any:
        """Serves the explorer for this tree from another thread, and prints the page's address.

        Returns an object with that address as its `url`. Its `close()` stops the server, as does
        the end of a `with` block or of the program. The page follows your edits, except that a tree
        in a transaction is shown as it is now. By default it takes a free port and opens a browser.

        Takes constant time, or linear time in a transaction. Raises OSError if the port is taken,
        and ImportError without the extra `explore`.
        """
        from dyntree._explore.serving import Explorer
        from dyntree._explore.sources import SingleSource

        shown = self if self._lease is None else self._frozen()
        return Explorer(SingleSource("tree", shown), port).announced(browser=browser)

    def _html(self) -> str:
        from dyntree._looking.notebook import tree_html

        return tree_html(self)

    def _describe(self) -> str:
        size, shown = len(self), min(2 * len(self), _SHOWN_PARENS)
        parens = self._state.shape.read_bits(0, shown).to_text(")(")
        parens += "..." if 2 * size > shown else ""
        columns = self._state.table.schema.columns
        listed = ", ".join(f"{name}: {column.kind.name}" for name, column in columns.items())
        words = [f"of {self._size()}", parens, listed and f"with {listed}"]
        return " ".join(filter(None, words))

    def _dump(self) -> dict[str, Any]:
        return pickling.dump(self._state)

    def _load(self, dumped: dict[str, Any]) -> State[View]:
        return pickling.load(dumped)

    def _size(self) -> str:
        return counted(len(self), "node")

    def _facts(self) -> Facts:
        roots = self.roots
        counts: dict[str, int | None] = {
            "nodes": len(self),
            "roots": len(roots),
            "leaves": int(self.leaf_count(roots).sum()),
            "height": int(self.height(roots).max(initial=0)),
        }
        columns = {"columns": ColumnGroup("column", self.columns)}
        return Facts(counts, "node", self.nbytes, columns, {"key_column": self.key_column})


class Tree(TreeQueries):
    """An editable ordered tree, or a forest, whose nodes are integer ids that never change.

    `Tree()` is empty. Queries and edits take scalars or arrays, which broadcast as in NumPy. "There
    is none" is None for a scalar and -1 in an array. Costs are given for one item, in a tree of n
    nodes. Threads may share a tree, and their calls take turns.

    An edit is all or nothing. On a tree from a read transaction it raises ReadOnlyError, and after
    the end of its transaction every call raises TransactionError. An argument of the wrong type
    raises TypeError.

    `block_bits` is the least size of a block of parentheses. The default is the fastest and the
    smallest; smaller ones are for tests.

    Examples:
        >>> t = dyntree.Tree()
        >>> root = t.insert_right_child(dyntree.TOP)
        >>> t.insert_right_child([root, root])
        array([1, 2])
    """

    def __init__(self, *, block_bits: int = BLOCK_BITS) -> None:
        self._hold(EditableState(Sequence(block_bits, has_ids=True)))

    @classmethod
    def from_parens(cls, parens: ArrayLike, *, block_bits: int = BLOCK_BITS) -> Self:
        """Returns the tree that parentheses spell, with its nodes numbered in preorder.

        They are text, or an array with 1 for "(" and 0 for ")". Takes linear time. Raises
        FormatError, with the position, if they are not balanced.

        Examples:
            >>> dyntree.Tree.from_parens("(()())").children(0)
            array([1, 2])
        """
        return cls._over(EditableState.build(parse_bits(parens, ")("), block_bits=block_bits))

    @classmethod
    def from_parents(
        cls,
        parents: ArrayLike,
        columns: Mapping[str, Any] | None = None,
        *,
        block_bits: int = BLOCK_BITS,
    ) -> Self:
        """Returns the tree in which node i has the parent `parents[i]`, or -1 for a root.

        Siblings come in the order of their ids. `columns` maps names to arrays with a value for
        each node. Takes linear time. Raises FormatError for a cycle or a parent that does not
        exist, and ValueError for a column of another length.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 0], {"name": ["top", "left", "right"]})
            >>> t.parent(t.lookup("right"))
            0
        """
        return cls._over(building.from_parents(parents, columns, block_bits))

    @staticmethod
    def from_arrow(table: Any, **options: Any) -> "Tree":
        """Returns the tree in a table, which is anything that `pyarrow.table` takes.

        The options choose columns, as for a file of the format "table". Takes linear time. Raises
        FormatError if the rows do not link into a tree.
        """
        from dyntree._formats.tree import interop

        return interop.from_arrow(table, options)

    @staticmethod
    def from_pandas(frame: Any, **options: Any) -> "Tree":
        """Returns the tree in a DataFrame, as `from_arrow` does.

        An index that has a name counts as a column. Takes linear time. Raises FormatError if the
        rows do not link into a tree.
        """
        from dyntree._formats.tree import interop

        return interop.from_pandas(frame, options)

    @staticmethod
    def from_networkx(graph: Any, root: Any = None) -> "Tree":
        """Returns the tree of a DiGraph whose edges lead to children, or of a Graph and `root`.

        The graph's nodes go to the key column `node`, and an edge's attributes go to its child.
        Takes linear time. Raises FormatError for a cycle or a node with two parents.
        """
        from dyntree._formats.tree import interop

        return interop.from_networkx(graph, root)

    @staticmethod
    def from_skbio(root: Any) -> "Tree":
        """Returns the tree of a scikit-bio TreeNode, with its names, lengths and support.

        Takes linear time. Raises TypeError for anything else.
        """
        from dyntree._formats.tree import interop

        return interop.from_skbio(root)

    @locked
    def copy(self, *, renumber: bool = False) -> "Tree":
        """Returns an independent tree with the same ids and columns.

        It outlives any transaction. `renumber` gives it new ids in preorder, which wins back the
        space that edits have cost. Takes linear time. Refuses nothing.
        """
        return Tree._over(building.renumbered(self._state) if renumber else self._editable_copy())

    @locked
    def snapshot(self, columns: Iterable[str] | None = None) -> "Snapshot":
        """Returns a `Snapshot` of this moment, with all columns or those listed.

        Takes linear time. Raises KeyError for an unknown column.
        """
        return Snapshot._over(frozen_layer(self._state, columns))

    def _frozen(self) -> "Snapshot":
        """One that is still true needs no lock, and is given even to DuckDB's own threads."""
        if getattr(self._permit, "ending", None):
            self._read()
        if (last := self._state.last_frozen) is None or not last.holds_for(self._state):
            with holding(state := self._read()):
                snapshot = Snapshot._over(frozen_layer(state))
                last = state.last_frozen = Likeness(state, snapshot)
        found: Snapshot = last.snapshot
        return found

    def __copy__(self) -> "Tree":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Tree":
        return self.copy()

    @locked
    def add_column(
        self,
        name: str,
        dtype: Any,
        index: bool = False,
        on_edge: EdgeMark = False,
        *,
        unique: Uniqueness = False,
    ) -> Column:
        """Adds a column with no values set, and returns it.

        `dtype` is a NumPy type of numbers, times or durations, or Arrow's type for those, for
        decimals or for times with a zone. It may also be bool, str, "category" for text with few
        distinct values, bytes, uuid.UUID or "json". With `index`, the index that `lookup` uses is
        stored too, and `find` uses it. `on_edge` is as in `Column.on_edge`.

        With unique=True it is indexed, and no two nodes may have one value. With "siblings", no two
        children of one parent may, nor two roots. An edit that would break that raises
        InvalidEditError. Any number of nodes may have no value.

        Takes time with the number of columns. Raises InvalidEditError if the name is taken, and
        TypeError for another type.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> reads = t.add_column("reads", int)
            >>> reads[[2, 3]] = [120, 7]
            >>> reads[3], reads[4]
            (7, None)
        """
        add_column(self._edit(), name, dtype, index, on_edge, unique)
        return self.columns[name]

    @locked
    def alter_column(
        self,
        column: str,
        *,
        name: str | None = None,
        dtype: Any = None,
        index: bool | None = None,
        unique: Uniqueness | None = None,
    ) -> Column:
        """Renames, converts, indexes or constrains a column, and returns it.

        The options are those of `add_column`, and what is left out stays as it is. So do its
        aliases, its unset values and its role as the key. Text converts to and from the other types
        by their standard texts.

        Takes constant time to rename it, and otherwise linear time. Raises KeyError for an unknown
        column, and InvalidEditError for a name that is taken, a value that would not survive the
        conversion, or one that would not be unique.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0], {"since": [None, "2021-03-04"]})
            >>> t.alter_column("since", name="opened", dtype="datetime64[D]")[1]
            datetime.date(2021, 3, 4)
        """
        altering.alter_column(self._edit(), column, name, dtype, index, unique)
        return self.columns[column if name is None else name]

    @locked
    def drop_column(self, name: str) -> None:
        """Removes a column with its index and aliases, and returns None.

        Takes constant time. Raises KeyError for an unknown column.
        """
        self._edit().table.drop(name)

    @overload
    def insert_left_child(self, v: Int | Top, /, **values: Value) -> int: ...
    @overload
    def insert_left_child(self, v: Ints | Top, /, **values: Any) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_LEFT_CHILD, "t*", for_new_row)
    def insert_left_child(self, v: Ints | Top, /, **values: Any) -> Any:
        """Adds a first child to `v`, or a first root for `TOP`, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit.
        """
        return edits.insert(self._edit(), codes.INSERT_LEFT_CHILD, node_or_top(v), None, values)

    @overload
    def insert_right_child(self, v: Int | Top, /, **values: Value) -> int: ...
    @overload
    def insert_right_child(self, v: Ints | Top, /, **values: Any) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_RIGHT_CHILD, "t*", for_new_row)
    def insert_right_child(self, v: Ints | Top, /, **values: Any) -> Any:
        """Adds a last child to `v`, or a last root for `TOP`, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> new = t.insert_right_child(t.lookup("Homo"), name=["Homo novus", "Homo naledi"])
            >>> t.child_rank(new)
            array([2, 3])
        """
        return edits.insert(self._edit(), codes.INSERT_RIGHT_CHILD, node_or_top(v), None, values)

    @overload
    def insert_child(self, v: Int | Top, index: Int | None, /, **values: Value) -> int: ...
    @overload
    def insert_child(self, v: Ints | Top, index: Ints | None, /, **values: Any) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_CHILD, "to*", for_new_row)
    def insert_child(self, v: Ints | Top, index: Ints | None, /, **values: Any) -> Any:
        """Adds a child to `v` that has `index` siblings before it, and returns its id.

        Keywords give its values. Takes O(log n) time. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column, and InvalidEditError for a value that does not fit. Raises
        IndexError if `v` has fewer than `index` children.
        """
        return edits.insert(self._edit(), codes.INSERT_CHILD, node_or_top(v), index, values)

    @overload
    def insert_parent(self, v: Int, last: Int | None = None, /, **values: Value) -> int: ...
    @overload
    def insert_parent(self, v: Ints, last: Ints | None = None, /, **values: Any) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_PARENT, "nO*", edits.for_regrouping)
    def insert_parent(self, v: Ints, last: Ints | None = None, /, **values: Any) -> Any:
        """Puts a new node in the place of `v`, which becomes its child, and returns its id.

        With `last`, it adopts all the siblings from `v` to that one. Keywords give its values.
        Takes O(log n) time. Raises NodeNotFoundError for an unknown id, KeyError for an unknown
        column, and InvalidEditError for a value that does not fit. Raises InvalidEditError if
        `last` is neither `v` nor a later sibling.
        """
        last = self._argument("last", last, None, values)
        return edits.insert(self._edit(), codes.INSERT_PARENT, integers(v), last, values)

    @direct(codes.CALL_EDIT, codes.DELETE, "n", edits.for_deleting)
    def delete(self, v: Ints) -> None:
        """Removes one node, whose children take its place in order, and returns None.

        Its values in the columns that are marked "additive" are added to its children's. Takes
        O(log n) time, and as much for each child that gets a value. Raises NodeNotFoundError for
        an unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.delete(1)
            >>> t.children(0)
            array([2, 3, 4])
        """
        edits.delete(self._edit(), integers(v))

    @direct(codes.CALL_EDIT, codes.DELETE_SUBTREE, "n", edits.for_deleting_subtree)
    def delete_subtree(self, v: Ints) -> None:
        """Removes a node and all below it, and returns None.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id.
        """
        edits.delete_subtree(self._edit(), integers(v))

    @direct(codes.CALL_EDIT, codes.MOVE, "ntO", edits.for_regrouping)
    def move(self, v: Ints, parent: Ints | Top, index: Ints | None = None) -> None:
        """Moves the subtree of `v` under `parent`, or to the top for `TOP`, and returns None.

        It gets `index` siblings before it, and is by default the last. Takes O(log n) time,
        whatever its size. Raises NodeNotFoundError for an unknown id, InvalidEditError for a move
        below itself, and IndexError for an index out of range.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.move(1, 4)
            >>> t.ancestors(2)
            array([1, 4, 0])
        """
        edits.move(self._edit(), v, parent, index)

    def graft(self, parent: Int | Top, other: TreeQueries, index: Int | None = None) -> Int64s:
        """Copies a tree in under `parent`, and returns the new ids in that tree's preorder.

        Its roots get `index` siblings before them, and are by default the last. Columns that this
        tree lacks are added. Takes time in proportion to `other`. Raises NodeNotFoundError for an
        unknown id, and InvalidEditError for a value that does not fit its column here.
        """
        return edits.graft(
            self._edit(), parent, _state_of_tree(other, "only a tree can be grafted"), index
        )

    @locked
    def reroot(
        self,
        v: Ints,
        edge_columns: Iterable[str] | None = None,
        *,
        internal_labels: str | None = None,
    ) -> None:
        """Makes `v` a root by reversing the path above it, and returns None.

        The cyclic order around each node is kept, and the old parent of `v` becomes its last child.
        Lengths, supports and the columns that are `on_edge` follow their edges, and `v` takes the
        old root's values. If `edge_columns` is given, just those do so. Names stay on
        their nodes, and `internal_labels` is as for `root_at_edge`.

        Takes O(log n) time for each level above `v`. Raises NodeNotFoundError for an unknown id,
        KeyError for an unknown column other than a length or a support, and InvalidEditError if
        names on the way may be supports.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.reroot(1)
            >>> t.children(1)
            array([2, 3, 0])
        """
        edits.reroot(self._edit(), v, edge_columns, internal_labels)

    @direct(codes.CALL_ADD_ALIAS, 0, "nv+", edits.for_aliasing)
    def add_alias(self, v: Ints, key: Any, column: str = "name") -> None:
        """Adds another key by which `lookup` finds `v`, and returns None.

        It is used when no node has the key as its value, and it goes when `v` does. Takes O(log n)
        time. Raises NodeNotFoundError for an unknown id, KeyError for an unknown column, and
        InvalidEditError for a value that does not fit.
        """
        edits.add_alias(self._edit(), v, key, column)

    @locked
    def remove_alias(self, v: Int, key: Any, column: str = "name") -> None:
        """Takes an alias away from one node, and returns None.

        Takes time with the node's aliases. Raises NodeNotFoundError for an unknown id, KeyError for
        an unknown column, and InvalidEditError if the node has no such alias.
        """
        edits.remove_alias(self._edit(), v, key, column)

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Returns a context manager that undoes its block's edits if the block raises.

        Savepoints nest, and other threads wait while one is open. Takes time in proportion to the
        edits undone. Raises ReadOnlyError where an edit would.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> try:
            ...     with t.savepoint():
            ...         t.delete_subtree(1)
            ...         t.delete(99)
            ... except KeyError:
            ...     print(len(t))
            5
        """
        state = self._edit()
        # Other threads wait, or their edits would be undone too. A transaction has only one.
        with state.lock if self._lease is None else nullcontext(), state.mark():
            yield

    @locked
    def root_at_edge(
        self, v: Int, distance: float | None = None, *, internal_labels: str | None = None
    ) -> int:
        """Puts a new root on the edge above `v`, and returns its id.

        It lies `distance` above `v`, by default halfway, and `v` is its first child. Distances
        between leaves stay the same, and supports and other `on_edge` values follow their edges.
        Both halves of the divided edge get its values, unless those are additive.
        `attrs["rooted"]` becomes true.

        An old root that is left with one child is merged away, unless its two edges have different
        values. If it has a name or a key, the new root takes its values.

        Inner names that are numbers may be supports. With internal_labels="support" they move to
        the column `support`, and with "name" they stay on their nodes.

        Takes O(log n) time for each level above `v`. Raises NodeNotFoundError for an unknown id,
        and InvalidEditError for a root, for a distance outside the edge, and for such names if
        `internal_labels` was given neither here nor to the reader.

        Examples:
            >>> import io
            >>> t = dyntree.read(io.BytesIO(b"(a:1,b:2,(c:3,d:4):5);"))
            >>> root = t.root_at_edge(t.lookup("d"))
            >>> t.distance(root, t.lookup(["d", "a"]), "length")
            array([2., 8.])
        """
        return phylogeny.root_at_edge(self._edit(), v, distance, internal_labels)

    @locked
    def root_at_midpoint(self, *, internal_labels: str | None = None) -> int:
        """Puts a new root halfway along the longest path between two leaves, and returns its id.

        It does all else as `root_at_edge` does. If no edge has a length, each counts as 1. Takes
        linear time. Raises InvalidEditError unless the tree has one root and at least two leaves.
        """
        return phylogeny.root_at_midpoint(self._edit(), internal_labels)

    @locked
    def prune(self, nodes: Ints, merge: str = "unnamed") -> None:
        """Removes these subtrees, and any ancestor that is left with no child, and returns None.

        A node that is left with one child is merged away, unless it has a name or a key. With
        merge="all", those go too. Its length and other additive values are added to the child's,
        so the distances between the leaves that stay are the same. The child keeps its other
        values, and a length that is unknown stays so.

        Takes O(log n) time for each node that goes. Raises NodeNotFoundError for an unknown id,
        and ValueError for another `merge`.

        Examples:
            >>> import io
            >>> t = dyntree.read(io.BytesIO(b"(a:1,(b:2,c:3):4);"))
            >>> t.prune(t.lookup("b"))
            >>> len(t), t.columns["length"][t.lookup("c")]
            (3, 7.0)
        """
        phylogeny.prune(self._edit(), nodes, merge)

    @locked
    def collapse(self, nodes: Ints) -> None:
        """Removes inner nodes as `delete` does, and returns None.

        Each one's length and other additive values are added to those of its children, even if
        the column is known only by its name. So each leaf stays as far from the root as it was.
        Takes O(log n) time for each node, and for each child of one that has a length.
        Raises NodeNotFoundError for an unknown id, and InvalidEditError for a leaf.

        Examples:
            >>> import io
            >>> t = dyntree.read(io.BytesIO(b"(a:1,(b:2,c:3)40:4);"), internal_labels="support")
            >>> every = t.subtree()
            >>> t.collapse(every[t.columns["support"][every] < 70])
            >>> t.columns["length"][t.children(t.root)]
            array([1., 6., 7.])
        """
        phylogeny.collapse(self._edit(), nodes)

    @locked
    def sort_children(
        self, by: str | None = None, reverse: bool = False, within: Int | Top = TOP
    ) -> None:
        """Sorts the children of each node at or below `within`, or of all, and returns None.

        They are sorted by a column, or by default by their numbers of leaves. Equal ones keep their
        order, and those with no value come last. Text is sorted by its code points.

        Takes the time of one sort of the subtree. Raises KeyError for an unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parens("((()())())")
            >>> t.sort_children()
            >>> t.to_parens()
            '(()(()()))'
        """
        sort_children(self._edit(), by, reverse, within)

    def join(
        self,
        rows: Any,
        on: str,
        column: str | None = None,
        *,
        repeats: str = "raise",
        missing: str = "raise",
        replace: bool = False,
        **options: Any,
    ) -> Array | None:
        """Attaches a table by key. Returns None, or else the keys that found no node.

        `rows` is a path, a data frame, an Arrow table or a mapping of arrays. Its column `on` is
        looked up in the tree's `column`, aliases included. By default that is the column of the
        same name, or else the key column, or else `name`. The table's other columns are added to
        the tree. If it has one already, the cells fill the places that are unset. With `replace`,
        they also replace values, and a blank cell unsets one. Text is read as the type of the
        column that it goes into. The options are those of `dyntree.read` that say how to read a
        table: `column_types`, `delimiter`, `encoding`, `sheet` and `table_name`.

        Where several rows reach one node, repeats="sum" adds up their numbers and takes the first
        row's text and keys, and repeats="first" takes just the first row. With missing="ignore",
        rows whose key no node has are left out, and their keys are returned.

        Takes O(log n) time for each row. Raises InvalidEditError for rows that reach one node, a
        value that would be replaced or does not fit, and a sum of texts. Raises NodeNotFoundError
        for an unknown key, and AmbiguousKeyError for a key that several nodes have.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.join({"name": ["Pan", "Homo", "Pan"], "reads": [3, 4, 5]}, "name", repeats="sum")
            >>> t.aggregate(t.root, "reads")
            12
        """
        return joining.join(self._edit(), rows, on, column, repeats, missing, replace, options)

    def add_rows(self, rows: Any, **options: Any) -> Int64s:
        """Adds a node for each row of a table. Returns their ids, in the order of the rows.

        `rows` is what `join` takes. Its parents are keys of this tree, aliases included, or of
        other rows, which may come in any order. A text that is no key may be the name of a node of
        this tree, and if the tree has no key column, all parents are names. A row with no parent
        becomes a root, and each row follows its parent's other children. The table's other columns
        give the nodes their values, and are added if the tree lacks them.

        The options are those of `join` that say how to read a table, and `id_column`,
        `parent_column` and `name_column`, for headers that are not recognised.

        Takes O(log n) time for each row. Raises NodeNotFoundError for an unknown parent, and
        InvalidEditError for a key that is taken, a value that does not fit, and a cycle.

        Examples:
            >>> t = dyntree.read("examples/apes.nwk")
            >>> t.add_rows({"name": ["Lucy", "Australopithecus"],
            ...             "parent": ["Australopithecus", "Hominini"]})
            array([16, 15])
        """
        return adding.add_rows(self._edit(), rows, options)

    def apply(self, diff: Diff, conflicts: Any = "raise") -> None:
        """Makes the changes of a `Diff` in this tree, which may have changed too. Returns None.

        Nodes are found by their keys. One with no key is found by its id if this tree shares a
        history with the diff's, and else by the names below its nearest ancestor that has a key.

        Where both sides have changed one thing, `conflicts` decides. It is "raise", "mine",
        "theirs", or the table of a ConflictError with one more column, `keep`, that has "mine" or
        "theirs" in each row.

        Takes O(log n) time for each changed node and each of their ancestors. Raises ConflictError
        for conflicts that are not settled, and then changes nothing.

        Examples:
            >>> base = dyntree.read("examples/apes.nwk")
            >>> mine, theirs = base.copy(), base.copy()
            >>> mine.columns["name"][mine.lookup("Pan")] = "Chimpanzees"
            >>> theirs.delete_subtree(theirs.lookup("Pongo"))
            >>> mine.apply(dyntree.diff(base, theirs))
            >>> dyntree.diff(base, mine)
            <Diff: 3 removed, 1 changed name>
        """
        state = self._edit()
        with holding(state):
            merging.apply(state, changes_in(diff), conflicts)

    def update_from(
        self,
        other: TreeQueries,
        key: str | None = None,
        *,
        by_path: bool = False,
        base: TreeQueries | None = None,
        conflicts: Any = "raise",
    ) -> Diff:
        """Takes over what changed from a base to `other`, and keeps your edits. Returns a `Diff`.

        The base is the source that this tree was read or last updated from. A tree remembers it
        through the edits that it gets in a database, but not through those in memory. `base` gives
        another. If that is this tree itself, nothing counts as yours, except the columns and
        `attrs` that `other` lacks.

        Nodes are matched by the key column, by the column `key`, or `by_path`, as in
        `dyntree.diff`, and those that stay keep their ids. `conflicts` is as in `apply`. The diff
        says what was done. Its `removed` has this tree's ids, and the rest those of `other`.

        Takes linear time. Raises ConflictError for conflicts that are not settled, ValueError if
        there is no base or no way to match nodes, and the errors of `dyntree.diff`.

        Examples:
            >>> import io
            >>> def release(rows):
            ...     return dyntree.read(io.BytesIO(b"id,parent\\n" + rows))
            >>> with dyntree.open("releases.db") as db, db.write() as txn:
            ...     txn["t"] = release(b"a,\\nb,a\\nc,a\\n")
            ...     mine = txn["t"].add_rows({"id": ["mine"], "parent": ["c"]})
            ...     txn["t"].update_from(release(b"a,\\nd,a\\nc,d\\n"))
            ...     txn["t"].columns["id"][txn["t"].subtree()].tolist()
            <Diff: 1 removed, 1 added, 1 moved>
            ['a', 'd', 'c', 'mine']
        """
        source = _state_of_tree(other, _ONLY_TREES)
        start = None if base is None else _state_of_tree(base, _ONLY_TREES)
        return updating.update_from(self._edit(), source, start, key, by_path, conflicts)


class Snapshot(Frozen[State[View]], TreeQueries):
    """A tree at one moment, with its ids and columns, which cannot be edited.

    It comes from `Tree.snapshot()` or `Snapshot.open(path)`, and has every query of `Tree`. They
    take no lock, and on arrays they let go of the GIL, so threads run them in parallel. Any edit
    raises ReadOnlyError.

    Examples:
        >>> dyntree.read("examples/apes.nwk").snapshot().save("apes.snapshot")
        >>> apes = dyntree.Snapshot.open("apes.snapshot")
        >>> apes.leaf_count(apes.lookup("Hominini"))
        4
    """

    def __init__(self) -> None:
        raise ArgumentTypeError("a snapshot comes from Tree.snapshot() or Snapshot.open(path)")

    if not TYPE_CHECKING:
        __getattr__ = refusing_edits(Tree, SNAPSHOT_REFUSAL)

    def _frozen(self) -> "Snapshot":
        return self

    @cached_property
    def _views(self) -> dict[tuple[str | None, str], KeyedView]:
        return {}

    def _view_by(self, column: str | None, missing: str) -> KeyedView:
        try:
            return self._views[column, missing]
        except (KeyError, TypeError):
            require_policy("missing", missing)
        if (name := self.key_column if column is None else column) is None:
            raise ArgumentError("the tree has no key column, so name the column that has the keys")
        view = self._views[column, missing] = KeyedView(Snapshot._over(self._state), name, missing)
        return view

    def thaw(self) -> Tree:
        """Returns an editable `Tree` with the same ids and columns.

        Takes linear time. Raises CorruptionError if its file is damaged.
        """
        return Tree._over(self._editable_copy())


def _state_of_tree(given: object, refusal: str) -> State[View]:
    if not isinstance(given, TreeQueries):
        raise ArgumentTypeError(f"{refusal}, not {type(given).__name__}")
    return given._read()


def diff(
    old: TreeQueries, new: TreeQueries, key: str | None = None, *, by_path: bool = False
) -> Diff:
    """Returns the `Diff` of two trees or snapshots.

    Nodes are matched by their values in the column `key`, which by default is the key column. Trees
    that share a history, as versions, copies and snapshots do, need no key and are matched by id.
    With `by_path`, nodes are matched by the names on the way down to them, or by `key` in place of
    the names. If each tree has one root, those two then match whatever they are called.

    Takes linear time, or for two versions of a stored tree mostly time with the edits between them.
    Raises ValueError if there is no way to match nodes or a key is repeated, and KeyError for an
    unknown column.

    Examples:
        >>> old = dyntree.read("examples/apes.nwk")
        >>> new = old.copy()
        >>> new.columns["name"][new.lookup("Pan")] = "Chimpanzees"
        >>> new.delete(new.lookup("Hominini"))
        >>> dyntree.diff(old, new)
        <Diff: 1 removed, 2 moved, 1 changed name>
    """
    states = _state_of_tree(old, _ONLY_TREES), _state_of_tree(new, _ONLY_TREES)
    return compare(*states, matching_of(*states, key, by_path), written_between(old, new))


def written_between(old: TreeQueries, new: TreeQueries) -> dict[int, Int64s] | None:
    if old._lease is None or new._lease is None:
        return None
    return new._lease.written_since(old._lease)
