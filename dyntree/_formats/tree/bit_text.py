"""What the formats that are one string of bits have in common."""

from collections.abc import Iterator
from contextlib import contextmanager

from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits, parse_bits
from dyntree._binding.parent_arrays import parens_of_parents, unary_degrees
from dyntree._errors import FormatError
from dyntree._formats.common.building import bare_tree
from dyntree._formats.common.source import Source
from dyntree._structure.interface import state_of
from dyntree._tree.tree import Tree, TreeQueries


def symbols_of(text: str) -> str:
    """Bits are written with 0 and 1, or with parentheses."""
    return ")(" if "(" in text or ")" in text else "01"


@contextmanager
def naming_faults(source: Source) -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise source.error(str(error)) from None


@contextmanager
def reading_bits(source: Source, encoding: str | None) -> Iterator[Bits]:
    """A FormatError in the block gets the file's name."""
    text = source.utf8(encoding).decode()
    with naming_faults(source):
        yield parse_bits(text, symbols_of(text))


def tree_of_parents(parents: Int64s) -> Tree:
    return bare_tree(parens_of_parents(parents)[0])


def degrees_text(tree: TreeQueries, *, by_level: bool) -> bytes:
    bits = unary_degrees(state_of(tree).shape.all_bits(), by_level=by_level)
    return Bits.pack(bits).to_text("01").encode()
