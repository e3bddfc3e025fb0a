"""A map's properties: from a table with a row for each region to face columns, and back.

Where a column of text stands for something else, `attrs["properties"]` says how to write it back:

    "type"  The texts spell values of this Arrow type, such as times of day.
    "zone"  Their time zone.
    "json"  The texts are JSON, except in the regions listed, where they are what they seem.

New maps have "json" only for ids and names of mixed types. Earlier releases stored all lists,
objects, dates and bytes as such texts.
"""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import Array, Int64s
from dyntree._binding.tour import FACES
from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray, column_of, values_array
from dyntree._columns.kinds import CATEGORY, TEXT, Kind
from dyntree._columns.meanings import Json, MisfitError
from dyntree._columns.values import Values
from dyntree._formats.common.gathering import texts_of
from dyntree._formats.common.source import Source
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import FACELESS, HEIGHT_SEAMS, ID, REGION, SPELLINGS, is_map
from dyntree._planar.mesh_columns import (
    BOUNDARY,
    FIRST_CORNER,
    POINT_NUMBER,
    has_first_corners,
    seams_of,
)
from dyntree._planar.region_values import RegionRows, rows_for_attrs
from dyntree._structure.interface import layers_of


def json_array(items: list[Any]) -> ArrowArray:
    """Returns Python's values as JSON. NaN and infinities, which JSON lacks, become null."""

    def text_of(item: Any) -> str:
        text = json.dumps(item, default=str, ensure_ascii=False)
        if "NaN" in text or "Infinity" in text:
            return json.dumps(json.loads(text, parse_constant=lambda _: None), ensure_ascii=False)
        return text

    texts = [None if item is None else text_of(item) for item in items]
    return pa.ExtensionArray.from_storage(Json().arrow_type, texts_of(texts))


def is_json(column: ArrowArray) -> bool:
    return isinstance(column.type, pa.JsonType)


def bare_texts(column: ArrowArray) -> tuple[ArrowArray, list[int]]:
    """Returns JSON as text with strings unquoted, and the rows of strings that look like JSON."""
    texts, literal = column.to_pylist(), []
    for row, text in enumerate(texts):
        if text and text.startswith('"'):
            texts[row] = json.loads(text)
            if _parsed(texts[row]) != texts[row]:
                literal.append(row)
    return texts_of(texts), literal


def _column(source: Source, name: str, cells: ArrowArray) -> tuple[Kind, Values]:
    stored: ArrowArray = getattr(cells, "storage", cells)
    if pa.types.is_nested(stored.type) or pa.types.is_null(stored.type):
        cells = json_array(cells.to_pylist())
        stored = cells.storage
    try:
        return column_of(cells)
    except MisfitError as error:
        source.warn(f"the column {name!r} is read as text, since {error}")
        return column_of(stored.cast(pa.large_string()))


def property_column(source: Source, name: str, cells: ArrowArray) -> tuple[Kind, Values]:
    with source.refusing(f"the column {name!r} cannot be read", OverflowError, *ARROW_REFUSALS):
        return _column(source, name, cells)


def is_spelt(column: ArrowArray, kind: Kind) -> bool:
    """Says whether a column has become text for want of a type, as times of day do."""
    return kind in (TEXT, CATEGORY) and bool(pa.types.is_temporal(column.type))


def add_properties(
    source: Source,
    embedding: Embedding,
    faces: Int64s,
    regions: Int64s,
    table: Any,
    faceless: Int64s,
) -> None:
    """Gives each of the faces its region, and that region's row of the table."""
    numbers = embedding.add_face_column(REGION, np.int64, index=True)
    spellings, rest = dict[str, Any](), {}
    for name, chunks in zip(table.column_names, table.columns, strict=True):
        cells, is_key = chunks.combine_chunks(), name.lower() in (ID, "name")
        if is_key and is_json(cells):  # so that commands find a region by its plain name
            with source.refusing(f"the column {name!r} cannot be read"):
                cells, literal = bare_texts(cells)
            spellings[name] = {"json": literal}
        kind, values = property_column(source, name, cells)
        if is_spelt(chunks, kind):
            spellings[name] = {"type": str(chunks.type)}
        has_value = values.present[regions]
        column = embedding.add_face_column(name, kind.name, index=is_key)
        column[faces[has_value]] = values.take(regions[has_value])
        rest[name] = values.take(faceless)
    numbers[faces] = regions  # last, or each write would look for the other faces of its regions
    if spellings:
        embedding.attrs[SPELLINGS] = spellings
    if len(faceless):
        embedding.attrs[FACELESS] = rows_for_attrs(rest, faceless.tolist())


def _parsed(text: str) -> Any:
    """Returns the text itself, unless it is JSON for something else."""
    with suppress(ValueError, RecursionError):
        if not isinstance(item := json.loads(text), str):
            return item
    return text


def restored(texts: ArrowArray, regions: Array, spelling: dict[str, Any]) -> ArrowArray:
    """Returns what the texts stand for. If an edit has made one unfit for that, all stay texts."""
    with suppress(*ARROW_REFUSALS, TypeError, ValueError, OverflowError, RecursionError):
        if "json" in spelling:
            literal, items = set(spelling["json"]), []
            for region, text in zip(regions.tolist(), texts.to_pylist(), strict=True):
                items.append(text if text is None or region in literal else _parsed(text))
            return json_array(items)
        if spelling.get("type") == "binary":
            items = [one if one is None else bytes.fromhex(one) for one in texts.to_pylist()]
            return pa.array(items, "binary")
        if str(spelling.get("type")).startswith(("time32", "time64")):
            dated = pa.array([one and f"1970-01-01 {one}" for one in texts.to_pylist()], "string")
            kind = pa.type_for_alias(spelling["type"])
            return dated.cast(pa.timestamp(kind.unit)).cast(kind)
        if "type" in spelling:
            kind = pa.type_for_alias(spelling["type"])
            kind = pa.timestamp(kind.unit, spelling["zone"]) if "zone" in spelling else kind
            return (texts.cast(pa.int64()) if pa.types.is_duration(kind) else texts).cast(kind)
    return texts


def properties_of(
    embedding: EmbeddingQueries, regions: Array, *, is_for_json: bool = False
) -> dict[str, ArrowArray]:
    """Returns each face column that is no part of the structure, with a value for each region."""
    own = {
        BOUNDARY: True,
        REGION: is_map(embedding),
        FIRST_CORNER: has_first_corners(layers_of(embedding)[FACES]),
    }
    if POINT_NUMBER in embedding.vertex_columns:
        own |= dict.fromkeys([HEIGHT_SEAMS, *map(seams_of, embedding.vertex_columns)], True)
    spellings, rows, columns = embedding.attrs.get(SPELLINGS), RegionRows(embedding, regions), {}
    for name, column in embedding.face_columns.items():
        if own.get(name):
            continue
        columns[name] = values_array(rows.values(name))
        spelling = spellings.get(name) if isinstance(spellings, dict) else None
        is_text = isinstance(spelling, dict) and column.dtype in (str, "category")
        if is_text and spelling and ("json" in spelling or not is_for_json):
            columns[name] = restored(columns[name], regions, spelling)
    return columns
