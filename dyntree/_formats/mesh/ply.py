"""PLY, as text or binary. A place is a word's number in text, and else a byte's offset."""

import re
import struct
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Int64s, ranges
from dyntree._errors import FormatError
from dyntree._formats.common.signatures import start_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.ply_header import Element, read_header
from dyntree._formats.mesh.ply_writing import plain_names, ply_bytes
from dyntree._formats.mesh.polygons import AXES, MeshBuilder, Polygons
from dyntree._formats.mesh.words import Words, plain_text
from dyntree._formats.mesh.writing import mesh_of
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.mesh_columns import BOUNDARY, FIRST_CORNER

_CORNER_LISTS = ("vertex_indices", "vertex_index")


class _Places(NamedTuple):
    """Where one property's values are in each record."""

    type: str
    places: Int64s
    sizes: Int64s | None


def _cut_short(element: Element, held: int) -> str:
    return f"it is cut short: it holds {held} of the {element.size} records of {element.name!r}"


class _Text:
    def __init__(self, source: Source, text: bytes, start: int) -> None:
        self._words = Words(source, text)
        self._line = sum(bool(line.strip()) for line in text[:start].split(b"\n"))

    def width(self, type: str) -> int:
        return 1

    def numbers(self, places: Int64s, type: str) -> Array:
        return self._words.floats(places) if type in "fd" else self._words.integers(places)

    def error(self, cause: str, place: int) -> FormatError:
        return self._words.error(cause, place)

    def is_at_end(self) -> bool:
        return self._line == len(self._words.firsts)

    def next_records(self, element: Element) -> tuple[Int64s, Int64s]:
        """Where each starts and ends."""
        lines = slice(self._line, self._line + element.size)
        firsts, self._line = self._words.firsts[lines], lines.stop
        if len(firsts) < element.size:
            raise self._words.error_at_end(_cut_short(element, len(firsts)))
        return firsts, firsts + self._words.counts[lines]


class _Binary:
    def __init__(self, source: Source, start: int, byte_order: str) -> None:
        self._source, self._data, self._at, self._order = source, source.data, start, byte_order

    def width(self, type: str) -> int:
        return struct.calcsize(self._order + type)

    def numbers(self, places: Int64s, type: str) -> Array:
        count = len(self._data) - self.width(type) + 1
        at_each_byte: Array = np.ndarray(count, self._order + type, self._data, strides=1)
        with np.errstate(invalid="ignore"):  # a signalling NaN
            return at_each_byte[places].astype(np.float64 if type in "fd" else np.int64)

    def error(self, cause: str, place: int) -> FormatError:
        return self._source.error(f"at byte {place}, {cause}")

    def is_at_end(self) -> bool:
        return not self._data[self._at :].strip()

    def _even_bounds(self, element: Element) -> Int64s | None:
        """If each list is as long in every record as in the first, as in a mesh of triangles."""
        end, sizes = self._at, []
        for _, type, size_type in element.properties:
            size = 1
            if size_type is not None:
                if end + self.width(size_type) > len(self._data):
                    return None
                (size,) = struct.unpack_from(self._order + size_type.upper(), self._data, end)
                sizes.append((end - self._at, size_type, size))
                end += self.width(size_type)
            end += size * self.width(type)
        step = end - self._at
        held = (len(self._data) - self._at) // step
        if held < element.size:
            if not sizes:
                raise self._source.error(_cut_short(element, held))
            return None
        bounds = self._at + step * np.arange(element.size + 1)
        is_even = all((self.numbers(bounds[:-1] + at, type) == n).all() for at, type, n in sizes)
        return bounds if is_even else None

    def _walked_bounds(self, element: Element) -> Int64s:
        """Each record's start depends on the one before, so this cannot be done all at once."""
        lists, fixed = [], 0
        for _, type, size_type in element.properties:
            if size_type is None:
                fixed += self.width(type)
            else:  # sizes are read as unsigned, so that the walk always advances
                lead = struct.Struct(f"{self._order}{fixed}x{size_type.upper()}")
                lists.append((lead.unpack_from, lead.size, self.width(type)))
                fixed = 0
        data, at, bounds = self._data, self._at, [self._at]
        with suppress(struct.error, OverflowError):
            for _ in range(element.size):
                for unpack, lead_width, width in lists:
                    at += lead_width + width * unpack(data, at)[0]
                if (at := at + fixed) > len(data):
                    break
                bounds.append(at)
        if len(bounds) <= element.size:
            raise self._source.error(_cut_short(element, len(bounds) - 1))
        return np.array(bounds)

    def next_records(self, element: Element) -> tuple[Int64s, Int64s]:
        """Where each starts and ends."""
        if (bounds := self._even_bounds(element)) is None:
            bounds = self._walked_bounds(element)
        self._at = int(bounds[-1])
        return bounds[:-1], bounds[1:]


def _next_element(body: _Text | _Binary, element: Element) -> dict[str, _Places]:
    starts, ends = body.next_records(element)

    def require(is_right: Array, cause: str) -> None:
        if not is_right.all():
            raise body.error(f"the {element.name} has {cause}", starts[is_right.argmin()])

    cells, places = {}, starts
    for one in element.properties:
        require(places < ends, f"no {one.name!r}")
        sizes = None
        if one.size_type is not None:
            sizes = body.numbers(places, one.size_type)
            places = places + body.width(one.size_type)
            require((sizes >= 0) & (sizes <= ends - places), f"too few {one.name!r}")
        cells[one.name] = _Places(one.type, places, sizes)
        places = places + body.width(one.type) * (1 if sizes is None else sizes)
    require(places == ends, "more values than the header lists")
    return cells


def _open(source: Source) -> tuple[_Text | _Binary, list[Element]]:
    is_text = re.search(r"(?i)[\r\n][ \t]*format\s+ascii", start_of(source))
    data = plain_text(source) if is_text else source.data
    byte_order, elements, start = read_header(source, data)
    return _Binary(source, start, byte_order) if byte_order else _Text(
        source, data, start
    ), elements


def _points(source: Source, body: _Text | _Binary, vertex: dict[str, _Places]) -> Array:
    axes = [vertex.get(axis) for axis in (AXES if "z" in vertex else AXES[:2])]
    found = [body.numbers(one.places, one.type) for one in axes if one and one.sizes is None]
    if len(found) < len(axes):
        raise source.error("the header gives no element 'vertex' with the properties x and y")
    return np.column_stack(found)


def _take_values(
    builder: MeshBuilder, body: _Text | _Binary, cells: dict[str, dict[str, _Places]]
) -> None:
    """Each property that is one number for each vertex or face becomes a column."""
    kept, dropped = {"vertex": builder.vertex_values, "face": builder.face_values}, []
    for element, properties in cells.items():
        for name, (type, places, sizes) in properties.items():
            if name in {"vertex": AXES, "face": _CORNER_LISTS}.get(element, ()):
                continue
            if element in kept and sizes is None and name not in (BOUNDARY, FIRST_CORNER):
                with suppress(FormatError):
                    kept[element][name] = _in_type(body.numbers(places, type), type)
                    continue
            dropped.append(repr(name if element in kept else element))
    builder.note_dropped(dict.fromkeys(dropped, True))


def _in_type(numbers: Array, type: str) -> Array:
    """Unless text has given an integer that its type cannot hold."""
    with np.errstate(all="ignore"):
        typed = numbers.astype(type)
    return typed if type in "fdQ" or np.array_equal(typed, numbers) else numbers


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    builder = MeshBuilder(source, building, repair)
    body, elements = _open(source)
    filled = [one for one in elements if one.size and one.properties]
    cells = {one.name: _next_element(body, one) for one in filled}
    if not body.is_at_end():
        builder.notes.append("it holds more than its header promises, and the rest is left out")
    if "face" not in cells and (others := sorted(cells.keys() & {"edge", "tristrips"})):
        raise source.error(f"it has the element {others[0]!r} in place of 'face'; export polygons")
    points = _points(source, body, cells.get("vertex", {})) if cells else np.empty((0, 3))
    nothing = np.empty(0, np.int64)
    face = cells.get("face", {_CORNER_LISTS[0]: _Places("i", nothing, nothing)})
    listed = next((face[name] for name in _CORNER_LISTS if name in face), None)
    if listed is None or listed.sizes is None or listed.type in "fd":
        raise source.error("the element 'face' has no list of integers named 'vertex_indices'")
    type, firsts, sizes = listed.type, listed.places, listed.sizes
    steps = ranges(np.zeros_like(sizes), sizes) * body.width(type)
    polygons = Polygons(sizes, body.numbers(np.repeat(firsts, sizes) + steps, type))
    _take_values(builder, body, cells)
    return builder.build(points, polygons, lambda cause, face: body.error(cause, firsts[face] - 1))


def write(embedding: EmbeddingQueries, target: Target) -> None:
    mesh = mesh_of(embedding, target, plain_names, plain_names)
    with target.open() as file:
        for piece in ply_bytes(mesh):
            file.write(piece)
    mesh.warn(target)
