"""Rooting, pruning, collapsing and sorting, against DendroPy."""

import io
import itertools
import random

import dendropy
import numpy as np
import pytest
from commands import cli, failure
from places import FIXTURES

import dyntree

CASES = FIXTURES / "phylogenies"


def read(text, **options):
    return dyntree.read(io.BytesIO(text.encode()), **options)


def text_of(tree, format="newick"):
    dyntree.write(tree, buffer := io.BytesIO(), format)
    return buffer.getvalue().decode().strip()


def random_newick(rng, leaves):
    """Each split has a support of its own. Lengths are quarters, so that sums are exact."""
    parts, supports = [f"t{at}" for at in range(leaves)], itertools.count(1)
    while True:
        rng.shuffle(parts)
        size = rng.choice([2, 2, 2, 3, 4])
        size = len(parts) if len(parts) - size < 2 else size
        joined = ",".join(f"{part}:{rng.randrange(40) / 4}" for part in parts[:size])
        if size == len(parts):
            return f"({joined});"
        parts[:size] = [f"({joined}){next(supports)}"]


def in_dendropy(text, schema="newick"):
    return dendropy.Tree.get(data=text, schema=schema, rooting="force-rooted")


def distances(peer):
    matrix = peer.phylogenetic_distance_matrix()
    return {
        frozenset([one.label, other.label]): matrix(one, other)
        for one, other in itertools.combinations([leaf.taxon for leaf in peer.leaf_nodes()], 2)
    }


def clades(peer):
    found = {}
    for node in peer.internal_nodes(exclude_seed_node=True):
        support = node.label or node.annotations.get_value("support")
        found[frozenset(leaf.taxon.label for leaf in node.leaf_nodes())] = support and float(
            support
        )
    return found


def splits(peer):
    """Those with two leaves or more on each side."""
    every, found = frozenset(leaf.taxon.label for leaf in peer.leaf_nodes()), {}
    for clade, support in clades(peer).items():
        if len(every - clade) > 1:
            assert found.setdefault(frozenset([clade, every - clade]), support) == support
    return found


@pytest.mark.parametrize("seed", range(40))
def test_rooting_keeps_distances_and_the_support_of_each_split(seed):
    rng = random.Random(seed)
    text = random_newick(rng, rng.randrange(6, 25))
    tree, before = read(text, internal_labels="support"), in_dendropy(text)
    for step in range(5):
        if step == 3:
            root = tree.root_at_midpoint()
            reach = tree.distance(root, tree.leaves(), "length").max()
            assert reach == max(distances(before).values()) / 2
        else:
            v = rng.choice(tree.subtree()[1:].tolist())
            distance = rng.choice([None, 0, tree.columns["length"][v]])
            wanted = tree.columns["length"][v] / 2 if distance is None else distance
            root = tree.root_at_edge(v, distance)
            assert (tree.first_child(root), tree.columns["length"][v]) == (v, wanted)
        tree.check()
        assert tree.roots.tolist() == [root] and tree.degree(root) == 2
        assert 1 not in tree.degree(tree.subtree())
        after = in_dendropy(text_of(tree, "nexus"), "nexus")
        assert (distances(after), splits(after)) == (distances(before), splits(before))


@pytest.mark.parametrize("seed", range(40))
def test_pruning_gives_what_dendropy_does(seed):
    rng = random.Random(seed)
    text = random_newick(rng, rng.randrange(8, 30))
    tree, peer = read(text, internal_labels="support"), in_dendropy(text)
    spared = tree.lookup(["t0", "t1"])
    nodes = [v for v in rng.choices(list(tree), k=12) if not tree.is_ancestor(v, spared).any()]
    gone = {name for v in nodes for name in tree.columns["name"][tree.leaves(v)]}
    kept = {pair: far for pair, far in distances(peer).items() if not pair & gone}
    tree.prune(nodes)
    tree.check()
    peer.prune_taxa_with_labels(gone)
    after = in_dendropy(text_of(tree))
    assert (distances(after), clades(after)) == (kept, clades(peer))
    assert len(tree) == len(peer.nodes())


@pytest.mark.parametrize("seed", range(10))
def test_collapsing_keeps_heights_and_other_supports(seed):
    rng = random.Random(seed)
    text = random_newick(rng, 30)
    tree, limit = read(text, internal_labels="support"), rng.randrange(20)
    every, leaves = tree.subtree(), tree.leaves()
    heights = tree.distance(0, leaves, "length")
    tree.collapse(every[tree.columns["support"][every] < limit][::-1])
    assert tree.distance(0, leaves, "length").tolist() == heights.tolist()
    wanted = {clade: one for clade, one in clades(in_dendropy(text)).items() if one >= limit}
    assert clades(in_dendropy(text_of(tree))) == wanted


@pytest.mark.parametrize(
    ("text", "edit", "expected"),
    [
        ("((a:1,b:2):3,(c:4,(d:5,e:6):7):8);", "prune d e", "((a:1,b:2):3,c:12);"),
        ("((a:1,b:2):3,(c:4,(d:5,e:6):7):8);", "prune d", "((a:1,b:2):3,(c:4,e:13):8);"),
        ("((a:1,b:2):3,c:4);", "prune c", "(a:1,b:2):3;"),
        ("(((a)u,b)v,(c)w,d);", "prune c", "(((a)u,b)v,d);"),
        ("(a,b);", "prune a b a", ""),
        ("(a,(b,c:1):2,d);", "prune c", "(a,b,d);"),
        ("((a:2,b:1,c:1)x:5)r;", "root_at_edge a", "(a:1,(b:1,c:1)x:1)r:5;"),
        ("((a,b)x,c);", "root_at_edge a", "(a,(b,c)x);"),
        ("(a:2);", "root_at_edge a", "(a:1):1;"),
        ("(a:-2,b:1,c:1);", "root_at_edge a", "(a:-1,(b:1,c:1):-1);"),
        ("(a,b,(c,(d,(e,f))));", "root_at_midpoint", "((d,(e,f)),((a,b),c));"),
        ("(a:1,b:9);", "root_at_midpoint", "(b:5,a:5);"),
    ],
)
def test_small_cases(text, edit, expected):
    tree, (name, *words) = read(text), edit.split()
    nodes = tree.lookup(words).tolist()
    getattr(tree, name)(*([nodes] if name == "prune" else nodes))
    tree.check()
    assert text_of(tree).replace(".0", "") == expected


def test_values_on_edges_follow_them_and_others_stay():
    tree = read("(a:1,b:1,((c:4,d:1)x:1,e:1)y:1)r;")
    nodes = tree.lookup(["c", "x", "y"])
    tree.add_column("edge", str, on_edge=True)[nodes] = ["c-x", "x-y", "y-r"]
    tree.add_column("node", str)[nodes] = list("cxy")
    root = tree.root_at_edge(nodes[0], 1)
    way = tree.path(root, tree.lookup("r"))
    assert tree.columns["edge"][way].tolist() == [None, "c-x", "x-y", "y-r"]
    assert tree.columns["node"][way].tolist() == [None, "x", "y", None]
    assert (tree.columns["edge"][nodes[0]], tree.attrs["rooted"]) == ("c-x", True)


def test_the_supports_at_an_old_root_become_one():
    tree = read("((a,b)90,(c,d));", internal_labels="support")
    tree.root_at_edge(tree.lookup("a"))
    assert text_of(tree) == "(a,(b,(c,d)90.0));"
    tree = read("((a,b)90,(c,d)70);", internal_labels="support")
    tree.root_at_edge(tree.lookup("a"))
    assert text_of(tree) == "(a,(b,((c,d)70.0)90.0));"


def test_only_a_support_at_an_old_root_is_kept_from_a_leaf():
    tree = read("((a,b)90,c);", internal_labels="support")
    tree.add_column("supported_by", str, on_edge=True)[1] = "fossils"
    tree.root_at_edge(tree.lookup("a"))
    values = [tree.columns[name][tree.lookup("c")] for name in ("support", "supported_by")]
    assert values == [None, "fossils"]


def test_whole_lengths_become_floats_only_if_they_must():
    tree = dyntree.Tree.from_parents([-1, 0, 0, 0], {"length": [None, 2, 3, 4]})
    tree.root_at_edge(1)
    assert tree.columns["length"].dtype == np.int64
    tree.root_at_edge(2)
    assert tree.columns["length"][[1, 2, 3]].tolist() == [2, 1.5, 4]


@pytest.mark.parametrize("name", ["/", "//", "?", "NA", "nan", "NA/NA"])
def test_a_name_stands_for_a_missing_support_only_beside_numbers(name):
    tree = read(f"(a,(b,(c,d){name}){name});")
    tree.reroot(tree.lookup("c"))
    tree = read(f"(a,(b,(c,d){name})95);")
    with pytest.raises(dyntree.InvalidEditError, match="such as '95' may be supports"):
        tree.reroot(tree.lookup("c"))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda t: t.root_at_edge(0), dyntree.InvalidEditError, "is a root"),
        (lambda t: t.root_at_edge(1, 1.5), dyntree.InvalidEditError, "has the length 1.0"),
        (lambda t: t.root_at_edge(1, np.nan), dyntree.InvalidEditError, "outside the edge"),
        (lambda t: t.root_at_edge(1, 10**400), dyntree.InvalidEditError, "outside the edge"),
        (lambda t: t.root_at_edge(3, 1), dyntree.InvalidEditError, "has no length"),
        (lambda t: t.root_at_edge(1, "1"), TypeError, "is a number"),
        (lambda t: t.root_at_edge(9), dyntree.NodeNotFoundError, "9"),
        (lambda t: t.prune([1, 9]), dyntree.NodeNotFoundError, "9"),
        (lambda t: t.collapse([2, 1]), dyntree.InvalidEditError, "node 1 is a leaf"),
        (lambda t: t.sort_children("none"), KeyError, "no column"),
        (lambda t: t.sort_children(reverse="no"), TypeError, "True or False"),
        (lambda t: read("((a));", format="newick").root_at_midpoint(), ValueError, "two leaves"),
        (lambda t: dyntree.Tree().root_at_midpoint(), ValueError, "one root"),
    ],
)
def test_refusals_change_nothing(call, error, message):
    tree = read("(a:1,(b,c):2);")
    with pytest.raises(error, match=message):
        call(tree)
    assert text_of(tree) == "(a:1.0,(b,c):2.0);" and not tree.attrs


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("by", [None, "name", "size"])
def test_sorting_is_stable_everywhere(by, reverse):
    rng = random.Random(1)
    columns = {
        "name": rng.choices(["b", "a", "é", "", None], k=300),
        "size": rng.choices([2.5, -1, 7, None], k=300),
    }
    parents = [rng.randrange(-1, at // 3 + 1) if at else -1 for at in range(300)]
    tree = dyntree.Tree.from_parents(parents, columns, block_bits=16)
    keys, expected = columns.get(by) or tree.leaf_count(range(300)).tolist(), {}
    for v in [dyntree.TOP, *tree]:
        children = tree.children(v).tolist()
        have = [one for one in children if keys[one] is not None]
        have.sort(key=keys.__getitem__, reverse=reverse)
        expected[v] = have + [one for one in children if keys[one] is None]
    totals = tree.aggregate([1, 2, 3], "size").tolist()
    tree.sort_children(by, reverse)
    tree.check()
    assert {v: tree.children(v).tolist() for v in expected} == expected
    assert tree.aggregate([1, 2, 3], "size").tolist() == totals


def test_the_edits_are_stored_and_undone(db):
    def edit(tree):
        tree.prune(tree.lookup(["t1", "t2"]))
        tree.collapse(tree.parent(tree.leaves()[tree.depth(tree.leaves()) > 6]))
        tree.root_at_midpoint()
        tree.sort_children()

    tree = read(random_newick(random.Random(0), 300), internal_labels="support")
    before = text_of(tree, "nexus")
    with db.write() as txn:
        txn["t"] = tree
    with pytest.raises(ZeroDivisionError), tree.savepoint():
        edit(tree)
        after = text_of(tree, "nexus")
        raise ZeroDivisionError
    assert text_of(tree, "nexus") == before != after
    with db.write() as txn:
        edit(txn["t"])
    assert cli("export", db.path, "-", "--format", "nexus").strip() == after
    with db.read(-1) as txn:
        assert text_of(txn["t"], "nexus") == before
        with pytest.raises(dyntree.ReadOnlyError):
            txn["t"].sort_children()


def test_any_depth():
    count = 20_000
    tree = read("".join(f"(t{at}:1," for at in range(count)) + "end:1" + "):1" * count + ";")
    tree.sort_children(reverse=True)
    assert tree.distance(tree.root_at_midpoint(), tree.lookup("end"), "length") == (count + 1) / 2
    tree.prune(tree.lookup([f"t{at}" for at in range(1, count)]))
    assert (len(tree), tree.distance(*tree.leaves(), "length")) == (3, count + 1)


def test_at_the_command_line(tmp_path):
    db, names = tmp_path / "t.db", tmp_path / "names.txt"
    cli("import", db, CASES / "edits.nwk")
    names.write_text("\ufeffa\r\n\r\nc\r\ne\r\n", encoding="utf-8")
    kept = cli("export", db, "-", "--format", "newick", "--leaves", names)
    assert kept == "(a:4.0,(c:4.0,e:13.0):8.0);\n"
    unknown = failure("export", db, "-", "--format=newick", "--leaves=-", given="a\nzebra\n")
    assert "line 2: no node has the name 'zebra'" in unknown
    script = "prune d\nroot_at_edge a 0.25\nroot_at_midpoint\ncollapse '#4'\nsort_children name\n"
    assert "Committed 6 edits" in cli("edit", db, "-", given=script + "sort_children reverse=true")
    assert cli("export", db, "-", "--format", "newick") == "((a:1.0,b:2.0):11.0,c:4.0,e:13.0);\n"
    assert "not a number" in failure("edit", db, "-", given="root_at_edge a far")
    assert "expected: prune NODE..." in failure("edit", db, "-", given="prune")
    assert "cannot be replayed" in failure("replay", db, "-", "--verify", given="prune a")


def test_lengths_are_drawn_to_scale():
    [axes] = read("(a:1,(b:2,c:6)95:4);", internal_labels="support").draw().axes
    bar, *lines = [np.ptp(one.get_xdata()) for one in axes.lines if not np.ptp(one.get_ydata())]
    assert [text.get_text() for text in axes.texts if text.get_text()] == ["2", "a", "95", "b", "c"]
    assert [2 * line / bar for line in lines] == pytest.approx([0, 1, 4, 2, 6])


@pytest.mark.parametrize("format", ["table", "json"])
def test_further_supports_follow_their_edges_after_a_file_that_loses_the_mark(format):
    tree = read("((((a:1,b:1)10/11:1,c:1)20/21:1,d:1)30/31:1,e:1,f:1);", internal_labels="support")
    tree = read(text_of(tree, format), format=format)
    tree.root_at_edge(tree.lookup("a"))
    pairs = {(tree.columns["support_2"][v], tree.columns["support"][v]) for v in tree}
    assert pairs == {(None, None), (10, 11), (20, 21), (30, 31)}
