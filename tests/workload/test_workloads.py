"""Edit scripts, and generating and replaying workloads."""

import json
import os
import random
from collections import Counter

import numpy as np
import pytest
from commands import cli, failure
from tree_model import parents_of_shape

import dyntree
from dyntree._cli.places import find_id
from dyntree._workload import generating, replaying, script, tree_steps
from dyntree._workload.latencies import Latencies
from dyntree._workload.methods import ID_PARAMETERS, TREE_METHODS

UPDATES = [name for name, method in TREE_METHODS.items() if method.is_edit]


def small_tree():
    return dyntree.Tree.from_parents(parents_of_shape("bushy", 300), block_bits=16)


@pytest.fixture
def stored(db):
    with db.write() as txn:
        txn["tree"] = small_tree()
    return db


def generate(tree, count=2000, updates=0.5, placement="uniform", seed=0):
    return list(generating.generate(tree, count, updates, placement, {}, seed))


@pytest.mark.slow
def test_every_mode_gives_one_digest_and_only_apply_changes_the_tree(stored, tmp_path):
    workload = tmp_path / "mixed.txt"
    cli("workload", stored.path, workload, "--count", 1500, "--seed", 3)
    assert workload.read_text() == cli("workload", stored.path, "-", "--count", 1500, "--seed", 3)
    edits = sum(line.split()[0] in UPDATES for line in workload.read_text().splitlines())
    digests = set()
    for mode in [], ["--bare"], ["--commit-every", 100], ["--commit-every", 100, "--apply"]:
        assert stored.version == 1
        results = json.loads(cli("replay", stored.path, workload, "--json", "--verify", *mode))
        assert results["operations"] == results["space"][-1]["operations"] == 1500
        digests.add(results["digest"])
    assert len(digests) == 1
    assert stored.version - 1 == results["latency_ns"]["commit"]["count"] == -(-edits // 100)
    assert sorted(os.listdir(tmp_path)) == ["mixed.txt", "trees.db", "trees.db-lock"]


@pytest.mark.parametrize("name", ["w.gz", "w.zst"])
def test_a_workload_may_be_compressed(stored, tmp_path, name):
    cli("workload", stored.path, tmp_path / name, "--count", 50)
    assert b"insert_parent #" not in (tmp_path / name).read_bytes()
    assert cli("replay", stored.path, tmp_path / name).startswith("50 operations")


def test_the_table_and_the_plot(stored, tmp_path):
    table = cli("replay", stored.path, "-", "--plot", tmp_path / "p.svg", given="depth #5\n" * 3)
    assert table.startswith("3 operations in") and "p99.9" in table and "digest" in table
    assert ">depth<" in (tmp_path / "p.svg").read_text()


def test_a_bad_line_undoes_only_its_own_transaction(stored):
    given = "# comment\n" + "insert_left_child #0\n" * 3 + "\nmove #0 #1\n"
    message = failure("replay", stored.path, "-", "--apply", "--commit-every", 2, given=given)
    assert "line 6: a node cannot move below itself" in message
    with stored.read() as txn:
        assert len(txn["tree"]) == 302


def test_shares_and_placements():
    def ranks(placement):
        tree = dyntree.Tree.from_parens("()" * 100_000)
        return [
            int(word[1:]) for line in generate(tree, 500, 0, placement) for word in line.split()[1:]
        ]

    assert ranks("sequential")[:400] == list(range(400))
    assert (
        len({rank // 1000 for rank in ranks("hot")})
        <= 16
        < len({rank // 1000 for rank in ranks("uniform")})
    )
    names = Counter(line.split()[0] for line in generate(small_tree(), 5000, 0.2))
    assert names.keys() == tree_steps.DEFAULT_MIX.keys()
    assert sum(names[name] for name in UPDATES) == pytest.approx(1000, rel=0.1)
    assert generate(dyntree.Tree(), 50, 1)[0] == "insert_left_child #top\n"


@pytest.mark.parametrize("subject", [replaying.Subject, replaying.BareSubject])
def test_every_method_agrees_with_the_naive_model(subject):
    tree, rng, lines = small_tree(), random.Random(0), []
    names = [name for name, method in TREE_METHODS.items() if method.kind is not None]
    while len(lines) < 1500 and len(tree):
        words = [name := rng.choice(names)]
        for parameter in TREE_METHODS[name].parameters[: rng.choice([1, 3])]:
            is_node = parameter in ID_PARAMETERS
            words.append(f"#{rng.choice(tree.subtree())}" if is_node else str(rng.randrange(3)))
        try:
            call = script.parse(" ".join(words), tree, find_id)
            if name != "delete_subtree" or tree.subtree_size(*call.arguments) < 4:
                call.bind(tree)(*call.arguments)
                lines.append(" ".join(words))
        except dyntree.DyntreeError:
            pass
    results = replaying.replay(subject(small_tree()), "lines", lines, find_id, verify=True)
    assert sorted(results["latency_ns"]) == sorted(names)


def test_verifying_catches_a_wrong_tree(monkeypatch):
    lines = generate(small_tree())
    monkeypatch.setattr(dyntree.Tree, "insert_left_child", dyntree.Tree.insert_right_child)
    with pytest.raises(dyntree.CorruptionError, match="model"):
        replaying.replay(replaying.Subject(small_tree()), "lines", lines, find_id, verify=True)


def test_percentiles():
    latencies, times = Latencies(), np.random.default_rng(0).lognormal(8, 1, 50_000).astype(int)
    for time in times.tolist():
        latencies.add(time)
    summary = latencies.summary()
    assert (summary["count"], summary["max"]) == (50_000, times.max())
    assert [summary["p50"], summary["p99"]] == pytest.approx(
        np.percentile(times, [50, 99]), rel=0.015
    )


def test_an_edit_script_is_one_transaction(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    given = """add_column extinct bool
        insert_right_child Homo name="Homo novus" length=0.5 extinct=true
        move 'Homo novus' Pan index=0
        add_alias Pan chimps
        set erectus rank= length=3
        lca "Homo novus" troglodytes
    """
    for line, message in [
        ("delte Pan", "line 7: no method 'delte'; did you mean delete?"),
        ("move Pan", "expected: move NODE PARENT [INDEX]"),
        ("delete Pongo Pan", "expected: delete NODE"),
        ("set Pan length=far", "holds float64"),
        ("delete 'Pan", "a quote is never closed"),
    ]:
        assert message in failure("edit", db.path, "-", given=given + line)
    assert db.version == 1
    assert cli("edit", db.path, "-", given=given) == "#8\n#5\nCommitted 5 edits; the version is 2\n"
    with db.read() as txn:
        tree = txn["apes"]
        assert tree.find(tree.lookup("chimps"), extinct=True, length=0.5).tolist() == [
            tree.first_child(5)
        ]
        assert tree.find(rank=None, length=3).tolist() == [4]
