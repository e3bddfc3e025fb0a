"""A simple graph as lists of neighbours, sharing no logic with the core, to verify replays.

It has no face ids. A face is found from one of its darts, which the embedding is asked for.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from dyntree._binding.tour import VERTICES
from dyntree._binding.view import View
from dyntree._errors import ArgumentError
from dyntree._planar.embedding import Embedding
from dyntree._structure.interface import state_of
from dyntree._workload.script import Call

Dart = tuple[int, int]


def _from_least(cycle: list[int]) -> list[int]:
    starts = [at for at, item in enumerate(cycle) if item == min(cycle)] if cycle else [0]
    return min(cycle[at:] + cycle[:at] for at in starts)


def _rotations(graph: Embedding) -> dict[int, list[int]]:
    offsets, heads = graph.neighbors(vertices := graph.vertices())
    lists = map(np.ndarray.tolist, np.split(heads, offsets[1:-1]))
    return dict(zip(vertices.tolist(), lists, strict=False))


class NaiveEmbedding:
    def __init__(self, graph: Embedding) -> None:
        self._around = _rotations(graph)
        self._next_id: int = state_of(graph).layers[VERTICES].shape.next_id
        self._require_simple(list(self._around))

    def _require_simple(self, vertices: list[int]) -> None:
        if any(len({one, *self._around[one]}) <= len(self._around[one]) for one in vertices):
            raise ArgumentError("the naive model holds no loops or parallel edges")

    def expect(self, graph: Embedding, call: Call) -> Callable[[Any], bool]:
        """To be given the call's result, once the embedding has accepted it."""
        arguments = call.arguments
        if not hasattr(self, call.name):
            raise ArgumentError(f"the naive model has no {call.name}")
        if call.name == "add_edge":
            arguments = self._corners(graph, *arguments)
        elif call.method.parameters == ["FACE"]:
            arguments = [graph.face_vertices(*arguments)[:2].tolist()]

        def verdict(result: Any) -> bool:
            expected = getattr(self, call.name)(*arguments)
            if call.name == "face_left":
                return bool((result is not None) == expected)
            if isinstance(expected, list):
                return _from_least(result) == _from_least(expected)
            return bool(result == expected)

        return verdict

    def find_difference(self, graph: Embedding, shape: View) -> str | None:
        found, own = (
            {vertex: _from_least(heads) for vertex, heads in rotations.items()}
            for rotations in (_rotations(graph), self._around)
        )
        return None if found == own else "the final rotations differ"

    @staticmethod
    def _corners(graph: Embedding, u: int, v: int, face: int | None = None) -> list[Any]:
        """Each vertex, and the neighbour that the new edge follows."""
        faces = [graph.faces_around(end).tolist() for end in (u, v)]
        face = min(set(faces[0]) & set(faces[1]), default=None) if face is None else face
        places = [own.index(face) if face in own else 0 for own in faces]
        ends = zip((u, v), places, strict=True)
        return [(end, graph.neighbors(end)[at : at + 1].tolist()) for end, at in ends]

    def _turn(self, vertex: int, head: int, steps: int) -> int:
        heads = self._around[vertex]
        return heads[(heads.index(head) + steps) % len(heads)]

    def _from(self, vertex: int, head: int) -> list[int]:
        heads = self._around[vertex]
        return heads[heads.index(head) :] + heads[: heads.index(head)]

    def _redirect(self, vertices: list[int], old: int, new: int) -> None:
        for vertex in vertices:
            self._around[vertex][self._around[vertex].index(old)] = new

    def _face(self, start: list[int]) -> list[Dart]:
        darts = [(start[0], start[1])] if start else []
        while darts and (dart := (darts[-1][1], self._turn(*darts[-1][::-1], -1))) != darts[0]:
            darts.append(dart)
        return darts

    def add_vertex(self, heads: tuple[int, ...] = ()) -> int:
        self._around[self._next_id] = list(heads)
        self._next_id += 1
        return self._next_id - 1

    def add_edge(self, first: tuple[int, list[int]], second: tuple[int, list[int]]) -> None:
        for (vertex, after), (other, _) in (first, second), (second, first):
            heads = self._around[vertex]
            heads.insert(heads.index(after[0]) + 1 if after else 0, other)
        self._require_simple([first[0]])

    def remove_edge(self, u: int, v: int) -> None:
        self._around[u].remove(v)
        self._around[v].remove(u)

    def remove_vertex(self, vertex: int) -> None:
        for head in self._around.pop(vertex):
            self._around[head].remove(vertex)

    def split_vertex(self, vertex: int, first: int, last: int) -> int:
        heads = self._from(vertex, first)
        taken = heads[: heads.index(last) + 1]
        new = self.add_vertex((vertex, *taken))
        self._around[vertex] = [new, *heads[len(taken) :]]
        self._redirect(taken, vertex, new)
        return new

    def split_edge(self, u: int, v: int) -> int:
        return self.split_vertex(u, v, v)

    def contract_edge(self, u: int, v: int) -> None:
        taken = self._from(v, u)[1:]
        self._around[u] = self._from(u, v)[1:] + taken
        self._require_simple([u])
        self._redirect(taken, v, u)
        del self._around[v]

    def flip_edge(self, u: int, v: int) -> Dart:
        right, left = self._turn(u, v, -1), self._turn(u, v, 1)
        self.remove_edge(u, v)
        self.add_edge((right, [v]), (left, [u]))
        return right, left

    def split_face(self, start: list[int]) -> int:
        if not (darts := self._face(start)):
            raise ArgumentError("the naive model cannot tell the faces of isolated vertices apart")
        new = self.add_vertex(tuple(tail for tail, _ in darts))
        self._require_simple([new])
        for tail, head in darts:
            self._around[tail].insert(self._around[tail].index(head) + 1, new)
        return new

    def degree(self, vertex: int) -> int:
        return len(self._around[vertex])

    def neighbors(self, vertex: int) -> list[int]:
        return self._around[vertex]

    def has_edge(self, u: int, v: int) -> bool:
        return v in self._around[u]

    face_left = has_edge

    def face_vertices(self, start: list[int]) -> list[int]:
        return [tail for tail, _ in self._face(start)]

    def face_size(self, start: list[int]) -> int:
        return len(self._face(start))
