"""What is fuzzed. A target may refuse its input with a DyntreeError; what it accepts must be sound.

Stored files get fresh checksums after each change, as a forgery would, so that the change is read.
"""

import atexit
import functools
import hashlib
import io
import json
import os
import pickle
import re
import shutil
import sqlite3
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import samples
import seeds

import dyntree
from dyntree import planar
from dyntree._cli.places import find_id
from dyntree._storage import files, records
from dyntree._workload import script

_FOLDER = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, _FOLDER)
_FIXTURES = Path(__file__).parents[2] / "tests" / "fixtures"
_BINARY_FILES = ["map.shp", "map.gpkg", "map.fgb", "map.geoparquet", "tree.parquet", "tree.sqlite"]


class Target(NamedTuple):
    run: Callable[[bytes], None]
    seeds: list[bytes]


def _use(held: Any) -> None:
    held.check()
    is_tree = isinstance(held, dyntree.Tree | dyntree.Snapshot)
    if is_tree:
        nodes = held.subtree()
        held.lca(nodes, nodes[::-1])
    else:
        held.neighbors(nodes := held.vertices())
    for name, column in (held.columns if is_tree else held.vertex_columns).items():
        with suppress(dyntree.AmbiguousKeyError):
            (held.lookup if is_tree else held.lookup_vertex)(
                column.get(nodes, None), name, missing="ignore"
            )
    writers = (
        ["newick", "nexus", "table", "json", "xml", "outline"]
        if is_tree
        else ["edge_list", "obj", "ply", "stl", "geojson"]
    )
    for format in writers:
        with suppress(dyntree.DyntreeError):
            (dyntree if is_tree else planar).write(held, io.BytesIO(), format)


def _use_what_was_read(held: Any) -> None:
    try:
        _use(held)
    except dyntree.DyntreeError as error:
        raise AssertionError("a reader gave something unsound") from error


def _stretched(data: bytes) -> bytes:
    """The byte fe repeats the one before it, so that short inputs reach long and deep ones."""
    return re.sub(rb"(?s)(.)\xfe", lambda match: match[1] * 5000, data, count=2)


def _read(module: Any, format: str | None, data: bytes) -> None:
    source: Any = io.BytesIO(data := _stretched(data))
    if format == "taxdump":
        source = _FOLDER
        for name, text in zip(
            ["nodes", "names", "merged"], (data + b"\0\0").split(b"\0"), strict=False
        ):
            (source / f"{name}.dmp").write_bytes(text)
    options: dict[str, Any] = {"index": 0} if format in ("newick", "nexus") else {}
    options |= {"internal_labels": "support"} if format == "nexus" else {}
    options |= {"repair": True} if format == "obj" and len(data) % 2 else {}
    options |= {"repair": True} if format in ("geojson", "geojsonl", "topojson") else {}
    options |= {"tolerance": 0.5} if format == "geojson" and len(data) % 2 else {}
    _use_what_was_read(module.read(source, format, **options))


def _small_tree() -> dyntree.Tree:
    tree = dyntree.Tree.from_parents([-1, 0, 0, 1, *range(30)], block_bits=8)
    tree.add_column("name", str, index=True)[range(4)] = list("abcd")
    tree.add_column("length", np.float32)[[1, 2]] = 0.5
    tree.add_column("rank", "category")[3] = "genus"
    tree.add_column("text", str)[range(34)] = [f"some words {v // 3}" for v in range(34)]
    tree.add_alias(1, "other")
    return tree


def _typed_tree() -> dyntree.Tree:
    tree = _small_tree()
    tree.alter_column("name", unique="siblings")
    tree.add_column("key", int, unique=True)[range(34)] = range(34)
    tree.key_column = "key"
    for name, dtype, value in [
        ("day", "datetime64[D]", "2021-03-04"),
        ("time", "datetime64[us, Europe/Paris]", "2021-03-04T04:06:07Z"),
        ("cost", "decimal(8, 2)", "1.10"),
        ("uid", "uuid", "123e4567-e89b-12d3-a456-426614174000"),
        ("meta", "json", {"a": [1]}),
    ]:
        tree.add_column(name, dtype)[2] = value
    return tree


def _edited_tree() -> dyntree.Tree:
    tree = _typed_tree()
    tree.move(tree.insert_parent(3, name="new"), 2)
    tree.delete_subtree(20)
    tree.add_alias(2, 99, "key")
    tree.columns["cost"][1], tree.attrs["rooted"] = "2", True
    tree.drop_column("rank")
    return tree


def _small_network() -> planar.Embedding:
    return planar.read(io.BytesIO(seeds.NETWORK), block_bits=8)


def _small_map() -> planar.Embedding:
    squares = np.array([[0], [1], [3], [4]]) + np.array([0, 1, 4, 3])
    return planar.Embedding.from_faces(
        squares[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3),
        vertex_columns={"x": np.arange(9.0) % 3, "y": np.arange(9.0) // 3},
        face_columns={"region": np.arange(8, dtype=np.int8) // 2},
        block_bits=8,
    )


@functools.cache
def _written_files(name: str) -> dict[Path, bytes]:
    """A shapefile is several."""
    (folder := _FOLDER / name).mkdir()
    if name.startswith("map"):
        drawn = planar.read(io.BytesIO(seeds.EMBEDDINGS["geojson"][0]))
        drawn.add_face_column("size", float)[drawn.faces()] = 1.5
        planar.write(drawn, folder / name)
    elif name.endswith(".sqlite"):
        with closing(sqlite3.connect(folder / name)) as connection:
            connection.executescript(seeds.SQL)
    else:
        dyntree.write(_small_tree(), folder / name)
    return {path: path.read_bytes() for path in sorted(folder.iterdir())}


def _read_changed(name: str, changes: bytes) -> None:
    """For the binary formats, whose files are too long to be seeds."""
    originals = _written_files(name)
    content = io.BytesIO(_changed(b"".join(originals.values()), changes))
    for path, original in originals.items():
        path.write_bytes(content.read(len(original)))
    _use_what_was_read((planar if name.startswith("map") else dyntree).read(_FOLDER / name / name))


def _run_script(make: Callable[[], Any], data: bytes) -> None:
    held, data = make(), _stretched(data)
    for _, line in script.numbered_lines(data.decode(errors="replace").splitlines()):
        with suppress(dyntree.DyntreeError):
            call = script.parse(line, held, find_id)
            call.bind(held)(*call.arguments, **call.values)
    _use_what_was_read(held)


def _take_rows(data: bytes) -> None:
    tree, rows = _typed_tree(), io.BytesIO(_stretched(data))
    with suppress(dyntree.DyntreeError):
        if b"parent" in data:
            tree.add_rows(rows)
        else:
            tree.join(rows, "name", replace=True, repeats="sum", missing="ignore")
    _use_what_was_read(tree)


@functools.cache
def _patch() -> bytes:
    dyntree.diff(_typed_tree(), _edited_tree()).save(_FOLDER / "original.patch", complete=True)
    return (_FOLDER / "original.patch").read_bytes()


def _apply_patch(changes: bytes) -> None:
    (path := _FOLDER / "changed.patch").write_bytes(_changed(_patch(), changes))
    (diff := dyntree.Diff.open(path)).to_arrow()
    (tree := _typed_tree()).delete(1)
    with suppress(dyntree.DyntreeError):
        tree.apply(diff, "theirs" if len(changes) % 2 else "mine")
    _use_what_was_read(tree)


@functools.cache
def _workbook_parts() -> dict[str, bytes]:
    dyntree.write(_typed_tree().extract(2), _FOLDER / "original.xlsx")
    with zipfile.ZipFile(_FOLDER / "original.xlsx") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _read_workbook(changes: bytes) -> None:
    parts = _workbook_parts()
    content = io.BytesIO(_changed(b"".join(parts.values()), changes))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, content.read(len(part)))
    _use_what_was_read(dyntree.read(io.BytesIO(file.getvalue())))


def _changed(original: bytes, changes: bytes) -> bytes:
    """Each three bytes pick a place near something other than zeros, and give it a value."""
    content = np.frombuffer(original, np.uint8).copy()
    places = np.flatnonzero(np.convolve(content != 0, np.ones(8, bool))[: len(content)])
    for place, value in struct.iter_unpack("<HB", changes[: len(changes) // 3 * 3]):
        at = places[place % len(places)]
        content[at] = ord("0") + value % 10 if chr(content[at]).isdigit() and value < 200 else value
    return content.tobytes()


@functools.cache
def _snapshot_bytes(make: Callable[[], Any]) -> bytes:
    make().snapshot().save(_FOLDER / "original")
    return (_FOLDER / "original").read_bytes()


def forge_snapshot(content: bytes, directory_at: int) -> bytes:
    def with_checksum(place: re.Match[bytes]) -> bytes:
        offset, size = map(int, place.groups())
        return json.dumps([offset, size, zlib.crc32(content[offset : offset + size])]).encode()

    directory = re.sub(rb"\[(\d+), (\d+), \d+\]", with_checksum, content[directory_at:])
    header = content[:24] + records.pack(directory_at, len(directory))
    header += hashlib.blake2b(directory, digest_size=16).digest()
    return header + content[len(header) : directory_at] + directory


def _open_snapshot(make: Callable[[], Any] | None, changes: bytes) -> None:
    """Without `make`, it is the tree of format 1."""
    original = _snapshot_bytes(make) if make else (_FIXTURES / "format_1.snapshot").read_bytes()
    path = _FOLDER / "forged.snapshot"
    path.unlink(missing_ok=True)
    path.write_bytes(forge_snapshot(_changed(original, changes), original.rindex(b'{"type"')))
    opened = (
        planar.EmbeddingSnapshot if make in (_small_map, _small_network) else dyntree.Snapshot
    ).open(path)
    _use(opened)
    _use(opened.thaw())


def _items_of(path: str) -> list[tuple[bytes, bytes]]:
    with files.open_lmdb(path) as environment, environment.begin() as transaction:
        return [(key, records.unseal(key, value)) for key, value in transaction.cursor()]


@functools.cache
def _database_items() -> list[tuple[bytes, bytes]]:
    with dyntree.open(_FOLDER / "original.db") as db:
        db.keep = None
        with db.write() as txn:
            txn.update(tree=_small_tree(), map=_small_map())
        with db.write() as txn:
            txn["tree"].move(txn["tree"].insert_parent(3, name="new"), 2)
            txn["tree"].add_column("flag", bool)[[0, 1]] = True
            planar.merge_regions(txn["map"], 0, 1)
        db.tag("edited")
        db.checkpoint()
        with db.write(message="replaced") as txn:
            txn["map"] = _small_map()
            txn["tree"].attrs["rooted"] = True
    return _items_of(db.path)


def _release(more: bytes = b"") -> dyntree.Tree:
    return dyntree.read(io.BytesIO(b"id,parent,name\n1,,a\n2,1,b\n3,2,c\n4,1,d\n" + more))


@functools.cache
def _merging_items() -> list[tuple[bytes, bytes]]:
    with dyntree.open(_FOLDER / "merging.db") as db:
        with db.write() as txn:
            txn.update(life=_release(), typed=_typed_tree(), town=_small_network())
        for node in 2, 1:
            db.checkpoint()
            with db.write() as txn:
                txn["life"].columns["name"][node] = "mine"
                txn["life"].move(node, 3)
                txn["typed"].reroot(16 * node)
                txn["town"].split_edge(*txn["town"].edge_ends(node))
    return _items_of(db.path)


@functools.cache
def _fixture_items(name: str) -> list[tuple[bytes, bytes]]:
    return _items_of(os.fspath(shutil.copy(_FIXTURES / name, _FOLDER)))


def _open_database(original: Callable[[], list[tuple[bytes, bytes]]], changes: bytes) -> None:
    items, path = original(), _FOLDER / "forged.db"
    content = io.BytesIO(_changed(b"".join(payload for _, payload in items), changes))
    path.unlink(missing_ok=True)
    forged = [(key, records.seal(key, content.read(len(payload)))) for key, payload in items]
    files.write_new(os.fspath(path), forged)
    with dyntree.open(path, sync=False) as db:
        with db.read() as txn:
            for held in txn.values():
                _use(held)
        with db.write() as txn:
            if "life" in txn:
                txn["life"].update_from(_release(b"5,3,e\n"), conflicts="theirs")
                txn["life"].check()
        for version in db.versions()[:-1]:
            db.restore(version.number)
        db.checkpoint()
        db.check()


def _load_pickle(make: Callable[[], Any], changes: bytes) -> None:
    """Only the bytes inside it change, since pickle itself trusts its input."""
    original = make()
    state = pickle.loads(pickle.dumps(original.__getstate__()))
    layers = state.get("layers", [state])
    holders = [*layers, *(column for layer in layers for column in layer["columns"])]
    slots = [(one, key) for one in holders for key in one if isinstance(one[key], bytes)]
    content = io.BytesIO(_changed(b"".join(one[key] for one, key in slots), changes))
    for one, key in slots:
        one[key] = content.read(len(one[key]))
    original.__setstate__(state)
    _use(original)


def _load_tool(name: str, changes: bytes) -> None:
    samples.load_changed(name, lambda content: _changed(content, changes))


def _readers(module: Any, kind: str, starts: dict[str, list[bytes]]) -> dict[str, Target]:
    every = [sample for own in starts.values() for sample in own]
    return {
        name or f"any_{kind}": Target(functools.partial(_read, module, name), own)
        for name, own in [*starts.items(), (None, every)]
    }


TARGETS = {
    **_readers(dyntree, "tree", seeds.TREES),
    **_readers(planar, "embedding", seeds.EMBEDDINGS),
    "tree_script": Target(functools.partial(_run_script, _small_tree), [seeds.TREE_SCRIPT]),
    "planar_script": Target(functools.partial(_run_script, _small_map), [seeds.PLANAR_SCRIPT]),
    **{name: Target(functools.partial(_load_tool, name), [b""]) for name in samples.SAMPLES},
    **{name: Target(functools.partial(_read_changed, name), [b""]) for name in _BINARY_FILES},
    "database": Target(functools.partial(_open_database, _database_items), [b""]),
    "merging_database": Target(functools.partial(_open_database, _merging_items), [b""]),
    **{
        f"{name}_database": Target(
            functools.partial(_open_database, functools.partial(_fixture_items, f"{name}.db")),
            [b""],
        )
        for name in ("format_1", "repeated_keys_format_2")
    },
    "network_script": Target(
        functools.partial(_run_script, _small_network), [seeds.NETWORK_SCRIPT]
    ),
    "rows": Target(_take_rows, seeds.ROWS),
    "patch": Target(_apply_patch, [b""]),
    "workbook": Target(_read_workbook, [b""]),
    "format_1_snapshot": Target(functools.partial(_open_snapshot, None), [b""]),
    **{
        f"{kind}_{name}": Target(functools.partial(load, make), [b""])
        for kind, make in [
            ("tree", _typed_tree),
            ("planar", _small_map),
            ("network", _small_network),
        ]
        for name, load in [("snapshot", _open_snapshot), ("pickle", _load_pickle)]
    },
}
