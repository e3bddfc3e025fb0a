"""Hierarchies in the layouts that people keep them in."""

import csv
import gzip
import io
import json
import re
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
from places import FIXTURES, PUBLIC_FILES
from sketches import shown

import dyntree
from dyntree import FormatError, Tree

CASES = FIXTURES / "hierarchies"


def read(text, *format, **options):
    return dyntree.read(io.BytesIO(text.encode()), *format, **options)


def value(tree, name, column):
    return tree.columns[column][tree.lookup(name)]


@pytest.mark.parametrize(
    ("file", "options", "expected"),
    [
        ("django_fixture.json", {}, "Top(One(Leaf))"),
        ("treelib_dump.json", {}, "Top(One(Leaf a Leaf b) Two)"),
        ("dict_of_lists.json", {}, "Europe(France Spain) Asia(Japan)"),
        ("path_records.json", {}, "A(B C)"),
        ("records_mgr.json", {"parent_column": "mgr"}, "Top(One)"),
        ("records.jsonl", {}, "Top(One)"),
        ("short_row.tsv", {}, "life(Aus(Aus bus))"),
        ("treebeard_dump.json", {}, "Top(One)"),
        ("hr.csv", {}, "Aa(Bb(Cc))"),
        ("ascii_tree.txt", {}, "top(one(leaf a leaf b) two(leaf c))"),
        ("outline_with_slash.md", {}, "Shop(Audio/Video(Speakers Screens) Garden)"),
        ("outline_spaces.txt", {}, "top(one(leaf a leaf b) two)"),
        ("level_columns.csv", {}, "Animalia(Aidae(Aus bus Aus cus)) Plantae(Daceae(Dus eus))"),
        ("bom_levels.csv", {}, "Bike(Wheel(Spoke) Frame)"),
        ("kraken_report.txt", {}, "root(Aus(Aus bus))"),
        ("nested_set.csv", {}, "Top(One(Leaf))"),
        ("prefix_codes.csv", {}, "Farming(Crops(Grain)) Mining"),
        ("samename.txt", {"path_separator": ";"}, "Bac(P1(X1(X1(X1(X1 sp1) X2(X2 sp2)))))"),
        ("dwc_synonym.tsv", {}, "Animalia(Aus(Aus bus))"),
    ],
)
def test_cases(file, options, expected):
    assert shown(dyntree.read(CASES / file, **options)) == expected


@pytest.mark.parametrize(
    ("file", "options", "name", "column", "expected"),
    [
        ("level_columns.csv", {}, "Aidae", "rank", "family"),
        ("level_columns.csv", {}, "Aus cus", "count", 4),
        ("kraken_report.txt", {}, "Aus", "rank", "genus"),
        ("kraken_report.txt", {}, "Aus", "tax_id", 5),
        ("gtdb_genomes.tsv", {"repeats": "leaves"}, "G2", "column_0", "G2"),
        ("gtdb_genomes.tsv", {"repeats": "leaves"}, "g__X2", "rank", "genus"),
        ("gtdb_genomes.tsv", {"repeats": "leaves"}, "X2 sp2", "rank", "species"),
        ("repeated_paths.csv", {"repeats": "sum"}, "Travel", "amount", 35),
        ("repeated_paths.csv", {"repeats": "sum"}, "Costs", "amount", None),
        ("dwc_synonym.tsv", {}, "Xus bus", "name", "Aus bus"),
        ("dwc_synonym.tsv", {}, "Aus", "rank", "genus"),
        ("currency.csv", {}, "Zoë", "cost", 10.5),
        ("hr.csv", {}, "Bb", "Employee Name", "Bb"),
    ],
)
def test_values_of_cases(file, options, name, column, expected):
    assert value(dyntree.read(CASES / file, **options), name, column) == expected


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("records_mgr.json", "parent_column='mgr'"),
        ("samename.txt", "path_separator=';'"),
        ("repeated_paths.csv", "line 3: it has the same path as line 2.* repeats='sum'"),
        ("thousands_points.xlsx", "'headcount' stays text: its '.' may mark thousands"),
        ("bom_shared_part.csv", "'Spoke' .* two parents, 'Front wheel' and 'Rear wheel'.* DAG"),
        ("closure.csv", "closure table"),
        ("counts.tsv", r"the first rows are \['14', '10'\]"),
    ],
)
def test_messages_of_cases(file, message):
    with pytest.raises((FormatError, UserWarning), match=message):
        dyntree.read(CASES / file)


def public_hierarchies():
    if not (listing := PUBLIC_FILES / "hierarchies" / "expected.json").exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"{listing} is absent"))]
    return [pytest.param(one, id=one["file"]) for one in json.loads(listing.read_bytes())]


@pytest.mark.parametrize("entry", public_hierarchies())
def test_public_hierarchies(entry):
    tree = dyntree.read(PUBLIC_FILES / entry["file"], **entry["options"])
    found = len(tree), len(tree.roots), len(tree.leaves()), tree.height(tree.roots).max()
    assert found == tuple(entry[key] for key in ("nodes", "roots", "leaves", "height"))


def random_forest(seed, count=40):
    rng = np.random.default_rng(seed)
    parents = (rng.random(count) * np.arange(count) - 0.3).astype(int) - (np.arange(count) < 2)
    tree = Tree.from_parents(parents).copy(renumber=True)
    tree.add_column("name", str)[tree.subtree()] = [f"n{at}" for at in range(count)]
    return tree


def rows_in(layout, tree):
    """The rows and the options, with headers that say nothing."""
    names, nodes = tree.columns["name"], tree.subtree().tolist()
    lines = {v: [*tree.ancestors(v)[::-1].tolist(), v] for v in nodes}
    height = max(map(len, lines.values()))
    if layout == "levels":
        rows = [[*names[lines[v]], *[None] * height][:height] for v in nodes]
        headers = [f"h{at}" for at in range(height)]
        return headers, rows, {"level_columns": headers}
    lefts = {v: 2 * v - tree.depth(v) + 1 for v in nodes}
    cells, options = {
        "links": (
            lambda v: [v + 1, None if tree.parent(v) is None else tree.parent(v) + 1],
            {"id_column": "a", "parent_column": "b"},
        ),
        "children": (
            lambda v: [f"k{v}", "; ".join(f"k{u}" for u in tree.children(v)) or None],
            {"id_column": "a", "children_column": "b"},
        ),
        "paths": (lambda v: [" > ".join(names[lines[v]])], {"path_column": "a"}),
        "depths": (lambda v: [tree.depth(v) + 1], {"depth_column": "a"}),
        "indents": (lambda v: ["   " * tree.depth(v) + names[v]], {"indent_column": "a"}),
        "codes": (
            lambda v: [".".join(str(tree.child_rank(u) + 1) for u in lines[v])],
            {"code_column": "a"},
        ),
        "sets": (
            lambda v: [lefts[v], lefts[v] + 2 * tree.subtree_size(v) - 1],
            {"left_column": "a", "right_column": "b"},
        ),
    }[layout]
    return [*"ab"[: len(cells(0))], "name"], [[*cells(v), names[v]] for v in nodes], options


def saved(kind, headers, rows, path):
    records = [dict(zip(headers, row, strict=True)) for row in rows]
    if kind == "csv":
        with open(path, "w", newline="") as file:
            csv.writer(file).writerows([headers, *rows])
    elif kind == "xlsx":
        book = openpyxl.Workbook()
        for row in headers, *rows:
            book.active.append(row)
        book.save(path)
    elif kind == "parquet":
        pd.DataFrame(records).to_parquet(path)
    elif kind == "sqlite":
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute(f"CREATE TABLE t({', '.join(headers)})")
            connection.executemany(f"INSERT INTO t VALUES ({', '.join('?' * len(headers))})", rows)
    else:
        path.write_text(
            json.dumps({"data": records}) if kind == "json" else "\n".join(map(json.dumps, records))
        )
    return path


LAYOUTS = ["links", "children", "paths", "levels", "depths", "indents", "codes", "sets"]


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "sqlite", "json", "jsonl", "frame"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_in_each_kind_of_table(tmp_path, layout, kind):
    tree = random_forest(len(layout) + len(kind))
    headers, rows, options = rows_in(layout, tree)
    if kind == "frame":
        again = Tree.from_pandas(pd.DataFrame(rows, columns=headers), **options)
    else:
        again = dyntree.read(saved(kind, headers, rows, tmp_path / f"t.{kind}"), **options)
    assert shown(again) == shown(tree)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", LAYOUTS)
def test_all_advice_gives_the_right_tree(tmp_path, layout, seed):
    """Columns of counts, flags, dates and row numbers are there to mislead."""
    tree, rng = random_forest(seed), np.random.default_rng(seed)
    headers, rows, _ = rows_in(layout, tree)
    rows = [
        [at, *row, int(rng.integers(1, 4)), int(rng.integers(2)), f"2020/01/{at % 9 + 1}"]
        for at, row in enumerate(rows)
    ]
    path = saved("csv", ["row", *headers, "qty", "flag", "day"], rows, tmp_path / "t.csv")
    with pytest.raises(FormatError, match="what works on this file is") as raised:
        dyntree.read(path)
    for options in raised.value.suggestions:
        assert dyntree.read(path, **options).to_parens() == tree.to_parens(), options


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        ("11 111 12 1111", "11(111(1111)) 12"),
        ("1 1.1 1.10 1.1.1 10 10.1", "1(1.1(1.1.1) 1.10) 10(10.1)"),
        ("A A01 A01.2 B01", "A(A01(A01.2)) B01"),
        ("01 0101 0101.21 02", "01(0101(0101.21)) 02"),
        ("01 01.1 01.11 01.12 02 02.1 02.10", "01(01.1(01.11 01.12)) 02(02.1(02.10))"),
        ("10 10.1 10.5 10.6 10.7 10.8 10.9 10.10", "10(10.1 10.5 10.6 10.7 10.8 10.9 10.10)"),
        ("n n1 n5 n6 n7 n8 n9 n10 n11", "n(n1 n5 n6 n7 n8 n9 n10 n11)"),
        ("21 211 31-33 311 3111 321 42", "21(211) 31-33(311(3111) 321) 42"),
        (
            "A00-B99 A00-A09 A00 A00.1 A15-A19 A16 B01",
            "A00-B99(A00-A09(A00(A00.1)) A15-A19(A16) B01)",
        ),
        ("11 11-12 11-13 12", "11(11-12 11-13) 12"),
        ("1000 1100 1110 1200 2000 2010", "1000(1100(1110) 1200) 2000(2010)"),
        ("030 031 300 310 311 090 091", "030(031) 300 310(311) 090(091)"),
        ("110000 110100 110101 110110 110111", "110000(110100(110101 110110 110111))"),
        ("11-0000 11-1000 11-1010 11-1011 13-0000", "11-0000(11-1000(11-1010(11-1011))) 13-0000"),
        (
            "10000000 10100000 10101500 10101510 10101511 10110000 10111300",
            "10000000(10100000(10101500(10101510 10101511)) 10110000(10111300))",
        ),
        ("1.0 1.1 1.1.1 1.2 2.0 2.1", "1.0(1.1(1.1.1) 1.2) 2.0(2.1)"),
        ("1.0.00 1.1.00 1.1.10 1.1.11", "1.0.00(1.1.00(1.1.10 1.1.11))"),
        ("A 01 01.1 02 B 05", "A(01(01.1) 02) B(05)"),
        ("I I.1 II II.1 III", "I(I.1) II(II.1) III"),
        ("AC AC-1 AC-2 AC-10 AC-20", "AC(AC-1 AC-2 AC-10 AC-20)"),
        ("10 10.1 10.2 10.10", "10(10.1 10.2 10.10)"),
        ("org.a org.ab org.a.b org", "org(org.a(org.a.b) org.ab)"),
    ],
)
def test_codes(codes, expected):
    assert shown(read("k\n" + codes.replace(" ", "\n"), code_column="k"), "k") == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("l,n\n0,a\n2,b\n", {"depth_column": "l"}, "line 3: level 2 follows 0"),
        ("l,n\n1,a\n0,b\n", {"depth_column": "l"}, "line 3: level 0 follows 1"),
        ("l,n\n0,a\nx,b\n", {"depth_column": "l"}, "line 3: its 'l' is no whole number"),
        ("level,n\n0,a\n1,b\n1,c\n2,d\n2,e\n", {}, "unclear how the rows link"),
        (
            "code,n\n" + "".join(f"{at},x{at}\n" for at in range(1, 200)),
            {},
            "unclear how the rows link",
        ),
        ("level,n\n0,a\n1,b\n3,c\n", {}, r"'level' does not hold depths \(line 4: level 3"),
        ("order,class,n\no1,gold,1\no2,gold,2\n", {}, "unclear how the rows link"),
        ("a,b\n1,4\n2,5\n", {"left_column": "a", "right_column": "b"}, "line 3: its range crosses"),
        ("a,b\n1,4\n2,4\n", {"left_column": "a", "right_column": "b"}, "line 3: its range crosses"),
        ("a,b\n4,1\n", {"left_column": "a", "right_column": "b"}, "line 2: its left number"),
        ("a,b,n\nx,y,1\n,,2\n", {"level_columns": ["a", "b"]}, "line 3: the row has no level"),
        ("a,b\nx,y\n,z\n", {"level_columns": ["a", "b"]}, "line 3: its 'a' is blank"),
        ("id,parent\n1,\n2,\n", {}, "each of its 2 nodes is a root"),
        (
            "id,parent,n\n1,,a\n2,1,b\nAsk the office\n",
            {},
            "line 4: 'Ask the office' looks like a note",
        ),
        (f"path,n\na/b,{2**62}\na/b,{2**62}\n", {"repeats": "sum"}, "does not fit in int64"),
        ("a\n    b\n    c\n d\n", {}, "line 4: it is indented a little more"),
        ("format-version: 1.2\n\n[Term]\nid: GO:1\n", {}, "OBO"),
        ("name: top\nchildren:\n  - name: a\n  - name: b\n", {}, "YAML"),
        (
            '{"name": "a", "children": [{"name": "b", "_children": [{"name": "c"}]}]}',
            {},
            "'_children' that look like nodes",
        ),
        (
            '{"links": [{"a": 1}], "tree": {"name": "a", "children": []}}',
            {},
            "under 'tree', 'links'",
        ),
        (
            '[{"model": "a.b", "pk": 1, "fields": {"parent": null}}, '
            '{"model": "a.c", "pk": 1, "fields": {}}]',
            {},
            "of a.c, are left out",
        ),
    ],
)
def test_no_silent_nonsense(text, options, message):
    with pytest.raises((FormatError, UserWarning), match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"level_columns": "a"}, TypeError),
        ({"level_columns": []}, TypeError),
        ({"left_column": "id"}, ValueError),
        ({"repeats": "last"}, ValueError),
        ({"repeats": "sum"}, ValueError),
        ({"depth_column": 0, "code_column": 0}, ValueError),
        ({"table_name": "t"}, FormatError),
    ],
)
def test_options_that_make_no_sense(options, error):
    with pytest.raises(error, match=next(iter(options))):
        read("id,parent\n1,\n", **options)


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [
        (["$1,200.50", "-$3", "($5.00)"], [1200.5, -3, -5], None),
        (["12,50 €", "1.000,00 €", ""], [12.5, 1000, None], None),
        (["£3", "£4", "5"], [3, 4, 5], None),
        (["1\xa0234", "12\u202f345", "7"], [1234, 12345, 7], None),
        (["\u22121.5", "2", "3"], [-1.5, 2, 3], None),
        (["1.5", "#DIV/0!", "2"], [1.5, None, 2], "errors such as #DIV/0!"),
        (["$1", "€2", "$3"], None, "mixes the currencies"),
        (["12%", "3.5%", "1%"], None, "12% may stand for"),
        (["1", "2", "3", "tbd"], None, "'tbd' is no number"),
        (["1,234,567", "2", "3"], None, "may be thousands"),
    ],
)
def test_numbers_as_spreadsheets_show_them(cells, expected, warning):
    rows = "".join(f"{at}\t{at // 2}\t{cell}\n" for at, cell in enumerate(cells, 1))
    with pytest.warns(UserWarning, match=warning) if warning else warnings.catch_warnings():
        tree = read(f"id\tparent\tn\n{rows}")
    assert [tree.columns["n"][tree.lookup(at + 1, "id")] for at in range(len(cells))] == (
        expected or cells
    )


def test_short_rows_and_spaces_before_quotes():
    tree = read('id, parent, name, note\n1,, "a, b"\n2, 1, "c", 5" disk\n3, 1\n')
    assert [tree.columns["name"][v] for v in tree] == ["a, b", "c", None]
    assert tree.columns["note"][1] == '5" disk'


def test_a_sheet_of_notes_before_the_data(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["These are our departments."])
    for row in ["id", "parent", "name"], [1, None, "a"], [2, 1, "b"]:
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.save(path := tmp_path / "t.xlsx")
    assert shown(dyntree.read(path)) == "a(b)"


def test_sqlite_is_only_read_and_its_table_is_chosen_if_there_is_no_doubt(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "a?b.db")) as connection:
        connection.executescript("""CREATE TABLE users(id, name);
            CREATE TABLE "my ""tree"(id, parent, name, raw);
            INSERT INTO "my ""tree" VALUES (1, NULL, 'a', x'00ff'), (2, 1, 'b', NULL);""")
        before = path.read_bytes()
        for source in path, io.BytesIO(gzip.compress(before)):
            assert value(dyntree.read(source), "a", "raw") == b"\0\xff"
        assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])
        connection.executescript("CREATE TABLE other(id, parent)")
    with pytest.raises(FormatError, match=r"set table_name=.*'other'"):
        dyntree.read(path)
    assert shown(dyntree.read(path, table_name='my "tree')) == "a(b)"
    with pytest.raises(FormatError, match="SQLite cannot read it"):
        dyntree.read(io.BytesIO(before[:200]))


@pytest.mark.parametrize(
    "text",
    [
        "a\n\tb\n\t\tc\n\td\n",
        "# a\n\n## b\n\n- c\n\n## d\n",
        "* a\n    + b\n        - c\n    + d\n",
        "a\n├── b\n│\xa0\xa0 └── c\n└── d\n\n2 directories, 1 file\n",
        "a\n+---b\n|   \\---c\n|\n\\---d\n",
        "a\r\n |-- b\r\n |    `-- c\r\n `-- d\r\n",
        '{"a": {"b": ["c"], "d": null}}',
        '{"a": [{"b": {"c": {}}}, "d"]}',
    ],
)
def test_outlines_and_keys(text):
    assert shown(read(text)) == "a(b(c) d)"


@pytest.mark.parametrize("name", ["t.outline", "t.md"])
def test_names_that_look_like_an_outline_survive(tmp_path, name):
    names = [
        "top",
        "- a",
        "* b",
        "# c",
        "|-- d",
        "└── e",
        "1. f",
        None,
        "---",
        "2 directories",
        "é",
    ]
    tree = Tree.from_parents([-1, *range(5), *range(5)], {"name": names})
    dyntree.write(tree, tmp_path / name)
    assert shown(dyntree.read(tmp_path / name)) == shown(tree)


@pytest.mark.parametrize("name", ["t.csv", "t.json", "t.parquet"])
def test_written_paths_follow_the_edits(tmp_path, name):
    tree = dyntree.read(CASES / "stale_path.csv")
    tree.move(tree.lookup("B"), tree.lookup("D"))
    dyntree.write(tree, tmp_path / name)
    again = dyntree.read(tmp_path / name)
    assert [again.columns["path"][v] for v in again] == [
        None,
        "A > D",
        "A > D > B",
        "A > D > B > C",
    ]


def test_paths_that_are_still_true_are_written_as_they_were():
    paths = ["/a/b/", "/a//b/c", "/a/d"]
    tree = read("path,name\n" + "".join(f"{path},N{at}\n" for at, path in enumerate(paths)))
    assert tree.to_arrow()["path"].to_pylist() == [None, *paths]
    tree.move(tree.lookup("N1"), tree.lookup("N2"))
    assert tree.to_arrow()["path"].to_pylist() == [None, "/a/b/", "/a/d", "/a/d/c"]


def test_aliases_that_a_file_cannot_hold_are_a_warning(tmp_path):
    tree = dyntree.read(CASES / "release_1")
    dyntree.write(tree, tmp_path / "t.tar")
    with pytest.warns(UserWarning, match="aliases of 'tax_id' and 'name' are left out"):
        dyntree.write(tree, tmp_path / "t.csv")


@pytest.mark.parametrize(
    "file", ["level_columns.csv", "bom_levels.csv", "nested_set.csv", "kraken_report.txt"]
)
@pytest.mark.parametrize("is_padded", [False, True])
def test_a_title_above_any_layout(file, is_padded):
    text = (CASES / file).read_text()
    padding = re.sub(r"[^,\t]", "", text.splitlines()[0]) * is_padded
    assert shown(read(f"Annual report{padding}\n{padding}\n{text}")) == shown(read(text))


def test_a_new_column_with_the_name_of_the_paths_is_written_as_it_is():
    tree = read("path,n\nA,1\nA > B,2\n")
    tree.drop_column("path")
    tree.add_column("path", str)[[0, 1]] = ["a.png", "b.png"]
    assert tree.to_arrow()["path"].to_pylist() == ["a.png", "b.png"]


def test_paths_that_are_the_key_are_mended_for_the_parents_too():
    tree = read("path,n\nA,1\nA > B,2\nA > B > C,3\nA > D,4\n")
    tree.key_column = "path"
    tree.move(tree.lookup("B"), tree.lookup("D"))
    assert tree.to_arrow()["parent_path"].to_pylist() == [None, "A", "A > D", "A > D > B"]


def test_a_taxdump_says_that_it_leaves_out_a_key_of_text(tmp_path):
    with pytest.warns(UserWarning, match="a taxdump has no place for 'id'"):
        dyntree.write(read("id,parent,name\nx,,A\ny,x,B\n"), tmp_path / "dump", "taxdump")


@pytest.mark.parametrize("header", ["scope", "root_id"])
def test_nested_sets_are_split_by_another_column_only_if_their_numbers_repeat(header):
    top = f"name,lft,rgt,{header}\n"
    assert shown(read(top + "a,1,8,\nb,2,5,1\nc,3,4,2\nd,6,7,1\n")) == "a(b(c) d)"
    assert shown(read(top + "a,1,4,1\nb,2,3,1\nc,1,4,2\nd,2,3,2\n")) == "a(b) c(d)"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("1.0,,a\n2.0,,b\n1.1,1.0,c\n2.1,2.0,d\n", "a(c) b(d)"),
        ("1,,a\n1.0,,b\n1.1,1.0,c\n", "a b(c)"),
        ("1,,a\nx,1.0,b\n", "a(b)"),
    ],
)
def test_a_parent_that_looks_like_a_float_is_first_sought_as_it_is_spelt(rows, expected):
    assert shown(read("id,parent,name\n" + rows)) == expected


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.xlsx"])
@pytest.mark.parametrize("blank", ["", " "])
def test_a_blank_key_loses_no_node(tmp_path, name, blank):
    tree = read("key,parent,name\nx,,a\ny,x,b\nz,x,c\n")
    tree.columns["key"][0] = blank
    dyntree.write(tree, tmp_path / name)
    assert shown(dyntree.read(tmp_path / name)) == "a(b c)"


def test_a_synonym_keeps_its_own_cells():
    header = "taxonID,parentNameUsageID,acceptedNameUsageID,scientificName,author,kingdom\n"
    tree = read(header + "1,,,a,L.,K\n3,,2,c,Gray,K\n2,1,,b,L.,K\n4,,2,d,,K\n")
    lines = "scientificName: c | author: Gray\nscientificName: d"
    assert tree.columns["synonyms"][tree.subtree()].tolist() == [None, lines]
    assert "synonyms" not in read(header + "1,,,a,L.,K\n2,1,,b,L.,K\n3,,2,c,L.,K\n").columns


def test_a_year_in_parentheses_is_not_negative():
    tree = read("id,parent,v,w\n1,,(1758),(500)\n2,1,1766,1200\n")
    assert (tree.columns["v"][0], tree.columns["w"][0]) == ("(1758)", -500)


def test_accepted_taxa_are_not_mistaken_for_the_ids_of_nodes():
    header = "taxonID,parentNameUsageID,acceptedNameUsageID,scientificName\n"
    tree = read(header + "1,,1,a\n2,1,2,b\n3,1,3,c\n")
    tree.insert_right_child(tree.lookup("c", "name"), name="d")
    assert shown(Tree.from_arrow(tree.to_arrow())) == "a(b c(d))"


@pytest.mark.parametrize(
    "text",
    [
        "C:.\n│   f\n│\n├───a\n│   │   g\n│   │\n│   └───b\n│           h\n│\n└───c\n        i\n",
        "C:.\n|   f\n|   \n+---a\n|   |   g\n|   \\---b\n|           h\n\\---c\n        i\n",
    ],
)
def test_the_files_in_a_tree_drawn_on_windows(text):
    assert shown(read(text)) == "C:.(f a(g b(h)) c(i))"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# a\n## b\n```sh\n# c\n```\n## d\n- e\n", "a(b(# c) d(e))"),
        ("```markdown\n# a\n## b\n```\n# c\n~~~\n# d\n~~~\n", "a(b) c(# d)"),
        ("a\n===\n\nb\n---\n- c\n  - d\n- e\n---\nf\n\n---\ng\n---\n", "a(b(c(d) e f) g)"),
        ("---\r\ntitle: x\r\ntags:\r\n  - y\r\n---\r\n#\ta\r\n- b\r\n", "a(b)"),
    ],
)
def test_the_headings_of_markdown(tmp_path, text, expected):
    (path := tmp_path / "t.md").write_bytes(text.encode())
    assert shown(dyntree.read(path)) == expected


def test_a_parent_that_depends_on_the_width_of_a_tab_is_refused():
    with pytest.raises(FormatError, match="line 3: its parent depends on the width of a tab"):
        read("a\n    b\n\tc\n")
    with pytest.raises(FormatError, match="line 4: its parent depends on the width of a tab"):
        read("item,n\na,1\n    b,2\n\tc,3\n", indent_column="item")
    assert shown(read("a\n\tb\n\t  c\n\td\n")) == "a(b(c) d)"


@pytest.mark.parametrize(
    "text",
    [
        '{"name": "a", "children": [{"name": "b"}]}',
        '{\n"name": "a", "children": [{"name": "b"}]}',
        '{"name": "a",\r\n"children": [{"name": "b"}]}',
        '[{"name": "a", "children": [{"name": "b"}]}]',
        '[{"id": "a", "name": "a"},\n{"id": "b", "name": "b", "parent": "a"}]',
    ],
)
def test_a_whole_document_may_be_named_as_lines(text, tmp_path):
    (path := tmp_path / "a.jsonl").write_bytes(text.encode())
    assert shown(dyntree.read(path)) == "a(b)"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('{"name": "a", "children": [{"name": "b"}]}', "a(b)"),
        ('<?xml version="1.0"?>\n<a>\n<b/></a>', "a(b)"),
        ("(b:1,c)a;\n", "a(b c)"),
        ("<a>\n  b\n", "<a>(b)"),
        ("(a) one;\n  b\n", "(a) one;(b)"),
    ],
)
def test_what_is_plainly_no_outline_may_be_named_as_one(tmp_path, text, expected):
    (path := tmp_path / "a.outline").write_text(text)
    assert shown(dyntree.read(path)) == expected


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("a\n└───b\n    └───c\n", "name", ["a", "b", "c"]),
        ("id,parent,n\n1,,12E3\n2,1,1.5\n", "n", [12000, 1.5]),
        ("id,parent,n\n1,,0.5\n2,1,9007199254740992\n", "n", [0.5, 2**53]),
    ],
)
def test_what_resembles_a_doubtful_file_is_read_quietly(text, column, expected):
    tree = read(text)
    assert tree.columns[column][tree.subtree()].tolist() == expected


def test_the_options_of_a_table_outweigh_the_name_of_an_outline(tmp_path):
    (path := tmp_path / "a.md").write_text("name|up\na|\nb|a\n")
    assert shown(dyntree.read(path, id_column="name", parent_column="up", delimiter="|")) == "a(b)"


@pytest.mark.parametrize(
    ("key", "value", "options"),
    [
        ("level", 1, {"children_key": "kids"}),
        ("level", 1, {"nesting": "children"}),
        ("parent", "a", {"nesting": "children"}),
    ],
)
def test_objects_that_are_said_to_nest_are_no_table(key, value, options):
    text = json.dumps(
        [{"name": "a", key: 0 if key == "level" else None}, {"name": "b", key: value}]
    )
    assert shown(read(text)) == "a(b)"
    tree = read(text, **options)
    assert shown(tree) == "a b" and tree.columns[key][1] == value
