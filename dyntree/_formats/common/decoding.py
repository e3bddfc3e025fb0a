"""Which encoding text has, and its conversion to UTF-8 a piece at a time."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Protocol

import numpy as np

from dyntree._errors import ArgumentError, FormatError

# Zeros among this many first bytes mean UTF-16 or no text, unless a byte-order mark says otherwise.
SNIFFED_BYTES = 4096
_JUDGED_BYTES = 1 << 20  # from the first that is not ASCII

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")
_HIGH_BYTE = re.compile(rb"[\x80-\xff]")


def marked_encoding(start: bytes) -> str | None:
    """By a byte-order mark, or by the zeros of UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = (start[first:512:2].count(0) for first in (0, 1))
    if max(even, odd) > min(len(start), 512) // 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(sample: bytes) -> bool:
    """Then a byte that is not UTF-8 means damage, and not another code page."""
    return 2 * sum(map(len, _UTF8_LETTER.findall(sample))) > len(_HIGH_BYTE.findall(sample))


def _feeds(text: bytes, end: int) -> int:
    """bytes.count is ten times slower."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8)[: max(end, 0)] == ord("\n")))


def line_at(text: bytes, offset: int) -> int:
    breaks = _feeds(text, offset)
    return 1 + (breaks or text.count(b"\r", 0, offset))


class LineCount:
    """Of text that passes in pieces. Carriage returns count only if there is no line feed."""

    def __init__(self) -> None:
        self._feeds = self._returns = 0

    def add(self, text: bytes, end: int) -> None:
        self._feeds += _feeds(text, end)
        self._returns += 0 if self._feeds else text.count(b"\r", 0, end)

    def line_at(self, following: bytes, offset: int) -> int:
        feeds = self._feeds + _feeds(following, offset)
        return 1 + (feeds or self._returns + following.count(b"\r", 0, offset))


class Reporter(Protocol):
    def error(self, cause: str, line: int | None = None) -> FormatError: ...
    def warn(self, message: str) -> None: ...


def _decoder(encoding: str, start: bytes) -> codecs.IncrementalDecoder:
    try:
        with suppress(UnicodeError):
            b"a".decode(encoding)  # which refuses codecs that are not for text
        name = codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise ArgumentError(f"unknown text encoding {encoding!r}") from None
    lacks_mark = name in ("utf-16", "utf-32") and marked_encoding(start) != name
    return codecs.getincrementaldecoder(f"{name}-le" if lacks_mark else name)()


def _cp1252_from(text: bytes, first_high: int) -> int | None:
    """Where text stops being UTF-8, if it is likelier to be in the commonest code page."""
    sample = text[first_high : first_high + _JUDGED_BYTES]
    try:
        codecs.utf_8_decode(sample, "strict", len(sample) < _JUDGED_BYTES)
    except UnicodeDecodeError as error:
        if not _is_mostly_utf8(sample) and "\ufffd" not in sample.decode("cp1252", "replace"):
            return first_high + error.start
    return None


def _converted(
    pieces: Iterator[bytes], start: bytes, encoding: str | None, source: Reporter
) -> Iterator[bytes]:
    lines, shown = LineCount(), encoding or "UTF-8"
    for piece in pieces if encoding is None else ():
        if not piece.isascii() and (high := _HIGH_BYTE.search(piece)):
            gathered = bytearray(piece)
            while len(gathered) < high.start() + _JUDGED_BYTES and (more := next(pieces, b"")):
                gathered += more
            pieces = chain([piece := bytes(gathered)], pieces)
            if (at := _cp1252_from(piece, high.start())) is not None:
                encoding, line = "cp1252", lines.line_at(piece, at)
                source.warn(
                    f"line {line} is not UTF-8, so it is read as cp1252; encoding= overrides"
                )
            break
        lines.add(piece, len(piece))
        yield piece
    decoder = _decoder(encoding or "utf-8", start)
    for piece in chain(pieces, [b""]):
        try:
            text = decoder.decode(piece, not piece).encode()
        except UnicodeError as error:
            seen = getattr(error, "object", b"")
            line = lines.line_at(
                seen if isinstance(seen, bytes) else b"", getattr(error, "start", 0)
            )
            raise source.error(f"the text is not valid {shown}; set encoding=", line) from None
        lines.add(text, len(text))
        yield text


def utf8_pieces(
    pieces: Iterator[bytes], start: bytes, encoding: str | None, source: Reporter
) -> Iterator[bytes]:
    """None is empty, and there is no byte-order mark. `start` is the first bytes of the text."""
    encoding = encoding or marked_encoding(start)
    if encoding is None and start.count(0, 0, SNIFFED_BYTES) > 1:
        raise source.error("it is not a text file")
    texts = filter(None, _converted(pieces, start, encoding, source))
    yield from filter(None, chain([next(texts, b"").removeprefix(codecs.BOM_UTF8)], texts))
