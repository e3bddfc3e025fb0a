"""The `import` command."""

import os
from contextlib import suppress
from typing import Any

import click

import dyntree
from dyntree._base.progress import report
from dyntree._base.wording import printable
from dyntree._binding.graph import STRATEGIES
from dyntree._cli.opening import database_argument, timeout_option, writing
from dyntree._cli.output import print_lines, showing_progress
from dyntree._cli.sources import end_options, format_option, read_source, tree_options
from dyntree._formats.catalog import PLANAR_FORMATS, TREE_FORMATS
from dyntree._storage.registry import create
from dyntree._structure.interface import size_in_words, state_of
from dyntree._structure.state import origin_of
from dyntree._structure.storable import Storable


def _default_name(source: str) -> str:
    name = os.path.basename(os.path.abspath(source))
    if source == "-":
        return "tree"
    return (name if os.path.isdir(source) else name.split(".")[0]) or "tree"


def _require_same_columns(old: Storable[Any], new: Storable[Any]) -> None:
    """A column that has no value is no loss."""
    kept = {name for layer in state_of(new).layers for name in layer.table.schema.columns}
    lost = [
        repr(name)
        for layer in state_of(old).layers
        for name, column in layer.table.schema.columns.items()
        if name not in kept and any(map(len, column.values.store.id_batches()))
    ]
    if lost:
        raise click.ClickException(
            f"what it would replace has columns that the source lacks: {', '.join(lost)}; "
            "--drop-columns gives them up, and `dyntree update` keeps those of a tree"
        )


def _require_free(transaction: dyntree.Transaction, name: str) -> None:
    if name in transaction:
        raise click.ClickException(
            f"the name {name!r} is taken; use --replace or --name, or take a new release of a "
            "tree with `dyntree update`, which keeps your edits"
        )


@click.command("import")
@database_argument
@click.argument("source")
@click.option("--name", help="What to call it; by default, after the file.")
@click.option("--replace", is_flag=True, help="Replace what has that name.")
@click.option("--drop-columns", is_flag=True, help="With --replace, even if columns are lost.")
@format_option(TREE_FORMATS | PLANAR_FORMATS)
@tree_options
@click.option("--object", help="Which of a TopoJSON file's objects.")
@click.option("--layer", help="Which layer of a GeoPackage, or of a zip of shapefiles.")
@click.option("--kind", type=click.Choice(["lines", "faces"]), help="If a GIS file has both.")
@click.option("--tolerance", type=float, help="In a map, borders this close are one.")
@click.option(
    "--repair", is_flag=True, default=None, help="Cut pinched meshes, and settle maps' overlaps."
)
@click.option("--cut-antimeridian/--no-cut-antimeridian", default=None, help="In a map.")
@click.option("--labels/--no-labels", default=None, help="Whether an edge list's ends are names.")
@end_options
@click.option("--strategy", type=click.Choice(STRATEGIES), help="An embedding's spanning tree.")
@click.option("--threads", type=click.IntRange(1), help="For building an embedding.")
@click.option("--renumber", is_flag=True, default=None, help="Number an embedding afresh: smaller.")
@timeout_option
def import_(
    database: str,
    source: str,
    name: str | None,
    replace: bool,
    drop_columns: bool,
    timeout: float | None,
    **options: Any,
) -> None:
    """Read a tree, a mesh, a map or a planar graph into a database.

    The database is created if need be. SOURCE may be - for standard input. If anything fails, the
    database stays as it was.

    \b
    Examples:
      dyntree import life.db ncbi.tsv --name ncbi
      dyntree import maps.db world.json --object countries
    """
    name = _default_name(source) if name is None else name
    if os.path.exists(database):  # to fail before a long read
        with dyntree.open(database, readonly=True) as db, db.read() as transaction:
            if not replace:
                _require_free(transaction, name)
    given = {option: value for option, value in options.items() if value is not None}
    with showing_progress():
        made: Storable[Any] = read_source(source, given)
        report("Storing")
        create(database, origin_of(state_of(made)))
        with dyntree.open(database) as db, writing(db, timeout) as transaction:
            if not replace:
                _require_free(transaction, name)
            elif name in transaction and not drop_columns:
                with suppress(dyntree.CorruptionError):  # replacing it is how that is mended
                    _require_same_columns(transaction[name], made)
            transaction[name] = made
    print_lines([printable(f"Imported {size_in_words(made)} as {name!r}")])
