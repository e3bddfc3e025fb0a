"""Every format, written and read again."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tree_model import SHAPES, parents_of_shape

import dyntree
from dyntree import Tree

AWKWARD = [
    "it's",
    "a:b;c",
    '"q", (x) [y]',
    "=1+1",
    "'=x",
    "-5",
    "NA",
    "007",
    "#1",
    "<&>",
    "é\\猫",
    "end",
    "a_b c",
]
LENGTHS = [0.1, 1e-320, 1e22, 3.0, -0.0, 2 / 3]


def values(tree, column):
    return [tree.columns[column][v] for v in tree]


def star(names, **columns):
    return Tree.from_parents([-1] + [0] * (len(names) - 1), {"name": names, **columns})


def again(tree, format, **options):
    dyntree.write(tree, buffer := io.BytesIO(), format, **options)
    return dyntree.read(io.BytesIO(buffer.getvalue()), format)


@pytest.fixture
def awkward():
    count = len(AWKWARD) + 1
    lengths = [None, *(LENGTHS * 3)[1:count]]
    return Tree.from_parents(
        parents_of_shape("bushy", count), {"name": [None, *AWKWARD], "length": lengths}
    )


@pytest.mark.parametrize(
    "name",
    [
        "t.nwk",
        "t.nex",
        "t.csv",
        "t.tsv",
        "t.parquet",
        "t.xlsx",
        "t.json",
        "t.snapshot",
        "t.nwk.gz",
        "t.csv.bz2",
        "t.json.xz",
        "t.tsv.zst",
    ],
)
def test_labels_and_lengths_survive_and_the_content_tells_the_format(awkward, tmp_path, name):
    dyntree.write(awkward.snapshot(), tmp_path / name)
    tree = dyntree.read((tmp_path / name).rename(tmp_path / "unnamed"))
    assert tree.to_parens() == awkward.to_parens()
    assert values(tree, "name") == values(awkward, "name")
    assert values(tree, "length") == values(awkward, "length")


@given(
    st.lists(st.text(), min_size=1, max_size=6), st.floats(allow_nan=False, allow_infinity=False)
)
@pytest.mark.parametrize("format", ["newick", "nexus", "json"])
def test_any_label_and_length_survive(format, names, length):
    same = again(star(names, length=[length] * len(names)), format)
    assert (values(same, "name"), repr(same.columns["length"][0])) == (names, repr(length))


@pytest.mark.parametrize("name", ["6", "1.1", "12/25", "+50"])
@pytest.mark.parametrize("format", ["newick", "nexus"])
def test_inner_names_that_look_like_supports_survive(format, name):
    names = [name, "a", "b"]
    assert values(again(star(names).snapshot(), format), "name") == names


def test_inner_names_survive_beside_supports_and_in_each_tree_of_a_file(tmp_path):
    tree = dyntree.read(io.BytesIO(b"(((a,b)95.0,c)80.0,d);"))
    tree.columns["name"][0] = "7"
    assert again(tree, "newick").columns["name"][0] == "7"
    forest = dyntree.Tree.from_parents([-1, 0, -1, 2], {"name": ["text", "a", "1.5", "b"]})
    dyntree.write(forest, tmp_path / "t.nwk")
    names = [values(one, "name") for one in dyntree.read_all(tmp_path / "t.nwk")]
    assert names == [["text", "a"], ["1.5", "b"]]


def test_inner_names_that_cannot_be_supports_need_no_comment():
    dyntree.write(star(["1", "a", "b"]), buffer := io.BytesIO(), "newick")
    assert buffer.getvalue() == b"(a,b)1;\n"


@pytest.mark.parametrize(
    "names",
    [["\0"], ["\0", "\0"], ["a\0" * 3000], ["PAR1"], ["BZh91AY&SY"], [" a", "b "], ["\t", "\n"]],
    ids=["zero", "zeros", "utf-16", "parquet", "bzip2", "padded", "blank"],
)
@pytest.mark.parametrize("name", ["t.nwk", "t.nex", "t.csv", "t.tsv.gz", "t.json"])
def test_labels_that_look_like_something_else_survive(tmp_path, name, names):
    dyntree.write(star(names), tmp_path / name)
    assert values(dyntree.read(tmp_path / name), "name") == names


@pytest.mark.parametrize("format", ["newick", "table"])
def test_mustard_is_no_tar_file(format):
    for width in range(220, 260):
        names = ["x" * width + "mustard"]
        dyntree.write(star(names), buffer := io.BytesIO(), format)
        assert buffer.getvalue().isascii()
        assert values(dyntree.read(io.BytesIO(buffer.getvalue())), "name") == names


@given(st.lists(st.text(st.characters(categories=["Z", "Cc", "P"]), min_size=1), min_size=1))
def test_spaces_and_punctuation_survive_in_a_table(names):
    assert values(again(star(names), "table"), "name") == names


@pytest.mark.parametrize("character", "\0\ufffe\uffff")
def test_a_workbook_refuses_what_would_make_it_unreadable(tmp_path, character):
    with pytest.raises(ValueError, match="control character"):
        dyntree.write(star([character]), tmp_path / "t.xlsx")
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "format", ["table", "json", "parens", "louds", "dfuds", "xml", "newick", "nexus"]
)
def test_any_shape_at_any_depth(format, shape):
    tree = Tree.from_parents(parents_of_shape(shape, 20_000))
    if shape != "forest" or format in ("table", "json", "parens", "louds"):
        assert again(tree, format).to_parens() == tree.to_parens()
    elif format == "xml":
        assert again(tree, format).to_parens() == f"({tree.to_parens()})"
    else:
        with pytest.raises(ValueError, match=r"forest|several trees"):
            again(tree, format)


@pytest.mark.parametrize("format", ["table", "json", "parens", "louds", "dfuds"])
def test_the_empty_tree_and_one_node(format):
    for parens in "", "()":
        assert again(Tree.from_parens(parens), format).to_parens() == parens


def text_of(tree, format, **options):
    dyntree.write(tree, buffer := io.BytesIO(), format, **options)
    return buffer.getvalue().decode()


def test_what_is_written():
    tree = Tree.from_parens("((()())())")
    assert text_of(tree, "louds") == "10110110000\n"
    assert text_of(tree, "dfuds") == "1110110000\n"
    tree.add_column("name", str)[[2, 3, 4]] = ["a", "b c", "d"]
    tree.add_column("support", float)[1] = 95
    tree.add_column("length", float)[[1, 4]] = [0.5, 2]
    assert text_of(tree, "newick") == "((a,'b c')95.0:0.5,d:2.0);\n"
    assert text_of(tree, "newick", annotations=True) == "((a,'b c')[&support=95.0]:0.5,d:2.0);\n"
    assert text_of(tree, "table").splitlines()[:3] == [
        "id,parent_id,name,support,length",
        "0,,,,",
        "1,0,,95.0,0.5",
    ]
    assert '<node support="95.0" length="0.5">\n<node name="a"></node>' in text_of(tree, "xml")


def test_the_parent_column_is_written_afresh():
    tree = dyntree.read(io.BytesIO(b"code,parent,n\na,,1\nb,a,2\nc,a,3\n"))
    tree.move(2, 1)
    assert text_of(tree, "table") == "code,parent_code,n\na,,1\nb,a,2\nc,b,3\n"
    tree.insert_left_child(2)  # it has no code, so codes no longer identify
    lines = text_of(tree, "table").splitlines()
    assert lines[::4] == ["dyntree_id,parent_dyntree_id,code,n", "3,2,,"]


def test_a_spreadsheet_sees_no_formula(awkward, tmp_path):
    assert ",'=1+1," in text_of(awkward, "table")
    assert ",=1+1," in text_of(awkward, "table", escape_formulas=False)
    awkward.add_column("@key", int)
    assert "@key" in again(awkward, "table").columns
    dyntree.write(awkward, tmp_path / "t.xlsx")
    cells = [row[2] for row in openpyxl.load_workbook(tmp_path / "t.xlsx").active if row[2].value]
    assert {cell.data_type for cell in cells} == {"s"}


def test_a_failed_write_leaves_the_old_file(awkward, tmp_path):
    (tmp_path / "t.xml").write_text("old")
    awkward.columns["name"][1] = "\x01"
    with pytest.raises(ValueError, match="control character"):
        dyntree.write(awkward, tmp_path / "t.xml")
    with pytest.raises(ValueError, match="set format="):
        dyntree.write(awkward, tmp_path / "t.what")
    assert (os.listdir(tmp_path), (tmp_path / "t.xml").read_text()) == (["t.xml"], "old")


@pytest.mark.parametrize(
    "name",
    [
        "t.nwk.gz",
        "t.csv.bz2",
        "t.json.xz",
        "t.tsv.zst",
        "t.parquet",
        "t.xlsx",
        "t.json",
        "t.xml",
        "t.nex",
        "t.nwk",
        "t.tar.gz",
    ],
)
@pytest.mark.filterwarnings("ignore:.*(plain Newick leaves out|the tree has no tax_id)")
def test_a_truncated_file_is_refused(apes, tmp_path, name):
    dyntree.write(apes, tmp_path / name)
    whole = (tmp_path / name).read_bytes()
    for size in len(whole) // 2, len(whole) - 6:
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(dyntree.FormatError, match=name):
            dyntree.read(tmp_path / name)


def test_a_zip_of_one_file_and_a_bomb(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "t.zip", "w") as archive:
        archive.writestr("folder/tree.nwk", "(a,b);")
    assert len(dyntree.read(tmp_path / "t.zip")) == 3
    monkeypatch.setattr("dyntree._formats.common.source.FREE_EXPANSION", 1 << 20)
    with pytest.raises(dyntree.FormatError, match="expands over"):
        dyntree.read(io.BytesIO(gzip.compress(b" " * (1 << 25))))


@pytest.mark.parametrize("library", ["arrow", "pandas", "networkx", "skbio"])
def test_other_libraries_there_and_back(apes, library):
    apes.move(7, 2, 0)
    tree = getattr(Tree, f"from_{library}")(getattr(apes, f"to_{library}")())
    assert tree.to_parens() == apes.to_parens()
    for column in ["name", "length", "rank"][: 2 if library == "skbio" else 3]:
        assert values(tree, column) == values(apes, column)
    deep = Tree.from_parents(np.arange(5000) - 1)
    assert getattr(Tree, f"from_{library}")(getattr(deep, f"to_{library}")()).height(0) == 4999


def test_what_other_libraries_see(apes):
    root = apes.to_skbio()
    assert root.find("sapiens").distance(root.find("Pongo")) == apes.distance(3, 7, "length") == 71
    assert list(apes.to_networkx().successors(1)) == [2, 5]
    assert apes.to_pandas()["parent_id"].tolist()[1:4] == [0, 1, 2]


def test_frames_and_graphs_as_people_make_them():
    import networkx
    import pandas

    frame = pandas.DataFrame(
        {"parent": [None, 7, 7], "zip": ["01", "2", "3"], "odd": [1, "x", None]}
    )
    tree = Tree.from_pandas(frame.set_index(pandas.Index([7, 8, 9], name="id")))
    assert (tree.to_parens(), values(tree, "zip"), values(tree, "odd")) == (
        "(()())",
        ["01", "2", "3"],
        ["1", "x", None],
    )
    graph = networkx.Graph([("a", "b", {"length": 2.5}), ("b", "c")])
    tree = Tree.from_networkx(graph, root="b")
    assert (values(tree, "node"), values(tree, "length")) == (["b", "a", "c"], [None, 2.5, None])
    with pytest.raises(dyntree.FormatError, match="two parents"):
        Tree.from_networkx(networkx.DiGraph([(1, 3), (2, 3)]))


def test_a_missing_extra_gives_the_command(apes, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[networkx\]'"):
        apes.to_networkx()


def test_importing_loads_no_heavy_library():
    code = "import dyntree._cli, sys; print({'pyarrow', 'matplotlib', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_complex_numbers_are_exported_as_text():
    tree = star(["a", "b"])
    tree.add_column("z", complex)[0] = 1 + 2j
    assert tree.to_arrow()["z"].to_pylist() == ["(1+2j)", None]
