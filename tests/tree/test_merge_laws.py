"""The laws of diffs and merges, on random trees and edits, against a naive model."""

import os

import numpy as np
import pytest
from merge_model import (
    EDITS,
    PARENT,
    RARE_EDITS,
    Conflict,
    as_read,
    assert_holds_changes,
    edit,
    facts,
    merged,
    random_tree,
)

import dyntree
from dyntree import ConflictError, Diff

SEEDS = range(int(os.environ.get("DYNTREE_MERGE_SEEDS", "60")))
ALL_EDITS = EDITS + RARE_EDITS
WITHOUT_ORDER = [one for one in EDITS if one != "reorder"]


def saved(diff, tmp_path, *, complete=False):
    diff.save(tmp_path / "changes", complete=complete)
    return Diff.open(tmp_path / "changes")


def three(seed, kinds, most=5):
    rng = np.random.default_rng(seed)
    base = random_tree(rng)
    return base, *(edit(base.copy(), rng, int(rng.integers(most)), kinds) for _ in range(2))


def outcome(tree, diff, conflicts="raise"):
    """Returns the facts after applying it to a copy, or the conflicts."""
    copy = tree.copy()
    try:
        copy.apply(diff, conflicts)
    except ConflictError as error:
        assert facts(copy) == facts(tree)
        return error.conflicts.to_pylist()
    copy.check()
    return facts(copy)


def is_conflict(found):
    return isinstance(found, list)


def is_about_order(found):
    return is_conflict(found) and {row["kind"] for row in found} == {"reordered by both"}


@pytest.mark.parametrize("seed", SEEDS)
def test_a_diff_turns_one_tree_into_the_other(seed, tmp_path):
    _, a, b = three(seed, ALL_EDITS, 12)
    diff = dyntree.diff(*(as_read(one) if seed % 2 else one for one in (a, b)))
    assert bool(diff) != (facts(a) == facts(b))
    opened = saved(diff, tmp_path)
    assert opened.to_arrow() == diff.to_arrow()
    assert repr(opened) == repr(diff)
    for changes in diff, opened:
        (copy := a.copy()).apply(changes)
        assert facts(copy) == facts(b)
        assert not dyntree.diff(copy, b)
        assert outcome(copy, changes) == facts(b)
        copy.check()


@pytest.mark.parametrize("seed", SEEDS)
def test_trees_with_no_keys_are_patched_by_id(seed, tmp_path):
    rng = np.random.default_rng(seed)
    b = edit((a := random_tree(rng)).copy(), rng, 10, ALL_EDITS)
    a.key_column = b.key_column = None
    a.apply(saved(dyntree.diff(a, b), tmp_path))
    assert facts(a) == facts(b)
    assert not dyntree.diff(a, b)


@pytest.mark.parametrize("seed", SEEDS)
def test_merges_agree_with_the_model_in_either_order(seed):
    base, mine, theirs = three(seed, WITHOUT_ORDER)
    found = [
        outcome(one, dyntree.diff(base, other)) for one, other in [(mine, theirs), (theirs, mine)]
    ]
    try:
        expected = merged(*map(facts, (base, mine, theirs)))
    except Conflict:
        assert all(map(is_conflict, found))
        return
    for one in found:
        assert is_about_order(one) or one.unordered == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_both_sides_keep_the_order_of_their_siblings(seed):
    base, mine, theirs = three(seed, ["insert", "insert", "prune"], 9)
    if not is_conflict(result := outcome(mine, dyntree.diff(base, theirs), "mine")):
        sides = facts(mine), facts(theirs)
        shared = (sides[0].nodes.keys() & sides[1].nodes.keys()) - facts(base).nodes.keys()
        for side in sides:
            for parent in None, *result.nodes:
                both = set(side.children(parent)) & set(result.children(parent)) - shared
                orders = ([k for k in one.children(parent) if k in both] for one in (side, result))
                assert shared or next(orders) == next(orders)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_side_that_is_kept_loses_nothing(seed, tmp_path):
    base, mine, theirs = three(seed, EDITS, 12)
    diff = dyntree.diff(base, theirs)
    for side, tree in ("mine", mine), ("theirs", theirs):
        assert_holds_changes(result := outcome(mine, diff, side), facts(base), facts(tree))
        assert outcome(mine, saved(diff, tmp_path, complete=True), side) == result
        try:
            assert outcome(mine, saved(diff, tmp_path), side) == result
        except dyntree.InvalidEditError as error:
            assert side == "theirs" and "complete=True" in str(error)
    assert not (facts(base).nodes.keys() - facts(theirs).nodes.keys()) & result.nodes.keys()


@pytest.mark.parametrize("seed", SEEDS)
def test_any_choices_in_the_table_leave_a_forest(seed, tmp_path):
    base, mine, theirs = three(seed, ALL_EDITS, 15)
    diff, rng = dyntree.diff(base, theirs), np.random.default_rng(seed)
    found = outcome(mine, diff)
    assert outcome(mine, saved(diff, tmp_path)) == found
    for _ in range(10):
        if is_conflict(found):
            rows = [
                row | {"keep": row.get("keep") or rng.choice(["mine", "theirs"])} for row in found
            ]
            found = outcome(mine, diff, {name: [row[name] for row in rows] for name in rows[0]})
    assert all(cells.get(PARENT) in (None, *found.nodes) for cells in found.nodes.values())


def updated(tree, *arguments, **options):
    before = tree.copy()
    try:
        done = tree.update_from(*arguments, **options)
    except ConflictError as error:
        assert facts(tree) == facts(before)
        return sorted({(str(row["key"]), row["kind"]) for row in error.conflicts.to_pylist()})
    tree.check()
    assert outcome(before, done) == facts(tree)
    return facts(tree)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_remembered_base_serves_as_the_base_itself(seed, db):
    """Through several releases, with edits before each, and commits and checkpoints between."""
    rng = np.random.default_rng(seed)
    release = as_read(random_tree(rng))
    with db.write() as txn:
        txn["t"] = release
    for number in range(4):
        for _ in range(2):
            with db.write() as txn:
                own_keys = range(200 + 20 * number, 220 + 20 * number)
                edit(txn["t"], rng, int(rng.integers(4)), [*EDITS, "add column"], own_keys)
            if rng.random() < 0.2:
                db.checkpoint()
        new_keys = range(100 + 10 * number, 110 + 10 * number)
        base, release = release, as_read(edit(release.copy(), rng, 5, [*EDITS, "merge"], new_keys))
        side = rng.choice(["mine", "theirs"])
        with db.write() as txn:
            given = txn["t"].copy()
            for conflicts in "raise", str(side):
                expected = updated(given, release, base=base, conflicts=conflicts)
                assert updated(txn["t"], release, conflicts=conflicts) == expected
                if not is_conflict(expected):
                    break
        version = db.version
        with db.write() as txn:
            assert not txn["t"].update_from(release)
        assert db.version == version
    db.check()


@pytest.mark.parametrize("seed", SEEDS)
def test_an_update_agrees_with_the_model(seed):
    base, mine, theirs = three(seed, WITHOUT_ORDER)
    try:
        expected = merged(*map(facts, (base, mine, theirs)))
    except Conflict:
        expected = None
    found = updated(mine, as_read(theirs), base=as_read(base))
    if expected is None or is_conflict(found):
        assert is_conflict(found)
        assert expected is None or {kind for _, kind in found} == {"reordered by both"}
    else:
        assert found.unordered == expected
