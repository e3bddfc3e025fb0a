"""The columns that describe the edge above a node, and how additive ones merge and divide.

Tables and JSON do not keep the mark `on_edge`, so the usual names count too.
"""

import re
from fractions import Fraction
from typing import Any

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s, are_in, distinct, ranges
from dyntree._binding import codes
from dyntree._binding.parent_arrays import inherit, sum_down
from dyntree._columns.edge_marks import ADDITIVE, can_accumulate
from dyntree._columns.fitting import convert
from dyntree._columns.kinds import FLOAT64, INT64, Kind
from dyntree._columns.meanings import Amount
from dyntree._columns.table import Schema
from dyntree._columns.texts import joined_paths
from dyntree._columns.values import Values
from dyntree._errors import InvalidEditError
from dyntree._structure.altering import rebuild_column
from dyntree._structure.state import EditableState

LENGTH = "length"

_LENGTH = re.compile(r"(?i)(?:(?:branch|edge)[ ._-]?)?length|br?[ ._-]?len")
_MUTATIONS = re.compile(r"(?i)mut(?:ation)?s")
_ONE_SUPPORT = (
    r"support(?:[ ._-]?value)?|(?:branch|uf|ultrafast)[ ._-]?(?:support|boot2?|bootstrap)"
    r"|boot(?:strap)?|(?:sh[ ._-]?)?alrt|abayes|bs|b?pp|local[ ._-]?pp|tbe|[gs]cf|confidence"
    r"|posterior(?:[ ._-]?prob(?:ability)?)?|prob"
)
# As support_2, support_probability or SH_aLRT/UFBoot.
_SUPPORT = re.compile(rf"(?i)support_\w+|(?:{_ONE_SUPPORT})(?:[/ ._-](?:{_ONE_SUPPORT}|[0-9]+))*")


def is_support(name: str) -> bool:
    return bool(_SUPPORT.fullmatch(name))


def is_usually_additive(name: str, kind: Kind) -> bool:
    if _LENGTH.fullmatch(name):
        return kind.has_sum
    return bool(_MUTATIONS.fullmatch(name)) and can_accumulate(kind)


def additive_columns(schema: Schema, *, only_marked: bool = False) -> list[str]:
    """Files of format 2 mark a length only as being on an edge, so its name says the rest."""
    return [
        name
        for name in (schema.on_edge if only_marked else schema.columns)
        if schema.on_edge.get(name) == ADDITIVE
        or is_usually_additive(name, schema.columns[name].kind)
    ]


def edge_columns(schema: Schema) -> list[str]:
    return [
        name
        for name, column in schema.columns.items()
        if name in schema.on_edge
        or name == LENGTH
        or is_support(name)
        or is_usually_additive(name, column.kind)
    ]


def length_column(schema: Schema) -> str | None:
    """Returns the column that distances are measured in."""
    numbers = [name for name in additive_columns(schema) if schema.columns[name].kind.is_quantity]
    return min(numbers, key=lambda one: (one != LENGTH, not _LENGTH.fullmatch(one)), default=None)


def write_numbers(state: EditableState, name: str, nodes: Int64s, numbers: Array) -> None:
    """A column of plain numbers that cannot hold them becomes one of int64, or else of floats.

    For decimals and durations, the numbers are cells.
    """
    table = state.table
    values: Any = Values.of_numbers(numbers)
    column = table.column(name)
    if isinstance(meaning := column.kind.meaning, Amount):
        if (
            len(numbers)
            and not meaning.limits[0] <= min(numbers) <= max(numbers) <= meaning.limits[1]
        ):
            raise InvalidEditError(f"a sum does not fit the {meaning.name} column {name!r}")
        values = Values(numbers.astype(np.int64), values.present, None, meaning)
    else:
        values = numbers if numbers.dtype == object else values
        kinds = [column.kind, *([INT64] if column.kind.cell.kind in "iu" else [])]
        kind = next((one for one in kinds if convert(one, values, name)[1].all()), FLOAT64)
        if kind != column.kind:
            rebuild_column(state, name, kind, column.values.keeps_index)
    column = table.column(name)
    table.write(column.values, nodes, convert(column.kind, values, name)[0])


def joined_downwards(texts: Values, parents: Int64s, lasts: Int64s) -> Values:
    """Returns the texts on the way down to each of `lasts`, with commas between them.

    A parent precedes its children, and all are indexes of `texts`.
    """
    has_text = texts.present & (texts.texts().sizes > 0)
    nearest = np.append(np.where(has_text, np.arange(len(texts)), NONE), NONE)
    inherit(parents, nearest)
    ends = nearest[lasts]
    joined = joined_paths(texts.texts(), nearest[parents], ends, ",")
    return Values.of_pool(joined, (ends != NONE) | texts.present[lasts])


def _children_below_values(
    state: EditableState, own: Values, inner: Int64s, parents: Int64s
) -> tuple[Int64s, Int64s]:
    """Returns the children that stay and inherit a value, and their parents' indexes."""
    counts, ask = own.present.astype(np.float64), state.shape.query
    sum_down(parents, counts)
    degrees = ask(codes.DEGREE, inner) * (counts > 0)
    above = np.repeat(np.arange(len(inner)), degrees)
    children = ask(codes.CHILD, inner[above], ranges(np.zeros_like(degrees), degrees))
    stays = ~are_in(children, inner)
    return children[stays], above[stays]


def _sums_downwards(values: Values, parents: Int64s) -> Array:
    """All but floats are added exactly, in parts that floats can hold."""

    def sums_of(numbers: Array) -> Array:
        sum_down(parents, sums := numbers.astype(np.float64))
        return sums

    if values.cells.dtype.kind in "fc":
        return sums_of(values.cells)
    cells = values.cells if values.cells.itemsize == 8 else values.cells.astype(np.int64)
    total: Array = np.zeros(len(values), object)
    for shift in 48, 32, 16, 0:
        part = cells >> shift if shift == 48 else cells >> shift & 0xFFFF
        total += sums_of(part).astype(np.int64).astype(object) << shift
    return total


def hand_down(state: EditableState, leaving: Int64s, columns: list[str]) -> None:
    """Adds the values of nodes that are about to be deleted to those of their children.

    A child's number that is unknown stays so.
    """
    ask = state.shape.query
    ranks = distinct(ask(codes.PREORDER, leaving))
    inner = ask(codes.AT_PREORDER, ranks)
    above = ask(codes.PREORDER, ask(codes.PARENT, inner))
    parents = np.where(are_in(above, ranks), np.searchsorted(ranks, above), NONE)
    for name in columns:
        field = state.table.column(name).values
        own = field.store.read(inner)
        children, sources = _children_below_values(state, own, inner, parents)
        if field.store.kind.is_text:
            texts = field.store.read(np.append(inner, children))
            lasts = len(inner) + np.arange(len(children))
            joined = joined_downwards(texts, np.append(parents, sources), lasts)
            state.table.write(field, children, joined)
            continue
        lower = field.store.read(children)
        with np.errstate(all="ignore"):
            totals = lower.cells + _sums_downwards(own, parents)[sources]
        write_numbers(state, name, children[lower.present], totals[lower.present])


def divide(
    state: EditableState, name: str, halves: Int64s, share: float, lower_part: float | None
) -> None:
    """Splits the lower half's number between it and the upper half, in that order.

    The lower gets `lower_part`, or else that share. Decimals and durations keep their exact total.
    """
    held = state.store(name).read(halves[:1])
    if held.is_text or not held.present[0]:
        return
    whole = held.cells.item(0)
    if held.meaning is not None:
        lower_part = round(whole * Fraction(share))
    elif lower_part is None:
        lower_part = whole * share
    write_numbers(state, name, halves, np.array([lower_part, whole - lower_part]))
