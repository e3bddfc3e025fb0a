"""The `dyntree` command."""

import csv
import io
import os
import shlex
import sys
import warnings
from typing import Any

import click

from dyntree import AmbiguousKeyError, DyntreeError, __version__
from dyntree._base.progress import wait_listener
from dyntree._base.wording import options_spelt, printable
from dyntree._cli import (
    comparing,
    editing,
    exploring,
    exporting,
    finding,
    history,
    importing,
    info,
    listing,
    looking,
    merging,
    neighbors,
    querying,
    tables,
    upkeep,
    workloads,
)
from dyntree._cli.lean_arrow import lean_arrow
from dyntree._cli.opening import AT_OPTION, MESSAGE_OPTION
from dyntree._errors import RefusedFileError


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
    *(exporting.export, info.info, looking.show, looking.draw, finding.find, listing.list_),
    *(querying.lineage, querying.lca, querying.filter_, tables.summarize),
    *(neighbors.neighbors, workloads.workload, workloads.replay),
]
_WRITING = [
    *(importing.import_, merging.update, merging.apply, tables.join, tables.add, editing.edit),
    *(history.restore, upkeep.rename, upkeep.drop, workloads.replay),
]
_OTHERS = [
    history.log,
    comparing.diff,
    history.tag,
    history.keep,
    upkeep.check,
    upkeep.backup,
    exploring.explore,
]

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
    click.echo(f"{kind}: {printable(str(message))}", err=True)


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
    with warnings.catch_warnings(), lean_arrow(), options_spelt(_as_flag):
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_: _say("Warning", message)
        sys.exit(_run())
