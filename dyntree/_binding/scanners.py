"""The core's scanners of text. csrc/formats/api.h explains them."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Bytes, Int64s
from dyntree._base.bits import Bits
from dyntree._binding.core import c_bytes, checked, contents, ffi, lib, new_buffer, take_array


class NewickFault(NamedTuple):
    cause: str
    at: int


class NewickPart(NamedTuple):
    """What one window holds of a tree."""

    parens: Bits
    labelled: Int64s
    label_sizes: Int64s
    is_leaf: Bools
    is_quoted: Bools
    labels: Bytes
    measured: Int64s
    lengths: Array
    numbered: Int64s
    comments: Int64s
    has_remarks: bool  # comments that are not among those
    end: int


class NewickScanner:
    """The scan of one tree."""

    def __init__(self, *, numbers_edges: bool = False) -> None:
        self._scan = ffi.gc(ffi.new("dt_newick *"), lib.dt_newick_free)
        self._scan.numbers_edges = numbers_edges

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
        labelled, sizes, is_leaf, is_quoted = take_array(scan.labelled).reshape(-1, 4).T
        return NewickPart(
            Bits(take_array(scan.bits, np.uint8), scan.bit_count),
            labelled,
            sizes,
            is_leaf == 1,
            is_quoted == 1,
            take_array(scan.labels, np.uint8),
            take_array(scan.measured),
            take_array(scan.lengths, np.float64),
            take_array(scan.numbered).reshape(-1, 2),
            take_array(scan.comments).reshape(-1, 5),
            scan.has_remarks,
            scan.end,
        )


class Annotation(NamedTuple):
    """The values of one key in some comments of Newick."""

    key: str
    nodes: Int64s
    ends: Int64s
    values: Bytes
    form: int
    place: int
    has_unquoted: bool


INTEGERS, FLOATS, OTHERS = lib.DT_INTEGER_VALUE, lib.DT_FLOAT_VALUE, lib.DT_OTHER_VALUE


def split_comments(text: bytes, comments: Int64s) -> Iterator[Annotation]:
    """`comments` has rows like those of a NewickPart."""
    found = ffi.gc(ffi.new("dt_buffer *"), lib.dt_annotations_free)
    rows = ffi.from_buffer("int64_t[]", np.ascontiguousarray(comments, np.int64))
    checked(lib.dt_split_comments(c_bytes(text), rows, len(comments), found))
    for at in range(found.size // ffi.sizeof("dt_annotation")):
        own = ffi.cast("dt_annotation *", found.data)[at]
        key, values = take_array(own.key, np.uint8), take_array(own.values, np.uint8)
        arrays = take_array(own.nodes), take_array(own.ends), values
        yield Annotation(key.tobytes().decode(), *arrays, own.form, own.place, own.has_unquoted)


class WholeRows(NamedTuple):
    end: int
    bad_quote: int | None
    has_spaced_quotes: bool


def whole_rows(text: bytes, start: int, delimiter: str, is_last: bool) -> WholeRows:
    rest = memoryview(text)[start:]
    rows = lib.dt_whole_rows(c_bytes(rest), len(rest), ord(delimiter), is_last)
    bad_quote = None if rows.bad_quote == NONE else start + rows.bad_quote
    return WholeRows(start + rows.end, bad_quote, rows.has_spaced_quotes)


def row_extents(text: bytes, delimiter: str, is_quoted: bool, width: int) -> Int64s:
    """Returns the starts, ends, widths and earlier line breaks of the rows that are not blank."""
    extents = new_buffer()
    checked(lib.dt_row_extents(c_bytes(text), len(text), ord(delimiter), is_quoted, width, extents))
    return take_array(extents).reshape(-1, 4).T


def json_brackets(text: bytes, start: int, is_last: bool) -> tuple[list[int], list[list[int]], int]:
    """Returns the unmatched brackets, the tall containers, and the end of what can be parsed.

    A container is the places of its two brackets. They come in the order in which they close.
    """
    rest, brackets = memoryview(text)[start:], new_buffer()
    end = checked(lib.dt_json_brackets(c_bytes(rest), len(rest), is_last, brackets))
    places = take_array(brackets)
    tall = start + ~places[places < 0].reshape(-1, 2)
    return (start + places[places >= 0]).tolist(), tall.tolist(), start + end


class XmlCells(NamedTuple):
    nodes: Int64s
    sizes: Int64s
    data: Bytes


class XmlPart(NamedTuple):
    """What one piece of a document holds. `cells` has a list for each of the codes XML_TAGS on."""

    parens: Bits
    cells: list[XmlCells]
    end: int


class XmlScanner:
    """For one document."""

    def __init__(self, entities: dict[str, str]) -> None:
        self._scan = ffi.gc(ffi.new("dt_xml *"), lib.dt_xml_free)
        pairs = sorted(f"{name}\0{text}".encode() for name, text in entities.items())
        self._entities = [ffi.new("char[]", pair) for pair in pairs]
        self._scan.entities = self._table = ffi.new("const char *[]", self._entities)
        self._scan.entity_count = len(pairs)

    @property
    def count(self) -> int:
        return int(self._scan.count)

    @property
    def depth(self) -> int:
        return int(self._scan.open_nodes.size) // 8

    @property
    def epilog(self) -> str:
        return contents(self._scan.raw).decode()

    def scan(self, text: bytes, is_last: bool) -> XmlPart | None:
        """Returns None if entities nest too deeply."""
        scan = self._scan
        if (end := lib.dt_xml_scan(c_bytes(text), len(text), is_last, scan)) == lib.DT_OUT_OF_RANGE:
            return None
        checked(end)
        cells = [
            XmlCells(take_array(one.nodes), take_array(one.sizes), take_array(one.bytes, np.uint8))
            for one in scan.cells
        ]
        return XmlPart(Bits.pack(take_array(scan.parens, np.uint8)), cells, end)
