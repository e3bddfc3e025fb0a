"""A folder and all below it. Links are listed, never followed."""

import os
import stat
from array import array
from collections.abc import Iterator

import numpy as np

from dyntree._base.bits import Bits
from dyntree._base.progress import report
from dyntree._binding.texts import ERRORS
from dyntree._columns.kinds import CATEGORY, INT64, TEXT, kind_of
from dyntree._columns.table import NAME, READ_ERROR
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import naming_os_errors
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.source import Source
from dyntree._tree.tree import Tree

_BATCH = 1 << 16
_MOMENT = kind_of("datetime64[us, UTC]")
_NO_TIME, _FURTHEST = -(1 << 62), 6 * 10**16  # microseconds from 1970, within the years of a column
_TYPES = ["directory", "file", "link", "other"]
_TYPE_OF_MODE = {stat.S_IFDIR: "directory", stat.S_IFREG: "file", stat.S_IFLNK: "link"}


class _Entries:
    def __init__(self) -> None:
        self._builder, self._count, self._faults = TreeBuilder(), 0, dict[int, str]()
        for name, kind in (NAME, TEXT), ("type", CATEGORY), ("size", INT64), ("mtime", _MOMENT):
            self._builder.add_column(name, kind)
        self._start_batch()

    def _start_batch(self) -> None:
        self.parens, self._names, self._types = bytearray(), bytearray(), bytearray()
        self._name_sizes, self._sizes, self._times = array("q"), array("q"), array("q")

    def open(self, name: str, status: os.stat_result | None) -> None:
        kind = _TYPE_OF_MODE.get(stat.S_IFMT(status.st_mode), "other") if status else "other"
        encoded = name.encode("utf-8", ERRORS)
        self.parens.append(1)
        self._names += encoded
        self._name_sizes.append(len(encoded))
        self._types.append(1 + _TYPES.index(kind))
        self._sizes.append(status.st_size if status and kind == "file" else -1)
        time = status.st_mtime_ns // 1000 if status else _NO_TIME
        self._times.append(time if abs(time) < _FURTHEST else _NO_TIME)
        self._count += 1
        if self._count % 1024 == 0:
            report("Listing", self._count)
        if self._count % _BATCH == 0:
            self._pack()

    def _pack(self) -> None:
        sizes, everywhere = np.array(self._sizes), np.ones(len(self._sizes), bool)
        names = Pool.of_sizes(np.frombuffer(self._names, np.uint8), np.array(self._name_sizes))
        types = Values(np.array(self._types, np.int64), everywhere, Pool.of_strings(_TYPES))
        nodes = np.arange(self._count - len(sizes), self._count)
        self._builder.add_parens(Bits.pack(np.frombuffer(self.parens, np.uint8)))
        self._builder.write(NAME, nodes, Values.of_pool(names, everywhere))
        self._builder.write("type", nodes, types)
        self._builder.write("size", nodes, Values(sizes, sizes >= 0))
        times = Values(np.array(self._times, np.int64), everywhere, None, _MOMENT.meaning)
        self._builder.write("mtime", nodes, times.only(times.cells != _NO_TIME))
        self._start_batch()

    def note_fault(self, cause: str) -> None:
        """Says why the last entry could not be looked into."""
        self._faults[self._count - 1] = cause

    def tree(self) -> Tree:
        self._pack()
        if self._faults:
            causes = Pool.of_strings(list(self._faults.values()))
            self._builder.add_column(READ_ERROR, TEXT)
            nodes = np.array(list(self._faults))
            self._builder.write(
                READ_ERROR, nodes, Values.of_pool(causes, np.ones(len(nodes), bool))
            )
        return self._builder.finish()


def read(source: Source) -> Iterator[Tree]:
    if source.path is None:
        raise source.error("a directory is read from a path")
    entries, faults = _Entries(), []
    with naming_os_errors(source.name):
        open_folders = [(source.path, sorted(os.listdir(source.path), reverse=True))]
        root = os.path.abspath(source.path)
        entries.open(os.path.basename(root) or root, os.stat(root))
    while open_folders:
        folder, names = open_folders[-1]
        if not names:
            entries.parens.append(0)
            open_folders.pop()
            continue
        name, status, inside = names.pop(), None, []
        path, cause = os.path.join(folder, name), None
        try:
            status = os.lstat(path)
            inside = os.listdir(path) if stat.S_ISDIR(status.st_mode) else []
        except OSError as error:
            faults.append(f"{path}: {(cause := error.strerror or str(error))}")
        entries.open(name, status)
        if cause is not None:
            entries.note_fault(cause)
        open_folders.append((path, sorted(inside, reverse=True)))
    if faults:
        source.warn(f"could not look inside {len(faults):,} of its entries, such as {faults[0]}")
    yield entries.tree()
