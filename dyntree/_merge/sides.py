"""One side of a comparison: a tree, a part of one, or the base that a tree remembers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from dyntree._base.arrays import NO_IDS, NONE, Array, Int64s, are_in, picked, places_of
from dyntree._binding import codes
from dyntree._binding.digests import digests_of_ids, digests_of_pairs
from dyntree._binding.parent_arrays import parents_of_parens
from dyntree._binding.sequence import Sequence
from dyntree._binding.view import View
from dyntree._columns.edge_marks import ADDITIVE, EdgeMark
from dyntree._columns.equality import digests_as
from dyntree._columns.exports import SIBLINGS, Uniqueness
from dyntree._columns.kinds import Kind, kind_named
from dyntree._columns.store import BATCH
from dyntree._columns.table import ColumnFields, Schema
from dyntree._columns.values import Values
from dyntree._errors import UnknownNameError
from dyntree._structure.state import State

NO_DIGESTS = np.zeros(0, np.uint64)

_MARKS = {
    ("on_edge", True): "on edges",
    ("on_edge", ADDITIVE): "additive",
    ("unique", True): "unique",
    ("unique", SIBLINGS): "unique among siblings",
    ("is_key", True): "key",
    ("indexed", True): "indexed",
}


class ColumnSpec(NamedTuple):
    kind: Kind
    on_edge: EdgeMark = False
    unique: Uniqueness = False
    is_key: bool = False
    indexed: bool = False

    @classmethod
    def of(cls, schema: Schema, name: str) -> Self:
        column, mark = schema.columns[name], schema.on_edge.get(name, False)
        is_key = name == schema.key_column
        return cls(column.kind, mark, column.unique, is_key, column.values.keeps_index)

    def differs_from(self, other: "ColumnSpec") -> bool:
        """An index changes no answer, so it does not count."""
        return self[:-1] != other[:-1]

    def described(self) -> str:
        marks = (words for (field, value), words in _MARKS.items() if getattr(self, field) == value)
        return "; ".join([self.kind.name, *marks])

    @classmethod
    def parsed(cls, described: str) -> Self:
        """Raises ValueError or TypeError for other text than `described` gives."""
        kind, *marks = described.split("; ")
        if unknown := set(marks) - set(_MARKS.values()):
            raise ValueError(f"a column cannot be {min(unknown)!r}")
        chosen: Any = dict(mark for mark, words in _MARKS.items() if words in marks)
        return cls(kind_named(kind), **chosen)


class AliasRows(NamedTuple):
    rows: Int64s
    owners: Int64s
    keys: Values

    @classmethod
    def of(cls, column: ColumnFields, nodes: Int64s | None = None) -> Self:
        rows = column.alias_nodes.store.set_ids() if nodes is None else column.alias_rows(nodes)
        owners = column.alias_nodes.store.read(rows).cells
        return cls(rows, owners, column.alias_keys.store.read(rows))

    def take(self, selection: Array) -> "AliasRows":
        return AliasRows(self.rows[selection], self.owners[selection], self.keys.take(selection))


def alias_digests(kind: Kind, owners: Int64s, keys: Values) -> Array:
    return digests_of_pairs(digests_of_ids(owners), digests_as(kind, keys))


class OverwrittenValues(NamedTuple):
    """What a base had in a column, and the tree no longer has."""

    kind: Kind  # in which it is digested
    ranks: Int64s = NO_IDS
    digests: Array = NO_DIGESTS
    aliases: Array = NO_DIGESTS  # as `alias_digests` gives them
    later_alias_rows: Int64s = NO_IDS  # those that the base did not have


@dataclass(eq=False)
class Side:
    """Its nodes are in preorder, and a node's place in that is its rank. Parents are ranks."""

    called: str
    shape: View
    ids: Int64s
    parents: Int64s
    fields: Mapping[str, ColumnFields]
    specs: dict[str, ColumnSpec]
    attrs: dict[str, str]
    preorders: Int64s | None = None  # of its nodes in the shape, if it is only a part of that
    forgotten: dict[str, OverwrittenValues] = field(default_factory=dict)
    held: dict[str, tuple[Values, AliasRows]] = field(default_factory=dict)  # see `detach`

    @classmethod
    def of(cls, state: State[View], called: str, part: Int64s | None = None) -> Self:
        """A part must hold the ancestors of its nodes, and comes in preorder."""
        schema, shape = state.table.schema, state.shape
        specs = {name: ColumnSpec.of(schema, name) for name in schema.columns}
        if part is None:
            parents = parents_of_parens(shape.all_bits())
            return cls(called, shape, state.ids(), parents, schema.columns, specs, schema.attrs)
        preorders = shape.query(codes.PREORDER, part)
        side = cls(called, shape, part, NO_IDS, schema.columns, specs, schema.attrs, preorders)
        side.parents = side.ranks_of(shape.query(codes.PARENT, part))
        return side

    def __len__(self) -> int:
        return len(self.ids)

    def detach(self) -> None:
        """Copies what it has of its tree, which may then be edited."""
        everything, self.shape = np.arange(len(self)), Sequence.copy_of(self.shape)
        self.held = {name: (self.read(name, everything), self.aliases(name)) for name in self.specs}

    @property
    def key_column(self) -> str | None:
        return next((name for name, spec in self.specs.items() if spec.is_key), None)

    def require_column(self, name: str) -> None:
        if not isinstance(name, str) or name not in self.specs:
            known = ", ".join(map(repr, self.specs)) or "none"
            raise UnknownNameError(
                f"the {self.called} tree has no column {name!r} (its columns are: {known})"
            )

    def ranks_of(self, ids: Int64s) -> Int64s:
        """Returns NONE for those that it lacks."""
        if 8 * len(ids) > len(self):
            return places_of(ids, self.ids)
        query = self.shape.query
        ranks: Int64s = query(codes.PREORDER, np.where(query(codes.CONTAINS, ids), ids, NONE))
        if self.preorders is None:
            return ranks
        places = self.preorders.searchsorted(ranks)
        return np.where(picked(self.preorders, places % max(len(self), 1)) == ranks, places, NONE)

    def read(self, column: str, ranks: Int64s) -> Values:
        """A value that is forgotten is read as the one that has taken its place."""
        if column in self.held and len(self):
            return self.held[column][0].take(ranks).only(ranks != NONE)
        return self.fields[column].values.store.read(picked(self.ids, ranks))

    def forgotten_in(self, column: str) -> OverwrittenValues:
        return self.forgotten.get(column) or OverwrittenValues(self.fields[column].kind)

    def digests(self, column: str, kind: Kind, ranks: Int64s | None = None) -> Array:
        """Returns those of some nodes' values, given in order, or by default of all."""
        count = len(self if ranks is None else ranks)
        spans = (np.arange(at, min(at + BATCH, count)) for at in range(0, count, BATCH))
        batches = (self.read(column, span if ranks is None else ranks[span]) for span in spans)
        digests = np.concatenate([NO_DIGESTS, *(digests_as(kind, one) for one in batches)])
        gone = self.forgotten_in(column)
        if ranks is None:
            digests[gone.ranks] = gone.digests
        else:
            is_wanted = are_in(gone.ranks, ranks)
            digests[ranks.searchsorted(gone.ranks[is_wanted])] = gone.digests[is_wanted]
        return digests

    def aliases(self, column: str) -> AliasRows:
        if column in self.held:
            return self.held[column][1]
        found = AliasRows.of(self.fields[column], None if self.preorders is None else self.ids)
        return found.take(~are_in(found.rows, self.forgotten_in(column).later_alias_rows))
