"""The options of every builder, and the last steps from a graph to an embedding's state."""

from collections.abc import Mapping, Sized
from typing import Any, TypedDict

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s, checked_flag, integer, integers
from dyntree._base.bits import depths_of_parens
from dyntree._base.lists import Lists, as_lists, rising_offsets, successors_in, vector
from dyntree._base.progress import report
from dyntree._base.wording import counted
from dyntree._binding.graph import DEFAULT_STRATEGY, Encoded, Graph, encode, span, thread_count
from dyntree._binding.sequence import BLOCK_BITS
from dyntree._binding.tour import EDGES, FACES, VERTICES
from dyntree._columns.exports import ColumnExport, named_arrays
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._planar import meshes, rotations
from dyntree._planar.edge_values import with_usual_mark
from dyntree._planar.encoding import state_of_tour
from dyntree._planar.mesh_columns import BOUNDARY, FIRST_CORNER, first_corners
from dyntree._planar.meshes import repaired
from dyntree._planar.state import PlanarState
from dyntree._structure.state import EditableState


class Options(TypedDict, total=False):
    strategy: str
    threads: int | None
    vertex_columns: Mapping[str, Any] | None
    edge_columns: Mapping[str, Any] | None
    renumber: bool
    num_vertices: int | None
    block_bits: int


def _require_below(indexes: Int64s, count: int, offsets: Any, item: str, of: str) -> None:
    if len(indexes) and indexes.view(np.uint64).max() >= count:
        at = int(np.argmax(indexes.view(np.uint64) >= count))
        number = (
            at // offsets if isinstance(offsets, int) else offsets.searchsorted(at, "right") - 1
        )
        raise FormatError(f"{item} {number}: there is no {of} {indexes[at]} among {count:,}")


def _add_columns(layer: Any, columns: list[ColumnExport], order: Array | None) -> None:
    """`order` gives the input's number for each id, if they differ."""
    assert isinstance(layer, EditableState)
    for column in columns:
        values = column.values if order is None else column.values.take(order)
        layer.take_columns(np.arange(len(values)), [column._replace(values=values)])


class Builder:
    def __init__(self, options: Options) -> None:
        if unknown := options.keys() - Options.__annotations__.keys():
            known = ", ".join(Options.__annotations__)
            raise ArgumentTypeError(f"no option {min(unknown)!r} (the options are: {known})")
        self._options, self._renumbers = options, bool(options.get("renumber"))
        self._columns = named_arrays(options.get("vertex_columns"))
        self._numbers_edges = options.get("edge_columns") is not None
        self.notes = list[str]()  # of what was changed to make the input fit

    def _vertex_count(self, implied: int, *, exactly: bool = False) -> int:
        if (given := self._options.get("num_vertices")) is not None:
            if integer(given) < 0 or (exactly and given != implied):
                raise ArgumentError(f"num_vertices is {given}, but {implied} are given")
            return integer(given)
        columns = (c.values if isinstance(c, ColumnExport) else c for c in self._columns.values())
        sizes = [len(one) for one in columns if isinstance(one, Sized)]
        return sizes[0] if sizes and not exactly else implied

    def _edges(self, given: object, vertex_count: int | None = None) -> tuple[Int64s, int]:
        edges = integers(given if hasattr(given, "shape") else _as_list(given))
        if isinstance(edges, int) or (edges.size and (edges.ndim != 2 or edges.shape[1] != 2)):
            raise ArgumentTypeError("edges must be pairs of vertices, as an (m, 2) array")
        edges = edges.reshape(-1, 2).copy()
        if vertex_count is None:
            vertex_count = self._vertex_count(int(edges.max(initial=-1)) + 1)
        _require_below(edges.ravel(), vertex_count, 2, "edge", "vertex")
        return edges, vertex_count

    def _encode(self, graph: Graph) -> Encoded:
        report("Building")
        if not self._numbers_edges:
            graph = graph._replace(marks=None)
        elif graph.marks is None:
            graph = graph.with_marks(graph.first_darts())
        threads = thread_count(self._options.get("threads"), len(graph.mate))
        strategy = self._options.get("strategy", DEFAULT_STRATEGY)
        return encode(graph, *span(graph, strategy, threads), threads)

    def _state(
        self, encoded: Encoded, face_ids: Int64s | None = None, vertex_ids: Int64s | None = None
    ) -> PlanarState:
        order, counts = encoded.labels[VERTICES], list(map(len, encoded.labels))
        columns = [
            ColumnExport.of(name, given, len(order), "vertices")
            for name, given in self._columns.items()
        ]
        ids = [face_ids, None if self._renumbers else order.astype(np.int64)]
        if vertex_ids is not None and len(vertex_ids) and not self._renumbers:
            ids[VERTICES], counts[VERTICES] = vertex_ids[order], int(vertex_ids[-1]) + 1
        edges = encoded.edge_ids
        ids += [None, None if self._renumbers else edges]
        counts += [0, 0 if edges is None else len(edges)]
        state = state_of_tour(encoded, ids, counts, self._options.get("block_bits", BLOCK_BITS))
        _add_columns(state.layers[VERTICES], columns, order if self._renumbers else None)
        columns = [
            with_usual_mark(ColumnExport.of(name, given, counts[EDGES], "edges"))
            for name, given in named_arrays(self._options.get("edge_columns")).items()
        ]
        _add_columns(state.layers[EDGES], columns, edges if self._renumbers else None)
        return state

    def from_darts(self, offsets: object, mate: object) -> PlanarState:
        mates = vector(mate, "mate")
        starts = rising_offsets(offsets, len(mates))
        self._vertex_count(len(starts) - 1, exactly=True)
        _require_below(mates, len(mates), 1, "dart", "dart")
        return self._state(self._encode(Graph.of(starts, mates)))

    def from_rotation(self, neighbors: Any, ends: Int64s | None = None) -> PlanarState:
        """`ends` lists the edges in the order of their ids."""
        if isinstance(neighbors, Mapping):
            raise ArgumentTypeError("neighbors must be a list with a list for each vertex in turn")
        lists = as_lists(neighbors, "neighbors")
        count = self._vertex_count(len(lists.offsets) - 1, exactly=True)
        _require_below(lists.values, count, lists.offsets, "vertex", "vertex")
        graph = rotations.graph_of_rotation(lists)
        if ends is not None and self._numbers_edges:
            graph = rotations.with_ids_by_ends(graph, ends)
        return self._state(self._encode(graph))

    def from_edges(self, edges: object, vertex_ids: Int64s | None = None) -> PlanarState:
        """Vertices that have no columns may get other ids than their numbers, in rising order."""
        encoded = self._encode(rotations.graph_of_edges(*self._edges(edges)))
        return self._state(encoded, vertex_ids=vertex_ids)

    def from_coordinates(
        self, edges: object, given: Any, *, marks_outside: bool = True
    ) -> PlanarState:
        xy = _points(given)
        self._columns = {"x": xy[:, 0], "y": xy[:, 1], **self._columns}
        pairs, _ = self._edges(edges, self._vertex_count(len(xy), exactly=True))
        graph, _ = rotations.graph_of_drawing(pairs, xy).with_faces()
        encoded = self._encode(graph)
        state = self._state(encoded)
        if marks_outside:
            is_outer = _outer_faces(graph, encoded, xy[:, 0])
            marks = ColumnExport.of(BOUNDARY, is_outer, len(is_outer), "")
            _add_columns(state.layers[FACES], [marks], None)
        return state

    def _repair(
        self, polygons: Lists, vertex_count: int, columns: list[ColumnExport]
    ) -> tuple[Lists, int, list[ColumnExport]]:
        polygons, faces, vertices, notes = repaired(polygons, vertex_count)
        self.notes += notes
        for name, given in self._columns.items():
            column = ColumnExport.of(name, given, vertex_count, "vertices")
            self._columns[name] = column._replace(values=column.values.take(vertices))
        kept = [column._replace(values=column.values.take(faces)) for column in columns]
        return polygons, len(vertices), kept

    def _first_corners(self, polygons: Lists, encoded: Encoded) -> list[ColumnExport]:
        if self._renumbers:
            polygons = polygons._replace(
                values=np.argsort(encoded.labels[VERTICES])[polygons.values]
            )
        firsts = first_corners(polygons).astype(np.int32)
        return [ColumnExport.of(FIRST_CORNER, firsts, len(firsts), "")] if firsts.any() else []

    def from_faces(
        self,
        faces: Any,
        face_columns: Mapping[str, Any] | None,
        repair: bool,
        *,
        is_file: bool = False,
    ) -> PlanarState:
        """A file's polygons are to be written back as they came."""
        checked_flag("repair", repair)
        polygons: Lists = as_lists(faces, "faces")
        count, given = len(polygons.offsets) - 1, named_arrays(face_columns)
        if BOUNDARY in given:
            raise ArgumentError(
                f"the face column {BOUNDARY!r} is made here; give yours another name"
            )
        columns = [ColumnExport.of(name, one, count, "faces") for name, one in given.items()]
        vertex_count = self._vertex_count(int(polygons.values.max(initial=-1)) + 1)
        _require_below(polygons.values, vertex_count, polygons.offsets, "face", "vertex")
        if repair and self._options.get("edge_columns"):
            raise ArgumentError("repair may change the edges, so add their columns afterwards")
        if repair:
            polygons, vertex_count, columns = self._repair(polygons, vertex_count, columns)
            count = len(polygons.offsets) - 1
        threads = thread_count(self._options.get("threads"), len(polygons.values))
        as_given = polygons
        graph, polygons, turned = meshes.graph_of_mesh(polygons, vertex_count, threads)
        if self._numbers_edges:
            offsets, corners = as_given
            sides = np.column_stack([corners, corners[successors_in(offsets)]])
            graph = rotations.with_ids_by_ends(graph, sides)
        encoded = self._encode(graph)
        del graph
        if is_file:
            columns += self._first_corners(polygons, encoded)
        if is_file and turned:
            self.notes.append(
                f"the winding of {counted(turned, 'face')} is reversed to match the rest"
            )
        labels = encoded.labels[FACES]
        is_own = labels >= 0
        ids = np.cumsum(is_own) - 1 if self._renumbers else labels.astype(np.int64)
        ids[~is_own] = np.arange(count, len(ids))
        state = self._state(encoded, ids)
        _add_columns(
            state.layers[FACES], columns, labels[is_own] if self._renumbers and columns else None
        )
        is_boundary = np.zeros(len(ids), bool)
        is_boundary[count:] = True
        _add_columns(
            state.layers[FACES], [ColumnExport.of(BOUNDARY, is_boundary, len(ids), "")], None
        )
        return state


def _as_list(given: Any) -> list[Any]:
    try:
        return list(given)
    except TypeError:
        raise ArgumentTypeError(f"expected edges, not {type(given).__name__}") from None


def _points(given: Any) -> Array:
    try:
        xy = np.array(given, np.float64)
    except (TypeError, ValueError, OverflowError):
        xy = np.zeros(1)
    if xy.size and (xy.ndim != 2 or xy.shape[1] != 2):
        raise ArgumentTypeError("xy must be numbers, as an (n, 2) array")
    if not (is_finite := np.isfinite(xy := xy.reshape(-1, 2))).all():
        raise FormatError(f"vertex {np.argmin(is_finite) // 2}: its coordinates are not finite")
    return xy


def _outer_faces(graph: Graph, encoded: Encoded, x: Array) -> Bools:
    """Returns them in preorder. A component's outer face lies west of its westernmost vertex."""
    assert graph.left is not None
    order, faces = encoded.labels[VERTICES], encoded.labels[FACES]
    is_root = depths_of_parens(encoded.bits[VERTICES]) == 0
    least = np.minimum.reduceat(x[order], np.flatnonzero(is_root))
    westernmost = order[x[order] == least[np.cumsum(is_root) - 1]]
    ends = graph.offsets[westernmost + 1]
    return np.isin(faces, graph.left[ends[ends > graph.offsets[westernmost]] - 1]) | (faces < 0)
