"""How one type of structure is made of layers. Storage and snapshots need to know nothing else."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from dyntree._binding import sequence
from dyntree._structure.state import EditableState, State, Structure

Held = TypeVar("Held", bound=Structure)


@dataclass(frozen=True)
class Layout(Generic[Held]):
    name: str  # as files record it
    has_ids: tuple[bool, ...]  # for each layer
    assemble: Callable[[Sequence[State[Any]]], Held]
    # Corrects what version 0.2 may have stored, in a state that has just been loaded.
    mend: Callable[[Held], None] = lambda state: None

    def empty(self, block_bits: int) -> Held:
        shapes = (sequence.Sequence(block_bits, has_ids=has_ids) for has_ids in self.has_ids)
        return self.assemble(list(map(EditableState, shapes)))

    def copy(self, state: Held) -> Held:
        """Returns an editable copy, whether or not the original is editable."""
        with state.lock:
            return self.assemble(list(map(EditableState.copy_of, state.layers)))
