"""The `diff` and `update` commands, which compare two trees."""

import warnings
from collections.abc import Callable
from typing import Any

import click

import dyntree
from dyntree._base.progress import report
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
from dyntree._cli.output import (
    json_option,
    print_lines,
    printable,
    showing_progress,
    table_line,
    to_json,
)
from dyntree._cli.sources import format_option, read_source, tree_options
from dyntree._columns.table import NAME
from dyntree._formats.catalog import TREE_FORMATS
from dyntree._storage.transaction import stored_number
from dyntree._structure.interface import state_of
from dyntree._tree.comparing import (
    Pairing,
    counts_of_changes,
    diff_of,
    holding,
    is_only_reordered,
    spelt_keys,
)

_BATCH = 1 << 15
_STORED_ANEW = (
    "the tree was stored anew between those versions and its nodes have no keys, so it is unclear "
    "which node is which; set --key or --by-path, or --by-id if it was only restored or renamed"
)


def _matching_options(command: Callable[..., None]) -> Callable[..., None]:
    by_path = click.option("--by-path", is_flag=True, help="Match nodes by the names down to them.")
    key = click.option(
        "--key", metavar="COLUMN", help="Match nodes by this; by default by the key column."
    )
    return key(by_path(command))


def _print_changes(found: dyntree.Diff, as_json: bool) -> None:
    table = found.to_arrow()
    print_lines([table_line(table.column_names)] * (not as_json))
    for batch in table.to_batches(_BATCH):
        print_lines(
            to_json(row) if as_json else table_line(row.values()) for row in batch.to_pylist()
        )


def _remarks(found: dyntree.Diff, old_columns: list[str], new_columns: list[str]) -> list[str]:
    """The changes that have no rows."""
    return [
        *(f"the column {one!r} is gone" for one in old_columns if one not in new_columns),
        *(f"the column {one!r} is new" for one in new_columns if one not in old_columns),
        *["siblings are in another order"] * is_only_reordered(found),
    ]


def _print_summary(found: dyntree.Diff, remarks: list[str]) -> None:
    print_lines(map(printable, counts_of_changes(found) + remarks or ["No changes"]))


def _have_same_names(trees: list[dyntree.Tree], by_id: dyntree.Diff) -> bool:
    """Says whether the names bear out a match by id."""
    return not by_id or (
        all(NAME in one.columns for one in trees) and not len(by_id.changed.get(NAME, ()))
    )


def _share_keys(trees: list[dyntree.Tree]) -> bool:
    column = trees[0].key_column
    return column is not None and all(
        one.key_column == column and state_of(one).is_identified_by(column) for one in trees
    )


@click.command(context_settings=TAKES_NEGATIVES)
@database_argument
@click.argument("old", default="-1")
@click.argument("new", required=False)
@name_option
@_matching_options
@click.option(
    "--by-id", is_flag=True, help="Match nodes by id, even in a tree that was stored anew."
)
@click.option("--summary", is_flag=True, help="Only count the changes.")
@json_option
def diff(
    database: str,
    old: str,
    new: str | None,
    name: str | None,
    key: str | None,
    by_path: bool,
    by_id: bool,
    summary: bool,
    as_json: bool,
) -> None:
    """Print what changed in a tree between two versions, by default the last two.

    Each line has the change, the node's key and name, and a column with its old and new values.
    Where no column is named, those two are the keys of the node's parent. A node that has no key
    is shown as #id. Aliases and attributes are not compared.

    \b
    Examples:
      dyntree diff life.db --summary
      dyntree diff life.db published | grep ^moved
    """
    if by_id and (by_path or key is not None):
        raise click.UsageError("--by-id goes with neither --key nor --by-path")
    if summary and as_json:
        raise click.UsageError("--summary is only printed as text, so leave out --json")
    with dyntree.open(database, readonly=True) as db, db.read(parse_version(new)) as after:
        earlier = parse_version(old)
        earlier = (
            after.version + earlier
            if new is None and isinstance(earlier, int) and -after.version <= earlier < 0
            else earlier
        )
        with db.read(earlier) as before:
            name = only_name(
                after if (len(after) if name is None else name in after) else before, name, [TREE]
            )
            trees: list[Any] = [one.get(name) for one in (before, after)]
            present = trees[1] if trees[0] is None else trees[0]
            trees = [present.induced([]) if one is None else one for one in trees]
            if key is not None or by_path or (not by_id and _share_keys(trees)):
                found = dyntree.diff(trees[0], trees[1], key, by_path=by_path)
            else:
                with holding(*(states := list(map(state_of, trees)))):
                    found = diff_of(Pairing.by_id(*states), spelt_keys)
                is_anew = stored_number(before, name) != stored_number(after, name) and all(
                    map(len, trees)
                )
                if is_anew and not by_id and not _have_same_names(trees, found):
                    raise click.ClickException(_STORED_ANEW)
            remarks = _remarks(found, *(list(one.columns) for one in trees))
    if summary:
        _print_summary(found, remarks)
    else:
        _print_changes(found, as_json)
        for remark in remarks:
            warnings.warn(remark, stacklevel=1)


@click.command()
@database_argument
@click.argument("source")
@name_option
@_matching_options
@click.option("--dry-run", is_flag=True, help="Only say what would change.")
@format_option(TREE_FORMATS)
@tree_options
@timeout_option
def update(
    database: str,
    source: str,
    name: str | None,
    key: str | None,
    by_path: bool,
    dry_run: bool,
    timeout: float | None,
    **options: Any,
) -> None:
    """Edit a tree into a new release of it, keeping the ids and the columns that you added.

    SOURCE is read as `import` reads it. If anything fails, the database stays as it was.

    \b
    Examples:
      dyntree update life.db taxdump.tar.gz --dry-run
      dyntree update files.db /home --by-path
    """
    with open_to_edit(database) as db, showing_progress():
        with db.read() as transaction:
            columns = state_of(
                transaction[only_name(transaction, name, [TREE])]
            ).table.schema.columns
            kinds = {header: column.kind for header, column in columns.items()}
        given = {option: one for option, one in options.items() if one is not None}
        other: Any = read_source(source, given, kinds)
        report("Updating")
        with writing(db, timeout) as transaction:
            tree = transaction[only_name(transaction, name, [TREE])]
            shares_key = tree.key_column is not None and tree.key_column == getattr(
                other, "key_column", None
            )
            if not (key or by_path or shares_key or isinstance(other, dyntree.planar.Embedding)):
                raise click.ClickException(
                    "the two trees share no key column; set --key or --by-path"
                )
            before = list(tree.columns)
            found = tree.update_from(other, key, by_path=by_path)
            remarks = _remarks(found, before, list(tree.columns))
            if dry_run:
                transaction.rollback()
    _print_summary(found, remarks)
