"""Time and peak memory of the commands, on the NCBI table and on ten times as much."""

import filecmp
import gzip
import os
import shutil
import subprocess
import sys
import time
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import inputs
import numpy as np
from measure import compare, duration, figure, record, require_agreement, scratch, section, timed

import dyntree

TABLE_MB, IMPORT_MB, EXPORT_MB = 300, 400, 300  # the targets, for NCBI

# The peak of the child alone: its ru_maxrss would start from this process's.
REPORTING_PEAK = """
import atexit, re, sys
from dyntree._cli import main
status = open("/proc/self/status")
atexit.register(lambda: print(re.findall(r"VmHWM:\\s*(\\d+)", status.read())[0], file=sys.stderr))
main()
"""


# What a user would else write.
PLAIN_LINEAGE = """
import sys
parents, names = {}, {}
for line in open(sys.argv[1], encoding="utf-8"):
    taxon, parent, _, name = line.rstrip("\\n").split("\\t")
    parents[taxon], names[taxon] = parent, name
for line in sys.stdin:
    taxon = query = line.strip()
    path = [names[taxon]]
    while parents[taxon] != taxon:
        taxon = parents[taxon]
        path.append(names[taxon])
    sys.stdout.write(f"{query}\\t{'; '.join(reversed(path))}\\n")
"""


def run_python(
    *line: Any, given: Path | str = os.devnull, output: Path | str = os.devnull
) -> tuple[float, bytes]:
    with open(given, "rb") as stdin, open(output, "wb") as stdout:
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", *line], stdin=stdin, stdout=stdout, stderr=-1, check=True
        )
    return time.perf_counter() - start, done.stderr


def command(case: str, *arguments: Any, most_mb: int | None = None, **files: Path) -> float:
    seconds, errors = run_python(REPORTING_PEAK, *arguments, **files)
    record(case, peak := int(errors.split()[-1]) * 1024 / 1e6, "MB at the peak", most=most_mb)
    figure(case, f"{duration(seconds)}, {peak:,.0f} MB")
    return seconds


def tenfold(table: Path) -> Path:
    """Ten copies, with a digit after each id, and all but the first below the first's root."""
    with open(path := scratch("tenfold.tsv"), "wb") as file:
        header, *lines = table.read_bytes().splitlines(keepends=True)
        file.write(header)
        for digit in range(10):
            file.write(b"1%d\t10\tno rank\troot\n" % digit)
            file.writelines(line.replace(b"\t", b"%d\t" % digit, 2) for line in lines[1:])
    return path


def full_taxdump(table: Path) -> Path:
    """With NCBI's 13 fields for a node, and about as many other names as its own dump has."""
    shutil.rmtree(folder := inputs.WORK / "taxdump", ignore_errors=True)
    folder.mkdir()
    with (
        open(table, encoding="utf-8") as rows,
        open(folder / "nodes.dmp", "w", encoding="utf-8") as nodes,
        open(folder / "names.dmp", "w", encoding="utf-8") as names,
    ):
        for at, row in enumerate(islice(rows, 1, None)):
            taxon, parent, rank, name = row.rstrip("\n").split("\t")
            nodes.write("\t|\t".join([taxon, parent, rank, "XX", *"01110110", ""]) + "\t|\n")
            others = [(f"{name} Linnaeus, {1758 + at % 250}", "authority")] * (at % 3 == 0)
            others += [(" ".join(name.split()[::-1]), "synonym")] * (at % 4 == 0)
            for text, sort in (name, "scientific name"), *others:
                names.write(f"{taxon}\t|\t{text}\t|\t\t|\t{sort}\t|\n")
    return folder


def streaming(database: Path, table: Path) -> None:
    taxa, rng = (
        np.loadtxt(table, int, usecols=0, skiprows=1, comments=None),
        np.random.default_rng(0),
    )
    np.savetxt(lines := scratch("queries"), rng.choice(taxa, (10**6, 2)), "%d")
    command("lca, 1,000,000 lines", "lca", database, given=lines)
    np.savetxt(lines, rng.choice(taxa, 10**6), "%d")
    command(
        "lineage --ranks, 1,000,000 lines",
        "lineage",
        "--ranks",
        "superkingdom,phylum,class,order,family,genus,species",
        database,
        given=lines,
    )
    outputs = scratch("ours.txt"), scratch("theirs.txt")
    for output in outputs[0], Path(os.devnull):
        ours = command(
            "lineage, 1,000,000 lines" + ", to a file" * (output in outputs),
            "lineage",
            database,
            given=lines,
            output=output,
        )
    run_python(PLAIN_LINEAGE, table, given=lines, output=outputs[1])
    require_agreement("lineage", filecmp.cmp(*outputs, shallow=False), True)
    theirs = run_python(PLAIN_LINEAGE, table, given=lines)[0]
    compare("lineage", ours, "a plain script", theirs, faster=5)


def other_inputs(database: Path, table: Path) -> None:
    with open(table, "rb") as plain, gzip.open(packed := scratch("read.tsv.gz"), "wb", 1) as file:
        shutil.copyfileobj(plain, file)
    importing = partial(command, most_mb=IMPORT_MB)
    importing(
        "import, gzip on standard input, NCBI", "import", scratch("again.db"), "-", given=packed
    )
    for ending in "parquet", "json", "xml":
        path = scratch(f"read.{ending}")
        command(f"export, {ending}, NCBI", "export", database, path, most_mb=EXPORT_MB)
        importing(f"import, {ending}, NCBI", "import", scratch("again.db"), path)
    importing("import, /usr", "import", scratch("again.db"), "/usr")


def beside_lxml() -> None:
    from lxml import etree

    path = inputs.large_xml()
    ours, tree = timed(lambda: dyntree.read(path))
    theirs, document = timed(lambda: etree.fromstring(gzip.decompress(path.read_bytes())))
    require_agreement("elements", len(tree), sum(1 for _ in document.iter("*")))
    compare(f"XML, {len(tree):,} elements", ours, "lxml", theirs, slower=3)


def run() -> None:
    section("Reading")
    table = inputs.ncbi("ncbi.tsv")
    for size, source, *limits in [
        ("NCBI", table, IMPORT_MB, EXPORT_MB),
        ("ten times NCBI", tenfold(table), 2500, 800),
    ]:
        importing, exporting = (partial(command, most_mb=most) for most in limits)
        importing(f"import, taxdump, {size}", "import", scratch("again.db"), full_taxdump(source))
        database, most = scratch("read.db"), TABLE_MB if source == table else limits[0]
        command(f"import, table, {size}", "import", database, source, most_mb=most)
        exporting(f"export, table, {size}", "export", database, scratch("read.tsv"))
        exporting(f"export, Newick, {size}", "export", database, newick := scratch("read.nwk"))
        importing(f"import, Newick, {size}", "import", scratch("again.db"), newick)
        if source == table:
            streaming(database, table)
            other_inputs(database, table)
    beside_lxml()
