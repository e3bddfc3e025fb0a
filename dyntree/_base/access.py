"""Who may read a file that we create: nobody who could not read where its content came from."""

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self

_OWNER, _GROUP = 0o700, 0o070


class Origin(NamedTuple):
    """The file or the folder that some data was read from, as it was then."""

    status: os.stat_result
    path: str | None
    left_out: Sequence[str] = ()  # what the reader did not keep of it

    @classmethod
    def of(cls, source: Any) -> Self | None:
        """Takes a path or an open file. A pipe, or bytes in memory, has no origin."""
        with suppress(AttributeError, OSError, ValueError):
            path = os.path.abspath(source) if isinstance(source, str) else None
            status = os.stat(path or source.fileno())
            if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
                return cls(status, path)
        return None

    def access(self) -> tuple[int, int | None]:
        """Returns the permissions that a copy may have, and the group that it needs for them."""
        status = self.status
        with suppress(OSError):
            if self.path and os.path.samestat(status, present := os.stat(self.path)):
                status = present
        if not status.st_mode & stat.S_IRGRP:
            return _OWNER, None
        return (0o777, None) if status.st_mode & stat.S_IROTH else (_OWNER | _GROUP, status.st_gid)


def give_access(path: str, mode: int, group: int | None) -> None:
    """If the file cannot get that group, the group that it has gets no permissions."""
    try:
        if group is not None and os.stat(path).st_gid != group:
            os.chown(path, -1, group)
    except OSError:
        mode &= ~_GROUP
    with suppress(OSError):  # not every file system has permissions
        os.chmod(path, mode)
