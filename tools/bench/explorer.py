"""The explorer: how soon its first picture is there, and what a frame costs."""

import json
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import inputs
import numpy as np
import pyarrow as pa
from measure import (
    amount,
    compare,
    duration,
    figure,
    medians_in_turns,
    scratch,
    section,
    threads,
    timed,
)
from playwright.sync_api import Browser, sync_playwright

import dyntree
from dyntree._explore.questions import ANSWERS, Question
from dyntree._explore.sources import DatabaseSource

COMMAND = [sys.executable, "-m", "dyntree"]
ROWS, WINDOWS, BATCH = 200, 60, 1 << 22


def import_ncbi() -> Path:
    path = scratch("explorer-ncbi.db")
    words = [*COMMAND, "import", path, inputs.ncbi("ncbi.tsv"), "--name", "t"]
    subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
    return path


def first_picture(browser: Browser, path: Path) -> float:
    def start() -> subprocess.Popen[str]:
        words = [*COMMAND, "explore", path, "--no-browser"]
        server = subprocess.Popen(words, stdout=subprocess.PIPE, text=True)
        page.goto(server.stdout.readline().strip())
        page.locator("svg text", has_text="Eukaryota").wait_for()
        return server

    page = browser.new_page()
    seconds, server = timed(start)
    page.close()
    server.terminate()
    server.wait()
    return seconds


def frames(source: DatabaseSource, seed: int, **options: str) -> dict[str, float]:
    """The whole tree, and windows of every order of size at random places."""

    def ask(**words: str) -> str:
        asked = Question(source, {"name": "t", "rows": str(ROWS), **options, **words})
        return json.dumps(ANSWERS["frame"](asked), separators=(",", ":"))

    whole, answer = timed(ask)
    leaves, generator, times, sizes = (
        json.loads(answer)["leaves"],
        np.random.default_rng(seed),
        [],
        [],
    )
    for count in np.geomspace(30, leaves, WINDOWS).astype(int).tolist():
        start = int(generator.integers(max(leaves - count, 1)))
        seconds, answer = timed(lambda a=start, b=start + count: ask(start=str(a), end=str(b)))
        times.append(seconds)
        sizes.append(len(answer))
    return {
        "whole": whole,
        "median": statistics.median(times),
        "worst": max(times),
        "bytes": max(sizes),
    }


def in_new_places(source: DatabaseSource, **options: str):
    seeds = iter(range(100))
    return lambda: frames(source, next(seeds), **options)


def stored_random_tree(nodes: int) -> dyntree.Database:
    tree = dyntree.Tree.from_parens(inputs.random_tree(nodes))
    tree.add_column("name", "category")
    words = pa.array([f"Clade {number}" for number in range(200)])
    for start in range(0, nodes, BATCH):
        ids = np.arange(start, min(start + BATCH, nodes))
        tree.columns["name"][ids] = pa.DictionaryArray.from_arrays(ids % len(words), words)
    with dyntree.open(path := scratch(f"explorer-{nodes}.db")) as database, database.write() as txn:
        txn["t"] = tree
    return dyntree.open(path, readonly=True)


def run() -> None:
    section("The explorer")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        path = import_ncbi()
        imported, shown = medians_in_turns(
            lambda: {"": timed(import_ncbi)[0]}, lambda: {"": first_picture(browser, path)}
        )
    compare("From the command to the first picture", shown[""], "importing", imported[""], faster=2)

    with threads(1), dyntree.open(path, readonly=True) as database:

        def scan() -> dict[str, float]:
            with database.read() as txn:
                return {"": timed(lambda: txn["t"].search("sapiens"))[0]}

        source = DatabaseSource(database)
        ours, scanned = medians_in_turns(in_new_places(source), scan)
        for case in "whole", "median", "worst":
            compare(
                f"A frame of NCBI: {case}", ours[case], "a scan of its names", scanned[""], faster=5
            )
        largest = frames(source, 0, rows="400", color="rank")["bytes"]
        amount("The largest frame, of 400 rows in colour", largest / 1000, "kB", most=300)
        for question, words in ("search", {"text": "homo sap"}), ("totals", {"sum": "tax_id"}):
            asked = Question(source, {"name": "t", **words})
            times = [timed(lambda q=question, a=asked: ANSWERS[q](a))[0] for _ in range(3)]
            figure(f"{question}: first, and later", f"{duration(times[0])}, {duration(min(times))}")

    with threads(1), stored_random_tree(10**5) as small, stored_random_tree(10**8) as large:
        few, many = medians_in_turns(
            in_new_places(DatabaseSource(small)), in_new_places(DatabaseSource(large))
        )
    for case in "whole", "median", "worst":
        compare(f"A frame of 100M nodes: {case}", many[case], "one of 100,000", few[case], slower=3)
