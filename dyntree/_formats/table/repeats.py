"""What becomes of rows that share a node: those with one path, and synonyms."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from dyntree._base.arrays import NONE, Int64s
from dyntree._base.lists import offsets_of
from dyntree._base.wording import option
from dyntree._columns.arrow import (
    column_of,
    is_text,
    meaning_of,
    present_in,
    to_numpy,
    values_array,
)
from dyntree._columns.fitting import fit
from dyntree._columns.kinds import kind_with
from dyntree._columns.meanings import FixedPoint
from dyntree._errors import InvalidEditError, SumOverflowError
from dyntree._formats.common.spelling import choose, holds_numbers, joined, joined_if_set
from dyntree._formats.common.spool import Spool
from dyntree._formats.table.cells import SAMPLE, as_words, share_containing
from dyntree._formats.table.choices import is_code_header, plain
from dyntree._formats.table.grid import CellGrid
from dyntree._formats.table.layout import Linked
from dyntree._tree.totals import fold_groups

_NO_AMOUNT = re.compile(r"(?i)(?<!per.)year$|^(zip|lat|lon|lng|latitude|longitude)$")


def _longer(column: Spool | None, count: int) -> Spool | None:
    if column is None:
        return None
    longer = Spool([*column, pa.nulls(count, pa.large_string())])
    return longer.as_category() if column.is_category else longer


def as_leaves(linked: Linked) -> Linked:
    """Gives each row a node of its own, under the one that it would share."""
    if (nodes := linked.nodes_of_rows) is None or linked.rows is None:
        return linked
    rows = np.append(np.full(len(linked.rows), NONE), np.arange(len(nodes)))
    labels, ranks = (_longer(one, len(nodes)) for one in (linked.labels, linked.ranks))
    return Linked(np.append(linked.parents, nodes), rows, labels, ranks, remark=linked.remark)


def is_amount(header: str, column: Spool) -> bool:
    """Amounts that had to stay text count too, though they have no sum."""
    if is_code_header(header) or _NO_AMOUNT.search(header):
        return False
    if is_text(start := column.sample[:SAMPLE]):
        return share_containing(start, r"^\W{0,3}[1-9][0-9.,' ]*\W{0,3}$") > 0.5
    meaning = meaning_of(start)
    return meaning.has_sum if meaning else holds_numbers(start)


def refuse_losses(grid: CellGrid, columns: dict[int, Spool], linked: Linked) -> None:
    """Refuses rows that share a node, if the node's own row does not hold all that they say.

    A synonym has names and notes of its own, so only its amounts count.
    """
    assert linked.nodes_of_rows is not None and linked.rows is not None
    firsts, is_synonym = linked.rows[linked.nodes_of_rows], linked.labels is None
    others = np.flatnonzero(firsts != np.arange(len(firsts)))
    amounts = [at for at, column in columns.items() if is_amount(grid.headers[at], column)]
    for at in [*amounts, *(at for at in columns if at not in amounts and not is_synonym)]:
        own = column_of(pa.concat_arrays(list(columns[at].taken(others))))[1]
        first = column_of(pa.concat_arrays(list(columns[at].taken(firsts[others]))))[1]
        is_lost = own.present if at in amounts else own.present & own.differs_from(first)
        if is_lost.any():
            row = int(others[np.argmax(is_lost)])
            sharing = "is a synonym of" if is_synonym else "has the same path as"
            other = grid.place_of(int(firsts[row]))
            cause = f"it {sharing} {other}, so its {grid.headers[at]!r} would be lost"
            ways = ["sum", "leaves", "first"] if at in amounts else ["leaves", "first"]
            raise grid.error(row, cause, *({"repeats": way} for way in ways))


def notes_on_synonyms(grid: CellGrid, columns: dict[int, Spool], linked: Linked) -> Spool | None:
    """Returns by node a line for each synonym, with its name and the other cells of its own."""
    assert linked.nodes_of_rows is not None and linked.rows is not None
    firsts = linked.rows[linked.nodes_of_rows]
    others = np.flatnonzero(firsts != np.arange(len(firsts)))
    others, parts = others[np.argsort(linked.nodes_of_rows[others], kind="stable")], {}
    for at, column in columns.items():
        own, first = (
            as_words(pa.concat_arrays(list(column.taken(x)))) for x in (others, firsts[others])
        )
        own = choose(pc.equal(own, first).fill_null(False), None, own)
        if own.null_count < len(own) and plain(grid.headers[at]) != "acceptednameusageid":
            parts[plain(grid.headers[at])] = joined(f"{grid.headers[at]}: ", own)
    if not parts.keys() - {"name", "scientificname", "taxonomicstatus"}:
        return None
    lines = joined_if_set(list(parts.values()), " | ", len(others)).fill_null("")
    sizes = np.bincount(linked.nodes_of_rows[others], minlength=len(linked.rows))
    lists = pa.LargeListArray.from_arrays(offsets_of(sizes), lines, mask=pa.array(sizes == 0))
    return Spool.of(pc.binary_join(lists, pa.scalar("\n", pa.large_string())))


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


def sums(grid: CellGrid, at: int, column: Spool, linked: Linked) -> Spool:
    """Returns a column of amounts by node."""
    if is_text(column.sample):
        cause = f"{grid.headers[at]!r} stays text, so it cannot be added up"
        raise grid.source.error(f"{cause}; give its type in {option('column_types')}")
    assert linked.nodes_of_rows is not None and linked.rows is not None
    if meaning_of(column.sample):
        return _exact_sums(grid, at, column, linked.nodes_of_rows, len(linked.rows))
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
