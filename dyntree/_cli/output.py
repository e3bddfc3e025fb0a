"""What the commands print: results on standard output, progress on standard error."""

import codecs
import json
import math
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import click

from dyntree._base.progress import listener
from dyntree._base.wording import printable

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def table_line(cells: Iterable[Any]) -> str:
    return "\t".join(["" if cell is None else printable(str(cell)) for cell in cells])


def print_lines(lines: Iterable[str]) -> None:
    text = "".join(f"{line}\n" for line in lines)
    sys.stdout.buffer.write(text.encode(sys.stdout.encoding, "backslashreplace"))
    sys.stdout.buffer.flush()


def print_table(table: Any, as_json: bool) -> None:
    """Prints an Arrow table, with a header or as JSON lines."""
    print_lines([table_line(table.column_names)] * (not as_json))
    for batch in table.to_batches(1 << 15):
        print_lines(
            to_json(dict(zip(row, map(for_json, row.values()), strict=True)))
            if as_json
            else table_line(row.values())
            for row in batch.to_pylist()
        )


def print_utf8(text: memoryview) -> None:
    if codecs.lookup(encoding := sys.stdout.encoding).name != "utf-8":
        text = memoryview(str(text, "utf-8").encode(encoding, "backslashreplace"))
    sys.stdout.buffer.write(text)
    sys.stdout.buffer.flush()


def for_json(value: Any) -> Any:
    """JSON has no infinity."""
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(value, default=str)


@contextmanager
def showing_progress() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich import progress
    from rich.console import Console

    columns = [
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[left]}"),
    ]
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task, pace = bar.add_task("Starting", total=None, left=""), Pace()

        def listen(stage: str, done: int, total: int | None) -> None:
            bar.tasks[0].total, seconds = (
                total,
                pace.seconds_left(stage, done, total, time.monotonic()),
            )
            left = "" if seconds is None else f"{timedelta(seconds=round(seconds))} left"
            description = f"{stage} ({done:,})" if done and not total else stage
            bar.update(task, description=description, completed=done, left=left)

        token = listener.set(listen)
        try:
            yield
        finally:
            listener.reset(token)


class Pace:
    """Tells from the reports so far how long a stage will still take."""

    def __init__(self) -> None:
        self._stage: tuple[str, int | None] = "", None
        self._first, self._start = 0, 0.0

    def seconds_left(self, stage: str, done: int, total: int | None, now: float) -> float | None:
        if (stage, total) != self._stage or done < self._first:
            self._stage, self._first, self._start = (stage, total), done, now
        if not total or done == self._first:
            return None
        return (now - self._start) * max(total - done, 0) / (done - self._first)
