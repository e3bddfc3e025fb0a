"""One line of a workload for an embedding. No step makes a loop or a parallel edge."""

import random
from collections.abc import Callable

from dyntree._binding import codes
from dyntree._binding.tour import VERTICES
from dyntree._errors import InvalidEditError
from dyntree._planar.embedding import Embedding
from dyntree._structure.interface import layers_of
from dyntree._workload.methods import PLANAR_METHODS

# Each edit has its reverse, so a large embedding keeps about its size.
DEFAULT_MIX = {
    **dict.fromkeys(["flip_edge", "remove_edge", "add_edge"], 2.0),
    **dict.fromkeys(["split_face", "remove_vertex", "split_edge", "contract_edge"], 1.0),
    **dict.fromkeys(["degree", "neighbors", "has_edge", "face_vertices"], 1.0),
}

_TRIES_OF_ONE_METHOD, _METHODS_TRIED = 10, 10


def _vertex_at(graph: Embedding, preorder: int) -> int:
    return int(layers_of(graph)[VERTICES].shape.query(codes.AT_PREORDER, preorder))


def _arguments(graph: Embedding, name: str, vertex: int, rng: random.Random) -> list[int] | None:
    """None if the method does not suit the dart that it picks."""
    if name in ("degree", "neighbors", "remove_vertex"):
        return [vertex]
    if not (heads := graph.neighbors(vertex).tolist()):
        # Joining it to another lets a graph that has lost its edges grow again.
        other = _vertex_at(graph, rng.randrange(graph.num_vertices))
        return [other, vertex] if name == "add_edge" and other != vertex else None
    at = rng.randrange(len(heads))
    if name == "contract_edge" and set(heads) & set(graph.neighbors(heads[at]).tolist()):
        return None
    if name == "flip_edge":
        apexes = heads[at - 1], heads[(at + 1) % len(heads)]
        return None if apexes[0] == apexes[1] or graph.has_edge(*apexes) else [vertex, heads[at]]
    if name not in ("add_edge", "split_face", "face_vertices"):
        return [vertex, heads[at]]
    corners = graph.face_vertices(face := int(graph.faces_around(vertex)[at])).tolist()
    if name == "add_edge":
        others = sorted(set(corners) - {vertex, *heads})
        return [vertex, rng.choice(others), face] if others else None
    return [face] if name == "face_vertices" or len(set(corners)) == len(corners) else None


def take_step(
    graph: Embedding, choose: Callable[[], str], place: Callable[[int], int], rng: random.Random
) -> tuple[str, list[int]]:
    """Where nothing of the mix can be done, it adds a vertex."""
    for _ in range(_METHODS_TRIED if graph.num_vertices else 0):
        name = choose()
        for _ in range(_TRIES_OF_ONE_METHOD):
            ids = _arguments(graph, name, _vertex_at(graph, place(graph.num_vertices)), rng)
            try:
                if ids is not None and PLANAR_METHODS[name].is_edit:
                    getattr(graph, name)(*ids)
            except InvalidEditError:
                continue
            if ids is not None:
                return name, ids
    graph.add_vertex()
    return "add_vertex", []
