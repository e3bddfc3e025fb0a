"""Snapshot files, as a format to import and export."""

from collections.abc import Iterator

from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._structure.frozen import frozen_layer
from dyntree._structure.interface import handle_over, state_of
from dyntree._tree.tree import Snapshot, Tree, TreeQueries


def read(source: Source) -> Iterator[Tree]:
    if source.path is None:
        raise source.error("a snapshot is read from a path")
    yield Snapshot.open(source.path).thaw()


def write(tree: TreeQueries, target: Target) -> None:
    if target.path is None or target.is_compressed:
        raise target.refusal("a snapshot is mapped where it lies, so it needs a plain file's path")
    (
        tree if isinstance(tree, Snapshot) else handle_over(Snapshot, frozen_layer(state_of(tree)))
    ).save(target.path)
