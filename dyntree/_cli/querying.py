"""The `lineage` and `lca` commands, which answer a query a line, in batches."""

import fcntl
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import click
import numpy as np

from dyntree._base.arrays import NONE, Int64s, starts_of
from dyntree._binding.texts import Texts
from dyntree._cli.nodes import (
    KeyOrNameError,
    find_nodes,
    label_texts,
    labels_of,
    not_found,
    records_of,
    suggest_values,
)
from dyntree._cli.opening import database_argument, name_option, reading_tree
from dyntree._cli.output import json_option, print_lines, print_utf8, printable, to_json
from dyntree._columns.texts import Pool
from dyntree._errors import ArgumentError
from dyntree._structure.interface import state_of
from dyntree._structure.node_sets import Lineages
from dyntree._tree.tree import TreeQueries

_BATCH_BYTES = 1 << 20
_OUTPUT_LABELS = 1 << 21  # at most so many are printed at once

_skip_option = click.option(
    "--skip-unknown",
    is_flag=True,
    help="Give an empty answer for an unknown node or a homonym, and go on.",
)


_by_option = click.option(
    "--by", metavar="COLUMN", help="Look nodes up in just this column, and not by key or name."
)


class _Finding(NamedTuple):
    skip_unknown: bool
    by: str | None

    def nodes(self, tree: TreeQueries, words: list[str]) -> Int64s:
        try:
            return find_nodes(tree, words, skips_homonyms=self.skip_unknown, by=self.by)
        except KeyOrNameError as error:
            raise ArgumentError(f"{error}; give one of those in quotes, or set --by") from None


class _Batch(NamedTuple):
    queries: list[list[str]]
    first_line: int | None  # None for the command's arguments

    def place(self, query: int) -> str:
        return "" if self.first_line is None else f"line {self.first_line + query}: "

    def sizes(self) -> Int64s:
        return np.fromiter(map(len, self.queries), np.int64, len(self.queries))

    def nodes(self, tree: TreeQueries, finding: _Finding) -> Int64s:
        """Of all its queries, end to end."""
        words = [word for query in self.queries for word in query]
        nodes = finding.nodes(tree, words)
        if not finding.skip_unknown and (nodes == NONE).any():
            at = int(np.argmin(nodes))
            query = int(np.searchsorted(np.cumsum(self.sizes()), at, "right"))
            raise not_found(tree, words[at], self.place(query), finding.by)
        return nodes


def _nodes_of_lines(
    tree: TreeQueries, lines: list[str], first_line: int | None, finding: _Finding
) -> Int64s:
    """An empty line asks nothing."""
    if first_line is None or all(lines):
        nodes = finding.nodes(tree, lines)
        if finding.skip_unknown or (nodes != NONE).all():
            return nodes
    batch = _Batch([[line] if line or first_line is None else [] for line in lines], first_line)
    nodes = np.full(len(lines), NONE)
    nodes[batch.sizes() > 0] = batch.nodes(tree, finding)
    return nodes


def _input_lines() -> Iterator[tuple[int, list[str]]]:
    """Whole lines as they arrive, each batch with the number of its first."""
    number, rest = 1, b""
    stream: Any = sys.stdin.buffer
    with suppress(AttributeError, OSError):  # a wider pipe gives larger batches
        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _BATCH_BYTES)
    while data := stream.read1(_BATCH_BYTES) or (rest and b"\n"):
        whole, end, rest = (rest + data).rpartition(b"\n")
        if end:
            text = whole.decode("utf-8-sig" if number == 1 else "utf-8", "surrogateescape")
            lines = list(map(str.strip, text.split("\n")))
            yield number, lines
            number += len(lines)


def _words(line: str) -> list[str]:
    if "\t" in line:
        return [word.strip() for word in line.split("\t") if word.strip()]
    if '"' in line or "'" in line:
        try:
            return shlex.split(line)
        except ValueError:
            pass
    return line.split()


def _split(items: list[Any], sizes: Int64s) -> list[list[Any]]:
    return [items[start:end] for start, end in pairwise([0, *np.cumsum(sizes).tolist()])]


def _lineages(tree: TreeQueries, nodes: Int64s) -> list[Any]:
    """For JSON."""
    steps = tree.depth(nodes) + 1
    visited = state_of(tree).shape.climb(nodes[::-1], steps[::-1])[::-1]
    return _split(records_of(tree, visited), steps)


def _print_lineages(tree: TreeQueries, lines: list[str], nodes: Int64s) -> None:
    heads = "\t\n".join(lines if "".join(lines).isprintable() else map(printable, lines)) + "\t\n"
    data = np.frombuffer(heads.encode(), np.uint8)
    ends = np.flatnonzero(data == ord("\n"))
    starts, marks = (
        np.append(0, ends[:-1] + 1),
        Pool.of_strings(["; ", "\n"]).select(np.array([1, 2])),
    )
    lineages = Lineages.of(state_of(tree).shape, nodes)
    labels = label_texts(tree, lineages.nodes)
    step = _OUTPUT_LABELS // (int(tree.depth(nodes).max()) + 2) + 1
    for at in range(0, len(nodes), step):
        part = slice(at, at + step)
        own = Texts(data, starts[part], ends[part] - starts[part])
        print_utf8(labels.join_paths(lineages.parents, lineages.lasts[part], own, marks)[0].data)


def _at_ranks(tree: TreeQueries, nodes: Int64s, ranks: list[str], as_json: bool) -> list[Any]:
    found = np.column_stack([tree.ancestor_where(nodes, rank=rank) for rank in ranks]).ravel()
    answers = records_of(tree, found) if as_json else labels_of(tree, found).tolist()
    return _split(answers, np.full(len(nodes), len(ranks)))


def _checked_ranks(tree: TreeQueries, listed: str) -> list[str]:
    ranks = [rank.strip() for rank in listed.split(",")]
    for rank in ranks:
        suggest_values(tree, "rank", rank)
    return ranks


@click.command()
@database_argument
@click.argument("nodes", nargs=-1, metavar="[NODE]...")
@name_option
@click.option("--ranks", help="A field for each of these ranks, in place of the whole path.")
@_skip_option
@_by_option
@json_option
def lineage(
    database: str,
    nodes: tuple[str, ...],
    name: str | None,
    ranks: str | None,
    skip_unknown: bool,
    by: str | None,
    as_json: bool,
) -> None:
    """Print each NODE, a tab, and the path down to it from the root.

    NODE is #id, a key such as a tax id, or a name. With none, each line of standard input is one.

    \b
    Examples:
      dyntree lineage life.db "Homo sapiens" 562
      cut -f 3 hits.tsv | dyntree lineage life.db --ranks family,genus,species
    """
    with reading_tree(database, name) as tree:
        wanted = _checked_ranks(tree, ranks) if ranks else []
        for first_line, lines in [(None, list(nodes))] if nodes else _input_lines():
            found = _nodes_of_lines(tree, lines, first_line, _Finding(skip_unknown, by))
            if not (wanted or as_json):
                _print_lineages(tree, lines, found)
                continue
            paths = _at_ranks(tree, found, wanted, as_json) if wanted else _lineages(tree, found)
            answers = zip(lines, paths, strict=True)
            if as_json:
                print_lines(to_json({"query": line, "lineage": path}) for line, path in answers)
            else:
                print_lines("\t".join([printable(line), *path]) for line, path in answers)


def _common_ancestors(tree: TreeQueries, nodes: Int64s, sizes: Int64s) -> Int64s:
    """Of each group's first and last nodes in preorder; an unknown node ranks first."""
    ranks, starts, tops = (
        tree.preorder(nodes),
        starts_of(sizes)[sizes > 0],
        np.full(len(sizes), NONE),
    )
    if len(nodes):
        ends = (tree.at_preorder(pick.reduceat(ranks, starts)) for pick in (np.minimum, np.maximum))
        tops[sizes > 0] = tree.lca(*ends)
    return tops


@click.command()
@database_argument
@click.argument("nodes", nargs=-1, metavar="[NODE]...")
@name_option
@_skip_option
@_by_option
@json_option
def lca(
    database: str,
    nodes: tuple[str, ...],
    name: str | None,
    skip_unknown: bool,
    by: str | None,
    as_json: bool,
) -> None:
    """Print the lowest common ancestor of the NODEs.

    NODE is #id, a key such as a tax id, or a name. With none, each line of standard input is a
    query: nodes separated by tabs, or by spaces with quotes as in a shell. Nodes under different
    roots get an empty line.

    \b
    Example:
      dyntree lca life.db "Homo sapiens" 10090
    """
    streamed = (_Batch(list(map(_words, lines)), number) for number, lines in _input_lines())
    with reading_tree(database, name) as tree:
        for batch in [_Batch([list(nodes)], None)] if nodes else streamed:
            tops = _common_ancestors(
                tree, batch.nodes(tree, _Finding(skip_unknown, by)), batch.sizes()
            )
            print_lines(map(to_json, records_of(tree, tops)) if as_json else labels_of(tree, tops))
