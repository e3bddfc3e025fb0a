"""The lines of a text file that a command is given."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO

import dyntree
from dyntree._errors import naming_os_errors
from dyntree._formats.common.compression import UNPACKING_ERRORS, compression_of
from dyntree._formats.common.decoding import marked_encoding


def _decoded(file: TextIO, path: str) -> Iterator[str]:
    try:
        yield from file
    except UnicodeError as error:
        raise dyntree.FormatError(f"{path}: it cannot be read as UTF-8 text ({error})") from None
    except UNPACKING_ERRORS as error:
        raise dyntree.FormatError(f"{path}: it is damaged or cut short ({error})") from None


@contextmanager
def reading_lines(path: str) -> Iterator[Iterator[str]]:
    with ExitStack() as stack:
        with naming_os_errors(path):
            raw: Any = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
        start = raw.peek(512)[:512]
        if compression := compression_of(start):
            raw, start = stack.enter_context(compression.open(raw, "rb")), b""
        yield _decoded(
            stack.enter_context(io.TextIOWrapper(raw, marked_encoding(start) or "utf-8")), path
        )
