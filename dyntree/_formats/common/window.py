"""A window that slides over a text, so that a reader never holds all of it."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from copy import copy

import zstandard

from dyntree._errors import FormatError
from dyntree._formats.common.decoding import LineCount
from dyntree._formats.common.source import Source

# A pattern may look this far past its match.
_LOOKAHEAD = 1 << 16
_CONTINUATIONS = bytes(range(0x80, 0xC0))


def _line_start(text: bytes, offset: int) -> int:
    return max(text.rfind(b"\n", 0, offset), text.rfind(b"\r", 0, offset)) + 1


def _characters(text: bytes) -> int:
    return len(text if text.isascii() else text.translate(None, _CONTINUATIONS))


class Window:
    """The reader moves `at` past what it has used of `text`. Nothing follows if `is_last`."""

    def __init__(self, source: Source, pieces: Iterable[bytes]) -> None:
        self.source, self.text, self.at = source, b"", 0
        self._pieces, self._seen_ahead = iter(pieces), deque[bytes]()
        self._lines, self._column = LineCount(), 0
        self._next = self._take()
        self.more()

    @property
    def is_last(self) -> bool:
        return not self._next

    def _take(self) -> bytes:
        if self._seen_ahead:
            return zstandard.decompress(self._seen_ahead.popleft())
        return next(self._pieces, b"")

    def more(self) -> None:
        """Drops what lies before `at`, and at least doubles the rest, so retries cost little."""
        self._lines.add(self.text, self.at)
        self._column = self._column_at(self.at) - 1
        parts = [self.text[self.at :]]
        wanted = max(len(parts[0]), 1)
        while wanted > 0 and self._next:
            parts.append(self._next)
            wanted, self._next = wanted - len(self._next), self._take()
        self.text, self.at = b"".join(parts), 0

    def fill(self, size: int) -> None:
        while len(self.text) - self.at < size and not self.is_last:
            self.more()

    def match(
        self, pattern: re.Pattern[bytes], *, may_fail: bool = False
    ) -> re.Match[bytes] | None:
        """At `at`. Unless it `may_fail`, a failure is put down to the window being too short."""
        self.fill(_LOOKAHEAD)
        while True:
            match = pattern.match(self.text, self.at)
            if self.is_last or (match.end() + _LOOKAHEAD <= len(self.text) if match else may_fail):
                return match
            self.more()

    def scout(self) -> "Window":
        """A window to go ahead with. What it reads is kept for this one, compressed."""

        def pieces() -> Iterator[bytes]:
            yield from map(zstandard.decompress, list(self._seen_ahead))
            for piece in self._pieces:
                self._seen_ahead.append(zstandard.compress(piece, 1))
                yield piece

        scout = copy(self)
        scout._pieces, scout._seen_ahead, scout._lines = pieces(), deque(), copy(self._lines)
        return scout

    def line_at(self, offset: int) -> int:
        return self._lines.line_at(self.text, offset)

    def _column_at(self, offset: int) -> int:
        start = _line_start(self.text, offset)
        return 1 + (0 if start else self._column) + _characters(self.text[start:offset])

    def error(self, cause: str, offset: int | None = None) -> FormatError:
        return self.source.error(cause, self.line_at(self.at if offset is None else offset))

    def error_in_column(self, cause: str, offset: int) -> FormatError:
        return self.error(f"column {self._column_at(offset)}: {cause}", offset)
