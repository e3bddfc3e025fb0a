"""The check that keeps packages out of each other's underscored names."""

import pytest
from private_names import trespasses


@pytest.mark.parametrize(
    ("line", "is_refused"),
    [
        ("tree._read()", True),
        ("transaction._head", True),
        ("from dyntree._storage.own import _helper", True),
        ("from dyntree._storage.own import Transaction", False),
        ("from dyntree._cli.other import _helper", False),
        ("window._seen", False),
        ("row._replace()", False),
    ],
)
def test_only_another_packages_names_are_refused(tmp_path, line, is_refused):
    sources = {
        "_structure": "class Handle:\n  def _read(self): ...",
        "_storage": "class Transaction:\n  def begin(self): self._head = self._seen = 0",
        "_cli": f"class Window:\n  def _read(self): self._seen = 0\n{line}",
    }
    for package, source in sources.items():
        (tmp_path / package).mkdir()
        (tmp_path / package / "own.py").write_text(source)
    assert len(list(trespasses(tmp_path))) == is_refused
