"""Nothing becomes public by accident."""

import inspect
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from places import ROOT

import dyntree
from dyntree import Column, Snapshot, Transaction
from dyntree.planar import Dual, EmbeddingSnapshot

HERE = Path(__file__).parent

MODULES = dyntree, dyntree.planar, dyntree.succinct, dyntree.where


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
