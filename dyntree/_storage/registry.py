"""The files open in this process, and what becomes of them in a fork."""

import os
import threading
import weakref
from contextlib import ExitStack

import lmdb

from dyntree._base.access import Origin
from dyntree._base.forks import hold_sequences
from dyntree._base.paths import path_text
from dyntree._errors import StorageError, storage_error
from dyntree._storage import files
from dyntree._storage.cache import Cache
from dyntree._storage.environment import Environment


class OpenFile:
    def __init__(self, environment: Environment) -> None:
        self.environment = environment
        self.cache = Cache()
        self.users = 0


_lock = threading.RLock()
_open_files: weakref.WeakValueDictionary[tuple[int, int], OpenFile] = weakref.WeakValueDictionary()
_held_for_fork = ExitStack()


def _refuse_successor(path: str) -> None:
    """The two files would share one lock file."""
    if any(one.environment.path == path for one in list(_open_files.values())):
        raise StorageError(
            f"{path} was replaced or removed while this process has it open; close that first"
        )


def acquire(path: str, *, create: bool, origin: Origin | None = None) -> OpenFile:
    try:
        with _lock:
            if create and not os.path.exists(path):
                _refuse_successor(path)
                files.create_if_absent(path, origin)
            status = os.stat(path)
            identity = status.st_dev, status.st_ino
            if identity not in _open_files:
                _refuse_successor(path)
            file = _open_files.get(identity) or OpenFile(Environment(path, identity))
            _open_files[identity] = file
            file.users += 1
            return file
    except FileNotFoundError as error:
        missing = "its folder does not exist" if create else "there is no such database"
        raise storage_error(error, f"{path}: {missing}") from None
    except (lmdb.Error, OSError) as error:
        raise files.explain(path, error) from None


def create(path: str, origin: Origin | None) -> None:
    """Makes a database that is no more readable than its origin, unless there is one."""
    release(acquire(os.path.realpath(path_text(path)), create=True, origin=origin))


def release(file: OpenFile) -> None:
    with _lock:
        file.users -= 1
        if file.users == 0:
            _open_files.pop(file.environment.identity, None)
            file.cache.clear()
            file.environment.retire()


def _before_fork() -> None:
    """No thread may be inside LMDB: the child would wait for it for ever."""
    hold_sequences()  # first, as a query takes these and then the gate
    _lock.acquire()
    for file in list(_open_files.values()):
        for lock in file.environment.commit_lock, file.cache.lock, file.environment.gate:
            _held_for_fork.enter_context(lock)


def _after_fork() -> None:
    _held_for_fork.close()
    _lock.release()


def _after_fork_in_child() -> None:
    _after_fork()
    for file in list(_open_files.values()):
        file.cache.forget_other_threads()
        file.environment.leave_to_parent()


os.register_at_fork(
    before=_before_fork, after_in_parent=_after_fork, after_in_child=_after_fork_in_child
)
