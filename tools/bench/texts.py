"""The indexes of a text beside SDSL's, on one thread."""

import gc
import subprocess
import sys
from collections.abc import Callable
from functools import partial

import inputs
import numpy as np
from measure import (
    WORK,
    amount,
    best_of,
    compare,
    duration,
    figure,
    require_agreement,
    section,
    threads,
    timed,
)
from toolbox import alone, ask_sdsl, beside

import dyntree
from dyntree import succinct

SIZE, QUERIES, PATTERN, LOCATED = 30_000_000, 20_000, 20, 1000

Bound = Callable[[float], float | None]  # which drops a target, for any text but the names

_PEAK = """
import re, dyntree.succinct, pydivsufsort
def status(key):
    return 1024 * int(re.search(key + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
before = status("VmRSS")
dyntree.succinct.FMIndex(open("data", "rb").read())
print(status("VmHWM") - before)
"""


def names() -> bytes:
    tree = dyntree.read(inputs.ncbi("ncbi.tsv"))
    return "\n".join(tree.columns["name"][tree.subtree()]).encode()[:SIZE]


def dna(size: int) -> bytes:
    return np.random.default_rng(0).choice(np.frombuffer(b"ACGT", np.uint8), size).tobytes()


def versions(size: int) -> bytes:
    """A hundred of one sequence, each with a thousandth of the one before changed."""
    rng, text, copies = (
        np.random.default_rng(1),
        np.frombuffer(dna(size // 100), np.uint8).copy(),
        [],
    )
    for _ in range(100):
        text[rng.integers(len(text), size=len(text) // 1000)] = rng.choice(text, len(text) // 1000)
        copies.append(text.tobytes())
    return b"".join(copies)


def fm_index(text: bytes, starts: np.ndarray, target: Bound) -> succinct.FMIndex:
    patterns = [text[at : at + PATTERN] for at in starts]
    sdsl = ask_sdsl("text", text, starts, np.full(len(starts), PATTERN))
    seconds, index = timed(partial(succinct.FMIndex, text))
    compare("FMIndex, building", seconds, "SDSL", sdsl["build_s"], faster=target(1))
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK], cwd=WORK))
    amount("FMIndex, the peak while building", peak / len(text), "times the text", target(8))
    jobs = {
        "count": partial(index.count, patterns),
        "locate": lambda: np.array([len(index.locate(one)) for one in patterns[:LOCATED]]),
    }
    beside(index, jobs, sdsl, faster=target(1.5) or 1, most_share=target(1))
    return index


def suffix_tree(text: bytes, first: np.ndarray, second: np.ndarray, target: Bound) -> None:
    sdsl = ask_sdsl("tree", text, first, second)
    seconds, index = timed(partial(succinct.SuffixTree, text))
    compare("SuffixTree, building", seconds, "SDSL", sdsl["build_s"])
    nodes = index.tree.parent(index.leaf(first))
    jobs = {
        "lcp": partial(index.lcp, first, second),
        "string_depth": partial(index.string_depth, nodes),
        "suffix_link": lambda: np.maximum(index.suffix_link(nodes), 0),
    }
    beside(index, jobs, sdsl, faster=target(1), most_share=1.1)
    amount("SuffixTree", index.nbytes / len(text), "times the text", target(3))


def others(text: bytes, index: succinct.FMIndex, common: bytes, target: Bound) -> None:
    lz_seconds, lz = timed(partial(succinct.LZIndex, text))
    grammar_seconds, grammar = timed(partial(succinct.Grammar, text))
    for held, seconds in (lz, lz_seconds), (grammar, grammar_seconds):
        share, title = held.nbytes / len(text), type(held).__name__
        amount(title, share, "times the text", target(2) if held is lz else None)
        figure(f"{title}, building", duration(seconds))
        require_agreement(title, held.extract(10**6, 2 * 10**6), text[10**6 : 2 * 10**6])
        alone(f"{title} extract, a byte", partial(held.extract, 10**6, 2 * 10**6), 10**6)
    for pattern in common, text[10**6 : 10**6 + PATTERN]:
        ours, theirs = (best_of(partial(one.locate, pattern)) for one in (lz, index))
        require_agreement("locate", ours[1].tolist(), theirs[1].tolist())
        case, least = (
            f"LZIndex locate, {len(ours[1]):,} places",
            target(1) if pattern == common else None,
        )
        compare(case, ours[0], "FMIndex", theirs[0], faster=least)


def run() -> None:
    gc.disable()  # A collection would empty the caches before each of our runs, but not SDSL's.
    for title, text, common in [
        ("NCBI's names", names(), b"virus"),
        ("Random DNA", dna(SIZE // 3), b"GATTA"),
        ("A hundred versions of some DNA", versions(SIZE // 3), b"GATTA"),
    ]:
        section(f"{title}, {len(text):,} bytes")
        first, second = np.random.default_rng(2).integers(len(text) - PATTERN, size=(2, QUERIES))
        target: Bound = float if title == "NCBI's names" else lambda _: None
        with threads(1):
            others(text, fm_index(text, first, target), common, target)
            suffix_tree(text, first, second, target)
