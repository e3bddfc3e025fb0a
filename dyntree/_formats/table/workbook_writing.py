"""Writing a tree as a workbook of one sheet."""

import io
import os
import re
import zipfile
from contextlib import closing
from itertools import chain
from xml.etree import ElementTree

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray
from dyntree._formats.common.source import ZIP_MAGIC, Source
from dyntree._formats.common.spelling import (
    NOT_IN_XML,
    as_text,
    choose,
    end_to_end,
    holds_numbers,
    joined,
    replaced,
)
from dyntree._formats.common.target import Target
from dyntree._formats.table.cells import matches
from dyntree._formats.table.workbooks import DAYS_BEFORE_1970, WORKBOOK_PART
from dyntree._formats.table.writing import arrow_tables
from dyntree._tree.tree import TreeQueries

_SHEET = "tree"
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767
_TO_ESCAPE = re.compile(r"\r|_(?=x[0-9A-Fa-f]{4}[_\r])")
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_LINKS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_SHEET_PART = "xl/worksheets/sheet1.xml"


def _relationships(**targets: str) -> str:
    links = (
        f'<Relationship Id="{kind}" Type="{_LINKS}/{kind}" Target="{part}"/>'
        for kind, part in targets.items()
    )
    namespace = f"{_SCHEMAS}/package/2006/relationships"
    return f'<Relationships xmlns="{namespace}">{"".join(links)}</Relationships>'


_FIXED_PARTS = {
    "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default '
    'Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
    f'<Override PartName="/{WORKBOOK_PART}" ContentType="{_TYPE}.sheet.main+xml"/>'
    f'<Override PartName="/{_SHEET_PART}" ContentType="{_TYPE}.worksheet+xml"/>'
    f'<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/></Types>',
    "_rels/.rels": _relationships(officeDocument=WORKBOOK_PART),
    WORKBOOK_PART: f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets>'
    f'<sheet name="{_SHEET}" sheetId="1" r:id="worksheet"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": _relationships(
        worksheet="worksheets/sheet1.xml", styles="styles.xml"
    ),
    "xl/styles.xml": f'<styleSheet {_MAIN}><fonts><font><sz val="11"/><name val="Calibri"/></font>'
    '</fonts><fills><fill><patternFill patternType="none"/></fill><fill>'
    '<patternFill patternType="gray125"/></fill></fills><borders><border/></borders>'
    '<cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/><xf numFmtId="14" applyNumberFormat="1"/>'
    '</cellXfs><cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>",
}


def _refuse_other_sheets(target: Target) -> None:
    if not os.path.isfile(target.path or ""):
        return
    with closing(Source(target.path)) as old:
        is_workbook = old.head.startswith(ZIP_MAGIC) and WORKBOOK_PART in old.zip.namelist()
        listing = old.zip_member(WORKBOOK_PART).data if is_workbook else b"<workbook/>"
    with old.refusing("it is a damaged workbook", ElementTree.ParseError):
        names = [one.get("name") for one in ElementTree.fromstring(listing).findall(".//{*}sheet")]
    if others := [name for name in names if name != _SHEET]:
        cause = f"its sheet {others[0]!r} would be lost; write to another file, or remove the file"
        raise target.refusal(cause)


def _text_cells(text: ArrowArray, target: Target) -> ArrowArray:
    is_bad = pc.or_(
        pc.greater(pc.utf8_length(text), _LONGEST_TEXT), pc.match_substring_regex(text, NOT_IN_XML)
    )
    for bad in text.filter(is_bad)[:1].to_pylist():
        raise target.refusal(f"{bad[:40]!r} is too long for a cell, or has a control character")
    is_special = pc.match_substring_regex(text, r"\r|_x").fill_null(False)
    special = text.filter(is_special).to_pylist()
    escaped = [_TO_ESCAPE.sub(lambda one: f"_x{ord(one[0]):04X}_", cell) for cell in special]
    text = pc.replace_with_mask(text, is_special, pa.array(escaped, text.type))
    text = replaced(text, {"&": "&amp;", "<": "&lt;", ">": "&gt;"})
    return joined('<c t="inlineStr"><is><t xml:space="preserve">', text, "</t></is></c>")


def _cells(column: ArrowArray, target: Target) -> ArrowArray:
    """What Excel would round, or cannot show as a date, is written as text."""
    if pa.types.is_boolean(column.type):
        return choose(column, '<c t="b"><v>1</v></c>', '<c t="b"><v>0</v></c>')
    as_words = _text_cells(text := as_text(column), target)
    if pa.types.is_date32(column.type):
        days = pc.add(column.cast(pa.int32()), DAYS_BEFORE_1970)
        return choose(
            pc.greater(days, 60), joined('<c s="1"><v>', as_text(days), "</v></c>"), as_words
        )
    if not holds_numbers(column):
        return as_words
    is_float = pa.types.is_floating(column.type)
    is_exact = matches(text, "-?[0-9].*" if is_float else r"-?(\.?[0-9]){1,15}")
    return choose(is_exact, joined("<c><v>", text, "</v></c>"), as_words)


def write_sheet(tree: TreeQueries, target: Target) -> None:
    _refuse_other_sheets(target)
    if len(tree) >= _MOST_ROWS or len(tree.columns) + 2 > _MOST_COLUMNS:
        raise target.refusal(f"a sheet holds {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns")
    first = next(tables := arrow_tables(tree, target))
    header = pa.table({name: [name] for name in first.column_names})
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in _FIXED_PARTS.items():
            archive.writestr(name, text)
        with archive.open(_SHEET_PART, "w") as sheet:
            sheet.write(f"<worksheet {_MAIN}><sheetData>".encode())
            for table in chain([header, first], tables):
                cells = (_cells(one.combine_chunks(), target) for one in table.columns)
                rows = joined("<row>", *(one.fill_null("<c/>") for one in cells), "</row>")
                sheet.write(end_to_end(rows).data)
            sheet.write(b"</sheetData></worksheet>")
    with target.open() as file:
        file.write(data.getvalue())
