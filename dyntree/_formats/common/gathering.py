"""Columns from Python's values: those of nodes that bring their own keys, and of data frames."""

import json
import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Int64s
from dyntree._base.extras import optional
from dyntree._base.progress import report
from dyntree._columns.arrow import (
    ARROW_REFUSALS,
    ArrowArray,
    column_of,
    meaning_of,
    to_numpy,
    values_array,
)
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import kind_with
from dyntree._columns.meanings import FixedPoint, Json, Uuid, meaning_for
from dyntree._errors import InvalidEditError
from dyntree._formats.common.building import TreeBuilder, as_python
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text
from dyntree._formats.common.spool import (
    Packed,
    Spool,
    add_column,
    export_of,
    release_memory,
)

MOST_COLUMNS = 10_000

_TYPES: list[tuple[set[type], Any]] = [
    ({bool}, pa.bool_()),
    ({int}, pa.int64()),
    ({int}, pa.uint64()),
    ({int, float}, pa.float64()),
]


def _spelt(value: Any) -> str:
    return value.hex() if isinstance(value, bytes) else str(value)


def _text(value: Any) -> str:
    is_json = isinstance(value, dict | list | tuple | int | float)
    text = json.dumps(value, ensure_ascii=False, default=_spelt) if is_json else _spelt(value)
    return text.encode(errors="backslashreplace").decode()


def texts_of(values: list[Any]) -> ArrowArray:
    return pa.array([None if one is None else _text(one) for one in values], pa.large_string())


def array_with_meaning(values: list[Any], *, takes_json: bool) -> ArrowArray | None:
    """Returns an array of dates, say, if all the values are such and fit one type."""
    meaning = meaning_for([one for one in values if one is not None])
    if meaning is None or (isinstance(meaning, Json) and not takes_json):
        return None
    if not isinstance(meaning, Json) and any(isinstance(one, str) for one in values):
        return None
    try:
        return values_array(fit(kind_with(meaning), values, "", 1))
    except InvalidEditError:
        return None


def array_of(values: list[Any]) -> ArrowArray:
    """Numbers, booleans or values with a meaning if all are such, and else text."""
    types = set(map(type, values)) - {type(None)}
    for allowed, arrow_type in _TYPES:
        if types and types <= allowed:
            with suppress(OverflowError, *ARROW_REFUSALS):
                return pa.array(values, arrow_type)
    if types == {str}:
        with suppress(UnicodeError):
            return pa.array(values, pa.large_string())
    is_json = types <= {str, bool, int, float, dict, list}
    typed = None if is_json else array_with_meaning(values, takes_json=False)
    return texts_of(values) if typed is None else typed


def array_of_attributes(values: list[Any]) -> ArrowArray:
    """Does what `array_of` does, except that lists and dictionaries become JSON values."""
    typed = array_with_meaning(values, takes_json=True)
    return array_of(values) if typed is None else typed


def _as_texts(cells: ArrowArray) -> ArrowArray:
    if pa.types.is_floating(cells.type):
        return texts_of(cells.to_pylist())
    return as_text(cells)


class LooseCells:
    """Python's values, in batches, which get the type that `array_of` would give all of them."""

    def __init__(self, blank_batches: Iterable[int] = ()) -> None:
        self._spool = Spool(pa.nulls(size, pa.large_string()) for size in blank_batches)
        self._types = set[Any]()

    def extend(self, values: list[Any]) -> None:
        cells = array_of(values)
        if cells.null_count < len(cells):
            self._types.add(cells.type)
        if cells.type == pa.float64() and int in set(map(type, values)):
            cells = texts_of(values)  # so that 1 stays "1" if a text comes later
        self._spool.append(Packed.of(cells))

    def spool(self) -> Spool:
        numbers = {pa.int64(), pa.uint64(), pa.float64()}
        if self._types and (self._types <= numbers or self._types == {pa.bool_()}):
            widest = max(self._types, key=[pa.bool_(), pa.int64(), pa.uint64(), pa.float64()].index)
            typed = self._spool.map(lambda cells: cells.cast(widest))
            with suppress(*ARROW_REFUSALS):
                if len(self._types) == 1 or all(typed.each(len)):
                    return typed
        if self._types == {pa.large_binary()}:
            return self._spool.map(lambda cells: cells.cast(pa.large_binary()))
        return self._spool.map(_as_texts)


class _Column:
    def __init__(self) -> None:
        self.recent_nodes, self.recent = array("q"), list[Any]()
        self.nodes, self.cells = Spool(), LooseCells()


Refine = Callable[[str, Spool], Spool]


def by_key(nodes: Int64s, items: list[dict[str, Any]]) -> Iterator[tuple[str, Int64s, list[Any]]]:
    """Each key of the nodes' items, with the nodes that have it and their values."""
    keys = list(chain.from_iterable(items))
    numbers = {key: at for at, key in enumerate(dict.fromkeys(keys))}
    codes = np.fromiter(map(numbers.__getitem__, keys), np.min_scalar_type(len(numbers)), len(keys))
    values = np.fromiter(chain.from_iterable(map(dict.values, items)), object, len(keys))
    owners = np.repeat(nodes, np.fromiter(map(len, items), np.int64, len(items)))
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes)))
    return (
        (key, owners[at], values[at].tolist()) for key, at in zip(numbers, groups, strict=False)
    )


class Gatherer:
    """The reader calls `pack` now and then, which bounds the memory."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._columns: dict[str, _Column] = {}

    def column(self, name: str) -> _Column:
        """The columns keep the order in which they are first asked for."""
        if (column := self._columns.get(name)) is None:
            if len(self._columns) == MOST_COLUMNS:
                raise self._source.error(f"its nodes have over {MOST_COLUMNS:,} different keys")
            column = self._columns[name] = _Column()
        return column

    def add_many(self, nodes: Int64s, name: str, values: list[Any]) -> None:
        column = self.column(name)
        column.recent_nodes.frombytes(nodes.tobytes())
        column.recent += values

    def pack(self) -> None:
        for column in self._columns.values():
            if column.recent:
                column.nodes.append(Packed.of(pa.array(np.array(column.recent_nodes))))
                column.cells.extend(column.recent)
                column.recent_nodes, column.recent = array("q"), []

    def write_columns(
        self, builder: TreeBuilder, refine: Refine, names: list[tuple[str, str]]
    ) -> None:
        """`names` has pairs of a gathered column and what the tree is to call it."""
        self.pack()
        for done, (own, name) in enumerate(names):
            report("Packing", done, len(names))
            column = self._columns[own]
            add_column(builder, name, spool := refine(name, column.cells.spool()))
            for nodes, cells in zip(column.nodes, spool, strict=True):
                builder.write(name, to_numpy(nodes), export_of(name, cells).values)
            release_memory(8 * len(spool))
            builder.finish_column(name)


def array_of_series(series: Any, *, takes_json: bool) -> ArrowArray:
    """With `takes_json`, lists and dictionaries become JSON values."""

    def items() -> list[Any]:
        return list(map(as_python, series.astype(object).where(series.notna(), None).tolist()))

    has_objects = series.dtype == object and set(map(type, series.to_numpy())) - {str, type(None)}
    if has_objects and (meaning := meaning_for(objects := items())):
        typed = array_with_meaning(objects, takes_json=takes_json)
        if typed is not None or not isinstance(meaning, Json):
            return texts_of(objects) if typed is None else typed
    if re.search("period|interval", repr(series.dtype)):  # also as categories
        series = series.astype(str).where(series.notna())
    try:
        return pa.array(series, from_pandas=True)
    except (*ARROW_REFUSALS, OverflowError):  # values of several types
        return array_of(items())


def frame_of(table: Any) -> Any:
    """A column keeps Arrow's type where objects would not tell what it was."""
    pandas, frame = optional("pandas", "pandas"), table.to_pandas()
    for name, column in zip(table.column_names, table.columns, strict=True):
        is_blank, meaning = column.null_count == len(column), meaning_of(column)
        if isinstance(meaning, FixedPoint | Json) or (
            meaning and is_blank and frame[name].dtype == object
        ):
            frame[name] = pandas.arrays.ArrowExtensionArray(column)
        elif isinstance(meaning, Uuid):
            frame[name] = column_of(column)[1].to_array()
    return frame
