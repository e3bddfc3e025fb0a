"""Columns with a meaning, on their way to and from files, other libraries and the commands."""

import csv
import io
import json
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from places import EXAMPLES
from typed_values import TYPES, assert_holds_samples, typed_tree

import dyntree
from dyntree import TOP, InvalidEditError, Tree, planar

each_type = pytest.mark.parametrize("name", TYPES)


def written(tree, format, **options):
    dyntree.write(tree, file := io.BytesIO(), format, **options)
    return file.getvalue().decode()


def through_parquet(tree, folder):
    dyntree.write(tree, folder / "t.parquet")
    return dyntree.read(folder / "t.parquet")


WAYS = {
    "arrow": lambda tree, _: Tree.from_arrow(tree.to_arrow()),
    "parquet": through_parquet,
    "pandas": lambda tree, _: Tree.from_pandas(tree.to_pandas()),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_type_comes_back_as_itself(way, tmp_path):
    assert_holds_samples(WAYS[way](tree := typed_tree(), tmp_path))
    tree.delete([1, 2, 3])
    blank = WAYS[way](tree, tmp_path)
    assert [blank.columns[name].dtype for name in TYPES] == [one.dtype for one in TYPES.values()]


def test_polars_keeps_each_type_that_it_has():
    """It has no UUIDs, and no units above milliseconds."""
    tree = Tree.from_arrow(pl.from_arrow(typed_tree().to_arrow()))
    lacking = {"hour": "M8[ms]", "second": "M8[ms]", "days": "m8[ms]", "uid": bytes}
    for name, dtype in lacking.items():
        assert tree.columns[name].dtype in (dtype, TYPES[name].dtype)
        tree.alter_column(name, dtype=TYPES[name].dtype)
    assert_holds_samples(tree)


@each_type
@pytest.mark.parametrize("way", ["arrow", "parquet", "pandas", "polars"])
def test_duckdb_reads_the_same_values(name, way, tmp_path):
    tree, sample, db = typed_tree([name]), TYPES[name], duckdb.connect()
    if way == "parquet":
        dyntree.write(tree, tmp_path / "t.parquet")
        rows = db.read_parquet(str(tmp_path / "t.parquet"))
    elif way == "pandas":
        rows = db.from_df(tree.to_pandas())
    else:
        rows = db.from_arrow(pl.from_arrow(tree.to_arrow()) if way == "polars" else tree.to_arrow())
    rows = rows.order("name").select(f'"{name}"')
    expected, in_duckdb = sample.values, sample.in_duckdb
    if way == "parquet" and in_duckdb == "INTERVAL":  # Parquet has no durations
        unit = timedelta(seconds=1) if name == "days" else timedelta(microseconds=1)
        expected, in_duckdb = [one // unit for one in expected], "BIGINT"
    elif (way, name) == ("polars", "uid"):
        expected, in_duckdb = [one.bytes for one in expected], "BLOB"
    assert (
        str(rows.types[0]).removesuffix("_S").removesuffix("_MS").removesuffix("_NS") == in_duckdb
    )
    parse = {"UUID": UUID, "JSON": json.loads}.get(in_duckdb, lambda one: one)
    found = pa.table(rows)[0].to_pylist()
    if in_duckdb == "INTERVAL":
        found = [one for (one,) in rows.fetchall()]
    assert [*map(parse, found[:3]), found[3]] == [*expected, None]


def test_what_duckdb_makes_is_read_in_its_types(tmp_path):
    db = duckdb.connect()
    rows = db.sql(
        """SELECT uuid '00000000-0000-0000-0000-000000000001' AS id, NULL::uuid AS parent_id,
        1.10::decimal(4, 2) AS price, date '2021-03-04' AS day, '{"b": 1, "a": 2}'::json AS meta"""
    )
    rows.write_parquet(str(tmp_path / "t.parquet"))
    tree = dyntree.read(tmp_path / "t.parquet")
    expected = [UUID(int=1), Decimal("1.10"), date(2021, 3, 4), {"a": 2, "b": 1}]
    assert [column[0] for column in tree.columns.values()] == expected
    spans = db.sql("SELECT 1 AS id, NULL::int AS parent_id, interval '1 day 2 seconds' AS span")
    assert Tree.from_arrow(spans).columns["span"][0] == timedelta(1, 2)


@each_type
@pytest.mark.parametrize("way", WAYS)
def test_rows_are_linked_by_keys_of_any_type(name, way, tmp_path):
    tree = typed_tree([name])
    tree.delete(0)
    tree.move([2, 3], [1, 2])
    tree.key_column = name
    again = WAYS[way](tree, tmp_path)
    assert (again.key_column, again.columns[name].dtype) == (name, TYPES[name].dtype)
    assert not dyntree.diff(tree, again) and again.to_parens() == "((()))"


@each_type
def test_a_column_of_any_type_may_be_given_any_role(name):
    table = typed_tree([name]).to_arrow().slice(1).select([name, "name"])
    for role in {"path_column": name, "path_separator": "|"}, {"level_columns": [name]}:
        with pytest.warns(UserWarning, match="no structure"):
            assert len(Tree.from_arrow(table, name_column="name", **role)) == 3
    paths = table.set_column(1, "path", [["x", "x/y", "x/z"]])
    for options in {}, {"name_column": name}:
        assert Tree.from_arrow(paths, **options).to_parens() == "(()())"


def test_names_that_are_stored_as_bytes_are_text():
    table = pa.table({"id": [1, 2], "parent": [None, 1], "name": ["é".encode(), b"b"]})
    assert Tree.from_arrow(table).lookup("é") == 0


@pytest.mark.parametrize(
    ("cells", "text"),
    [
        (pa.array([Decimal(10**19 + 1)], pa.decimal128(38, 0)), "10000000000000000001"),
        (pa.array([Decimal(2**64)], pa.decimal128(38, 0)), "18446744073709551616"),
        (pa.array([3_000_000], pa.int32()).cast(pa.date32()), "10183-09-21"),
        (pa.array(["0.12345678901234567890123"], pa.json_()), "0.12345678901234567890123"),
        (pa.array(['{"a":1,"a":2}'], pa.json_()), '{"a":1,"a":2}'),
    ],
)
def test_what_its_type_cannot_hold_is_read_as_text_and_refused_in_a_write(cells, text):
    with pytest.warns(UserWarning, match="'x' is read as text"):
        tree = Tree.from_arrow(pa.table({"id": [1], "parent": pa.nulls(1), "x": cells}))
    assert tree.columns["x"][0] == text
    with pytest.raises(InvalidEditError):
        tree.add_column("y", cells.type)[[0]] = cells


def test_objects_in_a_frame_get_their_types():
    frame = pd.DataFrame({"id": [1, 2], "parent": [None, 1]})
    objects = {
        "price": [Decimal("1.10"), None],
        "uid": [None, UUID(int=5)],
        "meta": [{"a": 1}, {"b": [2]}],
        "at": [date(2021, 3, 4), datetime(2021, 3, 4, 5)],
    }
    tree = Tree.from_pandas(frame.assign(**objects))
    objects["at"][0] = datetime(2021, 3, 4)
    assert {name: tree.columns[name].get([0, 1], None).tolist() for name in objects} == objects
    tree.columns["price"][1] = "12345.67"
    again = Tree.from_networkx(tree.to_networkx())
    assert again.columns["meta"][1] == {"b": [2]} and again.columns["uid"][1] == UUID(int=5)


def test_objects_that_fit_no_one_type_become_their_texts():
    objects = {
        "at": [datetime(2020, 1, 1, 5, tzinfo=UTC), datetime(2020, 1, 1, 5)],
        "n": [Decimal("Infinity"), Decimal(1)],
        "file": [Path("a/b"), Path("c")],
        "month": pd.period_range("2020-01", periods=2, freq="M"),
        "bin": pd.cut([1, 7], [0, 5, 10]),
    }
    tree = Tree.from_pandas(pd.DataFrame({"id": [1, 2], "parent": [None, 1], **objects}))
    for name, values in objects.items():
        assert tree.columns[name][[0, 1]].tolist() == list(map(str, values))


def test_text_formats_get_standard_texts(tmp_path):
    tree = typed_tree()
    rows = list(csv.DictReader(io.StringIO(written(tree, "table"))))[:0:-1]
    nodes = json.loads(written(tree, "json"), parse_float=Decimal)["children"][::-1]
    dyntree.write(tree, tmp_path / "t.xlsx")
    sheet = {
        one[0]: one[:1:-1]
        for one in zip(*openpyxl.load_workbook(tmp_path / "t.xlsx").active.values, strict=True)
    }
    for name, sample in TYPES.items():
        assert [row[name].removeprefix("'") for row in rows] == sample.texts
        is_literal = name in ("price", "wide", "whole", "meta")
        assert [node[name] for node in nodes] == (sample.values if is_literal else sample.texts)
        for cell, (text, value) in zip(sheet[name], sample.spelt.items(), strict=True):
            is_date = isinstance(cell, datetime)
            assert cell == text or (cell.date() if is_date else Decimal(str(cell))) == value
    for format in "xml", "newick", "nexus":
        options = {} if format == "xml" else {"annotations": True}
        text = written(typed_tree(["day", "price", "uid"]), format, **options)
        assert all(one in text for name in ("day", "price", "uid") for one in TYPES[name].texts)


def test_a_text_file_is_joined_in_the_types_of_the_columns():
    tree, source = typed_tree(), typed_tree()
    for column in list(tree.columns.values())[1:]:
        column[tree.subtree()] = None
    tree.join(io.BytesIO(written(source, "table").encode()), "name")
    assert_holds_samples(tree)
    with pytest.raises(
        InvalidEditError, match=r"line 2: '1.005' in 'price' does not fit the type dec"
    ):
        tree.join(io.BytesIO(b"name,price\ntop,1.005\n"), "name")
    tree.join(io.BytesIO(b"name,price\ntop,1.10\ntop,2.20\n"), "name", repeats="sum")
    assert tree.columns["price"][0] == Decimal("3.30")


def test_repeated_rows_have_exact_sums():
    amounts = {"price": [Decimal("9.10"), Decimal("2.20")], "span": [timedelta(1)] * 2}
    tree = Tree.from_arrow(pa.table({"path": ["a/b", "a/b"], **amounts}), repeats="sum")
    joined = Tree.from_parents([-1, 0], {"name": ["a", "b"]})
    joined.join({"name": ["b", "b"], **amounts}, "name", repeats="sum")
    for one in tree, joined:
        assert [one.aggregate(TOP, name) for name in amounts] == [Decimal("11.30"), timedelta(2)]


def test_an_update_keeps_a_type_that_a_text_file_cannot_give():
    tree = typed_tree(["day", "price"])
    tree.key_column = "name"
    newer = dyntree.read(io.BytesIO(written(tree, "table").replace("1.10", "1.15").encode()))
    assert repr(tree.update_from(newer, base=tree)) == "<Diff: 1 changed price>"
    assert (tree.columns["day"][2], tree.columns["price"][2]) == (date(1970, 1, 1), Decimal("1.15"))


def typed_map():
    states = planar.read(EXAMPLES / "four_corners.geojson")
    faces = [states.find_faces(region=at)[0] for at in range(3)]
    for name, sample in TYPES.items():
        states.add_face_column(name, sample.dtype)[faces] = sample.values
    return states


def by_region(states, name):
    return [states.face_columns[name][states.find_faces(region=at)[0]] for at in range(4)]


def test_a_map_keeps_them_through_geoparquet_and_geopandas(tmp_path):
    planar.write(states := typed_map(), tmp_path / "map.parquet")
    assert pq.read_schema(tmp_path / "map.parquet").field("uid").type == pa.uuid()
    for again in (
        planar.read(tmp_path / "map.parquet"),
        planar.from_geopandas(planar.to_geopandas(states)),
    ):
        for name, sample in TYPES.items():
            assert by_region(again, name) == [*sample.values, None], name


@pytest.mark.filterwarnings("ignore:.*is written as")
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "fgb", "shp"])
def test_no_format_of_maps_changes_a_value(suffix, tmp_path):
    planar.write(typed_map(), path := tmp_path / f"map.{suffix}")
    again = planar.read(path)
    for name, sample in TYPES.items():
        tree = Tree.from_parents([-1] * 4, {"x": by_region(again, name)})
        if name != "meta":
            column = tree.alter_column("x", dtype=sample.dtype)
            assert [column[v] for v in tree] == [*sample.values, None], name


def test_regions_merge_with_exact_sums():
    states = typed_map()
    planar.merge_regions(states, 1, 2, ["price", "span"], others="first")
    face = states.find_faces(region=1)[0]
    assert states.face_columns["price"][face] == Decimal("3.30")
    assert states.face_columns["span"][face] == sum(TYPES["span"].values[1:], timedelta())
