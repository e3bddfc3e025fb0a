"""Opens the tree that a command is about."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import click

import dyntree
from dyntree._tree.snapshot_file import is_snapshot

database_argument = click.argument("database", metavar="DB")
name_option = click.option("--name", help="The tree, if the database holds several.")


@contextmanager
def reading_trees(path: str) -> Iterator[Mapping[str, dyntree.Tree | dyntree.Snapshot]]:
    """Those of a database, or the one of a snapshot, which is named after its file."""
    if is_snapshot(path):
        yield {os.path.basename(path): dyntree.Snapshot.open(path)}
        return
    with dyntree.open(path, readonly=True) as database, database.read() as transaction:
        yield transaction


def only_name(trees: Mapping[str, object], name: str | None) -> str:
    if name is not None and isinstance(trees, dyntree.Transaction):
        return name
    names = list(trees)
    if len(names) == 1:
        return names[0]
    if not names:
        raise click.ClickException("the database holds no tree; add one with `dyntree import`")
    listed = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
    raise click.ClickException(f"the database holds several trees; choose with --name: {listed}")


@contextmanager
def reading_tree(path: str, name: str | None) -> Iterator[dyntree.Tree | dyntree.Snapshot]:
    with reading_trees(path) as trees:
        yield trees[only_name(trees, name)]


def open_to_edit(path: str) -> dyntree.Database:
    """Creates nothing."""
    if is_snapshot(path):
        raise click.ClickException(f"{path} is a snapshot; import it into a database to edit it")
    with dyntree.open(path, readonly=True):
        return dyntree.open(path)


def require_other_file(database: str, target: str) -> None:
    if os.path.exists(target) and os.path.exists(database) and os.path.samefile(database, target):
        raise click.ClickException("the target is the database itself")
