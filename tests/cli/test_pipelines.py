"""The commands that stand in pipelines, and those that sort and compare."""

import os
import subprocess
from pathlib import Path

import pytest
from commands import COMMAND, cli, failure, run

from dyntree._cli import querying

TABLE = """tax_id,parent,rank,name,price
1,,top,root,
2,1,family,F,
3,2,genus,Morus,9.99
4,3,species,Morus alba,10.00
5,1,genus,Morus,25.50
6,5,species,gannet,3.00
"""


@pytest.fixture(autouse=True)
def life(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("import", "t.db", "-", "--column-types", "price=decimal(6,2)", given=TABLE)
    cli("edit", "t.db", "-", given="add_alias 4 40 tax_id\nadd_alias 6 morus\n")


def test_a_field_is_answered_beside_its_line():
    given = "r1\t40\t x \x1b\r\n\nr2\t77\t\nr3\t 6\n"
    ranks = "lineage", "t.db", "--field", "2", "--ranks", "family,genus"
    assert "line 3: no node has the tax_id or name '77'" in failure(*ranks, given=given)
    assert cli(*ranks, "--skip-unknown", given=given).split("\n") == [
        "r1\t40\t x \x1b\tF\tMorus",
        "\t\t",
        "r2\t77\t\t\t",
        "r3\t 6\t\tMorus",
        "",
    ]
    assert cli("lineage", "t.db", "--field", "1", given="3\tx\n") == "3\tx\troot; F; Morus\n"
    assert (
        cli("lca", "t.db", "--field", "2", given="r\t4 6\ns\t4 3\n")
        == "r\t4 6\troot\ns\t4 3\tMorus\n"
    )
    assert "line 2: it has no field 2" in failure(*ranks, given="a\t4\nb 4\n")


def test_keys_are_found_as_other_programs_write_them():
    given = 'a\t"gannet"\ra\t4.0\rb\t"4"\r'
    assert cli("lca", "t.db", "--group", "1", "--field", "2", given=given).splitlines() == [
        "a\troot",
        "b\tMorus alba",
    ]
    assert "'4.5'" in failure("lineage", "t.db", given="4.5\n")


def test_a_field_may_be_a_name_a_path_or_a_list_as_blast_writes_it():
    given = "# BLASTN\na\tMorus alba\nb\t4;6\nc\troot/F/Morus\nc\t77\n"
    fields = "lca", "t.db", "--field", "2", "--skip-unknown"
    answers = [line.split("\t")[-1] for line in cli(*fields, given=given).splitlines()]
    assert answers == ["", "Morus alba", "root", "Morus", ""]
    assert cli(*fields, "--group", "1", given=given) == "a\tMorus alba\nb\troot\nc\tMorus\n"
    assert "line 5" in failure(*fields[:-1], "--group", "1", given=given)
    assert cli("lineage", "t.db", "F/Morus") == "F/Morus\troot; F; Morus\n"


def test_the_rest_of_a_line_is_kept_to_the_byte():
    line = b"caf\xe9\t4\t\xff\n"
    done = subprocess.run(
        [*COMMAND, "filter", "t.db", "--under", "F", "--field", "2"],
        input=line,
        capture_output=True,
    )
    assert (done.returncode, done.stdout) == (0, line)


def test_lines_are_filtered_by_their_nodes():
    under = "filter", "t.db", "--under", "3"
    assert cli(*under, given="6\n40\n3\n\n2\n") == "40\n3\n"
    assert cli(*under, "--under", "gannet", "--skip-unknown", given="6\n77\n4\n") == "6\n4\n"
    assert "line 1" in failure(*under, given="77\n")


def test_each_group_is_answered_once(monkeypatch):
    grouped = "lca", "t.db", "--field", "2", "--group", "1"
    given = "b\t4\nb\t3\na\t6\n\nc\t77\nc\t4\na\t4\nd\tMorus alba\n"
    assert cli(*grouped, "--skip-unknown", given=given).splitlines() == [
        "b\tMorus",
        "a\troot",
        "c\tMorus alba",
        "d\tMorus alba",
    ]
    monkeypatch.setattr(querying, "_OPEN_GROUPS", 1)
    monkeypatch.setattr("dyntree._cli.piping._BATCH_BYTES", 4)
    assert cli(*grouped, given="a\t4\na\t6\nb\t4\nc\t6\n") == "a\troot\nb\tMorus alba\nc\tgannet\n"
    assert "sort the lines" in failure(*grouped, given="a\t4\nb\t4\nc\t4\na\t6\n")


@pytest.mark.parametrize("command", ["lineage --ranks genus", "lca", "filter --under 1"])
def test_an_endless_input_is_answered_until_the_pipe_closes(command):
    name, *options = command.split()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(["yes", "r\t4"], stdout=subprocess.PIPE) as source:
        words = [*COMMAND, name, "t.db", "--field", "2", *options]
        with subprocess.Popen(words, stdin=source.stdout, **pipes) as process:
            source.stdout.close()
            assert process.stdout.readline().startswith(b"r\t4")
            process.stdout.close()
            assert process.stderr.read() == b""


def test_a_table_is_summarized():
    counts = "id,a,b\n40,1,0.5\n3,2,0.5\n6,4,1\n2,8,1\n0,16,1\n"
    words = "summarize", "t.db", "-", "--on", "id", "--where", "rank=genus"
    assert "--missing ignore" in failure(*words, given=counts)
    assert cli(*words, "--missing", "ignore", given=counts).splitlines() == [
        "tax_id\tname\ta\tb",
        "3\tMorus\t3\t1.0",
        "5\tMorus\t4\t1.0",
        "\t\t24\t2.0",
    ]


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        (["--where", "price<10"], "3 6"),
        (["--where", "price >= 9.995", "--where", "price<=25"], "4"),
        (["--where", "price!=", "--where", "rank!=genus"], "4 6"),
        (["--where", "tax_id>4.5"], "5 6"),
        (["--sort", "price"], "6 3 4 5 1 2"),
        (["--sort", "price", "--descending", "--limit", "2"], "5 4"),
        (["--total", "tax_id", "--sort", "total_tax_id", "--limit", "3"], "4 4 6 6 3 7"),
        (["root/F/Morus"], "3 4"),
        (["/Morus/gannet"], "6"),
    ],
)
def test_a_list_is_narrowed_and_sorted(options, keys):
    assert (
        cli("list", "t.db", *options, "--columns", "tax_id", "--no-header").split() == keys.split()
    )


def test_the_largest_old_files_are_one_command():
    for name, size, year in (
        ("a/old", 5, 2001),
        ("a/older", 7, 1999),
        ("a/new", 9, 2030),
        ("b/x", 8, 2001),
    ):
        (path := Path("top", name)).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(bytes(size))
        os.utime(path, (0, (year - 1970) * 31_557_600))
    cli("import", "f.db", "top")
    options = "--where mtime<2020-01-01 --sort size --descending --limit 10 --paths --columns size"
    assert (
        cli("list", "f.db", "top/a", *options.split())
        == "path\tsize\ntop/a/older\t7\ntop/a/old\t5\n"
    )
    assert "it is no path" in failure("list", "f.db", "top/c")


def test_exact_matches_come_first_and_namesakes_are_told_apart():
    assert cli("find", "t.db", "MORUS", "--long").splitlines() == [
        "#2\t3\tMorus\tgenus\tF",
        "#4\t5\tMorus\tgenus\troot",
        "#5\t6\tgannet\tspecies\tMorus",
        "#3\t4\tMorus alba\tspecies\tMorus",
    ]
    assert cli("find", "t.db", "morus", "--limit", "1") == "#2\t3\tMorus\n"
    for words, given in (
        (["show", "t.db", "Morus"], ""),
        (["lineage", "t.db"], "Morus\n"),
        (["edit", "t.db", "-"], "delete Morus\n"),
    ):
        assert "#2 (genus under F), #4 (genus under root)" in run(*words, given=given)[2]
