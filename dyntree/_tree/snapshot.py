"""The Snapshot class."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

from dyntree._binding.view import View
from dyntree._errors import ArgumentTypeError
from dyntree._structure import pickling
from dyntree._structure.frozen import Frozen, frozen_layer
from dyntree._structure.state import State
from dyntree._tree.queries import as_tree
from dyntree._tree.updating import TreeUpdates

if TYPE_CHECKING:
    from dyntree._tree.tree import Tree


class Snapshot(Frozen[State[View]], TreeUpdates):
    """A tree at one moment, with its ids and columns, which cannot be edited.

    It comes from `Tree.snapshot()` or `Snapshot.open(path)`, and has every query of `Tree`. They
    take no lock and let go of the GIL, so threads run them in parallel. Any edit raises
    ReadOnlyError.

    Examples:
        >>> dyntree.read("examples/apes.nwk").snapshot().save("apes.snapshot")
        >>> apes = dyntree.Snapshot.open("apes.snapshot")
        >>> apes.leaf_count(apes.lookup("Hominini"))
        4
    """

    def __init__(self) -> None:
        raise ArgumentTypeError("a snapshot comes from Tree.snapshot() or Snapshot.open(path)")

    @classmethod
    def _of(cls, state: State[View], columns: Iterable[str] | None = None) -> Self:
        return cls._over(frozen_layer(state, columns))

    def _dump(self) -> dict[str, Any]:
        return pickling.dump(self._state)

    def _load(self, dumped: dict[str, Any]) -> State[View]:
        return frozen_layer(pickling.load(dumped))

    def thaw(self) -> "Tree":
        """Returns an editable `Tree` with the same ids and columns.

        Takes linear time. Raises CorruptionError if its file is damaged.
        """
        return as_tree(self._editable_copy())
