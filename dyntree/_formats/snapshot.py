"""Snapshot files, as a format to import and export."""

from collections.abc import Iterator

from dyntree._formats.source import Source
from dyntree._tree.snapshot import Snapshot
from dyntree._tree.tree import Tree


def read(source: Source) -> Iterator[Tree]:
    if source.path is None:
        raise source.error("a snapshot is read from a path")
    yield Snapshot.open(source.path).thaw()
