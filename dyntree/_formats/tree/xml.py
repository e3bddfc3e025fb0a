"""XML: a node for each element, with its attributes and text."""

from collections.abc import Iterator

import numpy as np

from dyntree._base.bits import Bits
from dyntree._columns.table import NAME
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.gathering import Gatherer, by_key
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.table.inference import as_categories
from dyntree._formats.tree.xml_parsing import XmlParser
from dyntree._formats.tree.xml_writing import xml_text
from dyntree._tree.tree import Tree, TreeQueries

_BATCH_BYTES = 1 << 22


class _Elements(XmlParser):
    """Text before an element's first child is its `text`, and text after its end is its `tail`."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._gatherer, self._parens, self._builder = Gatherer(source), bytearray(), TreeBuilder()
        self._size, self._count, self._owner = 0, 0, (0, "text")
        self._open: list[int] = []
        self._tags, self._attributes = list[str](), list[dict[str, str]]()
        self._keys, self._packed_size = set[str](), 0

    def _keep_text(self) -> None:
        text = "".join(self._text)
        self._text.clear()
        if text.strip(" \t\n") or "\n" not in text:  # else it is indentation
            self._gatherer.add(*self._owner, self._entities.restored(text))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._text:
            self._keep_text()
        node, self._count = self._count, self._count + 1
        if not self._keys.issuperset(attributes) or not node:
            self._keys.update(attributes)
            for name in NAME, *(f"@{key}" for key in attributes):
                self._gatherer.column(name)
        self._tags.append(tag)
        self._attributes.append(attributes)
        if attributes:  # a DTD may give each element a long one by default
            self._size += sum(map(len, attributes.values()))
            if self._size > self._packed_size + _BATCH_BYTES:
                self.pack()
        self._parens.append(1)
        self._open.append(node)
        self._owner = node, "text"

    def _end(self, tag: str) -> None:
        if self._text:
            self._keep_text()
        self._parens.append(0)
        self._owner = self._open.pop(), "tail"

    def pack(self) -> None:
        self._source.limit_expansion(self._size, "write out the DTD's default attributes")
        nodes = np.arange(self._count - len(self._tags), self._count)
        for key, owners, values in by_key(nodes, self._attributes):
            self._gatherer.add_many(owners, f"@{key}", self._entities.all_restored(values))
        if self._tags:
            self._gatherer.add_many(nodes, NAME, self._tags)
        self._tags, self._attributes, self._packed_size = [], [], self._size
        self._builder.add_parens(Bits.pack(np.array(self._parens, np.uint8)))
        self._parens.clear()
        self._gatherer.pack()

    def finish(self) -> Tree:
        names = [(name, name) for name in self._gatherer.names]
        self._gatherer.write_columns(self._builder, lambda _, cells: as_categories(cells), names)
        return self._builder.finish()


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    elements = _Elements(source)
    for _ in elements.steps(encoding):
        elements.pack()
    yield elements.finish()


def write(tree: TreeQueries, target: Target) -> None:
    target.write(xml_text(tree, target))
