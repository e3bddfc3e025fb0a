"""The text of an edge list as rows of fields, which may differ in number."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Int64s
from dyntree._columns.arrow import ArrowArray, to_numpy
from dyntree._formats.common.source import Source

SPACE = " "  # as a delimiter, any run of spaces and tabs

_DELIMITERS = "\t;,|"
_SAMPLE_BYTES = 1 << 14
_FIRST_LINES = re.compile(rb"(?:[^\r\n]*+[\r\n]*+){8}")
_QUOTED = r'"(?:[^"]++|"")*+"'
_TWO_IDS = re.compile(r"\s*\d+[ \t]+\d+(?:\s|$)")
# What a spreadsheet puts in a cell, and so no comment.
_FAILED_CELL = r"#(?:N/A|[A-Z/0]+[!?])"
_BREAK = re.compile(r"\r\n?|\n")
# NetworkX ends a row with a Python dictionary, whose quotes are not those of CSV.
_ATTRIBUTES = re.compile(rb"""^([^"\s]+ [^"\s]+) \{'[^\r\n]*\}(?=\r?$)""", re.MULTILINE)


class Rows(NamedTuple):
    fields: ArrowArray  # of all rows, end to end
    starts: Int64s
    sizes: Int64s
    lines: Int64s

    def row(self, number: int) -> list[str]:
        listed: list[str] = self.fields.slice(self.starts[number], self.sizes[number]).to_pylist()
        return listed

    def column(self, position: int) -> ArrowArray:
        """Null where the field is empty or missing."""
        column = self.fields.take(pa.array(self.starts + position, mask=self.sizes <= position))
        return pc.if_else(pc.equal(column, ""), None, column)

    def after(self, count: int) -> "Rows":
        return Rows(self.fields, self.starts[count:], self.sizes[count:], self.lines[count:])


def _sample_end(text: bytes, size: int) -> int:
    """After `size` bytes, or after the first few lines if those are longer."""
    lines = _FIRST_LINES.match(text)
    return max(size, lines.end() if lines else 0)


def guess_delimiter(text: bytes) -> str:
    """The first that most lines have, outside quotes and networkx's braces."""
    bare = re.sub(rb"(?<![^\r\n])[ \t]*[#%][^\r\n]*", b"", text[: _sample_end(text, 1 << 20)])
    bare = bare.lstrip()
    start = bare[: _sample_end(bare, _SAMPLE_BYTES)].decode(errors="replace")
    # A brace that never closes is matched too, or each such would be followed to the line's end.
    sample = re.sub(rf"{_QUOTED}| \{{.*\}}|( \{{[^\r\n]*)", lambda match: match[1] or "x", start)
    lines = [line for line in _BREAK.split(sample) if line.strip()]
    if lines and 2 * sum(bool(_TWO_IDS.match(line)) for line in lines) > len(lines):
        has_tabs = all("\t" in line.strip() and "\t\t" not in line for line in lines)
        return "\t" if has_tabs else SPACE
    usual = (one for one in _DELIMITERS if 2 * sum(one in line for line in lines) > len(lines))
    return next(usual, SPACE)


def _comment(delimiter: str) -> str:
    """Of a comment after the fields. Between delimiters, `Route #5` is a label."""
    return r"[ \t]#[^\r\n]*" if delimiter == SPACE else r" # [^\r\n]*"


def _split_plain(text: bytes, delimiter: str) -> tuple[ArrowArray, Int64s]:
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = pc.split_pattern(pa.array([text], pa.large_string()), "\n").flatten()
    blank = rf"^[\s\pZ\x1a\x{ord(delimiter):02x}]*$"
    is_skipped = pc.match_substring_regex(lines, rf"^[ \t]*[#%]|{blank}")
    is_skipped = pc.and_not(is_skipped, pc.match_substring_regex(lines, f"^{_FAILED_CELL}"))
    kept = np.flatnonzero(~to_numpy(is_skipped))
    lines = lines.take(kept)
    if b"#" in text:
        lines = pc.replace_substring_regex(lines, _comment(delimiter), "")
    if delimiter == SPACE:
        return pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines)), kept + 1
    split = pc.split_pattern(lines, delimiter)
    trimmed = pc.utf8_trim_whitespace(split.flatten())
    return pa.ListArray.from_arrays(split.offsets, trimmed), kept + 1


def _split_quoted(source: Source, text: str, delimiter: str) -> tuple[ArrowArray, Int64s]:
    ends = " \t" if delimiter == SPACE else re.escape(delimiter)
    padding = " " if delimiter == "\t" else r"[ \t]"
    line_end = rf"(?:{_comment(delimiter)}|{padding})*+(\r\n?|\n|\Z)"
    skipped = re.compile(rf"(?!{_FAILED_CELL})[ \t\x1a]*+(?:[#%][^\r\n]*+)?(?:\r\n?|\n|\Z)")
    field = re.compile(
        rf'{padding}*+(?:({_QUOTED})|(?!")((?:(?!{_comment(delimiter)})[^{ends}\r\n])*+))'
        rf"(?:{line_end}|{padding}*[{ends}])"
    )
    rows, lines, at, line = [], [], 0, 1
    while at < len(text):
        row, start = [], at
        match = skipped.match(text, at)
        while not (match and (match.re is skipped or match[3] is not None)):
            if (match := field.match(text, at)) is None:
                raise source.error("a quote opens a field but does not close it", line)
            row.append(match[1][1:-1].replace('""', '"') if match[1] else match[2].strip())
            at = match.end()
        if any(row):
            rows.append(row)
            lines.append(line)
        at = match.end()
        line += len(_BREAK.findall(text, start, at))
    return pa.array(rows, pa.list_(pa.large_string())), np.array(lines, np.int64)


def _needs_quotes(text: str, delimiter: str) -> bool:
    """Some programs quote every field, and the plain way of splitting is many times faster."""
    ends = r"\s" if delimiter == SPACE else rf"{re.escape(delimiter)}\r\n"
    idle = rf'(?<![^{ends}])"(?!\s)[^"#%\x1a{ends}]{"++" if delimiter == SPACE else "*+"}'
    return not re.fullmatch(rf'(?:[^"]++|{idle}(?<!\s)"(?![^{ends}]))*+', text)


def split_rows(source: Source, text: bytes, delimiter: str) -> Rows:
    """Without comments and blank rows."""
    if delimiter == SPACE and b'"' in text:
        text = _ATTRIBUTES.sub(rb"\1", text)
    if b'"' in text and _needs_quotes(text.decode(), delimiter):
        rows, lines = _split_quoted(source, text.decode(), delimiter)
    else:
        rows, lines = _split_plain(text.replace(b'"', b""), delimiter)
    offsets = to_numpy(rows.offsets).astype(np.int64)
    return Rows(rows.values, offsets[:-1], np.diff(offsets), lines)
