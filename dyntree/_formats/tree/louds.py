"""LOUDS: the number of roots, then each node's degree in level order, all in unary."""

from collections.abc import Iterator

import numpy as np

from dyntree._errors import FormatError
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.tree.bit_text import degrees_text, reading_bits, tree_of_parents
from dyntree._tree.tree import Tree, TreeQueries


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    with reading_bits(source, encoding) as bits:
        ones = np.flatnonzero(bits.unpack())
        nodes = np.arange(len(ones))
        parents = ones - nodes - 1
        if (is_late := parents >= nodes).any():
            raise FormatError(
                f"position {ones[np.argmax(is_late)]}: no node is left to be the parent"
            )
        if bits.length != 2 * len(nodes) + 1:
            raise FormatError(
                f"{len(nodes):,} nodes take {2 * len(nodes) + 1:,} bits, not {bits.length:,}"
            )
    yield tree_of_parents(parents)


def write(tree: TreeQueries, target: Target) -> None:
    target.write([degrees_text(tree, by_level=True), b"\n"])
