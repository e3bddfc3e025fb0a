"""The commands that look after a database: `check`, `backup`, `drop` and `rename`."""

import multiprocessing
import signal
from multiprocessing.connection import Connection

import click

import dyntree
from dyntree._base.progress import report
from dyntree._base.wording import printable
from dyntree._cli.opening import (
    database_argument,
    open_snapshot,
    open_to_edit,
    timeout_option,
    writing,
)
from dyntree._cli.output import print_lines, showing_progress
from dyntree._structure.snapshot_file import is_snapshot


def _check_and_tell(path: str, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        if is_snapshot(path):
            open_snapshot(path).check()
        else:
            with dyntree.open(path, readonly=True) as database:
                database.check()
        pipe.send(None)
    except Exception as error:
        pipe.send(str(error) or type(error).__name__)


@click.command()
@database_argument
def check(database: str) -> None:
    """Read and verify all of a database or a snapshot.

    Prints "ok", or exits with 1 and names the damage.

    \b
    Example:
      dyntree check life.db
    """
    # Damage to LMDB's own pages can crash whoever opens the file, so a child does.
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_check_and_tell, args=(database, sender), daemon=True)
    child.start()
    sender.close()
    with showing_progress():
        report("Checking")
        try:
            fault = receiver.recv()
        except EOFError:
            child.join()
            fault = f"{database} is probably damaged: reading it ended with status {child.exitcode}"
    if fault is not None:
        raise click.ClickException(fault)
    print_lines(["ok"])


@click.command()
@database_argument
@click.argument("target")
@click.option("--history/--no-history", default=True, help="Whether to copy the past versions too.")
def backup(database: str, target: str, history: bool) -> None:
    """Write a compact copy of a database to a new file.

    It holds no value that its versions do not have. Writers may go on meanwhile.

    \b
    Example:
      dyntree backup life.db life-monday.db
    """
    with showing_progress(), dyntree.open(database, readonly=True) as db:
        report("Copying")
        db.backup(target, history)
    print_lines([printable(f"Backed up to {target}")])


@click.command()
@database_argument
@click.argument("name")
@timeout_option
def drop(database: str, name: str, timeout: float | None) -> None:
    """Remove a tree or an embedding from a database.

    \b
    Example:
      dyntree drop life.db draft
    """
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        del transaction[name]
    print_lines([printable(f"Dropped {name!r}")])


@click.command()
@database_argument
@click.argument("old")
@click.argument("new")
@timeout_option
def rename(database: str, old: str, new: str, timeout: float | None) -> None:
    """Give a tree or an embedding another name, which must be free.

    \b
    Example:
      dyntree rename life.db taxdump ncbi
    """
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        held = transaction[old]
        if new in transaction:
            raise click.ClickException(f"the name {new!r} is taken; drop that first")
        transaction[new] = held
        del transaction[old]
    print_lines([printable(f"Renamed {old!r} to {new!r}")])
