"""The `workload` and `replay` commands."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import click

import dyntree
from dyntree._base.wording import counted, printable
from dyntree._binding.sequence import Sequence
from dyntree._cli import plots
from dyntree._cli.lines import reading_lines
from dyntree._cli.opening import (
    TREE,
    database_argument,
    name_option,
    only_name,
    open_to_edit,
    reading_one,
    require_other_file,
    timeout_option,
    writing,
)
from dyntree._cli.output import json_option, print_lines, showing_progress, to_json
from dyntree._cli.places import find_id
from dyntree._formats.common.target import Target
from dyntree._looking.figures import picture_format
from dyntree._storage.stored_types import type_named
from dyntree._structure.interface import editable_copy, handle_over, layout_of, state_of
from dyntree._structure.state import EditableState, origin_of
from dyntree._workload import generating, replaying
from dyntree._workload.latencies import PERCENTILES
from dyntree._workload.methods import METHODS

_SPACE_ROWS = 6


class _Number(click.FloatRange):
    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        number = super().convert(value, param, ctx)
        return number if number == number else self.fail("nan is not a number", param, ctx)


def _mix(context: object, parameter: object, given: tuple[str, ...]) -> dict[str, float]:
    items = (item.strip().partition("=") for option in given for item in option.split(","))
    return {name: _Number(0, 1e9)(weight or "1") for name, _, weight in items}


@click.command(context_settings={"show_default": True})
@database_argument
@click.argument("target")
@name_option
@click.option("--count", "-n", type=click.IntRange(0), default=100_000, help="Lines to write.")
@click.option("--updates", type=_Number(0, 1), default=0.5, help="The share of updates.")
@click.option("--placement", type=click.Choice(generating.PLACEMENTS), default="uniform")
@click.option("--mix", multiple=True, callback=_mix, help="Weights, such as delete=2,move=1,lca=1.")
@click.option("--seed", type=int, default=0)
def workload(
    database: str, target: str, name: str | None, count: int, updates: float, **options: Any
) -> None:
    """Write a seeded workload of updates and queries.

    TARGET may be - for standard output.

    \b
    Example:
      dyntree workload life.db mixed.txt --count 1000000 --updates 0.2 --placement hot
    """
    require_other_file(database, target)
    with reading_one(database, name, METHODS) as held:
        layers = [EditableState(Sequence.copy_of(one.shape)) for one in state_of(held).layers]
        origin = origin_of(state_of(held))
    shape = handle_over(type_named(layout_of(held).name).editable, layout_of(held).assemble(layers))
    lines = generating.generate(shape, count, updates, **options)
    if target == "-":
        sys.stdout.writelines(lines)
        return
    with showing_progress():
        Target(target, origin).write(map(str.encode, lines))
    print_lines([printable(f"Wrote {counted(count, 'line')} to {target}")])


def _subject(
    stack: ExitStack,
    path: str,
    name: str | None,
    commit_every: int | None,
    timeout: float | None,
    *,
    bare: bool,
    apply: bool,
) -> replaying.Subject:
    if apply:
        db = stack.enter_context(open_to_edit(path))
        with db.read() as transaction:
            name = only_name(transaction, name, METHODS)
        return replaying.StoredSubject(lambda: writing(db, timeout), name, commit_every)
    with reading_one(path, name, [TREE] if bare else METHODS) as stored:
        held: Any = handle_over(type_named(layout_of(stored).name).editable, editable_copy(stored))
    if commit_every is None:
        return (replaying.BareSubject if bare else replaying.Subject)(held)
    beside = os.path.dirname(os.path.abspath(path))  # so that commits meet the same disk
    folder = tempfile.TemporaryDirectory(dir=beside if os.access(beside, os.W_OK) else None)
    db = stack.enter_context(dyntree.open(os.path.join(stack.enter_context(folder), "replay.db")))
    with db.write() as transaction:
        transaction["copy"] = held
    return replaying.StoredSubject(db.write, "copy", commit_every)


def _table(results: dict[str, Any]) -> Iterator[str]:
    rate = f"{results['operations_per_second']:,.0f} a second"
    yield f"{counted(results['operations'], 'operation')} in {results['seconds']:.3f} s: {rate}\n"
    keys = ["mean", *PERCENTILES, "max"]
    yield f"{'latency in us':<20}{'count':>12}" + "".join(f"{key:>10}" for key in keys)
    for name, one in results["latency_ns"].items():
        yield f"{name:<20}{one['count']:>12,}" + "".join(
            f"{one[key] / 1000:>10,.1f}" for key in keys
        )
    _, unit, _ = results["space"][0]
    yield f"\n{'after':>12}{unit:>16}{plots.SPACE_LABELS[unit]:>14}"
    last = len(results["space"]) - 1
    for at in sorted({last * row // (_SPACE_ROWS - 1) for row in range(_SPACE_ROWS)}):
        yield "{:>12,}{:>16,}{:>14,.2f}".format(*results["space"][at].values())
    yield f"\ndigest {results['digest']}" + " (agrees with the naive model)" * results["verified"]


@click.command()
@database_argument
@click.argument("source", metavar="WORKLOAD")
@name_option
@click.option("--commit-every", type=click.IntRange(1), metavar="N", help="Commit every N edits.")
@click.option("--bare", is_flag=True, help="Time a tree's parentheses, without ids or columns.")
@click.option("--apply", is_flag=True, help="Change what is stored, and not a copy.")
@click.option("--verify", is_flag=True, help="Check every answer against a naive model.")
@click.option("--plot", metavar="PICTURE", help="Also draw the results, as SVG or PNG.")
@timeout_option
@json_option
def replay(
    database: str,
    source: str,
    name: str | None,
    commit_every: int | None,
    verify: bool,
    plot: str | None,
    timeout: float | None,
    as_json: bool,
    **modes: bool,
) -> None:
    """Run a workload, and report its speed, its space and a digest.

    The database changes only with --apply. WORKLOAD may be - for standard input.

    \b
    Example:
      dyntree replay life.db mixed.txt --commit-every 1000 --plot replay.png
    """
    if modes["bare"] and (modes["apply"] or commit_every):
        raise click.ClickException("bare parentheses are not stored, so --bare cannot commit")
    if plot is not None:
        picture_format(plot)
    with ExitStack() as stack, showing_progress():
        lines = stack.enter_context(reading_lines(source))
        subject = _subject(stack, database, name, commit_every, timeout, **modes)
        results = replaying.replay(subject, source, lines, find_id, verify=verify)
    print_lines([to_json(results)] if as_json else _table(results))
    if plot is not None:
        plots.plot_replay(results, plot)
