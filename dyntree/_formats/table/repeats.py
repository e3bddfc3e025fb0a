"""What becomes of rows that share a path or their levels."""

import numpy as np
import pyarrow as pa

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.wording import first_few
from dyntree._columns.arrow import column_of, meaning_of, present_in, to_numpy, values_array
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import kind_with
from dyntree._columns.meanings import FixedPoint
from dyntree._errors import InvalidEditError, SumOverflowError
from dyntree._formats.common.spelling import holds_numbers
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.choices import Choices
from dyntree._formats.table.grid import CellGrid, Linked
from dyntree._tree.totals import fold_groups

_SHOWN = 3


def _longer(column: Spool | None, count: int) -> Spool | None:
    if column is None:
        return None
    longer = Spool([*column, pa.nulls(count, pa.large_string())])
    return longer.as_category() if column.is_category else longer


def settled(grid: CellGrid, linked: Linked, choices: Choices, kept: list[int]) -> Linked:
    """`kept` lists the columns that the tree gets."""
    if (nodes := linked.nodes_of_rows) is None or linked.rows is None:
        return linked
    if choices.repeats == "leaves":
        rows = np.append(np.full(len(linked.rows), NONE), np.arange(len(nodes)))
        labels, ranks = (_longer(one, len(nodes)) for one in (linked.labels, linked.ranks))
        return Linked(np.append(linked.parents, nodes), rows, labels, ranks)
    others = np.flatnonzero(linked.rows[nodes] != np.arange(len(nodes)))
    if choices.repeats == "first" and len(others) and set(kept) - {choices.path_column}:
        places = first_few(map(grid.place_of, map(int, others)), _SHOWN)
        count = "1 row repeats" if len(others) == 1 else f"{len(others):,} rows repeat"
        grid.warn(
            f"{count} a path ({places}), and a node takes its first row's values; "
            "repeats='sum' adds up their numbers, and repeats='leaves' keeps each row as a leaf"
        )
    return linked


def _exact_sums(grid: CellGrid, at: int, column: Spool, nodes: Int64s, count: int) -> Spool:
    kind, values = column_of(column.whole())
    kind = kind_with(kind.meaning.widened()) if isinstance(kind.meaning, FixedPoint) else kind
    nodes, values = nodes[values.present], values.take(values.present)
    sizes = np.bincount(nodes, minlength=count)
    try:
        totals = fold_groups(sizes[sizes > 0], values.take(np.argsort(nodes)), "sum")
        return Spool.of(values_array(fit(kind, totals, grid.headers[at]).spread(sizes > 0)))
    except (SumOverflowError, InvalidEditError):
        cause = f"a sum of {grid.headers[at]!r} does not fit in {kind.name}"
        raise grid.source.error(cause) from None


def sums(grid: CellGrid, at: int, column: Spool, linked: Linked) -> Spool | None:
    """By node, if the column holds numbers."""
    assert linked.nodes_of_rows is not None and linked.rows is not None
    if (meaning := meaning_of(column.sample)) and meaning.has_sum:
        return _exact_sums(grid, at, column, linked.nodes_of_rows, len(linked.rows))
    if not holds_numbers(column.sample):
        return None
    cells, count = column.whole(), len(linked.rows)
    numbers = to_numpy(cells, 0)
    is_set = present_in(cells) & (numbers == numbers)
    nodes, numbers = linked.nodes_of_rows[is_set], numbers[is_set]
    totals = np.zeros(count, np.float64 if numbers.dtype.kind == "f" else np.int64)
    with np.errstate(all="ignore"):
        np.add.at(totals, nodes, numbers.astype(totals.dtype))
    if (
        totals.dtype.kind == "i"
        and (is_wrapped := abs(np.bincount(nodes, numbers, count) - totals) > 2.0**62).any()
    ):
        raise grid.error(
            int(linked.rows[np.argmax(is_wrapped)]),
            f"the sum of {grid.headers[at]!r} does not fit in int64",
        )
    return Spool.of(pa.array(totals, mask=np.bincount(nodes, minlength=count) == 0))
