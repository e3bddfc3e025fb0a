"""The indexes of a text, against plain search."""

import itertools
import sys

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from test_toolbox import assert_answers, seeds

import dyntree
from dyntree import succinct

few_letters = st.lists(st.sampled_from([b"\0", b"a", b"\xff", b"ab", b"aaaa"]), max_size=150)
texts = few_letters.map(b"".join) | st.binary(max_size=200)


def occurrences(text, pattern):
    return [at for at in range(len(text) + 1) if text.startswith(pattern, at)]


def shared_start(strings):
    least, most = min(strings), max(strings)
    return least[: next((at for at, byte in enumerate(least) if byte != most[at]), len(least))]


def patterns_in(text, rng):
    starts, sizes = rng.integers(len(text) + 1, size=25), rng.integers(1, rng.choice([6, 60]), 25)
    found = [text[at : at + size] for at, size in zip(starts, sizes, strict=True)]
    return [*found, *(one + b"a" for one in found[:8]), b"", b"\0", b"z", text, text + b"\0"]


def assert_extracts(index, text, rng):
    index.check()
    assert (len(index), index.extract(0, len(text))) == (len(text), text)
    for i, j in np.sort(rng.integers(len(text) + 1, size=(20, 2))):
        assert index.extract(i, j) == text[i:j]


def assert_searches(index, text, rng):
    assert_extracts(index, text, rng)
    patterns = patterns_in(text, rng)
    expected = [occurrences(text, pattern) for pattern in patterns]
    assert [index.locate(pattern).tolist() for pattern in patterns] == expected
    assert index.count(patterns * 3).tolist() == list(map(len, expected)) * 3
    assert index.count(patterns[0]) == len(expected[0])


@given(texts, seeds, st.sampled_from([1, 2, 5, 32, 10**30]))
@example(b"", np.random.default_rng(0), 32)
def test_fm_index(text, rng, step):
    index, every = succinct.FMIndex(text, step), range(len(text))
    assert_searches(index, text, rng)
    suffixes = sorted(every, key=lambda at: text[at:])
    ranks = [*np.argsort(suffixes), -1]
    assert_answers(index.suffix, suffixes, every)
    assert_answers(index.suffix_rank, ranks[:-1], every)
    assert_answers(index.psi, [ranks[at + 1] for at in suffixes], every)


@given(texts, seeds)
@example(b"", np.random.default_rng(0))
def test_lz_index_and_grammar(text, rng):
    assert_searches(succinct.LZIndex(text), text, rng)
    assert_extracts(grammar := succinct.Grammar(text), text, rng)
    pairs = [text[at : at + 2] for at in range(len(text) - 1)]
    assert (grammar.num_rules > 0) == (len(set(pairs)) < len(pairs))


@given(texts, seeds)
@example(b"", np.random.default_rng(0))
def test_suffix_tree(text, rng):
    index, every = succinct.SuffixTree(text), range(len(text) + 1)
    index.check()
    tree, suffixes = index.tree, sorted(every, key=lambda at: text[at:])
    tree.check()
    nodes, leaves = tree.subtree(), tree.leaves()
    assert_answers(index.suffix, suffixes, leaves)
    assert_answers(index.leaf, leaves, suffixes)
    strings = [
        shared_start([text[suffixes[k] :] for k in tree.leaf_rank(tree.leaves(v))]) for v in nodes
    ]
    assert_answers(index.string_depth, map(len, strings), nodes)
    neighbours = itertools.pairwise(suffixes)
    forks = {b"", *(shared_start([text[a:], text[b:]]) for a, b in neighbours)}
    inner = {strings[v]: v for v in nodes[~tree.is_leaf(nodes)]}
    assert inner.keys() == forks and len(forks) + len(leaves) == len(tree)
    ends = {strings[v]: v for v in leaves}
    links = [(ends if strings[v] and tree.is_leaf(v) else inner)[strings[v][1:]] for v in nodes]
    assert_answers(index.suffix_link, [-1, *links[1:]], nodes)
    below = {
        (tree.parent(v), *strings[v][len(strings[tree.parent(v)]) :][:1]): v for v in nodes[1:]
    }
    asked = [*(key for key in below if key[1:]), *((v, 97) for v in nodes)]
    assert_answers(index.child, [below.get(key, -1) for key in asked], *zip(*asked, strict=True))
    for pattern in patterns_in(text, rng):
        highest = next((v for v in nodes if strings[v].startswith(pattern)), None)
        assert index.locus(pattern) == highest
    i, j = rng.integers(len(text) + 1, size=(2, 30))
    shared = [len(shared_start([text[a:], text[b:]])) for a, b in zip(i, j, strict=True)]
    assert_answers(index.lcp, shared, i, j)


def test_longer_texts(kernels):
    rng = np.random.default_rng(0)
    words = [bytes(rng.integers(97, 103, rng.integers(1, 9), np.uint8)) for _ in range(300)]
    text = b" ".join(words[at] for at in rng.zipf(1.3, 12_000) % 300)
    for kind in succinct.FMIndex, succinct.LZIndex:
        assert_searches(index := kind(text), text, rng)
        assert index.nbytes < len(text) * (2 if kind is succinct.LZIndex else 0.8)
    assert_extracts(succinct.Grammar(text), text, rng)
    assert succinct.SuffixTree(text).nbytes < 2 * len(text)


def test_one_repeated_byte_takes_no_quadratic_time():
    size = 2_000_000
    text = bytes(size)
    for kind in succinct.FMIndex, succinct.LZIndex:
        assert np.array_equal(kind(text).locate(bytes(50)), np.arange(size - 49))
    assert (grammar := succinct.Grammar(text)).num_rules < 40
    assert grammar.extract(0, size) == text
    index = succinct.SuffixTree(text)
    assert (index.tree.height(0), index.lcp(0, 5)) == (size, size - 5)


def test_text_is_utf_8():
    index = succinct.FMIndex("né à Nîmes")
    assert (index.locate("à").tolist(), index.count(["é", b"\xc3"]).tolist()) == ([4], [1, 3])
    assert succinct.SuffixTree("ab").child(0, "b") == succinct.SuffixTree("ab").leaf(1)


@pytest.mark.parametrize("kind", ["FMIndex", "SuffixTree", "Grammar", "LZIndex"])
def test_the_size_limit(kind):
    with pytest.raises(dyntree.FormatError, match="at most 2,147,483,646 bytes"):
        getattr(succinct, kind)(np.broadcast_to(np.uint8(0), 2**31))


def test_only_building_needs_the_extra(monkeypatch, tmp_path):
    succinct.FMIndex("abab").save(tmp_path / "index")
    monkeypatch.setitem(sys.modules, "pydivsufsort", None)
    (index := succinct.FMIndex.open(tmp_path / "index")).check()
    assert index.count("ab") == 2
    with pytest.raises(ImportError, match=r"\[text\]"):
        succinct.FMIndex("abab")
