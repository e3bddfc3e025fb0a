"""DFUDS: one opening bit, then each node's degree in preorder, in unary. It holds no forest."""

from collections.abc import Iterator

import numpy as np

from dyntree._base.arrays import NONE
from dyntree._errors import FormatError
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.tree.bit_text import degrees_text, reading_bits, tree_of_parents
from dyntree._succinct.parens import Parens
from dyntree._tree.tree import Tree, TreeQueries


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    with reading_bits(source, encoding) as bits:
        parens = Parens(bits.unpack())
        if bits.length and (end := parens.find_close(0) + 1) < bits.length:
            raise FormatError(f"position {end}: the tree has ended")
    # The zero before a node matches a one of its parent.
    opens = parens.find_open(np.flatnonzero(bits.unpack() == 0)[:-1])
    yield tree_of_parents(np.append(NONE, opens - parens.rank_open(opens))[: bits.length])


def write(tree: TreeQueries, target: Target) -> None:
    if len(tree.roots) > 1:
        raise target.refusal("DFUDS holds one tree, and this is a forest")
    text = degrees_text(tree, by_level=False)
    target.write([text[:1] * bool(len(tree)), text[2:], b"\n"])  # without the zero after the roots
