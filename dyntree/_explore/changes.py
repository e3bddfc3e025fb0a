"""What changed in a tree between two versions, kept for marking frames and for listing."""

from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.wording import printable
from dyntree._errors import ArgumentError
from dyntree._looking.changes import change_lines, diff_of_versions
from dyntree._looking.marks import Marks
from dyntree._merge.diff import (
    ADDED,
    CHANGED,
    MOVED,
    REMOVED,
    changes_in,
    counts_of_changes,
    rows_of,
)
from dyntree._tree.tree import TreeQueries, diff

_PAGE, _MOST_COUNTS = 100, 20
# Any comparison may have to read all of both trees.
_MOST_NODES = 20_000_000


class VersionChanges:
    """It needs neither tree once it is made."""

    def __init__(self, old: object, new: object) -> None:
        if not isinstance(new, TreeQueries):
            raise ArgumentError("only trees can be compared")
        before = old if isinstance(old, TreeQueries) else new.induced([])
        if max(len(before), len(new)) > _MOST_NODES:
            raise ArgumentError(
                f"the explorer compares trees of up to {_MOST_NODES:,} nodes; use `dyntree diff`"
            )
        found = diff_of_versions(before, new, by_id=False)
        found = diff(before, new, by_path=True) if found is None else found
        self._changes = changes = changes_in(found)
        self._blocks = list(rows_of(changes))
        self._counts = list(map(printable, counts_of_changes(found)[:_MOST_COUNTS]))
        bereft = changes.old.parents[~changes.in_new]
        nodes = {
            ADDED: found.added,
            MOVED: found.moved,
            CHANGED: changes.new.ids[changes.is_touched],
            REMOVED: changes.new.ids[bereft[bereft != NONE]],
        }
        # A node shows the first of these that it has. A removal is marked at the parent.
        self.marks = {change: Marks.of(new, ids[ids != NONE]) for change, ids in nodes.items()}
        self.all_marks = Marks(np.union1d(self.marks[CHANGED].ranks, self.marks[REMOVED].ranks))

    def changes_at(self, ranks: Int64s) -> list[str | None]:
        changes = np.full(len(ranks), None, object)
        for change, marks in reversed(self.marks.items()):
            changes[marks.between(ranks, ranks + 1) > 0] = change
        return list(changes.tolist())

    def page(self, offset: int) -> dict[str, Any]:
        lines = change_lines(self._changes, self._blocks, offset, _PAGE)
        return {
            "counts": self._counts,
            "total": sum(len(block.entries) for block in self._blocks),
            "page": _PAGE,
            "lines": [line._asdict() for line in lines],
        }
