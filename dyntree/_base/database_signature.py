"""How a database is told from other files, so that none is read or overwritten as one of them."""

import os
import struct
from contextlib import suppress

from dyntree._base.sqlite_files import sqlite_header
from dyntree._errors import StorageError

# In each of the two meta pages that an LMDB 1.0 file starts with.
MAGIC, MAGIC_AT = struct.pack("<II", 0xBEEFC0DE, 3), 24


def starts_as_database(start: bytes) -> bool:
    return start.startswith(MAGIC, MAGIC_AT)


def belongs_to_database(path: str) -> bool:
    """A lock file is not opened, since closing it would drop this process's locks on it."""
    for candidate in dict.fromkeys([path.removesuffix("-lock"), path]):
        if os.path.isfile(candidate) and not sqlite_header(candidate):
            with suppress(OSError), open(candidate, "rb") as file:
                if starts_as_database(file.read(MAGIC_AT + len(MAGIC))):
                    return True
    return False


def is_sqlite_file(path: str) -> bool:
    """Says whether a path that a user gave must be left to SQLite, and refuses a lock file."""
    refuse_lock_file(path)
    return sqlite_header(path) is not None


def refuse_lock_file(path: str) -> None:
    """For whatever is about to open a path that a user gave."""
    if path.endswith("-lock") and belongs_to_database(path.removesuffix("-lock")):
        raise StorageError(f"{path} is the lock file of a database")
