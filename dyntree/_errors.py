"""The errors. Each derives from DyntreeError, and from the built-in that a caller would catch."""

import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple


class DyntreeError(Exception):
    """The base of every error of this package."""

    def __str__(self) -> str:
        # KeyError would print the message in quotes.
        return Exception.__str__(self)


class NodeNotFoundError(DyntreeError, KeyError):
    """An unknown or deleted id, or a key that no node has."""


class AmbiguousKeyError(DyntreeError, LookupError):
    """Several nodes have the key that was looked up."""


class InvalidEditError(DyntreeError, ValueError):
    """An edit was refused, and changed nothing."""


class ConflictError(InvalidEditError):
    """Changes could not be merged, and none was made.

    `conflicts` is a pyarrow Table with the columns `key`, `name`, `kind`, `column`, `base`, `mine`
    and `theirs`. With one more column, `keep`, that table settles them.
    """

    conflicts: Any

    def __init__(self, message: str, conflicts: Any = None) -> None:
        super().__init__(message)
        self.conflicts = conflicts


class FormatError(DyntreeError, ValueError):
    """Input is malformed or ambiguous. The message gives the place and the cause.

    `suggestions` is a list of dictionaries, best first, which may be empty. Each has all the
    options for reading the same input again, and has been tried on it, or on its start if it is
    large.
    """

    suggestions: list[dict[str, Any]]

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        self.suggestions = []


class UnsetValueError(DyntreeError, ValueError):
    """An array of integers or booleans would have to hold a value that is not set."""


class NotPlanarError(DyntreeError, ValueError):
    """The input has no planar embedding, or the one it gives is not planar."""


class ReadOnlyError(DyntreeError):
    """An edit through a snapshot, a read transaction or a read-only database."""


class TransactionError(DyntreeError):
    """Use after the end, use from the wrong thread, or a second writer on one thread."""


class BusyError(TransactionError, TimeoutError):
    """Other writers kept the database for longer than the timeout."""


class VersionNotFoundError(DyntreeError, KeyError):
    """A version that is not kept, or an unknown tag."""


class StorageError(DyntreeError, OSError):
    """A full disk, no permission, not a database, or a newer format."""


class CorruptionError(StorageError):
    """Stored bytes fail their checksum or their invariants."""


# Callers catch the following by their bases.


class Suggestion(NamedTuple):
    options: dict[str, Any]
    added: dict[str, Any]  # those that the user did not give
    outcome: str


class RefusedFileError(FormatError):
    """Its candidates are options that might work. Those that do become `tried`."""

    def __init__(self, cause: str, candidates: Iterable[dict[str, Any]] = ()) -> None:
        super().__init__(cause)
        self.cause, self.candidates, self.tried = cause, list(candidates), list[Suggestion]()


class MissingFileError(StorageError, FileNotFoundError):
    pass


class ForbiddenFileError(StorageError, PermissionError):
    pass


class MissingExtraError(DyntreeError, ImportError):
    pass


class ArgumentError(DyntreeError, ValueError):
    pass


class ArgumentTypeError(DyntreeError, TypeError):
    pass


class OutOfRangeError(DyntreeError, IndexError):
    pass


class UnknownNameError(DyntreeError, KeyError):
    pass


class SumOverflowError(DyntreeError, OverflowError):
    pass


class ChangedWhileIteratingError(DyntreeError, RuntimeError):
    pass


class AbsentEditError(ReadOnlyError, AttributeError):
    pass


class EditOutOfRangeError(InvalidEditError, IndexError):
    pass


class EditTypeError(InvalidEditError, TypeError):
    pass


class EditUnknownNameError(InvalidEditError, KeyError):
    pass


_NONSENSE: tuple[type[Exception], ...] = (
    ValueError,
    LookupError,
    TypeError,
    OverflowError,
    struct.error,
)


def storage_error(cause: BaseException, message: str) -> StorageError:
    """With the cause's errno, and its class if that is one that callers often catch."""
    if isinstance(cause, FileNotFoundError):
        error: StorageError = MissingFileError(message)
    else:
        error = (ForbiddenFileError if isinstance(cause, PermissionError) else StorageError)(
            message
        )
    error.errno = getattr(cause, "errno", None)
    return error


@contextmanager
def naming_os_errors(name: str) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except OSError as error:
        raise storage_error(error, f"{name}: {error.strerror or error}") from None


@contextmanager
def decoding(what: str, *other_errors: type[Exception]) -> Iterator[None]:
    """For stored bytes that passed their checksum but may make no sense."""
    nonsense = _NONSENSE + other_errors
    try:
        yield
    except nonsense as error:
        raise CorruptionError(f"{what} is malformed: {error}") from error
