"""Parquet files, which are measured before they are unpacked."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from dyntree._base.progress import report
from dyntree._columns.arrow import ArrowArray
from dyntree._formats.common.source import MOST_EXPANSION, Source
from dyntree._formats.common.target import Target
from dyntree._formats.table.grid import BATCH_ROWS, CellGrid, grid_of_batches

_REMEDY = "read it with pyarrow and call Tree.from_arrow()"
_VALUE_SIZE = 8
_HARMLESS = MOST_EXPANSION // 5
_BATCH_ROWS, _BATCH_BYTES = 1 << 20, 1 << 28


def _opened(source: Source) -> Any:
    """Its footer comes last, so a stream must be read whole."""
    return pa.OSFile(source.name) if source.is_plain_file else pa.BufferReader(source.data)


def _text_size(array: ArrowArray) -> int:
    """Of one column of the file, which may lie within lists and structs."""
    while array.type.num_fields or isinstance(array, pa.ExtensionArray):
        if isinstance(array, pa.ExtensionArray):
            array = array.storage
        else:
            array = array.field(0) if isinstance(array, pa.StructArray) else array.values
    if not pa.types.is_dictionary(array.type):
        return int(array.nbytes)
    return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0


def _has_short_words(file: Any, group: int, at: int) -> bool:
    """Then a chunk cannot expand much. Its first row brings its whole dictionary."""
    chunk = file.metadata.row_group(group).column(at)
    first = next(file.reader.iter_batches(1, [group], [at], use_threads=False), None)
    if first is None or not pa.types.is_dictionary(first.column(0).type):
        return False
    longest = pc.max(pc.binary_length(first.column(0).dictionary)).as_py()
    return bool(longest and longest * chunk.num_values < _HARMLESS * chunk.total_compressed_size)


def _row_groups(file: Any) -> Iterator[Any]:
    """Asking pyarrow about a damaged chunk aborts the process, but reading no rows of it raises."""
    for group in range(file.metadata.num_row_groups):
        next(file.reader.iter_batches(0, [group], use_threads=False), None)
        yield file.metadata.row_group(group)


def _limit_expansion(source: Source, file: Any) -> None:
    """The footer tells the size of all but texts that repeat, or that share their starts."""
    groups, metadata = list(_row_groups(file)), file.metadata
    columns = [[group.column(at) for group in groups] for at in range(metadata.num_columns)]
    size = 0
    for at, chunks in enumerate(columns):
        width = max(metadata.schema.column(at).length, _VALUE_SIZE)
        size += sum(max(one.total_uncompressed_size, one.num_values * width) for one in chunks)
    source.limit_expansion(size, _REMEDY)
    for at, chunks in enumerate(columns):
        encodings = " ".join({encoding for one in chunks for encoding in one.encodings})
        if metadata.schema.column(at).physical_type != "BYTE_ARRAY":
            continue
        if "DELTA" in encodings:  # no value is longer than its chunk
            longest = max(one.total_uncompressed_size for one in chunks)
            rows, as_dictionary = 1 + _BATCH_BYTES // max(longest, 1 << 10), []
        elif "DICTIONARY" in encodings:
            rows, as_dictionary = _BATCH_ROWS, [at]
        else:
            continue
        file = pq.ParquetFile(_opened(source), read_dictionary=as_dictionary)
        for group in range(len(groups)):  # a batch of nested values cannot span two dictionaries
            if as_dictionary and _has_short_words(file, group, at):
                continue
            for batch in file.reader.iter_batches(rows, [group], [at], use_threads=False):
                size += _text_size(batch.column(0))
                source.limit_expansion(size, _REMEDY)


def _batches(file: Any) -> Iterator[Any]:
    done = 0
    for group in range(file.metadata.num_row_groups):  # nested values cannot span two dictionaries
        for batch in file.iter_batches(BATCH_ROWS, [group], use_threads=False):
            batch.validate(full=True)
            report("Reading", done := done + batch.num_rows, file.metadata.num_rows)
            yield batch


def _with_exact_times(source: Source) -> Any:
    """Old timestamps span more years than nanoseconds can count, and would wrap around."""

    def opened(unit: str) -> Any:
        options = {"pre_buffer": False, "page_checksum_verification": True}
        return pq.ParquetFile(_opened(source), coerce_int96_timestamp_unit=unit, **options)

    def are_same(exact: ArrowArray, coarse: ArrowArray) -> bool:
        if exact.type == coarse.type or not pa.types.is_timestamp(exact.type):
            return bool(exact.type == coarse.type)
        gaps = pc.subtract(pc.divide(exact.cast(pa.int64()), 1000), coarse.cast(pa.int64()))
        return (pc.max(pc.abs(gaps)).as_py() or 0) <= 1

    _limit_expansion(source, opened("us"))
    pairs = zip(_batches(opened("ns")), _batches(opened("us")), strict=True)
    fit = all(all(map(are_same, exact.columns, coarse.columns)) for exact, coarse in pairs)
    return opened("ns" if fit else "us")


def read_parquet(source: Source) -> CellGrid:
    opened = _opened(source)
    try:
        file = pq.ParquetFile(opened, pre_buffer=False, page_checksum_verification=True)
        if any(file.schema.column(at).physical_type == "INT96" for at in range(len(file.schema))):
            file = _with_exact_times(source)
        _limit_expansion(source, file)
        return grid_of_batches(source, file.schema_arrow, _batches(file))
    except MemoryError:  # Arrow's is an ArrowException too
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise source.error(f"it is damaged or cut short ({error})") from None


def write_parquet(tables: Iterator[Any], target: Target) -> None:
    first = next(tables)
    with (
        target.open() as file,
        pq.ParquetWriter(file, first.schema, write_page_checksum=True) as writer,
    ):
        for table in chain([first], tables):
            writer.write_table(table)
