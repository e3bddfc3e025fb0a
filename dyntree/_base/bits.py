"""Bit strings outside any sequence: as users give them, and read as parentheses."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Bytes, Int64s, as_array, integer
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError


class Bits(NamedTuple):
    """Bit i is bit i % 8 of byte i // 8."""

    packed: Bytes
    length: int

    @classmethod
    def pack(cls, bits: Array) -> "Bits":
        return cls(np.packbits(bits, bitorder="little"), len(bits))

    def unpack(self) -> Bytes:
        return np.unpackbits(self.packed, count=self.length, bitorder="little")

    def to_text(self, symbols: str) -> str:
        """`symbols` holds the characters for 0 and for 1."""
        return str(np.frombuffer(symbols.encode(), np.uint8)[self.unpack()].data, "ascii")


def parse_bits(source: object, symbols: str, start: int = 0) -> Bits:
    """From text made of the two `symbols`, in which blanks are skipped, or from zeros and ones.

    An error counts the positions of a text from `start`.
    """
    if isinstance(source, str):
        return _parse_text(source, symbols, start)
    array = as_array(source)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "biu"):
        raise ArgumentTypeError("expected text, or a one-dimensional array of zeros and ones")
    if array.size and not 0 <= array.min() <= array.max() <= 1:
        at = int(np.argmax((array != 0) & (array != 1)))
        raise FormatError(f"position {at}: expected 0 or 1, found {array[at]}")
    return Bits.pack(array.astype(bool, copy=False))


def _parse_text(text: str, symbols: str, start: int) -> Bits:
    meanings = np.full(256, 3, np.uint8)
    meanings[list(f"{symbols} \t\r\n".encode())] = [0, 1, 2, 2, 2, 2]
    codes = meanings[np.frombuffer(text.encode("ascii", "replace"), np.uint8)]
    worst = codes.max(initial=0)
    if worst == 3:
        at = int(np.argmax(codes))
        raise FormatError(
            f"position {start + at}: expected {symbols[1]!r} or {symbols[0]!r}, found {text[at]!r}"
        )
    return Bits.pack(codes[codes < 2] if worst == 2 else codes)


def bits_of_words(words: object, length: object) -> Bits:
    array, count = as_array(words), integer(length)
    if array.ndim != 1 or (array.size and (array.dtype.kind, array.dtype.itemsize) != ("u", 8)):
        raise ArgumentTypeError("expected a one-dimensional array of uint64 words")
    if not 0 <= count <= 64 * len(array):
        raise ArgumentError(f"{len(array)} words cannot hold {count} bits")
    return Bits(np.ascontiguousarray(array, "<u8").view(np.uint8), count)


def depths_of_parens(parens: Bits) -> Int64s:
    (opens,) = parens.unpack().nonzero()
    return np.arange(0, 2 * len(opens), 2) - opens
