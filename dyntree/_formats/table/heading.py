"""Where a table's header is, judged from its first rows, and which lines are only notes."""

import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from dyntree._formats.table.choices import (
    LAYOUT_HEADERS,
    PATH_SEPARATORS,
    ROOT_MARKS,
    Choices,
    is_id_header,
    plain,
)

_MOST_TITLE_ROWS = 20
_LIST_HEADERS = {"name", "id", "category", "categories", "taxonomy", "file", "filename", "paths"}
_CODE = re.compile(r"[A-Z]{0,3}[0-9][-0-9A-Z.]*")
_YEAR = re.compile(r"\s*((19|20)[0-9]{2})?\s*")
_RULE = re.compile(r"\s*(:?[-=+]{2,}:?|:-:?|-:)?\s*")
_NOTE = re.compile(
    r"(?i)\s*(```|~~~|©|\(c\) |\*+ ?\w|# |\(?[0-9,]+ (rows?|records?)\b|copyright [©(0-9]"
    r"|(data )?(sources?|notes?|applied filters) ?:|end of (report|file|data)\b"
    r"|(last )?(generated|printed|exported"
    r"|created|updated|downloaded|extracted)(:| (on|at|by|from|today)\b| [0-9]))"
)


def is_note(text: str) -> bool:
    return bool(_NOTE.match(text))


class Heading(NamedTuple):
    headers: list[str]
    first_data_row: int


def usual_width(rows: list[list[str]]) -> int:
    widths = Counter(len(row) for row in rows if any(cell.strip() for cell in row))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _is_comment(row: list[str]) -> bool:
    return bool(row) and row[0].startswith("#")


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _are_codes(cells: list[str]) -> bool:
    return bool(cells) and all(_CODE.fullmatch(cell.strip()) for cell in cells)


def _starts_column_of_codes(first: list[str], rest: list[list[str]]) -> bool:
    """Says whether a cell such as A00 is like those below it. Headers such as L1, L2 are not."""
    stems = [cell.strip().rstrip("0123456789") for cell in first if _are_codes([cell])]
    if len(set(stems)) < len(stems):
        return False
    for at, cell in enumerate(first):
        below = [row[at] for row in rest if len(row) > at and row[at].strip()]
        if (
            _are_codes([cell])
            and _are_codes(below)
            and cell.strip()[0].isdigit() == below[0].strip()[0].isdigit()
        ):
            return True
    return False


def _heads_years(first: list[str], rest: list[list[str]]) -> bool:
    """Says whether a row's numbers are years that follow a word, and stand above amounts."""
    years = {
        at: int(cell.strip())
        for at, cell in enumerate(first)
        if cell.strip().isdecimal() and len(cell) < 20
    }
    if 0 in years or not years or not all(map(_YEAR.fullmatch, map(str, years.values()))):
        return False
    steps = {(later > earlier) - (later < earlier) for earlier, later in pairwise(years.values())}
    below = (row[at] for row in rest for at in years if at < len(row))
    return len(steps) <= 1 and 0 not in steps and not all(map(_YEAR.fullmatch, below))


def _looks_like_data(first: list[str], rest: list[list[str]], choices: Choices) -> bool:
    """A header has no numbers or codes, and shares nothing with the rows below it."""
    cells = {cell.strip() for cell in first}
    rest = [row for row in rest if row != first]  # files that were joined repeat their header
    has_number = any(cell.lstrip("-").isdigit() for cell in cells)
    if (has_number or _starts_column_of_codes(first, rest)) and not _heads_years(first, rest):
        return True
    if len(first) > 1 and _heads_numbers(first, rest):
        return False
    if isinstance(choices.parent_column, int) and choices.parent_column < len(first):
        parent = first[choices.parent_column].strip()
        if not parent or parent.casefold() in ROOT_MARKS:
            return True
    below = {cell.strip() for row in rest for cell in row} - {""}
    for separator in [choices.path_separator] if choices.path_separator else PATH_SEPARATORS:
        roots = {cell.split(separator)[0].strip() for cell in below if separator in cell}
        if any(cell and cell.split(separator)[0].strip() in roots for cell in cells):
            return True
    return bool(cells & below)


def _heads_numbers(first: list[str], rest: list[list[str]]) -> bool:
    """Says whether a word stands above a column of numbers, as none does in a row of data."""
    for at, cell in enumerate(first):
        below = [row[at].strip() for row in rest if len(row) > at and row[at].strip()]
        is_word = cell.strip().isalpha() and cell.strip().casefold() not in ROOT_MARKS
        if is_word and len(below) > 1 and all(one[0].isdigit() for one in below):
            return True
    return False


def _is_title(rows: list[list[str]], at: int, width: int, choices: Choices) -> bool:
    """A spreadsheet pads a title to the table's width. A root may fill one cell too, but recurs."""
    if _filled(row := rows[at]) > 1 or len(row) != width:
        return _filled(row) < 2
    below = {cell.strip() for later in rows[at + 1 :] for cell in later}
    is_padded_text = (
        width > 2 and not row[0].strip().isdigit() and row[0].strip() not in below - {""}
    )
    full = (
        later for later in range(at + 1, min(at + 5, len(rows))) if _filled(rows[later]) == width
    )
    if not is_padded_text or (header := next(full, None)) is None:
        return False
    return not _looks_like_data(rows[header], rows[header + 1 :], choices)


def _has_header(first: list[str], rest: list[list[str]], choices: Choices) -> bool:
    if choices.header is not None:
        return choices.header
    if len(first) == 1 and plain(first[0]) not in _LIST_HEADERS:  # any text could be a path
        is_word = first[0].replace(" ", "").replace("_", "").isalpha() and len(first[0]) > 3
        if not (is_word and _are_codes([row[0] for row in rest])):
            return False
    return not _looks_like_data(first, rest, choices)


def _header_row(rows: list[list[str]], start: int, choices: Choices) -> tuple[int, bool]:
    """Returns the table's first row, and whether that is a header."""
    width = usual_width(rows[start:])
    near = range(start, min(start + _MOST_TITLE_ROWS, len(rows)))
    if choices.header is not False:
        for at in [*near, start - 1] if start else near:
            row = rows[at]
            # In a list of paths, "code" is likelier a folder than a header.
            is_plain_word = not choices.columns and plain("".join(row)) in LAYOUT_HEADERS
            is_wide = _filled(row) > 1 or (width == 1 == len(row) and not is_plain_word)
            if is_wide and choices.is_header(row) and _may_head(rows, start, at, width, choices):
                return at, True
        is_like_header = start and len(rows[start - 1]) == width < 2 * _filled(rows[start - 1]) - 1
        if is_like_header and _looks_like_data(rows[start], rows[start + 1 :], choices):
            return start - 1, True
    start = next((at for at in near if not _is_title(rows, at, width, choices)), start)
    return start, _has_header(rows[start], rows[start + 1 :], choices)


def _lacks_first_header(first: list[str], rest: list[list[str]]) -> bool:
    """R writes a name before each row, and no header for those names."""
    if len(rest) < 2 or any(len(row) != len(first) + 1 for row in rest):
        return False
    are_words = len(first) > 1 and all(cell[:1].isalpha() for cell in first)
    has_names = len({row[0] for row in rest} - {"", *first}) == len(rest)
    is_apart = {*first}.isdisjoint(cell for row in rest for cell in row)
    return are_words and has_names and is_apart and any(row[-1].strip() for row in rest)


def find_heading(rows: list[list[str]], choices: Choices) -> Heading:
    """Passes over comments, titles and a rule of dashes. A comment may itself be the header."""
    start = next((at for at, row in enumerate(rows) if _filled(row) and not _is_comment(row)), None)
    if start is None:
        return Heading([], len(rows))
    at, is_header = _header_row(rows, start, choices)
    may_be_first = choices.header is not False and not (at > start and choices.is_header(rows[at]))
    if may_be_first and _lacks_first_header(rows[start], rows[start + 1 :]):
        return Heading(["", *rows[start]], start + 1)
    if not is_header:
        return Heading([""] * len(rows[at]), at)
    is_ruled = any(_filled(row) and all(map(_RULE.fullmatch, row)) for row in rows[at + 1 : at + 2])
    return Heading([rows[at][0].lstrip("#"), *rows[at][1:]], at + 1 + is_ruled)


def _may_head(rows: list[list[str]], start: int, at: int, width: int, choices: Choices) -> bool:
    """A row with a usual header's word in it may yet be a title, or a node named "parent"."""
    if len(rows[at]) != width and (at < start or len(rows) > at + 3):
        return False
    if any(isinstance(column, str) for column in choices.columns):
        return True
    above = [row for row in rows[start:at] if _filled(row) > 1]
    is_under_full_row = any(2 * _filled(row) > _filled(rows[at]) for row in above)
    if is_under_full_row and not (at == start + 1 and _heads_numbers(rows[at], rows[at + 1 :])):
        return False
    own = {cell.strip() for cell in rows[at] if choices.is_header([cell])}
    recurs = any(cell.strip() in own for row in rows[at + 1 :] for cell in row)
    recurs = recurs and not any(map(is_id_header, rows[at]))  # two header words are no accident
    starts_with_number = any(cell.strip().lstrip("-").isdigit() for cell in rows[at][:2])
    return bool(choices.header) or not (recurs or starts_with_number)
