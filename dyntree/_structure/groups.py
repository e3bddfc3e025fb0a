"""Nodes that share their values, as the faces of one region of a map do."""

from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._structure.state import State


def spread_over_groups(
    state: State[Any], column: str, nodes: Int64s, values: Values
) -> tuple[Int64s, Values]:
    """Returns a write that is widened to all the members of the nodes' groups."""
    if state.grouping is None or not state.grouping.applies(state.table, column):
        return nodes, values
    field = state.table.column(state.grouping.column).values
    labels = field.store.read(nodes)
    grouped = np.flatnonzero(labels.present)
    groups, firsts, places = np.unique(labels.cells[grouped], True, True)
    leaders = grouped[firsts]
    if (clashes := values.take(grouped).differs_from(values.take(leaders[places]))).any():
        at = int(np.argmax(clashes))
        raise InvalidEditError(
            f"the {state.shape.plural} of {state.grouping.column} {groups[places[at]]} share one "
            f"value of {column!r}, and were given {values.item(leaders[places[at]])!r} and "
            f"{values.item(grouped[at])!r}; give them all the same"
        )
    members = field.index.ids_with(Values.of_numbers(groups))
    sources = leaders[np.searchsorted(groups, field.store.read(members).cells)]
    alone = np.flatnonzero(~labels.present)
    return np.append(nodes[alone], members), values.take(np.append(alone, sources))
