"""CSV, TSV and their kin: the delimiter and the header from a sample, and then block by block."""

import re
from bisect import bisect_right
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import zstandard

from dyntree._columns.arrow import ArrowArray
from dyntree._errors import ArgumentError
from dyntree._formats.common.decoding import line_at
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Packed, Spool, in_threads
from dyntree._formats.common.window import Window
from dyntree._formats.table.blocks import Block, Blocks, Dialect
from dyntree._formats.table.cells import trimmed, without_blank_rows, without_formula_escapes
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.heading import find_heading, usual_width

_DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 200
EXCEL_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*(?:\r\n?|\n)')
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n)")
_COMMENTS = re.compile(rb"(?:#[^\r\n]*+|[\r\n])*+")
_SAMPLE_LINES = re.compile(
    _COMMENTS.pattern + rb"(?:%s){0,%d}+" % (_LINE.pattern, 5 * _SAMPLE_ROWS)
)


def _comments_end(text: bytes) -> int:
    comments = _COMMENTS.match(text)
    return comments.end() if comments else 0


def _start_of(window: Window) -> bytes:
    """The comments, and enough whole lines after them to judge by. The window stays put."""
    while not window.is_last:
        lines = _SAMPLE_LINES.match(window.text)
        if lines and _LINE.match(window.text, lines.end()):
            return lines[0]
        window.more()
    return window.text


def _sample(start: bytes, dialect: Dialect) -> list[tuple[int, list[str]]]:
    return list(islice(dialect.rows(start), line_at(start, _comments_end(start)) + _SAMPLE_ROWS))


def _guess_delimiter(start: bytes, choices: Choices) -> str:
    def score(delimiter: str) -> tuple[bool, float]:
        rows = [row for _, row in _sample(start, Dialect(delimiter, True)) if "".join(row).strip()]
        rows = [row for row in rows if not row[0].startswith("#")] or rows
        width = usual_width(rows)
        share = sum(len(row) == width for row in rows) / len(rows) if width > 1 else 0
        is_headed = any(len(row) > 1 and choices.is_header(row) for row in rows[:20])
        return is_headed and share > 0, share

    scores = {one: score(one) for one in _DELIMITERS if one != choices.path_separator}
    best = max(scores, key=scores.__getitem__)
    # A list of paths may have a comma in most lines; a table has one in all but its title.
    return best if scores[best][0] or scores[best][1] > 0.9 or not choices.wants_paths else "\t"


def checked_delimiter(delimiter: object) -> str:
    delimiter = "\t" if delimiter in ("\\t", "tab") else delimiter
    if (
        not isinstance(delimiter, str)
        or len(delimiter) != 1
        or not delimiter.isascii()
        or delimiter in '"\r\n\0'
    ):
        raise ArgumentError(f"delimiter= must be one ASCII character, not {delimiter!r}")
    return delimiter


class _Parsed(NamedTuple):
    columns: list[Packed]
    row_count: int
    block: Block  # its text is compressed, or empty if each line is a row
    lone_field_line: int | None


class _Lines:
    """Finds the line of a row."""

    def __init__(self) -> None:
        self._first_rows, self._blocks = [0], list[Block]()

    def add(self, parsed: _Parsed) -> None:
        self._first_rows.append(self._first_rows[-1] + parsed.row_count)
        self._blocks.append(parsed.block)

    def __call__(self, row: int) -> str:
        at = bisect_right(self._first_rows, row, hi=len(self._blocks)) - 1
        block, row = self._blocks[at], row - self._first_rows[at]
        if not block.text:
            return f"line {block.first_line + row}"
        rows = block._replace(text=zstandard.decompress(block.text)).filled_rows()
        return f"line {next(islice(rows, row, None), ('?',))[0]}"


Tidy = Callable[[list[ArrowArray]], list[ArrowArray]]


def _grid(
    source: Source, blocks: Blocks, headers: list[str], kept: range, least: int, tidy: Tidy = list
) -> CellGrid:
    """A row must have `least` fields."""

    def parse(block: Block) -> _Parsed:
        columns, lone = block.even_columns(len(headers), kept), None
        if columns is None:
            columns, lone = block.padded_columns(source, len(headers), kept, least)
        columns, text = without_blank_rows(columns), block.text
        is_plain = len(columns[0]) == line_at(text, len(text) - 1)
        kept_text = b"" if is_plain else zstandard.compress(text, 1)
        return _Parsed(
            list(map(Packed.of, tidy(columns))),
            len(columns[0]),
            block._replace(text=kept_text),
            lone,
        )

    spools, lines, lone = [Spool() for _ in kept], _Lines(), None
    for parsed in in_threads(parse, blocks):
        lines.add(parsed)
        lone = lone or parsed.lone_field_line
        for spool, batch in zip(spools, parsed.columns, strict=True):
            spool.append(batch)
    if lone:
        source.warn(f"line {lone} has only one field, but is read as a row")
    return CellGrid(source, unique_headers(headers), spools, lines)


def read_plain_rows(window: Window, delimiter: str, kept: range, tidy: Tidy) -> CellGrid:
    """With no header and no quotes, and every field in every row."""
    rows = Dialect(delimiter, False).rows(_start_of(window))
    width = max(next((len(row) for _, row in rows if row), 0), kept[-1] + 1)
    return _grid(
        window.source, Blocks(window, delimiter, may_quote=False), [""] * width, kept, width, tidy
    )


def _without_padding(column: Spool, header: str, start: bytes) -> Spool:
    """Spaces are layout under a header that has them, or where every cell does, with no quotes."""

    def is_padded(cells: ArrowArray) -> bool:
        return not pc.any(pc.equal(pc.utf8_trim_whitespace(cells), cells)).as_py()

    if header == header.strip():
        if not is_padded(column.sample[:_SAMPLE_ROWS]) or not all(column.each(is_padded)):
            return column
        for cell in column.sample.drop_null()[:1].to_pylist():
            if ('"' + cell.replace('"', '""') + '"').encode() in start:
                return column
    return column.map(trimmed)


def read_delimited(
    source: Source, choices: Choices, delimiter: str | None, encoding: str | None
) -> CellGrid:
    window = Window(source, source.texts(encoding))
    _start_of(window)
    if hint := EXCEL_HINT.match(window.text):
        window.text, delimiter = (
            b"\n" + window.text[hint.end() :],
            delimiter or hint[1].decode("latin-1"),
        )
    start = _start_of(window)
    delimiter = (
        _guess_delimiter(start, choices) if delimiter is None else checked_delimiter(delimiter)
    )
    blocks, window.at = Blocks(window, delimiter), _comments_end(start)
    blocks.end_of_rows()  # since a stray quote would spoil the sample
    sample = _sample(start, blocks.dialect)
    headers, first_row = find_heading([row for _, row in sample], choices)
    if not headers:
        raise source.error("it is empty")
    skipped = sample[first_row - 1][0] if first_row else 0
    window.at = [0, *(line.end() for line in islice(_LINE.finditer(start), skipped)), len(start)][
        skipped
    ]
    kept = range(len(headers))
    if len(headers) > 2 and set(headers[1::2]) == {
        "|"
    }:  # fields between tabs and bars, as in a taxdump
        kept = kept[::2]
    grid = _grid(source, blocks, headers, kept, 1)
    indented = [choices.indent_column]
    grid.columns = [
        (
            column
            if at in indented or headers[at].strip() in indented
            else _without_padding(column, headers[at], start)
        ).map(without_formula_escapes)
        for column, at in zip(grid.columns, kept, strict=True)
    ]
    names = pa.array(unique_headers([headers[at] for at in kept]))
    grid.headers, grid.delimiter = without_formula_escapes(names).to_pylist(), delimiter
    grid.comma_columns = set(kept) if delimiter == ";" else set()
    return grid
