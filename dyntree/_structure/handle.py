"""How the public classes reach their state: under its lock, and only while they may."""

import functools
from collections.abc import Callable
from typing import Any, Generic, Protocol, Self, TypeVar, cast

from dyntree._binding.view import View
from dyntree._errors import ReadOnlyError, TransactionError
from dyntree._structure.layout import Held
from dyntree._structure.state import EditableState, State


class Lease(Protocol):
    """A transaction's permission to use a tree. Each method raises if it is not given."""

    def allow_reading(self) -> None: ...

    def allow_editing(self) -> None: ...


class Leased(Generic[Held]):
    """What a user holds of a structure: all of it, or a part such as a column."""

    _state: Held
    _lease: Lease | None = None

    @classmethod
    def _over(cls, state: Held, lease: Lease | None = None) -> Self:
        handle = cls.__new__(cls)
        handle._state, handle._lease = state, lease
        return handle

    def _read(self) -> Held:
        if self._lease is not None:
            self._lease.allow_reading()
        return self._state

    def _require_editable(self, state: object) -> EditableState:
        if self._lease is not None:
            self._lease.allow_editing()
        if not isinstance(state, EditableState):
            raise ReadOnlyError("a snapshot cannot be edited; thaw() gives a copy that can")
        return state

    def _describe(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        try:
            return f"<{type(self).__name__} {self._describe()}>"
        except TransactionError as error:
            return f"<{type(self).__name__} out of reach: {error}>"


class Handle(Leased[State[View]]):
    def _edit(self) -> EditableState:
        return self._require_editable(self._state)


Method = TypeVar("Method", bound=Callable[..., Any])


def locked(method: Method) -> Method:
    """Makes a method one step to other threads, and lets it use `_state` directly."""

    @functools.wraps(method)
    def wrapper(self: Leased[Any], /, *args: Any, **kwargs: Any) -> Any:
        state = self._state
        if self._lease is not None:
            self._lease.allow_reading()
        with state.lock:
            if state.may_owe:
                state.settle()
            return method(self, *args, **kwargs)

    return cast(Method, wrapper)
