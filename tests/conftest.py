import os

import pytest
from hypothesis import HealthCheck, Phase, settings

import dyntree
from dyntree._binding import core

# Otherwise each process that a test starts spins up threads for linear algebra, and uses none.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
# Shrinking a failure takes minutes, so only the long profile does it.
settings.register_profile(
    "quick", max_examples=40, derandomize=True, phases=[Phase.generate], **_COMMON
)
settings.register_profile("long", max_examples=2000, stateful_step_count=100, **_COMMON)
settings.load_profile("quick")


@pytest.fixture(params=["fastest", pytest.param("portable", marks=pytest.mark.slow)])
def kernels(request, monkeypatch):
    if request.param == "portable":  # which spares the state machines a third run
        request.getfixturevalue("pausing")
    monkeypatch.setenv("DYNTREE_KERNELS", "portable" if request.param == "portable" else "")


@pytest.fixture
def pausing():
    """The core pauses at every chance, and leaves each rollback to the next call."""
    core.lib.dt_set_time_slice(0)
    yield
    core.lib.dt_set_time_slice(core.TIME_SLICE)


@pytest.fixture
def path(tmp_path):
    return os.fspath(tmp_path / "trees.db")


@pytest.fixture
def db(path):
    with dyntree.open(path) as database:
        yield database


@pytest.fixture
def apes():
    """Hominidae(Homininae(Homo(sapiens, erectus), Pan(troglodytes)), Pongo)"""
    tree = dyntree.Tree.from_parens("(((()())(()))())")
    names = ["Hominidae", "Homininae", "Homo", "sapiens", "erectus", "Pan", "troglodytes", "Pongo"]
    ranks = ["family", "subfamily", "genus", "species", "species", "genus", "species", "genus"]
    tree.add_column("name", str, index=True)[range(8)] = names
    tree.add_column("rank", "category")[range(8)] = ranks
    tree.add_column("length", float)[range(1, 8)] = [1, 2, 4, 8, 16, 32, 64]
    return tree
