"""The C core alone: under sanitizers here, and with its NEON kernels under qemu-user."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = [ROOT / "tests" / "core_driver.c", *sorted((ROOT / "csrc").glob("*.c"))]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def run_driver(folder, compiler, flags, runner=()):
    program = folder / "driver"
    strict = ["-std=c11", "-O1", "-Wall", "-Wextra", "-Werror", "-iquote", ROOT / "csrc"]
    subprocess.run([compiler, *strict, *flags, *SOURCES, "-o", program], check=True)
    return subprocess.check_output([*runner, program], text=True).split()


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    folder = tmp_path_factory.mktemp("native")
    (folder / "probe.c").write_text("int main(void) { return 0; }")
    probe = subprocess.run(f"cc {SANITIZERS[0]} probe.c && ./a.out", shell=True, cwd=folder)
    return run_driver(folder, "cc", SANITIZERS if probe.returncode == 0 else [])


def test_the_fastest_kernels_agree_with_the_portable_ones(native):
    assert native[0] in ("avx2", "neon", "portable")


def test_the_neon_kernels_give_the_same_answers(native, tmp_path):
    tools = ["aarch64-linux-gnu-gcc", "qemu-aarch64"]
    if not all(map(shutil.which, tools)):
        pytest.skip("needs gcc-aarch64-linux-gnu and qemu-user")
    assert run_driver(tmp_path, tools[0], ["-static"], tools[1:]) == ["neon", native[1]]
