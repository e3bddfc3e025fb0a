"""The folders of the core use only those below them, and a change recompiles only what it must."""

import shutil

import compiling
import pytest
from compiling import CORE, includes_of

LAYERS = [
    ["base"],
    ["codes", "kernels"],
    ["sequence"],
    ["columns", "formats", "planar", "tree"],
    ["rows", "succinct", "summaries"],
    ["python"],
]
HEIGHTS = {folder: height for height, layer in enumerate(LAYERS) for folder in layer}
FILES = sorted(CORE.glob("*/*.[ch]"))


def test_each_folder_includes_only_its_own_headers_and_those_below():
    assert {file.parent.name for file in FILES} == HEIGHTS.keys()
    upward = [
        (file, header)
        for file in FILES
        for header in includes_of(file)
        if header.parent != file.parent and HEIGHTS[header.parent.name] >= HEIGHTS[file.parent.name]
    ]
    assert upward == []


def test_each_file_opens_by_saying_what_it_is():
    assert [file for file in FILES if not file.read_text("utf-8").startswith("/* ")] == []


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        ("sequence/avl.c", {"sequence-avl.o"}),
        ("tree/queries.each.c", {"tree-queries.each.o", "tree-queries.each-vector.o"}),
        ("planar/tour_splices.h", {"planar-edits.o", "planar-tour_splices.o"}),
    ],
)
def test_a_change_recompiles_only_what_includes_it(changed, expected, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "CORE", shutil.copytree(CORE, tmp_path / "csrc"))
    compiler = ["sh", "-c", 'for last; do :; done; [ $# = 1 ] || echo > "$last"', "cc"]
    objects = tmp_path / "objects"
    compiling.compile_core(compiler, objects)
    for made in objects.glob("*.o"):
        made.write_text("old")
    with (tmp_path / "csrc" / changed).open("a") as file:
        file.write("\n")
    compiling.compile_core(compiler, objects)
    assert {made.name for made in objects.glob("*.o") if made.read_text() != "old"} == expected
