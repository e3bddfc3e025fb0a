"""Input whose cost was out of all proportion to its size.

Each is so large that quadratic work would exhaust the cap on memory, or take hours.
"""

import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dyntree
from dyntree import planar
from dyntree._formats.table.grid import unique_headers

CAPPED = """
import resource, sys, warnings
import dyntree, dyntree.planar
warnings.simplefilter("ignore")
resource.setrlimit(resource.RLIMIT_DATA, (600 << 20, 600 << 20))
path = sys.argv[1]
try:
    print({expression})
except (dyntree.FormatError, MemoryError) as error:
    print("MemoryError" if isinstance(error, MemoryError) else error)
"""


def capped(expression, path):
    """Threads and Arrow's own allocator set memory aside, more so on a larger machine."""
    lean = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    command = [sys.executable, "-c", CAPPED.format(expression=expression), path]
    done = subprocess.run(
        command, env=os.environ | lean, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def map_of(polygons):
    geometries = ({"type": "Polygon", "coordinates": rings} for rings in polygons)
    features = [{"type": "Feature", "geometry": one} for one in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features})


def square(half):
    return [[-half, -half], [half, -half], [half, half], [-half, half]]


@pytest.mark.parametrize(("note", "columns"), [(None, ["id"]), ("a", ["id", "column_16383"])])
@pytest.mark.slow
def test_a_cell_in_the_last_column_of_a_sheet(tmp_path, note, columns):
    book = openpyxl.Workbook()
    for row in [("id", "parent"), *((row, row // 2) for row in range(1, 5001))]:
        book.active.append(row)
    book.active["XFD2"], book.active["XFD2"].number_format = note, "0.0"
    book.save(path := tmp_path / "t.xlsx")
    assert capped("len(tree := dyntree.read(path)), list(tree.columns)", path) == f"5000 {columns}"


@pytest.mark.slow
def test_long_slanted_strips(tmp_path):
    n = 40_000
    strips = ([[[x, 0], [x + 1, 0], [x + 1 + n, n], [x + n, n]]] for x in range(n))
    (path := tmp_path / "m.geojson").write_text(map_of(strips))
    pairs = capped("dyntree.planar.region_adjacency(dyntree.planar.read(path)).tolist()", path)
    assert pairs == str([[x, x + 1] for x in range(n - 1)])


@pytest.mark.slow
def test_rings_inside_each_other(tmp_path):
    n = 50_000
    (path := tmp_path / "m.geojson").write_text(
        map_of([square(x + 2), square(x + 1)] for x in range(n))
    )
    pairs = capped("dyntree.planar.region_adjacency(dyntree.planar.read(path)).tolist()", path)
    assert pairs == str([[x, x + 1] for x in range(n - 1)])


@pytest.mark.filterwarnings("ignore:.*overlap")
@pytest.mark.parametrize("batch", [1, 7, 1 << 18])
def test_batches_do_not_change_who_owns_what(monkeypatch, batch):
    monkeypatch.setattr("dyntree._formats.map.rings._BATCH", batch)
    # From the centre, the bands belong to the regions 3, 2, 0, 2 and 1.
    polygons = [[square(3), square(2)], [square(5)], [*map(square, (4, 3, 2, 1))], [square(1)]]
    embedding = planar.read(io.BytesIO(map_of(polygons).encode()), repair=True)
    assert planar.region_adjacency(embedding).tolist() == [[0, 2], [1, 2], [2, 3]]


def test_parquet_is_measured_first_and_a_lack_of_memory_is_no_damage(tmp_path):
    for rows, outcome in (4000, "expands over"), (900, "MemoryError"):
        ids = np.arange(1, rows + 1)
        texts = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["x" * 10**6])
        table = pa.table({"id": ids, "parent": ids // 2, "text": texts})
        pq.write_table(table, path := tmp_path / "t.parquet", store_schema=False)
        assert outcome in capped("dyntree.read(path)", path)


def test_long_words_in_newick(tmp_path):
    word = "1" * 3_000_000 + "x"
    (path := tmp_path / "t.nwk").write_text(f"(a[&x=1,{word},z=2]){word};")
    columns = capped("list(dyntree.read(path, internal_labels='support').columns)", path)
    assert columns == "['name', 'support', 'x', 'z']"


def test_many_equal_headers():
    names = unique_headers(["a", "a_3", *["a"] * 300_000])
    assert names[:5] + names[-1:] == ["a", "a_3", "a_2", "a_4", "a_5", "a_300002"]


@pytest.mark.parametrize(("quote", "row"), [("", 1), ('"', 3)])
@pytest.mark.deep
def test_a_row_of_40_mebibytes(quote, row):
    texts = ["a", "b", "c"]
    texts[row - 1] = "x" * (40 << 20)
    lines = (f"{at},{at // 2},{quote}{text}{quote}\n" for at, text in enumerate(texts, 1))
    tree = dyntree.read(io.BytesIO(f"id,parent,text\n{''.join(lines)}".encode()))
    assert tree.columns["text"][[0, 1, 2]].tolist() == texts


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_long_fields_hide_neither_the_delimiter_nor_a_fault(delimiter):
    limit, long = csv.field_size_limit(), "é" * 200_000
    rows = [["name", "parent"], [long, ""], ["b", long], ["c", long]]
    text = "".join(delimiter.join(row) + "\n" for row in rows)
    assert dyntree.read(io.BytesIO(text.encode())).to_parens() == "(()())"
    with pytest.raises(dyntree.FormatError, match="line 5: expected 2 fields, found 3"):
        dyntree.read(io.BytesIO((text + delimiter.join([long] * 3)).encode()))
    assert csv.field_size_limit() == limit < len(long)
    edges = "".join(f"{long}{at}{delimiter}{long}{at + 1}\n" for at in range(3))
    assert planar.read(io.BytesIO(edges.encode()), "edge_list").num_edges == 3
