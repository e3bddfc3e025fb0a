"""Long jobs say how far they are. Only the command line listens."""

from collections.abc import Callable
from contextvars import ContextVar

Listener = Callable[[str, int, int | None], None]

listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
# Is told, in a sentence, of a wait that may be long.
wait_listener: ContextVar[Callable[[str], None] | None] = ContextVar("wait_listener", default=None)


def report(stage: str, done: int = 0, total: int | None = None) -> None:
    if (listen := listener.get()) is not None:
        listen(stage, done, total)
