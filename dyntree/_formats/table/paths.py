"""The layouts in which a row names all the nodes above it: in one cell, or in a column each."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s, ranges
from dyntree._columns.arrow import ArrowArray, present_in, to_numpy
from dyntree._columns.path_spelling import PathSpelling
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import MISSING, SAMPLE, all_match, as_words, trimmed, without
from dyntree._formats.table.choices import MAIN_RANKS, RANKS, plain
from dyntree._formats.table.grid import CellGrid, Linked

PATH_SEPARATORS = [">", "/", "\\", ";", "|", "::"]

# As in g__Escherichia.
_RANKS_OF_PREFIXES = {f"{rank[0]}__": rank for rank in ["domain", *MAIN_RANKS.split()]} | {
    "t__": "strain"
}
PREFIXED = f"[{''.join(prefix[0] for prefix in _RANKS_OF_PREFIXES)}]__.*"


class _Trie(NamedTuple):
    """Parts of paths, each of which knows the one before it."""

    parents: Int64s
    depths: Int64s
    labels: ArrowArray
    levels: Int64s  # which column each came from
    ends: Int64s  # the last part of each row, or NONE


def _merged(trie: _Trie) -> _Trie:
    """Depth by depth, each part learns the first part that has the same path up to it."""
    count = len(trie.parents)
    codes = to_numpy(trie.labels.dictionary_encode().indices).astype(np.int64)
    codes = codes * (trie.levels.max(initial=0) + 1) + trie.levels
    if int(codes.max(initial=0) + 1) * count >= 1 << 62:
        codes = np.unique(codes, return_inverse=True)[1]
    firsts, spread = np.full(count + 1, NONE), codes.max(initial=0) + 1
    order = np.argsort(
        trie.depths.astype(np.min_scalar_type(trie.depths.max(initial=0))), kind="stable"
    )
    for at in np.split(order, np.cumsum(np.bincount(trie.depths))[:-1]):
        paths_so_far = firsts[trie.parents[at]] * spread + codes[at]
        _, first, same = np.unique(paths_so_far, return_index=True, return_inverse=True)
        firsts[at] = at[first][same]
    is_node = firsts[:-1] == np.arange(count)
    numbers = np.append(np.cumsum(is_node) - 1, NONE)[firsts]
    return _Trie(
        numbers[trie.parents[is_node]],
        trie.depths[is_node],
        trie.labels.filter(pa.array(is_node)),
        trie.levels[is_node],
        numbers[trie.ends],
    )


def _trie_of(
    parts: ArrowArray, rows: Int64s, levels: Int64s, row_count: int, blanks: list[str]
) -> _Trie:
    """The parts come row by row."""
    parts = without(trimmed(parts), blanks)
    is_kept = present_in(parts)
    lengths = np.bincount(rows[is_kept], minlength=row_count)
    depths = ranges(np.zeros(row_count, np.int64), lengths)
    parents = np.where(depths > 0, np.arange(len(depths)) - 1, NONE)
    ends = np.where(lengths > 0, np.cumsum(lengths) - 1, NONE)
    return _merged(_Trie(parents, depths, parts.drop_null(), levels[is_kept], ends))


def _joined(grid: CellGrid, given: Iterable[_Trie], lack: str) -> _Trie:
    tries, count = [], 0
    for trie in given:
        parents, ends = (
            np.where(one == NONE, NONE, one + count) for one in (trie.parents, trie.ends)
        )
        tries.append(trie._replace(parents=parents, ends=ends))
        count += len(parents)
    nothing = np.zeros(0, np.int64)
    tries.append(_Trie(nothing, nothing, pa.array([], pa.large_string()), nothing, nothing))
    members = list(zip(*tries, strict=True))
    whole = _Trie(
        *((pa.concat_arrays if at == 2 else np.concatenate)(one) for at, one in enumerate(members))
    )
    needs_merging = len(tries) > 2
    del tries, members
    if (whole.ends == NONE).any():
        raise grid.error(int(np.argmin(whole.ends)), f"the row has no {lack}")
    return _merged(whole) if needs_merging else whole


def _linked(trie: _Trie, ranks: ArrowArray | None) -> Linked:
    rows = np.full(len(trie.parents), NONE)
    rows[trie.ends[::-1]] = np.arange(len(trie.ends))[::-1]
    spooled = None if ranks is None else Spool.of(ranks).as_category()
    return Linked(trie.parents, rows, Spool.of(trie.labels), spooled, trie.ends)


def split_paths(cells: ArrowArray, separator: str) -> ArrowArray:
    return pc.split_pattern(as_words(cells), separator)


def spelling_of(
    column: str, sample: ArrowArray, separator: str, own_names: bool, above: bool
) -> PathSpelling:
    paths = as_words(sample[:99]).drop_null().to_pylist()
    pattern = f" *{re.escape(separator)} *"
    gap = next((found[0] for path in paths if (found := re.search(pattern, path[1:]))), separator)
    start = separator if paths and all(path.startswith(separator) for path in paths) else ""
    return PathSpelling(column, start, gap, own_names, above, follows_edits=True)


def has_prefixes(parts: ArrowArray) -> bool:
    parts = without(trimmed(parts), ["Root", "root", "Unassigned", "unclassified", "UNKNOWN", "__"])
    return parts.null_count < len(parts) and all_match(parts, PREFIXED)


def link_by_paths(grid: CellGrid, column: int, separator: str) -> Linked:
    """A prefix such as g__ gives a rank. With no name after it, it is a blank."""
    is_ranked = has_prefixes(split_paths(grid.columns[column].sample[:SAMPLE], separator).flatten())

    def trie_of(cells: ArrowArray) -> _Trie:
        lists = split_paths(cells, separator)
        rows, blanks = (
            to_numpy(pc.list_parent_indices(lists)),
            ["__", *_RANKS_OF_PREFIXES] * is_ranked,
        )
        return _trie_of(lists.flatten(), rows, np.zeros(len(rows), np.int8), len(cells), blanks)

    trie = _joined(grid, grid.columns[column].each(trie_of), "path")
    if not is_ranked:
        return _linked(trie, None)
    prefixes, ranks = (
        pa.array(one, pa.large_string()) for one in zip(*_RANKS_OF_PREFIXES.items(), strict=True)
    )
    return _linked(
        trie, ranks.take(pc.index_in(pc.utf8_slice_codeunits(trie.labels, 0, 3), prefixes))
    )


def link_by_levels(grid: CellGrid, columns: list[int]) -> Linked:
    """Under taxonomic ranks NA is a blank. Elsewhere it may be North America."""
    headers = [grid.headers[at] for at in columns]
    is_taxonomy = all(plain(header) in RANKS for header in headers)
    blanks = [*MISSING, *_RANKS_OF_PREFIXES] * is_taxonomy

    def trie_of(batches: tuple[ArrowArray, ...]) -> _Trie:
        count = len(batches[0])
        rows, levels = np.divmod(np.arange(count * len(columns)), len(columns))
        parts = pa.concat_arrays(list(map(as_words, batches)))
        return _trie_of(parts.take(levels * count + rows), rows, levels, count, blanks)

    trie = _joined(
        grid, map(trie_of, zip(*(grid.columns[at] for at in columns), strict=True)), "level"
    )
    is_low_root = (trie.parents == NONE) & (trie.levels > trie.levels.min(initial=len(columns)))
    if is_low_root.any():
        example = trie.labels[int(np.argmax(is_low_root))].as_py()
        grid.warn(
            f"rows that leave the first level blank give roots, such as {example!r}; "
            "if a blank means 'as above', fill it in"
        )
    names = [None if grid.is_unnamed(at) else grid.headers[at] for at in columns]
    names = [name and plain(name) for name in names] if is_taxonomy else names
    return _linked(
        trie, pa.array(names, pa.large_string()).take(trie.levels) if any(names) else None
    )
