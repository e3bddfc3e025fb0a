"""NEXUS, annotations, JSON, XML, workbooks and bit strings."""

import io
import json
import math
import warnings

import openpyxl
import pytest
from places import PUBLIC_FILES

import dyntree


def read(text, **options):
    return dyntree.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def rows(tree):
    columns = tree.columns.items()
    return [{name: column[v] for name, column in columns if column.is_set(v)} for v in tree]


def test_annotations_become_columns():
    tree = read(
        "[&R](a:1[&&NHX:S=Homo sapiens:B=90],"
        'b[&range={1,{2}},note="x, y",length=3]:2[&B=7])[plain];'
    )
    assert rows(tree) == [
        {},
        {"name": "a", "length": 1, "S": "Homo sapiens", "B": 90},
        {"name": "b", "length": 2, "range": "{1,{2}}", "note": "x, y", "length_2": 3, "B": 7},
    ]


def test_dialects_of_newick():
    assert len(read(" 2 1\r\n(a,b);\nend;\n")) == 3
    assert rows(read("'ends\\';")) == [{"name": "ends\\"}]
    with pytest.warns(UserWarning, match="not standard"):
        assert rows(read("'K\\'iche\\' [x]';", format="newick")) == [{"name": "K'iche' [x]"}]


NEXUS = """#nexus [a [nested] comment; with a semicolon]
begin data; matrix it's ACGT 'a;b' AC-T; end;
BEGIN TAXA; TAXLABELS x y; END;
Begin trees; Translate 1 'Homo ''s''', 2 Pan_t [c], ;
  tree * first [&lnP=-3] = [&U] (1:1,2[&rate=0.5]:2)1;
End;
begin trees; tree second = (2,1); endblock;
"""


def test_nexus_translates_leaves():
    first, second = dyntree.read_all(io.BytesIO(NEXUS.encode()))
    assert rows(first) == [
        {"name": "1"},
        {"name": "Homo 's'", "length": 1},
        {"name": "Pan_t", "length": 2, "rate": 0.5},
    ]
    assert rows(second) == [{}, {"name": "y"}, {"name": "x"}]


def test_json_under_a_wrapper_with_mixed_values():
    leaves = [{"name": 7, "n": 1.5, "at": {"x": True}, "tags": [1], "children": None}, "plain"]
    tree = read(
        json.dumps(
            {
                "meta": {"list": [{"a": 1}]},
                "data": {"tree": {"n": 1, "code": "007", "children": leaves}},
            }
        )
    )
    tree.drop_column("json_notes")
    assert rows(tree) == [
        {"n": 1, "code": "007"},
        {"n": 1.5, "name": "7", "tags": "[1]", "at.x": True},
        {"name": "plain"},
    ]
    assert read('{"kids": [{}, {"kids": [{}]}]}', children_key="kids").to_parens() == "(()(()))"
    assert len(read('{"a": {"children": []}, "b": {"children": [{}]}}', root_key="b")) == 2


def test_a_workbook_with_a_title_codes_and_a_fault(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Units"],
        [],
        [None, "ID", "Parent", "Size"],
        [None, 1, None, 2.5],
        [],
        [None, 20, 1.0, 3],
    ):
        book.active.append(row)
    for cell in "B4", "B6", "C6":
        book.active[cell].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert rows(dyntree.read(tmp_path / "t.xlsx")) == [
        {"ID": "001", "Size": 2.5},
        {"ID": "020", "Size": 3},
    ]
    book.active["D6"] = "=1+1"
    book.save(tmp_path / "t.xlsx")
    with pytest.warns(UserWarning, match="no saved value are unset, as in row 6"):
        dyntree.read(tmp_path / "t.xlsx")
    book.active["C6"], book.active["D6"] = 9, 3
    book.create_sheet("notes")
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(dyntree.FormatError, match="row 6: the parent '009'"):
        dyntree.read(tmp_path / "t.xlsx", sheet="Sheet")


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(11))


@pytest.mark.parametrize(
    ("text", "format", "message"),
    [
        (NEXUS.replace("1:1,", "1:1,,)"), None, "line 5: column"),
        ("#NEXUS\nbegin trees;\ntranslate 1 a b;", None, "line 3: TRANSLATE expects"),
        ("#NEXUS\nbegin data; end;", None, "holds no tree"),
        ('{"children": [\n{]}', None, "line 2: column 2: it is not valid JSON"),
        ('{"name": "a", "kids": [{"name": "b"}]}', None, "children_key='kids'"),
        ('{"a": {"children": []}, "b": [{"children": []}]}', None, "root_key='a'"),
        ('{"name": "a", "left": {"name": "b"}}', None, "its objects nest"),
        ('{"children": [{"children": 5}]}', None, "node 1 in document order"),
        ('{"children": [' * 5000, None, "not valid JSON"),
        ("<a>\n<b></a>", None, "line 2: column 6: mismatched tag"),
        (
            f'<!DOCTYPE a [<!ENTITY e0 "ha">{LAUGHS}]><a>&e11;</a>',
            None,
            "amplification|entities need",
        ),
        ("10100", None, "set format="),
        ("10001", "louds", "position 4: no node is left"),
        ("1010", "louds", "2 nodes take 5 bits"),
        ("1010", "dfuds", "position 2: the tree has ended"),
        ("(()", None, "position 0"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_are_placed(text, format, message):
    with pytest.raises(dyntree.FormatError, match=message):
        list(dyntree.read_all(io.BytesIO(text.encode()), format))


def public_trees():
    if not (listing := PUBLIC_FILES / "expected.json").exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"{listing} is absent"))]
    entries = json.loads(listing.read_text(encoding="utf-8"))
    return [
        pytest.param(one, id=one["file"])
        for one in entries
        if one["kind"] not in ("mesh", "map") and not one.get("disputed")
    ]


@pytest.mark.parametrize("entry", public_trees())
def test_public_files_give_their_known_answers(entry):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        format = "xml" if entry["kind"] == "xml" else None  # the answers count elements
        path, options = PUBLIC_FILES / entry["file"], entry.get("options", {})
        if "gtdb_sample" in entry["file"]:  # the answers leave out the genomes of each lineage
            options = options | {"repeats": "first"}
        tree, *others = dyntree.read_all(path, **{"format": format} | options)
    found = {
        "trees": 1 + len(others),
        "nodes": len(tree),
        "leaves": len(tree.leaves()),
        "roots": len(tree.roots),
        "height": tree.height(tree.roots).max(),
    }
    assert {key: entry.get(key, value) for key, value in found.items()} == found
    if entry.get("total_length"):
        below_root = tree.aggregate(tree.children(tree.root), "length").sum()
        assert math.isclose(below_root, entry["total_length"])
