"""A tree's columns with their aliases, and the record of how to undo changes to them."""

import json
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from dyntree._base.access import Origin
from dyntree._base.arrays import Int64s
from dyntree._binding.plans import CallPlan
from dyntree._columns.edge_marks import EdgeMark
from dyntree._columns.exports import SIBLINGS, ColumnExport, Uniqueness, column_names
from dyntree._columns.field import Field
from dyntree._columns.kinds import INT64, Kind, kind_of
from dyntree._columns.merge_base import Ancestry, Base
from dyntree._columns.path_spelling import PATHS, PathSpelling
from dyntree._columns.undo import Overwrite, Position, UndoLog
from dyntree._columns.values import Values
from dyntree._errors import (
    ArgumentError,
    ArgumentTypeError,
    EditUnknownNameError,
    InvalidEditError,
    UnknownNameError,
)

NAME = "name"  # the column that readers fill and that messages show
RANK = "rank"
READ_ERROR = "read_error"  # why a reader could not look below a node


def checked_uniqueness(given: object) -> Uniqueness:
    if isinstance(given, bool | np.bool_):
        return bool(given)
    if not isinstance(given, str) or given != SIBLINGS:
        raise ArgumentError(f"unique is True, False or {SIBLINGS!r}, not {given!r}")
    return SIBLINGS


def empty_sibling_keys(number: int, chunk_bits: int) -> Field:
    keys = Field.empty(number, kind_of(np.uint64), True, chunk_bits)
    keys.index.expect_misses()
    return keys


@dataclass(frozen=True, eq=False, slots=True)
class ColumnFields:
    """Two fields are by alias, numbered as they are added. The others are by node."""

    values: Field
    alias_keys: Field
    alias_nodes: Field
    sibling_keys: Field | None = None  # if it is unique among siblings; see constraints.py
    is_unique: bool = False  # in the whole tree, even if it were not the key column
    identity: object = field(default_factory=object)  # which stays when the column is altered

    @classmethod
    def empty(cls, number: int, kind: Kind, indexed: bool, chunk_bits: int) -> Self:
        return cls(
            Field.empty(number, kind, indexed, chunk_bits),
            Field.empty(number + 1, kind, True, chunk_bits),
            Field.empty(number + 2, INT64, True, chunk_bits),
        )

    def __iter__(self) -> Iterator[Field]:
        return filter(None, (self.values, self.alias_keys, self.alias_nodes, self.sibling_keys))

    def with_fields(self, convert: Callable[[Field], Field]) -> "ColumnFields":
        values, alias_keys, alias_nodes, *more = map(convert, self)
        return ColumnFields(values, alias_keys, alias_nodes, next(iter(more), None), self.is_unique)

    @property
    def unique(self) -> Uniqueness:
        return SIBLINGS if self.sibling_keys else self.is_unique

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
    base: Base | None = None
    # What direct calls have worked out from the columns, and will want again.
    plans: dict[Hashable, CallPlan | None] = field(default_factory=dict, init=False, compare=False)

    def fields(self) -> Iterator[Field]:
        return (one for column in self.columns.values() for one in column)

    @cached_property
    def fields_by_number(self) -> dict[int, Field]:
        return {one.number: one for one in self.fields()}

    def is_unique(self, name: str) -> bool:
        """Says whether the column is unique in the whole tree."""
        return name == self.key_column or self.columns[name].is_unique

    @cached_property
    def constrained(self) -> list[str]:
        return [name for name, one in self.columns.items() if one.unique or name == self.key_column]

    @cached_property
    def sibling_keys(self) -> list[Field]:
        return [one.sibling_keys for one in self.columns.values() if one.sibling_keys]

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


class AddedColumn(NamedTuple):
    """What undoes the adding of a column. Thousands of whole schemas would fill the memory."""

    name: str
    next_field: int


class Table:
    def __init__(self, schema: Schema) -> None:
        self.schema = schema
        self.undo: UndoLog[Schema | AddedColumn] | None = None  # None if nothing can be undone
        self.origin: Origin | None = None  # the file that the values came from
        self.history: Ancestry | None = None  # which a tree gets when it is first copied
        self.schema_changes = 0

    @property
    def write_count(self) -> int:
        opened = (one.store.opened for one in self.schema.fields())
        return sum(chunks.write_count for chunks in opened if chunks)

    @property
    def nbytes(self) -> int:
        return sum(one.nbytes for one in self.schema.fields())

    def column(self, name: str, *, editing: bool = False) -> ColumnFields:
        if isinstance(name, str) and name in self.schema.columns:
            return self.schema.columns[name]
        known = ", ".join(map(repr, self.schema.columns)) or "none"
        error = EditUnknownNameError if editing else UnknownNameError
        raise error(f"there is no column {name!r} (the columns are: {known})")

    def _change_schema(self, schema: Schema, added: AddedColumn | None = None) -> None:
        if self.undo is not None:
            self.undo.add(added or self.schema)
        self.schema, self.schema_changes = schema, self.schema_changes + 1

    def _require_new_name(self, name: str) -> None:
        if not isinstance(name, str):
            raise ArgumentTypeError(f"a column's name is a str, not {type(name).__name__}")
        if name.encode(errors="replace").decode() != name:
            raise InvalidEditError(f"a column's name must be valid Unicode, and {name!r} is not")
        if name in self.schema.columns:
            raise InvalidEditError(f"there is already a column {name!r}")

    def _put(
        self, name: str, column: ColumnFields, unique: Uniqueness, next_field: int, **changes: Any
    ) -> None:
        """A column that is unique among siblings gets an empty field for that."""
        keys = (
            empty_sibling_keys(next_field, self.schema.chunk_bits) if unique == SIBLINGS else None
        )
        column = replace(column, sibling_keys=keys, is_unique=unique is True)
        old = self.schema
        columns, next_field = old.columns | {name: column}, next_field + bool(keys)
        self._change_schema(
            replace(old, columns=columns, next_field=next_field, **changes),
            None if name in old.columns else AddedColumn(name, old.next_field),
        )

    def add(
        self,
        name: str,
        kind: Kind,
        indexed: bool,
        on_edge: EdgeMark = False,
        unique: Uniqueness = False,
    ) -> None:
        self._require_new_name(name)
        number = self.schema.next_field
        added = ColumnFields.empty(number, kind, indexed, self.schema.chunk_bits)
        self._put(name, added, unique, number + 3, on_edge=self._on_edge_with(name, on_edge))

    def renew(self, name: str, kind: Kind, indexed: bool) -> None:
        """Gives a column empty fields. It keeps its place, its role and its constraint."""
        old, number = self.column(name), self.schema.next_field
        fresh = ColumnFields.empty(number, kind, indexed, self.schema.chunk_bits)
        self._put(name, replace(fresh, identity=old.identity), old.unique, number + 3)

    def set_unique(self, name: str, unique: Uniqueness) -> None:
        """The caller sees to it that the constraint holds."""
        if unique != self.column(name).unique:
            self._put(name, self.column(name), unique, self.schema.next_field)

    def rename(self, old: str, new: str) -> None:
        def renamed(name: Any) -> Any:
            return new if name == old else name

        self._require_new_name(new)
        schema, attrs = self.schema, self.schema.attrs
        if schema.paths and schema.paths.column == old:
            attrs = {**attrs, PATHS: json.dumps(schema.paths._replace(column=new)._asdict())}
        self._change_schema(
            replace(
                schema,
                columns={renamed(name): one for name, one in schema.columns.items()},
                key_column=renamed(schema.key_column),
                on_edge={renamed(name): mark for name, mark in schema.on_edge.items()},
                attrs=attrs,
            )
        )

    def _on_edge_with(self, name: str, on_edge: EdgeMark) -> dict[str, EdgeMark]:
        marks = self.schema.on_edge | {name: on_edge}
        if not on_edge:
            del marks[name]
        return marks

    def set_on_edge(self, name: str, on_edge: EdgeMark) -> None:
        if self.schema.on_edge.get(name, False) != on_edge:
            self._change_schema(replace(self.schema, on_edge=self._on_edge_with(name, on_edge)))

    def set_attrs(self, attrs: dict[str, str]) -> None:
        if attrs != self.schema.attrs:
            self._change_schema(replace(self.schema, attrs=attrs))

    def set_base(self, base: Base | None) -> None:
        if base is not self.schema.base:
            self._change_schema(replace(self.schema, base=base))

    def arrange(self, names: list[str]) -> None:
        """Puts the columns in another order."""
        if names != list(self.schema.columns):
            columns = {name: self.schema.columns[name] for name in names}
            self._change_schema(replace(self.schema, columns=columns))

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
        self.note_new_parents(nodes)

    def note_new_parents(self, nodes: Int64s) -> None:
        """An edit must say this of the nodes that it puts under other parents."""
        for keys in self.schema.sibling_keys:
            self._clear(keys, nodes)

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

    def _restore(self, entry: Schema | AddedColumn) -> None:
        if isinstance(entry, AddedColumn):
            columns, marks = self.schema.columns.copy(), self._on_edge_with(entry.name, False)
            columns.pop(entry.name, None)
            entry = replace(
                self.schema, columns=columns, on_edge=marks, next_field=entry.next_field
            )
        self.schema = entry

    def copy(self, names: Iterable[str] | None = None) -> "Table":
        columns = {
            name: self.column(name).with_fields(Field.copy)
            for name in (self.schema.columns if names is None else column_names(names))
        }
        key = self.schema.key_column if self.schema.key_column in columns else None
        marked = {name: mark for name, mark in self.schema.on_edge.items() if name in columns}
        schema = replace(self.schema, columns=columns, key_column=key, on_edge=marked, base=None)
        copy = Table(schema)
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
                unique=column.unique,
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
