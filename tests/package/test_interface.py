"""What a release has offered stays, and nothing becomes public by accident."""

import hashlib
import inspect
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from interface import MODULES, RELEASES, describe, is_offered, released, unreleased
from places import ROOT

from dyntree import Column, Snapshot, Transaction
from dyntree.planar import Dual, EmbeddingSnapshot

HERE = Path(__file__).parent


# The list of a release is never written again. A new release adds a file, and its digest here.
DIGESTS = {
    "897dde3.txt": "c99477d6ee339766dc8a72a64b0a689dc305415d29938b174f789b6872339386",
    "0.2.0.txt": "9022d14201702d58494dbc8ef87618ac6a1503b8ec12fa1c29f70275974d71ce",
}


def test_the_lists_of_the_releases_are_unchanged():
    assert {one.name: hashlib.sha256(one.read_bytes()).hexdigest() for one in RELEASES} == DIGESTS


def test_all_that_a_release_offered_is_still_offered():
    lines = list(describe())
    assert [line for line in released() if not is_offered(line, lines)] == []


def test_all_that_is_new_is_listed():
    assert unreleased() == (HERE / "unreleased.txt").read_text().splitlines()


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("f(a, b=1)", "f(a, b=1, *, c=2)", True),
        ("f(a, *, b)", "f(a, b=3)", True),
        ("f(a, b=1)", "g(a, b=1)", False),
        ("f(a, b=1)", "f(a)", False),
        ("f(a, b=1)", "f(a, b=2)", False),
        ("f(a, b=1)", "f(a, *, b=1)", False),
        ("f(a, b)", "f(b, a)", False),
        ("f(a)", "f(a, b)", False),
        ("f(**options)", "f()", False),
        ("f(a, /, **values)", "f(a, /, b=1, **values)", False),
        ("$ dyntree show DATABASE", "$ dyntree show DATABASE NODE", True),
        ("$ dyntree show DATABASE NODE", "$ dyntree show DATABASE", False),
        ("$ dyntree show --depth VALUE", "$ dyntree show --depth", False),
        ("script for tree: move NODE", "script for tree: move NODE [INDEX]", True),
        ("script for tree: move NODE", "script for tree: move NODE INDEX", False),
        ("dyntree.FormatError(KeyError)", "dyntree.FormatError(ValueError)", False),
    ],
)
def test_a_line_may_widen_but_not_narrow(old, new, is_kept):
    assert is_offered(old, [new]) == is_kept


@pytest.mark.parametrize("module", MODULES)
def test_all_that_is_public_is_at_home_in_its_module(module):
    for exported in (getattr(module, name) for name in module.__all__):
        assert inspect.ismodule(exported) or exported.__module__ == module.__name__


def test_no_two_classes_have_one_name():
    sources = (path.read_text("utf-8") for path in (ROOT / "dyntree").rglob("*.py"))
    names = Counter(name for source in sources for name in re.findall(r"(?m)^class (\w+)", source))
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.parametrize("module", MODULES)
def test_a_public_module_shows_only_what_it_exports(module):
    assert {name for name in vars(module) if name[0] != "_"} == set(module.__all__)


@pytest.mark.parametrize("cls", [Column, Snapshot, Transaction, Dual, EmbeddingSnapshot])
def test_a_class_that_users_do_not_build_says_where_it_comes_from(cls):
    with pytest.raises(TypeError, match="comes from"):
        cls()


@pytest.mark.slow
def test_a_type_checker_tells_scalars_from_arrays(tmp_path):
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path, HERE / "typed_program.py"]
    checked = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert checked.returncode == 0, checked.stdout
