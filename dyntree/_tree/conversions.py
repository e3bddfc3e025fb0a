"""What a tree's methods need in order to convert it to and from other libraries."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from dyntree._base.supplied import Supplied
from dyntree._columns.table import ColumnExport
from dyntree._columns.values import Values


class Rows(NamedTuple):
    """A table that is to be attached to a tree."""

    keys: Values  # as the table spells them, so 007 keeps its zeros
    columns: list[ColumnExport]
    place_of: Callable[[int], str]


class TreeConversions(Protocol):
    def from_arrow(self, table: Any, choices: dict[str, Any]) -> Any: ...
    def from_pandas(self, frame: Any, choices: dict[str, Any]) -> Any: ...
    def from_networkx(self, graph: Any, root: Any) -> Any: ...
    def from_skbio(self, root: Any) -> Any: ...
    def rows_to_join(self, rows: Any, on: str) -> Rows: ...
    def to_arrow(self, tree: Any) -> Any: ...
    def to_pandas(self, tree: Any) -> Any: ...
    def to_networkx(self, tree: Any) -> Any: ...
    def to_skbio(self, tree: Any) -> Any: ...


conversions = Supplied[TreeConversions]()
