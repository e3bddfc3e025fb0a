"""A region has one value in each column, which merging and writing do not lose."""

import json
import pickle
import warnings

import geopandas
import pytest
import shapely
from commands import cli, failure
from places import FIXTURES, PUBLIC_FILES
from stored_items import items_of

import dyntree
from dyntree import planar
from dyntree._binding.tour import FACES
from dyntree._storage.records import unseal

pytestmark = pytest.mark.filterwarnings("ignore:.*there are no faces")


def map_of(shapes, repair=False, **columns):
    frame = geopandas.GeoDataFrame(columns, geometry=shapes, crs="EPSG:32617")
    return planar.from_geopandas(frame, repair=repair)


@pytest.fixture
def islands():
    """Region 0 has two faces, and region 2 has none."""
    two = shapely.box(0, 0, 1, 1) | shapely.box(5, 5, 6, 6)
    columns = {"state": ["x"] * 3, "people": [10, 32, 5], "owner": ["Ann", "Bo", "hidden owner"]}
    return map_of([two, shapely.box(1, 0, 2, 1), None], **columns)


MERGES = {
    "merge_regions": lambda held, **options: [
        planar.merge_regions(held, 0, other, **options) for other in (1, 2)
    ],
    "dissolve": lambda held, **options: planar.dissolve(held, "state", **options),
}


@pytest.mark.parametrize("merge", MERGES)
@pytest.mark.parametrize(
    ("options", "people"),
    [({"sums": ["people"]}, 47), ({"others": "first"}, 10), ({"others": "unset"}, None)],
)
def test_numbers_that_disagree(islands, merge, options, people):
    before = pickle.dumps(islands)
    with pytest.raises(dyntree.InvalidEditError, match=r"'people'.*sums=.*others='first'"):
        MERGES[merge](islands)
    assert planar.to_geopandas(islands).equals(planar.to_geopandas(pickle.loads(before)))
    MERGES[merge](islands, **options)
    faces = islands.find_faces(region=0)
    assert islands.face_columns["people"].get(faces, None).tolist() == [people] * 2
    assert planar.to_geopandas(islands)["owner"].tolist() == ["Ann"]


def test_a_script_says_what_becomes_of_numbers(path):
    cli("import", path, FIXTURES / "maps" / "pop.geojson")
    assert "'pop'" in failure("edit", path, "-", given="merge_regions A B")
    for words, expected in ("pop", 42), ("others=unset sums=pop", 42), ("others=first", 10):
        cli("edit", path, "-", given=f"merge_regions A B {words}")
        [feature] = json.loads(cli("export", path, "-", "--format", "geojson"))["features"]
        assert feature["properties"]["pop"] == expected
        cli("restore", path, -1)


def test_a_value_is_set_on_all_faces_of_its_region(islands):
    people, faces = islands.face_columns["people"], islands.find_faces(region=0)
    people[int(faces[1])] = 11
    assert people[faces].tolist() == [11, 11]
    assert planar.to_geopandas(islands)["people"].tolist() == [11, 32, 5]
    with pytest.raises(dyntree.InvalidEditError, match="region 0 share one value"):
        people[faces] = [1, 2]
    people[faces[1:]] = None
    assert not people.is_set(faces).any()


def test_faces_of_one_region_that_disagree_are_not_written(islands, tmp_path):
    islands.face_columns["region"][islands.find_faces(region=1)] = 0
    with pytest.raises(ValueError, match="are of one region, but have the people"):
        planar.write(islands, tmp_path / "a.geojson")


def test_the_sea_is_not_region_zero(islands):
    with pytest.raises(dyntree.UnsetValueError, match="get"):
        islands.face_columns["region"][islands.faces()]


@pytest.mark.parametrize("ending", ["geojson", "geojsonl", "gpkg", "shp", "fgb", "parquet"])
def test_regions_with_no_area_are_written(ending, tmp_path):
    shapes = [shapely.Point(9, 9), shapely.box(0, 0, 1, 1), None, shapely.box(0, 0, 1, 1)]
    with pytest.warns(UserWarning, match="overlaps"):
        embedding = map_of(shapes, repair=True, n=[1, 2, 3, 4], name=list("abcd"))
    embedding.attrs["crs"] = "EPSG:4326"
    with pytest.warns(UserWarning, match="other_geometry"):
        planar.write(embedding, path := tmp_path / f"a.{ending}")
    found = (geopandas.read_parquet if ending == "parquet" else geopandas.read_file)(path)
    assert found[["n", "name"]].values.tolist() == [[1, "a"], [2, "b"], [3, "c"], [4, "d"]]
    assert found.geometry.isna().tolist() == [True, False, True, True]
    assert planar.to_geopandas(planar.read(path))["n"].tolist() == [1, 2, 3, 4]


def test_a_column_that_is_dropped_or_left_out_leaves_no_copy(islands):
    assert "hidden owner" in repr(islands.attrs)
    parts = [islands.snapshot(face_columns=["region", "people"]), islands.dual().copy()]
    with pytest.raises(KeyError), islands.savepoint():
        islands.drop_face_column("owner")
        raise KeyError
    assert planar.to_geopandas(islands)["owner"][2] == "hidden owner"
    islands.drop_face_column("owner")
    assert ["hidden owner" in repr(one.attrs) for one in [*parts, islands]] == [False] * 3


@pytest.mark.parametrize(
    ("shapes", "loss"),
    [
        ([shapely.box(0, 0, 2, 2), shapely.box(1, 0, 3, 2)], "feature 1 would lose up to 50%"),
        ([shapely.box(0, 0, 2, 2), shapely.box(1.9, 0, 4, 2)], "2.44% of their total area"),
    ],
)
def test_a_large_repair_must_be_asked_for(shapes, loss):
    with pytest.raises(dyntree.FormatError, match=f"{loss}.*repair=True"):
        map_of(shapes)
    with pytest.warns(UserWarning, match="overlaps"):
        assert planar.to_geopandas(map_of(shapes, repair=True)).area.sum() == pytest.approx(
            shapely.union_all(shapes).area
        )
    with pytest.warns(UserWarning, match="overlaps"):
        map_of([shapely.box(0, 0, 2, 2), shapely.box(1.999, 0, 4, 2)])


@pytest.mark.slow
def test_the_counties_of_the_united_states_need_no_option():
    if not (path := PUBLIC_FILES / "maps" / "us-10m.json").exists():
        pytest.skip("needs the public files")
    with warnings.catch_warnings(action="ignore"):
        assert planar.read(path, object="counties").num_faces > 3000


@pytest.mark.parametrize(
    ("encoding", "name"), [("latin-1", "Åland"), ("mac_roman", "Åland"), ("shift_jis", "表示")]
)
def test_the_text_of_a_shapefile_is_decoded_or_refused(tmp_path, encoding, name):
    stand_in = "x" * len(name.encode(encoding))
    planar.write(
        map_of([shapely.box(0, 0, 1, 1)], **{stand_in: [stand_in]}), path := tmp_path / "a.shp"
    )
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace(stand_in.encode(), name.encode(encoding)))
    (embedding := planar.read(path, encoding=encoding)).check()
    assert planar.to_geopandas(embedding)[name].tolist() == [name]
    with pytest.raises(ValueError, match="unknown text encoding 'latin-one'"):
        planar.read(path, encoding="latin-one")
    with pytest.raises(dyntree.FormatError, match="not valid utf-8; set encoding="):
        planar.read(path, encoding="utf-8")


def test_the_copy_that_an_earlier_release_left_is_gone_on_opening(islands, db, tmp_path):
    db.keep = None
    with db.write() as txn:
        txn["map"] = islands
    with db.write() as txn:
        txn["map"]._edit_layer(FACES).table.drop("owner")  # as that release did
    with db.write() as txn:
        txn["map"].attrs["later"] = True
        assert "hidden owner" in repr(txn["map"].attrs)
    db.keep = 1
    db.backup(tmp_path / "copy.db")
    db.close()
    assert not any(
        b"hidden owner" in unseal(*item) for item in items_of(tmp_path / "copy.db").items()
    )
    with dyntree.open(db.path) as again, again.read() as txn:
        assert "hidden owner" not in repr(txn["map"].attrs)
