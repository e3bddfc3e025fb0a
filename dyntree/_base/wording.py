"""Small phrases of messages."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

# Control codes, line separators, marks that reorder text, bytes that were not Unicode, and the two
# further codes that XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """So that a label can neither drive the terminal nor break a line, a field or a picture."""
    if text.isprintable():
        return text
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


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
