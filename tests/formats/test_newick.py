"""Newick, in and out, by itself and inside NEXUS."""

import io
import random
import shutil
import subprocess

import dendropy
import pytest

import dyntree


def read(text, **options):
    data = text.encode() if isinstance(text, str) else text
    return dyntree.read(io.BytesIO(data), "newick", **options)


def values(tree, column):
    return [tree.columns[column][v] for v in tree]


@pytest.mark.parametrize(
    ("text", "parens", "names"),
    [
        ("(A,(B_b,C)D)E;", "(()(()()))", ["E", "A", "D", "B_b", "C"]),
        ("(,());", "(()(()))", [None] * 4),
        ("A;", "()", ["A"]),
        ("('it''s (a), [b]:c;','');", "(()())", [None, "it's (a), [b]:c;", ""]),
        ("(witches'-broom,B'a2);", "(()())", [None, "witches'-broom", "B'a2"]),
        (
            "[&R] ( Homo sapiens [x, [y]] ,\r\n gink\ngo ) ;[end]",
            "(()())",
            [None, "Homo sapiens", "ginkgo"],
        ),
        (
            """("Homo sapiens, adult":1,"a""b" )"(r)";""",
            "(()())",
            ["(r)", "Homo sapiens, adult", 'a"b'],
        ),
        ("""("Candidatus" L,5" pipe)'"b';""", "(()())", ['"b', '"Candidatus" L', '5" pipe']),
        ("(a#R1,b#R1)'x#R1';", "(()())", ["x#R1", "a#R1", "b#R1"]),
        ("(a{1},b{Test});", "(()())", [None, "a{1}", "b{Test}"]),
        ("\ufeff(猫,é);", "(()())", [None, "猫", "é"]),
    ],
)
def test_shapes_and_labels(text, parens, names):
    tree = read(text)
    assert (tree.to_parens(), values(tree, "name")) == (parens, names)
    assert tree.columns["name"].indexed


def test_lengths_are_exact():
    lengths = ["0.1", "1e-320", "-2.5E+3", ".5", "7.", "0.30000000000000004", "1" + "0" * 30]
    tree = read("(" + ",".join(f":[c] {length}" for length in lengths) + ",x:);")
    assert values(tree, "length") == [None, *map(float, lengths), None]


def test_inner_labels_as_support():
    tree = read("((1,2)95:1,(3,4)clade)0.5;", internal_labels="support")
    assert values(tree, "support") == [0.5, 95, None, None, None, None, None]
    assert values(tree, "name") == [None, None, "1", "2", "clade", "3", "4"]


def test_any_depth():
    assert read("(" * 10**6 + "leaf" + ")" * 10**6 + ";").height(0) == 10**6


def test_several_trees_need_an_index():
    text = "(a,b);\n(c,d,e);\n"
    assert [len(tree) for tree in dyntree.read_all(io.BytesIO(text.encode()))] == [3, 4]
    assert len(read(text, index=1)) == 4
    with pytest.raises(dyntree.FormatError, match="several trees; choose one with index="):
        read(text)
    with pytest.raises(dyntree.FormatError, match="it holds 2"):
        read(text, index=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(a,\n(é,b);", r"line 2: column 6: the tree ends while a '\(' is still open"),
        ("(a,b));", r"line 1: column 6: a '\)' has no"),
        ("(a:1x,b);", "column 4: a branch length is not a number"),
        ("(a:1e999);", "a branch length is not a number"),
        ("(a,'b);", "column 4: a quote is never closed"),
        ("(a,b)[c;", "column 6: a comment is never closed"),
        ('(Bacillus "x, y",b);', "ends inside double quotes"),
        ("((a,b#H1),(#H1,c));", "#H1 .* network"),
        ("(a:1{x},b);", "expected ','"),
        ("a,b;", "outside all parentheses"),
        ("(a(b));", "column 3: expected ','"),
        ("(a,b)roo", "cut short"),
        (" [only] ", "holds no tree"),
    ],
)
def test_malformed_text_is_placed(text, message):
    with pytest.raises(dyntree.FormatError, match=message):
        read(text)


def test_random_text_is_read_or_refused():
    rng, trees = random.Random(0), 0
    for _ in range(3000):
        try:
            read(
                "".join(rng.choices("((()),,:;'[]a1.e \"{}&=", k=rng.randrange(9))) + ";", index=0
            ).check()
            trees += 1
        except dyntree.FormatError:
            pass
    assert trees > 100


def written(tree, format="newick", **options):
    dyntree.write(tree, file := io.BytesIO(), format, **options)
    return file.getvalue().decode()


def content(tree):
    columns = {name: (one.on_edge, values(tree, name)) for name, one in tree.columns.items()}
    return tree.to_parens(), columns


def test_only_unpaired_brackets_cannot_be_in_an_annotation():
    tree = dyntree.Tree.from_parents([-1, 0, 0], {"note": ["x [1]", "\xa0y", "]z"]})
    with pytest.raises(ValueError, match="a square bracket with no partner, as one of 'note'"):
        written(tree, annotations=True)
    tree.columns["note"][2] = "z"
    assert values(read(written(tree, annotations=True)), "note") == ["x [1]", "\xa0y", "z"]


def test_edge_numbers():
    tree = read("((p:1.5{0},q:2{1}):0.5{2},r{3}){4};")
    assert values(tree, "name") == [None, None, "p", "q", "r"]
    assert values(tree, "edge_num") == [4, 2, 0, 1, 3] and tree.columns["edge_num"].on_edge


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("&a=5'UTR,b=3'end", {"a": "5'UTR", "b": "3'end"}),
        ('& "a b" = "x,""y" ,c={"}",{1}}', {"a b": 'x,"y', "c": '{"}",{1}}'}),
        ("&a=1,a=2,b=3,b=3", {"a": "1,2", "b": 3}),
        ("&a=007,b=$1.10,c=-2.5E-3,d=TRUE", {"a": "007", "b": "$1.10", "c": -0.0025, "d": True}),
        ("&&NHX:GO=GO:0001:x=a=b,c:y={", {"GO": "GO:0001", "x": "a=b,c", "y": "{"}),
    ],
)
def test_the_values_in_a_comment(comment, expected):
    tree = read(f"[{comment}];")
    assert {name: one[0] for name, one in tree.columns.items() if one.is_set(0)} == expected


@pytest.mark.parametrize(
    "text",
    [
        "(a[&host=bat]:1.0,b:2.0);",
        '[&U] [&W 1/2] (a[&length=3,loc="Lima"]:[&rate=0.5]1.0[&gc=2],b:2.0);',
        "((a:1.0[&&NHX:S=Homo sapiens:GO=GO:1],b:2.0)95.0:1.0[&&NHX:B=7],c:1.0);",
        "((a,b)'95:g__X':1.0,(c,d)80,(e,f)g__Y);",
        "((a,b)'100.0:g__X; s__Y',(c,d)80.0);",
        "((a,b)Node1/80.5/0.9/95,(c,d)Node2/70);",
        "((p:1.5{0},q:2.0{1}):0.5{2},r:3.0{3}){4};",
    ],
)
@pytest.mark.parametrize("labels", [None, "support"])
@pytest.mark.filterwarnings("ignore:.*found no support")
def test_newick_is_written_as_it_was_read(text, labels):
    assert written(read(text, internal_labels=labels)) == text + "\n"


def test_annotations_can_be_asked_for_or_left_out():
    tree = read("(a:1[&&NHX:S=x],b);")
    tree.add_column("n", int)[2] = 5
    assert written(tree) == "(a:1.0[&&NHX:S=x],b[&&NHX:n=5]);\n"
    assert written(tree, annotations=True) == "(a[&S=x]:1.0,b[&n=5]);\n"
    assert written(tree, annotations=False) == "(a:1.0,b);\n"
    for spoilt in None, {"nhx": 3, "keys": [], "supports": 1}:
        tree.attrs["newick"] = spoilt
        with pytest.warns(UserWarning, match="leaves out 'S', 'n'; annotations=True"):
            assert written(tree) == "(a:1.0,b);\n"


def random_newick(rng, is_nhx):
    """Returns a text whose values DendroPy reads too."""
    makers = {
        "host": lambda: rng.choice(["bat", "é", "a-b/c"]),
        "height": lambda: str(rng.random()),
        "length": lambda: str(rng.randrange(9)),
        "gc": lambda: str(rng.randrange(-5, 5)),
    }
    if not is_nhx:
        makers |= {"hpd": lambda: f"{{{rng.random()},2.5}}", "loc": lambda: '"New York"'}

    def comment(keys):
        pairs = [f"{key}={makers[key]()}" for key in keys if rng.random() < 0.7]
        start, separator = ("[&&NHX:", ":") if is_nhx else ("[&", ",")
        return f"{start}{separator.join(pairs)}]" if pairs else ""

    def ending():
        early = [] if is_nhx else [key for key in makers if key != "gc"]
        return f"{comment(early)}:{rng.random()}{comment(makers if is_nhx else ['gc'])}"

    labels = ["t", "SARS-CoV-2/", "'it''s {}'", "'(a,b):{}'"]
    parts = [
        (label.format(at) if "{" in label else f"{label}{at}") + ending()
        for at, label in enumerate(rng.choices(labels, k=rng.randrange(2, 20)))
    ]
    while len(parts) > 1:
        at, support = rng.randrange(len(parts) - 1), rng.choice(["", "0.5", "80.5/95.0"])
        parts[at : at + 3] = [f"({','.join(parts[at : at + 3])}){support}{ending()}"]
    return parts[0] + ";"


def in_dendropy(text, schema):
    nodes = dendropy.Tree.get(data=text, schema=schema)
    return [
        (
            one.taxon and one.taxon.label,
            one.label,
            one.edge.length,
            one.annotations.values_as_dict(),
        )
        for one in nodes
    ]


@pytest.mark.parametrize("format", ["newick", "nexus"])
@pytest.mark.parametrize("seed", range(20))
def test_a_document_comes_back_with_its_annotations(monkeypatch, format, seed):
    monkeypatch.setattr("dyntree._formats.common.source._STEP", 7 + seed)
    monkeypatch.setattr("dyntree._formats.common.window._LOOKAHEAD", 64)
    text = random_newick(random.Random(seed), is_nhx=seed % 3 == 0)
    if format == "nexus":
        text = f"#NEXUS\nbegin trees; tree t [&lnP=-1.5] = [&R] {text}\nend;"
    tree = dyntree.read(io.BytesIO(text.encode()))
    again = dyntree.read(io.BytesIO((back := written(tree, format)).encode()))
    assert content(again) == content(tree)
    assert in_dendropy(back, format) == in_dendropy(text, format)


@pytest.mark.parametrize("start", ["&", "&&NHX:"])
def test_any_key_and_text_come_back(start):
    rng = random.Random(0)

    def word():
        return "".join(rng.choices([*"ab ,:={}\"'&\n\\", "[x]"], k=rng.randrange(6)))

    for _ in range(150):
        tree, key = read(f"(a[{start}k=v],b,c);"), f"<{word()}>"
        tree.add_column(key, str)[tree.subtree()] = ["a", word(), word(), word()]
        assert content(read(written(tree))) == content(tree)


def test_nexus_quotes_its_punctuation_and_reads_double_quotes():
    assert "('SARS-CoV-2','hCoV/USA/2020',a_b.c)" in written(
        read("(SARS-CoV-2,hCoV/USA/2020,a_b.c);"), "nexus"
    )
    text = b'#NEXUS\nbegin trees; translate 1 "a, b", 2 c; tree t = (1,2,"d e"); end;'
    assert values(dyntree.read(io.BytesIO(text)), "name") == [None, "a, b", "c", "d e"]


@pytest.mark.skipif(not shutil.which("NEXUSvalidator"), reason="NCL is absent")
def test_ncl_accepts_what_is_written(tmp_path):
    texts = [random_newick(random.Random(seed), is_nhx=seed % 2) for seed in range(6)]
    for text in *texts, "(a+b,'<c>`',(3,1),(2,70));":
        dyntree.write(read(text), path := tmp_path / "t.nex")
        done = subprocess.run(["NEXUSvalidator", path], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
