"""The layouts in which a row names all the nodes above it: in one cell, or in a column each."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s, ranges
from dyntree._columns.arrow import ArrowArray, is_text, present_in, to_numpy
from dyntree._columns.path_spelling import PathSpelling
from dyntree._formats.common.spelling import choose
from dyntree._formats.common.spool import Spool
from dyntree._formats.common.suggestions import Options
from dyntree._formats.table.cells import (
    MISSING,
    NUMBER_OR_DATE,
    SAMPLE,
    all_match,
    any_contains,
    as_words,
    share_containing,
    trimmed,
    without,
)
from dyntree._formats.table.choices import (
    MAIN_RANKS,
    PATH_SEPARATORS,
    RANKS,
    Choices,
    is_parent_header,
    is_path_header,
    plain,
)
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.layout import Linked, TableLayout, first_columns

# As in g__Escherichia.
_RANKS_OF_PREFIXES = {f"{rank[0]}__": rank for rank in ["domain", *MAIN_RANKS.split()]}
_RANKS_OF_PREFIXES["t__"] = "strain"
_PREFIXED = f"[{''.join(prefix[0] for prefix in _RANKS_OF_PREFIXES)}]__.*"
_CONFIDENCE = r"\((?:100|[0-9]{1,2})(?:\.[0-9]+)?\)"  # as in Bacteria(97)
_EVERYDAY_RANKS = "domain realm class subclass order suborder family subfamily variety"
_MOST_COLUMNS = 200


class _Trie(NamedTuple):
    """Parts of paths, each of which knows the one before it."""

    parents: Int64s
    depths: Int64s
    labels: ArrowArray
    levels: Int64s  # which column each came from
    ends: Int64s  # the last part of each row, or NONE


def _codes_of(labels: ArrowArray) -> Int64s:
    """Returns the same number for labels that differ at most in their Unicode form."""
    encoded = labels.dictionary_encode()
    codes = to_numpy(encoded.indices).astype(np.int64)
    if pc.all(pc.string_is_ascii(encoded.dictionary)).as_py() is not False:
        return codes
    normal = pc.utf8_normalize(encoded.dictionary, "NFD").dictionary_encode()
    return to_numpy(normal.indices).astype(np.int64)[codes]


def _merged(trie: _Trie) -> _Trie:
    """Depth by depth, each part learns the first part that has the same path up to it."""
    count = len(trie.parents)
    codes = _codes_of(trie.labels)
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
    """A path may also be a list of names, which a cell holds as JSON."""
    if _are_lists(text := as_words(cells)):
        with suppress(ValueError, RecursionError, pa.ArrowTypeError):
            lists = [cell and json.loads(cell) for cell in text.to_pylist()]
            return pa.array(lists, pa.list_(text.type))
    return pc.split_pattern(text, separator)


def _are_lists(text: ArrowArray) -> bool:
    return text.null_count < len(text) and all_match(text, r'(?s)\[".*"\]')


def _has_bare_root(column: Spool, separator: str) -> bool:
    """Says whether a path is only a separator, as that of the root of a disk or a site is."""
    return any(column.each(lambda cells: pc.any(pc.equal(trimmed(cells), separator)).as_py()))


def can_follow_edits(column: Spool, separator: str) -> bool:
    """Says whether the paths are just the names with separators between them."""
    is_dressed = has_confidences(column.sample) or _are_lists(as_words(column.sample))
    return not (is_dressed or _has_bare_root(column, separator))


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
    return parts.null_count < len(parts) and all_match(parts, _PREFIXED)


def has_confidences(paths: ArrowArray) -> bool:
    """Says whether these are a classifier's lineages, in which each name has a percentage."""
    return share_containing(as_words(paths[:SAMPLE]), rf"^[^;]*\S{_CONFIDENCE};") > 0.9


def split_off_ids(grid: CellGrid, choices: Choices) -> Choices:
    """Splits a list of lines such as "12 - A > B", in which every path would else be a new root."""
    if len(grid.columns) != 1 or not is_text((lines := grid.columns[0]).sample) or choices.columns:
        return choices
    if not all(lines.each(lambda cells: all_match(cells, r"(?s)[0-9]+ - .*"))):
        return choices
    split = partial(pc.replace_substring_regex, pattern="(?s)^([0-9]+) - (.*)")
    ids, paths = (lines.map(partial(split, replacement=kept)) for kept in (r"\1", r"\2"))
    if len(pc.unique(ids.whole())) < max(len(ids), 2):
        return choices
    grid.headers, grid.columns = ["id", "path"], [ids, paths]
    return replace(choices, id_column=0, path_column=1)


def _guess_separator(column: Spool) -> str | None:
    cells = trimmed(column.sample).drop_null()
    counts = {one: pc.sum(pc.match_substring(cells, one)).as_py() or 0 for one in PATH_SEPARATORS}
    if _are_lists(cells) or share_containing(cells, " > ") >= 0.5:
        return ">"
    for separator in ";|":
        if counts[separator] and has_prefixes(split_paths(cells[:SAMPLE], separator).flatten()):
            return separator
    best, second = sorted(counts, key=counts.__getitem__, reverse=True)[:2]
    is_common = 2 * counts[best] >= len(cells) or not counts[second]
    return best if is_common and 2 * counts[second] < counts[best] else None


def _path_columns(grid: CellGrid, choices: Any) -> list[int]:
    if choices.path_column is not None or len(grid.columns) == 1:
        return [choices.path_column or 0]
    if named := [at for at, header in enumerate(grid.headers) if is_path_header(header)]:
        return named
    pattern = rf"^[dk]__.*[;|] ?[a-z]__|^[^;]*\S{_CONFIDENCE};"
    if separator := choices.path_separator:
        pattern = "".join(f"\\x{{{ord(one):x}}}" for one in separator)
    texts = [at for at, one in enumerate(grid.columns) if is_text(one.sample)]
    texts = texts if len(texts) <= _MOST_COLUMNS else [*texts[: _MOST_COLUMNS - 1], texts[-1]]
    return [at for at in texts if share_containing(grid.start_of(at), pattern) > 0.5]


class Paths(TableLayout):
    option = "path_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        """A prefix such as g__ gives a rank. With no name after it, it is a blank."""
        column, separator = grid.columns[choices.path_column], choices.path_separator
        if has_confidences(column.sample):
            column = column.map(
                lambda one: pc.replace_substring_regex(one, f"{_CONFIDENCE}(;|$)", r"\1")
            )
        is_ranked = has_prefixes(split_paths(column.sample[:SAMPLE], separator).flatten())
        blanks = ["__", *_RANKS_OF_PREFIXES] if is_ranked else []
        has_bare_root = _has_bare_root(column, separator)

        def trie_of(cells: ArrowArray) -> _Trie:
            lists = split_paths(cells, separator)
            parts, rows = lists.flatten(), to_numpy(pc.list_parent_indices(lists))
            if has_bare_root:
                is_root = (np.diff(rows, prepend=-1) > 0) & ~present_in(trimmed(parts))
                parts = choose(is_root, separator, parts)
            return _trie_of(parts, rows, np.zeros(len(rows), np.int8), len(cells), blanks)

        trie = _joined(grid, column.each(trie_of), "path")
        if not is_ranked:
            return _linked(trie, None)
        prefixes = pa.array(list(_RANKS_OF_PREFIXES), pa.large_string())
        ranks = pa.array(list(_RANKS_OF_PREFIXES.values()), pa.large_string())
        starts = pc.utf8_slice_codeunits(trie.labels, 0, 3)
        return _linked(trie, ranks.take(pc.index_in(starts, prefixes)))

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        if not choices.wants_paths and any(map(is_parent_header, grid.headers)):
            return None
        if len(columns := _path_columns(grid, choices)) != 1:
            return None
        separator = choices.path_separator or _guess_separator(grid.columns[columns[0]])
        return {"path_column": columns[0], "path_separator": separator} if separator else None

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        """Rows must share the starts of their paths. Dates and web addresses are no paths."""
        for at, separator in product(first_columns(grid), [*PATH_SEPARATORS, ":"]):
            cells = grid.start_of(at).drop_null()
            if 2 * (pc.sum(pc.match_substring(cells, separator)).as_py() or 0) < len(cells):
                continue
            if all_match(cells, NUMBER_OR_DATE) or any_contains(
                cells, "://|::" if separator == ":" else "://"
            ):
                continue
            parts = split_paths(pc.utf8_ltrim(cells, separator), separator)
            tops = pc.unique(pc.list_element(parts, 0))
            is_nested = any_contains(cells, ":.*:") or pc.any(pc.is_in(tops, cells)).as_py()
            if 2 * len(tops) <= len(cells) and (separator != ":" or is_nested):
                yield self.if_fitting(grid, path_column=at, path_separator=separator)


def _filled_from_above(columns: list[Spool]) -> list[Spool]:
    """A blank before a row's last level continues the row above, until a higher level changes."""
    cells = [column.whole() for column in columns]
    is_filled = np.array(list(map(present_in, cells)))
    is_needed = np.logical_or.accumulate(is_filled[::-1])[::-1]
    rows, has_changed = np.arange(is_filled.shape[1]), np.zeros(is_filled.shape[1], bool)
    for level, own in enumerate(cells):
        is_own = is_filled[level] | has_changed | ~is_needed[level]
        cells[level] = own.take(np.maximum.accumulate(np.where(is_own, rows, 0)))
        has_changed[1:] |= np.diff(_codes_of(cells[level].fill_null(""))) != 0
    return list(map(Spool.of, cells))


def _remark_on_case(trie: _Trie) -> str:
    folded = _codes_of(pc.utf8_lower(trie.labels)) * (trie.levels.max(initial=0) + 1) + trie.levels
    order = np.lexsort((folded, trie.parents))
    is_alike = (np.diff(folded[order]) == 0) & (np.diff(trie.parents[order]) == 0)
    if not is_alike.any():
        return ""
    first, second = trie.labels.take(order[np.argmax(is_alike) :][:2]).to_pylist()
    return f"the siblings {first!r} and {second!r} differ only in case, and are two nodes"


def _narrows(lower: ArrowArray, upper: ArrowArray) -> bool:
    """Says whether nine in ten of a column's values go with just one of another's."""
    pairs = pa.table([lower, pc.utf8_lower(upper)], ["lower", "upper"]).drop_null()
    pairs = pairs.group_by(["lower", "upper"], use_threads=False).aggregate([])
    count = len(pc.unique(pairs["lower"]))
    return 0 < len(pc.unique(pairs["upper"])) <= count and 10 * pairs.num_rows <= 11 * count


def _staircase(grid: CellGrid, first: int) -> list[int]:
    """Returns columns of which each row fills just one, and at most the next to the row above."""
    levels = np.full(len(grid.start_of(first)), NONE)
    for at in first_columns(grid)[first:]:
        if (levels[is_filled := present_in(grid.start_of(at))] != NONE).any():
            return []
        levels[is_filled] = at - first
        if (levels != NONE).all():
            is_stair = at > first and (np.diff(levels, prepend=-1) <= 1).all()
            return list(range(first, at + 1)) if is_stair else []
    return []


class Levels(TableLayout):
    option = "level_columns"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        """Under taxonomic ranks NA is a blank. Elsewhere it may be North America."""
        chosen = choices.level_columns
        is_taxonomy = all(plain(grid.headers[at]) in RANKS for at in chosen)
        blanks = [*MISSING, *_RANKS_OF_PREFIXES] if is_taxonomy else []
        columns = [grid.columns[at] for at in chosen]
        if choices.blanks == "above" and len(grid):
            columns = _filled_from_above([column.map(trimmed) for column in columns])

        def trie_of(batches: tuple[ArrowArray, ...]) -> _Trie:
            count = len(batches[0])
            rows, levels = np.divmod(np.arange(count * len(columns)), len(columns))
            parts = pa.concat_arrays(list(map(as_words, batches)))
            return _trie_of(parts.take(levels * count + rows), rows, levels, count, blanks)

        trie = _joined(grid, map(trie_of, zip(*columns, strict=True)), "level")
        top = trie.levels.min(initial=len(columns))
        if choices.blanks is None and ((trie.parents == NONE) & (trie.levels > top)).any():
            first = without(trimmed(columns[top].whole()), blanks)
            ways = ["skip", "above"] if is_taxonomy else ["above", "skip"]
            cause = (
                f"its {grid.headers[chosen[top]]!r} is blank, which may mean 'as above' or 'none'"
            )
            raise grid.error(
                int(np.argmin(present_in(first))), cause, *({"blanks": one} for one in ways)
            )
        names = [None if grid.is_unnamed(at) else grid.headers[at] for at in chosen]
        names = [name and plain(name) for name in names] if is_taxonomy else names
        ranks = pa.array(names, pa.large_string()).take(trie.levels) if any(names) else None
        return _linked(trie, ranks)._replace(remark=_remark_on_case(trie))

    def certain(self, grid: CellGrid, choices: Choices) -> Options | None:
        """Shops have orders and classes too, so two such words are not enough."""
        texts = {
            plain(grid.headers[at]): at
            for at in reversed(range(len(grid.columns)))
            if is_text(grid.columns[at].sample)
        }
        ranks = [rank for rank in RANKS if rank in texts]
        if len(ranks) > 1 and (
            {*ranks} - {*_EVERYDAY_RANKS.split()} or {"class", "order", "family"} <= {*ranks}
        ):
            return {"level_columns": [texts[rank] for rank in ranks]}
        if grid.columns and len(steps := _staircase(grid, 0)) > 2:  # two may be debit and credit
            return {"level_columns": steps, "blanks": choices.blanks or "above"}
        return None

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        """Yields a staircase, and the longest run of columns of names that each narrow the last."""
        runs: list[list[int]] = []
        for at in first_columns(grid):
            if all_match(cells := grid.start_of(at), NUMBER_OR_DATE):
                continue
            if steps := _staircase(grid, at):
                yield self.if_fitting(grid, level_columns=steps, blanks="above")
                return
            if not is_text(grid.columns[at].sample) or share_containing(cells, "^[0-9.,]+$") > 0.5:
                continue
            if runs and runs[-1][-1] == at - 1 and _narrows(cells, grid.start_of(at - 1)):
                runs[-1].append(at)
            elif 3 * len(pc.unique(pc.utf8_lower(cells.drop_null()))) <= 2 * len(cells):
                runs.append([at])
        if len(run := max(runs, key=len, default=[])) > 1:
            parents = self.parents_with(grid, {"level_columns": run, "blanks": "above"})
            # Two columns that name the same things give only chains.
            if parents is not None and np.bincount(parents[parents != NONE]).max() > 1:
                yield {"level_columns": run}
