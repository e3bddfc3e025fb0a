"""CSV, TSV and their kin, which are cut into blocks of whole rows for pyarrow to parse."""

import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dyntree._base.arrays import Int64s
from dyntree._base.wording import option
from dyntree._binding.scanners import row_extents, whole_rows
from dyntree._columns.arrow import ArrowArray
from dyntree._errors import ArgumentError
from dyntree._formats.common.decoding import line_at
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import end_to_end, joined
from dyntree._formats.common.spool import Packed, Spool
from dyntree._formats.common.threads import in_threads
from dyntree._formats.common.window import Window
from dyntree._formats.table.cells import has_blank_row, trimmed, without_formula_escapes
from dyntree._formats.table.choices import PATH_SEPARATORS, Choices
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.heading import find_heading, is_note, usual_width

_LONGEST_ROW = 1 << 30
_SAMPLE_BYTES = 1 << 16


class Extents(NamedTuple):
    """Where the rows of a block lie. Blank rows have none."""

    starts: Int64s
    ends: Int64s
    widths: Int64s
    lines: Int64s


class Block(NamedTuple):
    text: bytes
    first_line: int
    delimiter: str
    is_quoted: bool

    def without_spaces_before_quotes(self) -> "Block":
        """Removes the spaces before quoted fields, which pyarrow would take for unquoted."""
        inside = b"[^" + re.escape(self.delimiter.encode()) + rb"\r\n]"
        spaced = b"(?<!" + inside + b') *+("(?:[^"]++|"")*+")(?!' + inside + b")"
        return self._replace(text=re.sub(spaced, rb"\1", self.text))

    def extents(self, width: int = _LONGEST_ROW) -> Extents:
        """Blank fields after the first `width` do not count."""
        starts, ends, widths, breaks = row_extents(self.text, self.delimiter, self.is_quoted, width)
        return Extents(starts, ends, widths, self.first_line + breaks)

    def columns(self, width: int, kept: range) -> list[ArrowArray] | None:
        """Returns None unless each row has so many fields."""
        names = [str(position) for position in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(b"\n" + self.text if self.text[:1] in b"\xef" else self.text),
                pyarrow.csv.ReadOptions(
                    column_names=names, block_size=len(self.text) + 2, use_threads=False
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=self.delimiter,
                    quote_char='"' if self.is_quoted else False,
                    newlines_in_values=self.is_quoted,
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

    def padded(self, source: Source, rows: Extents, width: int) -> "Block":
        """Returns a block of just these rows, in which the short ones end with empty fields."""
        source.limit_expansion(8 * len(rows.starts) * width, None)
        offsets = np.append(np.column_stack([rows.starts, rows.ends]), len(self.text))
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self.text)]
        texts = pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)[::2]
        fields = pc.binary_repeat(pa.scalar(self.delimiter, texts.type), width - rows.widths)
        return self._replace(text=end_to_end(joined(texts, fields, "\n")).tobytes())


def _has_stray_quotes(block: Block) -> bool:
    """Says whether a lone pair of quotes would join lines that each have all the fields."""
    lines = block.text[:_SAMPLE_BYTES].splitlines()
    [(tabs, _)] = Counter(line.count(b"\t") for line in lines if line).most_common(1) or [(0, 0)]
    rows = block.extents()
    is_long = np.diff(rows.lines, prepend=block.first_line - 1) > 1
    for start, end in zip(rows.starts[is_long].tolist(), rows.ends[is_long].tolist(), strict=True):
        lines = list(filter(None, (row := block.text[start:end]).splitlines()))
        if (
            len(lines) > 1
            and row.count(b'"') == 2
            and {one.count(b"\t") for one in lines} == {tabs}
        ):
            return tabs > 0
    return False


class Blocks:
    """Many TSV files know nothing of quoting, so theirs counts only if every quote makes sense."""

    def __init__(self, window: Window, delimiter: str, *, may_quote: bool = True) -> None:
        self._window, self._delimiter = window, delimiter
        self._is_quoted = None if may_quote and delimiter == "\t" else may_quote

    @property
    def is_quoted(self) -> bool:
        """Whether quotes count in the text that the window holds."""
        window = self._window
        if self._is_quoted is None and b'"' in window.text:
            marks = (window.text.find(mark, window.at) for mark in (b'\t"', b'\n"', b'\r"'))
            if window.text.startswith(b'"', window.at) or max(marks) >= 0:
                self._is_quoted = self._do_quotes_make_sense(window.scout())
        return bool(self._is_quoted)

    def _do_quotes_make_sense(self, window: Window) -> bool:
        while True:
            rows = whole_rows(window.text, window.at, "\t", window.is_last)
            block = Block(window.text[window.at : rows.end], 1, "\t", True)
            if rows.bad_quote is not None or (b'"' in block.text and _has_stray_quotes(block)):
                return False
            if window.is_last:
                return True
            window.at = rows.end
            window.more()

    def end_of_rows(self) -> tuple[int, bool]:
        """Returns where the window's whole rows end, and whether spaces precede a quoted field."""
        window, text = self._window, self._window.text
        if not self.is_quoted:
            breaks = text.rfind(b"\n", window.at), text.rfind(b"\r", window.at, -1)
            return len(text) if window.is_last else max(*breaks, window.at - 1) + 1, False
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
                block = Block(text, window.line_at(window.at), self._delimiter, self.is_quoted)
                yield block.without_spaces_before_quotes() if has_spaced_quotes else block
            if window.is_last:
                return
            window.at = end
            window.more()


_DELIMITERS = "\t;,|"
_SAMPLE_ROWS = 200
EXCEL_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*(?:\r\n?|\n)')
_LINE = re.compile(rb"[^\r\n]*+(?:\r\n?|\n)")
_COMMENTS = re.compile(rb"(?:#[^\r\n]*+|[\r\n])*+")
_SAMPLE_LINES = re.compile(
    _COMMENTS.pattern + rb"(?:%s){0,%d}+" % (_LINE.pattern, 5 * _SAMPLE_ROWS)
)

Tidy = Callable[[list[ArrowArray]], list[ArrowArray]]
_Rows = dict[int, list[str]]


def _comments_end(text: bytes) -> int:
    comments = _COMMENTS.match(text)
    return comments.end() if comments else 0


def _start_of(window: Window) -> bytes:
    """Returns the comments, and enough whole lines after them to judge by. The window stays put."""
    while not window.is_last:
        lines = _SAMPLE_LINES.match(window.text)
        if lines and _LINE.match(window.text, lines.end()):
            return lines[0]
        window.more()
    return window.text


def _sample(source: Source, start: bytes, delimiter: str, is_quoted: bool) -> _Rows:
    """Returns the first rows that are not blank, by their last lines. A last comment is a row."""
    end, sample = _comments_end(start), _Rows()
    comments = start[:end].rstrip(b"\r\n")
    last = max(comments.rfind(b"\n"), comments.rfind(b"\r")) + 1
    for at, text in (last, comments[last:]), (end, start[end:]):
        block = Block(text, len(_LINE.findall(start, 0, at)) + 1, delimiter, is_quoted)
        if is_quoted and b' "' in text:
            block = block.without_spaces_before_quotes()
        rows = Extents(*(one[:_SAMPLE_ROWS] for one in block.extents()))
        if (
            is_quoted
            and len(rows.ends) > 1
            and text[rows.starts[-1] : rows.ends[-1]].count(b'"') % 2
        ):
            rows = Extents(*(one[:-1] for one in rows))  # the sample may end inside quotes
        width = int(rows.widths.max(initial=0))
        columns = block.padded(source, rows, width).columns(width, range(width)) if width else None
        cells = zip(*(one.fill_null("").to_pylist() for one in columns or ()), strict=True)
        for line, count, row in zip(rows.lines.tolist(), rows.widths.tolist(), cells, strict=False):
            sample[line] = list(row[:count])
    return sample


def _guess_delimiter(source: Source, start: bytes, choices: Choices) -> str:
    def score(delimiter: str) -> tuple[bool, float]:
        if delimiter.encode() not in start:
            return False, 0
        is_quoted = delimiter != "\t" or whole_rows(start, 0, "\t", False).bad_quote is None
        first = list(_sample(source, start, delimiter, is_quoted).values())
        rows = [row for row in first if not row[0].startswith("#")] or first
        width = usual_width(rows)
        share = sum(len(row) == width for row in rows) / len(rows) if width > 1 else 0
        is_headed = any(len(row) > 1 and choices.is_header(row) for row in first[:20])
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
        raise ArgumentError(f"{option('delimiter')} must be one ASCII character, not {delimiter!r}")
    return delimiter


class _Parsed(NamedTuple):
    columns: list[Packed]
    first_line: int
    lines: Packed | None  # of the rows, unless each line is one


class _Lines:
    """Finds the line of a row."""

    def __init__(self) -> None:
        self._first_rows, self._blocks = [0], list[_Parsed]()

    def add(self, parsed: _Parsed) -> None:
        self._first_rows.append(self._first_rows[-1] + parsed.columns[0].length)
        self._blocks.append(parsed._replace(columns=[]))

    def __call__(self, row: int) -> str:
        at = bisect_right(self._first_rows, row, hi=len(self._blocks)) - 1
        block, row = self._blocks[at], row - self._first_rows[at]
        return f"line {block.lines.unpack()[row] if block.lines else block.first_line + row}"


def _even_columns(
    source: Source, block: Block, rows: Extents, width: int, kept: range, least: int
) -> list[ArrowArray]:
    """A row may omit its last fields, down to `least`, unless the file was probably cut there."""
    is_wrong = (rows.widths < least) | (rows.widths > width)
    if len(is_wrong) and rows.ends[-1] == len(block.text) and rows.widths[-1] < width:
        is_wrong[-1] |= not is_note(block.text[rows.starts[-1] :].decode())
    if is_wrong.any():
        at, delimiter = int(np.argmax(is_wrong)), block.delimiter
        cause = f"expected {width} fields, found {rows.widths[at]}, between {delimiter!r}"
        others = [{"path_separator": delimiter}] if delimiter in ";|" else []
        raise source.error(cause, int(rows.lines[at]), others)
    columns = block.padded(source, rows, width).columns(width, kept)
    assert columns is not None
    return columns


def _grid(
    source: Source, blocks: Blocks, headers: list[str], kept: range, least: int, tidy: Tidy = list
) -> CellGrid:
    def parse(block: Block) -> _Parsed:
        columns, lines = block.columns(len(headers), kept), None
        is_plain = columns is not None and len(columns[0]) == line_at(
            block.text, len(block.text) - 1
        )
        if not is_plain or columns is None or has_blank_row(columns):
            rows = block.extents(len(headers))
            if columns is None or len(columns[0]) != len(rows.lines):
                columns = _even_columns(source, block, rows, len(headers), kept, least)
            lines = Packed.of(pa.array(rows.lines))
        return _Parsed(list(map(Packed.of, tidy(columns))), block.first_line, lines)

    spools, lines = [Spool() for _ in kept], _Lines()
    for parsed in in_threads(
        parse, source.as_far_as_tried(blocks, lambda one: one.text.count(b"\n"))
    ):
        lines.add(parsed)
        for spool, batch in zip(spools, parsed.columns, strict=True):
            spool.append(batch)
    return CellGrid(source, unique_headers(headers), spools, lines)


def read_plain_rows(window: Window, delimiter: str, kept: range, tidy: Tidy) -> CellGrid:
    """Reads rows that have no header and no quotes, and omit no field."""
    widths = Block(_start_of(window), 1, delimiter, False).extents().widths
    width = max([*widths[:1].tolist(), kept[-1] + 1])
    blocks = Blocks(window, delimiter, may_quote=False)
    return _grid(window.source, blocks, [""] * width, kept, width, tidy)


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


def _is_row(line: str, delimiter: str, headers: list[str], choices: Choices) -> bool:
    """Says whether a line such as #general/a is like the rows below it, and so no comment."""
    cells = line.strip().split(delimiter)
    if not re.match(r'"?#\w', line) or len(cells) != len(headers) or choices.is_header(cells):
        return False
    return len(cells) > 1 or (": " not in line and any(one in line for one in PATH_SEPARATORS))


def read_delimited(
    source: Source, choices: Choices, delimiter: str | None, encoding: str | None
) -> CellGrid:
    window = Window(source, source.texts(encoding))
    _start_of(window)
    if hint := EXCEL_HINT.match(window.text):
        window.text = b"\n" + window.text[hint.end() :]
        delimiter = delimiter or hint[1].decode("latin-1")
    start = _start_of(window)
    delimiter = checked_delimiter(
        _guess_delimiter(source, start, choices) if delimiter is None else delimiter
    )
    blocks, window.at = Blocks(window, delimiter), _comments_end(start)
    blocks.end_of_rows()  # since a stray quote would spoil the sample
    sample = _sample(source, start, delimiter, blocks.is_quoted)
    headers, first_row = find_heading(list(sample.values()), choices)
    if not headers:
        raise source.error("it is empty")
    if skipped := list(sample)[first_row - 1] if first_row else 0:
        line = next(islice(_LINE.finditer(start), skipped - 1, None), None)
        window.at = line.end() if line else len(start)
    above = start[: window.at].splitlines(keepends=True)
    while above and not any(headers) and _is_row(above[-1].decode(), delimiter, headers, choices):
        window.at -= len(above.pop())
    if sum(bool(line.strip(b" \t\r\n,;|")) for line in above) > any(headers):
        source.left_out.append("the lines above its rows")
    kept = range(len(headers))
    if len(headers) > 2 and set(headers[1::2]) == {"|"}:  # tabs and bars, as in a taxdump
        kept = kept[::2]
    grid = _grid(source, blocks, headers, kept, 1)
    for place, at in enumerate(kept):
        if choices.indent_column not in (at, headers[at].strip()):
            grid.columns[place] = _without_padding(grid.columns[place], headers[at], start)
        grid.columns[place] = grid.columns[place].map(without_formula_escapes)
    names = pa.array(unique_headers([headers[at] for at in kept]))
    grid.headers, grid.delimiter = without_formula_escapes(names).to_pylist(), delimiter
    if delimiter == ";":
        grid.notations = dict.fromkeys(range(len(kept)), "comma")
    return grid
