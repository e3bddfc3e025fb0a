"""The Diff class, and the comparison of two trees that makes one."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._base.paths import PathLike
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError
from dyntree._merge.changes import Changes, changes_of
from dyntree._merge.narrowing import differing_parts
from dyntree._merge.pairing import BY_ID, Matching, Pairing, unmatchable
from dyntree._merge.sides import Side
from dyntree._structure.state import State, holding

REMOVED, ADDED, MOVED, CHANGED, REORDERED = "removed", "added", "moved", "changed", "reordered"
SET, UNSET, ADDED_ALIAS, REMOVED_ALIAS = "set", "unset", "added alias", "removed alias"
ADDED_COLUMN, DROPPED_COLUMN, ALTERED_COLUMN = "added column", "dropped column", "altered column"
CHANGED_ATTR = "changed attr"


class ChangeRows(NamedTuple):
    """Rows of one sort. What was and what is are values, or entries such as the parents."""

    change: str
    column: str | None
    entries: Int64s  # NONE in a row that is about no node
    old: Values | Int64s | None = None
    new: Values | Int64s | None = None


def whole_row(change: str, column: str | None, old: str | None, new: str | None) -> ChangeRows:
    return ChangeRows(
        change, column, np.array([NONE]), Values.of_strings([old]), Values.of_strings([new])
    )


def value_rows(changes: Changes, change: str, column: str, flags: Bools) -> ChangeRows:
    (old, new, _, _), entries = changes.cells[column], np.flatnonzero(flags)
    return ChangeRows(change, column, entries, old.take(entries), new.take(entries))


def place_rows(changes: Changes, change: str, flags: Bools) -> ChangeRows:
    entries = np.flatnonzero(flags)
    return ChangeRows(
        change, None, entries, changes.old.parents[entries], changes.new.parents[entries]
    )


def rows_of(changes: Changes) -> Iterator[ChangeRows]:
    """An added node's key and name are in the row that adds it."""
    (old, new), in_both = changes.specs, changes.in_old & changes.in_new
    yield place_rows(changes, REMOVED, ~changes.in_new)
    yield place_rows(changes, ADDED, ~changes.in_old)
    yield place_rows(changes, MOVED, changes.is_moved)
    for name in changes.shared_columns:
        yield value_rows(changes, CHANGED, name, changes.cells[name].is_changed & in_both)
    yield place_rows(changes, REORDERED, changes.is_reordered)
    for name, cells in changes.cells.items():
        if name not in new:
            yield value_rows(changes, UNSET, name, cells.is_changed)
        else:
            is_new = changes.in_old if name in changes.shown_columns else changes.in_new
            yield value_rows(
                changes, SET, name, cells.is_changed & is_new & ~(in_both & (name in old))
            )
    for name, (removed, added, _) in changes.aliases.items():
        yield ChangeRows(REMOVED_ALIAS, name, removed.entries, removed.keys)
        yield ChangeRows(ADDED_ALIAS, name, added.entries, None, added.keys)
    for name in new | old:
        before, after = (one[name].described() if name in one else None for one in (old, new))
        if name not in changes.shared_columns or name in changes.altered_columns:
            change = ADDED_COLUMN if before is None else ALTERED_COLUMN if after else DROPPED_COLUMN
            yield whole_row(change, name, before, after)
    for key in changes.attrs[1] | changes.attrs[0]:
        yield whole_row(CHANGED_ATTR, key, *(one.get(key) for one in changes.attrs))


class Diff:
    """All that differs between two trees, from `dyntree.diff` or `Tree.update_from`.

    It covers nodes, their order, values, aliases, columns and `attrs`, and is false only if the
    trees are equal. `Tree.apply` makes its changes in a tree.

    Its arrays hold ids in preorder. `removed` has the nodes of the old tree that the new one lacks.
    The others have nodes of the new tree: `added` those that the old one lacks, and `moved` those
    that have another parent. `changed` maps each column that both trees have to the nodes whose
    value differs.
    """

    removed: Int64s
    added: Int64s
    moved: Int64s
    changed: dict[str, Int64s]
    _changes: Changes

    def __init__(self) -> None:
        raise ArgumentTypeError(
            "a diff comes from dyntree.diff(), tree.update_from() or Diff.open(path)"
        )

    def __bool__(self) -> bool:
        """Returns whether anything differs. Takes time with the changes. Refuses nothing."""
        return bool(self._changes)

    def __repr__(self) -> str:
        return f"<Diff: {', '.join(counts_of_changes(self)) or 'no changes'}>"

    def _repr_html_(self) -> str:
        from dyntree._looking.notebook import diff_html

        return diff_html(self)

    def to_arrow(self) -> Any:
        """Returns a pyarrow Table with a row for each change.

        Its columns are `change`, the node's `key` (or its id or path, if it was matched by that)
        and its `name`, the `column` that changed, and the `old` and `new` values as text. For a
        node that is "removed", "added", "moved" or "reordered", those two are the key of its
        parent. A value is "changed", or it is "set" or "unset" with a node or a column that comes
        or goes. The other changes are "added alias", "removed alias", "added column", "dropped
        column", "altered column" and "changed attr".

        Takes time in proportion to the changes. Refuses nothing.
        """
        from dyntree._formats.patch.arrow import changes_to_arrow

        return changes_to_arrow(self._changes, marks_ids=False)

    def save(self, path: PathLike, *, complete: bool = False) -> None:
        """Writes it to a patch file, which is a table of text under any name. Returns None.

        Besides the changes, it has the keys and names of the nodes around them. With `complete` it
        also has the other values of the changed nodes and their ancestors, so that it can bring
        those back into a tree that has deleted them.

        Takes time in proportion to those nodes. Raises StorageError if the file cannot be written.

        Examples:
            >>> old = dyntree.read("examples/apes.nwk")
            >>> new = old.copy()
            >>> new.delete_subtree(new.lookup("Pan"))
            >>> dyntree.diff(old, new).save("no-chimps.patch")
            >>> dyntree.Diff.open("no-chimps.patch")
            <Diff: 3 removed>
        """
        from dyntree._formats.patch.writing import write_patch

        write_patch(self._changes, path, bool(complete))

    @classmethod
    def open(cls, path: PathLike) -> "Diff":
        """Returns the diff in a patch file.

        Takes time in proportion to its size. Raises FormatError for a file that is no whole patch,
        and StorageError if it cannot be read.
        """
        from dyntree._formats.patch.reading import read_patch

        return diff_over(read_patch(path))


def diff_over(changes: Changes, new_ids: Int64s | None = None) -> Diff:
    """`new_ids` are what its arrays call the entries. One that has NONE is left out of them."""

    def listed(flags: Bools) -> Int64s:
        return ids.compress(flags & (ids != NONE))

    made, ids = Diff.__new__(Diff), changes.new.ids if new_ids is None else new_ids
    made._changes, made.removed = changes, changes.old.ids[~changes.in_new]
    made.added, made.moved = listed(~changes.in_old), listed(changes.is_moved)
    made.changed = {
        name: listed(changes.cells[name].is_changed & changes.in_old)
        for name in changes.shared_columns
    }
    return made


def changes_in(diff: object) -> Changes:
    if not isinstance(diff, Diff):
        hint = "; Diff.open reads a patch file" * isinstance(diff, str | os.PathLike)
        raise ArgumentTypeError(f"expected a Diff, not {type(diff).__name__}{hint}")
    return diff._changes


def counts_of_changes(diff: Diff) -> list[str]:
    counts = dict[str, int]()
    for change, column, entries, _, _ in rows_of(diff._changes):
        if change not in (SET, UNSET) and len(entries):
            words = change if column is None or change.endswith("alias") else f"{change} {column}"
            counts[words] = counts.get(words, 0) + len(entries)
    return [
        f"{count:,} {words}{'es' * (count > 1 and words in (ADDED_ALIAS, REMOVED_ALIAS))}"
        for words, count in counts.items()
    ]


def share_history(first: State[View], second: State[View]) -> bool:
    """Says whether the trees share a history, so that an id means one node in both."""
    own, other = first.history, second.history
    return own is not None and other is not None and own.token == other.token


def _parts(
    old: State[View], new: State[View], matching: Matching, written: dict[int, Int64s] | None
) -> tuple[Int64s, Int64s] | None:
    """Returns the parts that differ, given the ids that were written in each field between them."""
    if written is None or matching.by_path or not matching.by_id:
        return None
    if any(
        name not in old.table.schema.columns
        or old.table.column(name).values.number != one.values.number
        for name, one in new.table.schema.columns.items()
    ) or len(old.table.schema.columns) != len(new.table.schema.columns):
        return None
    nodes = [np.zeros(0, np.int64)]
    for name, column in new.table.schema.columns.items():
        ids, earlier = written.get(column.values.number, nodes[0]), old.table.column(name)
        if name == matching.key:  # if a key has passed to another node, so have the children
            keys = earlier.values.store.read(ids), column.values.store.read(ids)
            is_in_both = np.logical_and(
                *(one.shape.query(codes.CONTAINS, ids) for one in (old, new))
            )
            if (
                name != new.table.schema.key_column
                or keys[0].differs_from(keys[1])[is_in_both].any()
            ):
                return None
        rows = written.get(column.alias_nodes.number, nodes[0])
        owners = (one.alias_nodes.store.read(rows) for one in (earlier, column))
        nodes += [ids, *(one.cells[one.present] for one in owners)]
    return differing_parts(old.shape, new.shape, np.concatenate(nodes))


def changes_between(
    old: State[View],
    new: State[View],
    parts: tuple[Int64s, Int64s] | None = None,
    matching: Matching = BY_ID,
) -> Changes:
    first, second = parts or (None, None)
    changes = changes_of(Pairing(Side.of(old, "old", first), Side.of(new, "new", second), matching))
    changes.history, changes.origin = old.history, new.table.origin or old.table.origin
    return changes


def compare(
    old: State[View], new: State[View], matching: Matching, written: dict[int, Int64s] | None = None
) -> Diff:
    with holding(old, new):
        return diff_over(changes_between(old, new, _parts(old, new, matching, written), matching))


def matching_of(old: State[View], new: State[View], key: str | None, by_path: bool) -> Matching:
    schemas = old.table.schema, new.table.schema
    keys = [
        one.key_column if all(one.key_column in each.columns for each in schemas) else None
        for one in schemas
    ]
    if (matching := Matching.chosen(keys, key, by_path, by_id=share_history(old, new))) is None:
        raise unmatchable("the two trees share neither a key column nor a history")
    return matching
