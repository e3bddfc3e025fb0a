"""The columns of supports, for every reader that takes `internal_labels`."""

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._columns.kinds import FLOAT64
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._formats.common.building import TreeBuilder
from dyntree._tree.inner_labels import SUPPORT, columns_of_supports, split_label

# The keys under which programs give a branch's support, the likeliest first.
SUPPORT_KEYS = "support", "posterior", "prob", "bootstrap", "B", "pp1", "localPP", "q1", "label"
NONE_FOUND = "the reader found no support on any inner node"


def _write_support(builder: TreeBuilder, name: str, nodes: Int64s, values: Values) -> bool:
    if name not in builder.columns:
        builder.add_column(name, FLOAT64, on_edge=True)
    if builder.kind_of(name) != FLOAT64:  # an annotation has that name
        return False
    builder.write(name, nodes, values)
    return bool(values.present.any())


def write_supports(builder: TreeBuilder, found: list[tuple[int, list[float]]]) -> bool:
    """Writes the numbers of each node, and says whether any was set."""
    return sum(_write_support(builder, *column) for column in columns_of_supports(found)) > 0


def take_supports(builder: TreeBuilder, key: str) -> bool:
    """Writes the supports that a column has on inner nodes, and says whether it has any.

    A name keeps only the part of it that is no support.
    """
    tree = builder.finish()
    column, nodes = tree.columns[key], tree.subtree()
    values = column[nodes := nodes[column.is_set(nodes) & ~tree.is_leaf(nodes)]]
    if values.dtype.kind in "if" and np.isfinite(values).all():
        return _write_support(builder, SUPPORT, nodes, Values.of_numbers(values.astype(float)))
    labels = zip(nodes.tolist(), map(split_label, map(str, values.tolist())), strict=True)
    found = {node: label for node, label in labels if label and label.numbers}
    if key == NAME:
        column[list(found)] = [label.name for label in found.values()]
    return write_supports(builder, [(node, label.numbers) for node, label in found.items()])
