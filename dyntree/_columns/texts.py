"""The texts of a batch of values."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from dyntree._base.arrays import Array, Bytes, Int64s
from dyntree._binding.texts import ERRORS, Texts, decoded


class Pool:
    """Numbered UTF-8 texts, which never change. Text 0 is empty."""

    def __init__(self, data: Bytes | None = None, offsets: Int64s | None = None) -> None:
        """Text i is data[offsets[i]:offsets[i + 1]]. The arrays given are never written to."""
        self._data = np.zeros(0, np.uint8) if data is None else data
        self._offsets = np.zeros(2, np.int64) if offsets is None else offsets

    @classmethod
    def of_sizes(cls, data: Bytes, sizes: Array) -> Self:
        """Texts 1 and up, from their bytes end to end."""
        offsets = np.zeros(len(sizes) + 2, np.int64)
        np.cumsum(sizes, out=offsets[2:])
        return cls(data[: offsets[-1]], offsets)

    @classmethod
    def of_strings(cls, strings: Sequence[str]) -> Self:
        """Texts 1 and up."""
        joined = "".join(strings)
        data = joined.encode("utf-8", ERRORS)
        if len(data) == len(joined):
            sizes = np.fromiter(map(len, strings), np.int64, len(strings))
        else:
            sizes = np.array([len(string.encode("utf-8", ERRORS)) for string in strings], np.int64)
        return cls.of_sizes(np.frombuffer(data, np.uint8), sizes)

    @classmethod
    def of_ends(cls, data: Bytes, ends: Int64s) -> Self:
        """Texts 1 and up, from where each ends."""
        return cls(data, np.concatenate([np.zeros(2, np.int64), ends]))

    def __len__(self) -> int:
        return len(self._offsets) - 1

    @property
    def arrays(self) -> tuple[Bytes, Int64s]:
        return self._data[: self._offsets[-1]], self._offsets

    def select(self, cells: Array) -> Texts:
        starts = self._offsets.take(cells)
        return Texts(self._data, starts, self._offsets[1:].take(cells) - starts)

    def string(self, cell: int) -> str:
        start, end = self._offsets.item(cell), self._offsets.item(cell + 1)
        return decoded(self._data.data[start:end])


def joined_paths(
    parts: Texts, parents: Int64s, lasts: Int64s, separator: str, start: str = ""
) -> Pool:
    """Returns the parts on the way down to each of `lasts`. A parent precedes its children."""
    around = Pool.of_strings([separator, "", start])
    heads, between = around.select(np.full(len(lasts), 3)), around.select(np.array([1, 2]))
    return Pool.of_ends(*parts.join_paths(parents, lasts, heads, between))
