"""What differs between two trees."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._binding.view import View
from dyntree._columns.kinds import convert_exactly
from dyntree._columns.store import BATCH, Store
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError
from dyntree._structure.lineages import Lineages
from dyntree._structure.matching import keys_as
from dyntree._structure.state import State
from dyntree._tree.pairing import Pairing, Side


def differ(store: Store, old: Values, new: Values) -> Bools:
    """Text that spells a number equals it, since one odd cell turns a whole column into text."""
    if (old.pool is None) != (new.pool is None):
        alike = keys_as(new, store.kind, "")
        return np.asarray((alike.present != new.present) | differ(store, old, alike))
    if old.pool is None:
        cast, fits = convert_exactly(store.kind, new)
        return np.asarray((old.present != new.present) | ~fits | (old.cells != cast.cells))
    return old.differs_from(new)


def changed_values(pairing: Pairing, column: str) -> Int64s:
    """Returns the nodes whose values differ, as preorder numbers of the new tree."""
    old, new, ranks = pairing[:3]
    shared, found = np.flatnonzero(ranks != NONE), [np.zeros(0, np.int64)]
    for start in range(0, len(shared), BATCH):
        some, store = shared[start : start + BATCH], old.store(column)
        found.append(
            some[
                differ(
                    store, store.read(old.ids[ranks[some]]), new.store(column).read(new.ids[some])
                )
            ]
        )
    return np.concatenate(found)


class ChangeRows(NamedTuple):
    """Rows of one sort. They hold their own values, so they outlive edits and transactions."""

    change: str
    column: str | None
    keys: Values
    names: Values | None
    old: Values | None = None
    new: Values | None = None


def _keys(pairing: Pairing, side: Side, ranks: Int64s) -> Values:
    """Returns what a person knows the nodes by. The key of NONE is unset."""
    ids = np.append(side.ids, NONE)[ranks]
    if pairing.key is None:
        return Values(np.maximum(ids, 0), ids != NONE)
    if not pairing.by_path:
        return side.store(pairing.key).read(ids)
    lineages, marks = Lineages.of(side.state.shape, ids), Pool.of_strings(["/"])
    parts = side.store(pairing.key).read(lineages.nodes).to_list()
    labels = Pool.of_strings(["" if one is None else str(one) for one in parts]).select(
        np.arange(len(parts)) + 1
    )
    heads = marks.select(np.zeros(len(ids), np.int64))
    paths = labels.join_paths(
        lineages.parents, lineages.lasts, heads, marks.select(np.array([1, 0]))
    )
    return Values.of_pool(Pool.of_ends(*paths), ids != NONE)


def spelt_keys(pairing: Pairing, side: Side, ranks: Int64s) -> Values:
    """Returns the keys as a command takes them, since a bare id would pass for a key."""
    if pairing.key is not None:
        return _keys(pairing, side, ranks)
    ids, column = np.append(side.ids, NONE)[ranks], side.state.table.schema.key_column
    keys = [None] * len(ids) if column is None else side.store(column).read(ids).to_list()
    pairs = zip(ids.tolist(), keys, strict=True)
    spelt = [f"#{node}" if key is None else str(key) for node, key in pairs]
    return Values.of_pool(Pool.of_strings(spelt), ids != NONE)


class Diff:
    """What differs between two trees, from `dyntree.diff` or `Tree.update_from`.

    Its arrays hold ids in preorder. `removed` has the nodes of the old tree that the new one lacks.
    The others have nodes of the new tree: `added` those that the old one lacks, and `moved` those
    that have another parent. `changed` maps each column that both trees have to the nodes whose
    value differs. A diff is false if all of these are empty. The order of siblings is not compared.
    """

    removed: Int64s
    added: Int64s
    moved: Int64s
    changed: dict[str, Int64s]
    _rows: list[ChangeRows]
    _is_reordered: bool

    def __init__(self) -> None:
        raise ArgumentTypeError("a diff comes from dyntree.diff() or tree.update_from()")

    def __bool__(self) -> bool:
        """Returns whether anything differs. Takes constant time. Refuses nothing."""
        return bool(counts_of_changes(self))

    def __repr__(self) -> str:
        return f"<Diff: {', '.join(counts_of_changes(self)) or 'no changes'}>"

    def to_arrow(self) -> Any:
        """Returns a pyarrow Table with a row for each change.

        Its columns are `change` ("removed", "added", "moved" or "changed"), the node's `key` (or
        its id or path, if it was matched by that) and its `name`, the `column` that changed, and
        the `old` and `new` values as text. Where no column changed, those two are the key of the
        parent. Takes time in proportion to the changes. Refuses nothing.
        """
        from dyntree._formats.tree.interop import changes_to_arrow

        return changes_to_arrow(self._rows)


def diff_of(pairing: Pairing, keys_of: Callable[[Pairing, Side, Int64s], Values] = _keys) -> Diff:
    def rows(change: str, side: Side, at: Int64s, column: str | None = None) -> ChangeRows:
        has_names = NAME in side.state.table.schema.columns
        names = side.store(NAME).read(side.ids[at]) if has_names else None
        return ChangeRows(change, column, keys_of(pairing, side, at), names)

    def parents(side: Side, at: Int64s) -> Values:
        return keys_of(pairing, side, side.parents[at])

    made, (old, new, ranks) = Diff.__new__(Diff), pairing[:3]
    removed, added, moved = pairing.removed, np.flatnonzero(ranks == NONE), pairing.moved
    made.removed, made.added, made.moved = old.ids[removed], new.ids[added], new.ids[moved]
    made.changed, made._is_reordered = {}, pairing.is_only_reordered
    made._rows = [
        rows("removed", old, removed)._replace(old=parents(old, removed)),
        rows("added", new, added)._replace(new=parents(new, added)),
        rows("moved", new, moved)._replace(old=parents(old, ranks[moved]), new=parents(new, moved)),
    ]
    for column in new.state.table.schema.columns:
        if column in old.state.table.schema.columns:
            made.changed[column] = new.ids[changed := changed_values(pairing, column)]
            before = old.store(column).read(old.ids[ranks[changed]])
            after = new.store(column).read(new.ids[changed])
            made._rows.append(rows("changed", new, changed, column)._replace(old=before, new=after))
    return made


def counts_of_changes(diff: Diff) -> list[str]:
    counted = ((len(rows.keys), rows) for rows in diff._rows)
    return [
        f"{count:,} {rows.change} {rows.column or ''}".rstrip() for count, rows in counted if count
    ]


def is_only_reordered(diff: Diff) -> bool:
    return diff._is_reordered


@contextmanager
def holding(*states: State[View]) -> Iterator[None]:
    """Takes the locks in a fixed order, so that two threads cannot each wait for the other."""
    with ExitStack() as stack:
        for state in sorted(states, key=id):
            stack.enter_context(state.lock)
            state.finish_rollback()
        yield
