"""Collapsing an edge of a triangle mesh, where that leaves it a simple manifold."""

from typing import TYPE_CHECKING

from dyntree._errors import InvalidEditError
from dyntree._planar.boundary import unmarked

if TYPE_CHECKING:
    from dyntree._planar.edits import EmbeddingEdits


def _apexes(mesh: "EmbeddingEdits", u: int, v: int) -> list[int | None] | str:
    """Left and right of u -> v, with None for a hole; or else why the edge cannot collapse."""
    rings = [mesh.neighbors(end).tolist() for end in (u, v)]
    if not mesh.has_edge(u, v):
        return "there is no such edge"
    if any(len(set(ring) - {end}) < len(ring) for end, ring in zip((u, v), rings, strict=True)):
        return "one of its ends has a loop or parallel edges"
    around = [mesh.faces_around(end) for end in (u, v)]
    solid = [set(unmarked(mesh, faces).tolist()) for faces in around]
    at, apexes = rings[0].index(v), list[int | None]()
    for face, apex in (around[0][at], (at + 1) % len(rings[0])), (around[0][at - 1], at - 1):
        if face in solid[0] and mesh.face_size(face) != 3:
            return "a face beside it is not a triangle"
        apexes.append(rings[0][apex] if face in solid[0] else None)
    sides = [apex for apex in apexes if apex is not None]
    if others := set(rings[0]) & set(rings[1]) - set(sides):
        return f"both ends are also joined to vertex {min(others)}, so two edges would be parallel"
    are_on_rim = all(len(own) < len(ring) for own, ring in zip(solid, rings, strict=True))
    if len(sides) == 2 and are_on_rim:
        return "both ends lie on a boundary, so the mesh would be pinched there"
    if not sides or any(mesh.degree(apex) == 2 for apex in sides):
        return "it would leave an edge with no face"
    if len(sides) == 2 and len(rings[0]) == len(rings[1]) == 3 == min(map(len, solid)):
        return "two faces would be the same triangle"
    return apexes


def collapse(mesh: "EmbeddingEdits", u: int, v: int) -> None:
    if isinstance(apexes := _apexes(mesh, u, v), str):
        raise InvalidEditError(f"the edge between {u} and {v} cannot collapse: {apexes}")
    left, right = apexes
    if left is not None:
        mesh.remove_edge(v, left)
    if right is not None:
        mesh.remove_edge(right, v)
    mesh.contract_edge(u, v)
