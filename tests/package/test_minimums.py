"""The lowest versions that pyproject.toml allows really work."""

import re
import sys
import tomllib

import pytest
from places import ROOT
from test_install import repository, run  # noqa: F401


def lowest_versions():
    """Of all that a user may install. The tools of the tests are free to be new."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [listed for name, listed in project["optional-dependencies"].items() if name != "test"]
    requirements = {one for listed in [project["dependencies"], *extras] for one in listed}
    return sorted("==".join(re.match(r"([\w-]+)>=([\d.]+)", one).groups()) for one in requirements)


@pytest.mark.release
def test_the_suite_passes_on_the_lowest_versions(repository, tmp_path):  # noqa: F811
    run(sys.executable, "-m", "venv", "lowest", cwd=tmp_path)
    python = tmp_path / "lowest" / "bin" / "python"
    install = ["-m", "pip", "install", "--no-compile", "--editable", ".[all,test]"]
    run(python, *install, *lowest_versions(), cwd=repository)
    run(python, "-m", "pytest", "--numprocesses", "auto", "--dist", "worksteal", cwd=repository)
