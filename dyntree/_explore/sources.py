"""What an explorer shows: a database with its versions, or one structure alone."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from dyntree._errors import ArgumentError, UnknownNameError, VersionNotFoundError
from dyntree._explore.changes import VersionChanges
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._storage.database import Database
from dyntree._storage.transaction import latest_versions, stored_number, stored_type_name
from dyntree._storage.versions import Version
from dyntree._structure.frozen import Frozen, Likeness
from dyntree._structure.interface import layout_of, size_in_words, state_of

_MOST_NAMES, _MOST_COUNTED, _MOST_VERSIONS, _KEPT_IN_MEMORY = 1000, 20, 300, 2
_EMBEDDING = layout_of(EmbeddingQueries).name

At = int | None  # a version, or None for the present


class Entry(NamedTuple):
    name: str
    type: str
    size: str | None = None


class Contents(NamedTuple):
    title: str
    present: int
    version: int
    versions: list[Version]
    entries: list[Entry]
    entry_count: int


class Shown(Protocol):
    def present(self) -> int:
        """Returns a number that rises when anything changes."""

    def catalog(self, at: At) -> Contents: ...

    def ids(self, name: str, at: At) -> int | None:
        """Returns a number that is the same in versions in which an id means the same node."""

    def holding(self, name: str, at: At) -> AbstractContextManager[Any]:
        """Gives a tree or an embedding that stays the same within the block."""

    def comparison(self, name: str, old: int, new: int) -> VersionChanges: ...


class DatabaseSource:
    """Each request has a transaction of its own. The last past versions are kept as snapshots."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._past = lru_cache(_KEPT_IN_MEMORY)(self._snapshot)
        self._compared = lru_cache(_KEPT_IN_MEMORY)(self._compare)

    def present(self) -> int:
        return self._database.version

    def catalog(self, at: At) -> Contents:
        with self._database.read() as present, self._database.read(at) as chosen:
            entries = [
                Entry(one, stored_type_name(chosen, one)) for one in islice(chosen, _MOST_NAMES)
            ]
            embeddings = [place for place, one in enumerate(entries) if one.type == _EMBEDDING]
            for place in embeddings[:_MOST_COUNTED]:
                size = size_in_words(chosen[entries[place].name])
                entries[place] = entries[place]._replace(size=size)
            versions, title = (
                latest_versions(present, _MOST_VERSIONS),
                Path(self._database.path).name,
            )
            return Contents(title, present.version, chosen.version, versions, entries, len(chosen))

    def ids(self, name: str, at: At) -> int | None:
        with self._database.read(at) as transaction:
            return stored_number(transaction, name)

    def _snapshot(self, name: str, version: int) -> Any:
        with self._database.read(version) as transaction:
            return transaction[name].snapshot()

    @contextmanager
    def holding(self, name: str, at: At) -> Iterator[Any]:
        with self._database.read() as transaction:
            if at is None or at == transaction.version:
                yield transaction[name]
                return
        yield self._past(name, at)

    def _compare(self, name: str, old: int, new: int) -> VersionChanges:
        with self._database.read(old) as before, self._database.read(new) as after:
            return VersionChanges(before.get(name), after[name])

    def comparison(self, name: str, old: int, new: int) -> VersionChanges:
        return self._compared(name, old, new)


class SingleSource:
    """A snapshot, or a tree in memory that another thread may be editing."""

    def __init__(self, name: str, held: Any) -> None:
        self._name, self._held, self._edits = name, held, 0
        with (state := state_of(held)).lock:
            self._seen = None if isinstance(held, Frozen) else Likeness(state, None)

    def present(self) -> int:
        with (state := state_of(self._held)).lock:
            if self._seen is not None and not self._seen.holds_for(state):
                self._seen, self._edits = Likeness(state, None), self._edits + 1
            return self._edits

    def catalog(self, at: At) -> Contents:
        with self.holding(self._name, at) as held:
            entry, present = (
                Entry(self._name, layout_of(held).name, size_in_words(held)),
                self.present(),
            )
            return Contents(self._name, present, present, [], [entry], 1)

    def ids(self, name: str, at: At) -> None:
        return None

    @contextmanager
    def holding(self, name: str, at: At) -> Iterator[Any]:
        if name != self._name:
            raise UnknownNameError(f"nothing here has the name {name!r}")
        if at is not None:
            raise VersionNotFoundError("only a database has versions")
        with state_of(self._held).lock:
            yield self._held

    def comparison(self, name: str, old: int, new: int) -> VersionChanges:
        raise ArgumentError("only a database has versions to compare")
