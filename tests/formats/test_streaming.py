"""Files are read and written in batches, and where those end makes no difference."""

import gc
import gzip
import io
import json
import re
import subprocess
import sys
import tracemalloc
import weakref
from decimal import Decimal

import numpy as np
import pytest

import dyntree
from dyntree import Tree
from dyntree._base.progress import listener
from dyntree._cli.output import Pace

LABELS = ["a", "b c", "it's", 'q"r', "x,y", "é✓", "[z]", "{", "two\nlines", "\\", "007", ":"]

pytestmark = pytest.mark.filterwarnings("ignore:.*(plain Newick leaves out|a taxdump has no place)")


@pytest.fixture
def shrink(monkeypatch):
    def to(size):
        for name in [
            "common.source._STEP",
            "common.window._LOOKAHEAD",
            "common.batches._BATCH",
            "common.spool._BATCH",
            "common.spool._WORTH_COMPRESSING",
            "common.spool._PASS_BYTES",
            "tree.json._SAMPLE_BYTES",
            "tree.json_nodes._BATCH",
            "tree.directory._BATCH",
            "tree.bit_text._BATCH",
        ]:
            monkeypatch.setattr(f"dyntree._formats.{name}", 64 if "LOOK" in name else size)
        monkeypatch.setattr("dyntree._formats.table.grid.BATCH_ROWS", 4 * size)
        monkeypatch.setattr(
            "dyntree._formats.table.delimited._SAMPLE_LINES",
            re.compile(rb"(?:[^\r\n]*+(?:\r\n?|\n)){0,3}+"),
        )

    return to


def read(text, *format, **options):
    return dyntree.read(
        io.BytesIO(text.encode() if isinstance(text, str) else text), *format, **options
    )


def content(tree):
    columns = {name: (one.dtype, [one[v] for v in tree]) for name, one in tree.columns.items()}
    return tree.to_parens(), columns, tree.key_column


def written(tree, format):
    dyntree.write(tree, file := io.BytesIO(), format)
    return file.getvalue()


def random_tree(seed, labels=LABELS, count=60):
    rng = np.random.default_rng(seed)
    parents = np.arange(count) - 1 - (rng.random(count) ** 4 * np.arange(count)).astype(int)
    columns = {
        "name": [f"{rng.choice(labels)}{at}" if at % 7 else None for at in range(count)],
        "length": np.where(rng.random(count) < 0.8, rng.random(count).round(3), np.nan),
        "tax_id": rng.permutation(count) * 1000 + 2,
    }
    tree = Tree.from_parents(np.maximum(parents, 0) - (np.arange(count) == 0), columns)
    tree.key_column = "tax_id"
    return tree


@pytest.mark.parametrize("size", [1, 7, 50])
@pytest.mark.parametrize(
    "format", ["newick", "nexus", "json", "xml", "table", "taxdump", "outline", "parens"]
)
def test_batches_change_nothing(shrink, tmp_path, format, size):
    has_lines = format in ("taxdump", "outline")
    tree = random_tree(size, [one for one in LABELS if not has_lines or "\n" not in one])
    path = tmp_path / ("t.tar" if format == "taxdump" else "t")
    dyntree.write(tree, path, format)
    text, whole = path.read_bytes(), content(dyntree.read(path, format))
    shrink(size)
    dyntree.write(tree, path, format)
    assert path.read_bytes() == text
    assert content(read(gzip.compress(text), format)) == whole
    assert whole[0] == ("({})" if format == "taxdump" else "{}").format(tree.to_parens())


def test_a_directory_in_batches(shrink, tmp_path):
    for at in range(20):
        (folder := tmp_path / str(at % 3) / str(at % 5)).mkdir(parents=True, exist_ok=True)
        (folder / f"f{at}").write_text("x" * at)
    whole = content(dyntree.read(tmp_path))
    shrink(3)
    assert content(dyntree.read(tmp_path)) == whole


@pytest.mark.parametrize("size", [1, 5, 1000])
@pytest.mark.parametrize(
    ("usual", "late", "expected"),
    [
        ("1", "2", [1, 2]),
        ("1", "2.5", [1.0, 2.5]),
        ("1", "007", ["1", "007"]),
        ("1", "99999999999999999999", ["1", "99999999999999999999"]),
        ("1", "NA", [1, None]),
        ("", "true", [None, True]),
        ("1.50", "0012.5", ["1.50", "0012.5"]),
        ("$1", "$2.50", [Decimal("1.00"), Decimal("2.50")]),
    ],
)
def test_a_late_cell_widens_its_column(shrink, size, usual, late, expected):
    shrink(size)
    rows = "".join(f"{at},{at // 2},{usual}\n" for at in range(1, 60))
    tree = read(f"id,parent,n\n{rows}60,1,{late}\n")
    found = [tree.columns["n"][tree.lookup(key, "id")] for key in (1, 60)]
    assert [(one, type(one)) for one in found] == [(one, type(one)) for one in expected]


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1, 2.5, 3, 4, "x"], ["1", "2.5", "3", "4", "x"]),
        ([1, 2, 3, 4, 0.5], [1.0, 2.0, 3.0, 4.0, 0.5]),
        ([2**53 + 1, 2, 3, 4, 0.5], [str(2**53 + 1), "2", "3", "4", "0.5"]),
        ([1, 2, 3, 4, 2**63], [1, 2, 3, 4, 2**63]),
        ([-1, 2, 3, 4, 2**63], ["-1", "2", "3", "4", str(2**63)]),
        ([True, False, True, True, 1], ["true", "false", "true", "true", "1"]),
    ],
)
def test_a_late_value_of_json_widens_its_column(shrink, size, values, expected):
    shrink(size)
    tree = read(json.dumps({"children": [{"n": value} for value in values]}))
    found = tree.columns["n"][tree.children(0)].tolist()
    assert [(one, type(one)) for one in found] == [(one, type(one)) for one in expected]


def test_a_late_id_that_is_text_makes_all_ids_text(shrink):
    shrink(5)
    tree = read("id,parent\n" + "".join(f"{at},{at // 2}\n" for at in range(1, 40)) + "007,7\n")
    assert tree.parent(tree.lookup("007", "id")) == tree.lookup("7", "id")


@pytest.mark.parametrize("size", [1, 9, 1000])
@pytest.mark.parametrize("last", ['"z"', '"z" sp.'])
def test_the_last_quote_of_a_tsv_decides_for_all(shrink, size, last):
    shrink(size)
    rows = "".join(
        f"{at}\t{at // 2}\t{'a' if at < 9 else chr(34) + 'q' + chr(34)}\n" for at in range(1, 30)
    )
    tree = read(f"id\tparent\tname\n{rows}30\t1\t{last}\n")
    names = tree.columns["name"][tree.lookup([9, 30], "id")].tolist()
    assert names == (["q", "z"] if last == '"z"' else ['"q"', last])


ROWS = "id,parent,name\n" + "".join(f"{at},{at // 2},n\n" for at in range(1, 30))


@pytest.mark.parametrize("size", [1, 11, 1000])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS + '\n30,1,"a\nb"\n31,99,c\n', "line 34: the parent 99"),
        (ROWS + "30,1,a,b\n", "line 31: expected 3 fields, found 4"),
        (ROWS + '30,1,"a"b\n', "line 31: a quote opens"),
        (ROWS + "7,1,é\n", "line 31: the id 7 was already used on line 8"),
        ("(" + "a,\n" * 30 + "é,é:x);", "line 31: column 5: a branch length"),
        (
            '{"children": [\n' + '{"name": "a"},\n' * 30 + '{"é": x}]}',
            "line 32: column 7: it is not valid JSON",
        ),
        ('{"children": [\n' + "{},\n" * 30 + "{}]}\n]", "line 33: column 1: it is not valid JSON"),
        ('{"children": [\n' + "{},\n" * 30 + ",{}]}", "line 32: column 1: it is not valid JSON"),
        ('{"children": [\n' + "{},\n" * 30 + "{}", "line 32: column 3: it is not valid JSON"),
        ('{"id": 1, "parent": null}\n' * 30 + "{x}\n", "line 31: column 2"),
    ],
)
def test_a_late_fault_names_its_line(shrink, size, ending, text, message):
    shrink(size)
    with pytest.raises(dyntree.FormatError, match=message):
        read(text.replace("\n", ending))


def test_a_late_code_page_and_a_late_escaped_quote(shrink):
    shrink(4)
    with pytest.raises(dyntree.FormatError, match="line 31: the text is not valid UTF-8"):
        read((ROWS + "30,1,Café\n").encode("cp1252"))
    with pytest.warns(UserWarning, match="not standard Newick"):
        assert read("(" + "a," * 50 + r"'it\'s'," + "b," * 50 + "c);").lookup("it's") == 51


def test_lengths_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    words = [
        f"{rng.integers(10 ** int(rng.integers(1, 18)))}e{rng.integers(-30, 30)}"
        for _ in range(5000)
    ]
    tree = read("(" + ",".join(f":{word}" for word in words) + ");")
    assert tree.columns["length"][tree.children(0)].tolist() == list(map(float, words))


@pytest.mark.parametrize("head", ["", "#NEXUS\nbegin trees;"])
def test_read_all_holds_one_tree_at_a_time(head):
    text = head + ("tree t = " * bool(head) + "(a,b);\n") * 3 + "end;" * bool(head)
    trees = dyntree.read_all(io.BytesIO(text.encode()))
    state = weakref.ref(next(trees)._state)
    gc.collect()
    assert (state(), len(list(trees))) == (None, 2)


@pytest.mark.parametrize("format", ["newick", "json", "xml", "table", "outline", "parens"])
@pytest.mark.deep
def test_memory_does_not_follow_the_size_of_the_text(tmp_path, monkeypatch, format):
    """Each name is long and packs to little. tracemalloc sees text, but not Arrow or the core."""
    monkeypatch.setattr("dyntree._formats.common.source._STEP", 1 << 16)
    monkeypatch.setattr("dyntree._formats.common.batches._BATCH", 1 << 9)
    monkeypatch.setattr("dyntree._formats.common.spool._BATCH", 1 << 9)
    monkeypatch.setattr("dyntree._formats.tree.json_nodes._BATCH", 1 << 9)
    monkeypatch.setattr("dyntree._formats.tree.bit_text._BATCH", 1 << 16)
    if format == "parens":
        tree = Tree.from_parens("()" * 10_000_000)
    else:
        tree = Tree.from_parents((np.arange(20_000) - 1) // 9, {"name": ["x" * 1500] * 20_000})
    read(written(random_tree(0, ["a"]), format), format)  # so that all is imported
    tracemalloc.start()
    try:
        dyntree.write(tree, path := tmp_path / "t", format)
        assert len(dyntree.read(path, format)) == len(tree)
        assert tracemalloc.get_traced_memory()[1] < path.stat().st_size / 3
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("name", ["t.nwk", "t.tsv", "t.parquet", "t.json", "t.xml", "t.tar"])
@pytest.mark.deep
def test_an_interruption_at_any_report_leaves_no_trace(shrink, tmp_path, name):
    shrink(40)
    tree, path = random_tree(0, ["a"]), tmp_path / name
    tree.columns["name"][tree.subtree()] = "a"
    dyntree.write(tree, path)
    before = path.read_bytes()
    for job in lambda: dyntree.write(tree, path), lambda: dyntree.read(path):
        for left in range(0, 10_000, 3):
            reports = iter(range(left))

            def interrupt(*_, reports=reports):
                if next(reports, None) is None:
                    raise KeyboardInterrupt

            token = listener.set(interrupt)
            try:
                job()
                break
            except KeyboardInterrupt:
                assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], before)
            finally:
                listener.reset(token)
        assert left > 0


def test_progress_counts_the_packed_file_and_tells_the_time_left(shrink, tmp_path):
    shrink(1000)
    (path := tmp_path / "t.nwk.gz").write_bytes(gzip.compress(written(random_tree(0), "newick")))
    reports = []
    token = listener.set(lambda *report: reports.append(report))
    dyntree.read(path)
    listener.reset(token)
    assert [one for one in reports if one[0] == "Reading"][-1][1:] == (path.stat().st_size,) * 2
    pace = Pace()
    told = [
        pace.seconds_left(*one)
        for one in [("A", 10, 100, 5.0), ("A", 40, 100, 8.0), ("B", 1, 2, 9.0)]
    ]
    assert told == [None, 6.0, None]


def test_lineage_answers_each_line_of_a_pipe_before_the_next_comes(db, apes):
    with db.write() as txn:
        txn["apes"] = apes
    command = [sys.executable, "-m", "dyntree", "lineage", db.path]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
    ) as child:
        for node in apes.subtree()[:3].tolist():
            child.stdin.write(f"#{node}\n".encode())
            names = apes.columns["name"][apes.path(apes.root, node)]
            assert (
                child.stdout.readline().decode()
                == f"#{node}\t{'; '.join(one or '' for one in names)}\n"
            )
