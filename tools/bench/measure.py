"""Timing, and the table that every benchmark prints."""

import gc
import importlib
import json
import multiprocessing
import os
import statistics
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

# Inputs, compiled peers and scratch databases.
WORK = Path(os.environ.get("DYNTREE_BENCH_FOLDER", Path(__file__).parents[2] / "build" / "bench"))

Side = Callable[[], dict[str, float]]

_UNITS = [(1, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")]


# Every process of a run adds its results to this file.
RESULTS = WORK / "results.jsonl"
_SECTION = "DYNTREE_BENCH_SECTION"


class Result(NamedTuple):
    """Its target is a value that it must reach, or stay below."""

    section: str
    case: str
    value: float
    unit: str
    least: float | None = None
    most: float | None = None

    @property
    def is_missed(self) -> bool:
        return self.value < (self.least or 0) or (self.most is not None and self.value > self.most)


def results() -> list[Result]:
    return [Result(*json.loads(line)) for line in RESULTS.read_text().splitlines()]


def record(case: str, value: float, unit: str, **target: float | None) -> None:
    with RESULTS.open("a") as file:
        print(
            json.dumps(Result(os.environ[_SECTION], case.strip(), float(value), unit, **target)),
            file=file,
        )


def in_fresh_process(job: Callable[..., None], *arguments: object) -> None:
    """Its allocator holds no freed memory, and its peak is its own."""
    process = multiprocessing.get_context("spawn").Process(target=job, args=arguments)
    process.start()
    process.join()
    if process.exitcode:
        raise SystemExit(f"{job.__name__} failed")


def run_benchmark(name: str) -> None:
    importlib.import_module(name).run()


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    if gc.isenabled():
        gc.collect()
    start = time.perf_counter()
    result = job()
    return time.perf_counter() - start, result


def best_of(job: Callable[[], Any], runs: int = 3) -> tuple[float, Any]:
    """The shortest time, and the last result."""
    best, result = timed(job)
    for _ in range(runs - 1):
        del result
        seconds, result = timed(job)
        best = min(best, seconds)
    return best, result


def _in_turns(
    sides: tuple[Side, ...], count: int, choose: Callable[[list[float]], float]
) -> list[dict[str, float]]:
    """The sides take turns, since a shared machine's speed drifts."""
    rounds = [[side() for side in sides] for _ in range(count)]
    return [
        {name: choose([times[name] for times in runs]) for name in runs[0]}
        for runs in zip(*rounds, strict=True)
    ]


def best_in_turns(*sides: Side) -> list[dict[str, float]]:
    return _in_turns(sides, 3, min)


def medians_in_turns(*sides: Side) -> list[dict[str, float]]:
    return _in_turns(sides, 5, statistics.median)


def threads(count: int) -> AbstractContextManager[Any]:
    return mock.patch.dict(os.environ, DYNTREE_THREADS=str(count))


def compare_threads(kind: str, side: Side) -> None:
    def on_threads(count: int) -> dict[str, float]:
        with threads(count):
            return side()

    one, two = medians_in_turns(lambda: on_threads(1), lambda: on_threads(2))
    for name, seconds in two.items():
        compare(f"{kind}.{name} on two threads", seconds, "one", one[name], faster=1.6)


def duration(seconds: float) -> str:
    size, unit = next((unit for unit in _UNITS if seconds >= unit[0] * 0.9995), _UNITS[-1])
    return f"{seconds / size:.3g} {unit}"


def section(title: str) -> None:
    os.environ[_SECTION] = title
    print(f"\n## {title}\n", flush=True)


def figure(case: str, value: str) -> None:
    print(f"{case:<58} {value}", flush=True)


def amount(case: str, value: float, unit: str, most: float | None = None) -> None:
    record(case, value, unit, most=most)
    figure(case, f"{value:,.{0 if value >= 100 else 2}f} {unit}")


def compare(
    case: str,
    ours: float,
    peer: str,
    theirs: float,
    *,
    faster: float | None = None,
    slower: float | None = None,
) -> None:
    """The target is to be at least so many times `faster`, or at most so many times `slower`."""
    if slower is None:
        record(case, theirs / ours, f"times faster than {peer}", least=faster)
    else:
        record(case, ours / theirs, f"times as long as {peer}", most=slower)
    ratio = f"{theirs / ours:.2f}x faster" if ours <= theirs else f"{ours / theirs:.2f}x slower"
    figure(case, f"{duration(ours):>8}  {ratio:>14} than {peer} ({duration(theirs)})")


def require_agreement(case: str, ours: Any, theirs: Any) -> None:
    if ours != theirs:
        raise SystemExit(f"{case}: the answers differ ({str(ours)[:80]}, {str(theirs)[:80]})")


def scratch(name: str) -> Path:
    """A path in the work folder, with no file there or beside it."""
    WORK.mkdir(parents=True, exist_ok=True)
    for old in WORK.glob(f"{name}*"):
        old.unlink()
    return WORK / name
