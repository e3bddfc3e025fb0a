"""From edges to rotations: as listed, as drawn, or as a planarity test finds them.

Edge e has the darts 2e and 2e + 1, which start at edges.flat[dart].
"""

from fractions import Fraction
from functools import cmp_to_key
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s, distinct
from dyntree._base.lists import Lists, offsets_of, owners_of
from dyntree._binding.graph import Graph, require_size
from dyntree._errors import FormatError, NotPlanarError

_MOST_EDGES_SHOWN = 30


def _graph_in_order(edges: Int64s, order: Int64s, vertex_count: int) -> Graph:
    """`order` lists the darts by vertex, and counter-clockwise around each."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    offsets = offsets_of(np.bincount(edges.ravel(), minlength=vertex_count))
    return Graph.of(offsets, places[order ^ 1]).with_marks(places[::2])


def with_ids_by_ends(graph: Graph, ends: Int64s) -> Graph:
    """Numbers the edges of a simple graph as rows of their ends first name them."""
    count, tails = graph.vertex_count, owners_of(graph.offsets)
    firsts = np.sort(np.unique(ends.min(1) * count + ends.max(1), return_index=True)[1])
    by_key = np.argsort(keys := tails * count + tails[graph.mate])
    return graph.with_marks(by_key[keys[by_key].searchsorted(ends[firsts] @ [count, 1])])


def _nesting(edges: Int64s, darts: Int64s) -> Int64s:
    """An order for parallel darts that is reversed at the other end, so that they do not cross."""
    return np.where(edges.flat[darts] <= edges.flat[darts ^ 1], darts, -darts)


def graph_of_rotation(neighbors: Lists) -> Graph:
    (offsets, heads), tails = neighbors, owners_of(neighbors.offsets)
    count = len(offsets) - 1
    require_size(len(heads), count)
    keys, reverse_keys = tails * count + heads, heads * count + tails
    order = np.argsort(keys)
    ordered = keys[order]
    if len(repeated := np.append(ordered[1:][np.diff(ordered) == 0], keys[tails == heads])):
        raise FormatError(
            "vertex {} lists {} as a loop or a parallel edge; from_darts takes those".format(
                *divmod(repeated[0], count)
            )
        )
    mate = np.empty_like(order)
    mate[np.argsort(reverse_keys)] = order
    if (keys[mate] != reverse_keys).any():
        dart = np.argmin(np.isin(reverse_keys, keys))
        raise FormatError(f"vertex {tails[dart]} lists {heads[dart]}, which does not list it")
    return Graph.of(offsets, mate)


def _sorted_exactly(edges: Int64s, xy: Array, darts: Int64s) -> list[int]:
    """The darts of one vertex: its loops, and then by angle from just past the west."""
    vertex, heads = edges.flat[darts[0]], edges.flat[darts ^ 1].tolist()
    x, y = map(Fraction, xy[vertex].tolist())
    arrows = {head: (Fraction(xy[head, 0]) - x, Fraction(xy[head, 1]) - y) for head in heads}

    def half(head: int) -> int:
        dx, dy = arrows[head]
        return 0 if head == vertex else 1 if (dy or -dx) < 0 else 2

    def compare(one: int, other: int) -> int:
        (ax, ay), (bx, by) = arrows[one], arrows[other]
        if not (sign := half(one) - half(other) or ay * bx - ax * by):
            raise NotPlanarError(f"the edges from vertex {vertex} to {one} and to {other} overlap")
        return 1 if sign > 0 else -1

    ranks = {head: rank for rank, head in enumerate(sorted(arrows, key=cmp_to_key(compare)))}
    rows = zip(map(ranks.get, heads), _nesting(edges, darts).tolist(), darts.tolist(), strict=True)
    return [dart for _, _, dart in sorted(rows)]


def graph_of_drawing(edges: Int64s, xy: Array) -> Graph:
    """Each vertex's darts end with the last one before the west. Floats sort those far apart."""
    require_size(edges.size, len(xy))
    tails, heads = edges.ravel(), edges[:, ::-1].ravel()
    with np.errstate(over="ignore"):
        dx, dy = (xy[heads, axis] - xy[tails, axis] + 0.0 for axis in (0, 1))
    if (is_point := (dx == 0) & (dy == 0) & (tails != heads)).any():
        dart = np.argmax(is_point)
        raise FormatError(
            f"vertices {tails[dart]} and {heads[dart]} are joined, but lie at one point"
        )
    keys = 8.0 * tails + np.where(tails == heads, -3.5, np.arctan2(dy, dx))
    order = np.argsort(keys)
    is_close = np.diff(keys[order]) <= 64 * np.spacing(8.0 * len(xy))
    offsets = offsets_of(np.bincount(tails, minlength=len(xy)))
    doubtful = np.append(tails[order[1:][is_close]], tails[np.isinf(dx) | np.isinf(dy)])
    for vertex in distinct(doubtful).tolist():
        own = slice(offsets[vertex], offsets[vertex + 1])
        order[own] = _sorted_exactly(edges, xy, order[own])
    return _graph_in_order(edges, order, len(xy))


def _kuratowski(obstruction: Lists, names: Int64s) -> NotPlanarError:
    (offsets, heads), tails = obstruction, owners_of(obstruction.offsets)
    branches = names[np.diff(offsets) > 2].tolist()
    edges = sorted(names[np.column_stack([tails, heads])[tails < heads]].tolist())
    shown = ", ".join(f"{u}-{v}" for u, v in edges[:_MOST_EDGES_SHOWN])
    more = f", ... ({len(edges):,} in all)" * (len(edges) > _MOST_EDGES_SHOWN)
    return NotPlanarError(
        f"the graph is not planar: it contains a Kuratowski subgraph, a subdivision of "
        f"{'K5' if len(branches) == 5 else 'K3,3'} on the vertices {str(branches)[1:-1]}, "
        f"with the edges {shown}{more}"
    )


def _neighbors_in(graph: Any, vertex_count: int) -> Lists:
    first, following, head = graph.gp_GetFirstEdge, graph.gp_GetNextEdge, graph.gp_GetNeighbor
    offsets, heads = [0], []
    for vertex in range(1, vertex_count + 1):
        arc = first(vertex)
        while arc:
            heads.append(head(arc) - 1)
            arc = following(arc)
        offsets.append(len(heads))
    return Lists(np.array(offsets), np.array(heads, np.int64))


def _test_planarity(simple_edges: Int64s) -> tuple[Int64s, Int64s]:
    """Returns the tails and the heads of all darts, in their order around each vertex.

    It uses Boyer and Myrvold's edge addition, in linear time. That library counts from 1, and gets
    only the vertices that have edges.
    """
    import planarity

    names, numbers = np.unique(simple_edges, return_inverse=True)
    graph, vertex_count = planarity.Graph(), len(names)
    graph.gp_EnsureVertexCapacity(vertex_count)
    # More edges than a planar graph can have add nothing to the proof.
    for u, v in (numbers.reshape(-1, 2)[: 3 * vertex_count] + 1).tolist():
        graph.gp_DynamicAddEdge(u, 0, v, 0)
    graph.gp_ExtendWith_Planarity()
    is_planar = graph.gp_Embed(planarity.EMBEDFLAGS_PLANAR) == planarity.OK
    graph.gp_SortVertices()
    found = _neighbors_in(graph, vertex_count)
    if not is_planar:
        raise _kuratowski(found, names)
    return names[owners_of(found.offsets)], names[found.values]


def graph_of_edges(edges: Int64s, vertex_count: int) -> Graph:
    """Parallel edges lie side by side, and each loop encloses nothing."""
    require_size(edges.size, vertex_count)
    tails, heads = edges.ravel(), edges[:, ::-1].ravel()
    keys, ranks = tails * vertex_count + heads, np.full(edges.size, -1)
    if len(simple := distinct(keys[tails < heads])):
        starts, ends = _test_planarity(np.column_stack(np.divmod(simple, vertex_count)))
        found_keys = starts * vertex_count + ends
        by_key, is_plain = np.argsort(found_keys), tails != heads
        ranks[is_plain] = by_key[np.searchsorted(found_keys[by_key], keys[is_plain])]
    order = np.lexsort([_nesting(edges, np.arange(edges.size)), ranks, tails])
    return _graph_in_order(edges, order, vertex_count)
