"""What xlsx spells in its own way."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import dyntree
from dyntree import Tree

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
SHEET = "xl/worksheets/sheet1.xml"
STRINGS_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
ALL_ROOTS = pytest.mark.filterwarnings("ignore:.*no structure was found")
SPELLINGS = {
    "a\rb\r\nc": "a_x000D_b_x000D_\nc",
    "_x0041_": "_x005F_x0041_",
    "_x005F_x0041_": "_x005F_x005F_x005F_x0041_",
    "_x0041\r": "_x005F_x0041_x000D_",
    "ax005F_ _x41_ _X0041_": "ax005F_ _x41_ _X0041_",
}


def written(tmp_path, **columns):
    count = len(next(iter(columns.values())))
    dyntree.write(Tree.from_parents([-1] * count, columns), tmp_path / "t.xlsx")
    return tmp_path / "t.xlsx"


def cells(file, column):
    tree = dyntree.read(file)
    return tree.columns[column][tree.subtree()].tolist()


def with_shared_strings(strings, uses):
    """As Excel saves text: once, in a part of its own. The names are `uses` of the strings."""
    book = openpyxl.Workbook()
    book.active.append(["id", "parent", "name"])
    for row, use in enumerate(uses, 1):
        book.active.append([row, None, use])
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[SHEET] = re.sub(r'(r="C\d+") t="n"', r'\1 t="s"', parts[SHEET])
    items = "".join(f"<si><t>{one}</t></si>" for one in strings)
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{MAIN}">{items}</sst>'
    part = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{STRINGS_TYPE}"/></Types>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("</Types>", part)
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return io.BytesIO(file.getvalue())


@ALL_ROOTS
def test_text_is_escaped_as_the_standard_asks(tmp_path):
    names = [*SPELLINGS, "a" + "\r" * 32_766]
    file = written(tmp_path, name=names, _x0042_=range(len(names)))
    with zipfile.ZipFile(file) as archive:
        spelled = re.findall("<t(?: [^>]*)?>([^<]*)</t>", archive.read(SHEET).decode())
    assert spelled[3:-1] == ["_x005F_x0042_", *SPELLINGS.values()]
    assert (cells(file, "name"), cells(file, "_x0042_")[1]) == (names, 1)


@ALL_ROOTS
def test_shared_strings_are_decoded():
    spellings = {**SPELLINGS, "\x1bé😀": "_x001B__x00e9__xD83D__xDE00_", "_xD83D_": "_xD83D_"}
    file = with_shared_strings(spellings.values(), range(len(spellings)))
    assert cells(file, "name") == list(spellings)


def test_shared_strings_keep_to_the_expansion_limit(monkeypatch):
    monkeypatch.setattr("dyntree._formats.common.source.FREE_EXPANSION", 1 << 20)
    with pytest.raises(dyntree.FormatError, match="expands over"):
        dyntree.read(with_shared_strings(["x" * 30_000], [0] * 1000))


@ALL_ROOTS
def test_floats_are_exact_and_are_numbers(tmp_path):
    floats = [*np.random.default_rng(0).random(1000).tolist(), 5e-324, 1e22, 2.0**53 + 2, np.inf]
    file = written(tmp_path, x=floats)
    assert cells(file, "x") == floats
    assert [cell.value for cell in openpyxl.load_workbook(file).active["C"]][1:-1] == floats[:-1]


def test_columns_keep_their_positions_across_empty_ones(tmp_path):
    book = openpyxl.Workbook()
    for row in [None, 1, None, 0, None, "a"], [None, 2, None, 1]:
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    tree = dyntree.read(tmp_path / "t.xlsx", id_column=1, parent_column=3)
    assert (tree.to_parens(), list(tree.columns)) == ("(())", ["column_1", "column_5"])
