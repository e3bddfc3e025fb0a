"""Dissolving regions, against GeoPandas and against merging them one at a time."""

import geopandas
import numpy as np
import pytest
import shapely
from commands import cli
from places import FIXTURES

import dyntree
from dyntree import planar

CASES = FIXTURES / "maps"


def random_cells(rng, size):
    """With lakes and islands."""
    x, y = np.divmod(np.flatnonzero(rng.random(size * size) < 0.85), size)
    columns = {"group": rng.choice(list("aaabc"), len(x)), "pop": rng.integers(99, size=len(x))}
    return geopandas.GeoDataFrame(columns, geometry=shapely.box(x, y, x + 1, y + 1))


def counts(embedding):
    return embedding.num_vertices, embedding.num_edges, embedding.num_faces


@pytest.mark.parametrize("seed", range(12))
def test_random_cells(seed):
    frame = random_cells(np.random.default_rng(seed), 3 + seed)
    embedding = planar.from_geopandas(frame, block_bits=32)
    touching = np.array(frame.sindex.query(frame.geometry, "touches")).T
    assert planar.region_adjacency(embedding, "queen").tolist() == sorted(
        touching[touching[:, 0] < touching[:, 1]].tolist()
    )
    embedding.add_vertex(x=-5, y=-5)
    merged = embedding.copy()
    planar.dissolve(embedding, "group", ["pop"])
    embedding.check()
    found, expected = planar.to_geopandas(embedding), frame.dissolve("group", "sum")
    assert found.index.tolist() == frame.drop_duplicates("group").index.tolist()
    assert found["pop"].tolist() == expected["pop"][found["group"]].tolist()
    assert shapely.equals(found.geometry.array, expected.geometry[found["group"]].array).all()
    for first, *others in frame.groupby("group").groups.values():
        for other in others:
            planar.merge_regions(merged, first, other, ["pop"])
    assert counts(embedding) == counts(merged)
    assert planar.to_geopandas(merged)["pop"].tolist() == found["pop"].tolist()
    assert np.array_equal(embedding.vertices(), merged.vertices())
    for region in found.index:
        assert len(embedding.find_faces(region=region)) == len(merged.find_faces(region=region))


def test_the_cases():
    assert len(planar.region_adjacency(planar.read(CASES / "grid.geojson"), rule="queen")) == 6
    embedding = planar.read(CASES / "pop.geojson")
    state = embedding.add_face_column("state", str)
    planar.dissolve(embedding, "state", "pop")
    assert len(planar.to_geopandas(embedding)) == 2
    state[embedding.faces()] = "x"
    planar.dissolve(embedding, "state", "pop")
    assert planar.to_geopandas(embedding)[["name", "pop"]].values.tolist() == [["A", 42]]


@pytest.mark.parametrize("merges", [[(0, 1)], [(1, 0)], [(1, 2), (0, 1)]])
def test_twins_can_be_merged(merges):
    with pytest.warns(UserWarning, match="no faces, for feature 1"):
        embedding = planar.read(CASES / "dup.geojson", repair=True)
    for pair in merges:
        planar.merge_regions(embedding, *pair)
    embedding.check()
    found, (kept, gone) = planar.to_geopandas(embedding), merges[-1]
    assert (found["name"][kept], found.geometry[kept].area) == ("AB"[kept], len(merges))
    assert embedding.num_vertices == 6 and "faceless_regions" not in embedding.attrs
    with pytest.raises(dyntree.InvalidEditError, match=f"no region {gone}"):
        planar.merge_regions(embedding, kept, gone)


def test_a_region_with_no_area_counts_in_a_sum():
    shapes = [None, shapely.box(0, 0, 1, 1), None, None]
    frame = geopandas.GeoDataFrame({"by": list("aabb"), "pop": [1, 2, 4, 8]}, geometry=shapes)
    with pytest.warns(UserWarning, match="no faces"):
        embedding = planar.from_geopandas(frame)
    planar.dissolve(embedding, "by", ["pop"])
    assert planar.to_geopandas(embedding)["pop"].to_dict() == {0: 3, 2: 12}
    assert embedding.attrs["faceless_regions"] == {"2": {"by": "b", "pop": 12}}


def test_refusals_change_nothing():
    frame = random_cells(np.random.default_rng(0), 6).astype({"pop": "int8"})
    embedding = planar.from_geopandas(frame)
    for arguments, error, message in [
        (("none",), KeyError, "no column"),
        (("pop", "group"), TypeError, "not real numbers"),
        (("group", "region"), dyntree.InvalidEditError, "has no sum"),
        (("group", "pop"), dyntree.InvalidEditError, "does not fit the int8"),
    ]:
        with pytest.raises(error, match=message):
            planar.dissolve(embedding, *arguments)
    assert len(planar.to_geopandas(embedding)) == len(frame)
    with pytest.raises(dyntree.ReadOnlyError):
        planar.dissolve(embedding.snapshot(), "group")
    with pytest.raises(ValueError, match="'rook' or 'queen'"):
        planar.region_adjacency(embedding, "bishop")


def test_in_a_database(db, tmp_path):
    frame = random_cells(np.random.default_rng(0), 12)
    with db.write() as txn:
        txn["map"] = planar.from_geopandas(frame)
    cli("edit", db.path, "-", given="dissolve group pop")
    db.check()
    with db.read() as now, db.read(-1) as before:
        found = planar.to_geopandas(now["map"])
        assert (len(found), found["pop"].sum()) == (3, frame["pop"].sum())
        assert len(planar.to_geopandas(before["map"])) == len(frame)
