"""SQLite files, which only SQLite may open.

Closing any descriptor of a file drops all of the process's locks on it. SQLite knows that, and
keeps a descriptor open for as long as the user's own connections need their locks.
"""

import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import sqlite3

SQLITE_START = b"SQLite format 3\0"
_HEADER_SIZE, _APPLICATION_AT = 100, 68


def _connect(path: str, options: str) -> "sqlite3.Connection":
    import sqlite3

    return sqlite3.connect(f"{Path(path).absolute().as_uri()}?{options}", uri=True)


def sqlite_header(path: str) -> bytes | None:
    """Returns a stand-in for the header of a file that must be left to SQLite, or else None.

    It has the signature and the application id. A process that has not loaded SQLite has no locks.
    """
    sqlite3 = sys.modules.get("sqlite3")
    if sqlite3 is None or not os.path.isfile(path) or os.path.getsize(path) < _HEADER_SIZE:
        return None
    try:
        with closing(_connect(path, "mode=ro&immutable=1")) as connection:  # which takes no lock
            # A file that is being written may be shorter than its header says.
            connection.execute("PRAGMA writable_schema = ON")
            (application,) = connection.execute("PRAGMA application_id").fetchone()
    except sqlite3.Error:
        return None
    start: bytes = SQLITE_START.ljust(_APPLICATION_AT, b"\0") + application.to_bytes(
        4, "big", signed=True
    )
    return start.ljust(_HEADER_SIZE, b"\0")


def connect_to_read(path: str) -> "sqlite3.Connection":
    """Returns a connection that changes no data, and leaves no write-ahead log behind."""
    import sqlite3

    path = os.path.realpath(path)
    if any(os.path.exists(path + ending) for ending in ("-wal", "-journal")):
        return _connect(path, "mode=ro")
    if not os.access(os.path.dirname(path), os.W_OK, effective_ids=True):
        connection = _connect(path, "mode=ro")
        try:
            connection.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            connection.close()
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise
            return _connect(path, "mode=ro&immutable=1")  # it wants a log, and nobody has one open
        return connection
    connection = _connect(path, "mode=rw")  # since only such a connection removes the log again
    connection.execute("PRAGMA query_only = ON")
    return connection
