"""One line of a workload for a tree."""

import random
from collections.abc import Callable
from typing import Any

from dyntree._base.top import TOP
from dyntree._tree.tree import Tree
from dyntree._workload.methods import TREE_METHODS

# Deletes balance inserts, so the tree keeps its size.
DEFAULT_MIX = {
    **dict.fromkeys(["insert_left_child", "insert_right_child", "insert_parent"], 1.0),
    "delete": 3.0,
    **dict.fromkeys(["move", "parent", "depth", "subtree_size", "lca"], 1.0),
}


def take_step(
    tree: Tree, choose: Callable[[], str], place: Callable[[int], int], rng: random.Random
) -> tuple[str, list[Any]]:
    size, name = len(tree), choose()
    nodes: list[Any] = [tree.at_preorder(place(size)) if size else TOP]
    if size == 0:
        name = "insert_left_child"
    elif name in ("lca", "move"):
        nodes.append(tree.at_preorder(place(size)))
    if name == "move" and nodes[0] == nodes[1]:
        nodes[1] = TOP if (parent := tree.parent(nodes[0])) is None else parent
    elif name == "move" and tree.is_ancestor(*nodes):
        nodes.reverse()
    if TREE_METHODS[name].is_edit:
        getattr(tree, name)(*nodes)
    return name, nodes
