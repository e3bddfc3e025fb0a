"""A few values of each type of column that has a meaning, in rising order, with their texts."""

from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from dyntree import Tree

PARIS, INDIA = ZoneInfo("Europe/Paris"), timezone(timedelta(hours=5, minutes=30))


class Sample(NamedTuple):
    dtype: Any
    spelt: dict[str, Any]
    in_duckdb: str

    @property
    def values(self):
        return list(self.spelt.values())

    @property
    def texts(self):
        return list(self.spelt)


def decimals(*texts):
    return {text: Decimal(text) for text in texts}


def times(*texts):
    return {text: datetime.fromisoformat(text) for text in texts}


TYPES = {
    "day": Sample(
        np.dtype("M8[D]"),
        {"0001-01-01": date.min, "1970-01-01": date(1970, 1, 1), "9999-12-31": date.max},
        "DATE",
    ),
    "hour": Sample(
        np.dtype("M8[h]"),
        times("1969-12-31T23:00:00", "2021-03-04T00:00:00", "2021-03-04T05:00:00"),
        "TIMESTAMP",
    ),
    "second": Sample(
        np.dtype("M8[s]"),
        times("0001-01-01T00:00:00", "2021-03-04T05:06:07", "9999-12-31T23:59:59"),
        "TIMESTAMP",
    ),
    "micro": Sample(
        np.dtype("M8[us]"),
        times("1969-12-31T23:59:59.999999", "2021-03-04T05:06:07", "9999-12-31T23:59:59.000010"),
        "TIMESTAMP",
    ),
    "nano": Sample(
        np.dtype("M8[ns]"),
        times("1700-01-01T00:00:00", "1969-12-31T23:59:59.500000000", "2021-03-04T05:06:07"),
        "TIMESTAMP",
    ),
    "zoned": Sample(
        pa.timestamp("us", "Europe/Paris"),
        {
            "1969-12-31T23:00:00Z": datetime(1970, 1, 1, tzinfo=PARIS),
            "2021-03-04T04:06:07.000008Z": datetime(2021, 3, 4, 5, 6, 7, 8, PARIS),
            "2021-07-01T10:00:00Z": datetime(2021, 7, 1, 12, tzinfo=PARIS),
        },
        "TIMESTAMP WITH TIME ZONE",
    ),
    "utc": Sample(
        pa.timestamp("ms", "UTC"),
        {
            "1970-01-01T00:00:00Z": datetime(1970, 1, 1, tzinfo=UTC),
            "2021-03-04T05:06:07.250Z": datetime(2021, 3, 4, 5, 6, 7, 250_000, UTC),
            "9999-12-31T23:59:59Z": datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC),
        },
        "TIMESTAMP WITH TIME ZONE",
    ),
    "days": Sample(
        np.dtype("m8[D]"),
        {"-P2D": timedelta(-2), "PT0S": timedelta(0), "P400D": timedelta(400)},
        "INTERVAL",
    ),
    "span": Sample(
        np.dtype("m8[us]"),
        {
            "-PT0.000001S": timedelta(microseconds=-1),
            "PT1M30.5S": timedelta(seconds=90.5),
            "P1DT2H10S": timedelta(1, 7210),
        },
        "INTERVAL",
    ),
    "price": Sample(pa.decimal128(12, 2), decimals("-0.05", "1.10", "2.20"), "DECIMAL(12,2)"),
    "wide": Sample(
        pa.decimal128(38, 9),
        decimals("-999999999.999999999", "0.000000001", "100.000000000"),
        "DECIMAL(38,9)",
    ),
    "whole": Sample(pa.decimal128(10, 0), decimals("-7", "0", "9999999999"), "DECIMAL(10,0)"),
    "blob": Sample(bytes, {"00": b"\0", "61": b"a", "ff00fe": b"\xff\0\xfe"}, "BLOB"),
    "uid": Sample(
        UUID,
        {str(one): one for one in (UUID(int=0), UUID(int=2**100 + 5), UUID(int=2**128 - 1))},
        "UUID",
    ),
    "meta": Sample(
        "json",
        {
            "9": 9,
            '"2021-03-04"': "2021-03-04",
            '{"a":[1,null,2.5],"é":true}': {"é": True, "a": [1, None, 2.5]},
        },
        "JSON",
    ),
}


def typed_tree(names=TYPES, **options):
    """Returns a root with no values, and three children that have the samples, greatest first."""
    tree = Tree.from_parents([-1, 0, 0, 0], {"name": ["top", "c", "b", "a"]})
    for name in names:
        tree.add_column(name, TYPES[name].dtype, **options)[[3, 2, 1]] = TYPES[name].values
    return tree


def assert_holds_samples(tree, names=TYPES):
    nodes = tree.lookup(["a", "b", "c", "top"]).tolist()
    for name in names:
        column, expected = tree.columns[name], [*TYPES[name].values, None]
        assert column.dtype == TYPES[name].dtype, name
        assert [column[v] for v in nodes] == expected, name
        assert [type(column[v]) for v in nodes] == list(map(type, expected)), name
