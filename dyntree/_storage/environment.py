"""One LMDB environment for each file in a process, shared by every Database that opens it.

Writers queue on a `flock` of the file, and read through an ordinary read transaction. LMDB's own
write transaction lasts only for `commit`, so it can be tried again after the map grows, and never
meets another thread, a fork or a user's Ctrl-C while it waits.
"""

import fcntl
import os
import resource
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import islice, takewhile
from typing import BinaryIO, cast

import lmdb

from dyntree._base.access import Origin
from dyntree._binding.direct import Permit
from dyntree._binding.system import free_semaphore, pin_file
from dyntree._errors import BusyError, CorruptionError, StorageError, TransactionError
from dyntree._storage import files, queueing, records
from dyntree._storage.semaphores import writers_semaphore

ENDED, CLOSED = "the transaction has ended", "the database is closed"

_SCAN_STEP = 256
_COMMITS_PER_READER_CHECK = 8
_SECONDS_TO_WAIT_FOR_READERS = 5

_opened: "weakref.WeakValueDictionary[int, Environment]" = weakref.WeakValueDictionary()


class Reader(Permit):
    """One version of the file, for one thread. A writer's also holds its place in the queue."""

    def __init__(self, environment: "Environment", owner: object) -> None:
        self.environment, self.owner, self.thread = environment, owner, threading.get_ident()
        self.ending: str | None = None  # why it is no longer open
        self.user = self.thread  # the thread, until there is an ending
        self.file_lock: BinaryIO | None = None
        self.commit_number = 0
        self.has_edits = False  # which have been neither committed nor given up
        self.watch: object = None  # closes this if its transaction is forgotten
        # The only reference, since a forked child must free it without aborting it.
        self.transaction: lmdb.Transaction | None = None

    def _open_transaction(self) -> lmdb.Transaction:
        if self.transaction is None:
            raise TransactionError(self.ending)
        return self.transaction

    def get(self, key: bytes) -> bytes:
        """The payload of a value that must exist."""
        try:
            with self.environment.gate:
                value = self._open_transaction().get(key)
        except lmdb.Error as error:
            raise files.explain(self.environment.path, error) from None
        if value is None:
            raise CorruptionError(f"the value at key {key.hex()} is missing")
        return records.unseal(key, value)  # type: ignore[arg-type]

    def neighbors(self, key: bytes) -> list[tuple[bytes, bytes]]:
        """The items just before a key and from it on, whose checksums have passed."""
        try:
            with self.environment.gate, self._open_transaction().cursor() as cursor:
                items = [cursor.item()] if (has_next := cursor.set_range(key)) else []
                items += [cursor.item()] if (cursor.prev if has_next else cursor.last)() else []
        except lmdb.Error as error:
            raise files.explain(self.environment.path, error) from None
        found = [(bytes(near), bytes(value)) for near, value in items]
        for near, value in found:
            records.verify(near, value)
        return found

    def _items_from(self, start: bytes) -> list[tuple[bytes, bytes]]:
        with self.environment.gate, self._open_transaction().cursor() as cursor:
            return list(islice(cursor, _SCAN_STEP)) if cursor.set_range(start) else []  # type: ignore[arg-type]

    def scan(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        """Keys and their values, still sealed."""
        start = prefix
        while True:
            try:
                items = self._items_from(start)
            except lmdb.Error as error:
                raise files.explain(self.environment.path, error) from None
            if items and not start <= items[0][0] <= items[-1][0]:
                raise CorruptionError(f"the keys after {start.hex()} are out of order")
            yield from takewhile(lambda item: item[0].startswith(prefix), items)
            if len(items) < _SCAN_STEP or not items[-1][0].startswith(prefix):
                return
            start = items[-1][0] + b"\0"

    def verified_items(self) -> Iterator[tuple[bytes, bytes]]:
        """Every key and its sealed value, whose checksum has passed."""
        for key, value in self.scan(b""):
            records.verify(key, value)
            yield key, value

    def stop_reading(self) -> None:
        with self.environment.gate:
            self.transaction = None  # freeing it frees its slot, which aborting would not

    def unlock_file(self) -> None:
        with self.environment.gate:
            if self.file_lock is not None:
                fcntl.flock(self.file_lock, fcntl.LOCK_UN)
                file, self.file_lock = self.file_lock, None
                # Another thread may still be waiting for a lock on it.
                if self.thread == threading.get_ident():
                    self.environment.spare_files.append(file)
                else:
                    file.close()

    def close(self, ending: str = ENDED) -> None:
        with self.environment.gate:
            self.ending, self.user, self.watch = self.ending or ending, 0, None
            self.transaction = None
            if self.file_lock is not None:
                self.unlock_file()
            self.environment.readers.discard(self)


class Environment:
    def __init__(self, path: str, identity: tuple[int, int]) -> None:
        self.path, self.identity, self.origin = path, identity, Origin.of(path)
        self._semaphore: bytes | None = None  # the name of LMDB's, until it is known not to exist
        self.readers: set[Reader] = set()
        self.spare_files: list[BinaryIO] = []
        self.gate = threading.RLock()  # held for every call into LMDB, bar those of a commit
        self.commit_lock = threading.RLock()  # taken before the gate
        self._lmdb: lmdb.Environment | None = None
        self._syncs, self._is_retired = True, False
        # While one of these is open, LMDB keeps the order of its writes for all.
        self.syncing_users: weakref.WeakSet[object] = weakref.WeakSet()
        lock_path = f"{path}-lock"
        self._has_lock_file = files.may_write(lock_path)
        self.is_writable = self._has_lock_file and files.may_write(path)
        files.require_lmdb(path)
        self._pin = pin_file(path)  # only held, since the file may be closed while idle
        if not os.path.exists(lock_path):  # so nobody is writing, and none is left behind
            with files.open_lmdb(path, readonly=True, lock=False) as probe:
                files.require_ours(path, probe)
        try:
            with self.gate:
                files.require_ours(path, self._open())
        except BaseException:
            self.close()
            raise

    def _open(self) -> lmdb.Environment:
        if self._lmdb is None:
            if self._is_retired:
                raise TransactionError(CLOSED)
            self._require_same_file()
            if self._has_lock_file:
                files.prepare_lock_file(self.path)
            _close_idle_environments()
            _opened[id(self)] = self
            self._lmdb = files.open_lmdb(
                self.path, readonly=not self.is_writable, lock=self._has_lock_file, sync=self._syncs
            )
            if self.is_writable:
                self._semaphore = writers_semaphore(f"{self.path}-lock")
        return self._lmdb

    def _require_same_file(self) -> None:
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            status = None
        if status is None or (status.st_dev, status.st_ino) != self.identity:
            raise StorageError(
                f"{self.path} was {'replaced' if status else 'moved or removed'} while it was "
                "open, so nothing can be stored in it; close it, and open it again"
            )

    def _begin_writing(self) -> lmdb.Transaction:
        """The caller holds the `flock`, so whoever holds LMDB's own lock is dead."""
        environment = self._open()
        if self._semaphore and not free_semaphore(self._semaphore):
            self._semaphore = None
        return environment.begin(write=True)

    def close(self) -> None:
        """It opens again when it is next used."""
        with self.commit_lock, self.gate:
            while self.spare_files:
                self.spare_files.pop().close()
            _opened.pop(id(self), None)
            environment, self._lmdb = self._lmdb, None
            if environment is not None:
                environment.close()

    def retire(self) -> None:
        """Closes it for good, as LMDB refuses a second environment of one file."""
        self._is_retired = True
        self.close()

    def sync_for(self, user: object) -> None:
        self.syncing_users.add(user)
        if not self._syncs:
            self._set_syncing(True)

    def _set_syncing(self, syncs: bool) -> None:
        """LMDB must open the file again for that, which it cannot while it is being read."""
        with self.commit_lock, self.gate:
            if syncs != self._syncs and not self._is_being_read():
                self.close()
                self._syncs = syncs

    def close_if_idle(self) -> None:
        """Never waits, since the caller holds the locks of another environment."""
        with ExitStack() as held:
            for lock in self.commit_lock, self.gate:
                if not lock.acquire(blocking=False):
                    return
                held.callback(lock.release)
            if not self.readers:
                self.close()

    def __del__(self) -> None:
        for file in self.spare_files:
            file.close()

    def has_writer_on_this_thread(self) -> bool:
        thread = threading.get_ident()
        with self.gate:
            return any(one.file_lock and one.thread == thread for one in list(self.readers))

    def begin(self, reader: Reader, *, exclusive: bool, timeout: float | None = None) -> None:
        """The caller closes the reader, even if this fails."""
        if exclusive and self.readers and self.is_writable and self.has_writer_on_this_thread():
            raise TransactionError("this thread already has a write transaction on the database")
        try:
            with self.gate:
                self.readers.add(reader)
            # With no lock file to register in, a reader must keep writers out.
            if exclusive or not self._has_lock_file:
                mode = fcntl.LOCK_EX if exclusive and self.is_writable else fcntl.LOCK_SH
                queueing.lock(self._give_file(reader), mode, self.path, timeout)
            if not self._begin_reading(reader) and self.is_writable:
                self._follow_dead_writer(reader)
        except BusyError:
            raise
        except (lmdb.Error, OSError, ValueError) as error:
            if reader.ending:  # another thread closed the database, and with it the file to lock
                raise TransactionError(reader.ending) from None
            raise files.explain(self.path, error) from None

    def _give_file(self, reader: Reader) -> BinaryIO:
        """A lock belongs to one opening of the file, so threads queue as processes do."""
        with self.gate:
            if self.spare_files:
                reader.file_lock = file = self.spare_files.pop()
            else:
                self._require_same_file()
                mode = "r+b" if self.is_writable else "rb"
                reader.file_lock = file = cast(BinaryIO, open(self.path, mode, 0))  # noqa: SIM115
        return file

    def _follow_dead_writer(self, reader: Reader) -> None:
        """A writer that dies as it ends a commit leaves LMDB showing readers the one before.

        Beginning a write transaction repairs that. If the file is locked, the writer is alive or
        its successor will do this.
        """
        is_writer = reader.file_lock is not None
        if is_writer or queueing.try_to_lock(self._give_file(reader), fcntl.LOCK_EX):
            reader.stop_reading()
            with self.commit_lock, self.gate, suppress(lmdb.MapResizedError):
                self._begin_writing().abort()
            if not self._begin_reading(reader):
                self._reset_lock_file(reader)
        if not is_writer:
            reader.unlock_file()

    def _reset_lock_file(self, reader: Reader) -> None:
        """Its last commit is still not the file's. LMDB resets it when nobody else has it open."""
        reader.stop_reading()
        with self.commit_lock, self.gate:
            if not self._is_being_read():
                self.close()
        if not self._begin_reading(reader):
            raise StorageError(
                f"{self.path} does not agree with its lock file, as when it was replaced while "
                "open, or is also open through a hard link; close it in every process, and open "
                "it again"
            )

    def _begin_reading(self, reader: Reader) -> bool:
        """Says whether the reader sees all that the file held before it began."""
        while True:
            try:
                with self.gate:
                    if reader.ending:
                        raise TransactionError(reader.ending)
                    last: int = self._open().info()["last_txnid"]
                    reader.transaction = self._open().begin()
                    reader.commit_number = reader.transaction.id()
                    # A lock file that is ahead of the file is that of one which it has replaced.
                    return reader.commit_number == last or (
                        last < reader.commit_number <= self._open().info()["last_txnid"]
                    )
            except lmdb.MapResizedError:
                self._grow(os.path.getsize(self.path))
            except lmdb.ReadersFullError:
                with self.gate:
                    if not self._open().reader_check():
                        raise

    def _is_being_read(self) -> bool:
        return any(reader.transaction is not None for reader in list(self.readers))

    def _grow(self, size: int) -> None:
        """Remapping would break this process's readers, so it waits for a gap between them."""
        for _ in range(1000 * _SECONDS_TO_WAIT_FOR_READERS):
            with self.commit_lock, self.gate:
                if not self._is_being_read():
                    try:
                        self._open().set_mapsize(files.map_size_for(size))
                    except lmdb.Error:
                        self.close()
                        raise StorageError(
                            f"{self.path} has outgrown {files.address_space()}"
                        ) from None
                    return
            time.sleep(0.001)
        raise StorageError(
            f"{self.path} must be mapped again to grow within {files.address_space()}, which "
            "cannot be done while this process has a read transaction open"
        )

    def commit(self, reader: Reader, batch: records.Batch, *, sync: bool) -> None:
        reader.stop_reading()
        try:
            with self.commit_lock:
                while not self._try_commit(reader, batch, sync):
                    self._grow(self._open().info()["map_size"])
        except (lmdb.Error, OSError) as error:
            with self.commit_lock, self.gate, suppress(lmdb.Error):
                if not self._is_being_read():
                    self.close()  # LMDB may refuse all work after a failed write
            raise files.explain(self.path, error) from None

    def _try_commit(self, reader: Reader, batch: records.Batch, sync: bool) -> bool:
        with self.gate:
            if reader.ending:
                raise TransactionError(reader.ending)
            if (syncs := sync or bool(self.syncing_users)) != self._syncs:
                self._set_syncing(syncs)
            if sync and not self._syncs:
                raise TransactionError(
                    "this process has committed with sync=False, and cannot switch to lasting "
                    "commits while it has a read transaction open; end that first"
                )
            environment = self._open()
            # A killed reader keeps old pages from being reused.
            if reader.commit_number % _COMMITS_PER_READER_CHECK == 0 or batch.deletes:
                environment.reader_check()
        transaction = None
        try:
            self._require_same_file()
            transaction = self._begin_writing()
            if transaction.id() != reader.commit_number + 1:
                raise StorageError(f"{self.path} was changed by a writer that did not queue")
            _apply(transaction, batch)
            transaction.commit()
        except (lmdb.MapFullError, lmdb.MapResizedError):
            return False
        finally:
            if transaction is not None:
                transaction.abort()
        if sync:  # again, as waiting for the disk can take seconds
            self._require_same_file()
        return True

    def leave_to_parent(self) -> None:
        """In a forked child, whose locks were taken before the fork."""
        for reader in list(self.readers):
            if reader.file_lock is not None:  # unlocking it would unlock the parent's
                reader.file_lock.close()
                reader.file_lock = None
            reader.close("the transaction belongs to the process that this one was forked from")
        self.close()


def _close_idle_environments() -> None:
    """Each takes up to four descriptors, and together they are to leave half for the program."""
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    for reference in _opened.valuerefs():
        if limit == resource.RLIM_INFINITY or len(_opened) < limit // 8:
            return
        if environment := reference():
            environment.close_if_idle()


def _apply(transaction: lmdb.Transaction, batch: records.Batch) -> None:
    for prefix in batch.cleared_prefixes:
        with transaction.cursor() as cursor:
            cursor.set_range(prefix)
            while bytes(cursor.key()).startswith(prefix):
                cursor.delete()
    for key in batch.deletes:
        transaction.delete(key)
    for key in sorted(batch.puts):
        transaction.put(key, batch.puts[key])
