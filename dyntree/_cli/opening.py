"""Opens the tree that a command is about."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

import dyntree
from dyntree._tree.queries import Queries

database_argument = click.argument("database", metavar="DB")
name_option = click.option("--name", help="The tree, if the database holds several.")


def only_name(transaction: dyntree.Transaction, name: str | None) -> str:
    if name is not None:
        return name
    names = list(transaction)
    if len(names) == 1:
        return names[0]
    if not names:
        raise click.ClickException("the database holds no tree; add one with `dyntree import`")
    listed = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
    raise click.ClickException(f"the database holds several trees; choose with --name: {listed}")


@contextmanager
def reading_tree(path: str, name: str | None) -> Iterator[Queries]:
    with dyntree.open(path, readonly=True) as database, database.read() as transaction:
        yield transaction[only_name(transaction, name)]
