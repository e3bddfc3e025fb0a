"""What the fuzzers in tools/fuzz found, and that they still run."""

import io
import json
import sqlite3
import struct
from contextlib import closing
from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from places import FIXTURES
from targets import TARGETS, forge_snapshot

import dyntree
from dyntree import planar
from dyntree._columns.field import Field
from dyntree._formats.table import links
from dyntree._storage import files, records


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [name for name in TARGETS if not name.startswith("any_")])
def test_each_target_accepts_its_seeds(name):
    """A target raises if it refuses its input, and would then fuzz only that refusal."""
    for seed in TARGETS[name].seeds:
        TARGETS[name].run(seed)


@pytest.mark.parametrize(
    ("column", "change", "message"),
    [
        (1, lambda values: values[:-1], "ends early"),
        (2, lambda values: values[:-14] + b"\xff" * 14, "is NaN"),
    ],
)
def test_a_pickle_with_a_damaged_column_is_a_corruption_error(apes, column, change, message):
    state = apes.__getstate__()
    state["columns"][column]["values"] = change(state["columns"][column]["values"])
    with pytest.raises(dyntree.CorruptionError, match=message):
        apes.__setstate__(state)


def forged(path, field, array, offset, data):
    """A snapshot of format 1."""
    content = bytearray((FIXTURES / "format_1.snapshot").read_bytes())
    directory_at = content.rindex(b'{"type"')
    (layer,) = json.loads(content[directory_at:])["layers"]
    start = layer["fields"][field]["arrays"][array][0] + offset
    content[start : start + len(data)] = data
    path.write_bytes(forge_snapshot(bytes(content), directory_at))
    return dyntree.Snapshot.open(path)


NAME, RANK, LENGTH = 0, 6, 9


@pytest.mark.parametrize(
    ("field", "array", "offset", "data", "message"),
    [
        (RANK, "cells", 4, struct.pack("<i", 700), "malformed"),
        (RANK, "cells", 4, struct.pack("<i", -1), "outside its column"),
        (RANK, "texts", 0, b"\xff", "not text"),
        (LENGTH, "cells", 16, struct.pack("<d", np.nan), "its type does not have"),
        (LENGTH, "rows", 0, b"\0\0\1", "malformed"),
        (LENGTH, "states", 502, b"\1", "for a deleted node"),
        (LENGTH, "states", 8000, b"\1", "beyond its last id"),
    ],
)
def test_check_finds_a_forged_column_of_format_1(tmp_path, field, array, offset, data, message):
    with pytest.raises(dyntree.CorruptionError, match=message):
        forged(tmp_path / "forged", field, array, offset, data).check()


def smuggled(tree, path, column, node, data):
    """A snapshot with bytes that no write would take, and that its index does not know."""
    tree._state.table.column(column).values.store.chunks.write_one(None, node, data)
    with mock.patch.object(Field, "rebuilt", Field.copy):  # or saving would mend it
        tree.snapshot().save(path)
    return dyntree.Snapshot.open(path)


@pytest.mark.parametrize(
    ("column", "node", "data", "message"),
    [
        ("rank", 1, b"\xff", "not text"),
        ("length", 1, struct.pack("<d", np.nan), "its type does not have"),
        ("flag", 1, b"\2", "its type does not have"),
        ("length", 500, bytes(8), "for a deleted node"),
        ("name", 1, b"unlisted", "its index lacks"),
    ],
)
def test_check_finds_a_forged_column(apes, tmp_path, column, node, data, message):
    apes.add_column("flag", bool)
    apes.lookup("Homo")
    with pytest.raises(dyntree.CorruptionError, match=message):
        smuggled(apes, tmp_path / "forged", column, node, data).check()


@pytest.mark.parametrize("nodes", [0, [0, 1]])
def test_reading_a_damaged_text_is_a_corruption_error(apes, tmp_path, nodes):
    with pytest.raises(dyntree.CorruptionError, match="not UTF-8"):
        smuggled(apes, tmp_path / "forged", "name", 0, b"\xff").columns["name"][nodes]


def test_a_coordinate_that_would_overflow_is_not_written_as_a_polygon():
    columns = {"x": [0, 1e308, 0], "y": [0, 0, 1]}
    triangle = planar.Embedding.from_faces([[0, 1, 2]], vertex_columns=columns)
    with pytest.raises(ValueError, match="vertex 1 has no finite x within"):
        planar.write(triangle, io.BytesIO(), "geojson")


@pytest.mark.parametrize("depth", [1, pytest.param(30_000, marks=pytest.mark.slow)])
def test_a_control_character_in_a_json_key_is_a_format_error(depth):
    with pytest.raises(dyntree.FormatError, match="not valid JSON"):
        dyntree.read(io.BytesIO(b'{"a":' * depth + b'{"\1": 1}'))


@pytest.mark.parametrize("header", [b"parent,", b"other,"])
def test_a_very_wide_table_is_not_searched_pair_by_pair(header, monkeypatch):
    tried = []
    monkeypatch.setattr(links, "_share_found", lambda grid, *pair: tried.append(pair) or 0)
    with pytest.raises(dyntree.FormatError, match="unclear how the rows link up"):
        dyntree.read(io.BytesIO(b"a,parent," + header * 500 + b"z\n"))
    assert tried == []


def test_a_negative_part_number_is_a_corruption_error(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    db.close()
    with files.open_lmdb(db.path) as environment, environment.begin(write=True) as transaction:
        key = max(key for key, _ in transaction.cursor() if key[:1] == b"p" and not any(key[-8:]))
        (layer,) = json.loads(records.unseal(key, transaction.get(key)))["layers"]
        key = key[:-8] + struct.pack(">Q", layer["fields"][0]["chunks"][0])
        transaction.put(key, records.seal(key, struct.pack("<qq", 0, -5)))
    with (
        dyntree.open(db.path) as again,
        again.read() as txn,
        pytest.raises(dyntree.CorruptionError, match="negative number"),
    ):
        txn["apes"].columns["name"][0]


def test_an_empty_table_with_a_column_of_paths():
    tree = dyntree.read(io.BytesIO(b"a\t\n"), path_column=1, path_separator=">", header=True)
    assert len(tree) == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_damage_to_the_footer_of_parquet_aborts_the_process():
    table = pa.table({"id": [1, 2], "parent": [None, 1]})
    pq.write_table(table, file := io.BytesIO(), store_schema=False)
    data, outcomes = file.getvalue(), set()
    for at in range(len(data) - 8 - int.from_bytes(data[-8:-4], "little"), len(data) - 8):
        for change in 2, 16:
            try:
                dyntree.read(io.BytesIO(data[:at] + bytes([data[at] ^ change]) + data[at + 1 :]))
                outcomes.add("read")
            except dyntree.FormatError:
                outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_a_header_in_sqlite_that_is_no_text_is_a_format_error():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript("CREATE TABLE t(id, parent, size); INSERT INTO t VALUES (1, 1, 1)")
        data = connection.serialize().replace(b"size", b"siz\xfd")
    with pytest.raises(dyntree.FormatError, match="SQLite cannot read it"):
        dyntree.read(io.BytesIO(data))


def test_a_border_that_is_all_but_upright_is_read_with_no_warning():
    ring = [[0, 0], [4, 0], [4, 4], [5e-324, 4]]
    text = json.dumps({"type": "Polygon", "coordinates": [ring]})
    assert planar.read(io.BytesIO(text.encode())).num_edges == 4


def test_a_number_among_control_characters_is_no_year():
    tree = dyntree.read(io.BytesIO(b"1\t\t\x1f9\n2\t1\t8\n"), "table", id_column=0, parent_column=1)
    assert len(tree) == 2


def test_a_head_far_beyond_its_versions_is_damage(path):
    with dyntree.open(path) as db, db.write() as txn:
        txn["a"] = dyntree.Tree()
    with files.open_lmdb(str(path)) as environment, environment.begin(write=True) as raw:
        head = records.unseal(records.HEAD_KEY, raw.get(records.HEAD_KEY))
        raw.put(records.HEAD_KEY, records.seal(records.HEAD_KEY, records.pack(1 << 40) + head[8:]))
    with pytest.raises(dyntree.CorruptionError), dyntree.open(path) as db, db.write() as txn:
        txn["b"] = dyntree.Tree()
