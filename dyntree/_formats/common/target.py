"""Where output goes: the one place that opens, compresses and replaces it."""

import codecs
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import Any

from dyntree._base.access import Origin
from dyntree._base.atomic import drafting
from dyntree._base.paths import path_text
from dyntree._errors import ArgumentError, ArgumentTypeError, naming_os_errors
from dyntree._formats.common.compression import compression_of, split_name
from dyntree._formats.common.decoding import SNIFFED_BYTES


class Target:
    def __init__(self, given: Any, origin: Origin | None) -> None:
        """`origin` is where the content came from."""
        self.origin = origin
        if hasattr(given, "encoding"):
            raise ArgumentTypeError("the target must be opened in binary mode, as 'wb'")
        self.path = None if hasattr(given, "write") else path_text(given)
        self._file = given
        name = self.path or getattr(given, "name", None)
        self.name = name if isinstance(name, str) else "the output"
        self.extension, self._compression = split_name(self.name)
        self.is_compressed = self._compression is not None
        if origin and origin.left_out and self._replaces_source():
            cause = (
                f"it is the file that was read, and not all of it was kept ({origin.left_out[0]})"
            )
            raise self.refusal(f"{cause}; write to another file, or remove the file first")

    def refusal(self, cause: str) -> ArgumentError:
        return ArgumentError(f"cannot write {self.name}: {cause}")

    def _replaces_source(self) -> bool:
        if self.origin is None or self.path is None or not os.path.exists(self.path):
            return False
        is_same_path = os.path.realpath(self.path) == os.path.realpath(self.origin.path or "")
        return is_same_path or os.path.samestat(self.origin.status, os.stat(self.path))

    def _refuse_over_source(self, loss: str) -> None:
        if self._replaces_source():
            raise self.refusal(f"{loss}, and this is the file that was read; write to another")

    def warn(self, message: str) -> None:
        """Tells of what the format cannot hold, which is refused if the source would go too."""
        self._refuse_over_source(message)
        warnings.warn(f"{self.name}: {message}", stacklevel=2)

    def guard_source(self, columns: Iterable[str]) -> None:
        """A format that plainly lacks some columns drops them, unless the source would go too."""
        if (name := min(columns, default=None)) is not None:
            self._refuse_over_source(f"the format cannot hold the column {name!r}")

    @contextmanager
    def open(self) -> Iterator[Any]:
        if self.path is None:
            yield self._file
            return
        path = self.path
        with naming_os_errors(path), ExitStack() as stack:
            if os.path.isfile(path) or not os.path.exists(path):  # and so not a pipe or a device
                path = stack.enter_context(drafting(path, replace=True, origin=self.origin))
            file = stack.enter_context(open(path, "wb"))
            yield (
                stack.enter_context(self._compression.open(file, "wb"))
                if self._compression
                else file
            )

    def write(self, pieces: Iterable[Any]) -> None:
        """UTF-8 text. It gets a byte-order mark only if it would not be read as such without."""
        rest, first, start = iter(pieces), [], b""
        with self.open() as file:
            for piece in rest:
                first.append(piece)
                start += bytes(piece[: SNIFFED_BYTES - len(start)])
                if len(start) == SNIFFED_BYTES:
                    break
            if 0 in start or compression_of(start):
                file.write(codecs.BOM_UTF8)
            for piece in chain(first, rest):
                file.write(piece)
