"""Reading and writing leave what else a file holds, its locks and its permissions as they are."""

import os
import sqlite3
import stat
import subprocess
import sys
import zipfile
from contextlib import closing, suppress

import geopandas
import openpyxl
import pyarrow as pa
import pyogrio
import pytest
import shapely
from commands import cli, failure
from places import EXAMPLES

import dyntree
from dyntree import planar

TABLE = "id,parent,name\n1,,top\n2,1,leaf\n"


@pytest.fixture
def states():
    return planar.read(EXAMPLES / "four_corners.geojson")


@pytest.mark.parametrize("keeps_ours", [True, False])
def test_the_other_sheets_of_a_workbook_are_not_lost(apes, tmp_path, keeps_ours):
    dyntree.write(apes, path := tmp_path / "a.xlsx")
    dyntree.write(apes, path)
    (book := openpyxl.load_workbook(path)).create_sheet("notes")
    if not keeps_ours:
        del book["tree"]
    book.save(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"'notes'.*another file"):
        dyntree.write(apes, path)
    assert path.read_bytes() == before


def test_the_other_layers_of_a_geopackage_stay(states, tmp_path):
    roads = geopandas.GeoDataFrame(geometry=[shapely.Point(0, 0)], crs="EPSG:4326")
    roads.to_file(path := tmp_path / "a.gpkg", layer="roads")
    states.add_face_column("note", str)[states.find_faces(region=0)] = "overwritten " * 2000
    with pytest.raises(ValueError, match="'roads'; set layer="):
        planar.write(states, path)
    planar.write(states, path, layer="a")
    states.drop_face_column("note")
    planar.write(states, path)
    assert sorted(pyogrio.list_layers(path)[:, 0]) == ["a", "roads"]
    assert b"overwritten" not in path.read_bytes()


def test_the_other_files_of_a_zip_are_not_lost(states, tmp_path):
    planar.write(states, path := tmp_path / "a.zip")
    planar.write(states, path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("roads.shp", "x")
    with pytest.raises(ValueError, match=r"also holds 'roads\.shp'"):
        planar.write(states, path)


def is_locked(path):
    code = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN IMMEDIATE')"
    return (
        b"locked" in subprocess.run([sys.executable, "-c", code, path], capture_output=True).stderr
    )


@pytest.mark.parametrize("kind", ["db", "gpkg"])
def test_the_locks_of_an_open_sqlite_file_stay(states, tmp_path, kind):
    path, read = tmp_path / f"app.{kind}", planar.read if kind == "gpkg" else dyntree.read
    if kind == "gpkg":
        planar.write(states, path)
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("CREATE TABLE things (id INTEGER, parent INTEGER)")
        connection.execute("INSERT INTO things VALUES (1, NULL)")
        connection.execute("BEGIN IMMEDIATE")
        read(path)
        for mistake in dyntree.open, dyntree.Snapshot.open, dyntree.read, planar.read:
            with suppress(dyntree.DyntreeError):
                mistake(path)
        failure("info", path)
        cli("import", tmp_path / "a.db", path)
        assert is_locked(path)
    assert not is_locked(path)


def test_a_geopackage_with_a_log_is_read_whole_and_left_as_it_was(states, tmp_path):
    planar.write(states, path := tmp_path / "a.gpkg")
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("ALTER TABLE a ADD COLUMN late INTEGER DEFAULT 7")
        assert "late" in planar.read(path).face_columns
    assert "late" in planar.read(path).face_columns
    assert os.listdir(tmp_path) == ["a.gpkg"]


def test_text_that_check_would_refuse_is_not_stored(states, tmp_path):
    planar.write(states, path := tmp_path / "a.gpkg")
    path.write_bytes(path.read_bytes().replace(b"Utah", b"Ut\xe4h"))
    with pytest.raises(dyntree.FormatError, match="UTF-8"):
        planar.read(path)
    names = pa.array([b"\xff"]).view(pa.string())
    with pytest.raises(dyntree.FormatError, match="UTF-8"):
        dyntree.Tree.from_arrow(pa.table({"id": [1], "parent": [1], "name": names}))


def access_of(path):
    return stat.S_IMODE((status := os.stat(path)).st_mode), status.st_gid


@pytest.fixture
def other_group():
    before = os.umask(0o022)
    groups = [4321] if os.geteuid() == 0 else list(set(os.getgroups()) - {os.getegid()})
    yield groups[0] if groups else os.getegid()
    os.umask(before)


@pytest.mark.parametrize(("mode", "expected"), [(0o600, 0o600), (0o640, 0o640), (0o444, 0o644)])
def test_a_new_file_is_no_more_readable_than_its_source(
    tmp_path, monkeypatch, other_group, mode, expected
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.csv").write_text(TABLE)
    (tmp_path / "in.geojson").write_bytes((EXAMPLES / "four_corners.geojson").read_bytes())
    for name in "in.csv", "in.geojson":
        os.chown(name, -1, other_group)
        os.chmod(name, mode)
    cli("import", "a.db", "in.csv")
    cli("import", "map.db", "in.geojson")
    for target in "a.tsv", "a.snapshot", "a.nex.gz":
        cli("export", "a.db", target, "--node", "top")
    cli("export", "a.snapshot", "b.json")
    cli("export", "a.db", "dump", "--format", "taxdump")
    cli("export", "map.db", "a.shp")
    cli("draw", "a.db", "a.svg")
    cli("backup", "a.db", "b.db")
    dyntree.write(dyntree.read("in.csv").copy(renumber=True), "c.csv")
    planar.read("in.geojson").snapshot().save("c.snapshot")
    made = [path for path in tmp_path.rglob("*") if path.is_file() and path.stem != "in"]
    wanted = expected, other_group if mode == 0o640 else os.getegid()
    assert {path.name for path in made if access_of(path) != wanted} == set()
    assert len(made) > 18


def test_a_file_that_exists_keeps_its_mode_and_group(apes, tmp_path, other_group):
    for path in tmp_path / "a.csv", tmp_path / "a.snapshot":
        path.write_text("old")
        os.chown(path, -1, other_group)
        os.chmod(path, 0o660)
        os.utime(path, (0, 0))
        dyntree.write(apes, path)
        assert access_of(path) == (0o660, other_group) and path.stat().st_mtime > 0
