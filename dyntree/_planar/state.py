"""What an embedding is made of: a tree of faces, a tree of vertices, and the steps between."""

import zlib
from collections.abc import Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any, Self, cast

from dyntree._binding import codes
from dyntree._binding.static import StaticSequence
from dyntree._binding.tour import FACES, STAMPS, VERTICES, Tour, new_stamp
from dyntree._binding.view import View
from dyntree._errors import CorruptionError
from dyntree._planar.map_columns import SHARED_BY_REGIONS, attrs_within
from dyntree._structure import pickling
from dyntree._structure.layout import Layout
from dyntree._structure.state import State


class PlanarState:
    """Its layers are indexed by FACES, VERTICES and STEPS, and share one lock."""

    def __init__(self, layers: Sequence[State[Any]]) -> None:
        faces, vertices, steps = self.layers = tuple(layers)
        faces.shape.lock = vertices.shape.lock = steps.shape.lock
        faces.shape.noun, faces.shape.plural = "face", "faces"
        vertices.shape.noun, vertices.shape.plural = "vertex", "vertices"
        self.steps, self._stamped, faces.grouping = steps.shape, -1, SHARED_BY_REGIONS
        self.forget_dropped_columns()

    def forget_dropped_columns(self) -> None:
        """A map keeps some values of its face columns among its attrs."""
        table = self.layers[-1].table
        table.set_attrs(attrs_within(table.schema.attrs, self.layers[FACES].table.schema.columns))

    @cached_property
    def tours(self) -> list[Tour]:
        """Not for darts. Making them verifies a snapshot's shapes, and two threads may race to."""
        made = [Tour(self.shapes, side) for side in (FACES, VERTICES)]
        return cast(list[Tour], vars(self).setdefault("tours", made))

    def dump(self) -> dict[str, Any]:
        return {"layers": list(map(pickling.dump, self.layers))}

    @classmethod
    def load(cls, dumped: dict[str, Any]) -> Self:
        layers = zip(dumped["layers"], EMBEDDING.has_ids, strict=True)
        state = cls([pickling.load(layer, has_ids=has_ids) for layer, has_ids in layers])
        state._check_steps()
        return state

    lock: Any = property(attrgetter("steps.lock"))

    @property
    def shapes(self) -> list[View]:
        return [layer.shape for layer in self.layers]

    def _stamp(self) -> int:
        """A snapshot's depends on its content, so that its darts hold in other processes."""
        if isinstance(self.steps, StaticSequence):
            checksum = 0
            for layer in self.layers:
                checksum = zlib.crc32(layer.shape.flat.data, checksum)
            return checksum % STAMPS + 1
        return new_stamp()

    def tour(self, side: int) -> Tour:
        """Under the lock."""
        if (changes := self.steps.changes) != self._stamped:
            self.tours[FACES].core.stamp = self.tours[VERTICES].core.stamp = self._stamp()
            self._stamped = changes
        return self.tours[side]

    @property
    def may_owe(self) -> bool:
        faces, vertices, steps = self.layers
        return faces.may_owe or vertices.may_owe or steps.may_owe

    def settle(self) -> None:
        for layer in self.layers:
            layer.settle()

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
