"""The commands for trees."""

import json
import os
import pty
import random
import subprocess
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from commands import COMMAND, cli, failure
from tree_model import SHAPES, parents_of_shape

import dyntree
from dyntree._cli import dyntree as commands
from dyntree._looking.figures import save_figure

TABLE = """tax_id\tparent_id\trank\tname
1\t1\tno rank\troot
9606\t9605\tspecies\tHomo sapiens
9605\t314146\tgenus\tHomo
314146\t1\tsuperorder\tEuarchontoglires
10090\t314146\tspecies\tMus musculus
"""


@pytest.fixture
def table(tmp_path):
    (tmp_path / "ncbi.tsv").write_text(TABLE)
    return tmp_path / "ncbi.tsv"


@pytest.fixture
def life(path, table):
    with dyntree.open(path) as db, db.write() as txn:
        txn["ncbi"] = dyntree.read(table)
    return path


def test_import_edit_and_ask(path, table):
    assert cli("import", path, table, apart=True) == "Imported 5 nodes as 'ncbi'\n"
    assert cli("lca", path, "Homo sapiens", 10090) == "Euarchontoglires\n"
    with dyntree.open(path) as db, db.write() as txn:
        new = txn["ncbi"].insert_right_child(txn["ncbi"].lookup("Homo"), name="Homo novus")
    assert cli("lineage", path, "Homo novus", f"#{new}") == (
        "Homo novus\troot; Euarchontoglires; Homo; Homo novus\n"
        "#5\troot; Euarchontoglires; Homo; Homo novus\n"
    )
    facts = json.loads(cli("info", path, "--json"))["trees"]["ncbi"]
    assert (facts["nodes"], facts["leaves"], facts["height"]) == (6, 3, 3)
    assert "tax_id (int64, key, indexed)" in cli("info", path)


def test_show(life):
    assert cli("show", life, 314146).splitlines() == [
        "Euarchontoglires",
        "├── Homo",
        "│   └── Homo sapiens",
        "└── Mus musculus",
    ]
    assert cli("show", life, "--depth", 2, "--width", 1).splitlines()[2:] == [
        "    ├── Homo (1 below)",
        "    └── ... 1 more",
    ]


def test_queries_stream_a_line_each(life):
    given = '9606 10090\r\n\nHomo sapiens\tHomo\n"Mus musculus" 1 9606\n9606 7'
    assert cli("lca", life, "--skip-unknown", given=given) == "Euarchontoglires\n\nHomo\nroot\n\n"
    assert "line 5: no node has the tax_id or name '7'" in failure("lca", life, given=given)
    answer = json.loads(cli("lineage", life, "--json", given="314146\n"))
    assert answer["lineage"][1] == {
        "#id": 1,
        "tax_id": 314146,
        "rank": "superorder",
        "name": "Euarchontoglires",
    }


def test_fixed_ranks_and_find(life):
    ranks = cli("lineage", life, "--ranks", "genus,species", given="9606\n10090\n")
    assert ranks == "9606\tHomo\tHomo sapiens\n10090\t\tMus musculus\n"
    assert cli("find", life, "hOMO") == "#2\t9605\tHomo\n#3\t9606\tHomo sapiens\n"


def test_export_a_subtree_and_pipe_it_in_again(life, tmp_path):
    text = cli("export", life, "-", "--format", "newick", "--node", "Homo", "--no-annotations")
    assert text == "('Homo sapiens')Homo;\n"
    assert cli("import", life, "-", given=text) == "Imported 2 nodes as 'tree'\n"
    assert "set --format" in failure("export", life, tmp_path / "t.what", "--name", "tree")


@pytest.mark.parametrize("shape", SHAPES)
def test_a_picture_of_any_tree_fits_its_rows_and_keeps_labels_as_text(shape, tmp_path):
    count = 50_000
    names = [f"<b>$x_{v}$ &" for v in range(count)]
    tree = dyntree.Tree.from_parents(parents_of_shape(shape, count), {"name": names})
    save_figure(tree.draw(rows=30), str(tmp_path / "t.svg"), None)
    picture = ElementTree.parse(tmp_path / "t.svg").getroot()
    labels = [element.text for element in picture.iter() if element.tag.endswith("text")]
    assert any(label.startswith("<b>$x_") for label in labels)
    assert float(picture.get("height").removesuffix("pt")) < 500
    assert float(picture.get("width").removesuffix("pt")) < 1200


def test_draw(life, tmp_path):
    cli("draw", life, tmp_path / "t.png", "Euarchontoglires")
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert ".svg or .png" in failure("draw", life, tmp_path / "t.gif")


def test_every_command_has_an_example():
    assert all(f"dyntree {name} " in one.help for name, one in commands.commands.items())
    assert "lineage" in failure("linage").splitlines()[-1]


def test_a_misspelt_name_gets_a_suggestion(life):
    assert "did you mean 'Mus musculus'?" in failure("lineage", life, "Mus muscolus")


def test_labels_cannot_drive_the_terminal(path):
    cli("import", path, "-", given="('\x1b[31mred\n[b]');")
    assert cli("show", path) == "#0\n└── \\x1b[31mred\\n[b]\n"


def test_a_failed_import_changes_nothing(life, table, tmp_path):
    before = Path(life).read_bytes()
    assert "use --replace" in failure("import", life, table)
    table.write_text(TABLE + "5\t6\tgenus\tOrphan\n")
    for database in life, tmp_path / "new.db":
        assert "ncbi.tsv, line 7: the parent 6" in failure("import", database, table, "--replace")
    assert Path(life).read_bytes() == before
    assert not (tmp_path / "new.db").exists()


def test_messages_name_flags(life):
    assert "choose one with --index" in failure("import", life, "-", given="(a);(b);")
    cli("import", life, "-", "--index", 1, given="(a);(b);")
    assert "choose with --name: ncbi, tree" in failure("show", life)
    assert cli("lca", life, "--name", "tree", "b") == "b\n"


@pytest.mark.parametrize("command", ["info", "show", "lineage", "lca", "check", "backup"])
def test_reading_never_creates_a_database(command, path, tmp_path):
    target = [tmp_path / "copy.db"] * (command == "backup")
    assert "no such database" in failure(command, path, *target, given="")
    assert os.listdir(tmp_path) == []


@pytest.mark.slow
def test_reading_commands_take_a_snapshot(life, tmp_path):
    snapshot = tmp_path / "life.snapshot"
    cli("export", life, snapshot)
    for command, *arguments in ["lca", 9606, 10090], ["lineage", "Homo"], ["show"], ["check"]:
        assert cli(command, snapshot, *arguments) == cli(command, life, *arguments)
    assert "snapshot" in cli("info", snapshot)
    assert "the database itself" in failure("export", life, life, "--format", "snapshot")


def test_backup_and_check(life, tmp_path):
    cli("backup", life, tmp_path / "copy.db")
    assert cli("check", tmp_path / "copy.db") == "ok\n"
    whole, rng = (tmp_path / "copy.db").read_bytes(), random.Random(0)
    # The last page is in use: its header, its table of keys, and its values.
    for offset in -4096, -4076, -4071, -rng.randrange(1, 20):
        damaged = bytearray(whole)
        damaged[offset] ^= 0x10
        (tmp_path / "damaged.db").write_bytes(damaged)
        failure("check", tmp_path / "damaged.db")


def test_a_closed_pipe_ends_quietly(life):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "lineage", life], **pipes) as process:
        process.stdout.close()
        process.stdin.write(b"9606\n")
        process.stdin.close()
        assert process.stderr.read() == b""


def test_progress_shows_on_a_terminal(path, table):
    near, far = pty.openpty()
    environment, shown = {**os.environ, "TERM": "xterm"}, b""
    with subprocess.Popen(
        [*COMMAND, "import", path, table], stderr=far, env=environment
    ) as process:
        os.close(far)
        with suppress(OSError):
            while data := os.read(near, 4096):
                shown += data
    os.close(near)
    assert process.returncode == 0
    assert b"Storing" in shown


def test_any_label_gives_a_picture_that_parses(tmp_path):
    tree = dyntree.Tree.from_parents([-1, 0], {"name": ["a\ufffe", "\uffff\x01<"]})
    save_figure(tree.draw(rows=30), str(tmp_path / "t.svg"), None)
    texts = {text.strip() for text in ElementTree.parse(tmp_path / "t.svg").getroot().itertext()}
    assert {r"a\ufffe", r"\uffff\x01<"} <= texts
