"""The queries that count or find a node's relatives by their values."""

import reprlib
from collections.abc import Iterable
from typing import Any, overload

import numpy as np

from dyntree._base.arrays import FEW, NONE, Int, Int64s, Ints, Value, integers
from dyntree._base.top import TOP, Top, node_or_top
from dyntree._base.wording import first_few
from dyntree._binding import codes
from dyntree._binding.parent_arrays import inherit, parents_of_parens
from dyntree._errors import AmbiguousKeyError, ArgumentError, ArgumentTypeError, NodeNotFoundError
from dyntree._structure.handle import locked
from dyntree._structure.matching import Conditions, shown
from dyntree._tree.shape_queries import ShapeQueries
from dyntree._tree.totals import SUMMARY_COST, is_quicker_in_one_pass


class MatchingQueries(ShapeQueries):
    @overload
    def count(self, within: Int | Top = TOP, /, **equals: Any) -> int: ...
    @overload
    def count(self, within: Ints, /, **equals: Any) -> Int64s: ...
    @locked
    def count(self, within: Ints | Top = TOP, /, **equals: Any) -> Any:
        """Returns how many nodes `find` would give. `within` may be an array.

        Takes O(log n) time, once the same conditions have been asked about; the first time, it
        reads the subtree. Raises NodeNotFoundError for an unknown id, and KeyError for an unknown
        column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.count(kind="c"), t.count([0, 1], kind="c")
            (2, array([2, 1]))
        """
        top = node_or_top(self._argument("within", within, TOP, equals))
        conditions, nodes = (
            Conditions.of(self._state, equals),
            top if top is None or type(top) is int else integers(top),
        )
        if not equals:
            return len(self) if nodes is None else self.subtree_size(nodes)
        candidates = conditions.candidates(8 * SUMMARY_COST)
        if not isinstance(nodes, np.ndarray):
            if candidates is None:
                return conditions.ask(codes.MATCH_COUNT, nodes)
            return len(conditions.matches(nodes, candidates))
        sizes = self.subtree_size(nodes)
        if candidates is None and not is_quicker_in_one_pass(sizes, len(self)):
            return conditions.ask_many(codes.MATCH_COUNT, nodes)
        ranks, starts = self.preorder(conditions.matches(None, candidates)), self.preorder(nodes)
        counts = ranks.searchsorted(starts + sizes) - ranks.searchsorted(starts)
        return np.where(nodes == NONE, NONE, counts)

    @overload
    def ancestor_where(self, v: Int, /, **equals: Any) -> int | None: ...
    @overload
    def ancestor_where(self, v: Ints, /, **equals: Any) -> Int64s: ...
    @locked
    def ancestor_where(self, v: Ints, /, **equals: Any) -> Any:
        """Returns the nearest node at or above `v` whose columns have the values, or None.

        Takes O(log n) time, once the same conditions have been asked about; the first time, it
        may read all the ancestors. Raises NodeNotFoundError for an unknown id, and KeyError for an
        unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1], {"rank": ["family", "genus", "species"]})
            >>> t.ancestor_where(2, rank="family")
            0
        """
        conditions, nodes = Conditions.of(self._state, equals), v if type(v) is int else integers(v)
        if isinstance(nodes, int):
            return conditions.ask(codes.MATCHING_ANCESTOR, nodes)
        if not is_quicker_in_one_pass(self.depth(nodes), len(self)):
            return conditions.ask_many(codes.MATCHING_ANCESTOR, nodes)
        matches, nearest = (
            conditions.matches(None, conditions.candidates()),
            np.full(len(self) + 1, NONE),
        )
        nearest[self.preorder(matches)] = matches
        inherit(parents_of_parens(self._state.shape.all_bits()), nearest)
        return nearest[self.preorder(nodes)]

    @overload
    def child_where(self, v: Int | Top, /, **equals: Any) -> int | None: ...
    @overload
    def child_where(self, v: Ints | Top, /, **equals: Any) -> Int64s: ...
    @locked
    def child_where(self, v: Ints | Top, /, **equals: Any) -> Any:
        """Returns the first child of `v` whose columns have the values, or None.

        For `TOP` it tries the roots. Takes time in proportion to the children, or with a stored
        index to the matches if those are fewer. Raises NodeNotFoundError for an unknown id, and
        KeyError for an unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"kind": ["a", "b", "c", "c"]})
            >>> t.child_where(0, kind="c")
            3
        """
        conditions = Conditions.of(self._state, equals)
        nodes = None if v is TOP else integers(v)
        if not isinstance(nodes, np.ndarray):
            return self._child_where(nodes, conditions)
        candidates = conditions.candidates(int(self.degree(nodes).sum()))
        if candidates is None:
            return conditions.ask_many(codes.MATCHING_CHILD, nodes)
        matches = conditions.matches(None, candidates)
        parents, firsts = np.unique(self.parent(matches), return_index=True)
        has_one = np.isin(nodes, parents) & (nodes != NONE)
        children = np.full(nodes.shape, NONE)
        children[has_one] = matches[firsts[parents.searchsorted(nodes[has_one])]]
        return children

    def _indexed_children(self, node: int | None, conditions: Conditions) -> list[int] | None:
        """Returns the children that match, or None if no index finds them more quickly."""
        shape = self._state.shape
        degree = shape.root_count() if node is None else shape.query(codes.DEGREE, node)
        if (candidates := conditions.candidates(max(degree, FEW))) is None:
            return None
        matches = conditions.matches(node if len(candidates) > 1 else None, candidates)
        if len(matches) > FEW:
            matches = matches[self.parent(matches) == (NONE if node is None else node)]
        return [match for match in matches.tolist() if self.parent(match) == node]

    def _child_where(self, node: int | None, conditions: Conditions) -> int | None:
        if (children := self._indexed_children(node, conditions)) is None:
            return conditions.ask(codes.MATCHING_CHILD, node)
        return children[0] if children else None

    def _children_where(self, node: int | None, conditions: Conditions) -> list[int]:
        if (children := self._indexed_children(node, conditions)) is None:
            candidates = self._state.shape.list_nodes(codes.CHILDREN, node)
            children = conditions.verified(node, candidates).tolist()
        return children

    @locked
    def lookup_path(self, parts: Iterable[Value], column: str = "name") -> int:
        """Returns the node that these values lead to: a root, one of its children, and so on.

        Where several siblings have a value, it looks below each of them. Takes time for each part
        in proportion to the children, or with a stored index to the matches if those are fewer.

        Raises NodeNotFoundError, which names the part that fails, AmbiguousKeyError if the whole
        path leads to several nodes, and ValueError if there are no parts.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 0], {"name": ["usr", "lib", "x", "bin"]})
            >>> t.lookup_path("usr/lib/x".split("/"))
            2
        """
        self._state.table.column(column)
        if isinstance(parts, str | bytes) or not isinstance(parts, Iterable):
            raise ArgumentTypeError(f"a path is a list of values, not {reprlib.repr(parts)}")
        if not (path := list(parts)):
            raise ArgumentError("a path needs at least one part")
        reached: list[Any] = [None]
        for at, part in enumerate(path):
            conditions, above = Conditions(self._state, {column: part}), reached
            reached = [child for node in above for child in self._children_where(node, conditions)]
            if not reached:
                holders = first_few((f"#{node}" for node in above), 5)
                holder = "root" if at == 0 else f"child of {holders}"
                raise NodeNotFoundError(
                    f"part {at} of the path: no {holder} has the {column} {shown(part)}"
                )
        if len(reached) > 1:
            listed = first_few((f"#{node}" for node in reached), 5)
            raise AmbiguousKeyError(
                f"{len(reached):,} nodes have the path {reprlib.repr(path)}: {listed}"
            )
        return int(reached[0])
