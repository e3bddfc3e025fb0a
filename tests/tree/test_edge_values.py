"""Lengths, supports and mutations stay with their edges, however the tree came and is edited."""

import io
import pickle

import numpy as np
import pytest
from commands import cli, failure
from places import FIXTURES
from tree_model import parents_of_shape

import dyntree

SUPPORTED = "((a:1,b:1)100:1,((c:1,d:1)95:1,e:1)40:1,f:1);"
SPLITS = {"ab": 100, "cd": 95, "cde": 40}
MUTATED = "((A[&mutations=C3T]:1,B:1)[&mutations=A23G]:1,C:1);"


def read(text, **options):
    return dyntree.read(io.BytesIO(text.encode()), **options)


def splits_of(tree, column="support"):
    """Each is named by its side without f."""
    names, found = tree.columns["name"], {}
    for node in tree:
        if (value := tree.columns[column][node]) is not None:
            side = set(names[tree.leaves(node)])
            found["".join(sorted(set("abcdef") - side if "f" in side else side))] = value
    return found


def renamed(tree, old, new):
    nodes = tree.subtree()
    tree.add_column(new, tree.columns[old].dtype)[nodes] = tree.columns[old][nodes]
    tree.drop_column(old)
    return tree


@pytest.mark.parametrize(
    ("labels", "are_supports"),
    [
        (["100", "95"], True),
        (["0.9", "1"], True),
        (["3", "3"], True),
        (["80.5/95", "70/99"], True),
        (["1", "2"], False),
        (["9605", "9604"], False),
        (["95", "101"], False),
        (["95", "Hominini"], False),
        (["95%", "80%"], False),
    ],
)
@pytest.mark.parametrize("form", ["{}", "#NEXUS\nBEGIN TREES; TREE t = {}\nEND;"])
def test_labels_that_may_be_supports(labels, are_supports, form):
    text = form.format("(a,(b,(c,d){}){});".format(*labels))
    tree = read(text)
    assert ("support" in tree.columns) == are_supports
    if are_supports:
        assert tree.columns["name"][tree.parent(tree.lookup("c"))] is None
        return
    before = tree.to_parens()
    for root in tree.root_at_edge, tree.reroot:
        with pytest.raises(dyntree.InvalidEditError, match="internal_labels='support' or"):
            root(tree.lookup("c"))
    assert tree.to_parens() == before
    for held, options in (
        (read(text, internal_labels="name"), {}),
        (tree, {"internal_labels": "name"}),
    ):
        inner = held.lookup(labels)
        held.root_at_edge(held.lookup("c"), **options)
        held.root_at_midpoint()
        assert held.columns["name"][inner].tolist() == labels


@pytest.mark.parametrize("options", [{}, {"internal_labels": "support"}])
def test_supports_stay_with_their_splits(options):
    tree = read(SUPPORTED, **options)
    tree.root_at_edge(tree.lookup("c"))
    assert splits_of(tree) == SPLITS


def test_the_call_that_roots_can_say_that_labels_are_supports():
    tree = read("((a,b)1,((c,d)2,e)3,f);")
    with pytest.raises(dyntree.InvalidEditError, match="may be supports"):
        tree.root_at_edge(tree.lookup("f"))
    with pytest.raises(ValueError, match="'name' or 'support'"):
        tree.root_at_edge(tree.lookup("c"), internal_labels="supports")
    tree.root_at_edge(tree.lookup("c"), internal_labels="support")
    assert splits_of(tree) == {"ab": 1, "cd": 2, "cde": 3}


def test_a_support_that_is_not_understood_is_not_left_behind():
    tree = read("((a,b)90,((c,d)95%,e)80,f);", internal_labels="support")
    with pytest.raises(dyntree.InvalidEditError, match="'95%' may be a support"):
        tree.root_at_edge(tree.lookup("c"))
    tree.root_at_edge(tree.lookup("a"))


@pytest.mark.parametrize("ending", ["csv", "json", "parquet", "nwk", "nex"])
@pytest.mark.parametrize("column", ["support", "UFBoot", "SH_aLRT", "bs", "pp", "Bootstrap"])
def test_supports_survive_a_trip(tmp_path, ending, column):
    tree = read(SUPPORTED) if column == "support" else renamed(read(SUPPORTED), "support", column)
    options = {"annotations": True} if ending == "nwk" else {}
    dyntree.write(tree, path := tmp_path / f"tree.{ending}", **options)
    tree = dyntree.read(path)
    tree.root_at_edge(tree.lookup("c"))
    assert splits_of(tree, column) == SPLITS


def test_the_marks_are_kept_where_they_can_be(tmp_path, db):
    tree = read(MUTATED)
    tree.add_column("steps", int, on_edge="additive")
    tree.add_column("color", str, on_edge=True)
    tree.snapshot().save(tmp_path / "a.snapshot")
    dyntree.write(tree, tmp_path / "a.parquet")
    with db.write() as txn:
        txn["tree"] = tree
    db.backup(tmp_path / "a.db")
    with dyntree.open(tmp_path / "a.db") as other, other.read() as txn:
        copies = [txn["tree"].copy(), pickle.loads(pickle.dumps(tree)), tree.extract(0)]
    copies += [dyntree.read(tmp_path / name) for name in ("a.snapshot", "a.parquet")]
    for one in [*copies, dyntree.Tree.from_arrow(tree.to_arrow())]:
        marks = [one.columns[name].on_edge for name in ("length", "mutations", "steps", "color")]
        assert marks == ["additive"] * 3 + [True]
    with pytest.raises(ValueError, match="'additive'"):
        tree.columns["color"].on_edge = "sum"
    with pytest.raises(dyntree.InvalidEditError, match="not bool"):
        tree.add_column("flag", bool, on_edge="additive")


def test_delete_keeps_distances_but_not_the_lengths_of_parts():
    tree = read("((a:1,b:2)x:10,c:3);")
    table = dyntree.Tree.from_parents([-1, 0, 1], {"length": [1, 10, 3]})
    tree.delete(tree.lookup("x"))
    table.delete(1)
    assert (tree.distance(*tree.lookup(["a", "c"]), "length"), table.columns["length"][2]) == (
        14,
        3,
    )


@pytest.mark.parametrize("column", ["branch_length", "Length", "edge.length"])
def test_lengths_are_known_by_their_usual_names(column):
    tree = renamed(read("((a:1,b:2):10,c:3,d:1);"), "length", column)
    ends = tree.lookup(["a", "c"])
    tree.prune(tree.lookup("b"))
    tree.root_at_edge(ends[0], 2)
    assert (tree.distance(*ends, column), tree.columns[column][ends[0]]) == (14, 2)


def test_pruning_keeps_a_named_ancestor(apes):
    every = apes.copy()
    apes.prune(apes.lookup("erectus"))
    assert (apes.columns["rank"][apes.lookup("Homo")], len(apes)) == ("genus", 7)
    every.prune(every.lookup("erectus"), merge="all")
    assert (every.lookup("Homo", missing="ignore"), every.columns["length"][3]) == (None, 6)
    keyed = dyntree.read(io.BytesIO(b"id,parent\n1,\n2,1\n3,2\n4,2\n5,1\n"))
    keyed.prune(keyed.lookup(4, "id"))
    assert len(keyed) == 4


@pytest.mark.parametrize("edit", ["prune", "collapse", "delete", "induced"])
def test_an_unknown_length_stays_unknown(edit):
    tree = read("((a,b):3.2,c:1);")
    a, b, c = tree.lookup(["a", "b", "c"])
    tree = getattr(tree, edit)({"prune": b, "induced": [a, c]}.get(edit, tree.parent(a))) or tree
    assert (tree.parent(a), tree.columns["length"][a]) == (0, None)


@pytest.mark.parametrize("edit", ["prune", "collapse", "delete", "induced"])
def test_mutations_accumulate(edit):
    tree = read(MUTATED)
    a, b, c = tree.lookup(["A", "B", "C"])
    tree = getattr(tree, edit)({"prune": b, "induced": [a, c]}.get(edit, tree.parent(a))) or tree
    assert (tree.columns["mutations"][a], tree.columns["length"][a]) == ("A23G,C3T", 2)
    assert b not in tree or tree.columns["mutations"][b] == "A23G"


def test_a_divided_edge_divides_its_numbers_and_has_its_text_once():
    tree = read(MUTATED)
    tree.add_column("steps", int, on_edge="additive")[a := tree.lookup("A")] = 8
    root = tree.root_at_edge(a, 0.25)
    assert tree.columns["steps"][tree.children(root)].tolist() == [2, 6]
    texts = tree.columns["mutations"][tree.subtree()].tolist()
    assert (tree.columns["mutations"][a], sorted(filter(None, texts))) == ("C3T", ["A23G", "C3T"])


@pytest.mark.parametrize("seed", range(20))
def test_the_way_between_two_leaves_keeps_its_mutations_and_length(seed):
    rng, count = np.random.default_rng(seed), 40
    tree = dyntree.Tree.from_parents(parents_of_shape(["bushy", "deep"][seed % 2], count, seed))
    marked = np.flatnonzero(rng.random(count) < 0.6)
    tree.add_column("m", str, on_edge="additive")[marked] = [f"m{node}" for node in marked]
    tree.add_column("w", float, on_edge="additive")[range(count)] = rng.integers(1, 9, count)
    u, v, *others = rng.permutation(tree.leaves()).tolist()

    def way(held):
        nodes = np.setdiff1d(held.path(u, v), held.lca(u, v))
        texts = ",".join(filter(None, held.columns["m"][nodes]))
        return sorted(texts.split(",")), held.distance(u, v, "w")

    expected = way(tree)
    assert way(tree.induced([u, v])) == expected
    for leaf in others[:4]:
        tree.root_at_edge(leaf)
        assert way(tree) == expected
        tree.prune(leaf)
        inner = np.setdiff1d(tree.path(u, v)[1:-1], tree.lca(u, v))
        if tree.depth(u) > tree.depth(v) + 3:
            tree.delete(rng.permutation(inner)[:2])
        assert way(tree) == expected


def test_the_new_root_takes_the_name_of_an_old_one_that_goes(apes):
    apes.add_alias(0, "great apes")
    root = apes.root_at_edge(apes.lookup("Pan"))
    assert apes.lookup(["Hominidae", "great apes"]).tolist() == [root, root]
    assert (apes.columns["rank"][root], len(apes)) == ("family", 8)
    tree = read("(((a,b)x,c)y)z;")
    with pytest.raises(dyntree.InvalidEditError, match="first collapse #0"):
        tree.root_at_edge(tree.lookup("a"))
    assert tree.to_parens() == "(((()())()))"


def test_scripts_take_the_options(path):
    cli("import", path, "-", given="((a,b)1,((c,d)2,e)3,f);")
    assert "internal_labels='name'" in failure("edit", path, "-", given="root_at_edge c")
    cli("edit", path, "-", given="root_at_edge c internal_labels='name'\nprune a merge=all")
    assert cli("export", path, "-", "--format", "newick") == "(c,(d,(e,(f,b))3)2);\n"


def test_a_length_that_a_file_of_format_2_marks_is_additive():
    tree = dyntree.Tree.from_parents([-1, 0, 1], {"length": [None, 10.0, 1.0]})
    tree.columns["length"].on_edge = True
    tree.delete(1)
    assert tree.columns["length"][2] == 11


@pytest.mark.parametrize("case", ["gtdb.tree", "astral.tre"])
def test_labels_with_more_than_numbers_are_refused_until_they_are_explained(case):
    tree = dyntree.read(FIXTURES / "phylogenies" / case)
    deepest = tree.deepest(tree.root)
    with pytest.raises(dyntree.InvalidEditError, match="may be supports"):
        tree.root_at_edge(deepest)


@pytest.mark.parametrize("outgroup", ["a", "c"])
def test_a_length_on_just_one_side_of_the_old_root_is_kept(outgroup):
    tree = read("((a:1,b:2):10,(c:3,d:1));")
    tree.root_at_edge(tree.lookup(outgroup))
    assert (tree.distance(*tree.lookup(["a", "c"]), "length"), len(tree)) == (14, 7)
