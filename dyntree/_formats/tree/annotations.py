"""The columns that a phylogeny's annotations become.

In Newick, an annotation is a comment in BEAST's form, [&key=value,...], or in NHX,
[&&NHX:key=value:...].
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.progress import report
from dyntree._binding.scanners import FLOATS, INTEGERS, OTHERS, Annotation, split_comments
from dyntree._columns.arrow import ArrowArray, column_of
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.gathering import MOST_COLUMNS
from dyntree._formats.common.source import Source
from dyntree._formats.common.spool import Packed, Spool, add_column, narrowed, release_memory
from dyntree._formats.table.cells import all_match
from dyntree._formats.table.grid import unique_headers
from dyntree._formats.table.inference import as_categories, infer_type
from dyntree._tree.edge_columns import is_support
from dyntree._tree.inner_labels import (
    looks_like_support,
)

# Where a comment stands. They are in the order of the scanner's dt_comment_place.
PLACES = BEFORE_COLON, AFTER_COLON, AFTER_LENGTH, NHX = "node", "colon", "length", "nhx"

# Programs differ in where they put these, so the key tells more than the place.
_EDGE_KEY = re.compile(
    r"(?:support|posterior|prob|bootstrap|length|rate|mutations|muts|[gs][CD]F)(?![a-zA-Z]).*"
    r"|B|[gs]N|pp[123]|localPP|.*[._]rate(?:_.*)?"
)
_NODE_KEY = re.compile(r"(?:height|CAheight|date|age)(?![a-zA-Z]).*|!.*")
_TEXT_KEY = re.compile(r"\.(?:accession|code|symbol|synonym|\w*name)$")  # as in PhyloXML
# A table's other spellings, such as $1,200, would not be written back as they were read.
_MAY_HAVE_TYPE = r"[-+.0-9eE]*|(?i:true|false|nan?|null|-?inf(?:inity)?)|N/A|None"
_SPARSEST = 4  # nodes for each value, up to which a table is quicker than sorting


def is_edge_key(key: str, *, follows_colon: bool = False) -> bool:
    """Says whether the values of a key describe the branch above their node."""
    is_placed = follows_colon and not _NODE_KEY.fullmatch(key)
    return is_placed or bool(_EDGE_KEY.fullmatch(key)) or is_support(key)


def _texts_of(found: Annotation) -> ArrowArray:
    buffers = [None, pa.py_buffer(found.ends), pa.py_buffer(found.values)]
    return pa.Array.from_buffers(pa.large_string(), len(found.nodes), buffers)


def _as_scanned(comments: list[str], nodes: Int64s | int) -> tuple[bytes, Int64s]:
    """Returns one text of all the comments, and the rows that the scanner would give for them."""
    encoded, rows = [one.encode() for one in comments], np.zeros((len(comments), 5), np.int64)
    bounds = np.cumsum([0, *map(len, encoded)])
    rows[:, 0], rows[:, 1], rows[:, 2] = nodes, bounds[:-1], bounds[1:]
    return b"".join(encoded), rows


def values_in(comments: list[str]) -> dict[str, Any]:
    """Returns the numbers and texts of a few comments by key."""
    types = {INTEGERS: int, FLOATS: float, OTHERS: str}
    found = split_comments(*_as_scanned(comments, 0))
    return {
        one.key: types[one.form](one.values[one.ends[-2] :].tobytes().decode()) for one in found
    }


def _sorting_order(nodes: Int64s) -> Int64s:
    """Returns the indexes that put nodes in order, with only one for a node that is repeated."""
    if nodes.max() > _SPARSEST * len(nodes):
        return np.unique(nodes, return_index=True)[1]
    rows: Int64s = np.full(nodes.max() + 1, NONE)
    rows[nodes] = np.arange(len(nodes))
    return rows.compress(rows != NONE)


@dataclass
class _Cells:
    """The values of one key, as text."""

    nodes: list[Int64s] = field(default_factory=list)
    texts: Spool = field(default_factory=Spool)
    form: int = INTEGERS  # the most general one among them
    place: int = 0  # the latest one, as an index of PLACES
    has_unquoted: bool = False

    def append(self, nodes: Int64s, texts: ArrowArray, form: int) -> None:
        self.nodes.append(narrowed(nodes))
        self.texts.append(Packed.of(texts))
        self.form = max(self.form, form)

    def in_preorder(self) -> tuple[Int64s, Int64s]:
        """Returns the nodes and their rows, once the values of a node are joined with commas."""
        nodes = np.concatenate(self.nodes)
        rows = _sorting_order(nodes)
        if len(rows) == len(nodes):
            return nodes[rows], rows
        by_node = defaultdict[int, dict[str, None]](dict)
        for node, text in zip(nodes.tolist(), self.texts.whole().to_pylist(), strict=True):
            by_node[node][text] = None
        texts = pa.array(map(",".join, by_node.values()), pa.large_string())
        self.texts, self.form = Spool.of(texts), OTHERS
        return np.unique(list(by_node), return_index=True)


class Annotations:
    """Values as text, by key. Each key's type, and whether it belongs to edges, is found last."""

    def __init__(self, source: Source) -> None:
        self._source, self._cells = source, dict[str, _Cells]()
        self._recent = defaultdict[str, list[tuple[int, str]]](list)

    @property
    def keys(self) -> list[str]:
        return list(self._cells)

    def _cells_of(self, key: str) -> _Cells:
        if key not in self._cells:
            if len(self._cells) == MOST_COLUMNS:
                raise self._source.error(f"its nodes have over {MOST_COLUMNS:,} different keys")
            self._cells[key] = _Cells()
        return self._cells[key]

    def add(self, node: int, pairs: Iterable[tuple[str, str]], *, on_edge: bool) -> None:
        """Takes the values of one node. They wait as Python's objects until `pack` is called."""
        for key, value in pairs:
            cells = self._cells_of(key)
            self._recent[key].append((node, value))
            if on_edge:
                cells.place = PLACES.index(AFTER_LENGTH)

    def pack(self) -> None:
        for key, rows in self._recent.items():
            nodes, texts = zip(*rows, strict=True)
            self._cells[key].has_unquoted = True
            self._cells[key].append(np.array(nodes), pa.array(texts, pa.large_string()), OTHERS)
        self._recent.clear()

    def add_comments(self, text: bytes, comments: Int64s) -> None:
        """Takes the comments that the scanner of Newick has found in a text."""
        for found in split_comments(text, comments):
            cells = self._cells_of(found.key)
            cells.append(found.nodes, _texts_of(found), found.form)
            cells.place = max(cells.place, found.place)
            cells.has_unquoted |= found.has_unquoted

    def add_taxa(self, comments: list[str], nodes: Int64s) -> None:
        """Takes comments that stand apart from the tree, each with its node."""
        self.add_comments(*_as_scanned(comments, nodes))

    def _typed(self, key: str, name: str) -> Spool:
        texts, form = self._cells[key].texts, self._cells[key].form
        if _TEXT_KEY.search(key):
            return as_categories(texts)
        if form != OTHERS:
            number = pa.int64() if form == INTEGERS else pa.float64()
            return texts.map(lambda some: some.cast(number))
        may_be_typed = re.fullmatch(_MAY_HAVE_TYPE, texts.sample[0].as_py())
        if may_be_typed and all(all_match(some, _MAY_HAVE_TYPE) for some in texts):
            return infer_type(self._source.warn, name, texts)
        return as_categories(texts)

    def _is_on_edge(self, key: str) -> bool:
        cells = self._cells[key]
        labels = (label for some in cells.texts for label in some.unique().to_pylist())
        if key == "label" and all(map(looks_like_support, labels)):
            return True
        return is_edge_key(key, follows_colon=PLACES[cells.place] in (AFTER_COLON, AFTER_LENGTH))

    def write_columns(self, builder: TreeBuilder) -> dict[str, Any]:
        """Returns how the columns were spelt. One whose name is taken gets a number."""
        self.pack()
        names = unique_headers([*builder.columns, *self._cells])[len(builder.columns) :]
        spelling = defaultdict[str, Any](list)
        for done, (name, key) in enumerate(zip(names, self.keys, strict=True)):
            report("Packing", done, len(names))
            nodes, rows = (cells := self._cells[key]).in_preorder()
            add_column(
                builder, name, typed := self._typed(key, name), on_edge=self._is_on_edge(key)
            )
            for some in typed.taken(rows):
                builder.write(name, nodes[: len(some)].astype(np.int64), column_of(some)[1])
                nodes = nodes[len(some) :]
            cells.nodes, cells.texts = [], Spool()
            release_memory(8 * len(typed))
            builder.finish_column(name)
            spelling[PLACES[cells.place]].append(name)
            if not cells.has_unquoted:
                spelling["quoted"].append(name)
            if name != key:
                spelling.setdefault("keys", {})[name] = key
        return dict(spelling)
