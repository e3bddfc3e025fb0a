"""The trees that this process has loaded from one file.

Readers of one state share a copy. A writer, or a reader that must catch a copy up, takes an idle
one out of the cache, so whatever interrupts it leaves nothing half done behind.
"""

import os
import resource
import threading
import time
from collections import OrderedDict
from dataclasses import dataclass, field

from dyntree._storage.catalog import Catalog, read_head
from dyntree._storage.commits import CommitBuilder
from dyntree._storage.environment import Reader
from dyntree._storage.head import Head, Tip
from dyntree._storage.stored_tree import StoredTree, read_tip

_MOST_IDLE_COPIES = 2
_SECONDS_BETWEEN_WEIGHINGS = 0.25


def most_bytes() -> int:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return (memory if limit == resource.RLIM_INFINITY else min(memory, limit)) // 8


@dataclass(slots=True)
class _Entry:
    """The copies of the tree that last had some name."""

    number: int
    copies: list[StoredTree] = field(default_factory=list)
    nbytes: int = 0  # when it was last weighed


class Cache:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._entries: OrderedDict[str, _Entry] = OrderedDict()  # the last used come last
        self._nbytes, self._next_weighing = 0, 0.0
        self._unweighed: set[str] = set()  # columns load while a tree is used
        self._overview = -1, Head(), Catalog(Head())
        self._builder: tuple[int, CommitBuilder | None] = -1, None

    def overview(self, reader: Reader) -> tuple[Head, Catalog]:
        commit_number, head, catalog = self._overview
        if commit_number != reader.commit_number:
            known, head = head, read_head(reader, head.keeping.tags)
            if known.catalog_version != head.catalog_version:
                catalog = Catalog(head)
            self.remember(reader.commit_number, head, catalog)
        return head, catalog

    def remember(self, commit_number: int, head: Head, catalog: Catalog) -> None:
        with self.lock:
            if commit_number > self._overview[0]:
                self._overview = commit_number, head, catalog

    def take_builder(self, commit_number: int) -> CommitBuilder | None:
        """Returns the builder of that commit. Only the writer calls this, and the next method."""
        (number, builder), self._builder = self._builder, (-1, None)
        return builder if number == commit_number else None

    def leave_builder(self, commit_number: int, builder: CommitBuilder) -> None:
        builder.close()
        self._builder = commit_number, builder

    def _copies(self, name: str, number: int) -> list[StoredTree]:
        entry = self._entries.get(name)
        return entry.copies if entry and entry.number == number else []

    def _tip(self, reader: Reader, name: str, number: int) -> Tip:
        for copy in self._copies(name, number):
            if copy.commit_number == reader.commit_number:
                return copy.tip
        return read_tip(reader, number)

    def share(self, reader: Reader, name: str, number: int) -> StoredTree:
        with self.lock:
            tip = self._tip(reader, name, number)
            for copy in self._copies(name, number):
                if copy.tip == tip:
                    copy.source.readers = [*copy.source.open_readers(), reader]
                    copy.commit_number = reader.commit_number
                    self._note_use(name)
                    return copy
        copy = self.take(reader, name, number)
        self.put(name, copy, reader.commit_number)
        return copy

    def take(self, reader: Reader, name: str, number: int) -> StoredTree:
        """A copy that nobody else sees until it is put back."""
        with self.lock:
            tip, copies = self._tip(reader, name, number), self._copies(name, number)
            idle = [one for one in copies if one.tip <= tip and not one.source.open_readers()]
            if idle:
                copies.remove(idle[0])
        if not idle:
            return StoredTree.load(reader, number, tip)
        idle[0].catch_up(reader, tip)
        return idle[0]

    def put(self, name: str, copy: StoredTree, commit_number: int) -> None:
        copy.commit_number = commit_number
        with self.lock:
            entry = self._entries.get(name)
            if is_new := entry is None or entry.number < copy.number:
                self.drop(name)
                self._entries[name] = _Entry(copy.number)
            if (entry := self._entries[name]).number == copy.number:
                copies = [copy, *entry.copies]
                if len(copies) > 1:
                    copies.sort(key=lambda one: one.tip, reverse=True)
                    idle = [one for one in copies if not one.source.open_readers()]
                    copies = [one for one in copies if one not in idle[_MOST_IDLE_COPIES:]]
                entry.copies = copies
                self._note_use(name, weigh=is_new)

    def drop(self, name: str) -> None:
        with self.lock:
            if entry := self._entries.pop(name, None):
                self._nbytes -= entry.nbytes

    def _note_use(self, name: str, *, weigh: bool = False) -> None:
        """The tree that was used last stays, whatever its size."""
        self._entries.move_to_end(name)
        self._unweighed.add(name)
        if weigh or time.monotonic() > self._next_weighing:
            self._next_weighing = time.monotonic() + _SECONDS_BETWEEN_WEIGHINGS
            for entry in filter(None, map(self._entries.get, self._unweighed)):
                nbytes = sum(copy.nbytes for copy in entry.copies)
                self._nbytes, entry.nbytes = self._nbytes + nbytes - entry.nbytes, nbytes
            self._unweighed, most = {name}, most_bytes()
            while self._nbytes > most and len(self._entries) > 1:
                self.drop(next(iter(self._entries)))

    def forget_other_threads(self) -> None:
        """In a forked child, where a copy's lock may be held by a thread that does not exist."""
        thread = threading.get_ident()
        for entry in self._entries.values():
            entry.copies = [
                copy
                for copy in entry.copies
                if all(reader.thread == thread for reader in copy.source.open_readers())
            ]

    def clear(self) -> None:
        with self.lock:
            self._entries.clear()
            self._nbytes = 0
