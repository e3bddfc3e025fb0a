from collections.abc import Callable
from typing import Any, NoReturn

ffi: Any
lib: Any

class Lock:
    def __init__(self, *, excludes: bool = True) -> None: ...
    def __enter__(self) -> bool: ...
    def __exit__(self, *details: object) -> None: ...
    def acquire_within(self, seconds: float, /) -> bool: ...
    def release(self) -> None: ...
    def lose(self, refuse: Callable[[], NoReturn], /) -> None: ...

class CoreObject:
    lock: Lock
    changes: int  # rises with anything that may have changed the content
    has_deferred_rollback: bool
    view_address: int
    sequence_address: int
    tool_address: int
    # The rest are an embedding's.
    faces: Any
    vertices: Any
    steps: Any
    edges: Any
    tour_address: int
    dual_tour_address: int
    stamped: int  # the changes of the steps when the tours last got a stamp

class Permit:
    user: int
    epoch: int

class CoreHandle:
    _core: Any
    _permit: Permit | None
    _state: Any
    _field: Any
    _is_dual: bool

class DirectMethod:
    def __init__(
        self,
        body: Callable[..., Any],
        call: int,
        kind: int,
        letters: str,
        names: tuple[str | None, ...],
        planners: tuple[Callable[..., None], ...],
        top: object,
        /,
    ) -> None: ...
    def __call__(self, *arguments: Any, **keywords: Any) -> Any: ...
