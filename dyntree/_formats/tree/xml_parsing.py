"""Streams XML through expat, without ever loading what lies outside the file."""

import codecs
import re
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from dyntree._errors import DyntreeError
from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.source import EXPAT_NO_MEMORY, Source
from dyntree._formats.tree.xml_entities import Entities

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


class XmlParser:
    """A subclass handles the tags. It finds the text before each in `_text`, and clears that."""

    def __init__(self, source: Source) -> None:
        self._source, self._entities, self._literal_start = source, Entities(), 0
        self._text: list[str] = []
        self._parser = parser = expat.ParserCreate()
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

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def _end(self, tag: str) -> None:
        raise NotImplementedError

    def _refuse(self, cause: str) -> NoReturn:
        raise self._source.error(cause, self._parser.CurrentLineNumber)

    def _skip_entity(self, name: str, is_parameter: bool) -> None:
        if not is_parameter:
            self._entities.unknown.add(name)
            self._text.append(f"&{name};")

    def _start_literal(self) -> None:
        self._literal_start = len(self._text)

    def _end_literal(self) -> None:
        literal = "".join(self._text[self._literal_start :])
        if literal:
            self._text[self._literal_start :] = [self._entities.restored(literal, is_literal=True)]

    def steps(self, encoding: str | None) -> Iterator[None]:
        """Pauses after each piece of the file, and at its end."""
        source, declared = self._source, _DECLARED_ENCODING.match(self._source.head)
        encoding = encoding or marked_encoding(source.head)
        encoding = encoding or (declared[1].decode() if declared else "utf-8")
        try:
            texts = codecs.iterdecode(source.steps(), encoding)  # expat knows few encodings
            for text in self._entities.hiding(texts):
                self._parser.Parse(text)
                yield
            self._parser.Parse("", True)
        except expat.ExpatError as error:
            if error.code == EXPAT_NO_MEMORY:
                raise MemoryError from None
            cause = expat.ErrorString(error.code)
            cause += "; is the file cut short?" * (error.code in (3, 5))
            raise source.error(f"column {error.offset + 1}: {cause}", error.lineno) from None
        except DyntreeError:
            raise
        except (UnicodeError, LookupError) as error:
            cause = f"it cannot be read as {encoding}; set encoding= ({error})"
            raise source.error(cause) from None
        yield
        if unknown := self._entities.unknown:
            source.warn(f"entities from outside the file, such as &{min(unknown)};, stay as typed")
