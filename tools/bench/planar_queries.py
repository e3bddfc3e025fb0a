"""Queries on embeddings, beside the papers' algorithms on SDSL, SciPy's CSR rows and NetworkX."""

import json
import subprocess
import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import inputs
import numpy as np
from measure import (
    WORK,
    amount,
    best_of,
    compare,
    compare_threads,
    figure,
    medians_in_turns,
    require_agreement,
    section,
    threads,
)
from scipy.sparse import csr_array

from dyntree._binding import codes
from dyntree.planar import Embedding

QUERIES = 300_000
NAMES = ["degree", "neighbors", "face_vertices", "dfs"]


class Asked(NamedTuple):
    vertices: Any
    faces: Any

    @classmethod
    def of(cls, embedding: Any) -> "Asked":
        choose = partial(np.random.default_rng(1).choice, size=QUERIES)
        return cls(choose(embedding.vertices()), choose(embedding.faces()))


def query_jobs(embedding: Any, asked: Asked) -> dict[str, Callable[[], Any]]:
    return {
        "degree": lambda: embedding.degree(asked.vertices),
        "neighbors": lambda: embedding.neighbors(asked.vertices).values,
        "face_vertices": lambda: embedding.face_vertices(asked.faces).values,
        "dfs": lambda: embedding.dfs(asked.vertices[0]),
    }


def time_queries(embedding: Any, asked: Asked, names: list[str] = NAMES) -> dict[str, float]:
    """For each item, and for dfs for each vertex."""
    jobs = query_jobs(embedding, asked)
    return {
        name: best_of(jobs[name], 1)[0] / embedding.num_vertices
        if name == "dfs"
        else best_of(jobs[name])[0] / QUERIES
        for name in names
    }


def report_space(case: str, embedding: Any, most: float | None = None) -> None:
    amount(case, 8 * embedding.nbytes / embedding.num_edges, "bits an edge", most)


def write_baseline(embedding: Embedding, asked: Asked) -> None:
    """The same graph along a depth-first tree, and the same questions in its numbers."""
    deep = embedding.copy()
    deep.rebuild("dfs")
    faces, vertices, steps = (layer.shape for layer in deep._state.layers[:3])
    corners = deep.face_vertices(asked.faces)
    ends = corners.values[corners.offsets[:-1] + 1], corners.values[corners.offsets[:-1]]
    arrays = {
        "steps": steps.all_bits().packed,
        "vertex_tree": vertices.all_bits().packed,
        "face_tree": faces.all_bits().packed,
        "labels": vertices.read_ids(0, deep.num_vertices),
        "vertices": vertices.query(codes.PREORDER, asked.vertices),
        "darts": deep.darts(*ends).values % 2**codes.DART_BITS,
    }
    for name, array in arrays.items():
        array.tofile(WORK / name)


def csr_of(embedding: Embedding) -> Any:
    offsets, values = (one.astype(np.int32) for one in embedding.neighbors(embedding.vertices()))
    return csr_array((np.ones(len(values), bool), values, offsets))


def versus_baseline(points: int) -> None:
    section(f"A Delaunay triangulation of {points:,} points")
    embedding = Embedding.from_faces(inputs.delaunay(points), renumber=True)
    subjects = {"Embedding": embedding, "Snapshot": embedding.snapshot()}
    asked, csr, baseline = Asked.of(embedding), csr_of(embedding), dict[str, Any]()
    write_baseline(embedding, asked)
    command = [inputs.compiled("sdsl_planar"), str(embedding.num_edges), str(points)]

    def time_baseline() -> dict[str, float]:
        baseline.update(json.loads(subprocess.check_output(command, cwd=WORK)))
        return {
            name: baseline[name]["ns"] / 1e9 / (points if name == "dfs" else 1) for name in NAMES
        }

    def time_csr() -> dict[str, float]:
        return {"neighbors": best_of(lambda: csr[asked.vertices])[0] / QUERIES}

    sides = [partial(time_queries, subject, asked) for subject in subjects.values()]
    theirs, rows, *ours = medians_in_turns(time_baseline, time_csr, *sides)
    for (kind, subject), times in zip(subjects.items(), ours, strict=True):
        for name, job in query_jobs(subject, asked).items():
            require_agreement(f"{kind}.{name}", int(job().sum()), baseline[name]["sum"])
            compare(f"{kind}.{name}", times[name], "the baseline", theirs[name])
        most = 7 if kind == "Snapshot" else None
        compare(f"{kind}.neighbors", times["neighbors"], "CSR", rows["neighbors"], slower=most)
        report_space(kind, subject)
    require_agreement("CSR", csr[asked.vertices].indices.sum(), baseline["neighbors"]["sum"])
    figure("The baseline, bits an edge", f"{baseline['bits_per_edge']:.2f}")
    csr_bits = 8 * (csr.indices.nbytes + csr.indptr.nbytes) / embedding.num_edges
    figure("CSR without its data, bits an edge", f"{csr_bits:.0f}")
    for kind, subject in subjects.items():
        compare_threads(kind, partial(time_queries, subject, asked, NAMES[:3]))
    kept = Embedding.from_faces(inputs.delaunay(points))
    report_space("With the input's numbers", kept, 50)
    [times] = medians_in_turns(partial(time_queries, kept, asked, NAMES[:3]))
    for name, seconds in times.items():
        compare(f"  {name}", seconds, "renumbered", ours[0][name])


def versus_networkx(points: int) -> None:
    import networkx

    section(f"NetworkX, {points:,} points")
    embedding = Embedding.from_faces(inputs.delaunay(points), renumber=True)
    snapshot, asked = embedding.snapshot(), Asked.of(embedding)
    tracemalloc.start()
    graph = embedding.to_networkx()
    figure("Bits an edge", f"{8 * tracemalloc.get_traced_memory()[0] / embedding.num_edges:,.0f}")
    tracemalloc.stop()
    vertices, corners = asked.vertices.tolist(), snapshot.face_vertices(asked.faces)
    darts = corners.values[corners.offsets[:-1, None] + [1, 0]].tolist()
    theirs = {
        "degree": lambda: [len(graph[v]) for v in vertices],
        "neighbors": lambda: [w for v in vertices for w in graph.neighbors_cw_order(v)],
        "face_vertices": lambda: [w for dart in darts for w in graph.traverse_face(*dart)],
        "dfs": lambda: list(networkx.dfs_preorder_nodes(graph, vertices[0])),
    }
    ours, jobs = time_queries(snapshot, asked), query_jobs(snapshot, asked)
    for name, job in theirs.items():
        seconds, answers = best_of(job, 2)
        require_agreement(name, int(jobs[name]().sum()), sum(answers))
        seconds /= points if name == "dfs" else QUERIES
        compare(f"Snapshot.{name}, arrays", ours[name], "NetworkX", seconds)
        if name in NAMES[:2]:
            one_by_one = best_of(partial(list_each, getattr(snapshot, name), vertices))[0] / QUERIES
            compare(f"Snapshot.{name}, one call at a time", one_by_one, "NetworkX", seconds)


def list_each(query: Callable[[int], Any], items: list[int]) -> list[Any]:
    return list(map(query, items))


def run() -> None:
    with threads(1):
        versus_baseline(1_000_000)
        versus_baseline(10_000_000)
        versus_networkx(1_000_000)
