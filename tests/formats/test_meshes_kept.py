"""What a mesh keeps from file to file, as trimesh reads it; and repairing and collapsing."""

import io
import random
import warnings

import numpy as np
import pytest
import trimesh
from commands import cli
from places import FIXTURES, PUBLIC_FILES
from scipy.spatial import Delaunay

import dyntree
from dyntree import planar
from dyntree.planar import Embedding

CASES = FIXTURES / "maps"


def written(mesh, format):
    planar.write(mesh, file := io.BytesIO(), format)
    return file.getvalue()


def in_trimesh(data, format):
    return trimesh.load(io.BytesIO(data), format, process=False)


def triangles_of(mesh):
    return sorted(map(tuple, in_trimesh(written(mesh, "ply"), "ply").triangles.reshape(-1, 9)))


@pytest.mark.parametrize("format", ["obj", "off", "ply", "stl"])
@pytest.mark.parametrize("renumber", [False, True])
def test_each_face_starts_at_its_own_corner(format, renumber):
    mesh = planar.read(CASES / "quad.obj", renumber=renumber)
    for one in mesh, mesh.copy(renumber=True), mesh.snapshot():
        with pytest.warns(match="cut into") if format == "stl" else warnings.catch_warnings():
            assert in_trimesh(written(one, format), format).volume == pytest.approx(4 / 3)
    if not renumber:
        assert written(mesh, "obj") == (CASES / "quad.obj").read_bytes()


@pytest.mark.parametrize("format", ["obj", "off", "ply", "stl"])
def test_what_trimesh_writes_comes_back(format):
    ball = trimesh.creation.icosphere(2)
    ball.visual.vertex_colors = np.random.default_rng(0).integers(256, size=(len(ball.vertices), 3))
    data = ball.export(file_type=format)
    data = data.encode() if isinstance(data, str) else data
    mesh = planar.read(io.BytesIO(data))
    before, after = in_trimesh(data, format), in_trimesh(written(mesh, format), format)
    assert np.array_equal(before.faces, after.faces)
    assert np.array_equal(before.vertices, after.vertices)
    assert np.array_equal(before.visual.vertex_colors, after.visual.vertex_colors)
    assert triangles_of(mesh.copy(renumber=True)) == triangles_of(mesh)


def test_colours_are_kept():
    mesh = planar.read(CASES / "uv.obj")
    for name in "group", "material":
        mesh.drop_face_column(name)
    for format in "obj", "off", "ply":
        again = planar.read(io.BytesIO(written(mesh, format)))
        assert again.vertex_columns["green"][range(4)].tolist() == [0, 1, 0, 1]
    text = b"COFF\n3 1 0\n0 0 0 255 0 0\n1 0 0 0 51 0\n0 1 0 0 0 1\n3 1 2 0 0.5 1.0 0.0\n"
    mesh = planar.read(io.BytesIO(text))
    assert written(mesh, "off") == text
    with pytest.warns(UserWarning, match="face values 'red', 'green', 'blue' are left out"):
        assert b"v 1 0 0 0.0 0.2 0.0\n" in written(mesh, "obj")


def test_ply_keeps_every_column_of_numbers():
    mesh = planar.read(CASES / "tetra.ply")
    columns = {"a": [2**40, 0, 1, 2], "b": [True] * 4, "c": [0.1] * 4, "d": [-1, 2, 3, 4]}
    for name, values in columns.items():
        mesh.add_face_column(name, type(values[0]))[range(4)] = values
    mesh.add_vertex_column("name", str)
    mesh.add_vertex_column("half", np.float16)[0] = 0.5
    mesh.add_vertex_column("count", int)[0] = 5
    with pytest.warns(UserWarning, match="the vertex values 'name' are left out$"):
        again = planar.read(io.BytesIO(written(mesh, "ply")))
    assert {name: again.face_columns[name][range(4)].tolist() for name in columns} == columns
    assert [again.vertex_columns["half"][v] for v in range(4)] == [0.5, None, None, None]
    assert [again.vertex_columns["count"][v] for v in range(4)] == [5, None, None, None]


def numbered_tetrahedron(seed):
    """Returns a mesh with a column of each type of number, and those columns."""
    rng, mesh, columns = np.random.default_rng(seed), planar.read(CASES / "tetra.ply"), {}
    for code in "?bBhHiIqQefd":  # which are also names that differ only in case
        low, high = (0, 2) if code == "?" else (-1000, 1000)
        if np.dtype(code).kind in "iu":
            bound = 2 ** int(rng.integers(1, 54))
            low, high = max(np.iinfo(code).min, -bound), min(np.iinfo(code).max, bound)
        values = rng.integers(low, high, 4).astype(code)
        mesh.add_vertex_column(code, values.dtype)[range(4)] = values
        mesh.add_face_column(code, values.dtype)[range(4)] = values
        columns[code] = values.tolist()
    return mesh, columns


@pytest.mark.parametrize("seed", range(8))
def test_ply_holds_any_type_of_number_in_one_of_its_own(seed):
    mesh, columns = numbered_tetrahedron(seed)
    data = written(mesh, "ply")
    assert b"64" not in data.split(b"end_header")[0]
    again = planar.read(io.BytesIO(data))
    for found in again.vertex_columns, again.face_columns:
        assert {name: found[name][range(4)].tolist() for name in columns} == columns


@pytest.mark.parametrize("seed", range(3))
def test_plyfile_reads_every_column(seed):
    plyfile = pytest.importorskip("plyfile")
    mesh, columns = numbered_tetrahedron(seed)
    for element in plyfile.PlyData.read(io.BytesIO(written(mesh, "ply"))).elements:
        assert {name: element[name].tolist() for name in columns} == columns


@pytest.mark.parametrize("large", [2**53 + 1, 2**63 - 1, 2**64 - 1])
def test_ply_never_rounds_an_integer(large):
    mesh = planar.read(CASES / "tetra.ply")
    mesh.add_vertex_column("key", np.uint64)[range(4)] = np.full(4, large, np.uint64)
    with pytest.warns(UserWarning, match="'key' are left out"):
        assert b"key" not in written(mesh, "ply")


def test_the_names_of_text_ply_keep_their_case():
    names = ["X", "Y", "Z", "T", "t", "boundary"]
    text = (
        "PLY\nFORMAT ascii 1.0\nelement vertex 3\n"
        + "".join(f"property int {name}\n" for name in names)
        + "element face 1\nproperty list uchar int Vertex_Indices\nproperty int boundary\n"
        "END_HEADER\n0 0 0 1 2 3.5\n1 0 0 1 2 3\n0 1 0 1 2 3\n3 0 1 2 9\n"
    )
    mesh = planar.read(io.BytesIO(text.encode()), "ply")
    found = {name: column[0] for name, column in mesh.vertex_columns.items()}
    assert found == {"x": 0, "y": 0, "z": 0, "T": 1, "t": 2, "boundary": 3.5}
    assert mesh.face_columns["boundary_"][0] == 9
    with pytest.raises(
        dyntree.FormatError, match="line 8: an element has two properties named 't'"
    ):
        planar.read(io.BytesIO(text.replace("int T", "int t").encode()), "ply")


def test_off_keeps_normals_and_places_on_a_texture():
    rest = b"0.0 0.6 0.8 255 0 9 0.25 0.5"
    text = b"STCNOFF\n3 1 0\n0 0 0 %s\n1 0 0 %s\n0 1 0 %s\n3 0 1 2\n" % (rest, rest, rest)
    mesh = planar.read(io.BytesIO(text + b"0 1\n1 2\n2 0\n"))
    assert [mesh.vertex_columns[name][1] for name in ("ny", "blue", "s")] == [0.6, 9, 0.25]
    assert written(mesh, "off") == text
    assert len(in_trimesh(text, "off").faces) == 1


def test_a_repair_is_suggested_only_if_it_works():
    ring = trimesh.creation.torus(2, 1, 4, 4)
    text = ring.export(file_type="obj") + "\nv 9 0 0\nv 9 1 0\nf 1 17 18\n"
    with pytest.raises(dyntree.NotPlanarError, match="not manifold") as caught:
        planar.read(io.BytesIO(text.encode()), "obj")
    assert caught.value.suggestions == [] and "repair" not in str(caught.value)
    with pytest.raises(dyntree.NotPlanarError, match="repair=True"):
        Embedding.from_faces([[0, 1, 2], [0, 1, 3], [0, 1, 4]])


def test_off_may_wrap_its_lines():
    mesh = planar.read(CASES / "wrapped.off")
    assert written(mesh, "off") == b"OFF\n4 1 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n4 0 1 2 3\n"
    assert planar.read(io.BytesIO(b"OFF\n3 1 0\n0 0 0 1 0 0 0 1 0 3 0 1 2")).num_edges == 3
    text = b"OFF\n4 1 0\n0 0 0 1 0 0\n1 1 0\n0 1 0\n4 0 1\n2 3\n"
    assert written(planar.read(io.BytesIO(text)), "off") == written(mesh, "off")


@pytest.mark.parametrize(
    ("case", "warning", "vertices", "faces"),
    [
        ("bowtie.obj", "split 1 vertex", 6, 2),
        ("fin.obj", "split 2 vertices", 9, 3),
        ("dupface.off", "dropped 1 repeated face", 4, 4),
    ],
)
def test_repairs(case, warning, vertices, faces, tmp_path):
    with pytest.raises(dyntree.NotPlanarError, match="repair=True") as refusal:
        planar.read(CASES / case)
    assert refusal.value.suggestions == [{"repair": True}]
    with pytest.warns(UserWarning, match=warning) as caught:
        mesh = planar.read(CASES / case, repair=True)
    assert (len(caught), mesh.num_vertices) == (1, vertices)
    given = trimesh.load(CASES / case, process=False).triangles.reshape(-1, 9)
    assert triangles_of(mesh) == sorted(map(tuple, given[:faces]))


@pytest.mark.parametrize("seed", range(30))
def test_any_soup_is_repaired_unless_it_has_a_handle_or_a_twist(seed):
    faces = np.random.default_rng(seed).integers(9, size=(14, 3))
    distinct = {frozenset(face) for face in faces.tolist() if len(set(face)) == 3}
    options = {"vertex_columns": {"old": np.arange(9)}, "face_columns": {"row": np.arange(14)}}
    try:
        with pytest.warns(UserWarning, match="the repair"):
            mesh = Embedding.from_faces(faces, repair=True, **options)
    except dyntree.NotPlanarError as error:
        assert "genus" in str(error) or "one side" in str(error)
        return
    mesh.check()
    for face in (own := mesh.find_faces(boundary=False)):
        corners = mesh.vertex_columns["old"][mesh.face_vertices(face)]
        assert set(corners) == set(faces[mesh.face_columns["row"][face]])
    assert len(own) == len(distinct)


@pytest.mark.skipif(not PUBLIC_FILES.exists(), reason=f"{PUBLIC_FILES} is absent")
@pytest.mark.parametrize(("name", "faces"), [("teapot.stl", 894), ("shared.STL", 24)])
def test_public_meshes_are_repaired(name, faces):
    with pytest.warns(UserWarning, match="the repair split"):
        mesh = planar.read(PUBLIC_FILES / "mesh" / f"trimesh_{name}", repair=True)
    assert len(mesh.find_faces(boundary=False)) == faces


def faces_of(mesh):
    return {f: frozenset(mesh.face_vertices(f).tolist()) for f in mesh.find_faces(boundary=False)}


def is_sound(faces):
    """Whether triangles are all different, and a manifold."""
    try:
        Embedding.from_faces([sorted(face) for face in faces])
    except dyntree.NotPlanarError:
        return False
    return len(set(faces)) == len(faces) > 0


@pytest.mark.parametrize("seed", range(6))
def test_collapsing_edges_against_a_set_of_triangles(seed):
    rng, points = random.Random(seed), np.random.default_rng(seed).random((20, 2))
    given = Delaunay(points).simplices if seed % 2 else trimesh.creation.icosphere(1).faces
    mesh, refusals = Embedding.from_faces(given), 0
    while refusals < 40:
        before, (u, v) = faces_of(mesh), rng.sample(rng.choice(mesh.edges().tolist()), 2)
        after = {
            f: frozenset(u if one == v else one for one in face)
            for f, face in before.items()
            if not {u, v} <= face
        }
        euler = mesh.num_faces - len(before), mesh.num_vertices - 1
        try:
            mesh.collapse_edge(u, v)
        except dyntree.InvalidEditError:
            refusals += 1
            assert faces_of(mesh) == before
            continue
        assert faces_of(mesh) == after and is_sound(list(after.values()))
        assert (mesh.num_faces - len(after), len(set().union(*after.values()))) == euler
    mesh.check()
    assert len(faces_of(mesh)) == (1 if seed % 2 else 4)


def test_collapsing_at_the_command_line(tmp_path):
    cli("import", db := tmp_path / "a.db", CASES / "octa.off")
    cli("edit", db, "-", given="collapse_edge 0 2")
    assert cli("export", db, "-", "--format", "obj").count("\nf ") == 6
    mesh = planar.read(CASES / "quad.obj")
    with pytest.raises(dyntree.InvalidEditError, match="not a triangle"):
        mesh.collapse_edge(0, 1)
    mesh.split_face(0, x=0.5, y=0.5)
    with pytest.raises(ValueError, match="vertex 8 has no 'z'"):
        written(mesh, "off")
