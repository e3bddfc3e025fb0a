"""From polygons to rotations."""

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s
from dyntree._base.lists import Lists, owners_of, successors_in
from dyntree._binding import codes
from dyntree._binding.graph import Graph, assign_signs, chain_fans, require_size
from dyntree._errors import NotPlanarError

REPAIR_ADVICE = "; repair=True mends that"


def _wrongly_wound(polygons: Lists, vertex_count: int) -> Bools:
    """In each connected part, the smaller of the two sets of polygons that disagree."""
    (starts, tails), faces = polygons, owners_of(polygons.offsets)
    heads = tails[successors_in(starts)]
    keys = np.minimum(tails, heads) * vertex_count + np.maximum(tails, heads)
    order = np.argsort(keys, kind="stable")

    def name_edge(corner: int) -> str:
        return "the edge between vertices {} and {}".format(*divmod(keys[corner], vertex_count))

    if len(crowded := order[2:][keys[order[2:]] == keys[order[:-2]]]):
        count = np.count_nonzero(keys == keys[crowded[0]])
        cause = f"the mesh is not manifold: {name_edge(crowded[0])} has {count} faces"
        raise NotPlanarError(cause + REPAIR_ADVICE)
    is_pair = keys[order[1:]] == keys[order[:-1]]
    one, other = order[:-1][is_pair], order[1:][is_pair]
    links = np.column_stack([faces[one], faces[other], tails[one] == tails[other]])
    signs = assign_signs(links, len(starts) - 1)
    if isinstance(signs, int):
        edge = name_edge(one[signs])
        raise NotPlanarError(
            f"the mesh has one side only, like a Moebius strip: it twists at {edge}"
        )
    sizes = np.bincount(signs, minlength=2 * len(signs))
    return np.asarray(2 * sizes[signs] - (signs & 1) < 2 * sizes[signs ^ 1])


def _rewound(polygons: Lists, reverse: Bools) -> Lists:
    """Each keeps its first corner."""
    (starts, corners), faces = polygons, owners_of(polygons.offsets)
    places: Array = np.arange(len(corners))
    mirrored: Int64s = starts[faces] + starts[faces + 1] - places
    mirrored[starts[:-1]] = starts[:-1]
    return Lists(starts, corners[np.where(reverse[faces], mirrored, places)])


def graph_of_mesh(polygons: Lists, vertex_count: int, threads: int) -> tuple[Graph, Lists, int]:
    """Its labels are the polygons' numbers. All their vertices must be below `vertex_count`.

    Also gives the polygons as they are wound in it, and how many were turned.
    """
    require_size(len(polygons.values), vertex_count)
    found, turned = chain_fans(polygons, vertex_count, threads), 0
    if isinstance(found, int):
        is_turned = _wrongly_wound(polygons, vertex_count)
        polygons, turned = _rewound(polygons, is_turned), int(is_turned.sum())
        found = chain_fans(polygons, vertex_count, threads)
    if isinstance(found, int):
        cause = f"the mesh is not manifold at vertex {found}: {codes.describe(codes.NOT_MANIFOLD)}"
        raise NotPlanarError(cause + REPAIR_ADVICE)
    return found, polygons, turned
