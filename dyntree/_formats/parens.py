"""Balanced parentheses."""

from collections.abc import Iterator

from dyntree._formats.bit_text import reading_bits
from dyntree._formats.building import build_tree
from dyntree._formats.source import Source
from dyntree._formats.target import Target
from dyntree._tree.queries import Queries
from dyntree._tree.tree import Tree


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    with reading_bits(source, encoding) as bits:
        tree = build_tree(bits, [])
    yield tree


def write(tree: Queries, target: Target) -> None:
    target.write([tree.to_parens().encode(), b"\n"])
