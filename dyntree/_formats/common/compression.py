"""Compressed files, known by their first bytes when read and by their names when written.

The libraries' own files lose data silently: those of lzma and bz2 end at the first later stream
that they cannot read, and that of zstandard ends wherever the input does.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import zstandard

# The xz format pads with zeros, as tapes do, and an editor or `echo` adds a line break.
_PADDING = b"\0\r\n"
# zstandard cannot limit its output, which is at most 32,768 times this.
_PIECE = 1 << 11


class ZstandardFrame:
    """With the interface of lzma's and bz2's decompressors."""

    def __init__(self) -> None:
        widest = 1 << zstandard.WINDOWLOG_MAX  # as `zstd --long` may write
        self._frame = zstandard.ZstdDecompressor(max_window_size=widest).decompressobj()
        self._output = memoryview(b"")
        self.needs_input, self.eof, self.unused_data = True, False, b""

    def decompress(self, data: bytes, max_length: int) -> memoryview:
        try:
            output = memoryview(self._frame.decompress(data)) if data else self._output
        except zstandard.ZstdError as error:
            raise (MemoryError if "Allocation error" in str(error) else OSError)(error) from None
        self._output = output[max_length:]
        self.needs_input = not self._output
        self.eof, self.unused_data = self.needs_input and self._frame.eof, self._frame.unused_data
        return output[:max_length]


class Streams(io.RawIOBase):
    def __init__(self, file: Any, new_decompressor: Callable[[], Any]) -> None:
        self._file, self._new_decompressor = file, new_decompressor
        self._stream = new_decompressor()

    def readable(self) -> bool:
        return True

    def _start_of_next(self) -> bytes:
        data: bytes = self._stream.unused_data.lstrip(_PADDING)
        while not data and (more := self._file.read(_PIECE)):
            data = more.lstrip(_PADDING)
        return data

    def readinto(self, buffer: Any) -> int:
        output = b""
        while len(buffer) and not output:
            data = b""
            if self._stream.eof:
                if not (data := self._start_of_next()):
                    break
                self._stream = self._new_decompressor()
            elif self._stream.needs_input and not (data := self._file.read(_PIECE)):
                raise EOFError("a compressed stream has no end")
            output = self._stream.decompress(data, len(buffer))
        buffer[: len(output)] = output
        return len(output)


class ForwardFile:
    """Pieces as a file that seeks only ahead, which is all that tarfile needs to go through one."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._piece, self._at = pieces, memoryview(b""), 0
        self.last_read = b""

    def _take(self, size: int) -> Iterator[memoryview]:
        while size > 0 and (piece := self._piece or memoryview(next(self._pieces, b""))):
            part, self._piece = piece[:size], piece[size:]
            size, self._at = size - len(part), self._at + len(part)
            yield part

    def read(self, size: int = 0, /) -> bytes:
        self.last_read = b"".join(self._take(size))
        return self.last_read

    def tell(self) -> int:
        return self._at

    def seekable(self) -> bool:
        return True

    def seek(self, at: int) -> None:
        """A place that has been passed leaves it where it is."""
        deque(self._take(at - self._at), 0)

    def finish(self) -> None:
        """A compressed stream has its checksum at the end."""
        deque(self._pieces, 0)


UNPACKING_ERRORS = (EOFError, OSError, zlib.error, lzma.LZMAError)


def _opener(
    new_decompressor: Callable[[], Any], writer: Callable[[Any, str], Any]
) -> Callable[[Any, str], Any]:
    return lambda file, mode: (
        writer(file, mode) if mode == "wb" else io.BufferedReader(Streams(file, new_decompressor))
    )


def _zstandard_writer(file: Any, mode: str) -> Any:
    return zstandard.open(file, mode, zstandard.ZstdCompressor(write_checksum=True), closefd=False)


class Compression(NamedTuple):
    magic: bytes
    open: Callable[[Any, str], Any]


_BY_ENDING = {
    ".gz": Compression(rb"\x1f\x8b", lambda file, mode: gzip.GzipFile("", mode, 6, file, 0)),
    ".bz2": Compression(rb"BZh[1-9](?:1AY&SY|\x17rE8P)", _opener(bz2.BZ2Decompressor, bz2.open)),
    ".xz": Compression(rb"\xfd7zXZ\x00", _opener(lzma.LZMADecompressor, lzma.open)),
    # A skippable frame may come first.
    ".zst": Compression(
        rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _opener(ZstandardFrame, _zstandard_writer)
    ),
}


def compression_of(start: bytes) -> Compression | None:
    return next((one for one in _BY_ENDING.values() if re.match(one.magic, start)), None)


def split_name(name: str) -> tuple[str, Compression | None]:
    """The extension of what is inside, in lower case, and the compression."""
    stem, ending = os.path.splitext(re.sub(r"\.tgz$", ".tar.gz", name.lower()))
    if ending in _BY_ENDING:
        return os.path.splitext(stem)[1], _BY_ENDING[ending]
    return ending, None
