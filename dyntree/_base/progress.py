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


class Pace:
    """Tells from the reports so far how long a stage will still take."""

    def __init__(self) -> None:
        self._stage: tuple[str, int | None] = "", None
        self._first, self._start = 0, 0.0

    def seconds_left(self, stage: str, done: int, total: int | None, now: float) -> float | None:
        if (stage, total) != self._stage or done < self._first:
            self._stage, self._first, self._start = (stage, total), done, now
        if not total or done == self._first:
            return None
        return (now - self._start) * max(total - done, 0) / (done - self._first)
