"""The names of a map's own face columns, and of those that hold its features' properties."""

import json
import re
from collections.abc import Container
from typing import Any

from dyntree._base.arrays import Array, Int64s
from dyntree._binding.tour import FACES
from dyntree._errors import ArgumentTypeError
from dyntree._planar.mesh_columns import BOUNDARY, seams_of
from dyntree._structure.interface import layers_of
from dyntree._structure.state import Grouping
from dyntree._structure.storable import Storable

REGION, ID, HEIGHT = "region", "id", "z"
HEIGHT_SEAMS, FOREIGN_MEMBERS = seams_of(HEIGHT), "foreign_members"
SHARED_BY_REGIONS = Grouping(REGION, unshared=frozenset([BOUNDARY]))
# Among the attrs: the values of regions that have no face, and how each column's texts are spelt.
FACELESS, SPELLINGS = "faceless_regions", "properties"
# A property with such a name gains an underscore as a column, so no two names ever clash.
_RESERVED = re.compile(f"(?:{REGION}|{ID}|{BOUNDARY}|{HEIGHT_SEAMS}|{FOREIGN_MEMBERS})_*")


def column_name(key: str) -> str:
    return key + "_" if _RESERVED.fullmatch(key) else key


def property_name(column: str) -> str:
    return column.removesuffix("_") if _RESERVED.fullmatch(column) else column


def attrs_within(attrs: dict[str, str], columns: Container[str]) -> dict[str, str]:
    """Returns the attrs, as JSON, without what they say of face columns other than these."""
    kept = dict(attrs)
    if isinstance(rows := json.loads(attrs.get(FACELESS, "null")), dict):
        for key, row in rows.items():
            if key.isdecimal() and isinstance(row, dict):
                rows[key] = {name: value for name, value in row.items() if name in columns}
        kept[FACELESS] = json.dumps(rows)
    if isinstance(spellings := json.loads(attrs.get(SPELLINGS, "null")), dict):
        kept[SPELLINGS] = json.dumps(
            {
                name: one
                for name, one in spellings.items()
                if name in columns or not (isinstance(one, dict) and {"json", "type"} & one.keys())
            }
        )
    return kept


def is_map(embedding: Storable[Any]) -> bool:
    if not hasattr(embedding, "face_columns"):
        raise ArgumentTypeError(f"expected an embedding, not {type(embedding).__name__}")
    column = layers_of(embedding)[FACES].table.schema.columns.get(REGION)
    return column is not None and column.kind.is_real and column.kind.cell.kind != "f"


def faces_in_regions(embedding: Storable[Any]) -> tuple[Int64s, Array]:
    """Returns the faces that are in a region, in rising order, and the region of each."""
    layer = layers_of(embedding)[FACES]
    with layer.lock:
        faces = layer.store(REGION).set_ids()
        return faces, layer.store(REGION).read(faces).cells
