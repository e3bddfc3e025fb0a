"""NCBI's taxonomy dumps, in and out."""

import random
import shutil
import subprocess
from pathlib import Path

import pytest
from commands import cli, failure

import dyntree
from dyntree import Tree

CLASSES = ["synonym", "synonym", "common name", "authority", "includes", "type material"]
KRAKEN_BUILD = shutil.which("kraken2-build")


@pytest.fixture
def taxdump(tmp_path):
    files = {
        "nodes": ["9606 9605 species", "1 1 root", "9605 1 genus"],
        "names": [
            "1 root  scientific_name",
            '9605 "Homo"  scientific_name',
            "9606 human  common_name",
            "9606 H._sapiens  scientific_name",
            "9606 L.  authority",
            "5 gone  synonym",
        ],
        "merged": ["10 11", "11 9606", "20 21", "21 20", "30 5"],
    }
    (folder := tmp_path / "dump").mkdir()
    for name, lines in files.items():
        text = "".join(line.replace(" ", "\t|\t") + "\t|\n" for line in lines)
        (folder / f"{name}.dmp").write_text(text.replace("_", " "))
    return folder


@pytest.mark.parametrize("form", ["folder", "file", "gztar", "zip", "rewritten", "rewritten.tgz"])
def test_a_taxdump_with_merged_ids_and_synonyms(taxdump, tmp_path, form):
    source = {"folder": taxdump, "file": taxdump / "nodes.dmp"}.get(form, tmp_path / form)
    if form in ("gztar", "zip"):
        source = shutil.make_archive(source, form, tmp_path, "dump")
    elif form.startswith("rewritten"):
        dyntree.write(dyntree.read(taxdump), source, "taxdump")
    tree = dyntree.read(source)
    assert [tuple(column[v] for column in tree.columns.values()) for v in tree] == [
        (1, "root", "root", None),
        (9605, '"Homo"', "genus", None),
        (9606, "H. sapiens", "species", "common name: human | authority: L."),
    ]
    assert tree.lookup([10, 11, 20, 30], tree.key_column, missing="ignore").tolist() == [
        2,
        2,
        -1,
        -1,
    ]
    assert tree.lookup(["human", "L.", "gone"], missing="ignore").tolist() == [2, -1, -1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("7\t|\t8\t|\tgenus\t|\n", "the parent 8"),
        ("7\t|\t1\t|\n", "expected 6 fields"),
        ("x\t|\t1\t|\tg\t|\n", "not an integer"),
    ],
)
def test_a_taxdumps_faults_are_placed(taxdump, line, message):
    with open(taxdump / "nodes.dmp", "a") as file:
        file.write(line)
    with pytest.raises(dyntree.FormatError, match=rf"nodes\.dmp, line 4: .*{message}"):
        dyntree.read(taxdump, allow_incomplete=True)


def save(folder, **files):
    folder.mkdir(exist_ok=True)
    for name, rows in files.items():
        text = "".join("\t|\t".join(map(str, row)) + "\t|\n" for row in rows)
        (folder / f"{name}.dmp").write_text(text, "utf-8")
    return folder


def rows_in(folder, name):
    lines = (folder / f"{name}.dmp").read_text("utf-8").splitlines()
    return sorted(line.removesuffix("\t|").split("\t|\t") for line in lines)


def random_dump(rng, folder, width=13):
    def word():
        return rng.choice(["a", "é b", "x | y", "k: v", "p |= q", '"n"']) + str(rng.randrange(3))

    ids = [1, *rng.sample(range(2, 500), 40)]
    nodes, names = [], []
    for at, taxon in enumerate(ids):
        numbers = [rng.randrange(12) for _ in range(13)]
        details = [rng.choice(["", "HS"]), *numbers[:8], rng.choice(["", word()]), *numbers[8:]]
        nodes.append([taxon, rng.choice(ids[: at or 1]), "clade", *details][:width])
        others = {(word(), rng.choice(CLASSES)) for _ in range(rng.randrange(4))}
        for name, sort in (word(), "scientific name"), *sorted(others):
            names.append([taxon, name, rng.choice(["", "", "", f"{name} <u>"]), sort])
    rng.shuffle(nodes)
    rng.shuffle(names)
    return save(folder, nodes=nodes, names=names, merged=[[600, ids[3]], [601, ids[3]]])


@pytest.mark.parametrize("seed", range(12))
def test_every_row_comes_back(tmp_path, monkeypatch, seed):
    for name in ("source._STEP", "spool._BATCH", "batches._BATCH") if seed % 2 else ():
        monkeypatch.setattr(f"dyntree._formats.common.{name}", 5)
    first = random_dump(random.Random(seed), tmp_path / "first", [3, 13, 18][seed % 3])
    dyntree.write(dyntree.read(first), second := tmp_path / "second", "taxdump")
    for name in "nodes", "names", "merged":
        assert rows_in(second, name) == rows_in(first, name)


def test_details_are_typed_and_may_be_left_out(tmp_path):
    tree = dyntree.read(dump := random_dump(random.Random(0), tmp_path))
    codes = {int(row[0]): int(row[6]) for row in rows_in(dump, "nodes")}
    assert {tree.columns["tax_id"][v]: tree.columns["genetic_code_id"][v] for v in tree} == codes
    assert list(dyntree.read(dump, details=False).columns) == ["tax_id", "name", "rank"]


def test_a_new_alias_is_a_synonym(taxdump, tmp_path):
    tree = dyntree.read(taxdump)
    tree.add_alias(tree.lookup("human"), "man")
    dyntree.write(tree, tmp_path / "out", "taxdump")
    classes = {row[1]: row[3] for row in rows_in(tmp_path / "out", "names")}
    assert (classes["man"], classes["human"]) == ("synonym", "common name")


@pytest.mark.parametrize("name", ["nodes", "names"])
def test_a_file_that_is_cut_anywhere_is_refused(tmp_path, name):
    nodes = [[taxon, taxon // 2 or 1, "clade"] for taxon in (1, 2, 3)]
    names = [[taxon, f"n{taxon}", "", "scientific name"] for taxon in (1, 2, 3)]
    path = save(tmp_path, nodes=nodes, names=names) / f"{name}.dmp"
    whole = path.read_bytes()
    for size in range(len(whole) - 1):
        path.write_bytes(whole[:size])
        with pytest.raises(dyntree.FormatError):
            dyntree.read(tmp_path)


def test_missing_names_can_be_allowed(tmp_path):
    names = [[1, "root", "", "scientific name"]]
    dump = save(tmp_path / "dump", nodes=[[1, 1, "x"], [7, 1, "x"]], names=names)
    with pytest.raises(dyntree.FormatError, match="no scientific name for 1 taxon") as caught:
        dyntree.read(dump)
    assert caught.value.suggestions == [{"allow_incomplete": True}]
    assert "--allow-incomplete" in failure("import", tmp_path / "t.db", dump)
    assert "2 nodes" in cli("import", tmp_path / "t.db", dump, "--allow-incomplete")


def taxa(parents, ids=None, names="abcd"):
    columns = {"name": list(names)[: len(parents)]}
    return Tree.from_parents(parents, columns | ({"tax_id": ids} if ids else {}))


@pytest.mark.parametrize(
    ("tree", "links"),
    [
        (taxa([-1, 0], [5, 6]), "1-1 5-1 6-5"),
        (taxa([-1, 0, -1], ["5", "6", "7"]), "1-1 5-1 6-5 7-1"),
        (taxa([-1, 0], [1, 6]), "1-1 6-1"),
    ],
)
def test_there_is_one_root_with_the_id_1(tmp_path, tree, links):
    dyntree.write(tree, tmp_path, "taxdump")
    assert ["-".join(row[:2]) for row in rows_in(tmp_path, "nodes")] == links.split()
    assert len(rows_in(tmp_path, "names")) == len(links.split())


def test_ids_and_names_that_are_made_up_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="no tax_id, so .* plus 1; .* for 2 missing names"):
        dyntree.write(taxa([-1, 0, 0], names=[None, " ", "c"]), tmp_path, "taxdump")
    names = [row[:2] for row in rows_in(tmp_path, "names")]
    assert names == [["1", "root"], ["2", "2"], ["3", "c"]]


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (taxa([-1, 0], [5, 1]), "uses that id for another node"),
        (taxa([-1, -1], [1, 2]), "uses that id for another node"),
        (taxa([-1, 0], [1, 0]), "must be 1 or more"),
        (taxa([-1, 0], ["1", "x"]), "must be a whole number"),
        (taxa([-1, 0], [1, 2], ["a", "b\tc"]), "cannot hold a tab"),
        (Tree(), "at least one taxon"),
    ],
)
def test_what_other_programs_would_misread_is_refused(tmp_path, tree, message):
    with pytest.raises(ValueError, match=message):
        dyntree.write(tree, tmp_path / "out", "taxdump")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(KRAKEN_BUILD is None, reason="Kraken 2 is absent")
@pytest.mark.slow
def test_kraken_classifies_by_the_taxdump_of_a_forest(tmp_path, monkeypatch):
    def run(command):
        return subprocess.run(command.split(), check=True, capture_output=True, text=True).stdout

    monkeypatch.chdir(tmp_path)
    dyntree.write(taxa([-1, 0, -1, 2], [50, 60, 70, 80]), "db/taxonomy", "taxdump")
    genes = {taxon: "".join(random.Random(taxon).choices("ACGT", k=900)) for taxon in (60, 80)}
    fasta = (f">s{taxon}|kraken:taxid|{taxon}\n{gene}\n" for taxon, gene in genes.items())
    Path("genes.fa").write_text("".join(fasta))
    run("kraken2-build --db db --add-to-library genes.fa --no-masking")
    run("kraken2-build --db db --build")
    lines = run("kraken2 --db db --use-names genes.fa").splitlines()
    assert [line.split("\t")[2] for line in lines] == ["b (taxid 60)", "d (taxid 80)"]
