"""The `lineage`, `lca` and `filter` commands, which answer a query a line, in batches."""

import re
import shlex
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress, islice, pairwise
from typing import Any

import click
import numpy as np

from dyntree._base.arrays import HUGE, NONE, Int64s, starts_of
from dyntree._binding.texts import Texts
from dyntree._cli.nodes import find_node, label_texts, records_of, suggest_values
from dyntree._cli.opening import database_argument, name_option, reading_tree
from dyntree._cli.output import json_option, print_lines, to_json
from dyntree._cli.piping import (
    LineBatch,
    LinePrefixes,
    NodeFinder,
    finding_options,
    line_batches,
    print_bytes,
)
from dyntree._columns.table import RANK
from dyntree._columns.texts import Pool
from dyntree._errors import ArgumentError
from dyntree._looking.labels import labels_of
from dyntree._structure.interface import state_of
from dyntree._structure.node_sets import Lineages
from dyntree._tree.lineages import at_ranks
from dyntree._tree.relatives import lca_of_extremes
from dyntree._tree.tree import TreeQueries

_OUTPUT_LABELS = 1 << 21  # at most so many are printed at once
_OPEN_GROUPS, _REMEMBERED_GROUPS = 100_000, 500_000


def _require_text(field: int | None, as_json: bool) -> None:
    if as_json and field is not None:
        raise click.UsageError("--field keeps lines of text, so leave out --json")


def _split(items: list[Any], sizes: Int64s) -> list[list[Any]]:
    return [items[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]


def _records(tree: TreeQueries, nodes: Int64s, ranks: list[str]) -> list[Any]:
    if ranks:
        above, places = at_ranks(state_of(tree), nodes, ranks)
        found = np.append(above, NONE)[np.column_stack(places).ravel()]
        return _split(records_of(tree, found), np.full(len(nodes), len(ranks)))
    steps = tree.depth(nodes) + 1
    visited = state_of(tree).shape.climb(nodes[::-1], steps[::-1])[::-1]
    return _split(records_of(tree, visited), steps)


def _print_lineages(tree: TreeQueries, heads: LinePrefixes, nodes: Int64s) -> None:
    texts, lineages = heads.texts, Lineages.of(state_of(tree).shape, nodes)
    labels = label_texts(tree, lineages.nodes)
    marks = Pool.of_strings(["; ", "\n"]).select(np.array([1, 2]))
    step = _OUTPUT_LABELS // (int(tree.depth(nodes).max()) + 2) + 1
    for at in range(0, len(nodes), step):
        own = Texts(texts.data, texts.starts[part := slice(at, at + step)], texts.sizes[part])
        heads.print(labels.join_paths(lineages.parents, lineages.lasts[part], own, marks)[0])


@click.command()
@database_argument
@click.argument("nodes", nargs=-1, metavar="[NODE]...")
@name_option
@click.option("--ranks", help="A field for each of these ranks, in place of the whole path.")
@finding_options
@json_option
def lineage(
    database: str,
    nodes: tuple[str, ...],
    name: str | None,
    ranks: str | None,
    skip_unknown: bool,
    by: str | None,
    field: int | None,
    as_json: bool,
) -> None:
    """Print each NODE, a tab, and the path down to it from the root.

    NODE is #id, a key such as a tax id, or a name. With none, each line of standard input is one.

    \b
    Examples:
      dyntree lineage life.db "Homo sapiens" 562
      dyntree lineage life.db --field 3 --ranks family,genus,species < hits.tsv
    """
    _require_text(field, as_json)
    with reading_tree(database, name) as tree:
        wanted = [rank.strip() for rank in ranks.split(",")] if ranks else []
        for rank in wanted:
            suggest_values(tree, RANK, rank)
        for batch in line_batches(nodes, field):
            found = NodeFinder(tree, skip_unknown, by).of_lines(batch, words := batch.fields(field))
            if as_json:
                answers = zip(words, _records(tree, found, wanted), strict=True)
                print_lines(to_json({"query": word, "lineage": path}) for word, path in answers)
                continue
            heads = LinePrefixes.of(batch.lines if field else words, are_raw=bool(field))
            if wanted:
                above, places = at_ranks(state_of(tree), found, wanted)
                heads.print_with(label_texts(tree, above), places)
            else:
                _print_lineages(tree, heads, found)


def _words(line: str) -> list[str]:
    if "\t" in line:
        return [word.strip() for word in line.split("\t") if word.strip()]
    if '"' in line or "'" in line:
        with suppress(ValueError):
            return shlex.split(line)
    return line.split()


def _nodes_in_fields(finder: NodeFinder, fields: list[str]) -> list[list[str]]:
    """A field is one node if it names one. BLAST puts semicolons between several."""
    is_one = finder.known(fields) != NONE
    return [
        [field] if is_whole else _words(re.sub("[;,]", "\t", field))
        for field, is_whole in zip(fields, is_one.tolist(), strict=True)
    ]


def _extremes(
    finder: NodeFinder, batch: LineBatch, queries: list[list[str]], *, skips: bool = False
) -> tuple[Int64s, Int64s]:
    """Returns each query's least and greatest preorder number. An unknown node has NONE."""
    sizes = np.fromiter(map(len, queries), np.int64, len(queries))
    nodes = finder.of_words(
        [word for query in queries for word in query],
        lambda at: batch.place(int(np.searchsorted(np.cumsum(sizes), at, "right"))),
    )
    ranks, starts = finder.tree.preorder(nodes), starts_of(sizes)[sizes > 0]
    firsts, lasts = np.full(len(sizes), HUGE), np.full(len(sizes), NONE)
    if len(nodes):
        lowest = np.where(ranks == NONE, HUGE, ranks) if skips else ranks
        firsts[sizes > 0] = np.minimum.reduceat(lowest, starts)
        lasts[sizes > 0] = np.maximum.reduceat(ranks, starts)
    return firsts, lasts


class _OpenGroups:
    """The extremes of the latest groups, which may yet get more lines."""

    def __init__(self) -> None:
        self._extremes, self._closed = OrderedDict[str, tuple[int, int]](), OrderedDict[int, None]()

    def add(self, batch: LineBatch, labels: list[str], firsts: Int64s, lasts: Int64s) -> None:
        starts = [0, *(at for at, (one, other) in enumerate(pairwise(labels), 1) if one != other)]
        ends = (
            np.minimum.reduceat(firsts, starts).tolist(),
            np.maximum.reduceat(lasts, starts).tolist(),
        )
        for at, first, last in zip(starts, *ends, strict=True):
            if known := self._extremes.get(label := labels[at]):
                first, last = min(first, known[0]), max(last, known[1])
            elif hash(label) in self._closed:
                raise ArgumentError(
                    f"{batch.place(at)}the group {label!r} was answered over {_OPEN_GROUPS:,} "
                    "groups ago; sort the lines by their groups"
                )
            if batch.lines[at].strip()[:1] not in ("", "#") or last != NONE:
                self._extremes[label] = first, last

    def close(self, most_left: int) -> tuple[list[str], Int64s, Int64s]:
        labels = list(islice(self._extremes, max(len(self._extremes) - most_left, 0)))
        ends = np.array(list(map(self._extremes.pop, labels)), np.int64).reshape(-1, 2)
        self._closed.update(dict.fromkeys(map(hash, labels)))
        while len(self._closed) > _REMEMBERED_GROUPS:
            self._closed.popitem(last=False)
        return labels, ends[:, 0], ends[:, 1]


def _queries(
    finder: NodeFinder, nodes: tuple[str, ...], field: int | None, group: int | None
) -> Iterator[tuple[list[str], Int64s, Int64s]]:
    """Yields what is printed before some answers, with the extremes of their nodes."""
    groups = _OpenGroups()
    for batch in line_batches(nodes, field):
        words = batch.fields(field)
        if field is None:
            queries = [words] if nodes else list(map(_words, words))
            yield batch.lines, *_extremes(finder, batch, queries)
        elif group is None:
            yield batch.lines, *_extremes(finder, batch, _nodes_in_fields(finder, words))
        else:
            firsts = lasts = finder.tree.preorder(finder.known(words))
            if (lasts == NONE).any():
                queries = _nodes_in_fields(finder, words)
                firsts, lasts = _extremes(finder, batch, queries, skips=True)
            groups.add(batch, batch.fields(group), firsts, lasts)
            yield groups.close(_OPEN_GROUPS)
    yield groups.close(0)


@click.command()
@database_argument
@click.argument("nodes", nargs=-1, metavar="[NODE]...")
@name_option
@finding_options
@click.option(
    "--group",
    type=click.IntRange(1),
    metavar="N",
    help="Answer once for all the lines that have one value in this field.",
)
@json_option
def lca(
    database: str,
    nodes: tuple[str, ...],
    name: str | None,
    skip_unknown: bool,
    by: str | None,
    field: int | None,
    group: int | None,
    as_json: bool,
) -> None:
    """Print the lowest common ancestor of the NODEs.

    NODE is #id, a key such as a tax id, or a name. With none, each line of standard input is a
    query: nodes separated by tabs, or by spaces with quotes as in a shell. With --group,
    --skip-unknown leaves an unknown node out of its group. Nodes under different roots get an empty
    answer.

    \b
    Examples:
      dyntree lca life.db "Homo sapiens" 10090
      dyntree lca life.db --group 1 --field 3 < hits.tsv
    """
    _require_text(field, as_json)
    if group is not None and field is None:
        raise click.UsageError("--group needs --field, to say where the nodes are")
    with reading_tree(database, name) as tree:
        for lines, firsts, lasts in _queries(
            NodeFinder(tree, skip_unknown, by), nodes, field, group
        ):
            tops = lca_of_extremes(state_of(tree).shape, firsts, lasts)
            if field is None:
                print_lines(
                    map(to_json, records_of(tree, tops)) if as_json else labels_of(tree, tops)
                )
            elif lines:
                places = np.arange(len(tops))
                LinePrefixes.of(lines, are_raw=True).print_with(label_texts(tree, tops), [places])


@click.command("filter")
@database_argument
@name_option
@click.option(
    "--under",
    multiple=True,
    required=True,
    metavar="NODE",
    help="The top of what is kept; may be repeated.",
)
@finding_options
def filter_(
    database: str,
    name: str | None,
    under: tuple[str, ...],
    skip_unknown: bool,
    by: str | None,
    field: int | None,
) -> None:
    """Print the lines of standard input whose nodes lie at or below a node.

    A node is #id, a key such as a tax id, or a name. With --skip-unknown, the line of an unknown
    one is left out.

    \b
    Example:
      dyntree filter life.db --under Bacteria --field 3 < hits.tsv
    """
    with reading_tree(database, name) as tree:
        tops = [find_node(tree, word) for word in under]
        spans = [(tree.preorder(top), tree.subtree_size(top)) for top in tops]
        for batch in line_batches((), field):
            ranks = tree.preorder(
                NodeFinder(tree, skip_unknown, by).of_lines(batch, batch.fields(field))
            )
            is_kept = np.any(
                [(first <= ranks) & (ranks < first + size) for first, size in spans], 0
            )
            kept = "".join(f"{line}\n" for line in compress(batch.lines, is_kept.tolist()))
            print_bytes(kept.encode("utf-8", "surrogateescape"))
