import copy
import pickle
import random
import tempfile
from pathlib import Path

import pytest
from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule
from planar_machine import (
    PlanarMachine,
    UndoneError,
    assert_values_are_same,
    random_pair,
    seeds,
    strategies,
)
from planar_model import assert_same

import dyntree
from dyntree import TOP

block_bits = st.sampled_from([8, 16, 64, 1024])


class InMemory(PlanarMachine):
    @initialize(rng=seeds, strategy=strategies, block_bits=block_bits)
    def build(self, rng, strategy, block_bits):
        options = {"strategy": strategy, "block_bits": block_bits, "threads": rng.randint(1, 3)}
        self.graph, self.model = random_pair(rng, rng.randrange(40), **options)
        for _ in range(rng.choice([0, 3, 3])):
            self.give_edges_ids_and_costs(rng)

    @rule(way=st.sampled_from(["copy", "pickle", "thaw"]))
    def go_on_with_a_copy(self, way):
        self.graph = {
            "copy": self.graph.copy,
            "pickle": lambda: pickle.loads(pickle.dumps(self.graph)),
            "thaw": lambda: self.graph.snapshot().thaw(),
        }[way]()


class InDatabase(PlanarMachine):
    """A tree counts the commits, so each transaction changes both."""

    @initialize(rng=seeds, block_bits=block_bits)
    def build(self, rng, block_bits):
        self.folder = tempfile.TemporaryDirectory()
        self.db = dyntree.open(Path(self.folder.name) / "planar.db", sync=False)
        graph, self.model = random_pair(rng, rng.randrange(40), block_bits=block_bits)
        with self.db.write() as txn:
            txn["graph"], txn["commits"] = graph, dyntree.Tree()
        self.commits, self.reader = 0, None
        self._begin()
        for _ in range(rng.choice([0, 3, 3])):
            self.give_edges_ids_and_costs(rng)

    def _begin(self):
        self.txn, self.committed = self.db.write(), copy.deepcopy(self.model)
        self.graph = self.txn["graph"]
        assert self.txn["commits"].insert_right_child(TOP) == self.commits

    def _end_reader(self):
        if self.reader:
            txn, model = self.reader
            assert_same(txn["graph"], model)
            assert_values_are_same(txn["graph"], model)
            txn.rollback()
        self.reader = None

    @rule(then=st.sampled_from(["go on", "checkpoint", "reopen"]))
    def commit(self, then):
        self.txn.commit()
        self.commits += 1
        if then == "checkpoint":
            self.db.checkpoint()
        if then == "reopen":
            self._end_reader()
            self.db.check()
            self.db.close()
            self.db = dyntree.open(self.db.path, sync=False)
        self._begin()

    @rule()
    def rollback(self):
        self.txn.rollback()
        self.model = self.committed
        self._begin()

    @rule(rng=seeds)
    def undo_a_savepoint_of_the_transaction(self, rng):
        model = copy.deepcopy(self.model)
        with pytest.raises(UndoneError), self.txn.savepoint():
            self.txn["commits"].insert_right_child(TOP)
            self.edit_at_random(rng)
            raise UndoneError
        self.model = model

    @rule()
    def start_a_reader(self):
        self._end_reader()
        self.reader = self.db.read(), copy.deepcopy(self.committed)
        assert len(self.reader[0]["commits"]) == self.commits

    def teardown(self):
        if hasattr(self, "db"):
            self._end_reader()
            self.txn.rollback()
            self.db.close()
            self.folder.cleanup()


TestInMemory = InMemory.TestCase
TestInDatabase = InDatabase.TestCase


@pytest.mark.parametrize(("strategy", "block_bits"), [("dfs", 8), ("bfs", 64), ("dfs", 8192)])
def test_exchanges_in_a_graph_too_large_to_rewrite(kernels, strategy, block_bits):
    rng, machine = random.Random(block_bits), PlanarMachine()
    machine.graph, machine.model = random_pair(rng, 300, strategy=strategy, block_bits=block_bits)
    for _ in range(8):
        for _ in range(12):
            machine.edit_at_random(rng)
        machine.agrees_with_the_model()
