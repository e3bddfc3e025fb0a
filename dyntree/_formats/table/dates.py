"""Dates and times, as people write them in text."""

import re
from contextlib import suppress
from datetime import datetime
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from dyntree._columns.arrow import ARROW_REFUSALS, ArrowArray, column_of
from dyntree._columns.meanings import MisfitError
from dyntree._formats.common.spelling import choose, joined
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import all_match, any_contains

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:size]: f"{number:02}"
    for number, name in enumerate(_MONTHS.split(), 1)
    for size in (3, 4, len(name))
}
_YEAR, _DAY, _MONTH = "(?P<y>[0-9]{4})", "(?P<d>[0-9]{1,2})", "(?P<m>[0-9]{1,2})"
_NAME, _ENDING = "(?P<m>[A-Za-z]{3,9})", "(?:st|nd|rd|th)?"
_TIME = (
    r"(?:(?:T|,? )(?P<h>[0-9]{1,2})(?P<rest>:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?)"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>Z|UTC|[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
_PLAIN_ORDERS = [
    f"{_YEAR}[-/]{_MONTH}[-/]{_DAY}",
    f"{_DAY}{_ENDING}[-. ]+{_NAME}[-., ]+{_YEAR}",
    rf"{_NAME}\.? {_DAY}{_ENDING},? {_YEAR}",
    rf"{_DAY}\.{_MONTH}\.{_YEAR}",
]
_DAY_FIRST, _MONTH_FIRST = f"{_DAY}[-/]{_MONTH}[-/]{_YEAR}", f"{_MONTH}[-/]{_DAY}[-/]{_YEAR}"
_ANY_DATE = re.sub(r"\?P<\w+>", "", f"({'|'.join([*_PLAIN_ORDERS, _DAY_FIRST])}){_TIME}")
_USUAL_YEAR = "(1[7-9]|2[01])[0-9]{2}|9999"  # 1000-10-01 is likelier an account


def _in_order(order: str, cells: ArrowArray) -> ArrowArray:
    """Returns ISO text, or null for a cell that is not written in this order."""
    parts = pc.extract_regex(cells, f"^{order}{_TIME}$")
    year, month, day, hour, rest, half, zone = (
        pc.struct_field(parts, name) for name in ("y", "m", "d", "h", "rest", "half", "zone")
    )
    names, numbers = (
        pa.array(one, cells.type) for one in zip(*_MONTH_NUMBERS.items(), strict=True)
    )
    month = pc.coalesce(numbers.take(pc.index_in(pc.utf8_lower(month), names)), month)
    date = joined(year, pc.utf8_lpad(month, 2, "0"), pc.utf8_lpad(day, 2, "0"), separator="-")
    hour, half = choose(pc.equal(hour, ""), None, hour).cast(pa.int64()), pc.utf8_lower(half)
    hour = pc.if_else(pc.and_(pc.not_equal(half, ""), pc.equal(hour, 12)), 0, hour)
    hour = pc.if_else(pc.equal(half, "pm"), pc.add(hour, 12), hour).cast(cells.type)
    time = joined("T", pc.utf8_lpad(hour, 2, "0"), rest, pc.replace_substring(zone, "UTC", "Z"))
    return joined(date, time.fill_null(""))


def _as_iso(numeric_order: str, cells: ArrowArray) -> ArrowArray:
    if all_match(cells, r"[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9:.]*Z?)?"):
        return cells
    iso = pa.nulls(len(cells), cells.type)
    for order in [*_PLAIN_ORDERS, numeric_order]:
        if iso.null_count > cells.null_count:
            iso = pc.coalesce(iso, _in_order(order, cells))
    return pc.coalesce(iso, cells)


def _zone_of(iso: Spool) -> str:
    """Returns the offset that all the times have, or else UTC."""
    offsets = set()
    for found in iso.each(lambda cells: pc.extract_regex(cells, r"(?P<z>Z|[-+][0-9:]{2,5})$")):
        offsets |= set(pc.unique(found.drop_null().field("z")).to_pylist())
    digits = offsets.pop().replace(":", "").ljust(5, "0") if len(offsets) == 1 else "Z"
    return "UTC" if digits[0] == "Z" or digits[1:] == "0000" else f"{digits[:3]}:{digits[3:]}"


def _parsed(iso: Spool) -> Spool | None:
    def as_type(arrow_type: object) -> Spool | None:
        typed = iso.map(lambda cells: cells.cast(arrow_type))
        with suppress(MisfitError, *ARROW_REFUSALS):
            return typed if all(typed.each(column_of)) else None
        return None

    for arrow_type in pa.date32(), pa.timestamp("us"), pa.timestamp("ns"):
        if (typed := as_type(arrow_type)) is not None:
            return typed
    zone = _zone_of(iso)
    return as_type(pa.timestamp("us", zone)) or as_type(pa.timestamp("ns", zone))


def dates_in(text: Spool) -> Spool | str:
    """Returns the column as dates or times, or else any reason why it stays text."""
    start = next((cells[:99] for cells in map(pc.drop_null, text) if len(cells)), text.sample[:0])
    if not all_match(start, _ANY_DATE) or not any_contains(start, _USUAL_YEAR):
        return ""
    is_open = any(text.each(partial(any_contains, pattern=f"^{_DAY_FIRST}")))
    orders = [_DAY_FIRST, _MONTH_FIRST] if is_open else [_DAY_FIRST]
    isos = (Spool(text.map(partial(_as_iso, order))) for order in orders)
    readings = [typed for typed in map(_parsed, isos) if typed is not None]
    if not readings:
        return "not all of its cells are dates or times of one kind"
    if not all(batches[0].equals(batches[-1]) for batches in zip(*readings, strict=True)):
        return f"in {start[0].as_py()!r} the day or the month may come first"
    return readings[0]


def dates_in_format(format: str, cells: ArrowArray) -> ArrowArray:
    """Returns null where a cell does not match. Arrow's own parser would take 30 February."""

    def parsed(text: str) -> datetime | None:
        with suppress(ValueError, re.error):
            return datetime.strptime(text, format)
        return None

    encoded = cells.dictionary_encode()
    arrow_type = pa.timestamp("us", "UTC" if "%z" in format else None)
    times = pa.array(list(map(parsed, encoded.dictionary.to_pylist())), arrow_type)
    times = times if re.search("%[HIMSfXcz]", format) else times.cast(pa.date32())
    return times.take(encoded.indices)
