"""What a reader cannot place is kept or refused, and what it leaves out guards its file."""

import gzip
import io
import json
import tarfile

import networkx as nx
import pytest

import dyntree
from dyntree import Tree, planar


def read(text, format=None, **options):
    return dyntree.read(io.BytesIO(text.encode()), format, **options)


def values(tree, name):
    return tree.to_arrow()[name].to_pylist()


def test_lists_beside_decimal_points_stay_text():
    with pytest.warns(UserWarning, match="'refs' stays text: its ',' may mark decimals or lists"):
        tree = read("id\tparent\trefs\tw\na\t\t1,2\t0.5\nb\ta\t1,20\t1.25\nc\ta\t7\t2.5\n")
    assert values(tree, "refs") == ["1,2", "1,20", "7"]


def test_first_rows_may_start_as_comments_do():
    tree = read("# channels\n#general/a\n#general/b\nmisc/c\nmisc/d\n", "table")
    assert values(tree, "name") == ["#general", "a", "b", "misc", "c", "d"]
    tree = read("#1,\n#2,#1\nx,#2\n", "table", header=False, id_column=0, parent_column=1)
    assert tree.to_parens() == "((()))"


def test_a_name_in_an_edge_list_is_not_cut_at_a_number_sign():
    graph = planar.read(io.BytesIO(b"source,target,road\na,b,Route # 5\n"), "edge_list")
    assert graph.edge_columns["road"][0] == "Route # 5"


@pytest.mark.parametrize("row", [b"#general,b", b"%free,b", b"a,Gate 2 # B"])
def test_an_edge_that_may_be_a_comment_is_refused(row):
    with pytest.raises(dyntree.FormatError, match=r"line 3: .* may be a comment or a name"):
        planar.read(io.BytesIO(b"source,target\nb,c\n%b\nc,d\n" % row), "edge_list")


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_edges_of_a_graph_keep_their_values(kind):
    (graph := kind()).add_edge("a", "b", weight=9, length=2.5)
    graph.add_node("b", weight=1)
    tree = Tree.from_networkx(graph)
    assert [values(tree, one)[1] for one in ("weight", "edge_weight", "length")] == [1, 9, 2.5]


def test_a_new_column_makes_way_for_the_files_own():
    rows = {"a": {"id": 1, "key": "K1", "parent": None}, "b": {"id": 2, "key": "K2", "parent": "a"}}
    assert values(read(json.dumps(rows)), "key") == ["K1", "K2"]
    placed = {"fields": ["edge_num"], "placements": [{"p": [[0]], "n": ["q"]}]}
    tree = read(json.dumps({"tree": "(a[&placements=3]:1{0},b:1{1});", **placed}), "jplace")
    assert (values(tree, "placements")[1], values(tree, "placements_2")[1]) == (3, '[{"n": ["q"]}]')


def test_a_comment_on_a_late_leaf_hides_no_support():
    tree = read("((a:1,b:1):1[90],(d:1[5],e:1):1[70]);")
    assert [one for one in values(tree, "support") if one] == [90, 70]


def test_the_support_of_a_leaf_is_not_dropped_in_silence():
    tree = read("((a,b)90,c)80;", internal_labels="support")
    tree.columns["support"][tree.lookup("a")] = 55
    with pytest.warns(UserWarning, match="the supports of leaves are left out"):
        dyntree.write(tree, io.BytesIO(), "newick")


@pytest.mark.parametrize("keys", [["1.10", "1.1", None], ["NA", "5", None], [7, None, 5]])
def test_keys_that_some_nodes_lack_come_back(keys, tmp_path):
    tree = Tree.from_parents([-1, 0, 0])
    tree.add_column("code", type(keys[0]))[tree.subtree()] = keys
    tree.key_column = "code"
    dyntree.write(tree, path := tmp_path / "a.csv")
    again = dyntree.read(path)
    assert (again.key_column, values(again, "code")) == ("code", keys)


def taxdump():
    files = {"nodes.dmp": "1\t|\t1\t|\tno rank\t|\n", "gencode.dmp": "x\t|\n"}
    files["names.dmp"] = "1\t|\troot\t|\t\t|\tscientific name\t|\n"
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as archive:
        for name, text in files.items():
            (member := tarfile.TarInfo(name)).size = len(text)
            archive.addfile(member, io.BytesIO(text.encode()))
    return data.getvalue()


ROWS = [{"id": 1, "parent": None}, {"id": 2, "parent": 1}]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.csv", b"# licence: CC-BY\nid,parent\na,\nb,a\n", "the lines above its rows"),
        ("a.json", json.dumps({"licence": "CC", "nodes": ROWS}).encode(), "member 'licence'"),
        ("a.md", b"---\ntitle: T\n---\n# H\n- a\n  - b\n", "its front matter"),
        ("a.nwk", b"(a[from Peru],b)r;\n", "its comments"),
        ("b.nwk", b"(a,b)r;\n(c,d)s;\n", "any other trees"),
        ("a.tar", taxdump(), "its file gencode.dmp"),
    ],
    ids=lambda one: one if isinstance(one, str) else "",
)
def test_a_file_that_holds_more_is_not_replaced(name, data, cause, tmp_path):
    (path := tmp_path / name).write_bytes(data)
    with pytest.raises(ValueError, match=cause):
        dyntree.write(list(dyntree.read_all(path))[0], path)  # noqa: RUF015
    assert path.read_bytes() == data


@pytest.mark.parametrize(
    ("name", "text", "column"),
    [("a.md", "- a\n  - b\n", "cost"), ("a.parens", "(())", "cost"), ("a.xml", "<a/>", "tail")],
)
def test_a_file_that_cannot_hold_an_edit_is_not_replaced(name, text, column, tmp_path):
    (path := tmp_path / name).write_text(text)
    [tree] = dyntree.read_all(path)
    (tree.columns.get(column) or tree.add_column(column, str))[tree.root] = "x"
    with pytest.raises(ValueError, match=f"{column}.* this is the file that was read"):
        dyntree.write(tree, path)
    assert path.read_text() == text


def test_an_edge_list_is_replaced_only_if_it_stays_whole(tmp_path):
    (path := tmp_path / "a.edges").write_text("0 1\n1 2\n")
    for _ in range(2):
        planar.write(graph := planar.read(path), path)
    graph.add_vertex_column("people", int)[0] = 4
    with pytest.raises(ValueError, match="cannot hold the column 'people'"):
        planar.write(graph, path)
    path.write_text("0 1\n# surveyed\n1 2\n")
    with pytest.raises(ValueError, match="its comments"):
        planar.write(planar.read(path), path)


SHOP = "id,parent_id,name,secret\n1,,all,a\n2,1,tea,b\n3,1,cups,c\n4,2,green,d\n"


def test_a_patch_is_compressed_by_its_name_and_brings_back_no_part_of_a_column(tmp_path):
    (theirs := (mine := read(SHOP)).copy()).columns["secret"][mine.lookup(4, "id")] = "e"
    dyntree.diff(mine, theirs).save(path := tmp_path / "a.patch.gz")
    assert gzip.decompress(path.read_bytes()).startswith(b"change\t")
    mine.drop_column("secret")
    with pytest.raises(dyntree.InvalidEditError, match="lacks the values"):
        mine.apply(dyntree.Diff.open(path), conflicts="theirs")


def test_a_header_with_other_signs_is_another_column():
    tree = read("id,parent,CD4+,change,Unit Price\n1,,1,2,3\n")
    tree.join({"id": [1], "change %": [8], "CD4-": [9], "unit_price": [4]}, on="id", replace=True)
    expected = {"CD4+": 1, "change": 2, "Unit Price": 4, "change %": 8, "CD4-": 9}
    assert {name: tree.columns[name][0] for name in list(tree.columns)[1:]} == expected


@pytest.mark.parametrize("keys", ["all", "some", "none"])
def test_an_export_is_joined_again_without_its_links(keys, tmp_path):
    tree = read(SHOP)
    if keys == "some":
        tree.columns["id"][tree.lookup(3, "id")] = None
    elif keys == "none":
        tree.drop_column("id")
    before = list(tree.columns)
    dyntree.write(tree, path := tmp_path / "a.csv")
    path.write_text(text := path.read_text().replace(",d\n", ",z\n"))
    tree.join(path, on="name", replace=True)
    assert (list(tree.columns), values(tree, "secret")) == (before, list("abzc"))
    tree.move(tree.lookup("green", "name"), tree.root)
    with pytest.raises(dyntree.InvalidEditError, match="is not the node's parent"):
        tree.join(io.BytesIO(text.encode()), on="name", replace=True)


def test_only_a_column_of_parents_is_checked_and_left_out():
    tree = read(SHOP)
    with pytest.raises(dyntree.InvalidEditError, match="is not the node's parent"):
        tree.join({"id": [3], "parent_id": [99]}, on="id", replace=True)
    tree.join({"id": [4], "manager": [2]}, on="id", replace=True)
    assert tree.columns["manager"][tree.lookup(4, "id")] == 2
    with pytest.raises(dyntree.FormatError, match="only links its rows"):
        tree.join({"dyntree_id": [1], "secret": ["x"]}, on="dyntree_id")


def test_a_join_takes_any_negative_number_for_no_parent():
    tree = Tree.from_parents([-1, 0])
    tree.add_column("name", str)[[0, 1]] = ["a", "b"]
    rows = {"name": ["a", "b"], "id": [0, 1], "parent_id": [-9999, 0], "price": [3, 4]}
    tree.join(rows, on="name", replace=True)
    assert (list(tree.columns), values(tree, "price")) == (["name", "price"], [3, 4])
