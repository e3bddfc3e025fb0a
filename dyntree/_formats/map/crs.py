"""A coordinate reference system, as text: "EPSG:32617" where it has a code, and else its WKT."""

import json
import re
from typing import Any

from dyntree._planar.embedding import EmbeddingQueries

CRS, DEGREES = "crs", "EPSG:4326"
_CODE = re.compile(r"([A-Za-z_0-9]{1,20}):([A-Za-z_0-9]{1,40})")
_URI = re.compile(r"(?i)(?:urn:[\w:-]*:crs:|https?://www\.opengis\.net/def/crs/)(\w+)[:/].*?(\w+)")
# GDAL would take anything else for a file or an address to load.
_DEFINITION = re.compile(rf"(?s){_CODE.pattern}|[A-Z_]+\s*\[.*|\{{.*|\+proj=[-\w\s+=.,]*")


def crs_of(embedding: EmbeddingQueries) -> str | None:
    crs = embedding.attrs.get(CRS)
    if isinstance(crs, int):
        return f"EPSG:{crs}"
    return crs if crs is None or isinstance(crs, str) else json.dumps(crs)


def is_definition(crs: str) -> bool:
    return bool(_DEFINITION.fullmatch(crs))


def is_degrees(crs: str | None) -> bool:
    """Which GeoJSON means if it says nothing."""
    return crs is None or crs.upper() in (DEGREES, "OGC:CRS84")


def of_geojson(member: Any) -> str | None:
    """In the form of 2008, which GDAL still writes for a projected map."""
    inside = member.get("properties") if isinstance(member, dict) else None
    name = inside.get("name", inside.get("code")) if isinstance(inside, dict) else member
    if isinstance(name, str):
        return f"{code[1].upper()}:{code[2]}" if (code := _URI.fullmatch(name[:200])) else name
    return f"EPSG:{name}" if isinstance(name, int) else None


def as_geojson(crs: str) -> dict[str, Any]:
    name = f"urn:ogc:def:crs:{code[1]}::{code[2]}" if (code := _CODE.fullmatch(crs)) else crs
    return {"type": "name", "properties": {"name": name}}


def of_projjson(described: Any) -> str | None:
    if not isinstance(described, dict):
        return described if isinstance(described, str) else None
    code = described.get("id")
    if isinstance(code, dict) and _CODE.fullmatch(
        text := f"{code.get('authority')}:{code.get('code')}"
    ):
        return text
    return json.dumps(described)
