"""What the kept versions did to one node."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import integer
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.fitting import recast
from dyntree._columns.values import Values
from dyntree._errors import ArgumentTypeError, NodeNotFoundError, UnknownNameError
from dyntree._merge import diff
from dyntree._merge.naming import texts_of
from dyntree._merge.sides import AliasRows
from dyntree._storage import versions
from dyntree._storage.archive import Archive
from dyntree._storage.environment import Reader
from dyntree._storage.transaction import Transaction, stored_number
from dyntree._storage.versions import PreviousBinding, Version
from dyntree._structure.lookup import owners_of_keys
from dyntree._structure.state import State
from dyntree._tree.tree import TREE

Row = tuple[str, str | None, str | None, str | None]  # the change, the column, the old and the new


class _Facts(NamedTuple):
    """A node in one version."""

    parent: int | None
    parent_key: str | None
    values: dict[str, str | None]
    aliases: list[tuple[str, str | None]]


class _Watcher:
    """Reads a node's facts again and again, and spells only what it has not seen."""

    def __init__(self, node: int) -> None:
        self.node, self._spelt = node, dict[tuple[Any, bytes], str | None]()

    def _text(self, state: State[View], column: str, node: int) -> str | None:
        store = state.store(column)
        if (data := store.chunks.read_one(node)) is None:
            return None
        if (known := (store.kind.name, bytes(data))) not in self._spelt:
            self._spelt[known] = texts_of(store.read(np.array([node])))[0]
        return self._spelt[known]

    def facts(self, state: State[View]) -> _Facts | None:
        if not state.shape.query(codes.CONTAINS, self.node):
            return None
        parent, schema = state.shape.query(codes.PARENT, self.node), state.table.schema
        key = None
        if parent is not None:
            key = schema.key_column and self._text(state, schema.key_column, parent)
            key = f"#{parent}" if key is None else key
        aliases = [
            (name, alias)
            for name, column in schema.columns.items()
            if column.has_aliases
            for alias in texts_of(AliasRows.of(column, np.array([self.node])).keys)
        ]
        values = {name: self._text(state, name, self.node) for name in schema.columns}
        return _Facts(parent, key, values, aliases)


def _rows(old: _Facts | None, new: _Facts | None, *, has_same_ids: bool) -> Iterator[Row]:
    if new is None:
        if old is not None:
            yield diff.REMOVED, None, old.parent_key, None
        return
    if old is None:
        yield diff.ADDED, None, None, new.parent_key
        old = new._replace(values={}, aliases=[])
    elif old.parent_key != new.parent_key and not (has_same_ids and old.parent == new.parent):
        yield diff.MOVED, None, old.parent_key, new.parent_key
    for name in new.values | old.values:
        if (before := old.values.get(name)) != (after := new.values.get(name)):
            change = diff.UNSET if name not in new.values else diff.CHANGED
            yield change if name in old.values else diff.SET, name, before, after
    yield from ((diff.REMOVED_ALIAS, *one, None) for one in old.aliases if one not in new.aliases)
    yield from (
        (diff.ADDED_ALIAS, one[0], None, one[1]) for one in new.aliases if one not in old.aliases
    )


class _Run(NamedTuple):
    """Kept versions in which a name stands for one stored tree, with its positions in them."""

    archive: Archive | None
    steps: list[tuple[Version, int]]


def _former_name(
    reader: Reader, token: str | None, previous: dict[str, PreviousBinding]
) -> str | None:
    """Renaming stores a copy of a tree, in the version in which its old name changes."""
    for name, (tree, position, _) in previous.items():
        if token and tree is not None and Archive(reader, tree).history_token(position) == token:
            return name
    return None


def _runs(transaction: Transaction, name: str) -> list[_Run]:
    """The newest come first, and each has its versions from the oldest."""
    reader, runs = transaction._reader, list[_Run]()
    tree = stored_number(transaction, name)
    position = 0 if tree is None else Archive(reader, tree).tip.position
    for version in reversed(versions.list_versions(reader, transaction._head)):
        if not runs or tree != (runs[-1].archive and runs[-1].archive.tree):
            runs.append(_Run(None if tree is None else Archive(reader, tree), []))
        runs[-1].steps.append((version, position))
        if transaction._head.keeping.floor is not None:
            previous = versions.read_record(reader, version.number).previous
            if name in previous:
                if previous[name].tree is None and (later := runs[-1].archive):
                    name = _former_name(reader, later.history_token(position), previous) or name
                tree, position = previous[name][:2]
    return [run._replace(steps=run.steps[::-1]) for run in runs]


class _Identity(NamedTuple):
    """A tree that was stored anew has the node under its id if it is a copy, or else its key."""

    node: int
    token: str | None = None
    key: Values | None = None

    def in_tree(self, state: State[View]) -> int | None:
        history, column = state.history, state.table.schema.key_column
        if self.token is None or (history and history.token == self.token):
            return self.node
        if self.key is None or column is None:
            return None
        fields = state.table.column(column)
        found = int(owners_of_keys(fields, recast(fields.kind, self.key), by_alias=False)[0])
        return found if found >= 0 else None

    @classmethod
    def of(cls, state: State[View], node: int) -> "_Identity":
        column, history = state.table.schema.key_column, state.history
        key = None if column is None else state.store(column).read(np.array([node]))
        return cls(node, history and history.token, key)


def _sightings(runs: list[_Run], node: int) -> Iterator[list[tuple[Version, _Facts | None]]]:
    """Yields the node's facts in each run."""
    identity = _Identity(node)
    for archive, steps in runs:
        found = dict[int, _Facts | None]()
        if archive is not None and archive.type_name(steps[-1][1]) == TREE.name:
            own = (
                identity.node
                if identity.token is None
                else identity.in_tree(_state_at(archive, steps[-1][1]))
            )
            if own is not None:
                watcher, is_known = _Watcher(own), False
                for position, stored in archive.states(sorted({at for _, at in steps})):
                    found[position] = watcher.facts(state := stored.state.main)
                    if found[position] and not is_known:
                        identity, is_known = _Identity.of(state, own), True
        yield [(version, found.get(position)) for version, position in steps]


def _state_at(archive: Archive, position: int) -> State[View]:
    return archive.load(position).state.main


def history_of(transaction: Transaction, name: str, node: Any) -> Any:
    import pyarrow as pa

    from dyntree._columns.arrow import values_array

    if not isinstance(name, str):
        raise ArgumentTypeError(f"a name is a str, not {type(name).__name__}")
    runs, node = _runs(transaction, name), integer(node)
    if not any(one and one.type_name(steps[-1][1]) == TREE.name for one, steps in runs):
        raise UnknownNameError(
            f"no kept version has a tree {name!r}, and only nodes of trees have a history"
        )
    sightings = [(*one, at) for at, run in enumerate(_sightings(runs, node)) for one in run[::-1]][
        ::-1
    ]
    if not any(facts for _, facts, _ in sightings):
        raise NodeNotFoundError(f"no kept version of {name!r} has a node {node}")
    if sightings[0][0].number == 1:  # before which the database was empty
        sightings.insert(0, (sightings[0][0], None, -1))
    rows = [
        (version, *row)
        for (_, old, earlier), (version, new, run) in pairwise(sightings)
        if old != new
        for row in _rows(old, new, has_same_ids=earlier == run)
    ]
    kept = [row[0] for row in rows]
    texts: list[Any] = [
        [one.message for one in kept],
        *([row[at] for row in rows] for at in range(1, 5)),
    ]
    columns = [
        pa.array([one.number for one in kept], pa.int64()),
        pa.array([one.time for one in kept], pa.timestamp("us", "UTC")),
        *(values_array(Values.of_strings(one)) for one in texts),
    ]
    return pa.table(columns, ["version", "time", "message", "change", "column", "old", "new"])
