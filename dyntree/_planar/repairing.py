"""Makes polygons a manifold, by dropping those that add nothing and cutting the rest apart."""

from typing import NamedTuple

import numpy as np

from dyntree._base.arrays import Bools, Int64s, distinct
from dyntree._base.lists import Lists, offsets_of, owners_of, successors_in
from dyntree._base.wording import counted
from dyntree._binding.graph import assign_signs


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
