"""The trees and meshes that the benchmarks run on."""

import subprocess
import sysconfig
from pathlib import Path

import numpy as np
from measure import WORK
from numpy.typing import NDArray

HERE = Path(__file__).parent

Bits = NDArray[np.bool_]


def compiled(name: str, *libraries: str) -> Path:
    program, source = WORK / name, HERE / f"{name}.cpp"
    if not program.exists() or program.stat().st_mtime < source.stat().st_mtime:
        WORK.mkdir(parents=True, exist_ok=True)
        flags = ["-O3", "-march=native", "-DNDEBUG", source, "-lsdsl", *libraries, "-o", program]
        subprocess.run(["g++", *flags], check=True)
    return program


def packed(bits: Bits) -> NDArray[np.uint64]:
    padded = np.append(bits, np.zeros(-len(bits) % 64, bool))
    return np.packbits(padded, bitorder="little").view(np.uint64)


def random_tree(nodes: int, seed: int = 0) -> Bits:
    """Uniform among ordered trees, by the cycle lemma."""
    steps = np.repeat([True, False], [nodes - 1, nodes])
    np.random.default_rng(seed).shuffle(steps)
    lowest = np.argmin(np.cumsum(2 * steps.view(np.int8) - 1, dtype=np.int32))
    return np.append(True, np.roll(steps, -1 - lowest))


def path(nodes: int) -> Bits:
    return np.repeat([True, False], nodes)


def star(nodes: int) -> Bits:
    return np.concatenate([[True], np.tile([True, False], nodes - 1), [False]])


def suffix_tree(text_bytes: int = 10_000_000) -> Bits:
    """Of the source of Python's own library."""
    program, text = compiled("suffix_tree", "-ldivsufsort", "-ldivsufsort64"), bytearray()
    for source in sorted(Path(sysconfig.get_path("stdlib")).rglob("*.py")):
        if len(text) < text_bytes and "site-packages" not in source.parts:
            text += source.read_bytes().replace(b"\0", b" ")
    (WORK / "text").write_bytes(text[:text_bytes])
    length = int(subprocess.check_output([program, "text", "suffix.words"], cwd=WORK))
    words = np.fromfile(WORK / "suffix.words", np.uint8)
    return np.unpackbits(words, count=length, bitorder="little").view(bool)


def ncbi(name: str) -> Path:
    """ncbi.tsv, ncbi.nwk or ncbi-2023.tsv"""
    if not (path := HERE.parents[1] / "build" / "data" / name).exists():
        raise SystemExit("The taxonomy is missing: run `make data` first")
    return path


def _fetched(name: str) -> Path:
    if not (path := WORK / name).exists():
        raise SystemExit(f"{name} is missing: run tools/bench/install-peers first")
    return path


def large_xml() -> Path:
    """KANJIDIC2, of the Electronic Dictionary Research and Development Group."""
    return _fetched("kanjidic2.xml.gz")


def scanned_mesh() -> Path:
    """The Stanford bunny, as CGAL's examples have it."""
    return _fetched("bunny00.off")


def delaunay(points: int) -> NDArray[np.int32]:
    """The triangles of normally distributed points, counter-clockwise. They are kept on disk."""
    from scipy.spatial import Delaunay

    kept = WORK / f"delaunay_{points}.npy"
    if not kept.exists():
        WORK.mkdir(parents=True, exist_ok=True)
        np.save(kept, Delaunay(np.random.default_rng(0).normal(size=(points, 2))).simplices)
    return np.load(kept)
