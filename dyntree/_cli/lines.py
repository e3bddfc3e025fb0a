"""The lines of a text file that a command is given."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager

from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.source import Source


def source_at(path: str) -> Source:
    return Source(sys.stdin.buffer, "the input") if path == "-" else Source(path)


def _lines(source: Source) -> Iterator[str]:
    newlines, rest = io.IncrementalNewlineDecoder(None, translate=True), ""
    try:
        for text in codecs.iterdecode(source.steps(), marked_encoding(source.head) or "utf-8"):
            *whole, rest = (rest + newlines.decode(text)).split("\n")
            yield from whole
    except UnicodeError as error:
        raise source.error(f"it cannot be read as UTF-8 text ({error})") from None
    yield from (rest + newlines.decode("", final=True)).split("\n")


@contextmanager
def reading_lines(path: str) -> Iterator[Iterator[str]]:
    with closing(source_at(path)) as source:
        yield _lines(source)
