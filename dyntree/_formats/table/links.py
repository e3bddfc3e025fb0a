"""The layouts in which each row has an id, and names its parent or its children by theirs."""

import json
from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s, distinct
from dyntree._columns.arrow import ArrowArray, is_text, present_in, to_numpy
from dyntree._columns.table import NAME
from dyntree._formats.common.gathering import texts_of
from dyntree._formats.common.spool import Spool
from dyntree._formats.common.suggestions import Options
from dyntree._formats.table.cells import (
    NUMBER_OR_DATE,
    all_match,
    any_contains,
    as_integers,
    as_words,
    trimmed,
)
from dyntree._formats.table.choices import (
    ROOT_MARKS,
    is_id_header,
    is_parent_header,
    plain,
)
from dyntree._formats.table.grid import LINK_IDS, Aliases, CellGrid, unique_headers
from dyntree._formats.table.keys import first_repeat, keys_in, keys_of, repeat_error, rows_with
from dyntree._formats.table.layout import Linked, TableLayout, first_columns

_MOST_PAIRS = 200  # each costs a pass over two columns
_FEW_ROWS, _SMALL_NUMBERS = 8, 1000
_CHILDREN_HEADERS = "children", "childids", "childrenids", "kids", "childnodes", "narrower"
_LIST_SEPARATORS = ",", ";", "|", "\n", " "
_ADDING = {"missing_parents": "add"}


def _is_root_mark(parents: ArrowArray) -> ArrowArray:
    return pc.is_in(pc.utf8_lower(parents), pa.array(ROOT_MARKS, parents.type))


def _are_ids(cells: ArrowArray) -> bool:
    return not cells.null_count and len(pc.unique(cells)) == len(cells)


def _comparable(ids: ArrowArray, others: ArrowArray) -> tuple[ArrowArray, ArrowArray]:
    if ids.type == others.type:
        return ids, others
    others = others.cast(pa.large_string())
    if pa.types.is_integer(ids.type):  # pandas writes 7.0 in a column that has gaps
        others = pc.replace_substring_regex(others, r"^(-?[0-9]+)\.0+$", r"\1")
    return ids.cast(pa.large_string()), others


def _references(grid: CellGrid, column: int, id_column: int, ids: ArrowArray) -> ArrowArray:
    """Returns cells that name ids. Where 1.0 is an id as it stands, it does not mean 1."""
    cells, like = grid.columns[column], grid.columns[id_column].sample
    if pa.types.is_large_binary(cells.sample.type) and cells.sample.type != like.type:
        with suppress(pa.ArrowInvalid):  # a parent's UUID may be stored as plain bytes
            wanted = getattr(like.type, "storage_type", like.type)
            return as_words(cells.whole().cast(wanted).view(like.type))
    keys = keys_in(grid, column)
    if is_text(ids) and not is_text(keys):
        spelt = trimmed(cells.whole())
        if pc.any(pc.is_in(spelt, ids, skip_nulls=True)).as_py():
            return spelt
    return keys


def _rows_named(
    grid: CellGrid, choices: Any, own_ids: ArrowArray, named: ArrowArray, owners: Int64s | None
) -> Int64s:
    """Returns the row of each parent, or of each child that `owners` list, and settles the ids.

    The ids that it adds follow the rows' own.
    """
    ids, named = _comparable(own_ids, named)
    rows = rows_with(ids, named)
    unknown = np.flatnonzero((rows == NONE) & present_in(named))
    missing = unknown[~to_numpy(_is_root_mark(named.take(unknown).cast(pa.large_string())))]
    if len(missing) and (choices.missing_parents == "add" or grid.source.is_cut):
        added = pc.unique(named.take(missing))
        rows[missing] = len(ids) + rows_with(added, named.take(missing))
        own_ids = keys_of(
            Spool([ids, added]), grid.has_type(choices.id_column) and is_text(own_ids)
        )
    elif len(missing):
        role, row = ("parent", missing[0]) if owners is None else ("child", owners[missing[0]])
        cause = f"the {role} {named[missing[0]].as_py()!r} is no row's id"
        if len(missing) > 1:
            cause += f" ({len(missing):,} in all have this fault)"
        is_plausible = len(missing) < len(rows) or len(pc.unique(named)) < max(len(rows), 2)
        raise grid.error(int(row), cause, *[_ADDING] if is_plausible or role == "child" else [])
    grid.columns[choices.id_column] = Spool.of(own_ids)
    return rows


def _without_synonyms(grid: CellGrid, choices: Any, parents: Int64s) -> Linked:
    """In Darwin Core, a row that names another as the accepted one is only an alias of that."""
    if (column := grid.with_header("acceptednameusageid")) is None:
        return Linked(parents)
    taxa = grid.with_header("taxonid")  # which it refers to, whatever else links the rows
    taxa = choices.id_column if taxa is None or grid.columns[taxa].is_blank else taxa
    ids = keys_in(grid, taxa)
    accepted = _references(grid, column, taxa, ids)
    targets, rows, remark = rows_with(*_comparable(ids, accepted)), np.arange(len(parents)), ""
    if len(lost := np.flatnonzero((targets == NONE) & present_in(accepted))):
        remark = f"{len(lost):,} synonyms stay nodes, as their accepted taxa have no rows"
        remark += f", such as on {grid.place_of(int(lost[0]))}"
    homes = rows.copy()
    homes[: len(targets)] = np.where(targets == NONE, rows[: len(targets)], targets)
    for _ in range(len(homes).bit_length()):  # a synonym may point to another
        homes = homes[homes]
    is_node = np.zeros(len(rows), bool)
    is_node[homes] = True
    if choices.repeats == "leaves":
        return Linked(np.where(is_node, parents, homes))
    owners, nodes = np.where(is_node, NONE, homes), np.append(np.cumsum(is_node) - 1, NONE)
    at = choices.id_column
    grid.aliases.append(Aliases(grid.headers[at], grid.columns[at], owners))
    if (names := grid.with_header(NAME, "scientificname")) is not None:
        grid.aliases.append(Aliases(NAME, grid.columns[names], owners))
    above = np.append(homes, NONE)[parents[is_node]]
    parents = nodes[np.where(above == rows[is_node], NONE, above)]
    return Linked(parents, rows[is_node], nodes_of_rows=nodes[homes[: len(targets)]], remark=remark)


def _share_found(grid: CellGrid, ids: int, parents: int) -> float:
    """Returns the share of the parents that are some row's id."""
    named = pc.unique(trimmed(grid.columns[parents].whole()).drop_null())
    named = named.filter(pc.invert(_is_root_mark(named)))
    return float(pc.mean(pc.is_in(named, trimmed(grid.columns[ids].whole()))).as_py() or 0)


def _only_pair(grid: CellGrid, pairs: list[tuple[int, int]]) -> tuple[int, int] | None:
    """Headers settle it if they can, and else the cells do."""
    if 1 < len(pairs) <= _MOST_PAIRS:
        pairs = [pair for pair in pairs if _share_found(grid, *pair) > 0.5]
    return pairs[0] if len(pairs) == 1 else None


def _has_numbered_links(headers: list[str]) -> bool:
    """Says whether dyntree wrote the first two columns, under headers that are not the usual."""
    if headers[:2] == [LINK_IDS, f"parent_{LINK_IDS}"]:
        return True
    if len(headers) < 3 or headers[1] != unique_headers([*headers[2:], f"parent_{headers[0]}"])[-1]:
        return False
    has_numbered_ids = "id" != headers[0] == unique_headers([*headers[2:], "id"])[-1]
    return has_numbered_ids or headers[1] != f"parent_{headers[0]}"


class ParentIds(TableLayout):
    option = "parent_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        ids = keys_in(grid, choices.id_column)
        parents = _references(grid, choices.parent_column, choices.id_column, ids)
        if repeat := first_repeat(grid, ids):
            later, earlier = (parents[row].as_py() for row in repeat)
            more = f", so it has two parents, {earlier!r} and {later!r}: this is a DAG, not a tree"
            is_shared = None not in (earlier, later) and earlier != later
            raise repeat_error(grid, ids, *repeat, more if is_shared else "")
        grid.columns[choices.parent_column] = Spool()
        rows = _rows_named(grid, choices, ids, parents, None)
        del parents
        if added := len(grid.columns[choices.id_column]) - len(rows):
            rows = np.append(rows, np.full(added, NONE))
        rows[rows == np.arange(len(rows))] = NONE
        return _without_synonyms(grid, choices, rows)

    def certain(self, grid: CellGrid, choices: Any) -> Options | None:
        given = choices.id_column, choices.parent_column
        if given == (None, None) and _has_numbered_links(grid.headers):
            return {"id_column": 0, "parent_column": 1}
        everything, headers = range(len(grid.headers)), list(map(plain, grid.headers))
        parents = [at for at in everything if is_parent_header(grid.headers[at])]
        parents = parents if choices.parent_column is None else [choices.parent_column]
        if len(parents) > _MOST_PAIRS:
            return None
        ids = everything if choices.id_column is None else [choices.id_column]
        pairs = [(one, parent) for parent in parents for one in ids if one not in parents]
        by_id = [pair for pair in pairs if is_id_header(headers[pair[0]])]
        by_stem = [(a, b) for a, b in pairs if headers[b].replace("parent", "") == headers[a] != ""]
        # In Darwin Core, the column of accepted taxa may hold all the parents too.
        taxa = grid.with_header("taxonid"), grid.with_header("parentnameusageid")
        tiers = list({*by_id} & {*by_stem}), by_stem, by_id, pairs, list({taxa} & {*pairs})
        pair = next(filter(None, (_only_pair(grid, some) for some in tiers)), None)  # type: ignore[arg-type]
        return pair and {"id_column": pair[0], "parent_column": pair[1]}

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        unique = [at for at in first_columns(grid) if _are_ids(grid.start_of(at))]
        for parents in first_columns(grid):
            if plain(grid.headers[parents]) in _CHILDREN_HEADERS:
                continue
            found = [one for ids in unique if (one := self._with_marked_roots(grid, ids, parents))]
            named = [one for one in found if is_id_header(grid.headers[one["id_column"]])]
            yield from named or (found if len(found) == 1 else [])
        for ids, parents in permutations(first_columns(grid)[:4], 2):
            if ids in unique:
                yield self._as_edges(grid, ids, parents)

    def _with_marked_roots(self, grid: CellGrid, ids: int, parents: int) -> Options | None:
        """Counts and flags are among small ids by accident, so numbers must look like parents."""

        def count_marks(cells: ArrowArray) -> int:
            return int(cells.null_count + (pc.sum(_is_root_mark(cells)).as_py() or 0))

        options = {"id_column": ids, "parent_column": parents}
        marked = ids != parents and sum(grid.columns[parents].map(trimmed).each(count_marks))
        if not marked or 3 * marked > len(grid) + 1:
            return None
        if (found := self.parents_with(grid, options)) is None or (found == NONE).sum() != marked:
            return None
        if as_integers(grid.start_of(ids)) is None or len(found) < _FEW_ROWS:
            return options
        inner = distinct(found[found != NONE])
        highest = int(to_numpy(pc.rank(keys_of(grid.columns[ids], False)))[inner].max())
        is_spread = 4 * highest >= len(found) or highest > _SMALL_NUMBERS
        return options if is_spread and 5 * len(inner) <= 4 * len(found) else None

    def _as_edges(self, grid: CellGrid, ids: int, parents: int) -> Options | None:
        """A list of edges has names, of which the one root has no row."""
        options: Options = {"id_column": ids, "parent_column": parents, **_ADDING}
        if all_match(grid.start_of(ids), NUMBER_OR_DATE):
            return None
        if (found := self.parents_with(grid, options)) is None or len(found) != len(grid) + 1:
            return None
        return options if ((found >= 0) & (found < len(grid))).any() else None


def _listed(cells: ArrowArray, ids: ArrowArray) -> tuple[ArrowArray, Int64s]:
    """Returns the items of lists in JSON or between separators, and the row of each."""
    if all_match(cells, r"(?s)\[.*\]"):
        with suppress(ValueError, RecursionError):
            lists = [json.loads(cell) for cell in cells.fill_null("[]").to_pylist()]
            items = texts_of([item for one in lists for item in one])
            return items, np.repeat(np.arange(len(lists)), list(map(len, lists)))

    def split_by(separator: str) -> tuple[ArrowArray, Int64s]:
        lists = pc.split_pattern(bare, separator)
        items = pc.replace_substring_regex(
            trimmed(lists.flatten()), "^(?:'(.*)'|\"(.*)\")$", r"\1\2"
        )
        return items.drop_null(), to_numpy(pc.list_parent_indices(lists))[present_in(items)]

    bare = pc.replace_substring_regex(cells, r"(?s)^[\[{](.*)[\]}]$", r"\1")
    used = [one for one in _LIST_SEPARATORS if pc.any(pc.match_substring(bare, one)).as_py()]
    ways = map(split_by, [",", " "] if used in ([], [" "]) else used)
    return max(ways, key=lambda way: pc.sum(pc.is_in(way[0], ids)).as_py() or 0)


class ChildLists(TableLayout):
    option = "children_column"

    def link(self, grid: CellGrid, choices: Any) -> Linked:
        if repeat := first_repeat(grid, ids := keys_in(grid, choices.id_column)):
            raise repeat_error(grid, ids, *repeat)
        cells = trimmed(grid.columns[choices.children_column].whole())
        named, owners = _listed(cells, ids.cast(pa.large_string()))
        children = _rows_named(grid, choices, ids, named, owners)
        named, owners = named.filter(children != NONE), owners[children != NONE]
        if repeat := first_repeat(grid, pa.array(children := children[children != NONE])):
            later, earlier = owners[list(repeat)].tolist()
            cause = (
                f"the child {named[repeat[0]].as_py()!r} is also listed on {grid.place_of(earlier)}"
            )
            raise grid.error(later, f"{cause}, so it has two parents: this is a DAG, not a tree")
        count = len(grid.columns[choices.id_column])
        rows = np.append(np.setdiff1d(np.arange(count), children), children)
        return Linked(
            np.append(np.full(count - len(children), NONE), np.argsort(rows)[owners]), rows
        )

    def certain(self, grid: CellGrid, choices: Any) -> Options | None:
        if (lists := choices.children_column) is None:
            lists = grid.with_header(*_CHILDREN_HEADERS)
        if lists is None or (
            choices.layout is None and as_integers(grid.start_of(lists)) is not None
        ):
            return None  # a count of children is no list of them
        ids = [at for at, header in enumerate(grid.headers) if at != lists and is_id_header(header)]
        ids = ids if choices.id_column is None else [choices.id_column]
        if choices.layout is not None and len(ids) == 1:
            return {"id_column": ids[0], "children_column": lists}
        found = list(filter(None, self._fitting(grid, lists, ids or first_columns(grid))))
        return found[0] if len(found) == 1 else None

    def _fitting(self, grid: CellGrid, lists: int, columns: Any) -> Iterator[Options | None]:
        """Most of the children must have rows. Linking then finds any fault in the rest."""
        for at in columns:
            if at != lists and _are_ids(grid.start_of(at)):
                ids = keys_of(grid.columns[at], grid.has_type(at)).cast(pa.large_string())
                named = _listed(grid.start_of(lists), ids)[0]
                named = named.filter(pc.invert(_is_root_mark(named)))
                if (pc.mean(pc.is_in(named, ids)).as_py() or 0) > 0.5:
                    yield {"id_column": at, "children_column": lists}

    def likely(self, grid: CellGrid) -> Iterator[Options | None]:
        for lists in first_columns(grid):
            is_named = plain(grid.headers[lists]) in _CHILDREN_HEADERS
            if is_named or any_contains(grid.start_of(lists), r"[,;|\[]"):
                fitting = filter(None, self._fitting(grid, lists, first_columns(grid)[:4]))
                yield from (self.if_fitting(grid, **options) for options in fitting)
