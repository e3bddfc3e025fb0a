"""The text between the elements of an XML document, and how it outlives a deleted element.

`text` and `tail` hold plain text. Where that does not tell all, `text#raw` and `tail#raw` spell the
same stretch as XML, with its comments, instructions, indentation and unknown entities.
"""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._binding import codes
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import TEXT
from dyntree._structure.node_sets import outermost
from dyntree._structure.state import EditableState

# The key in `attrs` that marks a tree as a document, and holds what lies outside its root.
DOCUMENT = "xml_document"
RAW = "#raw"
ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"}

# Without a limit, deleting a run of siblings one by one would take quadratic time.
_LONGEST_INDENTATION = 1000
_ESCAPING = str.maketrans(ESCAPES)
_CHARACTERS = {escape: character for character, escape in ESCAPES.items()}
_REMARK = re.compile(r"(?s)<!--.*?-->|<\?.*?\?>")
_REFERENCE = re.compile(r"&[^&;]+;")


def _plain(raw: str) -> str:
    return _REFERENCE.sub(lambda one: _CHARACTERS.get(one[0], one[0]), _REMARK.sub("", raw))


def spelt(text: str | None, raw: str | None, *, has_entities: bool = True) -> str:
    """Returns a text as XML. If it has been edited, it still gets the remarks and the entities."""
    escaped = (text or "").translate(_ESCAPING)
    if not raw:
        return escaped
    bare = _REMARK.sub("", raw)
    entities = set(_REFERENCE.findall(bare)) - _CHARACTERS.keys()
    is_same = not bare.strip(" \t\n") if text is None else _plain(raw) == text
    if is_same and "<" not in bare and (has_entities or not entities):
        return raw
    if has_entities:
        for entity in entities:
            escaped = escaped.replace(f"&amp;{entity[1:]}", entity)
    return escaped + "".join(_REMARK.findall(raw))


def has_text_between(state: EditableState) -> bool:
    schema = state.table.schema
    return DOCUMENT in schema.attrs and ("tail" in schema.columns or f"tail{RAW}" in schema.columns)


def _pairs(state: EditableState, column: str, nodes: Int64s) -> list[tuple[Any, Any]]:
    """Returns the plain text and the raw text of each node."""
    plain, raw = (
        [one if one is None else str(one) for one in state.store(name).read(nodes).to_list()]
        if name in state.table.schema.columns
        else [None] * len(nodes)
        for name in (column, column + RAW)
    )
    return list(zip(plain, raw, strict=True))


def _append(state: EditableState, column: str, added: dict[int, list[tuple[Any, Any]]]) -> None:
    nodes, table = np.fromiter(added, np.int64), state.table
    changes = {column: dict[int, str](), column + RAW: dict[int, str]()}
    for (node, pairs), own in zip(added.items(), _pairs(state, column, nodes), strict=True):
        before, after = spelt(*own), "".join(spelt(*pair) for pair in pairs)
        raw, text = before + after, None
        if any(plain is not None for plain, _ in (own, *pairs)):
            text = changes[column][node] = _plain(raw)
        elif len(before) > _LONGEST_INDENTATION and raw.isspace():
            raw = after
        if own[1] is not None or raw != spelt(text, None):
            changes[column + RAW][node] = raw
    for name, texts in changes.items():
        if texts:
            if name not in table.schema.columns:
                table.add(name, TEXT, False)
            values = fit(table.column(name).kind, list(texts.values()), name, 1)
            table.write(table.column(name).values, np.fromiter(texts, np.int64), values)


def keep_tails(state: EditableState, leaving: Int64s, *, with_subtrees: bool) -> None:
    """Moves the text after elements that are about to be deleted to the end of the text before.

    Unknown nodes are skipped.
    """
    ask = state.shape.query
    nodes = distinct(leaving[ask(codes.CONTAINS, leaving)])
    if not len(nodes):
        return
    nodes = outermost(state.shape, nodes) if with_subtrees else nodes
    opens = ask(codes.POSITION, nodes)
    closes = opens + 2 * ask(codes.SUBTREE_SIZE, nodes) - 1
    # The parentheses that go form runs. All the text in a run joins what precedes its start.
    starts = opens if with_subtrees else np.append(opens, closes)
    ends = closes if with_subtrees else starts
    order = np.argsort(starts)
    firsts = order[np.append(True, starts[order][1:] > ends[order][:-1] + 1)]
    first_nodes = nodes[firsts % len(nodes)]
    before = np.where(
        firsts < len(nodes),
        ask(codes.PREV_SIBLING, first_nodes),
        ask(codes.LAST_CHILD, first_nodes),
    )
    owners = np.where(before == NONE, ask(codes.PARENT, first_nodes), before).tolist()
    order = np.argsort(closes)
    runs = np.searchsorted(starts[firsts], closes[order], "right") - 1
    added = {column: defaultdict[int, list[Any]](list) for column in ("text", "tail")}
    for run, pair in zip(runs.tolist(), _pairs(state, "tail", nodes[order]), strict=True):
        if any(pair) and owners[run] != NONE:
            added["text" if before[run] == NONE else "tail"][owners[run]].append(pair)
    for column, texts in added.items():
        if texts:
            _append(state, column, texts)
