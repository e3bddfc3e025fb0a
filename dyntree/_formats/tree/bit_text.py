"""The formats that are one string of bits: balanced parentheses, LOUDS and DFUDS."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.bits import Bits, parse_bits
from dyntree._binding.parent_arrays import parens_of_parents, unary_degrees
from dyntree._errors import FormatError
from dyntree._formats.common.building import TreeBuilder, bare_tree
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._structure.interface import state_of
from dyntree._succinct.parens import Parens
from dyntree._tree.tree import Tree, TreeQueries

_BATCH = 1 << 22


def _symbols_of(text: str) -> str:
    """Bits are written with 0 and 1, or with parentheses."""
    return ")(" if "(" in text or ")" in text else "01"


@contextmanager
def _naming_faults(source: Source) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise source.error(str(error)) from None


@contextmanager
def _reading_bits(source: Source, encoding: str | None) -> Iterator[Bits]:
    """A FormatError in the block gets the file's name."""
    text = source.utf8(encoding).decode()
    with _naming_faults(source):
        yield parse_bits(text, _symbols_of(text))


def _tree_of_parents(parents: Int64s) -> Tree:
    return bare_tree(parens_of_parents(parents)[0])


def _degrees_text(tree: TreeQueries, *, by_level: bool) -> bytes:
    bits = unary_degrees(state_of(tree).shape.all_bits(), by_level=by_level)
    return Bits.pack(bits).to_text("01").encode()


def read_parens(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    builder, done, symbols = TreeBuilder(), 0, None
    for text in map(bytes.decode, source.texts(encoding)):
        symbols = symbols or (None if text.isspace() else _symbols_of(text))
        with _naming_faults(source):
            builder.add_parens(parse_bits(text, symbols or "01", done))
        done += len(text)
    with _naming_faults(source):
        tree = builder.finish()
    yield tree


def write_parens(tree: TreeQueries, target: Target) -> None:
    shape, length = state_of(tree).shape, 2 * len(tree)
    parts = (shape.read_bits(at, min(at + _BATCH, length)) for at in range(0, length, _BATCH))
    target.write(chain((part.to_text(")(").encode() for part in parts), [b"\n"]))


def read_louds(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    """The number of roots comes first, and then each node's degree in level order, in unary."""
    with _reading_bits(source, encoding) as bits:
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
    yield _tree_of_parents(parents)


def write_louds(tree: TreeQueries, target: Target) -> None:
    target.write([_degrees_text(tree, by_level=True), b"\n"])


def read_dfuds(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    """One opening bit comes first, and then each node's degree in preorder, in unary."""
    with _reading_bits(source, encoding) as bits:
        parens = Parens(bits.unpack())
        if bits.length and (end := parens.find_close(0) + 1) < bits.length:
            raise FormatError(f"position {end}: the tree has ended")
    # The zero before a node matches a one of its parent.
    opens = parens.find_open(np.flatnonzero(bits.unpack() == 0)[:-1])
    yield _tree_of_parents(np.append(NONE, opens - parens.rank_open(opens))[: bits.length])


def write_dfuds(tree: TreeQueries, target: Target) -> None:
    if len(tree.roots) > 1:
        raise target.refusal("DFUDS holds one tree, and this is a forest")
    text = _degrees_text(tree, by_level=False)
    target.write([text[:1] * bool(len(tree)), text[2:], b"\n"])  # without the zero after the roots
