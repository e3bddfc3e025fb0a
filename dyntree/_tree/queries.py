"""Everything that a tree and a snapshot have in common."""

from operator import itemgetter
from typing import TYPE_CHECKING, Any

from dyntree._base.arrays import Int, Ints
from dyntree._base.wording import counted
from dyntree._binding.view import View
from dyntree._structure.handle import locked
from dyntree._structure.layout import Layout
from dyntree._structure.state import State
from dyntree._structure.stored_paths import mend_outdated_paths
from dyntree._structure.stretch import Stretch
from dyntree._structure.whole import ColumnGroup, Facts, Whole
from dyntree._tree import parts
from dyntree._tree.conversions import conversions
from dyntree._tree.matching import MatchingQueries
from dyntree._tree.shape_queries import node_set
from dyntree._tree.totals import TotalQueries

if TYPE_CHECKING:
    from dyntree._tree.tree import Tree

TREE: Layout[State[View]] = Layout("tree", (True,), itemgetter(0), mend_outdated_paths)

_SHOWN_PARENS = 40


def as_tree(state: State[View]) -> "Tree":
    from dyntree._tree.tree import Tree  # which is built on this module

    return Tree._over(state)


class TreeQueries(MatchingQueries, TotalQueries, Whole[State[View]]):
    _layout = TREE

    @locked
    def extract(self, v: Int) -> "Tree":
        """Returns the subtree of one node as a new tree, with the same ids and columns.

        Takes time in proportion to the subtree. Raises NodeNotFoundError for an unknown id.
        """
        stretch = Stretch.of(self._read().shape, self._state.shape.one_node(v))
        ids = stretch.ids()
        columns = self._state.table.export(ids)
        return as_tree(parts.part_of(self._state, stretch.parens(), ids, columns))

    @locked
    def induced(self, nodes: Ints, collapse: bool = True) -> "Tree":
        """Returns a new tree of the nodes and their common ancestors.

        It has the same ids and columns, and the edges of the nodes left out merge as in `prune`.
        Without `collapse`, all the nodes on the ways between them stay.

        Takes O(log n) time for each node that is kept or summed. Raises NodeNotFoundError for an
        unknown id.

        Examples:
            >>> t = dyntree.Tree.from_parents([-1, 0, 1, 1, 0])
            >>> t.induced([2, 4]).subtree()
            array([0, 2, 4])
        """
        return as_tree(parts.induced(self._read(), node_set(self._state.shape, nodes), collapse))

    @locked
    def to_arrow(self) -> Any:
        """Returns a pyarrow Table with a row for each node in preorder, and its parent.

        Takes linear time. Refuses nothing.
        """
        return conversions().to_arrow(self)

    @locked
    def to_pandas(self) -> Any:
        """Returns the table of `to_arrow` as a DataFrame.

        Takes linear time. Raises ImportError, which names the extra to install, if the library is
        missing.
        """
        return conversions().to_pandas(self)

    @locked
    def to_networkx(self) -> Any:
        """Returns a DiGraph on the ids, from parents to children, with values on its nodes.

        Takes linear time. Raises ImportError, which names the extra to install, if the library is
        missing.
        """
        return conversions().to_networkx(self)

    @locked
    def to_skbio(self) -> Any:
        """Returns a scikit-bio TreeNode, with names, lengths and support.

        Takes linear time. Raises ValueError unless there is exactly one root, and ImportError if
        scikit-bio is missing.
        """
        return conversions().to_skbio(self)

    @locked
    def _describe(self) -> str:
        size, shown = len(self), min(2 * len(self), _SHOWN_PARENS)
        parens = self._state.shape.read_bits(0, shown).to_text(")(") + "..." * (2 * size > shown)
        columns = self._state.table.schema.columns
        listed = ", ".join(f"{name}: {column.kind.name}" for name, column in columns.items())
        parts = [f"of {self._size()}", parens, listed and f"with {listed}"]
        return " ".join(filter(None, parts))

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
