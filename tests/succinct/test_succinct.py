"""BitVector and Parens against lists of bits, with blocks from the smallest to the default."""

import pickle

import numpy as np
import pytest
from tree_model import SHAPES, Model, parents_of_shape

import dyntree
from dyntree.succinct import BitVector, Parens

SIZES = [(8, 150), (100, 1500), (700, 6000), (8192, 30000)]


def first_where(positions, is_hit):
    return int(positions[is_hit][0]) if is_hit.any() else None


def assert_parens_answers(parens, bits, rng):
    bits, count = np.array(bits), len(bits)
    excess, gaps = np.append(0, np.cumsum(2 * bits - 1)), np.arange(count + 1)
    opens, match, above, stack = np.flatnonzero(bits), {}, {}, [-1]
    for i, bit in enumerate(bits.tolist()):
        if bit:
            above[i] = stack[-1]
            stack.append(i)
        else:
            match[stack.pop()] = i
    closes = [match[i] for i in opens]
    parens.check()
    assert np.array_equal(parens[gaps[:-1]], bits)
    assert np.array_equal(parens.excess(gaps[:-1]), excess[1:])
    assert np.array_equal(parens.rank_open(gaps), (gaps + excess) // 2)
    assert np.array_equal(parens.select_open(np.arange(len(opens))), opens)
    assert parens.find_close(opens).tolist() == closes
    assert np.array_equal(parens.find_open(closes), opens)
    for positions in opens, closes:
        assert parens.enclose(positions).tolist() == [above[i] for i in opens]
    for _ in range(150):
        i, d = int(rng.integers(count + 1)), int(rng.normal() * 10 ** rng.integers(3))
        is_hit = excess == excess[i] + d
        assert parens.forward_search(i, d) == first_where(gaps[i + 1 :], is_hit[i + 1 :])
        assert parens.backward_search(i, d) == first_where(gaps[:i][::-1], is_hit[:i][::-1])
        i = min(i, count - 1)
        j = min(count, i + 1 + int(count ** rng.random()))
        assert parens.range_min(i, j) == i + np.argmin(excess[i + 1 : j + 1])
        assert parens.range_max(i, j) == i + np.argmax(excess[i + 1 : j + 1])
        u, v = sorted(rng.choice(opens, 2).tolist())
        top = u
        while top >= 0 and match[top] < v:
            top = above[top]
        assert parens.lca(v, u) == parens.lca(match[u], v) == (None if top < 0 else top)


def close_of(bits, i):
    return i + int(np.argmin(np.cumsum(2 * np.array(bits[i:]) - 1) != 0))


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("block_bits", "count"), SIZES)
def test_parens_before_and_after_edits(shape, block_bits, count):
    rng, text = np.random.default_rng(count), Model(parents_of_shape(shape, count)).to_parens()
    parens, bits = Parens(text, block_bits=block_bits), [int(c == "(") for c in text]
    assert_parens_answers(parens, bits, rng)
    for step in range(36):
        k = int(rng.integers(len(bits) // 2))
        i = int(np.flatnonzero(bits)[k])
        j = close_of(bits, i)
        if step % 6 < 2:
            parens.delete(k) if step % 6 else parens.delete_pair(i)
            del bits[j], bits[i]
            continue
        edit, start, stop = [
            (parens.insert_left_child, i + 1, i + 1),
            (parens.insert_right_child, j, j),
            (parens.insert_parent, i, j + 1),
            (None, i + 1, j),
        ][step % 6 - 2]
        if edit:
            assert edit(k) == sum(bits[:start])
        else:
            parens.insert_pair(start, stop)
        bits[start:stop] = [1, *bits[start:stop], 0]
    assert_parens_answers(parens, bits, rng)
    assert_parens_answers(parens.freeze(), bits, rng)


@pytest.mark.usefixtures("kernels")
@pytest.mark.parametrize("density", [0.0, 0.02, 0.5, 1.0])
@pytest.mark.parametrize(("block_bits", "count"), SIZES)
def test_bit_vector_grows_and_shrinks(density, block_bits, count):
    rng = np.random.default_rng(count)
    bits = (rng.random(count) < density).tolist()
    vector = BitVector(bits, block_bits=block_bits)
    for change in count, -count, -count, count // 2:
        lengths = len(bits) + np.sign(change) * np.arange(abs(change))
        places = (rng.random(abs(change)) ** 3 * lengths).astype(int)
        if change > 0:
            new = rng.random(change) < density
            vector.insert(places, new)
            for place, bit in zip(places.tolist(), new.tolist(), strict=True):
                bits.insert(place, bit)
        else:
            vector.delete(places)
            for place in places.tolist():
                del bits[place]
        for same in vector, vector.freeze():
            assert_ranks_and_selects(same, np.array(bits, int))


def assert_ranks_and_selects(vector, bits):
    gaps = np.arange(len(bits) + 1)
    vector.check()
    assert np.array_equal(vector[gaps[:-1]], bits)
    for rank, select, marks in (
        (vector.rank1, vector.select1, bits),
        (vector.rank0, vector.select0, 1 - bits),
    ):
        assert np.array_equal(rank(gaps), np.append(0, np.cumsum(marks)))
        assert np.array_equal(select(np.arange(marks.sum())), np.flatnonzero(marks))


def test_frozen_bits_refuse_edits_and_thaw():
    for original, edit in (BitVector("0110"), "delete"), (Parens("(())"), "insert_left_child"):
        frozen, bits = pickle.loads(pickle.dumps(original.freeze())), list(original)
        with pytest.raises(dyntree.ReadOnlyError):
            getattr(frozen, edit)(0)
        thawed = frozen.thaw()
        getattr(thawed, edit)(0)
        assert list(frozen) == bits != list(thawed)


def test_the_variable_forces_the_portable_kernels(monkeypatch):
    monkeypatch.setenv("DYNTREE_KERNELS", "portable")
    assert Parens("()")._core.kernels == "portable"
    monkeypatch.setenv("DYNTREE_KERNELS", "avx9")
    with pytest.raises(ValueError, match="DYNTREE_KERNELS"):
        Parens("()")


def test_packed_words_round_trip_and_bits_past_the_length_are_ignored():
    parens = Parens.from_packed(np.array([0b001011 | 1 << 40], ">u8"), 6)
    assert parens.to_packed().tolist() == [0b001011]
    assert repr(pickle.loads(pickle.dumps(parens))) == "<Parens of 6 bits: (()())>"
    assert list(parens) == [1, 1, 0, 1, 0, 0]


@pytest.mark.slow
def test_positions_are_64_bit():
    half = 2**31 + 640
    words = np.zeros(half // 32, np.uint64)
    words[: half // 64] = 2**64 - 1
    parens = Parens.from_packed(words, 2 * half)
    parens.insert_right_child(0)
    assert len(parens) == 2 * half + 2
    assert parens.find_close(0) == 2 * half + 1
    assert parens.excess(half - 1) == half
    assert parens.select_open(half) == 2 * half - 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("())(", r"position 2: a '\)' has no"),
        ("()(()", r"position 2: a '\(' is never closed"),
        ("(x)", "position 1: .* found 'x'"),
        ([1, 2, 0], "position 1: expected 0 or 1"),
    ],
)
@pytest.mark.parametrize("build", [Parens, dyntree.Tree.from_parens])
def test_malformed_parentheses_are_placed(build, given, message):
    with pytest.raises(dyntree.FormatError, match=message):
        build(given)


@pytest.mark.parametrize(
    ("method", "arguments", "error"),
    [
        ("find_close", (2,), ValueError),
        ("find_open", (0,), ValueError),
        ("excess", (6,), IndexError),
        ("excess", (-1,), IndexError),
        ("range_min", (2, 2), IndexError),
        ("range_max", (0, 7), IndexError),
        ("select_open", ([0, 3],), IndexError),
        ("insert_pair", (1, 2), dyntree.InvalidEditError),
        ("insert_pair", (2, 4), dyntree.InvalidEditError),
        ("insert_pair", ([0, 3], [0, 1]), IndexError),
        ("delete_pair", (2**70,), IndexError),
        ("delete", ([0, 0, 0, 0],), dyntree.NodeNotFoundError),
        ("delete", (None,), TypeError),
    ],
)
def test_bad_arguments_change_nothing(method, arguments, error):
    parens = Parens("(()())")
    with pytest.raises(error):
        getattr(parens, method)(*arguments)
    assert list(parens) == [1, 1, 0, 1, 0, 0]
