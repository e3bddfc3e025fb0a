"""What the page is told of a tree, of one node, and of a page of children."""

from itertools import islice
from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._explore.changes import VersionChanges
from dyntree._looking.labels import clipped, short_labels, short_texts
from dyntree._looking.levels import child_count, children_page, leaf_span
from dyntree._structure.column import Column
from dyntree._structure.interface import kind_of_column, state_of, values_of
from dyntree._tree.edge_columns import length_column
from dyntree._tree.tree import TreeQueries

_PAGE, _MOST_COLUMNS, _MOST_ALIASES, _WIDEST_LABEL, _WIDEST_VALUE = 100, 200, 20, 80, 500
_FIRST_ANCESTORS, _LAST_ANCESTORS = 10, 50


def briefs(tree: TreeQueries, nodes: Int64s) -> list[dict[str, Any]]:
    facts = {
        "id": nodes.tolist(),
        "label": short_labels(tree, nodes, _WIDEST_LABEL),
        "below": (tree.subtree_size(nodes) - 1).tolist(),
    }
    return [dict(zip(facts, row, strict=True)) for row in zip(*facts.values(), strict=True)]


def about_tree(tree: TreeQueries) -> dict[str, Any]:
    columns = [
        {"name": name, "is_quantity": kind_of_column(tree.columns[name]).is_quantity}
        for name in islice(tree.columns, _MOST_COLUMNS)
    ]
    weight = length_column(state_of(tree).table.schema)
    return {
        "is_empty": not len(tree),
        "columns": columns,
        "weight": weight,
    }


def _values(tree: TreeQueries, node: Int64s) -> list[dict[str, Any]]:
    rows = []
    for name in islice(tree.columns, _MOST_COLUMNS):
        [value] = short_texts(values_of(tree.columns[name], node), _WIDEST_VALUE)
        fields = state_of(tree).table.column(name)
        count = len(aliases := fields.alias_rows(node))
        others = (
            short_texts(fields.alias_keys.store.read(aliases[:_MOST_ALIASES]), _WIDEST_LABEL)
            if count
            else []
        )
        if value is not None or count:
            row = {"column": clipped(name, _WIDEST_LABEL), "value": value}
            rows.append(row | {"aliases": others, "alias_count": count})
    return rows


def about_node(tree: TreeQueries, node: int, top: int | None) -> dict[str, Any]:
    """A long lineage has only its two ends. `first` is its first leaf among those of `top`."""
    depth, one = tree.depth(node), np.array([node])
    left_out = max(depth + 1 - _FIRST_ANCESTORS - _LAST_ANCESTORS, 0)
    depths = np.arange(depth + 1 - left_out)
    depths[_FIRST_ANCESTORS:] += left_out
    lineage = tree.ancestor(node, depth - depths)
    is_inside = top is None or tree.is_ancestor(top, node)
    return {
        "lineage": briefs(tree, lineage),
        "depths": depths.tolist(),
        "places": tree.child_rank(lineage).tolist(),
        "values": _values(tree, one),
        "columns_left_out": max(len(tree.columns) - _MOST_COLUMNS, 0),
        "children": tree.degree(node),
        "leaves": tree.leaf_count(node),
        "height": tree.height(node),
        "first": tree.leaf_rank(node) - leaf_span(tree, top).start if is_inside else None,
    }


def children(
    tree: TreeQueries,
    parent: int | None,
    offset: int,
    color: Column | None,
    comparison: VersionChanges | None,
) -> dict[str, Any]:
    """Returns the page that holds the child at that offset, or else the last page."""
    count = child_count(tree, parent)
    offset = min(offset, max(count - 1, 0)) // _PAGE * _PAGE
    rows = briefs(tree, nodes := children_page(tree, parent, offset, _PAGE))
    more: dict[str, list[Any]] = {}
    if color is not None:
        more["value"] = short_texts(values_of(color, nodes), _WIDEST_LABEL)
    if comparison is not None:
        ranks = tree.preorder(nodes)
        more["change"] = comparison.changes_at(ranks)
        more["inside"] = comparison.all_marks.between(
            ranks + 1, ranks + tree.subtree_size(nodes)
        ).tolist()
    for at, row in enumerate(rows):
        row.update((name, one[at]) for name, one in more.items())
    return {"count": count, "offset": offset, "page": _PAGE, "rows": rows}
