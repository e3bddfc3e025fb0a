"""The `diff` command, which compares two versions of a tree."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click

import dyntree
from dyntree._base.wording import printable
from dyntree._cli.opening import (
    TAKES_NEGATIVES,
    TREE,
    database_argument,
    name_option,
    only_name,
    parse_version,
    require_other_file,
)
from dyntree._cli.output import json_option, print_lines, print_table
from dyntree._looking.changes import diff_of_versions
from dyntree._merge.diff import changes_in, counts_of_changes
from dyntree._merge.pairing import BY_ID, Matching

_STORED_ANEW = (
    "the tree was stored anew between those versions and its nodes have no keys, so it is unclear "
    "which node is which; set --key or --by-path, or --by-id if it was only restored or renamed"
)


def matching_options(command: Callable[..., None]) -> Callable[..., None]:
    by_path = click.option("--by-path", is_flag=True, help="Match nodes by the names down to them.")
    key = click.option(
        "--key", metavar="COLUMN", help="Match nodes by this; by default by the key column."
    )
    return key(by_path(command))


def print_summary(found: dyntree.Diff) -> None:
    print_lines(map(printable, counts_of_changes(found) or ["No changes"]))


def _compare(trees: list[Any], key: str | None, by_path: bool, by_id: bool) -> dyntree.Diff:
    if key is not None or by_path:
        return dyntree.diff(trees[0], trees[1], key, by_path=by_path)
    if (found := diff_of_versions(trees[0], trees[1], by_id=by_id)) is None:
        raise click.ClickException(_STORED_ANEW)
    return found


def _print_changes(found: dyntree.Diff, key_column: str | None, as_json: bool) -> None:
    """Nodes that were matched by id are still shown by their keys, where they have them."""
    from dyntree._formats.patch.arrow import changes_to_arrow  # which brings in pyarrow

    changes = changes_in(found)
    if changes.matching == BY_ID:
        changes = replace(changes, matching=Matching(key_column, by_id=True))
    print_table(changes_to_arrow(changes, marks_ids=True), as_json)


@click.command(context_settings=TAKES_NEGATIVES)
@database_argument
@click.argument("old", default="-1")
@click.argument("new", required=False)
@name_option
@matching_options
@click.option(
    "--by-id", is_flag=True, help="Match nodes by id, even in a tree that was stored anew."
)
@click.option("--summary", is_flag=True, help="Only count the changes.")
@click.option("--patch", metavar="FILE", help="Write the changes to a file for `apply`.")
@click.option(
    "--complete",
    is_flag=True,
    help="Put all values of the changed nodes and their ancestors in it.",
)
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
    patch: str | None,
    complete: bool,
    as_json: bool,
) -> None:
    """Print what changed in a tree between two versions, by default the last two.

    Each line has the change, the node's key and name, and a column with its old and new values.
    Where no column is named, those two are the keys of the node's parent. A node that has no key
    is shown as #id.

    \b
    Examples:
      dyntree diff life.db --summary
      dyntree diff life.db published | grep ^moved
      dyntree diff life.db published --patch strains.patch
    """
    if by_id and (by_path or key is not None):
        raise click.UsageError("--by-id goes with neither --key nor --by-path")
    if as_json and (summary or patch is not None):
        raise click.UsageError("--summary and --patch print only text, so leave out --json")
    if patch is not None:
        require_other_file(database, patch)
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
            found, key_column = _compare(trees, key, by_path, by_id), present.key_column
    if patch == "-":
        from dyntree._formats.patch.writing import patch_lines

        sys.stdout.buffer.writelines(map(str.encode, patch_lines(changes_in(found), complete)))
        return
    if patch is not None:
        found.save(patch, complete=complete)
    if summary or patch is not None:
        print_summary(found)
    else:
        _print_changes(found, key_column, as_json)
