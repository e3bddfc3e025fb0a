"""Compiles the core's files side by side, and only those whose inputs have changed.

The build, the sanitizer tests and the fuzzer all use this. To run it alone:
python csrc/compiling.py FOLDER COMPILER [FLAG ...]
"""

import hashlib
import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

CORE = Path(__file__).resolve().parent
FLAGS = ["-std=c11", "-pthread", "-iquote", str(CORE)]


class Unit(NamedTuple):
    source: Path
    is_vector: bool

    @property
    def name(self) -> str:
        suffix = "-vector" if self.is_vector else ""
        return f"{self.source.parent.name}-{self.source.stem}{suffix}"


def includes_of(file: Path) -> list[Path]:
    return [CORE / name for name in re.findall(r'(?m)^#include "(.+)"', file.read_text("utf-8"))]


def inputs_of(source: Path) -> list[Path]:
    """The file, and each of the core's headers that it includes at any depth."""
    inputs = [source]
    for file in inputs:
        inputs += [header for header in includes_of(file) if header not in inputs]
    return inputs


def units(with_python: bool) -> list[Unit]:
    """The slowest come first, so that no core waits for one at the end."""
    sources = sorted(CORE.glob("*/*.c"), key=lambda source: -source.stat().st_size)
    sources = [source for source in sources if with_python or source.parent.name != "python"]
    each = [source for source in sources if source.name.endswith(".each.c")]
    rest = [source for source in sources if source not in each]
    return [*(Unit(one, True) for one in each), *(Unit(one, False) for one in each + rest)]


def compile_core(command: Sequence[str], folder: Path, *, with_python: bool = False) -> list[str]:
    """Returns the paths of the objects, which stay in `folder` for the next call."""
    folder.mkdir(parents=True, exist_ok=True)
    version = subprocess.check_output([*command, "--version"])

    def compile_unit(unit: Unit) -> str:
        output, stamp = (folder / f"{unit.name}.{ending}" for ending in ("o", "stamp"))
        defines = ["-DVECTOR_KERNELS"] if unit.is_vector else []
        whole = [*command, *FLAGS, *defines, "-c", str(unit.source)]
        if unit.source.parent.name == "python":
            for path in "include", "platinclude":
                whole += ["-isystem", sysconfig.get_path(path)]
        inputs = version, whole, [file.read_bytes() for file in inputs_of(unit.source)]
        digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
        if not (output.exists() and stamp.exists() and stamp.read_text() == digest):
            stamp.unlink(missing_ok=True)
            subprocess.run([*whole, "-o", output], check=True)
            stamp.write_text(digest)
        return str(output)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return sorted(pool.map(compile_unit, units(with_python)))


if __name__ == "__main__":
    try:
        compile_core(sys.argv[2:], Path(sys.argv[1]), with_python=True)
    except subprocess.CalledProcessError as error:
        sys.exit(error.returncode)
