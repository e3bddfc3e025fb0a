"""The names of a map's own face columns, and of those that hold its features' properties."""

import re

from dyntree._planar.boundary import BOUNDARY

REGION, ID = "region", "id"
# A property with such a name gains an underscore as a column, so no two names ever clash.
_RESERVED = re.compile(f"(?:{REGION}|{ID}|{BOUNDARY})_*")


def column_name(key: str) -> str:
    return key + "_" if _RESERVED.fullmatch(key) else key


def property_name(column: str) -> str:
    return column.removesuffix("_") if _RESERVED.fullmatch(column) else column
