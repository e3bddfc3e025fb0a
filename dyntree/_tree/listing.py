"""The queries that list nodes in the order of a column, or a page at a time."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from dyntree._base.arrays import (
    NONE,
    Int64s,
    Ints,
    checked_flag,
    clamp,
    flatten,
    integer,
    integers,
    ranges,
)
from dyntree._base.lists import Lists, offsets_of, owners_of
from dyntree._base.top import TOP, Top
from dyntree._binding import codes
from dyntree._binding.view import View
from dyntree._columns.cuts import has_order
from dyntree._columns.ordering import sorted_places
from dyntree._columns.store import Store
from dyntree._errors import ArgumentError, ArgumentTypeError
from dyntree._structure.conditions import Conditions, Pairs, find
from dyntree._structure.node_sets import SubtreeRange, children_of
from dyntree._structure.state import State

# A summary finds a node at about the cost of sorting so many.
_NODES_PER_FIRST = 16


class Default(NamedTuple):
    """A default that can be told from the same value when that is given."""

    value: Any

    def __repr__(self) -> str:
        return repr(self.value)


NO_VALUE: Any = Default(None)
NOT_SO: Any = Default(False)
ZERO: Any = Default(0)


def condition_pairs(mapping: Any, keywords: dict[str, Any]) -> Pairs:
    if mapping is None:
        return keywords.items()
    if not isinstance(mapping, Mapping):
        raise ArgumentTypeError(
            f"conditions are keywords or a mapping, not {type(mapping).__name__}"
        )
    return [*mapping.items(), *keywords.items()]


def given_options(state: State[View], mapping: Any, **options: Any) -> dict[str, Any]:
    """Refuses one that might be meant as a condition."""
    given = {name: one for name, one in options.items() if not isinstance(one, Default)}
    for name in given if mapping is None else ():
        if name in state.table.schema.columns:
            raise ArgumentError(
                f"{name} is both an option and a column; write find(within, {{{name!r}: value}}) "
                f"for the column, or find(within, {{}}, {name}=value) for the option"
            )
    return given


class Page(NamedTuple):
    order_by: str | None
    descending: bool
    offset: int
    end: int | None

    @classmethod
    def of(
        cls, order_by: Any = None, descending: Any = False, limit: Any = None, offset: Any = 0
    ) -> Self:
        checked_flag("descending", descending)
        if descending and order_by is None:
            raise ArgumentError("descending needs a column to order by")
        start, size = clamp(integer(offset)), None if limit is None else clamp(integer(limit))
        if start < 0 or (size or 0) < 0:
            raise ArgumentError("limit and offset cannot be negative")
        return cls(order_by, bool(descending), start, None if size is None else clamp(start + size))

    def store(self, state: State[View]) -> Store:
        store = state.store(self.order_by or "")
        if store.kind.cell.kind == "c":
            raise ArgumentTypeError(f"the column {self.order_by!r} holds numbers with no order")
        return store

    def first_of(self, state: State[View], nodes: Int64s) -> Int64s:
        """Sorts nodes that are in preorder, and returns those up to the page's end."""
        values = self.store(state).read(nodes)
        return nodes.take(sorted_places(values, self.descending, self.end))


def _firsts(state: State[View], node: int | None, pairs: Pairs, page: Page) -> Int64s:
    assert page.order_by is not None and page.end is not None
    conditions = Conditions(state, [(page.order_by, None), *pairs])
    nodes = conditions.firsts(node, page.end, descending=page.descending)
    if page.store(state).kind.has_pool:
        nodes = page.first_of(state, nodes)
    if len(nodes) < page.end:
        unset = find(state, node, [(page.order_by, None), *pairs], page.end - len(nodes))
        return np.append(nodes, unset)
    return nodes


def find_page(state: State[View], node: int | None, pairs: Pairs, page: Page) -> Int64s:
    if page.order_by is None:
        if pairs or page.end is None:
            return find(state, node, pairs, page.end)[page.offset :]
        _, _, first, size = SubtreeRange.of(state.shape, node)
        start = min(page.offset, size)
        return state.shape.read_ids(first + start, min(page.end, size) - start)
    size = state.node_count if node is None else state.shape.query(codes.SUBTREE_SIZE, node)
    if has_order(page.store(state).kind) and page.end is not None:
        is_few = page.end <= max(size // _NODES_PER_FIRST, _NODES_PER_FIRST)
        if is_few and (not pairs or Conditions(state, pairs).candidates(size // 1000) is None):
            return _firsts(state, node, pairs, page)[page.offset :]
    return page.first_of(state, find(state, node, pairs))[page.offset :]


def _children_of_each(state: State[View], parents: Int64s, page: Page) -> Lists:
    shape = state.shape
    degrees = np.maximum(shape.query(codes.DEGREE, parents), 0)
    starts = np.minimum(degrees, page.offset)
    sizes = (degrees if page.end is None else np.minimum(degrees, page.end)) - starts
    if page.order_by is None and (sizes != degrees).any():
        children = shape.query(codes.CHILD, parents.repeat(sizes), ranges(starts, sizes))
        return Lists(offsets_of(sizes), children)
    children, offsets = children_of(shape, parents[parents != NONE]), offsets_of(degrees)
    if page.order_by is not None:
        order = sorted_places(page.store(state).read(children), page.descending)
        order = order[np.argsort(owners_of(offsets)[order], kind="stable")]
        children = children[order[ranges(offsets[:-1] + starts, sizes)]]
    return Lists(offsets_of(sizes), children)


def children(state: State[View], v: Ints | Top, page: Page) -> Any:
    nodes = None if v is TOP else integers(v)
    if isinstance(nodes, np.ndarray):
        return _children_of_each(state, flatten(nodes), page)
    if page.order_by is not None:
        return page.first_of(state, state.shape.list_nodes(codes.CHILDREN, nodes))[page.offset :]
    if nodes is None or page.end is None:
        return state.shape.list_nodes(codes.CHILDREN, nodes)[page.offset : page.end]
    return _children_of_each(state, np.array([state.shape.one_node(nodes)]), page).values
