"""What direct calls on columns need to know, worked out once for each schema.

A planner gets the layer and the call's options. Where it has no plan, the method's body runs.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from typing import Any

from dyntree._binding import codes
from dyntree._binding.plans import CallPlan, CoreField
from dyntree._binding.view import View
from dyntree._columns.field import Field
from dyntree._columns.meanings import Json
from dyntree._columns.table import Table
from dyntree._errors import DyntreeError
from dyntree._structure.lookup import POLICIES
from dyntree._structure.state import EditableState, State

_MOST_PLANS, _MORE_FOR_EACH_COLUMN = 64, 8


def planner(make: Callable[..., CallPlan | None]) -> Callable[..., None]:
    """Returns what C calls when it finds no plan. None is kept too, as a lasting refusal."""

    def plan(key: Hashable, state: State[View], /, *options: Any, **keywords: Any) -> None:
        try:
            made = make(state, *options, **keywords)
        except (DyntreeError, TypeError):  # the body says what is wrong with the options
            made = None
        # Without a lock, another thread may give up an index before the era has ended for this one.
        if made is not None and isinstance(state, EditableState):
            made = made._replace(owners=None)
        schema = state.table.schema
        if len(schema.plans) >= _MOST_PLANS + _MORE_FOR_EACH_COLUMN * len(schema.columns):
            schema.plans.clear()
        schema.plans[key] = made

    return plan


def _name_of(table: Table, field: Field) -> str | None:
    """Returns None for a column that has been dropped."""
    return next((name for name, one in table.schema.columns.items() if one.values is field), None)


def used_fields(table: Table, hole_marks: str | None = None) -> Iterator[CoreField]:
    """Yields the fields that a removal must clear. `hole_marks` may name a column."""
    for name, column in table.schema.columns.items():
        values, owners = column.values, column.alias_nodes
        if values.store.is_used or column.sibling_keys:
            is_marks = name == hole_marks and values.store.kind.name == "bool"
            yield values.in_core(codes.HOLE_MARKS if is_marks else codes.VALUES)
        if column.sibling_keys is not None:
            yield column.sibling_keys.in_core(codes.SIBLING_KEYS)
        if owners.store.is_used:
            yield owners.in_core(codes.ALIAS_OWNERS)


def sibling_fields(table: Table, but: Collection[str] = ()) -> Iterator[CoreField]:
    """Yields the fields that a node's new parent concerns."""
    for name, column in table.schema.columns.items():
        if column.sibling_keys is not None and name not in but:
            yield column.values.in_core(codes.ONLY_READ)
            yield column.sibling_keys.in_core(codes.SIBLING_KEYS)


def _written_fields(table: Table, name: str) -> Iterator[CoreField]:
    """Yields the fields that a value of a column is written to, with the indexes of constraints."""
    column = table.column(name)
    is_unique = table.schema.is_unique(name)
    yield column.values.in_core(codes.UNIQUE_VALUES if is_unique else codes.VALUES)
    if column.sibling_keys is not None:
        yield column.sibling_keys.in_core(codes.SIBLING_KEYS)


def plan_for_row(
    table: Table,
    names: Collection[str],
    others: Iterable[CoreField] = (),
    guards: Sequence[CoreField] = (),
    *,
    needs_face: bool = False,
) -> CallPlan:
    fields = [field for name in names for field in _written_fields(table, name)]
    types = [table.column(name).kind.value_type for name in names]
    return CallPlan.of([*fields, *others], types, guards, needs_face=needs_face)


@planner
def for_reading(state: State[View], field: Field) -> CallPlan | None:
    if state.table.schema.fields_by_number.get(field.number) is not field:
        return None
    return CallPlan.of([CoreField(field.store.chunks)], [field.store.kind.value_type])


@planner
def for_assigning(state: EditableState, field: Field) -> CallPlan | None:
    name, table, guards = _name_of(state.table, field), state.table, []
    if name is None or name in table.schema.path_sources or state.has_dependents(name):
        return None
    if state.grouping is not None and state.grouping.applies(table, name):
        labels = table.column(state.grouping.column).values
        guards = [CoreField(labels.store.chunks, labels.index.built)]
    return plan_for_row(table, [name], guards=guards)


def lookup_plan(
    state: State[View], column: str = "name", *, missing: str = "raise", ambiguous: str = "raise"
) -> CallPlan | None:
    if missing not in POLICIES or ambiguous not in POLICIES:
        return None
    values, owners = state.table.column(column).values, state.table.column(column).alias_nodes
    if isinstance(values.store.kind.meaning, Json):  # for which a list is several keys
        return None
    return CallPlan.of(
        [CoreField(values.store.chunks, values.index.built)],
        [values.store.kind.value_type],
        [CoreField(owners.store.chunks)] if owners.store.is_used else [],
        allows_missing=missing == "ignore",
    )


@planner
def for_new_row(state: EditableState, /, **values: Any) -> CallPlan | None:
    if (paths := state.table.schema.paths) and paths.column in values:
        return None
    return plan_for_row(state.table, values)


@planner
def for_removing(state: EditableState) -> CallPlan:
    return CallPlan.of(list(used_fields(state.table)))
