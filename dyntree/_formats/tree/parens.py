"""Balanced parentheses."""

from collections.abc import Iterator
from itertools import chain

from dyntree._base.bits import parse_bits
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.tree.bit_text import naming_faults, symbols_of
from dyntree._structure.interface import state_of
from dyntree._tree.tree import Tree, TreeQueries

_BATCH = 1 << 22


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    builder, done, symbols = TreeBuilder(), 0, None
    for text in map(bytes.decode, source.texts(encoding)):
        symbols = symbols or (None if text.isspace() else symbols_of(text))
        with naming_faults(source):
            builder.add_parens(parse_bits(text, symbols or "01", done))
        done += len(text)
    with naming_faults(source):
        tree = builder.finish()
    yield tree


def write(tree: TreeQueries, target: Target) -> None:
    shape, length = state_of(tree).shape, 2 * len(tree)
    parts = (shape.read_bits(at, min(at + _BATCH, length)) for at in range(0, length, _BATCH))
    target.write(chain((part.to_text(")(").encode() for part in parts), [b"\n"]))
