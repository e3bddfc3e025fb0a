"""One commit's changes to the trees and to the versions, as a batch."""

import time
from bisect import bisect_left
from itertools import chain, pairwise

from dyntree._storage import log, records, versions
from dyntree._storage.archive import Archive
from dyntree._storage.environment import Reader
from dyntree._storage.head import Head, Retention, Tags
from dyntree._storage.records import Batch
from dyntree._storage.stored_tree import StoredTree
from dyntree._storage.versions import PreviousBinding, Record

_MOST_KNOWN = 16


class CommitBuilder:
    """Format 1 has no history, so the history of such a file starts at its upgrade."""

    def __init__(self, reader: Reader, head: Head, last: "CommitBuilder | None") -> None:
        """`last` made the commit before, so what it wrote need not be read again."""
        self._known_archives: dict[int, Archive] = last._archives if last else {}
        self._known_records: dict[int, Record] = last._written if last else {}
        self.batch, self._reader, self._head = Batch(), reader, head
        self._remembers = head.format > 1
        self._archives: dict[int, Archive] = {}
        self._previous: dict[str, PreviousBinding] = {}
        self._written: dict[int, Record] = {}

    def _archive(self, tree: int) -> Archive:
        if tree not in self._archives:
            known = self._known_archives.get(tree)
            self._archives[tree] = (
                known.reopened(self._reader) if known else Archive(self._reader, tree)
            )
        return self._archives[tree]

    def _remember(self, name: str, archive: Archive, next_id: int = 0) -> None:
        if self._remembers:
            self._previous[name] = PreviousBinding(archive.tree, archive.tip.position, next_id)
            archive.need_the_tip()

    def edit(self, name: str, stored: StoredTree, changes: log.Edits) -> None:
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
        self._previous.setdefault(name, PreviousBinding(None))
        self._archives[stored.number] = Archive(self._reader, stored.number, is_new=True)
        self.checkpoint(stored)
        self.batch.put(records.catalog_key(name), records.pack(stored.number))

    def _record(self, version: int) -> Record:
        return (
            self._written.get(version)
            or self._known_records.get(version)
            or versions.read_record(self._reader, version)
        )

    def _forget(self, version: int, following: int, is_oldest: bool) -> None:
        """Its states go with it, unless the version before or after has them too."""
        later = self._record(following)
        own = {} if is_oldest else self._record(version).previous
        for name, binding in later.previous.items():
            if binding.tree is not None and (is_oldest or name in own):
                self._archive(binding.tree).release(binding.position)
        if not is_oldest:
            versions.merge(own, later.previous)
            self._written[following] = later._replace(previous=own)
        self._written.pop(version, None)
        self.batch.deletes.append(records.version_key(version))

    def _forget_below(self, floor: int, old_floor: int, tags: Tags) -> None:
        """Versions below the old floor can go only if the tags have changed."""
        old = self._head.keeping.tags
        below = bisect_left(old.numbers, old_floor)
        earlier = [] if tags is old else old.numbers[:below]
        is_oldest = len(earlier) == below
        for version, following in pairwise(chain(earlier, range(old_floor, floor + 1))):
            if tags.has(version):
                is_oldest = False
            else:
                self._forget(version, following, is_oldest)

    def finish(self, head: Head, keeping: Retention, message: str | None) -> Head:
        """`head` has the new version. It is returned with what is kept."""
        old, (keep, _, tags), batch = self._head, keeping, self.batch
        old_floor = versions.floor_of(old) if self._remembers else head.version
        if old.keeping.floor is None:
            self._written[old_floor] = Record(None, None, {})
        if head.version > old.version:
            self._written[head.version] = Record(time.time_ns() // 1000, message, self._previous)
        floor = old_floor if keep is None else max(old_floor, head.version - keep)
        self._forget_below(floor, old_floor, tags)
        for version, record in self._written.items():
            batch.put(records.version_key(version), record.encode())
        for archive in self._archives.values():
            archive.write(batch)
        head = Head(*head[:4], records.FORMAT_VERSION, Retention(keep, floor, tags))
        batch.put(records.HEAD_KEY, head.encode())
        if tags.versions and (tags is not old.keeping.tags or old.format < head.format):
            batch.put(records.TAGS_KEY, tags.encoded)
        elif old.keeping.tags.versions and not tags.versions:
            batch.deletes.append(records.TAGS_KEY)
        if old.format < head.format:
            batch.put(records.MARKER_KEY, records.pack(head.format))
        return head

    def close(self) -> None:
        """Lets go of all but what the next commit may want."""
        self.batch, self._known_archives, self._known_records = Batch(), {}, {}
        if len(self._archives) > _MOST_KNOWN:
            self._archives, self._previous, self._written = {}, {}, {}
