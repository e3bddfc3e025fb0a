"""The lines of a text file that a command is given."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.source import Source


def _lines(source: Source) -> Iterator[str]:
    """No other encoding is guessed, since these commands have no flag to correct it."""
    plain = codecs.getincrementaldecoder(marked_encoding(source.head) or "utf-8")()
    decoder, rest = io.IncrementalNewlineDecoder(plain, translate=True), ""
    try:
        for piece in source.steps():
            *whole, rest = (rest + decoder.decode(piece)).split("\n")
            yield from whole
        yield from (rest + decoder.decode(b"", final=True)).split("\n")
    except UnicodeError as error:
        raise source.error(f"it cannot be read as UTF-8 text ({error})") from None


@contextmanager
def reading_lines(path: str) -> Iterator[Iterator[str]]:
    with closing(Source(sys.stdin.buffer, "the input") if path == "-" else Source(path)) as source:
        yield _lines(source)
