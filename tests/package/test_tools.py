"""The benchmarks and the other tools use private names, and no test runs most of them."""

import ast
import pkgutil

import pytest
from places import TOOLS


def _exists(module, name):
    try:
        pkgutil.resolve_name(f"{module}.{name}")
    except AttributeError:
        return False
    return True


@pytest.mark.parametrize("folder", ["bench", "fuzz", "."])
def test_what_the_tools_import_from_the_package_exists(folder):
    imported = {
        (node.module, alias.name)
        for path in (TOOLS / folder).glob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("dyntree")
        for alias in node.names
    }
    assert imported
    assert [one for one in imported if not _exists(*one)] == []
