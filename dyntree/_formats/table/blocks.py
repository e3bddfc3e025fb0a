"""Cuts delimited text into blocks of whole rows, and parses each."""

import importlib.util
import io
import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.csv

from dyntree._binding.scanners import whole_rows
from dyntree._columns.arrow import ArrowArray
from dyntree._formats.common.source import Source
from dyntree._formats.common.window import Window

_LONGEST_ROW = 1 << 30


def _own_csv_module() -> Any:
    """The limit on a field belongs to the module, and the user's program must keep its own."""
    spec = importlib.util.find_spec("_csv")
    assert spec is not None and spec.loader is not None
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.field_size_limit(sys.maxsize)
    return module


_csv = _own_csv_module()


class Dialect(NamedTuple):
    delimiter: str
    is_quoted: bool

    def tidied(self, text: bytes) -> bytes:
        """Without the spaces before quoted fields, which neither parser would know for such."""
        inside = b"[^" + re.escape(self.delimiter.encode()) + rb"\r\n]"
        return re.sub(
            b"(?<!" + inside + b') *+("(?:[^"]++|"")*+")(?!' + inside + b")", rb"\1", text
        )

    def rows(self, text: bytes) -> Iterator[tuple[int, list[str]]]:
        """Each row, with the line on which it ends."""
        if self.is_quoted and whole_rows(text, 0, self.delimiter, True).has_spaced_quotes:
            text = self.tidied(text)
        lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="")
        quoting = _csv.QUOTE_MINIMAL if self.is_quoted else _csv.QUOTE_NONE
        reader = _csv.reader(lines, delimiter=self.delimiter, quoting=quoting)
        return ((reader.line_num, row) for row in reader)


class Block(NamedTuple):
    text: bytes
    first_line: int
    dialect: Dialect

    def filled_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each with its line in the file."""
        rows = self.dialect.rows(self.text)
        return (
            (self.first_line + at - 1, row) for at, row in rows if "".join(row).strip(" \t\x1a")
        )

    def even_columns(self, width: int, kept: range) -> list[ArrowArray] | None:
        """None unless each row has so many fields."""
        names, delimiter = [str(position) for position in range(width)], self.dialect.delimiter
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(b"\n" + self.text if self.text[:1] == b"\xef" else self.text),
                pyarrow.csv.ReadOptions(
                    column_names=names, block_size=len(self.text) + 2, use_threads=False
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=delimiter,
                    quote_char='"' if self.dialect.is_quoted else False,
                    newlines_in_values=self.dialect.is_quoted,
                    invalid_row_handler=lambda row: (
                        "error" if row.text.strip(f' \t\x1a"{delimiter}') else "skip"
                    ),
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.large_string()),
                    include_columns=[names[position] for position in kept],
                    strings_can_be_null=True,
                    null_values=[""],
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        return [
            one.chunk(0) if one.num_chunks == 1 else one.combine_chunks() for one in table.columns
        ]

    def padded_columns(
        self, source: Source, width: int, kept: range, least: int
    ) -> tuple[list[ArrowArray], int | None]:
        """Rows may omit their last fields, down to `least`. Also a line with one field, if any."""
        rows, lone, delimiter = [], None, self.dialect.delimiter
        line, row = 0, list[str]()

        def refusal() -> Exception:
            hint = f"; if each line is a path, set path_separator={delimiter!r}" * (
                delimiter in ";|"
            )
            cause = f"expected {width} fields, found {len(row)} (delimiter={delimiter!r})"
            return source.error(cause + hint * (len(row) > width), line)

        for line, row in self.filled_rows():
            if len(row) < least or "".join(row[width:]).strip():
                raise refusal()
            lone = lone or (line if len(row) == 1 < width else None)
            rows.append(row)
        if 0 < len(row) < width and self.text[-1:] not in b"\r\n":  # the file is probably cut short
            raise refusal()
        source.limit_expansion(8 * len(rows) * len(kept), None)
        cells = ([row[at] or None if at < len(row) else None for row in rows] for at in kept)
        return [pa.array(column, pa.large_string()) for column in cells], lone


class Blocks:
    """Many TSV files know nothing of quoting, so theirs counts only if every quote closes."""

    def __init__(self, window: Window, delimiter: str, *, may_quote: bool = True) -> None:
        self._window, self._delimiter = window, delimiter
        self._is_quoted = None if may_quote and delimiter == "\t" else may_quote

    @property
    def dialect(self) -> Dialect:
        """For the text that the window holds."""
        window = self._window
        if self._is_quoted is None and b'"' in window.text:
            marks = (window.text.find(mark, window.at) for mark in (b'\t"', b'\n"', b'\r"'))
            if window.text.startswith(b'"', window.at) or max(marks) >= 0:
                self._is_quoted = self._do_quotes_close(window.scout())
        return Dialect(self._delimiter, bool(self._is_quoted))

    def _do_quotes_close(self, window: Window) -> bool:
        while True:
            rows = whole_rows(window.text, window.at, self._delimiter, window.is_last)
            if rows.bad_quote is not None or window.is_last:
                return rows.bad_quote is None
            window.at = rows.end
            window.more()

    def end_of_rows(self) -> tuple[int, bool]:
        """In the window. Also whether spaces stand before a quoted field."""
        window, text = self._window, self._window.text
        if not self.dialect.is_quoted:
            last = max(
                text.rfind(b"\n", window.at), text.rfind(b"\r", window.at, -1), window.at - 1
            )
            return len(text) if window.is_last else last + 1, False
        rows = whole_rows(text, window.at, self._delimiter, window.is_last)
        if rows.bad_quote is not None:
            cause = "a quote opens a field but does not close it; is the file cut short?"
            raise window.error(cause, rows.bad_quote)
        return rows.end, rows.has_spaced_quotes

    def __iter__(self) -> Iterator[Block]:
        window = self._window
        while True:
            end, has_spaced_quotes = self.end_of_rows()
            if (end if end > window.at else len(window.text)) - window.at > _LONGEST_ROW:
                raise window.error(f"a row may be longer than {_LONGEST_ROW:,} bytes")
            if text := window.text[window.at : end]:
                text = self.dialect.tidied(text) if has_spaced_quotes else text
                yield Block(text, window.line_at(window.at), self.dialect)
            if window.is_last:
                return
            window.at = end
            window.more()
