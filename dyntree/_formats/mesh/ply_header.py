"""The header of a PLY file: its elements, and the properties that each record of them has."""

import re
from typing import NamedTuple

from dyntree._formats.common.source import Source

_BYTE_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
# As the struct module and NumPy both spell them.
_TYPES = {
    name: code
    for code, names in {
        "b": "char int8",
        "B": "uchar uint8",
        "h": "short int16",
        "H": "ushort uint16",
        "i": "int int32",
        "I": "uint uint32",
        "q": "int64",
        "Q": "uint64",
        "f": "float float32",
        "d": "double float64",
    }.items()
    for name in names.split()
}
TYPE_NAMES = {code: name for name, code in reversed(_TYPES.items())}
_END = re.compile(rb"[\r\n][ \t]*end_header[ \t]*(?:\r?\n|\r|\Z)")


class Property(NamedTuple):
    name: str
    type: str
    size_type: str | None  # only a list has one


class Element(NamedTuple):
    name: str
    size: int
    properties: list[Property]


class Header(NamedTuple):
    byte_order: str | None  # None for text
    elements: list[Element]
    end: int


def _property(words: list[str]) -> Property | None:
    match words:
        case [type, name] if type in _TYPES:
            return Property(name, _TYPES[type], None)
        case ["list", size, type, name] if type in _TYPES and _TYPES.get(size, "f") not in "fd":
            return Property(name, _TYPES[type], _TYPES[size])
    return None


def read_header(source: Source, data: bytes) -> Header:
    if data[:256].lstrip()[:3].lower() != b"ply":
        raise source.error("expected 'ply'", 1)
    if (end := _END.search(data)) is None:
        raise source.error("it is cut short: there is no 'end_header'", len(data.splitlines()))
    format, elements = None, list[Element]()
    for number, line in enumerate(data[: end.start()].splitlines(), 1):
        match line.decode("latin-1").lower().split():
            case [] | ["ply"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _BYTE_ORDERS:
                format = name
            case ["element", name, size] if re.fullmatch("[0-9]{1,18}", size):
                elements.append(Element(name, int(size), []))
            case ["property", *words] if elements and (found := _property(words)):
                elements[-1].properties.append(found)
            case _:
                shown = line[:80].decode(errors="replace")
                raise source.error(f"{shown!r} is not a line of a PLY header", number)
    if format is None:
        raise source.error("the header has no 'format' line", 2)
    # After a lone carriage return, a line feed is the first byte of the data.
    is_line_feed_data = end[0].startswith(b"\r") and end[0].endswith(b"\r\n")
    return Header(_BYTE_ORDERS[format], elements, end.end() - is_line_feed_data)
