"""Graphs in a book, and graphs as a grammar."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from dyntree._base.arrays import HUGE, NONE, Array, Int, Int64s, Ints, distinct, integer, integers
from dyntree._base.bits import Bits
from dyntree._base.lists import Lists, offsets_of, owners_of
from dyntree._binding import codes
from dyntree._binding.direct import direct
from dyntree._binding.parent_arrays import inherit, postorder_of_parens
from dyntree._binding.tool_passes import choose_pages, expand_rules, repair
from dyntree._binding.tools import Parts
from dyntree._errors import ArgumentError, ArgumentTypeError, FormatError
from dyntree._succinct.tool import Static, batches, naturals

_MOST_VERTICES = _MOST_LINKS = 1 << 30
_LEAST_COUNT = 3  # of a pair that is worth a rule
_PAGES_AT = 1


def _ends(edges: Any, limit: int) -> tuple[Int64s, Int64s]:
    pairs = integers(edges if hasattr(edges, "shape") or np.isscalar(edges) else _listed(edges))
    if isinstance(pairs, int) or (pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2)):
        raise ArgumentTypeError("edges must be pairs of vertices, as an (m, 2) array")
    first, second = (naturals(one, "vertices", limit) for one in pairs.reshape(-1, 2).T)
    return first, second


def _listed(edges: Any) -> Any:
    return list(edges) if hasattr(edges, "__iter__") else edges


class _Graph(Static):
    _noun, _node_noun = "vertices", "vertex"

    def neighbors(self, v: Ints) -> Any:
        """Returns an array of the vertices that edges lead to from `v`, in rising order.

        For an array of vertices it returns `Lists`. Takes time in proportion to the answer. Raises
        NodeNotFoundError for an unknown vertex.
        """
        return self._core.lists(codes.ASK_NEIGHBORS, v)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_DEGREE)
    def degree(self, v: Ints) -> Any:
        """Returns how many `neighbors` gives.

        Takes at most its time. Raises NodeNotFoundError for an unknown vertex.
        """
        return self._core.ask(codes.ASK_DEGREE, v)

    @direct(codes.CALL_TOOL_QUERY, codes.ASK_HAS)
    def has_edge(self, u: Ints, v: Ints) -> Any:
        """Returns whether an edge leads from `u` to `v`.

        Takes at most the time of `neighbors`. Raises NodeNotFoundError for an unknown vertex.
        """
        return self._core.test(codes.ASK_HAS, u, v)


class BookEmbedding(_Graph):
    """An undirected graph whose n vertices lie in order on the spine of a book.

    Each edge is an arc on one page, where no two arcs cross, so a page is a string of parentheses.
    `pages` gives each edge's page, and a crossing then raises FormatError. Without it, each edge
    gets the first page that has room. Loops and parallel edges are kept.

    Its size and the time of a query grow with the number of pages. To keep those few, number the
    vertices so that neighbours lie close together.

    Examples:
        >>> book = dyntree.succinct.BookEmbedding([(0, 2), (1, 3), (0, 1)])
        >>> book.num_pages, book.neighbors(1).tolist()
        (2, [0, 3])
    """

    _kind = codes.TOOL_BOOK

    def __init__(self, edges: ArrayLike, pages: ArrayLike | None = None) -> None:
        ends = _ends(edges, HUGE)
        order = np.lexsort((-np.maximum(*ends), np.minimum(*ends)))
        left, right = np.minimum(*ends)[order], np.maximum(*ends)[order]
        is_arc, count = left < right, int(right.max(initial=NONE)) + 1
        if pages is None:
            numbers = np.zeros_like(left)
            numbers[is_arc] = choose_pages(left[is_arc], right[is_arc])
        elif len(given := naturals(pages, "pages")) == len(left):
            numbers = np.unique(given, return_inverse=True)[1][order]
        else:
            raise ArgumentError(f"there are {len(given):,} pages for {len(left):,} edges")
        if (page_count := int(numbers.max(initial=NONE)) + 1) * count >= HUGE:
            raise FormatError("the vertices times the pages must be fewer than 2**62")
        # At a vertex the arcs close, then its loops open and close, and then the arcs open.
        keys = np.append(numbers * count + left, numbers * count + right)
        turns = np.append(np.where(is_arc, 3, 1), np.where(is_arc, 0, 2))
        places = np.lexsort((np.append(np.arange(len(left)), -np.arange(len(left))), turns, keys))
        parens = Bits.pack(is_opening := places < len(left))
        matched, closing = places[is_opening][postorder_of_parens(parens)], places[~is_opening]
        if len(wrong := np.flatnonzero(matched != closing - len(left))):
            one, other = sorted(order[[matched[wrong[0]], closing[wrong[0]] - len(left)]])
            raise FormatError(f"the edges at {one} and {other} in the list cross on their page")
        parts = Parts(count).numbers(page_count).sparse(keys[places], page_count * count)
        self._hold(parts, parens)

    @property
    def num_pages(self) -> int:
        """The number of pages that have an edge. Takes constant time."""
        return int(self._core.words[_PAGES_AT])


def _bodies(links: Lists) -> tuple[Lists, Int64s]:
    """The lists and then the rules that are used twice, and the first vertex of each of those."""
    (offsets, targets), count = links, len(links.offsets) - 1
    is_joined = np.ones(len(targets), bool)
    is_joined[offsets[1:][np.diff(offsets) > 0] - 1] = False
    symbols, pairs = targets.astype(np.int32), np.full(len(targets), NONE, np.int32)
    keys = (targets * count + np.roll(targets, -1))[is_joined]
    pairs[is_joined] = np.unique(keys, return_inverse=True)[1]
    rules = repair(symbols, pairs, count, _LEAST_COUNT)
    offsets, symbols = np.searchsorted(np.flatnonzero(symbols >= 0), offsets), symbols[symbols >= 0]
    is_kept = np.bincount(np.append(symbols, rules), minlength=count + len(rules))[count:] > 1
    given = np.append(symbols, rules[is_kept]).astype(np.int64)
    values, ends = expand_rules(rules, is_kept, count, given)
    offsets = np.append(0, ends)[np.append(offsets, np.arange(len(symbols) + 2, len(given) + 1, 2))]
    firsts = np.append(np.arange(count), np.full(len(rules), NONE))
    inherit(np.append(np.full(count, NONE), rules[:, 0]), firsts)
    is_symbol = np.append(np.ones(count, bool), is_kept)
    return Lists(offsets, (np.cumsum(is_symbol, dtype=np.int64) - 1)[values]), firsts[is_symbol]


def _best_order(numbers: Array) -> int:
    """Returns the order of the exponential Golomb code that packs the numbers smallest."""
    sample = numbers[:: len(numbers) // 100_000 + 1]
    sizes = (
        2 * np.frexp((sample >> order) + 1)[1].sum() + order * len(sample) for order in range(24)
    )
    return int(np.argmin(list(sizes)))


class CompressedGraph(_Graph):
    """A static directed graph of n vertices, whose lists of neighbours are compressed by Re-Pair.

    It suits graphs in which many lists are alike and neighbours have close numbers, such as the web
    in the order of its addresses. `edges` are pairs of a source and a target, and a repeated one
    counts once. `num_vertices` is by default one more than the highest vertex.

    Building takes O(m log m) time for m edges. It raises FormatError for a vertex out of range, and
    for more than 2**30 vertices or edges.

    Examples:
        >>> web = dyntree.succinct.CompressedGraph([(0, 2), (0, 1), (2, 0)])
        >>> web.neighbors(0).tolist(), web.has_edge(1, 0)
        ([1, 2], False)
    """

    _kind = codes.TOOL_GRAPH

    def __init__(self, edges: ArrayLike, num_vertices: Int | None = None) -> None:
        limit = _MOST_VERTICES if num_vertices is None else integer(num_vertices)
        if not 0 <= limit <= _MOST_VERTICES:
            raise ArgumentError(f"num_vertices must be from 0 to {_MOST_VERTICES:,}")
        sources, targets = _ends(edges, limit)
        if len(sources) > _MOST_LINKS:
            raise FormatError(f"there are over {_MOST_LINKS:,} edges")
        highest = int(max(sources.max(initial=NONE), targets.max(initial=NONE)))
        count = highest + 1 if num_vertices is None else limit
        sources, targets = np.divmod(distinct(sources * count + targets), max(count, 1))
        self._encode(
            *_bodies(Lists(offsets_of(np.bincount(sources, minlength=count)), targets)), count
        )

    def _encode(self, bodies: Lists, firsts: Int64s, count: int) -> None:
        """See csrc/succinct/graph.each.c."""
        order = np.argsort(firsts, kind="stable")
        numbers, is_vertex = np.argsort(order), order < count
        owners = numbers[owners_of(bodies.offsets)]
        by_owner = np.argsort(owners, kind="stable")
        owners, symbols = owners[by_owner], numbers[bodies.values[by_owner]]
        roles = np.where(np.diff(owners, prepend=NONE) == 0, 2, ~is_vertex[owners])
        away = symbols - owners
        items = np.choose(
            roles, [away << 1 ^ away >> 63, -away - 1, np.diff(symbols, prepend=0) - 1]
        )
        orders = np.array([_best_order(items[roles == role]) for role in range(3)], np.uint8)
        parts = Parts(count).numbers(*orders.tolist()).bits(Bits.pack(is_vertex))
        ends = np.append(0, parts.codes(items, orders[roles]))
        self._hold(
            parts.sparse(ends[offsets_of(np.diff(bodies.offsets)[order])], int(ends[-1]) + 1)
        )

    def _agrees(self) -> bool:
        """Counting a list refuses one that does not rise."""
        return all((self.degree(some) >= 0).all() for some in batches(len(self)))
