"""The `explore` command."""

import os
import sys
from contextlib import ExitStack, suppress

import click

import dyntree
from dyntree._cli.opening import database_argument, name_option, open_snapshot, parse_version
from dyntree._storage.transaction import stored_type_name
from dyntree._structure.snapshot_file import is_snapshot


@click.command()
@database_argument
@name_option
@click.option("--at", metavar="VERSION", help="Start at a past version, by its number or tag.")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="By default, a free one.")
@click.option("--browser/--no-browser", default=True, help="Whether to open the page.")
def explore(database: str, name: str | None, at: str | None, port: int, browser: bool) -> None:
    """Look at the trees of a database in a browser, until Ctrl-C.

    It prints the page's address, which holds a secret token. It only reads, and it answers only
    this machine.

    \b
    Example:
      dyntree explore life.db
    """
    from dyntree._explore.serving import Explorer  # which other commands need not import
    from dyntree._explore.sources import DatabaseSource, Shown, SingleSource

    with ExitStack() as stack:
        source: Shown
        if is_snapshot(database):
            if at is not None:
                raise click.ClickException(f"{database} is a snapshot, which has no versions")
            source, name, version = (
                SingleSource(os.path.basename(database), open_snapshot(database)),
                None,
                None,
            )
        else:
            opened = stack.enter_context(dyntree.open(database, readonly=True))
            with opened.read(parse_version(at)) as transaction:
                source, version = (
                    DatabaseSource(opened),
                    None if at is None else transaction.version,
                )
                if name is not None:
                    stored_type_name(transaction, name)
        explorer = stack.enter_context(Explorer(source, port, name=name, at=version))
        with suppress(KeyboardInterrupt):
            explorer.announced(browser=browser)
            if sys.stderr.isatty():
                click.echo("Open that address in a browser. Press Ctrl-C here to stop.", err=True)
            explorer.wait()
