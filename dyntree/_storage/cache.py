"""The trees and names that this process has loaded from one file.

Readers of one state share a copy. A writer, or a reader that must catch a copy up, takes an idle
one out of the cache, so whatever interrupts it leaves nothing half done behind.
"""

import threading
from collections import OrderedDict

from dyntree._errors import CorruptionError
from dyntree._storage import records
from dyntree._storage.environment import Reader
from dyntree._storage.records import Head, Tip
from dyntree._storage.stored_tree import StoredTree, read_tip

_MOST_TREES = 64
_MOST_IDLE_COPIES = 2


def read_head(reader: Reader) -> Head:
    return Head(*records.unpack(reader.get(records.HEAD_KEY), len(Head._fields)))


def read_catalog(reader: Reader, head: Head) -> dict[str, int]:
    catalog = {}
    for key, value in reader.scan(records.CATALOG_PREFIX):
        (number,) = records.unpack(records.unseal(key, value), 1)
        catalog[records.name_of(key)] = number
    if len(catalog) != head.name_count:
        raise CorruptionError(f"the catalog has {len(catalog)} of its {head.name_count} names")
    return catalog


class Cache:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._copies: OrderedDict[int, list[StoredTree]] = OrderedDict()
        self._overview: tuple[int, Head, dict[str, int]] = (-1, Head(), {})

    def overview(self, reader: Reader) -> tuple[Head, dict[str, int]]:
        """The head and the catalog, which is shared and so never changed."""
        commit_number, head, catalog = self._overview
        if commit_number != reader.commit_number:
            known, head = head, read_head(reader)
            if commit_number < 0 or known.catalog_version != head.catalog_version:
                catalog = read_catalog(reader, head)
            self.remember(reader.commit_number, head, catalog)
        return head, catalog

    def remember(self, commit_number: int, head: Head, catalog: dict[str, int]) -> None:
        with self.lock:
            known_number, _, known = self._overview
            if commit_number > known_number:
                self._overview = commit_number, head, catalog
                for number in () if catalog is known else self._copies.keys() - {*catalog.values()}:
                    del self._copies[number]

    def _tip(self, reader: Reader, number: int) -> Tip:
        for copy in self._copies.get(number, ()):
            if copy.commit_number == reader.commit_number:
                return copy.tip
        return read_tip(reader, number)

    def share(self, reader: Reader, number: int) -> StoredTree:
        with self.lock:
            tip = self._tip(reader, number)
            for copy in self._copies.get(number, ()):
                if copy.tip == tip:
                    copy.source.readers = [*copy.source.open_readers(), reader]
                    copy.commit_number = reader.commit_number
                    self._copies.move_to_end(number)
                    return copy
        copy = self.take(reader, number)
        self.put(copy, reader.commit_number)
        return copy

    def take(self, reader: Reader, number: int) -> StoredTree:
        """A copy that nobody else sees until it is put back."""
        with self.lock:
            tip, copies = self._tip(reader, number), self._copies.get(number, [])
            idle = [one for one in copies if one.tip <= tip and not one.source.open_readers()]
            if idle:
                copies.remove(idle[0])
        if not idle:
            return StoredTree.load(reader, number, tip)
        idle[0].catch_up(reader, tip)
        return idle[0]

    def put(self, copy: StoredTree, commit_number: int) -> None:
        copy.commit_number = commit_number
        with self.lock:
            copies = [copy, *self._copies.pop(copy.number, ())]
            if len(copies) > 1:
                copies.sort(key=lambda one: one.tip, reverse=True)
                idle = [one for one in copies if not one.source.open_readers()]
                copies = [one for one in copies if one not in idle[_MOST_IDLE_COPIES:]]
            self._copies[copy.number] = copies
            if len(self._copies) > _MOST_TREES:
                self._copies.popitem(last=False)

    def forget_other_threads(self) -> None:
        """In a forked child, where a copy's lock may be held by a thread that does not exist."""
        thread = threading.get_ident()
        for copies in self._copies.values():
            copies[:] = [
                copy
                for copy in copies
                if all(reader.thread == thread for reader in copy.source.open_readers())
            ]

    def clear(self) -> None:
        with self.lock:
            self._copies.clear()
