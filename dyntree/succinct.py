"""A toolbox of succinct structures: bits, numbers, sequences, trees, graphs and text.

Queries and edits take scalars or arrays, as those of a tree do.
A range from i up to j leaves j out.
"""

from dyntree._base.publishing import publish as _publish
from dyntree._succinct.bit_vectors import BitVector, StaticBitVector
from dyntree._succinct.compressed_bits import CompressedBitVector, SparseBitVector
from dyntree._succinct.graphs import BookEmbedding, CompressedGraph
from dyntree._succinct.numbers import PartialSums, Permutation, RangeMin
from dyntree._succinct.parens import Parens, StaticParens
from dyntree._succinct.texts import FMIndex, Grammar, LZIndex, SuffixTree
from dyntree._succinct.tree_codes import BinaryTree, Dfuds, Louds, PioneerParens
from dyntree._succinct.wavelets import Grid, Relation, StaticWaveletTree, WaveletTree

__all__ = [
    "BinaryTree",
    "BitVector",
    "BookEmbedding",
    "CompressedBitVector",
    "CompressedGraph",
    "Dfuds",
    "FMIndex",
    "Grammar",
    "Grid",
    "LZIndex",
    "Louds",
    "Parens",
    "PartialSums",
    "Permutation",
    "PioneerParens",
    "RangeMin",
    "Relation",
    "SparseBitVector",
    "StaticBitVector",
    "StaticParens",
    "StaticWaveletTree",
    "SuffixTree",
    "WaveletTree",
]

_publish(__name__)
