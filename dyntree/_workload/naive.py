"""A tree of plain lists that shares no logic with the core, to verify replays."""

from collections.abc import Callable, Iterator
from typing import Any

from dyntree._binding.view import View
from dyntree._structure.interface import state_of
from dyntree._tree.tree import Tree
from dyntree._workload.script import Call

Node = int | None


class NaiveTree:
    def __init__(self, tree: Tree) -> None:
        self._parents: dict[int, Node] = {}
        self._lists: dict[Node, list[int]] = {}
        self._next_id = state_of(tree).shape.next_id
        ids, line = iter(tree), list[Node]([None])
        for paren in tree.to_parens():
            if paren == ")":
                line.pop()
            else:
                self._place(node := next(ids), line[-1], None)
                line.append(node)

    def expect(self, tree: Tree, call: Call) -> Callable[[Any], bool]:
        """To be given the call's result, once the tree has accepted it."""
        return lambda result: bool(result == getattr(self, call.name)(*call.plain_arguments))

    def find_difference(self, tree: Tree, shape: View) -> str | None:
        tour = list(self.tour())
        if shape.all_bits().to_text(")(") != "".join(")" if one is None else "(" for one in tour):
            return "the final shape differs"
        ids = [node for node in tour if node is not None]
        return None if tree.subtree().tolist() == ids else "the final ids differ"

    def _children(self, node: Node) -> list[int]:
        return self._lists.get(node, [])

    def _place(self, node: int, parent: Node, index: int | None) -> None:
        siblings = self._lists.setdefault(parent, [])
        siblings.insert(len(siblings) if index is None else index, node)
        self._parents[node] = parent

    def _rank(self, node: int) -> int:
        return self._children(self._parents[node]).index(node)

    def _line(self, node: Node) -> list[int]:
        line = []
        while node is not None:
            line.append(node)
            node = self._parents[node]
        return line

    def tour(self, top: Node = None) -> Iterator[Node]:
        """Each node below `top` as it opens, and None as one closes."""
        waiting: list[Node] = [*reversed(self._children(top))]
        while waiting:
            yield (node := waiting.pop())
            if node is not None:
                waiting += [None, *reversed(self._children(node))]

    def insert_child(self, parent: Node, index: int | None) -> int:
        self._place(self._next_id, parent, index)
        self._next_id += 1
        return self._next_id - 1

    def insert_left_child(self, parent: Node) -> int:
        return self.insert_child(parent, 0)

    def insert_right_child(self, parent: Node) -> int:
        return self.insert_child(parent, None)

    def insert_parent(self, node: int, last: Node = None) -> int:
        parent, start = self._parents[node], self._rank(node)
        adopted = self._children(parent)[start : self._rank(node if last is None else last) + 1]
        new = self.insert_child(parent, start)
        for child in adopted:
            self.move(child, new)
        return new

    def move(self, node: int, parent: Node, index: int | None = None) -> None:
        self._children(self._parents[node]).remove(node)
        self._place(node, parent, index)

    def delete(self, node: int) -> None:
        rank, parent, children = self._rank(node), self._parents[node], self._lists.pop(node, [])
        self._lists[parent][rank : rank + 1] = children
        self._parents.update(dict.fromkeys(children, parent))

    def delete_subtree(self, node: int) -> None:
        self._children(self._parents[node]).remove(node)

    def reroot(self, node: int) -> None:
        root, *below = self._line(node)[::-1]
        for child in below:
            rank, siblings = self._rank(child), self._lists[root]
            self._lists[root] = [*siblings[rank:], *siblings[:rank]]
            self.move(child, None, self._rank(root))
            self.move(root, child)
            root = child

    def parent(self, node: int) -> Node:
        return self._parents[node]

    def child(self, node: Node, index: int) -> Node:
        children = self._children(node)
        return children[index] if 0 <= index < len(children) else None

    def first_child(self, node: int) -> Node:
        return self.child(node, 0)

    def last_child(self, node: int) -> Node:
        return self.child(node, self.degree(node) - 1)

    def next_sibling(self, node: int) -> Node:
        return self.child(self._parents[node], self._rank(node) + 1)

    def prev_sibling(self, node: int) -> Node:
        return self.child(self._parents[node], self._rank(node) - 1)

    def ancestor(self, node: int, levels: int) -> Node:
        return dict(enumerate(self._line(node))).get(levels)

    def depth(self, node: int) -> int:
        return len(self._line(node)) - 1

    def degree(self, node: int) -> int:
        return len(self._children(node))

    def is_leaf(self, node: int) -> bool:
        return not self._children(node)

    def subtree_size(self, node: int) -> int:
        return 1 + sum(below is not None for below in self.tour(node))

    def is_ancestor(self, above: int, node: int) -> bool:
        return above in self._line(node)

    def lca(self, first: int, second: int) -> Node:
        above_second = set(self._line(second))
        return next((node for node in self._line(first) if node in above_second), None)

    def distance(self, first: int, second: int) -> int | None:
        apart = set(self._line(first)) ^ set(self._line(second))
        return None if self.lca(first, second) is None else len(apart)
