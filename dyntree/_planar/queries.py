"""The queries that an embedding, its snapshot and its dual have in common."""

from collections.abc import Mapping
from threading import get_ident
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np

from dyntree._base.arrays import Bools, Int, Int64s, Ints, Value, distinct
from dyntree._base.lists import Lists
from dyntree._base.wording import counted
from dyntree._binding import codes
from dyntree._binding.graph import DEFAULT_STRATEGY, decode
from dyntree._binding.tour import FACES, STEPS, VERTICES
from dyntree._planar.conversions import conversions
from dyntree._planar.corners import has_first_corners, renumber_first_corners
from dyntree._planar.encoding import encode_again, state_of
from dyntree._planar.map_columns import faces_in_regions, is_map
from dyntree._planar.state import EMBEDDING, PlanarState
from dyntree._structure.column import Column, Columns
from dyntree._structure.handle import locked
from dyntree._structure.nodes import Nodes
from dyntree._structure.state import editable_layers
from dyntree._structure.whole import ColumnGroup, Facts, Whole

if TYPE_CHECKING:
    from dyntree._planar.embedding import Dual


class EmbeddingQueries(Whole[PlanarState]):
    _layout = EMBEDDING
    _side = VERTICES  # which layer holds what this view calls vertices

    def _layer(self, side: int) -> Nodes:
        """The vertices or the faces, with their columns."""
        return Nodes._over(
            self._read().layers[side if self._side == VERTICES else 1 - side], self._lease
        )

    def _ask(self, kind: int, *given: Ints) -> Any:
        state = self._read()
        with state.lock:
            return state.tour(self._side).query(kind, given[0], given[-1])

    def _list(self, kind: int, first: Ints, second: Any = 0) -> Any:
        state = self._state
        if self._lease is not None and self._lease.reader.user != get_ident():
            self._lease.allow_reading()
        with state.steps.lock:
            tour = state.tours[self._side] if kind != codes.DARTS else state.tour(self._side)
            return tour.lists(kind, first, second)

    def _editable_copy(self, renumber: bool = False) -> PlanarState:
        state = self._read()
        if self._side == VERTICES and not renumber:
            return EMBEDDING.copy(state)
        with state.lock:
            state.settle()
            layers = state.layers[1 - self._side], state.layers[self._side]
            encoded, ids = encode_again(state, self._side, DEFAULT_STRATEGY, None)
            next_ids = [layer.shape.next_id for layer in layers]
            kept = [None if renumber else own for own in ids]
            copy = state_of(encoded, kept, next_ids, layers[0].shape.block_bits)
            for own, other, old_ids in zip(editable_layers(copy), layers, ids, strict=False):
                if renumber:
                    own.take_renumbered(other, old_ids)
                else:
                    own.table = other.table.copy()
            copy.layers[STEPS].table.take_over(state.layers[STEPS].table)
            copy.forget_dropped_columns()
            if self._side == VERTICES and has_first_corners(self):
                renumber_first_corners(self, copy.layers[FACES].table, *ids)
        return copy

    @property
    def num_vertices(self) -> int:
        """The number of vertices, isolated ones too. Takes constant time."""
        return len(self._layer(VERTICES))

    @property
    def num_faces(self) -> int:
        """The number of faces. Each component has its own outer face. Takes constant time."""
        return len(self._layer(FACES))

    @property
    def num_components(self) -> int:
        """The number of connected parts. An isolated vertex is one. Takes O(log m) time."""
        return int(self._read().layers[VERTICES].shape.root_count())

    @property
    @locked
    def num_edges(self) -> int:
        """The number of edges. Each loop and each parallel edge is one. Takes O(log m) time."""
        return len(self._state.layers[STEPS].shape) // 2 - 2 * self.num_components

    @property
    @locked
    def nbytes(self) -> int:
        """The bytes of memory held for the shape and the ids, without the columns. Takes
        constant time.
        """
        return sum(layer.shape.nbytes for layer in self._state.layers)

    def vertices(self) -> Int64s:
        """Returns an array of the vertices' ids, in rising order.

        Takes O(m log m) time. Refuses nothing.
        """
        return np.sort(self._layer(VERTICES)._ids())

    def faces(self) -> Int64s:
        """Returns an array of the faces' ids, in rising order.

        Takes O(m log m) time. Refuses nothing.
        """
        return np.sort(self._layer(FACES)._ids())

    @locked
    def edges(self) -> Int64s:
        """Returns an (m, 2) array with each edge once, the lower vertex first.

        The rows are in no set order. Takes linear time. Raises FormatError beyond about a billion
        edges.
        """
        graph, ids = decode(self._state.shapes, self._side)
        ends = ids[VERTICES][graph.edges()].T
        return np.column_stack([np.minimum(*ends), np.maximum(*ends)])

    @locked
    def check(self) -> None:
        """Verifies the shape, the ids, the columns and the indexes, and returns None.

        Takes linear time. Raises CorruptionError, which names the fault.
        """
        self._state.check()

    def dual(self) -> "Dual":
        """Returns a `Dual`: a read-only view whose vertices are the faces.

        It copies nothing, and follows edits. Takes constant time. Refuses nothing.
        """
        from dyntree._planar.embedding import Dual  # which is built on this module

        return Dual._of(self)

    @overload
    def degree(self, v: Int) -> int: ...
    @overload
    def degree(self, v: Ints) -> Int64s: ...
    def degree(self, v: Ints) -> Any:
        """Returns the number of edges at `v`, in which a loop counts twice.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._ask(codes.VERTEX_DEGREE, v)

    @overload
    def neighbors(self, v: Int) -> Int64s: ...
    @overload
    def neighbors(self, v: Ints) -> Lists: ...
    def neighbors(self, v: Ints) -> Any:
        """Returns an array of the vertex at the far end of each edge at `v`.

        They come counter-clockwise from `first_dart(v)`. Takes O(d log m) time. Raises
        NodeNotFoundError for an unknown id.

        Examples:
            >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
            >>> sorted(square.neighbors(0).tolist())
            [1, 2, 3]
        """
        return self._list(codes.NEIGHBORS, v)

    @overload
    def faces_around(self, v: Int) -> Int64s: ...
    @overload
    def faces_around(self, v: Ints) -> Lists: ...
    def faces_around(self, v: Ints) -> Any:
        """Returns an array of the face left of each dart of `v`, in the order of `neighbors`.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.FACES_AROUND, v)

    @overload
    def has_edge(self, u: Int, v: Int) -> bool: ...
    @overload
    def has_edge(self, u: Ints, v: Ints) -> Bools: ...
    def has_edge(self, u: Ints, v: Ints) -> Any:
        """Returns whether any edge joins two vertices.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
            >>> square.has_edge(1, [2, 3])
            array([ True, False])
        """
        return self._ask(codes.HAS_EDGE, u, v)

    @overload
    def dfs(self, v: Int) -> Int64s: ...
    @overload
    def dfs(self, v: Ints) -> Lists: ...
    def dfs(self, v: Ints) -> Any:
        """Returns an array of the vertices that `v` reaches, in depth-first order.

        It tries `neighbors` in their order. Takes O(m log m) time. Raises NodeNotFoundError for an
        unknown id.
        """
        return self._list(codes.DFS, v)

    @overload
    def bfs(self, v: Int) -> Int64s: ...
    @overload
    def bfs(self, v: Ints) -> Lists: ...
    def bfs(self, v: Ints) -> Any:
        """Returns an array of the vertices that `v` reaches, in breadth-first order.

        It takes `neighbors` in their order. Takes O(m log m) time. Raises NodeNotFoundError for an
        unknown id.
        """
        return self._list(codes.BFS, v)

    @overload
    def face_left(self, u: Int, v: Int) -> int | None: ...
    @overload
    def face_left(self, u: Ints, v: Ints) -> Int64s: ...
    def face_left(self, u: Ints, v: Ints) -> Any:
        """Returns the face on the left of the edge from `u` to `v`, or None without one.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id, and AmbiguousKeyError if
        several edges join the two.
        """
        return self._ask(codes.FACE_LEFT, u, v)

    @overload
    def face_size(self, f: Int) -> int: ...
    @overload
    def face_size(self, f: Ints) -> Int64s: ...
    def face_size(self, f: Ints) -> Any:
        """Returns the number of darts around a face, in which a bridge counts twice.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._ask(codes.FACE_SIZE, f)

    @overload
    def face_vertices(self, f: Int) -> Int64s: ...
    @overload
    def face_vertices(self, f: Ints) -> Lists: ...
    def face_vertices(self, f: Ints) -> Any:
        """Returns an array of the corners of a face in order, with the face on the left.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
            >>> sorted(square.face_vertices(square.face_left(0, 1)).tolist())
            [0, 1, 2]
        """
        return self._list(codes.FACE_VERTICES, f)

    @overload
    def face_neighbors(self, f: Int) -> Int64s: ...
    @overload
    def face_neighbors(self, f: Ints) -> Lists: ...
    def face_neighbors(self, f: Ints) -> Any:
        """Returns an array of the face across each edge of a face.

        Item i lies across the edge from item i of `face_vertices` to the next. Takes O(d log m)
        time. Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.FACE_NEIGHBORS, f)

    @overload
    def first_dart(self, v: Int) -> int | None: ...
    @overload
    def first_dart(self, v: Ints) -> Int64s: ...
    def first_dart(self, v: Ints) -> Any:
        """Returns a dart that starts at `v`, or None for an isolated vertex.

        An edit may change which one is first. Takes O(log m) time. Raises NodeNotFoundError for an
        unknown id.
        """
        return self._ask(codes.FIRST_DART, v)

    @overload
    def darts(self, u: Int, v: Int) -> Int64s: ...
    @overload
    def darts(self, u: Ints, v: Ints) -> Lists: ...
    def darts(self, u: Ints, v: Ints) -> Any:
        """Returns an array of all the darts from `u` to `v`, in the order of `neighbors`.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.DARTS, u, v)

    @overload
    def next_dart(self, dart: Int) -> int: ...
    @overload
    def next_dart(self, dart: Ints) -> Int64s: ...
    def next_dart(self, dart: Ints) -> Any:
        """Returns the next dart counter-clockwise around the vertex where this one starts.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.NEXT_DART, dart)

    @overload
    def prev_dart(self, dart: Int) -> int: ...
    @overload
    def prev_dart(self, dart: Ints) -> Int64s: ...
    def prev_dart(self, dart: Ints) -> Any:
        """Returns the next dart clockwise around the vertex where this one starts.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.PREV_DART, dart)

    @overload
    def mate(self, dart: Int) -> int: ...
    @overload
    def mate(self, dart: Ints) -> Int64s: ...
    def mate(self, dart: Ints) -> Any:
        """Returns the dart of the same edge that goes the other way.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.MATE, dart)

    @overload
    def dart_vertex(self, dart: Int) -> int: ...
    @overload
    def dart_vertex(self, dart: Ints) -> Int64s: ...
    def dart_vertex(self, dart: Ints) -> Any:
        """Returns the vertex where a dart starts.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.DART_VERTEX, dart)

    @overload
    def dart_face(self, dart: Int) -> int: ...
    @overload
    def dart_face(self, dart: Ints) -> Int64s: ...
    def dart_face(self, dart: Ints) -> Any:
        """Returns the face on the left of a dart.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.DART_FACE, dart)

    @property
    def vertex_columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, which vertex ids index. Takes constant time."""
        return Columns(self._layer(VERTICES), (self, "vertex_columns"))

    @property
    def face_columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, which face ids index. Takes constant time."""
        return Columns(self._layer(FACES), (self, "face_columns"))

    @overload
    def lookup_vertex(
        self, key: Value, column: str = "name", *, missing: Literal["raise"] = "raise"
    ) -> int: ...
    @overload
    def lookup_vertex(self, key: Value, column: str = "name", *, missing: str) -> int | None: ...
    @overload
    def lookup_vertex(
        self, key: Any, column: str = "name", *, missing: str = "raise"
    ) -> Int64s: ...
    def lookup_vertex(self, key: Any, column: str = "name", *, missing: str = "raise") -> Any:
        """Returns the one vertex that has a value.

        Takes the time of `Tree.lookup`. Raises its errors too.
        """
        return self._layer(VERTICES).lookup(key, column, missing=missing)

    @overload
    def lookup_face(
        self, key: Value, column: str = "name", *, missing: Literal["raise"] = "raise"
    ) -> int: ...
    @overload
    def lookup_face(self, key: Value, column: str = "name", *, missing: str) -> int | None: ...
    @overload
    def lookup_face(self, key: Any, column: str = "name", *, missing: str = "raise") -> Int64s: ...
    def lookup_face(self, key: Any, column: str = "name", *, missing: str = "raise") -> Any:
        """Returns the one face that has a value.

        A region of several faces needs `find_faces`. Takes the time of `Tree.lookup`. Raises its
        errors too.
        """
        return self._layer(FACES).lookup(key, column, missing=missing)

    def find_vertices(self, /, **equals: Any) -> Int64s:
        """Returns an array of the vertices whose columns have the values, in rising order.

        Takes linear time, or with a stored index time in proportion to the matches. Raises KeyError
        for an unknown column.
        """
        return np.sort(self._layer(VERTICES)._find(None, equals))

    def find_faces(self, /, **equals: Any) -> Int64s:
        """Returns an array of the faces whose columns have the values, in rising order.

        Takes linear time, or with a stored index time in proportion to the matches. Raises KeyError
        for an unknown column.
        """
        return np.sort(self._layer(FACES)._find(None, equals))

    @locked
    def to_networkx(self) -> Any:
        """Returns a PlanarEmbedding on the ids, with the vertices' values.

        That cannot hold loops or parallel edges, so with those it is a MultiGraph. Takes O(m log m)
        time. Raises ImportError, which names the extra to install, if the library is missing.
        """
        return conversions().to_networkx(self)

    @locked
    def _describe(self) -> str:
        return f"V={self.num_vertices:,} E={self.num_edges:,} F={self.num_faces:,}"

    def _size(self) -> str:
        vertices = counted(self.num_vertices, "vertex", "vertices")
        return (
            f"{vertices}, {counted(self.num_edges, 'edge')} and {counted(self.num_faces, 'face')}"
        )

    def _facts(self) -> Facts:
        counts = {
            "vertices": self.num_vertices,
            "edges": self.num_edges,
            "faces": self.num_faces,
            "components": self.num_components,
            "regions": len(distinct(faces_in_regions(self)[1])) if is_map(self) else None,
        }
        columns = {
            "vertex_columns": ColumnGroup("on vertices", self.vertex_columns),
            "face_columns": ColumnGroup("on faces", self.face_columns),
        }
        return Facts(counts, "edge", self.nbytes, columns)
