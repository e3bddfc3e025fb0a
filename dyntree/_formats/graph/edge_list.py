"""Edge lists: a row for each edge, with the ids or the names of its ends."""

import ast
import re
import reprlib
from collections import defaultdict
from collections.abc import Container, Iterator
from itertools import chain, combinations, islice
from statistics import mode
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from dyntree._base.arrays import NONE, Array, Int64s, distinct, positions_among
from dyntree._base.progress import report
from dyntree._base.wording import option
from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray, present_in, to_numpy, values_array
from dyntree._columns.exports import ColumnExport
from dyntree._columns.table import NAME
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._formats.common.decoding import line_at
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import PLAIN_NUMBER, as_text, end_to_end, joined, quoted
from dyntree._formats.common.spool import Spool, export_of, whole_export
from dyntree._formats.common.target import Target
from dyntree._formats.graph.interop import columns_of_attributes
from dyntree._formats.table.cells import as_integers, with_formula_escapes, without_formula_escapes
from dyntree._formats.table.choices import plain
from dyntree._formats.table.delimited import EXCEL_HINT, checked_delimiter
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.inference import ColumnTyper
from dyntree._planar.building import Builder
from dyntree._planar.embedding import Dual, Embedding, EmbeddingQueries
from dyntree._planar.networks import CROSSING, are_crossings
from dyntree._structure.interface import handle_over, state_of, values_of

_SPACE = " "  # as a delimiter, any run of spaces and tabs
_DELIMITER_OF_EXTENSION = {".csv": ",", ".tsv": "\t", ".tab": "\t"}
_QUOTED = r'"(?:[^"]++|"")*+"'
# A spreadsheet's #N/A or #REF! is a cell, and no comment.
_COMMENT = r"(?!#(?:N/A|[A-Z/0]+[!?]))[#%][^\r\n]*+"
_LEADING_COMMENTS = re.compile(rf"(?:\s*+({_COMMENT}))*+")
# NetworkX ends a row with a Python dictionary, whose quotes are not those of CSV.
_ATTRIBUTES = r"""\{(?:['"}]|\d+:)[^\r\n]*+"""

# The headers of an edge's two ends, without letter case or punctuation.
_ENDS = [
    re.compile(rf"(({words})(node|vertex)?|(node|vertex)({marks}))(id|name|label)?")
    for words, marks in [
        ("source|src|from", "1|a|from"),
        ("target|dst|dest|destination|to", "2|b|to"),
    ]
]
# These may be vertices too, or other columns.
_PAIRS = [{"u", "v"}, {"start", "end"}, {"parent", "child"}, {"tail", "head"}]
_NUMBERED_PAIR = re.compile(r"(\w*)[1a] \1[2b]|i j")
_EDGE_ID = re.compile("(edge|link|f)?id|edge|index|")
_EDGE_VALUE = re.compile("(edge)?(weight|cost|length|distance|capacity|value|score|type|time)")

# Not 007, which is a code, nor 1.000, which may be a thousand.
_ID = r"^(0|[1-9][0-9]*)(\.00?|(\.[0-9]+)?[eE]\+[0-9]{2})?$"
# Ids are kept if all are below the first, or below the second times the number of rows.
_FREE_IDS, _IDS_PER_ROW = 1 << 16, 16
_MOST_TITLE_ROWS, _MOST_FIELDS, _MOST_COMPARED_COLUMNS = 5, 10_000, 8
_SAMPLE, _BATCH, _LONGEST_NUMBER = 1000, 1 << 18, 40


class _Rows(NamedTuple):
    """Rows of texts that may differ in width. Those of each width lie in one of Arrow's tables."""

    tables: list[Any]
    places: Int64s  # among the rows of all the tables
    sizes: Int64s
    lines: Int64s

    def take(self, chosen: slice | Array) -> "_Rows":
        return _Rows(self.tables, self.places[chosen], self.sizes[chosen], self.lines[chosen])

    def row(self, number: int) -> list[str]:
        place = self.places[number]
        for table in self.tables:
            if place < len(table):
                break
            place -= len(table)
        return [column[place].as_py() or "" for column in table.columns]

    def column(self, position: int) -> ArrowArray:
        """Returns the fields at a position, with null where one is empty or missing."""
        parts = [
            one[position].chunks
            if position < one.num_columns
            else [pa.nulls(len(one), "large_string")]
            for one in self.tables
        ]
        return pa.chunked_array(chain(*parts), pa.large_string()).take(self.places).combine_chunks()


class _Heading(NamedTuple):
    rows: int  # down to the first edge
    cells: list[str] | None


def _first_lines(text: str) -> list[str]:
    """Returns them without comments, quoted fields and NetworkX's braces."""
    start = "\n".join(line[0] for line in islice(re.finditer(r"[^\r\n]+", text), _SAMPLE))
    lines = re.sub(rf"{_QUOTED}| {_ATTRIBUTES}", "x", start).split("\n")
    return [one for one in lines if one.strip()[:1] not in ("", "#", "%")]


def _guess_delimiter(text: str) -> str:
    lines = _first_lines(text)
    if 2 * sum(bool(re.match(r"\s*\d+[ \t]+\d+(?:\s|$)", one)) for one in lines) > len(lines):
        has_tabs = all("\t" in one.strip() and "\t\t" not in one for one in lines)
        has_heading = not re.match(r"\s*\d", lines[0]) and re.fullmatch(
            r"[^\t]+(\t[^\t]+)+", lines[0]
        )
        return "\t" if has_tabs or (has_heading and all("\t" in one for one in lines)) else _SPACE
    usual = (one for one in "\t;,|" if 2 * sum(one in line for line in lines) > len(lines))
    return next(usual, _SPACE)


def _usual_width(text: str, delimiter: str) -> int:
    return 1 + mode([line.count(delimiter) for line in _first_lines(text)] or [0])


def _as_csv(source: Source, text: str, delimiter: str) -> str:
    """Removes the comments and the blanks around fields. Every line stays."""
    mark = re.escape(delimiter)
    if not re.search(rf"[^!$&-z|~\r\n{mark}]", text) and not any(
        padding in f"\n{text}\n" for padding in ("  ", "\n ", "\r ", " \n", " \r")
    ):
        return text
    width = _usual_width(text, delimiter)
    if delimiter == _SPACE:
        blank, start, end = r"[^\S\r\n]", r"(?<!\S)", r"(?!\S)"
        field = rf"{start}(?:(?P<quoted>{_QUOTED}){end}|(?P<open>\"))"
        others = (
            rf"(?<![^\r\n]){blank}++|{blank}++(?:#[^\r\n]*+|{_ATTRIBUTES}|{end})"
            rf"|(?P<gap>{blank}{{2,}}+|[^\S\r\n ])"
        )
    else:  # between delimiters, `Route #5` and `Route # 5` are labels
        blank, start, end = rf"[^\S\r\n{mark}]", rf"(?<![^\r\n{mark}])", rf"(?![^\r\n{mark}])"
        tail = rf"{blank}*+(?:(?<= )# (?!\d)[^\r\n]*+|{end})"
        field = rf"{start}{blank}*+(?:(?P<quoted>{_QUOTED}){tail}|(?P<open>\"))"
        others = rf"{start}{blank}++|(?<!{blank})(?={blank}){tail}"

    def fault(match: re.Match[str]) -> str:
        """Names an open quote, or what is about to be removed and may be no comment."""
        if match["open"]:
            return "a quote opens a field but does not close it"
        if delimiter == _SPACE or not (found := match[0].strip()).startswith(("#", "%")):
            return ""
        before = text[max(match.start() - _LONGEST_NUMBER, 0) : match.start()]
        if before[-1:].strip("\r\n"):
            may_be_text = not re.search(PLAIN_NUMBER, before.rpartition(delimiter)[2].strip())
        else:
            may_be_text = found[1:2].isalpha() and 0 < found.count(delimiter) == width - 1
        cause = f"{reprlib.repr(found)} may be a comment or a name; quote the name, or remove it"
        return cause if may_be_text else ""

    def replacement(match: re.Match[str]) -> str:
        if cause := fault(match):
            before = text[: match.start()].encode()
            raise source.error(cause, line_at(before, len(before)))
        return _SPACE if match.lastgroup == "gap" else match["quoted"] or ""

    pattern = rf"(?=[\s\"#%])(?:(?<![^\r\n]){blank}*+{_COMMENT}|{field}|{others})"
    return re.sub(pattern, replacement, text)


def _table(source: Source, text: str, delimiter: str, width: int, misfits: list[Any]) -> Any:
    """Returns the rows that are empty or have this width, and adds the others to `misfits`."""
    if width > _MOST_FIELDS:
        raise source.error(f"a row has over {_MOST_FIELDS:,} fields")

    def set_aside(row: Any) -> str:
        misfits.append(row)
        return "skip"

    names, data = list(map(str, range(width))), f"{text}\n".encode()
    with source.refusing("it is not readable as rows", *ARROW_REFUSALS):
        return pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=min(len(data), 1 << 30), column_names=names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=set_aside,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.large_string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )


def _split_rows(source: Source, text: str, delimiter: str) -> _Rows:
    """Returns the rows, apart from comments and those that are blank."""
    text, misfits, by_width = _as_csv(source, text, delimiter), list[Any](), defaultdict(list)
    tables = [_table(source, text, delimiter, _usual_width(text, delimiter), misfits)]
    for row in misfits:
        by_width[row.actual_columns].append(row)
    for width, rows in by_width.items():
        tables.append(_table(source, "\n".join(row.text for row in rows), delimiter, width, []))
    numbers = np.array([row.number - 1 for rows in by_width.values() for row in rows], np.int64)
    places = np.argsort(
        np.append(np.delete(np.arange(sum(map(len, tables))), numbers), numbers), kind="stable"
    )

    def row_sums(measure: Any) -> Array:
        sums = [sum(to_numpy(measure(one), 0) for one in table.columns) for table in tables]
        return np.asarray(np.concatenate(sums)[places])

    heights = np.ones(len(places), np.int64)
    if '"' in text:
        heights += row_sums(lambda column: pc.count_substring(column, "\n"))
    sizes = np.repeat([one.num_columns for one in tables], list(map(len, tables)))[places]
    every = _Rows(tables, places, sizes, np.cumsum(heights) - heights + 1)
    return every.take(row_sums(pc.binary_length) > 0)


def _is_mostly_numbers(cells: ArrowArray) -> bool:
    is_number = pc.match_substring_regex(cells.slice(0, _SAMPLE), r"^-?\pN[-+.,eE \pN]*$")
    return bool((pc.mean(is_number).as_py() or 0) > 0.5)


def _named_ends(cells: list[str]) -> tuple[int, int] | None:
    """Returns the positions of headers such as `source` and `target`."""
    words = list(map(plain, cells))
    firsts, seconds = ([at for at, one in enumerate(words) if end.fullmatch(one)] for end in _ENDS)
    if firsts and seconds:
        return firsts[0], seconds[0]
    return (1, 2) if words and _EDGE_ID.fullmatch(words[0]) and set(words[1:3]) in _PAIRS else None


def _starts_with_header(rows: _Rows) -> bool:
    """A header is words above numbers, or a usual pair, where no edge has its words."""
    if rows.sizes[0] < 2:
        return False
    cells, below = rows.row(0)[:_MOST_COMPARED_COLUMNS], rows.take(slice(1, None))
    columns = [below.column(position) for position in range(len(cells))]
    are_words = [bool(re.match(r"[^\W\d]", cell)) for cell in cells]
    if not len(below.sizes):
        has_value = any(_EDGE_VALUE.fullmatch(plain(cell)) for cell in cells)
        return len(cells) > 2 and all(are_words) and has_value
    are_numbers = list(map(_is_mostly_numbers, columns))
    if all(are_words[:2] + are_numbers[:2]):
        return True
    is_pair = set(cells[:2]) in _PAIRS or set(map(str.lower, cells[:2])) in _PAIRS[1:]
    if not (is_pair or (len(cells) > 2 and all(are_words[1:]) and any(are_numbers))):
        return False
    if not (are_words[0] or cells[0] == ""):
        return False
    words = pa.array(cells[:2], pa.large_string())
    return not any(pc.any(pc.is_in(one, words)).as_py() for one in columns[:2])


def _find_heading(rows: _Rows, comment: list[str], header: bool | None) -> _Heading:
    """`comment` has the words of the last comment above the rows, which may be the header."""
    if header is False:
        return _Heading(0, None)
    is_commented = _named_ends(comment) == (0, 1)
    if is_commented and (_has_names(comment[0]) or not len(rows.sizes)):
        return _Heading(0, comment)
    titles = 0  # the leading rows that have one cell
    for number in range(min(_MOST_TITLE_ROWS, len(rows.sizes))):
        if _named_ends(cells := rows.row(number)):
            return _Heading(number + 1, cells)
        if sum(map(bool, cells)) > 1 and len(cells) == rows.sizes[-1]:  # so it is no title
            break
        if titles == number and sum(map(bool, cells)) == 1:
            titles += 1
    if is_commented:
        return _Heading(0, comment)
    if 0 < titles < len(rows.sizes) - 1 and _starts_with_header(rows.take(slice(titles, None))):
        return _Heading(titles + 1, rows.row(titles))
    if len(rows.sizes) and (header or _starts_with_header(rows)):
        return _Heading(1, rows.row(0))
    return _Heading(0, None)


def _has_names(header: str) -> bool:
    return bool(_ENDS[0].fullmatch(plain(header))) and plain(header).endswith(("name", "label"))


def _find_ends(source: Source, rows: _Rows, headers: list[str] | None) -> tuple[int, int]:
    """Returns the positions of the ends' columns, unless several pairs could be meant."""
    if headers and (named := _named_ends(headers)):
        return named
    width = len(headers) if headers else int(rows.sizes[0])
    if width < 2 or (width == 2 and not headers):
        return 0, 1
    possible = list(range(min(width, _MOST_COMPARED_COLUMNS)))
    columns = [rows.take(slice(_SAMPLE)).column(at).drop_null() for at in possible]
    if headers:
        words = list(map(plain, headers))
        possible = [at for at in possible if not _EDGE_VALUE.fullmatch(words[at])]
        others = [at for at in possible if not _EDGE_ID.fullmatch(words[at])]
        first_two = [words[at] for at in others[:2]]
        if set(first_two) in _PAIRS or _NUMBERED_PAIR.fullmatch(" ".join(first_two)):
            return others[0], others[1]
        if len(possible) == 2:
            return possible[0], possible[1]
    else:
        kinds = [
            (_is_mostly_numbers(one), _whole_numbers(one).null_count == 0) for one in columns[:3]
        ]
        if kinds[0] == kinds[1] or kinds[1] != kinds[2]:
            return 0, 1
    shared = {
        (a, b): len(pc.unique(columns[a].filter(pc.is_in(columns[a], columns[b]))))
        for a, b in combinations(possible, 2)
    }
    if headers and [pair for pair, count in shared.items() if count] == [(0, 1)]:
        return 0, 1
    likely = [pair for pair in shared if shared[pair]] or list(shared) or [(0, 1)]
    keys: list[Any] = headers if headers and len({*headers, ""}) > width else list(range(width))
    raise source.error(
        "it is not clear which two columns hold the ends of the edges",
        candidates=[
            {"source_column": keys[a], "target_column": keys[b]}
            for a, b in sorted(likely, key=lambda pair: -shared.get(pair, 0))
        ],
    )


def _position(source: Source, rows: _Rows, headers: list[str] | None, column: object) -> int:
    if type(column) is int and 0 <= column < (len(headers) if headers else rows.sizes[0]):
        return column
    if isinstance(column, str) and headers and column in headers:
        return headers.index(column)
    known = f"its columns are {reprlib.repr(headers)}" if headers else "it has no header"
    raise source.error(f"it has no column {column!r} ({known})")


def _check_rows(
    source: Source, rows: _Rows, headers: list[str] | None, delimiter: str, ends: dict[int, Any]
) -> None:
    """Refuses what would be misread: other formats, and names that were split at their spaces."""

    def refuse(is_bad: Array, cause: str) -> None:
        if is_bad.any():
            row = int(is_bad.argmax())
            found = f"{reprlib.repr(rows.row(row))} ({option('delimiter', delimiter)})"
            raise source.error(f"{cause}, found {found}", rows.lines[row])

    has_first, has_second = map(present_in, ends.values())
    refuse(~has_first, "expected two vertices")
    if headers:
        refuse(rows.sizes > len(headers), f"expected {len(headers)} fields")
        lone = rows.take(~has_second)
        is_bad = np.zeros(len(has_second), bool)
        for position in set(range(len(headers))) - ends.keys():
            is_bad[~has_second] |= present_in(lone.column(position))
        refuse(is_bad, "expected two vertices")
        return
    refuse(~has_second, "expected two vertices")
    if delimiter == _SPACE and 2 not in ends:
        is_weight = to_numpy(pc.match_substring_regex(rows.column(2), PLAIN_NUMBER), True)
        refuse(~is_weight, "with no header, expected two vertices and numbers")
    refuse(rows.sizes != rows.sizes[0], f"expected {rows.sizes[0]} fields")


def _whole_numbers(ends: ArrowArray) -> ArrowArray:
    """Returns null for each that is no id. NumPy may write the id 7 as 7.0 or 7.000e+00."""
    if (integers := as_integers(ends)) is not None:
        return pc.if_else(pc.less(integers, 0), None, integers)
    is_number = pc.match_substring_regex(ends, _ID)
    numbers = to_numpy(pc.if_else(is_number, ends, None).cast(pa.float64()), -1.0)
    is_id = (numbers >= 0) & (numbers < 2**53) & (numbers == np.floor(numbers))
    return pa.array(np.where(is_id, numbers, 0).astype(np.int64), mask=~is_id)


def _ids(
    source: Source, ends: ArrowArray, lines: Int64s, labels: bool | None, has_header: bool
) -> Int64s | None:
    """Returns None if the ends are to be taken as names. A missing end is NONE."""
    if labels or (labels is None and len(ends) and not _is_mostly_numbers(ends)):
        return None
    ids = to_numpy(_whole_numbers(ends), NONE)
    others = np.flatnonzero((ids == NONE) & present_in(ends))
    words = others[~to_numpy(pc.match_substring_regex(ends.take(others), PLAIN_NUMBER))]
    if len(others):
        at = (words if len(words) else others)[0]
        cause, line = f"the vertex {reprlib.repr(ends[at].as_py())} is not an id", lines[at // 2]
    elif ids.max(initial=0) >= max(_FREE_IDS, _IDS_PER_ROW * len(lines)):
        cause, line = f"its ids reach {ids.max()}, which is too sparse to keep", None
    else:
        return ids
    if labels is False or len(words):
        candidates = [{"header": True}] if len(words) and words[-1] < 2 and not has_header else []
        raise source.error(cause, line, [*candidates, {"labels": True}])
    source.warn(
        f"{cause}, so all go to the column {NAME!r}; {option('labels', True)} asks for that"
    )
    return None


def _check_flags(**flags: object) -> None:
    for name, flag in flags.items():
        if not isinstance(flag, bool | None):
            raise ArgumentTypeError(f"{option(name)} must be True, False or None, not {flag!r}")


def _edge_values(
    source: Source, rows: _Rows, headers: list[str] | None, delimiter: str, ends: Container[int]
) -> dict[str, ColumnExport]:
    """Returns the columns other than the ends. With no header, a lone third one is the weight."""
    width = int(rows.sizes.max(initial=0))
    names = unique_headers([*(headers or ["", "", "weight" * (width == 3)]), *[""] * width][:width])
    others = [at for at in range(width) if at not in ends]
    cells = [rows.column(at) for at in others]
    cells = cells if delimiter == _SPACE else list(map(without_formula_escapes, cells))
    grid = CellGrid(
        source,
        [names[at] for at in others],
        list(map(Spool.of, cells)),
        lambda row: f"line {rows.lines[row]}",
        delimiter=delimiter,
        notations=dict.fromkeys(range(len(others)), "comma") if delimiter == ";" else {},
    )
    typer = ColumnTyper(grid)
    return {
        name: whole_export(name, typer.typed(at, name))
        for at, name in enumerate(grid.headers)
        if not grid.columns[at].is_blank
    }


def _values_in_braces(text: str, lines: Int64s) -> dict[str, ColumnExport]:
    """Reads the dictionaries of Python's with which NetworkX ends its rows.

    One that is not made of plain values is kept as its text.
    """
    every, rows = re.split(r"\r\n?|\n", text), list[dict[Any, Any]]()
    for number in lines.tolist():
        found = re.match(
            rf'(?:[^"#{{]|{_QUOTED})*\s({_ATTRIBUTES})(?<=}})', every[number - 1].rstrip()
        )
        try:
            rows.append(dict(ast.literal_eval(found[1])) if found else {})
        except (SyntaxError, ValueError, TypeError, RecursionError):
            rows.append({"attributes": found[1] if found else None})
    return columns_of_attributes(rows)


def _embedding_of_ids(ids: Int64s, building: Any) -> Embedding:
    """A number that no row mentions is no vertex."""
    used, edges = distinct(ids[ids != NONE]), ids.reshape(-1, 2)
    edges = positions_among(used, edges[edges[:, 1] != NONE])
    state = Builder(building | {"num_vertices": len(used)}).from_edges(edges, used)
    return handle_over(Embedding, state)


def read(
    source: Source,
    building: dict[str, Any],
    *,
    header: bool | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    labels: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Embedding:
    _check_flags(header=header, labels=labels)
    chosen = source_column, target_column
    if chosen.count(None) == 1:
        raise ArgumentError(f"{option('source_column')} and {option('target_column')} go together")
    data = source.utf8(encoding)
    if data.startswith(b"%%MatrixMarket"):
        raise source.error("it is a Matrix Market file; remove all above its entries", 1)
    if re.match(rb"\s*```", data):
        raise source.error("it is Markdown; remove the lines with ```", 1)
    if hint := EXCEL_HINT.match(data):
        data, delimiter = b"\n" + data[hint.end() :], delimiter or hint[1].decode()
    comments = _LEADING_COMMENTS.match(text := data.decode().rstrip("\x1a"))
    assert comments is not None
    text = re.sub(r"[^\r\n]+", "", comments[0]) + text[comments.end() :]
    delimiter = _guess_delimiter(text) if delimiter is None else checked_delimiter(delimiter)
    rows = _split_rows(source, text, delimiter)
    comment = (comments[1] or "")[1:].replace(delimiter, " ").split()
    if header is None and str in map(type, chosen) and source_column not in comment:
        header = True
    count, headers = _find_heading(rows, comment, header)
    if not (len(rows.sizes) or headers):
        raise source.error("it is empty")
    has_titles = len(re.findall(_COMMENT, comments[0])) + count > bool(headers)
    if has_titles or (("#" in text or "%" in text) and re.search(rf"\n{_COMMENT}", text)):
        source.left_out.append("its comments")
    rows = rows.take(slice(count, None))
    if source_column is None:
        first, second = _find_ends(source, rows, headers)
    else:
        first, second = (_position(source, rows, headers, one) for one in chosen)
    if first == second:
        raise ArgumentError("the two ends of an edge cannot come from one column")
    columns = {first: rows.column(first), second: rows.column(second)}
    _check_rows(source, rows, headers, delimiter, columns)
    if len(rows.sizes) and not columns[second][-1].is_valid and not text.endswith(("\n", "\r")):
        raise source.error("it is cut short: the last row has one vertex", rows.lines[-1])
    edge_rows = rows.take(present_in(columns[second]))
    values = _edge_values(source, edge_rows, headers, delimiter, columns.keys())
    if delimiter == _SPACE and "{" in text:
        values |= _values_in_braces(text, edge_rows.lines)
    if values:
        building = {**building, "edge_columns": values}
    in_turn = np.arange(2 * len(rows.sizes)).reshape(2, -1).T.ravel()
    ends = pa.concat_arrays(columns.values()).take(in_turn)
    if delimiter != _SPACE:
        ends = without_formula_escapes(ends)
    if labels is None and headers and _has_names(headers[first]):
        labels = True
    if (ids := _ids(source, ends, rows.lines, labels, bool(headers))) is not None:
        return _embedding_of_ids(ids, building)
    encoded = ends.dictionary_encode()
    edges = to_numpy(encoded.indices, NONE).astype(np.int64).reshape(-1, 2)
    names = {NAME: export_of(NAME, encoded.dictionary)._replace(indexed=True)}
    return Embedding.from_edges(edges[edges[:, 1] != NONE], vertex_columns=names, **building)


def _names(embedding: EmbeddingQueries, target: Target, labels: bool | None) -> ArrowArray | None:
    """Returns the names of the vertices in order, if each has its own."""
    if labels is False or (labels is None and NAME not in embedding.vertex_columns):
        return None
    if NAME in embedding.vertex_columns:
        values = values_of(embedding.vertex_columns[NAME], embedding.vertices())
        names = as_text(values_array(values)).fill_null("")
        if len(pc.unique(names)) == len(names) and not pc.any(pc.equal(names, "")).as_py():
            return names
    cause = f"not every vertex has a {NAME!r} of its own"
    if labels:
        raise target.refusal(cause)
    target.warn(f"{cause}, so ids are written")
    return None


def _lines(
    fields: ArrowArray, edges: Int64s, values: list[ArrowArray], delimiter: str
) -> Iterator[Array]:
    for start in range(0, len(edges), _BATCH):
        report("Writing", start, len(edges))
        cells = [fields.take(ends) for ends in edges[start:][:_BATCH].T]
        cells += (column.slice(start, _BATCH) for column in values)
        yield end_to_end(joined(joined(*cells, separator=delimiter), "\n"))
    isolated = np.flatnonzero(np.bincount(edges.ravel(), minlength=len(fields)) == 0)
    yield end_to_end(joined(fields.take(isolated), f"{delimiter.strip(_SPACE)}\n"))


def write(
    embedding: EmbeddingQueries,
    target: Target,
    *,
    labels: bool | None = None,
    delimiter: str | None = None,
    escape_formulas: bool = True,
) -> None:
    _check_flags(labels=labels)
    delimiter = checked_delimiter(
        delimiter or _DELIMITER_OF_EXTENSION.get(target.extension, _SPACE)
    )

    def spelt(texts: ArrowArray) -> ArrowArray:
        if escape_formulas and delimiter != _SPACE:
            texts = with_formula_escapes(texts)
        spaces = r"[\s\pZ\pC]" if delimiter == _SPACE else r"^[\s\pZ]|[\s\pZ]$|\pC"
        return quoted(texts, '"', rf'["#%{{,;|\x{ord(delimiter):02x}]|{spaces}')

    vertices, columns = embedding.vertices(), embedding.edge_columns
    if not isinstance(embedding, Dual) and are_crossings(state_of(embedding), vertices).any():
        raise target.refusal(
            "an edge list has no crossings, so they would become junctions; write a GIS format, "
            f"or set the vertex column {CROSSING!r} to False if that is meant"
        )
    if (names := _names(embedding, target, labels)) is None:
        fields, headers = as_text(pa.array(vertices)), ["source", "target"]
    else:
        fields, headers = spelt(names), ["source_name", "target_name"]
    kept = {CROSSING, *([] if names is None else [NAME])}
    target.guard_source([*embedding.vertex_columns.keys() - kept, *embedding.face_columns])
    ids = embedding.find_edges() if columns else np.zeros(0, np.int64)
    edges = np.column_stack(embedding.edge_ends(ids)) if columns else embedding.edges()
    values = []
    for column in columns.values():
        cells = as_text(values_array(own := values_of(column, ids)))
        cells = spelt(cells) if own.pool is not None or delimiter == _SPACE else cells
        values.append(cells.fill_null('""' * (delimiter == _SPACE)))
    if delimiter == _SPACE:  # programs that split at spaces expect no header, and skip a comment
        headers = ["#", *headers, *(re.sub(r"\s", "_", name) for name in columns)]
    else:
        headers += spelt(pa.array(list(columns), pa.large_string())).to_pylist()
    lines = _lines(fields, positions_among(vertices, edges), values, delimiter)
    target.write(chain([f"{delimiter.join(headers)}\n".encode()], lines))
