"""A dynamic succinct tree database: editable ordered trees at about 2.5 bits a node."""

from dyntree import planar, succinct, where
from dyntree._base.publishing import publish as _publish
from dyntree._base.top import TOP
from dyntree._errors import (
    AmbiguousKeyError,
    BusyError,
    ConflictError,
    CorruptionError,
    DyntreeError,
    FormatError,
    InvalidEditError,
    NodeNotFoundError,
    NotPlanarError,
    ReadOnlyError,
    StorageError,
    TransactionError,
    UnsetValueError,
    VersionNotFoundError,
)
from dyntree._formats.tree_files import read, read_all, write
from dyntree._merge.diff import Diff
from dyntree._storage.database import Database, open
from dyntree._storage.transaction import Transaction
from dyntree._structure.column import Column
from dyntree._tree.tree import Snapshot, Tree, diff

__version__ = "0.3.0"

__all__ = [
    "TOP",
    "AmbiguousKeyError",
    "BusyError",
    "Column",
    "ConflictError",
    "CorruptionError",
    "Database",
    "Diff",
    "DyntreeError",
    "FormatError",
    "InvalidEditError",
    "NodeNotFoundError",
    "NotPlanarError",
    "ReadOnlyError",
    "Snapshot",
    "StorageError",
    "Transaction",
    "TransactionError",
    "Tree",
    "UnsetValueError",
    "VersionNotFoundError",
    "diff",
    "open",
    "planar",
    "read",
    "read_all",
    "succinct",
    "where",
    "write",
]

_publish(__name__)
