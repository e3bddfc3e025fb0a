"""Excel workbooks, through openpyxl."""

import datetime
import io
import math
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice, takewhile
from typing import Any, TypeAlias
from xml.etree import ElementTree

import pyarrow as pa

from dyntree._base.extras import optional
from dyntree._columns.arrow import column_of, meaning_of
from dyntree._columns.values import json_values
from dyntree._errors import DyntreeError
from dyntree._formats.common.source import EXPAT_NO_MEMORY, ZIP_MAGIC, Source
from dyntree._formats.common.spelling import NOT_IN_XML, holds_numbers
from dyntree._formats.common.spool import Spool
from dyntree._formats.common.target import Target
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.heading import find_heading
from dyntree._formats.table.writing import arrow_table
from dyntree._tree.tree import TreeQueries

# The texts that are not empty, by position.
_Row: TypeAlias = dict[int, str]

_SHEET, _WORKBOOK_PART = "tree", "xl/workbook.xml"
_MOST_ROWS, _LONGEST_TEXT, _LARGEST_INTEGER = 1_048_576, 32_767, 10**15
_SAMPLE_ROWS = 200
_UNCOMPUTED = re.compile(rb'<c (?:(?!t="str")[^<>])*+><f>[^<]*+</f>(?:<v ?/>|<v></v>|</c>)')
# A workbook spells a unit of UTF-16 as _xHHHH_. Half a surrogate pair stays as it is.
_ESCAPE = re.compile(
    r"_x((?i:d[89ab][0-9a-f]{2}))__x((?i:d[c-f][0-9a-f]{2}))_|_x((?i:(?!d[89a-f])[0-9a-f]{4}))_"
)
_TO_ESCAPE = re.compile(r"\r|_(?=x[0-9A-Fa-f]{4}[_\r])")
_THOUSANDS = re.compile(r"\s*-?[1-9][0-9]{0,2}\.[0-9]{3}\s*")
_PATH = re.compile(r"[>/\\;|]|::")
_FORBIDDEN = re.compile(NOT_IN_XML)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda one: bytes.fromhex("".join(one.groups(""))).decode("utf-16-be"), text)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return _unescaped(value) if "_x" in value else value
    if isinstance(value, float) and value.is_integer() and abs(value) < _LARGEST_INTEGER:
        value = int(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        value = value.date()
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):  # shown as a code
        return str(value).zfill(len(cell.number_format))
    return str(value)


def _open_book(data: bytes) -> Any:
    """As load_workbook, which deletes each "x005F_" from shared strings and so spoils escapes."""
    from openpyxl.cell.text import Text
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
    from openpyxl.xml.functions import iterparse

    reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)

    def read_strings() -> None:
        if (part := reader.package.find(SHARED_STRINGS)) is not None:
            with reader.archive.open(part.PartName[1:]) as file:
                for _, element in iterparse(file):
                    if element.tag == f"{{{SHEET_MAIN_NS}}}si":
                        reader.shared_strings.append(Text.from_tree(element).content)
                        element.clear()

    reader.read_strings = read_strings
    reader.read()
    return reader.wb


def _cells(book: Any, sheet: Any) -> Iterator[Any]:
    """Those with a value. iter_rows would also make all that lie between, up to column XFD."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import WorkSheetParser

    formats = book._date_formats, book._timedelta_formats
    with sheet._get_source() as file:
        for _, row in WorkSheetParser(
            file, sheet._shared_strings, True, book.epoch, *formats
        ).parse():
            yield from (ReadOnlyCell(sheet, **cell) for cell in row if cell["value"] is not None)


def _promise(book: Any, sheet: Any, choices: Choices) -> int:
    """2 for a sheet that has a usual header, 1 for any other of several columns, and else 0."""
    rows = defaultdict[int, list[str]](list)
    for cell in takewhile(lambda _: len(rows) <= _SAMPLE_ROWS, _cells(book, sheet)):
        rows[cell.row].append(_text(cell))
    wide = [row for row in rows.values() if len(row) > 1]
    return 2 if any(map(choices.is_header, wide[:3])) else int(2 * len(wide) > len(rows))


def _choose_sheet(source: Source, book: Any, choices: Choices, choice: str | int | None) -> Any:
    names = [sheet.title for sheet in book.worksheets]
    if choice is None and len(names) > 1:
        promises = [_promise(book, sheet, choices) for sheet in book.worksheets]
        first_cells = [
            _text(cell) for cell in islice(_cells(book, book.worksheets[0]), _SAMPLE_ROWS)
        ]
        lists_paths = 2 * sum(bool(_PATH.search(text)) for text in first_cells) > len(first_cells)
        choice = 0 if lists_paths else promises.index(max(promises))
        which = f"{names[choice]!r}" if choice else "the first"
        source.warn(f"{which} of its sheets {names} is read; sheet= chooses another")
    if (choice := choice or 0) not in [*names, *range(len(names))]:
        raise source.error(f"sheet={choice!r} is not one of {names}")
    return book.worksheets[choice if isinstance(choice, int) else names.index(choice)]


def _filled_rows(
    source: Source, choices: Choices, sheet: str | int | None, doubtful: set[int]
) -> dict[int, _Row]:
    """`doubtful` gets the columns with a text such as 1.500, which was not typed as that number."""
    if "xl/workbook.xml" not in source.zip.namelist():
        raise source.error("it is a zip file of several files, and not a workbook")
    optional("openpyxl", "xlsx")
    rows, size = defaultdict[int, _Row](dict), 0
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            with closing(_open_book(source.data)) as book:
                for cell in _cells(book, _choose_sheet(source, book, choices, sheet)):
                    if text := _text(cell):
                        rows[cell.row][cell.column - 1] = text
                        if isinstance(cell.value, str) and _THOUSANDS.fullmatch(text):
                            doubtful.add(cell.column - 1)
                        size += len(text)  # many cells may share one string
                        source.limit_expansion(size, "save it as CSV")
    except (DyntreeError, MemoryError, Warning):
        raise
    except Exception as error:  # openpyxl has no error class of its own
        if getattr(error, "code", None) == EXPAT_NO_MEMORY:
            raise MemoryError from None
        raise source.error(f"it is not a readable workbook ({error})") from None
    return {
        number: rows[number] for number in sorted(rows) if "".join(rows[number].values()).strip()
    }


def read_sheet(source: Source, choices: Choices, sheet: str | int | None) -> CellGrid:
    filled = _filled_rows(source, choices, sheet, doubtful := set[int]())
    sheets = (name for name in source.zip.namelist() if name.startswith("xl/worksheets/sheet"))
    if any(_UNCOMPUTED.search(source.zip_member(name).data) for name in sheets):
        source.warn("it has formulas that were never computed, which are read as empty")
    numbers, rows = list(filled), list(filled.values())
    used = set(chain.from_iterable(rows))
    source.limit_expansion(8 * len(rows) * len(used), "save it as CSV")
    positions = range(max(used, default=-1) + 1)
    sample = [[row.get(at, "") for at in positions] for row in rows[:_SAMPLE_ROWS]]
    headers, first = find_heading(sample, choices)
    if not headers:
        raise source.error("it is empty")
    rows = rows[first:]
    empty = Spool.of(pa.nulls(len(rows), pa.large_string()))
    columns = [
        Spool.of(pa.array([row.get(at) for row in rows], pa.large_string()))
        if at in used
        else empty
        for at in positions
    ]
    places = numbers[first:]
    return CellGrid(
        source,
        unique_headers(headers),
        columns,
        lambda row: f"row {places[row]}",
        comma_columns=doubtful,
    )


def _refuse_other_sheets(target: Target) -> None:
    """Saving a workbook through openpyxl would drop its charts and pictures, so none is edited."""
    if not os.path.isfile(target.path or ""):
        return
    with closing(Source(target.path)) as old:
        is_workbook = old.head.startswith(ZIP_MAGIC) and _WORKBOOK_PART in old.zip.namelist()
        listing = old.zip_member(_WORKBOOK_PART).data if is_workbook else b"<workbook/>"
    with old.refusing("it is a damaged workbook", ElementTree.ParseError):
        names = [
            sheet.get("name") for sheet in ElementTree.fromstring(listing).findall(".//{*}sheet")
        ]
    if others := [name for name in names if name != _SHEET]:
        raise target.refusal(
            f"its sheet {others[0]!r} would be lost; write to another file, or remove the file"
        )


def _items(column: Any) -> list[Any]:
    if meaning_of(column) is None:
        return list(column.to_pylist())
    values = column_of(column)[1]
    return json_values(values) if holds_numbers(column) else values.plain().to_list()


def write_sheet(tree: TreeQueries, target: Target) -> None:
    openpyxl = optional("openpyxl", "xlsx")
    _refuse_other_sheets(target)
    if len(tree) >= _MOST_ROWS:
        raise target.refusal(f"a sheet holds {_MOST_ROWS - 1:,} rows under its header")
    table = arrow_table(tree, target)
    columns = [
        [name, *_items(column)]
        for name, column in zip(table.column_names, table.columns, strict=True)
    ]
    for text in (value for value in chain(*columns) if isinstance(value, str)):
        if len(text) > _LONGEST_TEXT or _FORBIDDEN.search(text):
            raise target.refusal(
                f"{text[:40]!r} is too long for a cell, or has a control character"
            )
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet(_SHEET)

    def cell_of(value: Any) -> Any:
        """openpyxl would round a float, take = for a formula, and cut long escaped text."""
        if value is None or (isinstance(value, int) and abs(value) < _LARGEST_INTEGER):
            return value
        cell = openpyxl.cell.WriteOnlyCell(sheet)
        cell._value = _TO_ESCAPE.sub(lambda one: f"_x{ord(one[0]):04X}_", str(value))
        cell.data_type = "n" if isinstance(value, float) and math.isfinite(value) else "s"
        return cell

    with target.open() as file:
        for row in zip(*columns, strict=True):
            sheet.append(list(map(cell_of, row)))
        book.save(data := io.BytesIO())
        file.write(data.getvalue())
