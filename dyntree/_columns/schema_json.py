"""A schema as plain data, for the files that store one."""

import json
from dataclasses import replace
from typing import Any

from dyntree._binding import codes
from dyntree._columns.edge_marks import checked_mark
from dyntree._columns.exports import SIBLINGS
from dyntree._columns.kinds import kind_named
from dyntree._columns.table import ColumnFields, Schema, checked_uniqueness, empty_sibling_keys


def describe_attrs(schema: Schema) -> dict[str, Any]:
    return {key: json.loads(text) for key, text in schema.attrs.items()}


def attrs_described(described: dict[str, Any]) -> dict[str, str]:
    return {key: json.dumps(value) for key, value in dict(described.get("attrs", {})).items()}


def _describe_columns(schema: Schema) -> list[dict[str, Any]]:
    return [
        {
            "name": name,
            "dtype": column.kind.name,
            "indexed": column.values.keeps_index,
            "on_edge": schema.on_edge.get(name, False),
            "field": column.values.number,
            **({"unique": column.unique} if column.unique else {}),
            **({"sibling_field": column.sibling_keys.number} if column.sibling_keys else {}),
        }
        for name, column in schema.columns.items()
    ]


def describe_schema(schema: Schema, *, with_columns: bool = True) -> dict[str, Any]:
    return {
        "chunk_bits": schema.chunk_bits,
        "columns": _describe_columns(schema) if with_columns else None,
        "key_column": schema.key_column,
        "next_field": schema.next_field,
        "attrs": describe_attrs(schema),
    }


def _revised_column(
    known: ColumnFields | None, described: dict[str, Any], chunk_bits: int
) -> ColumnFields:
    column = known or ColumnFields.empty(
        described["field"], kind_named(described["dtype"]), described["indexed"], chunk_bits
    )
    unique, keys = checked_uniqueness(described.get("unique", False)), column.sibling_keys
    if unique != SIBLINGS:
        keys = None
    elif keys is None or keys.number != described["sibling_field"]:
        keys = empty_sibling_keys(described["sibling_field"], chunk_bits)
    if keys is column.sibling_keys and unique == column.unique:
        return column
    return replace(column, sibling_keys=keys, is_unique=unique is True)


def revised_schema(schema: Schema, described: dict[str, Any]) -> Schema:
    """Columns that both have keep their values. A member that is absent has its default."""
    rest = {"key_column": described["key_column"], "attrs": attrs_described(described)}
    if described["columns"] is None:
        return replace(schema, **rest)
    chunk_bits = described.get("chunk_bits", schema.chunk_bits)
    if type(chunk_bits) is not int or not 2 <= chunk_bits <= codes.CHUNK_BITS:
        raise ValueError("its chunks have no possible size")
    kept = schema if chunk_bits == schema.chunk_bits else Schema(chunk_bits)
    known = {column.values.number: column for column in kept.columns.values()}
    columns = {
        one["name"]: _revised_column(known.get(one["field"]), one, chunk_bits)
        for one in described["columns"]
    }
    on_edge = {
        one["name"]: checked_mark(one["on_edge"], columns[one["name"]].kind)
        for one in described["columns"]
        if one.get("on_edge")
    }
    rest |= {"next_field": described["next_field"], "on_edge": on_edge, "base": schema.base}
    return Schema(chunk_bits, columns, **rest)
