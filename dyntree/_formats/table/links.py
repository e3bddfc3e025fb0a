"""The layout in which each row has an id, and its parent's."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s
from dyntree._columns.arrow import ArrowArray, is_text, present_in, to_numpy
from dyntree._columns.table import NAME
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import trimmed
from dyntree._formats.table.grid import Aliases, CellGrid, Linked
from dyntree._formats.table.keys import first_repeat, keys_of, repeat_error, rows_with

# As a parent, these mark a root unless a row has that id.
ROOT_MARKS = ["0", "-1", "null", "none", "na", "n/a", "nan", "\\n", "-"]


def is_root_mark(parents: ArrowArray) -> ArrowArray:
    return pc.is_in(pc.utf8_lower(parents), pa.array(ROOT_MARKS, parents.type))


def _comparable(ids: ArrowArray, others: ArrowArray) -> tuple[ArrowArray, ArrowArray]:
    if ids.type == others.type:
        return ids, others
    others = others.cast(pa.large_string())
    if pa.types.is_integer(ids.type):  # pandas writes 7.0 in a column that has gaps
        others = pc.replace_substring_regex(others, r"^(-?[0-9]+)\.0+$", r"\1")
    return ids.cast(pa.large_string()), others


def _references(grid: CellGrid, column: int, ids: ArrowArray) -> ArrowArray:
    """Cells that name ids. Where 1.0 is an id as it stands, it does not mean 1."""
    cells = grid.columns[column]
    keys = keys_of(cells, grid.is_typed)
    if is_text(ids) and not is_text(keys):
        spelt = trimmed(cells.whole())
        if pc.any(pc.is_in(spelt, ids, skip_nulls=True)).as_py():
            return spelt
    return keys


def _without_synonyms(grid: CellGrid, id_column: int, ids: ArrowArray, parents: Int64s) -> Linked:
    """In Darwin Core, a row that names another as the accepted one is only an alias of that."""
    if (column := grid.with_header("acceptednameusageid")) is None:
        return Linked(parents)
    taxa = grid.with_header("taxonid")  # which it refers to, whatever else links the rows
    if taxa is not None and taxa != id_column and not grid.columns[taxa].is_blank:
        ids = keys_of(grid.columns[taxa], grid.is_typed)
    accepted = _references(grid, column, ids)
    targets, rows = rows_with(*_comparable(ids, accepted)), np.arange(len(parents))
    if len(lost := np.flatnonzero((targets == NONE) & present_in(accepted))):
        cause = f"{len(lost):,} synonyms stay nodes, as their accepted taxa have no rows"
        grid.warn(f"{cause}, such as on {grid.place_of(int(lost[0]))}")
    homes = rows.copy()
    homes[: len(targets)] = np.where(targets == NONE, rows[: len(targets)], targets)
    for _ in range(len(homes).bit_length()):  # a synonym may point to another
        homes = homes[homes]
    is_node = np.zeros(len(rows), bool)
    is_node[homes] = True
    owners, nodes = np.where(is_node, NONE, homes), np.append(np.cumsum(is_node) - 1, NONE)
    grid.aliases.append(Aliases(grid.headers[id_column], grid.columns[id_column], owners))
    if (names := grid.with_header(NAME, "scientificname")) is not None:
        grid.aliases.append(Aliases(NAME, grid.columns[names], owners))
    above = np.append(homes, NONE)[parents[is_node]]
    return Linked(nodes[np.where(above == rows[is_node], NONE, above)], rows[is_node])


def link_by_ids(grid: CellGrid, id_column: int, parent_column: int, adds_roots: bool) -> Linked:
    """The ids of any roots that it adds follow the rows' own."""
    own_ids = keys_of(grid.columns[id_column], grid.is_typed)
    parents = _references(grid, parent_column, own_ids)
    if repeat := first_repeat(grid, own_ids):
        both = [parents[row].as_py() for row in repeat]
        cause = f", so it has two parents, {both[1]!r} and {both[0]!r}: this is a DAG, not a tree"
        raise repeat_error(
            grid, own_ids, *repeat, cause * (None not in both and both[0] != both[1])
        )
    grid.columns[parent_column] = Spool()
    ids, parents = _comparable(own_ids, parents)
    rows = rows_with(ids, parents)
    unknown = np.flatnonzero((rows == NONE) & present_in(parents))
    missing = unknown[~to_numpy(is_root_mark(parents.take(unknown).cast(pa.large_string())))]
    if len(missing) and adds_roots:
        added = pc.unique(parents.take(missing))
        rows[missing] = len(ids) + rows_with(added, parents.take(missing))
        rows = np.append(rows, np.full(len(added), NONE))
        own_ids = keys_of(Spool([ids, added]), grid.is_typed and is_text(own_ids))
    elif len(missing):
        others = f" ({len(missing):,} rows have this fault)" if len(missing) > 1 else ""
        advice = "; if it is a root with no row, set missing_parents='add'"
        is_plausible = len(missing) < len(rows) or len(pc.unique(parents)) < max(len(rows), 2)
        cause = f"the parent {parents[missing[0]].as_py()!r} is no row's id{others}"
        raise grid.error(int(missing[0]), cause + advice * is_plausible)
    del parents
    grid.columns[id_column] = Spool.of(own_ids)
    rows[rows == np.arange(len(rows))] = NONE
    return _without_synonyms(grid, id_column, own_ids, rows)
