"""Text as UTF-8, a piece at a time, and the lines that places in it lie on."""

import codecs
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from dyntree._base.wording import option
from dyntree._errors import ArgumentError, FormatError

# Zeros among this many first bytes mean no text, unless a byte-order mark says otherwise.
SNIFFED_BYTES = 4096

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]


def marked_encoding(start: bytes) -> str | None:
    """Returns the encoding that a byte-order mark names."""
    return next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None)


def _feeds(text: bytes, end: int) -> int:
    """bytes.count is ten times slower."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8)[: max(end, 0)] == ord("\n")))


def line_at(text: bytes, offset: int) -> int:
    breaks = _feeds(text, offset)
    return 1 + (breaks or text.count(b"\r", 0, offset))


class LineCount:
    """Counts the lines of a text in pieces. Carriage returns count only if it has no line feed."""

    def __init__(self) -> None:
        self._feeds = self._returns = 0

    def add(self, text: bytes, end: int) -> None:
        self._feeds += _feeds(text, end)
        self._returns += 0 if self._feeds or b"\r" not in text else text.count(b"\r", 0, end)

    def line_at(self, following: bytes, offset: int) -> int:
        feeds = self._feeds + _feeds(following, offset)
        return 1 + (feeds or self._returns + following.count(b"\r", 0, offset))


def utf8_pieces(
    pieces: Iterator[bytes],
    start: bytes,
    encoding: str | None,
    error: Callable[[str, int | None], FormatError],
) -> Iterator[bytes]:
    """Yields pieces that are not empty, without a byte-order mark. `start` is the first bytes."""
    encoding = encoding or marked_encoding(start)
    if encoding is None and start.count(0, 0, SNIFFED_BYTES) > 1:
        raise error(f"it is not UTF-8 text; if it is other text, set {option('encoding')}", None)
    try:
        with suppress(UnicodeError):
            b"a".decode(encoding or "utf-8")  # which refuses codecs that are not for text
    except (LookupError, ValueError):
        raise ArgumentError(f"unknown text encoding {encoding!r}") from None
    lines = LineCount()
    try:
        for number, text in enumerate(codecs.iterdecode(pieces, encoding or "utf-8")):
            if piece := (text if number else text.removeprefix("\ufeff")).encode():
                lines.add(piece, len(piece))
                yield piece
    except UnicodeError as fault:
        seen = getattr(fault, "object", b"")
        line = lines.line_at(seen if isinstance(seen, bytes) else b"", getattr(fault, "start", 0))
        raise error(
            f"the text is not valid {encoding or 'UTF-8'}; set {option('encoding')} to the one "
            "that it was saved in, such as cp1252 for Western European Windows",
            line,
        ) from None
