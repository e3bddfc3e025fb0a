"""The Snapshot class."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

from dyntree._errors import ArgumentTypeError, StorageError
from dyntree._paths import PathLike, path_text
from dyntree._static import StaticSequence
from dyntree._tree import pickling, snapshot_file
from dyntree._tree.edits import Edits
from dyntree._tree.queries import as_tree
from dyntree._tree.state import State
from dyntree._view import View

if TYPE_CHECKING:
    from dyntree._tree.tree import Tree


class Snapshot(Edits):
    """A tree at one moment, with its ids and columns, in a static range min-max tree.

    It has every query of `Tree`. They take no lock and let go of the GIL, so threads run them in
    parallel. Any edit raises ReadOnlyError.
    """

    _file: snapshot_file.MappedFile | None = None

    def __init__(self) -> None:
        raise ArgumentTypeError("a snapshot comes from Tree.snapshot() or Snapshot.open(path)")

    @classmethod
    def _of(cls, state: State[View], columns: Iterable[str] | None = None) -> Self:
        snapshot = cls.__new__(cls)
        names = [columns] if isinstance(columns, str) else columns
        snapshot._state = State(StaticSequence.of(state.shape), state.table.copy(names))
        return snapshot

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """Maps a saved snapshot, in time independent of its size."""
        snapshot = cls.__new__(cls)
        snapshot._file = snapshot_file.map_file(os.path.abspath(path_text(path)))
        snapshot._state = snapshot._file.state
        return snapshot

    def save(self, path: PathLike) -> None:
        """Writes a file for `open`, replacing any old one atomically."""
        snapshot_file.write_file(path_text(path), self._to_copy())

    def thaw(self) -> "Tree":
        """An editable tree with the same ids and columns."""
        return as_tree(self._editable_copy())

    def _to_copy(self) -> State[View]:
        if self._file is not None:
            self._file.verify_once()
        return self._state

    def check(self) -> None:
        """Verifies checksums and structure in linear time, or raises CorruptionError."""
        if self._file is None:
            super().check()
        else:
            self._file.check()

    def __getstate__(self) -> dict[str, Any]:
        if self._file is None:
            return pickling.dump(self._state)
        return {"path": self._file.path, "digest": self._file.digest}

    def __setstate__(self, dumped: dict[str, Any]) -> None:
        if "path" not in dumped:
            self._state = Snapshot._of(pickling.load(dumped))._state
            return
        self._file = snapshot_file.map_file_again(dumped["path"])
        if self._file.digest != dumped["digest"]:
            raise StorageError(f"{dumped['path']} is no longer the snapshot that was pickled")
        self._state = self._file.state

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
