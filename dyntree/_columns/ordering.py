"""Sorts values, and counts them."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timezone
from typing import Any

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._columns.cuts import order_keys
from dyntree._columns.kinds import Kind
from dyntree._columns.meanings import Json
from dyntree._columns.values import Values


def sort_keys(values: Values) -> Array:
    """Returns unsigned numbers that rise as the values do. Unset ones get any number."""
    if values.pool is None:
        if values.cells.dtype.kind == "c":
            return np.unique(values.cells, return_inverse=True)[1].astype(np.uint64)
        return order_keys(values.cells)
    texts, indexes = values.take(values.present).labels()
    if isinstance(values.meaning, Json):
        strings, order_of = texts.byte_strings(), values.meaning.sort_key
        rank_of = {text: rank for rank, text in enumerate(sorted(set(strings), key=order_of))}
        ranks = np.array(list(map(rank_of.__getitem__, strings)), np.int64)
    else:
        ranks = texts.ranks()
    keys = np.zeros(len(values), np.uint64)
    keys[values.present] = ranks[indexes]
    return keys


def sorted_places(values: Values, descending: bool, most: int | None = None) -> Int64s:
    """Returns the places of the first values in order. Ties keep theirs, and the unset are last."""
    places, keys = np.flatnonzero(values.present), sort_keys(values)[values.present]
    keys = ~keys if descending else keys
    if most is not None and most < len(keys):
        is_early = keys <= np.partition(keys, most)[most]
        places, keys = places[is_early], keys[is_early]
    order = places[np.argsort(keys, kind="stable")]
    return np.append(order, np.flatnonzero(~values.present))[:most]


def _as_key(value: Any) -> Any:
    """Python finds the two times of a repeated hour equal, unless their offsets are fixed."""
    if isinstance(value, datetime) and (offset := value.utcoffset()) is not None:
        is_repeated = value.replace(fold=1 - value.fold).utcoffset() != offset
        return value.replace(tzinfo=timezone(offset)) if is_repeated else value
    return value


def counts_of_values(kind: Kind, batches: Iterable[Values]) -> dict[Any, int]:
    """Returns the commonest first, and those that are equally common in their own order."""
    counts = Counter[Any]()
    for batch in batches:
        if (values := batch.take(batch.present)).pool is None:
            cells, sizes = np.unique(values.cells, return_counts=True)
            found = cells.tolist()
        else:
            texts, indexes = values.labels()
            found, sizes = texts.byte_strings(), np.bincount(indexes)
        for cell, size in zip(found, sizes.tolist(), strict=True):
            counts[cell] += size
    cells_in_order = sorted(counts, key=lambda one: (one.real, one.imag) if kind.is_number else one)
    cells_in_order.sort(key=counts.__getitem__, reverse=True)
    if kind.is_text or isinstance(kind.meaning, Json):  # a list or an object cannot be a key
        return {bytes(one).decode("utf-8", "surrogatepass"): counts[one] for one in cells_in_order}
    decode = kind.meaning.decode if kind.meaning else lambda one: one
    return {_as_key(decode(one)): counts[one] for one in cells_in_order}
