"""plantri's planar_code: for each graph its size, then each vertex's neighbours and a zero.

Vertices count from 1, and neighbours go clockwise. A zero in place of the size doubles the width of
that graph's entries.
"""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s, integer
from dyntree._base.progress import report
from dyntree._base.wording import option
from dyntree._errors import ArgumentError, FormatError
from dyntree._formats.common.source import Source
from dyntree._planar.embedding import Embedding

_Detours = dict[tuple[int, int], tuple[int, int]]
_HEADER = re.compile(rb">>planar_code(?: (le|be))?<<")
_BYTE_ORDERS = {b"le": "<", b"be": ">"}
_WIDTHS = (1, 2, 4)


def _detours(neighbors: list[list[int]]) -> _Detours:
    """Maps each edge on a cycle, in one direction, to the vertices beyond its ends on one."""
    detours: _Detours = {}
    depths: dict[int, int] = {}
    # The least depth that a subtree has an edge to, the first step there, and that edge's start.
    lows: dict[int, tuple[int, int, int]] = {}
    unseen = [iter(listed) for listed in neighbors]
    for root in range(len(neighbors)):
        path = [] if root in depths else [root]
        depths.setdefault(root, 0)
        while path:
            u = path[-1]
            low = lows.setdefault(u, (depths[u], u, u))
            if (v := next(unseen[u], None)) is None:
                path.pop()
                if low[0] < depths[u]:
                    parent, (depth, step, start) = path[-1], low
                    detours[u, parent] = step, start if depth == depths[parent] else path[-2]
                    lows[parent] = min(lows[parent], (depth, u, start))
            elif v not in depths:
                depths[v] = len(path)
                path.append(v)
            elif depths[v] < depths[u] - 1:
                detours[u, v] = path[-2], path[depths[v] + 1]
                lows[u] = min(low, (depths[v], v, u))
    return detours


def _mates(offsets: Int64s, tails: Int64s, heads: Int64s) -> Int64s:
    """Pairs the darts, where dart d leads from `tails[d]` to `heads[d]`.

    The k edges between u and v come in opposite orders around the two, so there are k ways to pair
    them. Any other path from u to v runs between two of these edges, which leaves one way. With no
    such path all are planar, and plantri's rule holds: the first that u lists is the first that v
    lists.
    """
    count = len(offsets) - 1
    keys, reverse_keys = tails * count + heads, heads * count + tails
    order = np.argsort(keys, kind="stable")
    keys, reverse_keys = keys[order], reverse_keys[order]
    # A bundle is the darts from one vertex to another. Each dart's own, then the opposite one:
    starts, opposites = np.searchsorted(keys, keys), np.searchsorted(keys, reverse_keys)
    sizes = np.searchsorted(keys, keys, "right") - starts
    opposite_sizes = np.searchsorted(keys, reverse_keys, "right") - opposites
    is_loop = keys == reverse_keys
    for is_bad, cause in [
        (sizes > opposite_sizes, "vertex {0} lists {1} more often than {1} lists {0}"),
        (is_loop & (sizes % 2 == 1), "vertex {0} lists only one end of a loop"),
        (is_loop & (sizes > 2), "vertex {0} has several loops, whose ends the format cannot pair"),
    ]:
        if is_bad.any():
            dart = order[is_bad.argmax()]
            raise FormatError(cause.format(tails[dart] + 1, heads[dart] + 1))
    ranks = np.arange(len(keys)) - starts
    turns = is_loop.astype(np.int64)  # for each bundle: its ranks and their mates' add up to this
    if ((sizes > 1) & ~is_loop).any():
        detours = _detours([listed.tolist() for listed in np.split(heads, offsets[1:-1])])
        rows = [(*edge, *beyond) for edge, beyond in detours.items()]
        u, v, beyond_u, beyond_v = np.array(rows, np.int64).reshape(-1, 4).T
        bundles = np.searchsorted(keys, [u * count + v, v * count + u])
        exits = order[np.searchsorted(keys, [u * count + beyond_u, v * count + beyond_v])]
        # At each end, how many darts of the bundle are listed before the detour leaves.
        before = np.searchsorted(starts * len(keys) + order, bundles * len(keys) + exits) - bundles
        turns[bundles] = before.sum(axis=0) - 1
    mate = np.empty_like(order)
    mate[order] = order[opposites + (turns[starts] - ranks) % sizes]
    return mate


class _Graphs:
    """Finds graphs in the data, in one byte order."""

    def __init__(self, data: bytes, byte_order: str) -> None:
        self._data, self._order = data, byte_order
        self._views: dict[tuple[int, int], tuple[Array, Int64s]] = {}

    def at(self, start: int) -> tuple[Array, int]:
        """Returns a graph's entries after its size, and where it ends."""
        at = start
        for width in _WIDTHS:
            field, at = self._data[at : at + width], at + width
            size = int.from_bytes(field, "big" if self._order == ">" else "little")
            if size:
                break
        first, shift = divmod(at, width)
        if (width, shift) not in self._views:
            whole = memoryview(self._data)[shift:]
            entries = np.frombuffer(whole, f"{self._order}u{width}", len(whole) // width)
            self._views[width, shift] = entries, np.flatnonzero(entries == 0)
        entries, zeros = self._views[width, shift]
        last = int(zeros.searchsorted(first)) + size - 1
        if not size or last >= len(zeros):
            raise FormatError(f"the graph at byte {start} is cut short")
        end = int(zeros[last]) + 1
        return entries[first:end], shift + width * end


def _darts(entries: Array) -> tuple[Int64s, Int64s]:
    """Returns offsets and mates, counter-clockwise from each vertex's first neighbour."""
    ends = np.flatnonzero(entries == 0)
    offsets = np.append(0, ends - np.arange(len(ends)))
    tails = np.repeat(np.arange(len(ends)), np.diff(offsets))
    heads = entries[entries != 0].astype(np.int64) - 1
    if len(bad := np.flatnonzero(heads >= len(ends))):
        tail, head = tails[bad[0]] + 1, heads[bad[0]] + 1
        raise FormatError(f"vertex {tail} lists {head}, but there are {len(ends)} vertices")
    firsts = offsets[tails]
    mirror = firsts + (firsts - np.arange(len(heads))) % np.diff(offsets)[tails]
    return offsets, mirror[_mates(offsets, tails, heads)[mirror]]


def _in_likely_order(data: bytes, at: int) -> _Graphs:
    """The right byte order gives a valid graph here, and if both do, most likely the smaller."""
    likely, other = (_Graphs(data, order) for order in "<>")
    if data[at + 1 : at + 2] < data[at + 2 : at + 3]:
        likely, other = other, likely
    for graphs in likely, other:
        with suppress(FormatError):
            _darts(graphs.at(at)[0])
            return graphs
    return likely


def _chosen(source: Source, at: int, byte_order: str | None, index: int | None) -> Array:
    data = source.data
    graphs, count, is_settled = _Graphs(data, byte_order or "<"), 0, byte_order is not None
    while at < len(data):
        if not is_settled and data[at] == 0:
            graphs, is_settled = _in_likely_order(data, at), True
        entries, at = graphs.at(at)
        if index is None and at < len(data):
            raise source.error("it holds several graphs", candidates=[{"index": 0}, {"index": 1}])
        if (count := count + 1) > (index or 0):
            return entries
    if index is None:
        raise FormatError("it holds no graph")
    raise FormatError(f"{option('index', index)} is too large; it holds {count} in all")


def read(source: Source, building: dict[str, Any], *, index: int | None = None) -> Embedding:
    if index is not None and (index := integer(index)) < 0:
        raise ArgumentError(f"{option('index')} counts from 0, so it cannot be {index}")
    data = source.data
    header = _HEADER.match(data)
    if header is None and data.startswith(b">>"):
        raise source.error("expected the header '>>planar_code<<', perhaps with ' le' or ' be'")
    start, order = (header.end(), _BYTE_ORDERS.get(header[1])) if header else (0, None)
    offsets, mate = _darts(_chosen(source, start, order, index))
    report("Building")
    return Embedding.from_darts(offsets, mate, **building)
