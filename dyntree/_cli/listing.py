"""The `list` command, which prints nodes, or an embedding's vertices, edges or faces."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import click
import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.tour import EDGES, FACES, VERTICES
from dyntree._cli.conditions import conditions_of, where_option
from dyntree._cli.nodes import find_node, suggest_values
from dyntree._cli.opening import (
    EMBEDDING,
    TREE,
    database_argument,
    name_option,
    only_name,
    reading_all,
    type_of,
)
from dyntree._cli.output import for_json, json_option, print_lines, table_line, to_json
from dyntree._columns.ordering import sorted_places
from dyntree._columns.values import Values, json_values
from dyntree._looking.labels import as_nodes
from dyntree._planar.embedding import Embedding, EmbeddingQueries
from dyntree._planar.map_columns import is_map
from dyntree._planar.networks import is_network
from dyntree._structure.conditions import Pairs, find
from dyntree._structure.interface import editable_copy, handle_over, state_of
from dyntree._tree.lineages import paths_of
from dyntree._tree.listing import Page, find_page
from dyntree._tree.totals import subtree_totals
from dyntree._tree.tree import TreeQueries

_BATCH = 1 << 15
_ID, _PATH = "#id", "#path"
_LAYERS = {"vertices": VERTICES, "edges": EDGES, "faces": FACES}


def _spelt(ids: Int64s) -> list[Any]:
    return [f"#{one}" for one in ids.tolist()]


class _Listed(NamedTuple):
    values: TreeQueries  # whose columns are listed
    derived: Mapping[str, Callable[[Int64s], list[Any]]]  # the fields that are no columns
    headers: list[str]  # those that are printed by default
    is_tree: bool

    @classmethod
    def of_tree(cls, tree: TreeQueries) -> Self:
        derived = {_ID: _spelt, _PATH: lambda ids: paths_of(state_of(tree), ids, "/").to_list()}
        return cls(tree, derived, [*([] if tree.key_column else [_ID]), *tree.columns], True)

    @classmethod
    def of_layer(cls, embedding: EmbeddingQueries, plural: str | None) -> Self:
        usual = (
            EDGES if is_network(state_of(embedding)) else FACES if is_map(embedding) else VERTICES
        )
        side, derived = _LAYERS.get(plural or "", usual), {_ID: _spelt}
        if side == EDGES:
            if not state_of(embedding).has_edge_ids:  # a copy may give them ids
                embedding = handle_over(Embedding, editable_copy(embedding))
                embedding.edge_ids()
            derived["#from"] = lambda ids: _spelt(embedding.edge_ends(ids)[0])
            derived["#to"] = lambda ids: _spelt(embedding.edge_ends(ids)[1])
        layer = as_nodes(embedding, side)
        return cls(layer, derived, [*derived, *layer.columns], False)

    def find(self, top: int | None, pairs: Pairs, page: Page) -> Int64s:
        state = state_of(self.values)
        if self.is_tree:
            return find_page(state, top, pairs, page)
        ids = np.sort(find(state, None, pairs) if pairs else state.ids())
        return ids[: page.end] if page.order_by is None else page.first_of(state, ids)


def _name_to_list(
    held: Mapping[str, Any], name: str | None, of: str | None, is_for_trees: bool
) -> str:
    """A database's trees come before its embeddings."""
    if of is not None and is_for_trees:
        raise click.UsageError("NODE, --paths and --total are for trees, and --of for embeddings")
    has_trees = name is None and any(type_of(held, one) == TREE for one in held)
    wanted = [EMBEDDING] if of else [TREE] if is_for_trees or has_trees else [TREE, EMBEDDING]
    return only_name(held, name, wanted)


def _rows(
    listed: _Listed, nodes: Int64s, columns: list[str], totals: dict[str, Values], as_json: bool
) -> Iterator[Iterator[tuple[Any, ...]]]:
    """Yields them in batches."""
    items = json_values if as_json else lambda values: values.plain().to_list()
    state = state_of(listed.values)
    for start in range(0, len(nodes), _BATCH):
        some = nodes[batch := slice(start, start + _BATCH)]
        fields = [
            listed.derived[name](some)
            if name in listed.derived
            else items(state.store(name).read(some))
            for name in columns
        ]
        yield zip(*fields, *(items(sums.take(batch)) for sums in totals.values()), strict=True)


@click.command("list")
@database_argument
@click.argument("node", required=False)
@name_option
@where_option
@click.option("--sort", metavar="COLUMN", help="Order the nodes by this, and not as in the tree.")
@click.option("--descending", is_flag=True, help="Put the greatest first.")
@click.option("--limit", type=click.IntRange(0), metavar="N", help="Print no more than this many.")
@click.option("--of", type=click.Choice(list(_LAYERS)), help="In an embedding, what to list.")
@click.option("--paths", is_flag=True, help="Start each line with the names down to its node.")
@click.option(
    "--columns", metavar="A,B", help="What to print; by default, all. #id is the node's id."
)
@click.option(
    "--total", multiple=True, metavar="COLUMN", help="Add its sum over each node's subtree."
)
@click.option(
    "--header/--no-header", default=True, help="Whether the first line names the columns."
)
@json_option
def list_(
    database: str,
    node: str | None,
    name: str | None,
    where: tuple[str, ...],
    sort: str | None,
    descending: bool,
    limit: int | None,
    of: str | None,
    paths: bool,
    columns: str | None,
    total: tuple[str, ...],
    header: bool,
    as_json: bool,
) -> None:
    """Print the nodes at or below NODE, or all nodes, as a table with tabs between its fields.

    NODE is #id, a key such as a tax id, a name, or a path of names with / between them. In an
    embedding it lists the edges of a network, the faces of a map, and otherwise the vertices.

    \b
    Examples:
      dyntree list life.db Hominidae --where rank=species --columns tax_id,name
      dyntree list life.db --where rank=genus --total reads --sort total_reads --descending
      dyntree list files.db home/docs --where 'mtime<2025-01-01' --sort size --descending --limit 10
      dyntree list town.db --where 'name=Ferry Lane' --columns '#from,#to,length'
    """
    from dyntree._formats.table.grid import unique_headers  # which brings in pyarrow

    if descending and sort is None:
        raise click.UsageError("--descending needs --sort")
    is_for_trees = node is not None or paths or bool(total)
    with reading_all(database) as everything:
        held = everything[_name_to_list(everything, name, of, is_for_trees)]
        listed = (
            _Listed.of_tree(held) if isinstance(held, TreeQueries) else _Listed.of_layer(held, of)
        )
        tree, state = listed.values, state_of(listed.values)
        shown = [one.strip() for one in columns.split(",")] if columns else listed.headers
        for column in set(shown) - listed.derived.keys():
            state.table.column(column)
        shown, top = [_PATH] * paths + shown, None if node is None else find_node(tree, node)
        pairs = conditions_of(tree, where)
        summed = {f"total_{column}": column for column in total}
        if sort in summed and sort not in tree.columns:
            nodes = listed.find(top, pairs, Page.of())
            sums = subtree_totals(state, nodes, summed[sort], "sum")
            nodes = nodes[sorted_places(sums, descending, limit)]
        else:
            nodes = listed.find(top, pairs, Page.of(sort, descending, limit))
            if (
                sort in total
                and len(nodes)
                and not state.store(sort or "").read(nodes[:1]).present[0]
            ):
                raise click.ClickException(
                    f"none of those nodes has a {sort!r} of its own; --sort total_{sort} sorts "
                    "them by their totals"
                )
        for column, value in pairs if not len(nodes) else ():
            suggest_values(tree, column, value)
        totals = {
            header: subtree_totals(state, nodes, column, "sum") for header, column in summed.items()
        }
        headers = [*shown, *unique_headers([*shown, *totals])[len(shown) :]]
        if paths:
            headers[0] = unique_headers([*headers[1:], "path"])[-1]
        print_lines([table_line(headers)] * (header and not as_json))
        for rows in _rows(listed, nodes, shown, totals, as_json):
            print_lines(
                (to_json(dict(zip(headers, map(for_json, row), strict=True))) for row in rows)
                if as_json
                else map(table_line, rows)
            )
