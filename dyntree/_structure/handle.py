"""How the public classes reach their state: under its lock, and only while they may."""

import functools
import inspect
from collections.abc import Callable
from threading import get_ident
from typing import Any, Generic, Protocol, Self, TypeVar, cast

from dyntree._binding.view import View
from dyntree._errors import ReadOnlyError, TransactionError
from dyntree._structure.layout import Held
from dyntree._structure.state import EditableState, State


class Lease(Protocol):
    """A transaction's permission to use a tree. Each method raises if it is not given."""

    @property
    def reader(self) -> Any:
        """Reading is allowed if its `user` is the calling thread, which is quicker to ask."""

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
        if self._lease is not None and self._lease.reader.user != get_ident():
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
        state = self._state
        if type(state) is not EditableState:
            return self._require_editable(state)
        if self._lease is not None:
            self._lease.allow_editing()
        return state


Method = TypeVar("Method", bound=Callable[..., Any])


_LOCKED = """
def wrap(_method, _get_ident):
    def wrapper{parameters}:
        _state = self._state
        if self._lease is not None and self._lease.reader.user != _get_ident():
            self._lease.allow_reading()
        with _state.lock:
            if _state.may_owe:
                _state.settle()
            return _method({arguments})
    return wrapper
"""


def locked(method: Method) -> Method:
    """Makes a method one step to other threads, and lets it use `_state` directly.

    The wrapper spells out the method's own parameters. Passing them on as `*args` and `**kwargs`
    would cost as much as a quick query does.
    """
    bare = [
        inspect.Parameter(one.name, one.kind)
        for one in inspect.signature(method).parameters.values()
    ]
    arguments = (f"{one}={one}" if one.kind is one.KEYWORD_ONLY else str(one) for one in bare)
    source = _LOCKED.format(parameters=inspect.Signature(bare), arguments=", ".join(arguments))
    exec(compile(source, "<locked>", "exec"), made := dict[str, Any]())
    wrapper = made["wrap"](method, get_ident)
    wrapper.__defaults__, wrapper.__kwdefaults__ = method.__defaults__, method.__kwdefaults__
    return cast(Method, functools.update_wrapper(wrapper, method))
