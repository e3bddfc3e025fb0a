"""Changes to a column as a whole: its name, type, index and constraint."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s, checked_flag
from dyntree._columns.edge_marks import checked_mark
from dyntree._columns.exports import Uniqueness
from dyntree._columns.field import Field
from dyntree._columns.fitting import recast, shown_value
from dyntree._columns.kinds import Kind, kind_of
from dyntree._columns.path_spelling import PATHS
from dyntree._columns.table import NAME, checked_uniqueness
from dyntree._errors import InvalidEditError
from dyntree._structure.base_tracking import changing_no_content
from dyntree._structure.constraints import establish, require_no_repeats
from dyntree._structure.state import EditableState


def _carry_over(
    state: EditableState, name: str, old: Field, new: Field, owners: Field | None
) -> None:
    """`owners` is given for a field of aliases."""
    for ids in old.store.id_batches():
        values = old.store.read(ids)
        converted = values if new.store.kind == old.store.kind else recast(new.store.kind, values)
        if not converted.present.all():
            at = np.argmin(converted.present, keepdims=True)
            nodes: Int64s = ids[at] if owners is None else owners.store.read(ids[at]).cells
            raise InvalidEditError(
                f"the column {name!r} cannot become {new.store.kind.name}: the "
                f"{'value' if owners is None else 'alias'} "
                f"{shown_value(values.take(at).plain().item(0))} of #{nodes[0]} would not survive"
            )
        state.table.write(new, ids, converted, new=True)


def _repeat_count(field: Field) -> int:
    return sum(len(ids) - 1 for ids in field.store.repeats())


def rebuild_column(state: EditableState, name: str, kind: Kind, indexed: bool) -> None:
    """Moves its values and aliases to new fields. The caller has set a mark."""
    table, old = state.table, state.table.column(name)
    checked_mark(table.schema.on_edge.get(name), kind)
    table.renew(name, kind, indexed)
    new = table.column(name)
    _carry_over(state, name, old.values, new.values, None)
    _carry_over(state, name, old.alias_keys, new.alias_keys, old.alias_nodes)
    _carry_over(state, name, old.alias_nodes, new.alias_nodes, None)
    # Two texts may spell one value. A key column keeps the duplicates that it was stored with.
    may_merge = table.schema.is_unique(name) and kind != old.kind
    if may_merge and _repeat_count(new.values) > _repeat_count(old.values):
        require_no_repeats(table, name)
    establish(state.shape, table, [name])


def constrain(state: EditableState, name: str, unique: Uniqueness) -> None:
    table = state.table
    if unique != table.column(name).unique:
        if unique is True:
            require_no_repeats(table, name)
        table.set_unique(name, unique)
        establish(state.shape, table, [name])


def alter_column(
    state: EditableState, column: str, name: Any, dtype: Any, index: Any, unique: Any
) -> None:
    table, old = state.table, state.table.column(column, editing=True)
    kind = old.kind if dtype is None else kind_of(dtype)
    unique = None if unique is None else checked_uniqueness(unique)
    index = None if index is None else checked_flag("index", index)
    indexed = (old.values.keeps_index or unique is True) if index is None else index
    if column == table.schema.key_column and old.values.keeps_index and not indexed:
        raise InvalidEditError(
            f"{column!r} is the key column, which is indexed; unset key_column first"
        )
    is_renamed = name is not None and name != column
    if column in table.schema.path_sources and (
        not kind.is_text or (is_renamed and column == NAME)
    ):
        raise InvalidEditError(
            f"the paths of this tree follow the texts of the column {column!r}; to free it, first "
            f"run del tree.attrs[{PATHS!r}]"
        )
    with state.mark():
        if unique is not None and old.unique:  # the old constraint must not refuse the new type
            table.set_unique(column, old.unique if unique == old.unique else False)
        if (kind, indexed) != (old.kind, old.values.keeps_index):
            rebuild_column(state, column, kind, indexed)
        if unique is not None:
            if column == table.schema.key_column and unique is not True:
                raise InvalidEditError(
                    f"{column!r} is the key column, which is unique; unset key_column first"
                )
            constrain(state, column, unique)
        if is_renamed:
            table.rename(column, name)


def choose_key_column(state: EditableState, name: str | None) -> None:
    """The key column is indexed, since every insert looks its key up."""
    table = state.table
    with changing_no_content(state), state.mark():
        if name is not None and name != table.schema.key_column:
            column = table.column(name, editing=True)
            require_no_repeats(table, name)
            if not column.values.keeps_index:
                rebuild_column(state, name, column.kind, True)
        table.set_key_column(name)
