"""XML: a node for each element, with its attributes and its text.

expat checks the text and reads the DTD, and never loads what lies outside the file. The core then
splits what expat has accepted into cells, so that no Python runs for an element.
"""

import codecs
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits
from dyntree._base.progress import report
from dyntree._base.wording import option
from dyntree._binding import codes
from dyntree._binding.scanners import XmlCells, XmlPart, XmlScanner
from dyntree._columns.arrow import ArrowArray, pool_of, to_numpy
from dyntree._columns.kinds import CATEGORY, TEXT
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import FormatError
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.decoding import marked_encoding
from dyntree._formats.common.gathering import MOST_COLUMNS
from dyntree._formats.common.signatures import start_of
from dyntree._formats.common.source import EXPAT_NO_MEMORY, Source
from dyntree._formats.common.spelling import choose
from dyntree._formats.common.spool import release_memory
from dyntree._formats.common.suggestions import TRIAL_ROWS, Options
from dyntree._tree.tree import Tree
from dyntree._tree.xml_text import DOCUMENT, RAW

ENCODING = re.compile(r"""\A(<\?xml\s[^>]*encoding\s*=\s*["'])([\w.-]+)""", re.ASCII)
_UNMARKED_ENCODINGS = {b"<\0?\0": "utf-16-le", b"\0<\0?": "utf-16-be"}
_OTHER_LANGUAGES = {
    r"(?i)<!DOCTYPE\s+NETSCAPE-Bookmark": "a browser's bookmarks in HTML",
    r"(?i)<!DOCTYPE\s+html|<html[\s>]": "HTML",
}
_HINTS = {
    expat.errors.XML_ERROR_NO_ELEMENTS: "; is the file cut short?",
    expat.errors.XML_ERROR_UNCLOSED_TOKEN: "; is the file cut short?",
    expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION: "; is the file cut short?",
    expat.errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT: "; one element must enclose all the others",
    expat.errors.XML_ERROR_MISPLACED_XML_PI: "; not even a blank may come before <?xml",
}
_FEW_LABELS, _MOST_LABEL_BYTES, _CELLS_PER_CATEGORY = 5000, 1 << 22, 16
TEXT_COLUMNS = {
    codes.XML_TEXTS: "text",
    codes.XML_TAILS: "tail",
    codes.XML_RAW_TEXTS: f"text{RAW}",
    codes.XML_RAW_TAILS: f"tail{RAW}",
}


@dataclass
class OutsideRoot:
    """What a document has beside its elements. It is kept in the tree's `attrs`."""

    prolog: str = ""
    epilog: str = ""
    root: str = ""  # the tag that the root had
    undeclared_prefixes: str = ""
    # By column, those that mean the same throughout the document.
    namespaces: dict[str, str] = field(default_factory=dict)
    # By "tag @key", the values that the document always left to its DTD.
    defaults: dict[str, str] = field(default_factory=dict)


class XmlParser:
    """Checks a file, and gathers what its DTD declares. A subclass may give `parser` handlers."""

    def __init__(self, source: Source) -> None:
        self.source, self.parser = source, expat.ParserCreate("utf-8")
        self.entities = dict[str, str]()
        # By tag and key: whether the value is a list of words, and its default.
        self.declared = defaultdict[str, dict[str, tuple[bool, str | None]]](dict)
        self.parser.EntityDeclHandler = self._declare_entity
        self.parser.AttlistDeclHandler = self._declare_attribute
        self.parser.ExternalEntityRefHandler = self._refuse_external_entity

    def refuse(self, cause: str, candidates: Iterable[Options] = ()) -> NoReturn:
        raise self.source.error(cause, self.parser.CurrentLineNumber, candidates)

    def _refuse_external_entity(self, *entity: str | None) -> NoReturn:
        self.refuse(f"it includes {entity[2]!r}, and other files are never loaded")

    def _declare_entity(self, name: str, is_parameter: bool, text: str | None, *_: object) -> None:
        if expat.version_info < (2, 4):  # later ones refuse runaway expansion
            self.refuse("entities need expat 2.4 or later")
        if text is not None and not is_parameter:
            self.entities.setdefault(name, text)

    def _declare_attribute(
        self, tag: str, key: str, kind: str, default: str | None, _: bool
    ) -> None:
        self.declared[tag].setdefault(key, (kind != "CDATA", default))

    def _own_encoding(self) -> str | None:
        head = self.source.head
        if marked_encoding(head) or not (found := ENCODING.match(head.decode("latin-1"))):
            return _UNMARKED_ENCODINGS.get(head[:4])
        with suppress(LookupError, UnicodeError):
            if b"<?xml ".decode(found[2]) == "<?xml ":
                return codecs.lookup(found[2]).name
        cause = f"it declares the encoding {found[2]!r}, in which it cannot be read"
        raise self.source.error(f"{cause}; set {option('encoding')}", 1, [{"encoding": "utf-8"}])

    def _error(self, error: expat.ExpatError) -> FormatError:
        if not self.source.head.strip() and self.source.bytes_read == len(self.source.head):
            return self.source.error("it is empty")
        cause = expat.ErrorString(error.code)
        for pattern, language in _OTHER_LANGUAGES.items():
            if re.search(pattern, start_of(self.source)[:1000]):
                cause = f"it is {language}, and not well-formed XML ({cause})"
                return self.source.error(cause, error.lineno)
        cause = f"column {error.offset + 1}: {cause}{_HINTS.get(cause, '')}"
        return self.source.error(cause, error.lineno)

    def _parse(self, text: bytes, is_last: bool) -> None:
        try:
            self.parser.Parse(text, is_last)
        except expat.ExpatError as error:
            if error.code == EXPAT_NO_MEMORY:
                raise MemoryError from None
            raise self._error(error) from None

    def accepted(self, encoding: str | None) -> Iterator[tuple[bytes, bool]]:
        """Yields the text that has been checked, with line feeds only, and whether it has ended."""
        waiting, done, is_after_return = bytearray(), 0, False
        for text in self.source.texts(encoding or self._own_encoding()):
            start, is_after_return = is_after_return and text[:1] == b"\n", text[-1:] == b"\r"
            if start or b"\r" in text:
                text = text[start:].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            waiting += text
            self._parse(text, False)
            if (size := self.parser.CurrentByteIndex - done) > 0:
                yield bytes(waiting[:size]), False
                del waiting[:size]
                done += size
        self._parse(b"", True)
        yield bytes(waiting), True


def _array(cells: XmlCells) -> ArrowArray:
    buffers = [None, pa.py_buffer(np.append(0, np.cumsum(cells.sizes))), pa.py_buffer(cells.data)]
    return pa.Array.from_buffers(pa.large_string(), len(cells.sizes), buffers)


def _groups(cells: XmlCells) -> dict[str, Int64s]:
    """Returns the places of each distinct text."""
    encoded = _array(cells).dictionary_encode()
    numbers = np.from_dlpack(encoded.indices).astype(np.min_scalar_type(len(encoded.dictionary)))
    places = np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers)))
    return dict(zip(encoded.dictionary.to_pylist(), places, strict=False))


class _XmlColumn:
    """Cells that wait, compressed, until it is known whether they are categories."""

    def __init__(self) -> None:
        self._batches, self._count = list[list[tuple[Any, int, Any]]](), 0
        self.labels: ArrowArray | None = pa.nulls(0, pa.large_string())  # while they are few

    def add(self, cells: XmlCells) -> None:
        self._count += len(cells.nodes)
        sizes = cells.sizes.astype(np.min_scalar_type(cells.sizes.max()))
        arrays = np.diff(cells.nodes, prepend=0), sizes, cells.data
        self._batches.append([(pa.compress(a, "lz4", True), a.nbytes, a.dtype) for a in arrays])
        if self.labels is not None:
            labels = pc.unique(pa.concat_arrays([self.labels, pc.unique(_array(cells))]))
            are_few = len(labels) <= max(_FEW_LABELS, self._count // _CELLS_PER_CATEGORY)
            self.labels = labels if are_few and labels.nbytes <= _MOST_LABEL_BYTES else None

    def write(self, builder: TreeBuilder, name: str) -> None:
        most = self._count // _CELLS_PER_CATEGORY
        is_category = self.labels is not None and len(self.labels) <= most
        builder.add_column(name, CATEGORY if is_category else TEXT)
        for batch in self._batches:
            steps, sizes, data = (
                np.frombuffer(pa.decompress(packed, size, "lz4"), dtype)
                for packed, size, dtype in batch
            )
            values = Values.of_pool(Pool.of_sizes(data, sizes), np.ones(len(sizes), bool))
            builder.write(name, np.cumsum(steps), values)
        self._batches.clear()
        release_memory(8 * self._count)
        builder.finish_column(name)


class _DocumentReader(XmlParser):
    """Only the root's start calls a handler. The scanner takes the text from there on."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._root, self._root_start = "", -1
        self._columns = dict[str, _XmlColumn]()
        self._prefixes, self._defaulted_bytes = set[str](), 0
        self._namespaces = dict[str, set[str]]()
        self._spelt_defaults = set[tuple[str, str]]()
        self.parser.StartElementHandler = self._start_root

    def _start_root(self, tag: str, attributes: dict[str, str]) -> None:
        self._root, self._root_start = tag, self.parser.CurrentByteIndex
        self._namespaces["@xmlns"] = {attributes.get("xmlns", "")}
        self.parser.StartElementHandler = None

    def _add(self, name: str, cells: XmlCells) -> None:
        if not len(cells.nodes):
            return
        if name not in self._columns:
            if len(self._columns) == MOST_COLUMNS:
                raise self.source.error(f"its nodes have over {MOST_COLUMNS:,} different keys")
            self._columns[name] = _XmlColumn()
        self._columns[name].add(cells)
        if name.partition(":")[0] == "@xmlns":
            uris = pc.unique(_array(cells))[:2].to_pylist()
            self._namespaces.setdefault(name, set()).update(uris)

    def _as_declared(self, tag: str, key: str, nodes: Int64s, cells: XmlCells) -> XmlCells:
        """Trims lists of words, and fills in the default, for the nodes that have this tag."""
        is_words, default = self.declared[tag][key]
        owners, values = cells.nodes, _array(cells)
        is_trimmed = is_words and ord(" ") in cells.data
        if is_trimmed:
            words = pc.utf8_trim(pc.replace_substring_regex(values, " +", " "), " ")
            values = choose(np.isin(owners, nodes), words, values)
        if default is not None:
            if np.isin(owners[to_numpy(pc.equal(values, default))], nodes).any():
                self._spelt_defaults.add((tag, key))
            lacking = nodes[~np.isin(nodes, owners)]
            self._defaulted_bytes += len(lacking) * (len(key) + len(default))
            remedy = "write out the DTD's default attributes"
            self.source.limit_expansion(self._defaulted_bytes, remedy)
            defaults = pa.repeat(pa.scalar(default, values.type), len(lacking))
            owners, values = np.append(owners, lacking), pa.concat_arrays([values, defaults])
        elif not is_trimmed:
            return cells
        data, offsets = pool_of(values).arrays
        return XmlCells(owners, np.diff(offsets[1:]), data)

    def _add_part(self, part: XmlPart) -> None:
        tags, values = part.cells[codes.XML_TAGS], part.cells[codes.XML_VALUES]
        pool, attributes = Pool.of_sizes(values.data, values.sizes), dict[str, XmlCells]()
        for key, places in _groups(part.cells[codes.XML_KEYS]).items():
            texts = pool.select(places + 1)
            attributes[key] = XmlCells(values.nodes[places], texts.sizes, texts.join())
        by_tag = _groups(tags) if self.declared or ord(":") in tags.data else {}
        for tag, places in by_tag.items():
            for key in self.declared.get(tag, ()):
                cells = attributes.get(key, XmlCells(places[:0], places[:0], tags.data[:0]))
                attributes[key] = self._as_declared(tag, key, tags.nodes[places], cells)
        self._prefixes.update(one.split(":")[0] for one in (*by_tag, *attributes) if ":" in one)
        self._add(NAME, tags)
        for key, cells in attributes.items():
            self._add(f"@{key}", cells)
        for code, name in TEXT_COLUMNS.items():
            self._add(name, part.cells[code])

    def _write_columns(self, builder: TreeBuilder) -> None:
        last = list(TEXT_COLUMNS.values())
        names = sorted(self._columns, key=lambda one: (RAW in one, one in last, one[:4] == "tail"))
        for done, name in enumerate(names):
            report("Packing", done, len(names))
            self._columns.pop(name).write(builder, name)

    def _outside(self, prolog: str, epilog: str) -> OutsideRoot:
        known = {name.partition(":")[2] for name in self._namespaces} | {"xml", "xmlns"}
        namespaces = {name: min(uris) for name, uris in self._namespaces.items() if len(uris) == 1}
        return OutsideRoot(
            prolog,
            epilog,
            self._root,
            " ".join(sorted(self._prefixes - known)),
            {name: uri for name, uri in namespaces.items() if uri},
            {
                f"{tag} @{key}": default
                for tag, keys in self.declared.items()
                for key, (_, default) in keys.items()
                if default is not None and (tag, key) not in self._spelt_defaults
            },
        )

    def read(self, encoding: str | None) -> Tree:
        pieces, start = self.accepted(encoding), bytearray()
        while self._root_start < 0 or len(start) < self._root_start:
            text, is_last = next(pieces)
            start += text
        prolog, text = start[: self._root_start].decode(), bytes(start[self._root_start :])
        scanner, builder = XmlScanner(self.entities), TreeBuilder()
        while True:
            if (part := scanner.scan(text, is_last)) is None:
                raise self.source.error("its entities are nested too deeply")
            builder.add_parens(part.parens)
            self._add_part(part)
            if is_last:
                break
            if self.source.trial and scanner.count > TRIAL_ROWS:
                self.source.trial.is_cut = True
                builder.add_parens(Bits.pack(np.zeros(scanner.depth, np.uint8)))
                break
            more, is_last = next(pieces)
            text = text[part.end :] + more
        self._write_columns(builder)
        tree, outside = builder.finish(), self._outside(prolog, scanner.epilog)
        tree.attrs[DOCUMENT] = {key: one for key, one in vars(outside).items() if one}
        return tree


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    yield _DocumentReader(source).read(encoding)
