"""The Tree class: how one is built, copied and pickled."""

from collections.abc import Iterable, Mapping
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.bits import parse_bits
from dyntree._base.lists import vector
from dyntree._binding.parent_arrays import find_cycle, parens_of_parents
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._columns.exports import ColumnExport, named_arrays
from dyntree._errors import FormatError
from dyntree._structure import pickling
from dyntree._structure.handle import locked
from dyntree._structure.state import EditableState
from dyntree._tree import parts
from dyntree._tree.conversions import conversions
from dyntree._tree.snapshot import Snapshot
from dyntree._tree.updating import TreeUpdates


def describe_cycle(names: list[str]) -> str:
    shown = names if len(names) <= 6 else [*names[:5], f"... ({len(names):,} in all)"]
    return " -> ".join([*shown, names[0]])


def _parent_indexes(parents: ArrayLike) -> Int64s:
    indexes = vector(parents, "parents").copy()  # C trusts what is checked here
    if (is_wrong := (indexes < NONE) | (indexes >= len(indexes))).any():
        node = int(np.argmax(is_wrong))
        raise FormatError(f"node {node}: its parent {indexes[node]} does not exist")
    return indexes


class Tree(TreeUpdates):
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
        self._state = EditableState(Sequence(block_bits, has_ids=True))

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
        indexes = _parent_indexes(parents)
        count = len(indexes)
        parens, preorder = parens_of_parents(indexes)
        if len(preorder) < count:
            cycle = [str(node) for node in find_cycle(indexes, preorder)]
            raise FormatError(f"node {cycle[0]} is its own ancestor: {describe_cycle(cycle)}")
        state = EditableState.build(parens, preorder, count, block_bits)
        for name, given in named_arrays(columns).items():
            state.take_columns(np.arange(count), [ColumnExport.of(name, given, count, "nodes")])
        return cls._over(state)

    @staticmethod
    def from_arrow(table: Any, **options: Any) -> "Tree":
        """Returns the tree in a table, which is anything that `pyarrow.table` takes.

        The options choose columns, as for a file of the format "table". Takes linear time. Raises
        FormatError if the rows do not link into a tree.
        """
        return cast(Tree, conversions().from_arrow(table, options))

    @staticmethod
    def from_pandas(frame: Any, **options: Any) -> "Tree":
        """Returns the tree in a DataFrame, as `from_arrow` does.

        An index that has a name counts as a column. Takes linear time. Raises FormatError if the
        rows do not link into a tree.
        """
        return cast(Tree, conversions().from_pandas(frame, options))

    @staticmethod
    def from_networkx(graph: Any, root: Any = None) -> "Tree":
        """Returns the tree of a DiGraph whose edges lead to children, or of a Graph and `root`.

        The graph's nodes go to the key column `node`, and an edge's attributes go to its child.
        Takes linear time. Raises FormatError for a cycle or a node with two parents.
        """
        return cast(Tree, conversions().from_networkx(graph, root))

    @staticmethod
    def from_skbio(root: Any) -> "Tree":
        """Returns the tree of a scikit-bio TreeNode, with its names, lengths and support.

        Takes linear time. Raises TypeError for anything else.
        """
        return cast(Tree, conversions().from_skbio(root))

    @locked
    def copy(self, *, renumber: bool = False) -> "Tree":
        """Returns an independent tree with the same ids and columns.

        It outlives any transaction. `renumber` gives it new ids in preorder, which wins back the
        space that edits have cost. Takes linear time. Refuses nothing.
        """
        return Tree._over(parts.renumbered(self._state) if renumber else self._editable_copy())

    @locked
    def snapshot(self, columns: Iterable[str] | None = None) -> Snapshot:
        """Returns a `Snapshot` of this moment, with all columns or those listed.

        Takes linear time. Raises KeyError for an unknown column.
        """
        return Snapshot._of(self._state, columns)

    def __copy__(self) -> "Tree":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Tree":
        return self.copy()

    @locked
    def __getstate__(self) -> dict[str, Any]:
        return pickling.dump(self._state)

    def __setstate__(self, dumped: dict[str, Any]) -> None:
        self._state = pickling.load(dumped)
