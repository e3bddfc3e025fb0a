"""The table reader."""

import io

import numpy as np
import pytest

import dyntree

CLEAN = 'id,parent,name,weight\n3,2,Café,0.25\n1,,root,1.5\n2,1,NA,\n4,1,"x, ""y""",2\n'
NODES = [
    {"id": 1, "name": "root", "weight": 1.5},
    {"id": 2, "name": "NA", "weight": None},
    {"id": 3, "name": "Café", "weight": 0.25},
    {"id": 4, "name": 'x, "y"', "weight": 2},
]
SEMICOLONS = 'id;parent;name;weight\n3;2;Café;0,25\n1;;root;1,5\n2;1;NA;\n4;1;"x, ""y""";2\n'


def read(text, **options):
    return dyntree.read(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def rows(tree):
    return [{name: column[v] for name, column in tree.columns.items()} for v in tree]


def column(tree, name):
    return [row[name] for row in rows(tree)]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n,,,\n \n"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("\ufeff" + CLEAN).encode("utf-16-be"),
        CLEAN.replace("id,parent,name", " id , Parent ID ,NAME"),
        CLEAN.replace("1,,root", "1,1,root"),
        CLEAN.replace("1,,root", "1,0,root"),
        CLEAN.replace("1,,root", "1,-1,root"),
        CLEAN.replace("1,,root", "1,NULL,root"),
        CLEAN.replace(",2,C", ",2.0,C").replace(",1,", ",1.0,"),
        '# a comment, with "a quote\n#\n' + CLEAN,
        "#" + CLEAN,
        "Parents and children, 2026\n\n" + CLEAN,
        "Export,,,\n" + CLEAN,
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace(";", "\t"),
    ],
)
def test_tables_as_people_save_them(text):
    tree = read(text)
    assert (tree.to_parens(), rows(tree), tree.key_column) == ("((())())", NODES, "id")
    assert [one.indexed for one in tree.columns.values()] == [True, True, False]


def test_a_legacy_code_page_is_refused_without_its_name():
    with pytest.raises(dyntree.FormatError, match=r"line 2: .*not valid UTF-8; set encoding="):
        read(CLEAN.encode("cp1252"))
    assert rows(read(CLEAN.encode("cp1252"), encoding="cp1252")) == NODES
    assert read("id,parent\nЖ,\n".encode("cp1251"), encoding="cp1251").lookup("Ж", "id") == 0


def test_codes_stay_text():
    tree = read("code,parent,zip,long\n1.1,,007,99999999999999999999\n1.10,1.1,12,1\n")
    assert rows(tree)[1] == {"code": "1.10", "zip": "12", "long": "1"}


def test_a_number_that_could_mean_two_things_stays_text():
    with pytest.warns(UserWarning, match="thousands"):
        assert column(read('id,parent,n\n1,,"1,234"\n2,1,17\n'), "n") == ["1,234", "17"]


@pytest.mark.parametrize(
    ("delimiter", "cells", "numbers"),
    [
        (",", ['"1,234.5"', "2"], [1234.5, 2]),
        (";", ["1.234,5", "0,5"], [1234.5, 0.5]),
        (";", ["1 234,5", "n/a"], [1234.5, None]),
    ],
)
def test_thousands_are_understood_beside_a_decimal_mark(delimiter, cells, numbers):
    text = "id|parent|n\n1||{}\n2|1|{}\n".format(*cells).replace("|", delimiter)
    assert column(read(text), "n") == numbers


def test_spaces_after_delimiters_and_ids_written_as_floats():
    assert rows(read("id, parent, name\n1.0,, a\n2.0, 1.0,b\n")) == [
        {"id": 1, "name": "a"},
        {"id": 2, "name": "b"},
    ]


@pytest.mark.parametrize(
    ("text", "parens", "names"),
    [
        ("README.md\nsrc/a.py\nsrc/xpath\n", "()(()())", ["README.md", "src", "a.py", "xpath"]),
        ("a/b\ncode\nlevel/c\n", "(())()(())", ["a", "b", "code", "level", "c"]),
        ("Category\nToys > Lego\n", "(())", ["Toys", "Lego"]),
        ("# v1\n1 - Pets\n32 - Pets > Cats\n2 - Pets > Dogs\n", "(()())", ["Pets", "Cats", "Dogs"]),
        (
            "id,name,supervisor_id,parental_leave,is_parent\n1,A,,0,1\n2,B,1,1,1\n3,C,2,0,0\n",
            "((()))",
            list("ABC"),
        ),
        ("id,name,boss,photo_path\n1,a,,img/a.png\n2,b,1,img/b.png\n", "(())", ["a", "b"]),
        ("Employee ID,Name,ManagerID,Parent Company\n7,a,,\n8,b,7,\n", "(())", ["a", "b"]),
        ('[{"id": 2, "parentId": 1, "name": "b"}, {"id": 1, "name": "a"}]', "(())", ["a", "b"]),
    ],
)
def test_guesses_that_could_go_wrong(text, parens, names):
    tree = read(text)
    assert (tree.to_parens(), column(tree, "name")) == (parens, names)


def test_a_list_of_edges_needs_its_root_added():
    text = "parent,child,w\nA,B,1\nB,C,2\nA,D,3\n"
    with pytest.raises(
        dyntree.FormatError, match="what works on this file is missing_parents='add'"
    ):
        read(text)
    tree = read(text, missing_parents="add")
    assert (column(tree, "child"), column(tree, "w")) == (list("ABCD"), [None, 1, 2, 3])


def test_zero_is_a_parent_if_a_row_has_that_id():
    assert read("id,parent\n1,0\n0,-1\n").to_parens() == "(())"


def test_quotes_in_a_tsv_that_does_not_quote_are_kept():
    tree = read('id\tparent\tname\n1\t\t"Nostoc" sp.\n2\t1\t5" disk\n')
    assert column(tree, "name") == ['"Nostoc" sp.', '5" disk']


def test_columns_are_chosen_by_name_or_position():
    tree = read("b,a,Ann\na,,Al\n", id_column=0, parent_column=1, name_column=2)
    assert rows(tree) == [{"column_0": "a", "name": "Al"}, {"column_0": "b", "name": "Ann"}]
    tree = read("Who,Boss,name\nb,a,x\na,,y\n", parent_column="boss", name_column="Who")
    assert (rows(tree)[1], tree.key_column) == ({"name": "b", "name_2": "x"}, "name")


def test_paths_imply_the_nodes_above_them():
    tree = read("path,size\nA > B > C,1\nD,2\nA>E > C,3\nA,4\n")
    assert tree.to_parens() == "((())(()))()"
    assert column(tree, "name") == list("ABCECD")
    assert column(tree, "size") == [4, None, 1, None, 3, 2]
    tree = read("Food\nFood > Nuts, Seeds\nFood > Tea\n", path_separator=">")
    assert column(tree, "name") == ["Food", "Nuts, Seeds", "Tea"]


def test_a_large_table_keeps_every_parent_and_makes_categories():
    rng = np.random.default_rng(0)
    ids = rng.permutation(20_000) * 3 + 1
    parents = np.append(ids[0], ids[(rng.random(19_999) * np.arange(1, 20_000)).astype(int)])
    lines = [f"{ids[i]}\t{parents[i]}\tr{ids[i] % 7}\n" for i in rng.permutation(20_000)]
    tree = read("tax_id\tparent_id\trank\n" + "".join(lines))
    nodes = tree.lookup(ids, "tax_id")
    assert np.array_equal(tree.columns["tax_id"][tree.parent(nodes[1:])], parents[1:])
    assert tree.columns["rank"][nodes].tolist() == [f"r{i % 7}" for i in ids]
    assert tree.columns["rank"].dtype == "category"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('id,parent,n\n1,,"a\nb"\n\n2,9,c\n', "line 5: the parent 9 is no row's id"),
        ("id,parent\na,\nb,a\nb,a\n", "line 4: the id 'b' was already used on line 3"),
        ("id,parent\n1,\n2,3\n3,2\n", "line 3: the parents form a cycle: 2 -> 3 -> 2"),
        ("id,parent\n1,\n,1\n", "line 3: the row has no id"),
        ("id,parent,name\n1,,a\n2,1", "line 3: expected 3 fields, found 2"),
        ('id,parent,name\n1,,a\n2,1,"cut', "line 3: a quote opens a field"),
        ("a,b\nx,y\n", "set id_column= and parent_column="),
        ("path,n\na/b,1\n,2\n", "line 3: the row has no path"),
        ("", "it is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(200)), "not UTF-8 text"),
        ("id,parent\nééé,\n".encode() + b"\xff,\n", "line 3: the text is not valid UTF-8"),
    ],
)
def test_faults_are_placed(text, message):
    with pytest.raises(dyntree.FormatError, match=message):
        read(text)


def test_bad_options_are_named():
    with pytest.raises(dyntree.FormatError, match=r"id_column='key' does not .* 'id', 'parent'"):
        read(CLEAN, id_column="key")
    with pytest.raises(TypeError, match="no option 'colour'"):
        read(CLEAN, colour=1)
    with pytest.raises(TypeError, match="binary mode"):
        dyntree.read(io.StringIO(CLEAN))
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        dyntree.read("absent.csv")
