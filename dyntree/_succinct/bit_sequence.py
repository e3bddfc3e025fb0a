"""What bit vectors and parentheses share: one of the core's sequences, without ids."""

from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from dyntree._base.arrays import Bytes, Int, Int64s, Ints
from dyntree._base.bits import Bits, bits_of_words
from dyntree._binding import codes
from dyntree._binding.direct import CoreHandle, direct
from dyntree._binding.sequence import Sequence
from dyntree._binding.static import StaticSequence
from dyntree._binding.view import View
from dyntree._errors import ArgumentTypeError, CorruptionError, FormatError, ReadOnlyError
from dyntree._succinct.saving import Saved


class BitSequence(CoreHandle):
    _symbols = "01"
    _is_static = False
    _core: View

    @classmethod
    def _over(cls, bits: View) -> Self:
        wrapper = cls.__new__(cls)
        wrapper._core = bits
        return wrapper

    def _hold(self, bits: Bits, block_bits: int) -> None:
        sequence = Sequence(block_bits, has_ids=False)
        sequence.insert_bits(0, bits)
        self._require_valid(sequence)
        self._core = StaticSequence.of(sequence) if self._is_static else sequence

    @staticmethod
    def _require_valid(bits: View) -> None:
        """Raises FormatError for bits that this class cannot hold."""

    def __getstate__(self) -> tuple[bytes, int, int]:
        bits = self._core.all_bits()
        return bits.packed.tobytes(), bits.length, self._core.block_bits

    def __setstate__(self, state: tuple[bytes, int, int]) -> None:
        self._hold(bits_of_words(np.frombuffer(state[0], np.uint64), state[1]), state[2])

    @direct(codes.CALL_LENGTH, 1)
    def __len__(self) -> int:
        """Returns the number of bits. Takes constant time. Refuses nothing."""
        return len(self._core)

    @overload
    def __getitem__(self, i: Int) -> int: ...
    @overload
    def __getitem__(self, i: Ints) -> Int64s: ...
    @direct(codes.CALL_QUERY, codes.BIT)
    def __getitem__(self, i: Ints) -> Any:
        """Returns the bit at position `i`, as 0 or 1.

        Takes O(log n) time. Raises IndexError for a position out of range.
        """
        return self._core.query(codes.BIT, i)

    def __repr__(self) -> str:
        with self._core.lock:
            length = len(self)
            start = self._core.read_bits(0, min(length, 40)).to_text(self._symbols)
        return f"<{type(self).__name__} of {length:,} bits: {start}{'...' * (length > 40)}>"

    @property
    def nbytes(self) -> int:
        """The bytes of memory that it holds. Takes constant time."""
        return self._core.nbytes

    def to_packed(self) -> NDArray[np.uint64]:
        """Returns the bits as uint64 words, in which bit i is bit i % 64 of word i // 64.

        Takes linear time. Refuses nothing.
        """
        return self._core.all_bits().packed.view(np.uint64)

    def check(self) -> None:
        """Verifies every invariant, and returns None.

        Takes linear time. Raises CorruptionError, which names the fault.
        """
        self._check_source()
        if fault := self._core.find_fault():
            raise CorruptionError(fault)
        try:
            self._require_valid(self._core)
        except FormatError as error:
            raise CorruptionError(str(error)) from None

    def _check_source(self) -> None:
        """Verifies the file that it lies in, if there is one."""

    def _editable(self) -> Sequence:
        if not isinstance(self._core, Sequence):
            raise ReadOnlyError(f"a {type(self).__name__} cannot be edited; thaw() it first")
        return self._core

    def _edit(self, kind: int, *arguments: Ints) -> Any:
        if any(argument is None for argument in arguments):
            raise ArgumentTypeError("expected an integer, not None")
        return self._editable().edit(kind, *arguments)


class SavedBits(BitSequence, Saved):
    _is_static = True

    def _arrays(self) -> list[Bytes]:
        assert isinstance(self._core, StaticSequence)
        return [self._core.flat]

    def _restore(self, arrays: list[Bytes]) -> None:
        self._core = StaticSequence.verified(arrays[0], has_ids=False)
        self._require_valid(self._core)

    def _check_source(self) -> None:
        self._check_file()
