"""Newick files. The scanner is csrc/formats/newick.c."""

import re
from collections.abc import Iterator
from typing import cast

from dyntree._binding.scanners import NewickFault, NewickPart, NewickScanner
from dyntree._formats.common.source import Source
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.tree.newick_nodes import NewickNodes, Taxa
from dyntree._tree.inner_labels import checked_choice
from dyntree._tree.tree import Tree, TreeQueries

_PAML_COUNTS = re.compile(rb"\s*[0-9]+(?:[ \t]+[0-9]+)?[ \t]*[\r\n]\s*(?=\()")
# Left by cutting a tree out of a NEXUS file.
_STRAY_END = re.compile(rb"(?i)\s*+(?:end;\s*+)?\x1a?\Z")
_ROOTING = re.compile(rb"(?:\s|\[[^\[\]]*+\])*?\[&([RrUu])\]")
_ESCAPED_QUOTE = b"\\'"


class Trees:
    """Reads trees from a window, wherever that has come to."""

    def __init__(
        self, window: Window, internal_labels: str | None, *, is_lenient: bool = False
    ) -> None:
        """If it `is_lenient`, a backslash may escape a quote where the text makes no sense else."""
        self._window, self._internal_labels = window, checked_choice(internal_labels)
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

    def take(self, taxa: Taxa | None = None) -> Tree | None:
        """None if only blanks and comments are left."""
        window, scanner = self._window, NewickScanner()
        nodes = NewickNodes(window.source, self._internal_labels, taxa)
        rooting = window.match(_ROOTING, may_fail=True)
        while True:
            part, scanner = self._scan(scanner)
            nodes.add(part, window.text)
            window.at = part.end
            if scanner.is_done:
                break
            window.more()
        tree = nodes.finish() if nodes.paren_count else None
        if tree is not None and rooting:
            tree.attrs["rooted"] = rooting[1] in b"Rr"
        return tree


def _lacks_end(window: Window, part: NewickPart) -> bool:
    return part.parens.length > 0 and not window.text.endswith(b";", 0, part.end)


def read(
    source: Source, *, internal_labels: str | None = None, encoding: str | None = None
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
    from dyntree._formats.tree.newick_writing import newick_text, rooting_mark

    target.write(newick_text(tree, target, annotations, rooting_mark(tree) if annotations else ""))
