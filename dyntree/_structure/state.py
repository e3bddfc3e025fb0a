"""A layer is a shape with its columns, and a structure is made of layers.

Changes to a shape and to its columns are undone together.
"""

import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar, cast

import numpy as np

from dyntree._base.access import Origin
from dyntree._base.arrays import Int64s
from dyntree._base.bits import Bits
from dyntree._binding import codes
from dyntree._binding.direct import CoreObject, Lock
from dyntree._binding.sequence import BLOCK_BITS, Sequence
from dyntree._binding.summaries import Summaries
from dyntree._binding.view import View
from dyntree._columns.exports import ColumnExport
from dyntree._columns.fitting import fit
from dyntree._columns.merge_base import Ancestry
from dyntree._columns.store import Store, chunk_bits_for
from dyntree._columns.table import Schema, Table
from dyntree._columns.undo import Position, UndoLog
from dyntree._errors import CorruptionError, FormatError
from dyntree._structure import constraints

Shape_co = TypeVar("Shape_co", bound=View, covariant=True)
Held = TypeVar("Held", bound="Structure")


class Structure(Protocol):
    """What is stored under one name: a tree has one layer, and an embedding four."""

    @property
    def layers(self) -> "tuple[State[Any], ...]": ...

    @property
    def main(self) -> "State[Any]":
        """The layer that holds what belongs to the whole, such as the attrs."""

    @property
    def lock(self) -> Lock: ...

    @property
    def core(self) -> CoreObject:
        """What direct calls work on."""

    def finish_rollback(self) -> None: ...

    def check_structure(self, *, thorough: bool) -> None:
        """Quickly refuses, with ValueError, what would lead queries astray."""

    def check(self) -> None: ...


class Grouping(NamedTuple):
    """Nodes that have one integer in an indexed column share their values in the other columns."""

    column: str
    unshared: frozenset[str]

    def applies(self, table: Table, written: str) -> bool:
        labels = table.schema.columns.get(self.column)
        if labels is None or written == self.column or written in self.unshared:
            return False
        return labels.values.keeps_index and labels.kind.is_real and labels.kind.cell.kind != "f"


class State(Generic[Shape_co]):
    """The shape's lock guards the table too. A shape without ids is any bits."""

    def __init__(self, shape: Shape_co, table: Table | None = None) -> None:
        self.shape, self.summaries = shape, Summaries(shape)
        self.grouping: Grouping | None = None
        # Says of a column whether values in other layers follow from it.
        self.has_dependents: Callable[[str], bool] = lambda name: False
        self.last_frozen: Any = None  # see `Likeness` in frozen.py
        self.table = table or Table(Schema(chunk_bits_for(shape.block_bits)))

    @property
    def lock(self) -> Lock:
        return self.shape.lock

    @property
    def core(self) -> CoreObject:
        return self.shape

    @property
    def node_count(self) -> int:
        length = len(self.shape)
        return length // 2 if self.shape.is_nested else int(self.shape.query(codes.RANK1, length))

    @property
    def history(self) -> Ancestry | None:
        """What a tree shares with its copies. The layers of an embedding have none."""
        if self.table.history is None and self.shape.has_ids and self.shape.noun == View.noun:
            self.table.history = Ancestry(secrets.token_hex(12), self.shape.next_id)
        return self.table.history

    @property
    def edit_counts(self) -> tuple[int, ...]:
        """Numbers that change with every edit."""
        return self.shape.changes, self.table.schema_changes, self.table.write_count

    def ids(self) -> Int64s:
        """Returns all the nodes, in preorder."""
        with self.lock:
            return self.shape.read_ids(0, self.node_count)

    def store(self, column: str) -> Store:
        return self.table.column(column).values.store

    def is_identified_by(self, column: str) -> bool:
        """Says whether each node has a value of its own."""
        return self.store(column).identifies(self.node_count)

    def finish_rollback(self) -> None:
        """Finishes a rollback that was interrupted."""

    @property
    def layers(self) -> tuple[Self]:
        return (self,)

    @property
    def main(self) -> Self:
        return self

    def check_structure(self, *, thorough: bool) -> None:
        if self.shape.has_ids and self.shape.is_nested:
            self.shape.require_balance()

    def check(self) -> None:
        try:
            if fault := self.shape.find_fault():
                raise CorruptionError(fault)
            self.check_structure(thorough=False)
        except FormatError as error:
            raise CorruptionError(str(error)) from None
        for name, column in self.table.schema.columns.items():
            for field in column:
                if fault := field.find_fault():
                    raise CorruptionError(f"the column {name!r} {fault}")
            rows = column.alias_nodes.store.set_ids()
            for nodes in column.values.store.set_ids(), column.alias_nodes.store.read(rows).cells:
                if not self.shape.query(codes.CONTAINS, nodes).all():
                    raise CorruptionError(
                        f"the column {name!r} has a value for a deleted {self.shape.noun}"
                    )
            if fault := constraints.find_fault(self.shape, column):
                raise CorruptionError(f"the column {name!r} {fault}")


@dataclass(eq=False, slots=True)
class _Moment:
    in_shape: Any
    in_table: Position
    changes: int
    has_stamp: bool  # whether the state was as its stamp says


class Mark(NamedTuple):
    """A moment that edits can be rolled back to. As a context, it does so if the block raises.

    The state keeps only the moment, so that it is freed without the garbage collector.
    """

    state: "EditableState"
    moment: _Moment

    def __enter__(self) -> "Mark":
        return self

    def enforce_constraints(self) -> None:
        """An edit that writes values or changes parents ends with this, inside its block."""
        constraints.enforce(self.state.shape, self.state.table, self.moment.in_table)

    def __exit__(self, error_type: object, error: object, traceback: object) -> None:
        if error_type is None:
            self.state.release(self)
        else:
            self.state.roll_back(self)


class EditableState(State[Sequence]):
    def __init__(self, shape: Sequence, table: Table | None = None) -> None:
        super().__init__(shape, table)
        self._moments: list[_Moment] = []
        self._deferred: _Moment | None = None
        # These say whether its base still holds; see base_tracking.py.
        self.is_tracked, self.is_as_read = False, False
        self.stamp: tuple[int, ...] = ()

    @classmethod
    def build(
        cls, parens: Bits, ids: Int64s | None = None, next_id: int = 0, block_bits: int = BLOCK_BITS
    ) -> Self:
        """Without `ids`, the nodes are numbered in preorder."""
        shape = Sequence(block_bits, has_ids=True)
        shape.raise_next_id(next_id)
        shape.insert_bits(0, parens, ids)
        shape.require_balance()
        return cls(shape)

    def check_structure(self, *, thorough: bool) -> None:
        super().check_structure(thorough=thorough)
        if thorough and (fault := self.shape.find_fault(recount=False)):
            raise ValueError(fault)

    def take_columns(self, nodes: Int64s, columns: list[ColumnExport]) -> None:
        """Gives new nodes their values, adding the columns that are missing."""
        for export in columns:
            if export.name not in self.table.schema.columns:
                self.table.add(
                    export.name, export.kind, export.indexed, export.on_edge, export.unique
                )
            column = self.table.column(export.name)
            values, present = fit(column.kind, export.values, export.name), export.values.present
            owners = nodes if export.places is None else nodes[export.places]
            if not present.all():
                owners, values = owners[present], values.take(present)
            self.table.write(column.values, owners, values, new=True)
            if export.alias_keys is not None:
                keys = fit(column.kind, export.alias_keys, export.name)
                self.table.add_aliases(column, nodes[export.alias_owners], keys)

    def take_renumbered(self, source: State[View], old_ids: Int64s) -> None:
        """Gives node i the values and aliases that old_ids[i] has in the source."""
        self.take_columns(np.arange(len(old_ids)), source.table.export(old_ids))
        self.take_over(source)

    def take_over(self, source: State[View]) -> None:
        """Finishes a new tree that has taken the source's columns."""
        self.table.take_over(source.table)
        constraints.establish(self.shape, self.table)

    def mark(self, *, redo: bool = False) -> Mark:
        """Redo records are kept if the outermost mark asks for them."""
        self.finish_rollback()
        if not self._moments:
            self.shape.keep_journal(undo=True, redo=redo)
            self.table.undo = UndoLog()
        assert self.table.undo is not None
        if self.stamp and self.stamp != self.edit_counts:
            self.stamp = ()
        position, changes = self.table.undo.position, self.shape.changes
        moment = _Moment(self.shape.mark(), position, changes, bool(self.stamp))
        self._moments.append(moment)
        return Mark(self, moment)

    def release(self, mark: Mark) -> None:
        """Keeps the edits. A mark that went with an outer one is ignored, here and below."""
        if mark.moment in self._moments:
            self.finish_rollback()
        self._forget(mark.moment)

    def _forget(self, moment: _Moment) -> None:
        if moment in self._moments:
            del self._moments[self._moments.index(moment) :]
            if not self._moments:
                self.shape.keep_journal(undo=False, redo=False)
                self.table.undo = None

    def release_all(self) -> None:
        if self._moments:
            self.release(Mark(self, self._moments[0]))

    def defer_rollback(self, mark: Mark) -> None:
        """Leaves a rollback to whoever takes the lock next."""
        if mark.moment in self._moments:
            self.shape.has_deferred_rollback = True
            self._deferred = mark.moment

    def roll_back(self, mark: Mark) -> None:
        self.defer_rollback(mark)
        self.finish_rollback()

    def finish_rollback(self) -> None:
        moment = self._deferred
        if moment is not None:
            self.shape.roll_back(moment.in_shape)
            self.shape.changes += self.shape.changes != moment.changes
            self.table.roll_back(moment.in_table)
            self.stamp = self.edit_counts if moment.has_stamp else ()
            self._deferred = None
            self._forget(moment)
            self.shape.has_deferred_rollback = False


def origin_of(state: Structure) -> Origin | None:
    return state.main.table.origin


def editable_layers(state: Structure) -> tuple[EditableState, ...]:
    """Returns the layers of a structure that is known to be no snapshot's."""
    return cast(tuple[EditableState, ...], state.layers)


def editable_main(state: Structure) -> EditableState:
    return cast(EditableState, state.main)


@contextmanager
def marked(state: Structure) -> Iterator[None]:
    """Undoes the block's edits to all layers if it raises."""
    marks: list[Mark] = []
    try:
        marks += (layer.mark() for layer in editable_layers(state))
        yield
    except BaseException:
        for mark in marks:
            mark.state.defer_rollback(mark)
        state.finish_rollback()
        raise
    for mark in marks:
        mark.state.release(mark)


@dataclass(frozen=True)
class Layout(Generic[Held]):
    """How one type of structure is made of layers. Storage and snapshots need nothing else."""

    name: str  # as files record it
    has_ids: tuple[bool, ...]  # for each layer; a file may lack those after the main one
    assemble: Callable[[list[Any]], Held]
    # Corrects what format 2 may hold, in a state that has just been loaded.
    mend: Callable[[Held], None] = lambda state: None

    def empty(self, block_bits: int) -> Held:
        shapes = (Sequence(block_bits, has_ids=has_ids) for has_ids in self.has_ids)
        return self.assemble(list(map(EditableState, shapes)))


@contextmanager
def holding(*states: State[View]) -> Iterator[None]:
    """Takes the locks in a fixed order, so that two threads cannot each wait for the other."""
    with ExitStack() as stack:
        for state in sorted(states, key=id):
            stack.enter_context(state.lock)
            state.finish_rollback()
        yield
