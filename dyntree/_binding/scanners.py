"""The core's scanners of text. csrc/formats/api.h explains them."""

from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Bytes, Int64s
from dyntree._base.bits import Bits
from dyntree._binding.core import c_bytes, checked, ffi, lib, new_buffer, take_array


class NewickFault(NamedTuple):
    cause: str
    at: int


class NewickPart(NamedTuple):
    """What one window holds of a tree."""

    parens: Bits
    labelled: Int64s
    label_sizes: Int64s
    is_leaf: Bools
    labels: Bytes
    measured: Int64s
    lengths: Array
    comments: Int64s
    end: int


class NewickScanner:
    """For one tree."""

    def __init__(self) -> None:
        self._scan = ffi.gc(ffi.new("dt_newick *"), lib.dt_newick_free)

    @property
    def is_done(self) -> bool:
        return bool(self._scan.stage == lib.DT_AFTER_TREE)

    def copy(self) -> Self:
        copy = type(self)()
        checked(lib.dt_newick_copy(self._scan, copy._scan))
        return copy

    def scan(self, text: bytes, start: int, is_last: bool) -> NewickPart | NewickFault:
        scan = self._scan
        checked(lib.dt_newick_scan(c_bytes(text), len(text), start, is_last, scan))
        if scan.fault:
            return NewickFault(ffi.string(scan.fault).decode(), scan.end)
        labelled, sizes, is_leaf = take_array(scan.labelled).reshape(-1, 3).T
        return NewickPart(
            Bits(take_array(scan.bits, np.uint8), scan.bit_count),
            labelled,
            sizes,
            is_leaf == 1,
            take_array(scan.labels, np.uint8),
            take_array(scan.measured),
            take_array(scan.lengths, np.float64),
            take_array(scan.comments).reshape(-1, 5),
            scan.end,
        )


class WholeRows(NamedTuple):
    end: int
    bad_quote: int | None
    has_spaced_quotes: bool


def whole_rows(text: bytes, start: int, delimiter: str, is_last: bool) -> WholeRows:
    rest = memoryview(text)[start:]
    rows = lib.dt_whole_rows(c_bytes(rest), len(rest), ord(delimiter), is_last)
    bad_quote = None if rows.bad_quote == NONE else start + rows.bad_quote
    return WholeRows(start + rows.end, bad_quote, rows.has_spaced_quotes)


def json_brackets(text: bytes, start: int, is_last: bool) -> tuple[list[int], list[list[int]], int]:
    """Returns the unmatched brackets, the tall containers, and the end of what can be parsed.

    A container is the places of its two brackets. They come in the order in which they close.
    """
    rest, brackets = memoryview(text)[start:], new_buffer()
    end = checked(lib.dt_json_brackets(c_bytes(rest), len(rest), is_last, brackets))
    places = take_array(brackets)
    tall = start + ~places[places < 0].reshape(-1, 2)
    return (start + places[places >= 0]).tolist(), tall.tolist(), start + end
