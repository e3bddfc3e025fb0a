"""Renaming, converting and indexing columns."""

import io
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from uuid import UUID

import pytest

import dyntree
from dyntree import TOP, InvalidEditError, Tree


def holding(dtype, *values):
    tree = Tree.from_parents([-1] * (len(values) + 1))
    tree.add_column("x", dtype)[tree.roots] = [*values, None]
    return tree


@pytest.mark.parametrize(
    ("old", "value", "new", "converted"),
    [
        (int, 3, "i1", 3),
        (int, 3, float, 3.0),
        (int, 1, bool, True),
        (int, 2**63 - 1, str, "9223372036854775807"),
        (int, 3, "decimal(5, 2)", Decimal("3.00")),
        (float, 0.5, "f4", 0.5),
        (float, 1.1, str, "1.1"),
        (float, 1.1, "decimal(5, 2)", Decimal("1.10")),
        (float, 1.5, "json", 1.5),
        (str, "-12", int, -12),
        (str, "1.10", float, 1.1),
        (str, "0.10000000000000001", float, 0.1),
        (str, "TRUE", bool, True),
        (str, "", "category", ""),
        ("category", "2021-03-04", date, date(2021, 3, 4)),
        (str, "2021-03-04T05:00+01:00", "datetime64[s, UTC]", datetime(2021, 3, 4, 4, tzinfo=UTC)),
        (str, '{"a": [1]}', "json", {"a": [1]}),
        (str, "00ff", bytes, b"\0\xff"),
        (date, date(2021, 3, 4), "M8[s]", datetime(2021, 3, 4)),
        (datetime, datetime(2021, 3, 4), date, date(2021, 3, 4)),
        (timedelta, timedelta(2), "m8[D]", timedelta(2)),
        ("decimal(5, 2)", "1.10", "decimal(3, 1)", Decimal("1.1")),
        ("decimal(5, 2)", "1.10", float, 1.1),
        ("decimal(5, 2)", "2", int, 2),
        ("json", 7, int, 7),
        (UUID, UUID(int=0), bytes, bytes(16)),
        ("f4", 1.1, "decimal(5, 2)", Decimal("1.10")),
        (bytes, bytes(16), UUID, UUID(int=0)),
    ],
)
def test_a_value_that_survives_is_converted(old, value, new, converted):
    column = holding(old, value).alter_column("x", dtype=new)
    assert (repr(column[0]), column.is_set(1)) == (repr(converted), False)


@pytest.mark.parametrize(
    ("old", "value", "new"),
    [
        (int, 300, "i1"),
        (int, 2**53 + 1, float),
        (int, 2, bool),
        (int, 20210304, date),
        (int, 12, bytes),
        (float, 0.5, int),
        (float, 0.1, "f4"),
        (float, 1.005, "decimal(5, 2)"),
        (str, "007", int),
        (str, "007", "decimal(5, 2)"),
        (str, "", int),
        (str, "", date),
        (str, "9007199254740993", float),
        (str, "1e999", float),
        (str, "nan", float),
        (str, "hello", "json"),
        (str, "NaN", "json"),
        (datetime, datetime(2021, 3, 4, 5), date),
        (datetime, datetime(2021, 3, 4, 5), "datetime64[us, UTC]"),
        (date, date.min, "M8[ns]"),
        (date, date.min, int),
        (timedelta, timedelta(1), date),
        ("decimal(5, 2)", "1.15", "decimal(5, 1)"),
        ("decimal(5, 2)", "100", "decimal(4, 2)"),
        ("decimal(18, 2)", "1234567890123456.01", float),
        (bytes, b"a", UUID),
    ],
)
def test_a_value_that_would_not_survive_is_refused(old, value, new):
    tree = holding(old, value)
    before = tree.__getstate__()
    with pytest.raises(InvalidEditError, match="of #0 would not survive"):
        tree.alter_column("x", name="y", dtype=new, index=True)
    assert tree.__getstate__() == before


def test_all_that_is_not_altered_stays(path):
    tree = Tree.from_parents([-1, 0, 0], {"id": ["1", "2", "3"], "length": [None, 1, 2]})
    tree.key_column, tree.columns["length"].on_edge = "id", "additive"
    tree.add_alias(2, "30", "id")
    with dyntree.open(path) as db:
        with db.write() as txn:
            txn["t"] = tree
        with db.write() as txn:
            keys = txn["t"].columns["id"]
            txn["t"].alter_column("id", name="tax_id", dtype="i4")
            txn["t"].alter_column("length", name="km", dtype=float, index=True)
            keys[0] = 10
            assert (keys.name, keys[0], keys.dtype) == ("tax_id", 10, "i4")
    with dyntree.open(path) as db, db.read() as txn:
        db.check()
        tree, lengths = txn["t"], txn["t"].columns["km"]
        assert (list(tree.columns), tree.key_column) == (["tax_id", "km"], "tax_id")
        assert tree.lookup([10, 2, 30], "tax_id").tolist() == [0, 1, 2]
        assert (lengths.on_edge, lengths.indexed, lengths[0]) == ("additive", True, None)


def test_it_is_undone_and_questions_follow_the_names():
    tree = Tree.from_parents([-1] + [0] * 5000, {"a": [1] * 5001, "b": [2] * 5001})
    first = tree.columns["a"]

    def totals():
        return [tree.aggregate(TOP, name) for _ in range(3) for name in "ab"][-2:]

    assert totals() == [5001, 10002]
    with pytest.raises(KeyError), tree.savepoint():
        for old, new in "ac", "ba", "cb":
            tree.alter_column(old, name=new)
        assert (totals(), first.name) == ([10002, 5001], "b")
        tree.alter_column("b", dtype=float)[0] = 1.5
        assert (totals(), first[0]) == ([10002, 5001.5], 1.5)
        raise KeyError
    assert (totals(), first.name, first[0]) == ([5001, 10002], "a", 1)


def test_a_conversion_may_not_merge_unique_values_or_lose_an_alias():
    for unique in True, "siblings":
        tree = holding(str, "1", "1.0")
        tree.alter_column("x", unique=unique)
        with pytest.raises(InvalidEditError, match="unique"):
            tree.alter_column("x", dtype=int)
    tree.add_alias(1, "one", "x")
    with pytest.raises(InvalidEditError, match="the alias 'one' of #1"):
        tree.alter_column("x", dtype=int, unique=False)


def test_paths_follow_the_tree_under_another_name():
    tree = dyntree.read(io.BytesIO(b"path,n\na,1\na/b,2\n"))
    tree.alter_column("path", name="where")
    tree.columns["name"][0] = "z"
    assert tree.columns["where"][1] == "z/b"
    with pytest.raises(InvalidEditError, match=r"del tree\.attrs"):
        tree.alter_column("name", name="label")


def test_a_name_that_is_taken_or_unknown_is_refused(apes):
    with pytest.raises(InvalidEditError, match="already a column 'rank'"):
        apes.alter_column("name", name="rank")
    with pytest.raises(KeyError, match="no column 'absent'"):
        apes.alter_column("absent", index=True)
