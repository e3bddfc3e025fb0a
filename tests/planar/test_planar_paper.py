"""The worked example of Ferres et al., "Parallel construction of compact planar embeddings".

The functions below are its definitions, on its three strings. It counts from 1, and opens with 0.
"""

import numpy as np
import pytest
from planar_model import cycle_of, darts_of

from dyntree._binding.graph import STRATEGIES, Graph, encode
from dyntree._binding.tour import FACES, STEPS, VERTICES
from dyntree._planar.encoding import state_of_tour
from dyntree.planar import Embedding

A, B, B_STAR = "0110110101110010110100010100", "00101100110011", "01001001110101"
DARTS, VERTEX_COUNT = len(A), len(B) // 2 + 1


def rank(bits, bit, i):
    return bits[:i].count(bit)


def select(bits, bit, k):
    return ([0] + [at for at, one in enumerate(bits, 1) if one == bit])[k]


def match(bits, i):
    step, j = (1 if bits[i - 1] == "0" else -1), i
    while (between := bits[min(i, j) - 1 : max(i, j)]).count("0") != between.count("1"):
        j += step
    return j


def first(v):
    return select(A, "1", select(B, "0", v - 1)) + 1


def mate(i):
    side = A[i - 1]
    return select(A, side, match(B if side == "1" else B_STAR, rank(A, side, i)))


def following(i):
    if A[i - 1] == "0":
        return i + 1 if i < DARTS else 0
    return mate(i) + 1 if B[rank(A, "1", i) - 1] == "0" and mate(i) < DARTS else 0


def darts_around(v):
    darts = [first(v)]
    while following(darts[-1]):
        darts.append(following(darts[-1]))
    return darts


ROTATIONS = [darts_around(v) for v in range(1, VERTEX_COUNT + 1)]
ORDER = [dart for darts in ROTATIONS for dart in darts]
VERTEX = {dart: v for v, darts in enumerate(ROTATIONS) for dart in darts}
OFFSETS = np.cumsum([0, *map(len, ROTATIONS)])
MATES = np.array([ORDER.index(mate(dart)) for dart in ORDER])


def face(start):
    """Clockwise."""
    vertices, dart = [], start
    while not vertices or dart != start:
        vertices.append(VERTEX[mate(dart)])
        dart = following(mate(dart)) or ROTATIONS[vertices[-1]][0]
    return vertices


def along_the_papers_tree(threads):
    on_tree = np.array([A[dart - 1] == "1" for dart in ORDER], np.uint8)
    return encode(Graph.of(OFFSETS, MATES), on_tree, np.zeros(1, np.uint32), threads)


@pytest.mark.parametrize("threads", [1, 3])
def test_its_spanning_tree_gives_its_three_strings(threads):
    texts = [
        "".join(map(str, np.unpackbits(bits.packed, count=bits.length, bitorder="little")))
        for bits in along_the_papers_tree(threads).bits
    ]
    swapped = str.maketrans("01", "10")
    assert texts[STEPS] == f"10{A}01"
    assert texts[VERTICES] == f"1{B.translate(swapped)}0"
    assert texts[FACES] == f"1{B_STAR.translate(swapped)}0"


def test_first_next_mate_and_vertex():
    graph = Embedding._over(state_of_tour(along_the_papers_tree(1), [None] * 4, [8, 8, 0, 0], 8))
    zero = graph.first_dart(0) - 1  # on this tree, darts are the paper's numbers plus a constant
    assert [darts_of(graph, v) for v in range(8)] == [[zero + d for d in own] for own in ROTATIONS]
    darts = zero + np.array(ORDER)
    assert (graph.mate(darts) - zero).tolist() == list(map(mate, ORDER))
    assert graph.dart_vertex(darts).tolist() == [VERTEX[dart] for dart in ORDER]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_counting_listing_and_face(strategy):
    built = Embedding.from_darts(OFFSETS, MATES, strategy=strategy)
    for graph in built, built.snapshot():
        assert (graph.num_vertices, graph.num_edges, graph.num_faces) == (8, 14, 8)
        assert graph.degree(range(8)).tolist() == list(map(len, ROTATIONS))
        for v, darts in enumerate(ROTATIONS):
            listed = [VERTEX[mate(dart)] for dart in darts]
            assert cycle_of(graph.neighbors(v).tolist()) == cycle_of(listed)
        faces = {tuple(cycle_of(graph.face_vertices(f)[::-1].tolist())) for f in range(8)}
        assert faces == {tuple(cycle_of(face(dart))) for dart in ORDER}
