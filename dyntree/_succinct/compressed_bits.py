"""Bit vectors that take less than a bit for each bit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dyntree._base.arrays import HUGE, Int, Ints, distinct, integer
from dyntree._base.bits import parse_bits
from dyntree._binding import codes
from dyntree._binding.direct import direct
from dyntree._binding.tools import Parts
from dyntree._errors import ArgumentError
from dyntree._succinct.bit_vectors import BitQueries
from dyntree._succinct.tool import Static, batches, naturals

_QUESTIONS = {
    codes.RANK1: codes.ASK_RANK1,
    codes.RANK0: codes.ASK_RANK0,
    codes.SELECT1: codes.ASK_SELECT1,
    codes.SELECT0: codes.ASK_SELECT0,
    codes.BIT: codes.ASK_ITEM,
}


class _CodedBits(Static, BitQueries):
    _noun = "bits"

    def _query(self, kind: int, argument: Ints) -> Any:
        return self._core.ask(_QUESTIONS[kind], argument)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_ITEM)
    def __getitem__(self, i: Ints) -> Any:
        """Returns the bit at position `i`, as 0 or 1.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._query(codes.BIT, i)

    def to_packed(self) -> NDArray[np.uint64]:
        """Returns the bits as uint64 words, in which bit i is bit i % 64 of word i // 64.

        Takes linear time. Refuses nothing.
        """
        words = np.zeros((len(self) + 63) // 64, np.uint64)
        for ranks in batches(self.rank1(len(self))):
            ones = self.select1(ranks)
            np.bitwise_or.at(words, ones >> 6, (1 << (ones & 63)).view(np.uint64))
        return words


class SparseBitVector(_CodedBits):
    """A static vector of n bits, of which m are ones, in about m (2.5 + log2(n / m)) bits.

    It is built from the `positions` of its ones, in any order, and its `length`, which may be up to
    2**62 - 1. That raises FormatError for a position out of range. It has the queries of
    `BitVector`, and keeps the positions in Elias and Fano's code.

    Examples:
        >>> bits = dyntree.succinct.SparseBitVector([3, 10**12], 10**15)
        >>> bits.rank1(100), bits.successor(4)
        (1, 1000000000000)
    """

    _kind = codes.TOOL_SPARSE

    def __init__(self, positions: ArrayLike, length: Int) -> None:
        if not 0 <= (size := integer(length)) < HUGE:
            raise ArgumentError("length must be from 0 and below 2**62")
        self._hold(Parts(size).sparse(distinct(naturals(positions, "positions", size)), size))


class CompressedBitVector(_CodedBits):
    """A static vector of n bits, in little more than their entropy.

    It is built as a `BitVector` is, and has its queries. It pays wherever stretches of 63 bits are
    mostly zeros or mostly ones, and uses the code of Raman, Raman and Rao.

    Examples:
        >>> bits = dyntree.succinct.CompressedBitVector("0" * 99_999 + "1")
        >>> bits.select1(0), 8 * bits.nbytes < len(bits) / 5
        (99999, True)
    """

    _kind = codes.TOOL_BLOCKS

    def __init__(self, bits: ArrayLike = ()) -> None:
        parsed = parse_bits(bits, "01")
        self._hold(Parts(parsed.length).blocks(parsed))
