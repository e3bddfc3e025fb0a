"""The Newick reader."""

import io
import random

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
                "".join(rng.choices("((()),,:;'[]a1.e ", k=rng.randrange(9))) + ";", index=0
            ).check()
            trees += 1
        except dyntree.FormatError:
            pass
    assert trees > 100


def test_what_an_annotation_cannot_hold_is_a_warning(tmp_path):
    tree = dyntree.Tree.from_parents([-1, 0], {"name": ["[a]", "b"], "note": ["x [1]", "\xa0y"]})
    with pytest.warns(UserWarning, match="brackets, so those in 'note' become") as caught:
        dyntree.write(tree, tmp_path / "t.nex")
    assert len(caught) == 1
    assert dyntree.read(tmp_path / "t.nex").columns["note"][[0, 1]].tolist() == ["x (1)", "\xa0y"]
