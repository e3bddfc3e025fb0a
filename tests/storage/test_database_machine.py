"""Edits, commits, checkpoints, reopening, readers, history and merges, against the model."""

import itertools
import os
import tempfile

import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule, run_state_machine_as_test
from merge_model import EDITS, as_read, edit, facts, random_tree
from tree_machine import EditingMachine, cells, start, starts
from tree_model import assert_same_content, assert_same_lookup

import dyntree
from dyntree._merge.diff import compare
from dyntree._merge.pairing import BY_ID
from dyntree._storage import patches, stored_tree
from dyntree._structure import base_tracking


class Follower:
    """A second tree, which follows releases. Its twin in memory is told its base each time."""

    def __init__(self, twin, release):
        self.twin, self.release = twin, release

    def __deepcopy__(self, memo):
        return self


class DatabaseMachine(EditingMachine):
    """A write transaction is always open. A reader makes it work on another copy of the tree,
    which must then catch up as another process would."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = os.path.join(self.folder.name, "machine.db")
        self.db = dyntree.open(self.path, sync=False)
        self.readers, self.is_on_branch = [], False
        self.counts = itertools.count()
        self.past, self.tags, self.keep = {}, {}, 1  # the model of each version that is kept

    def savepoint(self):
        is_of_transaction = len(self.savepoints) % 2 and not self.is_on_branch
        return self.txn.savepoint() if is_of_transaction else self.tree.savepoint()

    @rule()
    def branch_off(self):
        """The edits go to a copy, until a patch brings them back."""
        self.merge_branch()
        self.tree, self.is_on_branch = self.tree.copy(), True

    @rule()
    def merge_branch(self):
        self.leave_savepoints()
        if self.is_on_branch:
            branch, self.tree, self.is_on_branch = self.tree, self.txn["tree"], False
            by_id = compare(self.tree._state, branch._state, BY_ID)
            by_id.save(patch := f"{self.path}.patch")
            self.tree.apply(dyntree.Diff.open(patch))
            self.tree._state.shape.raise_next_id(self.model.next_id)
            self.tree.attrs["next id"] = self.model.next_id  # a commit stores it only with an edit

    @rule(seed=st.integers(0, 999), side=st.sampled_from([None, "mine", "theirs"]))
    def edit_or_update_the_follower(self, seed, side):
        self.leave_savepoints()
        twin, release = self.model.follower.twin.copy(), self.model.follower.release
        if side is None:
            for tree in twin, self.txn["follower"]:
                edit(tree, np.random.default_rng(seed), 3, EDITS, range(200, 230))
        else:
            base = release
            release = as_read(edit(base.copy(), np.random.default_rng(seed), 4, [*EDITS, "merge"]))
            twin.update_from(release, base=base, conflicts=side)
            self.txn["follower"].update_from(release, conflicts=side)
        assert facts(self.txn["follower"]) == facts(twin)
        if facts(twin) != facts(self.model.follower.twin) or side:
            self.txn["follower"].attrs["count"] = twin.attrs["count"] = next(self.counts)
            self.model.follower = Follower(twin, release)

    @initialize(options=starts)
    def begin(self, options):
        with self.db.write() as txn:
            txn["tree"], self.committed = start(**options)
            txn["follower"] = release = as_read(random_tree(np.random.default_rng(0)))
            self.committed.follower = Follower(release, release)
        self.note_version()
        self.begin_writing()

    def note_version(self):
        self.past[version := self.db.version] = self.committed
        least = 0 if self.keep is None else version - self.keep
        self.floor = max(getattr(self, "floor", 0), least)
        self.past = {
            at: one for at, one in self.past.items() if at >= self.floor or at in self.tags.values()
        }
        assert [one.number for one in self.db.versions() if one.number] == list(self.past)

    @rule(keep=st.sampled_from([0, 1, 3, None, None]))
    def set_keep(self, keep):
        self.end_writing(commits=True)
        self.db.keep = self.keep = keep
        self.note_version()
        self.begin_writing()

    @rule(name=st.sampled_from("ab"), pick=st.integers(0, 99))
    def tag_or_untag(self, name, pick):
        self.end_writing(commits=True)
        if self.tags.pop(name, None):
            self.db.untag(name)
        else:
            self.tags[name] = list(self.past)[pick % len(self.past)]
            self.db.tag(name, self.tags[name])
        self.note_version()
        self.begin_writing()

    @rule(pick=st.integers(0, 99))
    def begin_past_reader(self, pick):
        version = list(self.past)[pick % len(self.past)]
        self.readers.append((self.db.read(version), self.past[version]))

    @rule(pick=st.integers(0, 99))
    def restore(self, pick):
        self.end_writing(commits=True)
        own, other = self.committed.next_id, self.stored_next_id("follower")
        self.db.restore(version := list(self.past)[pick % len(self.past)])
        self.committed = self.past[version].copy()
        # Trees that were stored afresh may have swapped names, so each skips the other's ids.
        self.committed.next_id = self.stored_next_id("tree")
        assert self.committed.next_id in (own, max(own, other))
        self.note_version()
        self.begin_writing()

    def stored_next_id(self, name):
        with self.db.read() as reader:
            return reader[name]._state.shape.next_id

    def begin_writing(self):
        self.txn = self.db.write()
        self.tree, self.model = self.txn["tree"], self.committed.copy()

    def end_writing(self, commits):
        self.merge_branch()
        version = self.txn.version
        if commits:
            self.txn.commit()
            has_changed = vars(self.model) != vars(self.committed)
            assert self.db.version - version in ({1} if has_changed else {0, 1})
            self.committed = self.model
            self.note_version()
        else:
            self.txn.rollback()
            assert self.db.version == version

    @rule(
        commits=st.sampled_from([True, True, True, False]),
        then=st.sets(st.sampled_from(["checkpoint", "reopen", "check", "hold", "let go"])),
    )
    def end_transaction(self, commits, then):
        self.end_writing(commits)
        if "checkpoint" in then:
            self.db.checkpoint()
        if "check" in then:
            self.db.check()
        while self.readers and then & {"reopen", "let go"}:
            self.finish_reader()
        if "reopen" in then:
            self.db.close()
            self.db = dyntree.open(self.path, sync=False)
        if "hold" in then:
            self.begin_reader(loads=True)
        self.begin_writing()

    @rule()
    def go_on_in_a_backup(self):
        self.end_writing(commits=True)
        while self.readers:
            self.finish_reader()
        self.db.backup(copy := f"{self.path}.copy")
        self.db.close()
        os.replace(copy, self.path)
        self.db = dyntree.open(self.path, sync=False)
        self.db.check()
        self.note_version()
        self.begin_writing()

    @rule()
    def commit(self):
        self.end_transaction(commits=True, then=set())

    @rule(loads=st.booleans())
    def begin_reader(self, loads):
        reader = self.db.read()
        if loads:
            assert reader["tree"].to_parens() == self.committed.to_parens()
        self.readers.append((reader, self.committed))

    @rule()
    def finish_reader(self):
        if self.readers:
            reader, model = self.readers.pop(0)
            with reader:
                assert_same_content(reader["tree"], model)
                reader["tree"].check()

    @rule()
    def store_afresh(self):
        self.merge_branch()
        self.txn["follower"] = self.txn["follower"].copy()
        self.txn["tree"] = self.tree.copy()
        self.tree = self.txn["tree"]

    @rule(cell=cells)
    def look_up(self, cell):
        if cell[0] in self.model.columns:
            assert_same_lookup(self.tree, self.model, *cell)

    @rule()
    def read_everything(self):
        """A rule and not an invariant, so that edits also meet columns that are not loaded."""
        assert_same_content(self.tree, self.model)
        self.tree.check()

    @invariant()
    def has_the_same_shape(self):
        assert self.tree._state.shape.find_fault() is None
        assert self.tree.to_parens() == self.model.to_parens()
        assert self.tree.subtree().tolist() == self.model.subtree()

    def teardown(self):
        try:
            if hasattr(self, "txn"):
                self.end_transaction(commits=True, then={"check", "reopen"})
                self.read_everything()
                for version, model in self.past.items():
                    with self.db.read(version) as reader:
                        assert_same_content(reader["tree"], model)
                        assert facts(reader["follower"]) == facts(model.follower.twin)
                self.query_snapshots()
        finally:
            self.db.close()
            self.folder.cleanup()


def test_database_agrees_with_the_model(monkeypatch):
    monkeypatch.setattr(stored_tree, "MOST_LOG_RECORDS", 5)
    monkeypatch.setattr(patches, "_LEAST_CHUNKS", 1)
    monkeypatch.setattr(patches, "_IDS_PER_VALUE", 2)
    monkeypatch.setattr(base_tracking, "_LEAST_TO_COMPACT", 200)
    run_state_machine_as_test(DatabaseMachine)
