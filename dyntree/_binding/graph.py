"""An embedding as plain arrays, and the way to and from its tour."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Array, Bytes, Int64s, integer
from dyntree._base.bits import Bits
from dyntree._base.lists import Lists, owners_of
from dyntree._binding.core import c_bytes, c_int64s, checked, describe, ffi, free_cores, lib
from dyntree._binding.tour import EDGES, FACES, STEPS, VERTICES
from dyntree._binding.view import View
from dyntree._errors import ArgumentError, FormatError, NotPlanarError

STRATEGIES = ("dfs", "bfs", "dual-bfs", "limited-dfs", "alternating", "degree")  # as dt_strategy
DEFAULT_STRATEGY = "bfs"

_DARTS_PER_THREAD = 100_000


def require_size(darts: int, vertices: int) -> None:
    least_components = vertices - darts // 2
    if darts + max(vertices, 4 * least_components) > lib.DT_MOST_DARTS:
        raise FormatError(
            f"{vertices:,} vertices and {darts:,} darts are more than can be built at once "
            f"({lib.DT_MOST_DARTS:,} together, where a vertex with no edge counts as four)"
        )


def thread_count(threads: object, darts: int) -> int:
    """Checks a number of threads. For None it chooses one by the size and the free cores."""
    if threads is None:
        threads = max(1, min(free_cores(), darts // _DARTS_PER_THREAD))
    if (count := integer(threads)) < 1:
        raise ArgumentError(f"threads must be at least 1, not {count}")
    return int(min(count, lib.DT_MOST_THREADS))


def _c_array(array: Array | None, item: str) -> Any:
    return ffi.NULL if array is None else ffi.from_buffer(f"{item}[]", array)


class Graph(NamedTuple):
    """As dt_graph. The arrays are its own, so no other thread changes them under C."""

    offsets: Array  # uint32
    mate: Array  # uint32
    left: Array | None = None  # int32
    marks: Int64s | None = None  # an edge's id on its forward dart, and NONE on the other

    @classmethod
    def of(cls, offsets: Array, mate: Array) -> "Graph":
        require_size(len(mate), len(offsets) - 1)
        return cls(offsets.astype(np.uint32), mate.astype(np.uint32))

    @classmethod
    def blank(cls, vertices: int, darts: int) -> "Graph":
        arrays = np.empty(vertices + 1, np.uint32), np.empty(darts, np.uint32)
        return cls(*arrays, np.empty(darts, np.int32))

    @property
    def vertex_count(self) -> int:
        return len(self.offsets) - 1

    def core(self) -> Any:
        arrays = map(_c_array, self, ["uint32_t", "uint32_t", "int32_t"])
        return ffi.new("dt_graph *", [self.vertex_count, len(self.mate), *arrays])

    def vertex_of(self, dart: int) -> int:
        return int(np.searchsorted(self.offsets, dart, "right")) - 1

    def edges(self) -> Int64s:
        """Returns the start and the end of each edge, in the order of their first darts."""
        origins, darts = owners_of(self.offsets), self.first_darts()
        if self.marks is not None:
            darts = np.where(self.marks[darts] == NONE, self.mate[darts], darts)
        return np.column_stack([origins[darts], origins[self.mate[darts]]])

    def first_darts(self) -> Int64s:
        return np.flatnonzero(self.mate > np.arange(len(self.mate)))

    def edge_ids(self) -> Int64s:
        """Returns the edges' ids, in the order of `edges`."""
        assert self.marks is not None
        return np.maximum(self.marks[darts := self.first_darts()], self.marks[self.mate[darts]])

    def with_marks(self, forward_darts: Int64s) -> "Graph":
        """The edges get the ids from 0 up, in the order of these darts."""
        marks = np.full(len(self.mate), NONE)
        marks[forward_darts] = np.arange(len(forward_darts))
        return self._replace(marks=marks)

    def with_faces(self) -> tuple["Graph", int]:
        """Returns a graph that labels each face that has darts, and the number of those."""
        graph = self._replace(left=np.empty(len(self.mate), np.int32))
        return graph, checked(lib.dt_label_faces(graph.core()))

    def mirrored(self) -> "Graph":
        """Returns the mirror image, whose vertices come in reverse order too."""
        assert self.left is not None
        count = np.uint32(len(self.mate))
        mate = count - self.mate[::-1] - np.uint32(1)
        marks = None if self.marks is None else self.marks[::-1]
        return Graph(count - self.offsets[::-1], mate, self.left[self.mate[::-1]], marks)


class Encoded(NamedTuple):
    bits: list[Bits]  # by layer
    labels: list[Array]  # by side, in preorder
    edge_ids: Int64s | None = None  # in the order of their marks


def span(graph: Graph, strategy: str, threads: int) -> tuple[Bytes, Array]:
    """Whether each dart is on the spanning forest, and the roots."""
    if strategy not in STRATEGIES:
        raise ArgumentError(f"unknown strategy {strategy!r} (they are: {', '.join(STRATEGIES)})")
    on_tree, roots = np.empty(len(graph.mate), np.uint8), np.empty(graph.vertex_count, np.uint32)
    failed, kind = ffi.new("int64_t *"), STRATEGIES.index(strategy)
    count = lib.dt_span(
        graph.core(), kind, threads, c_bytes(on_tree), _c_array(roots, "uint32_t"), failed
    )
    if count == lib.DT_BAD_MATE:
        raise FormatError(f"dart {failed[0]}: {describe(count)}")
    return on_tree, roots[: checked(count)]


def _tour_arrays(bits: list[Bits], labels: list[Any], dart_steps: Array | None) -> Any:
    words = [_c_array(one.packed, "uint64_t") for one in bits]
    labels = [_c_array(one, "int32_t") for one in labels]
    return ffi.new(
        "dt_tour_arrays *", [words[STEPS], words[:STEPS], labels, _c_array(dart_steps, "uint32_t")]
    )


def marks_at(steps: Array, step_count: int) -> Bits:
    """Returns the sequence of edges that has its marks at these steps."""
    flags = np.zeros(step_count + 1, bool)
    flags[:-1][steps] = True
    return Bits.pack(flags)


def encode(graph: Graph, on_tree: Bytes, roots: Array, threads: int) -> Encoded:
    vertices, darts = graph.vertex_count, len(graph.mate)
    counts = [darts // 2 - vertices + 2 * len(roots), vertices]
    lengths = [2 * counts[FACES], 2 * vertices, darts + 4 * len(roots)]
    bits = [
        Bits(np.zeros(length // 64 + 1, np.uint64).view(np.uint8), length) for length in lengths
    ]
    labels, failed = [np.empty(count, np.int32) for count in counts], ffi.new("int64_t *")
    forest = c_bytes(on_tree), _c_array(roots, "uint32_t"), len(roots)
    steps = None if graph.marks is None else np.empty(darts, np.uint32)
    tour = _tour_arrays(bits, labels, steps)
    status = lib.dt_encode_tour(graph.core(), *forest, threads, tour, failed)
    if status == lib.DT_NOT_PLANAR:
        faces = graph.with_faces()[1] + np.count_nonzero(np.diff(graph.offsets) == 0)
        ends = graph.vertex_of(failed[0]), graph.vertex_of(graph.mate[failed[0]])
        raise NotPlanarError(
            f"the surface has genus {(counts[FACES] - faces) // 2}, not 0: in the plane, the edge "
            f"between vertices {min(ends)} and {max(ends)} would cross another"
        )
    checked(status)
    if graph.marks is None or steps is None:
        return Encoded([*bits, Bits(np.zeros(0, np.uint8), 0)], labels)
    ids = np.full(lengths[STEPS], NONE)
    ids[steps] = graph.marks
    return Encoded([*bits, marks_at(ids != NONE, len(ids))], labels, ids[ids != NONE])


def _decoded(shapes: Sequence[View], side: int, *, with_steps: bool) -> tuple[Graph, Array | None]:
    vertices, darts = len(shapes[side]) // 2, len(shapes[STEPS]) - 4 * shapes[VERTICES].root_count()
    require_size(darts, vertices)
    graph, bits = Graph.blank(vertices, darts), [shape.all_bits() for shape in shapes[:EDGES]]
    steps = np.empty(darts, np.uint32) if with_steps else None
    tour = _tour_arrays(bits, [None, None], steps)
    checked(lib.dt_decode_tour(tour, bits[STEPS].length, side, graph.core()))
    return graph, steps


def first_marks(shapes: Sequence[View]) -> Bits:
    """Returns a sequence of edges for a tour that has none."""
    graph, steps = _decoded(shapes, VERTICES, with_steps=True)
    assert steps is not None
    return marks_at(steps[steps < steps[graph.mate]], len(shapes[STEPS]))


def decode(shapes: Sequence[View], side: int = VERTICES) -> tuple[Graph, list[Int64s]]:
    """The primal or the dual, and the ids of its faces and of its vertices."""
    graph, steps = _decoded(shapes, side, with_steps=len(shapes[EDGES]) > 0)
    ids = [shapes[at].read_ids(0, len(shapes[at]) // 2) for at in (1 - side, side)]
    if steps is not None:
        is_marked = shapes[EDGES].all_bits().unpack().view(bool)
        marks = np.full(len(is_marked), NONE)
        marks[is_marked] = shapes[EDGES].read_ids(0, len(steps) // 2)
        graph = graph._replace(marks=marks[steps])
    return (
        (graph, ids) if side == VERTICES else (graph.mirrored(), [ids[FACES], ids[VERTICES][::-1]])
    )


def chain_fans(polygons: Lists, vertex_count: int, threads: int) -> Graph | int:
    """The rotations, or a vertex whose polygons make no fan."""
    starts, corners = (array.astype(np.uint32) for array in polygons)
    if corners.max(initial=0) >= max(vertex_count, 1):  # C trusts this copy
        raise FormatError("the faces changed while they were read")
    arrays: list[Any] = [_c_array(array, "uint32_t") for array in (starts, corners)]
    mesh = ffi.new("dt_mesh *", [vertex_count, len(starts) - 1, *arrays])
    graph, failed = Graph.blank(vertex_count, len(corners) + vertex_count), ffi.new("int64_t *")
    core = graph.core()
    status = lib.dt_mesh_to_graph(mesh, threads, core, failed)
    if status == lib.DT_DEGENERATE:
        raise FormatError(f"face {failed[0]}: {describe(status)}")
    if status == lib.DT_NOT_MANIFOLD:
        return int(failed[0])
    checked(status)
    assert graph.left is not None
    return Graph(graph.offsets, graph.mate[: core.dart_count], graph.left[: core.dart_count])


def assign_signs(links: Int64s, count: int) -> Int64s | int:
    """As dt_assign_signs: the signs, or the first row that contradicts those before it."""
    signs = np.empty(count, np.int64)
    row = lib.dt_assign_signs(c_int64s(links), len(links), count, c_int64s(signs))
    return signs if row == NONE else int(row)
