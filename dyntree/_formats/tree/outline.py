"""Outlines: indented text, Markdown's lists and headings, and trees drawn with lines."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import Array, Int64s
from dyntree._binding.parent_arrays import parens_of_parents
from dyntree._columns.table import NAME
from dyntree._formats.common.arrow import ArrowArray, to_numpy
from dyntree._formats.common.building import TreeBuilder, warn_if_flat
from dyntree._formats.common.compression import split_name
from dyntree._formats.common.outlines import node_batches
from dyntree._formats.common.source import Source
from dyntree._formats.common.spelling import as_text, choose, end_to_end, joined
from dyntree._formats.common.spool import Packed, Spool, add_column, pour
from dyntree._formats.common.stored_paths import written_column
from dyntree._formats.common.target import Target
from dyntree._formats.common.window import Window
from dyntree._formats.table.blocks import Blocks
from dyntree._formats.table.cells import any_contains, matches, trimmed
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.orders import parents_of_indents, widths_of
from dyntree._formats.tree.newick_writing import label_column
from dyntree._tree.queries import TreeQueries
from dyntree._tree.tree import Tree

_SPACE = r"[\s\pZ]"
_BRANCH = r"(?:[├└┣┗╰╠╚][─━═┬╴-]*|[|+`\\][-─_]+[+>]?|[|+`\\]-?>)"
_BULLET = rf"[-*+•◦](?:{_SPACE}|$)"
_LEAD = rf"(?:(?:{_SPACE}|[│┃║|])*{_BRANCH}{_SPACE}*|{_SPACE}*)"
_LINE = rf"^(?P<lead>{_LEAD})(?P<bullet>{_BULLET})?(?P<name>.*)"
_BLANK = rf"(?:{_SPACE}|[│┃║|\x1a])*"
_HEADING = r"^(?P<marks>#{1,6}) +(?P<name>.*?)(?: +#+)? *$"
_RULE = r"\s*(?:-{3,}|={3,}|\*{3,}|```.*)\s*"
_COUNTS = r"[0-9]+ director(?:y|ies)(?:, [0-9]+ files?)?"  # as the command `tree` ends
_MARKDOWN = ".md", ".markdown"
_HEADING_INDENT = -7  # so that the lowest heading is still above all other lines
_BYTES_PER_BATCH = 1 << 24


def _indents_and_names(lines: ArrowArray, is_markdown: bool) -> tuple[Int64s, ArrowArray]:
    parts = pc.extract_regex(lines, _LINE)
    indents, names = widths_of(parts.field("lead")).astype(np.int64), parts.field("name")
    if is_markdown:
        headings = pc.extract_regex(lines, _HEADING)
        is_heading = headings.is_valid()
        levels = _HEADING_INDENT + widths_of(headings.field("marks"))
        indents = np.where(to_numpy(is_heading), levels, indents)
        names = pc.if_else(is_heading, headings.field("name"), names)
    return indents, trimmed(names)


def read(source: Source, *, encoding: str | None = None) -> Iterator[Tree]:
    window, names, indents, numbers = Window(source, source.texts(encoding)), Spool(), [], []
    window.fill(1 << 16)
    has_lists = re.search(rb"(?m)^#+ .*[\r\n]\s*[-*+] ", window.text[: 1 << 16]) is not None
    is_markdown, is_drawn = has_lists or split_name(source.name)[0] in _MARKDOWN, False
    for block in Blocks(window, "\t", may_quote=False):
        lines = pa.array(block.text.splitlines(), pa.large_binary()).cast(pa.large_string())
        is_drawn = is_drawn or any_contains(lines, f"^{_BRANCH}")
        skipped = "|".join([_BLANK, *[_RULE] * is_markdown, *[_COUNTS] * is_drawn])
        is_node = pc.invert(matches(lines, skipped))
        own_indents, own_names = _indents_and_names(lines.filter(is_node), is_markdown)
        names.append(Packed.of(own_names))
        indents.append(own_indents)
        numbers.append(block.first_line + np.flatnonzero(to_numpy(is_node)))
    if not len(names):
        raise source.error("it is empty")
    grid = CellGrid(source, [NAME], [names], lambda row: f"line {np.concatenate(numbers)[row]}")
    parens, nodes = parens_of_parents(parents_of_indents(grid, np.concatenate(indents)))
    builder = TreeBuilder()
    builder.add_parens(parens)
    add_column(builder, NAME, names)
    pour(builder, NAME, names, len(nodes))
    warn_if_flat(source, tree := builder.finish())
    yield tree


def _lines(tree: TreeQueries, nodes: Int64s, depths: Int64s, target: Target) -> Array:
    """A name gets a bullet if it would else be taken for one, for a line or for a heading."""
    column = label_column(tree)
    names = (
        as_text(written_column(tree, column, nodes))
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

    target.write(pieces())
