"""The commands that add rows, follow releases, send patches and look back."""

import csv
import json
from pathlib import Path

import pytest
from commands import cli, failure

FIRST = "id,parent,name\n1,,root\n2,1,a\n3,1,b\n4,2,c\n"
SECOND = "id,parent,name\n1,,root\n2,1,=A\n3,1,B\n5,3,d\n"


@pytest.fixture(autouse=True)
def edited(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("first.csv").write_text(FIRST)
    Path("second.csv").write_text(SECOND)
    cli("import", "t.db", "first.csv", "--name", "t")
    cli("keep", "t.db", "all")
    assert cli("add", "t.db", "-", given="id,parent,name\n9,4,strain\n") == "Added 1 node to 't'\n"
    cli("edit", "t.db", "-", given="set 2 name=mine\nset 3 name=ours\n")


def names(database="t.db"):
    return cli("list", database, "--columns", "name", "--no-header").split()


def test_a_conflict_stops_an_update_and_is_shown():
    said = failure("update", "t.db", "second.csv")
    assert "4\tc\tdeleted by them\t\t\tthe child 9 (strain)\t\n" in said
    assert "2\tmine\tchanged by both\tname\t\tmine\t=A\n" in said
    assert "3 conflicts" in said and "--conflicts FILE" in said and "--keep mine" in said
    assert names() == ["root", "mine", "c", "strain", "ours"]
    assert cli("update", "t.db", "second.csv", "--keep", "mine") == "1 added\n"
    assert cli("update", "t.db", "second.csv") == "No changes\n"


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8"), (";", "utf-8-sig"), ("\t", "utf-16")]
)
def test_conflicts_are_settled_in_a_table(delimiter, encoding):
    def fill_in(**keeps):
        if not rows:
            with open("c.csv", newline="", encoding="utf-8") as file:
                rows.extend(csv.reader(file))
        assert [row[6] for row in rows if row[0] == "2"] == ["'=A"]
        with open("c.csv", "w", newline="", encoding=encoding) as file:
            rows[:] = ([*row[:-1], keeps.get(row[1], row[-1])] for row in rows)
            csv.writer(file, delimiter=delimiter).writerows(rows)

    rows, update = [], ("update", "t.db", "second.csv", "--conflicts", "c.csv")
    assert "fill in the column keep of c.csv" in failure(*update)
    fill_in(c="Mine", mine="theirs")
    assert "because of 1 conflict;" in failure(*update)
    fill_in(ours="mine")
    cli(*update)
    assert names() == ["root", "=A", "c", "strain", "ours", "d"]


def test_a_table_of_conflicts_keeps_what_was_typed_into_it():
    header = "key,name,kind,column,base,mine,theirs,keep,note\n"
    Path("c.csv").write_text(header + "3.0,ours,changed by both,name,,ours,B,mine,why\n")
    assert "of 2 conflicts" in failure("update", "t.db", "second.csv", "--conflicts", "c.csv")
    lines = Path("c.csv").read_text().splitlines()
    assert len(lines) == 4 and lines[1].endswith("B,mine,why")


def test_another_file_is_not_taken_for_conflicts():
    for path, message in ("first.csv", "no table of conflicts"), ("t.db", "the database itself"):
        assert message in failure("update", "t.db", "second.csv", "--conflicts", path)
    assert Path("first.csv").read_text() == FIRST


def test_a_tree_with_no_base_is_given_one():
    cli("backup", "t.db", "bare.db", "--no-history")
    said = failure("update", "bare.db", "second.csv")
    assert "with --base" in said and "nothing in it is yours" in said
    cli("update", "bare.db", "second.csv", "--base", "first.csv", "--keep", "mine", "--dry-run")
    cli("update", "bare.db", "first.csv", "--base", "first.csv")
    assert "3 conflicts" in failure("update", "bare.db", "second.csv")
    cli("update", "bare.db", "second.csv", "--base", "bare.db")
    assert names("bare.db") == ["root", "=A", "B", "d"]


def test_a_patch_goes_to_a_colleague():
    assert cli("diff", "t.db", "1", "--patch", "mine.patch") == "1 added\n2 changed name\n"
    cli("import", "other.db", "second.csv")
    assert "3 conflicts" in failure("apply", "other.db", "mine.patch")
    assert cli("apply", "other.db", "mine.patch", "--keep", "theirs") == "2 added\n2 changed name\n"
    assert names("other.db") == ["root", "mine", "c", "strain", "ours", "d"]
    assert (
        cli("apply", "other.db", "-", given=cli("diff", "t.db", "1", "--patch", "-"))
        == "No changes\n"
    )
    assert len(cli("log", "other.db").splitlines()) == 2 and cli("log", "other.db")[0] == "2"
    assert "it is no patch" in failure("apply", "other.db", "first.csv")


def test_the_log_of_a_node_even_if_it_is_gone():
    cli("update", "t.db", "second.csv", "--keep", "theirs", "--message", "second")
    rows = [line.split("\t") for line in cli("log", "t.db", "2").splitlines()]
    assert [[row[0], *row[2:]] for row in rows[:2]] == [
        ["4", "second", "changed", "name", "mine", "=A"],
        ["3", "", "changed", "name", "a", "mine"],
    ]
    cli("rename", "t.db", "t", "renamed")
    assert [line.split("\t") for line in cli("log", "t.db", "2").splitlines()] == rows
    cli("rename", "t.db", "renamed", "t")
    last = json.loads(cli("log", "t.db", "strain", "--json").splitlines()[0])
    assert (last["version"], last["change"], last["old"]) == (4, "removed", "4")
    assert "no node has" in failure("log", "t.db", "nothing")
