"""The questions that the page asks, each from the words of its request to its answer."""

import re
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from dyntree._base.wording import first_few
from dyntree._errors import ArgumentError
from dyntree._explore import frames, nodes, searching, totals
from dyntree._explore.changes import VersionChanges
from dyntree._explore.sources import Shown
from dyntree._formats.tree_files import write
from dyntree._looking.figures import png_of
from dyntree._looking.labels import clipped
from dyntree._looking.levels import node_span
from dyntree._planar.embedding import EmbeddingQueries
from dyntree._structure.column import Column
from dyntree._structure.interface import layout_of, size_in_words, state_of
from dyntree._tree.edge_columns import length_column
from dyntree._tree.tree import TreeQueries

_NUMBER = re.compile("[0-9]{1,18}")
_LONGEST_SEARCH, _MOST_SAVED, _MOST_EDGES_DRAWN = 200, 1_000_000, 2_000_000
_CLADE_FORMATS: dict[str, dict[str, Any]] = {
    "newick": {"annotations": False},  # the table and the snapshot have the other columns
    "table": {"delimiter": ","},
    "snapshot": {},
}
_drawing = threading.Lock()  # since matplotlib is not safe in threads


class File(NamedTuple):
    content: bytes
    media_type: str


class Question(NamedTuple):
    source: Shown
    words: Mapping[str, str]

    def text(self, name: str) -> str:
        if (word := self.words.get(name)) is None:
            raise ArgumentError(f"the request lacks {name!r}")
        return word

    def number(self, name: str) -> int:
        if not _NUMBER.fullmatch(word := self.text(name)):
            raise ArgumentError(f"{name} must be a whole number, not {word[:40]!r}")
        return int(word)

    def given(self, name: str) -> int | None:
        return self.number(name) if name in self.words else None

    @contextmanager
    def holding(self, wanted: type, noun: str) -> Iterator[Any]:
        with self.source.holding(name := self.text("name"), self.given("at")) as held:
            if not isinstance(held, wanted):
                raise ArgumentError(f"{name!r} is no {noun}")
            yield held

    def tree(self) -> AbstractContextManager[TreeQueries]:
        return self.holding(TreeQueries, "tree")

    def color(self, tree: TreeQueries) -> Column | None:
        return tree.columns[self.words["color"]] if "color" in self.words else None

    def comparison(self) -> VersionChanges:
        return self.source.comparison(self.text("name"), self.number("since"), self.number("at"))

    def marks(self) -> VersionChanges | None:
        return self.comparison() if "since" in self.words else None


def _present(asked: Question) -> dict[str, Any]:
    return {"present": asked.source.present()}


def _catalog(asked: Question) -> dict[str, Any]:
    catalog = asked.source.catalog(asked.given("at"))
    versions = [
        {
            "number": number,
            "time": time and time.isoformat(),
            "message": clipped(message or "", _LONGEST_SEARCH),
            "tags": clipped(first_few(tags, 5), _LONGEST_SEARCH),
        }
        for number, time, message, tags in catalog.versions
    ]
    entries = [entry._asdict() for entry in catalog.entries]
    return catalog._asdict() | {"versions": versions, "entries": entries}


def _about(asked: Question) -> dict[str, Any]:
    name, at = asked.text("name"), asked.given("at")
    ids = asked.source.ids(name, at)
    with asked.source.holding(name, at) as held:
        about: dict[str, Any] = {
            "type": layout_of(held).name,
            "size": size_in_words(held),
            "ids": ids,
            "columns": [],
        }
        return about | (nodes.about_tree(held) if isinstance(held, TreeQueries) else {})


def _frame(asked: Question) -> dict[str, Any]:
    if not frames.FEWEST_ROWS <= (rows := asked.number("rows")) <= frames.MOST_ROWS:
        raise ArgumentError(f"rows must be from {frames.FEWEST_ROWS} to {frames.MOST_ROWS}")
    comparison = asked.marks()
    with asked.tree() as tree:
        start, end = asked.given("start") or 0, asked.given("end") or len(tree)
        weight = length_column(state_of(tree).table.schema) if "lengths" in asked.words else None
        window = frames.LeafWindow(asked.given("top"), start, end, rows)
        return frames.frame(tree, window, weight, asked.color(tree), comparison)


def _children(asked: Question) -> dict[str, Any]:
    comparison = asked.marks()
    with asked.tree() as tree:
        page = asked.given("node"), asked.given("offset") or 0
        return nodes.children(tree, *page, asked.color(tree), comparison)


def _node(asked: Question) -> dict[str, Any]:
    with asked.tree() as tree:
        return nodes.about_node(tree, asked.number("node"), asked.given("top"))


def _totals(asked: Question) -> dict[str, Any]:
    with asked.tree() as tree:
        return totals.totals(tree, asked.given("top"), asked.words.get("sum"), asked.color(tree))


def _search(asked: Question) -> dict[str, Any]:
    if not 0 < len(text := asked.text("text").strip()) <= _LONGEST_SEARCH:
        raise ArgumentError(f"search for 1 to {_LONGEST_SEARCH} characters")
    with asked.tree() as tree:
        return searching.search(tree, text, asked.given("from") or 0)


def _changes(asked: Question) -> dict[str, Any]:
    return asked.comparison().page(asked.given("offset") or 0)


def _clade(asked: Question) -> File:
    if (format := asked.text("format")) not in _CLADE_FORMATS:
        raise ArgumentError(f"the format must be one of {', '.join(_CLADE_FORMATS)}")
    with asked.tree() as tree:
        if len(node_span(tree, top := asked.given("node"))) > _MOST_SAVED:
            raise ArgumentError(
                f"the explorer saves up to {_MOST_SAVED:,} nodes; for more, use `dyntree export`"
            )
        clade = tree if top is None else tree.extract(top)
        with TemporaryDirectory() as folder:  # since a snapshot needs a path
            write(clade, path := Path(folder, "clade"), format, **_CLADE_FORMATS[format])
            return File(path.read_bytes(), "application/octet-stream")


def _picture(asked: Question) -> File:
    with asked.holding(EmbeddingQueries, "embedding") as embedding, _drawing:
        if max(embedding.num_edges, embedding.num_vertices) > _MOST_EDGES_DRAWN:
            raise ArgumentError(
                f"the explorer draws up to {_MOST_EDGES_DRAWN:,} edges; use `dyntree draw`"
            )
        return File(png_of(embedding.draw()), "image/png")


ANSWERS: dict[str, Callable[[Question], dict[str, Any] | File]] = {
    "present": _present,
    "catalog": _catalog,
    "about": _about,
    "frame": _frame,
    "children": _children,
    "node": _node,
    "totals": _totals,
    "search": _search,
    "changes": _changes,
    "clade": _clade,
    "picture": _picture,
}
