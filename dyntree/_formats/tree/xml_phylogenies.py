"""What the readers of PhyloXML and NeXML share."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits
from dyntree._columns.kinds import FLOAT64, TEXT
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.source import Source
from dyntree._formats.tree.annotations import Annotations
from dyntree._formats.tree.support_columns import NONE_FOUND, take_supports
from dyntree._formats.tree.xml_parsing import XmlParser
from dyntree._structure.interface import state_to_edit
from dyntree._tree.inner_labels import SUPPORT, checked_choice, settle_read_labels
from dyntree._tree.tree import Tree

# A node's values by key, each with all that the file gives.
Notes = dict[str, list[str]]


class Phylogeny:
    """Takes each node by its number in preorder."""

    def __init__(self, source: Source, attrs: dict[str, Any]) -> None:
        self.attrs, self._builder, self._annotations = attrs, TreeBuilder(), Annotations(source)
        self._source = source
        self._builder.add_column(NAME, TEXT)
        self._names, self._numbers = dict[int, str](), defaultdict[str, dict[int, float]](dict)

    def add_parens(self, parens: Bits) -> None:
        self._builder.add_parens(parens)

    def add_node(self, node: int, name: str | None, on_edge: dict[str, float]) -> None:
        if name is not None:
            self._names[node] = name
        for key, number in on_edge.items():
            self._numbers[key][node] = number

    def add_notes(self, node: int, notes: Notes, *, on_edge: bool) -> None:
        pairs = ((key, ",".join(values)) for key, values in notes.items())
        self._annotations.add(node, pairs, on_edge=on_edge)

    def pack(self) -> None:
        def nodes_of(values: dict[int, Any]) -> Int64s:
            return np.fromiter(values, np.int64, len(values))

        names = Pool.of_strings(list(self._names.values()))
        is_set = np.ones(len(self._names), bool)
        self._builder.write(NAME, nodes_of(self._names), Values.of_pool(names, is_set))
        for key, numbers in sorted(self._numbers.items()):
            if key not in self._builder.columns:
                self._builder.add_column(key, FLOAT64, on_edge=True)
            values = Values.of_numbers(np.array(list(numbers.values())))
            self._builder.write(key, nodes_of(numbers), values)
        self._names.clear()
        self._numbers.clear()
        self._annotations.pack()

    def finish(self, internal_labels: str | None) -> Tree:
        self.pack()
        self._annotations.write_columns(self._builder)
        if (
            internal_labels == SUPPORT
            and SUPPORT not in self._builder.columns
            and not take_supports(self._builder, NAME)
        ):
            self._source.warn(NONE_FOUND)
        tree = self._builder.finish()
        settle_read_labels(state_to_edit(tree), internal_labels)
        tree.attrs.update(self.attrs)
        return tree


class PhylogenyParser(XmlParser):
    """It calls `_open` and `_close` with tags that have no prefix."""

    top_tag = ""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._tags, self._finished, self._size = list[str](), deque[Phylogeny](), 0

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def _close(self, tag: str, text: str) -> None:
        raise NotImplementedError

    def _pause(self) -> None:
        """Between two pieces of the file."""

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        if not self._tags and tag.rpartition(":")[2].lower() != self.top_tag:
            self._refuse(f"it starts with <{tag}>, and not <{self.top_tag}>; try format='xml'")
        for key, value in attributes.items():
            attributes[key], self._size = self._entities.restored(value), self._size + len(value)
        self._source.limit_expansion(self._size, "write out the DTD's default attributes")
        self._open(local := tag.rpartition(":")[2], attributes)
        self._tags.append(local)

    def _end(self, tag: str) -> None:
        text = self._entities.restored("".join(self._text).strip())
        self._text.clear()
        self._close(self._tags.pop(), text)

    def _number(self, text: str, what: str) -> float:
        number = math.inf
        with suppress(ValueError):
            number = float(text or "nan")
        if math.isinf(number):
            self._refuse(f"the {what} {text[:40]!r} is not a number")
        return number

    def trees(self, internal_labels: str | None, encoding: str | None) -> Iterator[Tree]:
        is_empty, choice = True, checked_choice(internal_labels)
        for _ in self.steps(encoding):
            self._pause()
            while self._finished:
                yield self._finished.popleft().finish(choice)
                is_empty = False
        if is_empty:
            raise self._source.error("it holds no tree; format='xml' reads its elements")
