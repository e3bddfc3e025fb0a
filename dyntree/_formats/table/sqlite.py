"""A table of an SQLite file, which is opened for reading only."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from dyntree._base.sqlite_files import connect_to_read
from dyntree._formats.common.source import Source
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, unique_headers
from dyntree._formats.table.typed import grid_of_records

_NAMES = r"""SELECT name, type FROM sqlite_master
    WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"""


def _connect(source: Source) -> sqlite3.Connection:
    if source.is_plain_file:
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
    raise source.error(
        f"{cause}; set table_name= (the tables are: {', '.join(map(repr, types)) or 'none'})"
    )


def _records(rows: sqlite3.Cursor, headers: list[str]) -> Iterator[dict[str, Any]]:
    """A blob becomes hexadecimal text."""
    for row in rows:
        cells = (
            [one.hex() if type(one) is bytes else one for one in row]
            if bytes in map(type, row)
            else row
        )
        yield dict(zip(headers, cells, strict=True))


def read_sqlite(source: Source, choices: Choices, table_name: str | None) -> CellGrid:
    try:
        with closing(_connect(source)) as connection:
            connection.execute("PRAGMA trusted_schema = OFF")
            name = _choose(source, connection, choices, table_name).replace('"', '""')
            rows = connection.execute(f'SELECT * FROM "{name}" NOT INDEXED')
            return grid_of_records(
                source, _records(rows, unique_headers([one[0] for one in rows.description]))
            )
    except (sqlite3.Error, UnicodeError) as error:
        raise source.error(f"SQLite cannot read it: {error}") from None
