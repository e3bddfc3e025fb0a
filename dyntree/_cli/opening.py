"""Opens the tree or the embedding that a command is about."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import click

import dyntree
from dyntree._base.wording import first_few
from dyntree._storage.stored_types import type_named
from dyntree._storage.transaction import stored_type_name
from dyntree._structure.frozen import Frozen
from dyntree._structure.interface import layout_of
from dyntree._structure.snapshot_file import is_snapshot, type_of_snapshot
from dyntree._tree.tree import TreeQueries

TAKES_NEGATIVES = {"ignore_unknown_options": True}  # so that -1 can be a version

database_argument = click.argument("database", metavar="DB")
name_option = click.option("--name", help="Which tree or embedding, if the database holds several.")

timeout_option = click.option(
    "--timeout", type=float, metavar="SECONDS", help="Wait at most this long for other writers."
)


def parse_version(word: str | None) -> int | str | None:
    return int(word) if word is not None and re.fullmatch("-?[0-9]{1,18}", word) else word


def _shared_option(flag: str, metavar: str, meaning: str) -> click.Option:
    """Its value goes past the command, to the function here that opens the database."""

    def remember(context: click.Context, _: object, value: str | None) -> None:
        context.meta[flag] = value

    return click.Option(
        [flag], metavar=metavar, help=meaning, expose_value=False, callback=remember
    )


AT_OPTION = _shared_option("--at", "VERSION", "Read a past version, by its number or tag.")
MESSAGE_OPTION = _shared_option("--message", "TEXT", "Kept with the version that this makes.")


def _shared(flag: str) -> str | None:
    context = click.get_current_context(silent=True)
    return context.meta.get(flag) if context else None


def writing(database: dyntree.Database, timeout: float | None) -> dyntree.Transaction:
    return database.write(message=_shared("--message"), timeout=timeout)


TREE, EMBEDDING = layout_of(dyntree.Tree).name, layout_of(dyntree.planar.Embedding).name

Wanted = Collection[str] | None  # the types that a command is for, if not all


def open_snapshot(path: str) -> Frozen[Any]:
    return type_named(type_of_snapshot(path)).snapshot.open(path)


@contextmanager
def reading_all(path: str) -> Iterator[Mapping[str, Any]]:
    """What a database holds; or a snapshot, which is named after its file."""
    version = parse_version(_shared("--at"))
    if is_snapshot(path):
        if version is not None:
            raise click.ClickException(f"{path} is a snapshot, which has no versions")
        yield {os.path.basename(path): open_snapshot(path)}
        return
    with dyntree.open(path, readonly=True) as database, database.read(version) as transaction:
        yield transaction


def type_of(held: Mapping[str, Any], name: str) -> str:
    if isinstance(held, dyntree.Transaction):
        return stored_type_name(held, name)
    return str(layout_of(held[name]).name)


def only_name(held: Mapping[str, Any], name: str | None, wanted: Wanted = None) -> str:
    """The name given, or else the only one that is of a `wanted` type."""
    names = [name] if name is not None and isinstance(held, dyntree.Transaction) else list(held)
    if not names:
        raise click.ClickException("the database is empty; fill it with `dyntree import`")
    fitting = [one for one in names if wanted is None or type_of(held, one) in wanted]
    if len(fitting) == 1:
        return fitting[0]
    if not fitting:
        kinds, plurals = (" or ".join(f"{one}{end}" for one in wanted or ()) for end in ("", "s"))
        raise click.ClickException(f"{names[0]!r} is no {kinds}, and this is only for {plurals}")
    listed = first_few(fitting, 10)
    raise click.ClickException(f"the database holds several; choose with --name: {listed}")


@contextmanager
def reading_one(path: str, name: str | None, wanted: Wanted = None) -> Iterator[Any]:
    with reading_all(path) as held:
        yield held[only_name(held, name, wanted)]


def reading_tree(path: str, name: str | None) -> AbstractContextManager[TreeQueries]:
    return reading_one(path, name, [TREE])


def open_to_edit(path: str) -> dyntree.Database:
    """Creates nothing."""
    if _shared("--at") is not None:
        raise click.ClickException("a past version cannot be edited; restore it first")
    if is_snapshot(path):
        raise click.ClickException(f"{path} is a snapshot; import it into a database to edit it")
    with dyntree.open(path, readonly=True):
        return dyntree.open(path)


def require_other_file(database: str, target: str) -> None:
    if os.path.exists(target) and os.path.exists(database) and os.path.samefile(database, target):
        raise click.ClickException("the target is the database itself")
