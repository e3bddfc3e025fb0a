"""A mesh as binary PLY, with each column of numbers as a property."""

import re
from collections.abc import Iterator

import numpy as np

from dyntree._base.arrays import Array, starts_of
from dyntree._formats.mesh.ply_header import TYPE_NAMES
from dyntree._formats.mesh.polygons import AXES
from dyntree._formats.mesh.writing import Mesh


def plain_names(names: list[str]) -> list[str]:
    return [name for name in names if re.fullmatch("[!-~]+", name) and name != "vertex_indices"]


def _narrowed(values: Array, types: str) -> Array:
    """In the first of the types that holds them exactly, or else as they are."""
    with np.errstate(all="ignore"):
        fitting = (one for one in map(values.astype, types) if np.array_equal(one, values))
        return next(fitting, values)


def _in_usual_type(values: Array) -> Array:
    """Few programs know integers of 64 bits."""
    if values.dtype.kind in "iu" and values.itemsize == 8:
        return _narrowed(values, "iI")
    return (
        values if values.dtype.char in TYPE_NAMES else _narrowed(values, "Bf"[values.itemsize - 1])
    )


def _records(columns: dict[str, Array], count: int) -> tuple[list[str], Array]:
    """The lines of the header, and a row of bytes for each record."""
    typed = {name: _in_usual_type(values) for name, values in columns.items()}
    lines = [
        f"property {TYPE_NAMES.get(one.dtype.char, one.dtype.name)} {name}"
        for name, one in typed.items()
    ]
    cells = (
        one.astype(one.dtype.newbyteorder("<"))[:, None].view(np.uint8) for one in typed.values()
    )
    return lines, np.hstack([np.zeros((count, 0), np.uint8), *cells])


def ply_bytes(mesh: Mesh) -> Iterator[bytes]:
    sizes, corners = mesh.polygons
    axes = dict(zip(AXES, _narrowed(mesh.points, "f").T, strict=True))
    vertex_lines, vertices = _records(axes | mesh.vertex_values, len(mesh.points))
    [size_line], leads = _records({"": _narrowed(sizes, "BI")}, len(sizes))
    face_lines, values = _records(mesh.face_values, len(sizes))
    header = [
        *("ply", "format binary_little_endian 1.0", f"element vertex {len(vertices)}"),
        *(*vertex_lines, f"element face {len(sizes)}"),
        *(f"property list {size_line.split()[1]} int vertex_indices", *face_lines, "end_header\n"),
    ]
    yield "\n".join(header).encode()
    yield vertices.tobytes()
    widths = leads.shape[1] + 4 * sizes + values.shape[1]
    starts, faces = starts_of(widths)[:, None], np.empty(widths.sum(), np.uint8)
    is_corner = np.ones(len(faces), bool)
    for rows, firsts in (leads, starts), (values, starts + widths[:, None] - values.shape[1]):
        places = firsts + np.arange(rows.shape[1])
        faces[places], is_corner[places] = rows, False
    faces[is_corner] = corners.astype("<i4").view(np.uint8)
    yield faces.tobytes()
