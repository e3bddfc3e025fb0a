"""Excel's workbooks, which are zip files of XML."""

import posixpath
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, cached_property
from itertools import chain, islice
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Array
from dyntree._base.wording import option
from dyntree._formats.common.source import EXPAT_NO_MEMORY, Source
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.heading import find_heading

WORKBOOK_PART = "xl/workbook.xml"
_MOST_INDENT = 250
_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 5000
_REMEDY = "save it as CSV"
# A workbook spells a unit of UTF-16 as _xHHHH_. Half a surrogate pair stays as it is.
_ESCAPE = re.compile(
    r"_x((?i:d[89ab][0-9a-f]{2}))__x((?i:d[c-f][0-9a-f]{2}))_|_x((?i:(?!d[89a-f])[0-9a-f]{4}))_"
)
_THOUSANDS = re.compile(r"\s*-?[1-9][0-9]{0,2}\.[0-9]{3}\s*")
_PATH = re.compile(r"[>/\\;|]|::")
# The built-in number formats that matter here.
_FORMATS = dict.fromkeys([*range(14, 18), 22, *range(27, 37), *range(50, 59)], "yyyy")
_FORMATS |= dict.fromkeys([*range(18, 22), 45, 47], "h:mm") | {46: "[h]"}
_FORMATS |= dict.fromkeys([5, 6, 7, 8, 42, 44], "$")
DAYS_BEFORE_1970 = 25_569


class _Cell(NamedTuple):
    row: int
    column: int
    text: str
    sort: str  # "text", "number", "money", or "formula" for one that has no saved value
    indent: int


def _text_in(element: ElementTree.Element) -> str:
    """Joins the runs of a string, without its phonetic guide."""
    runs = chain(element.iterfind("{*}t"), element.iterfind("{*}r/{*}t"))
    return _unescaped("".join(run.text or "" for run in runs))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda one: bytes.fromhex("".join(one.groups(""))).decode("utf-16-be"), text)


@cache
def _column_of(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"there is no column {letters[:20]!r}")
    return sum((ord(one) - ord("A") + 1) * 26**at for at, one in enumerate(letters[::-1])) - 1


def _place_of(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column_of(letters)


def _style_of(format: str) -> str:
    """Returns what a number format makes of a number, or the zeros that it pads a code with."""
    if re.fullmatch(r"00+(\.0+)?", format):
        return format
    if re.search(r"\[\$[^-\]]|(?<!\[)[$€£¥₹]", format):
        return "money"
    if re.search(r"(?i)\[(h+|m+|s+)\]", format):
        return "duration"
    letters = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", format).lower().replace("general", "")
    return (
        "date" if re.search("[dy]|mmm", letters) else "time" if re.search("[hs]", letters) else ""
    )


class _Workbook:
    def __init__(self, source: Source) -> None:
        self._source, self.merges, self._indents = source, list[str](), dict[str | None, int]()
        self._parts = {
            link.get("Id"): (
                link.get("Type", ""),
                posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:],
            )
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self._epoch, self.sheets, self.hidden = datetime(1899, 12, 30), dict[str, str](), set[str]()
        for element in self._elements(WORKBOOK_PART, "workbookPr", "sheet"):
            if element.get("date1904") in ("1", "true"):
                self._epoch = datetime(1904, 1, 1)
            link = next((one for name, one in element.items() if name.endswith("}id")), None)
            if link and self._parts[link][0].endswith("/worksheet"):
                self.sheets[name := element.get("name", "")] = self._parts[link][1]
                self.hidden |= {name} if element.get("state", "visible") != "visible" else set()
        self._styles = self._read_styles()

    def _elements(self, part: str, *tags: str) -> Iterator[ElementTree.Element]:
        """Yields the elements that have these tags, each of which is cleared afterwards."""
        parser: Any = ElementTree.XMLPullParser()
        endings = tuple(f"}}{tag}" for tag in tags)
        for step in self._source.zip_member(part).steps():
            parser.feed(step)
            for _, element in parser.read_events():
                if element.tag.endswith(endings):
                    yield element
                    element.clear()
        parser.close()

    def _in_part(self, kind: str, *tags: str) -> Iterator[ElementTree.Element]:
        linked = (part for own, part in self._parts.values() if own.endswith(f"/{kind}"))
        if (part := next(linked, f"xl/{kind}.xml")) in self._source.zip.namelist():
            yield from self._elements(part, *tags)

    @cached_property
    def _strings(self) -> list[str]:
        return list(map(_text_in, self._in_part("sharedStrings", "si")))

    def _read_styles(self) -> dict[str | None, str]:
        formats = dict(_FORMATS)
        for element in self._in_part("styles", "numFmt", "cellXfs"):
            if element.tag.endswith("cellXfs"):
                used = (formats.get(int(style.get("numFmtId", 0)), "") for style in element)
                for at, style in enumerate(element):
                    for alignment in style.iterfind("{*}alignment[@indent]"):
                        self._indents[str(at)] = min(int(alignment.attrib["indent"]), _MOST_INDENT)
                return {str(at): _style_of(format) for at, format in enumerate(used)}
            formats[int(element.get("numFmtId", 0))] = element.get("formatCode", "")
        return {}

    def _number(self, text: str, style: str) -> str:
        number = float(text)
        if style in ("date", "time", "duration") and -693_594 < number < 2_958_466:
            span = timedelta(milliseconds=round(number * 86_400_000))
            if style == "duration" or (style == "time" and abs(number) < 1):
                sign, span = "-" if number < 0 else "", abs(span)
                return f"{sign}{span // timedelta(hours=1):02}:{str(span).split(':', 1)[1]}"
            is_early = self._epoch.year == 1899 and 0 < number < 60  # Excel has 29 February 1900
            return str(self._epoch + span + timedelta(is_early)).removesuffix(" 00:00:00")
        if style == "money":  # Excel shows 15 digits, and so hides what floats add to a sum
            number = float(f"{number:.15g}")
        if style[:1] == "0":
            shown = f"{number:0{len(style)}.{len(style.partition('.')[2])}f}"
            if float(shown) == number:
                return shown
        if not number.is_integer() or abs(number) >= 1e15:
            return text if text.isdigit() else repr(number)
        return str(int(number))

    def _value(self, cell: ElementTree.Element) -> tuple[str, str]:
        kind, parts = cell.get("t"), {part.tag.rpartition("}")[2]: part for part in cell}
        if "is" in parts:
            return _text_in(parts["is"]), "text"
        if not (text := parts["v"].text if "v" in parts else None):
            return "", "formula" if "f" in parts and kind != "str" else "text"
        if kind in ("s", "str"):
            return self._strings[int(text)] if kind == "s" else _unescaped(text), "text"
        if kind in ("b", "e", "d"):
            return str(text == "1") if kind == "b" else text, "number"
        style = self._styles.get(cell.get("s", "0"), "")
        return self._number(text, style), "money" if style == "money" else "number"

    def cells(self, sheet: str) -> Iterator[_Cell]:
        """Yields the cells that are filled, and leaves the sheet's merged ranges in `merges`."""
        row, size, self.merges = 0, 0, []
        for element in self._elements(self.sheets[sheet], "row", "mergeCell"):
            if reference := element.get("ref"):
                self.merges.append(reference)
                continue
            row, column = int(element.get("r", row + 1)), -1
            for cell in element:
                column = _place_of(cell.attrib["r"])[1] if "r" in cell.attrib else column + 1
                text, sort = self._value(cell)
                if text or sort == "formula":
                    self._source.limit_expansion(size := size + len(text), _REMEDY)
                    yield _Cell(row, column, text, sort, self._indents.get(cell.get("s"), 0))


def _promise(book: _Workbook, sheet: str, choices: Choices) -> int:
    """Returns 3 for a usual header or paths, 2 for other columns, 1 for notes, or else 0."""
    rows = defaultdict[int, list[str]](list)
    for cell in islice(book.cells(sheet), _SAMPLE_CELLS):
        rows[cell.row].append(cell.text)
    wide = [row for row in rows.values() if len(row) > 1]
    paths = [row for row in rows.values() if len(row) == 1 and _PATH.search(row[0])]
    if any(map(choices.is_header, wide[:3])) or 2 * len(paths) > len(rows) > 1:
        return 3
    return 2 if 2 * len(wide) > len(rows) else int(bool(rows))


def _choose_sheet(
    source: Source, book: _Workbook, choices: Choices, choice: str | int | None
) -> str:
    names = list(book.sheets)
    if choice is None and len(names) > 1:
        shown = [name for name in names if name not in book.hidden] or names
        promises = {name: _promise(book, name, choices) for name in shown}
        choice, *others = (name for name in shown if promises[name] == max(promises.values()))
        if others and promises[choice]:
            cause = f"it is unclear which of its sheets {names} to read; set {option('sheet')}"
            raise source.error(cause, None, [{"sheet": name} for name in [choice, *others]])
        if sum(promise > 1 for promise in promises.values()) > 1:
            source.warn(
                f"{choice!r} of its sheets {names} is read; {option('sheet')} chooses another"
            )
    if (choice := choice or 0) not in [*names, *range(len(names))]:
        raise source.error(f"{option('sheet', choice)} is not one of {names}")
    return names[choice] if isinstance(choice, int) else choice


def _grid(source: Source, book: _Workbook, sheet: str, choices: Choices) -> CellGrid:
    rows, uncomputed = defaultdict[int, dict[int, _Cell]](dict), dict[int, str]()
    for cell in book.cells(sheet):
        if cell.sort == "formula":
            uncomputed.setdefault(cell.column, f"row {cell.row}")
        else:
            rows[cell.row][cell.column] = cell
    numbers = sorted(
        number for number, row in rows.items() if any(one.text.strip() for one in row.values())
    )
    used = {*chain.from_iterable(rows.values()), *uncomputed}
    source.limit_expansion(8 * len(numbers) * len(used), _REMEDY)
    positions = range(max(used, default=-1) + 1)
    sample = [rows[number] for number in numbers[:_SAMPLE_ROWS]]
    headers, first = find_heading(
        [[row[at].text if at in row else "" for at in positions] for row in sample], choices
    )
    if not headers:
        raise source.error("it is empty")
    numbers, merges = numbers[first:], defaultdict[int, list[slice]](list)
    for reference in book.merges:
        (top, column), (bottom, _) = (_place_of(reference.split(":")[at]) for at in (0, -1))
        if (start := bisect_left(numbers, top)) < len(numbers) and numbers[start] == top:
            merges[column].append(slice(start, bisect_left(numbers, bottom + 1)))
    empty = Spool.of(pa.nulls(len(numbers), pa.large_string()))
    grid = CellGrid(
        source, unique_headers(headers), [empty] * len(positions), lambda row: f"row {numbers[row]}"
    )
    grid.uncomputed = uncomputed
    for at in used:
        _fill_column(grid, at, [rows[number].get(at) for number in numbers], merges[at])
    return grid


def _fill_column(grid: CellGrid, at: int, cells: list[_Cell | None], merges: list[slice]) -> None:
    """A merged number counts once as a value, since it would else be summed again and again."""

    def spool_of(texts: Array) -> Spool:
        return Spool.of(pa.array(texts, pa.large_string()))

    texts = np.array([cell and cell.text for cell in cells], object)
    filled = texts.copy()
    for span in merges:
        filled[span] = texts[span.start]
        if (cell := cells[span.start]) and cell.sort == "text" and re.search(r"[^\W\d]", cell.text):
            texts[span] = cell.text
    grid.columns[at] = spool_of(texts)
    if len({cell.indent for cell in cells if cell}) > 1:
        grid.for_linking[at] = spool_of(
            np.array([cell and "  " * cell.indent + cell.text for cell in cells], object)
        )
    elif merges:
        grid.for_linking[at] = spool_of(filled)
    typed = [cell.text for cell in cells if cell and cell.sort == "text"]
    if any(map(_THOUSANDS.fullmatch, typed)):  # which was not typed as that number
        grid.notations[at] = "comma"
    elif any(re.fullmatch(r"[0-9]+\.[0-9]+0|[0-9]+[eE][0-9]+", text) for text in typed):
        grid.notations[at] = "text"
    elif any(cell and cell.sort == "money" for cell in cells):
        grid.notations[at] = "money"


def read_sheet(source: Source, choices: Choices, sheet: str | int | None) -> CellGrid:
    if WORKBOOK_PART not in source.zip.namelist():
        raise source.error("it is a zip file of several files, and not a workbook")
    with source.refusing("it is not a readable workbook", ElementTree.ParseError, OverflowError):
        try:
            book = _Workbook(source)
            return _grid(source, book, _choose_sheet(source, book, choices, sheet), choices)
        except ElementTree.ParseError as error:
            if error.code == EXPAT_NO_MEMORY:
                raise MemoryError from None
            raise


# ---- Writing ----
