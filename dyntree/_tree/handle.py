"""How the public classes reach their state: under its lock, and only while they may."""

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from dyntree._errors import ReadOnlyError
from dyntree._tree.state import EditableState, State
from dyntree._view import View


class Lease(Protocol):
    """A transaction's permission to use a tree. Each method raises if it is not given."""

    def allow_reading(self) -> None: ...

    def allow_editing(self) -> None: ...


class Handle:
    _state: State[View]
    _lease: Lease | None = None

    def _read(self) -> State[View]:
        if self._lease is not None:
            self._lease.allow_reading()
        return self._state

    def _edit(self) -> EditableState:
        if self._lease is not None:
            self._lease.allow_editing()
        if not isinstance(self._state, EditableState):
            raise ReadOnlyError("a snapshot cannot be edited; thaw() gives a tree that can")
        return self._state


Owner = TypeVar("Owner", bound=Handle)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def locked(
    method: Callable[Concatenate[Owner, Arguments], Result],
) -> Callable[Concatenate[Owner, Arguments], Result]:
    """Makes a method one step to other threads, and lets it use `_state` directly."""

    @functools.wraps(method)
    def wrapper(self: Owner, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        state = self._read()
        with state.shape.lock:
            state.settle()
            return method(self, *args, **kwargs)

    return wrapper
