"""The columns of edges, and what becomes of their values when an edge is split."""

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._binding import codes
from dyntree._binding.tour import EDGES, VERTICES
from dyntree._columns.edge_marks import ADDITIVE
from dyntree._columns.exports import ColumnExport
from dyntree._columns.kinds import Kind
from dyntree._columns.values import Values
from dyntree._planar.state import PlanarState

LENGTH = "length"


def is_usually_additive(name: str, kind: Kind) -> bool:
    return name == LENGTH and kind.has_sum


def with_usual_mark(column: ColumnExport) -> ColumnExport:
    is_additive = is_usually_additive(column.name, column.kind)
    return column._replace(on_edge=ADDITIVE) if is_additive else column


def points_of(state: PlanarState, vertices: Int64s) -> Array:
    """Returns each vertex's x and y in a last dimension, with NaN where it lacks one."""
    layer, points = state.layers[VERTICES], np.full((vertices.size, 2), np.nan)
    for axis, name in enumerate("xy"):
        if name in layer.table.schema.columns and layer.store(name).kind.is_real:
            values = layer.store(name).read(vertices.ravel())
            points[values.present, axis] = values.floats()[values.present]
    return points.reshape(*vertices.shape, 2)


def ends_of(state: PlanarState, side: int, edges: int | Int64s) -> tuple[Array, Array]:
    tour = state.tour(side)
    darts = tour.query(codes.EDGE_DART, edges)
    mates = tour.query(codes.MATE, darts)
    return tour.query(codes.DART_VERTEX, darts), tour.query(codes.DART_VERTEX, mates)


def shares_of(state: PlanarState, halves: Int64s) -> Array:
    """Returns each first half's part of the whole, by the coordinates that all three have."""
    starts, ends = (points_of(state, one) for one in ends_of(state, VERTICES, halves))
    with np.errstate(all="ignore"):
        steps = np.where(np.isnan(ends - starts).any(axis=1, keepdims=True), 0, ends - starts)
        lengths = np.hypot(*np.moveaxis(steps, -1, 0))
        shares = lengths[:, 0] / lengths.sum(axis=1)
    return np.where(np.isfinite(shares), shares, 0.5)


def _divided(cells: Array, shares: Array) -> tuple[Array, Array]:
    """Whole numbers still add up exactly."""
    if cells.dtype.kind == "f":
        first, second, is_finite = cells.copy(), cells.copy(), np.isfinite(cells)
        first[is_finite] = cells[is_finite] * shares[is_finite]
        second[is_finite] -= first[is_finite]
        return first, second
    pairs = zip(cells.tolist(), map(float.as_integer_ratio, shares.tolist()), strict=True)
    first = np.array([(2 * whole * up + down) // (2 * down) for whole, (up, down) in pairs])
    return first.astype(cells.dtype), cells - first.astype(cells.dtype)


def share_values(state: PlanarState, halves: Int64s, shares: Array) -> None:
    """Takes rows of an edge and its new second half. No edge may be in two rows."""
    table = state.layers[EDGES].table
    for name, column in table.schema.columns.items():
        values = column.values.store.read(halves[:, 0])
        (old, new), own = halves[values.present].T.copy(), values.take(values.present)
        if table.schema.on_edge.get(name) == ADDITIVE and column.kind.has_sum:
            first, second = _divided(own.cells, shares[values.present])
            table.write(column.values, old, Values(first, own.present, None, own.meaning))
            own = Values(second, own.present, None, own.meaning)
        table.write(column.values, new, own, new=True)
