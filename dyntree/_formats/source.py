"""Where input comes from: the one place that opens, reads and decodes it."""

import codecs
import os
import warnings
from contextlib import nullcontext
from functools import cached_property
from typing import Any

from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError, naming_os_errors
from dyntree._paths import path_text
from dyntree._progress import report

_READ_STEP = 1 << 22
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def line_at(text: bytes, offset: int) -> int:
    breaks = text.count(b"\n", 0, offset)
    return 1 + (breaks or text.count(b"\r", 0, offset))


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = (data[start:512:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(data), 512) // 8 + 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


class Source:
    def __init__(self, given: Any) -> None:
        self.path = None if hasattr(given, "read") else path_text(given)
        self._file = given
        name = self.path or getattr(given, "name", None)
        self.name = name if isinstance(name, str) else "the input"
        self._texts: dict[str | None, bytes] = {}

    @property
    def is_folder(self) -> bool:
        return self.path is not None and os.path.isdir(self.path)

    def error(self, cause: str, line: int | None = None) -> FormatError:
        return FormatError(f"{self.name}{'' if line is None else f', line {line}'}: {cause}")

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.name}: {message}", stacklevel=2)

    @cached_property
    def data(self) -> bytes:
        with (
            naming_os_errors(self.name),
            open(self.path, "rb") if self.path else nullcontext(self._file) as file,
        ):
            size, steps = os.path.getsize(self.path) if self.path else None, bytearray()
            while step := file.read(_READ_STEP):
                if isinstance(step, str):
                    raise ArgumentTypeError(f"{self.name} must be opened in binary mode, as 'rb'")
                steps += step
                report("Reading", len(steps), size or None)
        report("Parsing")
        return bytes(steps)

    def utf8(self, encoding: str | None = None) -> bytes:
        """The text as UTF-8, with no byte-order mark."""
        if encoding not in self._texts:
            self._texts[encoding] = self._transcode(encoding).removeprefix(codecs.BOM_UTF8)
        return self._texts[encoding]

    def _transcode(self, encoding: str | None) -> bytes:
        data = self.data
        encoding = encoding or marked_encoding(data)
        if encoding is None and b"\0" in data[:4096]:
            raise self.error("it is not a text file")
        if encoding is None and data.isascii():
            return data
        try:
            return data.decode(encoding or "utf-8").encode()
        except LookupError:
            raise ArgumentError(f"unknown text encoding {encoding!r}") from None
        except UnicodeError as error:
            offset = getattr(error, "start", 0)
        line = line_at(data, offset)
        # Good UTF-8 before the fault means damage, not another code page.
        if encoding is None and data[:offset].isascii():
            try:
                text = data.decode("cp1252").encode()
            except UnicodeError:
                pass
            else:
                self.warn(f"line {line} is not UTF-8, so it is read as cp1252; encoding= overrides")
                return text
        raise self.error(f"the text is not valid {encoding or 'UTF-8'}; set encoding=", line)
