"""A diff as an Arrow table."""

from typing import Any

import pyarrow as pa

from dyntree._base.arrays import Bools, Int64s
from dyntree._columns.arrow import values_array
from dyntree._columns.equality import kind_of_values
from dyntree._columns.fitting import recast
from dyntree._columns.kinds import TEXT
from dyntree._columns.table import NAME
from dyntree._columns.values import Values
from dyntree._formats.common.spelling import as_text
from dyntree._formats.patch.spelling import (
    HEADERS,
)
from dyntree._merge import diff
from dyntree._merge.changes import Changes
from dyntree._merge.diff import rows_of
from dyntree._merge.naming import Naming


def _text(values: Values | str | None, count: int) -> Any:
    if isinstance(values, Values):
        return as_text(values_array(values))
    return pa.repeat(pa.scalar(values, pa.large_string()), count)


def _shown(naming: Naming, side: Values | Int64s | None, chosen: Bools) -> Values | None:
    if side is None:
        return None
    return side.take(chosen) if isinstance(side, Values) else naming.keys(side[chosen])


def changes_to_arrow(changes: Changes, *, marks_ids: bool) -> Any:
    """Keys keep their type if all have the same."""
    old, new = (
        Naming.of(changes, is_old=one)._replace(marks_ids=marks_ids) for one in (True, False)
    )
    keys, blocks = list[Values](), list[list[Any]]()
    for change, column, entries, before, after in rows_of(changes):
        for naming, chosen in (old, ~new.has(entries)), (new, new.has(entries)):
            if chosen.any() or (naming is new and change == diff.ADDED):
                keys.append(naming.keys(own := entries[chosen]))
                sides = _shown(old, before, chosen), _shown(new, after, chosen)
                blocks.append(
                    [
                        _text(one, len(own))
                        for one in (change, naming.read(NAME, own), column, *sides)
                    ]
                )
    kinds = set(map(kind_of_values, [one for one in keys if one.present.any()] or keys[:1]))
    kind = kinds.pop() if len(kinds) == 1 else TEXT
    return pa.concat_tables(
        pa.table([change, values_array(recast(kind, own)), *rest], HEADERS)
        for own, (change, *rest) in zip(keys, blocks, strict=True)
    )
