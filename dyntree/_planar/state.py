"""What an embedding is made of: a tree of faces, a tree of vertices, and the steps between."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

from dyntree._binding import codes
from dyntree._binding.direct import CoreObject
from dyntree._binding.static import StaticSequence
from dyntree._binding.tour import FACES, STAMPS, VERTICES, Tour, new_stamp
from dyntree._binding.view import View
from dyntree._errors import CorruptionError
from dyntree._planar.map_columns import SHARED_BY_REGIONS, attrs_within
from dyntree._structure import pickling
from dyntree._structure.state import Layout, State


class PlanarState(CoreObject):
    """Its layers are indexed by FACES, VERTICES and STEPS, and share one lock."""

    def __init__(self, layers: Sequence[State[Any]]) -> None:
        faces, vertices, steps = self.layers = tuple(layers)
        self.lock = faces.shape.lock = vertices.shape.lock = steps.shape.lock
        faces.shape.noun, faces.shape.plural = "face", "faces"
        vertices.shape.noun, vertices.shape.plural = "vertex", "vertices"
        self.faces, self.vertices, self.steps = self.shapes
        self.stamped, faces.grouping = -1, SHARED_BY_REGIONS
        self.forget_dropped_columns()

    def forget_dropped_columns(self) -> None:
        """A map keeps some values of its face columns among its attrs."""
        table = self.layers[-1].table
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
        layers = zip(dumped["layers"], EMBEDDING.has_ids, strict=True)
        state = cls([pickling.load(layer, has_ids=has_ids) for layer, has_ids in layers])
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
            for layer in self.layers:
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

    def check_outline(self, *, thorough: bool) -> None:
        for layer in self.layers:
            layer.check_outline(thorough=thorough)
        faces, vertices, steps = (len(layer.shape) for layer in self.layers)
        if thorough or (self.steps.query(codes.RANK1, steps), steps - faces) != (vertices,) * 2:
            self._check_steps()

    def check(self) -> None:
        for layer in self.layers:
            layer.check()
        self._check_steps()


EMBEDDING = Layout(
    "embedding", (True, True, False), PlanarState, PlanarState.forget_dropped_columns
)
