"""A table's cells, and the nodes that a layout makes of its rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from dyntree._base.arrays import Int64s
from dyntree._errors import FormatError
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.choices import plain


class Aliases(NamedTuple):
    header: str
    keys: Spool
    rows: Int64s  # the one that each key stands for, or NONE


class Linked(NamedTuple):
    """Nodes, in the order of siblings."""

    parents: Int64s
    rows: Int64s | None = None  # each node's, or NONE; without them, node i has row i
    labels: Spool | None = None  # by node, as are the ranks
    ranks: Spool | None = None
    nodes_of_rows: Int64s | None = None  # where rows may share a node


@dataclass
class CellGrid:
    source: Source
    headers: list[str]
    columns: list[Spool]  # text, or typed if the file has types; an empty cell is null
    place_of: Callable[[int], str]  # of a row, in the user's terms; it may be slow
    is_typed: bool = False
    delimiter: str | None = None
    comma_columns: set[int] = field(default_factory=set)  # whose decimal mark is likelier a comma
    aliases: list[Aliases] = field(default_factory=list)
    edge_marks: dict[str, Any] = field(default_factory=dict)  # by header
    types: dict[str, str] = field(default_factory=dict)  # by header, where Arrow has no such type
    declared_texts: list[str] = field(default_factory=list)  # headers, if the source has types
    trial_warnings: list[str] | None = None  # they go here while a layout is only being tried

    def __len__(self) -> int:
        return max(map(len, self.columns), default=0)

    def error(self, row: int, cause: str) -> FormatError:
        return FormatError(f"{self.source.name}, {self.place_of(row)}: {cause}")

    def warn(self, message: str) -> None:
        (self.source.warn if self.trial_warnings is None else self.trial_warnings.append)(message)

    def with_header(self, *wanted: str) -> int | None:
        """The column with the first of these plain headers that there is."""
        own = [plain(header.rpartition(":")[2]) for header in self.headers]  # as in dwc:taxonID
        return next((own.index(header) for header in wanted if header in own), None)

    def is_unnamed(self, column: int) -> bool:
        return self.headers[column] == f"column_{column}"

    @property
    def listed(self) -> str:
        return "the columns are " + ", ".join(repr(header[:40]) for header in self.headers[:20])

    def find(self, choice: str | int, option: str) -> int:
        if isinstance(choice, int):
            found = [choice] if 0 <= choice < len(self.headers) else []
        elif choice in self.headers:
            found = [self.headers.index(choice)]
        else:
            found = [at for at, header in enumerate(self.headers) if plain(header) == plain(choice)]
        if len(found) != 1:
            raise self.source.error(f"{option}={choice!r} does not name one column; {self.listed}")
        return found[0]


def unique_headers(headers: list[str]) -> list[str]:
    """Blank ones are named by position, and repeated ones are numbered."""
    unique: dict[str, None] = {}
    copies: dict[str, int] = {}
    for position, header in enumerate(headers):
        name = stem = header.strip() or f"column_{position}"
        while name in unique:
            copies[stem] = copies.get(stem, 1) + 1
            name = f"{stem}_{copies[stem]}"
        unique[name] = None
    return list(unique)
