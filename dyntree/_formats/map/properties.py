"""Between the ids and properties of features, and face columns.

What no column can hold becomes text, and `attrs["properties"]` says how to write it back:

    "json"  The texts are JSON, except in the regions listed, where they are what they seem.
    "type"  The texts spell values of this Arrow type, such as dates.
    "zone"  Their time zone.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Int64s
from dyntree._binding.tour import FACES
from dyntree._columns.exports import ColumnExport
from dyntree._columns.values import json_values
from dyntree._formats.common.gathering import Gatherer
from dyntree._formats.common.source import Source
from dyntree._formats.table.inference import as_categories
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import (
    FACELESS,
    ID,
    REGION,
    SPELLINGS,
    column_name,
    is_map,
    property_name,
)
from dyntree._planar.mesh_columns import BOUNDARY, FIRST_CORNER, has_first_corners
from dyntree._planar.region_values import RegionRows, record
from dyntree._structure.interface import layers_of


class Properties(NamedTuple):
    regions: int
    columns: list[ColumnExport]
    spellings: dict[str, dict[str, Any]]


def _values(feature: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    if feature.get(ID) is not None:
        yield ID, feature[ID]
    for key, value in (feature.get("properties") or {}).items():
        yield column_name(key), value


def _parsed(text: str) -> Any:
    """The text itself, unless it is JSON for something else."""
    with suppress(ValueError, RecursionError):
        if not isinstance(value := json.loads(text, parse_constant=lambda _: None), str):
            return value
    return text


def gather_properties(source: Source, features: list[dict[str, Any]]) -> Properties:
    gatherer, not_texts, texts = Gatherer(source), set[str](), defaultdict[str, list[int]](list)
    for region, feature in enumerate(features):
        for name, value in _values(feature):
            if isinstance(value, str):
                texts[name].append(region)
            elif value is not None:
                not_texts.add(name)
            if isinstance(value, dict | list):
                try:
                    value = json.dumps(value, ensure_ascii=False)
                except RecursionError:
                    raise source.error(f"feature {region}: {name!r} is nested too deeply") from None
            gatherer.add(region, name, value)
    columns = [
        one._replace(values=one.values_of_all(len(features)), places=None)
        for one in gatherer.exports(lambda name, cells: as_categories(cells))
    ]
    spellings = {}
    for one in columns:
        if one.kind.is_text and (one.name in not_texts or one.name not in texts):
            pairs = zip(
                own := texts[one.name], one.values.take(np.array(own, int)).to_list(), strict=True
            )
            spellings[one.name] = {"json": [at for at, text in pairs if _parsed(text) != text]}
    return Properties(len(features), columns, spellings)


def label_faces(
    embedding: Embedding, faces: Int64s, regions: Int64s, properties: Properties, faceless: Int64s
) -> None:
    numbers = embedding.add_face_column(REGION, np.int64, index=True)
    for name, kind, _, values, *_ in properties.columns:
        has_value = values.present[regions]
        column = embedding.add_face_column(name, kind.name, index=name.lower() in (ID, "name"))
        column[faces[has_value]] = values.take(regions[has_value])
    numbers[faces] = regions  # last, or each write would look for the other faces of its regions
    if properties.spellings:
        embedding.attrs[SPELLINGS] = properties.spellings
    if len(faceless):
        rest = {one.name: one.values.take(faceless) for one in properties.columns}
        embedding.attrs[FACELESS] = record(rest, faceless.tolist())


def written_columns(embedding: EmbeddingQueries) -> dict[str, dict[str, Any]]:
    """Each with how its texts are spelt."""
    own = {
        BOUNDARY: True,
        REGION: is_map(embedding),
        FIRST_CORNER: has_first_corners(layers_of(embedding)[FACES]),
    }
    spellings = embedding.attrs.get(SPELLINGS)
    spellings = spellings if isinstance(spellings, dict) else {}
    return {
        name: spelling
        if isinstance(spelling := spellings.get(name), dict) and column.dtype in (str, "category")
        else {}
        for name, column in embedding.face_columns.items()
        if not own.get(name)
    }


def unspelt(values: list[Any], regions: Array, spelling: dict[str, Any]) -> list[Any]:
    if not isinstance(spelling.get("json"), list):
        return values
    literal = {one for one in spelling["json"] if isinstance(one, int)}
    pairs = zip(regions.tolist(), values, strict=True)
    return [one if one is None or region in literal else _parsed(one) for region, one in pairs]


def _json_value(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, complex) else value


def features_of(embedding: EmbeddingQueries, regions: Array) -> list[dict[str, Any]]:
    """Returns a feature with the values of each region, and no geometry yet."""
    ids: dict[int, Any] = {}
    properties: list[dict[str, Any]] = [{} for _ in regions]
    rows = RegionRows(embedding, regions)
    for name, spelling in written_columns(embedding).items():
        stored = rows.values(name)
        values = unspelt(json_values(stored), regions, spelling)
        is_written = stored.present | ("json" in spelling and not stored.present.any())
        pairs = ((row, _json_value(values[row])) for row in np.flatnonzero(is_written).tolist())
        if name == ID:
            ids = {row: str(value) if isinstance(value, bool) else value for row, value in pairs}
            continue
        key = property_name(name)
        for row, value in pairs:
            properties[row][key] = value
    return [
        {"type": "Feature", **({} if ids.get(row) is None else {ID: ids[row]}), "properties": own}
        for row, own in enumerate(properties)
    ]
