"""Merging many regions at once, by encoding the map again without their borders."""

from collections.abc import Iterable

import numpy as np

from dyntree._base.arrays import NONE, Array, Int64s
from dyntree._base.lists import offsets_of, owners_of
from dyntree._binding.graph import DEFAULT_STRATEGY, Graph, decode
from dyntree._binding.tour import FACES, VERTICES
from dyntree._columns.values import Values
from dyntree._planar.embedding import Embedding
from dyntree._planar.encoding import encode_with_ids, refill
from dyntree._planar.faceless import given_faces
from dyntree._planar.map_columns import faces_in_regions
from dyntree._planar.region_values import MergeRule, values_by_region
from dyntree._planar.regions import require_map
from dyntree._planar.state import PlanarState
from dyntree._structure.interface import layers_of, state_of


def _leaders(keys: Values) -> Int64s:
    """Returns, for each item, the first that has its value. An unset value is like no other."""
    cells = keys.cells
    if keys.pool is not None:
        texts, indexes = keys.labels()
        numbers = dict[str, int]()
        cells = np.array([numbers.setdefault(one, len(numbers)) for one in texts.strings()], int)
        cells = cells[indexes]
    leaders = np.arange(len(keys))
    known = leaders[keys.present]
    _, firsts, groups = np.unique(cells[known], return_index=True, return_inverse=True)
    leaders[known] = known[firsts[groups]]
    return leaders


def _remove_borders(state: PlanarState, faces: Int64s, regions: Int64s, leaders: Int64s) -> Array:
    """Takes rising faces, and the region of each. Returns rows of a face and its old region.

    A face takes the lowest id of those that it is made of, unless another has taken that.
    """
    graph, (old_faces, vertices) = decode(state.shapes)
    assert graph.left is not None
    at = np.minimum(np.searchsorted(faces, old_faces), len(faces) - 1)
    region_of_face = np.where(faces[at] == old_faces, regions[at], NONE)
    left = region_of_face[graph.left]
    right, leaders = left[graph.mate], np.append(leaders, NONE)
    is_kept = (left == right) | (leaders[left] != leaders[right])
    degrees = np.bincount(owners_of(graph.offsets)[is_kept], minlength=len(vertices))
    stays = (degrees > 0) | (np.diff(graph.offsets) == 0)
    mates = (np.cumsum(is_kept) - 1)[graph.mate[is_kept]]
    smaller, count = Graph.of(offsets_of(degrees[stays]), mates).with_faces()
    assert smaller.left is not None
    next_id, sources = state.layers[FACES].shape.next_id, graph.left[is_kept]
    ids, new_regions = np.full((2, count), next_id)
    np.minimum.at(ids, smaller.left, old_faces[sources])
    new_regions[smaller.left] = region_of_face[sources]
    is_repeat = np.ones(count, bool)
    is_repeat[np.unique(ids, return_index=True)[1]] = False
    ids[is_repeat] = next_id + np.arange(is_repeat.sum())
    is_lone = np.bincount(graph.left, minlength=len(old_faces)) == 0
    ids = np.append(ids, old_faces[is_lone])
    if not is_kept.all():
        encoded, in_order = encode_with_ids(smaller, ids, vertices[stays], DEFAULT_STRATEGY, None)
        refill(state, encoded, in_order, [next_id + int(is_repeat.sum()), 0])
        state.layers[FACES].table.forget_nodes(np.setdiff1d(old_faces, ids, assume_unique=True))
        state.layers[VERTICES].table.forget_nodes(np.sort(vertices[~stays]))
    return np.stack([ids, np.append(new_regions, region_of_face[is_lone])])


def _dissolve(embedding: Embedding, by: str, rule: MergeRule) -> None:
    state = state_of(embedding)
    table, (faces, numbers) = state.layers[FACES].table, faces_in_regions(embedding)
    listed, regions = np.unique(numbers, return_inverse=True)
    leaders = _leaders(values_by_region(table, by, faces, regions, len(listed)))
    is_merged = np.append(np.bincount(leaders)[leaders] > 1, False)
    if not is_merged.any():
        return
    values = rule.merged(faces, regions, leaders)
    ids, old_regions = _remove_borders(state, faces, regions, leaders)
    is_written = is_merged[old_regions] | ~np.isin(ids, faces) & (old_regions != NONE)
    for name, own in values.items():
        given = own.take(leaders[old_regions[is_written]])
        table.write(table.column(name).values, ids[is_written], given)


def dissolve(
    embedding: Embedding, by: str, sums: Iterable[str] = (), *, others: str = "raise"
) -> None:
    """Merges all regions of a map that agree in the column `by`, and returns None.

    Each group becomes its lowest region and takes that one's values, except that the columns `sums`
    are added up. A region with no value in `by` stays as it is. Other numbers that differ, borders
    and vertices are treated as in `merge_regions`.

    Takes O(m log m) time for m edges. Raises KeyError for an unknown column, TypeError for a sum of
    what is not numbers, and InvalidEditError for a sum that does not fit, for numbers that differ
    if `others` is not given, or if this is not a map.

    Examples:
        >>> states = dyntree.planar.read("examples/four_corners.geojson")
        >>> faces = states.faces()
        >>> faces = faces[states.face_columns["region"].is_set(faces)]
        >>> states.add_face_column("pair", int)[faces] = states.face_columns["region"][faces] // 2
        >>> dyntree.planar.dissolve(states, "pair")
        >>> dyntree.planar.region_adjacency(states)
        array([[0, 2]])
    """
    require_map(embedding)
    with embedding.savepoint():
        rule = MergeRule(layers_of(embedding)[FACES].table, sums, others, by)
        with given_faces(embedding):
            _dissolve(embedding, by, rule)
