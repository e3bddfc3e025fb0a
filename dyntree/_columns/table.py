"""A tree's columns with their aliases, and the record of how to undo changes to them."""

import json
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from dyntree._base.access import Origin
from dyntree._base.arrays import Int64s
from dyntree._binding.plans import CallPlan
from dyntree._columns.edge_marks import EdgeMark
from dyntree._columns.exports import ColumnExport, column_names
from dyntree._columns.field import Field
from dyntree._columns.kinds import INT64, Kind
from dyntree._columns.path_spelling import PATHS, PathSpelling
from dyntree._columns.undo import Overwrite, Position, UndoLog
from dyntree._columns.values import Values
from dyntree._errors import (
    ArgumentTypeError,
    EditUnknownNameError,
    InvalidEditError,
    UnknownNameError,
)

NAME = "name"  # the column that readers fill and that messages show


class ColumnFields(NamedTuple):
    """`values` is by node. The other two are by alias, numbered as they are added."""

    values: Field
    alias_keys: Field
    alias_nodes: Field

    @classmethod
    def empty(cls, number: int, kind: Kind, indexed: bool, chunk_bits: int) -> Self:
        fields = (kind, indexed), (kind, True), (INT64, True)
        return cls(*(Field.empty(at, *one, chunk_bits) for at, one in enumerate(fields, number)))

    @property
    def kind(self) -> Kind:
        return self.values.store.kind

    @property
    def has_aliases(self) -> bool:
        return self.alias_nodes.store.limit > 0

    def alias_rows(self, nodes: Int64s) -> Int64s:
        if not self.has_aliases:
            return np.zeros(0, np.int64)
        return self.alias_nodes.index.ids_with(Values.of_numbers(nodes))


@dataclass(frozen=True)
class Schema:
    """Never changed in place, so undoing a change is putting the old one back."""

    chunk_bits: int
    columns: dict[str, ColumnFields] = field(default_factory=dict)
    key_column: str | None = None
    next_field: int = 0
    on_edge: dict[str, EdgeMark] = field(default_factory=dict)  # only the columns that are marked
    attrs: dict[str, str] = field(default_factory=dict)  # as JSON, so that no value is shared
    # What direct calls have worked out from the columns, and will want again.
    plans: dict[Hashable, CallPlan | None] = field(default_factory=dict, init=False, compare=False)

    def fields(self) -> Iterator[Field]:
        return (one for column in self.columns.values() for one in column)

    @cached_property
    def fields_by_number(self) -> dict[int, Field]:
        return {one.number: one for one in self.fields()}

    @cached_property
    def paths(self) -> PathSpelling | None:
        """How the column of paths is spelt, if there is one that follows the tree."""
        spelling = PathSpelling.described(json.loads(self.attrs.get(PATHS, "null")))
        needed = map(self.columns.get, [spelling.column, NAME] if spelling else [])
        return spelling if all(one and one.kind.is_text for one in needed) else None

    @cached_property
    def path_sources(self) -> frozenset[str]:
        """The columns in which a write changes paths."""
        return frozenset([self.paths.column, NAME] if self.paths else [])


class Table:
    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.undo: UndoLog[Schema] | None = None  # None while nothing can be undone
        self.origin: Origin | None = None  # the file that the values came from

    @property
    def nbytes(self) -> int:
        return sum(one.nbytes for one in self.schema.fields())

    def column(self, name: str, *, editing: bool = False) -> ColumnFields:
        if isinstance(name, str) and name in self.schema.columns:
            return self.schema.columns[name]
        known = ", ".join(map(repr, self.schema.columns)) or "none"
        error = EditUnknownNameError if editing else UnknownNameError
        raise error(f"there is no column {name!r} (the columns are: {known})")

    def _change_schema(self, schema: Schema) -> None:
        if self.undo is not None:
            self.undo.add(self.schema)
        self.schema = schema

    def add(self, name: str, kind: Kind, indexed: bool, on_edge: EdgeMark = False) -> None:
        if not isinstance(name, str):
            raise ArgumentTypeError(f"a column's name is a str, not {type(name).__name__}")
        if name.encode(errors="replace").decode() != name:
            raise InvalidEditError(f"a column's name must be valid Unicode, and {name!r} is not")
        if name in self.schema.columns:
            raise InvalidEditError(f"there is already a column {name!r}")
        number = self.schema.next_field
        added = ColumnFields.empty(number, kind, indexed, self.schema.chunk_bits)
        columns, marked = {**self.schema.columns, name: added}, self._on_edge_with(name, on_edge)
        self._change_schema(
            replace(self.schema, columns=columns, next_field=number + 3, on_edge=marked)
        )

    def _on_edge_with(self, name: str, on_edge: EdgeMark) -> dict[str, EdgeMark]:
        return {one: mark for one, mark in {**self.schema.on_edge, name: on_edge}.items() if mark}

    def set_on_edge(self, name: str, on_edge: EdgeMark) -> None:
        if self.schema.on_edge.get(name, False) != on_edge:
            self._change_schema(replace(self.schema, on_edge=self._on_edge_with(name, on_edge)))

    def set_attrs(self, attrs: dict[str, str]) -> None:
        if attrs != self.schema.attrs:
            self._change_schema(replace(self.schema, attrs=attrs))

    def take_over(self, other: "Table") -> None:
        """Copies what belongs to the whole, once this table has the other's columns."""
        self.set_key_column(other.schema.key_column)
        self.set_attrs(other.schema.attrs)
        self.origin = other.origin

    def drop(self, name: str) -> None:
        self.column(name, editing=True)
        columns = {other: kept for other, kept in self.schema.columns.items() if other != name}
        key = self.schema.key_column if self.schema.key_column != name else None
        attrs = dict(self.schema.attrs)
        spelling = PathSpelling.described(json.loads(attrs.get(PATHS, "null")))
        if spelling and name in (spelling.column, NAME):
            del attrs[PATHS]
        self._change_schema(
            replace(
                self.schema,
                columns=columns,
                key_column=key,
                attrs=attrs,
                on_edge=self._on_edge_with(name, False),
            )
        )

    def set_key_column(self, name: str | None) -> None:
        if name is not None:
            self.column(name, editing=True)
        if name != self.schema.key_column:
            self._change_schema(replace(self.schema, key_column=name))

    def write(self, target: Field, ids: Int64s, values: Values, *, new: bool = False) -> None:
        """`new` says that the ids have no values yet, which saves loading them."""
        if not len(ids):
            return
        if self.undo is not None:
            store = target.store
            old = store.kind.unset(len(ids)) if new else store.read(ids)
            self.undo.add(Overwrite(target, ids.copy(), old))
        target.write(ids, values, compacts=True)

    def _clear(self, target: Field, ids: Int64s) -> None:
        ids = ids[target.store.read(ids).present]
        self.write(target, ids, target.store.kind.unset(len(ids)))

    def forget_nodes(self, nodes: Int64s) -> None:
        """Clears their values and aliases, so that those always belong to a node that is alive."""
        for column in self.schema.columns.values():
            self._clear(column.values, nodes)
            self.remove_aliases(column, column.alias_rows(nodes))

    def remove_aliases(self, column: ColumnFields, rows: Int64s) -> None:
        if len(rows):
            self._clear(column.alias_keys, rows)
            self._clear(column.alias_nodes, rows)

    def add_aliases(self, column: ColumnFields, nodes: Int64s, keys: Values) -> None:
        rows = column.alias_nodes.store.limit + np.arange(len(nodes))
        self.write(column.alias_nodes, rows, Values.of_numbers(nodes), new=True)
        self.write(column.alias_keys, rows, keys, new=True)

    def roll_back(self, position: Position) -> None:
        assert self.undo is not None
        self.undo.roll_back(position, lambda at: self.schema.fields_by_number[at], self._restore)

    def _restore(self, schema: Schema) -> None:
        self.schema = schema

    def copy(self, names: Iterable[str] | None = None) -> "Table":
        columns = {
            name: ColumnFields(*(one.copy() for one in self.column(name)))
            for name in (self.schema.columns if names is None else column_names(names))
        }
        key = self.schema.key_column if self.schema.key_column in columns else None
        marked = {name: mark for name, mark in self.schema.on_edge.items() if name in columns}
        copy = Table(replace(self.schema, columns=columns, key_column=key, on_edge=marked))
        copy.origin = self.origin
        return copy

    def export(self, nodes: Int64s) -> list[ColumnExport]:
        exports = []
        for name, column in self.schema.columns.items():
            values = column.values.store.read(nodes)
            export = ColumnExport(
                name,
                column.kind,
                column.values.keeps_index,
                values,
                on_edge=self.schema.on_edge.get(name, False),
            )
            if 2 * len(places := np.flatnonzero(values.present)) < len(nodes):
                export = export._replace(values=values.take(places), places=places)
            if len(rows := column.alias_rows(nodes)):
                order = np.argsort(nodes)
                owners = column.alias_nodes.store.read(rows).cells
                export = export._replace(
                    alias_keys=column.alias_keys.store.read(rows),
                    alias_owners=order[np.searchsorted(nodes[order], owners)],
                )
            exports.append(export)
        return exports
