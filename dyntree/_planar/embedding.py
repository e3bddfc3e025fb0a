"""The public classes of embeddings. A method holds its signature and docstring, and little else.

`@direct` lets C answer a call with plain scalars. The body does the rest, and explains all errors.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any, Literal, NoReturn, Self, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import (
    Bools,
    Int,
    Int64s,
    Ints,
    Value,
    broadcast,
    distinct,
    integer,
    integers,
)
from dyntree._base.lists import Lists
from dyntree._base.wording import counted
from dyntree._binding import codes
from dyntree._binding.direct import Body, direct, locked
from dyntree._binding.graph import DEFAULT_STRATEGY, decode
from dyntree._binding.sequence import BLOCK_BITS
from dyntree._binding.tour import EDGES, FACES, STEPS, VERTICES
from dyntree._binding.view import View
from dyntree._columns.edge_marks import ADDITIVE
from dyntree._columns.kinds import kind_of
from dyntree._errors import ArgumentTypeError, ReadOnlyError
from dyntree._planar import edits, ways
from dyntree._planar.building import Builder, Options
from dyntree._planar.collapsing import apexes_of_collapse
from dyntree._planar.edge_values import ends_of, is_usually_additive
from dyntree._planar.encoding import copy_of
from dyntree._planar.map_columns import faces_in_regions, is_map
from dyntree._planar.moving import changing_crs, moving
from dyntree._planar.networks import LINES, are_crossings, forget_values, is_network
from dyntree._planar.state import EMBEDDING, PlanarState
from dyntree._planar.straight_edges import add_straight_edges
from dyntree._structure import pickling
from dyntree._structure.column import Column, Columns, add_column
from dyntree._structure.conditions import find
from dyntree._structure.frozen import Frozen, frozen_layer
from dyntree._structure.handle import SNAPSHOT_REFUSAL, refusing_edits
from dyntree._structure.lookup import lookup
from dyntree._structure.planners import for_new_row, for_removing, lookup_plan, planner
from dyntree._structure.state import EditableState, State, editable_layers, marked
from dyntree._structure.storable import ColumnGroup, Facts, Storable

Names = Iterable[str] | None

_DUAL_REFUSAL = "a dual is a read-only view; edit the embedding, or the dual's copy()"


@planner
def _for_lookup(layer: State[View], column: str = "name", *, missing: str = "raise") -> Any:
    return lookup_plan(layer, column, missing=missing)


def _direct_edit(kind: int, letters: str) -> Callable[[Body], Body]:
    removes_vertex = kind in (codes.REMOVE_VERTEX, codes.CONTRACT_EDGE, codes.CONTRACT_EDGE_AT)
    faces = for_new_row if kind in edits.FLIPS else edits.for_changed_faces
    vertices = for_removing if removes_vertex else for_new_row
    edges = edits.planner_of_edges(kind)
    return direct(codes.CALL_TOUR_EDIT, kind, letters, faces, vertices, for_new_row, edges)


class EmbeddingQueries(Storable[PlanarState]):
    _layout = EMBEDDING

    @property
    def _side(self) -> int:
        """The layer that holds what this view calls vertices."""
        return FACES if self._is_dual else VERTICES

    def _layers(self) -> tuple[State[View], ...]:
        faces, vertices, *others = self._read().layers
        return (vertices, faces, *others) if self._is_dual else (faces, vertices, *others)

    def _with_edge_ids(self) -> PlanarState:
        """Returns the state, and first gives its edges ids if they have none."""
        raise NotImplementedError

    def _ask(self, kind: int, *given: Ints) -> Any:
        return self._state.tour(self._side).query(kind, given[0], given[-1])

    def _list(self, kind: int, *given: Ints) -> Any:
        state = self._state
        tour = state.tour(self._side) if kind == codes.DARTS else state.tours[self._side]
        return tour.lists(kind, *given)

    def _editable_copy(self, renumber: bool = False) -> PlanarState:
        return copy_of(self._read(), self._side, renumber)

    @property
    def num_vertices(self) -> int:
        """The number of vertices, isolated ones too. Takes constant time."""
        return self._layers()[VERTICES].node_count

    @property
    def num_faces(self) -> int:
        """The number of faces. Each component has its own outer face. Takes constant time."""
        return self._layers()[FACES].node_count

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

    @locked
    def vertices(self) -> Int64s:
        """Returns an array of the vertices' ids, in rising order.

        Takes O(m log m) time. Refuses nothing.
        """
        return np.sort(self._layers()[VERTICES].ids())

    @locked
    def faces(self) -> Int64s:
        """Returns an array of the faces' ids, in rising order.

        Takes O(m log m) time. Refuses nothing.
        """
        return np.sort(self._layers()[FACES].ids())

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
    def edge_ids(self) -> Int64s:
        """Returns an array of the edges' ids, in the order of `edges()`.

        Edges get their ids when they are first asked for, by this or any other method. In a
        database that is an edit. Takes linear time. Raises ReadOnlyError in a read transaction if
        they have none yet.
        """
        return decode(self._with_edge_ids().shapes, self._side)[0].edge_ids()

    @overload
    def edge_id(self, u: Int, v: Int) -> int | None: ...
    @overload
    def edge_id(self, u: Ints, v: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.EDGE_ID)
    def edge_id(self, u: Ints, v: Ints) -> Any:
        """Returns the id of the edge between two vertices, in either direction, or None.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id, and AmbiguousKeyError if
        several edges join the two.

        Examples:
            >>> path = dyntree.planar.Embedding.from_edges([(0, 1), (2, 1)], edge_columns={})
            >>> path.edge_id(1, 2), path.edge_ends(1)
            (1, (2, 1))
        """
        return self._with_edge_ids().tour(self._side).query(codes.EDGE_ID, u, v)

    @overload
    def edge_ends(self, e: Int) -> tuple[int, int]: ...
    @overload
    def edge_ends(self, e: Ints) -> tuple[Int64s, Int64s]: ...
    @locked
    def edge_ends(self, e: Ints) -> Any:
        """Returns the vertex where an edge starts and the one where it ends, or two arrays of them.

        Takes O(log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return ends_of(self._with_edge_ids(), self._side, integers(e))

    @overload
    def edge_dart(self, e: Int) -> int: ...
    @overload
    def edge_dart(self, e: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.EDGE_DART)
    def edge_dart(self, e: Ints) -> Any:
        """Returns the dart that leads from an edge's start to its end.

        Takes O(log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._with_edge_ids().tour(self._side).query(codes.EDGE_DART, e)

    @overload
    def dart_edge(self, dart: Int) -> int: ...
    @overload
    def dart_edge(self, dart: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.DART_EDGE)
    def dart_edge(self, dart: Ints) -> Any:
        """Returns the id of a dart's edge.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._with_edge_ids().tour(self._side).query(codes.DART_EDGE, dart)

    @overload
    def component(self, v: Int) -> int: ...
    @overload
    def component(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.COMPONENT)
    def component(self, v: Ints) -> Any:
        """Returns a number that is the same for all connected vertices, until the next edit.

        It is about the drawing, in which lines that cross are joined. To know where one can drive,
        use `to_scipy`. Takes O(log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._ask(codes.COMPONENT, v)

    @overload
    def is_bridge(self, u: Int, v: Int) -> bool: ...
    @overload
    def is_bridge(self, u: Ints, v: Ints) -> Bools: ...
    @direct(codes.CALL_TOUR_QUERY, codes.IS_BRIDGE)
    def is_bridge(self, u: Ints, v: Ints) -> Any:
        """Returns whether two vertices are joined by an edge, and in no other way.

        It is about the drawing, in which lines that cross are joined. To know where one can drive,
        use `to_scipy`. Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> kite = dyntree.planar.Embedding.from_edges([(0, 1), (1, 2), (2, 0), (2, 3)])
            >>> kite.is_bridge(2, [0, 3])
            array([False,  True])
        """
        return self._ask(codes.IS_BRIDGE, u, v)

    def dual(self) -> "Dual":
        """Returns a `Dual`: a read-only view whose vertices are the faces.

        It copies nothing, and follows edits. Takes constant time. Refuses nothing.
        """
        return Dual._of(self)

    @overload
    def degree(self, v: Int) -> int: ...
    @overload
    def degree(self, v: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.VERTEX_DEGREE)
    def degree(self, v: Ints) -> Any:
        """Returns the number of edges at `v`, in which a loop counts twice.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._ask(codes.VERTEX_DEGREE, v)

    @overload
    def neighbors(self, v: Int) -> Int64s: ...
    @overload
    def neighbors(self, v: Ints) -> Lists: ...
    @direct(codes.CALL_TOUR_LIST, codes.NEIGHBORS)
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
    @direct(codes.CALL_TOUR_LIST, codes.FACES_AROUND)
    def faces_around(self, v: Ints) -> Any:
        """Returns an array of the face left of each dart of `v`, in the order of `neighbors`.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.FACES_AROUND, v)

    @overload
    def has_edge(self, u: Int, v: Int) -> bool: ...
    @overload
    def has_edge(self, u: Ints, v: Ints) -> Bools: ...
    @direct(codes.CALL_TOUR_QUERY, codes.HAS_EDGE)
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
    @locked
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
    @locked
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
    @direct(codes.CALL_TOUR_QUERY, codes.FACE_LEFT)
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
    @direct(codes.CALL_TOUR_QUERY, codes.FACE_SIZE)
    def face_size(self, f: Ints) -> Any:
        """Returns the number of darts around a face, in which a bridge counts twice.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._ask(codes.FACE_SIZE, f)

    @overload
    def face_vertices(self, f: Int) -> Int64s: ...
    @overload
    def face_vertices(self, f: Ints) -> Lists: ...
    @direct(codes.CALL_TOUR_LIST, codes.FACE_VERTICES)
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
    @direct(codes.CALL_TOUR_LIST, codes.FACE_NEIGHBORS)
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
    @direct(codes.CALL_TOUR_QUERY, codes.FIRST_DART)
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
    @direct(codes.CALL_TOUR_LIST, codes.DARTS)
    def darts(self, u: Ints, v: Ints) -> Any:
        """Returns an array of all the darts from `u` to `v`, in the order of `neighbors`.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id.
        """
        return self._list(codes.DARTS, u, v)

    @overload
    def next_dart(self, dart: Int) -> int: ...
    @overload
    def next_dart(self, dart: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.NEXT_DART)
    def next_dart(self, dart: Ints) -> Any:
        """Returns the next dart counter-clockwise around the vertex where this one starts.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.NEXT_DART, dart)

    @overload
    def prev_dart(self, dart: Int) -> int: ...
    @overload
    def prev_dart(self, dart: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.PREV_DART)
    def prev_dart(self, dart: Ints) -> Any:
        """Returns the next dart clockwise around the vertex where this one starts.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.PREV_DART, dart)

    @overload
    def mate(self, dart: Int) -> int: ...
    @overload
    def mate(self, dart: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.MATE)
    def mate(self, dart: Ints) -> Any:
        """Returns the dart of the same edge that goes the other way.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.MATE, dart)

    @overload
    def dart_vertex(self, dart: Int) -> int: ...
    @overload
    def dart_vertex(self, dart: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.DART_VERTEX)
    def dart_vertex(self, dart: Ints) -> Any:
        """Returns the vertex where a dart starts.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.DART_VERTEX, dart)

    @overload
    def dart_face(self, dart: Int) -> int: ...
    @overload
    def dart_face(self, dart: Ints) -> Int64s: ...
    @direct(codes.CALL_TOUR_QUERY, codes.DART_FACE)
    def dart_face(self, dart: Ints) -> Any:
        """Returns the face on the left of a dart.

        Takes O(log m) time. Raises ValueError for a dart from before the last edit.
        """
        return self._ask(codes.DART_FACE, dart)

    @property
    def vertex_columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, which vertex ids index. Takes constant time."""
        return Columns(self, "vertex_columns", self._layers()[VERTICES])

    @property
    def face_columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, which face ids index. Takes constant time."""
        return Columns(self, "face_columns", self._layers()[FACES])

    @property
    def edge_columns(self) -> Mapping[str, Column]:
        """A mapping from names to `Column` objects, which edge ids index. Takes constant time."""
        return Columns(self, "edge_columns", self._layers()[EDGES])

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
    @direct(codes.CALL_LOOKUP, VERTICES, "v+", _for_lookup)
    def lookup_vertex(self, key: Any, column: str = "name", *, missing: str = "raise") -> Any:
        """Returns the one vertex that has a value.

        Takes the time of `Tree.lookup`. Raises its errors too.
        """
        return lookup(self._layers()[VERTICES], key, column, missing)

    @overload
    def lookup_face(
        self, key: Value, column: str = "name", *, missing: Literal["raise"] = "raise"
    ) -> int: ...
    @overload
    def lookup_face(self, key: Value, column: str = "name", *, missing: str) -> int | None: ...
    @overload
    def lookup_face(self, key: Any, column: str = "name", *, missing: str = "raise") -> Int64s: ...
    @direct(codes.CALL_LOOKUP, FACES, "v+", _for_lookup)
    def lookup_face(self, key: Any, column: str = "name", *, missing: str = "raise") -> Any:
        """Returns the one face that has a value.

        A region of several faces needs `find_faces`. Takes the time of `Tree.lookup`. Raises its
        errors too.
        """
        return lookup(self._layers()[FACES], key, column, missing)

    @locked
    def find_vertices(self, /, **equals: Any) -> Int64s:
        """Returns an array of the vertices whose columns have the values, in rising order.

        Takes linear time, or with a stored index time in proportion to the matches. Raises KeyError
        for an unknown column.
        """
        return np.sort(find(self._layers()[VERTICES], None, equals.items()))

    @locked
    def find_faces(self, /, **equals: Any) -> Int64s:
        """Returns an array of the faces whose columns have the values, in rising order.

        Takes linear time, or with a stored index time in proportion to the matches. Raises KeyError
        for an unknown column.
        """
        return np.sort(find(self._layers()[FACES], None, equals.items()))

    @locked
    def find_edges(self, /, **equals: Any) -> Int64s:
        """Returns an array of the edges whose columns have the values, in rising order.

        Takes linear time, or with a stored index time in proportion to the matches. Raises KeyError
        for an unknown column.
        """
        layer = self._with_edge_ids().layers[EDGES]
        return np.sort(find(layer, None, equals.items()) if equals else layer.ids())

    @locked
    def to_scipy(self, weight: str | None = None) -> Any:
        """Returns a symmetric sparse matrix by vertex ids, for `scipy.sparse.csgraph`.

        An entry is an edge's value in the column `weight`, or else 1. Of parallel edges, the
        lightest counts. In a network, a way goes straight through each vertex that is marked
        `crossing`, and its weights are added up. Such a vertex has no entries itself.

        Takes O(m log m) time. Raises UnsetValueError for an edge that has no weight, and
        ImportError, which names the extra to install, if the library is missing.

        Examples:
            >>> path = dyntree.planar.Embedding.from_edges([(0, 1)], edge_columns={"length": [2.5]})
            >>> path.to_scipy("length").toarray().tolist()
            [[0.0, 2.5], [2.5, 0.0]]
        """
        return ways.to_scipy(self._state, self._side, weight)

    @locked
    def to_networkx(self) -> Any:
        """Returns a PlanarEmbedding on the ids, with the values of the vertices and the edges.

        That cannot hold loops or parallel edges, so with those it is a MultiGraph. Edges that have
        ids also get the attributes `edge_id` and `edge_start`. A network's crossings are nodes too,
        so use `to_scipy` for routes.

        Takes O(m log m) time. Raises ImportError, which names the extra to install, if the library
        is missing.
        """
        from dyntree._formats.graph import interop

        return interop.to_networkx(self)

    @locked
    def draw(self, around: Int | None = None) -> Any:
        """Returns a matplotlib Figure of a map's regions, a mesh's faces, or else the edges.

        `around` is a region of a map, and otherwise a vertex, to draw with only its surroundings.
        It draws at most 200,000 vertices of a graph, or 2,000 that have no coordinates, and warns
        if there are more. Takes linear time. Raises NodeNotFoundError for an unknown id, and
        ImportError without the extra `plot`.
        """
        from dyntree._looking.planar_drawing import draw_embedding

        return draw_embedding(self, None if around is None else integer(around))

    def _html(self) -> str:
        from dyntree._looking.notebook import embedding_html

        return embedding_html(self)

    def _describe(self) -> str:
        return f"V={self.num_vertices:,} E={self.num_edges:,} F={self.num_faces:,}"

    def _dump(self) -> dict[str, Any]:
        return {"layers": list(map(pickling.dump, self._state.layers))}

    def _load(self, dumped: dict[str, Any]) -> PlanarState:
        return PlanarState.load(dumped)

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
            "crossings": int(are_crossings(self._state, self.vertices()).sum())
            if is_network(self._state)
            else None,
        }
        columns = {
            "vertex_columns": ColumnGroup("on vertices", self.vertex_columns),
            "face_columns": ColumnGroup("on faces", self.face_columns),
            "edge_columns": ColumnGroup("on edges", self.edge_columns),
        }
        return Facts(counts, "edge", self.nbytes, columns)


class Embedding(EmbeddingQueries):
    """An editable graph drawn in the plane, whose vertices, edges and faces have lasting ids.

    It holds the counter-clockwise order of the edges around each vertex. Loops, parallel edges,
    isolated vertices and several components are allowed. A dart is an edge in one direction, as an
    integer that is valid until the next edit.

    `Embedding()` is empty. Queries and edits take scalars or arrays, and raise ReadOnlyError,
    TransactionError and TypeError as those of a `Tree` do. A query that gives a list gives `Lists`
    for an array.

    Costs are for one item. In them, m is the number of edges, and d is the degree of the vertices
    or the size of the face. k is the length of the path that is reversed when an edge enters or
    leaves the spanning tree, which is small in meshes and maps.

    Every builder takes these options:

    - `strategy` says how the spanning tree is chosen, and is "bfs" by default.
    - `threads` is by default as many as help.
    - `vertex_columns` maps names to arrays of values.
    - `edge_columns` does so for the edges, and gives them ids in the order in which the input
      first names them. It may be empty.
    - `renumber` numbers the vertices, edges and faces in the order they are stored, which keeps
      an embedding near 5 bits an edge. Columns follow them.
    - `num_vertices` adds isolated vertices beyond those that the input names.

    Examples:
        >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
        >>> square.num_edges, square.degree(0)
        (5, 3)
    """

    def __init__(self, *, block_bits: int = BLOCK_BITS) -> None:
        self._hold(EMBEDDING.empty(block_bits))

    @classmethod
    def from_rotation(cls, neighbors: Any, **options: Unpack[Options]) -> Self:
        """Returns the simple graph that has these neighbours, counter-clockwise, at each vertex.

        Takes O(m log m) time. Raises FormatError if the lists disagree, and NotPlanarError if those
        orders are not planar.
        """
        return cls._over(Builder(options).from_rotation(neighbors))

    @classmethod
    def from_darts(cls, offsets: ArrayLike, mate: ArrayLike, **options: Unpack[Options]) -> Self:
        """Returns the multigraph in which vertex v owns the darts `offsets[v]:offsets[v + 1]`.

        They lie counter-clockwise, and `mate` gives the other dart of each one's edge. Takes linear
        time. Raises FormatError if the mates do not pair up, and NotPlanarError if those orders are
        not planar.
        """
        return cls._over(Builder(options).from_darts(offsets, mate))

    @classmethod
    def from_faces(
        cls,
        faces: Any,
        *,
        face_columns: Mapping[str, Any] | None = None,
        repair: bool = False,
        **options: Unpack[Options],
    ) -> Self:
        """Returns the embedding of a mesh: an (f, k) array, a list of polygons, or `Lists`.

        Polygons wound against their neighbours are turned. Holes and outer faces are numbered after
        the mesh's own, and marked in the face column `boundary`. `face_columns` maps names to
        arrays with a value for each polygon.

        `repair` drops repeated faces, and splits each vertex where faces meet in more than one fan,
        with a warning. The copies of such vertices are numbered last.

        Takes linear time. Raises FormatError for a bad index or polygon, and NotPlanarError for a
        surface that has a handle or is not a manifold.
        """
        builder = Builder(options)
        embedding = cls._over(builder.from_faces(faces, face_columns, repair))
        if builder.notes:
            warnings.warn("; ".join(builder.notes), stacklevel=2)
        return embedding

    @classmethod
    def from_coordinates(cls, edges: ArrayLike, xy: ArrayLike, **options: Unpack[Options]) -> Self:
        """Returns the embedding of a drawing with straight edges between the points `xy`.

        Outer faces are marked in the face column `boundary`. Only the order of the edges around
        each vertex counts. Takes O(m log m) time. Raises NotPlanarError if a crossing makes those
        orders non-planar, and FormatError for a bad index.
        """
        return cls._over(Builder(options).from_coordinates(edges, xy))

    @classmethod
    def from_edges(cls, edges: ArrayLike, **options: Unpack[Options]) -> Self:
        """Returns an embedding of a graph that is given as pairs of vertices.

        Takes O(m log m) time. Raises NotPlanarError, which names a Kuratowski subgraph, if there is
        none, and FormatError for a bad index.

        Examples:
            >>> dyntree.planar.Embedding.from_edges([(0, 1), (1, 2), (2, 0)])
            <Embedding V=3 E=3 F=2>
        """
        return cls._over(Builder(options).from_edges(edges))

    @staticmethod
    def from_networkx(graph: Any, **options: Unpack[Options]) -> "Embedding":
        """Returns the embedding of a NetworkX graph.

        A PlanarEmbedding keeps its rotations, and any other graph is embedded as by `from_edges`.
        Nodes other than 0 to n - 1 go to the vertex column `node`, and the attributes of nodes and
        edges to columns. Two opposite edges are one, unless their attributes differ.

        Takes O(m log m) time. Raises NotPlanarError if the graph is not planar.
        """
        from dyntree._formats.graph import interop

        return interop.from_networkx(graph, options)

    def copy(self, *, renumber: bool = False) -> "Embedding":
        """Returns an independent embedding with the same ids and columns.

        It outlives any transaction. `renumber` gives it new ids, as for a builder, which wins back
        the space and speed that edits have cost. Takes linear time. Refuses nothing.
        """
        return Embedding._over(self._editable_copy(renumber))

    @locked
    def snapshot(
        self, vertex_columns: Names = None, face_columns: Names = None, edge_columns: Names = None
    ) -> "EmbeddingSnapshot":
        """Returns an `EmbeddingSnapshot` of this moment, with all columns or those listed.

        Takes linear time. Raises KeyError for an unknown column.
        """
        names = face_columns, vertex_columns, None, edge_columns
        state = PlanarState(list(map(frozen_layer, self._state.layers, names)))
        for name in self.edge_columns.keys() - state.layers[EDGES].table.schema.columns.keys():
            forget_values(state, name)
        return EmbeddingSnapshot._over(state)

    def __copy__(self) -> "Embedding":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Embedding":
        return self.copy()

    def _edit_all(self) -> PlanarState:
        self._edit()
        return self._state

    def _with_edge_ids(self) -> PlanarState:
        if not self._read().has_edge_ids:
            try:
                self._edit_all().give_edge_ids()
            except ReadOnlyError:
                raise ReadOnlyError(
                    "its edges have no ids yet, and a reader cannot store any; call edge_ids() "
                    "once in a write transaction, or ask its snapshot()"
                ) from None
        return self._state

    def _following_write(self, column: str, ids: Int64s) -> AbstractContextManager[None]:
        return moving(self._state, column, ids)

    def _following_attr(self, key: str, value: Any) -> AbstractContextManager[None]:
        is_measured = key == "crs" and LINES in self.attrs and is_network(self._state)
        return changing_crs(self._state, value) if is_measured else nullcontext()

    def _edit_layer(self, side: int) -> EditableState:
        return editable_layers(self._edit_all())[side]

    def _apply(
        self, kind: int, arguments: tuple[Any, ...], values: dict[str, Any] | None = None
    ) -> tuple[Any, Any]:
        return edits.apply(self._edit_all(), kind, arguments, values)

    def _make_vertex(self, kind: int, *arguments: Any, values: dict[str, Any]) -> Any:
        return self._apply(kind, arguments, values)[0]

    @overload
    def add_vertex(self, /, **values: Value) -> int: ...
    @overload
    def add_vertex(self, /, **values: Any) -> Int64s: ...
    @_direct_edit(codes.ADD_VERTEX, "*")
    def add_vertex(self, /, **values: Any) -> Any:
        """Adds an isolated vertex, which has a face of its own, and returns its id.

        Keywords give its values, and arrays of them give a vertex for each item. Takes O(log m)
        time. Raises KeyError for an unknown column, and InvalidEditError for a value that does not
        fit.
        """
        return self._make_vertex(codes.ADD_VERTEX, values=values)

    @_direct_edit(codes.ADD_EDGE, "nnO*")
    def add_edge(self, u: Ints, v: Ints, /, face: Ints | None = None, **values: Any) -> None:
        """Adds an edge from `u` to `v` across a face that both touch, and returns None.

        The part of the face left of u -> v gets a new id. `face` chooses among several. Keywords
        give the edge's values.

        Between two components, the edge comes after each vertex's first dart, or at its corner in
        `face` if it has one there. The face on the side of `v` then goes.

        In a network, an edge with no `face` is the straight line between its ends, and by default
        has that `length`. That takes time with the size of the face, and of the other components.

        Takes O((d + k) log m) time. Raises NodeNotFoundError for an unknown id, and
        InvalidEditError if the vertices share no face, if the face or the corner is ambiguous, or
        if a straight line would cross or touch another edge.
        """
        if face is None and is_network(self._state):
            add_straight_edges(self._edit_all(), u, v, values)
        else:
            self._apply(codes.ADD_EDGE, (u, v) if face is None else (u, v, face), values)

    @_direct_edit(codes.ADD_EDGE_AT, "nn*")
    def add_edge_at(self, first: Int, second: Int, **values: Any) -> None:
        """Adds an edge between the corners that follow two darts, and returns None.

        Otherwise it is as `add_edge`. Takes O((d + k) log m) time. Raises InvalidEditError for
        corners in different faces of one component, and for a dart from before the last edit.
        """
        self._apply(codes.ADD_EDGE_AT, (integer(first), integer(second)), values)

    @_direct_edit(codes.REMOVE_EDGE, "nn")
    def remove_edge(self, u: Ints, v: Ints) -> None:
        """Removes the edge between two vertices, and returns None.

        The face left of u -> v goes. If the edge was a bridge, the side of `v` gets a new face.
        Takes O((d + k) log m) time. Raises NodeNotFoundError for an unknown id, and
        InvalidEditError unless exactly one edge joins the two.
        """
        self._apply(codes.REMOVE_EDGE, (u, v))

    @_direct_edit(codes.REMOVE_EDGE_AT, "n")
    def remove_edge_at(self, dart: Int) -> None:
        """Removes the edge of a dart as `remove_edge` does, and returns None.

        Takes O((d + k) log m) time. Raises InvalidEditError for a dart from before the last edit.
        """
        self._apply(codes.REMOVE_EDGE_AT, (integer(dart),))

    @_direct_edit(codes.REMOVE_VERTEX, "n")
    def remove_vertex(self, v: Ints) -> None:
        """Removes a vertex with its edges, and returns None.

        Of the faces around it, the lowest id stays. Takes the time of removing each edge. Raises
        NodeNotFoundError for an unknown id.
        """
        self._apply(codes.REMOVE_VERTEX, (v,))

    @overload
    def split_edge(self, u: Int, v: Int, /, **values: Value) -> int: ...
    @overload
    def split_edge(self, u: Ints, v: Ints, /, **values: Any) -> Int64s: ...
    @_direct_edit(codes.SPLIT_EDGE, "nn*")
    def split_edge(self, u: Ints, v: Ints, /, **values: Any) -> Any:
        """Puts a new vertex on the edge between two vertices, and returns its id.

        Keywords give its values. The half at the edge's start keeps the edge's id, and both keep
        its direction and its values. Additive values are divided, by the vertices' `x` and `y` or
        else equally. In a network, the new vertex lies in the middle by default.

        Takes O(d log m) time. Raises NodeNotFoundError for an unknown id, and InvalidEditError
        unless exactly one edge joins the two.
        """
        return self._make_vertex(codes.SPLIT_EDGE, u, v, values=values)

    @_direct_edit(codes.SPLIT_EDGE_AT, "n*")
    def split_edge_at(self, dart: Int, /, **values: Any) -> int:
        """Puts a new vertex on the edge of a dart, and returns its id.

        Keywords give its values. Takes O(log m) time. Raises InvalidEditError for a dart from
        before the last edit.
        """
        return int(self._make_vertex(codes.SPLIT_EDGE_AT, integer(dart), values=values))

    @_direct_edit(codes.CONTRACT_EDGE, "nn")
    def contract_edge(self, u: Ints, v: Ints) -> None:
        """Merges `v` into `u` along the edge between them, and returns None.

        Their other edges stay, and may become parallel or loops. Takes O((d + k) log m) time.
        Raises NodeNotFoundError for an unknown id, and InvalidEditError unless exactly one edge
        joins the two.
        """
        self._apply(codes.CONTRACT_EDGE, (u, v))

    @locked
    def collapse_edge(self, u: Ints, v: Ints) -> None:
        """Merges `v` into `u` in a mesh of triangles, and returns None.

        The triangles on the edge go, and each leaves one edge where it had two. Takes O((d + k) log
        m) time. Raises NodeNotFoundError for an unknown id, and InvalidEditError if the mesh would
        get parallel edges, a repeated face, a pinched vertex or an edge with no face.

        Examples:
            >>> solid = dyntree.planar.read("examples/octahedron.off")
            >>> solid.collapse_edge(0, solid.neighbors(0)[0])
            >>> solid
            <Embedding V=5 E=9 F=6>
        """
        _, ends = broadcast(u, v)
        with self.savepoint():
            for kept, merged in zip(*(end.tolist() for end in ends), strict=True):
                left, right = apexes_of_collapse(self._state, kept, merged)
                if left is not None:
                    self.remove_edge(merged, left)
                if right is not None:
                    self.remove_edge(right, merged)
                self.contract_edge(kept, merged)

    @_direct_edit(codes.CONTRACT_EDGE_AT, "n")
    def contract_edge_at(self, dart: Int) -> None:
        """Merges the far end of a dart into its start, and returns None.

        Otherwise it is as `contract_edge`. Takes O((d + k) log m) time. Raises InvalidEditError for
        a loop, and for a dart from before the last edit.
        """
        self._apply(codes.CONTRACT_EDGE_AT, (integer(dart),))

    @overload
    def split_vertex(self, v: Int, first: Int, last: Int, /, **values: Value) -> int: ...
    @overload
    def split_vertex(self, v: Ints, first: Ints, last: Ints, /, **values: Any) -> Int64s: ...
    @_direct_edit(codes.SPLIT_VERTEX, "nnn*")
    def split_vertex(self, v: Ints, first: Ints, last: Ints, /, **values: Any) -> Any:
        """Adds a vertex that is joined to `v` and takes some of its edges, and returns its id.

        It takes those to the neighbours from `first` to `last`, counter-clockwise. Keywords give
        its values. Takes O(d log m) time. Raises NodeNotFoundError for an unknown id, and
        InvalidEditError unless exactly one edge joins `v` to each of the two.
        """
        return self._make_vertex(codes.SPLIT_VERTEX, v, first, last, values=values)

    @overload
    def flip_edge(self, u: Int, v: Int) -> tuple[int, int]: ...
    @overload
    def flip_edge(self, u: Ints, v: Ints) -> tuple[Int64s, Int64s]: ...
    @_direct_edit(codes.FLIP_EDGE, "nn")
    def flip_edge(self, u: Ints, v: Ints) -> Any:
        """Turns an edge into the other diagonal of its two triangles, and returns its ends.

        They are the apexes that were right and left of u -> v. The edge turns counter-clockwise,
        with its id and its values, and each face stays on its side of it. Takes O((d + k) log m)
        time. Raises NodeNotFoundError for an unknown id, and InvalidEditError unless exactly one
        edge joins the two and lies between two triangles.

        Examples:
            >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
            >>> square.flip_edge(0, 2)
            (1, 3)
        """
        return self._apply(codes.FLIP_EDGE, (u, v))

    @_direct_edit(codes.FLIP_EDGE_AT, "n")
    def flip_edge_at(self, dart: Int) -> tuple[int, int]:
        """Flips the edge of a dart as `flip_edge` does, and returns its new ends.

        Takes O((d + k) log m) time. Raises InvalidEditError unless it lies between two triangles,
        and for a dart from before the last edit.
        """
        right, left = self._apply(codes.FLIP_EDGE_AT, (integer(dart),))
        return right, left

    @overload
    def split_face(self, f: Int, /, **values: Value) -> int: ...
    @overload
    def split_face(self, f: Ints, /, **values: Any) -> Int64s: ...
    @_direct_edit(codes.SPLIT_FACE, "n*")
    def split_face(self, f: Ints, /, **values: Any) -> Any:
        """Adds a vertex that is joined to every corner of a face, and returns its id.

        One of the parts keeps the face's id, and keywords give the vertex's values. Takes O(d log
        m) time. Raises NodeNotFoundError for an unknown id.

        Examples:
            >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
            >>> square.degree(square.split_face(0))
            3
        """
        return self._make_vertex(codes.SPLIT_FACE, f, values=values)

    @locked
    def rebuild(self, strategy: str = DEFAULT_STRATEGY, *, threads: int | None = None) -> None:
        """Stores the embedding along a new spanning tree, and returns None.

        Ids and values stay. Takes linear time. Raises ValueError for an unknown strategy.
        """
        edits.rebuild(self._edit_all(), strategy, threads)

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Returns a context manager that undoes its block's edits if the block raises.

        Savepoints nest, and other threads wait while one is open. Takes time in proportion to the
        edits undone. Raises ReadOnlyError where an edit would.
        """
        state = self._edit_all()
        # Other threads wait, or their edits would be undone too. A transaction has only one.
        with state.lock if self._lease is None else nullcontext(), marked(state):
            yield

    @locked
    def add_vertex_column(self, name: str, dtype: Any, index: bool = False) -> Column:
        """Adds a column of the vertices as `Tree.add_column` does, and returns it.

        Takes constant time. Raises InvalidEditError if the name is taken.
        """
        add_column(self._edit_layer(VERTICES), name, dtype, index)
        return self.vertex_columns[name]

    @locked
    def add_face_column(self, name: str, dtype: Any, index: bool = False) -> Column:
        """Adds a column of the faces as `Tree.add_column` does, and returns it.

        Takes constant time. Raises InvalidEditError if the name is taken.
        """
        add_column(self._edit_layer(FACES), name, dtype, index)
        return self.face_columns[name]

    @locked
    def add_edge_column(
        self, name: str, dtype: Any, index: bool = False, *, additive: bool | None = None
    ) -> Column:
        """Adds a column of the edges as `Tree.add_column` does, and returns it.

        `split_edge` divides the values of a column that is `additive`, as one of numbers called
        `length` is by default. Takes constant time, once the edges have ids. Raises
        InvalidEditError if the name is taken.
        """
        with self.savepoint():
            additive = is_usually_additive(name, kind_of(dtype)) if additive is None else additive
            self._with_edge_ids()
            add_column(self._edit_layer(EDGES), name, dtype, index, ADDITIVE if additive else False)
        return self.edge_columns[name]

    @locked
    def drop_edge_column(self, name: str) -> None:
        """Removes a column of the edges, and returns None.

        Takes constant time, or in a network time with its `line_notes`. Raises KeyError for an
        unknown column.
        """
        with self.savepoint():
            self._edit_layer(EDGES).table.drop(name)
            forget_values(self._state, name)

    @locked
    def drop_vertex_column(self, name: str) -> None:
        """Removes a column of the vertices, and returns None.

        Takes constant time. Raises KeyError for an unknown column.
        """
        self._edit_layer(VERTICES).table.drop(name)

    @locked
    def drop_face_column(self, name: str) -> None:
        """Removes a column of the faces, and returns None.

        Takes constant time. Raises KeyError for an unknown column.
        """
        with self.savepoint():
            self._edit_layer(FACES).table.drop(name)
            self._state.forget_dropped_columns()


class EmbeddingSnapshot(Frozen[PlanarState], EmbeddingQueries):
    """An embedding at one moment, with its ids and columns, which cannot be edited.

    It comes from `Embedding.snapshot()` or `EmbeddingSnapshot.open(path)`, and has every query of
    `Embedding`. They take no lock, and on arrays they let go of the GIL, so threads run them in
    parallel. Any edit raises ReadOnlyError.
    """

    def __init__(self) -> None:
        raise ArgumentTypeError(
            "a snapshot comes from Embedding.snapshot() or EmbeddingSnapshot.open(path)"
        )

    if not TYPE_CHECKING:
        __getattr__ = refusing_edits(Embedding, SNAPSHOT_REFUSAL)

    def _with_edge_ids(self) -> PlanarState:
        return self._state if self._state.has_edge_ids else self._state.with_edge_ids

    def _editable_copy(self, renumber: bool = False) -> PlanarState:
        """It keeps any ids that the edges have been given meanwhile."""
        return copy_of(vars(self._state).get("with_edge_ids", self._state), VERTICES, renumber)

    def thaw(self) -> Embedding:
        """Returns an editable `Embedding` with the same ids and columns.

        Takes linear time. Raises CorruptionError if its file is damaged.
        """
        return Embedding._over(self._editable_copy())


class _ReadingOnly:
    """A lease for the dual and its columns."""

    def __init__(self, owner: EmbeddingQueries) -> None:
        self._owner, self.permit = owner, owner._permit

    def allow_reading(self) -> None:
        self._owner._read()

    def allow_editing(self) -> NoReturn:
        raise ReadOnlyError(_DUAL_REFUSAL)

    def written_since(self, other: object) -> None:
        return None


class Dual(EmbeddingQueries):
    """A read-only view of an embedding or a snapshot, whose vertices are that one's faces.

    It comes from `dual()`, and has every query of `Embedding`. The two share their darts: here,
    each crosses its own edge from right to left. Any edit raises ReadOnlyError.

    Examples:
        >>> dyntree.planar.read("examples/octahedron.off").dual()
        <Dual V=8 E=12 F=6>
    """

    _owner: EmbeddingQueries

    def __init__(self) -> None:
        raise ArgumentTypeError("a dual comes from Embedding.dual()")

    if not TYPE_CHECKING:
        __getattr__ = refusing_edits(Embedding, _DUAL_REFUSAL)

    @classmethod
    def _of(cls, owner: EmbeddingQueries) -> Self:
        dual = cls._over(owner._read(), _ReadingOnly(owner))
        dual._owner, dual._is_dual = owner, not owner._is_dual
        return dual

    def _with_edge_ids(self) -> PlanarState:
        return self._owner._with_edge_ids()

    def check(self) -> None:
        """Verifies what it is a view of, and returns None.

        Takes linear time. Raises CorruptionError, which names the fault.
        """
        self._owner.check()

    def copy(self, *, renumber: bool = False) -> Embedding:
        """Returns an editable `Embedding` of the dual, with its columns.

        It has the same ids, unless `renumber` is set. Takes linear time. Refuses nothing.
        """
        return Embedding._over(self._editable_copy(renumber))

    def __reduce__(self) -> tuple[Any, ...]:
        return self._owner.dual, ()
