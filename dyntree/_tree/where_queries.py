"""The queries that count or find a node's relatives by their values."""

import reprlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from dyntree._base.arrays import FEW, NONE, Bools, Int64s, Ints, Value, flatten, integers
from dyntree._base.top import TOP, Top
from dyntree._base.wording import first_few
from dyntree._binding import codes
from dyntree._binding.parent_arrays import inherit, parents_of_parens
from dyntree._binding.plans import CallPlan
from dyntree._binding.view import View
from dyntree._columns.fitting import shown_value
from dyntree._errors import AmbiguousKeyError, ArgumentError, ArgumentTypeError, NodeNotFoundError
from dyntree._structure.conditions import Conditions, Pairs
from dyntree._structure.lookup import describe_nodes
from dyntree._structure.planners import planner
from dyntree._structure.state import State
from dyntree._tree.totals import SUMMARY_COST, is_quicker_in_one_pass

_FEWEST_TO_CLIMB_TOGETHER = 2000


def planner_of(question: int) -> Callable[..., None]:
    """A stored index answers better than a summary does, unless the question is of ancestors."""

    @planner
    def for_question(state: State[View], /, **equals: Any) -> CallPlan | None:
        conditions = Conditions(state, equals.items())
        is_indexed = conditions.has_index and question != codes.MATCHING_ANCESTOR
        is_indexed |= conditions.singles_out_a_child and question == codes.MATCHING_CHILD
        return None if is_indexed or not equals else conditions.plan(question)

    return for_question


def count(state: State[View], top: Ints | None, pairs: Pairs) -> Any:
    ask = state.shape.query
    conditions, nodes = Conditions(state, pairs), None if top is None else integers(top)
    if not pairs:
        return state.node_count if nodes is None else ask(codes.SUBTREE_SIZE, nodes)
    candidates = conditions.candidates(8 * SUMMARY_COST)
    if not isinstance(nodes, np.ndarray):
        if candidates is None:
            return conditions.ask(codes.MATCH_COUNT, nodes)
        return len(conditions.matches(nodes, candidates))
    sizes = ask(codes.SUBTREE_SIZE, nodes)
    if candidates is None and not is_quicker_in_one_pass(sizes, state.node_count):
        return conditions.ask_many(codes.MATCH_COUNT, nodes)
    ranks = ask(codes.PREORDER, conditions.matches(None, candidates))
    starts = ask(codes.PREORDER, nodes)
    counts = ranks.searchsorted(starts + sizes) - ranks.searchsorted(starts)
    return np.where(nodes == NONE, NONE, counts)


def _nearest_matches(state: State[View], conditions: Conditions, nodes: Int64s) -> Int64s:
    """Many nodes share their ancestors, so they climb together while that thins them out."""
    levels, ask = list[tuple[Int64s, Bools, Int64s]](), state.shape.query
    while len(nodes) > _FEWEST_TO_CLIMB_TOGETHER:
        own, places = np.unique(nodes, return_inverse=True)
        if levels and 8 * len(own) > 7 * len(nodes):
            break
        goes_on = own != NONE
        goes_on[own.searchsorted(conditions.verified(None, own[goes_on]))] = False
        levels.append((own, goes_on, places))
        nodes = ask(codes.PARENT, own[goes_on])
    found = conditions.ask_many(codes.MATCHING_ANCESTOR, nodes)
    for own, goes_on, places in reversed(levels):
        own[goes_on] = found
        found = own.take(places)
    return found


def ancestor_where(state: State[View], v: Ints, pairs: Pairs) -> Any:
    ask = state.shape.query
    conditions, nodes = Conditions(state, pairs), integers(v)
    if isinstance(nodes, int):
        return conditions.ask(codes.MATCHING_ANCESTOR, nodes)
    if not is_quicker_in_one_pass(ask(codes.DEPTH, nodes), state.node_count):
        return _nearest_matches(state, conditions, flatten(nodes)).reshape(nodes.shape)
    matches = conditions.matches(None, conditions.candidates())
    nearest = np.full(state.node_count + 1, NONE)
    nearest[ask(codes.PREORDER, matches)] = matches
    inherit(parents_of_parens(state.shape.all_bits()), nearest)
    return nearest[ask(codes.PREORDER, nodes)]


def _indexed_children(
    state: State[View], node: int | None, conditions: Conditions
) -> list[int] | None:
    """Returns the children that match, or None if no index finds them more quickly."""
    ask = state.shape.query
    degree = state.shape.root_count() if node is None else ask(codes.DEGREE, node)
    if (candidates := conditions.candidates(max(degree, FEW))) is None:
        return None
    matches = conditions.matches(node if len(candidates) > 1 else None, candidates)
    if len(matches) > FEW:
        matches = matches[ask(codes.PARENT, matches) == (NONE if node is None else node)]
    return [match for match in matches.tolist() if ask(codes.PARENT, match) == node]


def _children_where(state: State[View], node: int | None, conditions: Conditions) -> list[int]:
    if conditions.singles_out_a_child:
        return [] if (child := conditions.only_child(node)) is None else [child]
    if (children := _indexed_children(state, node, conditions)) is None:
        candidates = state.shape.list_nodes(codes.CHILDREN, node)
        children = conditions.verified(node, candidates).tolist()
    return children


def child_where(state: State[View], v: Ints | Top, pairs: Pairs) -> Any:
    ask = state.shape.query
    conditions = Conditions(state, pairs)
    nodes = None if v is TOP else integers(v)
    if conditions.singles_out_a_child:
        if not isinstance(nodes, np.ndarray):
            return conditions.only_child(nodes if nodes is None else state.shape.one_node(nodes))
        ask(codes.POSITION, nodes)  # which refuses unknown nodes
        return conditions.only_children(flatten(nodes)).reshape(nodes.shape)
    if not isinstance(nodes, np.ndarray):
        indexed = _indexed_children(state, nodes, conditions) if conditions.has_index else None
        if indexed is None:
            return conditions.ask(codes.MATCHING_CHILD, nodes)
        return indexed[0] if indexed else None
    candidates = conditions.candidates(int(ask(codes.DEGREE, nodes).sum()))
    if candidates is None:
        return conditions.ask_many(codes.MATCHING_CHILD, nodes)
    matches = conditions.matches(None, candidates)
    parents, firsts = np.unique(ask(codes.PARENT, matches), return_index=True)
    has_one = np.isin(nodes, parents) & (nodes != NONE)
    children = np.full(nodes.shape, NONE)
    children[has_one] = matches[firsts[parents.searchsorted(nodes[has_one])]]
    return children


def lookup_path(state: State[View], parts: Iterable[Value], column: str) -> int:
    state.table.column(column)
    if isinstance(parts, str | bytes) or not isinstance(parts, Iterable):
        raise ArgumentTypeError(f"a path is a list of values, not {reprlib.repr(parts)}")
    if not (path := list(parts)):
        raise ArgumentError("a path needs at least one part")
    reached: list[Any] = [None]
    for at, part in enumerate(path):
        conditions, above = Conditions(state, [(column, part)]), reached
        reached = [child for node in above for child in _children_where(state, node, conditions)]
        if not reached:
            holders = first_few((f"#{node}" for node in above), 5)
            holder = "root" if at == 0 else f"child of {holders}"
            raise NodeNotFoundError(
                f"part {at} of the path: no {holder} has the {column} {shown_value(part)}"
            )
    if len(reached) > 1:
        listed = describe_nodes(state, reached)
        raise AmbiguousKeyError(
            f"{len(reached):,} nodes have the path {reprlib.repr(path)}: {listed}"
        )
    return int(reached[0])
