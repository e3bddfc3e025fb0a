"""XML, streamed through expat: a node for each element, with its attributes and text."""

import codecs
import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

import numpy as np

from dyntree._base.bits import Bits
from dyntree._errors import DyntreeError
from dyntree._formats.common.building import NAME, TreeBuilder
from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.gathering import Gatherer, by_key
from dyntree._formats.common.source import EXPAT_NO_MEMORY, Source
from dyntree._formats.common.target import Target
from dyntree._formats.table.inference import as_categories
from dyntree._formats.tree.xml_entities import Entities
from dyntree._formats.tree.xml_writing import xml_text
from dyntree._tree.queries import TreeQueries
from dyntree._tree.tree import Tree

_BATCH_BYTES = 1 << 22
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class _Elements:
    """Text before an element's first child is its `text`, and text after its end is its `tail`."""

    def __init__(self, source: Source) -> None:
        self._gatherer, self._parens, self._builder = Gatherer(source), bytearray(), TreeBuilder()
        self.entities, self._size, self._literal_start = Entities(), 0, 0
        self._source, self._count, self._owner = source, 0, (0, "text")
        self._open: list[int] = []
        self._text: list[str] = []
        self._tags, self._attributes = list[str](), list[dict[str, str]]()
        self._keys, self._packed_size = set[str](), 0
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.StartCdataSectionHandler = self._start_literal
        parser.EndCdataSectionHandler = self._end_literal
        parser.SkippedEntityHandler = self._skip_entity
        parser.ExternalEntityRefHandler = lambda *_: self._refuse(
            "external entities are never loaded"
        )
        if expat.version_info < (2, 4):  # later ones refuse runaway expansion themselves
            parser.EntityDeclHandler = lambda *_: self._refuse("entities need expat 2.4 or later")

    def _refuse(self, cause: str) -> NoReturn:
        raise self._source.error(cause, self.parser.CurrentLineNumber)

    def _skip_entity(self, name: str, is_parameter: bool) -> None:
        if not is_parameter:
            self.entities.unknown.add(name)
            self._text.append(f"&{name};")

    def _start_literal(self) -> None:
        self._literal_start = len(self._text)

    def _end_literal(self) -> None:
        literal = "".join(self._text[self._literal_start :])
        if literal:
            self._text[self._literal_start :] = [self.entities.restored(literal, is_literal=True)]

    def _keep_text(self) -> None:
        text = "".join(self._text)
        self._text.clear()
        if text.strip(" \t\n") or "\n" not in text:  # else it is indentation
            self._gatherer.add(*self._owner, self.entities.restored(text))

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
            self._gatherer.add_many(owners, f"@{key}", self.entities.all_restored(values))
        if self._tags:
            self._gatherer.add_many(nodes, NAME, self._tags)
        self._tags, self._attributes, self._packed_size = [], [], self._size
        self._builder.add_parens(Bits.pack(np.array(self._parens, np.uint8)))
        self._parens.clear()
        self._gatherer.pack()

    def finish(self) -> Tree:
        self.pack()
        names = [(name, name) for name in self._gatherer.names]
        self._gatherer.pour(self._builder, lambda _, cells: as_categories(cells), names)
        return self._builder.finish()


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    declared = _DECLARED_ENCODING.match(source.head)
    encoding = (
        encoding or marked_encoding(source.head) or (declared[1].decode() if declared else "utf-8")
    )
    elements = _Elements(source)
    try:
        texts = codecs.iterdecode(source.steps(), encoding)  # expat knows few encodings
        for text in elements.entities.hiding(texts):
            elements.parser.Parse(text)
            elements.pack()
        elements.parser.Parse("", True)
    except expat.ExpatError as error:
        if error.code == EXPAT_NO_MEMORY:
            raise MemoryError from None
        cause = expat.ErrorString(error.code) + "; is the file cut short?" * (error.code in (3, 5))
        raise source.error(f"column {error.offset + 1}: {cause}", error.lineno) from None
    except DyntreeError:
        raise
    except (UnicodeError, LookupError) as error:
        raise source.error(f"it cannot be read as {encoding}; set encoding= ({error})") from None
    if unknown := elements.entities.unknown:
        source.warn(f"entities from outside the file, such as &{min(unknown)};, stay as typed")
    yield elements.finish()


def write(tree: TreeQueries, target: Target) -> None:
    target.write(xml_text(tree, target))
