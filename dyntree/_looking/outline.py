"""The top of a tree as lines of text."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._looking.labels import labels_of, short_texts
from dyntree._looking.levels import child_count, children_page, node_span
from dyntree._looking.marks import Marks, in_words
from dyntree._structure.column import Column
from dyntree._structure.interface import values_of
from dyntree._tree.tree import TreeQueries

_WIDEST_VALUE = 60
# What stands before a node and before those below it: first for most children, then for the last.
_LINES = ("├── ", "│   "), ("└── ", "    ")
_ASCII = ("|-- ", "|   "), ("`-- ", "    ")

_Rows = list[tuple[str, int | None]]  # a text, with the node if its children are to be shown


@dataclass
class Outline:
    tree: TreeQueries
    width: int
    color: Column | None
    marks: Marks

    def _rows(self, nodes: Int64s, depth: int) -> _Rows:
        tree, rows = self.tree, _Rows()
        labels, sizes = labels_of(tree, nodes), tree.subtree_size(nodes).tolist()
        own, inside = self.marks.at(tree, nodes), self.marks.at_or_below(tree, nodes)
        values = (
            [] if self.color is None else short_texts(values_of(self.color, nodes), _WIDEST_VALUE)
        )
        for at, node in enumerate(nodes.tolist()):
            text = f"* {labels[at]} *" if own[at] else labels[at]
            if values and values[at] is not None:
                text += f" [{values[at]}]"
            if sizes[at] > 1 and depth == 0:
                text += f" ({sizes[at] - 1:,} below{in_words(int(inside[at] - own[at]))})"
            rows.append((text, node if sizes[at] > 1 and depth > 0 else None))
        return rows

    def _rows_below(self, parent: int | None, depth: int) -> _Rows:
        """The last comes first."""
        rows = self._rows(nodes := children_page(self.tree, parent, 0, self.width), depth)
        if left := child_count(self.tree, parent) - len(nodes):
            rest = node_span(self.tree, int(nodes[-1])).stop, node_span(self.tree, parent).stop
            rows.append((f"... {left:,} more{in_words(int(self.marks.between(*rest)))}", None))
        return rows[::-1]

    def lines(self, top: int | None, depth: int, *, in_ascii: bool = False) -> Iterator[str]:
        strokes = _ASCII if in_ascii else _LINES
        first = self._rows_below(None, depth) if top is None else self._rows(np.array([top]), depth)
        levels = [("", first)]
        while levels:
            indent, rows = levels[-1]
            if not rows:
                levels.pop()
                continue
            text, node = rows.pop()
            branch, below = ("", "") if len(levels) == 1 else strokes[not rows]
            yield indent + branch + text
            if node is not None:
                levels.append((indent + below, self._rows_below(node, depth - len(levels))))
