"""What a laboratory, a shop or a town does by mistake, or by habit, gives no wrong result."""

import io
import json
from decimal import Decimal

import pandas as pd
import pytest
from commands import cli, failure
from places import EXAMPLES

import dyntree
from dyntree import InvalidEditError, Tree
from dyntree.where import ge, lt


def table(text):
    return io.BytesIO(text.encode())


@pytest.fixture
def shop():
    return dyntree.read(EXAMPLES / "catalogue.csv", column_types={"price": "decimal(8, 2)"})


@pytest.fixture
def lab(tmp_path):
    rows = "tax_id,parent,name,reads\n1,,root,\n3,1,G,\n2,3,G alpha,5\n4,3,G beta,inf\n"
    cli("import", db := tmp_path / "lab.db", "-", "--name", "lab", given=rows)
    return db


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sku;price\nT-1;1.250\nT-2;980\n", "'price', its '.' may mark thousands or decimals"),
        ("sku;stock\nT-1;1.000\nT-2;40\n", "'stock', its '.' may mark thousands or decimals"),
        ("sku,price\nT-1,1\nT-2,#REF!\n", "line 3: 'price' has the error #REF!"),
        ("sku,stock\nT-1,5\nT-2,sold out\n", "line 3: 'sold out' in 'stock' does not fit"),
        ("sku;price\nT-1;19,99\nT-2;POA\n", "line 3: 'POA' in 'price' does not fit"),
        ("sku,price\nT-1,$19.99\nT-2,POA\n", "line 3: 'POA' in 'price' does not fit"),
    ],
)
def test_a_price_list_in_doubt_changes_nothing(shop, text, message):
    before = shop.copy()
    with pytest.raises(InvalidEditError, match=message):
        shop.join(table(text), "sku", replace=True)
    assert not dyntree.diff(before, shop)


def test_a_header_replaces_its_column_in_any_letter_case(shop):
    shop.join(table("sku;Price\nT-1;1.250\nT-2;9,80\n"), "sku", replace=True)
    assert "Price" not in shop.columns
    assert shop.by("sku").columns["price"]["T-1"] == Decimal(1250)


def test_a_corrected_export_is_joined_unless_it_moves_a_node(lab):
    rows = cli("export", lab, "-", "--format", "table").replace("G beta", "G gamma")
    cli("join", lab, "-", "--on", "tax_id", "--replace", given=rows)
    assert cli("export", lab, "-", "--format", "table") == rows
    said = failure(
        "join", lab, "-", "--on", "tax_id", "--replace", given=rows.replace("4,3", "4,2")
    )
    assert "line 5: its 'parent_tax_id' is not the node's parent" in said


def test_a_parent_may_be_given_by_its_name(lab):
    cli("add", lab, "-", given="name,parent\nIso,G alpha\nIso 2,4\n")
    assert cli("lineage", lab, "Iso") == "Iso\troot; G; G alpha; Iso\n"
    assert "give one to #4" in failure("export", lab, lab.with_suffix(".tar"))


def test_sorting_by_what_only_has_a_total_is_refused(lab):
    said = failure("list", lab, "--where", "name=G", "--total", "reads", "--sort", "reads")
    assert "--sort total_reads" in said


def test_a_comment_is_no_node_in_any_field(lab):
    lines = "# read\ttaxon\nr1\t2\n"
    assert cli("lineage", lab, "--field", 2, given=lines).endswith("r1\t2\troot; G; G alpha\n")
    assert cli("lineage", lab, "--field", 1, given="# note\n#1\n").endswith("#1\troot; G\n")


def test_sums_are_printed_as_valid_json(lab):
    printed = cli("summarize", lab, "-", "--on", "tax_id", "--json", given="tax_id,n\n2,inf\n")
    assert json.loads(printed, parse_constant=pytest.fail)["n"] == "inf"


def test_leaves_may_be_paths_and_a_dropped_tree_has_a_log(lab):
    assert "G beta" in cli(
        "export", lab, "-", "--format", "table", "--leaves", "-", given="G/G beta"
    )
    cli("keep", lab, "all")
    cli("drop", lab, "lab")
    assert "removed" in cli("log", lab, "G", "--name", "lab")


def test_a_script_rounds_no_integer_and_removes_an_alias(lab):
    script = "add_column n int64\nset G n=9007199254740993.0\nadd_alias G old\nadd_alias G older\n"
    cli("edit", lab, "-", given=script + "remove_alias G old\n")
    assert cli("list", lab, "--where", "name=G", "--columns", "n") == "n\n9007199254740993\n"
    assert "has no alias 'old'" in failure("edit", lab, "-", given="remove_alias older old")
    assert "'1_0'" in failure("edit", lab, "-", given="set G n=1_0")
    assert cli("check", lab) == "ok\n"


def test_streets_regions_and_vertices_are_listed(tmp_path):
    cli("import", db := tmp_path / "a.db", EXAMPLES / "town.geojson")
    found = cli("list", db, "--where", "name=Ferry Lane", "--columns", "#from,#to", "--no-header")
    cli("edit", db, "-", given=f"remove_edge {found}")
    assert "Ferry Lane" not in cli("list", db, "--sort", "length")
    assert cli("list", db, "--of", "vertices", "--limit", 1).startswith("#id\tx\ty\tcrossing\n#0\t")
    cli("import", db, EXAMPLES / "octahedron.off")
    assert len(cli("list", db, "--name", "octahedron", "--of", "edges").splitlines()) == 1 + 12


def test_a_patch_holds_no_value_that_did_not_change(shop, tmp_path):
    shop.add_column("margin", str, index=True)[shop.subtree()] = "confidential"
    shop.add_alias(shop.root, "confidential")
    (theirs := shop.copy()).columns["name"][node := shop.lookup("T-1", "sku")] = "Shovel"
    dyntree.diff(shop, theirs).save(path := tmp_path / "patch")
    assert "confidential" not in path.read_text()
    (mine := shop.copy()).delete_subtree(shop.parent(node))
    with pytest.raises(InvalidEditError, match="saved with complete=True"):
        mine.apply(dyntree.Diff.open(path), "theirs")
    dyntree.diff(shop, theirs).save(path, complete=True)
    mine.apply(dyntree.Diff.open(path), "theirs")
    assert mine.row(mine.lookup("Shovel")) == theirs.row(node)
    shop.apply(dyntree.Diff.open(path))
    assert not dyntree.diff(shop, theirs)


@pytest.mark.parametrize(
    "edit",
    [
        lambda t: t.join({"sku": ["T-1"], "stock": [99]}, "sku"),
        lambda t: t.columns["sku"].__setitem__(t.subtree()[:2], "same"),
        lambda t: t.insert_right_child(t.root, sku="T-1"),
        lambda t: t.alter_column("name", dtype=int),
        lambda t: t.alter_column("sku", index=False),
    ],
)
def test_a_refused_edit_leaves_the_base(shop, edit):
    release = shop.copy()
    with pytest.raises(InvalidEditError):
        edit(shop)
    assert not shop.update_from(release)


def test_rooting_drops_no_key():
    tree = Tree.from_parents([-1, 0, 1, 1, 3, 3], {"k": ["stem", "fork", "a", "x", "b", "c"]})
    tree.key_column = "k"
    with pytest.raises(InvalidEditError, match="which have names or keys"):
        tree.root_at_edge(4)
    with pytest.raises(KeyError, match="lenght"):
        tree.reroot(4, ["lenght"])


@pytest.mark.parametrize(
    ("dtype", "upper"), [("int64", 2**53 + 1), ("int8", 127), ("uint64", 2**63)]
)
def test_whole_lengths_add_up_exactly(dtype, upper):
    tree = Tree.from_parents([-1, 0, 1])
    tree.add_column("length", dtype)[1], tree.columns["length"][2] = upper, 2
    tree.collapse([1])
    assert (found := tree.columns["length"][2]) == upper + 2 and isinstance(found, int)


def test_odd_values_are_taken_as_they_are():
    tree = Tree.from_parents([-1, 0, 0], {"x": [1, 1.1e308, 1.5e308]})
    assert (tree.count(x=lt(1.2e308)), tree.count(x=ge(1.5e308))) == (2, 1)
    tree = Tree.from_parents(
        [-1, 0], {"n": pd.Series([1, 2], dtype="category"), "name": ["a", "b"]}
    )
    assert tree.columns["n"][1] == 2
    assert tree.path_of(1, "-", column="n") == "1-2"
    tree.join({"name": ["a", "a"], "seen": [False, True]}, "name", repeats="sum")
    assert tree.columns["seen"][0] is True
    tree.insert_left_child(0)
    tree.add_column("support", "json")[0] = {"a": 1}
    assert tree.draw().axes


def test_values_given_to_add_column_are_not_taken_for_its_index():
    tree, mesh = Tree.from_parents([-1, 0, 0]), dyntree.planar.Embedding.from_faces([[0, 1, 2]])
    for add in tree.add_column, mesh.add_vertex_column, mesh.add_edge_column:
        with pytest.raises(TypeError, match="index is True or False, not list"):
            add("reads", int, [4, 5, 6])
    assert "reads" not in tree.columns
