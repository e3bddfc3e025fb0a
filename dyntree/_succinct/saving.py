"""How every static structure is saved and opened: as a few arrays, in a snapshot's container."""

import os
from typing import Any, Self

from dyntree._base.arrays import Bytes
from dyntree._base.paths import PathLike, path_text
from dyntree._errors import decoding
from dyntree._structure import snapshot_file
from dyntree._structure.mapped_arrays import write_array


class Dumped:
    def _arrays(self) -> list[Bytes]:
        raise NotImplementedError

    def _restore(self, arrays: list[Bytes]) -> None:
        """They may be damaged."""
        raise NotImplementedError


class Saved(Dumped):
    _file: snapshot_file.MappedFile | None = None

    @classmethod
    def _type_name(cls) -> str:
        """A user's subclass saves what its public base does."""
        return next(one.__name__ for one in cls.__mro__ if one.__module__ == "dyntree.succinct")

    def save(self, path: PathLike) -> None:
        """Writes a file for `open`, replacing any old one atomically, and returns None.

        Takes linear time. Raises StorageError if it cannot be written, or would replace a database.
        """

        def write(file: Any) -> dict[str, Any]:
            return {"arrays": [write_array(file, [array.data]) for array in self._arrays()]}

        origin = self._file.origin if self._file else None
        snapshot_file.write_container(path_text(path), self._type_name(), write, origin)

    @classmethod
    def open(cls, path: PathLike) -> Self:
        """Returns the structure that was saved at a path, mapped into memory.

        Takes linear time, since it verifies the file. Raises StorageError for one that is missing,
        newer or of another type, and CorruptionError for one that is damaged.
        """
        file = snapshot_file.map_file(os.path.abspath(path_text(path)))
        file.require_type(cls._type_name())
        opened = cls.__new__(cls)
        with decoding(file.path):
            opened._restore([file.arrays.later(place)() for place in file.described["arrays"]])
        opened._file = file
        return opened

    def _check_file(self) -> None:
        if self._file is not None:
            self._file.verify_arrays()
