"""What a database or a snapshot can hold, a line for each type."""

from typing import Any, NamedTuple

from dyntree._errors import StorageError
from dyntree._planar.embedding import Embedding, EmbeddingSnapshot
from dyntree._structure.frozen import Frozen
from dyntree._structure.interface import layout_of
from dyntree._structure.state import Layout
from dyntree._structure.storable import Storable
from dyntree._tree.tree import Snapshot, Tree


class StoredType(NamedTuple):
    editable: type[Storable[Any]]
    snapshot: type[Frozen[Any]]

    @property
    def layout(self) -> Layout[Any]:
        return layout_of(self.editable)


STORED_TYPES = [StoredType(Tree, Snapshot), StoredType(Embedding, EmbeddingSnapshot)]


def type_named(name: str) -> StoredType:
    for stored_type in STORED_TYPES:
        if stored_type.layout.name == name:
            return stored_type
    if name[:1].isupper():
        raise StorageError(f"it is a saved {name}, which dyntree.succinct.{name}.open() opens")
    raise StorageError(f"a newer dyntree is needed to read the type {name!r}")
