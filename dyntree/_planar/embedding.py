"""The Embedding class, and the view of its dual: how they are built, copied and pickled."""

import warnings
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any, NoReturn, Self, Unpack, cast

from numpy.typing import ArrayLike

from dyntree._binding.sequence import BLOCK_BITS
from dyntree._errors import ArgumentTypeError, ReadOnlyError
from dyntree._planar.building import Builder, Options
from dyntree._planar.conversions import conversions
from dyntree._planar.edits import EmbeddingEdits
from dyntree._planar.queries import EmbeddingQueries
from dyntree._planar.snapshot import EmbeddingSnapshot, Names
from dyntree._planar.state import EMBEDDING, PlanarState
from dyntree._structure.handle import locked


class Embedding(EmbeddingEdits):
    """An editable graph drawn in the plane, whose vertices and faces are ids that never change.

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
    - `renumber` numbers the vertices and faces in the order they are stored, which is what keeps
      an embedding near 5 bits an edge. Columns follow them.
    - `num_vertices` adds isolated vertices beyond those that the input names.

    Examples:
        >>> square = dyntree.planar.Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
        >>> square.num_edges, square.degree(0)
        (5, 3)
    """

    def __init__(self, *, block_bits: int = BLOCK_BITS) -> None:
        self._state = EMBEDDING.empty(block_bits)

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
        Nodes other than 0 to n - 1 go to the vertex column `node`, and attributes to columns. Takes
        O(m log m) time. Raises NotPlanarError if the graph is not planar.
        """
        return cast(Embedding, conversions().from_networkx(graph, options))

    def copy(self, *, renumber: bool = False) -> "Embedding":
        """Returns an independent embedding with the same ids and columns.

        It outlives any transaction. `renumber` gives it new ids, as for a builder, which wins back
        the space and speed that edits have cost. Takes linear time. Refuses nothing.
        """
        return Embedding._over(self._editable_copy(renumber))

    @locked
    def snapshot(
        self, vertex_columns: Names = None, face_columns: Names = None
    ) -> EmbeddingSnapshot:
        """Returns an `EmbeddingSnapshot` of this moment, with all columns or those listed.

        Takes linear time. Raises KeyError for an unknown column.
        """
        return EmbeddingSnapshot._of(self._state, vertex_columns, face_columns)

    def __copy__(self) -> "Embedding":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Embedding":
        return self.copy()

    @locked
    def __getstate__(self) -> dict[str, Any]:
        return self._state.dump()

    def __setstate__(self, dumped: dict[str, Any]) -> None:
        self._state = PlanarState.load(dumped)


class _ReadingOnly:
    """A lease for the dual and its columns."""

    def __init__(self, owner: EmbeddingQueries) -> None:
        self._owner = owner
        self.reader = SimpleNamespace(user=None)  # so the owner is always asked

    def allow_reading(self) -> None:
        self._owner._read()

    def allow_editing(self) -> NoReturn:
        raise ReadOnlyError("a dual is a read-only view; edit the embedding, or the dual's copy()")


class Dual(EmbeddingEdits):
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

    @classmethod
    def _of(cls, owner: EmbeddingQueries) -> Self:
        dual = cls._over(owner._read(), _ReadingOnly(owner))
        dual._owner, dual._side = owner, 1 - owner._side
        return dual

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
