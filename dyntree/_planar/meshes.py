"""Turns polygons into rotations, and repairs those that do not make a manifold."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Array, Bools, Int64s, distinct
from dyntree._base.lists import Lists, offsets_of, owners_of, successors_in
from dyntree._base.wording import counted, option
from dyntree._binding import codes
from dyntree._binding.graph import Graph, assign_signs, chain_fans, require_size
from dyntree._errors import NotPlanarError


class NotManifoldError(NotPlanarError):
    """Fans of faces meet at a vertex, or over two faces at an edge."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}; {option('repair', True)} cuts it apart there")
        self.cause = cause

    def __reduce__(self) -> tuple[type[NotPlanarError], tuple[object, ...]]:
        return NotPlanarError, self.args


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
        raise NotManifoldError(cause)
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
        raise NotManifoldError(cause)
    return found, polygons, turned


class Repaired(NamedTuple):
    polygons: Lists
    faces: Int64s  # the given polygon that each one is
    vertices: Int64s  # the given vertex that each one is, or is a copy of
    notes: list[str]


def _keeping(polygons: Lists, is_kept: Bools) -> Lists:
    sizes = np.diff(polygons.offsets)
    return Lists(offsets_of(sizes[is_kept]), polygons.values[np.repeat(is_kept, sizes)])


def _is_first_of_its_kind(polygons: Lists) -> Bools:
    """Polygons are alike if they have the same vertices."""
    sizes, is_first = np.diff(polygons.offsets), np.zeros(len(polygons.offsets) - 1, bool)
    for size in distinct(sizes).tolist():
        faces = np.flatnonzero(sizes == size)
        rows = np.sort(polygons.values[polygons.offsets[faces, None] + np.arange(size)])
        is_first[faces[np.unique(rows.view(f"V{8 * size}"), return_index=True)[1]]] = True
    return is_first


def _fans(polygons: Lists, vertex_count: int) -> Int64s:
    """For each corner, the first of those that it reaches across edges with just two faces."""
    tails, following = polygons.values, successors_in(polygons.offsets)
    heads = tails[following]
    keys = np.minimum(tails, heads) * vertex_count + np.maximum(tails, heads)
    order = np.argsort(keys)
    is_same = np.concatenate([[False], np.diff(keys[order]) == 0, [False]])
    pairs = np.flatnonzero(is_same[1:-1] & ~is_same[:-2] & ~is_same[2:])
    one, other = order[pairs], order[pairs + 1]
    is_alike = tails[one] == tails[other]
    links = np.zeros((2, len(one), 3), np.int64)
    links[:, :, 0] = one, following[one]
    links[:, :, 1] = np.where(is_alike, [other, following[other]], [following[other], other])
    return np.asarray(assign_signs(links.reshape(-1, 3), len(tails)) // 2)


def repaired(polygons: Lists, vertex_count: int) -> Repaired:
    """The first fan at a vertex keeps its number, and each other gets a copy at the end."""
    count, corners = len(polygons.offsets) - 1, polygons.values
    is_new = corners != corners[successors_in(polygons.offsets)]
    sizes = np.bincount(owners_of(polygons.offsets)[is_new], minlength=count)
    shortened = int(((sizes >= 3) & (sizes < np.diff(polygons.offsets))).sum())
    polygons = _keeping(Lists(offsets_of(sizes), corners[is_new]), sizes >= 3)
    is_first = _is_first_of_its_kind(polygons)
    polygons, faces = _keeping(polygons, is_first), np.flatnonzero(sizes >= 3)[is_first]
    firsts, fans = np.unique(_fans(polygons, vertex_count), return_inverse=True)
    numbers, is_copy = polygons.values[firsts], np.ones(len(firsts), bool)
    is_copy[np.unique(numbers, return_index=True)[1]] = False
    copied = numbers[is_copy]
    numbers[is_copy] = vertex_count + np.arange(len(copied))
    findings = [
        (len(distinct(copied)), "split {}, where it was not a manifold", "vertex", "vertices"),
        (len(is_first) - len(faces), "dropped {}", "repeated face", "repeated faces"),
        (count - len(is_first), "dropped {} of under three corners", "face", "faces"),
        (shortened, "dropped a repeated corner from {}", "face", "faces"),
    ]
    done = [text.format(counted(number, *noun)) for number, text, *noun in findings if number]
    notes = [f"the repair {', and '.join(done)}"] if done else []
    vertices = np.append(np.arange(vertex_count), copied)
    return Repaired(Lists(polygons.offsets, numbers[fans]), faces, vertices, notes)
