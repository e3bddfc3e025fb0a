"""Every query and edit of a tree in memory, against the model."""

import copy
import pickle
from functools import reduce
from itertools import combinations

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule, run_state_machine_as_test
from tree_machine import EditingMachine, cells, has_nodes, picks, start, starts
from tree_model import (
    as_array,
    assert_same_answers,
    assert_same_content,
    assert_same_lookup,
    or_top,
)

from dyntree import TOP, InvalidEditError

FOLDS = {
    "sum": sum,
    "count": len,
    "min": lambda v: min(v, default=None),
    "max": lambda v: max(v, default=None),
}


class TreeMachine(EditingMachine):
    @initialize(options=starts)
    def begin(self, options):
        self.tree, self.model = start(**options)

    def subject(self, pick):
        return self.tree.snapshot() if pick % 2 else self.tree

    @invariant()
    def agrees(self):
        self.tree.check()
        assert_same_content(self.tree, self.model)
        assert_same_answers(self.tree, self.model)

    @has_nodes
    @rule(at=picks)
    def scalars_and_lists(self, at):
        tree, model, v = self.subject(at), self.model, self.node(at)
        for query, expected in model.answers().items():
            answer = getattr(tree, query)(v)
            assert (answer, type(answer)) == (expected[v], type(expected[v])), query
        for query in "children", "ancestors", "leaves":
            assert getattr(tree, query)(v).tolist() == getattr(model, query)(v)
        for top in v, None:
            for order in "pre", "post", "level":
                assert tree.subtree(or_top(top), order).tolist() == model.subtree(top, order)
        assert list(tree) == model.subtree()
        assert [v for v in range(-1, 210) if v in tree] == sorted(v for v in model.up if v < 210)

    @has_nodes
    @rule(at=picks)
    def pairs(self, at):
        tree, model = self.subject(at), self.model
        us, vs = ([self.node(at + step * stride) for step in range(20)] for stride in (1, 31))
        for query in "lca", "distance", "is_ancestor":
            expected = list(map(getattr(model, query), us, vs))
            assert getattr(tree, query)(us, vs).tolist() == as_array(expected)
            assert getattr(tree, query)(us[1], vs[1]) == expected[1]
        for query in "child", "ancestor":
            for k in -2, 0, 1, 2, at % 50:
                expected = [getattr(model, query)(v, k) for v in us]
                assert getattr(tree, query)(us, k).tolist() == as_array(expected)
        assert tree.path(us[1], vs[1]).tolist() == model.path(us[1], vs[1])
        top = reduce(lambda top, v: top if top is None else model.lca(top, v), us[:3])
        assert tree.lca_of(us[:3]) == top
        if "length" in model.columns:
            for count in 2, 20:
                distances = tree.distance(us[:count], vs[:count], "length")
                expected = list(map(self.weighted_distance, us[:count], vs[:count]))
                np.testing.assert_array_equal(distances, expected)
            square = [[self.weighted_distance(u, v) for v in us[:7]] for u in us[:7]]
            np.testing.assert_array_equal(tree.distance_matrix(us[:7], "length"), square)
        assert tree.distance_matrix(us).tolist() == [
            as_array(model.distance(u, v) for v in us) for u in us
        ]

    def weighted_distance(self, u, v):
        path, lengths = set(self.model.path(u, v)), self.model.columns["length"]
        return sum(lengths.get(w, 0) for w in path - {self.model.lca(u, v)}) if path else np.nan

    @has_nodes
    @rule(at=picks, cell=cells, held=st.booleans())
    def matching(self, at, cell, held):
        tree, model, v, (name, key) = self.subject(at), self.model, self.node(at), cell
        if name not in model.columns:
            return
        values, nodes = model.columns[name], model.subtree()
        key = values.get(v) if held else key
        assert_same_lookup(tree, model, name, key)

        def first_child(parent):
            return next((w for w in model.kids[parent] if values.get(w) == key), None)

        for top in None, self.node(at + 1):
            expected = [w for w in model.subtree(top) if values.get(w) == key]
            assert tree.find(or_top(top), **{name: key}).tolist() == expected
            assert tree.count(within=or_top(top), **{name: key}) == len(expected)
            assert tree.child_where(or_top(top), **{name: key}) == first_child(top)
        counts = [sum(values.get(w) == key for w in model.subtree(u)) for u in nodes]
        assert tree.count([*nodes, -1], **{name: key}).tolist() == [*counts, -1]
        children = as_array([*map(first_child, nodes), None])
        assert tree.child_where([*nodes, -1], **{name: key}).tolist() == children
        nearest = [
            next((w for w in [u, *model.ancestors(u)] if values.get(w) == key), None) for u in nodes
        ]
        assert tree.ancestor_where(nodes, **{name: key}).tolist() == as_array(nearest)
        assert tree.ancestor_where(v, **{name: key}) == nearest[nodes.index(v)]
        if isinstance(key, str):
            part = key[-2:].upper()
            expected = [w for w in nodes if w in values and part.casefold() in values[w].casefold()]
            assert tree.search(part, name).tolist() == expected
            named = {w for alias, w in model.aliases[name] if part.casefold() in alias.casefold()}
            expected = [w for w in model.subtree(v) if w in named or w in expected]
            assert tree.search(part, name, within=v, aliases=True).tolist() == expected

    @has_nodes
    @rule(at=picks, name=st.sampled_from(["length", "count", "flag"]))
    def totals(self, at, name):
        if name not in self.model.columns:
            return
        values, nodes = self.model.columns[name], self.model.subtree()
        below = [[values[w] for w in self.model.subtree(v) if w in values] for v in nodes]
        at, unset = at % len(nodes), np.nan if name == "length" else -1
        for how, fold in FOLDS.items():
            assert self.tree.aggregate(nodes[at], name, how) == fold(below[at])
            assert self.tree.aggregate(TOP, name, how) == fold(list(values.values()))
            expected = [unset if total is None else total for total in map(fold, below)]
            for some in slice(at, at + 3), slice(None):
                np.testing.assert_array_equal(
                    self.tree.aggregate(nodes[some], name, how, default=unset), expected[some]
                )

    @has_nodes
    @rule(at=st.lists(picks, min_size=1, max_size=5))
    def parts(self, at):
        tree, model, chosen = self.subject(at[0]), self.model, [self.node(pick) for pick in at]
        pairs = list(combinations(chosen, 2))
        tops = {model.lca(u, v) for u, v in pairs}
        on_paths = {w for u, v in pairs for w in model.path(u, v)}
        for make, nodes in [
            (lambda: tree.extract(chosen[0]), set(model.subtree(chosen[0]))),
            (lambda: tree.induced(chosen), {*chosen, *tops}),
            (lambda: tree.induced(chosen, collapse=False), {*chosen, *on_paths}),
        ]:
            if (expected := model.restricted_to(nodes)).has_duplicates():
                with pytest.raises(InvalidEditError, match="unique among siblings"):
                    make()
                continue
            (part := make()).check()
            assert_same_content(part, expected)
            assert part.insert_left_child(TOP) == model.next_id

    @rule(duplicate=st.sampled_from([copy.copy, lambda tree: pickle.loads(pickle.dumps(tree))]))
    def go_on_with_a_copy(self, duplicate):
        self.leave_savepoints()
        original, self.tree = self.tree, duplicate(self.tree)
        original.delete_subtree(original.roots)

    def teardown(self):
        self.query_snapshots()
        self.leave_savepoints()


@pytest.mark.usefixtures("kernels")
def test_tree_agrees_with_the_model():
    run_state_machine_as_test(TreeMachine)
