"""Edits of embeddings, beside NetworkX's PlanarEmbedding, and what they do to space and speed."""

import gc
import os
import time
from functools import partial
from typing import Any

import inputs
import numpy as np
from measure import (
    best_in_turns,
    compare,
    duration,
    figure,
    require_agreement,
    section,
    threads,
    timed,
)
from planar_queries import NAMES, Asked, report_space, time_queries

from dyntree import planar
from dyntree.planar import Embedding

EDITS = 100_000
BATCH = 1_000
SINGLE_EDITS = 20_000


def apart(groups: Any) -> Any:
    """The rows that share no value with an earlier row."""
    _, firsts = np.unique(groups.ravel(), return_index=True)
    return np.flatnonzero(np.bincount(firsts // groups.shape[1]) == groups.shape[1])


def random_batches(embedding: Embedding, count: int, size: int, seed: int = 2) -> list[Any]:
    """Edges of which no two in a batch have a face in common, so each can be put back alone."""
    edges = embedding.edges()
    chosen = edges[np.random.default_rng(seed).integers(len(edges), size=(count // size, size))]
    sides = embedding.face_left(chosen, chosen[..., ::-1])
    return [batch[apart(faces)].T.copy() for batch, faces in zip(chosen, sides, strict=True)]


def remove_and_add(embedding: Embedding, u: Any, v: Any, face: Any = None) -> None:
    embedding.remove_edge(u, v)
    embedding.add_edge(u, v, face)


def time_batches(embedding: Embedding, batches: list[Any]) -> float:
    total = 0.0
    for u, v in batches:
        kept = embedding.face_left(v, u)
        start = time.perf_counter()
        remove_and_add(embedding, u, v, kept)
        total += time.perf_counter() - start
    return total / sum(batch.shape[1] for batch in batches)


def time_networkx(graph: Any, batches: list[Any]) -> float:
    edges = np.hstack(batches).T.tolist()
    gc.disable()
    start = time.perf_counter()
    for u, v in edges:
        before_v, before_u = graph[u][v]["cw"], graph[v][u]["cw"]
        graph.remove_edge(u, v)
        graph.add_half_edge(u, v, cw=before_v)
        graph.add_half_edge(v, u, cw=before_u)
    seconds = time.perf_counter() - start
    gc.enable()
    return seconds / len(edges)


def latencies(title: str, embedding: Embedding, count: int = SINGLE_EDITS) -> None:
    """One call at a time. An edit's time is its least in three equal runs."""
    edges = np.hstack(random_batches(embedding, count, 1)).T.tolist()
    least = np.full(len(edges), np.inf)
    for copy in (embedding.copy() for _ in range(3)):
        for at, (u, v) in enumerate(edges):
            kept, start = copy.face_left(v, u), time.perf_counter()
            copy.remove_edge(u, v)
            removed = time.perf_counter() - start
            corners = [copy.faces_around(end) for end in (u, v)]
            is_plain = all(np.count_nonzero(faces == kept) == 1 for faces in corners)
            start = time.perf_counter()
            if is_plain:  # else it was a bridge, or its place is ambiguous, and it stays out
                copy.add_edge(u, v, kept)
            least[at] = min(least[at], removed + time.perf_counter() - start)
    times = least.mean(), np.quantile(least, 0.99), least.max()
    figure(f"{title}: mean, 99th percentile, worst", ", ".join(map(duration, times)))


def versus_networkx(sizes: list[int]) -> None:
    section("Removing and adding a random edge")
    built = [Embedding.from_faces(inputs.delaunay(size), renumber=True) for size in sizes]
    batches = [random_batches(embedding, EDITS, BATCH) for embedding in built]
    graphs = [embedding.to_networkx() for embedding in built[:2]]  # the largest would take 20 GB
    ours, theirs = best_in_turns(
        lambda: dict(
            zip(map(str, sizes), map(time_batches, (e.copy() for e in built), batches), strict=True)
        ),
        lambda: dict(zip(map(str, sizes), map(time_networkx, graphs, batches), strict=False)),
    )
    for size, seconds in ours.items():
        peer = size if size in theirs else str(sizes[1])
        compare(
            f"{int(size):,} points, arrays", seconds, f"NetworkX at {int(peer):,}", theirs[peer]
        )
    compare("The largest", ours[str(sizes[-1])], "the smallest", ours[str(sizes[0])])
    time_batches(built[0], batches[0])
    for vertex in range(0, sizes[0], 10):
        around = built[0].neighbors(vertex).tolist()
        first = around.index(next(graphs[0].neighbors_cw_order(vertex)))
        clockwise = around[first::-1] + around[:first:-1]
        require_agreement("rotations", clockwise, list(graphs[0].neighbors_cw_order(vertex)))
    graphs.clear()
    for size, embedding in zip(sizes, built, strict=True):
        latencies(f"{size:,} points, single calls", embedding)


class Flipper:
    """Flips random edges, such that the graph stays simple."""

    def __init__(self, embedding: Embedding) -> None:
        self._embedding, self._edges = embedding, embedding.edges()
        self._rng = np.random.default_rng(3)

    def _choose(self) -> Any:
        mesh, rows = self._embedding, self._rng.integers(len(self._edges), size=BATCH)
        sides = mesh.face_left(self._edges[rows], self._edges[rows, ::-1])
        is_inner = (mesh.face_size(sides) == 3).all(axis=1)
        rows, sides = rows[is_inner], sides[is_inner]
        corners = mesh.face_vertices(sides).values.reshape(-1, 2, 3)
        apexes = corners.sum(axis=2) - self._edges[rows].sum(axis=1, keepdims=True)
        is_free = ~mesh.has_edge(*apexes.T)
        return rows[is_free][apart(np.hstack([self._edges[rows], apexes])[is_free])]

    def time(self, count: int) -> float:
        total, done = 0.0, 0
        while done < count:
            rows = self._choose()[: count - done]
            u, v = self._edges[rows].T.copy()
            start = time.perf_counter()
            ends = self._embedding.flip_edge(u, v)
            total, done = total + time.perf_counter() - start, done + len(rows)
            self._edges[rows] = np.column_stack(ends)
        return total / count


def after_flips(points: int) -> None:
    section(f"A million flips among {points:,} points")
    mesh = Embedding.from_faces(inputs.delaunay(points), renumber=True)
    report_space("Before", mesh)
    figure("flip_edge, arrays", duration(Flipper(mesh).time(1_000_000)))
    mesh.check()
    rebuilt = mesh.copy()
    figure("rebuild()", duration(timed(rebuilt.rebuild)[0]))
    renumbered = mesh.copy(renumber=True)
    subjects = {"Flipped": mesh, "Rebuilt": rebuilt, "Renumbered": renumbered}
    *times, fresh = best_in_turns(
        *(partial(time_queries, one, Asked.of(one), NAMES[:3]) for one in subjects.values())
    )
    for (title, subject), own in zip(subjects.items(), [*times, {}], strict=True):
        report_space(title, subject, 40 if subject is mesh else None)
        for name, seconds in own.items():
            compare(f"  {name}", seconds, "renumbered", fresh[name])


def on_a_map() -> None:
    path, _, name = os.environ.get("DYNTREE_BENCH_MAP", "").partition("#")  # FILE or FILE#OBJECT
    if path:
        section("A map, single calls")
        world = planar.read(path, object=name) if name else planar.read(path)
        latencies(f"A map of {world.num_edges:,} edges", world, 2_000)


def run() -> None:
    with threads(1):
        versus_networkx([100_000, 1_000_000, 10_000_000])
        after_flips(1_000_000)
        after_flips(10_000_000)
        on_a_map()
