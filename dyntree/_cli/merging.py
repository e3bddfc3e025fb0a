"""The `update` and `apply` commands, which merge changes into a tree."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import click

import dyntree
from dyntree._base.atomic import drafting
from dyntree._base.progress import report
from dyntree._base.wording import counted
from dyntree._cli.comparing import matching_options, print_summary
from dyntree._cli.lines import source_at
from dyntree._cli.opening import (
    TREE,
    database_argument,
    name_option,
    only_name,
    open_to_edit,
    require_other_file,
    timeout_option,
    writing,
)
from dyntree._cli.output import showing_progress, table_line
from dyntree._cli.sources import format_option, read_source, tree_options
from dyntree._errors import naming_os_errors
from dyntree._formats.catalog import TREE_FORMATS
from dyntree._formats.common.source import Source
from dyntree._merge.conflicts import DUPLICATE, HEADERS, KEEP, MINE, RAISE, THEIRS, Settlement
from dyntree._merge.deletions import DELETED_BY_THEM
from dyntree._merge.diff import compare, diff_over
from dyntree._merge.pairing import BY_ID
from dyntree._structure.interface import state_of

_SHOWN = 20


def _merge_options(command: Callable[..., None]) -> Callable[..., None]:
    file = click.option(
        "--conflicts",
        metavar="FILE",
        help="Write the conflicts to this table, or settle them by its column keep.",
    )
    side = click.option(
        "--keep", type=click.Choice([MINE, THEIRS]), help="Settle all other conflicts for one side."
    )
    dry_run = click.option("--dry-run", is_flag=True, help="Only say what would change.")
    return file(side(dry_run(timeout_option(command))))


def _has_content(path: str) -> bool:
    return os.path.isfile(path) and os.path.getsize(path) > 0


def _read_conflicts(path: str) -> Any:
    import pyarrow as pa

    from dyntree._formats.table.choices import Choices
    from dyntree._formats.table.files import read_grid

    with closing(Source(path)) as source:
        grid = read_grid(source, Choices(header=True))
        if not {"key", "kind", "column", KEEP} <= set(
            headers := list(map(str.lower, grid.headers))
        ):
            raise source.error(f"it is no table of conflicts, as {grid.listed}; name a new file")
        return pa.table([column.whole() for column in grid.columns], headers)


def _write_conflicts(table: Any, path: str, tree: dyntree.Tree) -> None:
    """Adds those that the file lacks, and keeps all that it has."""
    import pyarrow as pa

    from dyntree._formats.common.spelling import as_text
    from dyntree._formats.table.writing import delimited_text

    table = table.select(list(HEADERS)).append_column(KEEP, pa.nulls(len(table), pa.large_string()))
    if _has_content(path):
        listed = Settlement(earlier := _read_conflicts(path))
        earlier, table = (
            pa.table([as_text(one.combine_chunks()) for one in both.columns], both.column_names)
            for both in (earlier, table)
        )
        is_new = [listed.choice_for(tuple(row.values())) is None for row in table.to_pylist()]
        if not any(is_new):
            return
        table = pa.concat_tables([earlier, table.filter(is_new)], promote_options="default")
    if (extension := os.path.splitext(path)[1].lower()) in (".xlsx", ".parquet"):
        raise click.ClickException(f"there are new conflicts, and {path} must be .csv to take them")
    lines = delimited_text(iter([table]), "\t" if extension in (".tsv", ".tab") else ",", True)
    with (
        naming_os_errors(path),
        drafting(path, replace=True, origin=state_of(tree).table.origin) as draft,
        open(draft, "wb") as file,
    ):
        file.writelines(one.data for one in lines)


def _refusal(table: Any, path: str | None) -> click.ClickException:
    rows = [row for row in table.to_pylist() if row.pop(KEEP, None) is None]
    for line in map(table_line, [rows[0], *(row.values() for row in rows[:_SHOWN])]):
        click.echo(line, err=True)
    shown = f", of which the first {_SHOWN} are above" * (len(rows) > _SHOWN)
    choosing = (
        "add --conflicts FILE to choose for each"
        if path is None
        else f"fill in the column {KEEP} of {path} with {MINE} or {THEIRS} and run this again"
    )
    caution = ""
    if any(row["kind"] == DELETED_BY_THEM for row in rows):
        caution = f" (where they deleted a node, {THEIRS} also deletes your nodes below it)"
    return click.ClickException(
        f"nothing was changed, because of {counted(len(rows), 'conflict')}{shown}; {choosing}, or "
        f"settle all with --keep {MINE} or --keep {THEIRS}{caution}"
    )


def _settlement(database: str, path: str | None, keep: str | None) -> Settlement:
    if path is not None:
        require_other_file(database, path)
        if path == "-":
            raise click.UsageError(
                "--conflicts takes the name of a file, which is written and read"
            )
        if _has_content(path):
            return Settlement(_read_conflicts(path), keep or RAISE)
    return Settlement(keep or RAISE)


@contextmanager
def _reporting_conflicts(tree: dyntree.Tree, path: str | None) -> Iterator[None]:
    try:
        yield
    except dyntree.ConflictError as error:
        if error.conflicts["kind"][0].as_py() == DUPLICATE:
            raise
        if path is not None:
            _write_conflicts(error.conflicts, path, tree)
        raise _refusal(error.conflicts, path) from None


@click.command()
@database_argument
@click.argument("source")
@name_option
@matching_options
@click.option(
    "--base",
    metavar="SOURCE",
    help="The release that the tree came from, if it does not remember that. Give DB itself if "
    "nothing in the tree is yours.",
)
@_merge_options
@format_option(TREE_FORMATS)
@tree_options
def update(
    database: str,
    source: str,
    name: str | None,
    key: str | None,
    by_path: bool,
    base: str | None,
    conflicts: str | None,
    keep: str | None,
    dry_run: bool,
    timeout: float | None,
    **options: Any,
) -> None:
    """Take over what a new release of a tree has changed, and keep your own edits.

    SOURCE is read as `import` reads it, so repeat any options that you gave there. If you and the
    release have both changed one thing, that is a conflict, and the database stays as it was
    until you settle it.

    \b
    Examples:
      dyntree update life.db taxdump.tar.gz --conflicts conflicts.csv
      dyntree update files.db /home --by-path
    """
    with open_to_edit(database) as db, showing_progress():
        settlement = _settlement(database, conflicts, keep)
        with db.read() as transaction:
            name = only_name(transaction, name, [TREE])
            columns = state_of(transaction[name]).table.schema.columns
            kinds = {header: column.kind for header, column in columns.items()}
        given = {option: one for option, one in options.items() if one is not None}
        is_own_base = base is not None and os.path.exists(base) and os.path.samefile(base, database)
        other = read_source(source, given, kinds)
        start = None if base is None or is_own_base else read_source(base, given, kinds)
        report("Updating")
        with writing(db, timeout) as transaction:
            with _reporting_conflicts(tree := transaction[name], conflicts):
                start = tree if is_own_base else start
                found = tree.update_from(
                    other, key, by_path=by_path, base=start, conflicts=settlement
                )
            if dry_run:
                transaction.rollback()
    print_summary(found)


@click.command()
@database_argument
@click.argument("patch")
@name_option
@_merge_options
def apply(
    database: str,
    patch: str,
    name: str | None,
    conflicts: str | None,
    keep: str | None,
    dry_run: bool,
    timeout: float | None,
) -> None:
    """Make the changes of a patch, from `diff --patch`, in a tree that may have changed too.

    If you and the patch have both changed one thing, that is a conflict, and the database stays as
    it was until you settle it.

    \b
    Example:
      dyntree apply life.db strains.patch
    """
    from dyntree._formats.patch.reading import read_patch  # which brings in pyarrow

    changes = diff_over(read_patch(source_at(patch)))
    with open_to_edit(database) as db, writing(db, timeout) as transaction:
        tree = transaction[only_name(transaction, name, [TREE])]
        before = tree.copy()
        with _reporting_conflicts(tree, conflicts):
            tree.apply(changes, _settlement(database, conflicts, keep))
        found = compare(state_of(before), state_of(tree), BY_ID)
        if dry_run:
            transaction.rollback()
    print_summary(found)
