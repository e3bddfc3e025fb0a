"""Times pass to and from GDAL as text, since it would otherwise add or drop their zones."""

from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ArrowArray

_ZONE = r"(?P<zone>Z|[-+]\d\d:\d\d)$"


def _can_be_spelt(zone: str) -> bool:
    """Older releases of pyarrow cannot spell a time whose zone is an offset, such as +01:00."""
    try:
        pc.strftime(pa.array([0], pa.timestamp("ms", zone)))
    except pa.ArrowInvalid:
        return False
    return True


def parsed_times(texts: ArrowArray) -> ArrowArray:
    """Several zones become UTC. Texts of which only some have a zone stay as they are."""
    if not pa.types.is_string(texts.type):
        return texts
    found = pc.extract_regex(texts.combine_chunks(), _ZONE).drop_null()
    zones = pc.unique(found.field("zone")).to_pylist()
    is_one = len(zones) == 1 and zones != ["Z"] and _can_be_spelt(zones[0])
    zone = None if not zones else zones[0] if is_one else "UTC"
    with suppress(pa.ArrowInvalid):
        return texts.cast(pa.timestamp("ms", zone))
    return texts


def with_spelt_times(table: Any, *, in_utc: bool) -> Any:
    """A GeoPackage allows no other zone than UTC."""
    for at, field in enumerate(table.schema):
        if pa.types.is_timestamp(field.type):
            times, zone = table.column(at), "%Ez" * bool(field.type.tz)
            if zone and (in_utc or not _can_be_spelt(field.type.tz)):
                times, zone = times.cast(pa.timestamp(field.type.unit, "UTC")), "Z"
            texts = pc.strftime(times, "%Y-%m-%dT%H:%M:%S" + zone)
            marked = pa.field(field.name, texts.type, metadata={"GDAL:OGR:type": "DateTime"})
            table = table.set_column(at, marked, texts)
    return table
