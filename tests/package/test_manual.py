"""Runs the examples of each page, in order, in a folder of its own.

A `python` block must run, and a `pycon` or `console` block must also print what it shows. The `sh`
blocks set things up, and are not run.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from commands import need
from places import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
DATA = ROOT / "build" / "data"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks_of(page):
    found = re.findall(r"(?ms)^```(python|pycon|console)\n(.*?)^```", page.read_text("utf-8"))
    return [block for block in found if "map_partitions" not in block[1]]  # see test_snapshot.py


def run_python(text, names):
    exec(text, names)


def run_pycon(text, names):
    example = doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False)
    assert tried and not failed
    names.update(example.globs)


def run_console(text, names):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command, shown in re.findall(r"(?m)^\$ (.*\n(?:> .*\n)*)((?:(?!\$ ).*\n)*)", text):
        done = subprocess.run(
            command.replace("\n> ", "\n"),
            shell=True,
            env={**os.environ, "PATH": path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert doctest.OutputChecker().check_output(shown, done.stdout, FLAGS), done.stdout
        assert done.returncode == ("Error: " in shown), done.stdout


def run_page(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    if "tutorial" in page.stem:
        parts = (f"virginia.{ending}" for ending in ("shp", "shx", "dbf", "prj"))
        for name in "ncbi.tsv", "ncbi-2023.tsv", *parts:
            need((DATA / name).exists(), "`make data`")
            (tmp_path / name).symlink_to(DATA / name)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for kind, text in blocks_of(page):
        {"python": run_python, "pycon": run_pycon, "console": run_console}[kind](text, names)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.stem, marks=[pytest.mark.deep] * ("tutorial" in page.stem))
        for page in PAGES
        if blocks_of(page)
    ],
)
def test_the_examples_do_what_they_show(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in titles]


def test_the_demo_runs(tmp_path):
    shown = subprocess.check_output([sys.executable, ROOT / "examples" / "demo.py"], text=True)
    assert re.search(r"formats/json/decoder.py\n.*formats/xml/dom/minidom.py\n  meet at ", shown)
