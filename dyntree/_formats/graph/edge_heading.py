"""Whether an edge list has a header, and which columns hold the ends."""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray
from dyntree._formats.graph.rows import Rows
from dyntree._formats.table.choices import plain

# The headers of an edge's two ends, without letter case or punctuation.
_ENDS = [
    re.compile(rf"(({words})(node|vertex)?|(node|vertex)({marks}))(id|name|label)?")
    for words, marks in [
        ("source|src|from", "1|a|from"),
        ("target|dst|dest|destination|to", "2|b|to"),
    ]
]
# These are likelier to be vertices too, or other columns.
_PAIRS = [{"u", "v"}, {"start", "end"}, {"parent", "child"}, {"tail", "head"}]
_ROW_NUMBER = re.compile("(edge|link|f)?id|edge|index")
_LEADING_COMMENTS = re.compile(rb"(?:\s*+[#%]([^\r\n]*+))*+")
_MOST_TITLE_ROWS = 5
_SAMPLE = 1000


class EdgeHeading(NamedTuple):
    rows: int  # down to the first edge
    width: int | None = None  # None with no header
    columns: tuple[int, int] = (0, 1)
    has_names: bool = False


def may_number_rows(headers: list[str]) -> bool:
    """Whether the first column may hold the ids of edges."""
    return len(headers) > 2 and bool(_ROW_NUMBER.fullmatch(plain(headers[0])))


def _usual_heading(cells: list[str], rows: int) -> EdgeHeading | None:
    words = list(map(plain, cells))
    firsts, seconds = ([at for at, one in enumerate(words) if end.fullmatch(one)] for end in _ENDS)
    if not (firsts and seconds):
        is_numbered = may_number_rows(cells) and set(words[1:3]) in _PAIRS
        return EdgeHeading(rows, len(cells), (1, 2)) if is_numbered else None
    has_names = words[firsts[0]].endswith(("name", "label"))
    return EdgeHeading(rows, len(cells), (firsts[0], seconds[0]), has_names)


def _commented_heading(text: bytes, delimiter: str) -> EdgeHeading | None:
    """The last comment above the rows, unless it is prose that has a header's words in it."""
    comments = _LEADING_COMMENTS.match(text)
    assert comments is not None
    cells = (comments[1] or b"").decode().replace(delimiter, " ").split()
    heading = _usual_heading(cells, 0)
    return heading if heading and heading.columns == (0, 1) else None


def is_mostly_numbers(cells: ArrowArray) -> bool:
    is_number = pc.match_substring_regex(cells.slice(0, _SAMPLE), r"^-?\pN[-+.,eE \pN]*$")
    return bool((pc.mean(is_number).as_py() or 0) > 0.5)


def _starts_with_header(rows: Rows) -> bool:
    """Words above numbers, or a usual pair if no edge has them."""
    if len(rows.sizes) < 2 or rows.sizes[0] < 2:
        return False
    cells, below = rows.row(0)[:2], [rows.after(1).column(position) for position in (0, 1)]
    if set(cells) in _PAIRS or set(map(str.lower, cells)) in _PAIRS[1:]:
        return not any(pc.any(pc.is_in(one, pa.array(cells, one.type))).as_py() for one in below)
    is_words = all(re.match(r"[^\W\d]", cell) for cell in cells)
    return is_words and all(map(is_mostly_numbers, below))


def find_heading(text: bytes, rows: Rows, delimiter: str, header: bool | None) -> EdgeHeading:
    if header is False:
        return EdgeHeading(0)
    commented = _commented_heading(text, delimiter)
    if commented and (commented.has_names or not len(rows.sizes)):
        return commented
    for number in range(min(_MOST_TITLE_ROWS, len(rows.sizes))):
        cells = rows.row(number)
        if heading := _usual_heading(cells, number + 1):
            return heading
        if sum(map(bool, cells)) > 1 and len(cells) == rows.sizes[-1]:  # so it is no title
            break
    if commented:
        return commented
    if len(rows.sizes) and (header or _starts_with_header(rows)):
        return EdgeHeading(1, int(rows.sizes[0]))
    return EdgeHeading(0)
