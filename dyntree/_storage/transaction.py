"""The Transaction class."""

import weakref
from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from threading import get_ident
from typing import Any, NamedTuple, NoReturn, Self, cast

from dyntree._base.arrays import Int64s
from dyntree._base.wording import first_few
from dyntree._binding.heap import give_back, note_passing
from dyntree._errors import (
    ArgumentError,
    ArgumentTypeError,
    ReadOnlyError,
    TransactionError,
    UnknownNameError,
    decoding,
)
from dyntree._storage import log, records, versions
from dyntree._storage.archive import Archive
from dyntree._storage.catalog import Catalog
from dyntree._storage.commits import CommitBuilder
from dyntree._storage.environment import ENDED, Reader
from dyntree._storage.head import Head
from dyntree._storage.registry import OpenFile
from dyntree._storage.stored_tree import StoredTree, read_manifest, read_tip
from dyntree._storage.stored_types import StoredType, type_named
from dyntree._storage.versions import PreviousBinding
from dyntree._structure.base_tracking import track
from dyntree._structure.interface import editable_copy, handle_over, layout_of, state_of
from dyntree._structure.state import Mark, Structure, editable_layers, editable_main
from dyntree._structure.storable import Storable

# With more bytes of undo records than this, a tree is dropped, and loaded again when next used.
_WORTH_UNDOING = 1 << 20


class _Assigned(NamedTuple):
    type: StoredType
    state: Structure


_UNASSIGNED: Any = object()


@dataclass(eq=False)
class _Savepoint:
    """It marks a tree when that is first edited, so its cost does not follow their number."""

    displaced_count: int
    marks: dict[Structure, list[Mark]] = field(default_factory=dict)


def _release_all(state: Structure) -> None:
    for layer in editable_layers(state):
        layer.release_all()


class _Lease:
    def __init__(self, transaction: "Transaction", name: str, state: Structure) -> None:
        self._transaction, self._name, self._state = transaction, name, state
        self.permit, self.allow_reading = transaction._reader, transaction._require_open

    def allow_editing(self) -> None:
        transaction, name = self._transaction, self._name
        transaction._require_writable()
        if not transaction._holds(name, self._state):
            raise TransactionError(f"{self._name!r} was replaced or deleted in this transaction")
        self.permit.has_edits = True
        for savepoint in transaction._savepoints:
            if self._state not in savepoint.marks:
                savepoint.marks[self._state] = [one.mark() for one in editable_layers(self._state)]

    def _stored(self) -> StoredTree | None:
        """Returns None unless the tree is just as some version has it."""
        transaction, stored = self._transaction, self._transaction._loaded.get(self._name)
        if stored is None or stored.state is not self._state:
            return None
        return None if transaction._writes and log.Edits(stored.state) else stored

    def written_since(self, other: object) -> dict[int, Int64s] | None:
        if not isinstance(other, _Lease) or other._transaction._file is not self._transaction._file:
            return None
        first, second = other._stored(), self._stored()
        if first is None or second is None or first.number != second.number:
            return None
        start, stop = sorted([first.tip.position, second.tip.position])
        reader = max(self.permit, other.permit, key=lambda one: one.commit_number)
        kept = Archive(reader, first.number).records_between(start, stop)
        return None if kept is None else log.written_ids(kept, self._state.main.table.schema)


class Transaction(MutableMapping[str, Any]):
    """One version of a database, as a mapping of names to trees and embeddings.

    It comes from `db.read()` or `db.write()`. As a context manager it commits at the end, or rolls
    back if the block raises.

    It and all that it gives belong to the thread that began it, and are valid until it ends; other
    use raises TransactionError. A `copy()` or a `snapshot()` outlives it. A change through a read
    transaction raises ReadOnlyError.
    """

    __eq__ = object.__eq__
    __hash__ = object.__hash__
    _message: str | None

    def __init__(self) -> None:
        raise ArgumentTypeError("a transaction comes from db.read() or db.write()")

    @classmethod
    def _of(
        cls,
        file: OpenFile,
        owner: object,
        *,
        writes: bool,
        sync: bool,
        timeout: float | None = None,
        version: int | str | datetime | None = None,
        message: str | None = None,
    ) -> Self:
        transaction = cls.__new__(cls)
        transaction._message = message
        transaction._begin(file, owner, writes, sync, timeout, version)
        return transaction

    def _begin(
        self,
        file: OpenFile,
        owner: object,
        writes: bool,
        sync: bool,
        timeout: float | None,
        version: int | str | datetime | None,
    ) -> None:
        self._reader = reader = Reader(file.environment, owner)
        # Unlike __del__, this runs no Python for a transaction that has ended, where it would
        # swallow Ctrl-C.
        reader.watch = weakref.ref(self, lambda _: reader.close())
        self._file, self._writes, self._sync = file, writes, sync
        self._loaded: dict[str, StoredTree] = {}
        self._first_marks: dict[str, list[Mark]] = {}
        self._assigned: dict[str, _Assigned | None] = {}  # None for a deletion
        self._savepoints: list[_Savepoint] = []
        self._displaced: list[tuple[str, _Assigned | None]] = []  # for the savepoints to put back
        self._previous: dict[
            str, PreviousBinding
        ] = {}  # in a past version, the names that changed later
        try:
            file.environment.begin(reader, exclusive=writes, timeout=timeout)
            self._head, self._catalog = file.cache.overview(reader)
            self._keeping = self._head.keeping  # as the commit is to leave it
            if isinstance(version, datetime):
                version = versions.number_at(reader, self._head, version)
            if version is not None:
                self._go_back(versions.number_of(self._head, version))
        except BaseException:
            reader.close()
            raise

    def _go_back(self, version: int) -> None:
        previous = versions.bindings_at(self._reader, self._head, version)
        count = self._head.name_count + sum(
            (one.tree is not None) - (name in self) for name, one in previous.items()
        )
        self._head, self._previous = (
            self._head._replace(version=version, name_count=count),
            previous,
        )

    def __reduce__(self) -> NoReturn:
        raise ArgumentTypeError("a transaction cannot be copied or pickled")

    def __repr__(self) -> str:
        kind = "ended" if self._reader.ending else "write" if self._writes else "read"
        return f"<Transaction ({kind}) at version {self.version}>"

    @property
    def version(self) -> int:
        """The version that it reads, or after a commit the version that it made. Takes constant
        time.
        """
        return self._head.version

    def _require_open(self) -> None:
        reader = self._reader
        if reader.ending or reader.thread != get_ident():
            raise TransactionError(reader.ending or "the transaction belongs to another thread")

    def _require_writable(self) -> None:
        self._require_open()
        if not self._writes:
            raise ReadOnlyError("this is a read transaction; edits need db.write()")

    def _names(self) -> list[str]:
        self._require_open()
        stored = self._catalog.numbers(self._reader)
        return sorted(name for name in {*stored, *self._assigned, *self._previous} if name in self)

    def _number_of(self, name: str) -> int | None:
        if name in self._previous:
            return self._previous[name].tree
        return self._catalog.number_of(self._reader, name)

    def __iter__(self) -> Iterator[str]:
        """Returns an iterator over the names, sorted. Takes time with their number. Refuses
        nothing.
        """
        return iter(self._names())

    def __len__(self) -> int:
        """Returns the number of names. Takes time with those it changed. Refuses nothing."""
        self._require_open()
        changes = (
            bool(one) - (self._number_of(name) is not None) for name, one in self._assigned.items()
        )
        return self._head.name_count + sum(changes)

    def __contains__(self, name: object) -> bool:
        """Returns whether a name is in use. Takes constant time. Refuses nothing."""
        self._require_open()
        if isinstance(name, str) and name in self._assigned:
            return self._assigned[name] is not None
        return isinstance(name, str) and self._number_of(name) is not None

    def _require_name(self, name: str) -> None:
        if name not in self:
            listed = first_few(map(repr, self._names()), 10)
            raise UnknownNameError(
                f"there is no tree or embedding {name!r} (the names are: {listed or 'none'})"
            )

    def _holds(self, name: str, state: Structure) -> bool:
        held = self._assigned[name] if name in self._assigned else self._loaded.get(name)
        return held is not None and held.state is state

    def _type_of(self, name: str) -> str:
        self._require_name(name)
        if held := self._assigned.get(name) or self._loaded.get(name):
            return held.type.layout.name
        if binding := self._previous.get(name):
            return Archive(self._reader, cast(int, binding.tree)).type_name(binding.position)
        with decoding("a tree's manifest"):
            return str(read_manifest(self._reader, cast(int, self._number_of(name)))["type"])

    def _load(self, name: str) -> StoredTree:
        cache, number = self._file.cache, cast(int, self._number_of(name))
        if binding := self._previous.get(name):
            stored = Archive(self._reader, number).load(binding.position)
        else:
            stored = (cache.take if self._writes else cache.share)(self._reader, name, number)
        stored.state.main.table.origin = self._file.environment.origin
        if self._writes:
            self._first_marks[name] = [
                layer.mark(redo=True) for layer in editable_layers(stored.state)
            ]
        self._loaded[name] = stored
        return stored

    def __getitem__(self, name: str) -> Any:
        """Returns the `Tree` or the `Embedding` that has a name.

        Takes time in proportion to its shape the first time, and later to what has changed. Columns
        load as they are used. Raises KeyError for an unknown name.
        """
        self._require_name(name)
        held = self._assigned.get(name) or self._loaded.get(name) or self._load(name)
        return handle_over(held.type.editable, held.state, _Lease(self, name, held.state))

    def __setitem__(self, name: str, tree: Storable[Any], /) -> None:
        """Stores a copy of a tree or an embedding, in place of anything that has the name.

        Takes linear time. Raises ValueError unless the name has 1 to 500 bytes of UTF-8, and
        TypeError for anything else to store.
        """
        self._require_writable()
        if not isinstance(name, str):
            raise ArgumentTypeError(f"a name is a str, not {type(name).__name__}")
        if not name or len(records.catalog_key(name)) > records.LONGEST_NAME + 1:
            raise ArgumentError(f"a name takes 1 to {records.LONGEST_NAME} bytes of UTF-8")
        if not isinstance(tree, Storable):
            raise ArgumentTypeError(
                f"a database holds trees and embeddings, not {type(tree).__name__}"
            )
        stored_type = type_named(layout_of(tree).name)
        if not (self._holds(name, state_of(tree)) and isinstance(tree, stored_type.editable)):
            self._assign(name, _Assigned(stored_type, copy := editable_copy(tree)))
            if (layer := editable_main(copy)).table.schema.columns:
                track(layer)
                layer.mark()

    def _assign(self, name: str, assigned: _Assigned | None) -> None:
        self._reader.epoch += 1  # since what had the name may no longer be edited
        if self._savepoints:
            self._displaced.append((name, self._assigned.get(name, _UNASSIGNED)))
        self._assigned[name], self._reader.has_edits = assigned, True

    def setdefault(self, name: str, tree: Any = None, /) -> Any:
        """Returns what has a name, first storing a copy of `tree` if the name is free.

        Takes the time of reading or storing it. Raises the errors of those.
        """
        if name not in self:
            self[name] = tree
        return self[name]

    def __delitem__(self, name: str) -> None:
        """Removes what has a name. Takes constant time. Raises KeyError for an unknown name."""
        self._require_writable()
        self._require_name(name)
        self._assign(name, None)

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        """Returns a context manager that undoes its block's changes if the block raises.

        It covers all trees and names, and savepoints nest. Takes time in proportion to the edits
        undone. Raises ReadOnlyError in a read transaction.
        """
        self._require_writable()
        self._reader.epoch += 1  # so that each tree asks again before it is edited
        self._savepoints.append(savepoint := _Savepoint(len(self._displaced)))
        try:
            yield
        except BaseException:
            self._leave(savepoint, undo=True)
            raise
        self._leave(savepoint, undo=False)

    def _leave(self, savepoint: _Savepoint, *, undo: bool) -> None:
        if self._reader.ending or savepoint not in self._savepoints:
            return
        self._require_open()
        try:
            for mark in chain.from_iterable(savepoint.marks.values()):
                (mark.state.roll_back if undo else mark.state.release)(mark)
            if undo:
                self._reader.epoch += 1
            while undo and len(self._displaced) > savepoint.displaced_count:
                name, self._assigned[name] = self._displaced.pop()
                if self._assigned[name] is _UNASSIGNED:
                    del self._assigned[name]
            del self._savepoints[self._savepoints.index(savepoint) :]
            if not self._savepoints:
                self._displaced.clear()
        except BaseException:
            self._end("the transaction was rolled back, as leaving a savepoint was interrupted")
            raise

    def _end(self, *reason: str) -> None:
        self._reader.has_edits = False
        self._reader.close(*reason)
        self._loaded, self._first_marks, self._assigned = {}, {}, {}
        self._savepoints, self._displaced = [], []
        give_back()

    def rollback(self) -> None:
        """Ends the transaction, dropping its changes, and returns None.

        It does nothing if the transaction has ended. Takes time in proportion to the edits undone.
        Raises TransactionError on another thread.
        """
        if self._reader.ending:
            return
        self._require_open()
        try:
            for name, stored in self._loaded.items() if self._writes else ():
                marks = self._first_marks[name]
                if sum(mark.state.shape.undo_size for mark in marks) <= _WORTH_UNDOING:
                    for mark in marks:
                        mark.state.roll_back(mark)
                    self._file.cache.put(name, stored, self._reader.commit_number)
        finally:
            self._end()

    def commit(self) -> None:
        """Ends the transaction, storing its changes, and returns None.

        Takes time in proportion to the changes. Raises StorageError if they cannot be written, and
        then none are stored.
        """
        self._commit(checkpoint=False)

    def _commit(self, *, checkpoint: bool) -> None:
        self._require_open()
        try:
            if self._writes:
                note_passing(self._store(checkpoint))
        finally:
            self._end()

    def _store(self, checkpoint: bool) -> int:
        """Returns how many bytes it wrote."""
        head, catalog, cache = self._head, self._catalog, self._file.cache
        commit_number, edited = self._reader.commit_number, self._edited()
        builder = CommitBuilder(self._reader, head, cache.take_builder(commit_number))
        changes_catalog = any(
            one or self._number_of(name) is not None for name, one in self._assigned.items()
        )
        is_changed = bool(edited or changes_catalog or self._keeping != head.keeping)
        upgrades = head.format == 1 and (is_changed or checkpoint)
        trees = {name: one for name, one in self._loaded.items() if name not in self._assigned}
        for name, stored in trees.items():
            if name in edited and not upgrades:
                builder.edit(name, stored, edited[name])
            _release_all(stored.state)
        for name, number in catalog.numbers(self._reader).items() if checkpoint or upgrades else ():
            if name not in self._assigned and (
                upgrades or read_tip(self._reader, number).log_records
            ):
                trees[name] = trees.get(name) or cache.take(self._reader, name, number)
                builder.checkpoint(trees[name])
        if changes_catalog:
            head = self._write_assignments(builder, trees)
            catalog = Catalog(head)
        elif edited:
            head = Head(head.version + 1, *head[1:])
        if is_changed or upgrades or builder.batch.puts:
            head = builder.finish(head, self._keeping, self._message)
            self._file.environment.commit(self._reader, builder.batch, sync=self._sync)
            commit_number += 1
        self._head = head
        cache.remember(commit_number, head, catalog)
        for name in self._assigned:
            cache.drop(name)
        for name, stored in trees.items():
            cache.put(name, stored, commit_number)
        size = sum(map(len, builder.batch.puts.values()))
        cache.leave_builder(commit_number, builder)
        return size

    def _edited(self) -> dict[str, log.Edits]:
        edited = {}
        for name, stored in self._loaded.items():
            if name not in self._assigned:
                stored.state.finish_rollback()
                if changes := log.Edits(stored.state):
                    changes.extend_base()
                    edited[name] = changes
        return edited

    def _write_assignments(self, builder: CommitBuilder, trees: dict[str, StoredTree]) -> Head:
        count, number = len(self), self._head.next_tree
        for name, assigned in self._assigned.items():
            if (old := self._number_of(name)) is not None:
                builder.remove(name, old)
            if assigned is not None:
                assigned.state.finish_rollback()
                track(editable_main(assigned.state))
                log.Edits(assigned.state).extend_base()
                _release_all(assigned.state)
                trees[name] = StoredTree(number, *assigned)
                builder.add(name, trees[name])
                number += 1
        version = self._head.version + 1
        return Head(version, version, count, number)

    def __enter__(self) -> Self:
        self._require_open()
        return self

    def __exit__(self, error_type: object, *details: Any) -> None:
        if not self._reader.ending and self._reader.thread != get_ident():
            cause = "its block was left on another thread than the one that began it"
            self._end(f"the transaction was rolled back, as {cause}")
            if error_type is None:
                raise TransactionError(self._reader.ending)
        elif error_type is not None:
            self.rollback()
        elif not self._reader.ending or (self._writes and self._reader.ending != ENDED):
            self.commit()  # which raises, if something else has cut the transaction off


def stored_number(transaction: Transaction, name: str) -> int | None:
    """Returns the number of the stored tree that has a name. Storing one anew changes it."""
    return transaction._number_of(name)


def latest_versions(transaction: Transaction, most: int) -> list[versions.Version]:
    return versions.list_versions(transaction._reader, transaction._head, most)


def stored_type_name(transaction: Transaction, name: str) -> str:
    """Returns the type of what has a name, without loading it."""
    return transaction._type_of(name)
