"""The static structures of bits, numbers, sequences, trees and graphs, against plain lists."""

import bisect
import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dyntree
from dyntree import succinct

seeds = st.integers(0, 2**32).map(np.random.default_rng)
sizes = st.sampled_from([0, 1, 2, 63, 64, 511, 512, 2016, 5000]) | st.integers(0, 300)


def none_for(answers):
    return [None if one == -1 else one for one in answers]


def assert_answers(method, expected, *arguments):
    """As an array, and some of them one at a time."""
    expected, arguments = list(expected), [np.array(one, np.int64) for one in arguments]
    assert method(*arguments).tolist() == expected
    for at in range(0, len(expected), len(expected) // 5 + 1):
        assert [method(*(int(one[at]) for one in arguments))] == none_for([expected[at]])


def assert_bits(vector, bits):
    ones, zeros, every = np.flatnonzero(bits), np.flatnonzero(~bits), np.arange(len(bits) + 1)
    ranks = np.append(0, np.cumsum(bits))
    vector.check()
    assert len(vector) == len(bits)
    assert_answers(vector.__getitem__, bits, every[:-1])
    assert_answers(vector.rank1, ranks, every)
    assert_answers(vector.rank0, every - ranks, every)
    assert_answers(vector.select1, ones, range(len(ones)))
    assert_answers(vector.select0, zeros, range(len(zeros)))
    assert_answers(vector.predecessor, np.append(-1, ones)[ranks[1:]], every[:-1])
    assert_answers(vector.successor, np.append(ones, -1)[ranks], every)
    assert np.array_equal(vector.to_packed(), succinct.BitVector(bits).to_packed())
    for method, bad in (vector.select1, len(ones)), (vector.select0, len(zeros)):
        with pytest.raises(IndexError):
            method(bad)


BIT_VECTORS = {
    "sparse": lambda bits: succinct.SparseBitVector(np.flatnonzero(bits)[::-1], len(bits)),
    "compressed": succinct.CompressedBitVector,
    "editable": succinct.BitVector,
    "static": succinct.StaticBitVector,
}


@pytest.mark.parametrize("kind", BIT_VECTORS)
@given(seeds, sizes, st.sampled_from([0, 0.01, 0.1, 0.5, 0.9, 0.99, 1]))
def test_bit_vectors(kind, rng, size, share):
    bits = rng.random(size) < share
    assert_bits(BIT_VECTORS[kind](bits), bits)


@pytest.mark.parametrize("kind", ["sparse", "compressed"])
def test_bits_in_clusters(kind, kernels):
    rng = np.random.default_rng(0)
    shares = np.repeat([0, 1, 0.001, 0.5, 0, 0.97], [200_000, 3000, 90_000, 5000, 9000, 4000])
    bits = rng.random(len(shares)) < shares
    assert_bits(BIT_VECTORS[kind](bits), bits)


@given(st.sets(st.integers(0, 2**62 - 2) | st.integers(2**32 - 40, 2**32 + 40), max_size=80))
def test_positions_past_32_bits(positions):
    vector, ones = succinct.SparseBitVector(positions, 2**62 - 1), sorted(positions)
    assert_answers(vector.select1, ones, range(len(ones)))
    asked = [0, 2**32, 2**62 - 1, *ones]
    assert_answers(vector.rank1, [bisect.bisect_left(ones, one) for one in asked], asked)
    assert vector.rank0(vector.select0(2**33)) == 2**33


@pytest.mark.slow
def test_compressed_bits_past_32_bits():
    words = np.zeros(2**26 + 2, np.uint64)
    words[[0, -1]] = 5
    vector = succinct.CompressedBitVector.__new__(succinct.CompressedBitVector)
    bits = dyntree._base.bits.bits_of_words(words, 2**32 + 128)
    vector._hold(dyntree._binding.tools.Parts(bits.length).blocks(bits))
    assert (vector.select1(3), vector.rank1(2**32 + 65)) == (2**32 + 66, 3)
    assert vector.select0(2**32 + 62) == 2**32 + 65


@given(seeds, sizes, st.sampled_from([1, 2, 3, 16, 10**30]), st.sampled_from([0, 1, 2]))
def test_permutations(rng, size, step, style):
    every = np.arange(size)
    values = [rng.permutation(size), every, np.roll(every, 1)][style]
    order = succinct.Permutation(values, step)
    order.check()
    assert_answers(order.__getitem__, values, every)
    assert_answers(order.inverse, np.argsort(values), every)
    for k in 0, 1, -1, 7, -(2**63), 2**64 - 1, -(10**30):
        expected, square = every, values if k > 0 else np.argsort(values)
        for bit in bin(abs(k))[:1:-1]:
            expected, square = square[expected] if bit == "1" else expected, square[square]
        assert_answers(lambda i, k=k: order.power(i, k), expected, every)


@given(
    st.lists(st.integers(0, 3), min_size=1)
    | st.lists(st.floats(allow_nan=False) | st.integers(-(2**70), 2**70), min_size=1)
    | st.lists(st.integers(0, 2**64 - 1), min_size=1)
    | st.lists(st.fractions(), min_size=1)
)
def test_range_minima(values):
    pairs = list(itertools.combinations(range(len(values) + 1), 2))
    expected = [min(range(i, j), key=values.__getitem__) for i, j in pairs]
    assert_answers(succinct.RangeMin(values).argmin, expected, *zip(*pairs, strict=True))


def test_long_ranges(kernels):
    rng = np.random.default_rng(0)
    i, j = np.sort(rng.integers(100_000, size=(2, 300)), axis=0)
    for values in rng.integers(999, size=100_000), np.arange(100_000.0), -np.arange(100_000):
        expected = [a + values[a : b + 1].argmin() for a, b in zip(i, j, strict=True)]
        assert_answers(succinct.RangeMin(values).argmin, expected, i, j + 1)
    assert succinct.RangeMin([0.0, -0.0, Fraction(0)]).argmin(0, 3) == 0


def assert_symbols(tree, symbols, rng, *, has_order=True):
    symbols = np.array(symbols, np.int64)
    size = len(symbols)
    tree.check()
    assert_answers(tree.__getitem__, symbols, range(size))
    asked = rng.choice(np.append(rng.choice(symbols, 9) if size else 1, [0, 5, 2**32, 2**40]), 40)
    ends = np.append(rng.integers(size + 1, size=39), size)
    expected = [np.count_nonzero(symbols[:end] == c) for c, end in zip(asked, ends, strict=True)]
    assert_answers(tree.rank, expected, asked, ends)
    for c in asked[:4]:
        places = np.flatnonzero(symbols == c)
        assert_answers(tree.select, places, [c] * len(places), range(len(places)))
        with pytest.raises(IndexError):
            tree.select(c, len(places))
    if has_order:
        starts, low, high = rng.integers(ends + 1), asked - 1, rng.permutation(asked)
        parts = [np.sort(symbols[i:j]) for i, j in zip(starts, ends, strict=True)]
        rows = zip(parts, low, high, strict=True)
        expected = [np.count_nonzero((a <= part) & (part < b)) for part, a, b in rows]
        assert_answers(tree.count, expected, starts, ends, low, high)
        starts, ends = starts[starts < ends], ends[starts < ends]
        ranks = rng.integers(ends - starts)
        expected = [part[k] for part, k in zip(filter(len, parts), ranks, strict=True)]
        assert_answers(tree.quantile, expected, starts, ends, ranks)


@pytest.mark.parametrize("kind", ["plain", "huffman", "editable"])
@given(seeds, sizes, st.sampled_from([1, 2, 5, 16, 17, 300, 2**32]), st.sampled_from([0, 1, 9]))
def test_wavelet_trees(kind, rng, size, alphabet, skew):
    symbols = ((alphabet - 1) * rng.random(size) ** skew).round().astype(np.int64)
    if kind == "editable":
        tree = succinct.WaveletTree(symbols)
    else:
        tree = succinct.StaticWaveletTree(symbols, huffman=kind == "huffman")
    assert_symbols(tree, symbols, rng, has_order=kind != "huffman")


def test_long_sequences(kernels):
    rng = np.random.default_rng(0)
    symbols = np.minimum(rng.geometric(0.4, 300_000) * rng.integers(1, 3, 300_000) ** 7, 4000)
    assert_symbols(succinct.WaveletTree(symbols), symbols, rng)
    assert_symbols(succinct.WaveletTree(symbols).freeze(), symbols, rng)
    assert_symbols(succinct.StaticWaveletTree(symbols, True), symbols, rng, has_order=False)


coordinates = st.integers(0, 9) | st.sampled_from([2**32, 2**62 - 1])
bounds = coordinates | st.sampled_from([-1, -5, 10**30])


@given(st.lists(st.tuples(coordinates, coordinates)), st.tuples(bounds, bounds, bounds, bounds))
def test_grids_and_relations(points, box):
    x, y = np.array(points, np.int64).reshape(-1, 2).T
    grid, relation, pairs = succinct.Grid(x, y), succinct.Relation(x, y), set(points)
    inside = sorted([a, b] for a, b in points if box[0] <= a < box[1] and box[2] <= b < box[3])
    assert (grid.points(*box).tolist(), grid.count(*box)) == (inside, len(inside))
    assert (len(grid), len(relation)) == (len(points), len(pairs))
    asked = [*range(11), 2**32, 2**62 - 1]
    for listing, size, side in (
        (relation.row, relation.row_size, 0),
        (
            relation.column,
            relation.column_size,
            1,
        ),
    ):
        expected = [sorted(pair[1 - side] for pair in pairs if pair[side] == one) for one in asked]
        assert [listing(one).tolist() for one in asked] == expected
        assert listing([-1, *asked]).values.tolist() == list(itertools.chain(*expected))
        assert_answers(size, map(len, expected), asked)
    every = list(itertools.product(asked, asked))
    assert_answers(relation.has, [pair in pairs for pair in every], *zip(*every, strict=True))


def random_parents(rng, size):
    reach = rng.choice([1, 3, size + 1])
    return np.maximum(np.arange(size) - 1 - rng.integers(reach, size=size), -1)


@given(seeds, sizes)
def test_louds_and_dfuds(rng, size):
    tree = dyntree.Tree.from_parents(random_parents(rng, size))
    for code, nodes in [
        (succinct.Louds(tree), tree.subtree(order="level")),
        (succinct.Dfuds(tree.snapshot()), tree.subtree()),
    ]:
        numbers, every, ranks = (
            np.append(np.argsort(nodes), -1),
            range(size),
            rng.integers(3, size=size),
        )
        code.check()
        assert len(code) == size
        assert_answers(code.parent, numbers[tree.parent(nodes)], every)
        assert_answers(code.child, numbers[tree.child(nodes, ranks)], every, ranks)
        assert_answers(code.degree, tree.degree(nodes), every)
        assert_answers(code.child_rank, tree.child_rank(nodes), every)
    assert_answers(code.subtree_size, tree.subtree_size(nodes), every)


@given(seeds, st.integers(0, 200))
def test_binary_trees(rng, size):
    children, free = np.full((size, 2), -1), [(0, 0), (0, 1)]
    for node in rng.permutation(np.arange(1, size)).tolist():
        children[free.pop(rng.choice([-1, rng.integers(len(free))]))] = node
        free += [(node, 0), (node, 1)]

    def walk(node, middle):
        left, right = ([] if one < 0 else walk(one, middle) for one in children[node])
        return [*left, node, *right] if middle else [node, *left, *right]

    preorder, inorder = (walk(0, middle) if size else [] for middle in (False, True))
    tree, numbers = succinct.BinaryTree(*children.T), np.append(np.argsort(preorder), -1)
    parents = {child: node for node in preorder for child in children[node]} | {0: -1}
    every = range(size)
    assert_answers(tree.left, numbers[children[preorder, 0]], every)
    assert_answers(tree.right, numbers[children[preorder, 1]], every)
    assert_answers(tree.parent, [numbers[parents[node]] for node in preorder], every)
    assert_answers(tree.inorder, map(inorder.index, preorder), every)
    assert_answers(tree.subtree_size, [len(walk(node, False)) for node in preorder], every)


@given(seeds, sizes | st.just(20_000))
def test_pioneers(rng, size):
    text = dyntree.Tree.from_parents(random_parents(rng, size)).to_parens()
    matches, around, stack = {}, [0] * len(text), [-1]
    for at, paren in enumerate(text):
        if paren == ")":
            matches[stack.pop()] = at
        around[at] = stack[-1]
        stack += [at] * (paren == "(")
    parens = succinct.PioneerParens(text)
    assert_answers(parens.find_close, matches.values(), list(matches))
    assert_answers(parens.find_open, matches, list(matches.values()))
    assert_answers(parens.enclose, around, range(len(text)))


def assert_graph(graph, lists):
    graph.check()
    assert len(graph) == len(lists)
    offsets, values = graph.neighbors(np.arange(len(lists)))
    assert [values[a:b].tolist() for a, b in itertools.pairwise(offsets)] == lists
    assert_answers(graph.degree, map(len, lists), range(len(lists)))
    pairs = list(itertools.product(range(len(lists))[:: len(lists) // 40 + 1], range(len(lists))))
    ends = np.array(pairs, np.int64).reshape(-1, 2).T
    assert_answers(graph.has_edge, [v in lists[u] for u, v in pairs], *ends)


def cross(one, other):
    (a, b), (c, d) = sorted([sorted(one), sorted(other)])
    return a < c < b < d


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12))), seeds)
def test_books(edges, rng):
    lists = [[] for _ in range(max(map(max, edges), default=-1) + 1)]
    for u, v in edges:
        bisect.insort(lists[u], v)
        bisect.insort(lists[v], u)
    book = succinct.BookEmbedding(edges)
    assert_graph(book, lists)
    assert (book.num_pages > 1) == any(itertools.starmap(cross, itertools.combinations(edges, 2)))
    pages = rng.integers(5, size=len(edges)) * 3
    crossing = [
        f"at {i} and {j} in"
        for i, j in itertools.combinations(range(len(edges)), 2)
        if pages[i] == pages[j] and cross(edges[i], edges[j])
    ]
    if crossing:
        with pytest.raises(dyntree.FormatError, match="|".join(crossing)):
            succinct.BookEmbedding(edges, pages)
    else:
        assert_graph(book := succinct.BookEmbedding(edges, pages), lists)
        assert book.num_pages == len(set(pages))


@given(seeds, st.integers(0, 150), st.sampled_from([0, 0.05, 0.5, 1]))
def test_compressed_graphs(rng, size, share):
    """Lists copy earlier ones with a few changes, as those of the web do."""
    matrix = rng.random((size, size)) < share
    for row in range(1, size):
        if rng.random() < 0.8:
            matrix[row] = matrix[rng.integers(row)] ^ (rng.random(size) < 0.02)
    edges = rng.permutation(np.argwhere(matrix).repeat(2, axis=0))
    graph = succinct.CompressedGraph(edges, size)
    assert_graph(graph, [np.flatnonzero(row).tolist() for row in matrix])


def test_a_grammar_of_lists_may_be_deep(kernels):
    lists = [list(range(row + 1)) for row in range(400)]
    edges = [(u, v) for u, own in enumerate(lists) for v in own]
    assert_graph(succinct.CompressedGraph(edges), lists)


def test_space():
    rng, size = np.random.default_rng(0), 200_000
    tree, bits = (
        dyntree.Tree.from_parents(rng.integers(np.arange(size) + 1) - 1),
        rng.random(size) < 0.05,
    )
    values, heap = rng.geometric(0.1, size) - 1, np.arange(1, 2 * size + 1).reshape(-1, 2)
    entropy = -(shares := np.unique(values, return_counts=True)[1] / size) @ np.log2(shares)
    for structure, most in [
        (succinct.SparseBitVector(np.flatnonzero(bits), size), 0.05 * 7.5),
        (succinct.CompressedBitVector(bits), 0.4),
        (succinct.PartialSums(values), 2 * (2 * np.log2(values + 1).astype(int) + 1).mean()),
        (succinct.PartialSums(values * 0), 2),
        (succinct.Permutation(rng.permutation(size)), 1.15 * np.log2(size)),
        (succinct.RangeMin(values), 2.6),
        (succinct.StaticWaveletTree(values % 64), 6 * 1.17),
        (succinct.StaticWaveletTree(values, huffman=True), entropy * 1.22),
        (succinct.WaveletTree(values), 8 * 1.4),
        (succinct.Louds(tree), 2.6),
        (succinct.Dfuds(tree), 2.6),
        (succinct.BinaryTree(*np.where(heap < size, heap, -1).T), 2.6),
        (succinct.PioneerParens(tree.to_parens()), 2 * 1.55),
    ]:
        assert 8 * structure.nbytes / size <= most, structure
