"""Other codes for the shape of a tree, and Jacobson's matcher of parentheses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import NONE, Ints
from dyntree._base.bits import Bits, parse_bits
from dyntree._base.lists import vector
from dyntree._binding import codes
from dyntree._binding.direct import direct
from dyntree._binding.parent_arrays import parens_of_parents, unary_degrees
from dyntree._binding.tools import Parts
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._structure.interface import state_of
from dyntree._succinct.tool import Static, frozen
from dyntree._tree.tree import TreeQueries


class _Nodes(Static):
    _noun = "nodes"

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_PARENT)
    def parent(self, v: Ints) -> Any:
        """Returns the parent of node `v`, or None for a root.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_PARENT, v)


class _Degrees(_Nodes):
    @direct(codes.CALL_TOOL_QUERY, codes.ASK_CHILD)
    def child(self, v: Ints, i: Ints) -> Any:
        """Returns the child of node `v` that has `i` siblings before it, or None.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_CHILD, v, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_DEGREE)
    def degree(self, v: Ints) -> Any:
        """Returns the number of children of node `v`.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_DEGREE, v)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_CHILD_RANK)
    def child_rank(self, v: Ints) -> Any:
        """Returns the number of siblings before node `v`.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_CHILD_RANK, v)


class _Sized(_Nodes):
    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SUBTREE_SIZE)
    def subtree_size(self, v: Ints) -> Any:
        """Returns the number of nodes at or below node `v`.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_SUBTREE_SIZE, v)


def _parens_of(tree: object) -> Bits:
    if not isinstance(tree, TreeQueries):
        raise ArgumentTypeError(f"expected a Tree or a Snapshot, not {type(tree).__name__}")
    return state_of(tree).shape.all_bits()


class Louds(_Degrees):
    """The shape of a `Tree` or a `Snapshot` as its degrees, level by level, in 2.5 bits a node.

    Its node k is `tree.subtree(order="level")[k]`, so siblings have consecutive numbers.

    Examples:
        >>> louds = dyntree.succinct.Louds(dyntree.Tree.from_parens("((())())"))
        >>> louds.child(0, 1), louds.parent(3)
        (2, 1)
    """

    _kind = codes.TOOL_LOUDS

    def __init__(self, tree: TreeQueries) -> None:
        bits = unary_degrees(_parens_of(tree), by_level=True)
        self._hold(Parts(len(bits) // 2).bits(Bits.pack(bits)))


class Dfuds(_Degrees, _Sized):
    """The shape of a `Tree` or a `Snapshot` as its degrees in preorder, in 2.4 bits a node.

    Its node k is `tree.at_preorder(k)`.
    """

    _kind = codes.TOOL_DFUDS

    def __init__(self, tree: TreeQueries) -> None:
        bits = unary_degrees(_parens_of(tree), by_level=False)
        self._hold(Parts(len(bits) // 2), Bits.pack(np.append(True, bits)))


class BinaryTree(_Sized):
    """A binary tree in 2.4 bits a node, with its nodes numbered again in preorder.

    It is built from each node's `left` and `right` child, with -1 for none and with node 0 as the
    root. That takes linear time, and raises FormatError unless they make one tree.

    Examples:
        >>> tree = dyntree.succinct.BinaryTree([2, -1, -1], [1, -1, -1])
        >>> tree.left(0), tree.right(0), tree.inorder(0)
        (1, 2, 1)
    """

    _kind = codes.TOOL_BINARY_TREE

    def __init__(self, left: ArrayLike, right: ArrayLike) -> None:
        sides = vector(left, "left"), vector(right, "right")
        if (count := len(sides[0])) != len(sides[1]):
            raise ArgumentError(f"left and right have {count:,} and {len(sides[1]):,} items")
        # Each node has two slots, which follow the root's. A slot opens if it is filled.
        slots = np.append(0 if count else NONE, np.column_stack(sides))
        if (is_unknown := (slots < NONE) | (slots >= count)).any():
            at = is_unknown.argmax()
            raise FormatError(f"node {(at - 1) // 2}: its child {slots[at]} does not exist")
        filled = np.flatnonzero(slots != NONE)
        if ((uses := np.bincount(slots[filled], minlength=count)) != 1).any():
            node = int(np.argmax(uses != 1))
            cause = (
                "has no parent" if not uses[node] else "has two parents" if node else "is a child"
            )
            raise FormatError(f"node {node} {cause}, and only node 0 is the root")
        slot_of = filled[np.argsort(slots[filled])]
        order = parens_of_parents(np.append(NONE, np.repeat(slot_of, 2)))[1]
        if len(order) < len(slots):
            raise FormatError("some nodes form a cycle, which the root does not reach")
        self._hold(Parts(count), Bits.pack(slots[order[:-1]] != NONE))

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_LEFT)
    def left(self, v: Ints) -> Any:
        """Returns the left child of node `v`, or None.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_LEFT, v)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_RIGHT)
    def right(self, v: Ints) -> Any:
        """Returns the right child of node `v`, or None.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_RIGHT, v)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_INORDER)
    def inorder(self, v: Ints) -> Any:
        """Returns the number of nodes before node `v` from left to right.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `v`.
        """
        return self._core.ask(codes.ASK_INORDER, v)


class PioneerParens(Static):
    """A static sequence of n balanced parentheses, which are matched by Jacobson's pioneers.

    It is built as `Parens` is, and takes at most 1.55 bits for each parenthesis.

    Examples:
        >>> dyntree.succinct.PioneerParens("(()())").find_close([0, 3])
        array([5, 4])
    """

    _kind, _noun = codes.TOOL_PIONEERS, "parentheses"

    def __init__(self, bits: ArrayLike = "") -> None:
        parens = parse_bits(bits, ")(")
        frozen(parens).require_balance()
        self._hold(Parts(parens.length).bits(parens))

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_FIND_CLOSE)
    def find_close(self, i: Ints) -> Any:
        """Returns the position of the match of the opening parenthesis at `i`.

        Takes constant time. Raises IndexError for a position out of range, and ValueError for a
        closing parenthesis.
        """
        return self._core.ask(codes.ASK_FIND_CLOSE, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_FIND_OPEN)
    def find_open(self, i: Ints) -> Any:
        """Returns the position of the match of the closing parenthesis at `i`.

        Takes constant time. Raises IndexError for a position out of range, and ValueError for an
        opening parenthesis.
        """
        return self._core.ask(codes.ASK_FIND_OPEN, i)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ENCLOSE)
    def enclose(self, i: Ints) -> Any:
        """Returns where the innermost pair around the pair at `i` opens, or None.

        Takes constant time. Raises IndexError for a position out of range.
        """
        return self._core.ask(codes.ASK_ENCLOSE, i)
