"""Whether an edge of a mesh can collapse and leave a manifold."""

from dyntree._binding import codes
from dyntree._binding.tour import FACES, VERTICES
from dyntree._errors import InvalidEditError
from dyntree._planar.mesh_columns import unmarked
from dyntree._planar.state import PlanarState


def _has_two_edges(state: PlanarState, vertex: int) -> bool:
    """It does not count them all, since the vertex may be a hub."""
    ask = state.tours[VERTICES].query
    second = ask(codes.NEXT_DART, first := ask(codes.FIRST_DART, vertex))
    return bool(second != first == ask(codes.NEXT_DART, second))


def _apexes(state: PlanarState, u: int, v: int) -> list[int | None] | str:
    """Returns the apexes, or the reason why the edge cannot collapse."""
    tour = state.tours[VERTICES]
    rings = [tour.lists(codes.NEIGHBORS, end).tolist() for end in (u, v)]
    if not tour.query(codes.HAS_EDGE, u, v):
        return "there is no such edge"
    if any(len(set(ring) - {end}) < len(ring) for end, ring in zip((u, v), rings, strict=True)):
        return "one of its ends has a loop or parallel edges"
    around = [tour.lists(codes.FACES_AROUND, end) for end in (u, v)]
    solid = [set(unmarked(state.layers[FACES], faces).tolist()) for faces in around]
    at, apexes = rings[0].index(v), list[int | None]()
    for face, apex in (around[0][at], (at + 1) % len(rings[0])), (around[0][at - 1], at - 1):
        if face in solid[0] and tour.query(codes.FACE_SIZE, int(face)) != 3:
            return "a face beside it is not a triangle"
        apexes.append(rings[0][apex] if face in solid[0] else None)
    sides = [apex for apex in apexes if apex is not None]
    if others := set(rings[0]) & set(rings[1]) - set(sides):
        return f"both ends are also joined to vertex {min(others)}, so two edges would be parallel"
    are_on_rim = all(len(own) < len(ring) for own, ring in zip(solid, rings, strict=True))
    if len(sides) == 2 and are_on_rim:
        return "both ends lie on a boundary, so the mesh would be pinched there"
    if not sides or any(_has_two_edges(state, apex) for apex in sides):
        return "it would leave an edge with no face"
    if len(sides) == 2 and len(rings[0]) == len(rings[1]) == 3 == min(map(len, solid)):
        return "two faces would be the same triangle"
    return apexes


def apexes_of_collapse(state: PlanarState, u: int, v: int) -> list[int | None]:
    """Returns the apexes left and right of u -> v, with None for a hole."""
    if isinstance(apexes := _apexes(state, u, v), str):
        raise InvalidEditError(f"the edge between {u} and {v} cannot collapse: {apexes}")
    return apexes
