"""Newick files. The scanner is csrc/formats/newick.c."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, cast

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding.scanners import NewickFault, NewickPart, NewickScanner
from dyntree._columns.kinds import FLOAT64, TEXT
from dyntree._columns.texts import Pool
from dyntree._columns.values import Values
from dyntree._errors import ArgumentError
from dyntree._formats.common.building import NAME, TreeBuilder
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._tree.queries import TreeQueries
from dyntree._tree.tree import Tree

if TYPE_CHECKING:
    from dyntree._formats.tree.annotations import Annotations

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PAML_COUNTS = re.compile(rb"\s*[0-9]+(?:[ \t]+[0-9]+)?[ \t]*[\r\n]\s*(?=\()")
# Left by cutting a tree out of a NEXUS file.
_STRAY_END = re.compile(rb"(?i)\s*+(?:end;\s*+)?\x1a?\Z")
_ESCAPED_QUOTE = b"\\'"


class _Parts:
    """Builds one tree from what the windows hold of it."""

    def __init__(self, source: Source, has_support: bool, translation: dict[str, str]) -> None:
        self._source, self._translation, self._builder = source, translation, TreeBuilder()
        self._annotations: Annotations | None = None
        self._has_lengths, self._translated_size, self.paren_count = False, 0, 0
        self._builder.add_column(NAME, TEXT)
        for name in ["length", "support"] if has_support else ["length"]:
            self._builder.add_column(name, FLOAT64, on_edge=True)

    def _translated(self, labels: Values, part: NewickPart) -> Values:
        """Only leaves: a number on an inner node is its support."""
        given = zip(labels.texts().strings(), part.is_leaf.tolist(), strict=True)
        names = [
            self._translation.get(label, label) if is_leaf else label for label, is_leaf in given
        ]
        self._translated_size += sum(map(len, names))
        self._source.limit_expansion(self._translated_size, None)
        return Values.of_pool(Pool.of_strings(names), labels.present)

    def _split_off_support(self, labels: Values, nodes: Int64s, inner: Int64s) -> None:
        """An inner node's label is its support if it is a number, and else stays its name."""
        strings = labels.take(inner).texts().strings()
        numbers = np.array([float(one) if _NUMBER.fullmatch(one) else np.nan for one in strings])
        self._builder.write("support", nodes[inner], support := Values.of_numbers(numbers))
        labels.present[inner[support.present]] = False

    def add(self, part: NewickPart, text: bytes) -> None:
        self._builder.add_parens(part.parens)
        self.paren_count += part.parens.length
        pool = Pool.of_sizes(part.labels, part.label_sizes)
        labels = Values.of_pool(pool, np.ones(len(part.labelled), bool))
        if self._translation:
            labels = self._translated(labels, part)
        if "support" in self._builder.columns:
            self._split_off_support(labels, part.labelled, np.flatnonzero(~part.is_leaf))
        self._builder.write(NAME, part.labelled, labels)
        self._builder.write("length", part.measured, Values.of_numbers(part.lengths))
        self._has_lengths |= len(part.measured) > 0
        if len(part.annotations):
            from dyntree._formats.tree.annotations import Annotations  # which brings in pyarrow

            self._annotations = self._annotations or Annotations(self._source)
            self._annotations.add(text, part.annotations)

    def finish(self) -> Tree:
        if not self._has_lengths:
            self._builder.drop_column("length")
        if self._annotations:
            self._annotations.pour(self._builder)
        return self._builder.finish()


class Trees:
    """Reads trees from a window, wherever that has come to."""

    def __init__(self, window: Window, internal_labels: str, *, is_lenient: bool = False) -> None:
        """If it `is_lenient`, a backslash may escape a quote where the text makes no sense else."""
        if internal_labels not in ("name", "support"):
            raise ArgumentError(
                f"internal_labels must be 'name' or 'support', not {internal_labels!r}"
            )
        self._window, self._has_support = window, internal_labels == "support"
        self._is_lenient, self._searched = is_lenient, b""

    def _hold_all_after_a_backslash(self) -> None:
        """From there on, a tree may have to be scanned twice."""
        window = self._window
        if self._is_lenient and not window.is_last and window.text is not self._searched:
            self._searched = window.text
            while not window.is_last and _ESCAPED_QUOTE in window.text:
                window.more()

    def _scan(self, scanner: NewickScanner) -> tuple[NewickPart, NewickScanner]:
        self._hold_all_after_a_backslash()
        window, spare = self._window, scanner.copy() if self._window.is_last else None
        part = scanner.scan(window.text, window.at, window.is_last)
        is_faulty = isinstance(part, NewickFault) or (spare and _lacks_end(window, part))
        if is_faulty and spare and self._is_lenient and _ESCAPED_QUOTE in window.text[window.at :]:
            window.text, scanner = window.text.replace(_ESCAPED_QUOTE, b"''"), spare
            if not isinstance(part := scanner.scan(window.text, window.at, True), NewickFault):
                window.source.warn("it is not standard Newick, so \\' is read as a quote")
        if isinstance(part, NewickFault):
            raise window.error_in_column(part.cause, part.at)
        if scanner.is_done and _lacks_end(window, part):
            cause = "the tree does not end with ';', so the file may be cut short"
            raise window.error(cause, len(window.text.rstrip()))
        return part, scanner

    def take(self, translation: dict[str, str] | None = None) -> Tree | None:
        """None if only blanks and comments are left."""
        window, scanner = self._window, NewickScanner()
        parts = _Parts(window.source, self._has_support, translation or {})
        while True:
            part, scanner = self._scan(scanner)
            parts.add(part, window.text)
            window.at = part.end
            if scanner.is_done:
                return parts.finish() if parts.paren_count else None
            window.more()


def _lacks_end(window: Window, part: NewickPart) -> bool:
    return part.parens.length > 0 and not window.text.endswith(b";", 0, part.end)


def read(
    source: Source, *, internal_labels: str = "name", encoding: str | None = None
) -> Iterator[Tree]:
    window = Window(source, source.texts(encoding))
    trees, is_first = Trees(window, internal_labels, is_lenient=True), True
    if counts := window.match(_PAML_COUNTS, may_fail=True):
        window.at = counts.end()
    while (is_first or not window.match(_STRAY_END, may_fail=True)) and (held := [trees.take()])[0]:
        yield cast(Tree, held.pop())  # so that this frame does not keep it
        is_first = False
    if is_first:
        raise source.error("it holds no tree")


def write(tree: TreeQueries, target: Target, *, annotations: bool = False) -> None:
    from dyntree._formats.tree.newick_writing import newick_text

    target.write(newick_text(tree, target, annotations))
