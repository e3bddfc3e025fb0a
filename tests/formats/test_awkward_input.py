"""Input that is valid, but rare or easily misread."""

import copy
import datetime
import errno
import io
import json
import os
from functools import partial

import networkx
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import dyntree
from dyntree import Tree, planar
from dyntree._storage import files
from dyntree.succinct import Parens


def read(text, format="table", **options):
    return dyntree.read(io.BytesIO(text.encode()), format, **options)


@pytest.mark.parametrize(
    ("text", "options", "names"),
    [
        ("id,parent,name\n1,,Family\n2,1,parent\n", {}, ["Family", "parent"]),
        ("child,parent\nfamily,\nparent,family\n", {"id_column": 0, "parent_column": 1}, None),
    ],
)
def test_a_cell_may_repeat_a_header(text, options, names):
    tree = read(text, **options)
    assert tree.to_parens() == "(())"
    column = tree.columns["name" if names else "child"]
    assert column[[0, 1]].tolist() == (names or ["family", "parent"])


def test_large_ids_survive_a_parent_column_of_floats():
    frame = pd.DataFrame({"id": [10**15, 10**15 + 1], "parent": [None, 10**15]})
    for given in frame, frame.set_index("id"), frame.set_index("id", drop=False):
        tree = Tree.from_pandas(given)
        assert (tree.to_parens(), tree.lookup(10**15 + 1, "id")) == ("(())", 1)


@pytest.mark.parametrize("keys", [["1", "2", "3"], ["1.0", "2.0", "3.0"], ["a", " a", "a "]])
def test_text_keys_stay_text_through_typed_tables(keys, tmp_path):
    tree = Tree.from_parents([-1, 0, 1], {"code": keys})
    tree.key_column = "code"
    dyntree.write(tree, tmp_path / "tree.parquet")
    for other in Tree.from_arrow(tree.to_arrow()), dyntree.read(tmp_path / "tree.parquet"):
        assert (other.to_parens(), other.columns["code"][[0, 1, 2]].tolist()) == ("((()))", keys)


@pytest.mark.parametrize(
    ("dtype", "value"), [("Int64", 2**53 + 1), ("boolean", True), ("Float64", 0.5), ("string", "a")]
)
def test_a_nullable_series_keeps_its_values_and_its_gaps(dtype, value):
    series = pd.Series([value, None], dtype=dtype)
    column = Tree.from_parents([-1, 0], {"given": series}).columns["given"]
    assert (column[0], type(column[0]), column[1]) == (value, type(value), None)
    column[[1, 0]] = series
    assert (column[0], column[1]) == (None, value)


def test_lengths_that_sum_to_no_number_are_unset():
    tree = Tree.from_parents([-1, 0, 1, 0], {"length": [1, np.inf, -np.inf, 2]})
    induced = tree.induced([2, 3])
    induced.check()
    assert [induced.columns["length"][v] for v in (2, 3)] == [None, 2]


@pytest.mark.parametrize("name", ["a²", "é", "名", "a b='c'"])
def test_any_name_gives_xml_that_reads_back(name):
    for columns in {name: ["x"]}, {"name": [name]}:
        dyntree.write(Tree.from_parents([-1], columns), file := io.BytesIO(), "xml")
        tree = read(file.getvalue().decode(), "xml")
        assert {"x", name} & {column[0] for column in tree.columns.values()}


@pytest.mark.parametrize(
    "save",
    [partial(dyntree.write, annotations=True), lambda tree, path: tree.snapshot().save(path)],
)
def test_replacing_a_file_follows_a_link_and_keeps_permissions(apes, tmp_path, save):
    (real := tmp_path / "real").touch()
    real.chmod(0o640)
    (link := tmp_path / "link.nwk").symlink_to(real)
    save(apes, link)
    assert link.is_symlink() and real.stat().st_size > 0
    assert real.stat().st_mode & 0o777 == 0o640


def test_a_data_frame_gives_vertex_columns_to_a_networkx_graph():
    columns = pd.DataFrame({"x": [5, 6]})
    graph = planar.Embedding.from_networkx(networkx.path_graph(2), vertex_columns=columns)
    assert graph.vertex_columns["x"][1] == 6


def values(tree, name):
    return [tree.columns[name][v] for v in tree]


@pytest.mark.parametrize(
    ("text", "options", "parens"),
    [
        ("1,0\n2,1\n", {"id_column": 0, "parent_column": 1}, "(())"),
        ("a,none\nb,c\nc,\n", {"id_column": 0, "parent_column": 1}, "()(())"),
        ("A > B,x\nA > C,y\n", {"path_column": 0}, "(()())"),
        ("a,b\nparent,a\nb,\n", {"id_column": 0, "parent_column": 1}, "((()))"),
        ("what,note\nA.B,x\nA.C,y\n", {"path_separator": "."}, "(()())"),
        ("id,parent,note\n1,," + "x" * 200_000 + "\n2,1,y\n", {}, "(())"),
    ],
    ids=range(6),
)
def test_the_first_row_is_told_from_a_header(text, options, parens):
    assert read(text, **options).to_parens() == parens


def test_columns_that_only_look_like_numbers_or_nothing():
    with pytest.warns(UserWarning, match="'phone' stays text: .* telephone numbers"):
        tree = read("id,parent,phone,none,count\n1,,555 123,NA, 7\n2,1,555 456,NA,NA\n")
    assert values(tree, "phone") == ["555 123", "555 456"]
    assert (values(tree, "none"), values(tree, "count")) == (["NA", "NA"], [7, None])


def test_a_workbook_of_several_sheets_with_dates():
    book = openpyxl.Workbook()
    for row in ["id", "parent", "day"], [1e14, None, datetime.datetime(2020, 1, 2)]:
        book.active.append(row)
    book.create_sheet("blank")
    book.save(file := io.BytesIO())
    tree = dyntree.read(io.BytesIO(file.getvalue()))
    assert (values(tree, "id"), values(tree, "day")) == ([10**14], [datetime.date(2020, 1, 2)])
    for sheet, message in ("blank", "it is empty"), ("other", "is not one of"):
        with pytest.raises(dyntree.FormatError, match=message):
            dyntree.read(io.BytesIO(file.getvalue()), sheet=sheet)


def test_values_that_a_table_has_no_type_for_become_text():
    table = pa.table({"id": [1], "parent": [None], "list": [[1, 2]]})
    assert values(Tree.from_arrow(table), "list") == ["[1, 2]"]
    tree = Tree.from_parents([-1], {"z": [1j], "file": ["\udcff"]})
    with pytest.warns(UserWarning, match="not Unicode"):
        row = tree.to_arrow().to_pylist()[0]
    assert (row["z"], row["file"]) == ("1j", "\\udcff")


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.xlsx"])
def test_a_key_that_some_nodes_lack_is_still_the_key(apes, name, tmp_path):
    apes.add_column("code", int)[[0, 3]] = [1, 2]
    apes.key_column = "code"
    dyntree.write(apes, tmp_path / name)
    again = dyntree.read(tmp_path / name)
    assert (again.key_column, again.lookup(2, "code")) == ("code", 3)
    assert (again.to_parens(), set(again.columns)) == (apes.to_parens(), set(apes.columns))


def test_a_long_json_column_whose_type_changes_late():
    sizes = [*range(70_000), "large"]
    tree = read(json.dumps({"children": [{"size": size} for size in sizes]}), "json")
    assert tree.columns["size"][tree.children(0)].tolist() == list(map(str, sizes))


def test_a_column_takes_its_type_from_a_series_or_from_gaps_alone():
    given = {"a": pd.Series(["x"], dtype="category"), "b": [None], "c": [np.nan]}
    tree = Tree.from_parents([-1], given)
    assert [column.dtype for column in tree.columns.values()] == ["category", str, np.float64]
    numbers = Tree.from_parents([-1], {"b": [1]})
    assert numbers.columns["b"][numbers.graft(0, tree)[0]] is None


def test_unsigned_sums_pass_the_signed_range():
    tree = Tree.from_parents([-1, 0], {"n": np.array([2**63, 5], np.uint64)})
    assert tree.aggregate(0, "n") == 2**63 + 5


def test_nodes_of_different_roots_have_no_path():
    forest = Tree.from_parents([-1, -1], {"length": [1.0, 2.0]})
    assert (forest.path(0, 1).tolist(), forest.distance(0, 1, "length")) == ([], None)


def test_lookups_stay_right_through_thousands_of_single_edits_and_repeats():
    tree = Tree.from_parents([-1], {"name": ["root"]})
    for step in range(6000):
        node = tree.insert_right_child(0, name=f"n{step}" if step % 50 else "same")
        if step > 5000:
            assert tree.lookup(f"n{step}", missing="ignore") == (node if step % 50 else None)
        elif step == 0:
            assert tree.lookup("same") == node
    with pytest.raises(dyntree.AmbiguousKeyError, match="120 nodes"):
        tree.lookup("same")


def test_an_edge_to_a_hub_finds_their_one_common_face():
    fan = planar.Embedding.from_faces([[0, spoke, spoke + 1] for spoke in range(1, 100)])
    fan.remove_edge(0, 50)
    fan.add_edge(50, 0, fan.face_left(0, 49))
    leaf = fan.add_vertex()
    fan.add_edge(49, leaf, fan.face_left(0, 49))
    fan.add_edge(leaf, 0)
    assert sorted(fan.face_vertices(fan.face_left(0, 49))) == [0, 49, leaf]


def test_copies_and_descriptions(db, apes):
    mesh = planar.Embedding.from_faces([[0, 1, 2]], vertex_columns={"x": [1, 2, 3]})
    for duplicate in copy.copy, copy.deepcopy:
        duplicate(mesh).drop_vertex_column("x")
        assert duplicate(snapshot := apes.snapshot()) is snapshot
    assert (repr(mesh), mesh.vertex_columns["x"].name) == ("<Embedding V=3 E=3 F=2>", "x")
    assert repr(mesh.vertex_columns) == "{'x': <Column 'x' of int64>}"
    with db.read() as txn:
        assert (repr(txn), db.path in repr(db)) == ("<Transaction (read) at version 0>", True)
    assert Parens("()" * 40_000).nbytes > 10_000


def test_a_backup_in_many_steps_on_a_file_system_with_no_links(db, tmp_path, monkeypatch):
    def refuse(*paths):
        raise OSError(errno.EPERM, "no links here")

    with db.write() as txn:
        txn.update({f"tree {number}": Tree.from_parens("()" * number) for number in range(300)})
    monkeypatch.setattr(os, "link", refuse)
    monkeypatch.setattr(files, "_WRITE_STEP", 1000)
    db.backup(tmp_path / "backup.db")
    with dyntree.open(tmp_path / "backup.db") as backup, backup.read() as txn:
        assert [len(txn[f"tree {number}"]) for number in range(300)] == list(range(300))


def test_a_folder_that_cannot_be_listed_is_a_warning(tmp_path, monkeypatch):
    def listdir(path, real=os.listdir):
        return real(f"{os.fsdecode(path)}/gone" if "locked" in os.fsdecode(path) else path)

    (tmp_path / "locked").mkdir()
    monkeypatch.setattr(os, "listdir", listdir)
    with pytest.warns(UserWarning, match="could not look inside 1"):
        assert len(dyntree.read(tmp_path)) == 2


def edge_list(text):
    return planar.read(io.BytesIO(text.encode()), "edge_list")


@pytest.mark.parametrize("header", ["id,u,v", "Edge ID,Start,End"])
def test_a_column_that_numbers_the_edges_holds_no_vertices(header):
    assert edge_list(f"{header}\n0,5,6\n1,6,7\n").edges().tolist() == [[5, 6], [6, 7]]


def test_a_column_that_may_number_the_edges_is_refused():
    with pytest.raises(dyntree.FormatError, match="source_column='p' with target_column='q'"):
        edge_list("id,p,q\n0,5,6\n1,6,7\n")
    assert edge_list("i,j,start,end\n0,1,8,9\n").edges().tolist() == [[0, 1]]


def test_parent_and_child_are_a_header_unless_they_are_vertices():
    assert edge_list("Parent,Child\nann,bob\n").num_vertices == 2
    assert edge_list("parent,child\nchild,toy\n").num_vertices == 3
