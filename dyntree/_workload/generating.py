"""Seeded workloads. Each edit is made on a copy, so that every line names ids that exist."""

import random
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate, count
from typing import Any

from dyntree._base.progress import report
from dyntree._base.top import TOP
from dyntree._errors import ArgumentError
from dyntree._tree.tree import Tree
from dyntree._workload import planar_steps, tree_steps
from dyntree._workload.methods import Method, methods_of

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


def _weights(
    methods: Mapping[str, Method],
    defaults: Mapping[str, float],
    mix: Mapping[str, float],
    update_share: float,
) -> dict[str, float]:
    """Naming any update replaces all the updates' weights, and likewise for queries."""
    if unknown := mix.keys() - defaults.keys():
        raise ArgumentError(f"in the mix, {min(unknown)!r} is not one of {', '.join(defaults)}")
    weights = {}
    for kind, share in ("updates", update_share), ("queries", 1 - update_share):
        names = [name for name in defaults if methods[name].is_edit == (kind == "updates")]
        own = {name: mix[name] for name in names if name in mix}
        own = own or {name: defaults[name] for name in names}
        if share and not sum(own.values()):
            raise ArgumentError(f"the mix gives no weight to {kind}")
        weights.update(
            {name: share * weight / sum(own.values()) for name, weight in own.items() if weight}
        )
    return weights


def generate(
    held: Any, lines: int, update_share: float, placement: str, mix: Mapping[str, float], seed: int
) -> Iterator[str]:
    """Edits the tree or embedding as it goes. `mix` gives the weights that are not the default."""
    rng, steps = random.Random(seed), tree_steps if isinstance(held, Tree) else planar_steps
    weights = _weights(methods_of(held), steps.DEFAULT_MIX, mix, update_share)
    place, names, totals = (
        _placer(placement, rng),
        list(weights),
        list(accumulate(weights.values())),
    )
    for done in range(lines):
        if done % 10_000 == 0:
            report("Generating", done, lines)
        name, ids = steps.take_step(
            held, lambda: rng.choices(names, cum_weights=totals)[0], place, rng
        )
        yield " ".join([name, *("#top" if one is TOP else f"#{one}" for one in ids)]) + "\n"
