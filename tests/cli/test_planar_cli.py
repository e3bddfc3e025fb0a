"""The commands, on embeddings."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
from commands import cli, failure

import dyntree
from dyntree._cli.places import find_id
from dyntree._workload import generating, planar_steps, replaying
from dyntree.planar import Embedding

CORNERS = {"West": (0, 0), "Middle": (1, 0), "East <b>": (2, 0), "North": (1, 1), "Isle": (5, 5)}
PYRAMID = "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nv .5 .5 1\nf 1 2 5\nf 2 3 5\nf 3 4 5\nf 4 1 5\n"


@pytest.fixture
def atlas(path, tmp_path):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": shapely.geometry.mapping(shapely.box(x, y, x + 1, y + 1)),
        }
        for name, (x, y) in CORNERS.items()
    ]
    source = tmp_path / "lands.json"
    source.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert cli("import", path, source).endswith("as 'lands'\n")
    return path


def grid():
    corners = np.arange(100).reshape(10, 10)[:-1, :-1].reshape(-1, 1)
    triangles = (corners + np.array([0, 1, 11, 0, 11, 10])).reshape(-1, 3)
    return Embedding.from_faces(triangles, block_bits=16)


def test_ask_about_a_map(atlas):
    assert cli("neighbors", atlas, "middle") == "West\nEast <b>\nNorth\n"
    assert cli("neighbors", atlas, "Isle") == ""
    assert json.loads(cli("neighbors", atlas, "#0", "--json")) == {"region": 1, "name": "Middle"}
    assert "Middle" in failure("neighbors", atlas, "Midle")
    facts = json.loads(cli("info", atlas, "--json"))["embeddings"]["lands"]
    assert [facts[key] for key in ("vertices", "edges", "components", "regions")] == [14, 17, 2, 5]
    assert "is no tree" in failure("lineage", atlas, "West")


def test_merge_regions_and_export(atlas):
    script = "merge_regions Middle North\nmerge_regions Middle Atlantis\n"
    assert "line 2" in failure("edit", atlas, "-", given=script)
    assert cli("edit", atlas, "-", given=script.splitlines()[0]).endswith("version is 2\n")
    features = json.loads(cli("export", atlas, "-", "--format", "geojson"))["features"]
    shapes = {
        one["properties"]["name"]: shapely.geometry.shape(one["geometry"]) for one in features
    }
    assert len(shapes) == 4 and shapes["Middle"].equals(shapely.box(1, 0, 2, 2))


def test_a_mesh_is_piped_in_edited_and_exported_beside_a_tree(path, tmp_path):
    cli("import", path, "-", "--name", "tree", given="(a,b)c;")
    cli("import", path, "-", "--name", "mesh", "--strategy", "dfs", given=PYRAMID)
    assert sorted(cli("neighbors", path, 4).split()) == ["#0", "#1", "#2", "#3"]
    script = "flip_edge 0 4\nsplit_face 1 x=0.8 y=0.5 z=0.5\ndegree 5\n"
    assert cli("edit", path, "-", "--name", "mesh", given=script).startswith("#1 #3\n#5\n3\n")
    cli("export", path, tmp_path / "mesh.off", "--name", "mesh")
    assert (tmp_path / "mesh.off").read_text().startswith("OFF\n6 6 ")
    cli("export", path, tmp_path / "mesh.snapshot", "--name", "mesh")
    assert cli("neighbors", tmp_path / "mesh.snapshot", 5) == cli("neighbors", path, 5)
    assert cli("check", tmp_path / "mesh.snapshot") == cli("check", path) == "ok\n"


def test_an_edge_list_with_names(path):
    cli("import", path, "-", "--labels", given="source,target\nOslo,Bergen\nBergen,Bodø\n")
    assert sorted(cli("neighbors", path, "Bergen").split()) == ["Bodø", "Oslo"]
    complete = "".join(f"{u} {v}\n" for u in range(5) for v in range(u))
    message = failure("import", path, "-", "--format", "edge_list", "--replace", given=complete)
    assert "K5" in message


@pytest.mark.slow
def test_pictures(atlas, tmp_path):
    cli("draw", atlas, tmp_path / "map.svg")
    picture = ElementTree.parse(tmp_path / "map.svg").getroot()
    assert {one.text for one in picture.iter() if one.tag.endswith("text")} >= set(CORNERS)
    for name, given in {"mesh": PYRAMID, "graph": "0 1\n1 2\n2 0\n2 3\n"}.items():
        format = "obj" if name == "mesh" else "edge_list"
        cli("import", atlas, "-", "--name", name, "--format", format, given=given)
        cli("draw", atlas, tmp_path / f"{name}.png", "--name", name)
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_workload_gives_one_digest_in_memory_and_stored(db, tmp_path):
    with db.write() as txn:
        txn["grid"] = grid()
    workload = tmp_path / "mixed.txt"
    cli("workload", db.path, workload, "--count", 600, "--seed", 1)
    used = {line.split()[0] for line in workload.read_text().splitlines()}
    assert used == set(planar_steps.DEFAULT_MIX)
    modes = [], ["--commit-every", 50, "--apply"]
    runs = [json.loads(cli("replay", db.path, workload, "--json", "--verify", *m)) for m in modes]
    assert runs[0]["digest"] == runs[1]["digest"]
    with db.read() as txn:
        assert txn["grid"].num_edges == runs[0]["space"][-1]["edges"] != grid().num_edges
    assert "is no tree" in failure("replay", db.path, workload, "--bare")


@pytest.mark.parametrize("method", ["flip_edge", "remove_edge", "degree"])
def test_verifying_notices_a_wrong_step(method, monkeypatch):
    lines = list(generating.generate(grid(), 200, 0.5, "uniform", {}, 0))
    assert replaying.replay(replaying.Subject(grid()), "w", lines, find_id, verify=True)["verified"]
    monkeypatch.setattr(Embedding, method, lambda *_: (0, 1) if method == "flip_edge" else None)
    with pytest.raises(dyntree.DyntreeError, match="line"):
        replaying.replay(replaying.Subject(grid()), "w", lines, find_id, verify=True)
