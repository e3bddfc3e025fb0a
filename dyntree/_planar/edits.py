"""The edits of an embedding. Each is all or nothing, for shape and values together."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, overload

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Int,
    Int64s,
    Ints,
    Value,
    broadcast,
    common_shape,
    integer,
    integers,
    shape_of,
)
from dyntree._binding import codes, rows
from dyntree._binding.graph import DEFAULT_STRATEGY
from dyntree._binding.tour import FACES, STEPS, VERTICES, Edited
from dyntree._columns.kinds import fit
from dyntree._columns.table import Table
from dyntree._errors import ArgumentTypeError
from dyntree._planar.boundary import BOUNDARY, spread_marks
from dyntree._planar.collapsing import collapse
from dyntree._planar.encoding import encode_again, refill
from dyntree._planar.queries import EmbeddingQueries
from dyntree._planar.state import PlanarState
from dyntree._structure.column import Column
from dyntree._structure.handle import locked
from dyntree._structure.state import EditableState, marked

_KEEP_IDS = codes.FLIP_EDGE, codes.FLIP_EDGE_AT
_REMOVE_VERTICES = codes.REMOVE_VERTEX, codes.CONTRACT_EDGE, codes.CONTRACT_EDGE_AT


def _inherit(table: Table, first_new: int, sources: Int64s) -> None:
    """New faces start with the values of those they came from."""
    faces = first_new + np.flatnonzero(sources != NONE)
    for column in table.schema.columns.values():
        values = column.values.store.read(sources[sources != NONE])
        table.write(column.values, faces[values.present], values.take(values.present), new=True)


def _follow(state: PlanarState, edited: Edited) -> None:
    faces = state.layers[FACES]
    if len(edited.sources):
        _inherit(faces.table, faces.shape.next_id - len(edited.sources), edited.sources)
    if len(edited.lost[FACES]):
        spread_marks(faces.table, edited.flows)
    for layer, lost in zip(state.layers, edited.lost, strict=False):
        if len(lost):
            layer.table.forget_nodes(lost)


def _apply_one(
    state: PlanarState, kind: int, arguments: tuple[Any, ...], values: dict[str, Any] | None
) -> tuple[int, int] | None:
    """The results, if the core can do it in one call."""
    faces, vertices = state.layers[FACES].table, state.layers[VERTICES].table
    row: rows.Row | None = rows.NO_ROW
    if kind in _REMOVE_VERTICES:
        row = vertices.all_in_core()
    elif values:
        row = vertices.row_of(values)
    if row is None:
        return None
    of_faces = (rows.NO_ROW if kind in _KEEP_IDS else faces.all_in_core(BOUNDARY))[0]
    tour = state.tour(VERTICES) if kind >= codes.ADD_EDGE_AT else state.tours[VERTICES]
    return rows.edit_tour_rows(tour, kind, arguments, of_faces, faces.undo, row, vertices.undo)


class EmbeddingEdits(EmbeddingQueries):
    def _edit(self) -> PlanarState:
        steps = self._state.layers[STEPS]
        if self._lease is not None or type(steps) is not EditableState:
            self._require_editable(steps)
        return self._state

    @locked
    def _apply(
        self, kind: int, arguments: tuple[Any, ...], values: dict[str, Any] | None = None
    ) -> tuple[Any, Any]:
        """Two results, or two arrays of them. `values` are for the vertices that it makes."""
        state = self._edit()
        for one in arguments:
            if type(one) is not int:
                arguments = tuple(map(integers, arguments))
                break
        if results := _apply_one(state, kind, arguments, values):
            return results
        given = list(arguments)
        first, second = np.moveaxis(self._apply_many(kind, given, values), -1, 0)
        return (first.copy(), second.copy()) if first.shape else (int(first), int(second))

    def _apply_many(
        self, kind: int, given: list[int | Int64s], values: dict[str, Any] | None
    ) -> Int64s:
        state = self._state
        table, shapes = state.layers[VERTICES].table, list(map(shape_of, given))
        writes = []
        for name, value in values.items() if values else ():
            field = table.column(name, editing=True).values
            writes.append((field, fit(field.store.kind, value, name)))
        shape = common_shape((), *shapes, *(value.cells.shape for _, value in writes))
        if kind >= codes.ADD_EDGE_AT and shape:
            raise ArgumentTypeError("an edit at a dart takes one value for each column")
        if kind in _KEEP_IDS or not (
            table.schema.columns or state.layers[FACES].table.schema.columns
        ):
            return state.tour(VERTICES).edit(kind, given, shape).results
        with marked(state):
            edited = state.tour(VERTICES).edit(kind, given, shape)
            _follow(state, edited)
            for field, value in writes:
                table.write(field, edited.results[..., 0].ravel(), value.flatten(shape), new=True)
        return edited.results

    def _make_vertex(self, kind: int, *arguments: Any, values: dict[str, Any]) -> Any:
        return self._apply(kind, arguments, values)[0]

    @overload
    def add_vertex(self, /, **values: Value) -> int: ...
    @overload
    def add_vertex(self, /, **values: Any) -> Int64s: ...
    def add_vertex(self, /, **values: Any) -> Any:
        """Adds an isolated vertex, which has a face of its own, and returns its id.

        Keywords give its values, and arrays of them give a vertex for each item. Takes O(log m)
        time. Raises KeyError for an unknown column, and InvalidEditError for a value that does not
        fit.
        """
        return self._make_vertex(codes.ADD_VERTEX, values=values)

    def add_edge(self, u: Ints, v: Ints, face: Ints | None = None) -> None:
        """Adds an edge across a face that both vertices touch, and returns None.

        The part of the face left of u -> v gets a new id. `face` chooses among several.

        Between two components, the edge comes after each vertex's first dart, or at its corner in
        `face` if it has one there. The face on the side of `v` then goes.

        Takes O((d + k) log m) time. Raises NodeNotFoundError for an unknown id, and
        InvalidEditError if the vertices share no face, or if the face or the corner is ambiguous.
        """
        self._apply(codes.ADD_EDGE, (u, v) if face is None else (u, v, face))

    def add_edge_at(self, first: Int, second: Int) -> None:
        """Adds an edge between the corners that follow two darts, and returns None.

        Otherwise it is as `add_edge`. Takes O((d + k) log m) time. Raises InvalidEditError for
        corners in different faces of one component, and for a dart from before the last edit.
        """
        self._apply(codes.ADD_EDGE_AT, (integer(first), integer(second)))

    def remove_edge(self, u: Ints, v: Ints) -> None:
        """Removes the edge between two vertices, and returns None.

        The face left of u -> v goes. If the edge was a bridge, the side of `v` gets a new face.
        Takes O((d + k) log m) time. Raises NodeNotFoundError for an unknown id, and
        InvalidEditError unless exactly one edge joins the two.
        """
        self._apply(codes.REMOVE_EDGE, (u, v))

    def remove_edge_at(self, dart: Int) -> None:
        """Removes the edge of a dart as `remove_edge` does, and returns None.

        Takes O((d + k) log m) time. Raises InvalidEditError for a dart from before the last edit.
        """
        self._apply(codes.REMOVE_EDGE_AT, (integer(dart),))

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
    def split_edge(self, u: Ints, v: Ints, /, **values: Any) -> Any:
        """Puts a new vertex on the edge between two vertices, and returns its id.

        Keywords give its values. Takes O(d log m) time. Raises NodeNotFoundError for an unknown id,
        and InvalidEditError unless exactly one edge joins the two.
        """
        return self._make_vertex(codes.SPLIT_EDGE, u, v, values=values)

    def split_edge_at(self, dart: Int, /, **values: Any) -> int:
        """Puts a new vertex on the edge of a dart, and returns its id.

        Keywords give its values. Takes O(log m) time. Raises InvalidEditError for a dart from
        before the last edit.
        """
        return int(self._make_vertex(codes.SPLIT_EDGE_AT, integer(dart), values=values))

    def contract_edge(self, u: Ints, v: Ints) -> None:
        """Merges `v` into `u` along the edge between them, and returns None.

        Their other edges stay, and may become parallel or loops. Takes O((d + k) log m) time.
        Raises NodeNotFoundError for an unknown id, and InvalidEditError unless exactly one edge
        joins the two.
        """
        self._apply(codes.CONTRACT_EDGE, (u, v))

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
            for one, other in zip(*(end.tolist() for end in ends), strict=True):
                collapse(self, one, other)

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
    def flip_edge(self, u: Ints, v: Ints) -> Any:
        """Turns an edge into the other diagonal of its two triangles, and returns its ends.

        They are the apexes that were right and left of u -> v. The edge turns counter-clockwise,
        and each face stays on its side of it. Takes O((d + k) log m) time. Raises NodeNotFoundError
        for an unknown id, and InvalidEditError unless exactly one edge joins the two and lies
        between two triangles.

        Examples:
            >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
            >>> square.flip_edge(0, 2)
            (1, 3)
        """
        return self._apply(codes.FLIP_EDGE, (u, v))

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
        state = self._edit()
        encoded, ids = encode_again(state, VERTICES, strategy, threads)
        with marked(state):
            refill(state, encoded, ids, [0, 0])

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Returns a context manager that undoes its block's edits if the block raises.

        Savepoints nest, and other threads wait while one is open. Takes time in proportion to the
        edits undone. Raises ReadOnlyError where an edit would.
        """
        state = self._edit()
        # Other threads wait, or their edits would be undone too. A transaction has only one.
        with state.lock if self._lease is None else nullcontext(), marked(state):
            yield

    def add_vertex_column(self, name: str, dtype: Any, index: bool = False) -> Column:
        """Adds a column of the vertices as `Tree.add_column` does, and returns it.

        Takes constant time. Raises InvalidEditError if the name is taken.
        """
        return self._layer(VERTICES).add_column(name, dtype, index)

    def add_face_column(self, name: str, dtype: Any, index: bool = False) -> Column:
        """Adds a column of the faces as `Tree.add_column` does, and returns it.

        Takes constant time. Raises InvalidEditError if the name is taken.
        """
        return self._layer(FACES).add_column(name, dtype, index)

    def drop_vertex_column(self, name: str) -> None:
        """Removes a column of the vertices, and returns None.

        Takes constant time. Raises KeyError for an unknown column.
        """
        self._layer(VERTICES).drop_column(name)

    def drop_face_column(self, name: str) -> None:
        """Removes a column of the faces, and returns None.

        Takes constant time. Raises KeyError for an unknown column.
        """
        with self.savepoint():
            self._layer(FACES).drop_column(name)
            self._state.forget_dropped_columns()
