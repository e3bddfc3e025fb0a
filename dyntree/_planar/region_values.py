"""A map's values with one row for each region, and what becomes of them when regions merge.

A region that has no area, such as the twin of another, keeps its values in `attrs`.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._base.wording import first_few, option
from dyntree._binding.tour import FACES
from dyntree._columns.exports import column_names
from dyntree._columns.fitting import fit, recast
from dyntree._columns.kinds import INT64, TEXT, Kind
from dyntree._columns.store import Store
from dyntree._columns.table import Table
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError, ArgumentTypeError, InvalidEditError
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import (
    FACELESS,
    HEIGHT_SEAMS,
    ID,
    REGION,
    SHARED_BY_REGIONS,
    faces_in_regions,
    is_map,
)
from dyntree._structure.interface import layers_of, values_of


def rows_for_attrs(
    by_region: Mapping[str, Values], regions: list[int]
) -> dict[str, dict[str, Any]]:
    """Returns the regions' rows for `attrs`, where a value with a meaning is its standard text."""
    columns = {name: values.plain().to_list() for name, values in by_region.items()}
    return {
        str(region): {
            name: values[at]
            for name, values in columns.items()
            if isinstance(values[at], str | int)
            or (isinstance(values[at], float) and math.isfinite(values[at]))
        }
        for at, region in enumerate(regions)
    }


def values_of_rows(kind: Kind, items: list[Any], name: str) -> Values:
    """Returns the values for a column's items in such rows."""
    if kind.meaning is None:
        return fit(kind, np.array(items, object), name)
    return recast(kind, fit(TEXT, np.array(items, object), name))


def faceless_regions(embedding: EmbeddingQueries) -> dict[str, dict[str, Any]]:
    """Returns their values by their numbers, as text. A user may have put anything in `attrs`."""
    known = embedding.attrs.get(FACELESS)
    rows = known.items() if isinstance(known, dict) else ()
    return {key: row for key, row in rows if key.isdecimal() and isinstance(row, dict)}


@contextmanager
def lending_faces(embedding: Embedding, wanted: list[int] | None = None) -> Iterator[None]:
    """Gives each faceless region the face of an isolated vertex, so that it merges as any does."""
    known = faceless_regions(embedding)
    keys = [key for key in (known if wanted is None else map(str, wanted)) if key in known]
    if not (keys := list(dict.fromkeys(keys))):
        yield
        return
    columns, first = embedding.face_columns, layers_of(embedding)[FACES].shape.next_id
    vertices = [embedding.add_vertex() for _ in keys]
    faces, rows = first + np.arange(len(keys)), [known.pop(key) for key in keys]
    for name, column in columns.items():
        items = list(map(int, keys)) if name == REGION else [row.get(name) for row in rows]
        column[faces] = values_of_rows(layers_of(embedding)[FACES].store(name).kind, items, name)
    yield
    regions = columns[REGION][faces].tolist()
    values = {name: values_of(one, faces) for name, one in columns.items() if name != REGION}
    embedding.remove_vertex(vertices)
    for key, row in rows_for_attrs(values, regions).items():
        if not len(embedding.find_faces(**{REGION: int(key)})):
            known[key] = row
    embedding.attrs[FACELESS] = known
    if not known:
        del embedding.attrs[FACELESS]


def values_by_region(table: Table, name: str, faces: Int64s, rows: Int64s, count: int) -> Values:
    """Returns the value that the faces of each of `count` regions have. `rows` is by face."""
    values = table.column(name).values.store.read(faces)
    is_set = np.flatnonzero(values.present)
    present, firsts = np.zeros(count, bool), np.zeros(count, np.int64)
    present[rows[is_set]], firsts[rows[is_set[::-1]]] = True, is_set[::-1]
    clashes = values.take(is_set).differs_from(values.take(firsts[rows[is_set]]))
    if clashes.any() and name not in SHARED_BY_REGIONS.unshared:
        at = int(is_set[np.argmax(clashes)])
        first = int(firsts[rows[at]])
        raise ArgumentError(
            f"the faces #{faces[first]} and #{faces[at]} are of one region, but have the {name} "
            f"{values.item(first)!r} and {values.item(at)!r}; give both the same"
        )
    return values.take(firsts[present]).spread(present)


class RegionRows:
    """Some regions in rising order, with or without faces. Outside a map, each face is one."""

    def __init__(self, embedding: EmbeddingQueries, regions: Array) -> None:
        self._table, self._count = layers_of(embedding)[FACES].table, len(regions)
        self._faces, self._rows, self._faceless = regions, np.arange(len(regions)), {}
        if is_map(embedding):
            self._faces, numbers = faces_in_regions(embedding)
            self._rows = np.searchsorted(regions, numbers)
            known = faceless_regions(embedding)
            self._faceless = {
                row: known.get(str(regions[row]), {})
                for row in np.setdiff1d(np.arange(len(regions)), self._rows).tolist()
            }

    def values(self, name: str) -> Values:
        values = values_by_region(self._table, name, self._faces, self._rows, self._count)
        if not any(name in row for row in self._faceless.values()):
            return values
        items = values.plain().to_list()
        for at, row in self._faceless.items():
            items[at] = row.get(name)
        return values_of_rows(self._table.column(name).kind, items, name)


def _totals(store: Store, name: str, values: Values, leaders: Int64s) -> Values:
    """Integers are added as Python's, so that they cannot overflow."""
    sums: Array = np.zeros(len(values), object if store.kind.cell.kind in "iu" else np.float64)
    with np.errstate(all="ignore"):
        np.add.at(sums, leaders, values.cells.astype(sums.dtype))
    is_set = np.bincount(leaders, values.present, len(values)) > 0
    if values.meaning is None:
        return fit(store.kind, sums[is_set].tolist(), name).spread(is_set)
    cells = fit(INT64, sums[is_set].tolist(), name)
    return fit(store.kind, replace(cells, meaning=values.meaning), name).spread(is_set)


def _joined(texts: Values, leaders: Int64s) -> Values:
    groups = defaultdict[int, list[str]](list)
    for leader, text in zip(leaders.tolist(), texts.to_list(), strict=True):
        groups[leader] += filter(None, [text])
    return fit(TEXT, [" ".join(groups[at]) or None for at in range(len(texts))], HEIGHT_SEAMS)


class MergeRule:
    """The arguments `sums` and `others` of a merge, checked."""

    def __init__(self, table: Table, sums: object, others: object, by: str = REGION) -> None:
        if not isinstance(others, str) or others not in ("raise", "first", "unset"):
            raise ArgumentError(f"others must be 'raise', 'first' or 'unset', not {others!r}")
        self._table, self._sums, self._others = table, column_names(sums), others
        table.column(by, editing=True)
        for name in self._sums:
            kind = table.column(name, editing=True).kind
            if not kind.has_sum:
                raise ArgumentTypeError(f"the column {name!r} holds {kind.name}, not real numbers")
            if name in (by, REGION):
                raise InvalidEditError(f"the column {name!r} tells regions apart, and has no sum")

    def merged(self, faces: Int64s, rows: Int64s, leaders: Int64s) -> dict[str, Values]:
        """Returns each column by region, with the value of each group at its leader."""
        merged, disagreeing = {}, []
        for name, column in self._table.schema.columns.items():
            values = values_by_region(self._table, name, faces, rows, len(leaders))
            is_number = column.kind.has_sum or column.kind.cell.kind == "c"
            if name in self._sums:
                values = _totals(column.values.store, name, values, leaders)
            elif name == HEIGHT_SEAMS and values.is_text:
                values = _joined(values, leaders)
            elif is_number and name not in (REGION, ID) and self._others != "first":
                split = leaders[values.differs_from(values.take(leaders))]
                values.cells[split], values.present[split] = 0, False
                if len(split):
                    disagreeing.append(name)
            merged[name] = values
        if disagreeing and self._others == "raise":
            raise InvalidEditError(
                f"the regions have different numbers in {first_few(map(repr, disagreeing), 8)}; "
                f"list those that add up in {option('sums')}, and for the rest give "
                f"{option('others', 'first')} to keep the first region's, or "
                f"{option('others', 'unset')}"
            )
        return merged
