"""Balanced parentheses in a range min-max tree."""

from typing import Any, Self, overload

from numpy.typing import ArrayLike

from dyntree._base.arrays import Int, Int64s, Ints
from dyntree._base.bits import bits_of_words, parse_bits
from dyntree._base.top import Top, node_or_top
from dyntree._binding import codes
from dyntree._binding.direct import direct
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._binding.static import StaticSequence
from dyntree._binding.view import View
from dyntree._succinct.bit_sequence import BitSequence, SavedBits


class _ParensBase(BitSequence):
    _symbols = ")("

    def __init__(self, text_or_bits: ArrayLike = "", *, block_bits: int = BLOCK_BITS) -> None:
        self._hold(parse_bits(text_or_bits, self._symbols), block_bits)

    @classmethod
    def from_packed(cls, words: ArrayLike, length: int, *, block_bits: int = BLOCK_BITS) -> Self:
        """Returns the first `length` parentheses in an array of uint64 words.

        Bit i is bit i % 64 of word i // 64, and 1 opens. Takes linear time. Raises FormatError if
        they are not balanced, and ValueError if the words are too few.
        """
        parens = cls.__new__(cls)
        parens._hold(bits_of_words(words, length), block_bits)
        return parens

    @staticmethod
    def _require_valid(bits: View) -> None:
        bits.require_balance()

    @overload
    def excess(self, i: Int) -> int: ...
    @overload
    def excess(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.EXCESS)
    def excess(self, i: Ints) -> Any:
        """Returns E(i + 1): how many pairs are open just after position `i`.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.query(codes.EXCESS, i)

    @overload
    def rank_open(self, i: Int) -> int: ...
    @overload
    def rank_open(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.RANK1)
    def rank_open(self, i: Ints) -> Any:
        """Returns the number of opening parentheses before position `i`.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.query(codes.RANK1, i)

    @overload
    def select_open(self, k: Int) -> int: ...
    @overload
    def select_open(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.SELECT1)
    def select_open(self, k: Ints) -> Any:
        """Returns the position of the opening parenthesis that has `k` others before it.

        Takes O(log n) time. Raises IndexError if `k` is out of range.
        """
        return self._core.query(codes.SELECT1, k)

    @overload
    def find_close(self, i: Int) -> int: ...
    @overload
    def find_close(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.FIND_CLOSE)
    def find_close(self, i: Ints) -> Any:
        """Returns the position of the match of the opening parenthesis at `i`.

        Takes O(log n) time. Raises IndexError for a position out of range, and ValueError for a
        closing parenthesis.
        """
        return self._core.query(codes.FIND_CLOSE, i)

    @overload
    def find_open(self, i: Int) -> int: ...
    @overload
    def find_open(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.FIND_OPEN)
    def find_open(self, i: Ints) -> Any:
        """Returns the position of the match of the closing parenthesis at `i`.

        Takes O(log n) time. Raises IndexError for a position out of range, and ValueError for an
        opening parenthesis.
        """
        return self._core.query(codes.FIND_OPEN, i)

    @overload
    def enclose(self, i: Int) -> int | None: ...
    @overload
    def enclose(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.ENCLOSE)
    def enclose(self, i: Ints) -> Any:
        """Returns where the innermost pair around the pair at `i` opens, or None.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.query(codes.ENCLOSE, i)

    @overload
    def lca(self, i: Int, j: Int) -> int | None: ...
    @overload
    def lca(self, i: Ints, j: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.PAIR_LCA)
    def lca(self, i: Ints, j: Ints) -> Any:
        """Returns where the lowest common ancestor of the pairs at `i` and `j` opens, or None.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.query(codes.PAIR_LCA, i, j)

    @overload
    def forward_search(self, i: Int, d: Int) -> int | None: ...
    @overload
    def forward_search(self, i: Ints, d: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.FORWARD_SEARCH)
    def forward_search(self, i: Ints, d: Ints) -> Any:
        """Returns the least p > i at which E(p) = E(i) + d, or None.

        E(p) is the excess of the first p parentheses, so this is the next gap that has `d` more
        pairs open than the gap before `i`. Takes O(log n) time. Raises IndexError for a position
        out of range.

        Examples:
            >>> dyntree.succinct.Parens("(()())").forward_search(1, -1)
            6
        """
        return self._core.query(codes.FORWARD_SEARCH, i, d)

    @overload
    def backward_search(self, i: Int, d: Int) -> int | None: ...
    @overload
    def backward_search(self, i: Ints, d: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.BACKWARD_SEARCH)
    def backward_search(self, i: Ints, d: Ints) -> Any:
        """Returns the greatest p < i at which E(p) = E(i) + d, or None.

        It is `forward_search` in the other direction. Takes O(log n) time. Raises IndexError for a
        position out of range.
        """
        return self._core.query(codes.BACKWARD_SEARCH, i, d)

    @overload
    def range_min(self, i: Int, j: Int) -> int: ...
    @overload
    def range_min(self, i: Ints, j: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.RANGE_MIN)
    def range_min(self, i: Ints, j: Ints) -> Any:
        """Returns the first position from `i` up to `j` at which `excess` is least.

        Takes O(log n) time. Raises IndexError if the range is empty or out of bounds.
        """
        return self._core.query(codes.RANGE_MIN, i, j)

    @overload
    def range_max(self, i: Int, j: Int) -> int: ...
    @overload
    def range_max(self, i: Ints, j: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.RANGE_MAX)
    def range_max(self, i: Ints, j: Ints) -> Any:
        """Returns the first position from `i` up to `j` at which `excess` is greatest.

        Takes O(log n) time. Raises IndexError if the range is empty or out of bounds.
        """
        return self._core.query(codes.RANGE_MAX, i, j)

    @direct(codes.CALL_EDIT, codes.INSERT_PAIR, "nn")
    def insert_pair(self, i: Ints, j: Ints) -> None:
        """Wraps the positions from `i` up to `j` in a new pair, and returns None.

        Takes O(log n) time. Raises InvalidEditError if that range is not balanced, and IndexError
        if it is out of bounds.
        """
        self._edit(codes.INSERT_PAIR, i, j)

    @direct(codes.CALL_EDIT, codes.DELETE_PAIR, "n")
    def delete_pair(self, i: Ints) -> None:
        """Removes the parenthesis at `i` and its match, and returns None.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        self._edit(codes.DELETE_PAIR, i)

    @overload
    def insert_left_child(self, k: Int | Top) -> int: ...
    @overload
    def insert_left_child(self, k: Ints | Top) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_LEFT_CHILD, "t")
    def insert_left_child(self, k: Ints | Top) -> Any:
        """Adds a first child to node `k`, or a first root for `TOP`, and returns its number.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `k`.
        """
        return self._editable().edit(codes.INSERT_LEFT_CHILD, node_or_top(k))

    @overload
    def insert_right_child(self, k: Int | Top) -> int: ...
    @overload
    def insert_right_child(self, k: Ints | Top) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_RIGHT_CHILD, "t")
    def insert_right_child(self, k: Ints | Top) -> Any:
        """Adds a last child to node `k`, or a last root for `TOP`, and returns its number.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `k`.
        """
        return self._editable().edit(codes.INSERT_RIGHT_CHILD, node_or_top(k))

    @overload
    def insert_parent(self, k: Int) -> int: ...
    @overload
    def insert_parent(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_EDIT, codes.INSERT_PARENT, "n")
    def insert_parent(self, k: Ints) -> Any:
        """Puts a new node in the place of node `k`, which it adopts, and returns its number.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `k`.
        """
        return self._edit(codes.INSERT_PARENT, k)

    @direct(codes.CALL_EDIT, codes.DELETE, "n")
    def delete(self, k: Ints) -> None:
        """Removes node `k`, whose children take its place, and returns None.

        Takes O(log n) time. Raises NodeNotFoundError if there is no node `k`.
        """
        self._edit(codes.DELETE, k)


class Parens(_ParensBase):
    """An editable sequence of n balanced parentheses, in a dynamic range min-max tree.

    It is built in linear time from text, or from an array with 1 for "(" and 0 for ")". If they are
    not balanced, that raises FormatError.

    The excess E(p) is the number of the first p parentheses that open, less the number that close.
    Each pair is a node, and node k is the one that opens after k others, so edits change the
    numbers.

    Examples:
        >>> parens = dyntree.succinct.Parens("(()())")
        >>> parens.find_close(0), parens.enclose(3)
        (5, 0)
    """

    def freeze(self) -> "StaticParens":
        """Returns a `StaticParens` with the same parentheses.

        Takes linear time. Refuses nothing.
        """
        return StaticParens._over(StaticSequence.of(self._core))


class StaticParens(_ParensBase, SavedBits):
    """A `Parens` in one flat buffer, which is built in the same way and has its queries.

    They take no lock, and any edit raises ReadOnlyError.
    """

    def thaw(self) -> Parens:
        """Returns an editable `Parens` with the same parentheses.

        Takes linear time. Refuses nothing.
        """
        return Parens._over(Sequence.copy_of(self._core))
