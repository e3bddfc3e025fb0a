"""The colours of the values that a picture shows, with their legend."""

from collections import Counter
from typing import NamedTuple
from zlib import crc32

import numpy as np

from dyntree._base.arrays import NONE, Int64s
from dyntree._columns.meanings import Amount
from dyntree._columns.values import Values
from dyntree._looking.labels import short_texts
from dyntree._structure.column import Column
from dyntree._structure.interface import kind_of_column, values_of

# Each can be seen on white and on black.
_DISTINCT = [
    *("#2f7fd1", "#e8820c", "#2ca05a", "#d9443f", "#9467d6"),
    *("#a9714b", "#e36fb8", "#a8a81d", "#1fb5c4"),
]
_RISING = ["#e6c229", "#7bc043", "#21a585", "#2c7fb8", "#7a4fc0"]
_OTHER = "#8d939c"
_WIDEST_LABEL = 40


class Coloring(NamedTuple):
    legend: list[tuple[str, str]]  # a label and a colour
    places: Int64s  # in the legend, with NONE for a node that has no value

    def colors(self) -> list[str | None]:
        return [None if at == NONE else self.legend[at][1] for at in self.places.tolist()]


def _spelt_apart(values: Values) -> list[str]:
    """Floats get the fewest digits that tell them apart, but at least four."""
    if values.cells.dtype.kind != "f":
        return list(map(str, values.plain().to_list()))
    numbers = values.cells.tolist()
    spellings = ([f"{one:.{digits}g}" for one in numbers] for digits in range(4, 18))
    return next(texts for texts in spellings if len(set(texts)) >= len(set(numbers)))


def _by_range(values: Values) -> Coloring:
    """About as many nodes have each colour. A range is named by its least and greatest values."""
    order = np.flatnonzero(values.present)
    order = order[np.argsort(values.cells[order], kind="stable")]
    cells, steps = values.cells[order], len(_RISING)
    starts = np.unique(cells.searchsorted(cells[np.arange(steps) * len(order) // steps]))
    ends, places = np.append(starts[1:], len(order)), np.full(len(values), NONE)
    places[order] = np.arange(len(starts)).repeat(ends - starts)
    texts = _spelt_apart(values.take(order[np.append(starts, ends - 1)]))
    legend = [
        (
            " to ".join(dict.fromkeys(texts[at :: len(starts)])),
            _RISING[at * (steps - 1) // max(len(starts) - 1, 1)],
        )
        for at in range(len(starts))
    ]
    return Coloring(legend, places)


def _by_value(values: Values) -> Coloring:
    """The commonest get colours. Each prefers one by its text, to keep it from view to view."""
    known = values.take(values.present)
    groups, texts = known.groups(), short_texts(known, _WIDEST_LABEL)
    labels, counts = dict(zip(groups.tolist(), texts, strict=True)), Counter(groups.tolist())
    free, legend, numbers = list[str | None](_DISTINCT), list[tuple[str, str]](), dict[int, int]()
    for group, _ in counts.most_common(len(free)):
        at = crc32((label := labels[group] or "").encode()) % len(free)
        while (color := free[at]) is None:
            at = (at + 1) % len(free)
        free[at], numbers[group] = None, len(legend)
        legend.append((label, color))
    places = np.full(len(values), NONE)
    places[values.present] = [numbers.get(group, len(legend)) for group in groups.tolist()]
    return Coloring(legend + [("other", _OTHER)] * (len(counts) > len(legend)), places)


def coloring(column: Column, nodes: Int64s) -> Coloring:
    values, kind = values_of(column, nodes), kind_of_column(column)
    if not values.present.any():
        return Coloring([], np.full(len(nodes), NONE))
    has_order = kind.is_real or isinstance(kind.meaning, Amount)
    return _by_range(values) if has_order else _by_value(values)
