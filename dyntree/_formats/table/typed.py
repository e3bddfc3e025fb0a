"""Tables whose cells have types: Arrow's, and so Parquet's, and Python's own."""

import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from dyntree._columns.arrow import (
    ARROW_REFUSALS,
    ArrowArray,
    column_of,
    in_usual_layout,
    is_text,
    meaning_of,
)
from dyntree._columns.meanings import MisfitError, Time, meaning_named
from dyntree._formats.common.gathering import LooseCells, texts_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Packed, Spool, in_threads
from dyntree._formats.table.grid import CellGrid, unique_headers

BATCH_ROWS = 1 << 16
EDGE_MARKS = b"dyntree.on_edge"  # in a schema's metadata: JSON that maps columns to their marks
# The same for the types of times whose units Arrow or Parquet lack.
COARSE_TIMES = b"dyntree.times"
_KEPT_AS_THEY_ARE = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)


def _cast_to_text(cells: ArrowArray) -> ArrowArray:
    with suppress(*ARROW_REFUSALS):
        return cells.cast(pa.large_string())
    return texts_of(cells.to_pylist())


def _usable(cells: ArrowArray) -> ArrowArray:
    if pa.types.is_dictionary(cells.type):
        return _usable(cells.dictionary).take(cells.indices)
    if any(is_kind(cells.type) for is_kind in _KEPT_AS_THEY_ARE):
        return cells
    return in_usual_layout(cells) if meaning_of(cells) else _cast_to_text(cells)


def _within_range(source: Source, header: str, column: Spool) -> Spool:
    """Text keeps all of a value that its own type of column cannot hold."""
    try:
        for _ in column.each(column_of) if meaning_of(column.sample) else ():
            pass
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


def grid_of_batches(source: Source, schema: Any, batches: Iterable[Any]) -> CellGrid:
    columns = [Spool([_usable(pa.nulls(0, field.type))]) for field in schema]
    for packed in in_threads(
        lambda batch: [Packed.of(_usable(one)) for one in batch.columns], batches
    ):
        for column, cells in zip(columns, packed, strict=True):
            column.append(cells)
    for field, column in zip(schema, columns, strict=True):
        column.is_category = pa.types.is_dictionary(field.type) and is_text(column.sample)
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


def grid_of_table(source: Source, table: Any) -> CellGrid:
    with source.refusing("it is damaged, or its text is not UTF-8"):
        table.validate(full=True)
    return grid_of_batches(source, table.schema, table.to_batches(BATCH_ROWS))


def grid_of_records(source: Source, records: Iterable[dict[str, Any]]) -> CellGrid:
    """Of Python's values. A record may lack keys, and bring new ones."""
    columns, sizes, rest = dict[str, LooseCells](), list[int](), iter(records)
    while batch := list(islice(rest, BATCH_ROWS // 4)):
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
