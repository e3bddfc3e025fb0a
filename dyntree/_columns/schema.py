"""A schema as plain data, for the files that store one."""

from typing import Any

from dyntree._columns.kinds import kind_of
from dyntree._columns.table import ColumnFields, Schema


def describe_schema(schema: Schema) -> dict[str, Any]:
    columns = [
        {
            "name": name,
            "dtype": column.kind.name,
            "indexed": column.values.keeps_index,
            "field": column.values.number,
        }
        for name, column in schema.columns.items()
    ]
    return {"columns": columns, "key_column": schema.key_column, "next_field": schema.next_field}


def revised_schema(schema: Schema, described: dict[str, Any]) -> Schema:
    """Columns that both have keep their values."""
    known = {column.values.number: column for column in schema.columns.values()}
    columns = {
        one["name"]: known.get(one["field"])
        or ColumnFields.empty(one["field"], kind_of(one["dtype"]), one["indexed"])
        for one in described["columns"]
    }
    return Schema(columns, described["key_column"], described["next_field"])
