"""Each way to install, into a clean environment outside the source folder."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from commands import need
from places import ROOT

MAIN_JOB = """
import sys
import dyntree
from dyntree.planar import Embedding

assert dyntree.__file__.startswith(sys.prefix)
with dyntree.open("life.db") as db, db.write() as txn:
    apes = txn["apes"]
    apes.insert_right_child(apes.lookup("Homo"), name="Homo novus")
    txn["square"] = Embedding.from_faces([[0, 1, 2], [0, 2, 3]])
    assert txn["square"].flip_edge(0, 2) == (1, 3)
"""


def run(*command, cwd, **variables):
    environment = {**os.environ, "PYTHONPATH": "", **variables}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The files that git would keep, as they are now."""
    need((ROOT / ".git").exists(), "a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in ["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]:
        run("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def packages(repository, tmp_path_factory):
    """The wheel is built from the source package."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, repository, cwd=folder)
    return {path.suffix: path for path in folder.iterdir()}


def install_and_use(what, folder, **variables):
    run(sys.executable, "-m", "venv", "clean", cwd=folder)
    run("clean/bin/pip", "install", "--no-cache-dir", "--no-compile", what, cwd=folder, **variables)
    dyntree = "clean/bin/dyntree"
    run(dyntree, "import", "life.db", ROOT / "examples" / "apes.nwk", cwd=folder)
    run("clean/bin/python", "-c", MAIN_JOB, cwd=folder)
    asked = ["life.db", "--name", "apes", "Homo novus", "Pan paniscus"]
    assert run(dyntree, "lca", *asked, cwd=folder).split()[-1] == "Hominini"
    assert run(dyntree, "check", "life.db", cwd=folder) == "ok\n"
    (core,) = folder.glob("clean/lib/*/site-packages/dyntree/_binding/_native*.so")
    return core.read_bytes()


@pytest.mark.deep
def test_a_wheel_installs_with_its_types_and_licence(packages, tmp_path):
    assert "-cp311-abi3-" in packages[".whl"].name
    names = zipfile.ZipFile(packages[".whl"]).namelist()
    assert {"dyntree/py.typed", "dyntree/_binding/_native.pyi"} <= set(names)
    assert any(name.endswith("/LICENSE") for name in names)
    assert all(name.startswith("dyntree") for name in names)
    page = (one for one in (ROOT / "dyntree/_explore/page").iterdir() if one.suffix != ".ts")
    assert {one.relative_to(ROOT).as_posix() for one in page} <= set(names)
    install_and_use(packages[".whl"], tmp_path)
    python = ["--python-executable", "clean/bin/python"]
    program = shutil.copy(ROOT / "tests" / "package" / "typed_program.py", tmp_path)
    run(sys.executable, "-m", "mypy", "--strict", *python, program, cwd=tmp_path)


@pytest.mark.deep
def test_a_source_package_builds_with_clang_and_no_warning(packages, tmp_path):
    """Installing with these flags would hold the dependencies' C to them too."""
    need(shutil.which("clang"), "clang")
    strict = "-O2 -Wall -Wextra -Werror -Wno-unused-parameter -Wno-missing-field-initializers"
    build = [sys.executable, "-m", "pip", "wheel", "--no-cache-dir", "--no-deps", packages[".gz"]]
    run(*build, cwd=tmp_path, CC="clang", CFLAGS=strict)
    assert b"clang version" in install_and_use(next(tmp_path.glob("*.whl")), tmp_path)


@pytest.mark.deep
def test_a_git_url_installs(repository, tmp_path):
    """The other two tests compile it optimised, which takes most of their time."""
    install_and_use(f"git+{repository.as_uri()}", tmp_path, CFLAGS="-O0 -Dflatten=unused")


def test_importing_source_that_was_not_compiled_says_what_to_do(tmp_path):
    shutil.copytree(ROOT / "dyntree", tmp_path / "dyntree", ignore=shutil.ignore_patterns("*.so"))
    command = [sys.executable, "-c", "import dyntree"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert b"no compiled core. Run Python from another folder" in done.stderr
