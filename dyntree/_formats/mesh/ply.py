"""PLY, as text or binary. A place is a word's number in text, and else a byte's offset."""

import re
import struct
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Int64s, ranges
from dyntree._columns.arrow import ArrowArray
from dyntree._columns.values import Values
from dyntree._errors import FormatError, RefusedFileError
from dyntree._formats.common.seams import spelt_lists, text_column
from dyntree._formats.common.signatures import start_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.mesh.polygons import (
    AXES,
    PLY_ELEMENTS,
    TEXTURE,
    MeshBuilder,
    Polygons,
    mesh_of,
    names_in_attrs,
)
from dyntree._formats.mesh.words import Words, plain_text
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.mesh_columns import BOUNDARY, FIRST_CORNER, POINT_NUMBER, seams_of

_BYTE_ORDERS = {"ascii": None, "binary_little_endian": "<", "binary_big_endian": ">"}
# As the struct module and NumPy both spell them. PLY has no integers of 64 bits, but some files do.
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
_TYPE_NAMES = {code: name for name, code in reversed(_TYPES.items()) if code not in "qQ"}
_END = re.compile(rb"(?i)[\r\n][ \t]*end_header[ \t]*(?:\r?\n|\r|\Z)")
_CORNER_LISTS = ("vertex_indices", "vertex_index")
_TEXTURE_LIST, _TEXTURE_FILES = "texcoord", "texture_files"
_TEXTURE_FILE = re.compile(r"(?i)[\r\n]comment[ \t]+TextureFile[ \t]+([^\r\n]*[^\s])")
_OWN_NAMES = {"vertex": AXES, "face": _CORNER_LISTS}


class _PlyProperty(NamedTuple):
    name: str
    type: str
    size_type: str | None  # only a list has one


class _PlyElement(NamedTuple):
    name: str
    size: int
    properties: dict[str, _PlyProperty]


def _property(words: list[str]) -> _PlyProperty | None:
    match [word.lower() for word in words[:-1]]:
        case [type] if type in _TYPES:
            return _PlyProperty(words[-1], _TYPES[type], None)
        case ["list", size, type] if type in _TYPES and _TYPES.get(size, "f") not in "fd":
            return _PlyProperty(words[-1], _TYPES[type], _TYPES[size])
    return None


def _header(source: Source, data: bytes) -> tuple[str | None, list[_PlyElement], int]:
    """Returns the byte order, which is None for text, the elements, and where the header ends."""
    if data[:256].lstrip()[:3].lower() != b"ply":
        raise source.error("expected 'ply'", 1)
    if (end := _END.search(data)) is None:
        raise source.error("it is cut short: there is no 'end_header'", len(data.splitlines()))
    format, elements = None, list[_PlyElement]()
    for number, line in enumerate(data[: end.start()].splitlines(), 1):
        words = [word.decode(errors="backslashreplace") for word in line.split()]
        match [word.lower() for word in words]:
            case [] | ["ply"] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _BYTE_ORDERS:
                format = name
            case ["element", name, size] if re.fullmatch("[0-9]{1,18}", size):
                elements.append(_PlyElement(name, int(size), {}))
            case ["property", *_] if elements and (found := _property(words[1:])):
                if elements[-1].properties.setdefault(found.name, found) is not found:
                    raise source.error(
                        f"an element has two properties named {found.name!r}", number
                    )
            case _:
                shown = line[:80].decode(errors="replace")
                raise source.error(f"{shown!r} is not a line of a PLY header", number)
    if format is None:
        raise source.error("the header has no 'format' line", 2)
    # After a lone carriage return, a line feed is the first byte of the data.
    is_line_feed_data = end[0].startswith(b"\r") and end[0].endswith(b"\r\n")
    return _BYTE_ORDERS[format], elements, end.end() - is_line_feed_data


class _Places(NamedTuple):
    """Where one property's values are in each record."""

    type: str
    places: Int64s
    sizes: Int64s | None


def _cut_short(element: _PlyElement, held: int) -> str:
    return f"it is cut short: it holds {held} of the {element.size} records of {element.name!r}"


class _Text:
    def __init__(self, source: Source, text: bytes, start: int) -> None:
        self._words = Words(source, text)
        self._line = sum(bool(line.strip()) for line in text[:start].split(b"\n"))

    def width(self, type: str) -> int:
        return 1

    def numbers(self, places: Int64s, type: str) -> Array:
        return self._words.floats(places) if type in "fd" else self._words.integers(places)

    def error(self, cause: str, place: int) -> RefusedFileError:
        return self._words.error(cause, place)

    def is_at_end(self) -> bool:
        return self._line == len(self._words.firsts)

    def next_records(self, element: _PlyElement) -> tuple[Int64s, Int64s]:
        """Returns where each starts and ends."""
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

    def error(self, cause: str, place: int) -> RefusedFileError:
        return self._source.error(f"at byte {place}, {cause}")

    def is_at_end(self) -> bool:
        return not self._data[self._at :].strip()

    def _even_bounds(self, element: _PlyElement) -> Int64s | None:
        """Returns the records' bounds if all are laid out as the first is, as triangles are."""
        end, sizes = self._at, []
        for _, type, size_type in element.properties.values():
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

    def _walked_bounds(self, element: _PlyElement) -> Int64s:
        """Each record's start depends on the one before, so this cannot be done all at once."""
        lists, fixed = [], 0
        for _, type, size_type in element.properties.values():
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

    def next_records(self, element: _PlyElement) -> tuple[Int64s, Int64s]:
        """Returns where each starts and ends."""
        if (bounds := self._even_bounds(element)) is None:
            bounds = self._walked_bounds(element)
        self._at = int(bounds[-1])
        return bounds[:-1], bounds[1:]


def _next_element(body: _Text | _Binary, element: _PlyElement) -> dict[str, _Places]:
    starts, ends = body.next_records(element)

    def require(is_right: Array, cause: str) -> None:
        if not is_right.all():
            raise body.error(f"the {element.name} has {cause}", starts[is_right.argmin()])

    cells, places = {}, starts
    for one in element.properties.values():
        require(places < ends, f"no {one.name!r}")
        sizes = None
        if one.size_type is not None:
            sizes = body.numbers(places, one.size_type)
            places = places + body.width(one.size_type)
            require((sizes >= 0) & (sizes <= ends - places), f"too few {one.name!r}")
        cells[one.name] = _Places(one.type, places, sizes)
        places = places + body.width(one.type) * (1 if sizes is None else sizes)
    require(places == ends, "more values than the header lists")
    # The names that make the mesh may be in any letter case.
    for name in list(cells):
        if name.lower() in _OWN_NAMES.get(element.name, ()) and name.lower() not in cells:
            cells[name.lower()] = cells.pop(name)
    return cells


def _open(source: Source) -> tuple[_Text | _Binary, list[_PlyElement]]:
    is_text = re.search(r"(?i)[\r\n][ \t]*format\s+ascii", start_of(source))
    data = plain_text(source) if is_text else source.data
    byte_order, elements, start = _header(source, data)
    body = _Binary(source, start, byte_order) if byte_order else _Text(source, data, start)
    return body, elements


def _points(source: Source, body: _Text | _Binary, vertex: dict[str, _Places]) -> Array:
    axes = [vertex.pop(axis, None) for axis in (AXES if "z" in vertex else AXES[:2])]
    found = [body.numbers(one.places, one.type) for one in axes if one and one.sizes is None]
    if len(found) < len(axes):
        raise source.error("the header gives no element 'vertex' with the properties x and y")
    return np.column_stack(found)


def _numbers_of(body: _Text | _Binary, cells: _Places) -> Array:
    """Returns a property's numbers, with those of lists end to end."""
    type, places, sizes = cells
    if sizes is not None:
        places = np.repeat(places, sizes) + ranges(np.zeros_like(sizes), sizes) * body.width(type)
    try:
        return _in_type(body.numbers(places, type), type)
    except FormatError:  # text may give fractions where its header promises integers
        return body.numbers(places, "d")


def _as_texts(body: _Text | _Binary, cells: _Places) -> ArrowArray:
    sizes = np.ones(len(cells.places), np.int64) if cells.sizes is None else cells.sizes
    return spelt_lists(sizes, _numbers_of(body, cells))


def _take_texture(
    builder: MeshBuilder, body: _Text | _Binary, cells: dict[str, dict[str, _Places]], sizes: Int64s
) -> None:
    """A face may list two coordinates for each of its corners."""
    listed = cells.get("face", {}).get(_TEXTURE_LIST)
    if listed is None or listed.sizes is None or cells["vertex"].keys() & TEXTURE:
        return
    if ((has_list := listed.sizes == 2 * sizes) | (listed.sizes == 0)).all():
        values = np.full((sizes.sum(), 2), np.nan)
        numbers = _numbers_of(body, cells["face"].pop(_TEXTURE_LIST))
        values[has_list.repeat(sizes)] = numbers.reshape(-1, 2)
        builder.corner_values.append(dict(zip(TEXTURE, values.T, strict=True)))


def _take_values(
    builder: MeshBuilder, body: _Text | _Binary, cells: dict[str, dict[str, _Places]]
) -> None:
    """Each property of a vertex or a face becomes a column, and other elements go to the attrs."""
    taken = {"vertex": [POINT_NUMBER], "face": [BOUNDARY, FIRST_CORNER, *map(seams_of, TEXTURE)]}
    for element, kept in ("vertex", builder.vertex_values), ("face", builder.face_values):
        for name, one in cells.pop(element, {}).items():
            while name in (*taken[element], *kept):
                name += "_"
            is_list = one.sizes is not None
            kept[name] = text_column(_as_texts(body, one)) if is_list else _numbers_of(body, one)
    if cells:
        builder.attrs[PLY_ELEMENTS] = {
            element: {name: _as_texts(body, one).to_pylist() for name, one in properties.items()}
            for element, properties in cells.items()
        }


def _in_type(numbers: Array, type: str) -> Array:
    """Returns them in that type, unless text has given an integer that the type cannot hold."""
    with np.errstate(all="ignore"):
        typed = numbers.astype(type)
    return typed if type in "fdQ" or np.array_equal(typed, numbers) else numbers


def read(source: Source, building: dict[str, Any], *, repair: bool = False) -> Embedding:
    builder = MeshBuilder(source, building, repair)
    body, elements = _open(source)
    filled = [one for one in elements if one.size and one.properties]
    cells = {one.name: _next_element(body, one) for one in filled}
    if len(cells) < len(filled):
        raise source.error("two of its elements have the same name")
    if not body.is_at_end():
        builder.leave_out("it holds more than its header promises")
    if "face" not in cells and (others := sorted(cells.keys() & {"edge", "tristrips"})):
        raise source.error(f"it has the element {others[0]!r} in place of 'face'; export polygons")
    points = _points(source, body, cells.get("vertex", {})) if cells else np.empty((0, 3))
    nothing = np.empty(0, np.int64)
    face = cells.get("face", {_CORNER_LISTS[0]: _Places("i", nothing, nothing)})
    listed = next((face.pop(name) for name in _CORNER_LISTS if name in face), None)
    if listed is None or listed.sizes is None or listed.type in "fd":
        raise source.error("the element 'face' has no list of integers named 'vertex_indices'")
    type, firsts, sizes = listed.type, listed.places, listed.sizes
    steps = ranges(np.zeros_like(sizes), sizes) * body.width(type)
    polygons = Polygons(sizes, body.numbers(np.repeat(firsts, sizes) + steps, type))
    _take_texture(builder, body, cells, sizes)
    _take_values(builder, body, cells)
    if files := _TEXTURE_FILE.findall(start_of(source).partition("end_header")[0]):
        builder.attrs[_TEXTURE_FILES] = files
    return builder.build(points, polygons, lambda cause, face: body.error(cause, firsts[face] - 1))


def _narrowed(values: Array, types: str) -> Array:
    """Returns them in the first of the types that holds them exactly, or else as they are."""
    with np.errstate(all="ignore"):
        for one in map(values.astype, types):
            # Comparing a large integer with a float rounds it, and casting may wrap its sign.
            if all(np.array_equal(values, own, True) for own in (one, one.astype(values.dtype))):
                return one
    return values


def _writable(columns: dict[str, Values]) -> dict[str, Values]:
    """Returns the columns whose names and values PLY can hold, in types that it has."""
    found = {}
    for name, values in columns.items():
        cells, present = values.cells, values.present
        if cells.dtype.char not in _TYPE_NAMES:
            cells = _narrowed(cells, {"b": "B", "f": "fd"}.get(cells.dtype.kind, "iId"))
        is_plain = re.fullmatch("[!-~]+", name) and name != _CORNER_LISTS[0]
        if is_plain and cells.dtype.char in _TYPE_NAMES:
            found[name] = Values(cells, present)
    return found


def _records(columns: dict[str, Array], count: int) -> tuple[list[str], Array]:
    """Returns the lines of the header, and a row of bytes for each record."""
    lines = [f"property {_TYPE_NAMES[one.dtype.char]} {name}" for name, one in columns.items()]
    cells = (
        one.astype(one.dtype.newbyteorder("<"))[:, None].view(np.uint8) for one in columns.values()
    )
    return lines, np.hstack([np.zeros((count, 0), np.uint8), *cells])


def _interleaved(parts: list[tuple[Array, Int64s]]) -> Array:
    """Each part is some bytes, and how many of them each record takes in turn."""
    widths = np.column_stack([own for _, own in parts])
    owners = np.tile(np.arange(len(parts), dtype=np.uint8), len(widths)).repeat(widths.ravel())
    records = np.empty(len(owners), np.uint8)
    for at, (data, _) in enumerate(parts):
        records[owners == at] = data.ravel()
    return records


def _listed(name: str, sizes: Int64s, items: Array) -> tuple[str, list[tuple[Array, Int64s]]]:
    """Returns a list's line of the header, and its parts of the records."""
    [size_line], leads = _records({"": _narrowed(sizes, "BI")}, len(sizes))
    [item_line], data = _records({name: items}, len(items))
    line = f"property list {size_line.split()[1]} {item_line.removeprefix('property ')}"
    return line, [(leads, np.full(len(sizes), leads.shape[1])), (data, data.shape[1] * sizes)]


def write(embedding: EmbeddingQueries, target: Target) -> None:
    seams = [one for one in map(seams_of, TEXTURE) if one in embedding.face_columns]
    has_list = bool(seams) and _TEXTURE_LIST not in embedding.face_columns
    apart = (TEXTURE, seams, ()) if has_list else ((), (), ())
    mesh = mesh_of(embedding, target, _writable, _writable, apart)
    sizes, corners = mesh.polygons
    axes = dict(zip(AXES, _narrowed(mesh.points.astype(np.float64), "f").T, strict=True))
    vertex_lines, vertices = _records(axes | mesh.vertex_values, len(mesh.points))
    lists = [_listed(_CORNER_LISTS[0], sizes, corners.astype(np.int32))]
    if has_list:
        places = mesh.at_corners(embedding, target, TEXTURE).ravel()
        lists.append(_listed(_TEXTURE_LIST, 2 * sizes, _narrowed(places, "f")))
    face_lines, values = _records(mesh.face_values, len(sizes))
    files = names_in_attrs(embedding, target, _TEXTURE_FILES)
    header = [
        *("ply", "format binary_little_endian 1.0", *(f"comment TextureFile {x}" for x in files)),
        *(f"element vertex {len(vertices)}", *vertex_lines, f"element face {len(sizes)}"),
        *(*(line for line, _ in lists), *face_lines, "end_header\n"),
    ]
    parts = [part for _, own in lists for part in own]
    faces = _interleaved([*parts, (values, np.full(len(sizes), values.shape[1]))])
    mesh.warn(target)
    with target.open() as file:
        for piece in "\n".join(header).encode(), vertices.tobytes(), faces.tobytes():
            file.write(piece)
