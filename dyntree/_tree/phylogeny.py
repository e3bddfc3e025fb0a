"""The edits of a phylogeny. A length or a support belongs to the edge above its node."""

import numbers
import reprlib
import warnings

import numpy as np

from dyntree._base.arrays import NONE, Array, Int, Int64s, Ints, distinct, ranges
from dyntree._base.wording import first_few
from dyntree._binding.parent_arrays import parens_of_parents, parents_of_parens, sum_down
from dyntree._columns.field import Field
from dyntree._columns.store import Store
from dyntree._errors import ArgumentTypeError, InvalidEditError
from dyntree._structure.handle import locked
from dyntree._tree.edits import TreeEdits
from dyntree._tree.lengths import (
    LENGTH,
    Heights,
    checked_distance,
    has_lengths,
    read_lengths,
    write_lengths,
)
from dyntree._tree.shape_queries import node_set


def _sort_keys(store: Store, nodes: Int64s, reverse: bool) -> Int64s:
    """Ranks, with unset values last."""
    values = store.read(nodes)
    if values.pool is None:
        ranks = np.unique(values.cells, return_inverse=True)[1]
    else:
        texts, indexes = values.labels()
        strings = texts.strings()
        rank_of = {text: rank for rank, text in enumerate(sorted(set(strings)))}
        ranks = np.fromiter(map(rank_of.__getitem__, strings), np.int64, len(strings))[indexes]
    return np.where(values.present, -ranks if reverse else ranks, len(nodes) + 1)


class PhylogenyEdits(TreeEdits):
    @locked
    def root_at_edge(self, v: Int, distance: float | None = None) -> int:
        """Puts a new root on the edge above `v`, and returns its id.

        It lies `distance` above `v`, by default halfway, and `v` is its first child. An old root
        that is left with one child is merged away. Distances between leaves stay the same, and
        supports and other `on_edge` values follow their edges. Both halves of the divided edge get
        its values. `attrs["rooted"]` becomes true.

        Takes O(log n) time for each level above `v`. Raises NodeNotFoundError for an unknown id,
        and InvalidEditError for a root or a distance outside the edge.

        Examples:
            >>> import io
            >>> t = dyntree.read(io.BytesIO(b"(a:1,b:2,(c:3,d:4):5);"))
            >>> root = t.root_at_edge(t.lookup("d"))
            >>> t.distance(root, t.lookup(["d", "a"]), "length")
            array([2., 8.])
        """
        state = self._edit()
        node = np.array([state.shape.one_node(v)])
        if isinstance(distance, bool) or not isinstance(distance, numbers.Real | None):
            raise ArgumentTypeError(f"a distance is a number, not {type(distance).__name__}")
        if self.parent(node[0]) is None:
            raise InvalidEditError(
                f"node {node[0]} is a root, so it has no edge above it; if it is the common "
                "ancestor of an outgroup, first root the tree at a leaf outside that group"
            )
        length = read_lengths(state.table, node).item(0)
        below = checked_distance(distance, length)
        with state.mark():
            new = self.insert_parent(node)
            for field in self._other_edge_fields().values():
                state.table.write(field, new, field.store.read(node), new=True)
            if below is not None:
                write_lengths(state, np.append(node, new), np.array([below, length - below]))
            self._turn_to(int(new[0]))
            self.attrs["rooted"] = True
        return int(new[0])

    def _other_edge_fields(self) -> dict[str, Field]:
        names = self._edge_columns()
        names -= {LENGTH} if has_lengths(self._state.table) else set()
        return {name: self._state.table.column(name).values for name in sorted(names)}

    def _turn_to(self, new: int) -> None:
        """A stem above the first fork goes, or it would hang down as a leaf."""
        above = self.ancestors(new)[::-1]
        stem = int(np.argmax(np.append(self.degree(above) > 1, True)))
        self.collapse(above[:stem])
        if stem < len(above):
            self._reroot(new, self._edge_columns())
            if self.degree(old_root := above[stem : stem + 1]) == 1:
                self._join_halves(old_root, np.asarray(self.first_child(old_root)))

    def _join_halves(self, upper: Int64s, lower: Int64s) -> None:
        """The two edges at a root are one split, so a value of either is the value of both."""
        table, is_leaf, losses = self._state.table, self.is_leaf(lower[0]), []
        for name, field in self._other_edge_fields().items():
            lost, kept = field.store.read(np.append(upper, lower)).to_list()
            if is_leaf and name.partition("_")[0] == "support":
                continue
            if kept is None:
                table.write(field, lower, field.store.read(upper))
            elif lost not in (None, kept):
                losses.append(
                    f"{name} is {reprlib.repr(kept)} and no longer also {reprlib.repr(lost)}"
                )
        if losses:
            listed = first_few(losses, 3)
            warnings.warn(f"the old root's two edges are now one, whose {listed}", stacklevel=5)
        self.collapse(upper)

    @locked
    def root_at_midpoint(self) -> int:
        """Puts a new root halfway along the longest path between two leaves, and returns its id.

        It does all else as `root_at_edge` does. If no edge has a length, each counts as 1. Takes
        linear time. Raises InvalidEditError unless the tree has one root and at least two leaves.
        """
        state = self._edit()
        if (roots := state.shape.root_count()) != 1:
            raise InvalidEditError(f"a midpoint needs a tree with one root, and this has {roots}")
        heights = Heights.of(state, None)
        leaf, fork, span = heights.longest_path()
        way = self.preorder(self.path(heights.nodes[leaf], heights.nodes[fork]))
        middle = heights.own[leaf] - span / 2
        at = way[np.argmax(np.append(heights.own[way[1:-1]] <= middle, True))]
        length = read_lengths(state.table, heights.nodes[at : at + 1]).cells[0]
        distance = np.clip(heights.own[at] - middle, min(length, 0), max(length, 0))
        return self.root_at_edge(heights.nodes[at], distance)

    @locked
    def prune(self, nodes: Ints) -> None:
        """Removes these subtrees, and any ancestor that is left with no child, and returns None.

        A node that is left with one child is merged away, and its length is added to that child's.
        So the distances between the leaves that stay are the same. The child keeps its other
        values.

        Takes O(log n) time for each node that goes. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> import io
            >>> t = dyntree.read(io.BytesIO(b"(a:1,(b:2,c:3):4);"))
            >>> t.prune(t.lookup("b"))
            >>> len(t), t.columns["length"][t.lookup("c")]
            (3, 7.0)
        """
        state = self._edit()
        tops = self._highest_with_no_other_leaf(self._outermost(node_set(state.shape, nodes)))
        parents = distinct(self.parent(tops))
        with state.mark():
            self.delete_subtree(tops)
            self.collapse(parents[(parents != NONE) & (self.degree(parents) == 1)])

    def _highest_with_no_other_leaf(self, subtrees: Int64s) -> Int64s:
        """Of disjoint subtrees in order. What stays above one holds a leaf next to its run."""
        if not len(subtrees):
            return subtrees
        starts = self.leaf_rank(self.leftmost_leaf(subtrees))
        ends = starts + self.leaf_count(subtrees)
        is_first = np.append(True, starts[1:] != ends[:-1])
        runs = np.cumsum(is_first) - 1
        before, after = starts[is_first] - 1, ends[np.roll(is_first, -1)]
        last = self.leaf_rank(self.at_preorder(len(self) - 1))
        neighbors = self.at_leaf([before, np.where(after > last, NONE, after)])[:, runs]
        staying = self.depth(self.lca(subtrees, neighbors)).max(axis=0)
        return distinct(self.ancestor(subtrees, self.depth(subtrees) - staying - 1))

    @locked
    def collapse(self, nodes: Ints) -> None:
        """Removes inner nodes as `delete` does, and returns None.

        Each one's `length` is added to those of its children, so each leaf stays as far from the
        root as it was. Takes O(log n) time for each node, and for each child of one that has a
        length. Raises NodeNotFoundError for an unknown id, and InvalidEditError for a leaf.

        Examples:
            >>> import io
            >>> t = dyntree.read(io.BytesIO(b"(a:1,(b:2,c:3)40:4);"), internal_labels="support")
            >>> every = t.subtree()
            >>> t.collapse(every[t.columns["support"][every] < 70])
            >>> t.columns["length"][t.children(t.root)]
            array([1., 6., 7.])
        """
        state = self._edit()
        ranks = distinct(self.preorder(node_set(state.shape, nodes)))
        inner = np.asarray(self.at_preorder(ranks))
        if len(leaves := inner[self.is_leaf(inner)]):
            raise InvalidEditError(f"node {leaves[0]} is a leaf, which only prune removes")
        children, lengths = self._lengths_without(inner, ranks)
        with state.mark():
            if len(children):
                write_lengths(state, children, lengths)
            self.delete(inner)

    def _lengths_without(self, inner: Int64s, ranks: Int64s) -> tuple[Int64s, Array]:
        """The children whose lengths change, and their new ones. `ranks` are those of `inner`."""
        own, above = read_lengths(self._state.table, inner), self.preorder(self.parent(inner))
        parents = np.where(np.isin(above, ranks), np.searchsorted(ranks, above), NONE)
        sums, counts = own.cells.copy(), own.present.astype(np.float64)
        sum_down(parents, sums)
        sum_down(parents, counts)
        degrees = self.degree(inner) * (counts > 0)
        children = self.child(np.repeat(inner, degrees), ranges(np.zeros_like(degrees), degrees))
        with np.errstate(all="ignore"):
            lengths = read_lengths(self._state.table, children).cells + np.repeat(sums, degrees)
        return children, lengths

    @locked
    def sort_children(self, by: str | None = None, reverse: bool = False) -> None:
        """Sorts the children of every node, and the roots, and returns None.

        They are sorted by a column, or by default by their numbers of leaves. Equal ones keep their
        order, and those with no value come last. Text is sorted by its code points.

        Takes the time of one sort of all nodes. Raises KeyError for an unknown column.

        Examples:
            >>> t = dyntree.Tree.from_parens("((()())())")
            >>> t.sort_children()
            >>> t.to_parens()
            '(()(()()))'
        """
        state, nodes = self._edit(), self.subtree()
        if not isinstance(reverse, bool | np.bool_):
            raise ArgumentTypeError(f"reverse is True or False, not {type(reverse).__name__}")
        if by is None:
            keys = self.leaf_count(nodes) * (-1 if reverse else 1)
        else:
            keys = _sort_keys(state.table.column(by, editing=True).values.store, nodes, reverse)
        order = np.argsort(keys, kind="stable")
        numbers = np.full(len(order) + 1, NONE)
        numbers[order] = np.arange(len(order))
        parens, preorder = parens_of_parents(
            numbers[parents_of_parens(state.shape.all_bits())[order]]
        )
        if not np.array_equal(ids := nodes[order[preorder]], nodes):
            with state.mark():
                state.shape.remove_bits(0, len(state.shape))
                state.shape.insert_bits(0, parens, ids)
