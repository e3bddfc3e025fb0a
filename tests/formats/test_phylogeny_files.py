"""What the programs of phylogenetics write: supports, annotations, taxa, and the XML formats."""

import io
import json

import dendropy
import pytest
from places import FIXTURES, PUBLIC_FILES

import dyntree
from dyntree import TOP

CASES = FIXTURES / "phylogenies"


def read(text, **options):
    return dyntree.read(io.BytesIO(text.encode()), **options)


def written(tree, format="nexus"):
    dyntree.write(tree, buffer := io.BytesIO(), format)
    return buffer.getvalue().decode()


def by_clade(tree, column):
    """The values that are set, under the names of the leaves below them."""
    names, values = tree.columns["name"], tree.columns[column]
    return {"".join(sorted(names[tree.leaves(v)])): values[v] for v in tree if values.is_set(v)}


def on_edges(tree):
    return {name for name, column in tree.columns.items() if column.on_edge}


@pytest.mark.parametrize(
    ("case", "cd", "ef", "ab"),
    [
        ("plain_support.nwk", 95, 40, 100),
        ("iqtree.treefile", 95, 40, 100),
        ("raxml_branchlabels.tre", 95, 40, 100),
        ("astral.tre", 0.98, 0.55, 1),
    ],
)
def test_supports_stay_with_their_splits(case, cd, ef, ab):
    tree = dyntree.read(CASES / case, internal_labels="support")
    assert by_clade(tree, "support") == {"cd": cd, "ef": ef, "cdef": ab}
    assert len(by_clade(tree, "name")) == 6 and on_edges(tree) == tree.columns.keys() - {"name"}
    tree.root_at_edge(tree.parent(tree.lookup("c")))
    assert by_clade(tree, "support") == {"cd": cd, "abef": cd, "ef": ef, "ab": ab}


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("80.5/95", {"support": 95, "support_2": 80.5}),
        ("80/0.9/95", {"support": 95, "support_2": 80, "support_3": 0.9}),
        ("/95", {"support": 95}),
        ("Node7/80/NA", {"name": "Node7", "support_2": 80}),
        ("'100.0:g__A; s__A b (x)'", {"support": 100, "name": "g__A; s__A b (x)"}),
        ("'[q1=0.6;pp1=0.98;QC=5]'", {"support": 0.98, "q1": 0.6, "pp1": 0.98, "QC": 5}),
        (":1[95]", {"support": 95, "length": 1}),
        ("[&posterior=0.5]", {"support": 0.5, "posterior": 0.5}),
        ("'95:1-14-0'", {"support": 95, "name": "1-14-0"}),
        ('[&label="80/95"]', {"support": 95, "support_2": 80, "label": "80/95"}),
        ("[&support=7]", {"support": 7}),
        (":1[&&NHX:B=70:S=x]", {"support": 70, "B": 70, "S": "x", "length": 1}),
    ],
)
def test_the_spellings_of_a_support(label, expected):
    tree = read(f"(a,(b,c){label});", internal_labels="support")
    assert {name: one[2] for name, one in tree.columns.items() if one.is_set(2)} == expected


def test_names_beside_supports_and_missing_lengths():
    tree = dyntree.read(CASES / "gtdb.tree", internal_labels="support")
    assert by_clade(tree, "support") == {"G1G2": 100, "G3G4": 87}
    assert by_clade(tree, "name")["G5G6"] == "p__Beta"
    tree = dyntree.read(CASES / "aster_nan.tre", internal_labels="support")
    assert (len(tree), by_clade(tree, "support")) == (8, {"cde": 1})
    assert "cd" not in by_clade(tree, "length") | by_clade(tree, "name")
    with pytest.warns(UserWarning, match="found no support"):
        read("(a,(b,c)x);", internal_labels="support")


def test_numbers_after_lengths_are_supports_unless_leaves_have_them():
    assert by_clade(dyntree.read(CASES / "raxml_branchlabels.tre"), "support")["cd"] == 95
    assert "support" not in read("(a:1[0],(b:1[1],c:1[2]):1[3]);").columns


def test_the_values_of_mrbayes_follow_their_edges():
    tree = dyntree.read(CASES / "mrbayes.con.tre")
    assert on_edges(tree) == tree.columns.keys() - {"name"} and tree.attrs["rooted"] is False
    tree.reroot(tree.parent(tree.lookup("c")))
    assert (by_clade(tree, "prob")["ab"], by_clade(tree, "length_mean")["ab"]) == (0.65, 0.51)
    tree = dyntree.read(CASES / "mrbayes.con.tre", internal_labels="support")
    assert by_clade(tree, "support") == {"cd": 0.65}


def test_place_and_key_tell_what_belongs_to_an_edge():
    tree = read("(a[&host=x,posterior=1]:[&gc=2]1[&date=2020],b:1[&&NHX:S=y]);")
    assert on_edges(tree) == on_edges(read(written(tree))) == {"length", "posterior", "gc"}


def test_annotations_of_taxa_and_lists_of_values():
    tree = dyntree.read(CASES / "figtree.nex")
    assert by_clade(tree, "host") == {"a": "bat", "b x": "cow"}
    assert by_clade(tree, "!color") == {"a": "#ff0000"} and "label" in on_edges(tree)
    tree = dyntree.read(CASES / "multival.nex")
    assert by_clade(tree, "mutations") == {"a": "A1C,G22T", "b": "T5A", "ab": "C7T,C9A"}
    assert (by_clade(tree, "muts"), by_clade(tree, "date")) == ({"c": "A1C,G22T"}, {"c": 2020.5})
    tree = read("(a[&first,x=1.5,second,y=1,2],b);")
    assert [tree.columns[key][1] for key in ("x", "y")] == [1.5, "1,2"]


TREES = "BEGIN TREES; TREE t = (1,(2,3)); END;"
MATRIX = "#NEXUS\nbegin data; dimensions ntax=3 nchar=4; matrix\n%s\n; end;" + TREES


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ((CASES / "twotaxa.nex").read_text(), "h1 h2 h3"),
        ((CASES / "twotaxa.nex").read_text().replace("= hosts", "='LICE'"), "p1 p2 p3"),
        ((CASES / "datablock_numbers.nex").read_text(), "aa bb cc"),
        (MATRIX % "x\nAC\nAC\ny\nAC\nAC\nz\nAC\nAC", "x y z"),
        (
            "#NEXUS begin taxa; taxlabels x y z; end; "
            "begin trees; translate k x; tree t=(k,2,3); end;",
            "x y z",
        ),
        (
            MATRIX.replace("matrix", "format interleave; matrix")
            % "[note\nx] x AC\n'y' AC\nz AC\n\nx GT\n'y' GT\nz GT",
            "x y z",
        ),
        (MATRIX % "x\nAC\nG{AT}\ny A C\nTT z ACGT", "x y z"),
    ],
)
def test_numbers_stand_for_the_right_taxa(text, names):
    tree = read(text)
    assert tree.columns["name"][tree.leaves()].tolist() == names.split()


def test_what_is_ambiguous_or_no_tree_says_so():
    with pytest.raises(dyntree.FormatError, match=r"'hosts' or of 'lice'.*LINK"):
        read((CASES / "twotaxa.nex").read_text().replace("LINK TAXA = hosts;", ""))
    with pytest.raises(dyntree.FormatError, match="row of the MATRIX"):
        read(MATRIX % "x ACGT")
    with pytest.raises(dyntree.FormatError, match="network"):
        dyntree.read(CASES / "richnewick.nwk")
    with pytest.raises(dyntree.FormatError, match=r"#H1 .* network"):
        read("((a,(b)x#H1),(x#H1,c));")


@pytest.mark.parametrize("case", ["rooted.nex", "beast1.tree", "mrbayes.con.tre"])
def test_nexus_survives_as_dendropy_reads_it(case):
    def seen(text):
        tree = dendropy.Tree.get(data=text, schema="nexus")
        return (
            tree.is_rooted,
            tree.label,
            tree.annotations.values_as_dict(),
            [
                (
                    node.taxon and node.taxon.label,
                    node.edge.length,
                    node.annotations.get_value("loc.set"),
                    node.annotations.get_value("loc"),
                )
                for node in tree
            ],
        )

    tree = dyntree.read(CASES / case)
    assert seen(written(tree)) == seen((CASES / case).read_text())
    again = read(written(tree))
    assert again.to_arrow() == tree.to_arrow() and again.attrs == tree.attrs


def test_auspice_gives_lengths():
    tree = dyntree.read(CASES / "auspice.json")
    assert by_clade(tree, "length") == {"a": 2, "b": 1, "ab": 1, "c": 4}
    assert on_edges(tree) == {"length", "branch_attrs.mutations.nuc"}


def test_jplace_keeps_edge_numbers_and_placements():
    text = (CASES / "place.jplace").read_text()
    tree = read(text)
    assert (len(tree), tree.aggregate(TOP, "length")) == (5, pytest.approx(1))
    assert by_clade(tree, "edge_num") == {"a": 0, "b": 1, "ab": 2, "c": 3, "abc": 4}
    [placed] = json.loads(by_clade(tree, "placements")["b"])
    assert (placed["n"], placed["like_weight_ratio"]) == (["q1"], 0.9)
    for old, new, message in [
        ("[[1,", "[[9,", "edge 9"),
        ("{3}", "{2}", "the same number"),
        ("-10.0,", "", "match the 'fields'"),
    ]:
        with pytest.raises(dyntree.FormatError, match=message):
            read(text.replace(old, new))


PHYLOXML = """<p:phyloxml xmlns:p="u"><p:phylogeny rooted="false"><p:name>first</p:name>
<p:clade><p:clade branch_length="2"><p:confidence type="bootstrap">90</p:confidence>
<p:confidence type="probability">0.9</p:confidence>
<p:property ref="x:rate" applies_to="parent_branch">3</p:property>
<p:taxonomy><p:id provider="ncbi">9606</p:id><p:scientific_name>Homo</p:scientific_name>
<p:synonym>a</p:synonym><p:synonym>b</p:synonym></p:taxonomy></p:clade></p:clade></p:phylogeny>
<p:phylogeny><p:clade/></p:phylogeny></p:phyloxml>"""


def test_phyloxml():
    tree = dyntree.read(CASES / "three_tips.phyloxml")
    assert (len(tree), tree.aggregate(TOP, "length")) == (5, 3.5)
    assert by_clade(tree, "support") == {"ab": 90} and tree.attrs == {"rooted": True}
    assert len(dyntree.read(CASES / "three_tips.phyloxml", "xml")) == 14
    first, second = dyntree.read_all(io.BytesIO(PHYLOXML.encode()))
    assert {name: column[1] for name, column in first.columns.items()} == {
        "name": "Homo",
        "length": 2,
        "support": 90,
        "support_probability": 0.9,
        "x:rate": 3,
        "taxonomy.id": 9606,
        "taxonomy.id.provider": "ncbi",
        "taxonomy.scientific_name": "Homo",
        "taxonomy.synonym": "a,b",
    }
    assert on_edges(first) == {"length", "support", "support_probability", "x:rate"}
    assert first.attrs == {"rooted": False, "name": "first"} and len(second) == 1
    with pytest.raises(dyntree.FormatError, match="line 2: the branch length 'far'"):
        read(PHYLOXML.replace('"2"', '"far"'))


def test_nexml_as_dendropy_writes_it():
    peer = dendropy.Tree.get(data="[&R] ((a:1,'b c':2)x:3,d:4);", schema="newick", label="t")
    peer.find_node_with_label("x").edge.annotations.add_new("gc", 7)
    peer.taxon_namespace[0].annotations.add_new("host", "bat")
    tree = read(text := peer.as_string("nexml"))
    with pytest.warns(UserWarning, match="plain Newick leaves out 'dendropy:gc'"):
        assert written(tree, "newick") == "((a:1.0,'b c':2.0)x:3.0,d:4.0);\n"
    assert by_clade(tree, "dendropy:host") == {"a": "bat"} and tree.attrs["rooted"]
    assert on_edges(tree) == {"length", "dendropy:gc"}
    edge = next(line for line in text.splitlines() if "<edge" in line and "/>" in line)
    with pytest.raises(dyntree.FormatError, match="two parents"):
        read(text.replace(edge, 2 * edge))


@pytest.mark.skipif(not PUBLIC_FILES.exists(), reason=f"{PUBLIC_FILES} is absent")
def test_a_public_nexml_file_agrees_with_dendropy():
    path = PUBLIC_FILES / "xml" / "nexml_treebase.xml"
    tree, peer = dyntree.read(path), dendropy.Tree.get(path=path, schema="nexml")
    assert len(tree) == len(peer.nodes())
    names = tree.columns["name"][tree.leaves()].tolist()
    assert sorted(names) == sorted(leaf.taxon.label for leaf in peer.leaf_nodes())


def test_each_data_block_has_its_own_taxa():
    text = MATRIX % "a ACGT\nb ACGT\nc ACGT" + (MATRIX % "x ACGT\ny ACGT\nz ACGT")[6:]
    assert written(read(text, index=1), "newick") == "(x,(y,z));\n"


def test_leaves_that_are_named_by_numbers_reach_dendropy():
    text = written(read("((a:1,1:2):1,c:1);"))
    leaves = dendropy.Tree.get(data=text, schema="nexus").leaf_nodes()
    assert [leaf.taxon.label for leaf in leaves] == ["a", "1", "c"]
    assert written(read(text)) == text


def test_newick_keeps_supports_or_says_so():
    tree = read("(a,(b,c)80.5/95);", internal_labels="support")
    assert written(tree, "newick") == "(a,(b,c)80.5/95.0);\n"
    tree.columns["name"][2] = "x"
    with pytest.warns(UserWarning, match="annotations=True"):
        written(tree, "newick")
    assert "label" in on_edges(read('(a,(b,c)[&label="80/95"]);'))


def test_the_supports_of_nexml():
    text = dendropy.Tree.get(data="(a,(b,c)95);", schema="newick").as_string("nexml")
    assert by_clade(read(text, internal_labels="support"), "support") == {"bc": 95}
    tree = read(
        '<nexml><otus><otu id="a"/></otus><trees><tree><node id="n1" label="n1"/>'
        '<node id="n2" label="n2" otu="a"/><edge source="n1" target="n2" content="9"'
        ' property="obo:CDAO_0000214"/></tree></trees></nexml>'
    )
    assert (tree.columns["name"][[0, 1]].tolist(), tree.columns["support"][1]) == ([None, "a"], 9)
