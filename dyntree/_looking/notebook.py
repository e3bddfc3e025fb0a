"""What a notebook shows of a tree, a column, a diff or an embedding. Each has a bounded size."""

from collections.abc import Iterable, Mapping
from html import escape
from itertools import islice

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._base.wording import first_few
from dyntree._looking.changes import change_lines
from dyntree._looking.labels import clipped, naming_columns, short_labels, short_texts
from dyntree._looking.levels import child_count, children_page
from dyntree._merge.diff import Diff, changes_in, counts_of_changes, rows_of
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._structure.column import Column
from dyntree._structure.interface import (
    handle_over,
    kind_of_column,
    size_in_words,
    state_of,
    values_of,
)
from dyntree._tree.tree import TreeQueries

_MOST_ROWS, _MOST_CHILDREN, _MOST_COLUMNS, _WIDEST_CELL = 24, 6, 8, 50
_CELL = '<{0} style="text-align: left; white-space: pre">{1}</{0}>'
_INDENT = "\N{EM SPACE}"


def _row(tag: str, cells: Iterable[str | None]) -> str:
    return f"<tr>{''.join(_CELL.format(tag, escape(cell or '')) for cell in cells)}</tr>"


def _table(
    title: str, about: str, headers: Iterable[str], rows: Iterable[Iterable[str | None]], note: str
) -> str:
    """Notebooks typeset text between dollar signs, except under these classes."""
    body = "".join(_row("td", row) for row in rows)
    table = f"<table><thead>{_row('th', headers)}</thead><tbody>{body}</tbody></table>"
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b> {escape(about)}</p>'
        f"{table * bool(body)}{f'<p>{escape(note)}</p>' * bool(note)}</div>"
    )


def _typed(columns: Mapping[str, Column]) -> str:
    names = (
        f"{clipped(name, _WIDEST_CELL)} ({kind_of_column(columns[name]).name})" for name in columns
    )
    return first_few(names, 2 * _MOST_COLUMNS)


def _top_nodes(tree: TreeQueries) -> Int64s:
    """Returns in preorder the first children of the first nodes, level by level."""
    nodes: list[int] = children_page(tree, None, 0, _MOST_CHILDREN).tolist()
    for node in nodes:
        nodes += children_page(tree, node, 0, min(_MOST_CHILDREN, _MOST_ROWS - len(nodes))).tolist()
    return np.array(sorted(nodes, key=tree.preorder), np.int64)


def _first_of(shown: int, count: int, plural: str) -> str:
    return f"These are {shown} of the {count:,} {plural}." * (shown < count)


def tree_html(tree: TreeQueries) -> str:
    nodes, label = _top_nodes(tree), naming_columns(tree)[-1:]
    names = list(islice((name for name in tree.columns if name not in label), _MOST_COLUMNS))
    labels = zip(tree.depth(nodes).tolist(), short_labels(tree, nodes, _WIDEST_CELL), strict=True)
    cells: list[Iterable[str | None]] = [
        map(str, nodes.tolist()),
        (_INDENT * depth + text for depth, text in labels),
        (f"{size - 1:,}" for size in tree.subtree_size(nodes).tolist()),
        *(short_texts(values_of(tree.columns[name], nodes), _WIDEST_CELL) for name in names),
    ]
    about = f"of {size_in_words(tree)}"
    about += f" under {roots:,} roots" if (roots := child_count(tree, None)) > 1 else ""
    about += f", with {_typed(tree.columns)}" * bool(tree.columns)
    headers = [clipped(one, _WIDEST_CELL) for one in ("#", *(label or ["node"]), "below", *names)]
    note = _first_of(len(nodes), len(tree), "nodes")
    return _table(type(tree).__name__, about, headers, zip(*cells, strict=True), note)


def column_html(column: Column) -> str:
    tree, name = handle_over(TreeQueries, state_of(column)), clipped(column.name, _WIDEST_CELL)
    layer = state_of(column)
    nodes = layer.shape.read_ids(0, min(layer.node_count, _MOST_ROWS // 2))
    cells = {"#": list[str | None](map(str, nodes.tolist()))}
    for one in dict.fromkeys([*naming_columns(tree)[-1:], column.name]):
        cells[clipped(one, _WIDEST_CELL)] = short_texts(
            values_of(tree.columns[one], nodes), _WIDEST_CELL
        )
    about = f"{name} of {kind_of_column(column).name}{', indexed' * column.indexed}"
    note = _first_of(len(nodes), layer.node_count, layer.shape.plural)
    return _table("Column", about, cells, zip(*cells.values(), strict=True), note)


def diff_html(diff: Diff) -> str:
    blocks = list(rows_of(changes := changes_in(diff)))
    lines = change_lines(changes, blocks, 0, _MOST_ROWS)
    counts = (clipped(one, _WIDEST_CELL) for one in counts_of_changes(diff))
    return _table(
        "Diff",
        first_few(counts, 2 * _MOST_COLUMNS) or "with no changes",
        ["change", "node", "column", "old", "new"],
        ([one.change, one.label, one.column, one.old, one.new] for one in lines),
        _first_of(len(lines), sum(len(block.entries) for block in blocks), "changes"),
    )


def embedding_html(embedding: EmbeddingQueries) -> str:
    parts = [
        ("vertices", embedding.num_vertices, embedding.vertex_columns),
        ("edges", embedding.num_edges, embedding.edge_columns),
        ("faces", embedding.num_faces, embedding.face_columns),
    ]
    rows = ([plural, f"{count:,}", _typed(columns)] for plural, count, columns in parts)
    return _table(type(embedding).__name__, "", ["", "count", "columns"], rows, "")
