"""Tables whose cells have types: Arrow's, and so Parquet's, and Python's own."""

import json
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import pyarrow as pa

from dyntree._formats.common.arrow import ARROW_REFUSALS, ArrowArray, is_text
from dyntree._formats.common.gathering import LooseCells, texts_of
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Packed, Spool
from dyntree._formats.common.threads import in_threads
from dyntree._formats.table.grid import CellGrid, unique_headers

BATCH_ROWS = 1 << 16
EDGE_MARKS = b"dyntree.on_edge"  # in a schema's metadata: JSON that maps columns to their marks
_KEPT_AS_THEY_ARE = (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean)


def _usable(cells: ArrowArray) -> ArrowArray:
    if pa.types.is_dictionary(cells.type):
        return _usable(
            cells.cast(
                cells.type.value_type if not _is_text(cells.type.value_type) else pa.large_string()
            )
        )
    if any(is_kind(cells.type) for is_kind in _KEPT_AS_THEY_ARE):
        return cells
    with suppress(*ARROW_REFUSALS):
        text = cells.cast(pa.string()) if pa.types.is_binary(cells.type) else cells
        return text.cast(pa.large_string())
    return texts_of(cells.to_pylist())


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
    grid = CellGrid(source, unique_headers(schema.names), columns, _row_number, is_typed=True)
    grid.declared_texts = [field.name for field in schema if _is_text(field.type)]
    with source.refusing("its marks of edge columns are malformed"):
        grid.edge_marks = dict(json.loads((schema.metadata or {}).get(EDGE_MARKS, "{}")))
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
