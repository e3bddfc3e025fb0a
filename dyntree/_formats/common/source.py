"""Where input comes from: the one place that opens, decompresses and decodes it."""

import io
import os
import warnings
import zipfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cached_property
from itertools import takewhile
from typing import Any, TypeVar

from dyntree._base.access import Origin
from dyntree._base.database_signature import refuse_lock_file, starts_as_database
from dyntree._base.paths import path_text
from dyntree._base.progress import report
from dyntree._base.sqlite_files import sqlite_header
from dyntree._columns.kinds import Kind
from dyntree._errors import (
    ArgumentTypeError,
    DyntreeError,
    RefusedFileError,
    StorageError,
    naming_os_errors,
)
from dyntree._formats.common.compression import UNPACKING_ERRORS, compression_of
from dyntree._formats.common.decoding import utf8_pieces
from dyntree._formats.common.suggestions import TRIAL_ROWS, Options, Trial

Batch = TypeVar("Batch")

ZIP_MAGIC = b"PK\x03\x04"
EXPAT_NO_MEMORY = 1  # which it reports as it does a fault in the XML
# Input may expand to this many bytes, or else by this factor.
FREE_EXPANSION, MOST_EXPANSION = 1 << 30, 500

_HEAD = 1 << 16
_STEP = 1 << 20
_KEPT_BYTES = 1 << 23  # of a stream that cannot be read again


class _PeekedStream(io.RawIOBase):
    """A stream whose start has been looked at. It counts what is read, for the progress."""

    def __init__(self, file: Any, name: str) -> None:
        self._file, self.start, self.done = file, b"", 0
        while len(self.start) < _HEAD and (more := file.read(_HEAD - len(self.start))):
            if isinstance(more, str):
                raise ArgumentTypeError(f"{name} must be opened in binary mode, as 'rb'")
            self.start += more

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self.start[self.done :][: size if size >= 0 else None] or self._file.read(size)
        self.done += len(data)
        return data


class Source:
    def __init__(
        self,
        given: Any,
        name: str | None = None,
        archive: "Source | None" = None,
        size: int = 0,
        trial: Trial | None = None,
    ) -> None:
        """`size` is for the progress, where the file cannot tell it."""
        self._size, self._kept_steps = size, list[bytes]()
        self.trial: Trial | None = archive.trial if archive else trial
        # What a reader does not keep, and so what replacing the file would lose.
        self.left_out: list[str] = archive.left_out if archive else []
        # The types of the columns that the rows will go into.
        self.known_types: dict[str, Kind] = archive.known_types if archive else {}
        self.path = None if hasattr(given, "read") else path_text(given)
        self._file, self._opened = given, ExitStack()
        found = name or self.path or getattr(given, "name", None)
        self.name = found if isinstance(found, str) else "the input"
        self._texts: dict[str | None, bytes] = {}
        # Expansion is measured against the outermost file, or each layer would multiply the limit.
        self._outermost: _PeekedStream | None = (
            (archive._outermost or archive._raw) if archive else None
        )

    def close(self) -> None:
        self._opened.close()

    @property
    def origin(self) -> Origin | None:
        origin = Origin.of(self.path or self._file)
        return origin and origin._replace(left_out=self.left_out)

    @property
    def is_folder(self) -> bool:
        return self.path is not None and os.path.isdir(self.path)

    @property
    def is_packed(self) -> bool:
        return self._stream is not self._raw

    @property
    def is_plain_file(self) -> bool:
        """Whether a library can be given its path."""
        return self.path is not None and os.path.isfile(self.path) and not self.is_packed

    def error(
        self, cause: str, line: int | None = None, candidates: Iterable[Options] = ()
    ) -> RefusedFileError:
        """Each candidate is tried with the user's own options, and suggested if that works."""
        place = self.name if line is None else f"{self.name}, line {line}"
        return RefusedFileError(f"{place}: {cause}", candidates)

    def warn(self, message: str) -> None:
        """A warning is only for what is harmless."""
        if self.trial is None:
            warnings.warn(f"{self.name}: {message}", stacklevel=2)

    def warn_of_omission(self, message: str) -> None:
        self.left_out.append(message)
        self.warn(message)

    @property
    def _can_reopen(self) -> bool:
        return self.path is not None and (os.path.isfile(self.path) or self.is_folder)

    def again(self, trial: Trial) -> "Source | None":
        """Returns the same input for a trial. Of a long stream, that is only its first lines."""
        if self._can_reopen:
            return Source(self.path, self.name, trial=trial)
        if (data := vars(self).get("data")) is None:
            if self._stream.done <= _KEPT_BYTES:
                deque(takewhile(lambda _: self._stream.done <= _KEPT_BYTES, self.steps()), 0)
            data = b"".join(self._kept_steps)
            if self._stream.done > _KEPT_BYTES:
                data, trial.is_cut = data[: data.rfind(b"\n") + 1], True
        return Source(io.BytesIO(data), self.name, trial=trial) if data else None

    @property
    def is_cut(self) -> bool:
        """Whether a trial has read only the start of the file."""
        return self.trial is not None and self.trial.is_cut

    def as_far_as_tried(
        self, batches: Iterable[Batch], size: Callable[[Batch], int]
    ) -> Iterator[Batch]:
        """Yields all the batches of rows, or in a trial only those of the file's start."""
        count = 0
        for batch in batches:
            if self.trial and count >= TRIAL_ROWS:
                self.trial.is_cut = True
                return
            count += size(batch) if self.trial else 0
            yield batch

    @contextmanager
    def unpacking(self) -> Iterator[None]:
        """Decompressors report damage as an OSError with no errno, among others."""
        try:
            yield
        except (*UNPACKING_ERRORS, zipfile.BadZipFile) as error:
            if isinstance(error, StorageError) or getattr(error, "errno", None):
                with naming_os_errors(self.name):
                    raise
            raise self.error(f"it is damaged or cut short ({error})") from None

    @contextmanager
    def refusing(self, cause: str, *errors: type[Exception]) -> Iterator[None]:
        """Turns what a library raises, or content of the wrong structure, into a refusal."""
        errors += AttributeError, LookupError, OSError, TypeError, ValueError
        try:
            yield
        except DyntreeError:
            raise
        except errors as error:
            raise self.error(f"{cause} ({error})") from None

    @cached_property
    def _raw(self) -> _PeekedStream:
        refuse_lock_file(self.path or "")
        if self.path and (header := sqlite_header(self.path)):
            return _PeekedStream(
                io.BytesIO(header), self.name
            )  # its readers ask SQLite for the rest
        with self.unpacking(), naming_os_errors(self.name) if self.path else nullcontext():
            file = self._opened.enter_context(open(self.path, "rb")) if self.path else self._file  # noqa: SIM115
            raw = _PeekedStream(file, self.name)
        if starts_as_database(raw.start):
            raise self.error("it is a database, which dyntree.open() opens and `export` writes out")
        return raw

    @cached_property
    def _stream(self) -> _PeekedStream:
        if (compression := compression_of(self._raw.start)) is None:
            return self._raw
        with self.unpacking():
            return _PeekedStream(
                self._opened.enter_context(compression.open(self._raw, "rb")), self.name
            )

    @property
    def head(self) -> bytes:
        """The first bytes of the content."""
        return self._stream.start

    @property
    def _packed_size(self) -> int:
        """The bytes that have been read, or all of a file that a library reads."""
        if self._outermost is None and self.is_plain_file:
            return os.path.getsize(self.name)
        return (self._outermost or self._raw).done

    def limit_expansion(self, size: int, remedy: str | None = "unpack it first") -> None:
        if size > FREE_EXPANSION and size > MOST_EXPANSION * self._packed_size:
            advice = f"; if that is right, {remedy}" if remedy else ""
            raise self.error(f"it expands over {MOST_EXPANSION} times{advice}")

    def member(self, name: str, file: Any, size: int) -> "Source":
        return Source(file, f"{self.name}/{name}", self, size)

    @property
    def bytes_read(self) -> int:
        return self._stream.done

    def _whole_size(self) -> int | None:
        """Returns the size before decompression, or None for a pipe."""
        with suppress(AttributeError, OSError, ValueError):
            return self._size or os.stat(self.path or self._file.fileno()).st_size or None
        return None

    def steps(self) -> Iterator[bytes]:
        """The content, which can be read only once."""
        stream, size = self._stream, self._whole_size()
        while True:
            with self.unpacking():
                step = stream.read(_STEP)
            if not step:
                return
            self.limit_expansion(stream.done)
            if stream.done <= _KEPT_BYTES and not (self._can_reopen or self._outermost):
                self._kept_steps.append(step)
            if (self._outermost is None or size) and self.trial is None:
                report("Reading", self._raw.done, size)
            yield step

    @cached_property
    def data(self) -> bytes:
        gathered = io.BytesIO()
        gathered.writelines(self.steps())
        report("Parsing")
        return gathered.getvalue()

    @cached_property
    def zip(self) -> zipfile.ZipFile:
        with self.unpacking():
            archive = zipfile.ZipFile(io.BytesIO(self.data))
        self.limit_expansion(sum(member.file_size for member in archive.infolist()))
        return archive

    def zip_member(self, name: str) -> "Source":
        try:
            with self.unpacking():
                file = self._opened.enter_context(self.zip.open(name))
            return self.member(name, file, self.zip.getinfo(name).file_size)
        except RuntimeError as error:  # a password, or an unknown method
            raise self.error(str(error)) from None

    def unzipped(self) -> "Source":
        """Returns the file inside, if this is a zip file of one file."""
        if self.is_folder or not self.head.startswith(ZIP_MAGIC):
            return self
        names = [
            name for name in self.zip.namelist() if name[-1:] != "/" and "__MACOSX" not in name
        ]
        return (
            self.zip_member(names[0])
            if len(names) == 1 and not names[0].endswith("nodes.dmp")
            else self
        )

    def texts(self, encoding: str | None = None) -> Iterator[bytes]:
        """Yields the content in steps, as UTF-8."""
        return utf8_pieces(self.steps(), self.head, encoding, self.error)

    def utf8(self, encoding: str | None = None) -> bytes:
        """All the text, for a reader that needs it at once."""
        if encoding not in self._texts:
            pieces = utf8_pieces(filter(None, [self.data]), self.head, encoding, self.error)
            self._texts[encoding] = b"".join(pieces)
        return self._texts[encoding]


def source_of(given: Any) -> Source:
    """The command line looks at a source before it chooses who reads it."""
    return given if isinstance(given, Source) else Source(given)
