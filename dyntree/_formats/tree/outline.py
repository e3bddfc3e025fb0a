"""Outlines: indented text, Markdown's lists and headings, and trees drawn with lines."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._columns.arrow import ArrowArray, to_numpy
from dyntree._columns.table import NAME
from dyntree._formats.common.batches import column_array, node_batches
from dyntree._formats.common.building import TreeBuilder, warn_if_flat
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text, choose, end_to_end, joined
from dyntree._formats.common.spool import Packed, Spool, add_column, write_column
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.table.cells import any_contains, matches, trimmed
from dyntree._formats.table.delimited import Blocks
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.orders import parents_of_indents, widths_of
from dyntree._formats.tree.newick_writing import label_column
from dyntree._tree.tree import Tree, TreeQueries

_SPACE = r"[\s\pZ]"
_BRANCH = r"(?:[├└┣┗╰╠╚][─━═┬╴-]*|[|+`\\][-─_]+[+>]?|[|+`\\]-?>)"
_BULLET = rf"[-*+•◦](?:{_SPACE}|$)"
# On Windows, `tree` draws no branch to a file, but only the lines that pass it.
_LEAD = rf"(?:(?:{_SPACE}|[│┃║|])*{_BRANCH}{_SPACE}*|(?:{_SPACE}|[│┃║|]{_SPACE}{{3}})*)"
_LINE = rf"^(?P<lead>{_LEAD})(?P<bullet>{_BULLET})?(?P<name>.*)"
_BLANK = rf"(?:{_SPACE}|[│┃║|\x1a])*"
_HEADING = r"^(?P<marks>#{1,6})[ \t]+(?P<name>.*?)(?: +#+)? *$"
_FENCE = r"\s*(?:```[^`]*|~~~.*)"
_RULE = rf"\s*(?:-{{3,}}|={{3,}}|\*{{3,}})\s*|{_FENCE}"
_UNDERLINES = {1: r"={3,}\s*", 2: r"-{3,}\s*"}  # by the level of the heading
_FRONT_MATTER = re.compile(rb"---\r?\n[\w-]+:.*\n(?:.*\n)*?---(?:\r?\n|\Z)")
_COUNTS = r"[0-9]+ director(?:y|ies)(?:, [0-9]+ files?)?"  # as the command `tree` ends
_SAMPLE_BYTES = 1 << 16
_MARKDOWN = ".md", ".markdown"
_HEADING_INDENT = -7  # so that the lowest heading is still above all other lines
_BYTES_PER_BATCH = 1 << 24


def _indents_and_names(lines: ArrowArray) -> tuple[Int64s, ArrowArray]:
    parts = pc.extract_regex(lines, _LINE)
    return widths_of(parts.field("lead")), parts.field("name")


class _Headings:
    """Finds Markdown's headings. A block of code has none, unless the text starts with it."""

    def __init__(self, start: bytes) -> None:
        self._fences, self._is_wrapped = 0, start.lstrip().startswith((b"```", b"~~~"))
        self._may_be_underlined = list[Bools]()  # by node
        self._underlines = {level: list[Int64s]() for level in _UNDERLINES}

    def marked(
        self, lines: ArrowArray, numbers: Int64s, is_node: Bools
    ) -> tuple[Int64s, ArrowArray]:
        """Returns the indents and the names of the nodes among the next lines."""
        fences = self._fences + np.cumsum(to_numpy(matches(lines, _FENCE)))
        self._fences = int(fences.max(initial=self._fences))
        is_prose = (fences % 2 == 0) | ((fences == 1) & self._is_wrapped)
        for level, pattern in _UNDERLINES.items():
            self._underlines[level].append(numbers[to_numpy(matches(lines, pattern))])
        lines, is_prose = lines.filter(pa.array(is_node)), is_prose[is_node]
        (indents, names), headings = _indents_and_names(lines), pc.extract_regex(lines, _HEADING)
        is_heading = to_numpy(headings.is_valid()) & is_prose
        self._may_be_underlined.append(to_numpy(pc.equal(lines, names)) & is_prose & ~is_heading)
        levels = _HEADING_INDENT + widths_of(headings.field("marks"))
        names = pc.if_else(pa.array(is_heading), headings.field("name"), names)
        return np.where(is_heading, levels, indents), names

    def raise_underlined(self, indents: Int64s, numbers: Int64s) -> None:
        """This comes at the end, since an underline may come in a later block than its heading."""
        is_plain = np.concatenate(self._may_be_underlined)
        for level, underlines in self._underlines.items():
            is_heading = is_plain & np.isin(numbers + 1, np.concatenate(underlines))
            indents[:, is_heading] = _HEADING_INDENT + level


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    window, names, indents, numbers = Window(source, source.texts(encoding)), Spool(), [], []
    window.fill(_SAMPLE_BYTES)
    has_lists = re.search(rb"(?m)^#+ .*[\r\n]\s*[-*+] ", window.text[:_SAMPLE_BYTES]) is not None
    is_markdown, is_drawn = has_lists or split_name(source.name)[0] in _MARKDOWN, False
    if is_markdown and (front := _FRONT_MATTER.match(window.text, 0, _SAMPLE_BYTES)):
        window.at = front.end()
        source.left_out.append("its front matter")
    headings = _Headings(window.text[window.at : _SAMPLE_BYTES]) if is_markdown else None
    for block in Blocks(window, "\t", may_quote=False):
        lines = pa.array(block.text.splitlines(), pa.large_binary()).cast(pa.large_string())
        is_drawn = is_drawn or any_contains(lines, f"^{_BRANCH}")
        skipped = "|".join([_BLANK, *[_RULE] * is_markdown, *[_COUNTS] * is_drawn])
        is_node = pc.invert(matches(lines, skipped))
        own_numbers = block.first_line + np.arange(len(lines))
        own_indents, own_names = (
            headings.marked(lines, own_numbers, to_numpy(is_node))
            if headings
            else _indents_and_names(lines.filter(is_node))
        )
        names.append(Packed.of(trimmed(own_names)))
        indents.append(own_indents)
        numbers.append(own_numbers[to_numpy(is_node)])
    if not len(names):
        raise source.error("it is empty")
    grid = CellGrid(source, [NAME], [names], lambda row: f"line {np.concatenate(numbers)[row]}")
    widths = np.hstack(indents)
    indents.clear()
    if headings:
        headings.raise_underlined(widths, np.concatenate(numbers))
    parens, nodes = parens_of_parents(parents_of_indents(grid, widths))
    builder = TreeBuilder()
    builder.add_parens(parens)
    add_column(builder, NAME, names)
    write_column(builder, NAME, names, len(nodes))
    warn_if_flat(source, tree := builder.finish())
    yield tree


def _lines(tree: TreeQueries, nodes: Int64s, depths: Int64s, target: Target) -> Array:
    """A name gets a bullet if it would else be taken for one, for a line or for a heading."""
    column = label_column(tree)
    names = (
        as_text(column_array(tree, column, nodes))
        if column
        else pa.nulls(len(nodes), pa.large_string())
    )
    if any_contains(names := names.fill_null(""), "[\r\n]"):
        raise target.refusal("an outline cannot hold a line break in a name")
    is_plain = pc.and_not(pc.match_substring_regex(names, r"^[\pL\pN]"), matches(names, _COUNTS))
    bullets = "- " if target.extension in _MARKDOWN else choose(is_plain, "", "- ")
    return end_to_end(
        joined(pc.binary_repeat(pa.scalar("  ", names.type), depths), bullets, names, "\n")
    )


def write(tree: TreeQueries, target: Target) -> None:
    def pieces() -> Iterator[Array]:
        for nodes in node_batches(tree):
            depths = tree.depth(nodes)
            step = _BYTES_PER_BATCH // (2 * int(depths.max(initial=0)) + 1) + 1
            for at in range(0, len(nodes), step):
                yield _lines(tree, nodes[at : at + step], depths[at : at + step], target)

    target.guard_source(tree.columns.keys() - {label_column(tree)})
    target.write(pieces())
