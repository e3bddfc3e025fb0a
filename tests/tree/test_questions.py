"""Comparisons, order and groups, against naive models and DuckDB, on trees and their snapshots."""

import math
import operator
from collections import Counter
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from typed_values import TYPES

import dyntree
from dyntree import TOP, Tree
from dyntree.where import between, ge, gt, le, lt, ne, one_of, starts_with

OPERATORS = {lt: operator.lt, le: operator.le, gt: operator.gt, ge: operator.ge, ne: operator.ne}
TEXTS = ["", "a", "a\0", "ab", "abcdefgh", "abcdefgh1", "abcdefgh2", "b", "é", "\U0001f600"]
# Each list rises.
SAMPLES = {
    "bool": (bool, [False, True]),
    "int8": (np.int8, [-128, -1, 0, 5, 127]),
    "int64": (int, [-(2**63), -7, 0, 3, 1000, 2**63 - 1]),
    "uint64": (np.uint64, [0, 1, 2**63, 2**64 - 1]),
    "float16": (np.float16, [-math.inf, -2.5, 0.0, 0.5, 1000.0]),
    "float32": (np.float32, [-3.0, 0.0, 0.25, math.inf]),
    "float64": (float, [-math.inf, -1e300, -0.25, 0.0, 5e-324, 0.1, 19.99, math.inf]),
    "prices": (float, [step / 100 for step in range(-50, 500, 7)]),
    "counts": (int, list(range(0, 900, 3))),
    "str": (str, TEXTS),
    "category": ("category", TEXTS),
    **{name: (one.dtype, one.values) for name, one in TYPES.items() if one.dtype != "json"},
}


def random_tree(rng, count, block_bits):
    parents = [int(rng.integers(max(at - 9, -1), at)) if at else -1 for at in range(count)]
    return Tree.from_parents(parents, block_bits=block_bits).copy(renumber=True)


class Modelled:
    """A tree whose column x has samples, and a dictionary of their places among the samples."""

    def __init__(self, name, seed, count=400, block_bits=64):
        self.rng, (dtype, self.samples) = np.random.default_rng(seed), SAMPLES[name]
        self.tree, self.places = random_tree(self.rng, count, block_bits), {}
        self.tree.add_column("x", dtype, index=seed % 3 == 1)
        self.tree.add_column("even", bool)[self.tree.subtree()] = self.tree.subtree() % 2 == 0
        nodes = self.tree.subtree()
        self.write(nodes[self.rng.random(count) < [1, 0.7, 0.05][seed % 3]], rises=seed % 2)

    def write(self, nodes, rises=False):
        places = self.rng.integers(len(self.samples), size=len(nodes))
        places = (np.sort(places) if rises else places).tolist()
        self.tree.columns["x"][nodes] = np.fromiter(map(self.samples.__getitem__, places), object)
        self.places.update(zip(nodes.tolist(), places, strict=True))

    def edit(self):
        tree = self.tree
        first, second, third = self.rng.choice(tree.subtree(), 3, replace=False).tolist()
        self.write(np.array([first, tree.insert_left_child(second)]))
        tree.columns["x"][second] = self.places[second] = None
        if not tree.is_ancestor(third, first):
            tree.move(third, first, 0)

    def top(self):
        return [TOP, 0, int(self.rng.integers(60))][self.rng.integers(3)]

    def matching(self, top, test):
        nodes = self.tree.subtree(top).tolist()
        return [v for v in nodes if self.places.get(v) is not None and test(self.places[v])]

    def ordered(self, nodes, descending):
        def key(v):
            place = self.places.get(v)
            return (1, 0) if place is None else (0, -place if descending else place)

        return sorted(nodes, key=key)

    def some_condition(self):
        low, high = self.rng.integers(len(self.samples), size=2).tolist()
        if (sort := self.rng.integers(7)) < 5:
            make, test = list(OPERATORS.items())[sort]
            return make(self.samples[low]), lambda place: test(place, low)
        if sort == 5:
            return between(self.samples[low], self.samples[high]), lambda at: low <= at <= high
        return one_of([self.samples[low], self.samples[high], None]), (low, high).__contains__


def check_questions(model, tree):
    top, (condition, test) = model.top(), model.some_condition()
    expected = model.matching(top, test)
    assert tree.find(top, x=condition).tolist() == expected, condition
    assert tree.count(top, {"x": condition}) == len(expected)
    limit, offset = int(model.rng.choice([0, 1, 3, 12, 1000])), int(model.rng.choice([0, 0, 2]))
    assert (
        tree.find(top, x=condition, limit=limit, offset=offset).tolist()
        == expected[offset:][:limit]
    )
    descending, even = bool(model.rng.integers(2)), tree.find(top, even=True).tolist()
    for conditions, nodes in (
        ({}, tree.subtree(top).tolist()),
        ({"x": condition}, expected),
        ({"even": True}, even),
    ):
        found = tree.find(
            top, conditions, order_by="x", descending=descending, limit=limit, offset=offset
        )
        assert found.tolist() == model.ordered(nodes, descending)[offset:][:limit]
    node, matches = int(model.rng.choice(tree.subtree())), set(model.matching(TOP, test))
    above = [node, *tree.ancestors(node).tolist()]
    assert tree.ancestor_where(node, x=condition) == next((v for v in above if v in matches), None)
    below = tree.children(top).tolist()
    assert tree.child_where(top, x=condition) == next((v for v in below if v in matches), None)


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("seed", range(3))
def test_comparisons_and_order_straight_after_edits(name, seed):
    model = Modelled(name, seed)
    for step in range(16):
        check_questions(model, model.tree.snapshot() if step % 8 == 7 else model.tree)
        model.edit()
    counts = Counter(model.places[v] for v in model.matching(0, lambda _: True))
    found = model.tree.value_counts(0, "x")
    assert list(found.items()) == [
        (model.samples[at], count)
        for at, count in sorted(counts.items(), key=lambda one: (-one[1], one[0]))
    ]


@pytest.mark.parametrize("name", ["counts", "prices", "int64", "float32", "category"])
@pytest.mark.parametrize("seed", range(6))
def test_the_same_in_chunks_of_the_usual_size_in_a_database(name, seed, db, pausing):
    model = Modelled(name, seed, 9000, 8192)
    with db.write() as txn:
        txn["t"] = model.tree
    db.close()
    with dyntree.open(db.path) as again, again.write() as txn:
        model.tree = txn["t"]
        for _ in range(5):
            check_questions(model, model.tree)
            model.edit()


@pytest.mark.parametrize(
    ("dtype", "values", "bounds"),
    [
        (np.int8, [-128, -1, 0, 2, 127], [-1000, -0.5, 2.5, Decimal("1e-999999"), 2**80, math.inf]),
        (np.uint64, [0, 2**53 + 1, 2**64 - 1], [-1, float(2**53), 2**64, Fraction(1, 3)]),
        (np.float16, [-math.inf, 1.0, math.inf], [-1e9, 1e9, 10**400, -0.0]),
        (
            "decimal(6, 2)",
            [Decimal("-0.01"), Decimal(0), Decimal("9.99")],
            [Decimal("9.985"), Decimal("-1e-9"), 10**30, -math.inf],
        ),
    ],
)
def test_a_bound_need_not_fit_the_column(dtype, values, bounds):
    tree = Tree.from_parents([-1] * len(values))
    tree.add_column("x", dtype)[range(len(values))] = np.array(values, object)
    for bound in bounds:
        for make, test in OPERATORS.items():
            expected = [at for at, one in enumerate(values) if test(one, bound)]
            assert tree.find(x=make(bound)).tolist() == expected, make(bound)


def test_a_day_is_compared_with_a_moment_or_a_text():
    tree = Tree.from_parents([-1, -1], {"day": [date(2021, 3, 4), date(2021, 3, 5)]})
    assert tree.find(day=ge(datetime(2021, 3, 4, 12))).tolist() == [1]
    assert tree.find(day=lt("2021-03-05")).tolist() == [0]


@pytest.mark.parametrize("dtype", [str, "category"])
def test_texts_start_with_others(dtype):
    tree = Tree.from_parents([-1] * (len(TEXTS) + 1))
    tree.add_column("x", dtype)[range(len(TEXTS))] = TEXTS
    for start in [*TEXTS, "abc", "c"]:
        expected = [at for at, text in enumerate(TEXTS) if text.startswith(start)]
        assert tree.find(x=starts_with(start)).tolist() == expected


def test_types_with_no_order_still_have_equality():
    tree = Tree.from_parents([-1] * 3, {"z": [1j, -0.0, None], "j": [{"a": 1}, [2], None]})
    assert [tree.find(z=one).tolist() for one in (ne(0), one_of([0, 5]))] == [[0], [1]]
    assert [tree.find(j=one).tolist() for one in (ne([2]), one_of([[2]]), ne(None))] == [
        [0],
        [1],
        [0, 1],
    ]
    assert tree.value_counts(TOP, "j") == {"[2]": 1, '{"a":1}': 1}


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda t: t.find(length=lt("x")), TypeError, "holds float64, but 'x'"),
        (lambda t: t.find(name=lt(5)), TypeError, "holds str, but 5"),
        (lambda t: t.find(length=starts_with("1")), TypeError, "not text"),
        (lambda t: t.find(length=lt([1, 2])), TypeError, "float64|compared"),
        (lambda t: lt(None), ValueError, "needs a value"),
        (lambda t: one_of("Pan"), TypeError, "several values"),
        (lambda t: gt(1) and lt(5), TypeError, "cannot be joined"),
        (lambda t: t.find(limit=-1), ValueError, "negative"),
        (lambda t: t.find(descending=True), ValueError, "needs a column"),
        (lambda t: t.find(order_by="size"), KeyError, "no column 'size'"),
        (lambda t: t.find(99, order_by="length", limit=1), KeyError, "no node with id 99"),
        (lambda t: t.count(0, "rank"), TypeError, "keywords or a mapping"),
        (lambda t: t.lineage([1], "genus"), TypeError, "ranks is a list"),
        (lambda t: t.lca_of([1, 2], ["a"]), ValueError, "one label for each"),
        (lambda t: t.lca_of([1, 2], ["a", None]), ValueError, "is missing"),
        (lambda t: t.lca_of([[1, -1]]), KeyError, "-1"),
        (lambda t: t.nearest(1, -1), ValueError, "negative"),
        (lambda t: t.nearest(1, 1, "name"), TypeError, "not real numbers"),
        (lambda t: t.to_arrow([99]), KeyError, "99"),
        (lambda t: t.to_arrow([1], ["size"]), KeyError, "size"),
    ],
)
def test_questions_that_are_refused(apes, ask, error, message):
    with pytest.raises(error, match=message) as caught:
        ask(apes)
    assert isinstance(caught.value, dyntree.DyntreeError)


def test_a_column_that_is_named_like_an_option():
    tree = Tree.from_parents([-1, 0, 0], {"offset": [0, 1, 1], "a b": [1, 2, 3]})
    with pytest.raises(ValueError, match="both an option and a column"):
        tree.find(offset=0)
    assert tree.find(TOP, {"offset": 1}).tolist() == [1, 2]
    assert tree.find(TOP, {}, offset=2).tolist() == [2]
    assert tree.find(TOP, {"a b": gt(1)}, **{"a b": lt(3)}).tolist() == [1]
    assert tree.count(offset=1) == 2


@pytest.mark.parametrize("seed", range(6))
def test_children_in_order_and_in_pages(seed):
    model = Modelled(["counts", "str"][seed % 2], seed, 60)
    tree, parents = model.tree, np.array([0, -1, 3, 0, 59, 7])
    for order_by, descending in (None, False), ("x", False), ("x", True):
        for limit, offset in (None, 0), (1, 1), (2, 0), (None, 1):
            options = {
                "order_by": order_by,
                "descending": descending,
                "limit": limit,
                "offset": offset,
            }
            offsets, values = tree.children(parents, **options)
            for at, parent in enumerate([*parents.tolist(), TOP]):
                nodes = [] if parent == -1 else tree.children(parent).tolist()
                expected = (model.ordered(nodes, descending) if order_by else nodes)[offset:][
                    :limit
                ]
                assert parent is TOP or values[offsets[at] : offsets[at + 1]].tolist() == expected
                assert parent == -1 or tree.children(parent, **options).tolist() == expected


def test_children_are_sorted_within_one_subtree(apes):
    apes.sort_children("name", within=apes.lookup("Homo"))
    assert apes.columns["name"][apes.subtree()].tolist()[2:6] == [
        "Homo",
        "erectus",
        "sapiens",
        "Pan",
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_nearest_leaves(seed):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, 80, 64)
    tree.add_column("w", float)[tree.subtree()[1:]] = rng.integers(-(seed % 4 == 0), 5, 79) / 4
    for weight in None, "w":
        for v in rng.integers(80, size=6).tolist():
            leaves = [
                one for one in tree.leaves().tolist() if one != v and tree.lca(one, v) is not None
            ]
            leaves.sort(key=lambda one: tree.distance(v, one, weight))
            for k in 0, 1, 4, 200:
                assert tree.nearest(v, k, weight).tolist() == leaves[:k]


@pytest.mark.parametrize("seed", range(5))
def test_common_ancestors_by_rows_and_groups(seed):
    rng = np.random.default_rng(seed)
    tree, nodes = random_tree(rng, 50, 64), rng.integers(-1, 50, (30, 3))
    nodes[0] = -1
    expected = [tree.lca_of(row[row >= 0]) for row in nodes]
    expected = [-1 if one is None else one for one in expected]
    assert tree.lca_of(nodes, missing="ignore").tolist() == expected
    order = rng.permutation(90)
    labels = [f"read {at:02}" for at in order // 3]
    for groups in labels, np.array(labels), pd.Series(labels), pa.array(labels), order // 3:
        found = tree.lca_of(nodes.ravel()[order], groups, missing="ignore")
        assert (found[0].tolist(), found[1].tolist()) == (
            sorted(set(np.array(groups).tolist())),
            expected,
        )


def test_rows_aliases_paths_and_some_of_a_table(apes):
    apes.add_alias([2, 2], ["humans", "people"])
    assert apes.row(0) == {"name": "Hominidae", "rank": "family"}
    assert (apes.aliases(2), apes.aliases(3)) == (["humans", "people"], [])
    assert apes.path_of([[7, -1]], " > ").tolist() == [["Hominidae > Pongo", None]]
    whole = apes.to_arrow()
    assert apes.to_arrow([7, 0, 7]).to_pylist() == whole.take([7, 0, 7]).to_pylist()
    assert apes.to_arrow([7, -1], ["length", "parent_id"]).to_pydict() == {
        "length": [64, None],
        "parent_id": [0, None],
    }
    assert apes.to_pandas(columns=["name"]).equals(whole.select(["name"]).to_pandas())


def taxonomy(seed, count=300):
    rng = np.random.default_rng(seed)
    tree = random_tree(rng, count, 64)
    nodes = tree.subtree()
    tree.add_column("tax_id", int)[nodes] = 1000 + rng.permutation(count)
    tree.add_column("name", str)[nodes] = [f"taxon {v}" for v in nodes]
    ranks = rng.choice(np.array(["family", "genus", "species", "clade", "clade", None]), count)
    tree.add_column("rank", ["category", str][seed % 2])[nodes] = ranks
    tree.key_column = "tax_id"
    return rng, tree


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("count", [3, 200])
def test_lineages_at_ranks(seed, count):
    rng, tree = taxonomy(seed)
    nodes, ranks = rng.integers(-1, len(tree), count), ["genus", "no such", "family"]
    for column in "name", "tax_id":
        assert tree.snapshot().lineage(nodes, ranks, column).to_pydict() == {
            rank: tree.columns[column].get(tree.ancestor_where(nodes, rank=rank), None).tolist()
            for rank in ranks
        }


@pytest.mark.parametrize("seed", range(4))
def test_sums_agree_with_duckdb(seed):
    rng, life = taxonomy(seed)
    samples = pa.table(
        {
            "taxon": 1000 + rng.integers(len(life) + 5, size=500),
            "reads": pa.array(rng.integers(-9, 2**50, 500), mask=rng.random(500) < 0.1),
            "share": rng.integers(64, size=500) / 64,
            "cost": pa.array([Decimal(int(one)) / 100 for one in rng.integers(999, size=500)]),
            "note": ["text"] * 500,
        }
    )
    found = life.summarize(samples, "taxon", missing="ignore", rank="genus")
    expected = duckdb.sql(
        """WITH genera AS (
            SELECT own.tax_id, arg_max(above.preorder, above.depth) AS preorder
            FROM life own JOIN life above ON above.rank = 'genus'
            AND own.preorder BETWEEN above.preorder AND above.preorder + above.subtree_size - 1
            GROUP BY own.tax_id)
        SELECT life.tax_id, name, coalesce(sum(reads), 0), sum(share), sum(cost)
        FROM samples LEFT JOIN genera ON taxon = genera.tax_id LEFT JOIN life USING (preorder)
        GROUP BY life.tax_id, name, life.preorder ORDER BY life.preorder NULLS LAST"""
    ).fetchall()
    assert found.column_names == ["tax_id", "name", "reads", "share", "cost"]
    assert [tuple(row.values()) for row in found.to_pylist()] == expected
    with pytest.raises(dyntree.NodeNotFoundError, match="no node has the tax_id"):
        life.summarize(samples, "taxon", rank="genus")


def test_sums_are_exact_or_refused(apes, tmp_path):
    assert apes.summarize({"name": ["Pan"] * 2, "n": [2**62, -(2**62) + 1]}, "name")[
        "n"
    ].to_pylist() == [1]
    with pytest.raises(OverflowError):
        apes.summarize({"name": ["Pan"] * 2, "n": [2**62] * 2}, "name")
    (path := tmp_path / "counts.csv").write_text("name,n\nPan,1\nHomo,2\nPongo,<5 or so\n")
    with pytest.raises(ValueError, match="it is text"), pytest.warns(match="stays text"):
        apes.summarize(path, "name")
    with pytest.raises(ValueError, match="it is text, though it has numbers such as '1'"):
        apes.summarize({"name": ["Pan"], "n": ["1"]}, "name")
    counts = apes.summarize({"name": ["Pan", "Pan"], "note": ["a", "b"]}, "name")
    assert counts.to_pylist() == [{"name": "Pan", "rows": 2}]
    path.write_text("name,n,seen,empty\nPan,+1.5,true,\nPan,-2,true,\n")
    assert apes.summarize(path, "name", column_types={"n": float}).to_pylist() == [
        {"name": "Pan", "n": -0.5, "seen": 2, "empty": 0}
    ]


def test_the_two_times_of_a_repeated_hour_are_counted_apart():
    tree, moments = Tree.from_parents([-1, 0, 0]), ["00:30", "01:30", "00:30"]
    times = tree.add_column("x", "datetime64[s, Europe/Paris]")
    times[[0, 1, 2]] = [f"2021-10-31T{one}:00Z" for one in moments]
    counts = {one.isoformat(): count for one, count in tree.value_counts(0, "x").items()}
    assert counts == {"2021-10-31T02:30:00+02:00": 2, "2021-10-31T02:30:00+01:00": 1}


@pytest.mark.parametrize("name", [one for one in TYPES if TYPES[one].dtype != "json"])
def test_order_agrees_with_duckdb(name):
    tree = Modelled(name, 1, 100).tree
    for direction in "ASC", "DESC":
        expected = duckdb.sql(
            f"SELECT id FROM tree ORDER BY x {direction} NULLS LAST, preorder"
        ).fetchall()
        assert [(v,) for v in tree.find(order_by="x", descending=direction == "DESC")] == expected


@pytest.mark.parametrize("seed", range(4))
def test_many_nodes_climb_together(seed, monkeypatch):
    monkeypatch.setattr("dyntree._tree.where_queries._FEWEST_TO_CLIMB_TOGETHER", 5)
    monkeypatch.setattr("dyntree._tree.where_queries.is_quicker_in_one_pass", lambda *_: False)
    rng, tree = taxonomy(seed)
    nodes = rng.integers(-1, len(tree), (100, 3))
    for conditions in {"rank": "family"}, {"rank": "no such"}, {}:
        expected = [None if v < 0 else tree.ancestor_where(v, conditions) for v in nodes.flat]
        found = tree.ancestor_where(nodes, conditions)
        assert (found.shape, [None if v < 0 else v for v in found.flat]) == (nodes.shape, expected)
