"""What the snapshots of trees and of embeddings share: their files, and how they pickle."""

import os
from collections.abc import Iterable
from typing import Any, Self

from dyntree._base.paths import PathLike, path_text
from dyntree._binding.static import StaticSequence
from dyntree._binding.view import View
from dyntree._errors import StorageError, decoding
from dyntree._structure import snapshot_file
from dyntree._structure.state import Held, State
from dyntree._structure.storable import Storable


def frozen_layer(layer: State[View], columns: Iterable[str] | None = None) -> State[View]:
    frozen = State[View](StaticSequence.of(layer.shape), layer.table.copy(columns))
    frozen.table.history = layer.history
    return frozen


class Likeness:
    """A snapshot of a layer, with what shows whether that has been edited since."""

    def __init__(self, layer: State[View], snapshot: Any) -> None:
        self.snapshot, self._schema = snapshot, layer.table.schema
        self._changes = layer.shape.changes
        self._stores = [one.store for one in self._schema.fields()]
        self._writes = self._count_writes()

    def _count_writes(self) -> int:
        count = 0
        for store in self._stores:
            if (chunks := store.opened) is not None:
                count += chunks.write_count
        return count

    def holds_for(self, layer: State[View]) -> bool:
        is_same = layer.table.schema is self._schema and layer.shape.changes == self._changes
        return is_same and self._count_writes() == self._writes


class Frozen(Storable[Held]):
    _file: snapshot_file.MappedFile | None = None

    def _attach(self, file: snapshot_file.MappedFile) -> None:
        file.require_type(self._layout.name)
        with decoding(file.path):
            self._hold(self._layout.assemble(file.layers(self._layout)))
        self._file = file

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """Returns the snapshot that was saved at a path, mapped into memory.

        Takes time independent of its size. Raises StorageError for a file that is missing, cut
        short, newer, or not a snapshot of this type.
        """
        snapshot = cls.__new__(cls)
        snapshot._attach(snapshot_file.map_file(os.path.abspath(path_text(path))))
        return snapshot

    def save(self, path: PathLike) -> None:
        """Writes a file for `open`, replacing any old one atomically, and returns None.

        Takes linear time. Raises StorageError if it cannot be written, or would replace a database.
        """
        snapshot_file.write_file(path_text(path), self._layout, self._read())

    def check(self) -> None:
        """Verifies every checksum and the structure, and returns None.

        Takes linear time. Raises CorruptionError, which names the fault.
        """
        if self._file is None:
            self._state.check()
        else:
            self._file.check(self._state)

    def __getstate__(self) -> dict[str, Any]:
        if self._file is None:
            return self._dump()
        return {"path": self._file.path, "digest": self._file.digest}

    def __setstate__(self, dumped: dict[str, Any]) -> None:
        if "path" not in dumped:
            self._hold(self._layout.assemble(list(map(frozen_layer, self._load(dumped).layers))))
            return
        file = snapshot_file.map_file_again(dumped["path"])
        if file.digest != dumped["digest"]:
            raise StorageError(f"{dumped['path']} is no longer the snapshot that was pickled")
        self._attach(file)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self
