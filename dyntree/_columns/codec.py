"""Values as plain bytes, for log records and pickles. Malformed bytes raise ValueError."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Array
from dyntree._binding.texts import Texts
from dyntree._columns.kinds import CATEGORY, Kind
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values

_SIZE = np.dtype(np.uint64)
_CODE = np.dtype(np.uint32)


def encode_numbers(numbers: Array) -> bytes:
    """Byte 0 of each number, then byte 1 and so on, which compresses well."""
    return np.ascontiguousarray(numbers).view(np.uint8).reshape(-1, numbers.itemsize).T.tobytes()


class Decoder:
    def __init__(self, data: bytes | memoryview) -> None:
        self._data, self._at = np.frombuffer(data, np.uint8), 0

    def take(self, size: int) -> Array:
        if not 0 <= size <= len(self._data) - self._at:
            raise ValueError("the data ends early")
        self._at += size
        return self._data[self._at - size : self._at]

    def numbers(self, dtype: np.dtype[Any], count: int) -> Array:
        planes = self.take(count * dtype.itemsize).reshape(dtype.itemsize, count)
        return planes.T.copy().view(dtype).ravel()

    def texts(self, count: int) -> Pool:
        sizes = self.numbers(_SIZE, count)
        if sizes.max(initial=0) > len(self._data):
            raise ValueError("a text is longer than the data")
        return Pool.of_sizes(self.take(int(sizes.sum())), sizes.view(np.int64))

    def values(self, kind: Kind, count: int) -> Values:
        present = np.unpackbits(self.take((count + 7) // 8), count=count, bitorder="little")
        known, pool = int(np.count_nonzero(present)), None
        if kind == CATEGORY:
            pool = self.texts(int(self.numbers(_CODE, 1)[0]))
            cells = self.numbers(_CODE, known).astype(np.int64) + 1
            if cells.max(initial=0) >= len(pool):
                raise ValueError("a category has no label")
        elif kind.has_pool:
            pool, cells = self.texts(known), np.arange(1, known + 1)
        else:
            cells = self.numbers(kind.cell, known)
            if cells.dtype.kind in "fc" and np.isnan(cells).any():
                raise ValueError("a value that is set is NaN")
        values = Values(cells, np.ones(known, bool), pool, kind.meaning)
        return values if known == count else values.spread(present.view(bool))

    def number(self, size: int = 8) -> int:
        return int.from_bytes(self.take(size).data, "little")

    def value(self, kind: Kind) -> bytes | None:
        """As `values` for one, which is given as the core holds it. It must be no category."""
        if not self.number(1) & 1:
            return None
        data = self.take(self.number() if kind.has_pool else kind.cell.itemsize).tobytes()
        if kind.cell.kind in "fc" and np.isnan(np.frombuffer(data, kind.cell)).any():
            raise ValueError("a value that is set is NaN")
        return data

    @property
    def is_done(self) -> bool:
        return self._at == len(self._data)


def _encode_texts(texts: Texts) -> bytes:
    return encode_numbers(texts.sizes) + texts.join().tobytes()


def encode_values(kind: Kind, values: Values) -> bytes:
    presence = np.packbits(values.present, bitorder="little").tobytes()
    values = values.take(values.present)
    if kind == CATEGORY:
        labels, codes = values.labels()
        count = len(labels.sizes).to_bytes(_CODE.itemsize, "little")
        return presence + count + _encode_texts(labels) + encode_numbers(codes.astype(_CODE))
    if kind.has_pool:
        return presence + _encode_texts(values.texts())
    return presence + encode_numbers(values.cells)


def encode_value(kind: Kind, data: bytes | None) -> bytes:
    """As encode_values, for one value as the core holds it, or None."""
    if data is None:
        return bytes(1 + _CODE.itemsize * (kind is CATEGORY))
    if not kind.has_pool:
        return b"\1" + data
    sized = len(data).to_bytes(_SIZE.itemsize, "little") + data
    return b"\1\1\0\0\0" + sized + bytes(_CODE.itemsize) if kind is CATEGORY else b"\1" + sized


def decode_values(kind: Kind, data: bytes | memoryview, count: int) -> Values:
    decoder = Decoder(data)
    values = decoder.values(kind, count)
    if not decoder.is_done:
        raise ValueError("bytes are left over after the values")
    return values
