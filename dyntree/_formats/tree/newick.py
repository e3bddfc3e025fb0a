"""Newick files. The scanner is csrc/formats/newick.c, and it sees one window at a time.

Annotations and the writer are imported on demand, since they bring in all of Arrow.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.scanners import NewickFault, NewickPart, NewickScanner
from dyntree._columns.kinds import FLOAT64, TEXT, kind_of
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.tree.support_columns import (
    NONE_FOUND,
    SUPPORT_KEYS,
    take_supports,
    write_supports,
)
from dyntree._structure.interface import state_to_edit
from dyntree._tree.edge_columns import LENGTH
from dyntree._tree.inner_labels import SUPPORT, checked_choice, settle_read_labels, split_label
from dyntree._tree.tree import Tree, TreeQueries

if TYPE_CHECKING:
    from dyntree._formats.tree.annotations import Annotations

# The attribute that says how a file was spelt, so that it can be written in the same way.
SPELLING = "newick"
EDGE_NUMBER = "edge_num"
# The comment before a tree whose inner names would otherwise be taken for supports.
NAMES_MARK = "[&numbers_as_names]"

_PAML_COUNTS = re.compile(rb"\s*[0-9]+(?:[ \t]+[0-9]+)?[ \t]*[\r\n]\s*(?=\()")
# Left by cutting a tree out of a NEXUS file.
_STRAY_END = re.compile(rb"(?i)\s*+(?:end;\s*+)?\x1a?\Z")
_FIRST_COMMENTS = re.compile(rb"(?:\s++|\[[^\[\]]*+\])*+")
_ROOTING = re.compile(rb"\[&([RrUu])\]")
_WEIGHT = re.compile(rb"\[&[Ww] +([-+./0-9eE]+) *\]")
_HYBRID = re.compile(r"#(?:H|LGT|R)[0-9]+\Z")
_ESCAPED_QUOTE = b"\\'"


class Taxa(NamedTuple):
    """What a NEXUS file says of the leaves."""

    names: dict[str, str]  # by what the tree calls them
    comments: dict[str, list[str]]  # by name, with spaces for underscores
    doubt: str | None = None  # why a number cannot be told to stand for a taxon


class _NewickNodes:
    """Builds one tree from what the scanner finds in each window."""

    def __init__(self, source: Source, internal_labels: str | None, taxa: Taxa | None) -> None:
        self._source, self._internal_labels, self._taxa = source, internal_labels, taxa
        self._builder, self._wants_support = TreeBuilder(), internal_labels == SUPPORT
        self._has_support = self._has_lengths = self._numbers_leaves = False
        self._joins_supports = self._has_points = self._has_remarks = False
        self._hybrids = defaultdict[str, set[str | None]](set)
        self._translated_size = self.paren_count = 0
        self._builder.add_column(NAME, TEXT)
        for name in [LENGTH, SUPPORT] if self._wants_support else [LENGTH]:
            self._builder.add_column(name, FLOAT64, on_edge=True)

    @cached_property
    def _annotations(self) -> "Annotations":
        from dyntree._formats.tree.annotations import Annotations

        return Annotations(self._source)

    @property
    def _is_annotated(self) -> bool:
        return "_annotations" in vars(self)

    def _refuse_network(self, labels: Values, part: NewickPart) -> None:
        """Leaves with different names, such as a#R1 and b#R1, are not mentions of one node."""
        plain = ~part.is_quoted
        strings = labels.take(plain).texts().strings()
        for label, is_leaf in zip(strings, part.is_leaf[plain].tolist(), strict=True):
            if mark := _HYBRID.search(label):
                seen, own = self._hybrids[mark[0]], label if is_leaf and mark.start() else None
                if seen and (own is None or own in seen or None in seen):
                    raise self._source.error(
                        f"{mark[0]} marks a node with several parents, so this is a network and "
                        "not a tree; if it is only part of a name, put that in single quotes"
                    )
                seen.add(own)

    def _translated(self, labels: Values, part: NewickPart, taxa: Taxa) -> Values:
        """Translates only leaves, since a number on an inner node is its support."""
        names, leaves = labels.texts().strings(), np.flatnonzero(part.is_leaf).tolist()
        owners, comments = list[int](), list[str]()
        for at in leaves:
            if taxa.doubt and names[at].isdigit() and names[at] not in taxa.names:
                raise self._source.error(f"the leaf {names[at]} {taxa.doubt}")
            names[at] = taxa.names.get(names[at], names[at])
            if taxa.comments and (own := taxa.comments.get(names[at].replace("_", " "))):
                self._translated_size += sum(map(len, own))
                self._source.limit_expansion(self._translated_size, None)
                owners += [at] * len(own)
                comments += own
        self._translated_size += sum(map(len, names))
        self._source.limit_expansion(self._translated_size, None)
        if comments:
            self._annotations.add_taxa(comments, part.labelled[owners])
        return Values.of_strings(names)

    def _split_supports(self, labels: Values, nodes: Int64s, inner: Int64s) -> None:
        """Takes the labels that hold supports out of `labels`, and writes their parts."""
        strings, found, names = labels.take(inner).texts().strings(), [], {}
        for at, node, text in zip(inner.tolist(), nodes[inner].tolist(), strings, strict=True):
            if label := split_label(text):
                labels.present[at] = False
                found.append((node, label.numbers))
                self._has_points |= ".0" in text.partition(":")[0]
                if label.name:
                    names[node] = label.name
                if label.pairs:
                    self._annotations.add(node, label.pairs, on_edge=True)
        self._joins_supports |= bool(names)
        self._has_support |= write_supports(self._builder, found)
        self._builder.write(
            NAME, np.array(list(names), np.int64), Values.of_strings([*names.values()])
        )
        if self._is_annotated:
            self._annotations.pack()

    def _add_comments(self, comments: Int64s, text: bytes) -> None:
        """RAxML puts a support in a comment after the length. Those of leaves number the edges."""
        has_pairs = np.frombuffer(text, np.uint8)[comments[:, 1]] == ord("&")
        if has_pairs.any():
            self._annotations.add_comments(text, comments)
        supports: list[Any] = []
        for node, start, end, _, is_leaf in comments[~has_pairs].tolist():
            if label := split_label(text[start:end].decode().replace(",", "/")):
                has_some = self._wants_support or self._has_support or supports
                self._numbers_leaves |= bool(is_leaf) and not has_some
                if not (is_leaf or self._numbers_leaves or all(map(math.isnan, label.numbers))):
                    supports.append((node, label.numbers))
        self._has_support |= write_supports(self._builder, supports)
        self._has_remarks |= len(supports) < int(np.count_nonzero(~has_pairs))

    def add(self, part: NewickPart, text: bytes) -> None:
        builder = self._builder
        builder.add_parens(part.parens)
        self.paren_count += part.parens.length
        pool = Pool.of_sizes(part.labels, part.label_sizes)
        labels = Values.of_pool(pool, np.ones(len(part.labelled), bool))
        if ord("#") in part.labels:
            self._refuse_network(labels, part)
        if self._taxa and any(self._taxa):
            labels = self._translated(labels, part, self._taxa)
        if self._wants_support:
            self._split_supports(labels, part.labelled, np.flatnonzero(~part.is_leaf))
        builder.write(NAME, part.labelled, labels)
        builder.write(LENGTH, part.measured, Values.of_numbers(part.lengths))
        self._has_lengths |= len(part.measured) > 0
        if len(part.numbered):
            nodes, numbers = np.ascontiguousarray(part.numbered.T)
            if EDGE_NUMBER not in builder.columns:
                builder.add_column(EDGE_NUMBER, kind_of(numbers.dtype), on_edge=True)
            builder.write(EDGE_NUMBER, nodes, Values.of_numbers(numbers))
        self._has_remarks |= part.has_remarks
        if len(part.comments):
            self._add_comments(part.comments, text)

    def finish(self, *, has_numbers_as_names: bool) -> tuple[Tree, dict[str, Any]]:
        """Returns the tree, and how it was spelt."""
        builder, keys = self._builder, self._annotations.keys if self._is_annotated else []
        lacks_support = self._wants_support and not self._has_support
        spelling: dict[str, Any] = {"braces": True} if EDGE_NUMBER in builder.columns else {}
        if self._has_remarks and "its comments" not in self._source.left_out:
            self._source.left_out.append("its comments")
        if not self._has_lengths:
            builder.drop_column(LENGTH)
        if lacks_support and SUPPORT in keys:
            builder.drop_column(SUPPORT)
            lacks_support = False
        if keys:
            spelling |= self._annotations.write_columns(builder)
        likely = (key for key in SUPPORT_KEYS if key in keys)
        if lacks_support and not any(take_supports(builder, key) for key in likely):
            self._source.warn(NONE_FOUND)
        tree = builder.finish()
        if self._internal_labels or not has_numbers_as_names:
            settle_read_labels(state_to_edit(tree), self._internal_labels)
        if self._joins_supports:
            spelling["supports"] = "95.0:name" if self._has_points else "95:name"
        elif self._taxa and SUPPORT in tree.columns and not (lacks_support or SUPPORT in keys):
            spelling["supports"] = "95.0"
        return tree, spelling


def _lacks_end(window: Window, part: NewickPart) -> bool:
    return part.parens.length > 0 and not window.text.endswith(b";", 0, part.end)


class NewickTrees:
    """Reads the trees of a Newick, NEXUS or jplace file from where a window has come to."""

    def __init__(self, window: Window, internal_labels: str | None, format: str) -> None:
        self._window, self._internal_labels = window, checked_choice(internal_labels)
        self._format, self._searched = format, b""

    def _scan(self, scanner: NewickScanner) -> tuple[NewickPart, NewickScanner]:
        """In Newick, a backslash may escape a quote where the text makes no sense otherwise.

        That takes a second scan, so the window holds all that follows such a backslash.
        """
        window, is_lenient = self._window, self._format == "newick"
        if is_lenient and not window.is_last and window.text is not self._searched:
            self._searched = window.text
            while not window.is_last and b"\\" in window.text and _ESCAPED_QUOTE in window.text:
                window.more()
        spare = scanner.copy() if is_lenient and window.is_last else None
        part = scanner.scan(window.text, window.at, window.is_last)
        is_faulty = isinstance(part, NewickFault) or _lacks_end(window, part)
        if is_faulty and spare and _ESCAPED_QUOTE in window.text[window.at :]:
            window.text, scanner = window.text.replace(_ESCAPED_QUOTE, b"''"), spare
            if not isinstance(part := scanner.scan(window.text, window.at, True), NewickFault):
                window.source.warn("it is not standard Newick, so \\' is read as a quote")
        if isinstance(part, NewickFault):
            raise window.error_in_column(part.cause, part.at)
        if scanner.is_done and _lacks_end(window, part):
            cause = "the tree does not end with ';', so the file may be cut short"
            raise window.error(cause, len(window.text.rstrip()))
        return part, scanner

    def take(self, taxa: Taxa | None = None) -> Tree | None:
        """Returns the next tree, or None if only blanks and comments are left."""
        window, scanner = self._window, NewickScanner(numbers_edges=self._format == "jplace")
        nodes = _NewickNodes(window.source, self._internal_labels, taxa)
        marks = cast(re.Match[bytes], window.match(_FIRST_COMMENTS))[0]
        while True:
            part, scanner = self._scan(scanner)
            nodes.add(part, window.text)
            window.at = part.end
            if scanner.is_done:
                break
            window.more()
        if not nodes.paren_count:
            return None
        tree, spelling = nodes.finish(has_numbers_as_names=NAMES_MARK.encode() in marks)
        if rooting := _ROOTING.search(marks):
            tree.attrs["rooted"] = rooting[1] in b"Rr"
        if weight := _WEIGHT.search(marks):
            tree.attrs["weight"] = weight[1].decode()
        if (rooting or weight) and self._format == "newick":
            spelling["marks"] = True
        if spelling and self._format != "jplace":
            tree.attrs[SPELLING] = {"format": self._format, **spelling}
        return tree


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
) -> Iterator[Tree]:
    window = Window(source, source.texts(encoding))
    trees, is_first = NewickTrees(window, internal_labels, "newick"), True
    if counts := window.match(_PAML_COUNTS, may_fail=True):
        window.at = counts.end()
    while (is_first or not window.match(_STRAY_END, may_fail=True)) and (held := [trees.take()])[0]:
        yield cast(Tree, held.pop())  # so that this frame does not keep it
        is_first = False
    if is_first:
        raise source.error("it holds no tree")


def write(tree: TreeQueries, target: Target, *, annotations: bool | None = None) -> None:
    from dyntree._formats.tree.newick_writing import NewickWriter

    target.write(NewickWriter(tree, target, annotations, "newick").lines())
