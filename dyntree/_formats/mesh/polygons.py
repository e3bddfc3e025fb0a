"""The last step of every reader of meshes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._base.lists import Lists, offsets_of, successors_in
from dyntree._base.progress import report
from dyntree._errors import FormatError
from dyntree._formats.common.source import Source
from dyntree._planar.building import Builder
from dyntree._planar.embedding import Embedding
from dyntree._planar.meshes import REPAIR_ADVICE
from dyntree._structure.interface import handle_over

AXES = ("x", "y", "z")


class Polygons(NamedTuple):
    sizes: Int64s
    corners: Int64s  # the vertices of each in turn, counted from 0


def first_fault(
    polygons: Polygons, num_vertices: int, spell: Callable[[int], object], *, repair: bool = False
) -> tuple[int, str] | None:
    """A face that no mesh can have, and why. `spell` gives a corner as the file has it."""
    sizes, corners = polygons
    if not repair and len(small := np.flatnonzero(sizes < 3)):
        return int(small[0]), f"a face needs 3 vertices or more, but has {sizes[small[0]]}"
    offsets = offsets_of(sizes)
    faults = [
        ((corners < 0) | (corners >= num_vertices), f", but there are {num_vertices} vertices")
    ]
    if not repair:
        faults.append((corners == corners[successors_in(offsets)], " twice in a row"))
    for is_bad, cause in faults:
        if is_bad.any():
            corner = int(is_bad.argmax())
            face = int(np.searchsorted(offsets, corner, "right")) - 1
            return face, f"a face names vertex {spell(corner)}{cause}"
    return None


@dataclass
class MeshBuilder:
    """A reader adds the values that it finds, and notes what it drops. They make one warning."""

    source: Source
    building: Any
    repair: bool
    vertex_values: dict[str, Array] = field(default_factory=dict)
    face_values: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def note_dropped(self, dropped: dict[str, Any]) -> None:
        """Those of the things for which a flag is true."""
        if names := [name for name, is_there in dropped.items() if is_there]:
            self.notes.append(f"its {', '.join(names)} are dropped")

    def build(
        self,
        points: Array,
        polygons: Polygons,
        error: Callable[[str, int], FormatError],
        spell: Callable[[int], object] | None = None,
    ) -> Embedding:
        """`error` takes a cause and a face, and adds the face's place in the file."""
        spell = spell or polygons.corners.item
        if fault := first_fault(polygons, len(points), spell, repair=bool(self.repair)):
            is_fatal = first_fault(polygons, len(points), spell, repair=True)
            raise error(fault[1] + ("" if is_fatal else REPAIR_ADVICE), fault[0])
        report("Building")
        faces = Lists(offsets_of(polygons.sizes), polygons.corners)
        columns = dict(zip(AXES, np.ascontiguousarray(points.T, np.float64), strict=False))
        builder = Builder(self.building | {"vertex_columns": columns | self.vertex_values})
        state = builder.from_faces(faces, self.face_values, self.repair, is_file=True)
        if notes := [*self.notes, *builder.notes]:
            self.source.warn("; ".join(notes))
        return handle_over(Embedding, state)
