"""Finds the node that has a key, as its value or as an alias. The caller holds the lock."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Bools, Int64s, distinct
from dyntree._base.wording import first_few
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.fitting import convert, items_of, shown_value
from dyntree._columns.meanings import Json
from dyntree._columns.table import NAME, RANK, ColumnFields
from dyntree._columns.values import Values
from dyntree._errors import (
    AmbiguousKeyError,
    ArgumentError,
    ArgumentTypeError,
    EditTypeError,
    NodeNotFoundError,
)
from dyntree._structure.state import State

SEVERAL = -2
POLICIES = "raise", "ignore"
_MOST_CANDIDATES = 10
# So many index entries of a key are read at first, since two owners already make it ambiguous.
_FIRST_ENTRIES = 8


def require_policy(name: str, given: object) -> None:
    if not isinstance(given, str) or given not in POLICIES:
        raise ArgumentError(f"{name} must be 'raise' or 'ignore', not {given!r}")


def describe_nodes(state: State[View], nodes: Iterable[int]) -> str:
    """Lists a few nodes, each with the rank and the parent that may tell it from its namesakes."""

    def value(column: str | None, node: int) -> Any:
        has_it = column is not None and column in schema.columns
        return state.store(column or "").read(np.array([node])).plain().item(0) if has_it else None

    def one(node: int) -> str:
        facts = [value(RANK, node)]
        if is_tree and (parent := state.shape.query(codes.PARENT, int(node))) is not None:
            called = (value(column, parent) for column in (NAME, schema.key_column))
            facts.append(f"under {next((one for one in called if one is not None), f'#{parent}')}")
        known = " ".join(str(fact) for fact in facts if fact is not None)
        return f"#{node} ({known})" if known else f"#{node}"

    schema, is_tree = state.table.schema, state.shape.noun == View.noun
    return first_few(map(one, nodes), _MOST_CANDIDATES)


def keys_of(
    column: ColumnFields, given: object, name: str, levels: int | None = None
) -> tuple[Values, Bools]:
    try:
        return convert(column.kind, given, name, levels)
    except EditTypeError as error:
        raise ArgumentTypeError(str(error)) from None


def owners_of_keys(
    column: ColumnFields, keys: Values, *, by_alias: bool, enough: int = _FIRST_ENTRIES
) -> Int64s:
    """Returns the one node for each key, or NONE, or SEVERAL."""
    owners, cut_short = np.full(len(keys), NONE, np.int64), []
    index = (column.alias_keys if by_alias else column.values).index
    for asked, ids in index.matches(keys, enough=enough):
        if (is_cut := ids == NONE).any():
            cut_short.append(asked[is_cut])
            asked, ids = asked[~is_cut], ids[~is_cut]
        nodes, earlier = (
            column.alias_nodes.store.read(ids).cells if by_alias else ids,
            owners[asked],
        )
        owners[asked] = nodes
        owners[asked[(owners[asked] != nodes) | ((earlier != NONE) & (earlier != nodes))]] = SEVERAL
    for asked in cut_short:
        if len(asked := asked[owners[asked] != SEVERAL]):
            more = enough * _FIRST_ENTRIES
            owners[asked] = owners_of_keys(column, keys.take(asked), by_alias=by_alias, enough=more)
    return owners


def require_one_owner(state: State[View], name: str, keys: Values, nodes: Int64s) -> None:
    """Raises AmbiguousKeyError for the first key whose node is SEVERAL."""
    if nodes.min(initial=0) == SEVERAL:
        column, key = state.table.column(name), keys.take(np.argmin(nodes, keepdims=True))
        if not len(rivals := column.values.index.ids_with(key)):
            rivals = distinct(
                column.alias_nodes.store.read(column.alias_keys.index.ids_with(key)).cells
            )
        raise AmbiguousKeyError(
            f"{len(rivals):,} {state.shape.plural} have the {name} {key.plain().item(0)!r}: "
            + describe_nodes(state, rivals.tolist())
        )


def owners(state: State[View], key: Any, column: str, missing: str, ambiguous: str) -> Int64s:
    """Returns a node for each key, in the keys' shape, with SEVERAL for an ambiguous one."""
    fields = state.table.column(column)
    keys, fits = keys_of(fields, key, column)
    shape = keys.cells.shape
    keys = keys.only(fits).flatten(shape)
    nodes = owners_of_keys(fields, keys, by_alias=False)
    if fields.has_aliases and (unmatched := nodes == NONE).any():
        nodes[unmatched] = owners_of_keys(fields, keys.take(unmatched), by_alias=True)
    if ambiguous == "raise":
        require_one_owner(state, column, keys, nodes)
    if missing == "raise" and (count := np.count_nonzero(nodes == NONE)):
        first = items_of(key, len(shape)).flat[np.argmax(nodes == NONE)]
        others = f" (nor {count - 1:,} more of the keys)" if count > 1 else ""
        raise NodeNotFoundError(
            f"no {state.shape.noun} has the {column} {shown_value(first)}{others}"
        )
    return nodes.reshape(shape)


def lookup(
    state: State[View], key: Any, column: str, missing: str, ambiguous: str = "raise"
) -> Any:
    require_policy("missing", missing)
    require_policy("ambiguous", ambiguous)
    is_one = isinstance(key, dict) and isinstance(state.table.column(column).kind.meaning, Json)
    if isinstance(key, Iterable) and not (is_one or isinstance(key, Sequence)):
        key = key if hasattr(key, "__array__") else list(key)
    nodes = np.maximum(owners(state, key, column, missing, ambiguous), NONE)
    return nodes if nodes.shape else None if nodes == NONE else int(nodes)
