"""Tables as offices and pipelines save them: each reads rightly, or is refused with advice."""

import io
import sqlite3
import subprocess
import sys
import unicodedata
import uuid
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sketches import shown

import dyntree
from dyntree import FormatError, Tree

LEVELS = {"level_columns": ["region", "country", "city"]}


def read(text, **options):
    return dyntree.read(io.BytesIO(text.encode()), **options)


def suggestions(text, message, **options):
    with pytest.raises(FormatError, match=message) as raised:
        read(text, **options)
    return raised.value.suggestions


def cells_read(cells, header="n", **options):
    rows = "".join(f"{at}\t{at - 1}\t{cell}\n" for at, cell in enumerate(cells, 1))
    tree = read(f"id\tparent\t{header}\n{rows}", **options)
    return [tree.columns[header][v] for v in tree]


def workbook(*sheets, merged=(), formats=()):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    for span in merged:
        book.active.merge_cells(span)
    for cell, format in dict(formats).items():
        book.active[cell].number_format = format
    book.save(file := io.BytesIO())
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (",,,Task\n1,,,x\n,1.1,,y\n,,1.1.1,z\n,1.2,,w\n", {}, "1(1.1(1.1.1) 1.2)"),
        ("A00,Red\nA01,Blue\nA010,Pale\n", {"code_column": 0}, "Red Blue(Pale)"),
        (
            "# x\n#OTU ID\tSoil\tLineage of it\n1\t5\tk__A;p__B\n2\t3\tk__A;p__C\n",
            {},
            "k__A(p__B p__C)",
        ),
        ("seq\ttaxonomy\ns1\tA(100);B(97);\ns2\tA(100);C(85);\n", {}, "A(B C)"),
        ('id,name,children\n1,a,"3,2"\n2,b,\n3,c,[]\n', {}, "a(c b)"),
        (
            "# Teams\n\n| id | parent | name |\n|---|:-:|---|\n| 1 | | a |\n| 2 | 1 | b |\n",
            {},
            "a(b)",
        ),
        ('id\tparent\tname\n1\t\t"a\n2\t1\tb\n3\t1\tc"\n', {}, '"a(b c")'),
        ("id,parent,name,n\n2,9,b,1\n9,,TOTAL,1\n", {}, "TOTAL(b)"),
        ("id,parent,name,n\n1,,a,1\n2,1,Total,1\n", {}, "a(Total)"),
        (
            "region,country,city\nE,F,P\n,,L\nA,,T\n",
            {**LEVELS, "blanks": "above"},
            "E(F(P L)) A(T)",
        ),
        ("region,country,city\nE,F,P\n,,L\n", {**LEVELS, "blanks": "skip"}, "E(F(P)) L"),
        ("region,country,city\nE,F,P\nNorth America,,\n", LEVELS, "E(F(P)) North America"),
        ("Details,Values\npath,size\na/b,1\na/c,2\n", {}, "a(b c)"),
        ("Report,\nNAICS Code,name\n11,a\n111,b\n112,c\n", {}, "a(b c)"),
        ("#OTU,n,Consensus Lineage,\n1,5,k__A;p__B,\n2,3,k__A;p__C,\n", {}, "k__A(p__B p__C)"),
        ("path,size\nbin/ls,1\nbin/sum,1\n", {}, "bin(ls sum)"),
        ('"name"\t"path"\n"1"\t"x"\t"a/b"\n"2"\t"y"\t"a/c"\n', {}, "a(x y)"),
        ("path,note\na/b,x\na / b,x\n", {}, "a(b)"),
        ("path\né/a\n" + unicodedata.normalize("NFD", "é / b\n"), {}, "é(a b)"),
    ],
)
def test_what_has_one_sensible_reading(text, options, expected):
    assert shown(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message", "added"),
    [
        (
            "region,country,city\nE,F,P\n,,L\n",
            LEVELS,
            "line 3",
            [{"blanks": "above"}, {"blanks": "skip"}],
        ),
        (
            "path,cost\nA/T,10\nA/T,10\n",
            {},
            "'cost' would be lost",
            [{"repeats": one} for one in ("sum", "leaves", "first")],
        ),
        (
            "path,note\nA/T,x\nA/T,y\n",
            {},
            "'note' would be lost",
            [{"repeats": "leaves"}, {"repeats": "first"}],
        ),
        (
            "id,parent,n\n1,,1\n2,1,2\nTotal,,4\n",
            {},
            "line 4: it looks like a total",
            [{"footer_rows": 1}, {"footer_rows": 0}],
        ),
        ("t,n\nx,A1.2.1\ny,A1\nx,A1.2\ny,A1.3\n", {}, "unclear", [{"code_column": "n"}]),
        ("id,children\na,b;c\nb,c\nc,\n", {}, "line 3: the child 'c' .* two parents", []),
        (
            "id,parent\n1,\n2,9007199254740992.0\n",
            {},
            "line 3: its 'parent' is a float too large",
            [],
        ),
        ("init─┬─cron\n     └─sshd───bash\n", {}, "drawn by pstree", []),
        ("init-+-cron\n     `-sshd---bash\n", {}, "drawn by pstree", []),
    ],
)
def test_what_is_refused_and_the_advice(text, options, message, added):
    assert suggestions(text, message, **options) == [options | one for one in added]


def test_advice_for_a_frame_is_tried_too():
    with pytest.raises(FormatError) as raised:
        Tree.from_pandas(pd.DataFrame({"a": ["x", "y", "z"], "b": [None, "x", "x"]}))
    assert raised.value.suggestions[0] == {"id_column": "a", "parent_column": "b"}


def test_advice_for_a_large_file_is_tried_on_its_start():
    rows = "".join(f"n{at},{f'n{at // 2}' * (at > 1)}\n" for at in range(300_000, 0, -1))
    found = suggestions(f"a,b\n{rows}", "in the start of the file")
    assert found[0] == {"id_column": "a", "parent_column": "b"}


def test_the_count_of_a_synonym_is_not_lost():
    header = "taxonID,parentNameUsageID,acceptedNameUsageID,scientificName,count\n"
    text = header + "1,,,a,1\n2,1,,b,2\n3,,2,c,4\n"
    tree = read(text, **suggestions(text, "line 4: it is a synonym of line 3")[0])
    assert (shown(tree), tree.columns["count"][tree.lookup("c")]) == ("a(b)", 6)


@pytest.mark.parametrize(
    "footer",
    ["Total,,3\n", "Sum,,3", "EU Total,,3.00\n", "Source: HR export", "Total,,3\n\nNote: none,,\n"],
)
def test_totals_and_notes_are_no_nodes(footer):
    with pytest.warns(UserWarning, match="totals and notes are left out: line 4"):
        tree = read("id,parent,n\n1,,1\n2,1,2\n" + footer)
    assert (list(tree.columns["id"][tree.subtree()]), tree.aggregate(0, "n")) == ([1, 2], 3)


def test_the_subtotals_of_a_pivot_table():
    text = (
        "a,b,n\nE,F,1\nE,S,2\nE Total,,3\nA,J,4\nA,Colgate Total,4\nA Total,,8\nGrand Total,,11\n"
    )
    with pytest.warns(UserWarning, match="left out"):
        assert shown(read(text, level_columns=["a", "b"])) == "E(F S) A(J Colgate Total)"


def test_levels_that_differ_only_in_case():
    with pytest.warns(UserWarning, match="'EUROPE' and 'Europe' differ only in case"):
        read("region,country,city\nEUROPE,F,P\nEurope,F,L\n", **LEVELS)


def test_text_with_tabs_and_lines_stays_one_cell(tmp_path):
    names = ["a", "b\n9\t0\tc"]
    dyntree.write(Tree.from_parents([-1, 0], {"name": names}), tmp_path / "t.tsv")
    assert list(dyntree.read(tmp_path / "t.tsv").columns["name"][[0, 1]]) == names


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2021-03-04", "4 Mar 2021", "March 4th, 2021", "NA"], [date(2021, 3, 4)] * 3 + [None]),
        (["23/11/2020", "4/3/2021"], [date(2020, 11, 23), date(2021, 3, 4)]),
        (["11/23/2020", "4/3/2021"], [date(2020, 11, 23), date(2021, 4, 3)]),
        (["04.03.2021 7:05", "2021-03-05"], [datetime(2021, 3, 4, 7, 5), datetime(2021, 3, 5)]),
        (
            ["3/14/2021 12:30 AM", "3/14/2021 1:30:15 pm"],
            [datetime(2021, 3, 14, 0, 30), datetime(2021, 3, 14, 13, 30, 15)],
        ),
        (
            ["2021-03-04T01:00:00+01:00", "2021-03-04T00:00Z"],
            [datetime(2021, 3, 4, tzinfo=UTC)] * 2,
        ),
        (["$1.10", "$2.20", "($1,000)"], [Decimal("1.10"), Decimal("2.20"), Decimal("-1000.00")]),
        (["(3,400.75)", "2"], [-3400.75, 2.0]),
        (["9.5", "9.50", "2"], [9.5, 9.5, 2.0]),
        (["0.10000000000000001", "2"], [0.1, 2.0]),
        (["1.8", "1.9", "1.10", "1.1"], None),
        (["1000-10-01", "1100-10-01"], None),
        (["2024.9.7", "(1)"], None),
    ],
)
def test_types_in_text(cells, expected):
    found, expected = cells_read(cells), expected or cells
    assert (found, list(map(type, found))) == (expected, list(map(type, expected)))


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (["03/04/2021", "05/06/2021"], "the day or the month may come first; column_types="),
        (["2021-02-30", "2021-02-03"], "not all of its cells are dates"),
        (["2310009E13", "1.5"], "may be a code"),
        (["1.200 €", "800 €"], "may mark thousands"),
        (["12E3", "1204"], "may be a code"),
        (["9007199254740993", "0.5"], "a float would round"),
        (["1234567890123456.78", "1e999"], "a float would round"),
    ],
)
def test_text_stays_where_another_type_would_lose_something(cells, reason):
    with pytest.warns(UserWarning, match=reason):
        assert cells_read(cells) == cells


def test_the_header_or_another_column_tells_what_digits_mean():
    assert cells_read(["1.1", "1.10"], "version") == ["1.1", "1.10"]
    tree = read('id,parent,revenue,units\n1,,"8,300.5","1,200"\n2,1,2,340\n')
    assert list(tree.columns["units"][[0, 1]]) == [1200, 340]


@pytest.mark.parametrize(
    ("wanted", "cells", "expected"),
    [
        (str, ["12", "NA"], ["12", "NA"]),
        (int, ["007", "1,200", "NA"], [7, 1200, None]),
        ("float32", ["0.5", "2"], [0.5, 2]),
        ("decimal(12, 2)", ["1.1", "€2"], [Decimal("1.10"), Decimal("2.00")]),
        ("%d/%m/%Y", ["03/04/2021", ""], [date(2021, 4, 3), None]),
        ("%m/%d/%y %H%M", ["03/04/21 0730"], [datetime(2021, 3, 4, 7, 30)]),
        (date, ["4 Mar 2021"], [date(2021, 3, 4)]),
        ("uuid", [str(uuid.UUID(int=7))], [uuid.UUID(int=7)]),
        ("json", ['{"a": [1]}'], [{"a": [1]}]),
    ],
)
def test_column_types(wanted, cells, expected):
    assert cells_read(cells, column_types={"n": wanted}) == expected


@pytest.mark.parametrize(
    ("wanted", "cell"),
    [
        ("int8", "300"),
        (int, "1.5"),
        ("decimal(12, 2)", "1.005"),
        ("%d/%m/%Y", "30/02/2021"),
        (date, "03/04/2021"),
    ],
)
def test_a_cell_that_does_not_fit_its_column_type(wanted, cell):
    with pytest.raises(FormatError, match=f"line 3: '{cell}' in 'n' does not fit"):
        cells_read(["", cell], column_types={"n": wanted})


def test_column_types_of_keys_frames_and_joins():
    tree = read("id,parent\n1,\n2,1\n", column_types={"id": str})
    tree.join(io.BytesIO(b"id,day\n2,03/04/2021\n"), "id", column_types={"day": "%d/%m/%Y"})
    assert tree.columns["day"][tree.lookup("2", "id")] == date(2021, 4, 3)
    frame = pd.DataFrame({"id": [1, 2], "parent": [None, 1], "n": [1.1, None]})
    assert Tree.from_pandas(frame, column_types={"n": "decimal(5, 2)"}).columns["n"][0] == Decimal(
        "1.1"
    )


def test_an_update_reads_rows_as_the_types_of_the_columns(tmp_path):
    def run(*words):
        subprocess.run([sys.executable, "-m", "dyntree", *words], cwd=tmp_path, check=True)

    (tmp_path / "a.csv").write_text("id,parent,price,raw\n1,,1.10,10\n2,1,2.20,ff\n")
    (tmp_path / "b.csv").write_text("id,parent,price,raw\n1,,1234567890123456.78,10\n2,1,2.2,20\n")
    run(
        "import",
        "t.db",
        "a.csv",
        "--column-types",
        "price=decimal(18, 2)",
        "--column-types",
        "raw=bytes",
    )
    run("update", "t.db", "b.csv")
    with dyntree.open(tmp_path / "t.db") as db, db.read() as transaction:
        columns = transaction["a"].columns
        assert (columns["price"][0], columns["raw"][1]) == (Decimal("1234567890123456.78"), b"\x20")


def test_merged_cells_fill_levels_but_count_an_amount_once():
    rows = [["year", "city", "n"], [2020, "P", 5], [None, "L", None], [2021, "T", 1]]
    tree = dyntree.read(workbook(rows, merged=["A2:A3", "C2:C3"]), level_columns=["year", "city"])
    assert (shown(tree), tree.aggregate(0, "n")) == ("2020(P L) 2021(T)", 5)


def test_workbooks_that_leave_a_doubt():
    rows = [["id", "parent"], [1, None], [2, 1]]
    with pytest.raises(FormatError, match="which of its sheets") as raised:
        dyntree.read(workbook(rows, rows))
    assert raised.value.suggestions == [{"sheet": "Sheet"}, {"sheet": "Sheet1"}]
    with pytest.raises(FormatError, match="a formula in row 4 links the rows"):
        dyntree.read(workbook([*rows, [3, "=A2"]]))


def test_the_cells_of_a_workbook_keep_their_sorts():
    rows = [
        ["id", "parent", "a", "b", "c"],
        [1, None, "1.10", 1.1 + 2.2, datetime(2021, 3, 4, 5, 6)],
        [2, 1, "1.1", 2, None],
    ]
    tree = dyntree.read(workbook(rows, formats={"D2": '"$"#,##0.00'}))
    assert [tree.columns[name][0] for name in "abc"] == ["1.10", Decimal("3.30"), rows[1][4]]


def test_the_odd_types_of_parquet_and_frames(tmp_path):
    links = {"id": [1, 2], "parent": [None, 1]}
    times = [datetime(9999, 12, 31), datetime(2020, 1, 2, 3, 4, 5, 6)]
    pq.write_table(
        pa.table(links | {"n": times}), tmp_path / "a.parquet", use_deprecated_int96_timestamps=True
    )
    assert [dyntree.read(tmp_path / "a.parquet").columns["n"][v] for v in (0, 1)] == times
    pd.DataFrame(links | {"n": pd.period_range("2020-01", periods=2, freq="M")}).to_parquet(
        tmp_path / "b.parquet"
    )
    pq.write_table(
        pa.table(links | {"n": pa.array([[1], None], pa.list_(pa.timestamp("ns")))}),
        tmp_path / "c.parquet",
    )
    for name, expected in ("b", "2020-01"), ("c", "1970-01-01 00:00:00.000000001"):
        command = [sys.executable, "-m", "dyntree"]
        subprocess.run([*command, "import", "t.db", f"{name}.parquet"], cwd=tmp_path, check=True)
        with dyntree.open(tmp_path / "t.db") as db, db.read() as transaction:
            assert expected in transaction[name].columns["n"][0]
    objects = pl.Series([uuid.UUID(int=1), None], dtype=pl.Object)
    tree = Tree.from_arrow(
        pl.DataFrame(links | {"n": objects, "e": pl.Series(["a", "b"], dtype=pl.Enum(["a", "b"]))})
    )
    assert (tree.columns["n"][0], tree.columns["e"][1]) == (uuid.UUID(int=1), "b")


def test_the_live_log_of_sqlite_is_read_through_a_link_or_an_open_file(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "a.db")) as connection:
        connection.executescript(
            "PRAGMA journal_mode=WAL; CREATE TABLE t(id, parent);"
            "INSERT INTO t VALUES (1, 0), (2, 1)"
        )
        (tmp_path / "link").symlink_to(path)
        with open(path, "rb") as file:
            assert [len(dyntree.read(one)) for one in (tmp_path / "link", file)] == [2, 2]


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("t.nwk", "(a,b);\n(c,d);\n", {"index": 0}),
        ("t.nex", "#NEXUS\nBEGIN TREES; TREE t = (a,b); END;\nBEGIN NOTES; TEXT x; END;\n", {}),
        ("t.csv", "id,parent,n\n1,,1\n2,1,2\nSource: HR export\n", {}),
        ("t.csv", "id,parent,n\n1,,1\n2,1,#DIV/0!\n", {}),
        ("t.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\ncurv 0 1 1 2\nf 1 2 3\n", {"repair": True}),
    ],
)
def test_a_file_that_was_read_in_part_is_not_replaced(tmp_path, name, text, options):
    (path := tmp_path / name).write_text(text)
    module = dyntree.planar if name.endswith("obj") else dyntree
    held = module.read(path, **options)
    with pytest.raises(ValueError, match="not all of it was kept"):
        module.write(held, path)
    module.write(held, tmp_path / f"other.{name}")
    assert path.read_text() == text


def test_a_source_is_not_replaced_by_a_file_that_holds_less(tmp_path):
    (path := tmp_path / "t.csv").write_text(text := "id,parent,name\n1,,a\n2,1,b\n")
    tree = dyntree.read(path)
    tree.add_alias(1, "c")
    with pytest.raises(ValueError, match=r"aliases of 'name' .* the file that was read"):
        dyntree.write(tree, path)
    assert path.read_text() == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("region,country,2020,2021\nE,F,5,6\nE,D,7,8\nA,J,3,1\nA,C,4,2\n", "E(F D) A(J C)"),
        ("Unit,Team,Role,n\nS,N,Team,1\nS,W,x,2\nB,E,x,3\nB,O,Team,4\n", "S(N W) B(E O)"),
        ("State,City,Zip Code\nNY,N,10000\nNY,B,10400\nNY,Y,10700\n", "NY(N B Y)"),
        (
            "Unit,Team,Account Code\nS,N,4000\nS,W,4100\nS,E,4200\nB,O,5000\nB,P,5100\n",
            "S(N W E) B(O P)",
        ),
        ("region,country,2020\nE,F,5\nE,D,7\nA,J,3\n", "E(F D) A(J)"),
        ("Level,Name,Path\n1,B,img/b.png\n2,W,img/w.png\n3,S,img/s.png\n", "B(W(S))"),
        ("id,children,name\n1,2,a\n2,3,b\n3,,c\n", "a(b(c))"),
        ("Full Name,n\nA,1\nA:B,2\nA:C,3\nA:D,4\n", "A(B C D)"),
    ],
)
def test_the_first_advice_is_right(text, expected):
    assert shown(read(text, **suggestions(text, "what works")[0])) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "a,v\nIn,\n  S,5\n  F,7\nTotal In,12\nOut,\n  R,3\nTotal for Out,3\n",
            {"indent_column": 0},
            "In(S F) Out(R)",
        ),
        ("path,v\nTotal,12\nA/x,5\nA/y,7\nA/Total:,12\n", {}, "A(x y)"),
        ("path,unit,cur,v\nA/x,kg,EUR,5\nA/y,kg,EUR,7\nTotal,kg,EUR,12\n", {}, "A(x y)"),
        ("path,v\nA/x,5\nA/y,7\nAll,12\n", {}, "A(x y)"),
        ("path,v\nA/x,5\nA/y,7\n,12\n", {}, "A(x y)"),
        ("path,v\n#q2:types,numeric\nA/x,5\n# more\npath,v\nA/y,7\n", {}, "A(x y)"),
        ("A/x\nA/y\nSource: HR export\n", {}, "A(x y)"),
    ],
)
def test_totals_and_notes_anywhere(text, options, expected):
    with pytest.warns(UserWarning, match="left out"):
        assert shown(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "a,b,v\nC,Max,5\nC,Mint,1\nC,C Total,1\nD,Pro,3\n",
            {"level_columns": [0, 1]},
            "like a total",
        ),
        ("id,parent,name,v\n1,,Shell,5\n4,1,US,2\n2,1,UK,7\n3,,Total,7\n", {}, "like a total"),
        ('path,v\nA/b,"1,200"\nA/b,"1,200"\n', {}, "'v' would be lost"),
        ('path,v\nA/b,"1,200"\nA/b,"1,200"\n', {"repeats": "sum"}, "cannot be added up"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*stays text")
def test_no_row_is_dropped_in_doubt(text, options, message):
    suggestions(text, message, **options)


def test_paths_as_lists_and_under_a_bare_root():
    assert shown(Tree.from_arrow({"path": [["a", "b"], ["a", "c/d"]]})) == "a(b c/d)"
    assert shown(read("path,n\n/,1\n/a,2\n/a/b,3\n")) == "/(a(b))"


def test_a_sheet_that_indents_by_alignment():
    book = openpyxl.load_workbook(workbook([["Row Labels", "n"], ["a", 1], ["b", 2], ["c", 3]]))
    for cell in "A3", "A4":
        book.active[cell].alignment = openpyxl.styles.Alignment(indent=1)
    book.save(file := io.BytesIO())
    with pytest.raises(FormatError) as raised:
        dyntree.read(io.BytesIO(file.getvalue()))
    assert (
        shown(dyntree.read(io.BytesIO(file.getvalue()), **raised.value.suggestions[0])) == "a(b c)"
    )


def test_times_in_a_sheet_whatever_their_format():
    times = [datetime(2021, 3, 4, 5, 6), datetime(1650, 1, 1)]
    rows = [["id", "parent", "n"], [1, None, times[0]], [2, 1, times[1]]]
    tree = dyntree.read(workbook(rows, formats={"C2": "h:mm"}))
    assert [tree.columns["n"][v] for v in tree] == times


def test_a_long_last_cell_is_no_total():
    assert len(read("id,parent,n\n1,,1\n" + "-" * 200_000 + "a,1,2\n")) == 2
