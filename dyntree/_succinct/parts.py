"""The parts that several tools are made of, from plain arrays."""

import numpy as np

from dyntree._base.arrays import Array, Int64s, ranges
from dyntree._binding.tool_passes import code_lengths, list_cycles
from dyntree._binding.tools import Parts


def add_permutation(parts: Parts, values: Int64s, step: int) -> Parts:
    """A cycle gets a mark for each whole `step` of its length, unless that would be just one."""
    order, bounds = list_cycles(values)
    counts = np.diff(bounds) // step
    starts, counts = bounds[:-1][counts > 1], counts[counts > 1]
    numbers, starts = ranges(np.zeros_like(counts), counts), np.repeat(starts, counts)
    marks = order[starts + step * numbers]
    back = order[starts + step * ((numbers - 1) % np.repeat(counts, counts))]
    by_mark = np.argsort(marks)
    return (
        parts.numbers(step).items(values).sparse(marks[by_mark], len(values)).items(back[by_mark])
    )


def add_matrix(parts: Parts, symbols: Int64s) -> Parts:
    return parts.levels(symbols.astype(np.uint32), int(symbols.max(initial=0)).bit_length())


def add_coded_matrix(parts: Parts, indexes: Array, symbols: Int64s, counts: Int64s) -> Parts:
    """Item i is `symbols[indexes[i]]`. The symbols rise, and a count may be 0."""
    used = np.flatnonzero(counts)
    lengths = code_lengths(counts[used])
    endings, nodes, leaves = np.bincount(lengths, minlength=1), np.zeros(1, np.int64), []
    for depth, ending in enumerate(endings.tolist()):
        nodes, own = np.split(nodes, [len(nodes) - ending])
        leaves.append(own | 1 << depth)
        nodes = np.append(nodes, nodes | 1 << depth)
    by_leaf, codes = used[np.argsort(lengths, kind="stable")], np.zeros(len(counts), np.int64)
    codes[by_leaf] = np.concatenate(leaves)
    parts.levels(indexes, len(endings) - 1, codes)
    return parts.items(endings).items(symbols[by_leaf]).items(np.argsort(by_leaf))
