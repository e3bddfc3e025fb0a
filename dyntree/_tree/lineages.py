"""The queries that spell out what lies above nodes: their paths, and their ancestors by rank."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Int64s, Ints, flatten, integers
from dyntree._base.lists import vector
from dyntree._binding import codes
from dyntree._binding.digests import match_digests
from dyntree._binding.parent_arrays import inherit, parents_of_parens
from dyntree._binding.view import View
from dyntree._columns.equality import digests_as
from dyntree._columns.fitting import convert, recast, shown_value
from dyntree._columns.kinds import TEXT
from dyntree._columns.table import NAME, RANK
from dyntree._columns.texts import joined_paths
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._structure.node_sets import Lineages
from dyntree._structure.state import State

# Climbing from a node costs as much as passing over so many.
_NODES_PER_CLIMB = 12


def _covering(state: State[View], nodes: Int64s) -> Lineages:
    if _NODES_PER_CLIMB * len(nodes) < state.node_count:
        return Lineages.of(state.shape, nodes)
    parents = parents_of_parens(state.shape.all_bits())
    return Lineages(state.ids(), parents, state.shape.query(codes.PREORDER, nodes))


def paths_of(state: State[View], nodes: Int64s, separator: str, column: str = NAME) -> Values:
    if not isinstance(separator, str):
        raise ArgumentTypeError(f"a separator is a str, not {type(separator).__name__}")
    store, lineages = state.store(column), _covering(state, nodes)
    parts = recast(TEXT, store.read(lineages.nodes)).texts()
    paths = joined_paths(parts, lineages.parents, lineages.lasts, separator)
    return Values.of_pool(paths, nodes != NONE)


def path_of(state: State[View], nodes: Ints, separator: str, column: str) -> Any:
    if isinstance(given := integers(nodes), int):
        return paths_of(state, np.array([state.shape.one_node(given)]), separator, column).item(0)
    return paths_of(state, flatten(given), separator, column).to_array().reshape(given.shape)


def _places_among(state: State[View], values: Values, ranks: list[Any]) -> Int64s:
    """Returns for each value which of the ranks it is, or NONE."""
    kind = state.store(RANK).kind
    wanted, fits = convert(kind, np.fromiter(ranks, object, len(ranks)), RANK)
    digests = digests_as(kind, wanted.only(fits))
    if values.pool is None:
        return match_digests(digests, digests_as(kind, values))[0]
    labels = Values.of_pool(values.pool, np.ones(len(values.pool) - 1, bool), values.meaning)
    return np.append(NONE, match_digests(digests, digests_as(kind, labels))[0]).take(values.cells)


def at_ranks(state: State[View], nodes: Int64s, ranks: list[Any]) -> tuple[Int64s, list[Int64s]]:
    """Returns some ancestors, and for each rank each node's place among those, or NONE."""
    store, (above, parents, lasts) = state.store(RANK), _covering(state, nodes)
    places = _places_among(state, store.read(above), list(dict.fromkeys(ranks)))
    ranked, found = np.flatnonzero(places != NONE), {}
    for at, rank in enumerate(dict.fromkeys(ranks)):
        nearest, own = np.full(len(above) + 1, NONE), np.flatnonzero(places[ranked] == at)
        nearest[ranked[own]] = own
        inherit(parents, nearest)
        found[rank] = nearest.take(lasts)
    return above[ranked], [found[rank] for rank in ranks]


def lineage(state: State[View], nodes: Ints, ranks: Iterable[Any], column: str) -> Any:
    import pyarrow as pa

    from dyntree._columns.arrow import values_array

    if isinstance(ranks, str) or not isinstance(ranks, Iterable):
        raise ArgumentTypeError(f"ranks is a list, not {shown_value(ranks)}")
    wanted, store = list(ranks), state.store(column)
    if not wanted or len(set(headers := list(map(str, wanted)))) < len(wanted):
        raise ArgumentError("give at least one rank, and each only once")
    given = integers(nodes)
    ids = (
        np.array([state.shape.one_node(given)])
        if isinstance(given, int)
        else vector(given, "nodes")
    )
    ancestors, places = at_ranks(state, flatten(ids), wanted)
    shown = values_array(store.read(ancestors))
    return pa.table([shown.take(pa.array(one, mask=one == NONE)) for one in places], headers)
