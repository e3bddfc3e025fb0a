"""Fills the columns of supports, for every reader that takes `internal_labels`."""

from collections import defaultdict

import numpy as np

from dyntree._columns.kinds import FLOAT64
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._formats.common.building import TreeBuilder
from dyntree._tree.supports import split_label

SUPPORT = "support"
NONE_FOUND = "internal_labels='support' found no support on any inner node"


def wants_support(internal_labels: str) -> bool:
    if internal_labels not in (NAME, SUPPORT):
        raise ArgumentError(f"internal_labels must be 'name' or 'support', not {internal_labels!r}")
    return internal_labels == SUPPORT


def write_supports(builder: TreeBuilder, found: list[tuple[int, list[float]]]) -> bool:
    """A node's last number goes to `support`, and the others to `support_2` and so on.

    Says whether any was set.
    """
    by_count, is_any_set = defaultdict[int, list[tuple[float, ...]]](list), False
    for node, numbers in found:
        by_count[len(numbers)].append((node, *numbers[-1:], *numbers[:-1]))
    for rows in by_count.values():
        nodes, *columns = np.array(rows).T
        for number, column in enumerate(map(Values.of_numbers, columns), 1):
            name = SUPPORT if number == 1 else f"{SUPPORT}_{number}"
            if name in builder.columns and builder.kind_of(name) != FLOAT64:
                continue  # an annotation has that name
            if name not in builder.columns:
                builder.add_column(name, FLOAT64, on_edge=True)
            builder.write(name, nodes.astype(np.int64), column)
            is_any_set |= bool(column.present.any())
    return is_any_set


def take_supports(builder: TreeBuilder, key: str) -> bool:
    """From the values that a column has on inner nodes. A name keeps only what is no support."""
    tree = builder.finish()
    column, nodes = tree.columns[key], tree.subtree()
    nodes = nodes[column.is_set(nodes) & ~tree.is_leaf(nodes)]
    labels = zip(nodes.tolist(), map(split_label, map(str, column[nodes].tolist())), strict=True)
    found = {node: label for node, label in labels if label and label.numbers}
    if key == NAME:
        column[list(found)] = [label.name for label in found.values()]
    return write_supports(builder, [(node, label.numbers) for node, label in found.items()])
