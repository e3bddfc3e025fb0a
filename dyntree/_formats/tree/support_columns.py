"""Fills the columns of supports, for every reader that takes `internal_labels`."""

from dyntree._columns.kinds import FLOAT64
from dyntree._columns.table import NAME
from dyntree._formats.common.building import TreeBuilder
from dyntree._tree.inner_labels import columns_of_supports, split_label

NONE_FOUND = "internal_labels='support' found no support on any inner node"


def write_supports(builder: TreeBuilder, found: list[tuple[int, list[float]]]) -> bool:
    """Says whether any was set."""
    is_any_set = False
    for name, nodes, values in columns_of_supports(found):
        if name not in builder.columns:
            builder.add_column(name, FLOAT64, on_edge=True)
        if builder.kind_of(name) == FLOAT64:  # or else an annotation has that name
            builder.write(name, nodes, values)
            is_any_set |= bool(values.present.any())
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
