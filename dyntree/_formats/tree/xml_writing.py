"""A tree as XML that a parser of namespaces accepts."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any
from xml.parsers import expat

import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray
from dyntree._columns.table import NAME
from dyntree._formats.common.spelling import (
    NOT_IN_XML,
    NestedBatch,
    as_text,
    choose,
    column_array,
    joined,
    nested_batches,
    node_batches,
    replaced,
)
from dyntree._formats.common.target import Target
from dyntree._formats.table.grid import unique_headers
from dyntree._structure.interface import state_of
from dyntree._tree.tree import TreeQueries

_ASCII_NAME = r"^[A-Za-z_][\w.-]*$"
_TEXT_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}
_ATTRIBUTE_ESCAPES = {**_TEXT_ESCAPES, '"': "&quot;", "\n": "&#10;", "\t": "&#9;"}


def _escaped(
    outline: NestedBatch, name: str, escapes: dict[str, str], target: Target
) -> ArrowArray:
    text = as_text(outline.column(name))
    if pc.any(pc.match_substring_regex(text, NOT_IN_XML)).as_py():
        raise target.refusal(f"the column {name!r} has a control character, which XML cannot hold")
    return replaced(text, escapes)


def _parses(pieces: Iterable[Any]) -> bool:
    parser = expat.ParserCreate(namespace_separator="}")  # as ElementTree has it
    try:
        for piece in pieces:
            parser.Parse(piece)
        parser.Parse(b"", True)
    except expat.ExpatError:
        return False
    return True


def _is_name(text: str, prefixes: set[str]) -> bool:
    """XML allows some of Unicode's letters, so the parser is asked."""
    prefix, _, rest = text.partition(":")
    local = rest if rest and prefix in prefixes else text
    return not re.search(r"[\s<>:]", local) and _parses([f"<{local}/>"])


def _has_tags(tree: TreeQueries, prefixes: set[str]) -> bool:
    others = set(tree.columns) - {NAME, "text", "tail"}
    if NAME not in tree.columns or not all(name.startswith("@") for name in others):
        return False
    for nodes in node_batches(tree):
        tags = pc.unique(as_text(column_array(tree, NAME, nodes)).fill_null(""))
        rest = tags.filter(pc.invert(pc.match_substring_regex(tags, _ASCII_NAME)))
        if not len(tags) or not all(_is_name(tag.as_py(), prefixes) for tag in rest):
            return False
    return True


def _as_name(text: str, prefixes: set[str]) -> str:
    name = re.sub(r"^(?![^\W\d])|[^\w:.-]", "_", text)
    if name == "xmlns" and name not in prefixes:
        return "_xmlns"
    name = name if _is_name(name, prefixes) else name.replace(":", "_")
    return name if _is_name(name, prefixes) else re.sub(r"[^\x00-\x7f]", "_", name)


def _elements(
    tree: TreeQueries, outline: NestedBatch, target: Target, prefixes: set[str], is_xml: bool
) -> Any:
    tags = as_text(outline.column(NAME)) if is_xml else "node"
    names = [name for name in tree.columns if not is_xml or name.startswith("@")]
    keys = [_as_name(name.removeprefix("@"), prefixes) for name in names]
    attributes = [
        joined(f' {key}="', _escaped(outline, name, _ATTRIBUTE_ESCAPES, target), '"').fill_null("")
        for name, key in zip(names, unique_headers(keys), strict=True)
    ]
    text, tail = (
        _escaped(outline, name, _TEXT_ESCAPES, target).fill_null("")
        if is_xml and name in tree.columns
        else ""
        for name in ("text", "tail")
    )
    gap = "" if is_xml else "\n"
    openings = joined("<", tags, *attributes, choose(outline.is_inner, f">{gap}", ">"), text)
    closings = joined("</", tags, ">", choose(outline.is_root, "\n", joined(tail, gap)))
    return outline.nest(openings, closings)


def _document(tree: TreeQueries, target: Target, prefixes: set[str]) -> Iterator[Any]:
    """A name keeps its colon only after one of the prefixes."""
    is_xml, is_one = _has_tags(tree, prefixes), state_of(tree).shape.root_count() == 1
    start, end = (b"", b"") if is_one else (b"<forest>\n", b"</forest>\n")
    elements = (_elements(tree, one, target, prefixes, is_xml) for one in nested_batches(tree))
    return chain([b'<?xml version="1.0" encoding="UTF-8"?>\n', start], elements, [end])


def xml_text(tree: TreeQueries, target: Target) -> Iterator[Any]:
    keys = (name.removeprefix("@").split(":", 1) for name in tree.columns)
    declared = {key[-1] for key in keys if key[0] == "xmlns"}
    prefixes = {"xml", "xmlns", *declared}
    # An edit may have taken a name out of the scope of its prefix, or spoilt a declaration.
    is_sound = declared and _parses(_document(tree, target, prefixes))
    return _document(tree, target, prefixes if is_sound else {"xml"})
