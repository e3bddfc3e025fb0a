"""The Database class."""

import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from datetime import datetime
from typing import Any, NamedTuple, Self

import lmdb

from dyntree._base.arrays import Int
from dyntree._base.paths import PathLike, path_text
from dyntree._errors import ArgumentTypeError, ReadOnlyError, StorageError, TransactionError
from dyntree._storage import checking, files, history, registry
from dyntree._storage.backup import backup_items
from dyntree._storage.environment import CLOSED, Reader
from dyntree._storage.node_history import history_of
from dyntree._storage.queueing import checked_timeout
from dyntree._storage.transaction import Transaction
from dyntree._storage.versions import Version, list_versions


class _LastWriter(NamedTuple):
    reader: Reader
    process: int
    handled: BaseException | None  # what was being handled already when it began

    def is_forgotten(self) -> bool:
        """Says whether it has edits whose loss nothing else will tell of."""
        if not self.reader.has_edits or self.process != os.getpid():
            return False
        others = {one.ident for one in threading.enumerate()} - {threading.get_ident()}
        return self.reader.user not in others and sys.exception() in (None, self.handled)


class Database:
    """Named trees and embeddings in one LMDB file, as `dyntree.open` gives it.

    Threads and forked children may share it. It pickles as its path, and opens the file again. As a
    context manager it closes at the end, and after that it raises TransactionError.
    """

    def __init__(self, path: PathLike, *, readonly: bool = False, sync: bool = True) -> None:
        self._path = os.path.realpath(path_text(path))
        self._readonly, self._sync, self._token = bool(readonly), bool(sync), object()
        self._last_writer: _LastWriter | None = None
        self._file: registry.OpenFile | None = registry.acquire(self._path, create=not readonly)
        if self._sync and not self._readonly:
            self._file.environment.sync_for(self)

    @property
    def path(self) -> str:
        """The file's absolute path, with links resolved. Takes constant time."""
        return self._path

    def __repr__(self) -> str:
        notes = " (read-only)" * self._readonly + " (closed)" * (self._file is None)
        return f"<Database {self._path!r}{notes}>"

    def __getstate__(self) -> dict[str, Any]:
        return {"path": self._path, "readonly": self._readonly, "sync": self._sync}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not os.path.exists(state["path"]):
            raise StorageError(f"{state['path']}: there is no such database")
        Database.__init__(self, **state)

    def _open_file(self) -> registry.OpenFile:
        if (file := self._file) is None:
            raise TransactionError(CLOSED)
        return file

    def read(self, version: int | str | datetime | None = None) -> Transaction:
        """Returns a `Transaction` that sees one version, whatever writers do meanwhile.

        By default that is the present version. `version` may be the number or the tag of one that
        is kept, or -1 for the one before the present. A `datetime` gives the version that was the
        present at that moment, and is in local time if it has no zone.

        Takes constant time for the present, and else time with the versions since. It never waits.
        Raises VersionNotFoundError for a version that is not kept, and TransactionError if the
        database is closed.
        """
        return Transaction._of(
            self._open_file(), self._token, writes=False, sync=False, version=version
        )

    def write(self, *, message: str | None = None, timeout: float | None = None) -> Transaction:
        """Returns a `Transaction` that may edit. `message` is kept with the version that it makes.

        Takes constant time, once other writers have finished. It waits for them for at most
        `timeout` seconds, or by default for as long as they take.

        Raises BusyError when the timeout has passed, ReadOnlyError if the file may not be written,
        and TransactionError if this thread is already writing to it.
        """
        file = self._open_file()
        if not isinstance(message, str | None):
            raise ArgumentTypeError(f"a message is a str, not {type(message).__name__}")
        if self._readonly:
            raise ReadOnlyError(f"{self._path} was opened with readonly=True")
        if not file.environment.is_writable:
            raise ReadOnlyError(f"{self._path}, or its lock file, may not be written by this user")
        transaction = Transaction._of(
            file,
            self._token,
            writes=True,
            sync=self._sync,
            timeout=checked_timeout(timeout),
            message=message,
        )
        self._last_writer = _LastWriter(transaction._reader, os.getpid(), sys.exception())
        return transaction

    @property
    def version(self) -> int:
        """A number that rises by one with each commit that changed something. Takes constant
        time.
        """
        with self.read() as transaction:
            return transaction.version

    def versions(self) -> list[Version]:
        """Returns the versions that are kept, oldest first.

        Each has a `number`, a `time` in UTC, a `message` and its `tags`. The time is None for the
        version that a file started with. Takes time with their number. Refuses nothing.
        """
        with self.read() as transaction:
            return list_versions(transaction._reader, transaction._head)

    def history(self, name: str, node: Int) -> Any:
        """Returns a pyarrow Table of what the kept versions did to one node of a tree.

        `node` is its id, even if it has been deleted. The rows come from the oldest, with the
        columns `version`, `time` and `message`, and then `change`, `column`, `old` and `new` as in
        `Diff.to_arrow`. Changes of versions that are not kept count for the next one that is. A
        change of order among siblings is left out.

        Takes time in proportion to the edits of those versions. Raises KeyError if no kept version
        has the tree, and NodeNotFoundError if none has the node.

        Examples:
            >>> with dyntree.open("names.db") as db:
            ...     with db.write() as txn:
            ...         txn["apes"] = dyntree.read("examples/apes.nwk")
            ...     with db.write(message="in English") as txn:
            ...         pan = txn["apes"].lookup("Pan")
            ...         txn["apes"].columns["name"][pan] = "Chimpanzees"
            ...     last = db.history("apes", pan).to_pylist()[-1]
            >>> last["version"], last["message"], last["old"], last["new"]
            (2, 'in English', 'Pan', 'Chimpanzees')
        """
        with self.read() as transaction:
            return history_of(transaction, name, node)

    @property
    def keep(self) -> int | None:
        """How many past versions are kept, besides the tagged ones, or None for all.

        It is 1 at first, is stored in the file, and can be assigned. Lowering it forgets versions
        at once. Takes time with those forgotten. Assigning raises the errors of `write`.
        """
        with self.read() as transaction:
            return transaction._head.keeping.keep

    @keep.setter
    def keep(self, keep: int | None) -> None:
        with self.write() as transaction:
            history.set_keep(transaction, keep)

    def tag(self, name: str, version: int | str | None = None) -> None:
        """Names a version, by default the present one, so that it is always kept. Returns None.

        It makes no new version. Takes constant time. Raises VersionNotFoundError for a version that
        is not kept, and ValueError for a name that is a number or is on another version.
        """
        with self.write() as transaction:
            history.tag(transaction, name, version)

    def untag(self, name: str) -> None:
        """Removes a tag, and returns None. Its version is forgotten, unless it is kept otherwise.

        Takes time with what is freed. Raises VersionNotFoundError for an unknown tag.
        """
        with self.write() as transaction:
            history.untag(transaction, name)

    def restore(
        self, version: int | str, name: str | None = None, *, message: str | None = None
    ) -> None:
        """Makes a new version in which everything, or just `name`, is as it was. Returns None.

        Ids that were handed out since are never given again. `message` is as for `write`. Takes
        time in proportion to the trees that have changed since. Raises VersionNotFoundError for a
        version that is not kept, and KeyError if that version lacks the name.

        Examples:
            >>> with dyntree.open("undo.db") as db:
            ...     with db.write() as txn:
            ...         txn["apes"] = dyntree.read("examples/apes.nwk")
            ...     with db.write(message="a mistake") as txn:
            ...         txn["apes"].delete_subtree(txn["apes"].lookup("Pan"))
            ...     db.restore(-1)
            ...     with db.read() as txn:
            ...         print(txn.version, len(txn["apes"]))
            3 15
        """
        with self.write(message=message) as transaction:
            history.restore(transaction, version, name)

    def checkpoint(self) -> None:
        """Folds the logs of edits into the stored pages, and returns None.

        This also happens by itself. Takes time in proportion to what has changed. Raises the errors
        of `write`.
        """
        with self.write() as transaction:
            transaction._commit(checkpoint=True)

    @contextmanager
    def _reader(self, *, exclusive: bool) -> Iterator[Reader]:
        environment = self._open_file().environment
        with closing(Reader(environment, self._token)) as reader:
            environment.begin(reader, exclusive=exclusive)
            yield reader

    def check(self) -> None:
        """Reads and verifies all of the file, and returns None.

        Writers wait while LMDB's pages are walked, but not for the rest. Takes linear time. Raises
        CorruptionError, which names the fault.
        """
        is_writing = self._open_file().environment.has_writer_on_this_thread()
        with nullcontext() if is_writing else self._reader(exclusive=True):
            files.check_pages(self._path)
        with self._reader(exclusive=False) as reader:
            checking.check_contents(reader)

    def backup(self, path: PathLike, history: bool = True) -> None:
        """Writes a compact copy to a new file, and returns None.

        The copy has every kept version, or without `history` just the present one. It holds no
        value that those versions do not have, so without `history` a tree's next `update_from`
        needs its `base`. Writers may go on meanwhile.

        Takes linear time for each tree, and again for each version that does not follow the one
        before. Raises StorageError if the path exists, and CorruptionError if a value is damaged.
        """
        target = path_text(path)
        try:
            if os.path.lexists(target):
                raise FileExistsError
            with self._reader(exclusive=False) as reader:
                mode = stat.S_IMODE(os.stat(self._path).st_mode) | stat.S_IWUSR
                origin = reader.environment.origin
                files.write_new(target, backup_items(reader, bool(history)), origin, mode)
        except FileExistsError:
            raise StorageError(f"{target} exists, and a backup replaces nothing") from None
        except (lmdb.Error, OSError) as error:
            raise files.explain(target, error) from None

    def close(self) -> None:
        """Ends its open transactions, dropping their changes, and returns None.

        Takes constant time. Raises TransactionError, once it has closed, if that drops edits which
        were neither committed nor rolled back, unless another exception is under way.
        """
        file, writer, self._file, self._last_writer = self._file, self._last_writer, None, None
        loses_edits = writer is not None and writer.is_forgotten()
        if file is not None:
            for reader in list(file.environment.readers):
                if reader.owner is self._token:
                    reader.close(CLOSED)
            file.environment.syncing_users.discard(self)
            registry.release(file)
        if loses_edits:
            raise TransactionError(
                f"{self._path} was closed with edits that were never committed, so they are rolled "
                "back; use `with db.write() as txn:`, or end it by commit() or rollback()"
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()


def open(path: PathLike, *, readonly: bool = False, sync: bool = True) -> Database:
    """Returns the `Database` at a path, which is created if it is absent and not `readonly`.

    With sync=False a commit does not wait for the disk. It still survives the death of the process,
    but a crash of the machine may lose commits or damage the file.

    Takes constant time. Raises StorageError for a file that cannot be opened, is not a database, or
    has a newer format.

    Examples:
        >>> with dyntree.open("life.db") as db:
        ...     with db.write() as txn:
        ...         txn["apes"] = dyntree.read("examples/apes.nwk")
        ...     with db.read() as txn:
        ...         print(list(txn), len(txn["apes"]))
        ['apes'] 15
    """
    return Database(path, readonly=readonly, sync=sync)
