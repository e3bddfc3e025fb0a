"""Work on the batches of a file, spread over a few threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from itertools import islice
from typing import TypeVar

from dyntree._binding.codes import free_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 4  # each holds a batch


def in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Works as `map` does. The first item starts no thread, and the caller's takes the items.

    If taking an item fails, that is raised only after the results before it.
    """
    rest, threads = iter(items), min(free_cores(), _MOST_THREADS)
    yield from map(work, islice(rest, 1 if threads > 1 else None))
    started = deque[Future[Result]]()
    with ThreadPoolExecutor(threads) as pool:
        while True:
            try:
                item = next(rest)
            except StopIteration:
                break
            except Exception:
                yield from (future.result() for future in started)
                raise
            try:
                started.append(pool.submit(copy_context().run, work, item))
            except RuntimeError:  # no thread can be started
                raise MemoryError from None
            if len(started) > threads:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
