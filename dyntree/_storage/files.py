"""LMDB files from the outside: making one, recognising one, and naming what went wrong."""

import errno
import fcntl
import mmap
import os
import resource
import shutil
import signal
import stat
import struct
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, BinaryIO, cast

import lmdb
import lmdb.verify

from dyntree._base.access import Origin, give_access
from dyntree._base.atomic import drafting
from dyntree._base.database_signature import MAGIC, MAGIC_AT, is_sqlite_file
from dyntree._errors import CorruptionError, StorageError, storage_error
from dyntree._storage import queueing, records
from dyntree._storage.head import Head

# Address space costs nothing, but a process has only 128 TiB of it or less.
_VAST_MAP, _PLENTY = 1 << 40, 1 << 45
_SPARE_MAP = 1 << 24
_WRITE_STEP = 1 << 23
_LOCK_FILE_BYTES = 17 * 4096  # a little more than LMDB needs for its readers

# LMDB 1.0 starts with two meta pages. These are offsets within one.
_PAGE_SIZE_AT, _LAST_PAGE_AT, _TRANSACTION_AT = 48, 144, 152
_OVERFLOW_PAGE = 4
_DAMAGED = 3
_READING_ALL = f"""
import sys, lmdb
from dyntree._storage import records
with lmdb.open(sys.argv[1], subdir=False, readonly=True, lock=False, lib_version=1).begin() as txn:
    try:
        for key, value in txn.cursor():
            records.verify(key, value)
    except records.CorruptionError:
        sys.exit({_DAMAGED})
"""
_PAGE_SIZES = [1 << bits for bits in range(12, 17)]

_DAMAGE = (
    lmdb.BadTxnError,
    lmdb.CorruptedError,
    lmdb.IncompatibleError,
    lmdb.InvalidError,
    lmdb.PageNotFoundError,
    lmdb.ProblemError,
    lmdb.VersionMismatchError,
)


def _free_address_space() -> int:
    """The largest power of two that can be reserved, up to what makes a vast map affordable."""
    size = _PLENTY
    while size > _SPARE_MAP:
        with suppress(OSError), mmap.mmap(-1, size, mmap.MAP_PRIVATE, prot=0):
            break
        size //= 2
    return size


def map_size_for(size: int) -> int:
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit != resource.RLIM_INFINITY:
        return size + max(_SPARE_MAP, min(size, limit // 8), limit // 32)
    free = _free_address_space()
    return size + max(
        _SPARE_MAP, min(size, free // 2), _VAST_MAP if free == _PLENTY else free // 1024
    )


def address_space() -> str:
    if resource.getrlimit(resource.RLIMIT_AS)[0] == resource.RLIM_INFINITY:
        return "the address space that this process has left"
    return "this process's address-space limit"


def may_write(path: str) -> bool:
    """Asked without opening it, since closing a lock file drops the process's locks on it."""
    target = path if os.path.exists(path) else os.path.dirname(path)
    return os.access(target, os.W_OK, effective_ids=True)


def open_lmdb(path: str, **options: Any) -> lmdb.Environment:
    size = os.path.getsize(path) if os.path.exists(path) else 0
    options = {"subdir": False, "lib_version": 1, "max_readers": 1024, "mode": 0o666, **options}
    try:
        return lmdb.open(cast(str, os.fsencode(path)), map_size=map_size_for(size), **options)
    except lmdb.MemoryError:  # some machines have less address space than that
        return lmdb.open(cast(str, os.fsencode(path)), map_size=size + _SPARE_MAP, **options)


def explain(path: str, error: Exception) -> StorageError:
    if isinstance(error, StorageError):
        return error
    if isinstance(error, _DAMAGE):
        return CorruptionError(f"{path} is damaged or cut short ({error})")
    cause = str(error.strerror if isinstance(error, OSError) else error).removeprefix(f"{path}: ")
    with suppress(OSError):
        # LMDB reports a write that fell short as an I/O error.
        if os.path.getsize(path) >= resource.getrlimit(resource.RLIMIT_FSIZE)[0] >= 0:
            cause = f"the file has reached this process's size limit ({cause})"
    with suppress(OSError):
        if shutil.disk_usage(os.path.dirname(path) or ".").free < 1 << 16:
            cause = f"the disk is full ({cause})"
    return storage_error(error, f"{path}: {cause}")


def _put_all(environment: lmdb.Environment, items: list[tuple[bytes, bytes]]) -> None:
    items.sort()  # which fills the pages
    while True:
        try:
            with environment.begin(write=True) as transaction:
                for key, value in items:
                    transaction.put(key, value)
            return
        except lmdb.MapFullError:
            environment.set_mapsize(map_size_for(environment.info()["map_size"]))


def write_new(
    path: str, items: Iterable[tuple[bytes, bytes]], origin: Origin | None = None, mode: int = 0o666
) -> None:
    """Makes a database of sealed values, whole or not at all. FileExistsError if there is one."""
    with (
        drafting(path, replace=False, origin=origin, mode=mode) as draft,
        open_lmdb(draft, lock=False, sync=False) as environment,
    ):
        step, size = [], 0
        for key, value in items:
            step.append((key, value))
            if (size := size + len(value)) > _WRITE_STEP:
                _put_all(environment, step)
                step, size = [], 0
        _put_all(environment, step)


def create_if_absent(path: str, origin: Origin | None = None) -> None:
    if not os.path.exists(path):
        batch = records.Batch()
        batch.put(records.MARKER_KEY, records.pack(records.FORMAT_VERSION))
        batch.put(records.HEAD_KEY, Head().encode())
        with suppress(FileExistsError):
            write_new(path, batch.puts.items(), origin)


def _meta_pages_agree(start: bytes) -> bool:
    (size,) = struct.unpack_from("<I", start, _PAGE_SIZE_AT)
    if size not in _PAGE_SIZES or not start.startswith(MAGIC, size + MAGIC_AT):
        return False
    (other_size,) = struct.unpack_from("<I", start, size + _PAGE_SIZE_AT)
    even, odd = (struct.unpack_from("<Q", start, at + _TRANSACTION_AT)[0] for at in (0, size))
    return bool(other_size == size and even % 2 == 0 and (abs(even - odd) == 1 or even == odd == 0))


def _may_end_within_a_value(file: BinaryIO) -> bool:
    """Of a value that fills several pages only the first has a header, which counts them."""
    (size,) = struct.unpack("<I", os.pread(file.fileno(), 4, _PAGE_SIZE_AT))
    count, rest = divmod(os.fstat(file.fileno()).st_size, size)
    for page in range(count - 1, 1, -1):
        header = os.pread(file.fileno(), MAGIC_AT, page * size)
        if int.from_bytes(header[:8], "little") == page:
            flags, length = struct.unpack("<HI", header[-6:])
            return bool(rest or (flags & _OVERFLOW_PAGE and page + length > count))
    return bool(rest)


def _reads_whole(path: str) -> bool:
    """A commit that met a full disk leaves such an end too, but no value of the database is in it.

    Another process reads the values, since one that is missing is a SIGBUS.
    """
    command = [sys.executable, "-P", "-c", _READING_ALL, path]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    status = subprocess.run(command, env=environment, capture_output=True).returncode
    if status not in (0, -signal.SIGBUS, _DAMAGED):
        raise StorageError(f"{path} may be cut short, and the process that checks that failed")
    return status == 0


def check_pages(path: str) -> None:
    """Walks the file in Python, so that no damage can crash it. Nobody may be writing."""
    try:
        problems = lmdb.verify.verify(path, subdir=False)  # type: ignore[no-untyped-call]
    except lmdb.verify.VerifyError as error:
        problems = [str(error)]
    with open(path, "rb") as file:
        if not problems and _may_end_within_a_value(file) and not _reads_whole(path):
            problems = ["it is cut short"]
    if problems:
        raise CorruptionError(f"{path} has damaged LMDB pages: {problems[0]}")


def _require_whole(path: str, start: bytes) -> None:
    """A file may lack its last pages only if they are free. Reading another would be a SIGBUS."""
    (size,) = struct.unpack_from("<I", start, _PAGE_SIZE_AT)
    last = max(struct.unpack_from("<Q", start, at + _LAST_PAGE_AT)[0] for at in (0, size))
    if os.path.getsize(path) < (last + 1) * size:
        with open(path, "rb") as file:
            if queueing.try_to_lock(file, fcntl.LOCK_SH):  # or else a writer has opened it
                check_pages(path)


def prepare_lock_file(path: str) -> None:
    """LMDB would make it sparse and map it, which a full disk turns into a SIGBUS.

    This process must not have it open.
    """
    lock_path, data = f"{path}-lock", os.stat(path)
    is_new = not os.path.exists(lock_path)
    if is_new or os.stat(lock_path).st_blocks * 512 < _LOCK_FILE_BYTES:
        with open(lock_path, "ab") as file:
            if is_new:  # so that whoever may write the database may write this too
                with suppress(OSError):
                    os.fchown(file.fileno(), data.st_uid, -1)
                give_access(lock_path, stat.S_IMODE(data.st_mode) | stat.S_IWUSR, data.st_gid)
            if hasattr(os, "posix_fallocate"):
                try:
                    os.posix_fallocate(file.fileno(), 0, _LOCK_FILE_BYTES)
                except OSError as error:
                    if error.errno in (errno.ENOSPC, errno.EDQUOT):
                        raise


def require_lmdb(path: str) -> None:
    """Looks at the file without LMDB, which would leave a lock file beside it."""
    if is_sqlite_file(path):
        raise StorageError(f"{path} is not a dyntree database; other files are imported into one")
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise StorageError(f"{path} is not a dyntree database: it is not a regular file")
    if status.st_size == 0:
        raise CorruptionError(f"{path} is empty; remove it if you want a new database there")
    for _ in range(3):  # a commit may come between the two pages
        with open(path, "rb") as file:
            start = file.read(_PAGE_SIZES[-1] + 256).ljust(_PAGE_SIZES[-1] + 256, b"\0")
        if not any(start.startswith(MAGIC, at + MAGIC_AT) for at in (0, *_PAGE_SIZES)):
            raise StorageError(
                f"{path} is not a dyntree database; other files are imported into one"
            )
        if start.startswith(MAGIC, MAGIC_AT) and _meta_pages_agree(start):
            return _require_whole(path, start)
    raise CorruptionError(f"{path} is damaged or cut short: its first two pages do not agree")


def require_ours(path: str, environment: lmdb.Environment) -> None:
    with environment.begin() as transaction:
        marker, head = transaction.get(records.MARKER_KEY), transaction.get(records.HEAD_KEY)
    if marker is None:
        try:
            records.verify(records.HEAD_KEY, bytes(head or b""))
        except CorruptionError:
            raise StorageError(
                f"{path} is an LMDB file, but not a dyntree database; if it has replaced one that "
                "is open, close that in every process first"
            ) from None
        raise CorruptionError(f"{path} is damaged: its format marker is missing")
    (version,) = records.unpack(records.unseal(records.MARKER_KEY, bytes(marker))[:8], 1)
    require_known_format(path, version)


def require_known_format(path: str, version: int) -> None:
    if version > records.FORMAT_VERSION:
        raise StorageError(
            f"{path} has format {version}, and this dyntree reads formats up to "
            f"{records.FORMAT_VERSION}; a newer release is needed"
        )
