"""The edits of a phylogeny. A length or a support belongs to the edge above its node."""

import numbers

import numpy as np

from dyntree._base.arrays import NONE, Int, Int64s, Ints, distinct
from dyntree._binding.parent_arrays import parens_of_parents, parents_of_parens
from dyntree._columns.store import Store
from dyntree._errors import ArgumentError, ArgumentTypeError, InvalidEditError
from dyntree._structure.handle import locked
from dyntree._structure.stored_paths import mend_paths
from dyntree._structure.subtrees import outermost
from dyntree._tree.edge_columns import additive_columns
from dyntree._tree.edits import TreeEdits, delete_nodes
from dyntree._tree.inner_labels import require_clear_labels, settle_labels_to_root
from dyntree._tree.lengths import Heights, checked_distance, read_lengths
from dyntree._tree.rooting import has_name_or_key, make_root, split_edge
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
            settle_labels_to_root(state, internal_labels)
            require_clear_labels(
                state,
                np.append(node[self.is_leaf(node[0]) :], self.ancestors(node[0])),
                looks_around=True,
            )
            make_root(state, new := split_edge(state, int(node[0]), below))
            mend_paths(state)
            self.attrs["rooted"] = True
        return new

    @locked
    def root_at_midpoint(self, *, internal_labels: str | None = None) -> int:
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
        return self.root_at_edge(heights.nodes[at], distance, internal_labels=internal_labels)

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
        state = self._edit()
        if not isinstance(merge, str) or merge not in ("unnamed", "all"):
            raise ArgumentError(f"merge must be 'unnamed' or 'all', not {merge!r}")
        tops = self._highest_with_no_other_leaf(
            outermost(state.shape, node_set(state.shape, nodes))
        )
        parents = distinct(self.parent(tops))
        if merge == "unnamed":
            parents = parents[~has_name_or_key(state.table, parents)]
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
        state = self._edit()
        ranks = distinct(self.preorder(node_set(state.shape, nodes)))
        inner = np.asarray(self.at_preorder(ranks))
        if len(leaves := inner[self.is_leaf(inner)]):
            raise InvalidEditError(f"node {leaves[0]} is a leaf, which only prune removes")
        delete_nodes(state, inner, additive_columns(state.table.schema))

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
