"""Seeded workloads. Each edit is made on a copy, so that every line names nodes that exist."""

import random
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate, count
from typing import Any

from dyntree._errors import ArgumentError
from dyntree._progress import report
from dyntree._tree.tree import Tree

# Deletes balance inserts, so the tree keeps its size.
DEFAULT_MIX = {
    "insert_left_child": 1.0,
    "insert_right_child": 1.0,
    "insert_parent": 1.0,
    "delete": 3.0,
    "move": 1.0,
    "parent": 1.0,
    "depth": 1.0,
    "subtree_size": 1.0,
    "lca": 1.0,
}
UPDATES = ("insert_left_child", "insert_right_child", "insert_parent", "delete", "move")
PLACEMENTS = ("uniform", "hot", "sequential")

_HOT_SPOTS = 8
_HOT_SPOT_NODES = 1000


def _placer(placement: str, rng: random.Random) -> Callable[[int], int]:
    """Gives a preorder number in a tree of some size."""
    spots, cursor = [rng.random() for _ in range(_HOT_SPOTS)], count()
    placers: dict[str, Callable[[int], int]] = {
        "uniform": lambda size: int(rng.random() * size),
        "hot": lambda size: (
            int(spots[int(rng.random() * _HOT_SPOTS)] * size + rng.random() * _HOT_SPOT_NODES)
            % size
        ),
        "sequential": lambda size: next(cursor) % size,
    }
    return placers[placement]


def _weights(mix: Mapping[str, float], update_share: float) -> dict[str, float]:
    weights = {}
    for kind, share in ("updates", update_share), ("queries", 1 - update_share):
        own = {
            name: weight for name, weight in mix.items() if (name in UPDATES) == (kind == "updates")
        }
        if share and not sum(own.values()):
            raise ArgumentError(f"the mix gives no weight to {kind}")
        weights.update(
            {name: share * weight / sum(own.values()) for name, weight in own.items() if weight}
        )
    return weights


def generate(
    shape: Tree,
    lines: int,
    update_share: float,
    placement: str,
    mix: Mapping[str, float],
    seed: int,
) -> Iterator[str]:
    """Edits `shape` as it goes."""
    rng, weights = random.Random(seed), _weights(mix, update_share)
    place, names, totals = (
        _placer(placement, rng),
        list(weights),
        list(accumulate(weights.values())),
    )
    for done in range(lines):
        if done % 10_000 == 0:
            report("Generating", done, lines)
        size, (name,) = len(shape), rng.choices(names, cum_weights=totals)
        nodes: list[Any] = [shape.at_preorder(place(size)) if size else None]
        if size == 0:
            name = "insert_left_child"
        elif name in ("lca", "move"):
            nodes.append(shape.at_preorder(place(size)))
        if name == "move" and nodes[0] == nodes[1]:
            nodes[1] = shape.parent(nodes[0])
        elif name == "move" and shape.is_ancestor(*nodes):
            nodes.reverse()
        if name in UPDATES:
            getattr(shape, name)(*nodes)
        yield " ".join([name, *("None" if node is None else f"#{node}" for node in nodes)]) + "\n"
