"""The commands that list, keep and restore versions."""

from datetime import datetime

import click

import dyntree
from dyntree._base.wording import printable
from dyntree._cli.nodes import find_node
from dyntree._cli.opening import (
    TAKES_NEGATIVES,
    TREE,
    database_argument,
    name_option,
    only_name,
    open_to_edit,
    parse_version,
    timeout_option,
    writing,
)
from dyntree._cli.output import json_option, print_lines, table_line, to_json
from dyntree._storage import history


def _print_history(db: dyntree.Database, word: str, name: str | None, as_json: bool) -> None:
    """A node that is gone is looked for in the past versions."""
    errors = list[KeyError]()
    for version in reversed(db.versions()):
        with db.read(version.number) as transaction:
            if not errors and (name is None or name in transaction):
                name = only_name(transaction, name, [TREE])
            try:
                node = find_node(transaction[name or ""], word)
                break
            except KeyError as error:
                errors.append(error)
    else:
        raise errors[0]
    rows = db.history(name or "", node).to_pylist()
    rows.sort(key=lambda row: -row["version"])
    print_lines(
        to_json(row) if as_json else table_line((row | {"time": _shown_time(row["time"])}).values())
        for row in rows
    )


def _shown_time(time: datetime | None) -> str | None:
    return None if time is None else f"{time:%Y-%m-%d %H:%M:%S} UTC"


@click.command()
@database_argument
@click.argument("node", required=False)
@name_option
@json_option
def log(database: str, node: str | None, name: str | None, as_json: bool) -> None:
    """Print the number, time, tags and message of each version that is kept, the newest first.

    With NODE, which is #id, a key or a name, print what they did to that node. Each line then has
    the number, time and message, the change, and a column with its old and new values.

    \b
    Examples:
      dyntree log life.db
      dyntree log life.db 9606
    """
    if node is None and name is not None:
        raise click.UsageError("--name goes with a NODE")
    with dyntree.open(database, readonly=True) as db:
        if node is not None:
            _print_history(db, node, name, as_json)
            return
        versions = db.versions()[::-1]
    print_lines(
        to_json(one._asdict())
        if as_json
        else table_line(
            [
                one.number,
                _shown_time(one.time),
                ", ".join(one.tags),
                one.message,
            ]
        )
        for one in versions
    )


@click.command(context_settings=TAKES_NEGATIVES)
@database_argument
@click.argument("name")
@click.argument("version", required=False)
@click.option("--delete", is_flag=True, help="Remove the tag.")
@timeout_option
def tag(database: str, name: str, version: str | None, delete: bool, timeout: float | None) -> None:
    """Name a version, by default the present one, so that it is always kept.

    \b
    Example:
      dyntree tag life.db published
    """
    if name.startswith("-") and not delete:
        raise click.NoSuchOption(name)
    if delete and version is not None:
        raise click.UsageError("--delete takes no VERSION")
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        if delete:
            history.untag(transaction, name)
        said = (
            "Removed the tag"
            if delete
            else f"Tagged version {history.tag(transaction, name, parse_version(version))} as"
        )
    print_lines([printable(f"{said} {name!r}")])


@click.command()
@database_argument
@click.argument("count", metavar="[N]", required=False)
@timeout_option
def keep(database: str, count: str | None, timeout: float | None) -> None:
    """Set how many past versions are kept besides the tagged ones, or print that.

    N is a number, or "all". Lowering it forgets versions at once.

    \b
    Example:
      dyntree keep life.db all
    """
    if count is None:
        with dyntree.open(database, readonly=True) as db:
            print_lines(["all" if db.keep is None else str(db.keep)])
        return
    if count != "all" and isinstance(parse_version(count), str):
        raise click.BadParameter(f"{count!r} is neither a number nor 'all'", param_hint="N")
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        history.set_keep(transaction, None if count == "all" else int(count))
    print_lines([f"Keeping {count} of the past versions"])


@click.command(context_settings=TAKES_NEGATIVES)
@database_argument
@click.argument("version")
@click.option("--name", help="Only this tree or embedding.")
@timeout_option
def restore(database: str, version: str, name: str | None, timeout: float | None) -> None:
    """Make a new version in which everything is as it was in VERSION.

    VERSION is a number or a tag, or -1 for the one before the present.

    \b
    Example:
      dyntree restore life.db -1
    """
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        before, wanted = transaction.version, parse_version(version)
        assert wanted is not None
        history.restore(transaction, wanted, name)
    print_lines(
        [
            f"Restored as version {transaction.version}"
            if transaction.version > before
            else "Nothing had changed"
        ]
    )
