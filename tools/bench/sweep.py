"""Times every public call and command at two sizes, to find costs out of proportion.

A first call may take time with the size. A repeated one may do so only where sweep_calls.py says.
To sweep only some measures, name them in DYNTREE_BENCH_SWEEP.
"""

import contextlib
import gc
import io
import os
import pickle
import resource
import shutil
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NoReturn
from unittest import mock

import numpy as np
import sweep_calls as calls
from measure import WORK, amount, duration, figure, in_fresh_process, section, threads
from sweep_subjects import SIZES, Names, subjects

import dyntree
from dyntree import _cli, succinct

MOST_BYTES, MOST_SECONDS = 3 << 30, 120
# For ten times the size. The caches and logarithms are allowed for.
MOST_GROWTH = {True: 30, False: 4}
# Shorter times count as this, since they are mostly noise.
LEAST_SECONDS = 50e-6

API = {"np": np, "pickle": pickle, "dyntree": dyntree, "Embedding": dyntree.planar.Embedding} | {
    name: getattr(module, name) for module in (succinct, dyntree) for name in module.__all__
}

Timer = Callable[[str, str, Names], float]


def lines_of(table: dict[str, str]) -> Iterator[tuple[str, list[str]]]:
    """Yields each call, with the measures that its cost may follow."""
    for measures, lines in table.items():
        for line in lines.strip().splitlines():
            yield line.strip(), measures.split()


def time_code(before: str, code: str, names: Names) -> float:
    exec(before, names := API | names)
    compiled = compile(code, "a call", "exec")
    start = time.process_time()
    exec(compiled, names)
    return time.process_time() - start


def time_and_undo(before: str, code: str, names: Names) -> float:
    txn = names["db"].write()
    try:
        t, e = txn["t"], txn["e"]
        held = {"txn": txn, "t": t, "e": e, "names": t.columns["name"]}
        if "frame" not in names:
            held["d"] = int(e.darts(names["a"], names["b"])[0])
        with contextlib.redirect_stdout(io.StringIO()):
            return time_code(before, code, names | held)
    finally:
        txn.rollback()


def run_command(line: str, names: Names) -> None:
    words, _, given = line.format(**names).partition(" < ")
    with (
        open(given or os.devnull) as stdin,
        open(os.devnull, "w") as stdout,
        mock.patch.multiple(sys, argv=["dyntree", *words.split()], stdin=stdin, stdout=stdout),
        contextlib.redirect_stderr(errors := io.StringIO()),
    ):
        try:
            _cli.main()
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(errors.getvalue()) from None


def time_command(before: str, line: str, names: Names) -> float:
    if before:
        run_command(before, names)
    start = time.perf_counter()  # since `check` works in a process of its own
    run_command(line, names)
    return time.perf_counter() - start


def _give_up(*_: Any) -> NoReturn:
    raise TimeoutError(f"over {MOST_SECONDS} s")


def first_and_again(timer: Timer, line: str, names: Names) -> tuple[float, float]:
    before, _, code = line.rpartition(" => ")
    times, folder = list[float](), Path(names["out"]).parent
    gc.collect()
    gc.freeze()  # or each collection would go through all the libraries
    signal.alarm(MOST_SECONDS)
    while len(times) < 2 or (len(times) < 5 and sum(times) < 0.2):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        times.append(max(timer(before, code, names), LEAST_SECONDS))
    signal.alarm(0)
    return times[0], min(times[1:])


def tables_for(measure: str) -> list[tuple[dict[str, str], Timer]]:
    if measure == "items":
        return [(calls.TOOLBOX, time_code)]
    if measure in ("strips", "rings"):
        return [(calls.MAPS, time_and_undo)]
    tables = [(calls.PLANAR, time_and_undo)] * (measure in calls.PLANAR_SIZES.split())
    if measure == "columns" or not tables:
        tables += [(calls.TREE, time_and_undo), (calls.DATABASE, time_code)]
        tables += [(calls.COMMANDS, time_command)]
    return tables


def time_all(measure: str, factor: int) -> dict[str, tuple[float, float] | str]:
    """Returns two times for each call, or else how it failed."""
    shutil.rmtree(folder := WORK / "sweep", ignore_errors=True)
    folder.mkdir(parents=True)
    names = subjects(measure, factor, folder) | {"out": folder / "written" / "file"}
    found = dict[str, tuple[float, float] | str]()
    for table, timer in tables_for(measure):
        with contextlib.ExitStack() as stack:
            if "path" in names and timer is not time_command:
                names["db"] = stack.enter_context(dyntree.open(names["path"], sync=False))
            for line, _ in lines_of(table):
                try:
                    found[line] = first_and_again(timer, line, names)
                except Exception as error:
                    found[line] = f"{type(error).__name__}: {error}"
    return found


def sweep(measure: str) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGALRM, _give_up)
    warnings.simplefilter("ignore")
    gc.disable()
    section(f"Sweep: {SIZES[measure][0]:,} {measure}, and ten times that")
    small, large, faults = time_all(measure, 1), time_all(measure, 10), 0
    for table, _ in tables_for(measure):
        for line, measures in lines_of(table):
            one, ten = small[line], large[line]
            if isinstance(one, str) or isinstance(ten, str):
                fault = str(one if isinstance(one, str) else ten)
            elif ten[1] > MOST_GROWTH[measure in measures] * one[1]:
                fault = f"{duration(one[1])}, and then {duration(ten[1])}"
            elif ten[0] > MOST_GROWTH[True] * max(one[0], 100 * LEAST_SECONDS):
                fault = f"at first {duration(one[0])}, and then {duration(ten[0])}"
            else:
                continue
            figure(line, fault.strip())
            faults += 1
    amount(f"Out of proportion, among {len(large)} lines of calls", faults, "lines", 0)


def run() -> None:
    with threads(1):
        for measure in os.environ.get("DYNTREE_BENCH_SWEEP", "").split() or SIZES:
            in_fresh_process(sweep, measure)
