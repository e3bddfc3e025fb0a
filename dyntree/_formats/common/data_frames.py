"""Between pandas and Arrow, where pyarrow's own conversions would lose a type."""

from typing import Any

import pyarrow as pa

from dyntree._base.extras import optional
from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray, column_of, meaning_of
from dyntree._columns.meanings import FixedPoint, Json, Uuid
from dyntree._formats.common.arrow import as_python
from dyntree._formats.common.gathering import array_of, array_with_meaning


def array_of_series(series: Any, *, takes_json: bool) -> ArrowArray:
    """With `takes_json`, lists and dictionaries become JSON values."""

    def items() -> list[Any]:
        return list(map(as_python, series.astype(object).where(series.notna(), None).tolist()))

    has_objects = series.dtype == object and set(map(type, series.to_numpy())) - {str, type(None)}
    if has_objects and (typed := array_with_meaning(items(), takes_json=takes_json)) is not None:
        return typed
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
