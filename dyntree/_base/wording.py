"""Small phrases of messages."""

from collections.abc import Iterable
from itertools import islice


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def first_few(items: Iterable[str], most: int) -> str:
    """With dots for the rest, of which it looks at only one."""
    taken = list(islice(items, most + 1))
    return ", ".join(taken[:most] + ["..."] * (len(taken) > most))
