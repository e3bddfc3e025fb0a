"""Maps in the files of GIS programs, with GeoPandas as the other reader and writer."""

import datetime
import gzip
import io
import json
import sqlite3
import sys
import warnings
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from commands import cli, failure, need
from geopandas.testing import assert_geodataframe_equal
from places import FIXTURES

import dyntree
from dyntree import planar

CASES = FIXTURES / "maps"
LOCAL_CRS = "+proj=aea +lat_1=30 +lat_2=41 +lon_0=-79 +datum=WGS84"


def frame_of(crs="EPSG:32617"):
    ring = shapely.box(0, 0, 3, 3) - (core := shapely.box(1, 1, 2, 2))
    islands = shapely.box(3, 0, 4, 1) | shapely.box(9, 9, 10, 10)
    columns = {
        "name": ["Åland", None, "猫"],
        "id": [7, 8, 2**40],
        "region": ["a", "b", "a"],
        "fid": [3, 2, 1],
        "share": [0.5, np.nan, 2.0],
        "coastal": [True, False, True],
    }
    return geopandas.GeoDataFrame(columns, geometry=[islands, ring, core], crs=crs)


def load(path, **options):
    return (geopandas.read_parquet if "parquet" in path.name else geopandas.read_file)(
        path, **options
    )


def save(frame, path, **options):
    options |= {"FID": "row"} if path.suffix == ".gpkg" else {}
    frame.to_parquet(path, **options) if "parquet" in path.name else frame.to_file(path, **options)


def assert_same(found, expected):
    expected = expected[[*expected.columns.drop("geometry"), "geometry"]]
    assert_geodataframe_equal(found, expected, check_dtype=True, check_geom_type=False)


@pytest.mark.parametrize("crs", ["EPSG:32617", "EPSG:4326", LOCAL_CRS])
@pytest.mark.parametrize("ending", ["shp", "shp.zip", "gpkg", "fgb", "parquet"])
def test_a_file_comes_back_as_it_was(tmp_path, ending, crs):
    save(frame_of(crs), first := tmp_path / f"first.{ending}")
    embedding = planar.read(first)
    embedding.check()
    assert len(planar.region_adjacency(embedding)) == 2
    planar.write(embedding.snapshot(), second := tmp_path / f"second.{ending}")
    assert_same(load(second), load(first))
    assert_same(planar.to_geopandas(embedding), load(first))
    planar.write(embedding, tmp_path / "third.geojson")
    assert load(tmp_path / "third.geojson").crs.equals(load(first).crs, ignore_axis_order=True)


@pytest.mark.parametrize("format", ["shapefile", "geopackage", "flatgeobuf", "geoparquet"])
def test_streams_are_recognised_by_their_content(format):
    planar.write(planar.from_geopandas(frame := frame_of()), file := io.BytesIO(), format)
    for data in file.getvalue(), gzip.compress(file.getvalue()):
        assert_same(planar.to_geopandas(planar.read(io.BytesIO(data))), frame)
    with pytest.raises(dyntree.FormatError, match=rf"embedding \({format}\)"):
        dyntree.read(io.BytesIO(file.getvalue()))
    for size in 30, len(file.getvalue()) - 40:
        with pytest.raises(dyntree.FormatError):
            planar.read(io.BytesIO(file.getvalue()[:size]), format)


@pytest.mark.parametrize("ending", ["gpkg", "parquet"])
def test_dates_bytes_and_lists(tmp_path, ending):
    frame = frame_of().assign(
        seen=pd.to_datetime(["2020-01-02 03:04:05", None, "1999-01-01 00:00:00"], utc=True),
        day=[datetime.date(2020, 1, 2)] * 3,
    )
    if ending == "parquet":
        frame = frame.assign(raw=[b"\0\xff", None, b""], tags=[[1, 2], [], None])
    save(frame, first := tmp_path / f"first.{ending}")
    planar.write(planar.read(first), second := tmp_path / f"second.{ending}")
    assert_same(load(second), load(first))


def test_geoparquet_without_wkb(tmp_path):
    options = {"geometry_encoding": "geoarrow", "write_covering_bbox": True}
    save(frame_of(), path := tmp_path / "a.parquet", **options)
    assert_same(planar.to_geopandas(planar.read(path)), frame_of())


def test_layers(tmp_path):
    path, embedding = tmp_path / "a.gpkg", planar.from_geopandas(frame_of())
    save(frame_of().set_geometry(frame_of().centroid), path, layer="towns")
    planar.write(embedding, path, layer="old")
    assert planar.read(path).num_edges == embedding.num_edges
    planar.dissolve(embedding, "region_", others="first")
    planar.write(embedding, path, layer="new")
    with pytest.raises(dyntree.FormatError, match="layers 'old', 'new'") as caught:
        planar.read(path)
    assert caught.value.suggestions == [{"layer": "old"}, {"layer": "new"}]
    with pytest.raises(dyntree.FormatError, match="it holds points"):
        planar.read(path, layer="towns")
    cli("import", tmp_path / "a.db", path, "--layer", "new", apart=True)
    assert "'old', 'towns'; set --layer" in failure("export", tmp_path / "a.db", path)
    cli("export", tmp_path / "a.db", path, "--layer", "a", apart=True)
    assert len(geopandas.list_layers(path)) == 4 and len(load(path, layer="a")) == 2


def test_what_a_shapefile_lacks_or_loses_is_named(tmp_path):
    embedding = planar.from_geopandas(frame_of().assign(a_very_long_name=1))
    with pytest.warns(UserWarning, match="a_very_long_name") as caught:
        planar.write(embedding, path := tmp_path / "a.shp")
    assert len(caught) == 1
    planar.write(planar.from_geopandas(frame_of(None).drop(index=2)), path)
    assert "crs" not in planar.read(path).attrs
    dbf = path.with_suffix(".dbf")
    dbf.write_bytes(dbf.read_bytes().replace("Å".encode(), b"\xc5a"))
    path.with_suffix(".cpg").unlink()
    with pytest.raises(dyntree.FormatError, match="not valid UTF-8; set encoding="):
        planar.read(path)
    assert len(planar.read(path, encoding="cp1252").find_faces(name="Åaland")) == 2
    dbf.unlink()
    with pytest.warns(UserWarning, match="no .dbf"):
        planar.read(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(dyntree.FormatError, match=r"needs its \.shx"):
        planar.read(path)


def test_nothing_but_local_files_is_opened(tmp_path):
    (path := tmp_path / "a.gpkg").write_text("<OGRVRTDataSource/>")
    with pytest.raises(dyntree.FormatError, match="does not start as a GeoPackage"):
        planar.read(path)
    with pytest.raises(dyntree.StorageError):
        planar.read("/vsimem/a.gpkg")
    embedding = planar.from_geopandas(frame_of())
    embedding.attrs["crs"] = str(path)
    with pytest.raises(ValueError, match="neither a code nor a definition"):
        planar.write(embedding, path)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(ImportError, match=r"pyogrio.*\[gis\]"):
        planar.read(CASES / "two_squares_shapefile.zip")


def test_frames_of_any_kind():
    raised = geopandas.GeoSeries([shapely.force_3d(shapely.box(0, 0, 1, 1), 5), None])
    with pytest.warns(UserWarning, match="no faces, for feature 1$"):
        assert planar.to_geopandas(planar.from_geopandas(raised)).geometry.isna().tolist() == [
            False,
            True,
        ]
    frame = frame_of().set_index("name").assign(mixed=[1, "a", None]).rename_geometry("shape")
    embedding = planar.from_geopandas(frame, renumber=False)
    assert len(embedding.find_faces(name="Åland", mixed="1")) == 2
    for call in planar.from_geopandas, planar.to_geopandas:
        with pytest.raises(TypeError):
            call(pd.DataFrame())


@pytest.mark.parametrize("case", ["geomcoll.geojson", "seq.geojsonl", "two_squares_shapefile.zip"])
def test_two_squares(case, tmp_path):
    assert planar.region_adjacency(planar.read(CASES / case)).tolist() == [[0, 1]]
    assert "6 vertices" in cli(
        "import", tmp_path / "a.db", CASES / case, apart=True
    )  # so without pandas


def test_a_zip_of_several_shapefiles(tmp_path):
    given, path = CASES / "two_squares_shapefile.zip", tmp_path / "a.zip"
    with zipfile.ZipFile(given) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(f"x/{name}", old.read(name))
            new.writestr(name.upper().replace("TWO", "B"), old.read(name))
    with pytest.raises(dyntree.FormatError, match="layers 'two', 'B'"):
        planar.read(path)
    assert planar.read(path, layer="B").num_edges == 7


def test_the_crs_of_geojson(tmp_path):
    embedding = planar.read(CASES / "crs.geojson")
    planar.write(embedding, path := tmp_path / "a.geojson")
    assert embedding.attrs["crs"] == load(path).crs.to_string() == "EPSG:32617"
    with pytest.raises(ValueError, match="but the map is in EPSG:32617"):
        planar.write(embedding, path := tmp_path / "a.geojsonl")
    assert not path.exists()
    del embedding.attrs["crs"]
    planar.write(embedding, path)
    separated = b"".join(b"\x1e" + line for line in path.read_bytes().splitlines(keepends=True))
    for text in separated, separated.replace(b",", b",\r\n  "):
        assert planar.read(io.BytesIO(text)).num_edges == 7


def test_properties_come_back_as_they_were():
    document = json.loads((CASES / "props.geojson").read_text())
    for feature, value in zip(document["features"], [1, "1"], strict=True):
        feature["properties"]["alike"] = value
    planar.write(
        planar.read(io.BytesIO(json.dumps(document).encode())), file := io.BytesIO(), "geojson"
    )
    found, expected = (
        json.dumps([feature["properties"] for feature in one["features"]])
        for one in (json.loads(file.getvalue()), document)
    )
    assert found == expected


def test_a_property_called_id(tmp_path):
    for case in "id_both", "id_prop":
        cli("import", db := tmp_path / f"{case}.db", CASES / f"{case}.geojson")
        assert cli("neighbors", db, 1, "--column", "id") == "2\n"
    assert cli("neighbors", db, 1) == "2\n"
    assert "no region" in failure("neighbors", db, 9)


def test_a_tolerance_closes_a_rounded_junction():
    with pytest.warns(UserWarning, match="features 0, 1 lie apart .* tolerance=1e-06"):
        assert not len(planar.region_adjacency(planar.read(CASES / "tj_rounded.geojson")))
    for tolerance in 1e-5, 1e-6:
        embedding = planar.read(CASES / "tj_rounded.geojson", tolerance=tolerance)
        assert planar.region_adjacency(embedding).tolist() == [[0, 1]]
    for bad in -1, np.nan, "1":
        with pytest.raises(dyntree.DyntreeError, match="tolerance"):
            planar.read(CASES / "tj_rounded.geojson", tolerance=bad)


@pytest.mark.parametrize("seed", range(5))
def test_a_tolerance_mends_a_shaken_wall_of_bricks(seed):
    rng = np.random.default_rng(seed)
    starts = [(x + y % 2 / 2, y) for x in range(8) for y in range(8)]
    bricks = geopandas.GeoSeries([shapely.box(x, y, x + 1, y + 1) for x, y in starts])
    corners = shapely.get_coordinates(bricks).reshape(-1, 5, 2)[:, :4]
    shaken = geopandas.GeoSeries(
        shapely.polygons(corners + rng.uniform(-1, 1, corners.shape) / 1e4)
    )
    exact, mended = planar.from_geopandas(bricks), planar.from_geopandas(shaken, tolerance=1e-3)
    assert np.array_equal(planar.region_adjacency(mended), planar.region_adjacency(exact))
    assert mended.num_faces == exact.num_faces


@pytest.mark.deep
def test_the_layers_of_libpysal_have_its_neighbours():
    with warnings.catch_warnings(action="ignore"):
        try:
            import libpysal
        except ImportError:
            need(False, "`make data`")
        agreeing, overlapping = 0, []
        for path in sorted(Path(libpysal.__file__).parent.glob("examples/*/*.shp")):
            if "Polygon" not in (frame := geopandas.read_file(path)).geom_type[0]:
                continue
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                embedding = planar.read(path)
            if any("overlaps" in str(one.message) for one in caught):
                overlapping.append(path.stem)
                continue
            for rule, peer in ("rook", libpysal.weights.Rook), ("queen", libpysal.weights.Queen):
                lists = peer.from_dataframe(frame, use_index=False).neighbors.items()
                pairs = sorted([a, b] for a, others in lists for b in others if a < b)
                assert planar.region_adjacency(embedding, rule).tolist() == pairs, (path, rule)
            agreeing += 1
    assert agreeing >= 13 and overlapping == ["tokyomet262"]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Paris"])
@pytest.mark.parametrize("ending", ["gpkg", "fgb"])
def test_times_keep_their_zones(tmp_path, ending, zone):
    times = pd.to_datetime(["2020-01-01 10:00", None, "2020-02-01 11:00"]).tz_localize(zone)
    planar.write(
        planar.from_geopandas(frame_of().assign(seen=times)), path := tmp_path / f"a.{ending}"
    )
    planar.write(planar.read(path), path)
    assert load(path)["seen"].dropna().tolist() == times.dropna().tolist()


def test_a_geopackage_keeps_its_own_ids(tmp_path):
    frame_of().assign(fid=[10, 20, 35]).to_file(path := tmp_path / "a.gpkg")
    planar.write(planar.read(path), path)
    assert load(path, fid_as_index=True).index.tolist() == [10, 20, 35]


def test_what_pandas_has_besides_numbers_and_text(tmp_path):
    columns = {
        "year": pd.period_range("2020", periods=3, freq="Y"),
        "band": pd.cut([1, 5, 9], [0, 5, 10]),
        "large": pd.array([2**60 + 1, None, 1]),
        "tiny": [1.234e-17, 1, 2],
    }
    embedding = planar.from_geopandas(frame_of().assign(**columns).set_axis([7, 8, 9]))
    first = planar.to_geopandas(embedding).iloc[0]
    assert first[["index", "year", "band", "large"]].tolist() == [7, "2020", "(0, 5]", 2**60 + 1]
    planar.write(embedding, tmp_path / "a.shp")
    assert load(tmp_path / "a.shp")["tiny"].tolist() == columns["tiny"]
    planar.write(planar.from_geopandas(frame_of(None)[:0]), tmp_path / "a.geojsonl")
    assert planar.read(tmp_path / "a.geojsonl").num_faces == 0


def test_a_projection_whose_name_is_not_utf8(tmp_path):
    embedding = planar.read(CASES / "crs.geojson")
    embedding.attrs["crs"] = "+proj=aea +lat_1=30 +lat_2=41 +lon_0=-79 +datum=WGS84"
    for name in "a.shp", "a.fgb":
        planar.write(embedding, tmp_path / name)
    for path in tmp_path / "a.prj", tmp_path / "a.fgb":
        path.write_bytes(path.read_bytes().replace(b"unknown", b"r\xe9gions", 1))
    assert "régions" in planar.read(tmp_path / "a.shp", encoding="cp1252").attrs["crs"]
    with pytest.warns(UserWarning, match="letters that cannot be decoded"):
        assert "r\ufffdgions" in planar.read(tmp_path / "a.shp").attrs["crs"]
    with pytest.raises(dyntree.FormatError, match="not valid UTF-8"):
        planar.read(tmp_path / "a.fgb")


def written_again(path, columns):
    boxes = [shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)]
    planar.write(planar.from_geopandas(geopandas.GeoDataFrame(columns, geometry=boxes)), path)
    frame = planar.to_geopandas(planar.read(path))
    return {name: frame[name].tolist() for name in frame.columns.drop("geometry")}


@pytest.mark.parametrize("ending", ["shp", "gpkg", "fgb"])
def test_long_integers_keep_their_digits(tmp_path, ending):
    columns = {"s": [2**63 - 1, 1], "u": np.array([2**60 + 1, 1], np.uint64), "f": [1e17, 0.5]}
    assert written_again(tmp_path / f"m.{ending}", columns) == columns | {"u": [2**60 + 1, 1]}
    with pytest.warns(UserWarning, match="no type for 'u', which is written as text"):
        found = written_again(tmp_path / f"m.{ending}", {"u": np.array([2**64 - 1, 1], np.uint64)})
    assert found == {"u": [str(2**64 - 1), "1"]}


@pytest.mark.parametrize("ending", ["shp", "gpkg", "fgb"])
def test_no_column_is_lost_for_its_name(tmp_path, ending):
    columns = {"N": [1, 2], "n": [3, 4], "n_1": [5, 6], "OGC_FID": [8, 7]}
    with pytest.warns(UserWarning, match="'n' is written as 'n_2'"):
        found = written_again(tmp_path / f"m.{ending}", columns)
    assert list(found) == ["N", "n_2", "n_1", "OGC_FID" if ending == "gpkg" else "ogc_fid"]
    assert list(found.values()) == list(columns.values())


def test_text_that_would_be_cut_off_is_refused(tmp_path):
    with pytest.raises(ValueError, match="a text of 't' has a zero byte"):
        written_again(tmp_path / "m.fgb", {"t": ["a\0b", "c"]})
    with pytest.raises(ValueError, match="a text of 't' has 255 bytes"):
        written_again(tmp_path / "m.shp", {"t": ["é" * 127 + "a", "c"]})
    assert not list(tmp_path.iterdir())
    assert written_again(tmp_path / "m.shp", {"t": ["é" * 127, "c"]}) == {"t": ["é" * 127, "c"]}
    with pytest.warns(UserWarning, match="texts of 't' lose the spaces at their ends"):
        assert written_again(tmp_path / "m.shp", {"t": [" a", "c "]}) == {"t": ["a", "c"]}


def test_a_shapefile_keeps_every_float(tmp_path):
    numbers = np.frombuffer(np.random.default_rng(0).bytes(8 * 60), np.float64).reshape(-1, 2)
    columns = {f"f{at}": pair.tolist() for at, pair in enumerate(numbers)}
    columns |= {"t": ["a", "b"], "usual": [1 / 3, 2.0], "far": [-1.7976931348623157e308, np.inf]}
    assert written_again(path := tmp_path / "m.shp", columns) == columns
    assert load(path).drop(columns="geometry").to_dict("list") == columns


def shapefile_with(path, text, cpg=None, mark=0):
    """Writes one whose first name is these bytes, with a .cpg file or a mark of its code page."""
    frame_of().assign(name=["?" * 20, "b", "c"]).to_file(path)
    data = bytearray(path.with_suffix(".dbf").read_bytes().replace(b"?" * 20, text.ljust(20)))
    data[29] = mark
    path.with_suffix(".dbf").write_bytes(data)
    path.with_suffix(".cpg").write_text(cpg) if cpg else path.with_suffix(".cpg").unlink()
    return path


@pytest.mark.parametrize(
    ("name", "encoding", "cpg", "mark"),
    [
        ("Москва", "utf-8", None, 0),
        ("Москва", "utf-8", "65001", 0x57),
        ("Москва", "cp1251", "ANSI 1251\r\n", 0),
        ("Москва", "cp866", "OEM 866", 0),
        ("Москва", "iso8859-5", "88595", 0),
        ("Москва", "cp1251", None, 0xC9),
        ("Москва", "cp1251", "System", 0xC9),
        ("東京", "cp932", "SJIS", 0),
        ("東京", "cp932", None, 0x13),
        ("Sœur €", "cp1252", None, 0x57),
    ],
)
def test_a_shapefile_is_decoded_as_it_declares(tmp_path, name, encoding, cpg, mark):
    path = shapefile_with(tmp_path / "a.shp", name.encode(encoding), cpg, mark)
    assert planar.to_geopandas(planar.read(path))["name"][0] == name


@pytest.mark.parametrize(("cpg", "mark"), [(None, 0), ("UTF-8", 0), ("System", 0xEE), (None, 3)])
def test_a_shapefile_with_other_text_is_refused(tmp_path, cpg, mark):
    path = shapefile_with(tmp_path / "a.shp", "Брест".encode("cp866"), cpg, mark)
    with pytest.raises(dyntree.FormatError, match="set encoding="):
        planar.read(path)
    assert planar.to_geopandas(planar.read(path, encoding="cp866"))["name"][0] == "Брест"


def test_records_that_are_marked_deleted_are_no_regions(tmp_path):
    frame_of().to_file(path := tmp_path / "a.shp")
    data = bytearray((dbf := path.with_suffix(".dbf")).read_bytes())
    data[int.from_bytes(data[8:10], "little")] = ord("*")
    dbf.write_bytes(data)
    assert_same(planar.to_geopandas(planar.read(path)), load(path))
    assert planar.to_geopandas(planar.read(path))["id"].tolist() == [8, 2**40]
    for damaged, message in (
        (data[:-9], "cut short"),
        (data[:4] + b"\2" + data[5:], "has 2 records"),
    ):
        dbf.write_bytes(damaged)
        with pytest.raises(dyntree.FormatError, match=message):
            planar.read(path)


def edit_geopackage(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize("count", [0, 2, 9])
def test_a_stale_count_of_features_is_ignored(tmp_path, count):
    save(frame_of(), path := tmp_path / "a.gpkg")
    edit_geopackage(path, f"UPDATE gpkg_ogr_contents SET feature_count = {count}")
    before = path.read_bytes()
    assert_same(planar.to_geopandas(planar.read(path)), frame_of())
    assert path.read_bytes() == before


def test_microseconds_of_a_geopackage_are_kept(tmp_path):
    frame = frame_of().assign(seen=pd.Timestamp("2020-01-02", tz="UTC"))
    save(frame, path := tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    edit_geopackage(path, f"UPDATE a SET seen = '{(time := '2020-01-02T03:04:05.123456Z')}'")
    embedding = planar.read(path)
    assert planar.to_geopandas(embedding)["seen"][0] == pd.Timestamp(time)
    with pytest.warns(UserWarning, match="no type for 'seen', which is written as text"):
        planar.write(embedding, path := tmp_path / "b.gpkg")
    assert load(path)["seen"][0] == time


def test_edges_and_the_epoch_of_geoparquet_are_kept(tmp_path):
    save(frame_of("EPSG:9000"), path := tmp_path / "a.parquet")
    geo, facts = json.loads(pq.read_schema(path).metadata[b"geo"]), {"edges": "spherical"}
    geo["columns"]["geometry"] |= (facts := facts | {"epoch": 2021.47})
    pq.write_table(pq.read_table(path).replace_schema_metadata({"geo": json.dumps(geo)}), path)
    planar.write(embedding := planar.read(path), path)
    found = json.loads(pq.read_schema(path).metadata[b"geo"])["columns"]["geometry"]
    assert facts.items() <= found.items()
    with pytest.warns(UserWarning, match=r"^[^;]*'spherical', is left out$"):
        planar.write(embedding, tmp_path / "a.gpkg")
    assert planar.read(tmp_path / "a.gpkg").attrs == {"crs": "EPSG:9000", "crs_epoch": 2021.47}
    for ending in "geojson", "fgb", "shp":
        with pytest.warns(UserWarning, match=r"2021\.47, is left out"):
            planar.write(embedding, tmp_path / f"a.{ending}")


def test_lists_objects_and_times_of_day_keep_their_types(tmp_path):
    columns = {
        "tags": [[1], [], None],
        "more": [{"a": "x"}] * 3,
        "opens": [datetime.time(9, 30)] * 3,
    }
    save(frame_of().assign(**columns), first := tmp_path / "a.parquet")
    embedding = planar.read(first)
    assert embedding.face_columns["more"][embedding.find_faces(region=0)[0]] == {"a": "x"}
    planar.write(embedding, second := tmp_path / "b.parquet")
    assert pq.read_table(second, columns=[*columns]) == pq.read_table(first, columns=[*columns])
    with pytest.warns(UserWarning, match="no type for 'opens',"):
        planar.write(embedding, tmp_path / "a.gpkg")
    assert len(planar.read(tmp_path / "a.gpkg").find_faces(more={"a": "x"})) == 5


def test_texts_that_an_earlier_release_stored_are_written_as_what_they_spell(tmp_path):
    texts = {
        "tags": ["[1, 2]", None, "[]"],
        "mixed": ["1", "1", "B"],
        "day": ["2020-01-02"] * 3,
        "seen": ["2020-01-02 04:00:00.000+0100"] * 3,
        "raw": ["00ff"] * 3,
    }
    embedding = planar.from_geopandas(frame_of()[["geometry"]].assign(**texts))
    embedding.attrs["properties"] = {
        "tags": {"json": []},
        "mixed": {"json": [1]},
        "day": {"type": "date32"},
        "seen": {"type": "timestamp[ms]", "zone": "Europe/Paris"},
        "raw": {"type": "binary"},
    }
    planar.write(embedding, path := tmp_path / "a.geojson")
    rows = [one["properties"] for one in json.loads(path.read_text())["features"]]
    assert [(row.get("tags"), row["mixed"]) for row in rows] == [
        ([1, 2], 1),
        (None, "1"),
        ([], "B"),
    ]
    planar.write(embedding, path := tmp_path / "a.parquet")
    assert pq.read_schema(path).field("seen").type == pa.timestamp("ms", "Europe/Paris")
    first = pq.read_table(path).to_pylist()[0]
    assert (first["tags"], first["raw"]) == ([1, 2], b"\0\xff")
    assert (first["day"], first["seen"].hour) == (datetime.date(2020, 1, 2), 4)
    with pytest.warns(UserWarning, match="written as text"):
        planar.write(embedding, path := tmp_path / "a.shp")
    assert load(path)["mixed"].tolist() == texts["mixed"]


def test_objects_of_a_frame_keep_their_own_keys():
    values = [{"a": 1}, {"b": [2]}, {}]
    embedding = planar.from_geopandas(frame_of().assign(more=values))
    faces = [embedding.find_faces(region=at)[0] for at in range(3)]
    assert [embedding.face_columns["more"][face] for face in faces] == values


def test_a_frame_is_refused_with_what_works():
    frame = geopandas.GeoSeries([shapely.box(0, 0, 2, 1), shapely.box(1, 0, 4, 1)])
    with pytest.raises(dyntree.FormatError, match="repair=True") as caught:
        planar.from_geopandas(frame)
    with pytest.warns(UserWarning, match="overlaps"):
        assert planar.from_geopandas(frame, **caught.value.suggestions[0]).num_faces == 3
