"""Files that appear whole or not at all."""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dyntree._base.access import Origin, give_access
from dyntree._base.database_signature import belongs_to_database
from dyntree._errors import StorageError


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if hasattr(fcntl, "F_FULLFSYNC"):  # macOS, whose fsync stops at the drive's cache
            with suppress(OSError):  # not every file system has it
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)


def _link(draft: str, path: str) -> None:
    try:
        os.link(draft, path)
    except OSError as error:
        if error.errno not in (errno.EPERM, errno.ENOTSUP) or os.path.lexists(path):
            raise
        os.rename(draft, path)  # the file system has no hard links


def _create(path: str, mode: int) -> int:
    """Returns the permissions that the umask has left."""
    os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, mode))
    return os.stat(path).st_mode & 0o777


def _take_access_of(old: str, draft: str) -> None:
    status = os.stat(old)
    with suppress(OSError):  # which only a privileged user may do
        os.chown(draft, status.st_uid, -1)
    give_access(draft, status.st_mode & 0o707, status.st_gid)
    if os.stat(draft).st_gid == status.st_gid:
        with suppress(OSError):
            shutil.copystat(old, draft)  # for the mode with its access control list
            os.utime(draft)


@contextmanager
def drafting(
    path: str, *, replace: bool, origin: Origin | None, mode: int = 0o666
) -> Iterator[str]:
    """Gives the path of an empty draft. Without `replace`, a rival is a FileExistsError.

    Replacing follows a symbolic link, and keeps the old file's owner, group and permissions. A new
    file is no more readable than its `origin`.
    """
    path = os.path.realpath(path) if replace else os.path.abspath(path)
    if replace and belongs_to_database(path):
        raise StorageError(f"{path} is a database or its lock file, and is not overwritten")
    folder, name = os.path.split(path)
    draft = os.path.join(folder, f".{name[:40]}.{os.urandom(6).hex()}.draft")
    allowed, group = origin.access() if origin else (0o777, None)
    is_replacing = replace and os.path.isfile(path)
    mode = _create(draft, 0o600 if is_replacing else mode & allowed)
    try:
        if group is not None:  # someone of the wrong group could have opened that first draft
            os.unlink(draft)
            _create(draft, 0o600)
        yield draft
        if is_replacing and os.path.isfile(path):
            _take_access_of(path, draft)
        elif group is not None:
            give_access(draft, mode, group)
        _sync(draft)
        (os.replace if replace else _link)(draft, path)
        with suppress(OSError):  # not every file system syncs a folder
            _sync(folder)
    finally:
        with suppress(OSError):
            os.unlink(draft)
