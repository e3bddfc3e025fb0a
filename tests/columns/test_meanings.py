"""Dates, times, durations, decimals, bytes, UUIDs and JSON, wherever a column is used in Python."""

import copy
import decimal
import pickle
import random
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typed_values import INDIA, PARIS, TYPES, assert_holds_samples, typed_tree

import dyntree
from dyntree import TOP, InvalidEditError, Tree
from dyntree.planar import Embedding

each_type = pytest.mark.parametrize("name", TYPES)
SPELT = [name for name in TYPES if name not in ("blob", "meta")]


def column_of(dtype, count=3):
    return Tree.from_parents([-1] + [0] * (count - 1)).add_column("x", dtype)


@each_type
def test_values_come_back_as_they_were_written(name):
    tree, (dtype, _, _), values = typed_tree([name]), TYPES[name], TYPES[name].values
    column = tree.columns[name]
    assert_holds_samples(tree, [name])
    array = column[[[3, 2], [1, 0]]]
    assert (array.shape, array.dtype) == ((2, 2), dtype if isinstance(dtype, np.dtype) else object)
    assert pd.isna(array[1, 1]) and column.is_set([0, 1]).tolist() == [False, True]
    assert column.get([3, 0, -1], None).tolist() == [values[0], None, None]
    column[[[0, 1], [2, 3]]] = array
    assert [column[v] for v in range(4)] == [*values, None]
    assert column.get([3], values[1]).dtype == array.dtype
    column[[3]] = column.get([3], values[1])
    column[0] = None
    assert (column[3], column[0]) == (values[1], None)
    one = tree.insert_right_child(0, **{name: values[2]})
    many = tree.insert_left_child([0, 0, 0], **{name: values})
    assert [column[v] for v in [one, *many]] == [values[2], *values]
    tree.check()


@each_type
@pytest.mark.parametrize("index", [False, True])
def test_values_are_found_and_sorted(name, index):
    tree, values = typed_tree([name], index=index), TYPES[name].values
    for asked in tree, tree.snapshot():
        for node, value in zip([3, 2, 1], values, strict=True):
            equals = {name: value}
            assert asked.find(**equals).tolist() == [node]
            assert asked.count(**equals) == 1
            assert asked.child_where(0, **equals) == asked.ancestor_where(node, **equals) == node
            assert asked.lookup(value, name) == node
        assert asked.lookup(values, name).tolist() == [3, 2, 1]
        assert asked.find(**{name: None}).tolist() == [0]
    tree.sort_children(name)
    assert tree.children(0).tolist() == [3, 2, 1]
    tree.columns[name][3] = None
    tree.add_alias(0, values[0], name)
    assert tree.lookup(values[0], name) == 0
    tree.sort_children(name, reverse=True)
    assert tree.children(0).tolist() == [1, 2, 3]


@pytest.mark.parametrize("name", SPELT)
def test_standard_text_is_taken_for_a_value(name):
    tree, texts = typed_tree([name]), TYPES[name].texts
    tree.columns[name][[1, 2, 3]] = None
    tree.columns[name][[3, 2]] = texts[:2]
    tree.columns[name][1] = texts[2]
    assert_holds_samples(tree, [name])
    assert tree.find(**{name: texts[0]}).tolist() == [3]
    assert tree.lookup(texts, name).tolist() == [3, 2, 1]
    with pytest.raises(TypeError, match="'soon'"):
        tree.find(**{name: "soon"})


def test_they_survive_copies_files_undo_and_history(path, tmp_path):
    tree = typed_tree(index=True)
    tree.snapshot().save(tmp_path / "t.snapshot")
    opened = dyntree.Snapshot.open(tmp_path / "t.snapshot")
    copies = [opened, opened.thaw(), copy.copy(tree), tree.copy(renumber=True), tree.extract(0)]
    grafted = Tree()
    grafted.graft(TOP, tree)
    for other in *copies, grafted, pickle.loads(pickle.dumps(tree)):
        other.check()
        assert_holds_samples(other)
    with dyntree.open(path) as db:
        db.keep = None
        with db.write() as txn:
            txn["t"] = tree
        first = db.version
        with db.write() as txn:
            with pytest.raises(KeyError), txn.savepoint():
                txn["t"].delete([1, 2])
                txn["t"].delete(99)
            for name, sample in TYPES.items():
                txn["t"].columns[name][0] = sample.values[2]
        with db.write() as txn:
            for name in TYPES:
                txn["t"].columns[name][[0, 1]] = None
    with dyntree.open(path) as db:
        db.check()
        with db.read(first) as old, db.read(first + 1) as new:
            assert_holds_samples(old["t"])
            assert [new["t"].columns[name][0] for name in TYPES] == [
                one.values[2] for one in TYPES.values()
            ]
            changes = dyntree.diff(old["t"], new["t"]).to_arrow()
            assert changes["new"].to_pylist() == [one.texts[2] for one in TYPES.values()]
        db.restore(first)
        db.backup(tmp_path / "backup.db")
    with dyntree.open(tmp_path / "backup.db") as db, db.read() as txn:
        assert_holds_samples(txn["t"])


@each_type
def test_a_key_column_may_have_any_type(name):
    old, values = typed_tree([name]), TYPES[name].values
    old.delete(0)
    old.key_column = name
    new = old.copy(renumber=True)
    new.move(new.lookup(values[0], name), new.lookup(values[1], name))
    assert repr(old.update_from(new, base=old)) == "<Diff: 1 moved>"
    assert old.parent(3) == 2
    old.join(new.to_arrow().select([name]).append_column("n", [[1, 2, 3]]), name)
    old.join({name: TYPES[name].texts, "m": [7, 8, 9]}, name)
    assert [old.columns[one][[1, 2, 3]].tolist() for one in "nm"] == [[1, 2, 3], [9, 8, 7]]


def test_embeddings_have_them_too():
    square = Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
    for name, sample in TYPES.items():
        square.add_vertex_column(name, sample.dtype)[[0, 1, 2]] = sample.values
        square.add_face_column(name, sample.dtype)[square.faces()] = [sample.values[2]]
    new = square.split_edge(0, 2, **{name: one.values[0] for name, one in TYPES.items()})
    square.add_edge(new, 1)
    for one in square, square.snapshot(), pickle.loads(pickle.dumps(square)):
        one.check()
        for name, sample in TYPES.items():
            assert one.find_vertices(**{name: sample.values[0]}).tolist() == [0, new]
            assert one.lookup_vertex(sample.values[1], name) == 1
            assert len(one.find_faces(**{name: sample.values[2]})) == 4


@pytest.mark.parametrize(
    ("given", "dtype"),
    [
        (date, "M8[D]"),
        (pa.date32(), "M8[D]"),
        (pa.date64(), "M8[D]"),
        (datetime, "M8[us]"),
        ("datetime64[m]", "M8[m]"),
        ("M8[ns]", "M8[ns]"),
        (pa.timestamp("ms"), "M8[ms]"),
        (timedelta, "m8[us]"),
        (pa.duration("s"), "m8[s]"),
        (pd.DatetimeTZDtype("ns", PARIS), pa.timestamp("ns", "Europe/Paris")),
        (pd.DatetimeTZDtype("s", INDIA), pa.timestamp("s", "+05:30")),
        (pa.decimal256(50, 3), pa.decimal256(50, 3)),
        ("decimal(5,2)", pa.decimal128(5, 2)),
        (pa.uuid(), UUID),
        (pa.binary(), bytes),
        (pa.json_(), "json"),
        (pa.float32(), "f4"),
        (pa.string(), str),
    ],
)
def test_a_type_has_the_names_that_other_libraries_give_it(given, dtype):
    assert column_of(given).dtype == dtype


@pytest.mark.parametrize(
    "dtype",
    [Decimal, "M8", "M8[Y]", "M8[ps]", "m8[10ms]", pa.time32("s"), pa.timestamp("s", "Mars/Base")],
)
def test_a_type_that_is_not_fully_given_or_not_held_is_refused(dtype):
    with pytest.raises(TypeError, match=r"a column holds|no time zone 'Mars/Base'"):
        column_of(dtype)


def test_the_type_of_an_array_is_found_from_its_values():
    columns = {
        "M8[D]": [date(2021, 3, 4), None],
        "M8[us]": [date(2021, 3, 4), datetime(2021, 3, 4, 5)],
        "M8[ms]": np.array([1, "NaT"], "M8[ms]"),
        "m8[us]": [timedelta(1), pd.NaT],
        pa.timestamp("us", "Europe/Paris"): [datetime(2021, 3, 4, tzinfo=PARIS), None],
        pa.timestamp("s", "UTC"): pd.Series([1, None], dtype="datetime64[s, UTC]"),
        pa.decimal128(18, 3): [Decimal("1.5"), Decimal("0.001")],
        pa.decimal128(7, 1): pl.Series([Decimal("1.5"), None], dtype=pl.Decimal(7, 1)),
        UUID: [UUID(int=1), None],
        bytes: [b"a\0", b""],
        "json": [{"a": 1}, [1, 2]],
    }
    for dtype, values in columns.items():
        column = Tree.from_parents([-1, 0], {"x": values}).columns["x"]
        assert column.dtype == dtype
        assert column.is_set(0)


NAIVE, AWARE = datetime(2021, 3, 4, 5, 6), datetime(2021, 3, 4, 5, 6, tzinfo=UTC)
CYCLE = []
CYCLE.append(CYCLE)
REFUSED = [
    ("datetime64[us, UTC]", NAIVE, "has no time zone"),
    ("datetime64[us, UTC]", "2021-03-04T05:06", "has no time zone"),
    ("datetime64[us, UTC]", date(2021, 3, 4), "has no time zone"),
    ("datetime64[us, UTC]", np.datetime64(NAIVE), "has no time zone"),
    ("datetime64[us]", AWARE, "has a time zone"),
    ("datetime64[us]", "2021-03-04T05:06+01:00", "has a time zone"),
    ("datetime64[D]", NAIVE, "finer than"),
    ("datetime64[us]", pd.Timestamp(1), "finer than"),
    ("datetime64[us]", "2021-03-04T05:06:07.0000001", "finer than"),
    ("datetime64[s]", np.datetime64(1, "ms"), "finer than"),
    ("datetime64[ns]", date(1600, 1, 1), "outside the range"),
    ("datetime64[ns]", np.datetime64("2300-01-01"), "outside the range"),
    ("datetime64[D]", np.datetime64("10000-01-01"), "outside the range"),
    ("datetime64[s]", np.datetime64(2**60, "Y"), "outside the range"),
    ("datetime64[D]", "2021-02-30", "no date or time"),
    ("datetime64[D]", "03/04/2021", "no date or time"),
    ("datetime64[D]", 20210304, "of type int"),
    ("datetime64[D]", timedelta(1), "of type timedelta"),
    ("timedelta64[ns]", timedelta(days=200_000), "outside the range"),
    ("timedelta64[D]", timedelta(hours=1), "finer than"),
    ("timedelta64[D]", np.timedelta64(1, "M"), "the unit 'M'"),
    ("timedelta64[s]", "P1M", "no duration"),
    ("timedelta64[s]", 5, "of type int"),
    ("decimal(12, 2)", Decimal("1.005"), "more than 2 decimal places"),
    ("decimal(12, 2)", 1.1 + 2.2, "more than 2 decimal places"),
    ("decimal(12, 2)", Fraction(1, 3), "more than 2 decimal places"),
    ("decimal(12, 2)", Decimal("1e-999999999"), "more than 2 decimal places"),
    ("decimal(12, 2)", Decimal("1e999999999"), "more than 12 digits"),
    ("decimal(12, 2)", 10**10, "more than 12 digits"),
    ("decimal(12, 2)", float("inf"), "more than 12 digits"),
    ("decimal(38, 2)", 10**16, "more than 18 digits"),
    ("decimal(12, 2)", "1,10", "no plain number"),
    ("decimal(12, 2)", True, "of type bool"),
    ("uuid", "1234", "no UUID"),
    ("uuid", b"short", "not 16 bytes"),
    ("bytes", "cafe", "of type str"),
    ("json", {1: 2}, "keys within it must be text"),
    ("json", {"a": float("nan")}, "no JSON value"),
    ("json", {"a": date.min}, "JSON has no date"),
    ("json", {"a": CYCLE}, "at most 50 levels"),
    ("int64", Decimal("1.5"), "does not fit"),
    ("int64", np.timedelta64(5, "ns"), "of type timedelta64"),
    ("int64", np.datetime64(5, "ns"), "of type datetime64"),
    ("str", date.min, "of type date"),
]


@pytest.mark.parametrize(("dtype", "value", "cause"), REFUSED, ids=lambda one: str(one)[:30])
def test_no_value_is_changed_in_silence(dtype, value, cause):
    column = column_of(dtype)
    array = np.array([value, value]) if isinstance(value, np.generic | float | int) else [value] * 2
    for nodes, values in (0, value), ([0, 1], [None, value]), ([0, 1], array):
        with pytest.raises(InvalidEditError, match=cause):
            column[nodes] = values
    assert not column.is_set([0, 1]).any()


@pytest.mark.parametrize(
    ("dtype", "value", "held"),
    [
        ("datetime64[D]", datetime(2021, 3, 4), date(2021, 3, 4)),
        ("datetime64[D]", np.datetime64("2021-03"), date(2021, 3, 1)),
        ("datetime64[s]", " 2021-03-04 05:06 ", NAIVE),
        ("datetime64[ns]", pd.Timestamp(1), np.datetime64(1, "ns")),
        ("datetime64[ns, UTC]", pd.Timestamp(1, tz=PARIS), pd.Timestamp(1, tz=UTC)),
        ("datetime64[s, +05:30]", AWARE, AWARE.astimezone(INDIA)),
        ("datetime64[s, Asia/Tokyo]", "9999-12-31T23:00Z", datetime(9999, 12, 31, 23, tzinfo=UTC)),
        ("timedelta64[ms]", "-1 day, 23:59:59.5", timedelta(seconds=-0.5)),
        ("timedelta64[m]", "-26:30:00", -timedelta(hours=26.5)),
        ("timedelta64[h]", "P1W", timedelta(7)),
        ("timedelta64[ns]", pd.Timedelta(-1), np.timedelta64(-1, "ns")),
        ("decimal(12, 2)", 1.1, Decimal("1.10")),
        ("decimal(12, 2)", np.float32(0.1), Decimal("0.10")),
        ("decimal(12, 2)", np.int8(3), Decimal("3.00")),
        ("decimal(12, 2)", "1.5e3", Decimal("1500.00")),
        ("decimal(30, 25)", Decimal("1e-25"), Decimal("1e-25")),
        ("uuid", "{00000000-0000-0000-0000-00000000000A}", UUID(int=10)),
        ("bytes", b"", b""),
        ("bytes", bytearray(b"a\0"), b"a\0"),
        ("json", '{"a": 1}', '{"a": 1}'),
        ("json", {"n": np.int8(1), "s": "\udc80"}, {"n": 1, "s": "\udc80"}),
        ("json", 2**70, 2**70),
        ("int64", Decimal("3.00"), 3),
    ],
    ids=lambda one: ascii(one)[:30],
)
def test_a_value_that_fits_exactly_is_taken(dtype, value, held):
    column = column_of(dtype)
    column[0], column[[1]] = value, [value]
    column[[2]] = np.array([value]) if isinstance(value, np.generic | float) else column[[1]]
    assert [repr(column[v]) for v in range(3)] == [repr(held)] * 3


def test_the_gaps_of_other_libraries_are_unset():
    days, prices = column_of("M8[D]", 4), column_of("decimal(5, 2)", 4)
    days[[0, 1, 2, 3]], prices[[0, 1, 2, 3]] = date.min, 1
    days[0], days[1], days[[2, 3]] = pd.NaT, np.datetime64("NaT", "s"), np.full(2, "NaT", "M8[s]")
    prices[0], prices[[1]], prices[[2, 3]] = (
        Decimal("NaN"),
        np.array([np.nan]),
        pd.array([None] * 2, "Int8"),
    )
    assert not days.is_set([0, 1, 2, 3]).any() and not prices.is_set([0, 1, 2, 3]).any()


@pytest.mark.parametrize(
    ("dtype", "array", "held"),
    [
        (int, pa.array([10**17 + 1, None]), 10**17 + 1),
        (int, pl.Series([3, None], dtype=pl.Object), 3),
        (int, pl.Series([3, None], dtype=pl.Int128), 3),
        ("decimal(18, 2)", pl.Series([2**53 + 1, None]), Decimal("9007199254740993.00")),
        ("decimal(5, 2)", pd.Series([1.1, None], dtype="Float32"), Decimal("1.10")),
        ("uuid", pl.Series([UUID(int=5), None], dtype=pl.Object), UUID(int=5)),
        ("datetime64[us, UTC]", pa.array([AWARE, None]).dictionary_encode(), AWARE),
        ("json", pl.Series([1, None]), 1),
        ("json", pa.array([{"a": [1, None]}, None]), {"a": [1, None]}),
        (date, pa.chunked_array([["2021-03-04"], [None]], pa.string()), date(2021, 3, 4)),
    ],
    ids=lambda one: str(one)[:20],
)
def test_an_array_of_another_library_keeps_its_values_beside_a_gap(dtype, array, held):
    (column := column_of(dtype))[[0, 1]] = array
    assert (repr(column[0]), column.is_set(1)) == (repr(held), False)


@pytest.mark.parametrize(
    ("dtype", "newer"),
    [
        ("decimal(12, 2)", 2.205),
        (date, "2020-02-30"),
        ("datetime64[us, UTC]", NAIVE),
        ("json", "5"),
    ],
)
def test_an_update_does_not_give_up_a_type_for_one_value(dtype, newer):
    tree = Tree.from_parents([-1], {"key": [1]})
    tree.add_column("x", dtype)
    with pytest.raises(InvalidEditError, match="does not fit"):
        tree.update_from(Tree.from_parents([-1], {"key": [1], "x": [newer]}), "key", base=tree)


def test_rows_are_converted_before_they_are_added_up():
    tree = typed_tree(["price", "meta"])
    tree.join({"name": ["top"] * 2, "price": [1.1, 2.2], "meta": ["5"] * 2}, "name", repeats="sum")
    assert (tree.columns["price"][0], tree.columns["meta"][0]) == (Decimal("3.30"), "5")


def test_a_list_is_one_json_value_unless_the_nodes_are_an_array():
    tree = Tree.from_parents([-1, 0], {"name": ["a", "b"]})
    tags = tree.add_column("tags", "json")
    tags[[0, 1]] = [[1, 2], [3, 4]]
    one = tree.insert_right_child(0, tags=["x", "y"])
    two = tree.insert_right_child(0, name=["c", "d"], tags=[[], {"b": 1, "a": 2}])
    assert tags[[0, 1, one, *two]].tolist() == [[1, 2], [3, 4], ["x", "y"], [], {"a": 2, "b": 1}]
    assert tree.find(tags=[3, 4]).tolist() == [1]
    assert tree.lookup({"a": 2, "b": 1}, "tags") == two[1]
    assert tree.lookup([[1, 2], []], "tags").tolist() == [0, two[0]]


@pytest.mark.parametrize("count", [30, 6000])
def test_totals_are_exact(count):
    rng = random.Random(count)
    parents = [-1, *(rng.randrange(v + 1) for v in range(count - 1))]
    columns = {
        "price": [Decimal(rng.randrange(-(10**14), 10**14)).scaleb(-2) for _ in parents],
        "span": [timedelta(microseconds=rng.randrange(10**14)) for _ in parents],
        "day": [date.fromordinal(rng.randrange(1, 10**6)) for _ in parents],
    }
    tree = Tree.from_parents(parents, columns)
    for name, values in columns.items():
        tree.columns[name][count - 1] = values[-1] = None
        for how in ("min", "max", "sum")[: 2 if name == "day" else 3]:
            fold = {"min": min, "max": max, "sum": lambda some, v=values[0]: sum(some, 0 * v)}[how]
            totals = tree.aggregate(np.arange(count), name, how, default=None)
            for v in 0, 1, 5:
                expected = fold([values[w] for w in tree.subtree(v) if w != count - 1])
                assert tree.aggregate(v, name, how) == totals[v] == expected
        assert tree.aggregate(count - 1, name, "min") is None
        assert pd.isna(tree.aggregate([count - 1, -1], name, "max")).all()
        assert tree.aggregate(TOP, name, "count") == count - 1


def test_money_adds_up_whatever_the_decimal_context():
    tree = Tree.from_parents([-1, 0, 0])
    tree.add_column("price", "decimal(3, 2)")[[0, 1, 2]] = ["9.99", 1.10, 2.20]
    with decimal.localcontext(prec=1):
        assert str(tree.aggregate(TOP, "price")) == "13.29"
        assert str(tree.columns["price"][0]) == "9.99"
    assert tree.distance(1, 2, "price") == tree.distance([1], [2], "price")[0] == 3.3


@pytest.mark.parametrize(
    ("dtype", "value"),
    [
        ("decimal(18, 0)", 10**18 - 1),
        ("m8[ns]", timedelta(days=100_000)),
        ("m8[s]", timedelta(days=900_000_000)),
    ],
)
def test_an_overflowing_sum_is_refused(dtype, value):
    tree = Tree.from_parents([-1] + [0] * 9)
    tree.add_column("x", dtype)[tree.subtree()] = value
    for nodes in TOP, 0, [0]:
        with pytest.raises(OverflowError, match="does not fit"):
            tree.aggregate(nodes, "x")
    assert tree.aggregate(1, "x") == value


def test_what_a_type_does_not_have_is_refused():
    tree = typed_tree()
    for name, how in ("day", "sum"), ("zoned", "sum"), ("uid", "min"), ("meta", "sum"):
        with pytest.raises(TypeError, match=f"the column '{name}' holds"):
            tree.aggregate(0, name, how)
    for refused in lambda: tree.distance(1, 2, "span"), lambda: tree.search("a", "blob"):
        with pytest.raises(TypeError, match="holds"):
            refused()


def test_decimal_lengths_stay_exact_through_the_edits_of_a_phylogeny():
    tree = Tree.from_parents([-1, 0, 1, 1, 0], {"name": [None, None, "a", "b", "c"]})
    big = Decimal("1234567890123456.01")
    tree.add_column("length", "decimal(18, 2)")[[1, 2, 3, 4]] = [big, "0.10", "0.20", "0.05"]
    assert tree.induced([2, 4]).columns["length"][2] == big + Decimal("0.10")
    rooted = tree.copy()
    rooted.root_at_edge(4)
    assert rooted.aggregate(TOP, "length") == tree.aggregate(TOP, "length")
    tree.prune([3])
    assert tree.columns["length"][2] == big + Decimal("0.10")


@given(st.data())
def test_any_value_is_read_back_from_its_standard_text(data):
    dtype, values = data.draw(
        st.sampled_from(
            [
                ("M8[D]", st.dates()),
                ("M8[us]", st.datetimes()),
                ("M8[ns]", st.integers(1 - 2**63, 2**63 - 1).map(lambda n: np.datetime64(n, "ns"))),
                (
                    "m8[ns]",
                    st.integers(1 - 2**63, 2**63 - 1).map(lambda n: np.timedelta64(n, "ns")),
                ),
                ("m8[D]", st.integers(-999_999_999, 999_999_999).map(timedelta)),
                ("datetime64[us, UTC]", st.datetimes(timezones=st.just(UTC))),
                ("decimal(18, 4)", st.decimals("-99999999999999", "99999999999999", places=4)),
                ("decimal(30, 22)", st.decimals("-0.00001", "0.00001", places=22)),
                ("uuid", st.uuids()),
                ("bytes", st.binary()),
                ("json", st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.text())),
            ]
        )
    )
    items = data.draw(st.lists(st.none() | values, min_size=1, max_size=5))
    tree = Tree.from_parents([-1] * len(items))
    column = tree.add_column("x", dtype)
    column[tree.roots] = items
    tree.alter_column("x", dtype=str)
    tree.alter_column("x", dtype=dtype)
    found = [column[v] for v in tree]
    if dtype.endswith("[ns]"):  # NumPy finds no time in nanoseconds equal to one of Python's
        found = [one if one is None else np.array(one, dtype)[()] for one in found]
    assert found == items


def test_they_take_the_room_of_their_bits():
    rng, tree = np.random.default_rng(0), Tree.from_parents(np.full(50_000, -1))
    nodes, numbers = tree.subtree(), rng.integers(0, 20_000, len(tree))
    for name, values in ("plain", numbers), ("day", numbers.view("M8[D]")):
        tree.add_column(name, values.dtype)[nodes] = values
    tree.add_column("price", "decimal(12, 2)")[nodes] = numbers / 100
    tree.add_column("uid", UUID)[nodes] = [rng.bytes(16) for _ in nodes]
    sizes = {name: column.nbytes for name, column in tree.columns.items()}
    assert sizes["day"] == sizes["price"] == sizes["plain"]
    assert sizes["uid"] <= 17 * len(tree)
