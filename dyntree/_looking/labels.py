"""What nodes and values are called where people read them."""

import re

import numpy as np
from rich.cells import cell_len, set_cell_size

from dyntree._base.arrays import NONE, Array, Int64s, distinct
from dyntree._base.wording import printable
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._structure.interface import handle_over, layers_of, values_of
from dyntree._tree.tree import TreeQueries

SPELT_ID = re.compile(r"#[0-9]{1,18}")


def naming_columns(tree: TreeQueries) -> list[str]:
    """The key, then the name."""
    return [
        name for name in dict.fromkeys([tree.key_column, NAME]) if name and name in tree.columns
    ]


def labels_of(tree: TreeQueries, nodes: Int64s) -> Array:
    """The name, else the key, else #id; nothing for NONE. Each is safe to print."""
    unique = distinct(nodes)
    labels, rest = np.full(len(unique), "", object), np.flatnonzero(unique != NONE)
    for name in reversed(naming_columns(tree)):
        values = values_of(tree.columns[name], unique[rest]).plain()
        is_set = values.present
        labels[rest[is_set]] = [printable(str(one)) for one in values.take(is_set).to_list()]
        rest = rest[~is_set]
    labels[rest] = [f"#{node}" for node in unique[rest].tolist()]
    return labels[np.searchsorted(unique, nodes)]


def clipped(label: str, width: int) -> str:
    """Returns a printable text of at most so many cells."""
    if label.isascii() and len(label) <= width and label.isprintable():
        return label
    start = printable(label[: 2 * width])  # marks that combine take no cell
    is_whole = len(label) <= 2 * width and cell_len(start) <= width
    return start if is_whole else set_cell_size(start, min(width - 1, cell_len(start))) + "…"


def short_labels(tree: TreeQueries, nodes: Int64s, width: int) -> list[str]:
    return [clipped(label, width) for label in labels_of(tree, nodes).tolist()]


def short_texts(values: Values, width: int) -> list[str | None]:
    return [None if one is None else clipped(str(one), width) for one in values.plain().to_list()]


def as_nodes(embedding: EmbeddingQueries, side: int) -> TreeQueries:
    """Returns the vertices or the faces with their columns, as the nodes of their spanning tree."""
    return handle_over(TreeQueries, layers_of(embedding)[side])
