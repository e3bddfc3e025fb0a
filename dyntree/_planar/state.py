"""What an embedding is made of: trees of faces and of vertices, their steps, and edges' marks."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from dyntree._binding import codes
from dyntree._binding.direct import CoreObject
from dyntree._binding.graph import first_marks
from dyntree._binding.sequence import Sequence as EditableSequence
from dyntree._binding.static import StaticSequence
from dyntree._binding.tour import EDGES, FACES, STAMPS, STEPS, VERTICES, Tour, new_stamp
from dyntree._binding.view import View
from dyntree._columns.table import Table
from dyntree._errors import CorruptionError
from dyntree._planar.map_columns import SHARED_BY_REGIONS, attrs_within
from dyntree._structure import pickling
from dyntree._structure.state import EditableState, Layout, State

LINE, LINE_STEP = "line", "line_step"


def holds_lines(edges: Table) -> bool:
    """Says whether these are the edges of a network, as `networks.py` describes it."""
    columns = edges.schema.columns
    return all(name in columns and columns[name].kind.name == "int64" for name in (LINE, LINE_STEP))


def _no_edges(steps: State[Any]) -> State[Any]:
    marks = EditableSequence(steps.shape.block_bits, has_ids=True)
    is_editable = isinstance(steps, EditableState)
    return EditableState(marks) if is_editable else State[View](StaticSequence.of(marks))


class PlanarState(CoreObject):
    """Its layers are indexed by FACES, VERTICES, STEPS and EDGES, and share one lock."""

    def __init__(self, layers: Sequence[State[Any]]) -> None:
        if len(layers) == EDGES:  # as earlier formats have them
            layers = [*layers, _no_edges(layers[STEPS])]
        faces, vertices, self.main, edges = self.layers = tuple(layers)
        self.lock = faces.shape.lock = vertices.shape.lock = edges.shape.lock = self.main.shape.lock
        faces.shape.noun, faces.shape.plural = "face", "faces"
        vertices.shape.noun, vertices.shape.plural = "vertex", "vertices"
        edges.shape.noun, edges.shape.plural, edges.shape.is_nested = "edge", "edges", False
        self.faces, self.vertices, self.steps, self.edges = self.shapes
        self.stamped, faces.grouping = -1, SHARED_BY_REGIONS
        vertices.has_dependents = lambda name: name in ("x", "y", "z") and holds_lines(edges.table)
        self.forget_dropped_columns()

    @property
    def has_edge_ids(self) -> bool:
        return len(self.edges) > 0

    def give_edge_ids(self) -> None:
        """Is for an editable state whose edges have none. Its darts stay valid."""
        self.edges.insert_bits(0, first_marks(self.shapes))

    @cached_property
    def with_edge_ids(self) -> Self:
        """A snapshot whose edges have no ids, with those that an editable copy would give them."""
        marks = EditableSequence(self.steps.block_bits, has_ids=True)
        marks.raise_next_id(self.edges.next_id)
        marks.insert_bits(0, first_marks(self.shapes))
        edges = State[View](StaticSequence.of(marks), self.layers[EDGES].table)
        return type(self)([*self.layers[:EDGES], edges])

    def forget_dropped_columns(self) -> None:
        """A map keeps some values of its face columns among its attrs."""
        table = self.main.table
        table.set_attrs(attrs_within(table.schema.attrs, self.layers[FACES].table.schema.columns))

    @cached_property
    def tours(self) -> list[Tour]:
        """Their darts may be stale. If two threads make a snapshot's, both use the first pair."""
        made = [Tour(self.shapes, side) for side in (FACES, VERTICES)]
        tours: list[Tour] = vars(self).setdefault("tours", made)
        self.dual_tour_address, self.tour_address = (tour.address for tour in tours)
        return tours

    @classmethod
    def load(cls, dumped: dict[str, Any]) -> Self:
        layers = enumerate(dumped["layers"])
        state = cls(
            [pickling.load(one, has_ids=at != STEPS, is_nested=at != EDGES) for at, one in layers]
        )
        state._check_steps()
        return state

    @property
    def core(self) -> CoreObject:
        return self

    @property
    def shapes(self) -> list[View]:
        return [layer.shape for layer in self.layers]

    def _stamp(self) -> int:
        """A snapshot's stamp depends on its content, so that its darts hold in other processes."""
        if isinstance(self.steps, StaticSequence):
            checksum = 0
            for layer in self.layers[:EDGES]:
                checksum = zlib.crc32(layer.shape.flat.data, checksum)
            return checksum % STAMPS + 1
        return new_stamp()

    def tour(self, side: int) -> Tour:
        """Returns a tour whose darts are those of this moment. The caller holds the lock."""
        if (changes := self.steps.changes) != self.stamped:
            self.tours[FACES].core.stamp = self.tours[VERTICES].core.stamp = self._stamp()
            self.stamped = changes
        return self.tours[side]

    def finish_rollback(self) -> None:
        for layer in self.layers:
            layer.finish_rollback()

    def _check_steps(self) -> None:
        with self.lock:
            if fault := self.tour(VERTICES).find_fault():
                raise CorruptionError(fault)

    def check_structure(self, *, thorough: bool) -> None:
        for layer in self.layers:
            layer.check_structure(thorough=thorough)
        faces, vertices, steps, marks = map(len, self.shapes)
        fit = (self.steps.query(codes.RANK1, steps), steps - faces) == (vertices,) * 2
        if thorough or not fit or marks not in (0, steps + 1):
            self._check_steps()

    def check(self) -> None:
        for layer in self.layers:
            layer.check()
        self._check_steps()


EMBEDDING = Layout(
    "embedding", (True, True, False, True), PlanarState, PlanarState.forget_dropped_columns
)
