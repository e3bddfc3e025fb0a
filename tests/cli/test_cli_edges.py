"""The commands' rarer paths. Most run in this process, for speed."""

import gzip
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import COMMAND
from places import EXAMPLES, FIXTURES

import dyntree
from dyntree import _cli, planar


@pytest.fixture
def run(db, apes, tmp_path, monkeypatch, capsys):
    """Gives the exit status, and all that was printed. DB holds apes, states, mesh and path."""
    with db.write() as txn:
        txn["apes"], txn["mesh"] = apes, planar.read(EXAMPLES / "octahedron.off")
        txn["states"] = planar.read(EXAMPLES / "four_corners.geojson")
        txn["path"] = planar.Embedding.from_edges(np.arange(2100)[:, None] + [0, 1])
    monkeypatch.chdir(tmp_path)

    def run(line, given=b""):
        monkeypatch.setattr(sys, "argv", ["dyntree", *line.replace("DB", db.path).split()])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(given))))
        with pytest.raises(SystemExit) as ended:
            _cli.main()
        return ended.value.code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("line", "given", "message"),
    [
        ("workload DB - --name apes --updates nan", b"", "nan is not a number"),
        ("workload DB - --name apes --mix delete=nan", b"", "nan is not a number"),
        ("workload DB - --name apes --mix fly=1", b"", "'fly' is not one of"),
        ("workload DB - --name apes --mix delete=0", b"", "gives no weight"),
        ("workload DB DB-lock --name apes", b"", "is not overwritten"),
        ("replay DB - --name apes --bare --apply", b"", "cannot commit"),
        ("replay DB - --name mesh --verify", b"add_edge 0 0 0", "no loops or parallel"),
        ("replay DB - --name states --verify", b"merge_regions Utah Arizona", "model has no"),
        ("replay DB - --name path --verify", b"remove_vertex 1\nsplit_face 0", "isolated"),
        ("edit DB - --name apes", b"\xff", "cannot be read as UTF-8"),
        ("edit DB - --name apes", b"child Pan one", "'one' is not an integer"),
        ("edit DB - --name apes", b"flip_edge 0 1", "only for embeddings"),
        ("edit DB - --name mesh", b"delete 0", "only for trees"),
        ("edit DB - --name mesh", b"merge_regions a b", "not a map"),
        ("neighbors DB top --name mesh", b"", "no vertex has"),
    ],
)
def test_a_mistake_is_named(run, db, line, given, message):
    status, shown = run(line, given)
    assert (status, message in shown, db.version) == (1, True, 1), shown


@pytest.mark.parametrize(
    ("line", "given", "expected"),
    [
        ("info DB --name mesh", b"", "bits an edge"),
        ("lineage DB Pan --ranks genuss", b"", "rank 'genuss'; did you mean 'genus'"),
        ("lca DB --skip-unknown", b"Pan O'Homo\nPan Homo\n", "\nHomininae\n"),
        ("edit DB - --name apes", b"insert_parent Pan name=Panina", "#8\n"),
        ("replay DB - --name apes --bare", b"set Pan name=P\nparent P", "digest"),
        ("replay DB - --name mesh --verify", b"face_left 0 1\nface_size 0", "digest"),
        ("draw DB a.svg --name path", b"", "only 2,000 of the vertices"),
    ],
)
def test_it_answers(run, line, given, expected):
    status, shown = run(line, given)
    assert (status, expected.lower() in shown.lower()) == (0, True), shown


def test_a_picture_around_a_region_or_a_vertex_leaves_out_the_rest(run):
    assert run("draw DB a.svg Utah --name states")[0] == run("draw DB b.svg 5 --name path")[0] == 0
    around_utah, around_5 = Path("a.svg").read_text(), Path("b.svg").read_text()
    assert ("Colorado" in around_utah, "New Mexico" in around_utah) == (True, False)
    assert (">#59<" in around_5, ">#60<" in around_5) == (True, False)


def test_regions_that_share_a_name_are_listed(run, db):
    with db.write() as txn:
        states = txn["states"]
        states.face_columns["name"][states.lookup_face("Arizona")] = "Utah"
    assert "#0, #2; give one of those, in quotes" in run("neighbors DB Utah --name states")[1]


def test_an_empty_database_and_a_snapshot_say_what_they_lack(run, apes):
    dyntree.open("empty.db").close()
    apes.snapshot().save("apes.snapshot")
    assert "the database is empty" in run("show empty.db")[1]
    assert "import it into a database" in run("edit apes.snapshot -")[1]


def test_a_workload_goes_on_where_its_mix_cannot(run):
    shown = run("workload DB - --name mesh -n 20 --updates 1 --mix remove_vertex")[1]
    assert (shown.count("remove_vertex #"), shown.count("add_vertex")) == (13, 7)


def test_a_small_mesh_keeps_some_edges_under_a_long_workload(run):
    lines = run("workload DB - --name mesh -n 2000 --seed 7")[1].splitlines()
    assert sum(line.startswith("add_edge") for line in lines[-500:]) > 10


def test_a_pipe_is_imported(run):
    reading, writing = os.pipe()
    os.write(writing, b"((a,b)c);")
    os.close(writing)
    assert run(f"import DB /dev/fd/{reading} --name piped")[0] == 0
    os.close(reading)
    assert "piped" in json.dumps(json.loads(run("info DB --json")[1]))


def test_a_reader_that_stops_early_causes_no_traceback(run, db):
    command = [*COMMAND, "workload", db.path, "-", "--name", "apes"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


CASES = FIXTURES / "hierarchies"


def test_from_a_taxdump_to_the_most_abundant_genera(run):
    assert run(f"import t.db {CASES / 'release_1'} --no-details")[0] == 0
    status, said = run(f"join t.db {CASES / 'counts.tsv'} --on tax_id")
    assert status == 1 and "--repeats sum" in said
    assert run("join t.db - --on tax_id --repeats sum", (CASES / "counts.tsv").read_bytes())[0] == 0
    listed = run("list t.db --where rank=genus --columns tax_id,name --total reads")
    assert listed == (0, "tax_id\tname\ttotal_reads\n13\tPiscis\t27\n21\tPiscis\t0\n23\tFlora\t1\n")
    assert (
        run("list t.db Flora --no-header")[1]
        == "23\tFlora\tgenus\t\n24\tFlora pusilla\tspecies\t1\n"
    )
    assert json.loads(run("list t.db --where reads=1 --columns #id,name --json")[1]) == {
        "#id": "#12",
        "name": "Flora pusilla",
    }
    assert "did you mean 'genus'" in run("list t.db --where rank=genis")[1]
    assert "'x' is no such value" in run("list t.db --where reads=x")[1]
    assert (
        "lacks: 'reads'" in run(f"import t.db {CASES / 'release_2'} --name release_1 --replace")[1]
    )


def test_aliases_and_homonyms_at_the_command_line(run):
    run(f"import t.db {CASES / 'release_1'}")
    assert run("find t.db bluey")[1].count("\n") == 2
    assert run("find t.db bluey --within Plantae")[1] == "#12\t24\tFlora pusilla\n"
    assert run("find t.db bluey --no-aliases")[1] == ""
    status, said = run("lineage t.db --skip-unknown", (CASES / "homonym_names.txt").read_bytes())
    assert status == 0 and said.splitlines()[:4] == [
        "Flora\troot; Plantae; Flora",
        "Piscis australis\t",
        "Piscis borealis\troot; Outer; Inner; Animalia; Piscis; Piscis borealis",
        "nope\t",
    ]
    assert "'Piscis australis' is skipped, since it is a homonym" in said


def test_drop_and_rename(run, db, apes):
    assert "is taken" in run("rename DB apes mesh")[1]
    assert "there is no tree or embedding 'cats'" in run("drop DB cats")[1]
    assert (run("rename DB apes hominids")[0], run("drop DB mesh")[0]) == (0, 0)
    with db.read() as txn:
        assert list(txn) == ["hominids", "path", "states"]
        assert txn["hominids"].to_arrow() == apes.to_arrow()


def test_advice_is_spelt_as_flags_that_work(run):
    table = b"area,town name,n\nN,a,1\nN,b,2\nS,c,3\n"
    assert (
        "# 5 nodes, 2 roots, height 1\n  dyntree import t.db - --level-columns 'area,town name'"
        in run("import t.db -", table)[1]
    )
    assert "5 nodes" in run("import t.db - --level-columns area,1", table)[1]


def test_following_a_release_and_going_back(run):
    run(f"import t.db {CASES / 'release_1'} --name life --message first")
    assert run("tag t.db one") == (0, "Tagged version 1 as 'one'\n")
    assert (run("keep t.db all")[0], run("keep t.db")[1]) == (0, "all\n")
    summary = "2 removed\n1 added\n1 moved\n1 changed name\n1 added alias\n"
    for flag in "--dry-run", "--message second":
        assert run(f"update t.db {CASES / 'release_2'} {flag}") == (0, summary)
    assert [line.split("\t")[::3] for line in run("log t.db")[1].splitlines()] == [
        ["2", "second"],
        ["1", "first"],
        ["0", ""],
    ]
    assert run("diff t.db --summary")[1] == run("diff t.db one 2 --summary")[1] == summary
    assert "moved\t24\tPiscis pusilla\t\t23\t21\n" in run("diff t.db")[1]
    assert run("diff t.db 0 1 --summary")[1] == "13 added\n6 added aliases\n"
    assert run("lineage t.db 24 --at one")[1] == "24\troot; Plantae; Flora; Flora pusilla\n"
    assert run("restore t.db -1") == (0, "Restored as version 3\n")
    assert run("diff t.db one --summary")[1] == "No changes\n"
    assert run("tag t.db one --delete")[0] == 0
    assert "there is no tag 'one'" in run("info t.db --at one")[1]
    assert "share no key column" in run(f"update t.db {EXAMPLES / 'apes.nwk'}")[1]


def test_a_diff_of_versions_needs_no_keys(run):
    run(f"import t.db {CASES / 'release_1'}")
    run("edit t.db -", b"insert_left_child 1 name=new\n")
    assert run("diff t.db")[1].splitlines()[1] == "added\t#13\tnew\t\t\t1"
    run("restore t.db -1")
    assert run("diff t.db")[1].splitlines()[1:] == ["removed\t#13\tnew\t\t1\t"]


def test_a_diff_does_not_match_two_imports_by_position(run):
    run("import t.db -", b"((a,b)x,c)r;")
    run("import t.db - --replace", b"((b,a)x,c)r;")
    status, printed = run("diff t.db")
    assert status == 1 and "--key or --by-path, or --by-id" in printed
    assert run("diff t.db --key name --summary")[1] == "1 reordered\n"
    assert "2 changed name" in run("diff t.db --by-id --summary")[1]


STAFF = b"id,parent,name,pay\n1,,Ada,9\n2,1,Bob,8\n3,1,Cy,7\n4,2,Di,6\n5,2,Ed,\n"


def test_a_diff_never_shows_an_id_as_if_it_were_a_key(run):
    run("import t.db -", STAFF)
    run("edit t.db -", b"insert_right_child Bob name=Ivy\nmove Di Cy\nmove Ed Ivy\n")
    assert run("diff t.db")[1].splitlines()[1:] == [
        "added\t#5\tIvy\t\t\t2",
        "moved\t5\tEd\t\t2\t#5",
        "moved\t4\tDi\t\t2\t3",
    ]
    run("edit DB --name apes -", b"move Pongo Homo\n")
    assert run("diff DB --name apes")[1].splitlines()[1:] == ["moved\t#7\tPongo\t\t#0\t#2"]


@pytest.mark.parametrize(
    ("edit", "summary", "row"),
    [
        (b"drop_column pay", "dropped column pay", "dropped column\t\t\tpay\tint64\t"),
        (b"add_column desk int", "added column desk", "added column\t\t\tdesk\t\tint64"),
        (b"move Ed Bob 0", "reordered", "reordered\t5\tEd\t\t2\t2"),
    ],
)
def test_a_diff_tells_of_columns_and_order(run, edit, summary, row):
    run("import t.db -", STAFF)
    run("edit t.db -", edit)
    assert run("diff t.db --summary")[1] == f"1 {summary}\n"
    assert run("diff t.db")[1].splitlines()[-1] == row


def test_a_join_replaces_values_only_if_it_is_told_to(run):
    run("import t.db -", STAFF)
    rows = b"id,name,pay,desk\n3,Cy,,1\n4,Dee,5,2\n5,Ed,4,3\n"
    status, printed = run("join t.db - --on id", rows)
    assert status == 1 and "1 value of 'name', such as 'Di' by 'Dee'; set --replace" in printed
    assert run("list t.db Cy --no-header")[1] == "3\tCy\t7\n"
    assert run("join t.db - --on id --replace", rows) == (0, "Joined - to 'tree'\n")
    assert run("list t.db Cy --no-header")[1] == "3\tCy\t\t1\n"


def test_a_node_is_found_by_a_key_of_19_digits(run):
    table = (
        b"id,parent,name\n1234567890123456789,,top\n1234567890123456790,1234567890123456789,leaf\n"
    )
    run("import long.db -", table)
    keys = "1234567890123456790 99999999999999999999"
    assert run(f"lineage long.db {keys} --skip-unknown")[1].count("top; leaf") == 1
    assert run("show long.db 1234567890123456790") == (0, "leaf\n")


def test_an_infinite_value_is_listed_as_valid_json(run):
    run("edit DB --name apes -", b"set Pongo length=inf\n")
    assert run("list DB Pongo --name apes --columns length --json") == (0, '{"length": "inf"}\n')


def test_options_in_messages_become_flags_but_what_the_user_typed_stays(run):
    assert "'index=3'" in run("lineage DB --name apes index=3")[1]
    assert "bowtie.obj --repair" in run(f"import new.db {FIXTURES / 'maps' / 'bowtie.obj'}")[1]


def test_a_compressed_script_may_have_a_byte_order_mark(run):
    Path("script.gz").write_bytes(gzip.compress("depth Pan\r\ndepth Pongo".encode("utf-16")))
    assert run("edit DB --name apes script.gz")[1].startswith("2\n1\n")


@pytest.mark.parametrize("only", ["", "--name a"])
def test_restoring_a_renamed_tree_gives_no_id_again(run, only):
    run("import t.db - --name a", STAFF)
    run("keep t.db all")
    run("rename t.db a b")
    assert run("edit t.db -", b"insert_left_child Ada\n")[1].startswith("#5\n")
    run(f"restore t.db 1 {only}")
    assert run("edit t.db - --name a", b"insert_left_child Ada\n")[1].startswith("#6\n")


def test_odd_uses_of_the_commands_of_history_and_lists(run):
    run("import t.db - --name a", STAFF.replace(b"name", b"total_pay"))
    listed = run("list t.db 4 --columns total_pay --total pay --json")[1]
    assert listed == '{"total_pay": "Di", "total_pay_2": 6}\n'
    assert "No such option" in run("tag t.db --dry-run")[1]
    assert "leave out --json" in run("diff t.db --summary --json")[1]
    run("drop t.db a")
    assert run("diff t.db --summary")[1] == "5 removed\n"


def test_a_word_that_is_a_key_and_a_name_is_refused(run):
    run("import t.db -", b"id,parent,name\n1,,top\n2,1,3\n3,1,None\n4,3,4\n")
    for line, given in (
        ("edit t.db -", b"delete_subtree 3"),
        ("lineage t.db", b"4\n3"),
        ("show t.db 3", b""),
    ):
        status, printed = run(line, given)
        assert status == 1 and "'3' is the id of #2 (under top) and the name of #1" in printed
    assert run("lineage t.db 3 --by id") == (0, "3\ttop; None\n")
    assert run("lca t.db 3 4 --by name") == (0, "top\n")
    assert "homonym" in run("lineage t.db 3 --skip-unknown")[1]
    status, printed = run("edit t.db -", b"move 4 None")
    assert status == 1 and "write #top or #2" in printed
    assert run("edit t.db -", b"move 4 #top\ndepth 4\nmove #1 TOP\ndepth #1")[1].startswith(
        "0\n0\n"
    )


def test_a_rank_that_the_tree_lacks_is_not_taken_for_another(run):
    run("import t.db -", b"id,parent,rank,name\n1,,domain,Bacteria\n2,1,kingdom,Bacillati\n")
    printed = run("lineage t.db 2 --ranks superkingdom")[1]
    assert "the tree has 'domain', 'kingdom'" in printed and "did you mean" not in printed
