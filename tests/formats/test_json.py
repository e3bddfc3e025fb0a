"""JSON: each way that it holds a tree, what is refused, and documents that are written again."""

import io
import json
import pickle
import random

import numpy as np
import pytest
from places import FIXTURES

import dyntree
from dyntree import TOP, FormatError, Tree

SEEDS = range(60)
PLAIN = [0, 1, -7, 2.5, 1e-9, 2**53 + 1, 2**70, True, False, "", "x", "007", "[1]", 'é"\n', "null"]
KEYS = ["name", "id", "title", "a", "b", "a.b", "", "json_notes", "length"]


def read(document, **options):
    text = document if isinstance(document, str) else json.dumps(document)
    return dyntree.read(io.BytesIO(text.encode()), "json", **options)


def written(tree, **options):
    dyntree.write(tree, file := io.BytesIO(), "json", **options)
    return json.loads(file.getvalue())


def typed(value):
    """Tells true from 1, which Python's equality does not."""
    if isinstance(value, dict):
        return {key: typed(one) for key, one in value.items()}
    return list(map(typed, value)) if isinstance(value, list) else (value, type(value) is bool)


def shown(tree):
    names, nodes = tree.columns["name"], iter(tree)
    text = "".join(f"{names[next(nodes)]}(" if paren == "(" else ") " for paren in tree.to_parens())
    return text.replace("() ", " ").replace(" )", ")").strip()


def suggestions(document, **options):
    with pytest.raises(FormatError) as caught:
        read(document, **options)
    return [
        {name: one for name, one in way.items() if name != "format"}
        for way in caught.value.suggestions
    ]


@pytest.fixture(params=[None, 9], ids=["whole", "in pieces"])
def any_window(request, monkeypatch):
    if request.param:
        for name in "common.source._STEP", "tree.json_nodes._BATCH":
            monkeypatch.setattr(f"dyntree._formats.{name}", request.param)
        monkeypatch.setattr("dyntree._formats.common.window._LOOKAHEAD", 64)


def random_value(rng, depth=0):
    kind = rng.random()
    if kind < 0.2 and depth < 3:
        return random_object(rng, depth + 1)
    if kind < 0.3 and depth < 3:
        return [random_value(rng, depth + 1) for _ in range(rng.randrange(3))]
    return None if kind < 0.45 else rng.choice(PLAIN)


def random_object(rng, depth=0):
    return {key: random_value(rng, depth) for key in rng.sample(KEYS, rng.randrange(4))}


def random_node(rng, keys, depth=0):
    node, key = random_object(rng), rng.choice(keys)
    if depth == 0 or (depth < 4 and rng.random() < 0.4):
        node[key] = [random_node(rng, keys, depth + 1) for _ in range(rng.randint(1, 3))]
    elif rng.random() < 0.2:
        return rng.choice([*PLAIN, None])
    elif rng.random() < 0.5:
        node[key] = rng.choice([[], None, False])
    return node


@pytest.mark.parametrize("seed", SEEDS)
def test_objects_with_children_come_back_equal(any_window, seed):
    rng = random.Random(seed)
    keys = rng.choice([["children"], ["kids"], ["states", "cities"]])
    roots = [random_node(rng, keys) for _ in range(rng.randint(1, 2))]
    document = rng.choice([roots, roots[0]])
    options = {"children_key": ",".join(keys), "nesting": "children"}
    if rng.random() < 0.5:
        document = {"v": random_value(rng), "in": {"tree": document, "w": random_object(rng)}}
        options["root_key"] = "in.tree"
    tree = read(document, **options)
    assert typed(written(tree)) == typed(document)
    assert typed(written(pickle.loads(pickle.dumps(tree)))) == typed(document)


def random_keys(rng, depth=0):
    if depth > 3 or (depth and rng.random() < 0.4):
        return rng.choice([*PLAIN, None, None, {}, []])
    members = {key: random_keys(rng, depth + 1) for key in rng.sample(KEYS, rng.randint(1, 3))}
    if rng.random() < 0.6:
        return rng.choice([members, members, [members]])
    return [rng.choice([{key: one}, key, 5, None, [], {}, [key]]) for key, one in members.items()]


@pytest.mark.parametrize("seed", SEEDS)
def test_keys_come_back_equal(any_window, seed):
    document = random_keys(random.Random(seed))
    assert typed(written(read(document, nesting="keys"))) == typed(document)


def random_named_objects(rng, under, depth=0):
    nodes = {}
    for name in rng.sample("uvwxyz", rng.randint(depth == 0, 3 - depth)):
        own, children = random_object(rng), random_named_objects(rng, under, depth + 1)
        if under is None:
            own = {key: one for key, one in own.items() if not isinstance(one, dict)}
        nodes[name] = own | ({under: children} if under else children)
    return nodes


@pytest.mark.parametrize("seed", SEEDS[:20])
@pytest.mark.parametrize("under", [None, "dependencies"])
def test_named_objects_come_back_equal(any_window, under, seed):
    document = random_named_objects(random.Random(seed), under)
    assert typed(written(read(document, nesting="objects", children_key=under))) == typed(document)


def random_auspice(rng, above=0.0, depth=0):
    div = above + rng.random()
    node = {"name": f"n{rng.random()}", "node_attrs": {"div": div}}
    if rng.random() < 0.7:
        node["node_attrs"]["country"] = {"value": "Peru", "confidence": {"Peru": rng.random()}}
    if depth:
        genes = rng.sample(["nuc", "ORF1.a"], rng.randrange(3))
        node["branch_attrs"] = {"mutations": {gene: [f"A{rng.randrange(99)}C"] for gene in genes}}
    if depth < 2 or (depth < 5 and rng.random() < 0.5):
        node["children"] = [random_auspice(rng, div, depth + 1) for _ in range(2)]
    return node


def auspice(seed):
    meta = {"panels": ["tree"], "colorings": [{"key": "country", "type": "categorical"}]}
    return {"version": "v2", "meta": meta, "tree": random_auspice(random.Random(seed))}


@pytest.mark.parametrize("seed", SEEDS[:10])
def test_auspice_comes_back_equal(seed, db):
    with db.write() as txn:
        txn["tree"] = read(auspice(seed))
    with db.read() as txn:
        assert "length" in txn["tree"].columns
        assert written(txn["tree"]) == auspice(seed)


@pytest.mark.filterwarnings("ignore:.*worked out anew")
@pytest.mark.parametrize("seed", SEEDS[:5])
@pytest.mark.parametrize("edit", ["length", "move", "reroot", "prune"])
def test_auspice_gets_the_distances_of_an_edited_tree(seed, edit):
    tree = read(auspice(seed))
    first, last = tree.leaves()[[0, -1]].tolist()
    if edit == "length":
        tree.columns["length"][1] = 40.0
    elif edit == "move":
        tree.move(last, 1)
    elif edit == "reroot":
        tree.root_at_edge(first)
    else:
        tree.prune([first], merge="all")
    document = written(tree)
    again = read(document)
    assert document["meta"] == auspice(seed)["meta"] and '"length"' not in json.dumps(document)
    lengths = [one.columns["length"][one.subtree()[1:]] for one in (tree, again)]
    assert again.to_parens() == tree.to_parens() and np.allclose(*lengths)


def test_auspice_keeps_an_edited_distance_and_joins_mutations():
    document = json.loads((FIXTURES / "phylogenies" / "auspice.json").read_bytes())
    tree = read(document)
    tree.columns["node_attrs.div"][tree.lookup("c")] = 9
    document["tree"]["children"][1]["node_attrs"]["div"] = 9
    assert written(tree) == document
    tree = read(document)
    tree.columns["branch_attrs.mutations.nuc"][tree.lookup("a")] = '["G2T"]'
    tree.delete(tree.lookup("N1"))
    assert written(tree)["tree"]["children"][0]["branch_attrs"] == {
        "mutations": {"nuc": ["A1C", "G2T"]}
    }


def files():
    return {
        "name": "top",
        "data": {"size": None, "tags": []},
        "kids": [{"name": "a", "data": {"size": 1, "tags": ["x"]}, "kids": []}],
    }


def test_edits_show_in_the_document():
    tree = read(files(), children_key="kids")
    assert list(tree.columns) == ["name", "data.size", "data.tags"]
    assert tree.aggregate(TOP, "data.size") == 1
    tree.columns["data.size"][[0, 1]] = [5, None]
    tree.columns["data.tags"][[0, 1]] = ['["y", 2]', "no list"]
    tree.add_column("data.owner", str)[0] = "me"
    tree.insert_right_child(1, name="b")
    leaf = {"name": "b", "kids": []}
    assert written(tree) == {
        "name": "top",
        "data": {"size": 5, "tags": ["y", 2], "owner": "me"},
        "kids": [{"name": "a", "data": {"size": None, "tags": "no list"}, "kids": [leaf]}],
    }
    for name in "data.size", "data.tags", "data.owner":
        tree.drop_column(name)
    assert written(tree.extract(1), children_key="sub") == {
        "name": "a",
        "sub": [{"name": "b", "sub": []}],
    }


def test_a_key_cannot_hold_both_a_value_and_an_object():
    tree = read(files(), children_key="kids")
    tree.add_column("data", int)[1] = 3
    with pytest.raises(ValueError, match="#1 has a value both in 'data'"):
        written(tree)


def titled(title="Two"):
    return {"id": 7, "title": "One", "children": [{"id": 8, "title": title}]}


def test_ids_are_the_key_and_titles_are_the_names():
    tree = read(titled())
    assert (tree.key_column, shown(tree), tree.columns["title"][1]) == ("id", "One(Two)", "Two")
    assert read({"id": 1, "children": [{"id": 1}]}).key_column is None
    assert read({"id": 1, "children": [{}]}).key_column is None
    tree = read({"k": "a", "n": "x", "children": [{"k": "b"}]}, id_column="k", name_column="n")
    assert (tree.key_column, shown(tree)) == ("k", "x(None)")
    with pytest.raises(FormatError, match="an id of its own"):
        read({"k": 1, "children": [{"k": 1}]}, id_column="k")


@pytest.mark.parametrize("column", ["name", "title"])
def test_an_edit_of_a_name_or_a_title_is_written_as_the_title(column):
    tree = read(titled())
    tree.columns[column][1] = "New"
    assert written(tree) == titled("New")


def test_names_and_titles_that_were_both_edited_are_both_written():
    tree = read(titled())
    tree.columns["name"][0], tree.columns["title"][1] = "First", "Second"
    again = read(written(tree))
    assert (shown(again), again.columns["title"][[0, 1]].tolist()) == (
        "First(Two)",
        ["One", "Second"],
    )


@pytest.mark.parametrize(
    "document",
    [
        {"Europe": ["France", "Spain"], "Asia": {"Japan": ["Kyoto"]}},
        {"a": {"b": {}}, "c": {}},
        {"Top": {"children": [{"One": {"children": ["a", "b"]}}, "Two"]}},
        [{"id": 1, "data": {"name": "a"}, "children": [{"id": 2, "data": {"name": "b"}}]}],
        {"name": "a", "size": None, "children": [{"name": "b", "size": 1, "children": []}]},
    ],
)
def test_a_regular_document_needs_no_column_of_notes(document):
    tree = read(document)
    assert written(tree) == document and "json_notes" not in tree.columns


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda t: t.add_column("n", int), "a(b c)"),
        (lambda t: t.insert_right_child(0, name="b"), "a(b c b)"),
        (lambda t: t.insert_right_child(1, name="d"), "a(b(d) c)"),
        (lambda t: t.insert_right_child(0), "a(b c None)"),
    ],
)
def test_what_keys_cannot_hold_is_written_as_objects_with_children(edit, expected):
    edit(tree := read({"a": {"b": 1, "c": 2}}))
    document = written(tree)
    assert document["name"] == "a" and shown(read(document)) == expected
    assert read(document).aggregate(TOP, "value") == 3


def test_objects_with_children_can_be_asked_for():
    tree = read({"about": 1, "tree": {"a": ["b"]}}, root_key="tree")
    assert written(tree, nesting="children") == {"name": "a", "children": [{"name": "b"}]}


@pytest.mark.parametrize("own", [5, {"mine": 1}, {"paths": {"a.b": []}}, {"notes": {"bare": 1}}])
def test_a_tree_from_elsewhere_is_written_plainly(own):
    tree = Tree.from_parents([-1, 0], {"a.b": ["[1]", None]})
    tree.attrs["json"] = own
    assert written(tree) == {"a.b": "[1]", "children": [{}]}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"Ann": None, "Ben": "Ann", "Cat": "Ann", "Dan": "Cat"}, "Ann(Ben Cat(Dan))"),
        ({"b": "a", "c": "b"}, "a(b(c))"),
        ({"a": ["b"], "b": ["c"]}, "a(b(c))"),
        ({"2": [], "1": [3, 2], "3": [4]}, "1(3(4) 2)"),
        ({"x": {"name": "a", "parent": None}, "y": {"name": "b", "parent": "x"}}, "a(b)"),
        ([{"name": "a", "id": 1, "children": []}, {"name": "b", "id": 2, "parent": 1}], "a(b)"),
        ({"a": ["a"], "b": ["b", "c"], "c": ["d"]}, "a(a) b(b c) c(d)"),
        ({"A": {"x": 1}, "B": {"x": 2}}, "A(x) B(x)"),
        ([{"name": "a", "age": 3}, {"name": "b", "age": 4}], "a b"),
        ([{"name": "a", "tags": ["x", "y"]}, {"name": "b", "tags": ["x"]}], "a b"),
        ({"name": "a", **{f"k{at}": "v" for at in range(40)}}, "a"),
        ({"name": "a", "children": [{"name": "b", "authors": [{"name": "c"}]}]}, "a(b)"),
        ('{"name": "a", "name": "a", "children": ["b"]}', "a(b)"),
    ],
)
def test_what_has_one_reading_is_read_quietly(any_window, document, expected):
    assert shown(read(document)) == expected


ACCOUNTS = {"Debts": {"Loans": {"kind": "Loan", "open": 1}, "Tax": {"kind": "Tax"}, "side": "Cr"}}
STATES = [
    {"name": "US", "zones": [{"z": 1}], "states": [{"name": "TX", "towns": [{"name": "Waco"}]}]}
]
PACKAGES = {"a": {"v": "1", "needs": {"b": {"v": "2"}}}, "c": {"v": "3"}}


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        (ACCOUNTS, ["Debts(Loans Tax)"]),
        ({"name": "Plan", "tree": ACCOUNTS}, ["Debts(Loans Tax)"]),
        ({"name": "app", "needs": PACKAGES}, ["a(b) c"]),
        ({"name": "top", "children": {"a": {"children": {"b": {"children": {}}}}}}, ["a(b)"]),
        ({"E": {"F": {"pop": 1}, "S": {"pop": 3}}}, ["E(F S)", "E(F(pop) S(pop))"]),
        ({"a": ["b"], "b": ["c"], "d": ["e"]}, ["a(b(c)) d(e)", "a(b) b(c) d(e)"]),
        ({"name": "a", "kids": [{"name": "b", "kids": [{"name": "c"}]}]}, ["a(b(c))"]),
        ({"name": "a", "kids": ["b", "c"]}, ["a(b c)"]),
        ({"x": [[{"a": 1, "b": 2}]]}, ["x(None(a b))"]),
        ({"data": {"name": "a", "sub": [{"name": "b"}]}}, ["a(b)"]),
        ([{"name": "a", "towns": ["b", "c"]}, {"name": "d", "towns": ["e"]}], ["a(b c) d(e)"]),
        (STATES, ["US(TX(Waco))", "US(None)", "US(TX)"]),
        (
            {"name": "a", "children": [{"name": "b", "_children": [{"name": "c"}]}]},
            ["a(b(c))", "a(b)"],
        ),
        (
            {"x": {"name": "a", "children": ["b"]}, "y": {"name": "c", "children": []}},
            ["a(b)", "c"],
        ),
    ],
)
def test_what_is_unclear_is_refused_with_options_that_work(document, expected):
    assert [shown(read(document, **way)) for way in suggestions(document)] == expected


@pytest.mark.parametrize(
    ("document", "expected"),
    [
        ({"1": 0, "2": 1, "0": None}, "0(1(2))"),
        (dict(zip("abcd", "xxyy", strict=True)), "x(a b) y(c d)"),
    ],
)
def test_values_that_may_be_parents_are_refused(document, expected):
    assert suggestions(document) == [{"nesting": "links"}, {"nesting": "children"}]
    assert shown(read(document, nesting="links")) == expected


@pytest.mark.parametrize(
    "document",
    [
        [{"id": 1, "children": [2]}, {"id": 2, "children": []}],
        {"nodes": [{"name": "1", "children": ["2"]}, {"name": "2"}]},
        {"1": {"children": ["2"]}, "2": {"children": []}},
    ],
)
def test_records_that_list_each_other_are_a_table(monkeypatch, document):
    grids = []
    monkeypatch.setattr(
        "dyntree._formats.tree.json.tree_of_grid", lambda grid, _: grids.append(len(grid)) or Tree()
    )
    read(document)
    assert grids == [2]


def test_plain_values_beside_named_objects_are_columns():
    tree = read(ACCOUNTS, nesting="objects")
    assert list(tree.columns) == ["name", "kind", "open", "side"]
    assert tree.columns["kind"][tree.subtree()].tolist() == [None, "Loan", "Tax"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('{"A": {"x": 1},\n"A": {"y": 2}}', {}, "line 2: an object repeats the key 'A'"),
        ('{"n": 1, "children": [\n{"n": 1},\n{"n": 1,\n"n": true}]}', {}, "line 4: .* the key 'n'"),
        ('{"children": [{}, {}, {}, {}],\n"childre\\u006e": []}', {}, "line 2: .* repeats"),
        (
            '{"id": 1, "parent": null}\n{"id": 2, "parent": 1, "parent": 2}',
            {},
            "line 2: .* repeats",
        ),
        ('{"o": [{"a": 1}, {"a": 2}]}', {"nesting": "keys"}, "share the key 'a'"),
        ('{"a": ["b", "c"], "b": ["d"], "c": ["d"]}', {}, "'d' has two parents"),
        ('{"a": "b", "b": "a"}', {}, "cycle"),
        ('{"Ann": null, "Ben": "Ann", "Cat": "Anne"}', {}, "Anne"),
        ('{"a": ["b"], "b": "a"}', {"nesting": "links"}, "neither a parent nor a list"),
        ('{"a": [{}], "b": [{}]}', {"children_key": "a,b"}, "under both 'a' and 'b'"),
        ('{"a": 1}', {"nesting": "objects"}, "holds no object"),
        ("[1]", {"nesting": "objects"}, "needs an object"),
        ('{"children": [{"a": ' + "[" * 300_000 + "]" * 300_000 + "}]}", {}, "nested too deeply"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(any_window, text, options, message):
    with pytest.raises(FormatError, match=message):
        read(text, **options)


def test_a_repeated_key_is_refused_in_a_large_document():
    text = json.dumps({"A": {"x": 1}, "B": ["b" * 1000] * 3000})[:-1] + ', "A": {"y": 2}}'
    with pytest.raises(FormatError, match="repeats the key 'A'"):
        read(text)


def test_a_trial_reads_only_the_start_of_a_large_document(monkeypatch):
    monkeypatch.setattr("dyntree._formats.tree.json_nodes.TRIAL_ROWS", 5)
    with pytest.raises(FormatError, match=r"children_key='kids' \(5 nodes, .* start of the file"):
        read({"tree": {"name": "a", "kids": [{"name": "b"}] * 9}, "after": 1})


@pytest.mark.parametrize("seed", SEEDS[:5])
def test_tall_trees_keep_their_values(any_window, seed):
    rng = np.random.default_rng(seed)
    parents = np.maximum(np.arange(900) - rng.choice([1, 1, 1, 1, 2, 3, 150], 900), 0)
    tree = Tree.from_parents(np.append(-1, parents[1:]), {"name": [f"n{at}" for at in range(900)]})
    dyntree.write(tree, file := io.BytesIO(), "json")
    assert shown(read(file.getvalue().decode())) == shown(tree)


@pytest.mark.parametrize("line", [2, 150, 301, 302, 450, 600])
def test_a_fault_in_a_tall_tree_names_its_line(any_window, line):
    lines = ['{"n": 1, "children": ['] * 300 + ["{}"] + ["]}"] * 300
    lines[line - 1] += " ?"
    with pytest.raises(FormatError, match=f"line {line}: column {len(lines[line - 1])}: "):
        read("\n".join(lines))
