"""jplace: a reference tree in Newick with numbered edges, and queries that are placed on them."""

import io
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from dyntree._formats.common.json_text import load_document
from dyntree._formats.common.source import Source
from dyntree._formats.common.window import Window
from dyntree._formats.table.grid import unique_headers
from dyntree._formats.tree.newick import EDGE_NUMBER, NewickTrees
from dyntree._tree.tree import Tree

# Version 1 has square brackets for braces. A quote opens a label only at its start.
_IN_BRACKETS = re.compile(r"(?<=[(,)])\s*+'(?:[^']|'')*+'|\[([0-9]{1,18})\]")


def _as_newick(text: str) -> bytes:
    if not re.search(r"\{[0-9]+\}", text):
        text = _IN_BRACKETS.sub(lambda one: f"{{{one[1]}}}" if one[1] else one[0], text)
    return (text.rstrip().removesuffix(";") + ";").encode(errors="replace")


def _by_edge(document: dict[str, Any]) -> dict[int, list[dict[str, Any]]]:
    found, fields = defaultdict(list), document.get("fields", [])
    for query in document.get("placements", []):
        names = {key: value for key, value in query.items() if key != "p"}
        for row in query["p"]:
            placement = dict(zip(fields, row, strict=True))
            found[placement.pop(EDGE_NUMBER)].append(names | placement)
    return found


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
) -> Iterator[Tree]:
    document = load_document(source, source.utf8(encoding))
    if not isinstance(document, dict) or not isinstance(document.get("tree"), str):
        raise source.error("it has no Newick text under 'tree'")
    inside = source.member("tree", io.BytesIO(), 0)
    tree = NewickTrees(
        Window(inside, [_as_newick(document["tree"])]), internal_labels, "jplace"
    ).take()
    if tree is None:
        raise source.error("it holds no tree")
    try:
        placed = _by_edge(document)
        texts = [json.dumps(rows) for rows in placed.values()]
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        cause = f"each placement needs rows under 'p' that match the 'fields', with {EDGE_NUMBER!r}"
        raise source.error(cause) from None
    nodes, numbers = tree.subtree(), tree.columns.get(EDGE_NUMBER)
    owners = {}
    if numbers is not None:
        nodes = nodes[numbers.is_set(nodes)]
        owners = dict(zip(numbers[nodes].tolist(), nodes.tolist(), strict=True))
        if len(owners) < len(nodes):
            raise source.error("two edges of the tree have the same number")
    if unknown := [edge for edge in placed if edge not in owners]:
        raise source.error(f"a query is placed on the edge {unknown[0]!r}, which the tree lacks")
    if placed:
        name = unique_headers([*tree.columns, "placements"])[-1]
        tree.add_column(name, str, on_edge=True)[[owners[edge] for edge in placed]] = texts
    yield tree
