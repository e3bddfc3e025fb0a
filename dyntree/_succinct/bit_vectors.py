"""Bit vectors with rank and select."""

from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import NONE, Int, Int64s, Ints, as_array, integers
from dyntree._base.bits import parse_bits
from dyntree._binding import codes
from dyntree._binding.direct import CoreHandle, direct, locked
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._binding.static import StaticSequence
from dyntree._errors import InvalidEditError
from dyntree._succinct.bit_sequence import BitSequence, SavedBits


class BitQueries(CoreHandle):
    """Those of every bit vector."""

    def _query(self, kind: int, argument: Ints) -> Any:
        raise NotImplementedError

    def __len__(self) -> int:
        raise NotImplementedError

    @overload
    def rank1(self, i: Int) -> int: ...
    @overload
    def rank1(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.RANK1)
    @direct(codes.CALL_TOOL_QUERY, codes.ASK_RANK1)
    def rank1(self, i: Ints) -> Any:
        """Returns the number of ones before position `i`, which may be the length.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._query(codes.RANK1, i)

    @overload
    def rank0(self, i: Int) -> int: ...
    @overload
    def rank0(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.RANK0)
    @direct(codes.CALL_TOOL_QUERY, codes.ASK_RANK0)
    def rank0(self, i: Ints) -> Any:
        """Returns the number of zeros before position `i`, which may be the length.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._query(codes.RANK0, i)

    @overload
    def select1(self, k: Int) -> int: ...
    @overload
    def select1(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.SELECT1)
    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SELECT1)
    def select1(self, k: Ints) -> Any:
        """Returns the position of the one that has `k` ones before it.

        Takes O(log n) time. Raises IndexError if `k` is out of range.
        """
        return self._query(codes.SELECT1, k)

    @overload
    def select0(self, k: Int) -> int: ...
    @overload
    def select0(self, k: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.SELECT0)
    @direct(codes.CALL_TOOL_QUERY, codes.ASK_SELECT0)
    def select0(self, k: Ints) -> Any:
        """Returns the position of the zero that has `k` zeros before it.

        Takes O(log n) time. Raises IndexError if `k` is out of range.
        """
        return self._query(codes.SELECT0, k)

    @overload
    def predecessor(self, i: Int) -> int | None: ...
    @overload
    def predecessor(self, i: Ints) -> Int64s: ...
    @locked
    def predecessor(self, i: Ints) -> Any:
        """Returns the position of the nearest one at or before position `i`, or None.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        bits = self._query(codes.BIT, i)
        return self._one_of_rank(np.maximum(self.rank1(i) + bits - 1, NONE))

    @overload
    def successor(self, i: Int) -> int | None: ...
    @overload
    def successor(self, i: Ints) -> Int64s: ...
    @locked
    def successor(self, i: Ints) -> Any:
        """Returns the position of the nearest one at or after position `i`, or None.

        `i` may be the length. Takes O(log n) time. Raises IndexError for a position out of range.
        """
        ranks = self.rank1(i)
        return self._one_of_rank(np.where(ranks < self.rank1(len(self)), ranks, NONE))

    def _one_of_rank(self, ranks: Any) -> Any:
        return None if ranks.ndim == 0 and ranks == NONE else self.select1(ranks)


class _PlainBits(BitSequence, BitQueries):
    def __init__(self, bits: ArrayLike = (), *, block_bits: int = BLOCK_BITS) -> None:
        self._hold(parse_bits(bits, self._symbols), block_bits)

    def _query(self, kind: int, argument: Ints) -> Any:
        return self._core.query(kind, argument)

    @direct(codes.CALL_EDIT, codes.INSERT_BIT, "nb")
    def insert(self, i: Ints, bit: ArrayLike) -> None:
        """Inserts a bit before position `i`, which may be the length, and returns None.

        Takes O(log n) time. Raises IndexError for a position out of range, and InvalidEditError for
        a bit other than 0 or 1.
        """
        given = as_array(bit)
        bits = integers(given.astype(np.int64) if given.dtype == bool else bit)
        if np.any((bits != 0) & (bits != 1)):
            raise InvalidEditError("a bit must be 0 or 1")
        self._edit(codes.INSERT_BIT, i, bits)

    @direct(codes.CALL_EDIT, codes.DELETE_BIT, "n")
    def delete(self, i: Ints) -> None:
        """Removes the bit at position `i`, and returns None.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        self._edit(codes.DELETE_BIT, i)


class BitVector(_PlainBits):
    """An editable sequence of n bits, from an array of zeros and ones or from text.

    Building takes linear time, and raises FormatError for any other item.

    Examples:
        >>> bits = dyntree.succinct.BitVector("0110")
        >>> bits.insert(0, 1)
        >>> bits.rank1(3), bits.select0(1)
        (2, 4)
    """

    def freeze(self) -> "StaticBitVector":
        """Returns a `StaticBitVector` with the same bits.

        Takes linear time. Refuses nothing.
        """
        return StaticBitVector._over(StaticSequence.of(self._core))


class StaticBitVector(_PlainBits, SavedBits):
    """A `BitVector` in one flat buffer, which is built in the same way and has its queries.

    They take no lock, and any edit raises ReadOnlyError.
    """

    def thaw(self) -> BitVector:
        """Returns an editable `BitVector` with the same bits.

        Takes linear time. Refuses nothing.
        """
        return BitVector._over(Sequence.copy_of(self._core))
