"""A table of an SQLite file, which is opened for reading only."""

import os
import sqlite3
from contextlib import closing
from itertools import chain

from dyntree._base.sqlite_files import connect_to_read
from dyntree._base.wording import option
from dyntree._formats.common.source import Source
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, grid_of_records, unique_headers

_BATCH = 1000
_NAMES = r"""SELECT name, type FROM sqlite_master
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"""


def _connect(source: Source) -> sqlite3.Connection:
    """An open file is read by its name if it can be, since the last rows may lie in a log."""
    origin, is_file = source.origin, os.path.isfile(source.name) and not source.is_packed
    if origin and is_file and os.path.samestat(origin.status, os.stat(source.name)):
        return connect_to_read(source.name)
    connection, data = sqlite3.connect(":memory:"), bytearray(source.data)
    data[18:20] = b"\1\1"  # no write-ahead log, which a database in memory cannot have
    connection.deserialize(data)
    return connection


def _headers(connection: sqlite3.Connection, name: str) -> list[str]:
    return [
        row[0]
        for row in connection.execute(
            "SELECT name FROM pragma_table_xinfo(?) WHERE hidden != 1", [name]
        )
    ]


def _choose(
    source: Source, connection: sqlite3.Connection, choices: Choices, name: str | None
) -> str:
    types = dict(connection.execute(_NAMES))
    tables: list[str] = [one for one in types if types[one] == "table"]
    if name is None and len(tables) > 1:
        tables = [one for one in tables if choices.is_header(_headers(connection, one))]
    if name in types or (name is None and len(tables) == 1):
        return name or tables[0]
    cause = "it is unclear which table to read" if name is None else f"it has no table {name!r}"
    listed = ", ".join(map(repr, types)) or "none"
    cause += f"; set {option('table_name')} (the tables are: {listed})"
    raise source.error(cause, None, [{"table_name": one} for one in tables or types])


def read_sqlite(source: Source, choices: Choices, table_name: str | None) -> CellGrid:
    try:
        with closing(_connect(source)) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            name = _choose(source, connection, choices, table_name).replace('"', '""')
            rows = connection.execute(f'SELECT * FROM "{name}" NOT INDEXED')
            headers = unique_headers([one[0] for one in rows.description])
            batches = source.as_far_as_tried(iter(lambda: rows.fetchmany(_BATCH), []), len)
            records = (dict(zip(headers, row, strict=True)) for row in chain.from_iterable(batches))
            return grid_of_records(source, records)
    except (sqlite3.Error, UnicodeError) as error:
        raise source.error(f"SQLite cannot read it: {error}") from None
