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
        self._catalog: tuple[int, dict[str, int]] = (-1, {})

    def catalog(self, reader: Reader, head: Head) -> dict[str, int]:
        """Shared, and so never changed."""
        version, catalog = self._catalog
        if version != head.catalog_version:
            catalog = read_catalog(reader, head)
            self.remember_catalog(head, catalog)
        return catalog

    def remember_catalog(self, head: Head, catalog: dict[str, int]) -> None:
        with self.lock:
            if head.catalog_version > self._catalog[0]:
                self._catalog = head.catalog_version, catalog
                for number in self._copies.keys() - set(catalog.values()):
                    del self._copies[number]

    def share(self, reader: Reader, number: int) -> StoredTree:
        tip = read_tip(reader, number)
        with self.lock:
            for copy in self._copies.get(number, ()):
                if copy.tip == tip:
                    copy.source.readers = [*copy.source.open_readers(), reader]
                    self._copies.move_to_end(number)
                    return copy
        copy = self._take(reader, number, tip)
        self.put(copy)
        return copy

    def take(self, reader: Reader, number: int) -> StoredTree:
        """A copy that nobody else sees until it is put back."""
        return self._take(reader, number, read_tip(reader, number))

    def _take(self, reader: Reader, number: int, tip: Tip) -> StoredTree:
        with self.lock:
            copies = self._copies.get(number, [])
            idle = (one for one in copies if one.tip <= tip and not one.source.open_readers())
            if copy := next(idle, None):
                copies.remove(copy)
        if copy is None:
            return StoredTree.load(reader, number, tip)
        copy.catch_up(reader, tip)
        return copy

    def put(self, copy: StoredTree) -> None:
        with self.lock:
            copies = self._copies.pop(copy.number, [])
            copies = sorted([copy, *copies], key=lambda one: one.tip, reverse=True)
            if len(copies) > _MOST_IDLE_COPIES:
                surplus = [one for one in copies if not one.source.open_readers()]
                copies = [one for one in copies if one not in surplus[_MOST_IDLE_COPIES:]]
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
