"""The `dyntree` command."""

import ast
import csv
import io
import os
import re
import shlex
import sys
import warnings
from contextvars import copy_context
from typing import Any

import click

from dyntree import AmbiguousKeyError, DyntreeError, __version__
from dyntree._base.progress import wait_listener
from dyntree._base.wording import option_speller
from dyntree._cli import (
    comparing,
    drawing,
    exporting,
    history,
    importing,
    info,
    inspecting,
    neighbors,
    querying,
    tables,
    upkeep,
    workloads,
)
from dyntree._cli.lean_arrow import lean_arrow
from dyntree._cli.opening import AT_OPTION, MESSAGE_OPTION
from dyntree._cli.output import printable
from dyntree._errors import RefusedFileError
from dyntree._workload.script import ScriptError

_OPTIONS = r"""\w+_column \w+_key annotations cut_antimeridian delimiter encoding format header
    index internal_labels labels layer level_columns missing missing_parents nesting object on
    path_separator repair repeats replace sheet table_name tolerance"""
# What stands in quotes is the user's own, and matches only to be skipped.
_OPTION_IN_MESSAGE = re.compile(
    rf"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)|\b({"|".join(_OPTIONS.split())})=(True|False)?(?=(\S?))"""
)
_LEVELS_IN_MESSAGE = re.compile(
    r"level_columns=(\[(?:(?:0|[1-9][0-9]{0,9}|'[^'\\\0-\x1f]*')(?:, |(?=\])))+\])"
)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="dyntree")
def dyntree() -> None:
    """Keep large trees, maps and meshes in a compact database, and ask about them.

    \b
    Example:
      dyntree import life.db ncbi.tsv --name ncbi
      dyntree lca life.db "Homo sapiens" 10090
    """


_READING = [
    *(exporting.export, info.info, inspecting.show, drawing.draw, inspecting.find, tables.list_),
    *(querying.lineage, querying.lca, neighbors.neighbors, workloads.workload, workloads.replay),
]
_WRITING = [
    *(importing.import_, comparing.update, tables.join, workloads.edit, history.restore),
    *(upkeep.rename, upkeep.drop, workloads.replay),
]
_OTHERS = [history.log, comparing.diff, history.tag, history.keep, upkeep.check, upkeep.backup]

for commands, shared in (_READING, [AT_OPTION]), (_WRITING, [MESSAGE_OPTION]), (_OTHERS, []):
    for command in commands:
        command.params += shared
        dyntree.add_command(command)


def _as_flag(name: str, *given: Any) -> str:
    """Returns an option as words for a shell. A flag that takes no value stands alone."""
    flag = name.replace("_", "-")
    if not given or isinstance(value := given[0], bool):
        return f"--no-{flag}" if given == (False,) else f"--{flag}"
    if isinstance(value, dict):
        return " ".join(_as_flag(name, f"{key}={one}") for key, one in value.items())
    if isinstance(value, list):
        csv.writer(line := io.StringIO(), lineterminator="").writerow(value)
        value = line.getvalue()
    return f"--{flag} {shlex.quote('tab' if value == chr(9) else str(value))}"


def _refuse_file(error: RefusedFileError) -> None:
    _say("Error", error.cause)
    if error.tried:
        click.echo("\nWhat works on this file:", err=True)
    for suggestion in error.tried:
        flags = [_as_flag(*pair) for pair in suggestion.added.items()]
        command = " ".join(["dyntree", *map(shlex.quote, sys.argv[1:]), *flags])
        click.echo(f"\n  # {suggestion.outcome}\n  {printable(command)}", err=True)


def _say(kind: str, message: object) -> None:
    """The library names options as Python spells them."""

    def as_flag(match: re.Match[str]) -> str:
        if match[1] is None:
            return match[0]
        gap = " " * (not match[2] and match[3] not in ("", ",", ")", ";"))
        return f"--{'no-' * (match[2] == 'False')}{match[1].replace('_', '-')}{gap}"

    def as_one_word(match: re.Match[str]) -> str:
        csv.writer(line := io.StringIO(), lineterminator="").writerow(ast.literal_eval(match[1]))
        return f"level_columns={shlex.quote(line.getvalue())}"

    text = _LEVELS_IN_MESSAGE.sub(as_one_word, str(message))
    text = re.sub(r"(?<=['\d]) with (?=\w+=)", " ", text)
    click.echo(f"{kind}: {printable(_OPTION_IN_MESSAGE.sub(as_flag, text))}", err=True)


def _run() -> int:
    try:
        status = dyntree.main(prog_name="dyntree", standalone_mode=False)
        sys.stdout.flush()
        return status if isinstance(status, int) else 0
    except click.UsageError as error:
        error.show()
    except click.ClickException as error:
        _say("Error", error.message)
    except (click.Abort, KeyboardInterrupt):
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exiting would flush
    except MemoryError:
        _say("Error", "out of memory")
    except ScriptError as error:
        click.echo(f"Error: {printable(str(error))}", err=True)
    except RefusedFileError as error:
        _refuse_file(error)
    except AmbiguousKeyError as error:
        _say("Error", f"{error}{'; give one of those, in quotes' * ('#' in str(error))}")
    except (DyntreeError, OSError) as error:
        _say("Error", error)
    return 1


def main() -> None:
    if sys.stderr.isatty():
        wait_listener.set(lambda sentence: print(printable(sentence), file=sys.stderr))
    with warnings.catch_warnings(), lean_arrow():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: _say("Warning", message)
        context = copy_context()
        context.run(option_speller.set, _as_flag)
        sys.exit(context.run(_run))
