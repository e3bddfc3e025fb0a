"""Time and peak memory of the commands, on the NCBI table and on ten times as much."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import inputs
import numpy as np
from measure import duration, figure, scratch, section

# The peak of the child alone: its ru_maxrss would start from this process's.
REPORTING_PEAK = """
import atexit, re, sys
from dyntree._cli import main
status = open("/proc/self/status")
atexit.register(lambda: print(re.findall(r"VmHWM:\\s*(\\d+)", status.read())[0], file=sys.stderr))
main()
"""


def command(case: str, *arguments: Any, given: Path | str = os.devnull) -> None:
    start = time.perf_counter()
    with open(given, "rb") as stdin:
        line = [sys.executable, "-c", REPORTING_PEAK, *arguments]
        done = subprocess.run(line, stdin=stdin, stdout=subprocess.DEVNULL, stderr=-1, check=True)
    peak = int(done.stderr.split()[-1]) * 1024 / 1e9
    figure(case, f"{duration(time.perf_counter() - start)}, {peak:.2f} GB")


def tenfold(table: Path) -> Path:
    """Ten copies, with a digit after each id, and all but the first below the first's root."""
    with open(path := scratch("tenfold.tsv"), "wb") as file:
        header, *lines = table.read_bytes().splitlines(keepends=True)
        file.write(header)
        for digit in range(10):
            file.write(b"1%d\t10\tno rank\troot\n" % digit)
            file.writelines(line.replace(b"\t", b"%d\t" % digit, 2) for line in lines[1:])
    return path


def streaming(database: Path, table: Path) -> None:
    taxa = np.loadtxt(table, int, usecols=0, skiprows=1, comments=None)
    for width, arguments in [
        (1, ["lineage"]),
        (1, ["lineage", "--ranks", "family,genus"]),
        (2, ["lca"]),
    ]:
        np.savetxt(
            lines := scratch("queries"), np.random.default_rng(0).choice(taxa, (10**6, width)), "%d"
        )
        command(f"{' '.join(arguments)}, 1,000,000 lines", *arguments, database, given=lines)


def run() -> None:
    section("Reading")
    table = inputs.ncbi("ncbi.tsv")
    for size, source in ("NCBI", table), ("ten times NCBI", tenfold(table)):
        command(f"import, table, {size}", "import", database := scratch("read.db"), source)
        command(f"export, Newick, {size}", "export", database, newick := scratch("read.nwk"))
        command(f"import, Newick, {size}", "import", scratch("again.db"), newick)
        if source == table:
            streaming(database, table)
