"""What differs between two trees, once their nodes are paired by id, by key or by path."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s
from dyntree._base.bits import depths_of_parens
from dyntree._base.wording import counted
from dyntree._binding import codes
from dyntree._binding.parent_arrays import parents_of_parens
from dyntree._binding.view import View
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import Kind
from dyntree._columns.store import BATCH, Store
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._structure.matching import owners_of_keys
from dyntree._structure.node_sets import Lineages
from dyntree._structure.state import State


class Side(NamedTuple):
    """A tree in preorder. Its parents are preorder numbers too."""

    state: State[View]
    ids: Int64s
    parents: Int64s
    called: str

    @classmethod
    def of(cls, state: State[View], called: str) -> "Side":
        return cls(state, state.ids(), parents_of_parens(state.shape.all_bits()), called)

    def store(self, column: str) -> Store:
        return self.state.store(column)

    def require_keys(self, column: str) -> None:
        store = self.store(column)
        if lacking := len(self.ids) - sum(map(len, store.id_batches())):
            first = self.ids[store.read(self.ids).present.argmin()]
            raise ArgumentError(
                f"the {self.called} tree has {counted(lacking, 'node')} with no {column}, such as "
                f"#{first}; such a node cannot be matched, so give it one or delete it"
            )
        if (value := store.repeated()) is not None:
            raise ArgumentError(
                f"several nodes in the {self.called} tree have the {column} {value!r}"
            )


def _by_id(old: Side, new: Side) -> Int64s:
    return np.where(old.state.shape.query(codes.CONTAINS, new.ids), new.ids, NONE)


def _by_key(old: Side, new: Side, column: str) -> Int64s:
    old.require_keys(column)
    new.require_keys(column)
    fields, ids = old.state.table.column(column), np.empty(len(new.ids), np.int64)
    for start in range(0, len(ids), BATCH):
        keys = recast(fields.kind, new.store(column).read(new.ids[start : start + BATCH]))
        ids[start : start + BATCH] = owners_of_keys(fields, keys, None, by_alias=False)
    if np.bincount(old.state.shape.query(codes.PREORDER, ids[ids != NONE])).max(initial=0) > 1:
        raise ArgumentError(f"two of the new tree's values of {column!r} spell the same value")
    return ids


def _by_path(old: Side, new: Side, column: str) -> Int64s:
    """Two lone roots are one node, as two folders are whatever they are called."""
    names = [side.store(column).read(side.ids).plain().to_list() for side in (old, new)]
    if all(np.count_nonzero(side.parents == NONE) == 1 for side in (old, new)):
        names[1][0] = names[0][0]
    numbers = {name: at for at, name in enumerate(dict.fromkeys(names[0] + names[1]))}
    own, other = (
        np.fromiter(map(numbers.__getitem__, some), np.int64, len(some)) for some in names
    )
    for side, labels, spelt in zip((old, new), (own, other), names, strict=True):
        order = np.argsort(places := side.parents * len(numbers) + labels)
        for at in order[1:][np.diff(places[order]) == 0][:1]:
            raise ArgumentError(
                f"two siblings in the {side.called} tree have the {column} {spelt[at]!r}"
            )
    order = np.argsort(places := old.parents * len(numbers) + own)
    places, order = np.append(places[order], np.iinfo(np.int64).max), np.append(order, NONE)
    ranks, depths = np.full(len(new.ids) + 1, NONE), depths_of_parens(new.state.shape.all_bits())
    for level in np.split(np.argsort(depths, kind="stable"), np.cumsum(np.bincount(depths))[:-1]):
        above = ranks[new.parents[level]]
        at = places.searchsorted(wanted := above * len(numbers) + other[level])
        is_found = (places[at] == wanted) & ((above != NONE) | (new.parents[level] == NONE))
        ranks[level] = np.where(is_found, order[at], NONE)
    return np.append(old.ids, NONE).take(ranks[:-1])


class Pairing(NamedTuple):
    old: Side
    new: Side
    ranks: Int64s  # for each new node, the old one's preorder number or NONE
    key: str | None  # None for ids
    by_path: bool

    @classmethod
    def of(
        cls, old_state: State[View], new_state: State[View], key: str | None, by_path: bool
    ) -> "Pairing":
        old, new = Side.of(old_state, "old"), Side.of(new_state, "new")
        if by_path:
            ids = _by_path(old, new, key := "name" if key is None else key)
        else:
            if (
                key is None
                and old_state.table.schema.key_column == new_state.table.schema.key_column
            ):
                key = old_state.table.schema.key_column
            ids = _by_id(old, new) if key is None else _by_key(old, new, key)
        return cls(old, new, old_state.shape.query(codes.PREORDER, ids), key, by_path)

    @classmethod
    def by_id(cls, old_state: State[View], new_state: State[View]) -> "Pairing":
        """Pairs the nodes by id, whatever key columns the trees have."""
        old, new = Side.of(old_state, "old"), Side.of(new_state, "new")
        return cls(old, new, old_state.shape.query(codes.PREORDER, _by_id(old, new)), None, False)

    @property
    def is_only_reordered(self) -> bool:
        """Says whether the same nodes have the same parents, but siblings have traded places."""
        has_same_nodes = len(self.ranks) == len(self.old.ids) and NONE not in self.ranks
        return has_same_nodes and bool((np.diff(self.ranks) < 0).any()) and not len(self.moved)

    @property
    def removed(self) -> Int64s:
        """The old tree's preorder numbers of the nodes that the new tree lacks."""
        is_gone = np.ones(len(self.old.ids) + 1, bool)
        is_gone[self.ranks] = False
        return np.flatnonzero(is_gone[:-1])

    @property
    def moved(self) -> Int64s:
        new_parents = np.append(np.where(self.ranks == NONE, NONE - 1, self.ranks), NONE)[
            self.new.parents
        ]
        old_parents = np.append(self.old.parents, NONE)[self.ranks]
        return np.flatnonzero((self.ranks != NONE) & (old_parents != new_parents))


def differ(old_kind: Kind, old: Values, new_kind: Kind, new: Values) -> Bools:
    """Text that spells a value equals it, since one odd cell turns a whole column into text."""
    if old.is_text and new.meaning is not None:  # a date has several spellings
        return differ(new_kind, new, old_kind, old)
    alike = recast(old_kind, new)
    return np.asarray((alike.present != new.present) | old.differs_from(alike))


def changed_values(pairing: Pairing, column: str) -> Int64s:
    """Returns the nodes whose values differ, as preorder numbers of the new tree."""
    old, new, ranks = pairing[:3]
    shared, found = np.flatnonzero(ranks != NONE), [np.zeros(0, np.int64)]
    for start in range(0, len(shared), BATCH):
        some, own, other = shared[start : start + BATCH], old.store(column), new.store(column)
        before, after = own.read(old.ids[ranks[some]]), other.read(new.ids[some])
        found.append(some[differ(own.kind, before, other.kind, after)])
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
    parts = side.store(pairing.key).read(lineages.nodes).plain().to_list()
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
    keys = [None] * len(ids) if column is None else side.store(column).read(ids).plain().to_list()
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
