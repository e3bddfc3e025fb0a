"""Nextstrain's JSON gives each node its distance from the root, and not its length."""

import numpy as np

from dyntree._base.arrays import NONE
from dyntree._structure.interface import kind_of_column
from dyntree._tree.tree import Tree

_DISTANCES = "node_attrs.div", "attr.div", "node_attrs.num_date.value"


def add_lengths(tree: Tree) -> None:
    """Does nothing to other trees."""
    columns = tree.columns
    for name in columns:
        if name.startswith("branch_attrs."):
            is_mutations = (
                name.startswith("branch_attrs.mutations.") and columns[name].dtype != bool
            )
            columns[name].on_edge = "additive" if is_mutations else True
    for name in _DISTANCES:
        is_real = name in columns and kind_of_column(columns[name]).is_real
        if is_real and "length" not in columns:
            nodes = tree.subtree()
            parents, distances = tree.parent(nodes), columns[name]
            is_known = (parents != NONE) & distances.is_set(nodes) & distances.is_set(parents)
            nodes, parents = nodes[is_known], parents[is_known]
            with np.errstate(all="ignore"):
                lengths = distances[nodes].astype(np.float64) - distances[parents]
            tree.add_column("length", float, on_edge="additive")[nodes] = lengths
            return
