"""The rules that edit a tree and a model alike, shared by the state machines."""

import contextlib
from datetime import date
from uuid import UUID

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule
from tree_model import (
    SHAPES,
    Model,
    assert_same_answers,
    assert_same_content,
    or_top,
    parents_of_shape,
)

import dyntree
from dyntree import TOP

COLUMNS = {
    "name": (
        str,
        True,
        st.sampled_from(["", "a", "Ab", "ß", "x\0y", "\udc80"]) | st.text(max_size=4),
    ),
    "rank": ("category", False, st.sampled_from(["genus", "species", ""])),
    "length": (np.float64, False, st.integers(-8, 8).map(lambda eighths: eighths / 8)),
    "count": (np.int16, True, st.integers(-3, 3) | st.integers(-(2**15), 2**15 - 1)),
    "wide": (np.uint64, True, st.integers(0, 3) | st.integers(0, 2**64 - 1)),
    "flag": (bool, False, st.booleans()),
    "slot": ("datetime64[D]", False, st.integers(1, 3).map(date.fromordinal)),
    "price": ("decimal(6, 2)", False, st.decimals(-1, 1, places=2)),
    "code": (UUID, True, st.integers(0, 5).map(lambda number: UUID(int=number))),
}
CONSTRAINTS = {"slot": "siblings", "code": True}

picks = st.integers(0, 10**6)
rows = st.fixed_dictionaries({}, optional={name: spec[2] for name, spec in COLUMNS.items()})
cells = st.sampled_from(list(COLUMNS)).flatmap(
    lambda name: st.tuples(st.just(name), COLUMNS[name][2])
)
starts = st.fixed_dictionaries(
    {
        "shape": st.sampled_from(SHAPES),
        "count": st.sampled_from([0, 1, 30, 100, 200]),
        "block_bits": st.sampled_from([8, 8, 9, 13, 32]),
        # New ids then cross a page of the id map, or a chunk of the columns.
        "next_id": st.sampled_from([0, 1015, 4090]),
    }
)
has_nodes = precondition(lambda self: self.model.up)


class AbandonedError(Exception):
    pass


def add_column(tree, model, name):
    tree.add_column(name, *COLUMNS[name][:2], unique=CONSTRAINTS.get(name, False))
    model.add_column(name, CONSTRAINTS.get(name, False))


def start(shape, count, block_bits, next_id, seed=0):
    parents = parents_of_shape(shape, count, seed)
    tree, model = dyntree.Tree.from_parents(parents, block_bits=block_bits), Model(parents)
    if next_id > count:
        tree.delete_subtree(tree.graft(TOP, dyntree.Tree.from_parents([-1] * (next_id - count))))
        model.next_id = next_id
    tree.attrs["internal_labels"] = "name"  # since a random name may be a number
    for name in COLUMNS:
        add_column(tree, model, name)
    for name, value in [("name", "n{}".format), ("count", int), ("length", float)]:
        model.columns[name] = {v: value(v) for v in range(0, count, 2)}
        tree.columns[name][list(model.columns[name])] = list(model.columns[name].values())
    for row in list(model.kids.values())[::3]:
        model.columns["slot"].update(zip(row, map(date.fromordinal, (1, 2)), strict=False))
    tree.columns["slot"][list(model.columns["slot"])] = list(model.columns["slot"].values())
    return tree, model


class EditingMachine(RuleBasedStateMachine):
    tree: dyntree.Tree
    model: Model

    def __init__(self):
        super().__init__()
        self.savepoints = []
        self.snapshots = []

    def savepoint(self):
        return self.tree.savepoint()

    def node(self, pick):
        nodes = self.model.subtree()
        return nodes[pick * 7919 % len(nodes)]

    def parent(self, pick):
        return self.node(pick) if self.model.up and pick % 9 != 8 else None

    def attempt(self, on_model, on_tree):
        """The tree must refuse just those edits that leave the model with a duplicate."""
        expected = on_model(after := self.model.copy())
        if after.has_duplicates():
            with pytest.raises(dyntree.InvalidEditError, match="unique"):
                on_tree()
            return
        answer, self.model = on_tree(), after
        assert expected is None or np.asarray(answer).tolist() == expected

    def both(self, edit, *arguments, **values):
        values = {name: value for name, value in values.items() if name in self.model.columns}
        given = list(arguments)
        if edit.endswith("child") or edit == "move":
            given[edit == "move"] = or_top(given[edit == "move"])
        self.attempt(
            lambda model: getattr(model, edit)(*arguments, **values),
            lambda: getattr(self.tree, edit)(*given, **values),
        )

    @rule(edit=st.sampled_from(["insert_left_child", "insert_right_child"]), at=picks, values=rows)
    def insert_leaf(self, edit, at, values):
        self.both(edit, self.parent(at), **values)

    @rule(at=picks, index=picks, values=rows)
    def insert_child(self, at, index, values):
        parent = self.parent(at)
        self.both("insert_child", parent, index % (len(self.model.kids[parent]) + 1), **values)

    @has_nodes
    @rule(at=picks, span=st.none() | picks, values=rows)
    def insert_parent(self, at, span, values):
        v = self.node(at)
        row = self.model.kids[self.model.up[v]]
        later = row[row.index(v) :]
        self.both("insert_parent", v, None if span is None else later[span % len(later)], **values)

    @has_nodes
    @rule(edit=st.sampled_from(["delete", "delete_subtree", "reroot"]), at=picks)
    def edit_node(self, edit, at):
        self.both(edit, self.node(at))

    @has_nodes
    @rule(at=picks, to=picks, index=st.none() | picks)
    def move(self, at, to, index):
        v, parent = self.node(at), self.parent(to)
        if parent is not None and self.model.is_ancestor(v, parent):
            with pytest.raises(dyntree.InvalidEditError, match="below itself"):
                self.tree.move(v, parent)
            return
        others = len(set(self.model.kids[parent]) - {v})
        with pytest.raises(IndexError):
            self.tree.move(v, or_top(parent), others + 1)
        self.both("move", v, parent, None if index is None else index % (others + 1))

    @rule(
        at=picks, index=st.none() | picks, shape=st.sampled_from(SHAPES), count=st.integers(0, 60)
    )
    def graft(self, at, index, shape, count):
        other, other_model = start(shape, count, 8, 0, seed=at)
        if count:
            other.add_alias(0, "grafted")
            other_model.aliases["name"].append(("grafted", 0))
        parent = self.parent(at)
        index = None if index is None else index % (len(self.model.kids[parent]) + 1)
        self.attempt(
            lambda model: model.graft(parent, other_model, index),
            lambda: self.tree.graft(or_top(parent), other, index),
        )

    @has_nodes
    @rule(
        edit=st.sampled_from(
            ["insert_left_child", "insert_right_child", "insert_parent", "delete"]
        ),
        at=picks,
        count=st.integers(0, 40),
        ends_badly=st.booleans(),
    )
    def batch(self, edit, at, count, ends_badly):
        nodes = [self.node(at + step) for step in range(count)]
        nodes = list(dict.fromkeys(nodes)) if edit == "delete" else nodes
        if ends_badly:
            with pytest.raises(dyntree.NodeNotFoundError):
                getattr(self.tree, edit)([*nodes, 10**9])
            return

        def one_by_one(model):
            new = [getattr(model, edit)(v) for v in nodes]
            return None if edit == "delete" else new

        self.attempt(one_by_one, lambda: getattr(self.tree, edit)(nodes))

    @has_nodes
    @rule(at=st.lists(picks, min_size=1, max_size=5), cell=cells, unsets=st.booleans())
    def assign(self, at, cell, unsets):
        (name, value), nodes = cell, [self.node(pick) for pick in at]
        if name not in self.model.columns:
            add_column(self.tree, self.model, name)
        self.write(name, nodes, [None if unsets else value] * len(nodes))

    def write(self, name, nodes, values):
        def one_by_one(model):
            for v, value in zip(nodes, values, strict=True):
                model.set(name, v, value)

        given = (nodes, values) if len(nodes) > 1 else (nodes[0], values[0])
        self.attempt(one_by_one, lambda: self.tree.columns[name].__setitem__(*given))

    @rule(name=st.sampled_from(list(CONSTRAINTS)), at=picks)
    def rotate_values(self, name, at):
        if held := self.model.columns.get(name):
            nodes = list(held)[at % len(held) :][:3]
            self.write(name, nodes, [held[v] for v in nodes[1:] + nodes[:1]])

    @rule(
        name=st.sampled_from(list(COLUMNS)),
        unique=st.sampled_from([False, True, "siblings"]),
        index=st.booleans(),
        goes_by_text=st.booleans(),
    )
    def alter_column(self, name, unique, index, goes_by_text):
        if name not in self.model.columns:
            return
        self.tree.alter_column(name, name="other", dtype=str if goes_by_text else None)
        self.tree.alter_column("other", name=name, dtype=COLUMNS[name][0], index=index)
        self.attempt(
            lambda model: model.unique.update({name: unique}),
            lambda: self.tree.alter_column(name, unique=unique).name,
        )

    @has_nodes
    @rule(at=picks, cell=cells)
    def add_alias(self, at, cell):
        if cell[0] in self.model.columns:
            self.tree.add_alias(self.node(at), cell[1], cell[0])
            self.model.aliases[cell[0]].append((cell[1], self.node(at)))

    @rule(name=st.sampled_from(list(COLUMNS)))
    def add_or_drop_column(self, name):
        if name in self.model.columns:
            self.tree.drop_column(name)
            del self.model.columns[name], self.model.aliases[name], self.model.unique[name]
        else:
            add_column(self.tree, self.model, name)

    @has_nodes
    @rule(at=picks)
    def undo_large_edits(self, at):
        """Left to chance, a savepoint would seldom undo a move of more than a block."""
        nodes = sorted(self.model.up, key=lambda v: -len(self.model.subtree(v)))
        first, second = (nodes[(at + step) % min(8, len(nodes))] for step in (0, 3))
        with contextlib.suppress(AbandonedError, dyntree.InvalidEditError), self.savepoint():
            self.tree.move(first, TOP, 0)
            self.tree.reroot(self.node(at))
            self.tree.delete_subtree(second)
            raise AbandonedError

    @rule()
    def enter_savepoint(self):
        savepoint = self.savepoint()
        savepoint.__enter__()
        self.savepoints.append((savepoint, self.model.copy()))

    @precondition(lambda self: self.savepoints)
    @rule(keeps=st.sampled_from([False, False, True]))
    def leave_savepoint(self, keeps):
        savepoint, before = self.savepoints.pop()
        with contextlib.suppress(AbandonedError), contextlib.ExitStack() as stack:
            stack.push(savepoint)
            if not keeps:
                self.model = before
                raise AbandonedError

    @rule()
    def take_snapshot(self):
        self.snapshots.append((self.tree.snapshot(), self.model.copy()))

    def query_snapshots(self):
        for snapshot, model in self.snapshots:
            snapshot.check()
            assert_same_answers(snapshot, model)
            assert_same_content(snapshot, model)
            assert_same_content(snapshot.thaw(), model)

    def leave_savepoints(self):
        while self.savepoints:
            self.leave_savepoint(keeps=True)
