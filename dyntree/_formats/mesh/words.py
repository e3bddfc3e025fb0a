"""The text of a mesh file as words in lines, split and converted all at once."""

import bisect
import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._columns.arrow import ArrowArray, to_numpy
from dyntree._errors import RefusedFileError
from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.source import Source

_COMMENT = re.compile(rb"#[^\n]*")
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}".encode()


def plain_text(source: Source) -> bytes:
    """Returns it with line feeds. All that counts is ASCII, so comments may be in any encoding."""
    text = source.utf8() if marked_encoding(source.head) else source.data
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n") if b"\n" in text else text.replace(b"\r", b"\n")
    return text if text.isascii() else text.replace(_NO_BREAK_SPACE, b" ")


def without_comments(text: bytes) -> bytes:
    return _COMMENT.sub(b"", text) if b"#" in text else text


def _converted(words: ArrowArray, type: Any) -> ArrowArray | None:
    with suppress(pa.ArrowInvalid):
        return words.cast(type)
    return None


class Words:
    """Words are known by their numbers. `firsts` and `counts` describe the lines that have any."""

    def __init__(self, source: Source, text: bytes, joiner: bytes | None = None) -> None:
        """`joiner`, at the end of a line, continues it on the next."""
        self.source, self._text = source, text
        if joiner is not None and joiner in text:
            text = text.replace(joiner + b"\n", b" " * (len(joiner) + 1))
        self._bytes = np.frombuffer(text, np.uint8)
        is_inked = np.zeros(len(text) + 2, bool)
        np.greater(self._bytes, ord(" "), out=is_inked[1:-1])
        # The start and the end of each word in turn.
        self._bounds = np.flatnonzero(is_inked[1:] != is_inked[:-1]).astype(np.int64, copy=False)
        breaks = np.searchsorted(self._bounds, np.flatnonzero(self._bytes == ord("\n")), "right")
        firsts = np.concatenate([[0], breaks // 2, [len(self._bounds) // 2]])
        counts = np.diff(firsts)
        self.firsts: Int64s = firsts[:-1][counts > 0]
        self.counts: Int64s = counts[counts > 0]

    def word(self, number: int) -> str:
        start, end = self._bounds[2 * number : 2 * number + 2]
        return self._text[start : min(end, start + 40)].decode(errors="replace")

    def line_of(self, number: int) -> int:
        return 1 + self._text.count(b"\n", 0, self._bounds[2 * number])

    def error(self, cause: str, number: int) -> RefusedFileError:
        return self.source.error(cause, self.line_of(number))

    def error_at_end(self, cause: str) -> RefusedFileError:
        return self.source.error(cause, 1 + self._text.rstrip().count(b"\n"))

    def spans(self, lines: Int64s, skipped: int) -> list[slice]:
        """Returns where the text of some lines lies, after so many words."""
        firsts, ends = self.firsts[lines] + skipped, self.firsts[lines] + self.counts[lines]
        stops = self._bounds[2 * ends - 1]
        starts = np.where(firsts < ends, self._bounds[2 * np.minimum(firsts, ends - 1)], stops)
        return list(map(slice, starts.tolist(), stops.tolist()))

    def _take(self, numbers: Int64s) -> ArrowArray:
        if not len(numbers):
            return pa.array([], pa.large_binary())
        buffers = [None, pa.py_buffer(self._bounds), pa.py_buffer(self._bytes)]
        words_and_gaps = pa.Array.from_buffers(pa.large_binary(), len(self._bounds) - 1, buffers)
        return words_and_gaps.take(2 * numbers)

    def keywords(self, known: list[str]) -> Int64s:
        """Returns for each line the position of its first word among the known, or NONE."""
        found = pc.index_in(self._take(self.firsts), pa.array(known, pa.large_binary()))
        return to_numpy(found, NONE).astype(np.int64)

    def _parse(self, numbers: Int64s, type: Any, wanted: str, words: ArrowArray = None) -> Array:
        """`words` may stand in for those that have these numbers."""
        words = self._take(numbers) if words is None else words
        if (parsed := _converted(words, type)) is None:
            words = pc.replace_substring_regex(words, r"^\+([0-9.])", r"\1")
            parsed = _converted(words, type)
        if parsed is None:
            bad = bisect.bisect_left(
                range(len(words)), True, key=lambda at: _converted(words[: at + 1], type) is None
            )
            raise self.error(f"expected {wanted}, found {self.word(numbers[bad])!r}", numbers[bad])
        return to_numpy(parsed)

    def integers(self, numbers: Int64s) -> Int64s:
        return self._parse(numbers, pa.int64(), "an integer")

    def integer_parts(self, numbers: Int64s, count: int) -> Int64s:
        """Returns a row for each part of words such as 7//2. A later part that is missing is 0."""
        found = np.zeros((count, len(numbers)), np.int64)
        if b"/" not in self._text:
            found[0] = self.integers(numbers)
            return found
        lists = pc.split_pattern(self._take(numbers), "/")
        parts, offsets = lists.flatten(), to_numpy(lists.offsets)
        is_filled = to_numpy(pc.binary_length(parts)) > 0
        for at, row in enumerate(found):
            own = np.flatnonzero(np.diff(offsets) > at)
            own = own[is_filled[offsets[own] + at] | (at == 0)]
            words = parts.take(offsets[own] + at)
            row[own] = self._parse(numbers[own], pa.int64(), "an integer", words)
        return found

    def are_whole(self, numbers: Int64s) -> bool:
        return _converted(self._take(numbers), pa.int64()) is not None

    def floats(self, numbers: Int64s) -> Array:
        return self._parse(numbers, pa.float64(), "a number")

    def points(self, lines: Array, skipped: int, dimensions: int = 3) -> Array:
        """Returns a row for each of some lines, from the words after the first `skipped`."""
        firsts, counts = self.firsts[lines], self.counts[lines] - skipped
        if len(short := np.flatnonzero(counts < dimensions)):
            found = f"expected {dimensions} coordinates, found {counts[short[0]]}"
            raise self.error(found, firsts[short[0]])
        numbers = firsts[:, None] + skipped + np.arange(dimensions)
        return self.floats(numbers.ravel()).reshape(-1, dimensions)
