"""Between the ids and properties of features, and face columns."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._columns.table import ColumnExport
from dyntree._formats.common.gathering import Gatherer
from dyntree._formats.common.source import Source
from dyntree._formats.table.inference import as_categories
from dyntree._planar.boundary import BOUNDARY
from dyntree._planar.embedding import Embedding
from dyntree._planar.queries import EmbeddingQueries
from dyntree._planar.regions import REGION, is_map

ID = "id"
# A property with such a name gains an underscore as a column, so no two names ever clash.
_RESERVED = re.compile(f"(?:{REGION}|{ID}|{BOUNDARY})_*")


def _values(feature: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    yield ID, feature.get(ID)
    for key, value in (feature.get("properties") or {}).items():
        yield key + "_" if _RESERVED.fullmatch(key) else key, value


def gather_columns(source: Source, features: Iterable[dict[str, Any]]) -> list[ColumnExport]:
    gatherer = Gatherer(source)
    for region, feature in enumerate(features):
        for name, value in _values(feature):
            if isinstance(value, dict | list):
                try:
                    value = json.dumps(value, ensure_ascii=False)
                except RecursionError:
                    raise source.error(f"feature {region}: {name!r} is nested too deeply") from None
            if value is not None:
                gatherer.add(region, name, value)
    return list(gatherer.exports(lambda name, cells: as_categories(cells)))


def label_faces(
    embedding: Embedding, faces: Int64s, regions: Int64s, columns: list[ColumnExport]
) -> None:
    embedding.add_face_column(REGION, np.int64, index=True)[faces] = regions
    for export in columns:
        name, kind, values, owners = export.name, export.kind, export.values, export.places
        assert owners is not None
        rows = np.minimum(np.searchsorted(owners, regions), len(owners) - 1)
        has_value = owners[rows] == regions
        column = embedding.add_face_column(name, kind.public, index=name.lower() in (ID, "name"))
        column[faces[has_value]] = values.take(rows[has_value])


def _json_value(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, complex) else value


def features_of(embedding: EmbeddingQueries, faces: Int64s) -> list[dict[str, Any]]:
    """A feature with the values of each face, and no geometry yet."""
    ids: dict[int, Any] = {}
    properties: list[dict[str, Any]] = [{} for _ in faces]
    for name, column in embedding.face_columns.items():
        if name == BOUNDARY or (name == REGION and is_map(embedding)):
            continue
        rows = np.flatnonzero(column.is_set(faces))
        values = zip(rows.tolist(), map(_json_value, column[faces[rows]].tolist()), strict=True)
        if name == ID:
            ids = {row: str(value) if isinstance(value, bool) else value for row, value in values}
            continue
        key = name.removesuffix("_") if _RESERVED.fullmatch(name) else name
        for row, value in values:
            properties[row][key] = value
    return [
        {"type": "Feature", **({} if ids.get(row) is None else {ID: ids[row]}), "properties": own}
        for row, own in enumerate(properties)
    ]
