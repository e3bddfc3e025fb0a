"""Meshes, edge lists, planar_code and snapshots of embeddings."""

import gzip
import io
import json
import random
import re
import struct
import tracemalloc
import zipfile
from contextlib import closing

import numpy as np
import pytest
from places import PUBLIC_FILES

import dyntree
from dyntree import FormatError, NotPlanarError, planar
from dyntree._formats.common.source import Source
from dyntree._formats.planar_detection import recognise
from dyntree.planar import Embedding

# A pyramid on a square.
POINTS = [(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (1, 1, 1.5)]
FACES = [(0, 1, 4), (0, 3, 2, 1), (1, 2, 4), (2, 3, 4), (3, 0, 4)]
TRIANGLES = [FACES[0], (0, 3, 2), (0, 2, 1), *FACES[2:]]


def lines(prefix, rows):
    return "".join(f"{prefix}{' '.join(map(str, row))}\n" for row in rows)


OBJ = lines("v ", POINTS) + lines("f ", [[v + 1 for v in face] for face in FACES])
BODY = lines("", POINTS) + lines("", [(len(face), *face) for face in FACES])
OFF = "OFF\n5 5 8\n" + BODY
PLY_HEADER = """ply
format {} 1.0
comment a pyramid
element vertex 5
property float x
property float y
property double z
element face {}
property list uchar int vertex_indices
end_header
"""
PLY = PLY_HEADER.format("ascii", 5) + BODY


def binary_ply(order, faces=FACES):
    name = {"<": "binary_little_endian", ">": "binary_big_endian"}[order]
    records = [struct.pack(f"{order}ffd", *point) for point in POINTS]
    records += [struct.pack(f"{order}B{len(face)}i", len(face), *face) for face in faces]
    return PLY_HEADER.format(name, len(faces)).encode() + b"".join(records)


def text_stl(triangles=TRIANGLES, points=POINTS):
    corners = (lines("  vertex ", [points[v] for v in one]) for one in triangles)
    facets = (f"facet normal 0 0 0\n outer loop\n{one} endloop\nendfacet\n" for one in corners)
    return f"solid a vertex\n{''.join(facets)}endsolid\n"


def binary_stl(title=b""):
    corners = ([x for v in one for x in POINTS[v]] for one in TRIANGLES)
    facets = (struct.pack("<12x9f2x", *one) for one in corners)
    return title.ljust(80) + struct.pack("<I", len(TRIANGLES)) + b"".join(facets)


def encoded(data):
    return data.encode() if isinstance(data, str) else data


def read(data, format=None, **options):
    return planar.read(io.BytesIO(encoded(data)), format, **options)


def suggestions_for(data, **options):
    with pytest.raises(FormatError) as caught:
        read(data, **options)
    return caught.value.suggestions


def written(embedding, format, **options):
    planar.write(embedding, file := io.BytesIO(), format, **options)
    return file.getvalue()


def points_of(embedding):
    axes = (embedding.vertex_columns[axis][embedding.vertices()].tolist() for axis in "xyz")
    return list(zip(*axes, strict=True))


def cycle(items):
    items = tuple(items)
    return min((items[at:] + items[:at] for at in range(len(items))), default=())


def shapes(points, faces):
    return [cycle(points[v] for v in face) for face in faces]


def shapes_of(embedding):
    points = dict(zip(embedding.vertices().tolist(), points_of(embedding), strict=True))
    return shapes(points, [embedding.face_vertices(f) for f in embedding.faces().tolist()])


def edges_of(embedding):
    ends = embedding.edges()
    if "name" in embedding.vertex_columns:
        ends = embedding.vertex_columns["name"][ends]
    return sorted(tuple(sorted(edge)) for edge in ends.tolist())


def with_points(embedding):
    for axis in "xy":
        embedding.add_vertex_column(axis, float)
        embedding.vertex_columns[axis][embedding.vertices()] = 1.0
    return embedding


MESHES = {
    "obj": ("obj", OBJ, FACES),
    "off": ("off", OFF, FACES),
    "text ply": ("ply", PLY, FACES),
    "little ply": ("ply", binary_ply("<"), FACES),
    "big ply": ("ply", binary_ply(">"), FACES),
    "triangle ply": ("ply", binary_ply(">", TRIANGLES), TRIANGLES),
    "text stl": ("stl", text_stl(), TRIANGLES),
    "binary stl": ("stl", binary_stl(), TRIANGLES),
    "solid binary stl": ("stl", binary_stl(b"solid pyramid"), TRIANGLES),
}


@pytest.mark.parametrize("name", MESHES)
def test_meshes_are_recognised_and_keep_their_polygons_in_order(name):
    format, data, faces = MESHES[name]
    for mesh in read(data), read(gzip.compress(encoded(data)), format, strategy="bfs"):
        assert shapes_of(mesh) == shapes(POINTS, faces)
        assert mesh.num_vertices == 5
        assert mesh.vertex_columns["x"].dtype == np.float64
    assert format == "stl" or points_of(mesh) == POINTS


@pytest.mark.parametrize("name", ["obj", "off", "text ply", "text stl"])
def test_meshes_as_other_systems_save_them(name):
    _, text, faces = MESHES[name]
    for data in [
        text.replace("\n", "\r\n").encode("utf-8-sig"),
        text.replace("\n", "\r").encode("utf-16"),
        text.replace("\n", " \n\n").replace(" ", "\t").rstrip(),
        text.replace("1.5", "+15E-1"),
    ]:
        assert shapes_of(read(data)) == shapes(POINTS, faces)


@pytest.mark.parametrize("name", MESHES)
def test_meshes_cut_at_every_byte(name):
    format, data, faces = MESHES[name]
    data = encoded(data)
    for size in range(len(data)):
        try:
            mesh = read(data[:size], format)
        except FormatError as error:
            assert re.match(r"the input(, line \d+)?: ", str(error))
        except NotPlanarError:
            assert format == "obj"
        else:  # OBJ has no counts and no end
            assert format == "obj" or not data[size:].strip()
            assert format == "obj" or shapes_of(mesh) == shapes(POINTS, faces)


def test_obj_in_full():
    text = (
        b"# \x83\x81 is no UTF-8\nmtllib a/b.mtl\no f\nv 0 0 0 1\nv 1 0 0 .5 .5 .5\nv 0 1 0\n"
        b"vt 0 0\nvn 0 0 1\nf -3/1 -2//1 \\\n -1/1/1 # a comment\nv 1 1 0\nv 1 1 0\nf 3 2 -2\n"
    )
    mesh = read(text)
    assert mesh.vertex_columns["extra"][range(3)].tolist() == ["1", "0.5 0.5 0.5", None]
    assert [mesh.vertex_columns["nz"][v] for v in range(4)] == [None, 1, 1, None]
    assert (mesh.face_columns["object"][1], mesh.attrs["material_libraries"]) == ("f", ["a/b.mtl"])
    assert edges_of(mesh) == [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
    assert (mesh.num_vertices, mesh.degree(4)) == (5, 0)
    assert read(OBJ + "l 1 3\n").num_edges == 8


@pytest.mark.parametrize(
    "header",
    ["5 5 8", "OFF5 5 0", "OFF 5 5", "# a\nSTCNOFF # b\n\n5 5 0", "nOFF\n3\n5 5 0", "NOFF\n5 5 0"],
)
def test_headers_of_off(header):
    assert shapes_of(read(f"{header}\n{BODY}", "off")) == shapes(POINTS, FACES)


def test_off_in_two_dimensions_with_colours():
    mesh = read("nOFF\n2\n3 1 0\n0 0 9\n1 0 9\n0 1 9\n3 0 1 2 0.5 0.5 0.5\n")
    assert list(mesh.vertex_columns) == ["x", "y", "extra"]
    with pytest.warns(UserWarning, match="'blue' are left out"):
        assert written(mesh, "obj").startswith(b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf ")


@pytest.mark.parametrize("format", ["ascii", "binary_little_endian"])
def test_ply_keeps_other_elements_and_properties(format):
    header = (
        f"ply\nformat {format} 1.0\nelement face 5\nproperty list uint8 float32 uv\n"
        "property short flag\nproperty list int ushort vertex_index\nproperty char mark\n"
        "element note 1\nproperty list uchar char text\nelement nothing 999999999999\n"
        "element vertex 5\nproperty float z\nproperty int y\nproperty int x\nend_header\n"
    )
    records = [
        (f"B{at}fhi{len(face)}Hb", at, *[0.5] * at, -1, len(face), *face, 7)
        for at, face in enumerate(FACES)
    ]
    records += [("B", 0), *(("fii", *point[::-1]) for point in POINTS)]
    if format == "ascii":
        body = lines("", [values for _, *values in records]).encode()
    else:
        body = b"".join(struct.pack(f"<{layout}", *values) for layout, *values in records)
    mesh = read(header.encode() + body)
    assert mesh.face_columns["uv"][range(3)].tolist() == [None, "0.5", "0.5 0.5"]
    assert mesh.attrs["ply_elements"] == {"note": {"text": [None]}}
    with pytest.warns(UserWarning, match=r"'uv' are left out; attrs\['ply_elements'\] is left"):
        written(mesh, "ply")
    assert shapes_of(mesh) == shapes(POINTS, FACES)
    assert (mesh.face_columns["flag"][0], mesh.face_columns["mark"][0]) == (-1, 7)


def test_stl_merges_points_and_drops_degenerate_triangles():
    points = [*POINTS, ("-0.0", "0e0", 0), (9, 9, 9)]
    with pytest.warns(UserWarning, match="2 in all, from triangle 0"):
        mesh = read(text_stl([(0, 5, 1), (6, 6, 1), (5, 1, 4), *TRIANGLES[1:]], points))
    assert shapes_of(mesh) == shapes(POINTS, TRIANGLES)
    assert mesh.num_vertices == 5


@pytest.mark.parametrize("text", [OBJ, OFF, PLY], ids=["obj", "off", "ply"])
def test_lines_that_have_no_place_need_a_repair(text):
    assert suggestions_for(text + "3 0 1 2\n") == [{"repair": True}]
    with pytest.warns(UserWarning, match="the repair left that out"):
        assert read(text + "3 0 1 2\n", repair=True).num_faces == 5


@pytest.mark.parametrize(
    ("format", "data", "message"),
    [
        ("obj", OBJ + "f 1 2 6", "line 11: a face names vertex 6, but there are 5 vertices"),
        ("obj", OBJ + "f 1 2 0", r"line 11: a face names vertex 0 \(OBJ counts from 1\)"),
        ("obj", OBJ + "f 1 \\\n2 3\nf 1 2 -6", "line 13: a face names vertex -6"),
        ("obj", OBJ + "f 1 2 1", "line 11: a face names vertex 1 twice in a row"),
        ("obj", OBJ + "f 1 2", "line 11: a face needs 3 vertices or more, but has 2"),
        ("obj", OBJ + "f 1 2 /3", "line 11: expected an integer"),
        ("obj", OBJ + "f 1 2 " + "9" * 30, "line 11: expected an integer"),
        ("obj", OBJ.replace("1.5", "1,5"), "line 5: expected a number, found '1,5'"),
        ("obj", "v 1 2\n", "line 1: expected 3 coordinates, found 2"),
        ("obj", b"\x64\x86\x02\0\0\0", "it has no vertices"),
        ("off", OFF.replace("3 2 3 4", "3 2 3 5"), "line 11: a face names vertex 5"),
        ("off", OFF.replace("3 2 3 4", "4 2 3 4"), "line 11: expected 4 vertices, found 3"),
        ("off", OFF.replace("3 2 3 4\n", ""), "line 11: it is cut short"),
        ("off", "OFF BINARY\n", "binary OFF"),
        ("off", "4" + OFF, "four-dimensional OFF"),
        ("off", "\nOFF\n-5 5 8\n", "line 2: expected 'OFF' and the numbers"),
        ("ply", PLY.replace("3 2 3 4", "3 2 3 -1"), "line 19: a face names vertex -1"),
        ("ply", PLY.replace("3 2 3 4", "3 2 3"), "line 19: the face has too few"),
        ("ply", PLY.replace("1 1 1.5", "1 1"), "line 15: the vertex has no 'z'"),
        ("ply", PLY.replace("1.5", "1 5"), "line 15: the vertex has more values"),
        ("ply", PLY.replace("double", "real"), "line 7: 'property real z' is not"),
        ("ply", PLY.replace("float x", "float u"), "properties x and y"),
        ("ply", PLY.replace("vertex_indices", "loop"), "no list of integers"),
        ("ply", PLY.replace("face", "tristrips"), "'tristrips' in place of 'face'"),
        ("ply", binary_ply("<", [(0, 1, 7)]), r"at byte \d+, a face names vertex 7"),
        ("ply", binary_ply("<")[:-1], "it holds 4 of the 5 records of 'face'"),
        ("stl", text_stl([(0, 1, 2, 3)]), "line 7: expected 'endloop', found 'vertex'"),
        ("stl", text_stl().replace("1.5", "nan"), "triangle 0 has a point that is not finite"),
        ("stl", binary_stl(b"solid")[:-1], "promises 6 triangles, but it holds 5"),
        ("edge_list", "# a\n0 1\n2\n", "line 3: expected two vertices"),
        ("edge_list", "0 1 2\n1 2\n", "line 2: expected 3 fields"),
        ("edge_list", "New York Boston\n", "line 1: with no header, expected two vertices"),
        ("edge_list", "from,to,weight\na,,1\n", "line 2: expected two vertices"),
        ("edge_list", "from,to\na,b,c\n", "line 2: expected 2 fields"),
        ("edge_list", "from,to\na,b\nc,", "line 3: it is cut short"),
        ("edge_list", 'a,"b\nb"\nc,"d\n', "line 3: a quote opens"),
        ("edge_list", "%%MatrixMarket matrix\n2 2 1\n1 2 1\n", "Matrix Market"),
        ("edge_list", "weight,a\n1.5,1\n", "not clear which two columns"),
        ("edge_list", "# nothing\n", "it is empty"),
        ("planar_code", b">>planar_code<<", "it holds no graph"),
        ("planar_code", b">>edge_code<<", "expected the header"),
        ("planar_code", b"\2\3\0\1\0", "vertex 1 lists 3, but there are 2 vertices"),
        ("planar_code", b"\2\2\0\0", "vertex 1 lists 2 more often than 2 lists 1"),
        ("planar_code", b"\1\1\0", "only one end of a loop"),
        ("planar_code", b"\1\1\1\1\1\0", "several loops"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_bad_input_is_named(format, data, message):
    with pytest.raises(FormatError, match=f"^the input[,:] (?!the input).*{message}"):
        read(data, format)


@pytest.mark.parametrize(
    "data",
    [
        OFF.replace("5 5 8", "1000000000 1000000000 0"),
        PLY.replace("vertex 5", "vertex 1000000000"),
        binary_ply("<").replace(b"vertex 5", b"vertex 1000000000"),
        binary_ply("<").replace(b"face 5", b"face 1000000000"),
        b">>planar_code be<<\0\0\0\x40\0\0\0" + bytes(8),
    ],
    ids=range(5),
)
def test_huge_counts_allocate_nothing(data):
    read(PLY)  # for the imports
    tracemalloc.start()
    try:
        with pytest.raises(FormatError, match="cut short"):
            read(data)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def public_meshes():
    if not (listing := PUBLIC_FILES / "expected.json").exists():
        return [pytest.param(None, marks=pytest.mark.skip(reason=f"{listing} is absent"))]
    entries = json.loads(listing.read_text(encoding="utf-8"))
    return [pytest.param(one, id=one["file"]) for one in entries if one["kind"] == "mesh"]


@pytest.mark.parametrize("entry", public_meshes())
@pytest.mark.filterwarnings("ignore:.*(are left out|is reversed)")
def test_public_meshes_give_their_known_answers(entry):
    path = PUBLIC_FILES / entry["file"]
    if not entry["manifold"] or entry["genus"]:
        with pytest.raises(NotPlanarError, match=f"^{re.escape(str(path))}: "):
            planar.read(path)
        return
    mesh = planar.read(path)
    holes = mesh.face_columns["boundary"][mesh.faces()].sum()
    found = {
        "vertices": mesh.num_vertices,
        "edges": mesh.num_edges,
        "faces": mesh.num_faces - holes,
        "components": mesh.num_components,
        "boundary_loops": holes,
    }
    assert found == {key: entry[key] for key in found}
    again = read(written(mesh, "off"))
    assert points_of(again) == points_of(mesh)
    assert edges_of(again) == edges_of(mesh)


@pytest.mark.parametrize("name", ["a.obj", "a.off.gz", "a.snapshot"])
def test_edited_meshes_survive_a_round_trip(tmp_path, name):
    mesh = read(OBJ)
    mesh.split_face(1, x=0.1 + 0.2, y=5e-324, z=-1.7976931348623157e308)
    mesh.remove_vertex(0)
    for given in mesh, mesh.snapshot():
        planar.write(given, tmp_path / name)
        again = planar.read(tmp_path / name)
        assert points_of(again) == points_of(mesh)
        assert shapes_of(again) == shapes_of(mesh)


def test_holes_are_not_written_and_a_flat_mesh_lies_at_zero():
    mesh = read("v 0 0 1\nv 1 0 1\nv 0 1 1\nf 1 2 3\n")
    mesh.drop_vertex_column("z")
    mesh.add_vertex(x=-0.0, y=2.5)
    *start, face = written(mesh, "off").decode().splitlines()
    assert start == ["OFF", "4 1 0", "0 0 0", "1 0 0", "0 1 0", "-0 2.5 0"]
    assert face == "3 0 1 2"


def test_edges_that_only_a_hole_has_are_a_warning():
    mesh = read("v 0 0 1\nv 1 0 1\nv 0 1 1\nf 1 2 3\n")
    mesh.add_edge(0, mesh.add_vertex(x=5, y=5, z=5), face=1)
    with pytest.warns(UserWarning, match="only on boundary faces"):
        assert read(written(mesh, "obj")).num_edges == 3


def test_what_a_mesh_cannot_hold_is_refused(tmp_path):
    two_triangles = [[1, 3, 1, 2], [0, 2, 0, 3], [0, 1], [0, 1]]
    for embedding, message in [
        (Embedding.from_edges([(0, 1), (1, 2), (2, 0)]), "vertex 0 has no 'x'"),
        (with_points(Embedding.from_edges([(0, 1)])), "needs 3 vertices or more, but has 2"),
        (with_points(read(planar_code(two_triangles))), "parallel edges between 0 and 1"),
        (Embedding(), "needs a vertex"),
    ]:
        with pytest.raises(ValueError, match=f"cannot write .*a.obj: .*{message}"):
            planar.write(embedding, tmp_path / "a.obj")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "0 1\n1 3\n",
        "# from here to there\n% b\n\n 0\t1 # c\r\n1   3",
        "0,1,0.5\n1,3,2\n,,\n",
        "0;1;0,5\n1;3;1,5\n",
        "0.000e+00 1.0\n1 3.00\n",
        "0 1 {'weight': 1, 'a': \"b\"}\n1 3 {}\n",
        "u|v\n0|1\n1|3\n",
        "weight,a,b\n5,0,1\n7,1,3\n",
        "Length Node_1 Node_2 kind\n0.5 0 1 road\n1 1 3 rail\n",
        "cost,left,right\n1,0,1\n3,1,3\n",
        "My graph,,\n\nweight,a,b\n5,0,1\n7,1,3\n",
        "p,q,r\n0,1,8\n1,3,9\n",
        ' "0" , 1 # a "note\r# ,"\r1 ,"3"\r\x1a',
        "sep=;\nMy graph;;\nId;Target;Source\n7;1;0\n8;3;1\n",
        '"","from","to"\n"1",0,1\n"2",1,3\n',
        "# FromNodeId\tToNodeId\n0\t1\n1\t3\n",
    ],
)
def test_dialects_of_edge_lists_keep_integer_ids(text):
    graph = read(text)
    assert edges_of(graph) == [(0, 1), (1, 3)]
    assert (sorted(graph.vertices()), list(graph.vertex_columns)) == ([0, 1, 3], [])


def test_labels_become_indexed_names():
    graph = read("New York, Route #5\n007,New York\n007,007\n")
    names = graph.vertex_columns["name"]
    assert names[graph.vertices()].tolist() == ["New York", "Route #5", "007"]
    assert names.indexed
    assert graph.degree(graph.lookup_vertex("007")) == 3
    assert edges_of(read("a b\nb c\n", renumber=True)) == [("a", "b"), ("b", "c")]
    assert edges_of(read("a b\nb c\n", header=True)) == [("b", "c")]
    assert edges_of(read("source target\n", header=False)) == [("source", "target")]
    assert edges_of(read("5 7\n", labels=True)) == [("5", "7")]
    assert edges_of(read('"u","v"\n"a b","c"\n')) == [("a b", "c")]


@pytest.mark.parametrize("stray", ["-7", "1.5", "1.000", "007"])
def test_a_stray_label_among_ids_is_a_warning(stray):
    with pytest.warns(UserWarning, match=f"the vertex '{stray}' is not an id"):
        assert read(f"a,b\n0,1\n{stray},1\n1,2\n").num_edges == 3


@pytest.mark.parametrize("stray", ["n/a", "#N/A"])
def test_a_word_among_ids_is_refused(stray):
    assert suggestions_for(f"0,1\n{stray},1\n1,2\n") == [{"labels": True}]
    assert suggestions_for(f"{stray},1\n0,1\n1,2\n") == [{"header": True}, {"labels": True}]


@pytest.mark.parametrize("renumber", [False, True])
def test_a_list_that_counts_from_one_has_no_vertex_zero(renumber):
    graph = read("1 2\n2 3\n3 1\n", renumber=renumber)
    graph.check()
    assert sorted(graph.vertices()) == ([0, 1, 2] if renumber else [1, 2, 3])
    assert (graph.num_edges, graph.num_faces, graph.num_components) == (3, 2, 1)
    assert graph.add_vertex() == (3 if renumber else 4)


def test_a_value_beside_names_shows_the_header():
    for text in "weight,a,b\n1,ann,bo\n2,bo,cy\n", "person,friend,since\nann,bo,3\nbo,cy,4\n":
        assert edges_of(read(text)) == [("ann", "bo"), ("bo", "cy")]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("strength,p,q\n1,0,1\n9,1,2\n9,2,0\n", ["p", "q"]),
        ("0.5 0 1\n1.5 1 2\n2.5 2 0\n", [1, 2]),
    ],
)
def test_ends_that_could_be_in_several_columns_are_chosen(text, columns):
    best = suggestions_for(text)[0]
    assert best == dict(zip(["source_column", "target_column"], columns, strict=True))
    assert edges_of(read(text, **best)) == [(0, 1), (0, 2), (1, 2)]
    for wrong in {"source_column": "z"}, {"source_column": 3}, {"target_column": None}:
        with pytest.raises(ValueError, match=r"no column|go together"):
            read(text, **best | wrong)


@pytest.mark.parametrize("delimiter", " ,;\t|")
def test_random_graphs_survive_a_round_trip(delimiter):
    rng, letters = random.Random(1), "ab1 ,;|\t\r\n\"#%{}'=\x1a\xa0\ufeff"
    for _ in range(40):
        names = list({"".join(rng.choices(letters, k=rng.randint(1, 4))): 0 for _ in range(8)})
        edges = [(v, rng.randint(0, v)) for v in range(len(names)) if rng.random() < 0.7]
        graph = Embedding.from_edges(edges, vertex_columns={"name": names})
        again = read(written(graph, "edge_list", delimiter=delimiter), "edge_list")
        assert edges_of(again) == edges_of(graph)
        assert sorted(again.vertex_columns["name"][again.vertices()]) == sorted(names)


def test_sparse_ids_become_names():
    with pytest.warns(UserWarning, match="too sparse"):
        assert edges_of(read("1 9000000000\n")) == [("1", "9000000000")]
    with pytest.raises(FormatError, match="too sparse"):
        read("1 9000000000\n", labels=False)


@pytest.mark.parametrize("name", ["a.edges", "a.csv", "a.tsv"])
@pytest.mark.parametrize(
    "names",
    [
        ["12", "5", "0", "7"],
        ["source", "target", "from", "to"],
        ["#a", 'say "b"', " c,\r\n d ", "=1+1"],
        ["%", "'=x", "é\N{NO-BREAK SPACE}ü # z", "a;b|c"],
        ["\0", "\0\0", "PAR1", "a\0"],
    ],
)
def test_names_survive_a_round_trip(tmp_path, name, names):
    graph = Embedding.from_edges([(0, 1), (0, 1), (1, 2), (2, 2)], vertex_columns={"name": names})
    planar.write(graph, tmp_path / name)
    again = planar.read(tmp_path / name)
    assert edges_of(again) == edges_of(graph)
    assert again.degree(again.lookup_vertex(names[3])) == 0


def test_ids_are_written_as_they_are():
    graph = Embedding.from_edges([(0, 1), (1, 2)], vertex_columns={"name": ["a", "b", "b", None]})
    graph.remove_vertex(0)
    with pytest.warns(UserWarning, match="so ids are written"):
        again = read(written(graph, "edge_list"))
    assert (edges_of(again), again.num_vertices) == ([(1, 2)], 3)
    with pytest.raises(ValueError, match="of its own"):
        written(graph, "edge_list", labels=True)
    assert read(written(Embedding(), "edge_list")).num_vertices == 0


def test_a_dual_is_written_as_an_edge_list(tmp_path):
    dual = read(OBJ).dual()
    assert edges_of(read(written(dual, "edge_list"))) == edges_of(dual)
    with pytest.raises(ValueError, match="only a view"):
        planar.write(dual, tmp_path / "a.snapshot")


def planar_code(clockwise, header=b">>planar_code<<", type="B"):
    entries = [len(clockwise), *(v + 1 for listed in clockwise for v in [*listed, -1])]
    return header + bytes(np.dtype(type).itemsize - 1) + np.array(entries, type).tobytes()


K4 = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]


@pytest.mark.parametrize(
    ("header", "type"),
    [
        (b"", "B"),
        (b">>planar_code<<", "B"),
        (b">>planar_code<<", "<u2"),
        (b">>planar_code<<", ">u2"),
        (b">>planar_code le<<", "<u2"),
        (b">>planar_code be<<", ">u2"),
        (b">>planar_code be<<", ">u4"),
    ],
)
def test_planar_code_is_clockwise(header, type):
    data = planar_code(K4, header, type)
    graph = read(data, "planar_code")
    assert [cycle(graph.neighbors(v)) for v in range(4)] == [cycle(one[::-1]) for one in K4]
    for size in range(len(data)):
        with pytest.raises(FormatError, match=r"^the input: "):
            read(data[:size], "planar_code")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("size", [256, 257, 300])
def test_several_graphs_need_an_index(order, size):
    ring = [[(v - 1) % size, (v + 1) % size] for v in range(size)]
    data = planar_code(K4) + planar_code(ring, b"", f"{order}u2") + planar_code([[]], b"")
    assert [read(data, index=index).num_edges for index in range(3)] == [6, size, 0]
    assert suggestions_for(data) == [{"index": 0}, {"index": 1}]
    with pytest.raises(FormatError, match="index=3 is too large; it holds 3"):
        read(data, index=3)
    with pytest.raises(ValueError, match="counts from 0"):
        read(data, index=-1)


def test_parallel_edges_are_paired_so_as_to_be_planar():
    generator = random.Random(1)
    for _ in range(60):
        # A random tree, then edges between the corners of a face.
        graph = Embedding.from_edges([(v, generator.randrange(v)) for v in range(1, 7)])
        for _ in range(10):
            darts = [d for u, v in set(edges_of(graph)) for d in graph.darts(u, v)]
            first = generator.choice(darts)
            others = [
                dart
                for dart in [*darts, *map(graph.mate, darts)]
                if graph.dart_face(dart) == graph.dart_face(first)
                and graph.dart_vertex(dart) != graph.dart_vertex(first)
            ]
            graph.add_edge_at(first, generator.choice(others))
        rotations = [graph.neighbors(v).tolist() for v in range(7)]
        again = read(planar_code([one[::-1] for one in rotations]))
        assert [cycle(again.neighbors(v)) for v in range(7)] == list(map(cycle, rotations))
        assert again.num_faces == graph.num_faces


def test_parallel_edges_that_are_free_follow_plantris_rule():
    def face_sizes(clockwise):
        graph = read(planar_code(clockwise))
        return sorted(graph.face_size(graph.faces()).tolist())

    assert face_sizes([[1, 2, 1], [0, 3, 0], [0], [1]]) == [4, 4]
    assert face_sizes([[1, 2, 1], [0, 0, 3], [0], [1]]) == [2, 6]
    assert face_sizes([[0, 1, 0, 2], [0], [0]]) == [3, 3]


def test_builders_errors_name_the_file(tmp_path):
    (path := tmp_path / "k5.txt").write_text(
        lines("", [(u, v) for u in range(5) for v in range(u)])
    )
    with pytest.raises(NotPlanarError, match=r"k5\.txt: "):
        planar.read(path)


def test_wrong_arguments(tmp_path):
    with pytest.raises(TypeError, match="is taken as obj, which has no option 'index'"):
        read(OBJ, index=0)
    with pytest.raises(ValueError, match="unknown format 'newick'"):
        read(OBJ, "newick")
    with pytest.raises(ValueError, match="cannot write the format 'topojson'"):
        written(read(OBJ), "topojson")
    with pytest.raises(ValueError, match="does not tell the format"):
        written(read(OBJ), None)
    with pytest.raises(TypeError, match="only an embedding"):
        written(dyntree.Tree(), "obj")
    with pytest.raises(FormatError, match="several files"):
        planar.read(tmp_path)


def recognised(path):
    with closing(Source(path)) as source:
        return recognise(source)


@pytest.mark.parametrize(
    ("name", "data", "format"),
    [
        ("a.OBJ.gz", gzip.compress(b"anything"), "obj"),
        ("a.edgelist", "0 1", "edge_list"),
        ("a", OFF, "off"),
        ("a.txt", "# a pyramid\nmtllib a\n" + OBJ, "obj"),
        ("a.bin", planar_code(K4), "planar_code"),
        ("a.json", '{"type": "Topology"}', "topojson"),
        ("a.geojson", '{"type": "Topology"}', "topojson"),
        ("a.json", '{"arcs": [[[0, 0]' + ", [1, 1]" * 20_000, "topojson"),
        ("a.json.gz", gzip.compress(b'{"name": "a", "type": "FeatureCollection"}'), "geojson"),
        ("a.json", '{"features": [{"geometry": {"coordinates": [[[0, 0]', "geojson"),
        ("a.json", '{"children": [{"type": "Topology"}]}', None),
        ("a.json", '{"name": "a", "features": ["b"], "type": "Feature"}', None),
        ("a.json", "{", None),
        ("a.csv", "source,target\n0,1\n", None),
        ("a.tsv", "v\t1\t2\t3\n", None),
        ("a.txt", "0 1\n", None),
        ("a", "(a,b);", None),
        ("a", "", None),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",  # gzip holds the time
)
def test_only_clear_cases_are_recognised(tmp_path, name, data, format):
    (tmp_path / name).write_bytes(encoded(data))
    assert recognised(tmp_path / name) == format


def test_folders_archives_and_snapshots_are_told_apart(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("pyramid.stl", binary_stl())
    dyntree.write(dyntree.Tree.from_parents([-1]), tmp_path / "tree.snapshot")
    planar.write(planar.read(tmp_path / "a.zip"), tmp_path / "mesh.snapshot")
    names = ["", "a.zip", "tree.snapshot", "mesh.snapshot"]
    assert [recognised(tmp_path / name) for name in names] == [None, "stl", None, "snapshot"]


@pytest.mark.parametrize("name", ["g.csv", "g.tsv", "g.edges"])
def test_an_edge_list_keeps_the_values_of_its_edges(name, tmp_path):
    columns = {"weight": [2.5, None, -1], "note": ["=a b", 'say "x", #1', None]}
    graph = Embedding.from_edges([(1, 0), (1, 2), (2, 0)], num_vertices=4, edge_columns=columns)
    planar.write(graph, tmp_path / name)
    again = planar.read(tmp_path / name)
    assert {
        key: one.get([0, 1, 2], None).tolist() for key, one in again.edge_columns.items()
    } == columns
    assert (again.edge_ends(0), again.num_vertices) == ((1, 0), 4)


def test_values_of_edges_are_never_dropped_in_silence(tmp_path):
    (path := tmp_path / "g.edges").write_text("0 1 0.5\n1 2 4\n")
    assert planar.read(path).edge_columns["weight"][[0, 1]].tolist() == [0.5, 4]
    path.write_text("# a graph\n0 1 {}\n\n1 2 {'weight': 3, 'tags': ['a']}\n")
    columns = planar.read(path).edge_columns
    assert (columns["weight"][0], columns["weight"][1], columns["tags"][1]) == (None, 3, ["a"])
    path.write_text("0 1 {'weight': np.float64(3)}\n")
    assert planar.read(path).edge_columns["attributes"][0] == "{'weight': np.float64(3)}"
    mesh = Embedding.from_faces(
        [[0, 1, 2]], vertex_columns={"x": [0, 1, 0], "y": [0, 0, 1]}, edge_columns={"w": [1, 2, 3]}
    )
    with pytest.warns(match="the edge values 'w' are left out"):
        planar.write(mesh, tmp_path / "m.obj")
    for name in "m.geojson", "m.parquet":
        with pytest.raises(ValueError, match="the edge values 'w' are left out"):
            planar.write(mesh, tmp_path / name)
        planar.write(mesh, tmp_path / name, kind="faces")
    assert planar.to_geopandas(mesh, "lines")["w"].tolist() == [1, 2, 3]
