"""Keeps the column of paths that a table was linked by true, as edits move and rename nodes.

A node that has no path gets none, and a path that is still true keeps its spelling.
"""

import re
from itertools import takewhile
from operator import add, eq
from typing import Any

import numpy as np

from dyntree._base.arrays import Int64s
from dyntree._binding import codes
from dyntree._binding.texts import Texts
from dyntree._binding.view import View
from dyntree._columns.path_spelling import PATHS, PathSpelling
from dyntree._columns.store import BATCH
from dyntree._columns.table import NAME
from dyntree._columns.texts import Pool, joined_paths
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._structure.node_sets import Lineages, at_or_below
from dyntree._structure.state import State

_SPACE = r"[\s\x1c-\x1f\x85\pZ]*"
_BARE_PREFIX = r"\x00[a-z]?__\b"  # as the blank ranks at the end of a lineage


def _replaced(texts: Texts, *replacements: tuple[str, str]) -> Texts:
    """Each replacement is a regular expression, and the text that takes its place."""
    import pyarrow as pa  # only trees that have paths wait for it
    import pyarrow.compute as pc

    buffers = map(pa.py_buffer, (np.append(0, np.cumsum(texts.sizes)), texts.join()))
    array = pa.Array.from_buffers(pa.large_string(), len(texts.sizes), [None, *buffers])
    for pattern, replacement in replacements:
        array = pc.replace_substring_regex(array, pattern, replacement)
    _, offsets, data = array.buffers()
    ends = np.frombuffer(offsets, np.int64, len(array) + 1)
    return Texts(np.frombuffer(data or b"", np.uint8), ends[:-1], np.diff(ends))


def _parted(paths: Texts, spelling: PathSpelling, *then: tuple[str, str]) -> Texts:
    """Returns the paths with one zero byte between their parts, and no other padding."""
    separator = re.escape(spelling.gap.strip() or spelling.gap).replace("\\ ", " ")
    between, ends = f"({_SPACE}{separator})+{_SPACE}", rf"^{_SPACE}\x00*|\x00*{_SPACE}$"
    return _replaced(paths, (between, "\0"), (ends, ""), *then)


def _true_paths(state: State[View], spelling: PathSpelling, nodes: Int64s) -> Values:
    def read(column: str) -> Values:
        return state.store(column).read(lineages.nodes)

    shape = state.shape
    lineages = Lineages.of(shape, shape.query(codes.PARENT, nodes) if spelling.above else nodes)
    parts = read(NAME).texts()
    if spelling.own_names:
        stored = read(spelling.column)
        lasts = _parted(stored.texts(), spelling, (r"(?s)^.*\x00", ""))
        parts = Texts(
            np.append(parts.data, lasts.data),
            np.where(stored.present, len(parts.data) + lasts.starts, parts.starts),
            np.where(stored.present, lasts.sizes, parts.sizes),
        )
    paths = joined_paths(parts, lineages.parents, lineages.lasts, spelling.gap, spelling.start)
    return Values.of_pool(paths, np.ones(len(nodes), bool))


def _in_spelling_of(old: str, parts: list[str], spelling: PathSpelling) -> str:
    """Joins parts as another path joins those at the same depths, as with the // of an address."""
    separator = re.escape(spelling.gap.strip() or spelling.gap)
    blank = rf"\s*[a-z]?__(?=\s*(?:{separator}|$))"
    pieces = re.split(rf"((?:\s*{separator}(?:{blank})?)+\s*)", old)
    gaps = pieces[1::2]
    start, end = (
        gaps.pop(0) if gaps and not pieces[0] else "",
        gaps.pop() if gaps and not pieces[-1] else "",
    )
    if len(gaps) + 1 != len(parts):
        shared = sum(1 for _ in takewhile(bool, map(eq, filter(None, pieces[::2]), parts)))
        gaps, end = [*gaps[: max(shared - 1, 0)], *[spelling.gap] * len(parts)], ""
    # Blank ranks and the gap after a scheme mean something. Any other odd gap was a slip.
    gaps = [
        gap if "__" in gap or part.endswith(":") else spelling.gap
        for gap, part in zip(gaps, parts, strict=False)
    ]
    return start + parts[0] + "".join(map(add, gaps, parts[1:])) + end


def _respelt(old: Values, new: Values, spelling: PathSpelling) -> Values:
    """Gives new paths the spelling of the old ones, where that is not the usual one."""
    usual = _parted(
        old.texts(), spelling, (_BARE_PREFIX, ""), (r"\x00", spelling.gap.replace("\\", "\\\\"))
    )
    if not len(
        odd := np.flatnonzero(usual.sizes + len(spelling.start.encode()) != old.texts().sizes)
    ):
        return new
    paths, parted = new.to_list(), _parted(new.take(odd).texts(), spelling).strings()
    for at, model, parts in zip(odd.tolist(), old.take(odd).to_list(), parted, strict=True):
        paths[at] = _in_spelling_of(model, parts.split("\0"), spelling)
    return Values.of_pool(Pool.of_strings(paths), new.present)


def _corrections(
    state: State[View], spelling: PathSpelling, nodes: Int64s
) -> tuple[Int64s, Values]:
    """Returns those of the nodes whose paths are false, and their true ones."""
    stored = state.store(spelling.column).read(nodes)
    nodes, stored = nodes[stored.present], stored.take(stored.present)
    true = _true_paths(state, spelling, nodes)
    if len(at := np.flatnonzero(stored.differs_from(true))):
        old, new = (
            _parted(one.take(at).texts(), spelling, (_BARE_PREFIX, "")) for one in (stored, true)
        )
        at = at[old.differs_from(new)]
    return nodes[at], _respelt(stored.take(at), true.take(at), spelling) if len(at) else true.take(
        at
    )


def mend_paths(state: State[View], tops: Int64s | None = None) -> None:
    """Corrects the paths at and below some nodes, or by default everywhere."""
    if (spelling := state.table.schema.paths) is None:
        return
    nodes = state.ids() if tops is None else at_or_below(state.shape, tops)
    field = state.table.column(spelling.column).values
    for start in range(0, len(nodes), BATCH):
        state.table.write(field, *_corrections(state, spelling, nodes[start : start + BATCH]))


def mend_outdated_paths(state: State[Any]) -> None:
    """Corrects a tree that has just been loaded, if its paths did not yet follow its edits."""
    spelling = state.table.schema.paths
    if spelling and not spelling.follows_edits:
        mend_paths(state)
        state.store(spelling.column).chunks.pack(everything=True)


def follow_write(state: State[View], column: str, nodes: Int64s) -> None:
    """Mends the paths that a write has changed, and refuses a path that was written falsely."""
    spelling = state.table.schema.paths
    if spelling is None or column not in state.table.schema.path_sources:
        return
    if column == spelling.column:
        wrong, true = _corrections(state, spelling, nodes)
        if len(wrong):
            raise InvalidEditError(
                f"the column {column!r} follows the tree, in which the path of #{wrong[0]} is "
                f"{true.item(0)!r}; move or rename the node, or first free the column in "
                f"Python, with del tree.attrs[{PATHS!r}]"
            )
    mend_paths(state, nodes)
