"""Builds one tree from what the scanner finds in each window of Newick."""

import math
import re
from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.scanners import NewickPart
from dyntree._columns.kinds import FLOAT64, TEXT
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._formats.common.building import TreeBuilder
from dyntree._formats.common.source import Source
from dyntree._formats.tree.support_columns import NONE_FOUND, take_supports, write_supports
from dyntree._structure.interface import state_to_edit
from dyntree._tree.inner_labels import SUPPORT, settle_read_labels, split_label
from dyntree._tree.tree import Tree

if TYPE_CHECKING:
    from dyntree._formats.tree.annotations import Annotations

_HYBRID = re.compile(r"#(?:H|LGT|R)[0-9]+\Z")


class Taxa(NamedTuple):
    """What a NEXUS file says of the leaves."""

    names: dict[str, str]  # by what the tree calls them
    comments: dict[str, list[str]]  # by name, with spaces for underscores
    doubt: str | None = None  # why a number cannot be told to stand for a taxon


class NewickNodes:
    def __init__(self, source: Source, internal_labels: str | None, taxa: Taxa | None) -> None:
        self._internal_labels, wants_support = internal_labels, internal_labels == SUPPORT
        self._source, self._taxa, self._builder = source, taxa, TreeBuilder()
        self._wants_support, self._has_support, self._has_lengths = wants_support, False, False
        self._numbers_leaves, self._hybrids = False, Counter[str]()
        self._translated_size, self.paren_count = 0, 0
        self._builder.add_column(NAME, TEXT)
        for name in ["length", SUPPORT] if wants_support else ["length"]:
            self._builder.add_column(name, FLOAT64, on_edge=True)

    @cached_property
    def _annotations(self) -> "Annotations":
        from dyntree._formats.tree.annotations import Annotations  # which brings in pyarrow

        return Annotations(self._source)

    @property
    def _is_annotated(self) -> bool:
        return "_annotations" in vars(self)

    def _annotate(self, node: int, comment: str, *, on_edge: bool) -> None:
        from dyntree._formats.tree.annotations import pairs_of

        is_placed = on_edge and not comment.startswith("&&NHX")  # which always follows the length
        self._annotations.add(node, pairs_of(comment), on_edge=is_placed)

    def _translated(self, labels: Values, part: NewickPart, taxa: Taxa) -> Values:
        """Only leaves: a number on an inner node is its support."""
        names, leaves = labels.texts().strings(), np.flatnonzero(part.is_leaf).tolist()
        for at in leaves:
            if taxa.doubt and names[at].isdigit() and names[at] not in taxa.names:
                raise self._source.error(f"the leaf {names[at]} {taxa.doubt}")
            names[at] = taxa.names.get(names[at], names[at])
        for at in leaves if taxa.comments else ():
            for comment in taxa.comments.get(names[at].replace("_", " "), ()):
                self._translated_size += len(comment)
                self._source.limit_expansion(self._translated_size, None)
                self._annotate(int(part.labelled[at]), comment, on_edge=False)
        self._translated_size += sum(map(len, names))
        self._source.limit_expansion(self._translated_size, None)
        return Values.of_pool(Pool.of_strings(names), labels.present)

    def _write_supports(self, found: list[tuple[int, list[float]]]) -> None:
        self._has_support |= write_supports(self._builder, found)

    def _without_supports(self, labels: Values, nodes: Int64s, inner: Int64s) -> Values:
        """What is left of an inner node's label is its name."""
        strings, found, names = labels.take(inner).texts().strings(), [], {}
        for at, node, text in zip(inner.tolist(), nodes[inner].tolist(), strings, strict=True):
            if label := split_label(text):
                labels.present[at] = False
                found.append((node, label.numbers))
                if label.name:
                    names[node] = label.name
                if label.pairs:
                    self._annotations.add(node, label.pairs, on_edge=True)
        self._write_supports(found)
        rest = Values.of_pool(Pool.of_strings(list(names.values())), np.ones(len(names), bool))
        self._builder.write(NAME, np.array(list(names), np.int64), rest)
        return labels

    def _add_comments(self, comments: Int64s, text: bytes) -> None:
        """RAxML puts a support in a comment after the length. Those of leaves number the edges."""
        supports = []
        for node, start, end, on_edge, is_leaf in comments.tolist():
            if (comment := text[start:end].decode())[0] == "&":
                self._annotate(node, comment, on_edge=bool(on_edge))
            elif label := split_label(comment.replace(",", "/")):
                self._numbers_leaves |= bool(is_leaf) and not self._wants_support
                if not (is_leaf or self._numbers_leaves or all(map(math.isnan, label.numbers))):
                    supports.append((node, label.numbers))
        self._write_supports(supports)

    def _warn_of_double_quotes(self, labels: Values, text: bytes) -> None:
        cut = (one for one in labels.texts().strings() if one.rfind('"') == 0)
        if (label := next(cut, None)) and b"'" + label.encode().replace(b"'", b"''") not in text:
            self._source.warn(
                f"the label {label[:40]!r} may be cut short, as labels take only single quotes"
            )

    def add(self, part: NewickPart, text: bytes) -> None:
        self._builder.add_parens(part.parens)
        self.paren_count += part.parens.length
        pool = Pool.of_sizes(part.labels, part.label_sizes)
        labels = Values.of_pool(pool, np.ones(len(part.labelled), bool))
        if ord("#") in part.labels:
            marks = filter(None, map(_HYBRID.search, labels.texts().strings()))
            self._hybrids.update(mark[0] for mark in marks)
        if ord('"') in part.labels:
            self._warn_of_double_quotes(labels, text)
        if self._taxa and any(self._taxa):
            labels = self._translated(labels, part, self._taxa)
        if self._wants_support:
            labels = self._without_supports(labels, part.labelled, np.flatnonzero(~part.is_leaf))
        self._builder.write(NAME, part.labelled, labels)
        self._builder.write("length", part.measured, Values.of_numbers(part.lengths))
        self._has_lengths |= len(part.measured) > 0
        self._add_comments(part.comments, text)
        if self._is_annotated:
            self._annotations.pack()

    def _take_annotated_support(self) -> bool:
        from dyntree._formats.tree.annotations import SUPPORT_KEYS

        keys = (key for key in SUPPORT_KEYS if key in self._annotations.keys)
        return any(take_supports(self._builder, key) for key in keys)

    def finish(self) -> Tree:
        lacks_support = self._wants_support and not self._has_support
        if not self._has_lengths:
            self._builder.drop_column("length")
        if self._is_annotated:
            if lacks_support and SUPPORT in self._annotations.keys:
                self._builder.drop_column(SUPPORT)
                lacks_support = False
            self._annotations.write_columns(self._builder)
        if lacks_support and not (self._is_annotated and self._take_annotated_support()):
            self._source.warn(NONE_FOUND)
        for mark, count in self._hybrids.most_common(1):
            if count > 1:
                cause = f"{mark} marks a node with several parents, so this is a network"
                self._source.warn(f"{cause}; each mention of it is read as a node of its own")
        tree = self._builder.finish()
        settle_read_labels(state_to_edit(tree), self._internal_labels)
        return tree
