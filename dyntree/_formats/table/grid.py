"""A table's cells, which every tabular source becomes."""

import json
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Int64s
from dyntree._base.wording import option
from dyntree._columns.arrow import (
    ARROW_REFUSALS,
    ArrowArray,
    column_of,
    in_usual_layout,
    is_text,
    meaning_of,
    present_in,
    to_numpy,
)
from dyntree._columns.meanings import MisfitError, Time, meaning_named
from dyntree._errors import FormatError, RefusedFileError
from dyntree._formats.common.gathering import LooseCells, array_of_series, texts_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Packed, Spool
from dyntree._formats.common.suggestions import Options
from dyntree._formats.common.threads import in_threads
from dyntree._formats.table.cells import SAMPLE, trimmed
from dyntree._formats.table.choices import plain


class Aliases(NamedTuple):
    header: str
    keys: Spool
    rows: Int64s  # the one that each key stands for, or NONE


@dataclass
class CellGrid:
    source: Source
    headers: list[str]
    columns: list[Spool]  # text, or typed if the file has types; an empty cell is null
    place_of: Callable[[int], str]  # of a row, in the user's terms; it may be slow
    is_typed: bool = False
    delimiter: str | None = None
    # What the file tells of a column's numbers: "comma" for decimals, "money", or "text" for none.
    notations: dict[int, str] = field(default_factory=dict)
    for_linking: dict[int, Spool] = field(default_factory=dict)  # with a sheet's merges and indents
    uncomputed: dict[int, str] = field(default_factory=dict)  # the place of a formula with no value
    aliases: list[Aliases] = field(default_factory=list)
    edge_marks: dict[str, Any] = field(default_factory=dict)  # by header
    types: dict[str, str] = field(default_factory=dict)  # by header, as the tree is to have them
    declared_texts: list[str] = field(default_factory=list)  # headers, if the source has types

    def __len__(self) -> int:
        return max(map(len, self.columns), default=0)

    def error(self, row: int, cause: str, *candidates: Options) -> FormatError:
        return RefusedFileError(f"{self.source.name}, {self.place_of(row)}: {cause}", candidates)

    def has_type(self, column: int) -> bool:
        return self.is_typed or self.headers[column] in self.types

    def start_of(self, column: int) -> ArrowArray:
        """Returns a column's first cells as trimmed text, which is what guesses go by."""
        return trimmed(self.columns[column].sample[:SAMPLE])

    def only(self, rows: Int64s) -> "CellGrid":
        def kept(column: Spool) -> Spool:
            cells = Spool([column.sample[:0], *column.taken(rows)])
            return cells.as_category() if column.is_category else cells

        place_of = self.place_of
        return replace(
            self,
            columns=list(map(kept, self.columns)),
            for_linking={at: kept(column) for at, column in self.for_linking.items()},
            place_of=lambda row: place_of(int(rows[row])),
        )

    def with_header(self, *wanted: str) -> int | None:
        """Returns the column with the first of these plain headers that the table has."""
        own = [plain(header.rpartition(":")[2]) for header in self.headers]  # as in dwc:taxonID
        return next((own.index(header) for header in wanted if header in own), None)

    def is_unnamed(self, column: int) -> bool:
        return self.headers[column] == f"column_{column}"

    @property
    def listed(self) -> str:
        return "the columns are " + ", ".join(repr(header[:40]) for header in self.headers[:20])

    def find(self, choice: str | int, given_as: str) -> int:
        if isinstance(choice, int):
            found = [choice] if 0 <= choice < len(self.headers) else []
        elif choice in self.headers:
            found = [self.headers.index(choice)]
        else:
            found = [at for at, header in enumerate(self.headers) if plain(header) == plain(choice)]
        if len(found) != 1:
            raise self.source.error(
                f"{option(given_as, choice)} does not name one column; {self.listed}"
            )
        return found[0]


def unique_headers(headers: list[str]) -> list[str]:
    """Names blank headers by their position, and numbers repeated ones."""
    unique: dict[str, None] = {}
    copies: dict[str, int] = {}
    for position, header in enumerate(headers):
        name = stem = header.strip() or f"column_{position}"
        while name in unique:
            copies[stem] = copies.get(stem, 1) + 1
            name = f"{stem}_{copies[stem]}"
        unique[name] = None
    return list(unique)


BATCH_ROWS = 1 << 16
EDGE_MARKS = b"dyntree.on_edge"  # in a schema's metadata: JSON that maps columns to their marks
# The same for the types of times whose units Arrow or Parquet lack.
COARSE_TIMES = b"dyntree.times"
# It heads ids that only link the rows. The column after their parents then has the keys.
LINK_IDS = "dyntree_id"
_PERIOD_UNITS = {"Y-DEC": "Y", "A-DEC": "Y", "Q-DEC": "M", "M": "M", "D": "D", "min": "m", "s": "s"}
_KEPT_AS_THEY_ARE = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)


def _without_nanoseconds(arrow_type: Any) -> Any:
    """Returns the type with text for such times, which Python's own values cannot hold."""
    if pa.types.is_struct(arrow_type):
        return pa.struct([one.with_type(_without_nanoseconds(one.type)) for one in arrow_type])
    if pa.types.is_map(arrow_type):
        return pa.map_(*map(_without_nanoseconds, [arrow_type.key_type, arrow_type.item_type]))
    if hasattr(arrow_type, "value_field"):
        return pa.large_list(_without_nanoseconds(arrow_type.value_type))
    return pa.large_string() if getattr(arrow_type, "unit", "") == "ns" else arrow_type


def _cast_to_text(cells: ArrowArray) -> ArrowArray:
    with suppress(*ARROW_REFUSALS):
        return cells.cast(pa.large_string())
    with suppress(*ARROW_REFUSALS):
        cells = cells.cast(_without_nanoseconds(cells.type))
    return texts_of(cells.to_pylist())


def _usable(cells: ArrowArray) -> ArrowArray:
    if pa.types.is_dictionary(cells.type):
        return _usable(cells.dictionary).take(cells.indices)
    if any(is_kind(cells.type) for is_kind in _KEPT_AS_THEY_ARE):
        return cells
    if getattr(cells.type, "extension_name", "").startswith("pandas."):  # periods and intervals
        return _usable(array_of_series(cells.to_pandas(), takes_json=False))
    return in_usual_layout(cells) if meaning_of(cells) else _cast_to_text(cells)


def _periods(source: Source, about: bytes, counts: Spool) -> Spool:
    """Spells the periods that pandas wrote, in a process that has not loaded pandas."""
    frequency = about.decode(errors="replace").rpartition(":")[2].strip(' "}')
    if (unit := _PERIOD_UNITS.get(frequency)) is None:
        raise source.error(f"its periods of {frequency!r} need pandas, and Tree.from_pandas()")

    def spelt(cells: ArrowArray) -> ArrowArray:
        times = to_numpy(cells, 0).view(f"M8[{unit}]")
        texts: Any = np.strings.replace(times.astype(str), "T", " ") if len(cells) else []
        if frequency == "Q-DEC":
            texts = [f"{1970 + count // 4}Q{count % 4 + 1}" for count in times.view(int).tolist()]
        return pa.array(texts, pa.large_string(), mask=~present_in(cells))

    return counts.map(spelt)


def _within_range(source: Source, header: str, column: Spool) -> Spool:
    """Text keeps all of a value that its own type of column cannot hold."""
    try:
        if meaning_of(column.sample):
            deque(column.each(column_of), 0)
    except MisfitError as error:
        source.warn(f"the column {header!r} is read as text, since {error}")
        return column.map(_cast_to_text)
    return column


def _coarse_times(grid: CellGrid, named: dict[str, str]) -> dict[str, str]:
    """A column that has been given another type since it was written keeps that."""
    types = {}
    for header, column in zip(grid.headers, grid.columns, strict=True):
        written, found = meaning_named(named.get(header, "")), meaning_of(column.sample)
        if not (isinstance(written, Time) and isinstance(found, Time)):
            continue
        if written.measure == found.measure and found.unit in ("s", "ms"):
            types[header] = replace(found, unit=written.unit).name
    return types


def _is_text(arrow_type: Any) -> bool:
    return arrow_type in (pa.string(), pa.large_string())


def _row_number(row: int) -> str:
    return f"row {row} (from 0)"


def grid_of_batches(
    source: Source,
    schema: Any,
    batches: Iterable[Any],
    pack: Callable[[ArrowArray], Packed] = Packed.of,
) -> CellGrid:
    columns = [Spool([_usable(pa.nulls(0, field.type))]) for field in schema]
    batches = source.as_far_as_tried(batches, len)
    for packed in in_threads(lambda one: list(map(pack, map(_usable, one.columns))), batches):
        for column, cells in zip(columns, packed, strict=True):
            column.append(cells)
    for at, given in enumerate(schema):
        columns[at].is_category = pa.types.is_dictionary(given.type) and is_text(columns[at].sample)
        about = given.metadata or {}
        if about.get(b"ARROW:extension:name") == b"pandas.period" and given.type == pa.int64():
            columns[at] = _periods(source, about.get(b"ARROW:extension:metadata", b""), columns[at])
    headers, facts = unique_headers(schema.names), schema.metadata or {}
    columns = [_within_range(source, *pair) for pair in zip(headers, columns, strict=True)]
    grid = CellGrid(source, headers, columns, _row_number, is_typed=True)
    grid.declared_texts = [field.name for field in schema if _is_text(field.type)]
    with source.refusing("its marks of edge columns are malformed"):
        grid.edge_marks = dict(json.loads(facts.get(EDGE_MARKS, "{}")))
    with source.refusing("its list of the units of times is malformed"):
        named = dict(json.loads(facts.get(COARSE_TIMES, "{}")))
    grid.types = _coarse_times(grid, {header: str(name) for header, name in named.items()})
    return grid


def grid_of_table(source: Source, table: Any, batch_rows: int | None = BATCH_ROWS) -> CellGrid:
    with source.refusing("it is damaged, or its text is not UTF-8"):
        table.validate(full=True)
    return grid_of_batches(source, table.schema, table.to_batches(batch_rows), Packed.as_it_is)


def grid_of_records(source: Source, records: Iterable[dict[str, Any]]) -> CellGrid:
    """Takes dictionaries of Python's values. A record may lack keys, and bring new ones."""
    columns, sizes, rest = dict[str, LooseCells](), list[int](), iter(records)
    for batch in iter(lambda: list(islice(rest, BATCH_ROWS // 4)), []):
        for key in dict.fromkeys(chain.from_iterable(batch)):
            if key not in columns:
                # Each row gets a cell for each key.
                source.limit_expansion(8 * len(columns) * (sum(sizes) + len(batch)), None)
                columns[key] = LooseCells(sizes)
        for key, cells in columns.items():
            cells.extend([record.get(key) for record in batch])
        sizes.append(len(batch))
    spools = [cells.spool() for cells in columns.values()]
    return CellGrid(source, unique_headers(list(columns)), spools, _row_number, is_typed=True)
