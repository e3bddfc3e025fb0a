"""A tree as plain dictionaries, numbers and bytes. Later releases must load what this dumps."""

from typing import Any

import numpy as np

from dyntree._binding.sequence import Sequence
from dyntree._binding.view import View
from dyntree._columns.codec import decode_values, encode_values
from dyntree._columns.edge_marks import checked_mark
from dyntree._columns.exports import ColumnExport
from dyntree._columns.kinds import kind_named
from dyntree._columns.merge_base import Ancestry
from dyntree._columns.schema_json import attrs_described, describe_attrs
from dyntree._columns.table import checked_uniqueness
from dyntree._errors import StorageError, decoding
from dyntree._structure.constraints import establish
from dyntree._structure.state import EditableState, State
from dyntree._structure.stored_paths import mend_outdated_paths

VERSION = 3


def _dump_column(column: ColumnExport, count: int) -> dict[str, Any]:
    dumped = {
        "name": column.name,
        "dtype": column.kind.name,
        "indexed": column.indexed,
        "on_edge": column.on_edge,
        "unique": column.unique,
        "values": encode_values(column.kind, column.values_of_all(count)),
    }
    if column.alias_keys is not None and column.alias_owners is not None:
        dumped["alias_keys"] = encode_values(column.kind, column.alias_keys)
        dumped["alias_owners"] = column.alias_owners.tobytes()
    return dumped


def _load_column(dumped: dict[str, Any], count: int) -> ColumnExport:
    kind = kind_named(dumped["dtype"])
    values = decode_values(kind, dumped["values"], count)
    column = ColumnExport(
        dumped["name"],
        kind,
        dumped["indexed"],
        values,
        on_edge=checked_mark(dumped.get("on_edge"), kind),
        unique=checked_uniqueness(dumped.get("unique", False)),
    )
    if "alias_keys" not in dumped:
        return column
    owners = np.frombuffer(dumped["alias_owners"], np.int64)
    keys = decode_values(kind, dumped["alias_keys"], len(owners))
    return column._replace(alias_keys=keys, alias_owners=owners)


def dump(state: State[View]) -> dict[str, Any]:
    shape = state.shape
    columns = state.table.export(state.ids()) if state.table.schema.columns else []
    return {
        "version": VERSION,
        "block_bits": shape.block_bits,
        "next_id": shape.next_id,
        "shape": shape.piece(0, len(shape)),
        "columns": [_dump_column(column, state.node_count) for column in columns],
        "key_column": state.table.schema.key_column,
        "attrs": describe_attrs(state.table.schema),
        "history": state.history and list(state.history),
    }


def require_known_version(dumped: dict[str, Any]) -> None:
    if dumped["version"] > VERSION:
        raise StorageError("it was pickled by a newer dyntree")


@decoding("the pickle")
def load(dumped: dict[str, Any], *, has_ids: bool = True, is_nested: bool = True) -> EditableState:
    require_known_version(dumped)
    shape = Sequence(dumped["block_bits"], has_ids=has_ids)
    shape.raise_next_id(dumped["next_id"])
    shape.insert_pieces(0, dumped["shape"])
    shape.is_nested = is_nested
    count = (state := EditableState(shape)).node_count
    state.check_structure(thorough=True)
    if dumped["columns"]:
        ids = shape.read_ids(0, count)
        for column in dumped["columns"]:
            state.take_columns(ids, [_load_column(column, count)])
    state.table.set_key_column(dumped["key_column"])
    state.table.set_attrs(attrs_described(dumped))
    state.table.history = Ancestry.described(dumped.get("history"))
    mend_outdated_paths(state)
    establish(state.shape, state.table)
    return state
