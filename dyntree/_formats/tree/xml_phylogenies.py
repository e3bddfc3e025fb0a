"""What the readers of PhyloXML and NeXML share."""

import math
import re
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
from dyntree._formats.tree.xml import XmlParser
from dyntree._structure.interface import state_to_edit
from dyntree._tree.inner_labels import SUPPORT, checked_choice, settle_read_labels
from dyntree._tree.tree import Tree

# A node's values by key, each with all that the file gives.
Notes = dict[str, list[str]]

_AS_ELEMENTS = [{"format": "xml"}]
_START_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*+""")
_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)([^;]+);")


class Phylogeny:
    """A tree that is being read. It takes each node by its number in preorder."""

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
    """It calls `_open` and `_close` with tags that have a prefix only in a foreign namespace."""

    top_tag = ""
    namespace = ""
    why_empty = "it holds no tree"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._tags, self._finished, self._size = list[str](), deque[Phylogeny](), 0
        self._text, self._scopes = list[str](), [dict[str, str]()]
        self._own_namespaces, self._has_external_dtd = {"", self.namespace}, False
        parser = self.parser
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.SkippedEntityHandler = lambda name, _: self._text.append(f"&{name};")
        parser.NotStandaloneHandler = self._note_external_dtd

    def _open(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def _close(self, tag: str, text: str) -> None:
        raise NotImplementedError

    def _pause(self) -> None:
        """Is called between two pieces of the file."""

    def _note_external_dtd(self) -> int:
        self._has_external_dtd = True
        return 1

    def _refuse_unknown_entities(self) -> None:
        """expat would drop them from the attributes of this tag, and not tell."""
        if tag := _START_TAG.match(self.parser.GetInputContext() or b""):
            for name in map(bytes.decode, _ENTITY.findall(tag[0])):
                if name not in self.entities:
                    self.refuse(f"only another file says what &{name}; stands for", _AS_ELEMENTS)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        scope = self._scopes[-1]
        if attributes:
            self._size += sum(map(len, attributes.values()))
            self.source.limit_expansion(self._size, "write out the DTD's default attributes")
            if self._has_external_dtd:
                self._refuse_unknown_entities()
            if keys := [key for key in attributes if key.partition(":")[0] == "xmlns"]:
                scope = scope | {key.partition(":")[2]: attributes.pop(key) for key in keys}
        prefix, _, local = tag.rpartition(":")
        namespace = scope.get(prefix, prefix)
        if not self._tags:
            if local.lower() != self.top_tag:
                self.refuse(f"it starts with <{tag}>, and not <{self.top_tag}>", _AS_ELEMENTS)
            self._own_namespaces.add(namespace)
        if namespace not in self._own_namespaces:
            local = f"{prefix or 'other'}:{local}"
        self._open(local, attributes)
        self._tags.append(local)
        self._scopes.append(scope)

    def _end(self, tag: str) -> None:
        text = "".join(self._text).strip()
        self._text.clear()
        self._scopes.pop()
        self._close(self._tags.pop(), text)

    def _number(self, text: str, what: str) -> float:
        number = math.inf
        with suppress(ValueError):
            number = float(text or "nan")
        if math.isinf(number):
            self.refuse(f"the {what} {text[:40]!r} is not a number")
        return number

    def trees(self, internal_labels: str | None, encoding: str | None) -> Iterator[Tree]:
        is_empty, choice = True, checked_choice(internal_labels)
        for _ in self.accepted(encoding):
            self._pause()
            while self._finished:
                yield self._finished.popleft().finish(choice)
                is_empty = False
        if is_empty:
            raise self.source.error(self.why_empty, candidates=_AS_ELEMENTS)
