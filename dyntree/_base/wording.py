"""Small phrases of messages."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def first_few(items: Iterable[str], most: int) -> str:
    """With dots for the rest, of which it looks at only one."""
    taken = list(islice(items, most + 1))
    return ", ".join(taken[:most] + ["..."] * (len(taken) > most))


def _as_keyword(name: str, *value: object) -> str:
    return f"{name}={''.join(map(repr, value))}"


# The command line puts its own here, which spells flags.
_option_speller: ContextVar[Callable[..., str]] = ContextVar("option_speller", default=_as_keyword)


@contextmanager
def options_spelt(speller: Callable[..., str] = _as_keyword) -> Iterator[None]:
    """Chooses how the messages that are made meanwhile spell options."""
    earlier = _option_speller.set(speller)
    try:
        yield
    finally:
        _option_speller.reset(earlier)


def option(name: str, *value: object) -> str:
    """Returns an option, with a value or without, as the reader of a message would give it."""
    return _option_speller.get()(name, *value)
