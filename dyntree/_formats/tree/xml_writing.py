"""Writing XML, as the document that the tree was read from, or as an element for each node."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray
from dyntree._columns.table import NAME
from dyntree._formats.common.batches import NestedBatch, column_array, nested_batches, node_batches
from dyntree._formats.common.source import EXPAT_NO_MEMORY
from dyntree._formats.common.spelling import NOT_IN_XML, as_text, choose, joined, replaced
from dyntree._formats.common.target import Target
from dyntree._formats.table.grid import unique_headers
from dyntree._formats.tree.xml import ENCODING, TEXT_COLUMNS, OutsideRoot
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries
from dyntree._tree.xml_text import DOCUMENT, ESCAPES, RAW, spelt

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ASCII_NAME = r"^[A-Za-z_][\w.-]*$"
_VALUE_ESCAPES = {'"': "&quot;", "\n": "&#10;", "\t": "&#9;"}


def _checked(pieces: Iterable[Any], *, has_namespaces: bool) -> Iterator[Any]:
    parser = expat.ParserCreate(namespace_separator="}" if has_namespaces else None)
    for piece in pieces:
        parser.Parse(piece)
        yield piece
    parser.Parse(b"", True)


def _parses(pieces: Iterable[Any]) -> bool:
    with suppress(expat.ExpatError):
        return all(True for _ in _checked(pieces, has_namespaces=True))
    return False


def _is_name(text: str, prefixes: set[str]) -> bool:
    """XML allows only some of Unicode's letters, so the parser is asked."""
    prefix, _, rest = text.partition(":")
    local = rest if rest and prefix in prefixes else text
    return not re.search(r"[\s<>:]", local) and _parses([f"<{local}/>"])


def _are_tags(names: ArrowArray, prefixes: set[str]) -> ArrowArray:
    is_plain = pc.match_substring_regex(names, _ASCII_NAME).fill_null(False)
    others = pc.unique(names.filter(pc.invert(is_plain))).drop_null().to_pylist()
    tags = [one for one in others if _is_name(one, prefixes - {"xmlns"})]
    return pc.or_(is_plain, pc.is_in(names, pa.array(tags, names.type)))


def _as_key(text: str, prefixes: set[str]) -> str:
    if text == "xmlns" and text not in prefixes:
        return "_xmlns"
    if _is_name(text, prefixes):
        return text
    key = re.sub(r"^(?![^\W\d])|[^\w:.-]", "_", text)
    key = key if _is_name(key, prefixes) else key.replace(":", "_")
    return key if _is_name(key, prefixes) else re.sub(r"[^\x00-\x7f]", "_", key)


def _has_only_elements(tree: TreeQueries, prefixes: set[str]) -> bool:
    """Says whether a tree has just the columns of a document, and a tag for each node."""
    others = set(tree.columns) - {NAME, *TEXT_COLUMNS.values()}
    return all(name.startswith("@") for name in others) and all(
        pc.all(_are_tags(as_text(column_array(tree, NAME, nodes)), prefixes)).as_py()
        for nodes in node_batches(tree)
    )


def _outside_of(tree: TreeQueries, target: Target) -> OutsideRoot | None:
    if (given := tree.attrs.get(DOCUMENT)) is None:
        return None
    blank = vars(OutsideRoot())
    if isinstance(given, dict) and all(
        key in blank and type(blank[key]) is type(given[key]) for key in given
    ):
        outside = OutsideRoot(**given)
        if all(isinstance(one, str) for one in (outside.namespaces | outside.defaults).values()):
            return outside
    raise target.refusal(f"attrs[{DOCUMENT!r}] is not as the reader of XML leaves it")


class _XmlWriter:
    """A name keeps its colon only after one of the `prefixes`. Each root gets the `namespaces`."""

    def __init__(
        self,
        tree: TreeQueries,
        target: Target,
        outside: OutsideRoot | None,
        prefixes: set[str],
        namespaces: dict[str, str],
    ) -> None:
        self._tree, self._target = tree, target
        self._prefixes, self._namespaces = prefixes, namespaces
        self._outside = outside or OutsideRoot(epilog="\n")
        self._is_forest = state_of(tree).shape.root_count() != 1
        names = list(tree.columns)
        self.is_document = NAME in names and (
            outside is not None or _has_only_elements(tree, prefixes)
        )
        if self.is_document:
            own = {"text", "tail", *(one for one in names if one.startswith("@"))}
            skipped = {"text", "tail", *(one + RAW for one in own)}
            names = [one for one in names if one not in skipped]
            names.sort(key=lambda one: one not in own)
        keys = [_as_key(name.removeprefix("@"), prefixes) for name in names]
        self._keys = dict(zip(names, unique_headers(keys), strict=True))

    def _text(self, batch: NestedBatch, name: str) -> ArrowArray:
        if name not in self._tree.columns:
            return pa.nulls(len(batch.nodes), pa.large_string())
        text = as_text(batch.column(name))
        if pc.any(pc.match_substring_regex(text, NOT_IN_XML)).as_py():
            cause = f"the column {name!r} has a control character, which XML cannot hold"
            raise self._target.refusal(cause)
        return text

    def _spelt(self, batch: NestedBatch, name: str, text: ArrowArray) -> ArrowArray:
        escaped = replaced(text, ESCAPES)
        if not self.is_document or name + RAW not in self._tree.columns:
            return escaped
        raw, has_entities = self._text(batch, name + RAW), "<!DOCTYPE" in self._outside.prolog
        is_rich = pc.match_substring_regex(raw, r"[^ \t\n]").fill_null(False)
        pairs = zip(text.filter(is_rich).to_pylist(), raw.filter(is_rich).to_pylist(), strict=True)
        rich = pa.array([spelt(*pair, has_entities=has_entities) for pair in pairs], raw.type)
        return pc.replace_with_mask(pc.coalesce(escaped, raw), is_rich, rich)

    def _attribute(self, batch: NestedBatch, name: str, tags: ArrowArray) -> ArrowArray:
        values = self._text(batch, name)
        if name in self._namespaces:
            values = pc.coalesce(values, choose(batch.is_root, self._namespaces[name], None))
        if name == NAME and self.is_document:
            values = choose(pc.equal(values, tags), None, values)
        text = replaced(self._spelt(batch, name, values), _VALUE_ESCAPES)
        for place, default in self._outside.defaults.items():
            tag, _, column = place.partition(" ")
            if column == name and "<!ATTLIST" in self._outside.prolog:
                is_implied = pc.and_(pc.equal(tags, tag), pc.equal(values, default))
                text = choose(is_implied, None, text)
        return joined(f' {self._keys[name]}="', text, '"').fill_null("")

    def _elements(self, batch: NestedBatch) -> Any:
        tags: Any = pa.scalar("node", pa.large_string())
        if self.is_document:
            names = self._text(batch, NAME)
            tags = choose(_are_tags(names, self._prefixes), names, tags)
        start = joined("<", tags, *(self._attribute(batch, name, tags) for name in self._keys))
        if not self.is_document:
            ends = choose(batch.is_root & (not self._is_forest), "</node>", "</node>\n")
            return batch.nest(joined(start, choose(batch.is_inner, ">\n", ">")), ends)
        text, tail = (self._spelt(batch, one, self._text(batch, one)) for one in ("text", "tail"))
        after_root = tail.fill_null("\n") if self._is_forest else ""
        is_full = pc.or_(batch.is_inner, text.is_valid())
        return batch.nest(
            joined(start, choose(is_full, ">", "/>"), text.fill_null("")),
            joined(
                choose(is_full, joined("</", tags, ">"), ""),
                choose(batch.is_root, after_root, tail.fill_null("")),
            ),
        )

    def pieces(self) -> Iterator[Any]:
        prolog = ENCODING.sub(r"\1UTF-8", self._outside.prolog)
        start = prolog if re.match(r"<\?xml\s", prolog) else _DECLARATION + prolog
        yield (f"{start}<forest>\n" if self._is_forest else start).encode()
        yield from map(self._elements, nested_batches(self._tree))
        if self._is_forest:
            yield b"</forest>"
        yield self._outside.epilog.encode()


def _writer(tree: TreeQueries, target: Target, root: int | None) -> _XmlWriter:
    """An edit may have taken a name out of the scope of its prefix, or spoilt a declaration."""
    outside = _outside_of(tree, target)
    known = outside or OutsideRoot()
    undeclared = known.undeclared_prefixes.split()
    keys = (name.removeprefix("@").split(":", 1) for name in tree.columns)
    declared = {key[-1] for key in keys if key[0] == "xmlns"}
    prefixes = {"xml", "xmlns", *declared, *undeclared}
    if undeclared or not declared:
        return _XmlWriter(tree, target, outside, prefixes if undeclared else {"xml"}, {})
    is_whole = root is not None and NAME in tree.columns and tree.columns[NAME][root] == known.root
    for added in [{}, known.namespaces] if is_whole else [known.namespaces]:
        if _parses((writer := _XmlWriter(tree, target, outside, prefixes, added)).pieces()):
            return writer
    if outside:
        raise target.refusal(
            "a prefix has no declaration in reach, and the document gave it several meanings; "
            "declare it in a column such as '@xmlns:prefix' of the element that uses it"
        )
    return _XmlWriter(tree, target, outside, {"xml"}, {})


def write(tree: TreeQueries, target: Target) -> None:
    root = tree.root if state_of(tree).shape.root_count() == 1 else None
    writer = _writer(tree, target, root)
    tail = None if root is None or "tail" not in tree.columns else tree.columns["tail"][root]
    if writer.is_document and tail is not None and str(tail).strip():
        target.warn("the root's tail is left out, as XML can hold no text after its root")
    try:
        target.write(_checked(writer.pieces(), has_namespaces=False))
    except expat.ExpatError as error:
        if error.code == EXPAT_NO_MEMORY:
            raise MemoryError from None
        cause = f"attrs[{DOCUMENT!r}] or a column ending in {RAW} is not well formed ({error})"
        raise target.refusal(cause) from None
