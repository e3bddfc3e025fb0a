"""How the public classes reach their state, for as long as their transaction lets them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Generic, NoReturn, Protocol, Self

from dyntree._base.arrays import Int64s
from dyntree._binding.direct import CoreHandle, Permit
from dyntree._errors import AbsentEditError, ReadOnlyError, TransactionError, UnknownNameError
from dyntree._structure.state import EditableState, Held

SNAPSHOT_REFUSAL = "a snapshot cannot be edited; thaw() gives a copy that can"


class Lease(Protocol):
    """A transaction's permission to use a tree. Each method raises if it is not given."""

    @property
    def permit(self) -> Permit | None:
        """What C looks at instead, so that it need not ask on every call."""

    def allow_reading(self) -> None: ...

    def allow_editing(self) -> None: ...

    def written_since(self, other: "Lease") -> dict[int, Int64s] | None:
        """Returns by field the ids written between two versions of a tree, if that is known."""


class Handle(CoreHandle, Generic[Held]):
    """What a user holds of a structure: all of it, or a part such as a column."""

    _state: Held
    _lease: Lease | None

    def _hold(self, state: Held, lease: Lease | None = None) -> None:
        self._state, self._core, self._lease = state, state.core, lease
        self._permit = None if lease is None else lease.permit

    @classmethod
    def _over(cls, state: Held, lease: Lease | None = None) -> Self:
        handle = cls.__new__(cls)
        handle._hold(state, lease)
        return handle

    def _read(self) -> Held:
        if self._lease is not None:
            self._lease.allow_reading()
        return self._state

    def _edit(self) -> EditableState:
        """Returns the main layer, which is all of a tree, or raises if it may not be edited."""
        if self._lease is not None:
            self._lease.allow_editing()
        if not isinstance(layer := self._state.main, EditableState):
            raise ReadOnlyError(SNAPSHOT_REFUSAL)
        return layer

    def _following_write(self, column: str, ids: Int64s) -> AbstractContextManager[None]:
        """Returns a context for a write to a column that other layers depend on."""
        raise NotImplementedError

    def _describe(self) -> str:
        raise NotImplementedError

    def _html(self) -> str | None:
        return None

    def _repr_html_(self) -> str | None:
        """With None, a notebook shows the repr."""
        try:
            with self._read().main.lock:
                return self._html()
        except (TransactionError, UnknownNameError):
            return None

    def __repr__(self) -> str:
        try:
            return f"<{type(self).__name__} {self._describe()}>"
        except TransactionError as error:
            return f"<{type(self).__name__} out of reach: {error}>"


def refusing_edits(editable: type, refusal: str) -> Callable[[object, str], NoReturn]:
    """Returns a __getattr__ for a read-only class, which says why it lacks an edit."""

    def refuse(view: object, name: str) -> NoReturn:
        is_query = name.startswith(("_", "from_")) or name in ("copy", "snapshot")
        if name in vars(editable) and not is_query:
            raise AbsentEditError(refusal)
        raise AttributeError(f"{type(view).__name__!r} object has no attribute {name!r}")

    return refuse
