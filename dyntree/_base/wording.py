"""Small phrases of messages."""

from collections.abc import Callable, Iterable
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
option_speller: ContextVar[Callable[..., str]] = ContextVar("option_speller", default=_as_keyword)


def option(name: str, *value: object) -> str:
    """Returns an option, with a value or without, as the reader of a message would give it."""
    return option_speller.get()(name, *value)
