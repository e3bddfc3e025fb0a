"""One commit's changes to the trees and to the versions, as a batch."""

import time

from dyntree._storage import log, records, versions
from dyntree._storage.archive import Archive
from dyntree._storage.environment import Reader
from dyntree._storage.records import Batch, Head, Keeping
from dyntree._storage.stored_tree import StoredTree
from dyntree._storage.versions import Former, Record


class Ledger:
    """A file's history starts at its upgrade, so a version in an earlier format is never kept."""

    def __init__(self, reader: Reader, head: Head) -> None:
        self.batch, self._reader, self._head = Batch(), reader, head
        self._remembers = head.format == records.FORMAT_VERSION
        self._archives, self._formers = dict[int, Archive](), dict[str, Former]()
        self._written = dict[int, Record]()

    def _archive(self, tree: int) -> Archive:
        if tree not in self._archives:
            self._archives[tree] = Archive(self._reader, tree)
        return self._archives[tree]

    def _remember(self, name: str, archive: Archive, next_id: int = 0) -> None:
        if self._remembers:
            self._formers[name] = Former(archive.tree, archive.tip.position, next_id)
            archive.need_the_tip()

    def edit(self, name: str, stored: StoredTree, changes: log.Changes) -> None:
        self._remember(name, archive := self._archive(stored.number))
        archive.edit(self.batch, stored, changes, keeps_many=self._head.keeping.keep not in (0, 1))

    def checkpoint(self, stored: StoredTree) -> None:
        self._archive(stored.number).checkpoint(self.batch, stored, stored.tip.position)

    def remove(self, name: str, tree: int) -> None:
        archive = self._archive(tree)
        self._remember(name, archive, archive.next_id() if self._remembers else 0)
        archive.remove(self.batch)
        self.batch.deletes.append(records.catalog_key(name))

    def add(self, name: str, stored: StoredTree) -> None:
        self._formers.setdefault(name, Former(None))
        self._archives[stored.number] = Archive(self._reader, stored.number, is_new=True)
        self.checkpoint(stored)
        self.batch.put(records.catalog_key(name), records.pack(stored.number))

    def _record(self, version: int) -> Record:
        return self._written.get(version) or versions.read_record(self._reader, version)

    def _forget(self, version: int, following: int, is_oldest: bool) -> None:
        """Its states go with it, unless the version before or after has them too."""
        later = self._record(following)
        own = {} if is_oldest else self._record(version).formers
        for name, former in later.formers.items():
            if former.tree is not None and (is_oldest or name in own):
                self._archive(former.tree).release(former.position)
        if not is_oldest:
            versions.merge(own, later.formers)
            self._written[following] = later._replace(formers=own)
        self._written.pop(version, None)
        self.batch.deletes.append(records.version_key(version))

    def finish(self, head: Head, message: str | None) -> Head:
        """`head` has the new version, `keep` and tags. It is returned with its floor."""
        old, (keep, _, tags) = self._head, head.keeping
        floor = versions.floor_of(old) if self._remembers else head.version
        if old.keeping.floor is None:
            self._written[floor] = Record(None, None, {})
        if head.version > old.version:
            self._written[head.version] = Record(time.time_ns() // 1000, message, self._formers)
        before = head._replace(keeping=Keeping(keep, floor, old.keeping.tags))
        floor = floor if keep is None else max(floor, head.version - keep)
        tagged, numbers, is_oldest = (
            {version for _, version in tags},
            versions.kept_numbers(before),
            True,
        )
        version = next(numbers)
        while version < floor:
            following = next(numbers)
            if version in tagged:
                is_oldest = False
            else:
                self._forget(version, following, is_oldest)
            version = following
        for version, record in self._written.items():
            self.batch.put(records.version_key(version), record.encode())
        for archive in self._archives.values():
            archive.write(self.batch)
        head = head._replace(format=records.FORMAT_VERSION, keeping=Keeping(keep, floor, tags))
        self.batch.put(records.HEAD_KEY, head.encode())
        if old.format < head.format:
            self.batch.put(records.MARKER_KEY, records.pack(head.format))
        return head
