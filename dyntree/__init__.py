"""A dynamic succinct tree database."""

from dyntree._errors import (
    AmbiguousKeyError,
    CorruptionError,
    DyntreeError,
    FormatError,
    InvalidEditError,
    NodeNotFoundError,
    ReadOnlyError,
    StorageError,
    TransactionError,
)
from dyntree._tree.column import Column
from dyntree._tree.tree import Tree

__version__ = "0.1.0"
