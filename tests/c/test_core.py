"""The C core under sanitizers here, and with its NEON kernels under qemu-user."""

import os
import platform
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from commands import need
from compiling import FLAGS, compile_core
from places import ROOT

DRIVERS = ["tree_driver", "planar_driver", "column_driver", "summary_driver"]
STRICT = ["-Wall", "-Wextra", "-Werror"]
QUICK = ["-O0", "-g", "-Dflatten=unused"]  # inlining under a sanitizer takes minutes

pytestmark = pytest.mark.deep


def run_drivers(folder, compiler, flags, runner=()):
    command = [compiler, *STRICT, *QUICK, *flags]
    objects = compile_core(command, folder)

    def run(driver):
        source = ROOT / "tests" / "c" / f"{driver}.c"
        subprocess.run([*command, *FLAGS, source, *objects, "-o", folder / driver], check=True)
        return subprocess.check_output([*runner, folder / driver], text=True).split()

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(run, DRIVERS))


def sanitizing(folder, sanitizers):
    """The compiler's flags, and what to run its programs under."""
    flags = [f"-fsanitize={sanitizers}", "-fno-sanitize-recover=all"]
    # Older runtimes cannot start where the kernel randomises addresses widely.
    runner = ["setarch", platform.machine(), "-R"]
    if not shutil.which("setarch") or subprocess.run([*runner, "true"]).returncode:
        runner = []
    (folder / "probe.c").write_text("int main(void) { return 0; }")
    steps = ["cc", *flags, "probe.c"], [*runner, "./a.out"]
    need(not any(subprocess.run(step, cwd=folder).returncode for step in steps), flags[0])
    return flags, runner


def sanitized(folder, sanitizers):
    return run_drivers(folder, "cc", *sanitizing(folder, sanitizers))


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return sanitized(tmp_path_factory.mktemp("native"), "address,undefined")


def test_the_core_is_sound_under_address_and_undefined_behaviour_sanitizers(native):
    assert {kernels for kernels, _ in native} <= {"avx2", "neon", "portable"}


def test_building_and_querying_on_threads_has_no_race(native, tmp_path):
    assert sanitized(tmp_path, "thread") == native


def test_the_toolbox_and_direct_calls_are_sound_under_sanitizers(tmp_path):
    """Both need Python, so their own tests drive them, in a copy of the package."""
    flags, runner = sanitizing(tmp_path, "address,undefined")
    need(shutil.which("gcc"), "gcc")
    for name in "csrc", "dyntree", "examples", "tests", "tools":
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("*.so"))
    for name in "setup.py", "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, tmp_path)

    def python(*arguments, **variables):
        command, environment = [*runner, sys.executable, *arguments], os.environ | variables
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    python("setup.py", "-q", "build_ext", "-i", CC="gcc", CFLAGS=" ".join([*QUICK, *flags]))
    # The C++ runtime must be there from the start, for the sanitizer to find its exceptions.
    runtimes = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    watched = {
        "LD_PRELOAD": " ".join(runtimes),
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
        "PYTHONMALLOC": "malloc",
        "PYTHONPATH": str(tmp_path),
    }
    python(
        "-c", f"import dyntree; assert dyntree.__file__.startswith({str(tmp_path)!r})", **watched
    )
    left_out = "--ignore=tests/succinct/test_succinct.py"  # the drivers cover the core's bits
    python("-m", "pytest", "-qs", "tests/succinct", left_out, **watched)
    python("-m", "pytest", "-qs", "-m", "not slow", "tests/binding/test_direct_calls.py", **watched)


def test_the_neon_kernels_give_the_same_answers(native, tmp_path):
    tools = ["aarch64-linux-gnu-gcc", "qemu-aarch64"]
    need(all(map(shutil.which, tools)), "gcc-aarch64-linux-gnu and qemu-user")
    expected = [["neon", digest] for _, digest in native]
    assert run_drivers(tmp_path, tools[0], ["-static"], tools[1:]) == expected
