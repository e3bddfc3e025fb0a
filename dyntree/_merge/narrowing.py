"""Finds the parts in which two versions of a tree differ, without visiting their other nodes."""

import numpy as np

from dyntree._base.arrays import NO_IDS, Int64s, distinct, ranges
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._structure.node_sets import Lineages, children_of

_MOST_STRETCHES = 200
_FIRST_STEP = 256


def _common_length(old: View, at: int, new: View, other_at: int) -> int:
    """Returns for how many bits two shapes agree from these positions on, ids included."""

    def agrees(start: int, stop: int) -> bool:
        return old.piece(at + start, at + stop) == new.piece(other_at + start, other_at + stop)

    low, step, most = 0, _FIRST_STEP, min(len(old) - at, len(new) - other_at)
    while agrees(low, high := min(low + step, most)):
        if high == most:
            return most
        low, step = high, 4 * step
    while high - low > 1:
        low, high = (middle, high) if agrees(low, middle := (low + high) // 2) else (low, middle)
    return low


def _next_shared(old: View, rank: int, new: View) -> int | None:
    """Returns the first node from that preorder number on that both shapes have."""
    step = _FIRST_STEP
    while count := min(step, len(old) // 2 - rank):
        if (is_shared := new.query(codes.CONTAINS, ids := old.read_ids(rank, count))).any():
            return int(ids[is_shared.argmax()])
        rank, step = rank + count, 4 * step
    return None


def _common_stretches(old: View, new: View) -> Int64s | None:
    """Returns rows of a position in each shape and a length, or None if there are too many."""
    stretches, rank = list[tuple[int, int, int]](), 0
    while (node := _next_shared(old, rank, new)) is not None:
        if len(stretches) == _MOST_STRETCHES:
            return None
        at, other_at = (shape.query(codes.POSITION, node) for shape in (old, new))
        stretches.append((at, other_at, length := _common_length(old, at, new, other_at)))
        rank = old.query(codes.RANK1, at + length)
    return np.array(stretches, np.int64).reshape(-1, 3)


def _around_seams(shape: View, starts: Int64s, lengths: Int64s) -> Int64s:
    """Returns the nodes outside the stretches, and the families that are open at their ends."""
    firsts, ends = (np.sort(shape.query(codes.RANK1, at)) for at in (starts, starts + lengths))
    gaps = np.append(0, ends)
    outside = ranges(gaps, np.append(firsts, len(shape) // 2) - gaps)
    is_seam = starts > 0, starts + lengths < len(shape)
    seams = np.append(starts[is_seam[0]], (starts + lengths)[is_seam[1]])
    before = shape.query(codes.AT_PREORDER, shape.query(codes.RANK1, seams) - 1)
    children = children_of(shape, Lineages.of(shape, before).nodes)
    roots = shape.list_nodes(codes.CHILDREN, None) if len(seams) else NO_IDS
    return np.concatenate([shape.query(codes.AT_PREORDER, outside), children, roots])


def _present_in(shape: View, nodes: Int64s) -> Int64s:
    return nodes.compress(shape.query(codes.CONTAINS, nodes))


def in_preorder(shape: View, nodes: Int64s) -> Int64s:
    """Leaves out those that the shape lacks."""
    own = _present_in(shape, nodes)
    return np.asarray(own[np.argsort(shape.query(codes.PREORDER, own))])


def differing_parts(old: View, new: View, written: Int64s) -> tuple[Int64s, Int64s] | None:
    """Returns nodes of each shape in preorder, or None where the whole is as quickly compared.

    They hold each family that differs, and the written nodes. With a node come its ancestors, and
    with those of the written nodes their previous siblings.
    """
    if (stretches := _common_stretches(old, new)) is None:
        return None
    found = []
    for shape, starts in zip((old, new), stretches.T, strict=False):
        lineages = Lineages.of(shape, _present_in(shape, written)).nodes
        found += [lineages, shape.query(codes.PREV_SIBLING, lineages)]
        found.append(_around_seams(shape, starts.copy(), stretches[:, 2]))
    nodes = distinct(np.concatenate(found))
    return in_preorder(old, nodes), in_preorder(new, nodes)
