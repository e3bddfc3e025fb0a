"""Compressed files and archives give all of their content, or an error."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard
from commands import cli, failure

import dyntree
from dyntree import FormatError, Tree

ROWS = [b"id,parent\n", *(b"%d,%d\n" % (row, row // 2) for row in range(1, 1001))]
HALVES = b"".join(ROWS[:501]), b"".join(ROWS[501:])
PACKERS = [
    pytest.param(gzip.compress, id="gz"),
    pytest.param(bz2.compress, id="bz2"),
    pytest.param(lzma.compress, id="xz"),
    pytest.param(zstandard.ZstdCompressor(write_checksum=True).compress, id="zst"),
]
SKIPPABLE = b"\x50\x2a\x4d\x18\x04\0\0\0abcd"


def read(data, format=None):
    return dyntree.read(io.BytesIO(data), format)


def content(tree):
    return tree.to_arrow().to_pydict()


def assert_no_flip_changes_the_content(data, places, expected):
    refused = 0
    for at in places:
        try:
            tree = read(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])
        except FormatError:
            refused += 1
        else:
            assert content(tree) == expected, at
    assert refused > len(places) // 2


def zipped(name, data):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return file.getvalue()


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr("dyntree._formats.common.source.FREE_EXPANSION", 1 << 20)


@pytest.mark.parametrize("padding", [0, 4, 10_000])
@pytest.mark.parametrize("pack", PACKERS)
def test_every_stream_is_read(pack, padding):
    data = b"".join(pack(part) + bytes(padding) for part in (HALVES[0], b"", HALVES[1]))
    assert content(read(data)) == content(read(b"".join(ROWS)))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_later_stream_that_is_damaged_or_cut_is_refused(pack):
    first, second = map(pack, HALVES)
    places = [len(first) + at for at in (*range(16), *range(16, len(second), 23))]
    assert_no_flip_changes_the_content(first + second, places, content(read(b"".join(ROWS))))
    for size in 1, 3, 20, len(second) - 1:
        with pytest.raises(FormatError, match="damaged or cut short"):
            read(first + second[:size])


@pytest.mark.parametrize("pack", PACKERS)
def test_a_stream_may_expand_far_beyond_one_read(pack):
    assert read(pack(b"(a," + b" " * 10**7 + b"b);"), "newick").to_parens() == "(()())"


@pytest.mark.parametrize("name", ["t.csv.zst", "t.parquet"])
def test_what_is_written_has_checksums(tmp_path, name):
    tree = Tree.from_parents(np.arange(1000) - 1, {"x": np.random.default_rng(0).random(1000)})
    dyntree.write(tree, tmp_path / name)
    data = (tmp_path / name).read_bytes()
    places = range(len(data) * 3 // 5, len(data) * 4 // 5, 61)  # among the values
    assert_no_flip_changes_the_content(data, places, content(read(data)))


def test_zstandard_may_have_skippable_frames_and_a_long_window():
    wide = zstandard.ZstdCompressionParameters(window_log=28)
    packer = zstandard.ZstdCompressor(compression_params=wide).compressobj()
    second = packer.compress(HALVES[1]) + packer.flush()
    assert zstandard.get_frame_parameters(second).window_size == 1 << 28
    assert len(read(SKIPPABLE + zstandard.compress(HALVES[0]) + SKIPPABLE + second)) == 1000


def test_a_script_runs_whole_or_not_at_all(path, db, apes, tmp_path):
    with db.write() as txn:
        txn["apes"] = apes
    stream = lzma.compress(b"insert_right_child Homo\n")
    (script := tmp_path / "script.xz").write_bytes(stream + b"x" + stream[1:])
    assert "script.xz" in failure("edit", path, script)
    script.write_bytes(stream + bytes(4) + stream)
    assert "Committed 2 edits" in cli("edit", path, script)


def test_a_tar_archive_does_not_end_at_a_damaged_header(apes):
    with pytest.warns(UserWarning, match="has no tax_id"):
        dyntree.write(apes, file := io.BytesIO(), "taxdump")
    data = file.getvalue()
    with tarfile.open(fileobj=io.BytesIO(data)) as archive:
        at = archive.getmember("merged.dmp").offset
    for damaged in data[:at] + b"x" + data[at + 1 :], data[: at + 100], data[:at]:
        with pytest.raises(FormatError, match="damaged or cut short"):
            read(damaged)


def test_layers_do_not_multiply_the_expansion_limit(small_limit):
    inner = gzip.compress(b"(a," + b" " * 10**7 + b"b);", 1)
    assert len(read(inner, "newick")) == 3
    with pytest.raises(FormatError, match="expands over"):
        read(zipped("t.nwk.gz", inner))


LONG, COUNT = "x" * 30_000, 1000


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (lambda: [LONG] * COUNT, {}),
        (lambda: pa.array([LONG] * COUNT, pa.large_string()), {}),
        (lambda: pa.array([LONG] * COUNT).dictionary_encode(), {}),
        (lambda: pa.array([LONG.encode()] * COUNT, pa.binary(len(LONG))), {}),
        (lambda: ([None] + [LONG] * 499) * 2, {}),
        (lambda: (["a"] + [LONG] * 499) * 2, {}),
        (lambda: [[LONG]] * COUNT, {}),
        (lambda: [{"a": 1, "b": LONG}] * COUNT, {}),
        (lambda: [[("key", LONG)]] * COUNT, {"type": pa.map_(pa.string(), pa.string())}),
        (lambda: [np.zeros(4000)] * COUNT, {}),
        (lambda: [LONG] * COUNT, {"use_dictionary": False}),
        (
            lambda: [LONG] * COUNT,
            {"use_dictionary": False, "column_encoding": {"text": "DELTA_BYTE_ARRAY"}},
        ),
    ],
)
def test_parquet_keeps_to_the_expansion_limit(small_limit, column, options):
    options, ids = dict(options), np.arange(1, COUNT + 1)
    cells = pa.array(column(), options.pop("type", None))
    table, files = pa.table({"id": ids, "parent": ids // 2, "text": cells}), []
    for part in table[:10], table:
        pq.write_table(part, file := io.BytesIO(), 500, compression="zstd", **options)
        files.append(file.getvalue())
    assert content(read(files[0])) == content(Tree.from_arrow(table[:10]))
    with pytest.raises(FormatError, match=r"expands over .*from_arrow"):
        read(files[1])


@pytest.mark.parametrize(
    "text",
    [
        f'<!DOCTYPE a [<!ATTLIST b c CDATA "{LONG}">]><a>{"<b/>" * COUNT}</a>',
        f"#NEXUS\nbegin trees; translate 1 {LONG}; tree t = ({'1,' * COUNT}1); end;",
        '[{"id": 0, "parent": 0}' + "".join(f',{{"{key}": 0}}' for key in range(2000)) + "]",
    ],
    ids=["xml", "nexus", "json"],
)
def test_text_that_refers_to_itself_keeps_to_the_expansion_limit(small_limit, text):
    with pytest.raises(FormatError, match="expands over"):
        read(text.encode())
