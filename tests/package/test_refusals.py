"""Each mistake gets an error that names its cause, and changes nothing."""

import gzip
import io
import json
import os
import pickle
import zipfile

import networkx
import numpy as np
import pytest
from places import EXAMPLES

import dyntree
from dyntree import Tree, planar
from dyntree.planar import Embedding
from dyntree.succinct import BitVector, Parens

TOPOLOGY = '{"type":"Topology","arcs":[[[0,0],[9,0],[0,9]]],%s"objects":{"o":{"type":%s}}}'
PLY_WITHOUT_FORMAT = "ply\nelement vertex 0\nend_header\n"


def file_of(text):
    return io.BytesIO(text if isinstance(text, bytes) else text.encode())


def read(text, format=None, **options):
    return dyntree.read(file_of(text), format, **options)


def read_planar(text, format=None, **options):
    return planar.read(file_of(text), format, **options)


def write(columns, target, key=None, **options):
    tree = Tree.from_parents([-1, 0], columns)
    tree.key_column = key
    dyntree.write(tree, target, **options)


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return file.getvalue()


def triangle(**columns):
    return Embedding.from_faces([[0, 1, 2]], vertex_columns=columns)


def unordered_embedding():
    graph = networkx.PlanarEmbedding()
    networkx.DiGraph.add_edges_from(graph, [(0, 1), (1, 0)])
    return graph


def saved(held):
    held.snapshot().save("saved.snapshot")
    return "saved.snapshot"


OF_TREES = {
    "a column holds": lambda t: t.add_column("q", "i4,("),
    "name is a str": lambda t: t.add_column(5, int),
    "map names to arrays": lambda t: Tree.from_parents([-1], [1]),
    "parents must be a one-dim": lambda t: Tree.from_parents([[-1]]),
    "block_bits": lambda t: Tree(block_bits=1),
    "names of columns, not 7": lambda t: t.reroot(1, 7),
    "names of columns, not 5": lambda t: t.snapshot(5),
    "a lookup gives the id": lambda t: t.parent("Homo"),
    "indexed by ids": lambda t: t.columns["name"][:],
    "give it subtree": lambda t: np.asarray(t.columns["name"]),
    "4 values was given for 2": lambda t: t.columns["length"].__setitem__([0, 1], np.eye(2)),
    "is of type list": lambda t: t.columns["length"].__setitem__([0, 1], [1, [2]]),
    "only a tree can be grafted": lambda t: t.graft(0, "()"),
    "an alias cannot be None": lambda t: t.add_alias(0, None),
    "takes one value": lambda t: t.find(rank=["genus"]),
    "missing must be": lambda t: t.lookup("Pan", missing="skip"),
    "search takes a str": lambda t: t.search(5),
    "not text": lambda t: t.search("5", "length"),
    "order must be": lambda t: t.subtree(0, "in"),
    "not real numbers": lambda t: t.aggregate(t.subtree(), "name"),
    "how must be": lambda t: t.aggregate(t.subtree(), "length", "mean"),
    "a newer dyntree": lambda t: t.__setstate__({**t.__getstate__(), "version": 4}),
    "ids must be below": lambda t: t.__setstate__({**t.__getstate__(), "next_id": 2**41}),
    "zeros and ones": lambda t: BitVector([[1]]),
    "0 or 1": lambda t: BitVector("").insert(0, 2),
    "uint64 words": lambda t: Parens.from_packed([0.5], 2),
    "cannot hold 66 bits": lambda t: Parens.from_packed(np.zeros(1, np.uint64), 66),
}

OF_OTHER_LIBRARIES = {
    "no option 'bad'": lambda t: Tree.from_arrow(t.to_arrow(), bad=1),
    "expected a table": lambda t: Tree.from_arrow(5),
    "expected a DataFrame": lambda t: Tree.from_pandas(5),
    "NetworkX graph, not int": lambda t: Tree.from_networkx(5),
    "NetworkX graph, not Tree": Embedding.from_networkx,
    "root= names a node": lambda t: Tree.from_networkx(networkx.path_graph(2)),
    "no place in its rotation": lambda t: Embedding.from_networkx(unordered_embedding()),
    "expected a TreeNode": lambda t: Tree.from_skbio(5),
    "one root, and this has 0": lambda t: Tree().to_skbio(),
}

OF_READING = {
    "expected a path": lambda t: dyntree.read(5),
    "is not a path": lambda t: dyntree.read(""),
    "index counts from 0": lambda t: read("(a);", index=-1),
    "encoding= must be text": lambda t: read("(a);", encoding=5),
    "unknown text encoding": lambda t: read("(a);", encoding="klingon"),
    "internal_labels must be": lambda t: read("(a);", internal_labels="none"),
    "control character": lambda t: read("(a\x01b);", "newick"),
    "does not start with #NEXUS": lambda t: read("(a);", "nexus"),
    "never ends": lambda t: read("#NEXUS\nbegin data; matrix 'a"),
    "cut short": lambda t: read("#NEXUS\nbegin trees; translate 1 'a"),
    "expected '=' and a tree": lambda t: read("#NEXUS\nbegin trees; tree t; end;"),
    "root_key= must be text": lambda t: read("{}", root_key=5),
    "leads nowhere": lambda t: read("{}", root_key="a"),
    "neither an object nor a list": lambda t: read("5", "json"),
    "digits": lambda t: read('{"a": %s}' % ("1" * 5000)),
    "4300 digits": lambda t: read("[" * 100_000 + "1" * 5000, "json"),
    "column 500033: it is not valid JSON": lambda t: read('{"a":' * 100_000 + "1e" + "9" * 30),
    "valid Unicode": lambda t: read(r'{"\ud800": 1}'),
    "different keys": lambda t: read(json.dumps(dict.fromkeys(range(10_001), 0.5))),
    "not valid ascii": lambda t: read("<a>é</a>", encoding="ascii"),
    "Office file": lambda t: read(b"\xd0\xcf\x11\xe0"),
    "not a workbook": lambda t: read(zipped(a_csv="", b_csv=""), "table"),
    "not a readable workbook": lambda t: read(zipped(**{"xl/workbook_xml": "", "b": ""})),
    "no nodes.dmp": lambda t: read(zipped(nodes_dmp=" ", names_dmp="")),
    "directory is read from a path": lambda t: read("", "directory"),
    "snapshot is read from a path": lambda t: read("", "snapshot"),
    "not a regular file": lambda t: dyntree.Snapshot.open("."),
    "one ASCII character": lambda t: read("a,b", delimiter="\0"),
    "by name or position": lambda t: read("a,b", id_column=0.5),
    "not both": lambda t: read("a,b", parent_column=0, path_column=1),
    "not empty": lambda t: read("a,b", path_separator=""),
    "missing_parents= must be": lambda t: read("a,b", missing_parents="skip"),
    "header= must be": lambda t: read("a,b", header="yes"),
    "and path_separator=": lambda t: read("path\na\nb\n"),
    "format='edge_list'": lambda t: read("source,target\n0,1\n1,2\n2,0\n"),
    r"embedding \(geojson\)": lambda t: dyntree.read(EXAMPLES / "four_corners.geojson"),
    r"embedding \(off\)": lambda t: dyntree.read(EXAMPLES / "octahedron.off"),
    r"use dyntree.read\(\)": lambda t: planar.read(EXAMPLES / "apes.nwk"),
    "Markdown": lambda t: read_planar("```csv\nfrom,to\na,b\n```\n"),
    "labels= must be": lambda t: read_planar("0 1\n", labels="yes"),
    "no 'format' line": lambda t: read_planar(PLY_WITHOUT_FORMAT, "ply"),
    "cut_antimeridian= is": lambda t: planar.read(
        EXAMPLES / "four_corners.geojson", cut_antimeridian=1
    ),
    "must be a list": lambda t: read_planar(TOPOLOGY % ("", '"GeometryCollection"')),
    "transform gives": lambda t: read_planar(
        TOPOLOGY % ('"transform":{"scale":[1e100,1],"translate":[0,0]},', '"Polygon","arcs":[[0]]')
    ),
    "a snapshot is read": lambda t: read_planar(gzip.compress(b"\x89dyntree snap\r\n\x1a")),
    "already built": lambda t: planar.read(saved(triangle()), strategy="dfs"),
}

OF_WRITING = {
    "planar.write": lambda t: dyntree.write(triangle(), "a.nwk"),
    "dyntree.write": lambda t: planar.write(t, "a.obj"),
    "format of a tree": lambda t: dyntree.write(t, "a.geojson"),
    "format of an embedding": lambda t: planar.write(triangle(), "a.nwk"),
    "binary mode": lambda t: dyntree.write(t, io.StringIO(), "newick"),
    "plain file's path": lambda t: dyntree.write(t, "a.snapshot.gz"),
    "mapped where it lies": lambda t: planar.write(triangle(), io.BytesIO(), "snapshot"),
    "no infinite length": lambda t: write({"length": [1, np.inf]}, "a.nwk"),
    "set children_key=": lambda t: write({"children": [1, 2]}, "a.json"),
    "too long for a cell": lambda t: write({"name": ["\1", "b"]}, "a.xlsx"),
    "cannot hold a tab": lambda t: write({"name": ["a\tb", "c"]}, "a.tar"),
    "needs its own tax_id": lambda t: write({"tax_id": [1, None]}, "a.tar", "tax_id"),
    "to a tar archive": lambda t: write({}, "a.zip", format="taxdump"),
    "'x' does not hold real": lambda t: planar.write(triangle(x=list("abc")), "a.obj"),
}

OF_EMBEDDINGS = {
    "expected an embedding": planar.region_adjacency,
    "an embedding, not Tree": lambda t: planar.merge_regions(t, 0, 1),
    "num_vertices is 5": lambda t: Embedding.from_rotation([[]], num_vertices=5),
    "pairs of vertices": lambda t: Embedding.from_edges([[0, 1, 2]]),
    "expected edges": lambda t: Embedding.from_edges(5),
    "a list for each vertex": lambda t: Embedding.from_rotation({0: []}),
    "xy must be numbers": lambda t: Embedding.from_coordinates([], "ab"),
    "mate must be a one-dim": lambda t: Embedding.from_darts([0], 5),
    "list of lists": lambda t: Embedding.from_faces([0, 1, 2]),
    "one value for each": lambda t: (e := triangle(x=[0, 1, 2])).split_edge_at(
        e.first_dart(0), x=[1, 2]
    ),
    r"item \[1\]: there is no vertex": lambda t: triangle().degree([0, 9]),
}

MISTAKES = [OF_TREES, OF_OTHER_LIBRARIES, OF_READING, OF_WRITING, OF_EMBEDDINGS]


@pytest.mark.parametrize(
    ("message", "call"),
    [pytest.param(*one, id=one[0]) for group in MISTAKES for one in group.items()],
)
def test_a_mistake_is_named(apes, tmp_path, monkeypatch, message, call):
    monkeypatch.chdir(tmp_path)
    before = pickle.dumps(apes)
    with pytest.raises(dyntree.DyntreeError, match=message):
        call(apes)
    assert pickle.dumps(apes) == before
    assert set(os.listdir()) <= {"saved.snapshot"}


def test_a_database_is_neither_overwritten_nor_read_as_another_file(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    for target in db.path, f"{db.path}-lock":
        for overwrite in apes.snapshot().save, lambda path: dyntree.write(apes, path, "newick"):
            with pytest.raises(dyntree.StorageError, match="is not overwritten"):
                overwrite(target)
    for reader in dyntree.read, planar.read:
        with pytest.raises(dyntree.FormatError, match="it is a database"):
            reader(db.path)
    db.check()


def test_a_database_that_is_gone_or_closed(db):
    with db.read() as txn, pytest.raises(TypeError, match="cannot be copied"):
        pickle.dumps(txn)
    pickled = pickle.dumps(db)
    os.remove(db.path)
    with pytest.raises(dyntree.StorageError, match="no such database"):
        pickle.loads(pickled)
    db.close()
    with pytest.raises(dyntree.TransactionError, match="closed"):
        db.read()


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ("111000", "a step for each parenthesis"),
        ("01100110", "does not start with its root vertex"),
        ("10100101", "root face does not span it"),
    ],
)
def test_layers_that_do_not_go_together_are_refused(steps, message):
    two = Embedding.from_rotation([[], []])
    state, bits = two.__getstate__(), int(steps[::-1], 2)
    state["layers"][2]["shape"] = bytes([len(steps), bits])
    with pytest.raises(dyntree.CorruptionError, match=message):
        two.__setstate__(state)
