"""Frames, pages, totals and searches, beside a model made of lists."""

from collections import defaultdict

import numpy as np
import pytest
from tree_model import SHAPES, parents_of_shape

import dyntree
from dyntree._explore import frames, nodes, searching, totals
from dyntree._explore.changes import VersionChanges
from dyntree._looking.levels import child_count, children_page


class Ancestry:
    def __init__(self, parents, lengths):
        self.children, self.depths, self.heights = defaultdict(list), {-1: -1}, {-1: 0.0}
        for node, parent in enumerate(parents):
            self.children[parent].append(node)
            self.depths[node] = self.depths[parent] + 1
            self.heights[node] = 0.0 if parent < 0 else self.heights[parent] + lengths[node]
        self.parents, self.leaves, self.firsts = parents, [], {}
        waiting = [-1]
        while waiting:
            self.firsts[node := waiting.pop()] = len(self.leaves)
            waiting += self.children[node][::-1]
            self.leaves += [node] * (not self.children[node])
        self.counts = self.summed([not self.children[node] for node in range(len(parents))])

    def summed(self, values):
        sums = dict(enumerate(map(float, values))) | {-1: 0}
        for node in reversed(range(len(self.parents))):
            sums[self.parents[node]] += sums[node]
        return sums

    def ancestor(self, node, steps):
        for _ in range(steps):
            node = self.parents[node]
        return node


def tree_and_model(shape, count):
    parents, lengths = parents_of_shape(shape, count).tolist(), np.arange(count) % 7 + 1.0
    tree = dyntree.Tree.from_parents(parents, {"length": lengths})
    return tree, Ancestry(parents, lengths)


def rows_of(lists):
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


@pytest.mark.parametrize("count", [1, 2, 60, 6000])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_shows_true_nodes_and_accounts_for_the_leaves_in_view(shape, count):
    (tree, model), rng = tree_and_model(shape, count), np.random.default_rng(count)
    for turn in range(40):
        top = None if turn % 2 else int(rng.integers(min(count, 30)))
        base, leaves = (one[-1 if top is None else top] for one in (model.firsts, model.counts))
        start, end = sorted(rng.choice(int(leaves) + 1, 2, replace=False).tolist())
        start, end = (0, int(leaves)) if turn < 8 else (start, end)
        rows, weight = int(rng.integers(10, 200)), [None, "length"][turn % 3 == 0]
        frame = frames.frame(tree, frames.LeafWindow(top, start, end, rows), weight, None, None)
        drawn, gaps, row = rows_of(frame["nodes"]), rows_of(frame["gaps"]), (end - start) / rows
        assert frame["leaves"] == leaves and len(drawn) <= 900

        far = model.heights if weight else model.depths
        for at, one in enumerate(drawn):
            node = one["id"]
            assert (one["first"], one["leaves"]) == (model.firsts[node] - base, model.counts[node])
            assert one["first"] >= 0 and one["first"] + one["leaves"] <= leaves
            across = (one["place"] - drawn[0]["place"]) / frames.PARTS * frame["width"]
            assert abs(across - far[node] + far[drawn[0]["id"]]) <= frame["width"] / frames.PARTS
            if one["parent"] >= 0:
                assert one["parent"] < at
                assert model.ancestor(node, one["skipped"] + 1) == drawn[one["parent"]]["id"]

        forks = {one["parent"] for one in drawn}
        tips = [one for at, one in enumerate(drawn) if at not in forks]
        assert all((one["reach"] >= 0) == bool(model.children[one["id"]]) for one in tips)
        covered = np.zeros(int(leaves) + 2, int)
        for one in tips + gaps:
            covered[one["first"] : one["first"] + one["leaves"]] += 1
        assert covered.max() == 1
        assert np.count_nonzero(covered[start:end] == 0) <= (row > 4) * row / 4 * 2 * len(drawn)
        for gap in gaps:
            owner = drawn[gap["parent"]] if gap["parent"] >= 0 else {"first": 0, "leaves": leaves}
            assert 0 <= gap["first"] - owner["first"] <= owner["leaves"] - gap["leaves"]
        if row < 1 / 3:
            assert set(model.leaves[base + start : base + end]) <= set(frame["nodes"]["id"])
        if top is not None and end - start == leaves:
            assert drawn[0]["id"] == top


def test_moving_the_view_keeps_its_wedges():
    tree, _ = tree_and_model("bushy", 50_000)

    def wedges(start):
        frame = frames.frame(
            tree, frames.LeafWindow(None, start, start + 5000, 100), None, None, None
        )
        inside = [one for one in rows_of(frame["nodes"]) if 2000 < one["first"] < 5000]
        return {one["id"] for one in inside if one["reach"] >= 0}

    assert len(wedges(1000)) > 5 and wedges(1000) == wedges(1017) == wedges(1333)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_frame_counts_each_change_once(shape):
    old, _ = tree_and_model(shape, 5000)
    old.add_column("key", int)[range(5000)] = range(5000)
    old.key_column = "key"
    new, changed = old.copy(), np.random.default_rng(1).choice(5000, 40, replace=False)
    new.columns["length"][changed] = 0.5
    frame = frames.frame(
        new, frames.LeafWindow(None, 0, 5000, 30), None, None, VersionChanges(old, new)
    )
    marked = [one for one, mark in zip(frame["nodes"]["id"], frame["changes"], strict=True) if mark]
    assert set(marked) == set(frame["nodes"]["id"]) & set(changed.tolist())
    assert len(marked) + sum(frame["nodes"]["inside"]) + sum(frame["gaps"]["inside"]) == 40


@pytest.mark.parametrize("shape", SHAPES)
def test_pages_of_children_and_of_roots(shape):
    tree, model = tree_and_model(shape, 3000)
    for top in None, 0, 5:
        children = model.children[-1 if top is None else top]
        assert child_count(tree, top) == len(children)
        for offset in 0, 1, 250, len(children), 10**17:
            assert children_page(tree, top, offset, 7).tolist() == children[offset : offset + 7]
        last = nodes.children(tree, top, 10**17, None, None)
        assert [row["id"] for row in last["rows"]] == children[last["offset"] :]


@pytest.mark.parametrize("column", [None, "length"])
@pytest.mark.parametrize("shape", SHAPES)
def test_totals_are_true_and_miss_no_large_part(shape, column):
    tree, model = tree_and_model(shape, 20_000)
    tree.columns["length"][19_876] = 50_000
    sums = model.summed(tree.columns["length"][range(20_000)]) if column else model.counts
    found = totals.totals(tree, None, column, None)
    assert found["total"] == [sums[node] for node in found["id"]]
    above = [found["id"][at] for at in found["parent"][1:]]
    assert above == [model.parents[node] for node in found["id"][1:]]
    assert {
        node for node in range(20_000) if sums[node] > sums[-1] / 100 and model.depths[node] < 6
    } <= set(found["id"])


def test_signs_that_cancel_hide_no_part():
    tree = dyntree.Tree.from_parents([-1, 0, 1, 1, 0], {"sum": [None, None, 900.0, -900, 50]})
    found = totals.totals(tree, None, "sum", None)
    assert dict(zip(found["id"], found["total"], strict=True)) == {
        0: 50,
        1: 0,
        2: 900,
        3: -900,
        4: 50,
    }
    tree.columns["sum"][[2, 3]] = np.inf, -np.inf
    assert totals.totals(tree, None, "sum", None)["total"] == [None] * 4


def test_a_long_lineage_has_its_two_ends():
    about = nodes.about_node(tree_and_model("path", 5000)[0], 4000, None)
    assert (
        [one["id"] for one in about["lineage"]]
        == about["depths"]
        == [*range(10), *range(3951, 4001)]
    )


def everything_found(tree, text):
    found, start = [], 0
    while start is not None:
        answer = searching.search(tree, text, start)
        found, start = found + answer["found"], answer["next"]
    return list(dict.fromkeys(one["id"] for one in sorted(found, key=lambda one: one["grade"])))


@pytest.mark.parametrize("stretch", [3, 1 << 20])
def test_search_goes_through_names_aliases_keys_and_ids(apes, monkeypatch, stretch):
    monkeypatch.setattr(searching, "_STRETCH", stretch)
    apes.add_column("tax_id", int)[range(8)] = range(9600, 9608)
    apes.key_column = "tax_id"
    apes.add_alias([6, 3], ["common chimpanzee", "Wise Homo"])
    apes.add_alias(7, 42, "tax_id")
    assert everything_found(apes, "HOMO") == [2, 3]
    assert everything_found(apes, "pan") == [5, 6]
    assert everything_found(apes, "homini") == [0, 1]
    assert [everything_found(apes, one) for one in ("9604", "42", "#6", "#99", "zz")] == [
        [4],
        [7],
        [6],
        [],
        [],
    ]


def test_an_exact_name_is_found_behind_thousands_that_hold_it():
    names = [f"Pan {number}" for number in range(9000)] + ["Pan"]
    tree = dyntree.Tree.from_parents([-1] * len(names), {"name": names})
    assert everything_found(tree, "pan")[0] == 9000
