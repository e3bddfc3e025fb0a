"""An embedding as a matrix of the ways between vertices, which go straight through crossings."""

from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Array, Bools, Int64s, ranges
from dyntree._base.extras import optional
from dyntree._base.lists import owners_of
from dyntree._binding.graph import Graph, decode
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._errors import ArgumentError, ArgumentTypeError, UnsetValueError
from dyntree._planar.edge_values import points_of
from dyntree._planar.networks import (
    CROSSING,
    are_crossings,
    facts_of_lines,
    is_network,
    is_straight,
)
from dyntree._planar.state import LINE, LINE_STEP, PlanarState


def _edges_of_darts(graph: Graph) -> Int64s:
    if graph.marks is None:
        return np.full(len(graph.mate), NONE)
    return np.asarray(np.maximum(graph.marks, graph.marks[graph.mate]))


def _weights(state: PlanarState, graph: Graph, column: str) -> Array:
    """Returns one for each dart."""
    store, edges = state.layers[EDGES].store(column), _edges_of_darts(graph)
    if not store.kind.is_quantity:
        raise ArgumentTypeError(f"the column {column!r} holds {store.kind.name}, not real numbers")
    if not (values := store.read(edges)).present.all():
        raise UnsetValueError(f"edge {edges[values.present.argmin()]} has no {column!r}")
    return values.floats()


def _opposites(state: PlanarState, graph: Graph, tails: Int64s, is_at_crossing: Bools) -> Int64s:
    """Returns for each dart from a crossing the one that leaves it the other way, or NONE."""
    darts = np.flatnonzero(is_at_crossing)
    origins, offsets = owners_of(graph.offsets)[darts], graph.offsets.astype(np.int64)
    degrees = np.diff(offsets)[origins]
    one, other = darts.repeat(degrees), ranges(offsets[origins], degrees)
    ends = tails[graph.mate[one]], tails[one], tails[graph.mate[other]]
    before, middle, after = (points_of(state, vertices) for vertices in ends)
    if np.isnan([before, middle]).any():
        raise ArgumentError("the ways through a crossing need the x and y of the vertices there")
    edges, is_one_segment = _edges_of_darts(graph), (one != other) & is_network(state)
    for name in (LINE, LINE_STEP) if is_network(state) else ():
        own, its = (state.layers[EDGES].store(name).read(edges[at]) for at in (one, other))
        is_one_segment &= own.present & ~own.differs_from(its)
    (ax, ay), (bx, by) = (before - middle).T, (after - middle).T
    bends = abs(np.arctan2(ax * by - ay * bx, -(ax * bx + ay * by)))
    fitting = np.flatnonzero(is_one_segment | is_straight(before, middle, after))
    fitting = fitting[np.lexsort([bends[fitting], ~is_one_segment[fitting], one[fitting]])]
    best = fitting[np.unique(one[fitting], return_index=True)[1]]
    opposites = np.full(len(tails) + 1, NONE)
    opposites[one[best]] = other[best]
    return np.where(opposites[opposites[:-1]] == np.arange(len(tails)), opposites[:-1], NONE)


def _through_crossings(
    state: PlanarState, graph: Graph, tails: Int64s, is_at_crossing: Bools, weights: Array
) -> tuple[Int64s, Int64s, Array]:
    """Returns the first and the last dart of each way, and its weight."""
    opposites = _opposites(state, graph, tails, is_at_crossing)
    firsts = np.flatnonzero(~is_at_crossing)
    lasts, sums, going = firsts.copy(), weights[firsts], np.arange(len(firsts))
    while len(going := going[is_at_crossing[graph.mate[lasts[going]]]]):
        lasts[going] = opposites[graph.mate[lasts[going]]]
        going = going[lasts[going] != NONE]
        sums[going] += weights[lasts[going]]
    return firsts[lasts != NONE], lasts[lasts != NONE], sums[lasts != NONE]


def to_scipy(state: PlanarState, side: int, weight: str | None) -> Any:
    sparse = optional("scipy.sparse", "scipy")
    graph, (_, vertices) = decode(state.shapes, side)
    tails, size = vertices[owners_of(graph.offsets)], state.shapes[side].next_id
    weights = np.ones(len(tails)) if weight is None else _weights(state, graph, weight)
    firsts = lasts = np.arange(len(tails))
    is_marked = CROSSING in state.layers[VERTICES].table.schema.columns
    if side == VERTICES and "crossings" in facts_of_lines(state) and not is_marked:
        raise ArgumentError(f"without the vertex column {CROSSING!r}, bridges would be junctions")
    if side == VERTICES and (is_at_crossing := are_crossings(state, tails)).any():
        firsts, lasts, weights = _through_crossings(state, graph, tails, is_at_crossing, weights)
    rows, columns = tails[firsts], tails[graph.mate[lasts]]
    order = np.lexsort([weights, columns, rows])
    is_lightest = (np.diff(rows[order], prepend=NONE) | np.diff(columns[order], prepend=NONE)) != 0
    kept, index = order[is_lightest], np.int32 if size < 1 << 31 else np.int64
    data = np.ones(len(kept)) if weight is None else weights[kept]
    places = rows[kept].astype(index), columns[kept].astype(index)
    return sparse.csr_array((data, places), shape=(size, size))
