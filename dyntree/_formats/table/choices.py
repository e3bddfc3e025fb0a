"""What the user said about a table, and what its headers say."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from dyntree._base.wording import option
from dyntree._errors import ArgumentError, ArgumentTypeError

ColumnChoice: TypeAlias = str | int | None

# For a header's words in lower case, with spaces between.
_PARENT_HEADER = re.compile(
    r"(?!(is|has|n|num|number) )(\w+ )*parent(s|\w*id|name|code|key|node)?( (?!count$)\w+)*"
    r"|(manager|supervisor|boss|reports ?to) ?(id|email)?|pid|broader"
)
_PATH_HEADER = re.compile(
    r"((full|file|folder|category|tree|node|item) ?)?path|lineage|hierarchy|breadcrumbs?"
)
MAIN_RANKS = "kingdom phylum class order family tribe genus species"
# From the top.
RANKS = [
    "domain",
    "realm",
    *(f"{prefix}{rank}" for rank in MAIN_RANKS.split() for prefix in ("super", "", "sub", "infra")),
    "variety",
    "strain",
]
PATH_SEPARATORS = [">", "/", "\\", ";", "|", "::"]
# As a parent, these mark a root unless a row has that id.
ROOT_MARKS = ["0", "-1", "null", "none", "na", "n/a", "nan", "\\n", "-"]
LEVEL_HEADERS = "level", "depth", "lvl", "bomlevel", "outlinelevel"
LAYOUT_HEADERS = frozenset([*LEVEL_HEADERS, "lft", "code"])
_ID_HEADERS = {
    "id",
    "ids",
    "child",
    "childid",
    "node",
    "nodeid",
    "taxid",
    "uniqueid",
    "key",
    "code",
}
_CODE_HEADER = re.compile(
    r"(\w+ )*(\w*code|id|taxid|key|name|no|nr|number|ref|sku|otu|asv|version|release|section"
    r"|clause|wbs)"
)
_WORD_GAP = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")


def plain(header: str) -> str:
    """Returns a header without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", header.casefold())


def _words(header: str) -> str:
    return _WORD_GAP.sub(" ", header[:80]).strip().casefold()


def is_parent_header(header: str) -> bool:
    return bool(_PARENT_HEADER.fullmatch(_words(header)))


def is_id_header(header: str) -> bool:
    return plain(header) in _ID_HEADERS


def is_path_header(header: str) -> bool:
    return bool(_PATH_HEADER.fullmatch(_words(header)))


def is_code_header(header: str) -> bool:
    """Says whether the cells under a header name things, even where they look like amounts."""
    return bool(_CODE_HEADER.fullmatch(_words(header)))


# The options that each choose a layout.
_LAYOUTS = """parent_column children_column path_column level_columns depth_column indent_column
    code_column left_column"""
_POLICIES: dict[str, tuple[str | None, ...]] = {
    "missing_parents": ("raise", "add"),
    "repeats": ("raise", "first", "sum", "leaves"),
    "blanks": ("above", "skip", None),
}


@dataclass(frozen=True, kw_only=True)
class Choices:
    id_column: ColumnChoice = None
    parent_column: ColumnChoice = None
    children_column: ColumnChoice = None
    path_column: ColumnChoice = None
    path_separator: str | None = None
    name_column: ColumnChoice = None
    header: bool | None = None
    footer_rows: int | None = None
    missing_parents: str = "raise"
    level_columns: list[str | int] | None = None
    blanks: str | None = None
    depth_column: ColumnChoice = None
    indent_column: ColumnChoice = None
    code_column: ColumnChoice = None
    left_column: ColumnChoice = None
    right_column: ColumnChoice = None
    repeats: str = "raise"
    column_types: Mapping[str | int, Any] | None = None

    def __post_init__(self) -> None:
        self._check_types()
        if len(layouts := self._layouts) > 1:
            first, second = map(option, layouts[:2])
            raise ArgumentError(f"a table has either {first} or {second}, not both")
        if (self.left_column is None) != (self.right_column is None):
            raise ArgumentError(f"{option('left_column')} and {option('right_column')} go together")
        if not isinstance(self.path_separator, str | None) or self.path_separator == "":
            raise ArgumentError(f"{option('path_separator')} must be text that is not empty")
        if (self.footer_rows or 0) < 0:
            raise ArgumentError(f"{option('footer_rows')} cannot be negative")
        for name, allowed in _POLICIES.items():
            if not isinstance(given := getattr(self, name), str | None) or given not in allowed:
                listed = " or ".join(map(repr, filter(None, allowed)))
                raise ArgumentError(f"{option(name)} must be {listed}, not {given!r}")

    def _check_types(self) -> None:
        levels = self.level_columns
        for name, is_right, expected in [
            ("level_columns", isinstance(levels, list | tuple) and levels, "a list of columns"),
            ("column_types", isinstance(self.column_types, Mapping), "a mapping of columns"),
            ("header", isinstance(self.header, bool), "True, False or None"),
            ("footer_rows", type(self.footer_rows) is int, "a number of rows"),
        ]:
            if (given := getattr(self, name)) is not None and not is_right:
                raise ArgumentTypeError(f"{option(name)} must be {expected}, not {given!r}")
        for column in [*self.columns, *(self.column_types or ())]:
            if isinstance(column, bool) or not isinstance(column, str | int):
                raise ArgumentTypeError(f"a column is given by name or position, not {column!r}")

    @property
    def _layouts(self) -> list[str]:
        return [
            name
            for name in _LAYOUTS.split()
            if getattr(self, name) is not None or (name == "path_column" and self.wants_paths)
        ]

    @property
    def layout(self) -> str | None:
        """The option that says how the rows link up."""
        return next(iter(self._layouts), None)

    @property
    def single_columns(self) -> dict[str, str | int]:
        """The options that each name one column, with their values."""
        options = vars(self).items()
        return {name: one for name, one in options if name.endswith("_column") and one is not None}

    @property
    def columns(self) -> list[str | int]:
        return [*self.single_columns.values(), *(self.level_columns or ())]

    @property
    def wants_paths(self) -> bool:
        return self.path_column is not None or self.path_separator is not None

    def is_header(self, row: list[str]) -> bool:
        """Whether a row has the headers that were asked for, or else ones that are usual."""
        wanted = [*self.columns, *(self.column_types or ())]
        if named := [plain(column) for column in wanted if isinstance(column, str)]:
            return set(named) <= set(map(plain, row))
        short = [cell for cell in row if len(cell) < 40]
        words = set(map(plain, short))
        return (
            any(map(is_parent_header, short))
            or any(map(is_path_header, short))
            or len(words.intersection(RANKS)) > 1
            or not words.isdisjoint(LAYOUT_HEADERS)
            or (
                len(row) > 1 and any(_words(cell).endswith((" code", " lineage")) for cell in short)
            )
        )


OPTIONS = [one.name for one in fields(Choices)]


def taking_choices(read: Callable[..., Any]) -> Callable[..., Any]:
    """Turns a reader's second argument, a Choices, into one option for each of its members."""

    @functools.wraps(read)
    def reader(source: Any, **options: Any) -> Any:
        chosen = {name: options.pop(name) for name in OPTIONS if name in options}
        return read(source, Choices(**chosen), **options)

    source, _, *own = inspect.signature(read).parameters.values()
    shared = inspect.signature(Choices).parameters.values()
    reader.__signature__ = inspect.Signature([source, *shared, *own])  # type: ignore[attr-defined]
    return reader
