"""Single edits on meshes, long chains and a city's streets, and the room that those take."""

import gc
import os
import statistics
import time
import tracemalloc
from pathlib import Path

import inputs
import networkx as nx
import numpy as np
from measure import (
    amount,
    compare,
    duration,
    figure,
    medians_in_turns,
    require_agreement,
    section,
    threads,
    timed,
)
from planar_edits import random_batches, time_networkx

from dyntree import planar
from dyntree._structure.interface import loaded_nbytes
from dyntree.planar import Embedding


def grid(side: int) -> Embedding:
    corners = (np.arange(side - 1)[:, None] * side + np.arange(side - 1)).reshape(-1, 1)
    return Embedding.from_faces(corners + np.array([0, 1, side + 1, side]), renumber=True)


def closings(graph: Embedding, count: int) -> np.ndarray:
    """Returns the time of removing each of some edges and adding it back at the same corners."""
    edges = graph.edges()
    edges = edges[(graph.degree(edges) > 1).all(axis=1)]
    seconds = []
    for u, v in edges[np.random.default_rng(0).integers(len(edges), size=count)].tolist():
        darts = graph.darts(u, v)[0], graph.darts(v, u)[0]
        before = graph.dart_vertex(graph.mate(graph.prev_dart(darts))).tolist()
        start = time.perf_counter()
        graph.remove_edge(u, v)
        removal = time.perf_counter() - start
        first, second = int(graph.darts(u, before[0])[0]), int(graph.darts(v, before[1])[0])
        start = time.perf_counter()
        graph.add_edge_at(first, second)
        seconds.append(removal + time.perf_counter() - start)
    graph.check()
    return np.array(seconds)


def beside_networkx() -> None:
    mesh = Embedding.from_faces(inputs.delaunay(100_000), renumber=True)
    batches, graph = random_batches(mesh, 20_000, 1000), mesh.to_networkx()

    def ours() -> dict[str, float]:
        copy, total = mesh.copy(), 0.0
        for u, v in batches:
            rows = zip(u.tolist(), v.tolist(), copy.face_left(v, u).tolist(), strict=True)
            start = time.perf_counter()
            for tail, head, face in rows:
                copy.remove_edge(tail, head)
                copy.add_edge(tail, head, face)
            total += time.perf_counter() - start
        return {"time": total / sum(batch.shape[1] for batch in batches)}

    own, other = medians_in_turns(ours, lambda: {"time": time_networkx(graph, batches)})
    compare("An edge of a mesh, out and in", own["time"], "NetworkX", other["time"], faster=1)


def long_chains() -> None:
    square, count = grid(708), 1_000_000
    shuffled = np.random.default_rng(0).permutation(count)
    for case, corners, renumber, edits, most in [
        ("A cycle of a million", np.arange(count), True, 300, 50),
        ("  with its input's ids", np.arange(count), False, 300, 50),
        ("  with ids in no order", shuffled, False, 10, None),
    ]:
        cycle = Embedding.from_faces(corners[None], renumber=renumber)
        own, other = medians_in_turns(
            lambda cycle=cycle, edits=edits: {"time": closings(cycle.copy(), edits).mean()},
            lambda: {"time": closings(square.copy(), 2000).mean()},
        )
        compare(case, own["time"], "a grid", other["time"], slower=most)


def bridges() -> None:
    def after_edits(graph: Embedding) -> dict[str, float]:
        edges, seconds = graph.edges(), []
        for one, other in edges[np.random.default_rng(0).integers(len(edges), size=(2000, 2))]:
            (u, v), asked = one.tolist(), other.tolist()
            graph.contract_edge(u, graph.split_edge(u, v))
            start = time.perf_counter()
            graph.is_bridge(*asked)
            seconds.append(time.perf_counter() - start)
        return {"time": statistics.mean(seconds)}

    small, large = medians_in_turns(
        *(lambda graph=graph: after_edits(graph) for graph in (grid(100), grid(1000)))
    )
    compare(
        "is_bridge after an edit, of a million", large["time"], "10,000", small["time"], slower=4
    )


def city(path: Path) -> None:
    seconds, streets = timed(lambda: planar.read(path))
    figure(f"Reading {streets.num_edges:,} edges", duration(seconds))
    least = np.min([closings(streets.copy(), 5000) for _ in range(3)], axis=0)
    median, slow = np.quantile(least, [0.5, 0.99])
    compare("The 99th percentile of an edge, out and in", slow, "the median", median, slower=10)
    figure("The worst", duration(least.max()))

    ids, vertices, copy = streets.edge_ids(), streets.vertices(), streets.copy()
    ends = copy.edge_ends(np.random.default_rng(0).choice(ids, 2000, replace=False))
    copy.remove_edge(*ends)
    figure(
        "A straight edge, among 2,000 that are closed",
        duration(timed(lambda: copy.add_edge(*ends))[0] / 2000),
    )
    require_agreement("blocks", copy.num_faces, streets.num_faces)
    figure("to_scipy", duration(timed(lambda: streets.to_scipy("length"))[0]))

    columns = *map(streets.vertex_columns.get, "xy"), streets.edge_columns["length"]
    size = streets.nbytes + sum(loaded_nbytes(column)[0] for column in columns)
    gc.collect()
    tracemalloc.start()
    graph, (x, y, length) = nx.Graph(), columns
    points = zip(vertices.tolist(), x[vertices].tolist(), y[vertices].tolist(), strict=True)
    graph.add_nodes_from((vertex, {"x": x, "y": y}) for vertex, x, y in points)
    rows = (one.tolist() for one in (*streets.edge_ends(ids), length[ids]))
    graph.add_weighted_edges_from(zip(*rows, strict=True), "length")
    del points, rows
    theirs = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    amount("With lengths and coordinates", size / 1e6, "MB", theirs / 1e6 / 10)
    figure("The same in NetworkX", f"{theirs / 1e6:.1f} MB")


def run() -> None:
    section("Streets")
    with threads(1):
        beside_networkx()
        long_chains()
        bridges()
        if path := os.environ.get("DYNTREE_BENCH_STREETS"):
            city(Path(path))
