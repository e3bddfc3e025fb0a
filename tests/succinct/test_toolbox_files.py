"""What all the structures share: saving, pickling, and refusing bad arguments and damage."""

import copy
import pickle
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from commands import failure
from samples import SAMPLES, answers_of, load_changed, queries_of

import dyntree
from dyntree import succinct
from dyntree._binding.core import lib

STATIC = [name for name in SAMPLES if name not in ("PartialSums", "WaveletTree")]


def test_every_structure_has_a_sample():
    assert set(succinct.__all__) - SAMPLES.keys() == {"BitVector", "Parens"}


@pytest.mark.parametrize("name", SAMPLES)
def test_pickles_and_copies(name):
    held = SAMPLES[name]()
    assert b"_succinct" not in pickle.dumps(held) and type(held).__name__ in repr(held)
    for again in pickle.loads(pickle.dumps(held)), copy.deepcopy(held):
        again.check()
        assert answers_of(again) == answers_of(held) != []


@pytest.mark.parametrize("name", ["Grid", "PartialSums"])
def test_a_pickle_of_a_later_format_is_refused(name):
    held = SAMPLES[name]()
    with pytest.raises(dyntree.StorageError, match="newer dyntree"):
        held.__setstate__(held.__getstate__() | {"version": 4})


@pytest.mark.parametrize("name", STATIC)
def test_files(name, tmp_path):
    held, path = SAMPLES[name](), tmp_path / "saved"
    held.save(path)
    (opened := type(held).open(path)).check()
    opened.save(path)
    assert (opened.nbytes, answers_of(opened)) == (held.nbytes, answers_of(held))
    assert answers_of(pickle.loads(pickle.dumps(opened))) == answers_of(held)
    with pytest.raises(dyntree.StorageError, match=f"of type '{type(held).__name__}', not 'tree'"):
        dyntree.Snapshot.open(path)
    data = path.read_bytes()
    for at in range(0, len(data), len(data) // 25):
        for damaged in data[:at], data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]:
            (bad := tmp_path / f"bad{len(damaged)}-{at}").write_bytes(damaged)
            with pytest.raises(dyntree.StorageError):
                type(held).open(bad).check()


def test_the_command_line_names_a_saved_structure(tmp_path):
    SAMPLES["Grid"]().save(tmp_path / "a")
    assert "succinct.Grid.open()" in failure("info", tmp_path / "a")


@pytest.mark.parametrize("name", SAMPLES)
def test_forged_content_is_refused_or_harmless(name):
    rng, refused = random.Random(0), 0

    def change(content):
        changed = bytearray(content)
        at = rng.choice([at for at in range(len(content)) if any(content[at - at % 8 :][:8])])
        changed[at] ^= 1 << rng.randrange(8)
        return bytes(changed)

    for _ in range(40):
        try:
            load_changed(name, change)
        except dyntree.CorruptionError:
            refused += 1
    assert refused


@pytest.mark.parametrize("name", SAMPLES)
def test_any_argument_is_answered_or_refused(name):
    held = SAMPLES[name]()
    before = answers_of(held)
    for method, names in queries_of(held):
        for odd in -1, -2, 2**63 - 1, -(2**63), 10**30, [[1], [0]], [], [2**63 - 1], [-(2**63)]:
            for at in range(len(names)):
                with suppress(dyntree.DyntreeError):
                    method(*(odd if place == at else 1 for place in range(len(names))))
        for wrong in (None, 0.5, [0.5], {}) if names and names != ["pattern"] else ():
            with pytest.raises((TypeError, ValueError) if name == "Huffman" else TypeError):
                method(*[wrong] * len(names))
    assert answers_of(held) == before


@pytest.mark.parametrize("name", SAMPLES)
def test_each_allocation_of_building_may_fail(name):
    expected = answers_of(SAMPLES[name]())
    for after in range(999):
        held = None
        lib.dt_fail_allocations(after, 1)
        with suppress(MemoryError):
            held = SAMPLES[name]()
        if lib.dt_fail_allocations(0, 0):
            break
        assert held is None or answers_of(held) == expected
    assert answers_of(held) == expected


def test_minus_one_passes_through_arrays():
    tree = succinct.Louds(dyntree.Tree.from_parens("((()))"))
    assert tree.parent(tree.parent([[0, 1], [2, 2]])).tolist() == [[-1, -1], [0, 0]]
    with pytest.raises(dyntree.NodeNotFoundError, match=r"item \[1\]: there is no node -2"):
        tree.parent([-1, -2])
    with pytest.raises(dyntree.NodeNotFoundError):
        tree.parent(-1)
    assert SAMPLES["CompressedGraph"]().has_edge([-1, 0, 0], [0, -1, 0]).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("below 5, but item 1", partial(succinct.SparseBitVector, [1, 5], 5)),
        ("length must be", partial(succinct.SparseBitVector, [], 2**62)),
        ("expected 0 or 1", partial(succinct.CompressedBitVector, [2])),
        ("item 0 is not: -1", partial(succinct.PartialSums, [-1])),
        ("1 is missing", partial(succinct.Permutation, [0, 2, 2])),
        ("step must be", partial(succinct.Permutation, [0], 0)),
        ("NaN", partial(succinct.RangeMin, [1, np.nan])),
        ("real numbers", partial(succinct.RangeMin, ["a"])),
        ("below 4,294,967,296", partial(succinct.WaveletTree, [2**32])),
        ("one-dimensional", partial(succinct.StaticWaveletTree, [[1]])),
        ("no order", lambda: succinct.StaticWaveletTree([1], True).quantile(0, 1, 0)),
        ("1 and 2 items", partial(succinct.Grid, [1], [1, 2])),
        ("a Tree or a Snapshot", partial(succinct.Louds, "()")),
        ("two parents", partial(succinct.BinaryTree, [1, -1], [1, -1])),
        ("a cycle", partial(succinct.BinaryTree, [-1, 2, 1], [-1] * 3)),
        ("does not exist", partial(succinct.BinaryTree, [5], [-1])),
        ("never closed", partial(succinct.PioneerParens, "(()")),
        ("closing parenthesis", lambda: succinct.PioneerParens("()").find_close(1)),
        ("pairs of vertices", partial(succinct.BookEmbedding, [1, 2])),
        ("2 pages for 1", partial(succinct.BookEmbedding, [(0, 1)], [0, 0])),
        ("below 2", partial(succinct.CompressedGraph, [(0, 2)], 2)),
        ("bytes or str, not int", partial(succinct.FMIndex, 5)),
        ("no UTF-8", partial(succinct.LZIndex, "\ud800")),
        ("out of range", lambda: succinct.Grammar("ab").extract(1, 3)),
        ("not a leaf", lambda: succinct.SuffixTree("ab").suffix(0)),
    ],
)
def test_a_mistake_is_named(message, call):
    with pytest.raises(dyntree.DyntreeError, match=message):
        call()


def test_threads_may_share_an_editable_structure():
    sums = succinct.PartialSums([0] * 100)

    def work(at):
        sums.insert([at] * 500, 1)
        return sums.sum(np.zeros(50_000, int)).sum()

    with ThreadPoolExecutor(4) as pool:
        assert not any(pool.map(work, range(40)))
    sums.check()
    assert sums.sum(len(sums)) == 20_000
