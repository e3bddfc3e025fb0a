"""What meshes and maps say of each corner, and whatever else they hold beside their polygons."""

import io
import json
import struct

import geopandas
import pytest
import shapely
import trimesh
from places import PUBLIC_FILES

import dyntree
from dyntree import planar

TEXTURED = b"""mtllib two words.mtl
v 0 0 0
v 1 0 0
v 1 1 0
v 0 1 0
v 5 5 5
vt 0 0
vt 1 0
vt 1 1
vt 0.25 0.5
vn 0 0 1
vn 0 0.6 0.8
o Lid
usemtl Material_#25 # a comment
f 1/1/1 2/2/1 3/3/1
g back/left
usemtl Oak
f -5/-1/-1 3/3/2 4/2/2
l 5 -2 1
"""


def written(embedding, format):
    planar.write(embedding, file := io.BytesIO(), format)
    return file.getvalue()


def read(data, format, **options):
    return planar.read(io.BytesIO(data), format, **options)


def meaning_of_obj(data):
    """Returns each face and polyline, with all that the lines above it say of it."""
    tables, names, found = {"v": [], "vt": [], "vn": []}, {}, []
    for keyword, *words in filter(
        None, (x.split(" #")[0].split() for x in data.decode().splitlines())
    ):
        if keyword in tables:
            tables[keyword].append(tuple(map(float, words[: 2 if keyword == "vt" else 3])))
        elif keyword in ("f", "l"):
            parts = (zip(word.split("/"), tables.values(), strict=False) for word in words)
            corners = [[x[int(n) - (int(n) > 0)] for n, x in one if n] for one in parts]
            found.append((keyword, corners, sorted(names.items()) if keyword == "f" else []))
        elif not keyword.startswith("#"):
            names[keyword] = words
            names = {key: one for key, one in names.items() if one}
    return sorted(found)


@pytest.mark.parametrize("renumber", [False, True])
def test_obj_comes_back_whole(renumber):
    mesh = read(TEXTURED, "obj", renumber=renumber)
    assert set(mesh.face_columns["material"][mesh.faces()]) == {"Material_#25", "Oak", None}
    for one in mesh, mesh.copy(renumber=True), mesh.snapshot():
        assert meaning_of_obj(written(one, "obj")) == meaning_of_obj(TEXTURED)


@pytest.mark.skipif(not PUBLIC_FILES.exists(), reason=f"{PUBLIC_FILES} is absent")
@pytest.mark.parametrize("name", ["pmp_suzanne", "trimesh_fuze", "trimesh_negative_indices"])
def test_public_obj_comes_back_whole(name):
    data = (PUBLIC_FILES / "mesh" / f"{name}.obj").read_bytes()
    assert meaning_of_obj(written(read(data, "obj", renumber=True), "obj")) == meaning_of_obj(data)


def test_seams_follow_edits():
    mesh = read(TEXTURED, "obj")
    mesh.remove_vertex(4)
    mesh.split_face(1, x=0.25, y=0.75, z=0, s=0.5, t=0.5, nx=0, ny=0, nz=1)
    mesh.vertex_columns["s"][0] = 9
    found = meaning_of_obj(written(mesh, "obj"))
    at_origin = {
        (dict(x)["usemtl"][0], *c[1:])
        for k, cs, x in found
        if k == "f"
        for c in cs
        if not any(c[0])
    }
    assert at_origin == {("Material_#25", (9, 0), (0, 0, 1)), ("Oak", (9, 0), (0, 0.6, 0.8))}
    assert found[-1][1] == [[(0, 1, 0)], [(0, 0, 0)]]
    mesh.split_face(0, x=0.75, y=0.25, z=0)
    with pytest.warns(UserWarning, match="'s' is left out of faces that have a corner without"):
        assert written(mesh, "obj").count(b"/") == 1 + 3 * 3 * 2


def test_a_texture_goes_from_obj_to_ply_and_back():
    mesh = read(TEXTURED, "obj")
    mesh.attrs["texture_files"] = ["oak wood.png"]
    with pytest.warns(UserWarning, match="'ny_seams'.* are left out; attrs\\['polylines'\\]"):
        data = written(mesh, "ply")
    faces = trimesh.load(
        io.BytesIO(data), "ply", skip_materials=True, fix_texture=False, process=False
    ).metadata["_ply_raw"]["face"]
    assert faces["data"]["texcoord"]["f1"].tolist() == [[0, 0, 1, 0, 1, 1], [0.25, 0.5, 1, 1, 1, 0]]
    assert written(again := read(data, "ply"), "ply") == data
    assert again.attrs["texture_files"] == ["oak wood.png"]


@pytest.mark.parametrize("name", ["a\nv 1 1 1", "a # b", "a\\"])
def test_a_name_cannot_end_its_line(name):
    mesh = read(TEXTURED, "obj")
    mesh.face_columns["material"][0] = name
    with pytest.raises(ValueError, match=r"'material' has .* which cannot stand in a line"):
        written(mesh, "obj")


@pytest.mark.parametrize("text", ["1 2", "a b c", "-1 0 0", "nan 0 0"])
def test_seams_that_were_overwritten_are_refused(text):
    mesh = read(TEXTURED, "obj")
    mesh.face_columns["s_seams"][0] = text
    with pytest.raises(ValueError, match="'s_seams' no longer lists seams"):
        written(mesh, "obj")


@pytest.mark.parametrize("line", [b"curv 0 1 1 2", b"l 1 9", b"v 0 0 0 red", b"vn x y z"])
def test_what_obj_cannot_keep_needs_a_repair(line):
    with pytest.raises(dyntree.FormatError) as refusal:
        read(TEXTURED + line, "obj")
    assert refusal.value.suggestions == [{"format": "obj", "repair": True}]
    with pytest.warns(UserWarning, match="the repair left"):
        assert read(TEXTURED + line, "obj", repair=True).num_edges == 5


@pytest.mark.parametrize("format", ["obj", "off", "ply"])
def test_an_unset_colour_is_not_written_as_black(format):
    mesh = read(b"COFF\n3 1 0\n0 0 0 255 0 0\n1 0 0 0 51 0\n0 1 0 0 0 255\n3 0 1 2\n", "off")
    new = mesh.split_face(0, x=0.25, y=0.25, z=0, red=255)
    again = read(written(mesh, format), format).vertex_columns
    assert [again["red"][new], again["green"][new], again["green"][1]] == [1, None, 0.2]


def test_stl_keeps_its_attributes_and_the_names_of_its_solids():
    triangles = [[0, 0, 0] * 3, [0, 0, 0, 1, 0, 0, 0, 1, 0], [1, 0, 0, 1, 1, 0, 0, 1, 0]]
    records = [struct.pack("<12x9fH", *one, 700 + at) for at, one in enumerate(triangles)]
    with pytest.warns(UserWarning, match="two equal points"):
        mesh = read(bytes(80) + struct.pack("<I", 3) + b"".join(records), "stl")
    assert read(written(mesh, "stl"), "stl").face_columns["attribute"][[0, 1]].tolist() == [
        701,
        702,
    ]
    facet = (
        "solid {}\nfacet\nouter loop\n" + 3 * "vertex {} {} {}\n" + "endloop\nendfacet\nendsolid\n"
    )
    text = facet.format("Left Wing", *triangles[1]) + facet.format("b", *triangles[2])
    assert read(text.encode(), "stl").face_columns["object"][[0, 1]].tolist() == ["Left Wing", "b"]


def map_of(*shapes, **members):
    features = [
        {"type": "Feature", "properties": {}, "geometry": shapely.from_wkt(one).__geo_interface__}
        for one in shapes
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}).encode()


def corners_of(embedding):
    shapes = planar.to_geopandas(embedding).geometry.array
    rows = (shapely.get_coordinates(one, include_z=one.has_z).tolist() for one in shapes)
    return [set(map(tuple, one)) for one in rows]


ROOFS = (
    "POLYGON Z ((0 0 1, 1 0 2, 1 4 6, 0 4 1, 0 0 1))",
    "POLYGON Z ((1 0 9, 2 0 9, 2 1 9, 1 1 9, 1 0 9))",
    "POLYGON Z ((1 1 7, 2 1 7, 2 4 7, 1 4 7, 1 1 7))",
)
HEIGHTS = [
    {(0, 0, 1), (1, 0, 2), (1, 1, 3), (1, 4, 6), (0, 4, 1)},
    {(1, 0, 9), (2, 0, 9), (2, 1, 9), (1, 1, 9)},
    {(1, 1, 7), (2, 1, 7), (2, 4, 7), (1, 4, 7)},
]


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.fgb", "a.parquet"])
def test_each_region_keeps_its_own_heights(name, tmp_path):
    planar.write(read(map_of(*ROOFS), "geojson").copy(renumber=True), tmp_path / name)
    assert corners_of(again := planar.read(tmp_path / name)) == HEIGHTS
    assert list(planar.to_geopandas(again)) == ["geometry"] or name == "a.shp"


def test_heights_outlast_a_merge_and_may_be_lacking(tmp_path):
    roofs = read(map_of(*ROOFS, "POLYGON ((2 0, 3 0, 2 1, 2 0))"), "geojson")
    planar.merge_regions(roofs, 0, 2)
    merged, second, flat = corners_of(roofs)
    assert {(2, 1, 7), (2, 4, 7), (0, 0, 1)} < merged
    assert (second, flat) == (HEIGHTS[1], {(2, 0), (3, 0), (2, 1)})
    with pytest.raises(ValueError, match="only some features have heights"):
        planar.write(roofs, tmp_path / "roofs.shp")
    (u,), (v,) = roofs.find_vertices(x=0, y=0), roofs.find_vertices(x=0, y=4)
    middle = roofs.split_edge(u, v, x=0, y=2)
    with pytest.raises(ValueError, match=f"region 0 has heights, but none at vertex {middle}"):
        planar.to_geopandas(roofs)


@pytest.mark.parametrize(
    ("ring", "cause"),
    [
        ([[0, 0, 1], [1, 0, 1], [1, 0, 2], [0, 1, 1]], "feature 0 has a second height"),
        ([[0, 0, 1, 0], [1, 0, 1, 5], [0, 1, 1, 0]], "or measure, which cannot be kept"),
    ],
)
def test_what_a_map_cannot_keep_needs_a_repair(ring, cause):
    data = json.dumps({"type": "Polygon", "coordinates": [ring]}).encode()
    with pytest.raises(dyntree.FormatError, match=f"{cause}.*repair=True"):
        read(data, "geojson")
    with pytest.warns(UserWarning, match="the repair left that out"):
        assert corners_of(read(data, "geojson", repair=True)) == [{(0, 0, 1), (1, 0, 1), (0, 1, 1)}]


@pytest.mark.parametrize("shape", ["POLYGON ((0 0, 1 0, 0 1, 0 0))", "LINESTRING (0 0, 1 0)"])
def test_geojson_keeps_its_foreign_members(shape):
    document = json.loads(map_of(shape, name="towns", licence={"year": 2020}))
    document["features"][0] |= {"title": "A", "properties": {"foreign_members": 1}}
    again = json.loads(written(read(json.dumps(document).encode(), "geojson"), "geojson"))
    for one in document, again:
        del one["features"][0]["geometry"]
    assert again == document


@pytest.mark.parametrize("through_a_frame", [False, True])
@pytest.mark.parametrize("shape", ["POLYGON ((0 0, 1 0, 0 1, 0 0))", "LINESTRING (0 0, 1 0)"])
def test_a_point_beside_other_parts_is_kept_aside(shape, through_a_frame):
    both = f"GEOMETRYCOLLECTION (POINT (5 6), {shape})"
    if through_a_frame:
        embedding = planar.from_geopandas(geopandas.GeoSeries.from_wkt([both]))
    else:
        embedding = read(map_of(both), "geojson")
    assert embedding.attrs["other_geometry"] == {"0": [{"type": "Point", "coordinates": [5, 6]}]}
    with pytest.warns(UserWarning, match="other_geometry.* is left out"):
        written(embedding, "geojson")


def test_topojson_keeps_its_points_and_heights():
    shapes = [{"type": "Polygon", "arcs": [[0]]}, {"type": "Point", "coordinates": [1, 2]}]
    topology = {
        "type": "Topology",
        "transform": {"scale": [2, 2], "translate": [10, 0]},
        "arcs": [[[0, 0, 4], [1, 0, 5], [-1, 1, 6], [0, -1, 4]]],
        "objects": {"a": {"type": "GeometryCollection", "geometries": shapes}},
    }
    with pytest.warns(UserWarning, match="no faces, for feature 1"):
        embedding = read(json.dumps(topology).encode(), "topojson")
    assert embedding.attrs["other_geometry"]["1"][0]["coordinates"] == [12, 4]
    assert sorted(embedding.vertex_columns["z"][embedding.vertices()]) == [4, 5, 6]


def test_another_normal_ends_the_whole_seam():
    data = b"v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvn 0 0 -1\nvn 0 -1 0\n"
    data += b"f 1//1 3//1 2//1\nf 1//2 2//2 4//2\n"
    mesh = read(data, "obj")
    for name, value in zip(["nx", "ny", "nz"], [0, 0, 1], strict=True):
        mesh.vertex_columns[name][mesh.vertices()] = value
    assert [x for x in written(mesh, "obj").splitlines() if x.startswith(b"vn")] == [b"vn 0 0 1"]


def test_a_new_datum_levels_no_step_unless_asked():
    roofs = read(map_of(*ROOFS), "geojson")
    assert roofs.face_columns["z_seams"].dtype == "category"
    roofs.vertex_columns["z"][roofs.vertices()] += 1
    with pytest.raises(ValueError, match="regions had different heights at vertex"):
        planar.to_geopandas(roofs)
    roofs.face_columns["z_seams"][roofs.faces()] = None
    assert (2, 0, 10) in corners_of(roofs)[1]


@pytest.mark.parametrize(
    "name",
    [b"Material #25", b"#ff0000", b"Mat\xe9riau", rb"a\xe9", b"a\tb", "立方　体".encode()],
)
def test_a_material_keeps_its_name(name):
    data = b"mtllib %b\nv 0 0 0\nv 1 0 0\nv 0 1 0\nusemtl %b\nf 1 2 3\n" % (name, name)
    assert written(read(data.replace(b"\nf", b" # a note\nl\nf"), "obj"), "obj") == data
